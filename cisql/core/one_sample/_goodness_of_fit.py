"""The test of Anderson and Darling (1954), for all groups at once."""

import numpy as np
from scipy import special

from cisql.core._types import Floats, Mask
from cisql.core.summaries._rows import Rows

FEWEST = 8  # values in a group; the p-values are not tabulated for fewer


def untied(values: Floats) -> Floats:
    """Sorted values, a group to a row, with each run of ties spread evenly over the group's smallest step.

    Rounding to a gauge's resolution would otherwise count against every continuous model. Steps wider than
    the standard deviation are more than rounding, and those ties stay.
    """
    steps = np.diff(values, axis=1)
    tied = steps == 0
    if not tied.any():
        return values
    resolution = np.where(tied, np.inf, steps).min(axis=1, keepdims=True)
    resolution[resolution > values.std(axis=1, keepdims=True)] = 0.0
    place, last = np.arange(values.shape[1]), values.shape[1] - 1
    starts = np.maximum.accumulate(np.where(np.pad(tied, ((0, 0), (1, 0))), 0, place), axis=1)
    ends = np.minimum.accumulate(np.where(np.pad(tied, ((0, 0), (0, 1))), last, place)[:, ::-1], axis=1)[
        :, ::-1
    ]
    return np.asarray(values + resolution * (place - (starts + ends) / 2) / (ends - starts + 1))


def _statistic(log_below: Floats, log_above: Floats) -> Floats:
    n = log_below.shape[1]
    weights = (2 * np.arange(n) + 1) / n
    return np.asarray(-n - log_below @ weights - log_above @ weights[::-1])


def _p_value(modified: Floats) -> Floats:
    """The fitted curves of D'Agostino and Stephens (1986), which end near 1e-24."""
    a = np.minimum(modified, 10.0)
    pieces = [
        -np.expm1(-13.436 + 101.14 * a - 223.73 * a**2),
        -np.expm1(-8.318 + 42.796 * a - 59.938 * a**2),
        np.exp(0.9177 - 4.279 * a - 1.38 * a**2),
    ]
    p: Floats = np.select([a < 0.2, a < 0.34, a < 0.6], pieces, np.exp(1.2937 - 5.709 * a + 0.0186 * a**2))
    return p


def normal_p(values: Floats) -> Floats:
    """The p-value of normality for each row of sorted values, or NaN for a constant row."""
    n, scores = values.shape[1], untied(values - values[:, :1])
    scores = scores / scores[:, -1:]
    scores = (scores - scores.mean(axis=1, keepdims=True)) / scores.std(axis=1, ddof=1, keepdims=True)
    near = special.ndtr(-np.abs(scores))  # one call gives both tails with all their digits
    small, large = np.log(near), np.log1p(-near)
    statistic = _statistic(np.where(scores < 0, small, large), np.where(scores < 0, large, small))
    return _p_value(statistic * (1 + 0.75 / n + 2.25 / n**2))


def normality(rows: Rows, usable: Mask | bool = True) -> Floats:
    """Each group's p-value, or NaN where it is constant, faulty, not `usable` or smaller than FEWEST."""
    found = np.full(len(rows.sizes), np.nan)
    for groups, values in rows.sorted_blocks(usable & (rows.sizes >= FEWEST)):
        found[groups] = normal_p(values)
    return found
