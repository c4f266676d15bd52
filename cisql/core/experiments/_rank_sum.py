"""Critical values of Mann and Whitney's (1947) U, the number of pairs in which one sample is ahead."""

import numpy as np
from scipy import special

from cisql.core._types import Floats
from cisql.core.numerics._memo import per_distinct
from cisql.core.numerics._roots import last_true
from cisql.core.one_sample._ranks import SLACK
from cisql.core.summaries._rows import same_value

# The law is summed exactly for a smaller sample of up to _FEW values, and within both other limits.
_FEW, _MOST, _MOST_WORK = 10, 100, 4_000_000


def _exact(small: Floats, large: int, tail: float) -> Floats:
    """The generating function gains the factor (1 - q**(large + i)) / (1 - q**i) with the i-th value."""
    most, found = int(small.max()), np.empty((len(small), 2))
    length = most * large // (2 if tail < 0.5 else 1) + 1
    mass = np.zeros(length + most)
    mass[0] = 1.0
    for i in range(1, most + 1):
        mass[large + i :] -= mass[: -large - i].copy()
        columns = mass[: -(-length // i) * i].reshape(-1, i)
        np.cumsum(columns, axis=0, out=columns)
        mass *= i / (large + i)
        if (small == i).any():
            below = np.append(0.0, mass[:length].cumsum())
            count = np.argmax(np.append(below, np.inf) > tail * SLACK) - 1
            found[small == i] = count, below[count]
    return found


def _expanded(m: Floats, n: Floats, tail: float) -> Floats:
    """Edgeworth's series with the cumulants of Fix and Hodges (1955)."""
    variance = m * n * (m + n + 1) / 12
    fourth = -(m * m + n * n + m * n + m + n) / 10 / variance
    sixth = 2 * (m**4 + n**4) + 4 * (m * n + 1) * (m * m + n * n) + 6 * (m * n) ** 2 + 4 * (m**3 + n**3)
    sixth += 7 * m * n * (m + n) - 3 * (m * m + n * n) + 2 * m * n - m - n
    sixth /= 42 * variance**2

    def below(count: Floats) -> Floats:
        z = (count - 0.5 - m * n / 2) / np.sqrt(variance)
        terms = fourth / 24 * special.eval_hermitenorm(3, z) + sixth / 720 * special.eval_hermitenorm(5, z)
        terms += fourth**2 / 1152 * special.eval_hermitenorm(7, z) - z / (24 * variance)
        return np.asarray(special.ndtr(z) - np.exp(-z * z / 2) / np.sqrt(2 * np.pi) * terms)

    count = last_true(lambda count: below(count) <= tail, 0 * m, m * n)
    return np.column_stack([count, np.maximum(below(count), 0)])


@per_distinct
def spare_pairs(small: Floats, large: Floats, *, tail: float) -> Floats:
    """For two samples' sizes, the largest k with P(U < k) <= tail, and that probability."""
    found = np.zeros((len(small), 2))
    exact = (small <= _FEW) | ((small <= _MOST) & (small**2 * large <= _MOST_WORK))
    found[~exact] = _expanded(small[~exact], large[~exact], tail)
    summed = np.flatnonzero(exact & (small > 0))
    for size, rows in same_value(large[summed]):
        found[summed[rows]] = _exact(small[summed[rows]], size, tail)
    return found
