"""Every inverse distribution, put back into its forward function over sizes from 2 to 1e10."""

import re
from functools import partial

import numpy as np
import pytest
from mpmath import mp, mpf
from scipy import special, stats

from cisql import core
from cisql.core.call._result import Level
from cisql.core.numerics import _distributions as points
from cisql.core.numerics import _inverses, _memo, _noncentral
from cisql.core.one_sample._ranks import equal_tail_ranks
from cisql.core.one_way._joint_points import range_point
from tests.kit.support import ROOT, bounds, close
from tests.numerics.test_special_functions import chi2_below, t_below

FEW = np.array([1, 2, 30, 999, 1000, 2000, 9094, 40_400, 2e8, 1e10])
ROUND = np.outer(10.0 ** np.arange(10), [1, 2, 2.5, 4, 5, 8]).ravel()
MANY = np.unique([*np.arange(1, 40), *ROUND // 1, *(ROUND[6:] + 1), *(ROUND[6:] - 1), 9094, 40_400, 1e10])
SWEEPS = pytest.mark.parametrize(
    "sizes", [FEW, pytest.param(MANY, marks=pytest.mark.slow)], ids=["few", "many"]
)
TAILS = pytest.mark.parametrize("tail", [0.7, 0.025, 1e-8, 1e-15])


@pytest.fixture(autouse=True)
def quiet():
    """Kernels run with floating-point warnings off."""
    with np.errstate(all="ignore"):
        yield


def beta_below(a, b, x):
    """Beside a shape of 1e9, betainc has only seven digits, and betaincc has more."""
    above = special.betaincc(a, b, x)
    return np.where(above < 0.999, 1 - above, special.betainc(a, b, x))


def holds(found, tail, size):
    """The forward functions themselves lose a digit with each power of ten."""
    assert (np.abs(found / tail - 1) <= 1e-8 + 1e-14 * size).all()


@SWEEPS
@TAILS
def test_t(sizes, tail):
    for df in (sizes, sizes + 0.37, np.array([0.3, 0.5])):
        holds(special.stdtr(df, -points.t_point(df, tail)), tail, 1)


@SWEEPS
@TAILS
def test_chi_square(sizes, tail):
    for df in (sizes, sizes + 0.37):
        low, high = points.chi2_points(df, tail)
        holds(points.chi2_tail(df, low, upper=False), tail, np.sqrt(df))
        holds(points.chi2_tail(df, high, upper=True), tail, np.sqrt(df))


@SWEEPS
@TAILS
def test_f(sizes, tail):
    df1, df2 = (df.ravel() for df in np.meshgrid(sizes, sizes))
    low, high = points.f_points(df1, df2, tail)
    for a, b, odds in [(df1 / 2, df2 / 2, low * df1 / df2), (df2 / 2, df1 / 2, df2 / df1 / high)]:
        below = np.where(
            odds < 1, beta_below(a, b, odds / (1 + odds)), special.betaincc(b, a, 1 / (1 + odds))
        )
        holds(below, tail, np.minimum(a, b))


@SWEEPS
@TAILS
def test_beta(sizes, tail):
    a, b = (shape.ravel() for shape in np.meshgrid(sizes, sizes))
    for upper, forward in [(False, beta_below), (True, special.betaincc)]:
        x = points.beta_point(a, b, tail, upper=upper)
        clear = x < 0.99  # nearer to 1, a double cannot hold the point closely enough to check it
        holds(forward(a, b, x)[clear], tail, np.minimum(a, b)[clear])


@SWEEPS
@TAILS
def test_normal(sizes, tail):
    for share in tail / sizes:
        assert float(mp.ncdf(special.ndtri(share))) == close(share, rel=1e-12)


@SWEEPS
@pytest.mark.parametrize("confidence", [0.95, 1 - 2e-8])
@pytest.mark.parametrize("q", [0.5, 0.01, 0.999])
def test_binomial_ranks(sizes, q, confidence):
    level, law = Level(1 - confidence, "two-sided"), stats.binom(sizes.astype(int), q)
    r, s, _ = equal_tail_ranks(sizes, q=q, level=level).T
    assert ((law.cdf(r - 1) <= level.tail) & (law.cdf(r) > level.tail)).all()
    assert ((law.sf(s - 1) <= level.tail) & (law.sf(s - 2) > level.tail)).all()


@pytest.mark.slow
@pytest.mark.parametrize("n", [2, 11, 1000, 1001, 2001, 10_000, 10_001, 100_001, 200_001, 10**8])
def test_against_mpmath(n):
    size = np.array([float(n)])
    for tail, z in [(0.05, 1.3), (1e-8, 3.1)]:
        assert float(chi2_below(points.chi2_points(size - 1, tail)[0][0], n - 1)) == close(tail, rel=1e-7)
        low, high = _noncentral.quantile_factors(size, z=z, tail=tail)[0] * n**0.5
        tails = [t_below(low, n - 1, z * n**0.5), t_below(-high, n - 1, -z * n**0.5)]
        assert tails == close([tail] * 2, rel=1e-6)


@SWEEPS
@pytest.mark.parametrize("tail", [0.025, 1e-8])
def test_noncentralities(sizes, tail):
    df, t = (v.ravel() for v in np.meshgrid(sizes, [-3.0, 0.0, 2.5, 40.0, 1000.0]))
    low, high = _noncentral.t_noncentrality(t, df, tail)
    assert _noncentral.t_cdf(t, df, high) == close(tail, rel=1e-6)
    assert _noncentral.t_cdf(-t, df, -low) == close(tail, rel=1e-6)


@SWEEPS
@pytest.mark.parametrize("alpha", [0.05, 1e-8])
def test_studentized_range(sizes, alpha):
    # The range of two means is sqrt(2) times the size of t.
    assert 2 * special.stdtr(sizes, -range_point(sizes, k=2, alpha=alpha) / 2**0.5) == close(alpha, rel=1e-6)


@pytest.mark.parametrize("wrong", [lambda x: 0.9 * x, lambda x: np.nan * x])
def test_an_inverse_that_is_off_is_mended(monkeypatch, wrong):
    def spoilt(function, *arguments):
        return wrong(function(*arguments))

    def all_points():
        _memo.forget()
        df = np.array([1.0, 7.0, 500.0])
        return np.ravel(
            [points.t_point(df, 0.01), *points.chi2_points(df, 0.01), *points.f_points(df, df + 3, 0.01)]
        )

    right = all_points()
    for name in ["stdtrit", "gammaincinv", "gammainccinv", "betaincinv", "betainccinv"]:
        monkeypatch.setattr(_inverses.special, name, partial(spoilt, getattr(special, name)))
    assert all_points() == close(right, rel=1e-10)
    _memo.forget()


def test_no_other_module_calls_an_unchecked_inverse():
    unchecked = re.compile(r"special\.(\w+inc+inv|stdtrit|n?c?[a-z]*(?<!n)dtri\w*|chndtri\w+)\b")
    users = [
        path.name for path in (ROOT / "cisql/core").rglob("*.py") if unchecked.search(path.read_text("utf-8"))
    ]
    assert users == ["_inverses.py"]


@pytest.mark.parametrize(
    ("k", "n", "expected"),
    [(999, 10_093, [0.09322016256, 0.10497136529]), (1000, 2 * 10**8, [4.694865797e-6, 5.31975983e-6])],
)
def test_clopper_pearson_at_a_shape_of_1000(engine, k, n, expected):
    [row] = engine("proportion", {"k": [k], "n": [n]}, "k", trials="n", method="clopper_pearson")
    assert bounds(row) == close(expected)
    # The binomial sum itself, in mpmath.
    p = mpf(expected[1])
    assert float(
        mp.fsum(mp.binomial(n, j) * p**j * (1 - p) ** (n - j) for j in range(k - 400, k + 1))
    ) == close(0.025, rel=1e-6)


def test_variance_ratio_at_a_shape_of_1000():
    # Source: the roots of SciPy's forward F distribution.
    found = core.variance_ratio_from_stats(2001, 0, 1, 40_401, 0, 1)
    assert [found.lower, found.upper] == close([0.939333553, 1.066557171])


@pytest.mark.parametrize("factor", [0.3, 0.7, -1 / 3, 1e-9, 1.1e20])
def test_columns_in_proportion_leave_no_hole_at_the_estimate(engine, factor):
    y = np.array([-1, 2, 0, 1, 2, 3, 3, 2.5])
    loose, tight = engine("paired_ratio", {"g": [0] * 4 + [1] * 4, "x": factor * y, "y": y}, "x", "y", by="g")
    assert (*bounds(loose), loose["note"], loose["gap_lower"]) == (-np.inf, np.inf, "unbounded", None)
    assert (bounds(tight), tight["note"]) == (close([factor] * 2), "constant")
