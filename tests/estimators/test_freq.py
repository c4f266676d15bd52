"""A table that is already counted gives exactly the result of its repeated rows."""

import numpy as np
import pyarrow as pa
import pytest

from cisql.core.summaries import _counted
from tests.kit.calls import EXAMPLES, assert_same, sound_table, sweep
from tests.kit.engines import ENGINES

ONE_EACH = list({each.name: each for each in EXAMPLES}.values())


def counted_table(seed=4):
    table = pa.table(sound_table(seed, (8, 24, 100)))
    # Every level occurs equally often, which some methods need.
    freq = np.repeat(np.random.default_rng(seed).integers(0, 4, len(table) // 4), 4)
    freq[:4] = 2
    return table.append_column("times", pa.array(freq)), table.take(np.repeat(np.arange(len(table)), freq))


@sweep()
def test_every_method(example):
    counted, repeated = counted_table()
    expected = example(ENGINES["pandas"], repeated)
    assert expected[-1]["lower"] is not None
    assert_same(example(ENGINES["pandas"], counted, freq="times"), expected)


@pytest.mark.parametrize("example", ONE_EACH, ids=str)
def test_every_engine_and_a_bad_count(engine, example):
    counted, repeated = counted_table()
    freq, group = counted["times"].to_numpy() * 1.0, counted["g"].to_numpy()
    freq[group == 0], freq[group == 1] = -1, 1.5
    rows = example(engine, counted.drop_columns("times").append_column("times", pa.array(freq)), freq="times")
    assert {row["note"] for row in rows if row["g"] < 2} == {"out_of_range"}
    sound = repeated.filter(repeated["g"].to_numpy() == 2)  # in a survey, a bad count adds no unit
    assert_same([row for row in rows if row["g"] == 2], example(ENGINES["pandas"], sound))


def test_a_small_case(engine):
    # Source: R 4.2, t.test(rep(c(1, 2, 6), c(2, 3, 5))). Rows that never occurred count for nothing.
    table = pa.table({"x": [1, 2, 6, np.inf, 9], "times": [2, 3, 5, 0, None]})
    [row] = engine("mean", table, "x", freq="times")
    assert (row["estimate"], row["lower"], row["upper"]) == pytest.approx((3.8, 2.120645595, 5.479354405))
    assert (row["n"], row["note"]) == (10, None)


@pytest.mark.parametrize("name", ["mean", "median", "variance"])
def test_rows_are_not_built_where_summaries_suffice(engine, name):
    [row] = engine(name, pa.table({"x": [1, 2, 3], "times": [10**12] * 3}), "x", freq="times")
    assert (row["n"], row["note"]) == (3 * 10**12, None)
    assert row["estimate"] == pytest.approx(2 / 3 if name == "variance" else 2)


def test_a_method_that_needs_the_rows_builds_them_in_batches_and_up_to_a_limit(monkeypatch):
    counted, repeated = counted_table()
    monkeypatch.setattr(_counted, "_BATCH", 16)
    options = {"by": "g", "method": "bonett"}
    found = ENGINES["pandas"]("std", counted, "x", freq="times", **options)
    assert_same(found, ENGINES["pandas"]("std", repeated, "x", **options))
    huge = pa.table({"g": 6 * [0], "x": range(6), "times": 6 * [_counted.MOST_REPEATED]})
    assert ENGINES["pandas"]("std", huge, "x", freq="times", **options)[0]["note"] == "out_of_range"
