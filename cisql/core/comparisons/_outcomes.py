"""Values of 0 and 1, as their moments give them away."""

import numpy as np

from cisql.core._types import Mask
from cisql.core.summaries._moments import Moments, Sums, TwoSamples


def as_counts(data: TwoSamples[Moments]) -> TwoSamples[Sums]:
    """The count is NaN unless the moments are those of values that are 0 or 1."""

    def level(own: Moments) -> Sums:
        k = np.round(own.n * own.mean) + 0.0
        squares = k * (own.n - k) / own.n
        fits = (np.abs(own.n * own.mean - k) <= 1e-9 * k) & (np.abs(own.squares - squares) <= 1e-9 * squares)
        return Sums(own.n, (np.where(fits & ~own.few, k, np.nan),), own.faults)

    return TwoSamples(level(data.a), level(data.b))


def are_outcomes(data: TwoSamples[Moments]) -> Mask:
    both = as_counts(data)
    return np.asarray(~np.isnan(both.a.totals[0] + both.b.totals[0]))
