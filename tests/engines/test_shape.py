"""Every engine gives the third and fourth moments, at any offset."""

import numpy as np
import polars as pl
import pyarrow as pa
import pytest
from scipy import stats

from cisql.core.call._procedure import Call
from cisql.core.summaries import _build
from cisql.engines.polars import _batches
from tests.kit.calls import assert_same
from tests.kit.engines import ENGINES, on_pandas

OFFSETS = [0, 500, 1e9]
# One call for each way to a shape. None of their intervals moves with an offset.
CALLS = {
    "one term": ("std", [], {}),
    "two levels": ("mean_diff", ["half", 0, 1], {}),
    "a pair": ("correlation", ["y"], {}),
    "counted": ("std", [], {"freq": "times"}),
    "a counted pair": ("correlation", ["y"], {"freq": "times"}),
}


def skewed(offset=0.0):
    """Two skewed groups whose values take the offset without rounding, then a constant one and a lone row."""
    rng, rows = np.random.default_rng(3), np.arange(211)
    x, noise = np.round(rng.lognormal(size=(2, len(rows))) * 1024) / 1024
    x[200:], x[7] = 0.25, np.nan
    g = pa.array(rows // 100, mask=rows == 210)
    others = {"g": g, "half": rows % 2, "times": rows % 3 + 1}
    return pa.table({"x": x + offset, "y": x + noise - offset} | others)


def odd():
    values = [np.inf, -np.inf, 1e308, 1e200, 1e100, 1e60, 1e-100, 1e-300]
    x = [each for value in values for each in (value, value * 3, 0.0, value * 9, value * 2, None) * 2]
    rows = np.arange(len(x))
    return pa.table({"x": x, "y": rows % 5, "g": rows // 12, "half": rows // 6 % 2, "times": rows % 3 + 1})


def assert_as_without_offset(run, call, offset):
    name, arguments, options = CALLS[call]
    found = run(name, skewed(offset), "x", *arguments, by="g", **options)
    expected = on_pandas(name, skewed(), "x", *arguments, by="g", **options)
    assert_same(found, expected, rel=1e-9 if offset < 1e9 else 1e-5)


@pytest.mark.parametrize("offset", OFFSETS)
@pytest.mark.parametrize("call", CALLS)
def test_an_offset_changes_nothing(engine, call, offset):
    assert_as_without_offset(engine, call, offset)


@pytest.mark.parametrize("call", CALLS)
def test_extreme_values_stop_no_query(engine, call):
    name, arguments, options = CALLS[call]
    found, expected = (run(name, odd(), "x", *arguments, by="g", **options) for run in (engine, on_pandas))
    assert_same(found, expected, rel=1e-9)


@pytest.mark.parametrize("offset", OFFSETS)
@pytest.mark.parametrize("engine", ENGINES.values(), ids=list(ENGINES))
def test_the_moments_are_scipys(monkeypatch, engine, offset):
    seen, evaluate = [], Call.evaluate
    monkeypatch.setattr(Call, "evaluate", lambda *given: seen.append(given[1]) or evaluate(*given))
    x, y = (stats.zscore(skewed()[name].to_numpy()[100:200]) for name in "xy")
    engine("std", skewed(offset).slice(100, 100), "x")
    expected = stats.skew(x), stats.kurtosis(x, fisher=False)
    assert (*seen[-1].skewness, *seen[-1].kurtosis) == pytest.approx(expected, rel=1e-6)
    engine("correlation", skewed(offset).slice(100, 100), "x", "y")
    for i, j in [(i, order - i) for order in (3, 4) for i in range(order + 1)]:
        assert seen[-1].mixed(i, j) == pytest.approx([np.mean(x**i * y**j)], rel=1e-6)


@pytest.mark.parametrize("offset", OFFSETS)
@pytest.mark.parametrize("call", CALLS)
def test_batches_merge_to_the_same(monkeypatch, call, offset):
    monkeypatch.setattr(_batches, "_BATCH_ROWS", 67)
    assert_as_without_offset(ENGINES["lazy"], call, offset)


@pytest.mark.parametrize("call", CALLS)
def test_batches_without_keys(monkeypatch, call):
    monkeypatch.setattr(_batches, "_BATCH_ROWS", 67)
    name, arguments, options = CALLS[call]
    found = getattr(pl.from_arrow(skewed(1e9)).lazy().ci, name)("x", *arguments, **options)
    assert_same(found.collect().to_dicts(), on_pandas(name, skewed(), "x", *arguments, **options), rel=1e-5)


@pytest.mark.parametrize("name", ["std", "tolerance"])
def test_blocks_of_groups_change_nothing(monkeypatch, engine, name):
    expected = on_pandas(name, odd(), "x", by="g", adjust="sidak", family=8)
    monkeypatch.setattr(_build, "_BLOCK", 3)
    assert_same(engine(name, odd(), "x", by="g", adjust="sidak", family=8), expected, rel=1e-9)


@pytest.mark.parametrize("keys", [[0, 2, 5], [-1, 0, 10**12], ["a", "b", "c"]])
def test_the_spread_is_numpys_whatever_the_keys_and_the_order_of_rows(engine, keys):
    x = np.random.default_rng(0).lognormal(size=(3, 200))
    table = pa.table({"g": np.repeat(keys, 200), "x": x.ravel()})
    in_runs = engine("std", table, "x", by="g")
    assert [row["g"] for row in in_runs] == keys
    assert [row["estimate"] for row in in_runs] == pytest.approx(x.std(axis=1, ddof=1), rel=1e-12)
    assert_same(engine("std", table.take(np.argsort(x.ravel())), "x", by="g"), in_runs, rel=1e-9)
