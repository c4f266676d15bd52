"""The estimators for experiments, beside each engine's own group-by and beside tea-tasting."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
from scipy import stats

import cisql
from benchmarks.data import ROWS
from benchmarks.race import Entry, Race

SEGMENTS = 1000
X, PER, HIT = map(pl.col, ("x", "per", "hit"))
MOMENTS = ["count", "mean", "var"]


def events(rows=ROWS, segments=SEGMENTS):
    """Ten rows for each user, in random order. A user has one arm and one segment."""
    rng = np.random.default_rng(0)
    user = rng.integers(0, rows // 10, rows)
    before, per = rng.lognormal(0, 0.5, rows), 1.0 + rng.poisson(2, rows)
    columns = {"g": user // 2 % segments, "arm": user % 2, "user": user, "before": before, "per": per}
    return pa.table(
        columns | {"x": before * per * rng.lognormal(0, 0.5, rows), "hit": rng.random(rows) < 0.1}
    )


def _pandas_pairs(frame, keys):
    """pandas has no fast grouped covariance, so its floor takes the mean of the products."""
    grouped = frame.assign(products=frame["x"] * frame["per"]).groupby(keys)
    return grouped.agg({"x": MOMENTS, "per": MOMENTS[1:], "products": "mean"})


# The same sums in SQL, polars and pandas.
_MOMENTS = (
    "count(x), avg(x), var_samp(x)",
    [X.count(), X.mean(), X.var()],
    lambda frame, keys: frame.groupby(keys)["x"].agg(MOMENTS),
)
_PAIRS = (
    _MOMENTS[0] + ", avg(per), var_samp(per), covar_samp(x, per)",
    [*_MOMENTS[1], PER.mean(), PER.var(), pl.cov(X, PER)],
    _pandas_pairs,
)
_SUMS = (
    "count(x), sum(x)",
    [X.count(), X.sum()],
    lambda frame, keys: frame.groupby(keys)["x"].agg(["count", "sum"]),
)
_HITS = (
    "count(hit), sum(hit::DOUBLE)",
    [HIT.count(), HIT.sum()],
    lambda frame, keys: frame.groupby(keys)["hit"].agg(["count", "sum"]),
)


def _per_arm(values):
    return values[1::2] / values[::2]


def _clustered(sums):
    totals = sums.groupby([0, 1]).sum()
    return _per_arm((totals[4] / totals[3]).to_numpy()) - 1


# The call, the floor's further keys, its sums, and the estimate from its columns in key order.
TASKS = {
    "lift": (("lift", "x", "arm", 0), {}, ["arm"], _MOMENTS, lambda f: _per_arm(f[3].to_numpy()) - 1),
    "lift, per": (
        ("lift", "x", "arm", 0),
        {"per": "per"},
        ["arm"],
        _PAIRS,
        lambda f: _per_arm((f[3] / f[5]).to_numpy()) - 1,
    ),
    "lift, 1M clusters": (("lift", "x", "arm", 0), {"cluster": "user"}, ["arm", "user"], _SUMS, _clustered),
    "odds_ratio, log": (
        ("odds_ratio", "hit", "arm", 1, 0),
        {"method": "log"},
        ["arm"],
        _HITS,
        lambda f: _per_arm((f[3] / (f[2] - f[3])).to_numpy()),
    ),
    "regression, ols": (("regression", "x", "per"), {"method": "ols"}, [], _PAIRS, lambda f: f[6] / f[5]),
}


def _in_duckdb(table):
    connection = cisql.connect().execute("SET enable_progress_bar = false")
    connection.from_arrow(table).create("t")
    return connection


def beside_engine(engine, task, rows=ROWS):
    (name, *arguments), options, keys, (sql, polars, pandas), estimate = TASKS[task]
    table, keys = events(rows), ["g", *keys]
    if engine == "pandas":
        data = table.to_pandas()
    else:
        data = pl.from_arrow(table) if engine == "polars" else (connection := _in_duckdb(table)).table("t")

    def ours():
        if engine == "DuckDB SQL":
            listed = ", ".join([*map(str, arguments), *(f"{k} := {v}" for k, v in options.items())])
            query = f"SELECT g, unnest(ci_{name}({listed}), recursive := true) FROM t GROUP BY g ORDER BY g"
            return pa.table(connection.sql(query))
        result = getattr(cisql, name)(data, *arguments, by="g", **options)
        return pa.table(result) if engine == "DuckDB" else result

    def floor():
        if engine == "pandas":
            return pandas(data, keys)
        if engine == "polars":
            return (
                data.lazy().group_by(keys).agg(**{f"f{i}": each for i, each in enumerate(polars)}).collect()
            )
        return pa.table(connection.sql(f"SELECT {', '.join(keys)}, {sql} FROM t GROUP BY ALL"))

    def check(found, sums):
        sums = pd.DataFrame((sums.reset_index() if engine == "pandas" else sums.to_pandas()).to_numpy(float))
        sums = sums.sort_values(list(range(len(keys))))
        if name == "regression" and engine == "pandas":
            sums[6] = (sums[6] - sums[2] * sums[4]) * sums[1] / (sums[1] - 1)
        np.testing.assert_allclose(np.asarray(found["estimate"]), estimate(sums), rtol=1e-6, atol=1e-12)

    return Race(ours, floor, check)


# cisql's options, tea-tasting's metric, and how closely the bounds agree, as a share of the width.
# It fits one slope to both arms, as cuped does, and the default one to each.
METRICS = {
    "lift by welch": ({"method": "welch"}, ("Mean", "x"), 1e-7),
    "lift of a ratio by delta": ({"per": "per", "method": "delta"}, ("RatioOfMeans", "x", "per"), 1e-7),
    "lift by cuped": ({"covariate": "before", "method": "cuped"}, ("Mean", "x", "before"), 1e-7),
    "lift with a covariate": ({"covariate": "before"}, ("Mean", "x", "before"), 5e-2),
}


def beside_tea_tasting(engine, metric, segments, rows=ROWS, tried=30):
    import tea_tasting

    options, (kind, *columns), tolerance = METRICS[metric]
    table = events(rows, segments).select(["g", "arm", *columns])
    frame = table.to_pandas() if engine == "pandas" else pl.from_arrow(table)
    experiment = tea_tasting.Experiment({"x": getattr(tea_tasting, kind)(*columns)}, variant="arm")
    parts = [frame]
    if segments > 1:  # it has no groups, so it gets each segment's rows, split off at no charge
        parts = [frame[frame["g"] == g] if engine == "pandas" else frame.filter(g=g) for g in range(tried)]

    def check(ours, theirs):
        expected = np.array([[each.effect_size_ci_lower, each.effect_size_ci_upper] for each in theirs])
        found = np.column_stack([ours["lower"], ours["upper"]])[: len(parts)]
        np.testing.assert_array_less(np.abs(found - expected) / np.diff(expected), tolerance)

    by = "g" if segments > 1 else None
    return Race(
        lambda: cisql.lift(frame, "x", "arm", 0, by=by, scale="absolute", **options),
        lambda: [experiment.analyze(part, 0)["x"] for part in parts],
        check,
        len(parts) / segments,
    )


def beside_rank_test(rows=1_000_000):
    a, b = np.random.default_rng(0).lognormal(size=(2, rows))
    frame = pd.DataFrame({"arm": np.repeat([1, 0], rows), "x": np.concatenate([a, b])})

    def check(ours, _):
        np.testing.assert_allclose(stats.mannwhitneyu(a - ours["lower"][0], b).pvalue, 0.05, rtol=1e-3)

    return Race(
        lambda: frame.ci.shift("x", "arm", 1, 0, method="exact"), lambda: stats.mannwhitneyu(a, b), check
    )


def beside_statsmodels(groups=10_000, size=100, tried=300):
    from statsmodels.regression.linear_model import OLS

    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(groups * size, 4)), columns=["y", "a", "b", "c"])
    frame["g"] = rng.permutation(groups * size) % groups
    parts = [part for _, part in frame[frame["g"] < tried].assign(one=1.0).groupby("g")]  # at no charge

    def theirs():
        fits = (
            OLS(part["y"], part[["a", "b", "c", "one"]]).fit(cov_type="HC3", use_t=True) for part in parts
        )
        return [fit.conf_int()[:3] for fit in fits]

    def check(ours, expected):
        plain = (ours["method"] == "hc3")[: 3 * tried]
        np.testing.assert_allclose(ours[["lower", "upper"]][: 3 * tried][plain], np.vstack(expected)[plain])

    return Race(lambda: frame.ci.regression("y", ["a", "b", "c"], by="g"), theirs, check, tried / groups)


def _floors(tasks, engines=("DuckDB", "pandas", "polars")):
    return [
        Entry(f"{task}, {SEGMENTS:,} segments", engine, beside_engine, (engine, task), at_most=1.25)
        for task in tasks
        for engine in engines
    ]


def _peers(segments, size, target):
    return [
        Entry(
            f"{metric}, {size}, {engine}",
            "tea-tasting",
            beside_tea_tasting,
            (engine, metric, segments),
            at_least=target,
            peer=True,
        )
        for metric in METRICS
        for engine in ("pandas", "polars")
    ]


SUITES = {
    "lift": _floors(list(TASKS)[:3]) + _floors(["lift"], ["DuckDB SQL"]),
    "effects": [
        *_floors(list(TASKS)[3:]),
        Entry(
            "regression, 3 predictors, 10,000 groups",
            "a loop of statsmodels",
            beside_statsmodels,
            at_least=20,
            peer=True,
        ),
        Entry("shift, 1M rows in each arm", "SciPy's rank test alone", beside_rank_test),
    ],
    "tea_tasting": _peers(1, "one experiment", 1) + _peers(SEGMENTS, "1,000 segments", 10),
}
