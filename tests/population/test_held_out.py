"""Distribution-free prediction limits for a value from a new cluster."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from tests.kit.support import bounds
from tests.population.samples import limits, share_inside

FREE = {"cluster": "batch", "method": "nonparametric"}


def skewed(seed, digits=9):
    rng = np.random.default_rng(seed)
    batch = rng.permutation(np.repeat(range(25), rng.integers(1, 30, 25)))
    return {"x": rng.lognormal(rng.normal(0, 0.7, 25)[batch]).round(digits), "batch": batch}


def upper_by_loops(x, batch, tail):
    """The definition, row by row."""
    n = len(x)
    shares = [
        Fraction(int(np.sum(x[batch != own] >= value)), int(np.sum(batch != own)))
        for value, own in zip(x, batch, strict=True)
    ]
    allowed = int((n + 1) * tail)
    return [np.inf, *sorted(x, reverse=True)][min(int(sorted(shares)[allowed] * n), allowed)]


@pytest.mark.parametrize("digits", [0, 9], ids=["tied", "distinct"])
def test_each_cluster_is_left_out(engine, digits):
    samples = [skewed(seed, digits) for seed in range(3)]
    table = {name: np.concatenate([each[name] for each in samples]) for name in ("x", "batch")}
    table["g"] = np.repeat(range(3), [len(each["x"]) for each in samples])
    rows = engine("prediction", table, "x", by="g", confidence=0.8, **FREE)
    for row, each in zip(rows, samples, strict=True):
        expected = [
            sign * upper_by_loops(sign * each["x"], each["batch"], Fraction(1, 10)) for sign in (-1, 1)
        ]
        assert (bounds(row), row["method"], row["confidence"]) == (expected, "nonparametric", 0.8)


@pytest.mark.parametrize("side", ["two-sided", "lower", "upper"])
@pytest.mark.parametrize("n", [18, 19, 38, 39, 200])
def test_clusters_of_one_are_plain_rows(engine, n, side):
    table = {"x": np.sin(range(n)), "batch": range(n)}
    [row] = engine("prediction", table, "x", side=side, **FREE)
    [plain] = engine("prediction", table, "x", side=side, method="nonparametric")
    assert (bounds(row), row["note"]) == (bounds(plain), plain["note"])


def test_counted_rows_and_several_future_values(engine):
    table = skewed(0)
    times = np.arange(len(table["x"])) % 4
    x, batch = (np.repeat(values, times) for values in table.values())
    options = {"future": 2, "confidence": 0.8, "side": "upper", "freq": "times"}
    [row] = engine("prediction", table | {"times": times}, "x", **options, **FREE)
    assert bounds(row) == [-np.inf, upper_by_loops(x, batch, Fraction(1, 10))]


def test_odd_groups(engine):
    spread = np.sin(range(100))
    groups = [
        (spread, np.arange(100) % 7),  # too few clusters
        (np.arange(100) // 10, np.arange(100) // 10),  # one cluster holds each end
        (np.where(np.arange(100) < 10, 9, spread), np.arange(100) // 10),  # one holds the top
        (np.full(100, np.nan), np.arange(100)),
        (spread, np.arange(100) % 10),
    ]
    x, batch = map(np.concatenate, zip(*groups, strict=True))
    rows = engine("prediction", {"g": np.arange(500) // 100, "x": x, "batch": batch}, "x", by="g", **FREE)
    assert [row["note"] for row in rows] == ["too_few", "too_few", "unbounded", "too_few", None]


@pytest.mark.parametrize("between", [0, 0.3, 0.8])
@pytest.mark.parametrize("sizes", [[10] * 12, [2, 5, 20] * 10], ids=["equal", "unequal"])
def test_coverage(sizes, between):
    rng, batch = np.random.default_rng(7), np.repeat(range(len(sizes)), sizes)
    scores = between**0.5 * rng.normal(size=(1500, len(sizes)))[:, batch]
    scores += (1 - between) ** 0.5 * rng.normal(size=scores.shape)
    found = limits("prediction", np.exp(scores), batch)
    assert 0.93 < share_inside(stats.lognorm(1), found).mean() < 0.975
