"""Figures that have no floor: start-up, costly kernels, and tables larger than memory."""

import compileall
import statistics
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import duckdb
import numpy as np
import polars as pl

import cisql
from benchmarks import data
from benchmarks.isolation import in_new_process
from benchmarks.race import memory, timed
from benchmarks.tables import markdown, verdict
from cisql.core.summaries._reduce import Table, summarise
from cisql.estimators._catalog import ESTIMATORS

_STARTUP = """
import time, duckdb, numpy, pandas, polars, pyarrow, pyarrow.compute, scipy.special
duckdb.connect()
marks = [time.perf_counter()]
import cisql
marks.append(time.perf_counter())
cisql.mean(pandas.Series(range(9)))
marks.append(time.perf_counter())
plain = duckdb.connect()
marks.append(time.perf_counter())
registered = cisql.connect()
marks.append(time.perf_counter())
load, call, bare, ours = numpy.diff(marks)
print(load, call, ours - bare)
"""


def startup():
    compileall.compile_dir(Path(cisql.__file__).parent, quiet=1)  # as pip does when it installs
    runs = [subprocess.check_output([sys.executable, "-c", _STARTUP]).split() for _ in range(11)]
    names = {
        "`import cisql`, beyond its dependencies": 150,
        "the first call, which loads its family of estimators": None,
        "the first `cisql.connect()`, beyond DuckDB's": 160,
    }
    times = [1000 * statistics.median(map(float, column)) for column in zip(*runs, strict=True)]
    rows = [
        [name, f"{ms:.0f} ms", verdict(f"{target} ms", ms < target) if target else "-"]
        for (name, target), ms in zip(names.items(), times, strict=True)
    ]
    return markdown(["step", "time", "target"], rows)


def kernels(groups=20_000):
    table, _ = data.samples(np.random.default_rng(0).poisson(100, groups))
    calls = [("mean", "t"), ("mean", "lognormal"), ("tolerance", "boxcox"), ("effect_size", "exact")]
    rows = []
    for name, method in calls:
        seconds = _least(partial(getattr(cisql, name), table, "x", by="g", method=method))
        rows.append([f"`{name}`, `{method}`", f"{1e6 * seconds / groups:.0f} µs"])
    return markdown(["call", "for each group of 100 rows"], rows)


def _least(work):
    return min(timed(work) for _ in range(3))


def options():
    """The core's time for 100,000 skewed groups of 30, with an option and without."""
    groups, rows = np.arange(100_000).repeat(30), []
    table = Table(groups, 100_000, {"x": np.random.default_rng(0).gamma(4, size=len(groups))})
    for name, method, option, value in [
        ("mean", "t", "against", 4),
        ("mean", "auto", "against", 4),
        ("std", "auto", "against", 2),
        ("mean", "auto", "shrink", True),
    ]:
        calls = [ESTIMATORS[name].request("x", method=method, **each).call for each in ({}, {option: value})]
        plain, more = (
            _least(partial(call.run, summarise(call.summary, table, call.options))) for call in calls
        )
        target = verdict("1 s", more < 1) if option == "shrink" else verdict("2x", more <= 2 * plain)
        rows.append(
            [
                f"`{name}`, `{method}`",
                f"`{option}`",
                f"{1000 * plain:.0f} ms",
                f"{1000 * more:.0f} ms",
                target,
            ]
        )
    return markdown(["call", "option", "without", "with", "target"], rows)


