"""The test that less than `coverage` of a normal population lies within limits."""

import numpy as np
import pytest
from scipy import stats

from cisql.core.monitoring._shortfall import normal_shortfall


def shown(n, mean, std, low, high, coverage=0.95):
    arrays = np.broadcast_arrays(*(np.atleast_1d(np.asarray(a, float)) for a in (n, mean, std, low, high)))
    return normal_shortfall(*arrays, coverage=coverage, alpha=0.05)


@pytest.mark.parametrize("n", [2, 3, 10, 500])
def test_one_limit_is_the_noncentral_t_test(n):
    edge = stats.nct.ppf(0.05, n - 1, stats.norm.ppf(0.95) * np.sqrt(n)) / np.sqrt(n)  # Source: SciPy
    assert list(shown(n, 0, 1, -np.inf, [edge - 1e-6, edge + 1e-6])) == [True, False]
    assert list(shown(n, 0, 1, [1e-6 - edge, -1e-6 - edge], np.inf)) == [True, False]


@pytest.mark.parametrize("coverage", [0.9, 0.99])
@pytest.mark.parametrize("split", [0.01, 0.2, 0.5])
@pytest.mark.parametrize("n", [3, 4, 6, 15, 100, 5000])
def test_the_error_rate_at_exactly_the_coverage(n, split, coverage):
    rng, outside = np.random.default_rng(0), 1 - coverage
    mean, std = rng.normal(0, n**-0.5, 20_000), np.sqrt(rng.chisquare(n - 1, 20_000) / (n - 1))
    low, high = stats.norm.ppf(split * outside), stats.norm.isf((1 - split) * outside)
    assert (0.03 if n > 5 else 0) < shown(n, mean, std, low, high, coverage).mean() < 0.056


def test_odd_groups_show_nothing():
    assert not shown([0, 1, 5, 5], [np.nan, 9, 0.5, 1], [np.nan, np.nan, 0, 0], 0, 1).any()
