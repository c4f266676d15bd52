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
OTHER_POLARS = ("polars LazyFrame", "polars group_by", "polars expression")
X, Y, LEVEL, HIT = map(pl.col, ("x", "y", "level", "hit"))
MOMENTS = ["count", "mean", "var"]
TAILS = [0.025, 0.975]


@dataclass(frozen=True)
class Task:
    """A call, and its floor in each engine. `estimate` gives cisql's estimate from the floor's columns.

    Without it, the floor is two quantiles, which cisql's bounds must enclose.
    """

    estimator: str
    sql: str
    polars: list
    pandas: Callable  # of the frame and its keys
    estimate: Callable | None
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
    "mean by t": replace(_plain("mean"), options={"method": "t"}),
    "std": replace(_plain("std"), estimate=lambda n, mean, var: np.sqrt(var)),
    "normal tolerance": replace(_plain("tolerance"), options={"method": "normal"}),
    "tolerance": Task(
        "tolerance",
        ", ".join(f"quantile_cont(x, {TAILS})[{i}]" for i in (1, 2)),
        [X.quantile(q, "linear") for q in TAILS],
        lambda frame, keys: frame.groupby(keys)["x"].quantile(TAILS).unstack(),
        None,
    ),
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

    def ours():
        if engine == "polars expression":
            interval = getattr(X.ci, task.estimator)(*arguments[1:], **task.options)
            return frame.group_by(keys).agg(interval).unnest("x")
        if engine == "polars group_by":
            return getattr(frame.group_by(keys).ci, task.estimator)(*arguments, **task.options)
        source = frame.lazy() if engine == "polars LazyFrame" else frame
        return _fetched(getattr(source.ci, task.estimator)(*arguments, by=keys, **task.options))

    if engine == "pandas":
        return ours, lambda: task.pandas(frame, keys)
    return ours, lambda: frame.lazy().group_by(keys).agg(**named).collect()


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
        found, fields = in_key_order(ours, keys), in_key_order(floor, keys).to_numpy(float).T
        if task.estimate:
            np.testing.assert_allclose(found["estimate"], task.estimate(*fields), rtol=1e-7, atol=1e-9)
        else:
            encloses = (found["lower"] <= fields[0]) & (fields[1] <= found["upper"])
            np.testing.assert_array_equal(encloses, found["n"] > 1)

    return Race(*_runners(engine, task, table, keys), check)


def _entries(names, shapes, target, engines=ENGINES):
    return [
        Entry(
            name if shape in MAIN else f"{name}, {shape}",
            engine,
            prepare,
            (engine, name, shape),
            at_most=target(shape, engine),
        )
        for name in names
        for shape in shapes
        for engine in engines
    ]


def _moment_target(shape, engine):
    return {"1M groups": 1.4, "100 rows": 2}.get(shape, 1.1)


def _default_target(shape, engine):
    """A plain call takes four moments, where its floor takes two."""
    return max(1.25 if engine == "pandas" else 1.7, _moment_target(shape, engine))


MAIN = ["100,000 groups"]
SIZES = [*MAIN, "1M groups", "skewed sizes"]
FAMILIES = [
    "lognormal mean (MOVER)",
    "mean_diff",
    "mean_ratio",
    "variance_ratio",
    "paired_ratio",
    "correlation",
]
SUITES = {
    "moments": _entries(["mean"], data.SHAPES, _default_target)
    + _entries(["mean"], MAIN, _default_target, OTHER_POLARS)
    + _entries(["std"], MAIN, _default_target)
    + _entries(["mean by t"], data.SHAPES, _moment_target)
    + _entries(["normal tolerance"], SIZES, _moment_target),
    "families": _entries(FAMILIES, MAIN, _moment_target) + _entries(["proportion"], MAIN, lambda *_: 1.2),
    "clusters": [
        Entry(f"mean, {count:,} clusters", engine, prepare_clustered, (engine, count), at_most=1.3)
        for count in (30, 1_000_000)
        for engine in ("DuckDB relation", "pandas", "polars", "polars LazyFrame", "polars group_by")
    ],
    "capability": _entries(["capability"], MAIN, _default_target)
    + _entries(
        ["capability with columns of limits"], MAIN, lambda _, engine: 1.5 if engine == "DuckDB" else 1.25
    ),
    "ranks": _entries(["median"], ["10 groups", *SIZES], lambda *_: 1.5)
    + _entries(["tolerance"], SIZES, lambda *_: 1.5)
    + _entries(["tolerance"], MAIN, lambda *_: 1.5, OTHER_POLARS),
}
