"""The bootstrap's default: the intervals that it holds, its coverage and its width."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cisql.core.summaries._counted import MOST_REPEATED
from tests.kit.support import bounds, close
from tests.resampling.test_bootstrap import FUNCTIONS, one

EVEN = np.arange(1.0, 11)
WAITS = np.random.default_rng(2).exponential(size=60)


def test_a_small_symmetric_sample_gets_the_formulas(engine):
    # Source: SciPy's t, chi-square and quantile_test, and the winsorized variance of Yuen (1974).
    row = one(engine, EVEN)
    assert bounds(row) == close(stats.t.interval(0.95, 9, 5.5, stats.sem(EVEN)))
    assert row["method"] == "bca+formula"
    assert one(engine, EVEN, statistic="variance")["upper"] == close(82.5 / stats.chi2.ppf(0.025, 9))
    assert bounds(one(engine, EVEN, statistic="median")) == close(
        stats.quantile_test(EVEN).confidence_interval()
    )
    error = np.sqrt(10 * EVEN.clip(2, 9).var() / (8 * 7))
    assert bounds(one(engine, EVEN, statistic="trimmed_mean")) == close(stats.t.interval(0.95, 7, 5.5, error))


def test_a_quantile_past_the_sample(engine):
    # The upper bound of a quantile is a tolerance limit, whose own tests have the reference values.
    [limit] = engine("tolerance", {"x": WAITS}, "x", coverage=0.99, side="upper", confidence=0.975)
    assert one(engine, WAITS, statistic="quantile", q=0.99)["upper"] == close(limit["upper"])
    assert limit["upper"] > WAITS.max()


def test_a_function_is_widened_to_t():
    # Source: SciPy's t interval, which the resamples' error gives up to their noise.
    found = pd.DataFrame({"x": EVEN}).ci.bootstrap("x", statistic=np.mean).iloc[0]
    assert bounds(found) == pytest.approx(stats.t.interval(0.95, 9, 5.5, stats.sem(EVEN)), abs=0.1)


RNG = np.random.default_rng(4)
POPULATIONS = {
    "normal": RNG.normal(20, 1, 50_000),
    "skewed": RNG.gamma(4, size=50_000),
    "tied": RNG.poisson(3, 50_000) + 1.0,
}


def coverage(table, truth, **options):
    found = table.ci.bootstrap("x", by="g", n_resamples=399, **options)
    return ((found["lower"] <= truth) & (truth <= found["upper"])).mean()


@pytest.mark.parametrize("name", POPULATIONS)
def test_coverage_at_ten_rows_or_clusters(name):
    # The simulation's standard error is 0.008.
    values, rng = POPULATIONS[name], np.random.default_rng(1)
    table = pd.DataFrame({"g": np.arange(8000) // 10, "c": np.arange(8000), "x": rng.choice(values, 8000)})
    truths = {statistic: function(values, axis=-1) for statistic, function in FUNCTIONS.items()}
    for statistic, truth in truths.items():
        assert coverage(table, truth, statistic=statistic) >= 0.925, statistic
    assert coverage(table, truths["mean"], statistic=np.mean) >= 0.925
    assert coverage(table, truths["mean"], distribution="weibull") >= 0.925
    for statistic in ("mean", "median"):
        assert (
            coverage(pd.concat([table, table]), truths[statistic], statistic=statistic, cluster="c") >= 0.925
        )


def test_a_normal_mean_is_hardly_wider_than_students():
    table = pd.DataFrame({"g": np.arange(9000) // 30, "x": POPULATIONS["normal"][:9000]})
    ours, student = table.ci.bootstrap("x", by="g", n_resamples=1999), table.ci.mean("x", by="g", method="t")
    assert ((ours["upper"] - ours["lower"]) / (student["upper"] - student["lower"])).median() <= 1.05


def test_counts_past_the_limit_are_refused(engine):
    table = {"g": [0, 0, 1, 1], "x": [1.0, 2.0, 1.0, 2.0], "times": [MOST_REPEATED, 3, 5, 5]}
    rows = engine("bootstrap", table, "x", by="g", freq="times")
    assert [(row["note"], row["estimate"]) for row in rows] == [("out_of_range", None), (None, 1.5)]
