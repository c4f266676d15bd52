"""The defaults of the effect sizes, and estimates that stay within their bounds."""

import numpy as np
import pytest
from scipy import optimize, stats

import cisql
from cisql import core
from tests.kit.support import bounds, close, groups
from tests.one_way.by_formula import chi2_margins, far_reach

SKEWED = np.random.default_rng(8).lognormal(size=40)


def bell(n):
    return stats.zscore(stats.norm.ppf((np.arange(n) + 0.5) / n), ddof=1)


def noncentralities(cdf, chances=(0.975, 0.025)):
    return np.array([optimize.brentq(lambda nc, p: cdf(nc) - p, 1e-9, 500, (p,), 1e-13) for p in chances])


def test_a_skewed_sample(engine):
    # Source: the manual's rule with scipy.stats. The mean is below mu, so a missed tail errs twice one way.
    d, t = (SKEWED.mean() - 4) / SKEWED.std(ddof=1), stats.t.ppf(0.975, 39)
    skewness, excess = stats.skew(SKEWED, bias=False), stats.kurtosis(SKEWED, bias=False)
    unseen = stats.norm.ppf(0.975) * np.sqrt((excess + 3) / 40) * (2 * excess + 6 * skewness**2)
    logs = chi2_margins(39) / 2 * np.sqrt(1 + np.array([excess, excess + unseen]) * 39 / 80)
    a = np.array([t, far_reach(t, stats.skew(SKEWED) / np.sqrt(40))]) / np.sqrt(40)
    b, r = np.abs(d * np.expm1(logs * [1, -1])), stats.skew(SKEWED) / np.sqrt(stats.kurtosis(SKEWED) + 2)
    expected = d + np.sqrt(a**2 + b**2 + 2 * r * a * b) * [-1, 1]
    [row] = engine("effect_size", {"x": SKEWED}, "x", mu=4)
    assert (bounds(row), row["method"]) == (close(expected), "exact+shape")
    [row] = engine("effect_size", {"x": SKEWED}, "x", mu=4, parameter="d2")
    assert bounds(row) == close([min(expected[1], 0) ** 2, expected[0] ** 2])


def test_a_small_arm_with_more_spread(engine):
    # Source: each arm's own t margin with scipy.stats. At d = 0 the spreads move nothing.
    margin = np.hypot(stats.t.ppf(0.975, 9) * 3 / np.sqrt(10), stats.t.ppf(0.975, 89) / np.sqrt(90))
    margin /= np.sqrt((81 + 89) / 98)
    [row] = engine("cohens_d", groups(a=3 * bell(10) + 5, b=bell(90) + 5), "x", "g", "a", "b")
    assert (bounds(row), row["method"]) == (close([-margin, margin]), "exact+shape")


def test_two_levels_of_unequal_variance_scale_the_f_ratio(engine):
    # Source: scipy.stats.ncf. With two levels, Box's scaled statistic is the square of Welch's.
    a, b = 3 * bell(10) + 6, bell(90)
    welch, pooled = (stats.ttest_ind(a, b, equal_var=each).statistic ** 2 for each in (False, True))
    [row] = engine("anova_effect", groups(a=a, b=b), "x", "g", parameter="noncentrality")
    # The kurtosis of the pooled deviations costs degrees of freedom, by the manual's rule.
    deviations = np.array([*(a - 6), *b])
    kurtosis = (
        (deviations**4).sum() / (10 * 0.9**2 + 90 * (89 / 90) ** 2) / (deviations @ deviations / 98) ** 2
    )
    excess = (100 * (kurtosis - 3) + 6) * 98 / (97 * 96)
    df = 98 / (1 + excess * 98 / 198)
    assert stats.ncf.cdf(welch, 1, df, row["upper"] * welch / pooled) == close(0.025)


def test_counts_in_a_cell_that_should_be_rare(engine):
    # Source: the manual's rule, with scipy.stats on each observation's observed / expected.
    observed, expected = np.array([600, 200, 200]), np.array([900, 90, 10])
    scores, chi2 = np.repeat(observed / expected, observed), stats.chisquare(observed, expected).statistic
    scale, z = scores.var() / (chi2 / 1000), stats.norm.ppf(0.975)
    df = ((observed / expected).sum() - 1) / scale
    lower, upper = noncentralities(lambda nc: stats.ncx2.cdf(chi2 / scale, df, nc))
    upper = (np.sqrt(upper) + far_reach(z, stats.skew(scores) / np.sqrt(1000)) - z) ** 2
    [row] = engine("chi2_effect", {"o": observed, "e": expected / 1000}, "o", "e", parameter="noncentrality")
    assert (bounds(row), row["method"]) == (close([scale * lower, scale * upper]), "exact+dispersion")


@pytest.mark.parametrize(
    ("name", "arguments"),
    [("effect_size", ("x",)), ("cohens_d", ("x", "g", "a", "b")), ("anova_effect", ("x", "g"))],
)
def test_normal_data_get_the_textbooks_numbers(engine, name, arguments):
    data = groups(a=bell(30) + 1, b=bell(40))
    [default], [named] = (engine(name, data, *arguments, method=each) for each in ("auto", "exact"))
    assert (bounds(default), default["method"]) == (close(bounds(named)), "exact")


@pytest.mark.parametrize(
    ("name", "populations", "n"),
    [
        ("effect_size", stats.expon(-2), 200),
        ("cohens_d", [stats.expon(0, 3), stats.expon()], (30, 270)),
        ("anova_effect", [stats.expon(0, 3), stats.expon(), stats.expon()], (20, 60, 180)),
        ("chi2_effect", ([60, 20, 20], [90, 9, 1]), 500),
    ],
)
def test_coverage_where_the_textbook_fails(name, populations, n):
    default, textbook = (
        cisql.assess(name, populations, n, method=each, repeats=1000).coverage for each in ("auto", "exact")
    )
    assert textbook < 0.85
    assert default > 0.93


def test_an_estimate_outside_its_bounds_gives_way_to_the_median_unbiased_one():
    # Source: scipy.stats.ncf and ncx2. The sample's own figures are 0.38 and 0.55.
    [median] = noncentralities(lambda nc: stats.ncf.cdf(1.25, 99, 200, nc), [0.5])
    assert core.anova_effect_from_stats(1.25, 99, 200).estimate == close(median / (median + 300))
    [median] = noncentralities(lambda nc: stats.ncx2.cdf(110, 99, nc), [0.5])
    assert core.chi2_effect_from_stats(110, 99, 200).estimate == close(median / 200)


@pytest.mark.parametrize("confidence", [0.5, 0.8, 0.95])
def test_squared_estimates_lie_within_their_bounds(confidence):
    f, df = np.meshgrid(np.geomspace(1e-4, 100, 40), [1, 3, 30, 300])
    results = [
        core.t_noncentrality_from_stats(np.sqrt(f), df, squared=True, confidence=confidence),
        core.effect_size_from_stats(df + 1, np.sqrt(f), 1, parameter="d2", confidence=confidence),
        *(
            core.anova_effect_from_stats(f, df, 50, method=each, confidence=confidence)
            for each in ("exact", "bargmann")
        ),
        *(
            core.chi2_effect_from_stats(f * df, df, 99, method=each, confidence=confidence)
            for each in ("exact", "hofer")
        ),
    ]
    for found in results:
        assert not ((found.estimate < found.lower) | (found.estimate > found.upper)).any()
