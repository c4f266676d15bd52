import numpy as np
import pytest
from scipy import stats

from cisql import core
from tests.kit.support import PAPERS, bounds, close, example, groups

TABLE = PAPERS["h11-proportion-table"]


@pytest.mark.parametrize(("position", "method"), list(enumerate(TABLE["recomputed"]["methods"])))
def test_the_handouts_table(engine, position, method):
    cases = TABLE["rows"]
    data = {"case": range(len(cases)), "n": [row[0] for row in cases], "y": [row[1] for row in cases]}
    rows = engine("proportion", data, "y", by="case", trials="n", method=method)
    assert [bounds(row) for row in rows] == [close(row[3][position]) for row in cases]
    assert [row["n"] for row in rows] == data["n"]


@pytest.mark.parametrize("name", ["0-20", "0-100", "20-20", "100-100", "5-20"])
def test_clopper_pearson_examples(engine, name):
    given, expected = example(f"h11-cp-{name}")
    [row] = engine("proportion", {"x": np.arange(given["n"]) < given["y"]}, "x", method="clopper_pearson")
    assert bounds(row) == close(expected["ci"])


@pytest.mark.parametrize("method", ["wilson", "clopper_pearson"])
def test_bulbs(engine, method):
    [row] = engine("proportion", {"x": [True] * 13 + [False] * 7 + [None]}, "x", method=method)
    assert bounds(row) == close(example("h11-bulb-binomial")[1][method])


@pytest.mark.parametrize(("method", "upper"), [("wilson", 0.2424940067), ("clopper_pearson", 0.2646484694)])
def test_the_ends_are_exactly_zero_and_one(engine, method, upper):
    # Source: z**2 / (12 + z**2), and 1 - 0.025**(1 / 12).
    none, every = engine("proportion", groups(a=[0] * 12, b=[1] * 12), "x", by="g", method=method)
    assert (none["lower"], every["upper"]) == (0, 1)
    assert [none["upper"], every["lower"]] == close([upper, 1 - upper])


def test_jeffreys_and_other_priors(engine):
    # Source: scipy.stats.beta.
    data = groups(a=[1] * 5 + [0] * 15, b=[0] * 12)
    some, none = engine("proportion", data, "x", by="g", method="jeffreys")
    assert bounds(some) == close(list(stats.beta.interval(0.95, 5.5, 15.5)))
    assert bounds(none) == close([0, stats.beta.ppf(0.975, 0.5, 12.5)])
    _, none = engine("proportion", data, "x", by="g", method="jeffreys", prior=(2, 8))
    assert bounds(none) == close(list(stats.beta.interval(0.95, 2, 20)))
    [one] = engine("proportion", {"x": [1]}, "x", method="jeffreys", prior=(30, 100))
    assert one["estimate"] == close(stats.beta.mean(31, 100))


def test_each_row_must_be_a_count(engine):
    data = {
        "g": [*"aabbccdde"],
        "x": [3, 0, -1, 2, 0.5, 0.5, 1, float("inf"), 0],
        "size": [2, 5, 5, 5, 1, 1, 1, 1, 0],
    }
    notes = [row["note"] for row in engine("proportion", data, "x", by="g", trials="size")]
    assert notes == ["out_of_range"] * 3 + ["infinite", "too_few"]
    assert engine("proportion", {"x": [2, 0, 0]}, "x")[0]["note"] == "out_of_range"


def test_poisson_rate(engine):
    # Source: R 4.2.2, poisson.test(10, 4)$conf.int; and exp(-40 * rate) = 0.025 for no events.
    data = {"g": [*"aaabcde"], "x": [7, 3, 9, 0, -1, 1, 2], "hours": [1.5, 2.5, None, 40, 1, -1, 0]}
    rows = engine("rate", data, "x", by="g", exposure="hours", method="exact")
    assert (rows[0]["estimate"], bounds(rows[0]), rows[0]["n"]) == (
        2.5,
        close([1.19884717403, 4.59758901050]),
        2,
    )
    assert bounds(rows[1]) == close([0, -np.log(0.025) / 40])
    assert [row["note"] for row in rows[2:]] == ["out_of_range"] * 3
    assert bounds(engine("rate", {"x": [7, 3, 0, 0]}, "x", method="exact")[0]) == close(bounds(rows[0]))


@pytest.mark.parametrize("adjust", ["bonferroni", "sidak"])
def test_adjusted_levels(adjust):
    given, expected = example(f"h11-{adjust}")
    for family, tail in zip(given["k"], expected["half_alpha"], strict=True):
        assert np.exp(-core.rate_from_stats(0, adjust=adjust, family=family).upper) == close(tail)
