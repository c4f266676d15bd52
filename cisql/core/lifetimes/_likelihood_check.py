"""What the rows say of a fitted model: whether it suits them, and how far its errors fall short."""

from collections.abc import Sequence
from functools import cache
from itertools import combinations_with_replacement

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from cisql.core._types import Floats
from cisql.core.call._result import Level
from cisql.core.lifetimes._likelihood_fit import Fit, batches, observations, row_terms, standardised
from cisql.core.lifetimes._likelihood_targets import Target
from cisql.core.limits._gate import opening
from cisql.core.limits._margins import Margins, skewed_reach
from cisql.core.summaries._rows import Rows

_DEGREES = (3, 4)  # the lower two are all but spent on the location and the scale
_LOCAL = 2  # the weight of the test at the point asked for, where a misfit is the bias itself
_TIED = 0.2  # the share of repeated values that opens the gate
_RIDGE = 1e-6  # beside a diagonal of ones, for columns that ties or heavy censoring make collinear


@cache
def _legendre(degree: int) -> list[Floats]:
    """The coefficients of the polynomial on [0, 1], and of its means below and above a point."""
    polynomial = Legendre.basis(degree, [0, 1]).convert(kind=Polynomial)
    means = (polynomial.integ() // Polynomial([-end, 1]) for end in (0, 1))
    return [each.coef[::-1] for each in (polynomial, *means)]


def _component(rows: Rows, u: Floats, degree: int) -> Floats:
    """The polynomial at each row's fitted share u, or for a censored row its mean over the open side."""
    exact, *means = _legendre(degree)
    values, censored = np.polyval(exact, u), np.flatnonzero(rows.columns["event"] == 0)
    below = rows.columns["below"][censored] if "below" in rows.columns else False
    values[censored] = np.where(below, *(np.polyval(each, u[censored]) for each in means))
    return values


def _explained(rows: Rows, columns: Sequence[Floats]) -> Floats:
    """The sum of squares that these columns explain of a column of ones."""
    products = np.empty((len(rows.sizes), len(columns), len(columns)))
    for i, j in combinations_with_replacement(range(len(columns)), 2):
        products[:, i, j] = products[:, j, i] = rows.total(columns[i] * columns[j])
    lengths = np.sqrt(np.diagonal(products, axis1=1, axis2=2))
    sums = np.nan_to_num(np.column_stack([rows.total(each) for each in columns]) / lengths)
    products = np.nan_to_num(products / lengths[:, None] / lengths[..., None]) + _RIDGE * np.eye(len(columns))
    return np.asarray((sums * np.linalg.solve(products, sums[..., None])[..., 0]).sum(axis=1))


def _beyond(rows: Rows, u: Floats, share: Floats) -> Floats:
    """Whether each row lies past the fitted share, or for a censored row the chance of it, less its mean."""
    chance = np.where(rows.columns["event"] == 1, u > share, np.fmin((1 - share) / (1 - u), 1))
    if "below" in rows.columns:
        chance = np.where(rows.columns["below"], np.fmax(1 - share / u, 0), chance)
    return np.asarray(chance - (1 - share))


def _tied(rows: Rows) -> Floats:
    """The share of the exact values that repeat another, which under these models none does."""
    exact, distinct = rows.where(rows.columns["event"] == 1), np.ones(len(rows.sizes))
    for groups, x in exact.sorted_blocks():
        distinct[groups] += (x[:, 1:] != x[:, :-1]).sum(axis=1)
    return 1 - distinct / exact.n


def misfit(rows: Rows, fitted: Fit, target: Target) -> Floats:
    """The gate's opening, which is 0 without a fit. The tests are score tests in their outer-product form.

    One is Neyman's smooth test of the whole shape. The other counts the rows past the point asked for.
    """
    (statistic, tied), family = np.zeros((2, len(rows.sizes))), target.family
    for batch, some in batches(observations(rows), np.isfinite(fitted.location)):
        part = fitted.take(batch)
        w = standardised(some, part, family)
        slopes, u = row_terms(some, family.standard, w)[1], family.standard.cdf(w)
        tied[batch], scores = _tied(some), [slopes, slopes * w + some.columns["event"]]
        statistic[batch] = _explained(some, [*scores, *(_component(some, u, k) for k in _DEGREES)])
        if target.parameter in ("quantile", "survival"):
            share = some.spread(family.standard.cdf(np.broadcast_to(target.slopes(part)[1], len(batch))))
            local = _explained(some, [*scores, _beyond(some, u, share)])
            statistic[batch] = np.maximum(statistic[batch], _LOCAL * local)
    return np.asarray(np.maximum(opening(np.sqrt(statistic)), np.minimum(tied / _TIED, 1)))


def sandwich(rows: Rows, fitted: Fit, target: Target, level: Level, model: Margins) -> Margins:
    """The model's margins, widened by the error and the skew of the rows' pulls. Every group has a fit.

    Each row's pull is divided by one less its leverage, as in HC3, which stands in for leaving it out.
    """
    w = standardised(rows, fitted, target.family)
    _, scores, curvatures = row_terms(rows, target.family.standard, w)
    by_location, by_scale = target.slopes(fitted)
    weight, spread, event = rows.spread(fitted.weight), rows.spread(fitted.spread), rows.columns["event"]
    w -= rows.spread(fitted.pivot)
    lean = rows.spread((by_scale - by_location * fitted.pivot) / fitted.spread)
    pulls = by_location * scores / weight + lean * (scores * w + event)
    leverage = np.minimum(curvatures * (1 / weight + w * w / spread), 0.9)
    pulls /= leverage - 1
    squares = pulls * pulls
    error = np.sqrt(rows.total(squares))
    factor = np.fmax(error / fitted.error(by_location, by_scale), 1)
    unit = 1 if target.of_scale or target.parameter == "survival" else fitted.scale
    below, above = skewed_reach(level.critical(rows.n), rows.total(squares * pulls) / error**3)
    return np.fmax(factor * model[0], below * error * unit), np.fmax(factor * model[1], above * error * unit)
