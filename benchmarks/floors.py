"""cisql against each engine's own bare aggregation of the same sums."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa

import cisql
from benchmarks import data
from benchmarks.race import Entry, Race

ENGINES = ("DuckDB", "pandas", "polars")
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


def in_duckdb(table):
    connection = cisql.connect().execute("SET enable_progress_bar = false")
    connection.from_arrow(table).create("t")
    return lambda query: pa.table(connection.sql(query))


def _runners(engine, task, table, keys):
    arguments = [*task.columns.split(), *task.levels]
    if engine == "DuckDB":
        ask, by = in_duckdb(table), ", ".join(keys)
        listed = ", ".join([*map(str, arguments), *(f"{k} := {v!r}" for k, v in task.options.items())])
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
    task = TASKS[name]
    table = data.table(task.columns, **data.SHAPES[shape])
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
    return {"1M groups": 1.5, "100 rows": None}.get(shape, 1.1)


MAIN = ["100,000 groups"]
SUITES = {
    "moments": _entries(["mean"], data.SHAPES, _moment_target)
    + _entries(["tolerance"], [*MAIN, "1M groups", "skewed sizes"], _moment_target),
    "families": _entries(list(TASKS)[2:-1], MAIN, _moment_target),
    "ranks": _entries(["median"], ["10 groups", *MAIN, "1M groups", "skewed sizes"], lambda _: 1.5),
}
