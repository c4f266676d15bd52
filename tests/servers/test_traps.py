"""Where a server's own arithmetic, types or collations would give another answer than pandas."""

import datetime
import sqlite3
from contextlib import closing
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import cisql
from cisql.engines.sql.servers._queries import Queries
from tests.kit.calls import assert_same
from tests.kit.engines import on_pandas
from tests.kit.mariadb_server import MYSQLD
from tests.kit.support import bounds, close, groups
from tests.servers.databases import NAMES, records

service = pytest.mark.service
NAN, INF = float("nan"), float("inf")
OF_1_2_6 = [-3.572410608, 9.572410608]  # Source: scipy.stats.t on the values 1, 2 and 6.
PATHS = pytest.mark.parametrize("name", ["mean", "median", "bootstrap"])  # totals, ranks and values


def typed(names, cases):
    """The last of each case is a type, by the servers that have it."""
    each = [
        pytest.param(*values, kind, server, marks=[service] * (server != "sqlite"))
        for *values, types in cases
        for server, kind in types.items()
        if server in NAMES
    ]
    return pytest.mark.parametrize((*names, "kind", "database"), each, indirect=["database"])


@typed(
    ("values", "unit"),
    [
        (
            "(20), (40), (120)",
            20,
            {"mariadb": "TINYINT", "clickhouse": "Int8", "postgres": "SMALLINT", "trino": "TINYINT"},
        ),
        (
            f"({2**60}), ({2**61}), ({6 * 2**60})",  # their sum overflows
            2**60,
            {
                "sqlite": "INTEGER",
                "postgres": "BIGINT",
                "mariadb": "BIGINT",
                "clickhouse": "Int64",
                "trino": "BIGINT",
            },
        ),
        (
            f"({2**61}), ({2**62}), ({6 * 2**61})",
            2**61,
            {"mariadb": "BIGINT UNSIGNED", "clickhouse": "UInt64"},
        ),
        (
            "(0.000001), (0.000002), (0.000006)",  # their variance has more decimals than the type
            1e-6,
            dict.fromkeys(NAMES, "DECIMAL(9, 6)"),
        ),
        ("(0.01), (0.02), (0.06)", 0.01, {"mariadb": "DOUBLE(5, 2)"}),
        ("(1), (2), (6), ('NaN')", 1, {"postgres": "NUMERIC"}),
        ("(1), (2), (6), ('NaN')", 1, {"postgres": "REAL", "clickhouse": "Float32"}),
        ("(1), (2), (6), (nan())", 1, {"trino": "REAL"}),
        ("(1), (2), (6)", 1, {"mariadb": "BIT(4)", "clickhouse": "Int128"}),
        ("('00:01:00'), ('00:02:00'), ('00:06:00')", 60, {"postgres": "INTERVAL", "mariadb": "TIME"}),
        ("('00:00:00.25'), ('00:00:00.5'), ('00:00:01.5')", 0.25, {"mariadb": "TIME(3)"}),
        ("(1), (2), (6)", 1, {"clickhouse": "SimpleAggregateFunction(sum, Float64)", "postgres": "MONEY"}),
        ("(1), (2), (6)", 1, {"clickhouse": "SimpleAggregateFunction(max, Nullable(Int8))"}),
    ],
)
def test_what_counts_as_a_number(database, values, unit, kind):
    [row] = database("mean", database.create(f"x {kind}", values), "x")
    assert (bounds(row), row["n"]) == (close(np.multiply(OF_1_2_6, float(unit))), 3)


def test_whole_numbers_are_not_divided_as_such(database):
    data = pa.table({"x": [1, 2, 2, 7], "y": [3, 3, 4, 2], "hit": [True, False, False, None]})
    for call in [("mean", "x"), ("variance", "x"), ("chi2_effect", "x", "y"), ("proportion", "hit")]:
        assert_same(database(call[0], data, *call[1:]), on_pandas(call[0], data, *call[1:]), rel=1e-12)


def test_odd_groups_stop_nothing(database):
    data = groups(a=[0.1] * 50, b=[7, None], c=[1, 2, 6, NAN], d=[None], e=[1, INF], f=[1e300, -1e300, 1])
    data = pa.table({k: v + groups(h=[1e-300, 3e-300], i=[1e-170, 0, -1e-170])[k] for k, v in data.items()})
    notes = [row["note"] for row in database("mean", data, "x", by="g")]
    infinite = "too_few" if database.name == "mariadb" else "infinite"  # which it cannot store
    assert notes == ["constant", "too_few", None, "too_few", infinite, *["out_of_range"] * 3]


