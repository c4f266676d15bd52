"""Slips in a SQL call, and arguments of every kind."""

import datetime as dt
import re

import duckdb
import pytest

import cisql
from tests.kit.support import bounds, close, only_row
from tests.sql.conftest import LOWER

A = "(VALUES (1), (2), (6)) AS t(x)"
WINDOWS = pytest.mark.skipif(duckdb.__version__ < "2", reason="a macro takes OVER from DuckDB 2.0 on")


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        ("ci_mean(x, 0.9)", "ci_mean(x, confidence := 0.9)"),
        ("ci_mean(x, 95, side := 'lower')", "ci_mean(x, confidence := 0.9)"),
        ("ci_mean(x, NULL, 0.9, 'lower', 'sqrt')", "ci_mean(x, confidence := 0.9)"),
        ("ci_mean(x, 'hall')", "Those of ci_mean are sigma,"),
        ("ci_mean(x, g)", "ci_mean(x, confidence := 0.9)"),
        ("ci_proportion(h, 0.99)", "ci_proportion(x, confidence := 0.99)"),
        ("ci_quantile(x, 0.9, 0.8)", "ci_quantile(x, q := 0.9) or ci_quantile(x, confidence := 0.9)"),
        ("ci_tolerance(x, 0.99)", "ci_tolerance(x, coverage := 0.99) or"),
        ("ci_mean_diff(x, h, 0, 1, 0.9)", "ci_mean_diff(x, factor, a, b, confidence := 0.9)"),
        ("ci_rate(f, x)", "Those of ci_rate are exposure,"),
        ("ci_capability(x, 1, 9)", "Those of ci_capability are lsl, usl,"),
        ("ci_diagnose(x, 'std')", "Those of ci_diagnose are estimator,"),
        ("list_ci_rate(list(f), list(x))", "list_ci_rate(x, confidence := 0.9)"),
        ("ci_mean_from_stats(count(x), avg(x), stddev(x), 0.8)", "(n, mean, std, confidence := 0.8)"),
        ("ci_sample_size_mean_diff(1, 0.5, 0.9)", "Those of ci_sample_size_mean_diff are power,"),
    ],
)
def test_an_option_by_position_is_refused(con, call, advice):
    with pytest.raises(duckdb.Error, match=f"Options go by name.*{re.escape(advice)}"):
        con.sql(f"SELECT {call} FROM t").fetchall()


def test_every_function_guards_its_options(con):
    query = """SELECT name FROM ci_functions() JOIN duckdb_functions() ON name = function_name
               WHERE '_options' NOT IN parameters ORDER BY name"""
    assert con.sql(query).fetchall() == [("ci_format",), ("ci_pool",)]


def test_figures_that_have_a_default_still_go_by_position(con):
    placed, named = only_row(con, "SELECT ci_rate_from_stats(3, 40), ci_rate_from_stats(3, exposure := 40)")
    assert placed == named
    assert placed["estimate"] == close(3 / 40)


@pytest.mark.parametrize(
    "call", ["ci_tolerance(x)", "ci_std(x)", "ci_mean(x)", "ci_median(x, method := 'normal')"]
)
def test_a_window_is_never_ignored(con, call):
    with pytest.raises(duckdb.Error, match="aggregate function"):
        con.sql(f"SELECT {call} OVER () FROM t GROUP BY g, x").fetchall()


@WINDOWS
@pytest.mark.parametrize(
    "call",
    [
        "ci_bootstrap(x, n_resamples := 99)",
        "ci_bootstrap(x, n_resamples := 99, freq := f)",
        "ci_icc(x + f, f)",
        "ci_simultaneous(x, f)",
        "ci_survival_mean(x, h)",
        "ci_icc_from_levels(f, 2, x, y)",
    ],
)
def test_a_function_that_only_collects_rows_takes_a_window(con, call):
    query = """SELECT DISTINCT g, n, round(upper, 9)
               FROM (SELECT g, unnest({}, recursive := true) FROM t {}) ORDER BY ALL"""
    windowed = con.sql(query.format(f"{call} OVER (PARTITION BY g)", "")).fetchall()
    assert windowed == con.sql(query.format(call, "GROUP BY g")).fetchall()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("ci_mle(x, cluster := f)", "mle cannot honour cluster: .* First reduce .* bootstrap"),
        ("ci_icc(x, f, weights := y)", "icc cannot honour weights: .* If they count"),
        ("ci_tolerance(x, sequential := 50)", "tolerance cannot honour sequential"),
        ("list_ci_mle(list(x), serial := list(f))", "mle cannot honour serial"),
        ("ci_mean(x, cluster := misspelt)", "misspelt"),
        ("ci_icc(x, f, freq := misspelt)", "misspelt"),
        ("ci_mean(misspelt)", "misspelt"),
        ("ci_mean(x, weights := 'y')", "weights must hold numbers"),
        ("ci_mean(x, confidence := INTERVAL 1 SECOND)", "confidence must be"),
    ],
)
def test_an_argument_is_never_ignored(con, call, message):
    with pytest.raises(duckdb.Error, match=message):
        con.sql(f"SELECT {call} FROM t").fetchall()


