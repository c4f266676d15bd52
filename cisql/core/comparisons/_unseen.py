"""Room for the rare values that one level of a comparison has missed, and the other has shown."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cisql.core._notes import Note
from cisql.core._types import Floats
from cisql.core.call._result import Bounds
from cisql.core.limits._gate import widened
from cisql.core.limits._margins import Margins, combined
from cisql.core.limits._mover import Triple, mover_ratio
from cisql.core.summaries._moments import Moments, TwoSamples, difference


def _with_unseen(own: Moments, other: Moments, margins: Margins, z: Floats) -> Triple:
    """A level's mean and its bounds.

    A sample misses a share of up to z**2 / (n + z**2). How far out that would lie follows from the other
    level's skew, or where this level is constant, from the other's distances to that constant.
    """
    gap, unit = difference(other.mean, own.mean), other.unit
    skewness, offset = other.skewness, gap / unit
    fourth = other.kurtosis + 4 * offset * skewness + 6 * offset**2 + offset**4
    distance = np.where(own.var == 0, np.sign(gap) * np.sqrt(fourth / (1 + offset**2)), skewness) * unit
    unseen = distance / (1 + own.n / z**2)
    return own.mean, own.mean - np.fmax(margins[0], -unseen), own.mean + np.fmax(margins[1], unseen)


def widened_by_levels(
    textbook: Bounds,
    name: str,
    data: TwoSamples[Moments],
    margins: Sequence[Margins],
    z: Floats,
    weight: Floats,
    *,
    ratio: bool,
) -> Bounds:
    """A difference or ratio of means, widened to MOVER's from the levels' margins and that room."""
    a, b = _with_unseen(data.a, data.b, margins[0], z), _with_unseen(data.b, data.a, margins[1], z)
    weight = weight * (z > 0)
    if not ratio:
        below, above = combined(a[0] - a[1], b[2] - b[0]), combined(a[2] - a[0], b[0] - b[1])
        return widened(textbook, name, textbook.estimate - below, textbook.estimate + above, weight)
    lower, upper = mover_ratio(a, b, 0.0)
    bounds = widened(textbook, name, lower, upper, weight)
    # Over a level of zeros alone the textbook's set is empty, or the whole line, so it is nothing to widen.
    zeros = (b[0] == 0) & (data.b.var == 0) & (data.a.unit > 0) & (a[0] != 0)
    return replace(
        bounds,
        estimate=np.where(zeros, np.inf, bounds.estimate),
        lower=np.where(zeros, np.maximum(lower, 0), bounds.lower),
        upper=np.where(zeros, np.inf, bounds.upper),
        missing={**bounds.missing, Note.EMPTY: bounds.missing.get(Note.EMPTY, zeros) & ~zeros},
        chosen={
            key: groups | zeros if key == f"{name}+shape" else groups for key, groups in bounds.chosen.items()
        },
    )
