"""The SQL that users can print, also for the servers that it has not run on."""

import re

import duckdb
import pyarrow as pa
import pytest
import sqlglot

import cisql
from cisql.engines.sql.drivers._links import Link
from cisql.engines.sql.servers._columns import Columns
from cisql.engines.sql.servers._dialects import DIALECTS
from cisql.engines.sql.servers._evaluate import Plan
from cisql.engines.sql.servers._syntax import Source
from cisql.estimators._catalog import ESTIMATORS
from tests.kit.calls import EXAMPLES, assert_same, sound_table
from tests.kit.engines import on_pandas

UNTRIED = ["snowflake", "bigquery", "trino", "tsql"]  # Trino itself runs only where CISQL_TRINO is set
SOUND = pa.table(sound_table(1))


def test_the_printed_sql_is_what_runs(database, monkeypatch):
    scan, ran, fetch = database.scan(SOUND), [], Link.fetch
    monkeypatch.setattr(Link, "fetch", lambda link, sql: ran.append(sql) or fetch(link, sql))
    scan.ci.mean("x", by="g")
    last = ran[-1]
    printed = scan.sql.mean("x", by="g")
    assert printed.startswith(last + ";")
    for statement in (printed + scan.sql.median("x", by="g")).split(";")[:-1]:
        database.execute(statement)


@pytest.mark.parametrize("dialect", ["postgresql", "mariadb", "sqlite", "clickhouse", *UNTRIED])
def test_sql_without_a_connection(dialect):
    scan, name = cisql.scan_sql("SELECT * FROM t", dialect=dialect), DIALECTS[dialect].name
    for printed in (scan.sql.mean("x", by="g"), scan.sql.median("x", by="g", freq="count")):
        assert "SELECT * FROM t" in printed
        assert all(isinstance(each, sqlglot.exp.Select) for each in sqlglot.parse(printed, name))
    with pytest.raises(cisql.ArgumentError, match="no connection"):
        scan.ci.mean("x")
    with pytest.raises(cisql.ArgumentError, match="name them"):
        scan.sql.mean()


def test_what_each_untried_server_needs():
    # Sources: SQL Server's COUNT overflows at 2**31, it has no LN, and = pads text with spaces. BigQuery
    # cannot partition a window by a double. Snowflake's NaN equals itself, and Trino's does not.
    def printed(dialect):
        return cisql.scan_sql("SELECT * FROM t", dialect=dialect).sql.mean("x", by="g", method="lognormal")

    assert all(word in printed("mssql") for word in ("COUNT_BIG(", "LOG(", "VARBINARY(MAX)", ".[x]"))
    assert "PARTITION BY TO_JSON_STRING(" in printed("bigquery")
    assert "NULLIF(" in printed("snowflake")
    assert "IS_NAN(" in printed("trino")


class _Translated(Link):
    """DuckDB stands in for the server, through sqlglot. That checks the logic, and not the server's rules."""

    def _execute(self, sql, sink):
        sql = re.sub(r"TO_JSON_STRING\((\w+)\)", r"\1", sql).replace("AS FLOAT)", "AS DOUBLE PRECISION)")
        return super()._execute(sqlglot.transpile(sql, self.dialect.name, "duckdb")[0], sink)


@pytest.mark.service
@pytest.mark.parametrize("example", {each.name: each for each in EXAMPLES}.values(), ids=str)
@pytest.mark.parametrize("dialect", UNTRIED)
def test_the_untried_sql_gives_the_right_numbers_in_duckdb(dialect, example):
    def engine(name, table, *args, **options):
        with duckdb.connect() as connection:
            connection.from_arrow(table).create("t")
            link, source = (
                _Translated(connection, DIALECTS[dialect]),
                Source("SELECT * FROM t", DIALECTS[dialect]),
            )
            request = ESTIMATORS[name].request(*args, **options)
            return Plan(source, Columns.described(link, source), request, {}).run(link).to_pylist()

    assert_same(example(engine, SOUND), example(on_pandas, SOUND), rel=1e-9)


def test_a_wrong_dialect(sqlite):
    with pytest.raises(cisql.ArgumentError, match="Did you mean 'snowflake'"):
        cisql.scan_sql("SELECT 1", dialect="snowflak")
    with pytest.raises(cisql.ArgumentError, match="con leads to SQLite"):
        cisql.scan_sql("SELECT 1", sqlite.con, dialect="trino")
