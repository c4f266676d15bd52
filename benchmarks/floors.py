"""cisql against each engine's own bare aggregation of the same sums."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa

import cisql
from benchmarks import data
from benchmarks.race import Entry, Race

ENGINES = ("DuckDB", "DuckDB relation", "pandas", "polars")
X, Y, LEVEL, HIT = map(pl.col, ("x", "y", "level", "hit"))
MOMENTS = ["count", "mean", "var"]


@dataclass(frozen=True)
class Task:
    """A call, and its floor in each engine. `estimate` gives cisql's estimate from the floor's columns."""

    estimator: str
    sql: str
    polars: list
    pandas: Callable  # of the frame and its keys
    estimate: Callable
    columns: str = "x"
    levels: tuple = ()
    options: dict = field(default_factory=dict)


def _sql_moments(term, condition=""):
    return ", ".join(f"{name}({term}){condition}" for name in ("count", "avg", "var_samp"))


def _moments(term):
    return [term.count(), term.mean(), term.var()]


def _plain(estimator):
    def pandas(frame, keys):
        return frame.groupby(keys)["x"].agg(MOMENTS)

    return Task(estimator, _sql_moments("x"), _moments(X), pandas, lambda n, mean, var: mean)


def _capability(**limits):
    def ppk(n, mean, var):
        return np.minimum(mean - data.LOW, data.HIGH - mean) / (3 * np.sqrt(var))

    return replace(_plain("capability"), estimate=ppk, options=limits)


def _pandas_pairs(frame, keys):
    """pandas has no fast grouped covariance, so its floor takes the mean of the products."""
    grouped = frame.assign(xy=frame["x"] * frame["y"]).groupby(keys)
    n, x, y = grouped["x"].count(), grouped["x"].agg(MOMENTS[1:]), grouped["y"].agg(MOMENTS[1:])
    return pd.concat([n, x, y, (grouped["xy"].mean() - x["mean"] * y["mean"]) * n / (n - 1)], axis=1)


def _paired(estimator, estimate):
    sql = _sql_moments("x") + ", avg(y), var_samp(y), covar_samp(x, y)"
    return Task(
        estimator, sql, [*_moments(X), Y.mean(), Y.var(), pl.cov(X, Y)], _pandas_pairs, estimate, "x y"
    )


def _two_samples(estimator, estimate):
    return Task(
        estimator,
        ", ".join(_sql_moments(f"CASE WHEN level = {level} THEN x END") for level in (0, 1)),
        [each for level in (0, 1) for each in _moments(pl.when(level == LEVEL).then(X))],
        lambda frame, keys: (
            frame.groupby([*keys, "level"])["x"].agg(MOMENTS).unstack().iloc[:, [0, 2, 4, 1, 3, 5]]
        ),
        estimate,
        "x level",
        (0, 1),
    )


TASKS = {
    "mean": _plain("mean"),
    "tolerance": _plain("tolerance"),
    "lognormal mean (MOVER)": Task(
        "mean",
        _sql_moments("ln(x)"),
        _moments(X.log()),
        lambda frame, keys: frame.assign(x=np.log(frame["x"])).groupby(keys)["x"].agg(MOMENTS),
        lambda n, mean, var: np.exp(mean + var / 2),
        options={"method": "lognormal_mover"},
    ),
    "proportion": Task(
        "proportion",
        "count(hit), sum(hit::DOUBLE)",
        [HIT.count(), HIT.sum()],
        lambda frame, keys: frame.groupby(keys)["hit"].agg(["count", "sum"]),
        lambda n, hits: hits / n,
        "hit",
    ),
    "mean_diff": _two_samples("mean_diff", lambda *fields: fields[1] - fields[4]),
    "mean_ratio": _two_samples("mean_ratio", lambda *fields: fields[1] / fields[4]),
    "variance_ratio": _two_samples("variance_ratio", lambda *fields: fields[2] / fields[5]),
    "paired_ratio": _paired("paired_ratio", lambda *fields: fields[1] / fields[3]),
    "correlation": _paired("correlation", lambda *fields: fields[5] / np.sqrt(fields[2] * fields[4])),
    "median": Task(
        "median",
        "median(x)",
        [X.median()],
        lambda frame, keys: frame.groupby(keys)[["x"]].median(),
        lambda median: median,
    ),
}
CAPABILITY = {
    "capability": _capability(lsl=data.LOW, usl=data.HIGH),
    "capability with columns of limits": _capability(lsl="low", usl="high"),
}


def prepare_clustered(engine, clusters):
    """Each of 100 groups shares 30 clusters, such as days, or has its own of a million, such as users."""
    table = data.table("x", groups=100)
    cluster = np.random.default_rng(1).integers(0, clusters, len(table))
    table = table.append_column("c", pa.array(cluster))
    if clusters > 100:
        table = table.set_column(0, "g", pa.array(cluster % 100))
    if engine == "DuckDB relation":
        rows = source = _stored(table).table("t")
    else:
        rows = table.to_pandas() if engine == "pandas" else pl.from_arrow(table)
        source = rows.lazy() if engine == "polars LazyFrame" else rows

    def ours():
        if engine == "polars group_by":
            return rows.group_by("g").ci.mean("x", cluster="c")
        return _fetched(cisql.mean(source, "x", by="g", cluster="c"))

    def floor():
        if engine == "DuckDB relation":
            return pa.table(rows.aggregate("g, c, count(x) AS count, sum(x) AS sum", "g, c"))
        if engine == "pandas":
            return rows.groupby(["g", "c"])["x"].agg(["count", "sum"])
        return rows.lazy().group_by("g", "c").agg(count=X.count(), sum=X.sum()).collect()

    def check(found, cells):
        cells = cells.reset_index() if engine == "pandas" else pl.DataFrame(cells).to_pandas()
        totals = cells.groupby("g").sum()
        np.testing.assert_allclose(in_key_order(found, ["g"])["estimate"], totals["sum"] / totals["count"])

    return Race(ours, floor, check)


def _fetched(result):
    if isinstance(result, duckdb.DuckDBPyRelation):
        return pa.table(result)
    return result.collect() if isinstance(result, pl.LazyFrame) else result


def _stored(table):
    connection = cisql.connect().execute("SET enable_progress_bar = false")
    connection.from_arrow(table).create("t")
    return connection


def in_duckdb(table):
    connection = _stored(table)
    return lambda query: pa.table(connection.sql(query))


def _runners(engine, task, table, keys):
    arguments = [*task.columns.split(), *task.levels]
    if engine == "DuckDB relation":
        connection, by = _stored(table), ", ".join(keys)
        estimator = getattr(cisql, task.estimator)
        return (
            lambda: pa.table(estimator(connection.table("t"), *arguments, by=keys, **task.options)),
            lambda: pa.table(connection.sql(f"SELECT {by}, {task.sql} FROM t GROUP BY {by}")),
        )
    if engine == "DuckDB":
        ask, by = in_duckdb(table), ", ".join(keys)
        options = [f"{k} := {v if v in table.column_names else repr(v)}" for k, v in task.options.items()]
        listed = ", ".join([*map(str, arguments), *options])
        return (
            lambda: ask(f"SELECT {by}, unnest(ci_{task.estimator}({listed})) FROM t GROUP BY {by}"),
            lambda: ask(f"SELECT {by}, {task.sql} FROM t GROUP BY {by}"),
        )
    frame = table.to_pandas() if engine == "pandas" else pl.from_arrow(table)
    named = {f"f{i}": each for i, each in enumerate(task.polars)}
    return (
        lambda: getattr(frame.ci, task.estimator)(*arguments, by=keys, **task.options),
        (lambda: task.pandas(frame, keys))
        if engine == "pandas"
        else lambda: frame.lazy().group_by(keys).agg(**named).collect(),
    )


def in_key_order(result, keys):
    if isinstance(result, pd.DataFrame):
        return result.drop(columns=keys) if keys[0] in result.columns else result
    return pl.DataFrame(result).sort(keys).drop(keys).to_pandas()


def prepare(engine, name, shape):
    task = (TASKS | CAPABILITY)[name]
    limits = [name for name in ("low", "high") if name in task.options.values()]
    table = data.table(" ".join([task.columns, *limits]), **data.SHAPES[shape])
    keys = [key for key in "gh" if key in table.column_names]

    def check(ours, floor):
        expected = task.estimate(*in_key_order(floor, keys).to_numpy(float).T)
        np.testing.assert_allclose(in_key_order(ours, keys)["estimate"], expected, rtol=1e-7, atol=1e-9)

    return Race(*_runners(engine, task, table, keys), check)


def _entries(names, shapes, target):
    return [
        Entry(f"{name}, {shape}", engine, prepare, (engine, name, shape), at_most=target(shape))
        for name in names
        for shape in shapes
        for engine in ENGINES
    ]


def _moment_target(shape):
    return {"1M groups": 1.4, "100 rows": 2}.get(shape, 1.1)


MAIN = ["100,000 groups"]
SUITES = {
    "moments": _entries(["mean"], data.SHAPES, _moment_target)
    + _entries(["tolerance"], [*MAIN, "1M groups", "skewed sizes"], _moment_target),
    "families": _entries([name for name in list(TASKS)[2:-1] if name != "proportion"], MAIN, _moment_target)
    + _entries(["proportion"], MAIN, lambda _: 1.2),
    "clusters": [
        Entry(f"mean, {count:,} clusters", engine, prepare_clustered, (engine, count), at_most=1.3)
        for count in (30, 1_000_000)
        for engine in ("DuckDB relation", "pandas", "polars", "polars LazyFrame", "polars group_by")
    ],
    "capability": _entries(CAPABILITY, MAIN, lambda _: 1.25),
    "ranks": _entries(["median"], ["10 groups", *MAIN, "1M groups", "skewed sizes"], lambda _: 1.5),
}
