"""Keys, types, names and bad groups, in every engine."""

import datetime
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest

from cisql import ArgumentError
from tests.kit.support import bounds, close, groups

NAN, INF = float("nan"), float("inf")
# Source of the numbers in this file: scipy.stats.t and scipy.stats.chi2 on the values shown.
OF_1_2_6 = [-3.572410608, 9.572410608]


def test_odd_groups_get_notes(engine):
    data = groups(
        a=[2.5] * 4,
        b=[7, None],
        c=[1, 2, 6, NAN],
        d=[None],
        e=[1, INF],
        f=[1e300, -1e300, 1],
        h=[1e-300, 3e-300],
    )
    rows = engine("mean", data, "x", by="g")
    assert [(row["estimate"], row["n"], row["note"]) for row in rows] == [
        (2.5, 4, "constant"),
        (7, 1, "too_few"),
        (close(3), 3, None),
        (None, 0, "too_few"),
        (None, 2, "infinite"),
        (None, 3, "out_of_range"),
        (None, 2, "out_of_range"),
    ]
    assert [bounds(row) for row in rows[:4]] == [[2.5, 2.5], [None, None], close(OF_1_2_6), [None, None]]


def test_a_long_constant_column(engine):
    [row] = engine("variance", {"x": np.full(300_000, 0.1)}, "x")
    assert (*bounds(row), row["note"]) == (0, 0, "constant")


def test_a_large_offset(engine):
    data = {"x": 1e9 + np.array([1, 2, 3, 4, 10])}
    [row] = engine("variance", data, "x", method="chi2")
    assert [row["estimate"], *bounds(row)] == close([12.5, 4.48700648, 103.2165248], 1e-7)
    assert np.subtract(bounds(engine("mean", data, "x", method="t")[0]), 1e9) == pytest.approx(
        [-0.3899451654, 8.389945165], abs=1e-6
    )


def test_a_missing_key_is_the_last_group(engine):
    keys = pa.DictionaryArray.from_arrays([None, 0, None, 0, None, 0], ["a", "b"])
    rows = engine(
        "mean",
        {"g": keys.cast(pa.string()) if engine.name == "spark" else keys, "x": [2, 1, 6, 2, 7, 6]},
        "x",
        by="g",
    )
    assert [(row["g"], bounds(row)) for row in rows] == [
        ("a", close(OF_1_2_6)),
        (None, close([-1.572410608, 11.57241061])),
    ]


@pytest.mark.parametrize(
    ("values", "unit"),
    [
        (pa.array([Decimal("1.10"), Decimal("2.20"), Decimal("6.60"), None]), 1.1),
        (pa.array([datetime.timedelta(minutes=m) for m in (1, 2, 6)] + [None]), 60),
        (pa.array([1000, 2000, 6000], pa.duration("ms")), 1),
        (pa.array([20, 40, 120, None], pa.int8()), 20),
        (pa.array([2**60, 2**61, 6 * 2**60]), 2.0**60),
        (pa.array([1, 2, 6, NAN], pa.float32()), 1),
    ],
    ids=lambda value: str(getattr(value, "type", "")),
)
def test_what_counts_as_a_number(engine, values, unit):
    assert bounds(engine("mean", {"x": values}, "x")[0]) == close(np.multiply(OF_1_2_6, unit))


def test_no_rows(engine):
    data = {"g": pa.array([], pa.string()), "x": pa.array([], pa.float64())}
    for name in ("mean", "median"):
        assert engine(name, data, "x", by="g") == []
        assert [(row["n"], row["note"]) for row in engine(name, data, "x")] == [(0, "too_few")]


@pytest.mark.parametrize("name", ["mean", "median"])
def test_several_keys_and_variables(table_engine, name):
    data = {
        "line": [2] * 6 + [1] * 6,
        "shift": [*"ba"] * 6,
        "text": ["t"] * 12,
        "y": range(12),
        "x": [1.0] * 12,
    }
    rows = table_engine(name, data, by=["line", "shift"])
    assert list(rows[0])[:4] == ["line", "shift", "variable", "estimate"]
    assert [(row["line"], row["shift"], row["variable"], row["estimate"]) for row in rows[:4]] == [
        (1, "a", "y", 9),
        (1, "a", "x", 1),
        (1, "b", "y", 8),
        (1, "b", "x", 1),
    ]
    assert [row["variable"] for row in table_engine(name, data, ["x"])] == ["x"]


@pytest.mark.parametrize("name", ["mean", "median"])
def test_the_family_is_every_row_of_the_result(table_engine, name):
    data = {"g": [1, 2, 3] * 40, "x": range(120), "y": range(120)}
    rows = table_engine(name, data, by="g", adjust="bonferroni")
    assert [bounds(row) for row in rows] == [
        close(bounds(row)) for row in table_engine(name, data, by="g", confidence=1 - 0.05 / 6)
    ]


def test_nan_and_null_keys_are_one_group(table_engine):
    rows = table_engine("mean", {"g": [NAN, None, 1.5, NAN], "x": [1, 2, 5, 6]}, "x", by="g")
    expected = (
        [1, 2, 1] if table_engine.name == "lazy_groups" else [1, 3]
    )  # a user's own group_by stays as it is
    assert [row["n"] for row in rows] == expected


def test_a_key_keeps_its_name(table_engine):
    [row] = table_engine("mean", {"method": ["m"] * 3, "n": [9] * 3, "x": [1, 2, 6]}, "x", by=["method", "n"])
    assert (row["method"], row["n"], row["ci_method"], row["ci_n"]) == ("m", 9, "t", 3)


@pytest.mark.parametrize("name", ['a "b" c', "it's; DROP TABLE t; --", "a.b`c", "größe"])
def test_names_are_only_text(engine, name):
    [row] = engine("mean", {name: [1, 2, 6], name + "!": ["k"] * 3}, name, by=name + "!")
    assert (row[name + "!"], bounds(row)) == ("k", close(OF_1_2_6))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": "wieght"}, "x='wieght' is not a column. Did you mean 'weight'?"),
        ({"x": "line"}, "x='line' holds .*, but must hold numbers"),
        ({"x": []}, "no numeric column"),
    ],
)
def test_wrong_columns(table_engine, arguments, message):
    with pytest.raises(ArgumentError, match=message):
        table_engine("mean", {"line": ["a"], "weight": [1.0]}, **arguments)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"confidence": 95}, "confidence must be strictly between 0 and 1, not 95. Did you mean 0.95?"),
        ({"confidence": NAN}, "confidence must be a number strictly between"),
        ({"confidence": None}, "confidence must be a number"),
        ({"side": "both"}, "side='both' is not known.*'two-sided', 'lower', 'upper'"),
        ({"method": "lognorm"}, "Did you mean 'lognormal'"),
        ({"sigma": -1}, "sigma must be a number above 0, not -1"),
        ({"sigma": 1, "method": "sqrt"}, "sigma does not apply to method='sqrt'; it needs 'auto' or 't'"),
        ({"family": 3}, "family has no effect without adjust"),
    ],
)
def test_wrong_options(engine, options, message):
    with pytest.raises(Exception, match=message) as caught:
        engine("mean", {"x": [1, 2, 6]}, "x", **options)
    assert isinstance(caught.value, ArgumentError) or engine.is_sql
