"""cisql against PostgreSQL's own count, mean and variance, and against pandas.read_sql with a group-by.

CISQL_SERVER_ROWS sets the size of the table.
"""

import os
from contextlib import ExitStack

import numpy as np
import pandas as pd

import cisql
from benchmarks import data
from benchmarks.race import Entry, Race
from tests.kit.postgres_server import running

ROWS = int(os.environ.get("CISQL_SERVER_ROWS", data.ROWS))
PEER_SHARE = 0.1  # of the rows, on which read_sql is timed
VALUES = {
    "skewed": "-ln(1 - random())",
    "near 500": "490 + 10 * (random() + random())",
    "at many offsets": "490 * (1 + i % 5) + 10 * (random() + random())",
}


def prepare(values, kind, groups, against):
    import sqlalchemy

    stack = ExitStack()
    server = stack.enter_context(running())
    server.sql(f"""
        SELECT setseed(0);
        CREATE UNLOGGED TABLE fills AS
            SELECT i % {groups} AS g, ({VALUES[values]})::{kind} AS x
            FROM generate_series(1, {ROWS}) AS i
    """)
    server.sql("VACUUM ANALYZE fills")
    engine = sqlalchemy.create_engine(server.url().replace(":", "+psycopg:", 1))
    stack.callback(engine.dispose)

    def ours():
        return cisql.scan_sql("SELECT * FROM fills", engine).ci.mean("x", by="g")

    def floor():
        query = "SELECT g, count(x), avg(x) AS mean, var_samp(x) FROM fills GROUP BY g"
        return pd.read_sql(query, engine).sort_values("g")

    def peer():
        rows = pd.read_sql(f"SELECT * FROM fills LIMIT {int(ROWS * PEER_SHARE)}", engine)
        return rows.groupby("g")["x"].agg(["count", "mean", "var"])

    def check(found, _):
        np.testing.assert_allclose(found["estimate"], floor()["mean"], rtol=1e-9)

    if against == "peer":
        return Race(ours, peer, check, share=PEER_SHARE, rounds=1, close=stack.close)
    return Race(ours, floor, check, close=stack.close)


def _entry(values, kind, groups, against="floor"):
    task = f"mean, `{kind}` {values}, {groups:,} groups"
    if against == "peer":
        return Entry(task, "`pandas.read_sql`", prepare, (values, kind, groups, against))
    return Entry(task, "PostgreSQL", prepare, (values, kind, groups, against), at_most=1.3)


SUITES = {
    "servers": [
        *(_entry(values, "float8", 1000) for values in VALUES),
        _entry("skewed", "numeric(7, 3)", 1000),
        _entry("skewed", "float8", 1000, "peer"),
    ]
}
