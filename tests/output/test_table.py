"""Cells and wide tables. The expected texts were written by hand, from the rules in the manual."""

import datetime
import math
from html import unescape

import duckdb
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from markdown_it import MarkdownIt

import cisql
from tests.kit.engines import connection

INF, DAY, TIME = math.inf, datetime.date, datetime.datetime
CELLS = [
    ((12.149, 10.86, 13.44), {}, "12.1 [10.9, 13.4]"),
    ((299852.4, 299836.7, 299868.1), {}, "299,852 [299,837, 299,868]"),
    ((1234567.0, 1212345.0, 1256789.0), {}, "1,235,000 [1,212,000, 1,257,000]"),
    ((1.26, 0.04, 2.48), {}, "1.3 [0.04, 2.5]"),
    ((-1e-17, -1.24, 1.24), {}, "0.0 [-1.2, 1.2]"),
    ((2.5e-9, 1.21e-9, 3.79e-9), {}, "2.5e-09 [1.2e-09, 3.8e-09]"),
    ((0.0268, 0.0217, 0.0353), {"method": "wilson+dispersion"}, "2.7% [2.2%, 3.5%]"),
    ((0.0268, 0.0241, 1.0), {"method": "wilson"}, "2.68% [2.41%, 100.00%]"),
    ((12.149, 10.86, INF), {}, "12.1 [10.9, ∞)"),
    ((12.149, -INF, INF), {"note": "unbounded"}, "12.1 (-∞, ∞) (unbounded)"),
    (
        (4.0, -INF, INF),
        {"gap_lower": -3.0, "gap_upper": 2.0, "note": "gap"},
        "4.0 (-∞, -3.0] or [2.0, ∞) (gap)",
    ),
    ((12.149, None, None), {"note": "too_few"}, "12.1 (too_few)"),
    ((None, None, None), {"note": "too_few"}, "(too_few)"),
    ((0.0, 0.0, 0.0), {"note": "constant"}, "0 [0, 0] (constant)"),
    ((1234.5, 1234.5, 1234.5), {"note": "constant"}, "1234.5 [1234.5, 1234.5] (constant)"),
    ((DAY(2026, 3, 11), DAY(2026, 3, 6), None), {}, "2026-03-11 [2026-03-06, ∞)"),
    (
        (TIME(2026, 3, 1, 12, 0, 40), TIME(2026, 3, 1, 11, 30), TIME(2026, 3, 1, 12, 31, 20)),
        {},
        "2026-03-01 12:01 [11:30, 12:31]",
    ),
]
TRIPS = pd.DataFrame({"line": ["A"] * 50 + ["B"] * 50, "delay": range(100)}).eval("late = delay > 40")


@pytest.mark.parametrize(("values", "more", "text"), CELLS)
def test_a_cell_is_the_same_in_python_and_sql(values, more, text):
    result = pa.Table.from_pylist([dict(zip(["estimate", "lower", "upper"], values, strict=True)) | more])
    assert cisql.table(result).to_dict("list") == {"estimate": [text]}
    assert connection().from_arrow(result).query(
        "cells", "SELECT ci_format(cells) FROM cells"
    ).fetchall() == [(text,)]


def test_sql():
    con = connection()
    con.register("trips", TRIPS)
    expected = [(each,) for each in cisql.table(TRIPS.ci.proportion("late", by="line")).estimate]
    for query in (
        "SELECT ci_format(ci_proportion(late)) FROM trips GROUP BY line ORDER BY line",
        "SELECT ci_format(t) FROM ci_proportion_by('trips', late, ['line']) t",
    ):
        assert con.sql(query).fetchall() == expected
    plain = (
        "SELECT ci_format(ci_proportion(late), percent := false), ci_format(NULL) FROM trips WHERE line = 'A'"
    )
    assert con.sql(plain).fetchall() == [("0.18 [0.10, 0.31]", None)]
    with pytest.raises(duckdb.Error, match="takes a struct"):
        con.sql("SELECT ci_format(1)").fetchall()


def test_results_of_any_engines_are_matched_by_key():
    wide = cisql.table(
        {
            "a": TRIPS.groupby("line").ci.mean("delay", method="t", against=20),
            "b": pl.from_pandas(TRIPS).lazy().ci.mean(["delay"], by="line").reverse(),
            "c": cisql.proportion(duckdb.from_df(TRIPS[:50]), "late", by="line", margins=True),
        }
    )
    assert wide.to_dict("list") == {
        "line": ["A", "B", "(all)"],
        "a": ["24.5 [20.4, 28.6]", "74.5 [70.4, 78.6]", ""],
        "a p_value": ["0.034", "<0.001", ""],  # SciPy's ttest_1samp gives 0.0339
        "b delay": ["24.5 [20.4, 28.6]", "74.5 [70.4, 78.6]", ""],
        "c": ["18% [10%, 31%]", "", "18% [10%, 31%]"],
    }


def test_percent_and_contrasts():
    lift = TRIPS.ci.lift("delay", "line", "A")
    wide = cisql.table({"lift": lift, "plain": lift}, percent=["lift"])
    assert list(wide) == ["contrast", "lift", "plain"]
    assert (wide.lift[0].split()[0], wide.plain[0].split()[0]) == ("200%", "2.0")


def test_refusals():
    by_line = TRIPS.ci.mean("delay", by="line")
    for results, options, words in [
        ({}, {}, "at least one"),
        ({"a": TRIPS}, {}, "'a' must have the columns"),
        ({"a": by_line, "b": TRIPS.ci.mean("delay")}, {}, "same keys"),
        ({"a": by_line}, {"percent": ["b"]}, "no result"),
        ([1], {}, "must be a pandas"),
    ]:
        with pytest.raises(cisql.ArgumentError, match=words):
            cisql.table(results, **options)


def test_text_stays_text(tmp_path):
    keys = ["=1+1", "#N/A", "<b>x</b>", "[a](b)", "a|b", "2*3*4", "&amp;", "<5", "-3", "a_b"]
    frame = pd.DataFrame({"=key": keys * 2, "x": range(20)})
    wide = cisql.table({"=x": frame.groupby("=key", sort=False).ci.mean("x")})
    shown = wide.iloc[:, 0].tolist()
    assert [
        each.replace("\u2060", "").replace("\u2223", "|").replace("\u2217", "*") for each in shown
    ] == keys
    assert shown[-3:] == keys[-3:]
    wide.to_excel(file := tmp_path / "wide.xlsx", index=False, engine="openpyxl")
    assert {cell.data_type for row in openpyxl.load_workbook(file).active for cell in row} == {"s"}
    for text in shown:
        page = MarkdownIt().enable("table").render(f"| key |\n|---|\n| {text} |")
        inside = page.split("<td>")[1].split("</td>")[0]
        assert ("<" in inside, unescape(inside)) == (False, text)
