"""pandas' rolling windows. Sources: pandas' own rolling statistics, and SciPy's t."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import cisql
from cisql.engines.memory import _windows

RNG = np.random.default_rng(1)
FRAME = pd.DataFrame(
    {
        "t": pd.Timestamp("2026-03-01") + pd.to_timedelta(np.cumsum(RNG.integers(1, 30, 60)), "h"),
        "g": RNG.choice(["b", "a", None], 60),
        "x": np.where(RNG.random(60) < 0.1, np.nan, RNG.normal(size=60)),
        "y": RNG.normal(size=60),
    },
    np.arange(60)[::-1],
)
TIMED = FRAME.set_index("t")
WINDOWS = {
    "rows": lambda: FRAME.x.rolling(5),
    "centred": lambda: FRAME.x.rolling(6, min_periods=3, center=True),
    "step": lambda: FRAME.x.rolling(5, min_periods=2, step=7, closed="left"),
    "time": lambda: TIMED.x.rolling("3D"),
    "on": lambda: FRAME.rolling("3D", on="t", min_periods=4)["x"],
    "forward": lambda: FRAME.x.rolling(pd.api.indexers.FixedForwardWindowIndexer(window_size=4)),
    "expanding": lambda: FRAME.x.expanding(3),
    "grouped": lambda: FRAME.groupby("g").x.rolling(4, min_periods=2),
    "unsorted": lambda: TIMED.groupby("g", sort=False, dropna=False).rolling("5D")["x"],
    "grouped_on": lambda: FRAME.groupby("g").rolling("5D", on="t")["x"],
    "grouped_expanding": lambda: FRAME.groupby("g").x.expanding(),
    "empty": lambda: FRAME.x[:0].rolling(3),
}


@pytest.mark.parametrize("block", [7, 1000])
@pytest.mark.parametrize("name", WINDOWS)
def test_against_pandas(name, block, monkeypatch):
    monkeypatch.setattr(_windows, "_BLOCK", block)
    windows = WINDOWS[name]()
    result, mean = windows.ci.mean(method="t"), windows.mean()
    n = (windows.sum() / mean).round()
    pd.testing.assert_index_equal(result.index, mean.index)
    assert_allclose(result.estimate, mean, rtol=1e-9)
    assert_allclose(result.upper, mean + stats.t.ppf(0.975, n - 1) * windows.std() / np.sqrt(n), rtol=1e-8)
    assert list(result.note == "too_few") == list(~(n > 1))


def test_frames():
    windows = FRAME.groupby("g", as_index=False).rolling("5D", on="t", min_periods=3)
    result, mean = windows.ci.median(), windows.median()
    assert list(result.columns[:4]) == ["g", "t", "variable", "estimate"]
    for name in "xy":
        own = result[result.variable == name]
        pd.testing.assert_frame_equal(own[["g", "t"]], mean[["g", "t"]])
        assert_allclose(own.estimate, mean[name])
    paired = FRAME.rolling(8, min_periods=7).ci.correlation("x", "y")
    assert_allclose(paired.estimate, FRAME.x.rolling(8, min_periods=7).corr(FRAME.y))
    assert set(FRAME.rolling(8)[["y"]].ci.mean().variable) == {"y"}


@pytest.mark.parametrize(
    ("name", "args", "options"),
    [
        ("mean", ["y"], {"serial": "t"}),
        ("mean_diff", ["y", "g", "a", "b"], {}),
        ("lift", ["y", "g", "a"], {}),
    ],
)
def test_a_window_is_a_group(name, args, options, monkeypatch):
    monkeypatch.setattr(_windows, "_BLOCK", 100)
    found = getattr(FRAME.rolling(30, min_periods=9).ci, name)(*args, **options, adjust="sidak")
    expected = getattr(FRAME[-30:].ci, name)(*args, **options, adjust="sidak", family=60)
    pd.testing.assert_frame_equal(found.loc[[0]], expected)


def test_refusals():
    for options in ({"margins": True}, {"adjust": "fdr", "against": 0}, {"weights": "y", "strata": "g"}):
        with pytest.raises(cisql.ArgumentError, match="windows"):
            FRAME.rolling(5).ci.mean("x", **options)
    with pytest.raises(cisql.ArgumentError, match="may hold"):
        pd.Series(np.zeros(70_000)).expanding().ci.mean()
