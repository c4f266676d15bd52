"""A command on a clean file, against DuckDB's own reader and aggregation. Start-up is left out."""

import tempfile

import duckdb
import numpy as np
import pyarrow.parquet as pq

from benchmarks import data
from benchmarks.race import Entry, Race
from cisql.cli import main


def prepare(ending, rows):
    folder, table = tempfile.TemporaryDirectory(), data.table("x y level", rows, 1000, "string")
    writer = duckdb.connect().execute("SET enable_progress_bar = false").register("t", table)
    writer.execute(f"COPY t TO '{folder.name}/t.{ending}'").close()

    def ours():
        main(
            ["mean", f"{folder.name}/t.{ending}", "x", "--by", "g", "--output", f"{folder.name}/out.parquet"]
        )
        return pq.read_table(f"{folder.name}/out.parquet")["estimate"]

    def floor():
        query = f"FROM '{folder.name}/t.{ending}' SELECT g, count(x), avg(x) AS mean, var_samp(x) GROUP BY g"
        with duckdb.connect().execute("SET enable_progress_bar = false") as connection:
            return connection.sql(query).order("g").df()["mean"]

    return Race(ours, floor, np.testing.assert_allclose)


SUITES = {
    "sources": [
        Entry(f"`cisql mean`, {name}, {rows // 10**6}M rows", "DuckDB", prepare, (ending, rows))
        for name, ending, rows in [
            ("Parquet", "parquet", data.ROWS),
            ("CSV", "csv", data.ROWS),
            ("JSON Lines", "jsonl", 3_000_000),
        ]
    ]
}
