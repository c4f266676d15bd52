"""Sums and running means must keep the digits that the interval needs."""

import math
from functools import cache

import numpy as np
import pyarrow as pa
import pytest

import cisql
from tests.kit.engines import connection
from tests.kit.support import bounds, close

# Rounding grows with the rows times the offset, so this is as hard as ten million rows at 1e9.
ROWS, OFFSET = 200_000, 5e10


@cache
def sorted_rows(rows=ROWS, offset=OFFSET):
    """Sorted values about an offset as `x`, and exactly the same less the offset as `z`."""
    x = offset + np.linspace(-1, 1, rows)
    rng = np.random.default_rng(0)
    y = np.linspace(0, 1, rows) + 3 * rng.random(rows)
    others = {"g": np.zeros(rows, int), "half": np.arange(rows) % 2, "y": y, "cluster": np.floor(y)}
    return pa.table({"x": x, "z": x - offset} | others)


def assert_shifted(row, expected, offset, *, spread=True):
    """To a hundredth of a standard error, which is about a 400th of the width."""
    names = ["estimate", "lower", "upper"] if spread else ["estimate"]
    slack = (expected["upper"] - expected["lower"]) / 400
    assert [row[name] - offset for name in names] == pytest.approx([expected[n] for n in names], abs=slack)


@pytest.mark.parametrize("offset", [OFFSET, -(2.0**36)])
def test_the_mean_of_sorted_rows_at_a_large_offset(engine, offset):
    # Source: the exactly rounded sum, and Student's t on it.
    table = sorted_rows(offset=offset)
    z = table["z"].to_numpy()
    mean, margin = math.fsum(z) / ROWS, 1.9599758 * z.std(ddof=1) / math.sqrt(ROWS)
    [row] = engine("mean", table, "x", by="g")
    expected = {"estimate": mean, "lower": mean - margin, "upper": mean + margin}
    assert_shifted(row, expected, offset, spread=engine.name != "expression")


@pytest.mark.slow
def test_ten_million_sorted_rows(engine):
    if engine.name == "spark":
        pytest.skip("it takes Spark over a minute, and the test above is as hard")
    table = sorted_rows.__wrapped__(10_000_000, 1e9).select(["g", "x", "z"])
    [row], [expected] = (engine("mean", table, x, by="g") for x in "xz")
    assert_shifted(row, expected, 1e9, spread=engine.name != "expression")


@pytest.mark.parametrize(
    ("name", "arguments", "options", "shifts"),
    [
        ("std", [], {}, 0),
        ("mean_diff", ["half", 0, 1], {}, 0),
        ("correlation", ["y"], {}, 0),
        ("simultaneous", ["half"], {}, 0),
        ("mean", [], {"cluster": "cluster"}, 1),
    ],
)
def test_other_summaries_at_a_large_offset(engine, name, arguments, options, shifts):
    if engine.name == "expression" and name in ("std", "mean_diff", "correlation"):
        pytest.skip("an expression cannot look again at polars' running variance")
    [row], [expected] = (engine(name, sorted_rows(), x, *arguments, by="g", **options) for x in "xz")
    assert_shifted(row, expected, shifts * OFFSET)


def test_a_group_whose_first_digits_vary_keeps_its_plain_moments(engine):
    # Its neighbour drifts. These values lie on both sides of the point at which the first digits change.
    edge = 2.0**36 * (1 + 2.0**-12)
    x = np.r_[sorted_rows()["x"].to_numpy(), edge + np.array([-2, -1, 3]) / 64]
    rows = engine("mean", {"x": x, "g": np.arange(len(x)) >= ROWS}, "x", by="g")
    assert np.subtract(bounds(rows[1]), edge) * 64 == pytest.approx([-6.572, 6.572], abs=0.01)


def test_a_stream_that_cannot_be_read_again():
    stream = connection().from_arrow(sorted_rows().to_reader())
    assert cisql.mean(stream, "x", by="g").project("n").fetchall() == [(ROWS,)]


TINY = {"x": [-1e-170, 0, 1e-170] * 2, "zero": [0] * 6, "half": [0, 0, 0, 1, 1, 1], "one": [1] * 6}


@pytest.mark.parametrize(
    ("name", "arguments", "options"),
    [
        ("mean", [], {}),
        ("mean", [], {"freq": "one"}),
        ("mean", [], {"freq": "count"}),
        ("mean", [], {"method": "hall"}),
        ("tolerance", [], {"method": "normal"}),
        ("std", [], {"method": "bonett"}),
        ("paired_diff", ["zero"], {}),
        ("correlation", ["half"], {}),
        ("mean_diff", ["half", 0, 1], {}),
        ("simultaneous", ["half"], {}),
        ("icc", ["half"], {"method": "singhal"}),
        ("bootstrap", [], {"n_resamples": 199}),
    ],
)
def test_tiny_values_that_cancel_are_no_constant(engine, name, arguments, options):
    data = TINY | {"count": [1, 2, 1, 3, 2, 3]}
    [row] = engine(name, data, "x", *arguments, **options)
    assert row["note"] == "out_of_range" or (row["note"] is None and row["lower"] < row["upper"])


def test_zeros_and_tiny_values_among_others_are_as_ever(engine):
    rows = engine("mean", {"g": [0, 0, 1, 1, 1], "x": [0, 0, -1e-170, 1, 5]}, "x", by="g")
    assert (bounds(rows[0]), rows[0]["note"]) == ([0, 0], "constant")
    assert bounds(rows[1]) == close([-4.572410608, 8.572410608])  # Source: scipy.stats.t.interval.


def test_a_careful_sum_of_the_largest_doubles_is_not_infinite(engine):
    [row] = engine("mean", {"x": [1e305, 1, 2, 3], "c": [0, 0, 1, 2]}, "x", cluster="c")
    assert row["note"] == "out_of_range"
