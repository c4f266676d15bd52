"""The factors k of the normal tolerance limits mean +/- k * std."""

import numpy as np
from scipy import special

from cisql.core._types import Floats, Ints
from cisql.core.numerics._distributions import chi2_points, chi2_tail, unit_rule
from cisql.core.numerics._memo import per_distinct
from cisql.core.numerics._roots import solve

_REACH = 9.0  # standard errors of the mean that are integrated over
_BATCH = 4096  # sample sizes in one quadrature matrix


def half_width(centre: Floats, coverage: Floats | float) -> Floats:
    """The r for which centre +/- r holds `coverage` of a standard normal."""
    r = np.maximum(-special.ndtri((1 - coverage) / 2), centre + special.ndtri(coverage))
    for _ in range(50):  # Newton's method, from just below the root
        outside = special.ndtr(centre - r) + special.ndtr(-centre - r)
        density = (np.exp(-((centre - r) ** 2) / 2) + np.exp(-((centre + r) ** 2) / 2)) / np.sqrt(2 * np.pi)
        step = (outside - (1 - coverage)) / density
        r = r + step
        if not (np.abs(step) > 1e-9 * r + 1e-14).any():
            break
    result: Floats = r
    return result


def howe_factor(n: Floats, coverage: float, alpha: float) -> Floats:
    """Howe's (1969) closed form for two sides."""
    factor: Floats = -special.ndtri((1 - coverage) / 2) * np.sqrt((n - 1 / n) / chi2_points(n - 1, alpha)[0])
    return factor


def natrella_factor(n: Floats, coverage: float, alpha: float) -> Floats:
    """The closed form for one side (Natrella 1963). It is NaN where n is too small for it."""
    z, quantile = -special.ndtri(alpha), special.ndtri(coverage)
    a = 1 - z**2 / (2 * (n - 1))
    root = np.sign(z) * np.sqrt(quantile**2 - a * (quantile**2 - z**2 / n))
    return np.where(a > 0, (quantile + root) / a, np.nan)


@per_distinct
def exact_factor(n: Floats, *, coverage: float, alpha: float) -> Floats:
    """The two-sided factor of Wald and Wolfowitz's (1946) integral equation.

    The limits fail when k * std is below the half-width that the error in the mean calls for. Averaging
    that chi-square probability over the error must give alpha.
    """
    parts = [_solve_factor(n[at : at + _BATCH], coverage, alpha) for at in range(0, len(n), _BATCH)]
    return np.concatenate([np.empty(0), *parts])


def error_rule() -> tuple[Floats, Floats]:
    """Nodes and weights that average over the size of a standard normal error."""
    nodes, weights = unit_rule(48)
    weights = weights * np.exp(-((_REACH * nodes) ** 2) / 2)
    return _REACH * nodes, weights / weights.sum()


def _solve_factor(n: Floats, coverage: float, alpha: float) -> Floats:
    (errors, weights), df = error_rule(), n[:, None] - 1
    needed = df * half_width(errors / np.sqrt(n)[:, None], coverage) ** 2

    def excess(log_k: Floats, i: Ints) -> Floats:
        failure = chi2_tail(df[i], needed[i] * np.exp(-2 * log_k)[:, None], upper=False) @ weights
        probit: Floats = special.ndtri(alpha) - special.ndtri(failure)
        return probit

    return np.exp(solve(excess, np.log(howe_factor(n, coverage, alpha)), 1 / np.sqrt(2 * (n - 1))))
