"""Margins that allow for skew and heavy tails. A margin is the distance from an estimate to one bound."""

from typing import TypeAlias

import numpy as np

from cisql.core._types import Floats, Ints
from cisql.core.call._result import Level
from cisql.core.numerics._distributions import chi2_points
from cisql.core.numerics._roots import solve
from cisql.core.summaries._moments import Moments

Margins: TypeAlias = tuple[Floats, Floats]  # below the estimate, and above it


def hall_reach(t: Floats, skewness: Floats) -> Margins:
    """How many standard errors the bounds lie below and above a skewed estimate.

    This inverts Hall's (1992) cubic transformation, but never comes in closer than t. His own interval
    shortens the near side, on the word of a skewness that a small sample hardly knows, and covers less.
    """

    def inverse(y: Floats) -> Floats:
        root = np.cbrt(1 + skewness * (y - skewness / 6))
        return np.asarray(3 * (y - skewness / 6) / (root * (root + 1) + 1))

    return np.maximum(t, inverse(t)), np.maximum(t, -inverse(-t))


def skewed_reach(t: Floats, skewness: Floats) -> Margins:
    """As `hall_reach`, without its steep stretch. `skewness` is the estimate's, and not a row's.

    It starts as Hall's does, with Johnson's (1978) term, and levels off at 4 t, which is about his most.
    """
    lean = np.abs(skewness * t)
    far = t + np.abs(skewness) / 6 + np.abs(t) * lean * (1 + 3 * lean) / (3 + lean * lean)
    return np.where(skewness < 0, far, t), np.where(skewness > 0, far, t)


def unskewed(errors: Floats, skewness: Floats, weight: Floats) -> Floats:
    """The t at which a bound lies so many errors below the estimate, with `weight` of `skewed_reach`."""
    t, far = errors.copy(), np.flatnonzero((errors * skewness < 0) & (weight > 0))
    wanted, lean, share = np.abs(errors[far]), np.abs(skewness[far]), weight[far]

    def excess(t: Floats, i: Ints) -> Floats:
        return np.asarray(t + share[i] * (skewed_reach(t, lean[i])[1] - t) - wanted[i])

    t[far] = np.sign(errors[far]) * np.maximum(solve(excess, wanted, 1.0), 0)
    return t


def mean_margins(data: Moments, t: Floats) -> Margins:
    """For the mean, where normal data would get `t` standard errors."""
    below, above = skewed_reach(t, data.skewness / np.sqrt(data.n))
    error = data.std / np.sqrt(data.n)
    return below * error, above * error


def log_std_margins(data: Moments, level: Level, df: Floats | None = None) -> Margins:
    """For the logarithm of the standard deviation, on `df` if that is not n - 1.

    Excess kurtosis widens the chi-square margins. A sample that missed the tail understates both the
    spread and the kurtosis, so the upper margin allows for more than the sample shows.
    """
    n, df, excess = data.n, data.n - 1 if df is None else df, data.excess
    low, high = chi2_points(df, level.tail)
    unseen = max(level.z, 0) * np.sqrt((excess + 3) / n) * (2 * excess + 6 * data.adjusted_skewness**2)
    below, above = (np.sqrt(1 + each * df / (2 * n)) for each in (excess, excess + unseen))
    return below * np.log(high / df) / 2, above * np.log(df / low) / 2


def combined(first: Floats, second: Floats, r: Floats | float = 0.0) -> Floats:
    """Of two margins that push one way, for estimates whose errors correlate by `r` (Zou and Donner 2008)."""
    longer = np.maximum(np.abs(first), np.abs(second))
    first, second = first / longer, second / longer
    together = longer * np.sqrt(np.maximum(first**2 + second**2 + 2 * r * first * second, 0))
    return np.where((longer == 0) | (longer == np.inf), longer, together)


def within(step: Floats, room: Floats) -> Floats:
    """A step towards a limit that is `room` away, taken on the logarithm's scale so that it never arrives."""
    return np.where(room > 0, -room * np.expm1(-step / room), 0.0)
