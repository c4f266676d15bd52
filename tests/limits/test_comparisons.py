"""The plain call on two levels or columns. Sources: tests/limits/plainly.py, and SciPy's own intervals."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from tests.kit.support import bounds, close, groups
from tests.limits.plainly import BELL, SKEWED, Z, log_std_margins, mean_margins, wilson

LEVELS = "x", "g", "a", "b"
OTHER = 1.5 * SKEWED[:-1] + 1
PARTNER = SKEWED[::-1] / 3 + np.sqrt(SKEWED) * 4


def test_normal_levels_get_welchs_interval(engine):
    [row] = engine("mean_diff", groups(a=BELL, b=2 * BELL[::2]), *LEVELS)
    expected = stats.ttest_ind(BELL, 2 * BELL[::2], equal_var=False).confidence_interval()
    assert (bounds(row), row["method"]) == (close(list(expected)), "welch")


def test_skewed_levels_each_push_their_own_end(engine):
    (a_down, a_up), (b_down, b_up) = mean_margins(SKEWED), mean_margins(OTHER)
    a, b, table = SKEWED.mean(), OTHER.mean(), groups(a=SKEWED, b=OTHER)
    [row] = engine("mean_diff", table, *LEVELS)
    assert bounds(row) == close([a - b - np.hypot(a_down, b_up), a - b + np.hypot(a_up, b_down)])
    lower = optimize.brentq(lambda v: a - v * b - np.hypot(a_down, v * b_up), 0, a / b)
    upper = optimize.brentq(lambda v: v * b - a - np.hypot(a_up, v * b_down), a / b, 100)
    assert bounds(engine("mean_ratio", table, *LEVELS)[0]) == close([lower, upper])
    assert bounds(engine("mean_ratio", groups(a=-SKEWED, b=-OTHER), *LEVELS)[0]) == close([lower, upper])


@pytest.mark.parametrize("options", [{}, {"cluster": "user"}], ids=str)
def test_a_level_without_buyers_is_not_known_to_have_none(engine, options):
    revenue = np.append(20 + 3 * np.arange(12.0), np.zeros(38))
    table = groups(a=revenue, b=np.zeros(50)) | {"user": np.arange(100)}
    [over], [under] = (engine("mean_ratio", table, "x", "g", *pair, **options) for pair in ("ab", "ba"))
    assert (over["upper"], over["note"], under["lower"], under["note"]) == (np.inf, "unbounded", 0, None)
    # The level may hide Wilson's share of buyers, who would pay about what the others do.
    hidden = wilson(0, 50)[1] * np.sqrt((revenue**4).sum() / (revenue**2).sum())
    lower = revenue.mean() - np.hypot(mean_margins(revenue)[0], hidden)
    assert engine("mean_diff", table, *LEVELS, **options)[0]["lower"] == close(lower)
    assert under["upper"] == close(1 / over["lower"])
    assert under["upper"] > hidden / revenue.mean()


def test_a_ratio_of_spreads_stretches_the_f_interval(engine):
    def margins(**options):
        return np.hypot(log_std_margins(SKEWED, **options), log_std_margins(OTHER, **options)[::-1])

    plain = -np.log(stats.f.ppf([0.975, 0.025], 14, 13)) / 2
    expected = stats.tstd(SKEWED) / stats.tstd(OTHER) * np.exp(plain * margins() / margins(normal=True))
    assert bounds(engine("std_ratio", groups(a=SKEWED, b=OTHER), *LEVELS)[0]) == close(expected)


def test_a_correlation_takes_its_error_from_each_rows_influence(engine):
    x, y = stats.zscore(SKEWED), stats.zscore(PARTNER)
    r = np.mean(x * y)
    variance = max(np.var(x * y - r * (x * x + y * y) / 2) / (1 - r * r) ** 2, 1)
    excess = sum(max(stats.kurtosis(each, bias=False), 0) for each in (x, y))
    margin = Z * np.sqrt(variance * (1 + 8 * excess / 15) / 12)
    [row] = engine("correlation", {"x": SKEWED + 1e6, "y": PARTNER}, "x", "y")
    assert bounds(row) == close(np.tanh(np.arctanh(r) + np.array([-margin, margin])), rel=1e-7)


def test_a_ratio_metric_is_the_mean_of_its_residuals(engine):
    size = 1 + np.arange(15.0) % 3
    ratio = SKEWED.sum() / size.sum()
    margins = mean_margins((SKEWED - ratio * size) / size.mean())
    table = {"x": SKEWED, "y": size}
    assert bounds(engine("mean", table, "x", per="y")[0]) == close(ratio + margins * [-1, 1])
    [plain], [fieller] = (engine("paired_ratio", table, "x", "y", method=m) for m in ("auto", "fieller"))
    assert bounds(plain) == close([fieller["lower"], fieller["upper"] + margins[1] - margins[0]])


def test_a_paired_difference_is_the_mean_of_the_differences(engine):
    [row] = engine("paired_diff", {"x": SKEWED + PARTNER, "y": PARTNER}, "x", "y")
    assert bounds(row) == close(SKEWED.mean() + mean_margins(SKEWED) * [-1, 1])
    [same] = engine("paired_diff", {"x": SKEWED, "y": SKEWED}, "x", "y")
    assert (bounds(same), same["note"]) == ([0, 0], "constant")


@pytest.mark.parametrize("options", [{}, {"cluster": "row"}, {"weights": "w"}], ids=str)
@pytest.mark.parametrize("wins", [0, 4])
def test_paired_outcomes_get_a_score_interval(engine, wins, options):
    rows = np.arange(20)
    table = {"x": rows < 10 + wins, "y": rows < 10, "row": rows, "w": np.full(20, 3.0)}
    [row] = engine("paired_diff", table, "x", "y", **options)
    (low, high), none = wilson(wins, 20), wilson(0, 20)[1]
    expected = [wins / 20 - np.hypot(wins / 20 - low, none), high]
    assert row["lower"] == close(expected[0])
    assert row["upper"] >= high - 1e-12 if options else row["upper"] == close(high)
    assert (row["lower"] < 0, row["note"]) == (True, None)


@pytest.mark.parametrize("chances", [(0.05, 0.01), (0.2, 0.1), (0.02, 0.02)])
def test_paired_outcomes_are_covered(chances):
    kinds = np.random.default_rng(0).choice(3, 2000 * 50, p=[*chances, 1 - sum(chances)])
    frame = pd.DataFrame({"g": np.arange(len(kinds)) // 50, "x": kinds == 0, "y": kinds == 1})
    found, truth = frame.ci.paired_diff("x", "y", by="g"), chances[0] - chances[1]
    assert ((found["lower"] <= truth) & (truth <= found["upper"])).mean() > 0.94


def test_paired_spreads_with_heavy_tails_are_covered():
    shared, *own = np.random.default_rng(0).gamma(1, size=(3, 1500 * 60))
    frame = pd.DataFrame({"g": np.arange(len(shared)) // 60, "x": shared + 2 * own[0], "y": shared + own[1]})
    plain, textbook = (
        frame.ci.paired_variance_ratio("x", "y", by="g", method=m) for m in ("auto", "pitman_morgan")
    )
    assert ((plain["lower"] <= 2.5) & (plain["upper"] >= 2.5)).mean() > 0.93
    assert ((textbook["lower"] <= 2.5) & (textbook["upper"] >= 2.5)).mean() < 0.85
