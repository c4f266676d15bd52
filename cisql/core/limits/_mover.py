"""Bounds for a difference or a ratio, from each side's own bounds and the sides' correlation.

This is MOVER (Zou and Donner 2008; Donner and Zou 2012), of which Newcombe's interval is a case.
"""

from collections.abc import Sequence

import numpy as np

from cisql.core._types import Floats, Mask
from cisql.core.call._result import Level
from cisql.core.limits._margins import Margins, combined

Triple = Sequence[Floats]  # an estimate, and its lower and upper bounds


def _distances(side: Triple) -> Margins:
    return np.abs(side[0] - side[1]), np.abs(side[2] - side[0])


def mover_difference(a: Triple, b: Triple, r: Floats | float, level: Level) -> tuple[Floats, Floats]:
    (a_down, a_up), (b_down, b_up), sign = _distances(a), _distances(b), np.sign(level.z)
    return a[0] - b[0] - sign * combined(a_down, b_up, -r), a[0] - b[0] + sign * combined(a_up, b_down, -r)


def _ratio_lower(top: Floats, down: Floats, bottom: Floats, margins: Margins, r: Floats | float) -> Floats:
    """The smaller ratio at which top - ratio * bottom is as large as its margin. `bottom` is not negative."""
    is_positive = top > down
    other = np.where(is_positive, margins[1], margins[0])
    middle, leading = top * bottom - r * down * other, (bottom - other) * (bottom + other)
    root = np.sqrt(np.maximum((top * other - r * bottom * down) ** 2 + (1 - r**2) * down**2 * leading, 0))
    negative = np.where(leading > 0, (middle - root) / leading, -np.inf)
    return np.where(is_positive, (top - down) * (top + down) / (middle + root), negative)


def _negated(side: Triple, where: Mask) -> Triple:
    estimate, lower, upper = np.where(where, [-side[0], -side[2], -side[1]], side)
    return estimate, lower, upper


def mover_ratio(a: Triple, b: Triple, r: Floats | float) -> tuple[Floats, Floats]:
    """An end may be open where b's bounds reach 0. Sides that stay above 0 keep the ratio there."""
    flipped = (b[0] < 0) | (b[2] <= 0)
    a, b = (_negated(each, flipped) for each in (a, b))
    (a_down, a_up), margins = _distances(a), _distances(b)
    lower = _ratio_lower(a[0], a_down, b[0], margins, r)
    upper = -_ratio_lower(-a[0], a_up, b[0], margins, -r)
    return np.where((a[1] >= 0) & (b[1] >= 0), np.maximum(lower, 0), lower), upper
