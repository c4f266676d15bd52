"""Whatever a server's settings or its driver, all rows count or the call fails."""

import sqlite3
from contextlib import closing

import pytest

import cisql
from tests.kit.commands import cli, rows
from tests.kit.mariadb_server import MYSQLD

service = pytest.mark.service
PATHS = pytest.mark.parametrize("name", ["mean", "median", "bootstrap"])  # totals, ranks and values
THIRTY = ", ".join(f"({i})" for i in range(30))


@PATHS
def test_a_driver_that_stops_early(name):
    class Cursor(sqlite3.Cursor):
        def fetchmany(self, size):
            return self.fetchall()[:10]

    class Capped(sqlite3.Connection):
        def cursor(self):
            return Cursor(self)

    with closing(sqlite3.connect(":memory:", factory=Capped)) as con:
        scan = cisql.scan_sql(f"SELECT column1 AS g, 1 AS x FROM (VALUES {THIRTY})", con)
        with pytest.raises(cisql.ServerError, match="Only 10 of 30 rows arrived"):
            getattr(scan.ci, name)("x", by="g")


@service
@PATHS
@pytest.mark.parametrize(
    "setting", ["sql_select_limit = 10", "sql_select_limit = 0", "sql_mode = 'HIGH_NOT_PRECEDENCE'"]
)
def test_a_session_of_mysql(mariadb, name, setting):
    table = mariadb.create("g INTEGER", THIRTY)
    with mariadb.con.connect() as con:
        con.detach()
        con.exec_driver_sql(f"SET {setting}")
        scan = cisql.scan_sql(f"SELECT g, 0 AS x FROM {table} UNION ALL SELECT g, 4 FROM {table}", con)
        found = getattr(scan.ci, name)("x", by="g")
        assert [*zip(found["estimate"], found["n"], strict=True)] == [(2, 2)] * 30
        assert con.exec_driver_sql(f"SELECT @@{setting} LIMIT 1").scalar() == 1


@service
@pytest.mark.parametrize("name", ["mean", "bootstrap"])  # in the server, and on a copy
@pytest.mark.parametrize(
    ("where", "expected"),
    [("g <> 'é'", 5), ("g IN ('é', '東')", 1), ("y > 24", 3), ("y IN (24, 1999)", 1), ("g IS NOT NULL", 3)],
)
def test_a_command_on_mysql(mariadb, monkeypatch, name, where, expected):
    table = mariadb.create("g VARCHAR(9), y YEAR, x INT", "('é', 1999, 1), ('e', 2024, 5)")
    settings = {
        "charset": "latin1",
        "init_command": "SET sql_select_limit = 1, sql_mode = 'HIGH_NOT_PRECEDENCE'",
    }
    monkeypatch.setenv("PLANT_URL", mariadb.con.url.update_query_dict(settings).render_as_string(False))
    monkeypatch.setattr("cisql.sources._databases.complain", lambda _: None)
    [row] = rows(name, "env:PLANT_URL", "x", "--query", f"SELECT * FROM {table}", "--where", where)
    assert row["estimate"] == expected


@service
@pytest.mark.skipif(bool(MYSQLD), reason="MySQL fails by itself")
@pytest.mark.parametrize("name", ["mean", "bootstrap"])
def test_a_recursion_that_mariadb_cuts_short(mariadb, monkeypatch, name):
    monkeypatch.setenv("PLANT_URL", mariadb.con.url.render_as_string(False))
    query = "WITH RECURSIVE t(x) AS (SELECT 1 UNION ALL SELECT x + 1 FROM t WHERE x < 1500) SELECT x FROM t"
    run = cli(name, "env:PLANT_URL", "x", "--query", query)
    assert (run.status, "max_recursive_iterations" in run.err) == (3, True)


@service
@pytest.mark.parametrize(
    ("settings", "refusal"),
    [
        ("limit = 10", None),
        ("offset = 10", None),
        ("readonly = 1", None),
        ("read_overflow_mode = 'break', readonly = 1", "read_overflow_mode"),
        ("max_rows_to_read = 100, read_overflow_mode = 'break'", "exceeded"),
        ("max_rows_to_group_by = 10, group_by_overflow_mode = 'any'", "exceeded"),
        ("max_result_rows = 10, result_overflow_mode = 'break'", "exceeded"),
    ],
)
def test_a_session_of_clickhouse(clickhouse, settings, refusal):
    import chdb

    with closing(chdb.connect(":memory:")) as con:
        con.query(f"SET max_block_size = 10, {settings}")
        scan = cisql.scan_sql("SELECT intDiv(number, 10) AS g, 1 AS x FROM numbers(300)", con)
        if refusal:
            with pytest.raises(cisql.ServerError, match=refusal):
                scan.ci.mean("x", by="g")
        else:
            assert scan.ci.mean("x", by="g")["n"].tolist() == [10] * 30
