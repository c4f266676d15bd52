"""A command on a clean file, against DuckDB's own reader, or pandas' for xlsx. Start-up is left out."""

import tempfile

import duckdb
import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from benchmarks import data
from benchmarks.race import Entry, Race
from cisql.cli import main


def prepare(ending, rows):
    folder, table = tempfile.TemporaryDirectory(), data.table("x y level", rows, 1000, "string")
    if ending == "xlsx":
        table.to_pandas().to_excel(f"{folder.name}/t.xlsx", index=False)
    else:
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

    def peer():
        frame = pd.read_excel(f"{folder.name}/t.xlsx", engine="openpyxl")  # pandas' default
        return frame.groupby("g")["x"].agg(["count", "mean", "var"])["mean"]

    return Race(ours, peer if ending == "xlsx" else floor, np.testing.assert_allclose)


SUITES = {
    "sources": [
        Entry(
            f"`cisql mean`, {name}, {rows / 10**6:g}M rows", against, prepare, (ending, rows), at_most=target
        )
        for name, ending, rows, against, target in [
            ("Parquet", "parquet", data.ROWS, "DuckDB", None),
            ("CSV", "csv", data.ROWS, "DuckDB", 1.3),
            ("JSON Lines", "jsonl", 3_000_000, "DuckDB", 1.5),
            ("xlsx", "xlsx", 100_000, "pandas", 0.25),
        ]
    ]
}
