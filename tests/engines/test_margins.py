"""A subtotal must be what a call with fewer keys gives, in the place where SQL's ROLLUP would sort it."""

import datetime
import sqlite3
from contextlib import closing

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import stats

import cisql
from tests.conftest import SPARK
from tests.kit import commands
from tests.kit.calls import EACH_ESTIMATOR, assert_same, sound_table, sweep
from tests.kit.engines import connection, on_pandas
from tests.kit.reports import call, report_file, run_report

SMALL = {
    "a": ["p", "p", "p", "p", "q", "q", "q", None, None],
    "b": [1, 1, None, None, 2, 2, 1, 1, 1],
    "x": [1.0, 2, 4, 8, 3, 5, 9, 6, 7],
}
TABLE = sound_table(1, (48, 24, 72))
TABLE["h"] = np.arange(144) // 8 % 2


with_margins = pytest.mark.parametrize(
    "engine", ["pandas", "polars", "lazy", "arrow", "relation", "table_form", SPARK], indirect=True
)


@pytest.mark.parametrize(
    ("engine", "advice"),
    [("sql", "NAME_by"), ("expression", "NAME_by"), ("lazy_groups", "as by")],
    indirect=["engine"],
)
def test_what_cannot_add_rows_refuses(engine, advice):
    with pytest.raises((cisql.ArgumentError, duckdb.Error), match=advice):
        engine("mean", SMALL, "x", by="a", margins=True)


def by_hand(name, *args, **options):
    rows = []
    for count, by in enumerate([["g", "h"], ["g"], None]):
        found = on_pandas(name, pa.table(TABLE), *args, by=by, **options)
        rows += [{"g": None, "h": None, "rollup": count} | row for row in found]
    return sorted(rows, key=lambda row: [np.inf if row[key] is None else row[key] for key in "gh"])


@with_margins
def test_against_rollup(engine):
    # Source: DuckDB's own ROLLUP.
    expected = duckdb.from_arrow(pa.table(SMALL)).query(
        "t",
        "SELECT a, b, grouping(a) + grouping(b), avg(x), count(*) FROM t GROUP BY ROLLUP (a, b) "
        "ORDER BY grouping(a), a, grouping(b), b",
    )
    rows = engine("mean", SMALL, "x", by=["a", "b"], margins=True)
    assert list(rows[0])[:4] == ["a", "b", "rollup", "estimate"]
    found = [(r["a"], r["b"], r["rollup"], pytest.approx(r["estimate"]), r["n"]) for r in rows]
    assert found == expected.fetchall()


@pytest.mark.parametrize(
    ("name", "args", "options"),
    [
        ("mean", ["x"], {"cluster": "level"}),
        ("mean", ["x"], {"weights": "weight", "strata": "stratum"}),
        ("total", ["x"], {"weights": "weight", "strata": "stratum", "cluster": "batch"}),
        ("median", ["x"], {}),
        ("lift", ["x", "level", 0], {}),
        ("regression", ["x", ["y", "weight"]], {}),
        ("regression", ["x", "y"], {}),
    ],
)
@with_margins
def test_designs_and_contrasts(engine, name, args, options):
    found = engine(name, TABLE, *args, by=["g", "h"], margins=True, **options, adjust="sidak")
    assert_same(found, by_hand(name, *args, **options, adjust="sidak", family=6 + 3 + 1))


@sweep(EACH_ESTIMATOR, quick=EACH_ESTIMATOR[:1])
def test_every_estimator(example):
    found = on_pandas(
        example.name, pa.table(TABLE), *example.arguments, by=["g", "h"], margins=True, **example.options
    )
    assert_same(found, by_hand(example.name, *example.arguments, **example.options))


@pytest.mark.parametrize("design", [{"method": "t"}, {"weights": "weight", "strata": "stratum"}])
@pytest.mark.parametrize("engine", ["pandas", "lazy", "relation", "table_form"], indirect=True)
def test_false_discoveries_count_the_subtotals(engine, design):
    options = {"against": 1.0, **design}
    rows = engine("mean", TABLE, "x", by=["g", "h"], margins=True, adjust="fdr", **options)
    # Source: SciPy's Benjamini-Hochberg.
    rates = stats.false_discovery_control([row["p_value"] for row in by_hand("mean", "x", **options)])
    assert [row["p_value"] for row in rows] == pytest.approx(rates, rel=1e-5)
    assert [not row["lower"] <= 1 <= row["upper"] for row in rows] == list(rates <= 0.05)


