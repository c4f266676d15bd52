"""A stand-in for a biased estimate that its own bounds leave out."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cisql.core._types import Floats, Mask
from cisql.core.call._result import Bounds, Level

_HALF = Level(0.5, "lower")


def with_estimate_inside(
    bounds: Bounds, level: Level, limit: Callable[[Level], Floats], where: Mask | bool = True
) -> Bounds:
    """Such an estimate gives way to the median-unbiased one, which is the method's `limit` at 50%."""
    lower = -np.inf if level.side == "upper" else bounds.lower
    upper = np.inf if level.side == "lower" else bounds.upper
    outside = where & ((bounds.estimate < lower) | (bounds.estimate > upper))
    if level.tail >= 0.5 or not outside.any():
        return bounds
    return replace(bounds, estimate=np.where(outside, np.clip(limit(_HALF), lower, upper), bounds.estimate))