_LARGE_CALLS = {  # the estimator, its columns and its options
    "mean": ("mean", ["x"], {}),
    "mean with 30 clusters in each group": ("mean", ["x"], {"cluster": "day"}),
    "tolerance": ("tolerance", ["x"], {}),
    "simultaneous": ("simultaneous", ["x", "level"], {}),
    "each level against the rest": ("simultaneous", ["x", "level"], {"compare": "rest"}),
    "median": ("median", ["x"], {}),
    "three quantiles": ("quantile", ["x"], {"q": [0.25, 0.5, 0.75]}),
}
# In how many of its group's intervals a row counts.
_COUNTED = {"simultaneous": 2, "each level against the rest": 3, "three quantiles": 3}
_MEAN, _CLUSTERED, _TOLERANCE = list(_LARGE_CALLS)[:3]
LARGE_RUNS = [  # the manual has the first four
    ("SQL table form", _MEAN),
    ("SQL table form", _CLUSTERED),
    ("polars LazyFrame", _MEAN),
    ("report", _TOLERANCE),
    *(("report", name) for name in (_MEAN, _CLUSTERED, "median")),
    *(("DuckDB relation", name) for name in _LARGE_CALLS),
]


def _reported(estimator, options, path):
    from cisql.cli import main

    file, listed = path.with_suffix(".toml"), ", ".join(f'{k} = "{v}"' for k, v in options.items())
    file.write_text(f"""
        memory_limit = "800MB"
        source.rows = {{ path = "{path.name}" }}
        [[section]]
        name = "x"
        source = "rows"
        estimator = "{estimator}"
        columns = ["x"]
        by = ["g"]
        options = {{ {listed} }}""")
    if main(["report", str(file), "--out", str(path.parent), "--date", "2026-01-01"]):
        raise RuntimeError("The report failed, and its folder may hold an earlier result.")
    return pl.read_parquet(path.parent / "2026-01-01/x.parquet")


def _on_parquet(engine, name, path, repeats):
    estimator, columns, options = _LARGE_CALLS[name]

    def work():
        if engine == "polars LazyFrame":
            result = getattr(cisql, estimator)(pl.scan_parquet(path), *columns, by="g", **options).collect()
        elif engine == "report":
            result = _reported(estimator, options, Path(path))
        else:
            connection = cisql.connect(config={"memory_limit": "800MB", "temp_directory": f"{path}.tmp"})
            connection.execute("SET enable_progress_bar = false")
            if engine == "SQL table form":
                named = "".join(f", {k} := {v}" for k, v in options.items())
                result = connection.sql(f"FROM ci_{estimator}_by('{path}', x, ['g']{named})").pl()
            else:
                rows = connection.read_parquet(path)
                result = getattr(cisql, estimator)(rows, *columns, by="g", **options).pl()
        counts.append(result.filter(pl.col("lower") < pl.col("upper"))["n"].sum())

    counts = []
    return min(timed(work) for _ in range(repeats)), memory("VmHWM"), counts[0]


def _write_rows(size, path):
    keys = "(hash(i) % 100000)::INT AS g, (i % 3)::TINYINT AS level, (i % 30)::TINYINT AS day"
    duckdb.sql(f"SELECT {keys}, 500 + sin(i) AS x FROM range({size}) AS r(i)").write_parquet(path)


def scale(runs=LARGE_RUNS):
    sizes, rows = (20_000_000, 200_000_000), []
    with tempfile.TemporaryDirectory() as folder:
        for size in sizes:
            _write_rows(size, f"{folder}/{size}.parquet")
        for engine, name in runs:
            repeats = 1 if name in ("tolerance", "median", "three quantiles") else 2
            small, large = (
                in_new_process(_on_parquet, engine, name, f"{folder}/{size}.parquet", repeats)
                for size in sizes
            )
            np.testing.assert_equal(large[2], sizes[1] * _COUNTED.get(name, 1))
            ratio, peak = large[0] / small[0], large[1]
            times = [f"{small[0]:.1f} s", f"{large[0]:.1f} s", f"{ratio:.1f}x", verdict("12x", ratio <= 12)]
            rows.append([f"{name}, {engine}", *times, f"{peak:.0f} MB", verdict("1,500 MB", peak < 1500)])
    return markdown(["task", "20M rows", "200M rows", "ratio", "target", "peak at 200M", "target"], rows)


TABLES = {
    "options": options,
    "startup": startup,
    "kernels": kernels,
    "scale": scale,
}