def test_a_key_is_no_variable_and_keeps_its_name(table_engine):
    if table_engine.name != "lazy_groups":
        data = {"n": [1, 1, 2, 2], "rollup": [1, 1, 1, 1], "x": [1.0, 2, 3, 5], "y": [1.0, 3, 3, 4]}
        rows = table_engine("mean", data, by=["n", "rollup"], margins=True)
        assert [row["variable"] for row in rows] == ["x", "y"] * 5
        assert [(row["n"], row["ci_rollup"], row["ci_n"]) for row in rows[-3::2]] == [(2, 1, 2), (None, 2, 4)]


@with_margins
def test_no_rows_and_no_keys(engine):
    empty = pa.table(SMALL).slice(0, 0)
    [total] = engine("mean", empty, "x", by=["a", "b"], margins=True, adjust="sidak")
    assert (total["rollup"], total["n"], total["note"]) == (2, 0, "too_few")
    with pytest.raises((cisql.ArgumentError, duckdb.Error), match="needs a table and keys"):
        engine("mean", SMALL, "x", margins=True)


def test_key_types_are_kept():
    day = datetime.date(2026, 3, 1)
    frame = pd.DataFrame(
        {"c": pd.Categorical(list("zzaa"), ["z", "a"]), "i": 2**60 + 1, "t": pd.Timestamp(day)}
    )
    frame = frame.assign(b=True, x=[1.0, 2, 3, 5])
    keys = ["c", "i", "t", "b"]
    result = frame.ci.mean("x", by=keys, margins=True)
    assert list(result.dtypes[:4]) == [frame.c.dtype, "Int64", frame.t.dtype, "boolean"]
    assert (result.c[0], result.i[0]) == ("z", 2**60 + 1)
    polars = pl.from_pandas(frame).with_columns(pl.col("c").cast(pl.Enum(["z", "a"])))
    assert polars.ci.mean("x", by=keys, margins=True).dtypes[:4] == polars.dtypes[:4]
    arrow = pa.table(frame)
    assert cisql.mean(arrow, "x", by=keys, margins=True).schema.types[:4] == arrow.schema.types[:4]
    relation = connection().from_df(frame)
    assert cisql.mean(relation, "x", by=keys, margins=True).types[:4] == relation.types[:4]


def test_pandas_groups_keep_their_settings():
    frame = pd.DataFrame(SMALL).iloc[::-1]
    result = frame.groupby("a", sort=False)["x"].ci.mean(margins=True)
    assert (list(result.index[:2]), list(result.rollup), list(result.n)) == (["q", "p"], [0, 0, 1], [3, 4, 7])
    flat = frame.groupby(["a", "b"], as_index=False, dropna=False).ci.mean("x", margins=True)
    pd.testing.assert_frame_equal(flat, frame.ci.mean("x", by=["a", "b"], margins=True), check_dtype=False)


def test_streams():
    table = pa.table(SMALL)
    assert cisql.mean(table.to_reader(), "x", by="a", margins=True)["n"].to_pylist() == [4, 3, 2, 9]
    with duckdb.connect() as con, pytest.raises(cisql.ArgumentError, match="stream"):
        cisql.mean(con.from_arrow(table.to_reader()), "x", by="a", margins=True)


def test_a_server():
    with closing(sqlite3.connect(":memory:")) as con:
        pd.DataFrame(SMALL).to_sql("t", con)
        result = cisql.scan_sql("SELECT a, x FROM t", con).ci.mean("x", by="a", margins=True)
    assert (list(result.rollup), list(result.n)) == ([0, 0, 0, 1], [4, 3, 2, 9])


def test_subtotals_are_labelled(tmp_path):
    result = pd.DataFrame(SMALL).ci.mean("x", by="a", margins=True)
    assert list(cisql.table(result)["a"]) == ["p", "q", "(missing)", "(all)"]
    assert [each.get_text() for each in cisql.plot(result).axes[0].get_yticklabels()][2:] == [
        "(missing)",
        "(all)",
    ]
    pd.DataFrame(SMALL).to_csv(file := tmp_path / "small.csv", index=False)
    for kind in ("table", "cells"):
        lines = commands.cli("mean", file, "x", "--by", "a", "--margins", "--format", kind).out.splitlines()
        assert [line.split()[0] for line in lines[-2:]] == ["(missing)", "(all)"]


@pytest.mark.parametrize("estimator", ["mean", "tolerance"])
def test_a_report_checks_the_subtotals(tmp_path, estimator):
    section = {"estimator": estimator, "options": {"margins": True}, "within": [400, 505]}
    result = run_report(tmp_path, section)
    total = result.rows()[-1]
    assert (total["line"], total["rollup"], total["n"]) == (None, 1, 10)
    assert total["check"] == ("undecided" if estimator == "mean" else "fail")
    assert "(all)" in result.page.text
    assert "(missing)" not in result.page.text
    assert "single groups" in commands.refusal(
        2, *call(report_file(tmp_path, section | {"expected": ["good"]}))
    )
