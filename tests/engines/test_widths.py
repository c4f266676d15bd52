"""A narrow float that is the nearest to a constant or a limit compares as equal to it."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import cisql
from tests.kit.calls import assert_same
from tests.kit.engines import ENGINES, connection, on_pandas
from tests.kit.support import bounds, close, only_row

FILLS = np.array([10.1, 10, 9.9, 10.1, 10.05, 9.95])
DOUBLES = {
    "x": FILLS,
    "low": np.full(6, 9.9),
    "high": np.full(6, 10.1),
    "flat": np.full(6, 10.1),
    "event": np.ones(6, int),
    "batch": np.arange(6) // 2,
}
CALLS = [
    ("out_of_spec", ["x"], {"lsl": 9.9, "usl": 10.1}),
    ("out_of_spec", ["x"], {"lsl": 9.9, "usl": 10.1, "cluster": "batch"}),
    ("out_of_spec", ["x"], {"usl": 10.1, "freq": "event"}),
    ("out_of_spec", ["x"], {"lsl": "low", "usl": "high"}),
    ("out_of_spec", ["flat"], {"usl": 10.1, "method": "normal"}),
    ("capability", ["x"], {"lsl": 9.9, "usl": "high", "method": "nonparametric"}),
    ("survival", ["x", "event"], {"at": 10.05}),
    ("survival_mean", ["x", "event"], {"until": 10.1}),
    ("std", ["flat"], {"mu": 10.1}),
]


def narrowed(*names, width=np.float32):
    return pa.table(DOUBLES | {name: DOUBLES[name].astype(width) for name in names})


def assert_as_doubles(run, name, arguments, options):
    expected = on_pandas(name, narrowed(), *arguments, **options)
    assert_same(run(name, narrowed("x", "flat"), *arguments, **options), expected, rel=1e-5)


def assert_limits_of_either_width(run):
    # As doubles, a float32 9.9 is below 9.9 and a float32 10.1 above 10.1.
    values = {"x": [9.9, 9.9, 9.9], "y": [10.1, 10.1, 10.1]}
    table = pa.table(values | {f"{name}32": np.float32(each) for name, each in values.items()})
    for x, limits in [("x", {"usl": "x32"}), ("y", {"lsl": "y32"}), ("y32", {"lsl": "x32", "usl": "y"})]:
        assert run("out_of_spec", table, x, **limits)[0]["estimate"] == 0


def test_values_on_the_limits_are_inside(engine):
    [row] = engine("out_of_spec", narrowed("x"), "x", lsl=9.9, usl=10.1)
    assert [row["estimate"], *bounds(row)] == close(
        [0, 0, 1 - 0.025 ** (1 / 6)]
    )  # Source: Clopper and Pearson.


@pytest.mark.parametrize(("name", "arguments", "options"), CALLS, ids=str)
def test_singles_give_what_doubles_do(engine, name, arguments, options):
    assert_as_doubles(engine, name, arguments, options)


def test_limits_of_either_width(engine):
    assert_limits_of_either_width(engine)


@pytest.mark.parametrize("usl", [15.9, "usl"])
def test_the_next_value_is_outside(engine, usl):
    on = np.float32(15.9)
    singles = np.array([on, np.nextafter(on, np.inf), 3e38, np.nan, 0], np.float32)
    assert engine("out_of_spec", {"x": singles, "usl": [15.9] * 5}, "x", usl=usl)[0]["estimate"] == 0.5
    doubles = [15.9, np.nextafter(15.9, np.inf)]
    assert engine("out_of_spec", {"x": doubles, "usl": [15.9] * 2}, "x", usl=usl)[0]["estimate"] == 0.5


@pytest.mark.parametrize("name", ["pandas", *["polars", "arrow", "expression"] * hasattr(pl, "Float16")])
@pytest.mark.parametrize("limits", [{"lsl": 9.9, "usl": 10.1}, {"lsl": "low", "usl": "high"}])
def test_half_floats(name, limits):
    assert ENGINES[name]("out_of_spec", narrowed("x", width=np.float16), "x", **limits)[0]["estimate"] == 0


@pytest.mark.parametrize("dtype", ["Float32", "float32[pyarrow]", "Sparse[float32]"])
def test_each_variable_has_its_own_width(dtype):
    frame = pd.DataFrame({"single": pd.Series(np.float32(FILLS)).astype(dtype), "double": FILLS})
    assert list(cisql.out_of_spec(frame, lsl=9.9, usl=10.1)["estimate"]) == [0, 0]


def test_lists_and_options_that_are_aggregates():
    rows = "unnest([10.1, 10, 9.9]::FLOAT[]) t(x)"
    listed = "list_ci_out_of_spec(list(x), lsl := 9.9, usl := 10.1).estimate"
    ratio = "ci_variance_ratio(x, x > 10, true, false, mu_a := min(x), mu_b := 9.9).n"
    assert only_row(connection(), f"SELECT {listed}, {ratio} FROM {rows}") == (0, 3)
