from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import stats

import cisql
from tests.designs.small import clustered_table, cr2, figures
from tests.kit.support import close

DATA = clustered_table(1, 40)
PARTS = [DATA["x"][DATA["c"] == c] for c in range(40)]
STATISTICS = [
    ({"statistic": "mean"}, np.mean),
    ({"statistic": "variance"}, partial(np.var, ddof=1)),
    ({"statistic": "std"}, partial(np.std, ddof=1)),
    ({"statistic": "cv"}, partial(stats.variation, ddof=1)),
    ({"statistic": "median"}, np.median),
    ({"statistic": "quantile", "q": 0.9}, partial(np.quantile, q=0.9)),
    ({"statistic": "trimmed_mean", "trim": 0.2}, partial(stats.trim_mean, proportiontocut=0.2)),
]


@pytest.mark.parametrize(("named", "function"), STATISTICS, ids=[each["statistic"] for each, _ in STATISTICS])
def test_a_named_statistic_is_numpys_on_the_same_resamples(named, function):
    run = partial(cisql.bootstrap, pa.table(DATA), "x", cluster="c", method="bca", n_resamples=399)
    [row] = run(**named).to_pylist()
    assert row["estimate"] == close(function(DATA["x"]))
    assert figures(row) == close(figures(run(statistic=function).to_pylist()[0]))


@pytest.mark.parametrize("method", ["percentile", "basic", "bca"])
def test_against_scipy_resampling_the_clusters(engine, method):
    sums, sizes = np.array([(part.sum(), len(part)) for part in PARTS]).T
    limits = stats.bootstrap(
        (sums, sizes),
        lambda s, n, axis: s.sum(axis) / n.sum(axis),
        paired=True,
        method=method,
        rng=1,
        n_resamples=60_000,
    ).confidence_interval
    mean, _, df, _ = cr2(DATA["x"], 0 * DATA["c"], DATA["c"], [1.0])
    stretch = np.sqrt(40 / 39) * stats.t.isf(0.025, df) / stats.norm.isf(0.025)
    [row] = engine("bootstrap", pa.table(DATA), "x", cluster="c", method=method, n_resamples=60_000)
    assert np.subtract(figures(row)[1:], mean) == pytest.approx(stretch * np.subtract(limits, mean), rel=0.06)


def test_studentized_against_a_plain_loop():
    def pivot_parts(parts):
        x = np.concatenate(parts)
        pulls = [((part - x.mean()) ** 2 - x.var()).sum() / len(x) for part in parts]
        return x.var(ddof=1), np.linalg.norm(pulls) * len(x) / (len(x) - 1)

    estimate, error = pivot_parts(PARTS)
    draws = np.random.default_rng(1).integers(40, size=(2500, 40))
    values, errors = np.array([pivot_parts([PARTS[i] for i in draw]) for draw in draws]).T
    expected = -error * np.quantile((values - estimate) / errors, [0.9, 0.1])
    [row] = cisql.bootstrap(
        pa.table(DATA), "x", cluster="c", statistic="variance", confidence=0.8, method="studentized"
    ).to_pylist()
    assert row["method"] == "studentized"
    assert np.subtract(figures(row)[1:], estimate) == pytest.approx(expected, rel=0.1)


def test_the_names_of_clusters_change_nothing():
    frame = pd.DataFrame(DATA)
    renamed = frame.assign(c=(frame["c"] * 7 % 40).astype(str)).sample(frac=1, random_state=1)
    pd.testing.assert_frame_equal(*(each.ci.bootstrap("x", cluster="c") for each in (frame, renamed)))
