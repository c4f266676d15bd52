"""Noncentral t, F and chi-square distributions, and their inversion for all groups at once.

SciPy's series are fast and accurate for a moderate noncentrality. For a large one they slow down or fail,
and they return NaN at isolated points; quadrature takes over in both cases.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from cisql.core._types import Floats, Ints, Mask
from cisql.core.numerics._distributions import chi2_tail, scale_rule
from cisql.core.numerics._memo import per_distinct
from cisql.core.numerics._roots import solve

_Z = np.arange(-20, 21) / 2
_Z_WEIGHTS = np.exp(-(_Z**2) / 2) / np.exp(-(_Z**2) / 2).sum()
_BATCH = 1 << 14  # groups in one quadrature matrix


def _patched(values: Floats, trusted: Mask, slow: Callable[[Ints], Floats]) -> Floats:
    groups = np.flatnonzero(~trusted | np.isnan(values))
    for start in range(0, len(groups), _BATCH):
        values[groups[start : start + _BATCH]] = slow(groups[start : start + _BATCH])
    return np.clip(values, 0, 1)


def t_cdf(t: Floats, df: Floats, nc: Floats) -> Floats:
    """P(T <= t), accurate where it is small. By symmetry, P(T > t) is t_cdf(-t, df, -nc)."""
    moderate = (np.abs(nc) < 30) & (df < 1e4)
    values = special.nctdtr(df, np.where(moderate, nc, np.nan), t)
    return _patched(values, moderate, lambda i: _t_by_quadrature(t[i], df[i], nc[i]))


def _t_by_quadrature(t: Floats, df: Floats, nc: Floats) -> Floats:
    """T = (Z + nc) / S: average over whichever of Z and t * S varies less, so the integrand is smooth."""
    out = np.empty(len(t))
    by_s = t**2 <= 2 * df
    s, weights = scale_rule(df[by_s], 48)
    out[by_s] = (special.ndtr(t[by_s, None] * s - nc[by_s, None]) * weights).sum(axis=1)
    for upper in (True, False):
        i = ~by_s & ((t > 0) == upper)
        edge = np.maximum((_Z + nc[i, None]) / t[i, None], 0)
        out[i] = chi2_tail(df[i, None], df[i, None] * edge**2, upper=upper) @ _Z_WEIGHTS
    return out


def t_quantile(df: Floats, nc: Floats, tail: float) -> Floats:
    """The noncentral t value with `tail` below it."""
    z, spread = special.ndtri(tail), np.sqrt(1 + nc**2 / (2 * df))

    def excess(u: Floats, i: Ints) -> Floats:  # searching in asinh(t) tames the long tails of small df
        probit: Floats = special.ndtri(t_cdf(np.sinh(u), df[i], nc[i])) - z
        return probit

    start = np.where(df > 0, nc + z * spread, np.nan)
    return np.sinh(solve(excess, np.arcsinh(start), spread / np.hypot(1, np.maximum(abs(start), abs(nc)))))


@per_distinct
def quantile_factors(n: Floats, *, z: float, tail: float) -> Floats:
    """Two columns k, for which mean + k * std bounds mu + z * sigma from below and from above."""
    root = np.sqrt(n)
    return np.asarray(
        np.column_stack([t_quantile(n - 1, z * root, tail), -t_quantile(n - 1, -z * root, tail)])
        / root[:, None]
    )


def t_noncentrality(t: Floats, df: Floats, tail: float) -> tuple[Floats, Floats]:
    """The noncentralities that leave `tail` above and below the observed t."""
    z, spread = special.ndtri(tail), np.hypot(1, t / np.sqrt(2 * df))

    def upper(t: Floats) -> Floats:
        centre = t * (1 - 1 / (4 * df))
        return solve(lambda nc, i: z - special.ndtri(t_cdf(t[i], df[i], nc)), centre - z * spread, spread)

    return -upper(-t), upper(t)


def _poisson_mixture(nc: Floats, term: Callable[[Floats], Floats]) -> Floats:
    """Average `term(j)` over j ~ Poisson(nc / 2).

    For a large mean, terms and weights change so slowly that a stride of half a standard deviation gives
    the same sum as every term would.
    """
    mean = np.maximum(nc[:, None] / 2, 1e-300)
    j = np.round(mean) + np.maximum(1, np.floor(np.sqrt(mean) / 2)) * np.arange(-32, 33)
    valid, j = j >= 0, np.maximum(j, 0)
    exact = special.xlogy(j, mean) - mean - special.gammaln(j + 1)
    d = (j - mean) / mean  # Stirling's form, free of the cancellation in the exact one
    stirling = -mean * ((1 + d) * np.log1p(d) - d) - np.log(j) / 2 - 1 / (12 * j)
    weights = np.exp(np.where(mean > 1e4, stirling, exact)) * valid
    average: Floats = (weights * term(j)).sum(axis=1) / weights.sum(axis=1)
    return average


def _series_or_mixture(
    cdf: Callable[[Floats], Floats], nc: Floats, upper: bool, term: Callable[..., Floats]
) -> Floats:
    moderate = nc < 2e4
    values = cdf(np.where(moderate, nc, np.nan))
    if upper:
        values = 1 - values
        moderate &= values > 1e-6  # below this, the subtraction leaves too few digits
    return _patched(values, moderate, lambda i: _poisson_mixture(nc[i], lambda j: term(j, i)))


def chi2_probability(x: Floats, df: Floats, nc: Floats, *, upper: bool) -> Floats:
    """The noncentral chi-square probability below `x`, or above it."""

    def term(j: Floats, i: Ints) -> Floats:
        return chi2_tail(df[i, None] + 2 * j, x[i, None], upper=upper)

    return _series_or_mixture(lambda nc: special.chndtr(x, df, nc), nc, upper, term)


def f_probability(f: Floats, df1: Floats, df2: Floats, nc: Floats, *, upper: bool) -> Floats:
    """The noncentral F probability below `f`, or above it."""

    def term(j: Floats, i: Ints) -> Floats:
        a, b, odds = df1[i, None] / 2 + j, df2[i, None] / 2, (f * df1 / df2)[i, None]
        swap = odds > 1  # pass the smaller of x and 1 - x, which has all its digits
        a, b, x = np.where(swap, b, a), np.where(swap, a, b), np.minimum(odds, 1) / (1 + odds)
        out, above = np.empty(j.shape), swap[:, 0] != upper
        out[above] = special.betaincc(a[above], b[above], x[above])
        out[~above] = special.betainc(a[~above], b[~above], x[~above])
        return out

    return _series_or_mixture(lambda nc: special.ncfdtr(df1, df2, nc, f), nc, upper, term)


def squared_noncentrality(
    probability: Callable[[Floats, Ints, bool], Floats], guess: Floats, spread: Floats, tail: float
) -> tuple[Floats, Floats]:
    """Limits for a noncentrality that cannot be negative. A limit is 0 where no larger value fits.

    `probability(nc, groups, upper)` is the tail beyond the observed statistic. `guess` and `spread` are
    the rough size and standard error of the noncentrality's square root, in which the search runs.
    """
    z = special.ndtri(tail)
    groups = np.flatnonzero(np.isfinite(guess + spread))

    def limit(sign: int) -> Floats:
        def excess(root: Floats, i: Ints) -> Floats:
            probit: Floats = sign * (z - special.ndtri(probability(np.maximum(root, 0) ** 2, i, sign < 0)))
            return probit + np.minimum(root, 0)

        positive = groups[excess(np.zeros(len(groups)), groups) < 0]
        start = np.full(len(guess), np.nan)
        start[positive] = np.maximum(guess - sign * z * spread, np.minimum(guess, spread) / 2 + 0.1)[positive]
        limits = solve(excess, start, spread) ** 2
        limits[np.setdiff1d(groups, positive, assume_unique=True)] = 0.0
        return limits

    return limit(-1), limit(1)
