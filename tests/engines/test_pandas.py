import inspect
import itertools
import tracemalloc
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal, assert_index_equal

import cisql
from cisql.engines.memory import _columns


@pytest.fixture
def df():
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "line": pd.Categorical(rng.choice(["b", "a", None], 60), ["c", "b", "a"]),
            "shift": rng.choice([2.0, 1.0, np.nan], 60),
            "when": pd.Timestamp("2026-03-01") + pd.to_timedelta(rng.choice([0, 1, 4], 60), "D"),
            "x": rng.normal(size=60),
            "y": rng.normal(size=60),
        },
        index=rng.permutation(60) // 2,
    )


def assert_means(result, expected):
    """Source: pandas' own aggregate of the same groups."""
    assert_index_equal(result.index, expected.index)
    np.testing.assert_allclose(result["estimate"], expected, rtol=1e-12)


@pytest.fixture(params=["private", "public"])
def grouper(request, monkeypatch):
    """Also as if pandas had dropped its private grouper."""
    if request.param == "public":
        if pd.__version__.startswith("2."):
            pytest.skip("pandas 2 has it, and numbers unsorted categories in another way")
        monkeypatch.setattr(_columns, "_from_private_grouper", lambda grouped: grouped.no_such_attribute)


@pytest.mark.usefixtures("grouper")
@pytest.mark.parametrize("keys", ["line", "shift", ["line", "shift"]], ids=str)
@pytest.mark.parametrize(("sort", "dropna", "observed"), list(itertools.product([True, False], repeat=3)))
def test_a_groupby_keeps_its_own_settings(df, keys, sort, dropna, observed):
    settings = {"sort": sort, "dropna": dropna, "observed": observed}
    grouped = df.groupby(keys, **settings)
    assert_means(grouped.ci.mean("x"), grouped["x"].mean())
    assert_means(grouped["x"].ci.median(), grouped["x"].median())
    assert_frame_equal(
        df.groupby(keys, as_index=False, **settings).ci.mean("x"), grouped.ci.mean("x").reset_index()
    )


@pytest.mark.usefixtures("grouper")
def test_resample(df):
    df.iloc[0, 2] = pd.NaT
    for resampled in (df.resample("D", on="when"), df.set_index("when").resample("D")):
        assert_means(resampled.ci.mean("x"), resampled["x"].mean())
        assert_means(resampled["x"].ci.median(), resampled["x"].median())
    series = df.set_index("when")["x"].resample("2D")
    assert_means(series.ci.mean(), series.mean())
    grouped = df.dropna().groupby(["shift", pd.Grouper(key="when", freq="2D")])
    assert_means(grouped.ci.mean("x"), grouped["x"].mean())
    with pytest.raises(cisql.ArgumentError, match=r"pd\.Grouper"):
        df.set_index("when").groupby("shift").resample("D").ci.mean("x")


def test_no_arguments_means_every_numeric_column(df):
    assert list(df.ci.mean()["variable"]) == ["shift", "x", "y"]
    assert list(df.groupby("shift").ci.tolerance()["variable"]) == ["x", "y"] * 2
    assert list(df.groupby("shift")[["y"]].ci.mean()["variable"]) == ["y"] * 2


def test_series(df):
    df = df.reset_index(drop=True)
    assert_frame_equal(df["x"].ci.mean(), df.ci.mean("x"))
    assert_frame_equal(df["x"].ci.mean(by=df["line"]), df.ci.mean("x", by="line"))
    assert_frame_equal(df.set_index("shift")["x"].ci.mean(by="shift"), df.ci.mean("x", by="shift"))
    assert_frame_equal(df["x"].ci.correlation(df["y"][::-1]), df.ci.correlation("x", "y"))
    assert_frame_equal(df["x"].ci.mean_diff(df["line"], "a", "b"), df.ci.mean_diff("x", "line", "a", "b"))


@pytest.mark.parametrize(
    "series",
    [
        pd.Series([1, 0, 1, None], dtype=dtype)
        for dtype in ("Int64", "UInt8", "Float32", "boolean", "int64[pyarrow]", "double[pyarrow]", object)
    ]
    + [
        pd.Series([True, False, True, None]),
        pd.Series([True, False, True, None], dtype="bool[pyarrow]"),
        pd.Series([Decimal(1), Decimal(0), Decimal(1), None], dtype=pd.ArrowDtype(pa.decimal128(5, 2))),
        pd.Series(pd.to_timedelta([1, 0, 1, None], "s")).astype("duration[ns][pyarrow]"),
    ],
    ids=lambda series: str(series.dtype),
)
def test_nullable_and_arrow_types(series):
    assert_frame_equal(series.to_frame(0).ci.mean(), pd.DataFrame([1.0, 0, 1]).ci.mean())


