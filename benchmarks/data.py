"""The tables that the benchmarks run on."""

import numpy as np
import pyarrow as pa

ROWS = 10_000_000
LOW, HIGH = 2.0, 60.0  # specification limits
SHAPES = {
    "10 groups": {"groups": 10},
    "100,000 groups": {},
    "1M groups": {"groups": 1_000_000},
    "string key": {"key": "string"},
    "two-column key": {"key": "pair"},
    "skewed sizes": {"skewed": True},
    "100 rows": {"rows": 100, "groups": 5},
}


def table(columns="x", rows=ROWS, groups=100_000, key="integer", skewed=False):
    """Rows in random order. Skewed sizes follow Zipf's law, from a few rows to 6% of the table."""
    rng = np.random.default_rng(0)
    g = (groups ** rng.random(rows)).astype(np.int64) if skewed else rng.integers(0, groups, rows)
    if key == "string":
        keys = {"g": pa.array([f"machine-{i:06}" for i in range(groups)]).take(g)}
    else:
        keys = {"g": g // 100, "h": g % 100} if key == "pair" else {"g": g}
    x = rng.lognormal(3, 0.3, rows)
    others = {
        "x": lambda: x,
        "y": lambda: x + rng.lognormal(3, 0.3, rows),
        "level": lambda: rng.integers(0, 2, rows),
        "low": lambda: np.full(rows, LOW),
        "high": lambda: np.full(rows, HIGH),
        "hit": lambda: rng.random(rows) < 0.3,
    }
    return pa.table(keys | {name: others[name]() for name in columns.split()})


def samples(sizes):
    """Weibull values in shuffled rows, and each group's own."""
    rng = np.random.default_rng(0)
    x, g = 50 * rng.weibull(2, sizes.sum()), np.repeat(np.arange(len(sizes)), sizes)
    order = rng.permutation(len(x))
    return pa.table({"g": g[order], "x": x[order]}), np.split(x, np.cumsum(sizes)[:-1])
