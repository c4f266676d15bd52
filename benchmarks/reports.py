"""Whole commands: how fast they start, and a report of ten sections against one over a CSV file."""

import compileall
import json
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks import data
from benchmarks.race import Entry, Race

ROOT = Path(__file__).parent.parent
LIBRARIES = "duckdb, pandas, polars, pyarrow.compute, scipy.special, typer"
DATE = "2026-03-01"
FIRST = {"estimator": "mean", "columns": ["x"], "by": ["g"]}
TEN = [
    FIRST,
    {**FIRST, "estimator": "std"},
    {**FIRST, "estimator": "tolerance", "options.method": "normal", "within": [0, 60]},
    {**FIRST, "estimator": "cv"},
    {**FIRST, "columns": ["y"], "within": [0, 60]},
    {**FIRST, "estimator": "variance", "columns": ["y"]},
    {**FIRST, "where": "level = 1"},
    {**FIRST, "estimator": "mean_diff", "columns": ["x", "level", 0, 1]},
    {**FIRST, "estimator": "correlation", "columns": ["x", "y"]},
    {**FIRST, "estimator": "paired_diff", "columns": ["x", "y"]},
]
KEYS = [["g"], ["level"], ["g", "level"]]
REPORTS = {
    "one set of keys": TEN,
    "three sets of keys": [{**each, "by": KEYS[i % 3 if i < 7 else 0]} for i, each in enumerate(TEN)],
}


def report(folder, source, sections):
    """Runs the command, and gives its first section's upper bounds."""
    file, out = Path(folder.name, "report.toml"), Path(folder.name, "out")
    blocks = [
        f'[[section]]\nname = "s{i}"\nsource = "t"\n'
        + "".join(f"{key} = {json.dumps(value)}\n" for key, value in section.items())
        for i, section in enumerate(sections)
    ]
    file.write_text("\n".join([f'[source.t]\npath = "{source}"', *blocks]))
    command = [sys.executable, "-m", "cisql", "report", file, "--out", out, "--date", DATE]
    subprocess.run(command, check=True, capture_output=True)
    return duckdb.read_parquet(f"{out}/{DATE}/s0.parquet").df()["upper"]


def prepare(sections, rows):
    folder, table = tempfile.TemporaryDirectory(), data.table("x y level", rows, 50, "string")
    writer = duckdb.connect().execute("SET enable_progress_bar = false").register("t", table)
    writer.execute(f"COPY t TO '{folder.name}/t.csv'").close()

    ten, one = (partial(report, folder, "t.csv", each) for each in (sections, [FIRST]))
    return Race(ten, one, np.testing.assert_allclose)


def watched(rows):
    folder, table = tempfile.TemporaryDirectory(), data.table("x", rows, 50, "string")
    days = np.datetime64(DATE) - (np.arange(rows) % 29).astype("timedelta64[D]")
    pq.write_table(table.append_column("day", pa.array(days)), f"{folder.name}/t.parquet")
    section = {**FIRST, "where": "day = $date", "severity": "warn"}
    section |= {"baseline.where": "day < $date", "baseline.period": "day"}
    on, off = (
        partial(report, folder, "t.parquet", [section | {"baseline.load": load}]) for load in (True, False)
    )
    return Race(on, off, np.testing.assert_allclose)


def start(*words):
    def run(*arguments):
        return lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True).stdout

    def check(ours, _):
        assert b"estimate" in ours or b"tolerance" in ours

    compileall.compile_dir(ROOT / "cisql", quiet=1)  # as pip does when it installs
    return Race(run("-m", "cisql", *words), run("-c", f"import {LIBRARIES}"), check)


SUITES = {
    "commands": [
        Entry(name, "importing its libraries", start, words)
        for name, words in {
            "`cisql --help`": ("--help",),
            "`cisql mean`, 100 rows of CSV": ("mean", str(ROOT / "sample_data/michelson.csv"), "speed"),
        }.items()
    ],
    "reports": [
        Entry(
            f"ten sections, {name}, 10M rows of CSV", "one section", prepare, (sections, data.ROWS), at_most=2
        )
        for name, sections in REPORTS.items()
    ]
    + [
        Entry(
            "a baseline that watches the load, 10M rows", "`load = false`", watched, (data.ROWS,), at_most=1.1
        )
    ],
}
