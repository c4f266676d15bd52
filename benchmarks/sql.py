"""SQL calls that the other suites lack, against DuckDB's own aggregation."""

import numpy as np
import pyarrow as pa

from benchmarks import data
from benchmarks.floors import in_duckdb
from benchmarks.race import Entry, Race

MOMENTS = "count(x) AS n, avg(x) AS mean, var_samp(x) AS var"
CELLS = "SELECT g, day, count(x) AS n, avg(x) AS mean FROM t GROUP BY g, day"


def _check(ours, floor):
    totals = floor.to_pandas().assign(total=lambda cells: cells["n"] * cells["mean"]).groupby("g").sum()
    np.testing.assert_allclose(ours.sort_by("g")["estimate"], totals["total"] / totals["n"], atol=1e-9)


def prepare(query, floor, groups, rows=data.ROWS):
    rng = np.random.default_rng(0)
    columns = {
        "g": rng.integers(0, groups, rows),
        "day": rng.integers(0, 100, rows),
        "x": rng.normal(size=rows),
    }
    ask = in_duckdb(pa.table(columns))
    return Race(lambda: ask(query), lambda: ask(floor), _check)


def _entry(task, call, source, floor, groups, at_most):
    query = f"SELECT g, unnest({call}) FROM {source} GROUP BY g"
    return Entry(task, "DuckDB", prepare, (query, floor, groups), at_most=at_most)


BY_KEY, BY_CLUSTER = (f"SELECT {keys}, {MOMENTS} FROM t GROUP BY {keys}" for keys in ("g", "g, day"))
REDUCED = "ci_mean(mean, freq := n, cluster := day)"
SUITES = {
    "sql": [
        _entry("tolerance, normal values, 100,000 groups", "ci_tolerance(x)", "t", BY_KEY, 100_000, 1.1),
        _entry("mean, a row for each of 100,000 clusters", REDUCED, f"({CELLS})", BY_CLUSTER, 1000, 1.3),
        _entry("mean, a row for each of 1M clusters", REDUCED, f"({CELLS})", BY_CLUSTER, 10_000, 1.3),
        _entry(
            "mean, all rows of 100,000 clusters", "ci_mean(x, cluster := day)", "t", BY_CLUSTER, 1000, None
        ),
    ]
}