def test_the_users_frame_is_untouched(df):
    before = df.copy()
    df.ci.median("x", by="line")
    df.ci.variance(["x", "y"], method="bonett")
    assert_frame_equal(df, before)


def test_memory_for_moments_does_not_follow_the_rows():
    frame = pd.DataFrame({"x": np.ones(4_000_000)})
    tracemalloc.start()
    frame.ci.mean("x", method="lognormal")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < frame["x"].nbytes / 4


def test_help_shows_the_real_signature(df):
    assert list(inspect.signature(df.ci.tolerance).parameters)[:3] == ["x", "by", "coverage"]
    assert next(iter(inspect.signature(df.groupby("shift")["x"].ci.tolerance).parameters)) == "coverage"
    assert df.ci.tolerance.__doc__ == inspect.getdoc(cisql.tolerance)


def test_wrong_calls(df):
    with pytest.raises(cisql.ArgumentError, match=r"by='Line' is not a column\. Did you mean 'line'"):
        df.ci.mean("x", by="Line")
    with pytest.raises(cisql.ArgumentError, match="already grouped"):
        df.groupby("shift").ci.mean("x", by="line")
    with pytest.raises(TypeError, match="unexpected keyword argument 'alpha'; it takes x, by, sigma"):
        df.ci.mean("x", alpha=0.05)
    with pytest.raises(TypeError, match="not list"):
        cisql.mean([1, 2, 3])


def test_two_columns_of_one_name(df):
    twice = df.set_axis(["line", "shift", "when", "x", "x"], axis=1)
    for call in (lambda: twice.ci.mean("x"), twice.ci.mean, lambda: twice.ci.mean("shift", cluster="x")):
        with pytest.raises(cisql.ArgumentError, match="several columns have that name"):
            call()
    assert_frame_equal(twice.ci.mean("shift", by="line"), df.ci.mean("shift", by="line"))


def test_columns_with_two_levels(df):
    nested = df.set_axis(pd.MultiIndex.from_arrays([[*"kkkvv"], df.columns]), axis=1)
    expected = df.ci.mean("x", by="shift")
    for by in (("k", "shift"), [("k", "shift")]):
        result = nested.ci.mean(("v", "x"), by=by)
        assert_frame_equal(
            result.rename(columns={("k", "shift"): "shift"}), expected, check_column_type=False
        )
    assert len(nested.ci.mean(by=("k", "shift"))) == 6
    with pytest.raises(cisql.ArgumentError, match="x='v' is not a column"):
        nested.ci.mean("v")


def test_keys_that_are_not_columns(df):
    values = df["shift"].to_numpy()
    assert list(df.ci.mean("x", by=values))[:2] == ["index", "estimate"]
    assert list(df.ci.mean("x", by=["line", values]))[:2] == ["line", "level_1"]
    assert_frame_equal(
        df.ci.mean("x", by=df["when"].dt.day), df.assign(when=df["when"].dt.day).ci.mean("x", by="when")
    )
    assert list(df.ci.mean("x", by=pd.Grouper(key="when", freq="2D"))["n"] > 0) == [True, False, True]
    with pytest.raises(cisql.ArgumentError, match="names of their own"):
        df.ci.mean("x", by=["shift", df["shift"]])


def test_a_level_of_the_index_can_be_named_as_a_column():
    frame = pd.DataFrame({"day": np.arange(40) // 2, "g": np.arange(40) % 2, "x": np.sin(range(40))})
    expected, indexed = frame.groupby("g").ci.mean("x", serial="day"), frame.set_index("day")
    assert_frame_equal(indexed.groupby("g").ci.mean("x", serial="day"), expected)
    assert_frame_equal(indexed.groupby("g")["x"].ci.mean(serial="day"), expected)
    with pytest.raises(cisql.ArgumentError, match="a Series has no others"):
        frame.groupby("g")["x"].ci.mean(serial="day")
