"""A user's query in DuckDB, through scan_sql and on the command line."""

import duckdb
import pytest

import cisql
from tests.kit.commands import refusal, rows


@pytest.fixture
def database(tmp_path):
    with duckdb.connect(path := tmp_path / "d.duckdb") as connection:
        connection.execute(
            "CREATE TABLE t AS SELECT range AS x, 'é;' AS s FROM range(5); CREATE SEQUENCE ids"
        )
        connection.execute("CREATE VIEW numbered AS SELECT nextval('ids') AS x FROM t")
    return path


@pytest.mark.parametrize("ending", [" -- all", "; -- all", "; /* a; b */ ;\n", " -- all;"])
def test_a_query_may_end_in_a_comment(database, ending):
    query = "SELECT x FROM t WHERE s = 'é;'" + ending
    assert rows("mean", database, "x", "--query", query)[0]["estimate"] == 2
    with duckdb.connect(database) as connection:
        assert list(cisql.scan_sql(query, connection).ci.mean("x")["estimate"]) == [2]


@pytest.mark.parametrize("query", ["SELECT NextVal('ids') AS x FROM t", "FROM numbered"])
def test_a_query_advances_no_sequence(database, query):
    with duckdb.connect(database) as connection, pytest.raises(cisql.ArgumentError, match="read-only"):
        cisql.scan_sql(query, connection).ci.mean("x")
    assert "read-only" in refusal(3, "mean", database, "x", "--query", query)
    with duckdb.connect(database) as connection:
        assert connection.sql("SELECT nextval('ids')").fetchall() == [(1,)]
