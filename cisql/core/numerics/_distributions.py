"""Critical values of the central distributions. Each function takes the probability of one tail."""

from functools import lru_cache

import numpy as np
from scipy import special

from cisql.core._types import Floats
from cisql.core.numerics._inverses import beta_odds, gamma_inverse, t_inverse
from cisql.core.numerics._memo import interpolated_in_df, per_distinct

# Past this many degrees of freedom, SciPy's incomplete gamma function loses digits in the far tails.
_LARGE_DF = 1e5


def _t_point(df: Floats, *, tail: float) -> Floats:
    return -t_inverse(df, tail)


_t_remembered = per_distinct(_t_point, interpolated_in_df(_t_point))


def t_point(df: Floats, tail: float) -> Floats:
    """The t value with `tail` above it."""
    return _t_remembered(df, tail=tail) if tail < 0.5 else -_t_remembered(df, tail=1 - tail)


def chi2_tail(df: Floats, x: Floats, *, upper: bool) -> Floats:
    """The probability below `x`, or above it."""
    df, x = np.broadcast_arrays(df, x)
    out: Floats = (special.chdtrc if upper else special.chdtr)(df, x)
    large = (df > _LARGE_DF) & (np.abs(x - df) < 0.2 * df)
    if large.any():
        # Temme's uniform expansion (DLMF 8.12), in which eta**2 / 2 = d - log(1 + d).
        a, d = df[large] / 2, (x[large] - df[large]) / df[large]
        eta = d * np.sqrt(np.polyval([2 * (-1) ** k / (k + 2) for k in range(24, -1, -1)], d))
        terms = np.polyval([1 / 2835, 1 / 864, -2 / 135, 1 / 12, -1 / 3], eta) - (1 / 540 + eta / 288) / a
        sign = 1 if upper else -1
        correction = np.exp(-a * eta**2 / 2) / np.sqrt(2 * np.pi * a) * terms
        out[large] = special.ndtr(-sign * eta * np.sqrt(a)) + sign * correction
    return out


def chi2_quantile(df: Floats, tail: Floats | float, *, upper: bool) -> Floats:
    """The chi-square value with `tail` below it, or above it."""
    df, tail = np.broadcast_arrays(df, tail)
    # The Cornish-Fisher series (Abramowitz and Stegun 26.2.49), exact to rounding at large df.
    z, root = special.ndtri(tail) * (-1 if upper else 1), np.sqrt(2 * df)
    series: Floats = df + root * z + 2 * (z**2 - 1) / 3 + (z**3 - 7 * z) / (9 * root)
    series += -(6 * z**4 + 14 * z**2 - 32) / (405 * df) + (9 * z**5 + 256 * z**3 - 433 * z) / (2430 * root**3)
    small = df <= _LARGE_DF
    series[small] = 2 * gamma_inverse(df[small] / 2, tail[small], upper=upper)
    return series


@per_distinct
def _chi2_points(df: Floats, *, tail: float) -> Floats:
    return np.column_stack([chi2_quantile(df, tail, upper=upper) for upper in (False, True)])


def chi2_points(df: Floats, tail: float) -> tuple[Floats, Floats]:
    """The chi-square values with `tail` below the first and above the second."""
    points = _chi2_points(df, tail=tail)
    return points[:, 0], points[:, 1]


@per_distinct
def _f_points(df1: Floats, df2: Floats, *, tail: float) -> Floats:
    a, b = df1 / 2, df2 / 2
    odds = np.column_stack([beta_odds(a, b, tail), 1 / beta_odds(b, a, tail)])
    return np.asarray(odds * (b / a)[:, None])


def f_points(df1: Floats, df2: Floats, tail: float) -> tuple[Floats, Floats]:
    """The F values with `tail` below the first and above the second."""
    points = _f_points(df1, df2, tail=tail)
    return points[:, 0], points[:, 1]


def beta_point(a: Floats, b: Floats, tail: float, *, upper: bool) -> Floats:
    """The value of a beta variable with `tail` below it, or above it."""
    against = beta_odds(b, a, tail) if upper else 1 / beta_odds(a, b, tail)
    return np.asarray(1 / (1 + against))


@lru_cache
def unit_rule(count: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def _scale_span(df: Floats) -> tuple[Floats, Floats]:
    reach = 80 / df + np.sqrt(160 / df)  # leaves out less than exp(-40) of the mass
    return -reach, np.log1p(reach)


def scale_rule_size(df: Floats, step: float) -> Floats:
    """How many nodes `scale_rule` needs for its steps in log(s**2) to be at most `step`."""
    low, high = _scale_span(df)
    needed = (high - low) / np.minimum(step, 0.6 * np.sqrt(2 / df))
    # Few distinct sizes, so that groups share a matrix.
    return np.asarray(2 ** (np.ceil(2 * np.log2(needed)) / 2) // 1 + 1)


def scale_rule(df: Floats, count: int) -> tuple[Floats, Floats]:
    """Nodes and weights, a row for each df, that average over s = sqrt(chi-square / df).

    This is the trapezoid rule in log(s**2), where the density is smooth and it converges geometrically.
    """
    y = np.linspace(*_scale_span(df), count, axis=-1)
    weights = np.exp(df[:, None] * (y - np.expm1(y)) / 2)
    return np.exp(y / 2), weights / weights.sum(axis=1, keepdims=True)
