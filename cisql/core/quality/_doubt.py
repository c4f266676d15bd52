"""How far a group casts doubt on the normal model's tails."""

import numpy as np

from cisql.core._types import Floats
from cisql.core.limits._gate import opening
from cisql.core.summaries._moments import Moments

# Standard errors, over the root of n. About half of normal samples of 30 then raise no doubt.
_HEAD_START, _ONE_WAY_HEAD_START = 2.85, 4.5
_FEWEST = 15  # values, below which that grows no more
_LEAST_ONE_WAY = 0.7  # a mild skew still moves a far tail, at any n


def doubt(data: Moments, inflation: Floats | float = 1.0, toward: int = 0) -> Floats:
    """From 0 to 1. A tail rests on the model far more than a mean does, so this opens before `gate`.

    The fewer the values, the less their looking normal is worth. Any shape counts, unless the question is
    only whether the tail `toward` one side, -1 or 1, is too long.
    `inflation` is the design effect of the shape, where the values are not independent.
    """
    n = data.n
    skewness = data.skewness / np.sqrt(6 * (n - 2) / ((n + 1) * (n + 3)))
    # The kurtosis has a long upper tail, and its reciprocal is close to normal.
    expected = 3 * (n - 1) / (n + 1)
    error = np.sqrt(24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5)))
    kurtosis = (1 - expected / data.kurtosis) * expected / error
    signs = (toward * skewness, kurtosis) if toward else (np.abs(skewness), np.abs(kurtosis))
    departure = np.where(n > 3, np.fmax(*signs), 0.0)
    if toward:
        start = np.maximum(_ONE_WAY_HEAD_START / np.sqrt(np.maximum(n, _FEWEST)), _LEAST_ONE_WAY)
    else:
        start = _HEAD_START / np.sqrt(np.maximum(n / inflation, _FEWEST))
    return opening(departure / np.sqrt(inflation) + start)
