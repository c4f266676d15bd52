"""The defaults on data that leave the textbook's model: a recomputation of each, and its coverage."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import special, stats

from cisql.core.limits._margins import skewed_reach
from tests.experiments.tables import arms, events, missed, numbers
from tests.kit.engines import ENGINES
from tests.kit.support import bounds, close

LEVELS, TESTS = ("x", "arm", 1, 0), 1000


def experiments(first, second, **columns):
    """A test for each row of the two matrices."""
    x = np.hstack([first, second])
    test, place = np.indices(x.shape).reshape(2, -1)
    return pd.DataFrame({"test": test, "arm": 1 * (place < first.shape[1]), "x": x.ravel(), **columns})


def rates(call, truth, textbook, *arguments, **options):
    """How often the default and the textbook's method miss."""
    return [missed(call(*arguments, by="test", method=m, **options), truth) for m in ("auto", textbook)]


def test_a_slope_with_heavy_tails(engine):
    # Source: HC3 from the hat matrix, with SciPy's G2, and the shared reach for a skew.
    x, noise = np.random.default_rng(1).lognormal(size=(2, 40))
    y, design = x + x * noise, np.column_stack([np.ones(40), x])
    inverse = np.linalg.pinv(design)
    residuals = y - design @ inverse @ y
    scores = inverse[1] * residuals / (1 - np.diag(design @ inverse))
    excess = stats.kurtosis(x, bias=False) + stats.kurtosis(residuals, bias=False)
    t, error = stats.t.ppf(0.975, 38), np.linalg.norm(scores)
    reach = np.array(skewed_reach(t, np.sum(scores**3) / error**3))
    [row] = engine("regression", pa.table({"y": y, "x": x}), "y", "x")
    assert bounds(row) == close(list(inverse[1] @ y + [-1, 1] * reach * error * np.sqrt(1 + excess / 5)))
    assert row["method"] == "hc3+shape"