def test_the_method_may_depend_on_the_group(con):
    query = "SELECT ci_mean(x, method := {}) FROM t GROUP BY i < 20 ORDER BY count(*)"
    chosen = con.sql(query.format("CASE WHEN count(*) < 30 THEN 'hall' ELSE 'lognormal' END")).fetchall()
    small, large = (con.sql(query.format(repr(method))).fetchall() for method in ("hall", "lognormal"))
    assert chosen == [small[0], large[1]]


def test_parameters_of_a_prepared_statement(con):
    query = "SELECT ci_mean(x * {}, method := {}, freq := {}) FROM t"
    for values in [(2, "'sqrt'", 3), (2, "NULL", "NULL")]:
        expected = only_row(con, query.format(*values))
        con.execute("PREPARE p AS " + query.format("$1", "$2", "$3"))
        assert con.execute("EXECUTE p({}, {}, {})".format(*values)).fetchall() == [expected]
    assert con.execute(query.format(*"???"), [2, None, None]).fetchall() == [expected]


def test_a_column_of_an_outer_query(con):
    query = f"SELECT (SELECT ci_mean(x, freq := size).n FROM {A}) FROM (VALUES (10)) AS sizes(size)"
    assert only_row(con, query) == (30,)


@pytest.mark.parametrize(
    "duration", ["1 minute", "-1 day 3 hours 0.25 seconds", "-2 years -5 months", "0 days"]
)
def test_an_interval_counts_in_seconds(con, duration):
    # Source: DuckDB's epoch().
    query = "SELECT ci_std(x, mu := {0}), ci_rate(x, exposure := {0} * -1, freq := 2) FROM " + A
    value = f"INTERVAL '{duration}'"
    assert only_row(con, query.format(value)) == only_row(con, query.format(f"epoch({value})"))


@pytest.mark.parametrize(
    ("kind", "first", "second", "control"),
    [
        ("TIMESTAMP", "2026-03-01 00:00", "2026-03-01 08:00", "TIMESTAMP '2026-03-01'"),
        (
            "TIMESTAMPTZ",
            "2026-03-01 00:00:00+02",
            "2026-03-01 08:00:00+02",
            "TIMESTAMPTZ '2026-02-28 22:00:00Z'",
        ),
        ("INTERVAL", "1 minute", "2 days", "INTERVAL 60 SECOND"),
        ("INTERVAL", "2 days", "1 minute", "INTERVAL 2 DAY"),
        ("FLOAT", "0.1", "0.2", "0.1"),
        ("FLOAT", "0.1", "0.2", "0.1::DOUBLE"),
        ("FLOAT", "0.1", "0.2", "0.1::FLOAT"),
        ("VARCHAR COLLATE NOCASE", "a", "A", "'a'"),
    ],
)
def test_levels_of_any_type(con, kind, first, second, control):
    rows = [
        f"({x}, '{level}')" for level, values in [(first, (1, 2, 6)), (second, (2, 6, 7))] for x in values
    ]
    con.execute(f"CREATE OR REPLACE TABLE u (x INT, f {kind}); INSERT INTO u VALUES {', '.join(rows)}")
    both = f"'{second}'::{kind.split()[0]}, {control}"
    calls = f"""ci_simultaneous(x, f, compare := 'control', control := {control})[1],
                ci_mean_diff(x, f, {both}), ci_mean_diff(x, f, {both}, freq := 1),
                list_ci_mean_diff(list(x), list(f), {both})"""
    assert [(row["estimate"], row["n"]) for row in only_row(con, f"SELECT {calls} FROM u")] == [
        (close(2), 6)
    ] * 4


