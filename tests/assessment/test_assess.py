import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import cisql
from tests.kit.support import close


def test_a_proportion_is_summed_exactly():
    # Source: SciPy's Wilson interval for each count, weighted by its binomial probability.
    ends = np.array([stats.binomtest(k, 25).proportion_ci(method="wilson") for k in range(26)])
    weights = stats.binom.pmf(range(26), 25, 0.1)
    found = cisql.assess("proportion", 0.1, 25, method="wilson")
    assert found.coverage == close(weights @ ((ends[:, 0] <= 0.1) & (ends[:, 1] >= 0.1)))
    assert found.mean_width == close(weights @ (ends[:, 1] - ends[:, 0]))
    assert (found.standard_error, found.repeats) == (0, 0)


def test_the_default_is_summed_as_the_table_call_gives_it():
    table = pd.DataFrame({"k": np.repeat(range(26), 25), "x": (np.arange(25) < np.c_[:26]).ravel()})
    ends, weights = table.ci.proportion("x", by="k"), stats.binom.pmf(range(26), 25, 0.04)
    found = cisql.assess("proportion", 0.04, 25)
    assert found.coverage == close(weights @ ((ends["lower"] <= 0.04) & (ends["upper"] >= 0.04)))
    assert found.mean_width == close(weights @ (ends["upper"] - ends["lower"]))


def test_the_mean_width():
    # Source: E[s] = sigma * sqrt(2 / (n - 1)) * gamma(n / 2) / gamma((n - 1) / 2).
    expected = 2 * stats.t.ppf(0.95, 9) * 3 * np.sqrt(2 / 9) * special.poch(4.5, 0.5) / np.sqrt(10)
    found = cisql.assess(cisql.mean, stats.norm(5, 3), 10, confidence=0.9, method="t")
    assert found.mean_width == close(expected, rel=0.007)
    assert found.standard_error == close(np.sqrt(0.9 * 0.1 / 20_000), rel=0.05)


def test_the_seed_fixes_the_result():
    first, again, other = (cisql.assess("median", "uniform", 9, repeats=500, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


def test_a_sample_without_bounds_is_a_miss():
    found = cisql.assess("tolerance", "normal", 20, method="nonparametric", repeats=50)
    assert (found.coverage, found.missing, np.isnan(found.mean_width)) == (0, 1, True)


def test_a_given_truth():
    found = cisql.assess("mle", stats.weibull_min(2), 200, parameter="shape", truth=2, repeats=1000)
    assert found.coverage == pytest.approx(0.95, abs=0.025)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("men", "normal", 5), {}, "Did you mean 'mean'"),
        (("mean", "gaussian", 5), {}, "population='gaussian' is not known"),
        (("mean", [1, 2, 3], 5), {}, "needs 1 population"),
        (("mean", "normal", 2.5), {}, "n must be a whole number"),
        (("mean", "normal", 10**6), {}, "repeats must be from 1 to 2,000"),
        (("mean", "normal", 5), {"by": "line"}, "by does not apply"),
        (("mean", "normal", 5), {"confidence": 95}, "Did you mean 0.95"),
        (("mean", stats.cauchy(), 5), {}, "has no finite value"),
        (("proportion", 30, 5), {}, "from 0 to 1"),
        (("mle", "exponential", 5), {"parameter": "shape"}, "pass it as truth"),
    ],
)
def test_bad_arguments(arguments, options, message):
    with pytest.raises(cisql.ArgumentError, match=message):
        cisql.assess(*arguments, **options)