def test_lines_through_skewed_points():
    x, noise = np.random.default_rng(0).lognormal(size=(2, TESTS * 30))
    table = pd.DataFrame({"test": np.arange(len(x)) // 30, "x": x, "y": x * noise, "row": np.arange(len(x))})
    default, hc3 = rates(table.ci.regression, np.exp(0.5), "hc3", "y", "x")
    assert default < 0.08 < 0.14 < hc3
    default, cr2 = rates(table.ci.regression, np.exp(0.5), "cr2", "y", "x", cluster="row")
    assert default < cr2 - 0.03


def test_a_prediction_where_the_spread_grows_along_the_line():
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 10, 300 * 100)
    table = pd.DataFrame({"test": np.arange(len(x)) // 100, "x": x, "y": x * rng.exponential(size=len(x))})
    options = {"by": "test", "parameter": "prediction", "at": 9, "side": "upper"}
    default, ols = (
        stats.expon.sf(table.ci.regression("y", "x", method=m, **options)["upper"] / 9).mean()
        for m in ("auto", "ols")
    )
    assert default < 0.06 < 0.09 < ols


def test_a_shift_between_unequal_spreads(engine):
    # Source: Brunner and Munzel's (2000) error and df, from all the pairs, taken to the logit scale.
    rng = np.random.default_rng(0)
    a, b = 6 * rng.normal(size=12), rng.normal(size=60)
    pairs = np.sort(np.subtract.outer(a, b), axis=None)
    below = np.subtract.outer(a, b) < np.median(pairs)
    parts = np.array([stats.sem(below.mean(axis=axis)) ** 2 for axis in (1, 0)])
    t = stats.t.ppf(0.975, parts.sum() ** 2 / (parts**2 / [11, 59]).sum())
    spare = round(720 * special.expit(-4 * t * np.sqrt(parts.sum())))
    [row] = engine("shift", arms(a=a, b=b), "x", "arm", "a", "b")
    assert (bounds(row), row["method"]) == (close([pairs[spare - 1], pairs[-spare]]), "exact+shape")


def test_a_small_level_with_the_wider_spread():
    rng = np.random.default_rng(0)
    table = experiments(4 * rng.normal(size=(TESTS, 20)), rng.normal(size=(TESTS, 100)))
    default, exact = rates(table.ci.shift, 0, "exact", *LEVELS)
    assert default < 0.07 < 0.12 < exact


def test_a_quantile_difference_of_tied_values(engine):
    # Source: SciPy's quantile_test for each level.
    a, b = np.random.default_rng(3).poisson(2.7, (2, 40))
    first, second = (stats.quantile_test(x).confidence_interval() for x in (a, b))
    [row] = engine("quantile_diff", arms(a=a, b=b), "x", "arm", "a", "b")
    assert bounds(row) == close([first.low - second.high, first.high - second.low])


@pytest.mark.parametrize("cluster", [None, "row"])
@pytest.mark.parametrize("kind", ["ties", "humps"])
def test_medians_at_a_step(kind, cluster):
    rng = np.random.default_rng(0)
    a, b = (1.0 * (rng.random((400, 60)) < chance) for chance in (0.52, 0.48))
    blur = 0.01 * rng.random((2, 400, 60)) * (kind == "humps")
    table = experiments(a + blur[0], b + blur[1], row=np.arange(400 * 120))
    truth = 1 + (kind == "humps") * 0.01 * (0.02 - 0.5) / 0.52
    default, rank = rates(table.ci.quantile_diff, truth, "rank", *LEVELS, cluster=cluster)
    assert default < 0.06 < 0.15 < rank


def test_a_ratio_of_overdispersed_rates(engine):
    # Source: Donner and Zou's (2012) equation for a ratio's bound, on each level's own interval.
    rng = np.random.default_rng(0)
    table = arms(a=rng.negative_binomial(1, 0.1, 40), b=rng.negative_binomial(1, 0.2, 40))
    a, b = (numbers(row) for row in ENGINES["pandas"]("rate", table, "x", by="arm"))
    [row] = engine("rate_ratio", table, "x", "arm", "a", "b")
    low, high = bounds(row)
    assert a[0] - low * b[0] == close(np.hypot(a[0] - a[1], low * (b[2] - b[0])))
    assert high * b[0] - a[0] == close(np.hypot(a[2] - a[0], high * (b[0] - b[1])))
    assert row["method"] == "exact+dispersion"


def test_the_odds_of_overdispersed_trials(engine):
    # Source: Zou and Donner's (2008) equation for a difference, on the logits of each level's own interval.
    table = arms(a=[2, 19, 11, 3, 17, 8], b=[1, 12, 2, 9, 0, 6]).append_column("tried", [[20] * 12])
    a, b = special.logit(
        [numbers(row) for row in ENGINES["pandas"]("proportion", table, "x", trials="tried", by="arm")]
    )
    margins = -np.hypot(a[0] - a[1], b[2] - b[0]), np.hypot(a[2] - a[0], b[0] - b[1])
    [row] = engine("odds_ratio", table, "x", "arm", "a", "b", trials="tried")
    assert bounds(row) == close(list(np.exp(a[0] - b[0] + margins)))


def test_counts_that_vary_more_than_chance_allows():
    rng = np.random.default_rng(0)
    tried = rng.integers(5, 60, (TESTS, 60))
    won = rng.binomial(tried, rng.beta(1, 5, tried.shape))
    table = experiments(won[:, :30], won[:, 30:], tried=tried.ravel(), z=rng.normal(size=tried.size))
    for default, textbook in [
        rates(table.ci.rate_ratio, 1, "exact", *LEVELS),
        rates(table.ci.rate_ratio, 1, "exact", *LEVELS, exposure="tried"),
        rates(table.ci.odds_ratio, 1, "exact", *LEVELS, trials="tried"),
        rates(table.ci.lift, 0, "score", "x", "arm", 0, trials="tried"),
        rates(table.ci.lift, 0, "lin", "x", "arm", 0, trials="tried", covariate="z"),
    ]:
        assert default < 0.06 < 0.25 < textbook


def test_the_cost_where_the_model_holds():
    rng = np.random.default_rng(0)
    table = experiments(*rng.poisson(3, (2, TESTS, 30)))
    table[["y", "z"]] = rng.normal(20, 1, (len(table), 2))
    for call, arguments, options, textbook, most in [
        (table.ci.rate_ratio, LEVELS, {}, "exact", 1.1),
        (table[table["arm"] == 1].ci.regression, ("y", "z"), {}, "hc3", 1.1),
        (table.ci.lift, ("y", "arm", 0), {}, "welch", 1.05),
        (table.ci.lift, ("y", "arm", 0), {"covariate": "z"}, "lin", 1.05),
    ]:
        default, named = (call(*arguments, by="test", method=m, **options) for m in ("auto", textbook))
        assert (default.upper - default.lower).median() <= most * (named.upper - named.lower).median()


def test_the_share_of_a_rare_level(engine):
    # Source: SciPy's binomtest, exact at twice the error rate that each of three levels has.
    rare, *_ = engine("shares", pa.table({"plan": list("a" + "b" * 20 + "c" * 29)}), "plan")
    exact = stats.binomtest(1, 50).proportion_ci(1 - 2 * 0.05 / 3)
    assert (rare["lower"], rare["method"]) == (close(exact.low, 1e-7), "goodman+rare")


def test_the_shares_of_many_rare_levels():
    level = np.random.default_rng(0).integers(0, 50, TESTS * 100)
    table = pd.DataFrame({"test": np.arange(len(level)) // 100, "level": level})
    default, goodman = rates(table.ci.shares, 0.02, "goodman", "level")
    assert default < 0.06 < 0.15 < goodman


@pytest.mark.parametrize("options", [{}, {"per": "pages"}, {"covariate": "before"}], ids=str)
def test_false_alarms_with_a_tenth_of_the_users_in_one_arm(options):
    table = pd.DataFrame(events(TESTS, 200, 10))
    table = table.assign(arm=table["arm"] // 9)
    assert missed(table.ci.lift("x", "arm", 0, by="test", cluster="user", **options), 0) < 0.06
