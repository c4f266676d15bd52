"""Dates, timestamps and durations as values and as options."""

import datetime as dt

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import cisql
from tests.kit.engines import connection
from tests.kit.support import bounds, close

DAY, START = dt.timedelta(days=1), dt.datetime(2026, 3, 1)
# Source: scipy.stats.t.interval on 1, 2, 6.
LOWER, UPPER = -3.572410607728428, 9.572410607728428
TYPES = [
    pa.timestamp("ms"),
    pa.timestamp("us"),
    pa.timestamp("ns"),
    pa.timestamp("us", "Europe/Berlin"),
    pa.date32(),
]


def moments(days, kind):
    array = pa.array([None if day is None else START + day * DAY for day in days], pa.timestamp("us"))
    return array.cast(kind)


def cells(row):
    return [row["estimate"], *bounds(row)]


@pytest.mark.parametrize("kind", TYPES[:-1], ids=str)
def test_the_mean_of_timestamps(engine, kind):
    [row] = engine("mean", {"x": moments([1, 2, 6, None], kind)}, "x")
    start = START.replace(tzinfo=dt.UTC) if kind.tz else START
    assert [(each - start) / DAY for each in cells(row)] == pytest.approx([3, LOWER, UPPER], abs=2e-8)
    assert (row["n"], row["note"]) == (3, None)


def test_the_bounds_of_dates_are_rounded_outwards(engine):
    [row] = engine("mean", {"x": moments([1, 2, 6], pa.date32())}, "x")
    assert cells(row) == [(START + days * DAY).date() for days in (3, -4, 10)]


@pytest.mark.parametrize("kind", TYPES, ids=str)
@pytest.mark.parametrize(("name", "options"), [("median", {}), ("quantile", {"q": 0.25})])
def test_ranks_give_the_values_themselves(engine, kind, name, options):
    days = np.arange(41) * (1 if kind == pa.date32() else 1.000_123)
    days = np.round(days * 86_400, 3) / 86_400
    values = moments(days, kind)
    [ranks] = engine(name, {"x": np.arange(41)}, "x", **options)
    [row] = engine(name, {"g": [1] * 41, "x": values}, "x", by="g", **options)
    assert cells(row) == [values[int(rank)].as_py() for rank in cells(ranks)]


def test_a_bound_that_no_date_can_hold_is_missing(engine):
    data = {"x": moments([0, 3000], pa.timestamp("us"))}
    [row] = engine("mean", data, "x", confidence=0.99999)
    assert (*cells(row), row["note"]) == (START + 1500 * DAY, None, None, "unbounded")
    [row] = engine("mean", data, "x", side="lower")
    assert (row["lower"] < START, row["upper"], row["note"]) == (True, None, None)


def test_dates_with_shared_options(engine):
    data = {"days": [1, 2, 6, 7, 3, 9], "c": [*"aabbcc"], "w": [1, 2, 1, 3, 1, 1]}
    data["x"] = moments(data["days"], pa.timestamp("us"))
    for options in ({"cluster": "c"}, {"freq": "w"}, {"weights": "w"}):
        [row], [plain] = (engine("mean", data, x, **options) for x in ("x", "days"))
        assert [(each - START) / DAY for each in cells(row)] == close(cells(plain), 1e-8)


@pytest.mark.parametrize(
    ("name", "options"), [("std", {}), ("tolerance", {}), ("mean", {"method": "lognormal"})]
)
def test_other_estimators_refuse_dates(engine, name, options):
    with pytest.raises(Exception, match=r"Only mean, median and quantile take dates|\(DATE -> DOUBLE\)"):
        engine(name, {"x": moments([1, 2, 6], pa.date32())}, "x", **options)


def test_dates_are_not_mixed_with_numbers(table_engine):
    data = {"x": moments([1, 2, 6], pa.date32()), "y": [1, 2, 6]}
    assert [row["variable"] for row in table_engine("mean", data)] == ["y"]
    with pytest.raises(cisql.ArgumentError, match="must all have one type"):
        table_engine("mean", data, ["x", "y"])


@pytest.mark.parametrize("dtype", ["M8[s]", "datetime64[ns, Asia/Tokyo]", "date32[pyarrow]"])
def test_pandas_keeps_the_type(dtype):
    values = pd.Series(pd.date_range(START, periods=9, tz="Asia/Tokyo" if "Tokyo" in dtype else None))
    values = values.astype(dtype)
    result = values.ci.median()
    assert (result["lower"].dtype, result["estimate"][0]) == (values.dtype, values[4])


def test_an_infinite_date_is_not_dropped():
    rows = connection().sql("SELECT unnest(['2026-03-01', '2026-03-02', 'infinity']::DATE[]) AS x")
    assert cisql.mean(rows, "x").project("n, note").fetchall() == [(3, "infinite")]


MINUTE = [pd.Timedelta("1min"), np.timedelta64(60_000_000_000, "ns"), np.timedelta64(1, "m"), DAY / 1440]


@pytest.mark.parametrize("sigma", MINUTE, ids=repr)
def test_a_duration_as_an_option(engine, sigma):
    sigma = pd.Timedelta(sigma) if engine.is_sql else sigma
    # Source: scipy.stats.norm.interval(0.95, 180, 60 / sqrt(3)).
    [row] = engine("mean", {"x": [dt.timedelta(minutes=m) for m in (1, 2, 6)]}, "x", sigma=sigma)
    assert bounds(row) == close([112.104856, 247.895144], 1e-8)


@pytest.mark.parametrize(
    "options", [{"sigma": np.timedelta64(1, "M")}, {"sigma": pd.NaT}, {"family": np.timedelta64(3, "s")}]
)
def test_a_duration_that_makes_no_sense(options):
    with pytest.raises(cisql.ArgumentError, match="must be"):
        pd.Series([1, 2, 6]).ci.mean(adjust="sidak", **options)
