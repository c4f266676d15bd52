"""The plain call with clusters or weights. Sources: the matrices of tests/designs/small.py, and SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.designs.small import clustered_table, cr2
from tests.kit.support import bounds, close
from tests.limits.plainly import reach, wilson


def test_unequal_clusters_count_as_if_each_were_constant(engine):
    data = clustered_table(1)
    x, c = data["x"], data["c"]
    estimate, error, _, skewness = cr2(x, 0 * c, c, [1.0])
    shares = np.bincount(c) / len(c)
    scores = (shares / np.sqrt(1 - shares))[:, None] * (np.eye(25) - shares)
    gram = scores @ scores.T
    t = stats.t.isf(0.025, np.trace(gram) ** 2 / (gram**2).sum())
    [row] = engine("mean", data, "x", cluster="c")
    assert (bounds(row), row["method"]) == (close(estimate + reach(t, skewness) * error * [-1, 1]), "t+shape")


def test_rows_that_are_their_own_clusters_get_wilsons_interval(engine):
    [row] = engine("proportion", {"x": [1, 1, 0, 0, 0, 0], "c": range(6)}, "x", cluster="c")
    assert bounds(row) == close(wilson(2, 6))


@pytest.mark.parametrize("k", [0, 1, 7])
def test_equal_weights_change_no_count(engine, k):
    table = {"x": np.arange(200) < k, "w": np.full(200, 1500.0)}
    assert engine("proportion", table, "x", weights="w")[0]["upper"] == close(wilson(k, 200)[1])
    assert engine("rate", table, "x", weights="w")[0]["upper"] == close(
        stats.gamma.ppf(0.975, k + 1) / 200, 0.02
    )


def test_a_weighted_quantile_of_tied_values_lies_about_q(engine):
    # Values 1 to 4 hold 10%, 39%, 45% and 6% of the weight, so the median may well be 2, and is not 4.
    x = np.repeat([1.0, 2, 3, 4], [20, 78, 90, 12])
    [row] = engine("median", {"x": x, "w": np.full(200, 2.0)}, "x", weights="w")
    assert (row["estimate"], bounds(row)) == (3, list(stats.quantile_test(x).confidence_interval()))


@pytest.mark.parametrize(
    ("name", "options", "law"),
    [
        ("mean", {}, stats.expon()),
        ("median", {}, stats.expon()),
        ("median", {}, stats.poisson(2.6)),
        ("quantile", {"q": 0.9}, stats.expon()),
    ],
)
def test_very_unequal_weights_are_covered(name, options, law):
    rng, rows = np.random.default_rng(0), 600 * 100
    frame = pd.DataFrame(
        {
            "g": np.arange(rows) // 100,
            "x": law.rvs(size=rows, random_state=rng),
            "w": rng.lognormal(0, 1, rows),
        }
    )
    found = getattr(frame.ci, name)("x", by="g", weights="w", **options)
    truth = law.mean() if name == "mean" else law.ppf(options.get("q", 0.5))
    assert ((found["lower"] <= truth) & (truth <= found["upper"])).mean() > 0.93


def test_a_first_event_does_not_settle_how_events_bunch():
    rows = np.arange(3000)
    frame = pd.concat(
        pd.DataFrame({"g": k, "x": np.isin(rows, 100 * np.arange(k)), "c": rows // 100}) for k in (1, 25)
    )
    found = frame.ci.proportion("x", by="g", cluster="c")
    assert found["upper"][0] > 5 * wilson(1, 3000)[1]
    assert found["upper"][1] == close(wilson(25, 3000)[1], rel=0.02)
