import inspect
import re

import duckdb
import numpy as np
import pytest

import cisql
from cisql import core
from cisql.engines.sql.duckdb import _totals
from cisql.estimators._catalog import index_text
from cisql.estimators._index import INDEX_FILE
from cisql.sql import _macros
from cisql.sql._connection import macro_folder
from cisql.sql._requests import STATS_FORMS, stats_form
from tests.kit.calls import assert_same
from tests.kit.engines import as_rows
from tests.kit.support import bounds, close, only_row
from tests.sql.conftest import LOWER


def test_the_macros_match_the_declarations():
    shipped = {path.name: path.read_text(encoding="utf-8") for path in macro_folder().glob("*.sql")}
    del shipped["basics.sql"], shipped["table_basics.sql"]
    assert shipped == _macros.generate(), "run `make macros`"
    assert INDEX_FILE.read_text(encoding="utf-8") == index_text(), "run `make macros`"


def test_every_function_is_listed(con):
    listed = con.sql("SELECT name FROM ci_functions() WHERE description <> ''").fetchall()
    defined = con.sql("SELECT function_name FROM duckdb_functions() WHERE function_name ~ '^(list_)?ci_.*'")
    assert {*listed, ("ci_functions",)} == set(defined.fetchall())


def test_having_rollup_and_columns(con):
    everything = as_rows(con.sql("SELECT g, unnest(ci_mean(x)) FROM t GROUP BY ROLLUP (g) ORDER BY g"))
    assert [row["n"] for row in everything] == [30, 30, 30, 90]
    cut = sorted(row["lower"] for row in everything[:3])[1]
    assert (
        len(con.execute("SELECT g FROM t GROUP BY g HAVING ci_mean(x).lower < ?", [cut - 1e-9]).fetchall())
        == 1
    )
    assert len(only_row(con, "SELECT ci_mean(COLUMNS('^[xy]$')) FROM t")) == 2


def test_a_window_counts_the_family(con):
    query = "SELECT ci_mean(x, adjust := 'sidak', family := {}).upper FROM t GROUP BY g ORDER BY g"
    assert con.sql(query.format("count(*) OVER ()")).fetchall() == con.sql(query.format(3)).fetchall()
    with pytest.raises(duckdb.Error, match="adjust needs family"):
        con.sql(query.format("NULL")).fetchall()


def test_rolling_from_stats(con):
    query = """SELECT ci_mean_from_stats(count(x) OVER w, avg(x) OVER w, stddev(x) OVER w)
               FROM (VALUES (1), (2), (6), (7)) AS t(x)
               WINDOW w AS (ORDER BY x ROWS 2 PRECEDING) ORDER BY x"""
    rows = [row for (row,) in con.sql(query).fetchall()]
    assert (rows[0]["note"], rows[2]["lower"], rows[3]["lower"]) == ("too_few", LOWER, close(-1.572410608))


def test_an_option_may_differ_between_rows(con):
    query = "SELECT ci_mean_from_stats(9, 0, 3, confidence := c).upper FROM unnest([0.99, 0.9, 0.99]) t(c)"
    assert [upper for (upper,) in con.sql(query).fetchall()] == [
        core.mean_from_stats(9, 0, 3, confidence=c).upper for c in (0.99, 0.9, 0.99)
    ]


@pytest.mark.parametrize(
    ("call", "aggregates"),
    [
        ("ci_tolerance(x, method := 'normal')", 3),
        ("ci_mean(x, method := 't')", 3),
        ("ci_tolerance(x, method := 'boxcox', power := 0.5)", 2),
        ("ci_mean(x, cluster := f)", 1),
        ("ci_median(x)", 1),
        ("ci_capability(x, lsl := 1, usl := 2, method := 'bissell')", 3),
        ("ci_capability(x, usl := y, method := 'bissell')", 5),
        ("ci_out_of_spec(x, lsl := 1, usl := 2)", 3),
        ("ci_out_of_spec(x, usl := y)", 6),
        pytest.param("ci_mean(x)", 3, marks=pytest.mark.skipif(_totals.FORM != "struct", reason="DuckDB 1")),
        ("ci_proportion(h)", 2),
        ("ci_rate(h, exposure := x, method := 'exact')", 3),
    ],
)
def test_only_the_chosen_summary_is_computed(con, call, aggregates):
    [(_, plan)] = con.execute(f"EXPLAIN (FORMAT json) SELECT {call} FROM t GROUP BY g").fetchall()
    [listed] = re.findall(r'"Aggregates": (\[.*?\]|"[^\n]*")', plan, re.DOTALL)
    assert listed.count("#") == aggregates
    assert ("list(" in listed) == ("cluster" in call or "median" in call)


@pytest.mark.parametrize(
    "call", ["ci_mean(x)", "ci_mean_ratio(x, h, 0, 1)", "ci_paired_ratio(x, nullif(f, 0))"]
)
def test_an_unknown_release_gets_ordinary_aggregates(con, monkeypatch, call):
    query = f"SELECT unnest({call}) FROM t GROUP BY i % 4 = 0, i = 0 ORDER BY count(*)"
    expected = as_rows(con.sql(query)), as_rows(cisql.mean(con.table("t"), "x"))
    monkeypatch.setattr(_totals, "FORM", None)
    plain = cisql.register(con.cursor())
    assert_same(as_rows(plain.sql(query)), expected[0])
    assert_same(as_rows(cisql.mean(plain.table("t"), "x")), expected[1])


