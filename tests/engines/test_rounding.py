"""Sums and running means must keep the digits that the interval needs."""

import math
from functools import cache

import numpy as np
import pyarrow as pa
import pytest

import cisql
from tests.kit.calls import assert_same, sound_table
from tests.kit.engines import as_rows, connection, on_pandas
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


def assert_shifted(row, expected, offset):
    """To a hundredth of a standard error, which is about a 400th of the width."""
    names = ["estimate", "lower", "upper"]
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
    assert_shifted(row, expected, offset)


@pytest.mark.slow
def test_ten_million_sorted_rows(engine):
    if engine.name == "spark":
        pytest.skip("it takes Spark over a minute, and the test above is as hard")
    table = sorted_rows.__wrapped__(10_000_000, 1e9).select(["g", "x", "z"])
    [row], [expected] = (engine("mean", table, x, by="g") for x in "xz")
    assert_shifted(row, expected, 1e9)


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
    [row], [expected] = (engine(name, sorted_rows(), x, *arguments, by="g", **options) for x in "xz")
    assert_shifted(row, expected, shifts * OFFSET)


def test_a_group_whose_first_digits_vary_keeps_its_plain_moments(engine):
    # Its neighbour drifts. These values lie on both sides of the point at which the first digits change.
    edge = 2.0**36 * (1 + 2.0**-12)
    x = np.r_[sorted_rows()["x"].to_numpy(), edge + np.array([-2, -1, 3]) / 64]
    rows = engine("mean", {"x": x, "g": np.arange(len(x)) >= ROWS}, "x", by="g", method="t")
    assert np.subtract(bounds(rows[1]), edge) * 64 == pytest.approx([-6.572, 6.572], abs=0.01)


def drifting(case):
    """Values that a running mean loses, and their offset."""
    steps = np.linspace(-1, 1, ROWS)
    return {
        "large": (OFFSET + steps, OFFSET),
        "small": (1 + steps / OFFSET, 1),
        "across a step in the first digits": (2.0**36 * (1 + 2.0**-12) + steps, 2.0**36),
    }[case]


@pytest.mark.parametrize("case", ["large", "small", "across a step in the first digits"])
@pytest.mark.parametrize(("name", "method"), [("mean", "t"), ("std", "auto"), ("tolerance", "normal")])
def test_bounds_are_right_or_absent(engine, case, name, method):
    x, offset = drifting(case)
    [row], [expected] = (
        engine(name, {"x": x}, "x", method=method),
        on_pandas(name, pa.table({"x": x - offset}), "x", method=method),
    )
    if (
        row["note"] and engine.name in ("sql", "table_form", "spark") and case != "large"
    ):  # these get one look at the rows
        assert (bounds(row), row["note"]) == ([None, None], "out_of_range")
    else:
        width = expected["upper"] - expected["lower"]
        found = np.subtract(bounds(row), offset * (name != "std"))
        assert found == pytest.approx(
            bounds(expected), abs=width / 400 + np.spacing(offset) * (name != "std")
        )


def test_logarithms_that_drift(engine):
    table = sorted_rows()
    [row], [expected] = (run("mean", table, "x", method="lognormal") for run in (engine, on_pandas))
    if row["note"] and engine.name in ("sql", "table_form", "spark"):
        assert (bounds(row), row["note"]) == ([None, None], "out_of_range")
    else:
        assert_shifted(row, expected, 0)


@pytest.mark.parametrize(("centre", "spread"), [(500, 2), (40.7, 0.001), (3297 * 2.0**19 + 2.0**18, 600)])
def test_ordinary_data_keep_their_bounds(engine, centre, spread):
    # The last are timestamps on both sides of a step in their first digits.
    table = pa.table({"x": centre + spread * np.sort(np.random.default_rng(1).normal(size=ROWS))})
    for name in ("mean", "std"):
        [row], [expected] = (run(name, table, "x") for run in (engine, on_pandas))
        assert_shifted(row, expected, 0)


def on_stream(name, table, *arguments, **options):
    return as_rows(getattr(cisql, name)(connection().from_arrow(table.to_reader()), *arguments, **options))


def test_a_survey_reads_a_stream_once():
    table, design = pa.table(sound_table(1)), {"by": "g", "weights": "weight", "strata": "stratum"}
    assert_same(*(run("median", table, "x", **design) for run in (on_stream, on_pandas)))


def test_a_stream_that_drifts_gets_no_bounds():
    [row] = on_stream("mean", sorted_rows(), "x", by="g", method="t")
    assert (row["n"], bounds(row), row["note"]) == (ROWS, [None, None], "out_of_range")


@pytest.mark.parametrize(("name", "arguments"), [("std", []), ("correlation", ["y"])])
def test_a_stream_of_timestamps_keeps_its_bounds(name, arguments):
    table = sorted_rows(1000, 1.7e9)
    [row], [expected] = (run(name, table, "x", *arguments, by="g") for run in (on_stream, on_pandas))
    assert_shifted(row, expected, 0)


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