@pytest.mark.parametrize(
    "values",
    [[1e300, -1e300, 1], [1e-170, 0, -1e-170], [1e-200, 2e-200], [1e130, 2e130], [0, 0], [0, 5e-324, 1]],
)
def test_extreme_values_on_their_own(database, values):
    kind = "NUMERIC" if database.name == "postgres" else "DOUBLE"
    table = database.create(f"x {kind}", ", ".join(f"({value})" for value in values))
    data = pa.table({"x": np.array(values, float)})
    for source in (table, data):
        assert_same(database("mean", source, "x"), on_pandas("mean", data, "x"))


@pytest.mark.parametrize("power", [-40, 0, 1e-9, 75])
def test_a_power_that_overflows(database, power):
    data = pa.table(groups(a=[0.9, 1.0, 1.1, 1.05], b=[1e9, 2e9, 3e9], c=[1e-9, 2e-9, 3e-9], d=[-1, 2, 3]))
    options = {"by": "g", "method": "boxcox", "power": power}
    assert_same(database("prediction", data, "x", **options), on_pandas("prediction", data, "x", **options))


@pytest.mark.parametrize("offset", [0, 3e3, 1e7, 1e9])
def test_many_rows_at_an_offset(database, offset):
    noise, index = np.random.default_rng(3).normal(size=(2, 6000)), np.arange(6000)
    # One group stays near 0, which a shift that all groups share would cost its digits.
    x, y = np.where(index % 3, noise + offset, noise * 1e-6)
    data = pa.table({"g": index % 3, "x": x, "y": y, "batch": index // 600})
    for name, columns, options in [
        ("std", "x", {}),
        ("correlation", "xy", {}),
        ("mean", "x", {"cluster": "batch"}),
    ]:
        found, expected = (run(name, data, *columns, by="g", **options) for run in (database, on_pandas))
        widths = [[row["upper"] - row["lower"] for row in rows] for rows in (found, expected)]
        assert_same(found, expected, rel=1e-9)
        assert widths[0] == close(widths[1], 1e-9 if offset < 1e7 else 1e-6 * offset / 1e7)


@service
@pytest.mark.parametrize(("name", "columns"), [("std", "x"), ("correlation", "xy")])
def test_an_offset_that_the_groups_share_takes_no_sort(postgres, monkeypatch, name, columns):
    monkeypatch.delattr(Queries, "guarded")
    noise, g = np.random.default_rng(3).lognormal(size=(2, 6000)), np.arange(6000) % 3
    data = pa.table({"g": g, "x": noise[0] + 3000 + g, "y": noise.sum(axis=0) - 500})
    found, expected = (run(name, data, *columns, by="g") for run in (postgres, on_pandas))
    assert_same(found, expected, rel=1e-9)


@service
@pytest.mark.parametrize(("offset", "scale"), [(0, 1), (3000, 1), (0, 1e-60), (0, 1e45), (0, 1e73)])
def test_the_shape_of_decimals(postgres, offset, scale):
    x = offset + scale * np.round(np.random.default_rng(3).lognormal(size=300), 3)
    rows = ", ".join(f"({value})" for value in [*x, "NULL", "'NaN'::numeric"])
    scan = cisql.scan_sql(f"SELECT x FROM (VALUES {rows}) AS t(x)", postgres.con)
    assert_same(records(scan.ci.std("x")), on_pandas("std", pa.table({"x": x}), "x"), rel=1e-9)


@PATHS
def test_text_is_compared_exactly_whatever_the_collation(database, name):
    if database.name == "postgres":
        database.execute(
            "CREATE COLLATION IF NOT EXISTS blind "
            "(provider = icu, locale = 'und-u-ks-level1-ka-shifted', deterministic = false)"
        )
    kinds = {
        "sqlite": ["TEXT COLLATE NOCASE", "TEXT COLLATE RTRIM"],
        "postgres": ["TEXT COLLATE blind"],
        "mariadb": ["VARCHAR(9)", "VARCHAR(9) CHARACTER SET latin1", "TEXT COLLATE utf8mb4_bin"],
        "clickhouse": ["LowCardinality(String)"],
        "trino": ["VARCHAR(9)"],
    }
    labels = ["", " ", "007", "7", "A", "a", "a ", "ä"]
    rows = ", ".join(f"('{label}', {10 * i + step})" for i, label in enumerate(labels) for step in (0, 1, 2))
    for kind in kinds[database.name]:
        table = database.create(f"g {kind}, x INTEGER", rows)
        found = database(name, table, "x", by="g")
        assert [(row["g"], row["estimate"]) for row in found] == [
            (g, 10 * i + 1) for i, g in enumerate(labels)
        ]
        assert database("mean_diff", table, "x", "g", "a ", "A")[0]["estimate"] == 20


@PATHS
def test_long_keys_that_differ_only_at_the_end(database, name):
    labels = ["k" * 3000 + end for end in "ab"]
    rows = ", ".join(f"('{labels[i % 2]}', {1e9 + i})" for i in range(6))
    found = database(name, database.create("g TEXT, x DOUBLE PRECISION", rows), "x", by="g")
    assert [(row["g"], row["estimate"] - 1e9) for row in found] == [(labels[0], 2), (labels[1], 3)]


@PATHS
@pytest.mark.parametrize(
    "title",
    ["select", "Order", "source", "ci_key0", "n", 'a "b" `c`', "it's; --", "5% :x ? $1", "a\\b", "größe"],
)
def test_names_are_only_text(database, name, title):
    title = title.lower() if database.name == "trino" else title  # as it stores every name
    table = database.create(
        f"{database.quoted(title)} INTEGER, {database.quoted('group')} VARCHAR(9)",
        "(1, 'k'), (2, 'k'), (3, 'k')",
    )
    assert database(name, table, title, by="group")[0]["estimate"] == 2
    if name == "mean":
        assert [row[title] for row in database(name, table, title, by=title)] == [1, 2, 3]


def test_levels_are_only_text(database):
    levels = ["x'); DROP TABLE t; --", "\\' %s :a"]
    data = pa.table({"level": levels * 2, "x": [5.0, 1, 7, 3]})
    assert database("mean_diff", data, "x", "level", *levels)[0]["estimate"] == 4
    with pytest.raises(cisql.ArgumentError, match="'absent' occurs nowhere in 'level'"):
        database("mean_diff", data, "x", "level", levels[0], "absent")


@PATHS
def test_missing_keys_are_one_last_group_and_zero_has_no_sign(database, name):
    data = pa.table({"g": [NAN, None, 0.0, -0.0, -1.5], "x": [1.0, 3, 4, 6, 9]})
    assert [(row["g"], row["n"]) for row in database(name, data, "x", by="g")] == [
        (-1.5, 1),
        (0, 2),
        (None, 2),
    ]


DAY, MOMENT = datetime.date(2026, 3, 1), datetime.datetime(2026, 3, 1, 12, 30)
UUID = "123e4567-e89b-12d3-a456-426614174000"


@typed(
    ("value", "expected"),
    [
        (
            "'2026-03-01'",
            DAY,
            {"postgres": "DATE", "mariadb": "DATE", "clickhouse": "Nullable(Date)", "trino": "DATE"},
        ),
        (f"'{MOMENT}'", MOMENT, {"postgres": "TIMESTAMP", "mariadb": "DATETIME", "trino": "TIMESTAMP"}),
        (f"'{MOMENT}.000000001'", f"{MOMENT}.000000001", {"trino": "TIMESTAMP(9)"}),
        (
            "'2026-03-01 14:30 +02:00'",
            MOMENT.replace(tzinfo=datetime.UTC),
            {"trino": "TIMESTAMP WITH TIME ZONE"},
        ),
        (f"'{MOMENT}'", MOMENT.replace(tzinfo=datetime.UTC), {"clickhouse": "Nullable(DateTime('UTC'))"}),
        (str(2**62 + 1), 2**62 + 1, {"sqlite": "INTEGER", "postgres": "BIGINT", "mariadb": "BIGINT"}),
        ("1.25", Decimal("1.25"), dict.fromkeys(["postgres", "mariadb", "trino"], "DECIMAL(30, 2)")),
        ("true", True, {"postgres": "BOOLEAN", "clickhouse": "Nullable(Bool)", "trino": "BOOLEAN"}),
        (
            "'a'",
            "a",
            {"postgres": "CHAR(5)", "mariadb": "ENUM('a')", "clickhouse": "Nullable(Enum8('a' = 1))"},
        ),
        ("'a'", "a", {"mariadb": "CHAR(5)", "clickhouse": "Nullable(FixedString(5))", "trino": "CHAR(5)"}),
        (
            f"'{UUID}'",
            UUID,
            {"postgres": "UUID", "mariadb": "UUID", "clickhouse": "Nullable(UUID)", "trino": "UUID"},
        ),
        ("ARRAY[1, 2]", "[1,2]", {"trino": "ARRAY(INTEGER)"}),
        ("x'ff00'", b"\xff\0", {"sqlite": "BLOB", "mariadb": "VARBINARY(4)", "trino": "VARBINARY"}),
    ],
)
def test_kinds_of_keys(database, value, expected, kind):
    if MYSQLD and (database.name, kind) == ("mariadb", "UUID"):
        pytest.skip("MySQL has no such type")
    table = database.create(f"g {kind}, x INTEGER", f"({value}, 1), (NULL, 2)")
    for name in ("mean", "median"):
        assert [(row["g"], row["estimate"]) for row in database(name, table, "x", by="g")] == [
            (expected, 1),
            (None, 2),
        ]


@typed((), [({"postgres": "REAL", "mariadb": "FLOAT", "clickhouse": "Float32", "trino": "REAL"},)])
def test_keys_and_levels_of_single_precision(database, kind):
    table = database.create(f"g {kind}, x INTEGER", "(0.1, 1), (0.1, 3), (0.2, 4), (0.2, 9)")
    data = pa.table({"g": np.float32([0.1, 0.1, 0.2, 0.2]), "x": [1, 3, 4, 9]})
    for name in ("mean", "median", "bootstrap"):
        assert [row["g"] for row in database(name, table, "x", by="g")] == np.float32([0.1, 0.2]).tolist()
    for name in ("mean_diff", "shift"):
        assert_same(database(name, table, "x", "g", 0.1, 0.2), on_pandas(name, data, "x", "g", 0.1, 0.2))


def test_dates_as_values(database):
    days = [DAY + datetime.timedelta(days) for days in (0, 1, 5, 9, 11, 12, 30)]
    table = database.create("x DATE", ", ".join(f"('{day}')" for day in days))
    for name in ("mean", "median"):
        assert database(name, table, "x") == on_pandas(name, pa.table({"x": days}), "x")


@typed(
    ("zone",),
    [
        (None, {"postgres": "TIMESTAMP", "mariadb": "DATETIME(6)", "trino": "TIMESTAMP(6)"}),
        (None, {"trino": "TIMESTAMP(9)"}),
        (datetime.UTC, {"postgres": "TIMESTAMPTZ", "trino": "TIMESTAMP(6) WITH TIME ZONE"}),
    ],
)
def test_timestamps_as_values(database, zone, kind):
    steps = (0, 1.25, 5, 9.5, 11, 12, 3000)
    moments = [MOMENT.replace(tzinfo=zone) + datetime.timedelta(seconds=step) for step in steps]
    table = database.create(f"x {kind}", ", ".join(f"('{moment}')" for moment in moments))
    assert database("median", table, "x") == on_pandas("median", pa.table({"x": moments}), "x")


@pytest.mark.parametrize("levels", [["b", "a", None], [5.0, 0.0, NAN]], ids=["text", "numbers"])
def test_levels_that_are_only_counted(database, levels):
    data = pa.table({"level": levels * 9 + levels[:1], "batch": np.arange(28) // 4})
    for options in ({}, {"cluster": "batch"}, {"weights": "batch"}):
        assert_same(
            database("shares", data, "level", **options), on_pandas("shares", data, "level", **options)
        )


def test_wrong_columns(database):
    table = pa.table({"line": ["a"], "weight": [1.0]})
    with pytest.raises(cisql.ArgumentError, match="Did you mean 'weight'"):
        database("mean", table, "wieght")
    with pytest.raises(cisql.ArgumentError, match=r"x='line' holds .*, but must hold numbers"):
        database("mean", table, "line")


def test_many_sizes_of_group(database, monkeypatch):
    monkeypatch.setattr("cisql.engines.sql.servers._ranks._SIZES", 16)
    g = np.repeat(np.arange(40), np.arange(40))
    data = pa.table({"g": g, "x": np.random.default_rng(1).integers(0, 30, len(g))})
    assert_same(
        database("quantile", data, "x", by="g", q=0.3), on_pandas("quantile", data, "x", by="g", q=0.3)
    )


def test_counts_far_beyond_the_rows(database):
    [row] = database("median", pa.table({"x": [1, 2, 3], "times": [10**15] * 3}), "x", freq="times")
    assert (row["estimate"], *bounds(row), row["n"]) == (2, 2, 2, 3 * 10**15)


def test_text_among_sqlites_numbers_is_not_taken_for_zero(sqlite):
    table = sqlite.create("g, x REAL", "(1, 1.5), ('1', 'n/a'), (2.5, 3)")
    with pytest.raises(cisql.ArgumentError, match="x='x' holds text such as 'n/a', but must hold numbers"):
        sqlite("mean", table, "x")
    result = cisql.scan_sql(f"SELECT g, 1 AS x FROM {table}", sqlite.con).ci.median("x", by="g")
    assert [(row["g"], row["n"]) for row in records(result)] == [("1", 2), ("2.5", 1)]


def test_rows_that_change_between_two_readings_are_not_misread():
    with closing(sqlite3.connect(":memory:")) as connection:
        sizes = iter([9, 9, 8])  # for the types, the sizes and the ranks
        connection.create_function("size", 0, lambda: next(sizes))
        query = (
            "WITH RECURSIVE t(x) AS (SELECT size() UNION ALL SELECT x - 1 FROM t WHERE x > 1) SELECT x FROM t"
        )
        with pytest.raises(cisql.ServerError, match="other rows when it ran again"):
            cisql.scan_sql(query, connection).ci.median("x")


@service
def test_postgres_settings_that_round_or_hide(postgres):
    postgres.execute("CREATE DOMAIN grams AS NUMERIC CHECK (VALUE > 0)")
    table = postgres.create("x grams, x2 INT, ends DATE", "(1, 1, 'infinity'), (1, 1, NULL), (2, 1, NULL)")
    with postgres.con.connect() as connection:
        connection.exec_driver_sql("SET LOCAL extra_float_digits = -10")
        scan = cisql.scan_sql(f"SELECT *, 1 AS x2 FROM {table}", connection)
        assert scan.ci.mean("x")["estimate"][0] == 4 / 3
        with pytest.raises(cisql.ArgumentError, match="ambiguous"):
            scan.ci.mean("x2")
        with pytest.raises(cisql.ServerError, match="date too large"):
            scan.ci.mean("x", by="ends")


@service
def test_times_that_are_long_or_negative(mariadb):
    table = mariadb.create(
        "g INT, x TIME(6)", "(1, '-00:00:00.25'), (2, '-100:01:02.5'), (3, '838:00:00.000001')"
    )
    assert [row["estimate"] for row in mariadb("mean", table, "x", by="g")] == [
        -0.25,
        -360062.5,
        3016800.000001,
    ]


@service
@PATHS
def test_keys_that_the_driver_merges(postgres, name):
    table = postgres.create(
        "g INTERVAL, x INT", "('1 year', 1), ('1 year', 2), ('365 days', 3), ('365 days', 4)"
    )
    assert [(row["estimate"], row["n"]) for row in postgres(name, table, "x", by="g")] == [(2.5, 4)]


def test_a_random_column_is_drawn_once(database):
    draw = "RAND()" if database.name in ("mariadb", "clickhouse") else "RANDOM()"
    table = database.store(pa.table({"i": np.arange(200)}))
    database.execute(f"CREATE VIEW drawn_{table} AS SELECT {draw} / 1e0 AS w FROM {table}")
    for query in (f"SELECT {draw} / 1e0 AS w FROM {table}", f"SELECT * FROM drawn_{table}"):
        assert cisql.scan_sql(query, database.con).ci.correlation("w", "w")["estimate"][0] == close(1)


@pytest.mark.parametrize("name", ["mean", "median", "bootstrap"])
def test_columns_in_batches(sqlite, name, monkeypatch):
    monkeypatch.setattr("cisql.engines.sql.servers._evaluate._VARIABLES", 2)
    monkeypatch.setattr("cisql.engines.sql.servers._columns._AT_ONCE", 2)
    data = pa.table({"g": [*"ab"] * 6} | {f"x{i}": np.arange(12.0) ** i for i in range(1, 6)})
    assert_same(sqlite(name, data, by="g"), on_pandas(name, data, by="g"), rel=1e-9)


@service
def test_every_column_of_a_wide_table(postgres):
    data = pa.table({f"x{i}": [1.0 + i, 2 + i, 6 + i] for i in range(600)})
    assert [row["estimate"] for row in postgres("mean", data)] == close(np.arange(600) + 3)


def test_the_result_is_the_frame_that_pandas_gives(database):
    frame = pd.DataFrame({"line": [*"aabbb"], "weight": [1.0, 2, 3, 4, 4]})
    found = cisql.tolerance(database.scan(pa.table(frame.to_dict("list"))), "weight", by="line")
    pd.testing.assert_frame_equal(found, frame.ci.tolerance("weight", by="line"), rtol=1e-12)