ONE = "count(x), avg(x), stddev(x)"
TWO = ", ".join(f"{name}(x) FILTER (h = {level})" for level in (0, 1) for name in ("count", "avg", "stddev"))
COUNTS = ", ".join(f"count_if(x > 2 AND h = {level}), count_if(h = {level})" for level in (0, 1))
FORMS = {
    **dict.fromkeys(["mean", "variance", "std", "prediction", "tolerance", "effect_size"], ("x", ONE)),
    **dict.fromkeys(["quantile", "median"], ("x, method := 'normal'", ONE)),
    **dict.fromkeys(
        ["mean_diff", "mean_ratio", "variance_ratio", "std_ratio", "cohens_d"], ("x, h, 0, 1", TWO)
    ),
    **dict.fromkeys(["proportion_diff", "proportion_ratio"], ("x > 2, h, 0, 1", COUNTS)),
    "capability": ("x, usl := 9", f"{ONE}, NULL, 9"),
    "out_of_spec": ("x, lsl := 1, method := 'normal'", f"{ONE}, 1"),
    "agreement": ("x, y", "count(x), avg(x - y), stddev(x - y)"),
    "proportion": ("x > 2", "count_if(x > 2), count(x)"),
    "rate": ("f, exposure := x", "sum(f), sum(x)"),
    "paired_diff": ("x, y", "count(x), avg(x - y), stddev(x - y)"),
    "paired_ratio": ("x, y", f"{ONE}, avg(y), stddev(y), corr(x, y)"),
    "paired_variance_ratio": ("x, y", "count(x), stddev(x), stddev(y), corr(x, y)"),
    "correlation": ("x, y", "count(x), corr(x, y)"),
    "chi2_effect": ("f, 2", "sum((f - 2) ** 2 / 2), count(f) - 1, sum(f)"),
}


@pytest.mark.parametrize("name", FORMS)
def test_from_stats_agrees_with_the_rows(con, name):
    columns, figures = FORMS[name]
    [given] = only_row(con, f"SELECT ci_{name}_from_stats({figures}) FROM t")
    named = "" if "method" in columns else f", method := '{given['method']}'"
    [rows] = only_row(con, f"SELECT ci_{name}({columns}{named}) FROM t")
    in_python = getattr(core, f"{name}_from_stats")(*only_row(con, f"SELECT {figures} FROM t"))
    assert bounds(given) == close(bounds(rows))
    assert [in_python.lower, in_python.upper] == close(bounds(rows))


@pytest.mark.parametrize("name", ["simultaneous", "variance_component", "icc", "anova_effect"])
def test_one_row_per_level_agrees_with_the_rows(con, name):
    levels = "SELECT g, f, count(*) AS n, avg(x + f) AS mean, stddev(x + f) AS std FROM t GROUP BY g, f, h"
    query = "SELECT g, unnest({}, recursive := true) FROM {} GROUP BY g ORDER BY ALL"
    given = as_rows(con.sql(query.format(f"ci_{name}_from_levels(f, n, mean, std)", f"({levels})")))
    method = given[0]["method"]
    rows = as_rows(con.sql(query.format(f"ci_{name}(x + f, f, method := '{method}')", "t")))
    assert [bounds(row) for row in given] == [close(bounds(row)) for row in rows]


@pytest.mark.parametrize("name", [name for name in STATS_FORMS if "level" not in stats_form(name).figures])
def test_missing_or_impossible_figures_get_a_note(con, name):
    for figure, notes in [("NULL", {"too_few"}), ("-2", {"out_of_range"}), ("'inf'::DOUBLE", {"infinite"})]:
        [row] = only_row(con, f"SELECT ci_{name}({', '.join([figure] * len(stats_form(name).figures))})")
        assert (*bounds(row), row["note"] in notes) == (None, None, True)
    assert inspect.signature(getattr(core, name)).return_annotation is core.Intervals


def test_pooling_stored_summaries(con):
    # Source: DuckDB's and NumPy's own aggregates of all the rows.
    days = """SELECT count(x) AS n, avg(x + 1e6) AS mean, stddev(x) AS std FROM t GROUP BY least(i, 3)
              UNION ALL SELECT 0, NULL, NULL"""
    [pooled] = only_row(con, f"SELECT ci_pool(n, mean, std) FROM ({days})")
    assert list(pooled.values()) == close(
        list(only_row(con, "SELECT count(x), avg(x + 1e6), stddev(x) FROM t"))
    )
    pooled = core.pool([2, 1, 0], [1.5, 6, np.nan], [np.sqrt(0.5), np.nan, np.nan])
    assert core.mean_from_stats(pooled.n, pooled.mean, pooled.std).lower == LOWER
    assert np.isnan(core.pool([2, 2], [1, 2], [1, np.nan]).std)
