import duckdb
import pytest

import cisql
from cisql.engines.sql.duckdb import _evaluate as _duckdb
from tests.kit.engines import as_rows
from tests.kit.support import bounds, close, only_row

TABLE = """CREATE TABLE t AS SELECT i, i % 3 AS g, i % 5 AS f, i % 2 AS h, sin(i) + 2 AS x, cos(i) + 3 AS y
           FROM range(90) r(i)"""


@pytest.fixture(scope="module")
def con():
    return cisql.connect().execute(TABLE)


def test_a_json_key(con):
    assert len(cisql.mean(con.sql("SELECT g::JSON AS j, x FROM t"), "x", by="j")) == 3


def test_a_relation_needs_no_registration_and_stays_on_its_connection():
    con = duckdb.connect().execute(TABLE).execute("CREATE TYPE shift AS ENUM ('late', 'early')")
    source = con.sql("SELECT (['late', 'early'][h + 1])::shift AS s, [g] AS \"N\", x FROM t")
    result = cisql.median(source, "x", by=["s", "N"])
    assert (result.types[:2], result.columns[5]) == (source.types[:2], "ci_n")
    assert len(result.join(source.set_alias("source"), "s")) == 270
    assert only_row(con, "SELECT count(*) FROM duckdb_views() WHERE NOT internal") == (0,)


@pytest.mark.parametrize(("name", "columns"), [("median", ["x"]), ("simultaneous", ["x", "h"])])
def test_batches_end_where_groups_do(monkeypatch, name, columns):
    rows = duckdb.sql(
        "SELECT least(i % 1000, 600) AS g, i // 1000 % 3 AS h, sin(i) AS x FROM range(20000) r(i)"
    )
    expected = as_rows(getattr(cisql, name)(rows, *columns, by="g", adjust="sidak"))
    monkeypatch.setattr(_duckdb, "_HELD_SHARE", 1e-6)
    monkeypatch.setattr(_duckdb, "_READ_ROWS", 300)
    found = as_rows(getattr(cisql, name)(rows, *columns, by="g", adjust="sidak"))
    assert [[row["g"], row["n"], *bounds(row)] for row in found] == [
        close([row["g"], row["n"], *bounds(row)]) for row in expected
    ]


def test_no_table_of_the_users_can_pass_for_the_result():
    con = duckdb.connect()
    for name in ("cisql_result", "table", "result"):
        con.execute(f'CREATE TABLE "{name}" AS SELECT unnest([1, 2, 6]) AS x')
    assert cisql.mean(con.table("cisql_result"), "x").project("n").fetchall() == [(3,)]


@pytest.mark.parametrize("keys", ["[-1, 0]::HUGEINT[]", "[-1, 0]::DECIMAL(38, 0)[]", "[[], NULL]::INT[][]"])
def test_keys_whose_hashes_collide(monkeypatch, keys):
    rows = duckdb.sql(f"SELECT ({keys})[i % 2 + 1] AS g, i % 2 AS x FROM range(4000) r(i)")
    for share in (1, 1e-6):  # held in memory, and written out
        monkeypatch.setattr(_duckdb, "_HELD_SHARE", share)
        assert cisql.median(rows, "x", by="g").project("estimate").fetchall() == [(0,), (1,)]


def test_rows_that_are_written_out_leave_nothing_behind(monkeypatch, tmp_path):
    con = duckdb.connect(config={"temp_directory": str(tmp_path)})
    rows = con.sql(
        "SELECT 'k' || i % 50 AS g, ['a', 'b'][i % 2 + 1]::ENUM('b', 'a') AS h, i FROM range(9000) r(i)"
    )
    expected = cisql.median(rows, "i", by=["h", "g"]).fetchall()
    monkeypatch.setattr(_duckdb, "_HELD_SHARE", 1e-6)
    monkeypatch.setattr(_duckdb, "_READ_ROWS", 2048)
    assert cisql.median(rows, "i", by=["h", "g"]).fetchall() == expected
    assert (expected[0][:2], list(tmp_path.iterdir())) == (("b", "k1"), [])
