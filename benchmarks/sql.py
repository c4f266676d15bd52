"""SQL's table form and aggregates, against DuckDB's own aggregation."""

import numpy as np
import pyarrow as pa

from benchmarks import data
from benchmarks.floors import in_duckdb
from benchmarks.race import Entry, Race

MOMENTS = "count(x), avg(x), var_samp(x)"
COUNTS = "count(hit), sum(hit::DOUBLE)"
TABLE_FORM, AGGREGATE = "SQL table form", "SQL aggregate"


def prepare(query, floor, groups, rows=data.ROWS):
    rng = np.random.default_rng(0)
    g = rng.integers(0, groups, rows)
    columns = {"g": g, "day": rng.integers(0, 100, rows), "arm": rng.integers(0, 2, rows)}
    columns |= {
        "x": rng.lognormal(3, 0.3, rows),
        "hit": rng.random(rows) < 0.3,
        "low": data.LOW - g % 2,
        "high": data.HIGH + g % 2,
    }
    ask = in_duckdb(pa.table(columns))

    def check(ours, bare):
        assert set(ours["g"].to_numpy()) == set(bare["g"].to_numpy())
        assert ours["lower"].null_count < len(ours) / 100

    return Race(lambda: ask(query), lambda: ask(floor), check)


def _entries(task, name, columns, options, floor, at_most, *, keys="g", groups=100_000):
    """A row for the table form, and one for the aggregate. `at_most` has their targets."""
    forms = {
        TABLE_FORM: f"FROM ci_{name}_by('t', {columns}, ['g']{options})",
        AGGREGATE: f"SELECT g, unnest(ci_{name}({columns}{options}), recursive := true) FROM t GROUP BY g",
    }
    floor = f"SELECT {keys}, {floor} FROM t GROUP BY {keys}"
    return [
        Entry(task, form, prepare, (query, floor, groups), at_most=target)
        for (form, query), target in zip(forms.items(), at_most, strict=True)
    ]


_QUANTILES, _LIMITS = "quantile_cont(x, [0.025, 0.975])", f"{MOMENTS}, min(low), min(high)"
_PRODUCTS = f"{MOMENTS}, avg(day), var_samp(day), covar_samp(x, day)"
SUITES = {
    "sql": [
        *_entries("mean", "mean", "x", "", MOMENTS, (1.7, 1.7)),
        *_entries("std", "std", "x", "", MOMENTS, (1.7, 1.7)),
        *_entries(
            "capability", "capability", "x", f", lsl := {data.LOW}, usl := {data.HIGH}", MOMENTS, (1.7, 1.7)
        ),
        *_entries(
            "capability, columns of limits",
            "capability",
            "x",
            ", lsl := low, usl := high",
            _LIMITS,
            (1.5, 1.5),
        ),
        *_entries("tolerance", "tolerance", "x", "", _QUANTILES, (1.5, 1.5)),
        *_entries(
            "mean, 100 days as clusters",
            "mean",
            "x",
            ", cluster := day",
            MOMENTS,
            (1.4, None),
            keys="g, day",
            groups=1000,
        ),
        *_entries("lift", "lift", "x, arm, 0", "", MOMENTS, (2, None), keys="g, arm"),
        *_entries(
            "mean by t, 1M groups", "mean", "x", ", method := 't'", MOMENTS, (1.4, None), groups=1_000_000
        ),
        *_entries("total", "total", "x", "", MOMENTS, (1.5, None))[:1],
        *_entries("formula of two columns", "formula", "'sum(x) / sum(day)'", "", _PRODUCTS, (1.5, None))[:1],
        *_entries("proportion", "proportion", "hit", "", COUNTS, (1.2, 1.2)),
        *_entries("odds_ratio", "odds_ratio", "hit, arm, 1, 0", "", COUNTS, (1.5, 1.5), keys="g, arm"),
    ]
}
