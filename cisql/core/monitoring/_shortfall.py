"""Whether the data show that less than the share `coverage` of a population lies within limits."""

import numpy as np
from scipy import special

from cisql.core._types import Floats, Mask
from cisql.core.numerics._noncentral import quantile_factors

COUNT_SHARE = 0.1  # of the error rate goes to counting where a normal model is tested too


def _beyond(distance: Floats, n: Floats) -> Floats:
    """The unbiased estimate of a normal share beyond a limit, `distance` standard deviations inside it."""
    point = np.clip(0.5 - distance * np.sqrt(n) / (2 * (n - 1)), 0, 1)
    share: Floats = special.betainc(n / 2 - 1, n / 2 - 1, point)
    return share


def normal_shortfall(
    n: Floats, mean: Floats, std: Floats, low: Floats, high: Floats, *, coverage: float, alpha: float
) -> Mask:
    """For one limit this is the exact noncentral t test.

    For two, the estimated shares beyond them are added and held to the same critical share, as sampling
    plans by variables do (Lieberman and Resnikoff, 1955). How the share is split hardly moves the error rate.
    """
    with np.errstate(all="ignore"):
        critical = quantile_factors(np.maximum(n, 2), z=float(special.ndtri(coverage)), tail=alpha)[:, 0]
        below, above = (mean - low) / std, (high - mean) / std
        both = _beyond(below, n) + _beyond(above, n) > _beyond(critical, n)
        shown: Mask = (n >= 2) & ((np.minimum(below, above) < critical) | ((n > 3) & both))
    return shown
