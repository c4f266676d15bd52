import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import stats

import cisql
from cisql.estimators._catalog import ESTIMATORS
from tests.kit.calls import EACH_ESTIMATOR, sound_table

RNG = np.random.default_rng(0)
BATCHES = pd.DataFrame({"batch": np.arange(40_000) // 10, "day": np.arange(40_000)})
BATCHES["x"] = RNG.normal(size=4000).repeat(10) + RNG.normal(size=40_000)


def test_rows_of_a_table_cover_as_its_distribution_does():
    # Source: SciPy's Wilson interval for each count of 25, weighted by its binomial probability.
    ends = np.array([stats.binomtest(k, 25).proportion_ci(method="wilson") for k in range(26)])
    exact = stats.binom.pmf(range(26), 25, 0.1) @ ((ends[:, 0] <= 0.1) & (ends[:, 1] >= 0.1))
    counted = pd.DataFrame({"hit": [1, 0, None], "times": [1, 9, 5]})
    for table, columns in ((np.arange(50) < 5, {}), (counted, {"x": "hit", "freq": "times"})):
        found = cisql.assess("proportion", table, 25, **columns)
        assert found.coverage == pytest.approx(exact, abs=4 * found.standard_error)


def test_clusters_are_drawn_whole_whether_the_method_knows_or_not():
    # Source: Kish's design effect, 1 + (10 - 1) / 2.
    plain = cisql.assess("mean", BATCHES, 100, x="x", draw="batch", repeats=5000)
    assert plain.coverage == pytest.approx(2 * stats.norm.cdf(1.96 / np.sqrt(5.5)) - 1, abs=0.025)
    aware = cisql.assess("mean", BATCHES, 100, x="x", cluster="batch", method="t", repeats=5000)
    assert aware.coverage == pytest.approx(0.95, abs=0.012)
    assert aware.mean_width / plain.mean_width == pytest.approx(np.sqrt(5.5), rel=0.04)


def test_periods_are_drawn_in_runs():
    # Only in a run do neighbours share a batch, and so widen the interval by the root of the design effect.
    runs = cisql.assess("mean", BATCHES, 2000, x="x", serial="day", repeats=300)
    rows = cisql.assess("mean", BATCHES["x"], 2000, repeats=300)
    assert runs.mean_width / rows.mean_width == pytest.approx(np.sqrt(5.5), rel=0.08)


@pytest.mark.parametrize("name", ["tolerance", "prediction"])
def test_limits_are_judged_by_the_tables_values(name):
    found = cisql.assess(name, BATCHES["x"], 20, repeats=5000, method="normal")
    assert found.coverage == pytest.approx(0.95, abs=0.012)


def test_random_levels_can_be_drawn():
    found = cisql.assess("icc", BATCHES, 12, x="x", factor="batch", draw="batch", repeats=3000)
    assert found.coverage == pytest.approx(0.95, abs=0.015)


def test_every_kind_of_table_gives_one_result():
    table = pa.table(BATCHES[:500])
    kinds = [
        BATCHES[:500],
        pl.from_arrow(table),
        pl.from_arrow(table).lazy(),
        table,
        duckdb.from_arrow(table),
    ]
    assert (
        len({cisql.assess(cisql.median, each, 9, x="x", cluster="batch", repeats=200) for each in kinds}) == 1
    )


@pytest.mark.parametrize("example", [e for e in EACH_ESTIMATOR if e.name != "chi2_effect"], ids=str)
def test_every_estimator_of_a_sample_takes_a_table(example):
    table = pd.DataFrame(sound_table(1, [600]))
    arguments = dict(zip(ESTIMATORS[example.name].positional, example.arguments, strict=True))
    for draw in (None, "batch"):
        found = cisql.assess(example.name, table, 100, draw=draw, repeats=30, **arguments, **example.options)
        assert found.missing < 1


@pytest.mark.parametrize(
    ("n", "options", "message"),
    [
        (5, {}, "Name one column as x"),
        (5, {"x": "x", "by": "batch"}, "pass one group's rows"),
        (5, {"x": "x", "draw": "lot"}, "draw='lot' is not a column"),
        ([5, 5], {"x": "x"}, "number of rows or clusters"),
        (5000, {"x": "x", "serial": "batch"}, "more than the 4000 periods"),
    ],
)
def test_a_wrong_call(n, options, message):
    with pytest.raises(cisql.ArgumentError, match=message):
        cisql.assess("mean", BATCHES, n, **options)


def test_what_the_whole_table_cannot_vouch_for_is_refused():
    with pytest.raises(cisql.ArgumentError, match="grows with n"):
        cisql.assess("effect_size", BATCHES, 30, x="x", parameter="noncentrality")
    with pytest.raises(cisql.ArgumentError, match="categories, not a sample"):
        cisql.assess("chi2_effect", BATCHES, 30, observed="batch", expected="batch")
