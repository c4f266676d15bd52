"""The defaults of capability and agreement."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cisql
from tests.kit.calls import assert_same
from tests.kit.support import bounds, close
from tests.quality.samples import figures

X = np.random.default_rng(0).lognormal(0, 0.6, 400)
EVEN = stats.norm.ppf((np.arange(40) + 0.5) / 40)
SKEWED, HEAVY = stats.gamma(2), stats.t(5)


def table_of(x, **columns):
    """A group for each row of x."""
    columns = {name: np.broadcast_to(values, x.shape).ravel() for name, values in columns.items()}
    return pd.DataFrame({"g": np.arange(x.size) // x.shape[1], "x": x.ravel(), "y": 0.0, **columns})


def covered(found, truth):
    return ((found["lower"] <= truth) & (truth <= found["upper"])).mean()


@pytest.mark.parametrize("usl", [9.0, "high"])
def test_pp_has_the_margins_of_the_standard_deviation(engine, usl):
    table = {"x": X, "high": np.full(400, 9.0)}
    [row], [std] = engine("capability", table, "x", lsl=0, usl=usl, parameter="pp"), engine("std", table, "x")
    assert (bounds(row), row["method"]) == (close([1.5 / std["upper"], 1.5 / std["lower"]]), "chi2+shape")


def test_the_lower_bound_of_ppk(engine):
    # Source: the manual's formulas in SciPy, on the margins of the mean and the standard deviation.
    [row], [mean], [std] = (
        engine(name, {"x": X}, "x", **options)
        for name, options in [("capability", {"usl": 9}), ("mean", {}), ("std", {})]
    )
    distance = (9 - X.mean()) / X.std(ddof=1)
    a, b = (mean["upper"] - X.mean()) / X.std(ddof=1), distance * (1 - std["estimate"] / std["upper"])
    r = stats.skew(X) / np.sqrt(stats.kurtosis(X) + 2)
    low = distance - np.sqrt(a * a + b * b + 2 * r * a * b)
    seen = max(stats.skew(X, bias=False) / 3, stats.kurtosis(X, bias=False) ** 0.5 / 4)
    sigma = seen + (1 + 5 * seen) / 20
    # The mean's own margin is on t, where the index's is on z.
    assert row["lower"] == close(np.log1p(sigma * low) / sigma / 3, 1e-4)
    assert (row["estimate"], row["method"]) == (close(distance / 3), "bissell+shape")
    assert_same([row], engine("capability", {"x": -X}, "x", lsl=-9))


@pytest.mark.parametrize("law", [SKEWED, HEAVY], ids=["skewed", "heavy"])
@pytest.mark.parametrize("parameter", ["ppk", "pp", "cpk", "cp"])
def test_coverage_of_each_index(law, parameter):
    limits = {"lsl": law.mean() - 5 * law.std(), "usl": law.mean() + 4 * law.std()}
    sizes = [5] * 40 if parameter.startswith("c") else 200
    assert cisql.assess("capability", law, sizes, parameter=parameter, repeats=1500, **limits).coverage > 0.92


def test_a_limit_of_agreement_is_a_quantile_where_the_differences_are_skewed(engine):
    # Source: the rank interval from scipy.stats.binom, interpolated by NumPy.
    counts, x = np.arange(401), np.sort(X)
    low, high = (np.interp(0.025, stats.binom.cdf(counts - 1, 400, p), counts) - 1 for p in (0.975, 0.025))
    expected = [np.quantile(X, 0.975), *np.interp([low, 401 - high], counts[1:], x)]
    [row] = engine("agreement", {"x": X + 1, "y": np.ones(400)}, "x", "y")
    assert (figures(row), row["method"]) == (close(expected), "exact+tail")
    [row] = engine("agreement", {"x": X + 1, "y": np.ones(400)}, "y", "x", parameter="lower_limit")
    assert figures(row) == close(-np.array(expected)[[0, 2, 1]])


@pytest.mark.parametrize("parameter", ["upper_limit", "bias"])
def test_normal_differences_get_the_exact_limits(engine, parameter):
    table = {"x": EVEN, "y": np.zeros(40)}
    assert_same(
        *(engine("agreement", table, "x", "y", parameter=parameter, method=m) for m in ("auto", "exact"))
    )


def test_the_bias_is_the_mean_of_the_differences(engine):
    [row] = engine("agreement", {"x": X[:50], "y": X[50:100] / 9}, "x", "y", parameter="bias")
    [mean] = engine("mean", {"x": X[:50] - X[50:100] / 9}, "x")
    assert (figures(row), row["method"]) == (close(figures(mean)), "exact+shape")


@pytest.mark.parametrize("cluster", [None, "item"])
def test_counted_pairs(engine, cluster):
    table, times = {"x": X, "y": X[::-1] / 9, "item": np.arange(400) // 8}, np.arange(400) % 3
    found = engine("agreement", table | {"times": times}, "x", "y", freq="times", cluster=cluster)
    repeated = {name: values.repeat(times) for name, values in table.items()}
    assert_same(found, engine("agreement", repeated, "x", "y", cluster=cluster))


@pytest.mark.parametrize("law", [stats.norm(), SKEWED, HEAVY], ids=["normal", "skewed", "heavy"])
@pytest.mark.parametrize("between", [0, 0.6])
def test_coverage_with_and_without_clusters(law, between):
    rng, item = np.random.default_rng(0), np.arange(200) // 5
    scores = between**0.5 * rng.normal(size=(1000, 40))[:, item] + (1 - between) ** 0.5 * rng.normal(
        size=(1000, 200)
    )
    grid = np.linspace(-6, 6, 2001)
    table = table_of(np.interp(scores, grid, law.ppf(stats.norm.cdf(grid))), item=item)
    options = {"by": "g", "cluster": "item" if between else None}
    for parameter, truth in [
        ("upper_limit", law.ppf(0.975)),
        ("lower_limit", law.ppf(0.025)),
        ("bias", law.mean()),
    ]:
        assert covered(table.ci.agreement("x", "y", parameter=parameter, **options), truth) > 0.92
    assert covered(table.ci.capability("x", usl=law.mean() + 4 * law.std(), **options), 4 / 3) > 0.92
    assert covered(table.ci.out_of_spec("x", usl=law.ppf(0.97), **options), 0.03) > 0.92


@pytest.mark.parametrize(("n", "most"), [(30, 1.2), (200, 1.1)])
def test_the_cost_on_normal_data(n, most):
    table = table_of(np.random.default_rng(0).normal(size=(2000, n)), lot=np.arange(n) // 5)
    for name, columns, options, textbook in [
        ("capability", ["x"], {"usl": 4}, "bissell"),
        ("capability", ["x"], {"lsl": -4, "usl": 4}, "bissell"),
        ("capability", ["x"], {"lsl": -4, "usl": 4, "parameter": "pp"}, "chi2"),
        ("capability", ["x"], {"lsl": -4, "usl": 4, "parameter": "cpk", "subgroup": "lot"}, "bissell"),
        ("agreement", ["x", "y"], {}, "exact"),
    ]:
        found, named = (
            getattr(table.ci, name)(*columns, by="g", method=method, **options).eval("upper - lower")
            for method in ("auto", textbook)
        )
        assert (found / named).median() < most
