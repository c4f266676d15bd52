"""Bounds for a difference or a ratio, from each side's own bounds and the sides' correlation.

This is MOVER (Zou and Donner 2008; Donner and Zou 2012), of which Newcombe's interval is a case.
"""

from collections.abc import Sequence

import numpy as np

from cisql.core._types import Floats
from cisql.core.call._result import Level

Triple = Sequence[Floats]  # an estimate, and its lower and upper bounds


def _reach(first: Floats, second: Floats, r: Floats | float) -> Floats:
    longer = np.maximum(first, second)
    first, second = first / longer, second / longer
    combined = longer * np.sqrt(np.maximum(first**2 + second**2 - 2 * r * first * second, 0))
    return np.where((longer == 0) | (longer == np.inf), longer, combined)


def _distances(side: Triple) -> tuple[Floats, Floats]:
    return np.abs(side[0] - side[1]), np.abs(side[2] - side[0])


def mover_difference(a: Triple, b: Triple, r: Floats | float, level: Level) -> tuple[Floats, Floats]:
    (a_down, a_up), (b_down, b_up), sign = _distances(a), _distances(b), np.sign(level.z)
    return a[0] - b[0] - sign * _reach(a_down, b_up, r), a[0] - b[0] + sign * _reach(a_up, b_down, r)


def _ratio_lower(top: Floats, down: Floats, bottom: Floats, up: Floats, r: Floats | float) -> Floats:
    """The smaller ratio at which top - ratio * bottom is as large as its own reach."""
    middle, constant = top * bottom - r * down * up, (top - down) * (top + down)
    root = np.sqrt(np.maximum(middle**2 - constant * (bottom - up) * (bottom + up), 0))
    return np.where(constant > 0, constant / (middle + root), 0.0)


def mover_ratio(a: Triple, b: Triple, r: Floats | float) -> tuple[Floats, Floats]:
    """For sides that cannot be negative."""
    (a_down, a_up), (b_down, b_up) = _distances(a), _distances(b)
    return _ratio_lower(a[0], a_down, b[0], b_up, r), 1 / _ratio_lower(b[0], b_down, a[0], a_up, r)
