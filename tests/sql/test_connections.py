import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import duckdb
import numpy as np
import pytest

import cisql
from tests.kit.support import ROOT, close, only_row
from tests.sql.conftest import LOWER, MEAN, TABLE


def test_registering_twice_and_read_only(tmp_path):
    path = tmp_path / "plant.duckdb"
    duckdb.connect(path).execute(TABLE).close()
    before = path.read_bytes()
    for read_only in (True, False):
        with cisql.connect(path, read_only=read_only) as con:
            assert cisql.register(con) is con
            assert only_row(con, MEAN) == (LOWER,)
            assert len(cisql.median(con.table("t"), "x", by="g")) == 3
    assert path.read_bytes() == before


@pytest.mark.slow
def test_connections_close_in_any_order(tmp_path):
    script = f"""
import gc, itertools, cisql
for order in itertools.permutations(range(3), 2):
    connections = dict(enumerate(cisql.connect({str(tmp_path / "plant.duckdb")!r}) for _ in range(3)))
    for closing in order:
        connections.pop(closing).close()
        gc.collect()
        assert all(con.sql({MEAN!r}).fetchall()[0][0] < 0 for con in connections.values())
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=False).returncode == 0


def test_registering_inside_a_transaction_keeps_it(con):
    cursor = con.cursor().execute("BEGIN; CREATE TEMP TABLE kept AS SELECT 1")
    assert only_row(cisql.register(cursor), MEAN) == (LOWER,)
    assert cursor.execute("COMMIT").table("kept").fetchall() == [(1,)]


def test_threads_each_register_a_cursor(con):
    def work(task):
        query = f"""SELECT ci_tolerance(x, coverage := {0.9 + task % 2 / 100}).upper
                    FROM t GROUP BY i % (7 + {task}) ORDER BY 1"""
        with cisql.register(con.cursor()) as cursor:
            return query, [cursor.sql(query).fetchall() for _ in range(5)]

    with ThreadPoolExecutor(6) as pool:
        for query, answers in list(pool.map(work, range(6))):
            assert np.array(answers) == close(np.array([con.sql(query).fetchall()] * 5))


@pytest.mark.parametrize("again", ["SELECT 1", "BEGIN"])
def test_registering_after_a_rollback(again):
    con = duckdb.connect()
    for _ in range(2):
        cisql.register(con.begin()).rollback()
    cisql.register(con.execute(again))
    assert only_row(con, MEAN) == (LOWER,)
    assert only_row(con, "SELECT ci_pool(2, 1, 1).n") == (2,)
    assert only_row(cisql.register(con.cursor() if again == "SELECT 1" else con), MEAN) == (LOWER,)
