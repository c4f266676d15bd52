"""How far a group casts doubt on the normal model's tails."""

import numpy as np

from cisql.core._types import Floats
from cisql.core.shape._gate import opening
from cisql.core.summaries._moments import Moments

_HEAD_START = 2.85  # standard errors, over the root of n
_FEWEST = 15  # values, below which it grows no more


def doubt(data: Moments, inflation: Floats | float = 1.0) -> Floats:
    """From 0 to 1. A tail rests on the model far more than a mean does, so this opens before `gate`.

    A flat shape counts too, and the fewer the values, the less their looking normal is worth.
    `inflation` is the design effect of the skewness, where values are not independent.
    """
    n = data.n
    skewness = data.skewness / np.sqrt(6 * (n - 2) / ((n + 1) * (n + 3)))
    # The kurtosis has a long upper tail, and its reciprocal is close to normal.
    expected = 3 * (n - 1) / (n + 1)
    error = np.sqrt(24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5)))
    kurtosis = (expected / data.kurtosis - 1) * expected / error
    departure = np.where(n > 3, np.fmax(np.abs(skewness), np.abs(kurtosis)), 0.0)
    return opening(departure / np.sqrt(inflation) + _HEAD_START / np.sqrt(np.maximum(n / inflation, _FEWEST)))
