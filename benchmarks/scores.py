"""Model scores, beside a loop of scikit-learn and beside each engine's own group-by."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa

import cisql
from benchmarks.data import ROWS
from benchmarks.race import Entry, Race

GROUPS = 10_000


def predictions(rows):
    rng = np.random.default_rng(0)
    label = rng.random(rows) < 0.3
    score = label + rng.normal(size=rows)
    return pa.table(
        {"g": rng.integers(0, GROUPS, rows), "score": score, "flagged": score > 0.5, "label": label}
    )


def beside_scikit_learn(rows=1_000_000, tried=300):
    """It gives no interval, and gets each group's rows split off at no charge."""
    from sklearn.metrics import roc_auc_score

    frame = predictions(rows).to_pandas()
    parts = [
        (each["label"].to_numpy(), each["score"].to_numpy())
        for _, each in frame[frame["g"] < tried].groupby("g")
    ]
    return Race(
        lambda: frame.ci.auc("score", "label", by="g"),
        lambda: [roc_auc_score(*each) for each in parts],
        lambda ours, theirs: np.testing.assert_allclose(ours["estimate"][:tried], theirs),
        tried / GROUPS,
    )


def beside_engine(engine, rows=ROWS):
    table = predictions(rows)
    if engine == "DuckDB":
        connection = cisql.connect().execute("SET enable_progress_bar = false")
        connection.from_arrow(table).create("t")
        data = connection.table("t")
    else:
        data = table.to_pandas() if engine == "pandas" else pl.from_arrow(table)

    def ours():
        result = cisql.classification(data, "flagged", "label", by="g", parameter="f1")
        return pa.table(result) if engine == "DuckDB" else result

    def floor():
        if engine == "pandas":
            grouped = data.assign(hit=data["flagged"] & data["label"]).groupby("g", as_index=False)
            return grouped.agg(
                n=("hit", "count"), **{name: (name, "sum") for name in ("flagged", "label", "hit")}
            )
        if engine == "polars":
            flagged, label = pl.col("flagged"), pl.col("label")
            sums = (
                data.lazy()
                .group_by("g")
                .agg(pl.len(), flagged.sum(), label.sum(), hit=(flagged & label).sum())
            )
            return sums.collect()
        sums = (
            "sum(flagged::DOUBLE) flagged, sum(label::DOUBLE) AS label, sum((flagged AND label)::DOUBLE) hit"
        )
        return pa.table(connection.sql(f"SELECT g, count(label), {sums} FROM t GROUP BY g"))

    def check(found, sums):
        sums = (sums if isinstance(sums, pd.DataFrame) else sums.to_pandas()).sort_values("g")
        np.testing.assert_allclose(
            np.asarray(found["estimate"]), 2 * sums["hit"] / (sums["flagged"] + sums["label"])
        )

    return Race(ours, floor, check)


SUITES = {
    "classification": [
        Entry("classification, f1", engine, beside_engine, (engine,), at_most=1.5)
        for engine in ("DuckDB", "pandas", "polars")
    ],
    "auc": [
        Entry("auc, 10,000 groups of 100 rows", "scikit-learn", beside_scikit_learn, at_least=20, peer=True)
    ],
}
