"""The plain call on one sample. Sources: tests/limits/plainly.py, and SciPy's own intervals."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.kit.support import bounds, close, groups
from tests.limits.plainly import BELL, SKEWED, Z, log_std_margins, mean_margins, reach, wilson


def test_each_group_gets_the_textbooks_mean_or_a_longer_reach(engine):
    normal, right, left = engine("mean", groups(a=BELL, b=SKEWED, c=-SKEWED), "x", by="g")
    assert (bounds(normal), normal["method"]) == (
        close(list(stats.ttest_1samp(BELL, 0).confidence_interval())),
        "t",
    )
    expected = SKEWED.mean() + mean_margins(SKEWED) * [-1, 1]
    assert (bounds(right), right["method"]) == (close(expected), "t+shape")
    assert bounds(left) == close(-expected[::-1])


def test_a_known_sigma_implies_the_model(engine):
    [row] = engine("mean", {"x": SKEWED}, "x", sigma=2)
    assert (bounds(row), row["method"]) == (
        close(list(stats.norm.interval(0.95, SKEWED.mean(), 2 / 15**0.5))),
        "z",
    )


def test_a_spread_allows_for_the_tail(engine):
    expected = stats.tstd(SKEWED) * np.exp(log_std_margins(SKEWED) * [-1, 1])
    [row] = engine("std", {"x": SKEWED}, "x")
    assert (bounds(row), row["method"]) == (close(expected), "chi2+shape")
    assert bounds(engine("variance", {"x": SKEWED + 1e9}, "x")[0]) == close(expected**2, rel=1e-5)


@pytest.mark.parametrize("name", ["mean", "std", "rate"])
def test_the_bounds_move_smoothly_with_a_value_and_with_the_level(name):
    base, steps = np.round(100 * BELL / 3), np.arange(400)
    frame = pd.DataFrame([(g, x) for g in steps for x in [*base, 340 + g]], columns=["g", "x"])
    found = getattr(frame.ci, name)("x", by="g")
    assert found["upper"].diff().abs().max() < 0.04 * (found["upper"] - found["lower"]).iloc[[0, -1]].mean()
    last, levels = frame[frame["g"] == 100], np.linspace(0.8, 0.99, 20)
    margins = [getattr(last.ci, name)("x", confidence=c).eval("upper - estimate")[0] for c in levels]
    growth = np.diff(np.log(margins)) / np.diff(np.log(stats.norm.ppf(0.5 + levels / 2)))
    assert 0 < growth.min() <= growth.max() < 2


def test_a_rate_is_poissons_unless_the_rows_vary_more(engine):
    even, bunched = np.array([3, 5, 4, 6, 2, 4]), np.array([0, 0, 1, 0, 9, 2, 0, 25, 1, 0])
    first, second = engine("rate", groups(a=even, b=bunched), "x", by="g")
    assert (bounds(first), first["method"]) == (close(stats.gamma.ppf([0.025, 0.975], [24, 25]) / 6), "exact")
    t = stats.t.isf(0.025, 9)
    inflation = bunched.var(ddof=1) / bunched.mean() * (t / Z) ** 2
    ends = stats.gamma.ppf([0.025, 0.975], 38 / inflation + np.arange(2)) * inflation / 10
    ends[1] += (reach(t, stats.skew(bunched) / 10**0.5)[1] - t) * stats.sem(bunched) * (1 - 1 / inflation)
    assert (bounds(second), second["method"]) == (close(ends), "exact+dispersion")
    [halved] = engine("rate", {"x": bunched, "hours": [2.0] * 10}, "x", exposure="hours")
    assert bounds(halved) == close(ends / 2)


def test_one_row_has_only_its_model(engine):
    row = {"x": [30], "size": [400]}
    assert bounds(engine("proportion", row, "x", trials="size")[0]) == close(wilson(30, 400))
    expected = stats.gamma.ppf([0.025, 0.975], [30, 31]) / 400
    assert bounds(engine("rate", row, "x", exposure="size")[0]) == close(expected)


@pytest.mark.parametrize("k", [1, 2, 3])
def test_one_or_two_events_get_an_exact_lower_end(engine, k):
    exact = stats.beta.ppf(0.05, k, 501 - k)
    expected = np.array([exact if k < 3 else wilson(k, 500)[0], wilson(k, 500)[1]])
    rare, common = engine("proportion", groups(a=np.arange(500) < k, b=np.arange(500) >= k), "x", by="g")
    assert (bounds(rare), bounds(common)) == (close(expected), close(1 - expected[::-1]))


def test_no_rare_chance_is_covered_under_ninety_percent():
    found = pd.DataFrame({"k": range(60), "n": 1000}).ci.proportion("k", trials="n", by="k")
    chances = np.linspace(1e-5, 0.02, 4000)[:, None]
    held = (found["lower"].to_numpy() <= chances) & (chances <= found["upper"].to_numpy())
    assert (held * stats.binom.pmf(range(60), 1000, chances)).sum(axis=1).min() > 0.9


@pytest.mark.parametrize(("name", "size"), [("proportion", "trials"), ("rate", "exposure")])
def test_rows_whose_chances_differ_are_covered(name, size):
    rng = np.random.default_rng(0)
    sizes = rng.integers(20, 400, 1000 * 30)
    frame = pd.DataFrame({"g": np.arange(len(sizes)) // 30, "size": sizes})
    frame["x"] = rng.binomial(sizes, rng.beta(2, 18, len(sizes)))
    found = getattr(frame.ci, name)("x", by="g", **{size: "size"})
    assert 0.93 < ((found["lower"] <= 0.1) & (found["upper"] >= 0.1)).mean() < 0.98