@pytest.mark.parametrize("kind", ["DATE", "TIMESTAMP", "TIMESTAMPTZ"])
def test_dates_keep_their_type_in_any_time_zone(con, kind):
    days = f"(SELECT (DATE '2026-01-01' + i::INT)::{kind} AS day, i FROM range(9) r(i))"
    query = f"""SELECT typeof(ci_mean(day, cluster := i).lower) = typeof(min(day)),
                       ci_median(day).lower = list_sort(list(day))[2],
                       ci_quantile(day, q := 0.5).estimate = ci_mean(day).estimate FROM {days}"""
    try:
        assert only_row(con.execute("SET TimeZone = 'Asia/Tokyo'"), query) == (True, True, True)
    finally:
        con.execute("RESET TimeZone")


def test_dates_that_have_no_interval(con):
    days = "FROM unnest(['2026-03-01', '2026-03-02', 'infinity']::DATE[]) t(x)"
    assert only_row(con, f"SELECT ci_mean(x).note, ci_median(x).estimate {days}") == (
        "infinite",
        dt.date(2026, 3, 2),
    )
    with pytest.raises(duckdb.Error, match="by methods that need no zero"):
        con.sql(f"SELECT ci_mean(x, method := 'lognormal') {days}").fetchall()


@pytest.mark.parametrize("x", ["x", "x::VARCHAR", "x::DECIMAL(9, 2)", "x::HUGEINT", "to_seconds(x)"])
def test_other_values_have_bounds_that_are_doubles(con, x):
    assert only_row(con, f"SELECT ci_mean({x}).lower, typeof(ci_mean(NULL).lower) FROM {A}") == (
        LOWER,
        "DOUBLE",
    )


def test_booleans_under_lossless_conversion():
    con = cisql.connect(config={"arrow_lossless_conversion": True, "produce_arrow_string_view": True})
    rows = "(VALUES (1, false), (2, false), (6, false), (2, true), (6, true), (7, true)) t(x, k)"
    query = f"SELECT ci_simultaneous(x, k)[1].estimate, ci_mean(x, freq := k).estimate FROM {rows}"
    if duckdb.__version__.startswith("1.4."):
        with pytest.raises(duckdb.Error, match="Cast them to INTEGER"):
            con.sql(query).fetchall()
    else:
        assert only_row(con, query) == close((2, 5))


def test_a_long_run_of_large_values(con):
    # Source: half of the values are 1e9 - 1 and half are 1e9 + 1, and scipy.stats.t.ppf(0.975, 2e6 - 1).
    rows = "(SELECT 1e9 + CASE WHEN i < 1000000 THEN -1 ELSE 1 END AS x FROM range(2000000) r(i))"
    [row] = only_row(con, f"SELECT ci_mean(x) FROM {rows}")
    error = (2e6 - 1) ** -0.5
    assert [(end - 1e9) / error for end in bounds(row)] == pytest.approx([-1.959965, 1.959965], abs=0.001)


@pytest.mark.parametrize(
    ("on_rows", "on_clusters"),
    [
        ("ci_mean(x, cluster := day)", "ci_mean(mean, cluster := day, freq := n)"),
        ("ci_mean(x, serial := day)", "ci_mean(mean, serial := day, freq := n)"),
        (
            "ci_mean_diff(x, h, 0, 1, cluster := day)",
            "ci_mean_diff(mean, h, 0, 1, cluster := day, freq := n)",
        ),
        ("ci_proportion(x > 2, cluster := day)", "ci_proportion(hits, trials := n, cluster := day)"),
        (  # the default also weighs how many rows a cluster has, which a sum of hours does not tell
            "ci_rate(f, exposure := y, cluster := day, method := 'hall')",
            "ci_rate(events, exposure := hours, cluster := day, method := 'hall')",
        ),
    ],
)
def test_one_row_for_each_cluster(con, on_rows, on_clusters):
    rows = "(SELECT *, sqrt(3 * i)::INT AS day FROM t)"
    clusters = f"""(SELECT day, {"h," * ("diff" in on_rows)} count(x) AS n, avg(x) AS mean,
                           count_if(x > 2) AS hits, sum(f) AS events, sum(y) AS hours
                    FROM {rows} GROUP BY ALL)"""
    [expected] = only_row(con, f"SELECT {on_rows} FROM {rows}")
    [found] = only_row(con, f"SELECT {on_clusters} FROM {clusters}")
    assert [found["estimate"], *bounds(found)] == close([expected["estimate"], *bounds(expected)])
    assert found["method"] == expected["method"]
