import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import signal, stats

import cisql
from tests.designs.small import clustered_table, figures
from tests.kit.support import bounds, close


@pytest.mark.parametrize(("periods", "terms"), [(25, 3), (125, 10)])
def test_a_series_against_the_cosines_written_out(engine, periods, terms):
    # Source: Lazarus, Lewis, Stock and Watson (2018), equation 10, with 0.4 T**(2/3) terms.
    data = clustered_table(1, periods)
    x, t = data["x"], np.arange(1, periods + 1)
    totals = np.bincount(data["c"], x - x.mean())
    cosines = [
        np.sqrt(2 / periods) * totals @ np.cos(np.pi * j * (t - 0.5) / periods) for j in range(1, terms + 1)
    ]
    error = np.sqrt(periods * np.mean(np.square(cosines))) / len(x)
    days = [datetime.date(2026, 1, 1) + datetime.timedelta(int(c)) for c in data["c"]]
    table = pa.table({"x": x, "day": days}).take(np.random.default_rng(0).permutation(len(x)))
    [row] = engine("mean", table, "x", serial="day", method="t")
    assert figures(row) == close((x.mean(), *stats.t.interval(0.95, terms, x.mean(), error)))


def test_three_periods_are_too_few(engine):
    assert engine("mean", pa.table({"x": [1, 2, 6], "t": [1, 2, 3]}), "x", serial="t")[0]["note"] == "too_few"


@pytest.mark.parametrize("name", ["mean", "median", "paired_diff"])
def test_an_autoregression_is_covered(name):
    x = signal.lfilter([1], [1, -0.7], np.random.default_rng(2).normal(size=(1500, 250)))[:, 50:]
    frame = pd.DataFrame(
        {"g": np.arange(x.size) // 200, "t": np.arange(x.size) % 200, "x": x.ravel(), "y": 0.0}
    )
    found = getattr(cisql, name)(frame, *"xy"[: 1 + (name == "paired_diff")], by="g", serial="t")
    assert 0.92 < ((found["lower"] <= 0) & (found["upper"] >= 0)).mean() < 0.97


def test_the_boundary_for_repeated_looks(engine):
    # Source: Waudby-Smith and others (2024), theorem 2.2 and their tuning of rho.
    x = clustered_table(3)["x"]
    n, odds = len(x), -2 * np.log(0.05)
    rho2 = (odds + np.log(odds + 1)) / 1000
    half = x.std(ddof=1) * np.sqrt(2 * (n * rho2 + 1) / (n * n * rho2) * np.log(np.sqrt(n * rho2 + 1) / 0.05))
    [row] = engine("mean", pa.table({"x": x}), "x", sequential=1000, method="t")
    assert figures(row) == close((x.mean(), x.mean() - half, x.mean() + half))
    assert row["method"] == "t+sequential"


@pytest.mark.parametrize(
    ("name", "arguments", "truth", "nightly", "options"),
    [
        ("mean", ["x"], 0, 1, {}),
        ("mean", ["x"], 0, 12, {"side": "lower"}),
        ("mean", ["shared"], 0, 12, {"cluster": "night"}),
        ("proportion", ["hit"], 0.1, 12, {}),
        ("rate", ["hit"], 0.1, 12, {}),
        ("mean_diff", ["x", "arm", 0, 1], 0, 12, {}),
        ("proportion_diff", ["hit", "arm", 0, 1], 0, 12, {}),
        ("proportion_ratio", ["hit", "arm", 0, 1], 1, 12, {}),
    ],
)
def test_all_of_thirty_looks_hold_at_once(name, arguments, truth, nightly, options):
    rng, rows = np.random.default_rng(4), np.arange(800 * 30 * nightly)
    frame = pd.DataFrame({"g": rows % 800, "night": rows // (800 * nightly), "arm": rows // 800 % 2})
    frame = frame.assign(x=rng.normal(size=len(rows)), hit=rng.random(len(rows)) < 0.1)
    frame["shared"] = frame["x"] + rng.normal(size=(800, 30))[frame["g"], frame["night"]]
    missed, estimator = np.zeros(800, bool), getattr(cisql, name)
    for night in range(1, 31):
        so_far = frame[: night * 800 * nightly]
        found = estimator(so_far, *arguments, by="g", sequential=30 * nightly, **options)
        missed |= (found["lower"] > truth) | (found["upper"] < truth)
    assert 0.94 <= 1 - missed.mean() < 1
    if name != "proportion_ratio" and "side" not in options:
        fixed = estimator(frame, *arguments, by="g", **options)
        assert ((found["upper"] - found["lower"]) / (fixed["upper"] - fixed["lower"])).mean() < 1.7


def test_looks_at_skewed_values():
    rng, rows = np.random.default_rng(4), np.arange(400 * 900)
    frame = pd.DataFrame({"g": rows % 400, "x": rng.lognormal(0, 1.5, len(rows))})
    missed = {"t": np.zeros(400, bool), "hall": np.zeros(400, bool), "auto": np.zeros(400, bool)}
    for night in range(1, 31):
        for method, so_far in missed.items():
            found = frame[: night * 400 * 30].ci.mean("x", by="g", sequential=900, method=method)
            so_far |= ((found["lower"] > np.exp(1.125)) | (found["upper"] < np.exp(1.125))).to_numpy()
    assert max(missed["hall"].mean(), missed["auto"].mean()) < 0.06 < missed["t"].mean()


def test_symmetric_values_need_no_allowance_for_skew(engine):
    table = pa.table({"x": np.arange(50.0)})
    [hall], [plain] = (engine("mean", table, "x", sequential=80, method=each) for each in ("hall", "t"))
    assert (bounds(hall), hall["method"]) == (close(bounds(plain)), "hall+sequential")
