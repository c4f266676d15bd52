import numpy as np
import pytest
from scipy import optimize, stats

from cisql.core.call._result import Level
from cisql.core.one_sample.shrinkage._critical import robust_critical


def critical(mean_square, kurtosis, alpha, side="two-sided"):
    with np.errstate(all="ignore"):
        return robust_critical(np.array([mean_square], float), kurtosis, Level(alpha, side))[0]


@pytest.mark.parametrize(
    ("bias", "kurtosis", "alpha", "expected"),
    [
        (0, 4, 0.05, 1.959964),
        (1, 3, 0.2, 1.8494683),
        (2.8, 8, 0.1, 7.0779747),
        (5, 3, 0.05, 11.8835837),
        (10, 3, 0.05, 24.8617222),
    ],
)
def test_the_values_of_its_authors(bias, kurtosis, alpha, expected):
    # Source: cva in the tests of their R package, ebci.
    assert critical(bias**2, kurtosis, alpha) == pytest.approx(expected, rel=1e-3)


def most_misses(value, mean_square, kurtosis, side):
    """SciPy's linear programme over all distributions of a bias with a mean of 0, on a grid."""
    bias = np.linspace(-1, 1, 1201) * (value + 6)
    misses = stats.norm.cdf(bias - value) + (side == "two-sided") * stats.norm.cdf(-bias - value)
    moments = [bias**0, bias, bias**2 / mean_square]
    return -optimize.linprog(-misses, [(bias**2 / mean_square) ** 2], [kurtosis], moments, [1, 0, 1]).fun


@pytest.mark.parametrize(("mean_square", "kurtosis"), [(0.1, 3), (0.7, 30), (4, 3), (4, 1000), (50, 6)])
@pytest.mark.parametrize("alpha", [0.01, 0.1])
def test_no_distribution_misses_more_often(mean_square, kurtosis, alpha):
    both, one = (
        most_misses(critical(mean_square, kurtosis, alpha, side), mean_square, kurtosis, side)
        for side in ("two-sided", "upper")
    )
    assert both == pytest.approx(alpha, rel=5e-3)
    assert alpha / 4 < one < alpha * 1.005
