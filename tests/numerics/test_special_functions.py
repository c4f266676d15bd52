"""Extreme sizes and levels. Each limit is put back into its distribution, as mpmath computes that."""

import pytest
from mpmath import mp, mpf

from cisql import core
from tests.kit.support import close

mp.dps = 30
LEVELS = [0.95, 1 - 2e-8]


def tail_of(confidence):
    return (1 - confidence) / 2


def over_scale(df, function, around=()):
    """The mean of function(s), where s is the square root of a chi-square over its df."""
    half, step = mpf(df) / 2, 1 / mp.sqrt(2 * df)
    constant = mp.log(2) + half * mp.log(half) - mp.loggamma(half)
    points = sorted({0, *(s for s in [*(1 + k * step for k in range(-12, 17, 4)), *around] if s > 0)})
    return mp.quad(lambda s: mp.exp(constant + (df - 1) * mp.log(s) - half * s * s) * function(s), points)


def t_below(t, df, nc):
    t, nc = mpf(t), mpf(nc)
    return float(over_scale(df, lambda s: mp.ncdf(t * s - nc), [(nc + k) / t for k in (-9, -3, 0, 3, 9)]))


def chi2_below(x, df):
    edge = mp.sqrt(mpf(x) / df)
    return over_scale(df, lambda s: s < edge, [edge])


@pytest.mark.parametrize("confidence", LEVELS)
@pytest.mark.parametrize("n", [2, 3, 50, 10**10])
def test_t(n, confidence):
    t = core.mean_from_stats(n, 0, n**0.5, confidence=confidence).lower
    assert t_below(t, n - 1, 0) == close(tail_of(confidence), rel=1e-7)


@pytest.mark.parametrize("confidence", LEVELS)
@pytest.mark.parametrize("n", [2, 50, 100_002, 10**10])
def test_chi_square(n, confidence):
    found = core.variance_from_stats(n, 0, 1, confidence=confidence)
    tails = [1 - chi2_below((n - 1) / found.lower, n - 1), chi2_below((n - 1) / found.upper, n - 1)]
    assert [*map(float, tails)] == close([tail_of(confidence)] * 2, rel=1e-7)


@pytest.mark.parametrize("confidence", LEVELS)
@pytest.mark.parametrize(("n_a", "n_b"), [(3, 2), (3, 10**8), (3, 500)])
def test_f(n_a, n_b, confidence):
    # With two df in the numerator, P(F > f) = (1 + 2 f / df) ** (-df / 2).
    found = core.variance_ratio_from_stats(n_a, 0, 1, n_b, 0, 1, confidence=confidence)
    above = [(1 + 2 / mpf(end) / (n_b - 1)) ** (mpf(1 - n_b) / 2) for end in (found.lower, found.upper)]
    assert [float(above[0]), float(1 - above[1])] == close([tail_of(confidence)] * 2, rel=1e-7)


@pytest.mark.parametrize("confidence", LEVELS)
@pytest.mark.parametrize(("t", "df"), [(2.5, 1), (40, 5000), (3000, 4), (3000, 10**8), (-0.5, 10**8)])
def test_noncentrality_of_t(t, df, confidence):
    found = core.t_noncentrality_from_stats(t, df, confidence=confidence)
    tails = [t_below(-t, df, -found.lower), t_below(t, df, found.upper)]
    assert tails == close([tail_of(confidence)] * 2, rel=1e-6)


@pytest.mark.parametrize("confidence", LEVELS)
@pytest.mark.parametrize("n", [2, 300, 10**10])
def test_one_sided_tolerance_factor(n, confidence):
    k = core.tolerance_from_stats(n, 0, 1, coverage=0.9999, side="upper", confidence=confidence).upper
    shift = mp.sqrt(2 * n) * mp.erfinv(2 * mpf(0.9999) - 1)
    assert t_below(-k * mp.sqrt(n), n - 1, -shift) == close(1 - confidence, rel=1e-6)


@pytest.mark.parametrize("confidence", LEVELS)
@pytest.mark.parametrize("statistic", [60, 1e5, 1e9])
def test_noncentrality_of_chi_square(statistic, confidence):
    # With one df, the statistic is the square of a shifted normal.
    found = core.chi2_effect_from_stats(statistic, 1, 1e10, parameter="noncentrality", confidence=confidence)
    root = mp.sqrt(statistic)
    below = [mp.ncdf(root - mp.sqrt(nc)) - mp.ncdf(-root - mp.sqrt(nc)) for nc in (found.lower, found.upper)]
    assert [float(1 - below[0]), float(below[1])] == close([tail_of(confidence)] * 2, rel=1e-6)


@pytest.mark.parametrize("confidence", LEVELS)
@pytest.mark.parametrize(("t", "df"), [(12, 100), (3000, 10**8)])
def test_noncentrality_of_f(t, df, confidence):
    # With one df in the numerator, F is the square of t.
    found = core.anova_effect_from_stats(t**2, 1, df, parameter="noncentrality", confidence=confidence)
    low, high = mp.sqrt(found.lower), mp.sqrt(found.upper)
    tails = [t_below(-t, df, -low) + t_below(-t, df, low), t_below(t, df, high) - t_below(-t, df, high)]
    assert tails == close([tail_of(confidence)] * 2, rel=1e-6)
