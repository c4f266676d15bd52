"""Fieller's confidence set for a ratio of means."""

import numpy as np

from cisql.core._notes import Note
from cisql.core._types import Floats, Mask
from cisql.core.call._result import Bounds, Level

# Columns in exact proportion differ by this much once rounded, which must not open a hole at the estimate.
_ROUNDING = 1e-13


def fieller(
    means: tuple[Floats, Floats],
    errors: tuple[Floats, Floats],
    r: Floats | float,
    t: Floats | float,
    level: Level,
    few: Mask,
) -> Bounds:
    """The ratios x for which mean[0] - x * mean[1] is within t standard errors of 0.

    `r` is the correlation of the two means. Unless the denominator is clearly not 0, the set is two rays or
    the whole line.
    """
    # Each side in units of its own size, so that no square leaves the range of a double.
    units = [np.hypot(mean, error) for mean, error in zip(means, errors, strict=True)]
    nothing = units[1] == 0
    units = [np.where(unit == 0, 1.0, unit) for unit in units]
    a, b, error_a, error_b = (
        values / unit for values, unit in zip((*means, *errors), units * 2, strict=True)
    )
    leading, middle = b**2 - (t * error_b) ** 2, a * b - t**2 * r * error_a * error_b
    mismatch = a * error_b - r * b * error_a
    mismatch[np.abs(mismatch) <= _ROUNDING * (error_a + error_b)] = 0.0
    discriminant = mismatch**2 + (1 - r**2) * error_a**2 * leading
    half = t * np.sqrt(discriminant)
    first, second = ((middle + sign * half) / leading * (units[0] / units[1]) for sign in (-1, 1))
    bounded = leading > 0
    estimate = np.where(means[1] == 0, np.nan, means[0] / means[1])
    swallowed = (second <= estimate) & (estimate <= first)  # only rounding can do that
    split = (leading < 0) & (second < first) & ~swallowed & (level.side == "two-sided")
    return Bounds(
        estimate,
        np.where(bounded, first, -np.inf),
        np.where(bounded, second, np.inf),
        missing={Note.TOO_FEW: few, Note.EMPTY: nothing & (leading == 0) & (a**2 > (t * error_a) ** 2)},
        flagged={Note.GAP: split, Note.CONSTANT: bounded & (discriminant == 0)},
        gap=(second, first),
    )
