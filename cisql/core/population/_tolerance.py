"""Tolerance intervals, which hold a stated share of the population."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from cisql.core._boxcox import (
    POSITIVE_SAMPLE,
    POWER_MOMENTS,
    shifted_for_power,
    undo_power,
    with_fitted_power,
)
from cisql.core._distributions import chi2_points
from cisql.core._mean import exponential, from_moments, given_sample
from cisql.core._moments import Data, Moments, Sums
from cisql.core._noncentral import quantile_factors
from cisql.core._options import Adjust, ArgumentError, Side
from cisql.core._procedure import Method, Options, Procedure, from_stats
from cisql.core._ranks import order_bounds, tolerance_ranks
from cisql.core._result import Bounds, Level, Note
from cisql.core._rows import Rows
from cisql.core._summaries import LOG_MOMENTS, MOMENTS, RANKED, WAITING_TIMES
from cisql.core._tolerance_factor import exact_factor, half_width, howe_factor, natrella_factor
from cisql.core._types import Floats


def _outside(coverage: float, level: Level) -> float:
    """The share of the population that may lie beyond each computed bound."""
    return Level(1 - coverage, level.side).tail


def _with_factor(data: Moments, k: Floats) -> Bounds:
    return from_moments(data, data.mean, data.mean - k * data.std, data.mean + k * data.std)


def _exact(data: Moments, level: Level, coverage: float) -> Bounds:
    if level.side == "two-sided":
        return _with_factor(data, exact_factor(data.n, coverage=coverage, alpha=level.alpha))
    return _with_factor(
        data, quantile_factors(data.n, z=float(special.ndtri(coverage)), tail=level.tail)[:, 1]
    )


def _normal(data: Moments, level: Level, *, coverage: float, mu: float | None, sigma: float | None) -> Bounds:
    if mu is None and sigma is None:
        return _exact(data, level, coverage)
    z = -special.ndtri(_outside(coverage, level))
    centre = data.mean if mu is None else np.full(len(data.n), mu)
    if sigma is None:
        var, df = data.spread(mu)
        low, high = chi2_points(df, level.alpha)
        margin = z * np.sqrt(var * df / (low if z > 0 else high))
    elif mu is None:
        error = level.z / np.sqrt(data.n)
        margin = sigma * (half_width(error, coverage) if level.side == "two-sided" else z + error)
    else:
        margin = np.full(len(data.n), z * sigma)
    return Bounds(
        centre,
        centre - margin,
        centre + margin,
        missing={Note.TOO_FEW: np.isnan(centre + margin)},
        flagged={Note.CONSTANT: (margin == 0) & (z != 0)},
    )


def _normal_approx(data: Moments, level: Level, *, coverage: float) -> Bounds:
    k = (howe_factor if level.side == "two-sided" else natrella_factor)(data.n, coverage, level.alpha)
    return replace(_with_factor(data, k), missing={Note.TOO_FEW: data.few | np.isnan(k)})


def _lognormal(
    logs: Moments, level: Level, *, coverage: float, mu: float | None, sigma: float | None
) -> Bounds:
    return undo_power(_normal(logs, level, coverage=coverage, mu=mu, sigma=sigma), 0.0)


def _given_power(data: Moments, level: Level, *, coverage: float, power: float) -> Bounds:
    return undo_power(_exact(data, level, coverage), power)


def _fitted_power(rows: Rows, level: Level, *, coverage: float) -> Bounds:
    return with_fitted_power(rows, lambda data: _exact(data, level, coverage))


def _exponential(data: Sums, level: Level, *, coverage: float, mu: float | None) -> Bounds:
    """Confidence bounds on the two quantiles that enclose the share, so each tail is controlled."""
    mean = exponential(data, level)
    if mu is not None:
        known = np.full(len(data.n), mu)
        mean = Bounds(known, known, known, mean.limits)
    outside = _outside(coverage, level)
    return replace(mean, lower=-np.log1p(-outside) * mean.lower, upper=-np.log(outside) * mean.upper)


def _nonparametric(rows: Rows, level: Level, *, coverage: float) -> Bounds:
    return order_bounds(rows, tolerance_ranks(rows.n, coverage=coverage, level=level), 0.5, level)


def _settle(options: Options) -> Options:
    if options["method"] == "exponential" and options["mu"] is not None and options["mu"] <= 0:
        raise ArgumentError(f"mu must be above 0 for method='exponential', not {options['mu']!r}.")
    return {}


TOLERANCE = Procedure(
    {
        "normal": Method(_normal, MOMENTS),
        "normal_approx": Method(_normal_approx, MOMENTS),
        "lognormal": Method(_lognormal, LOG_MOMENTS),
        "boxcox": Method(_fitted_power, POSITIVE_SAMPLE, ("power",), Method(_given_power, POWER_MOMENTS)),
        "exponential": Method(_exponential, WAITING_TIMES),
        "nonparametric": Method(_nonparametric, RANKED),
    },
    _settle,
)


@from_stats(TOLERANCE)
def tolerance_from_stats(
    n: ArrayLike,
    mean: ArrayLike,
    std: ArrayLike = np.nan,
    *,
    coverage: float = 0.95,
    mu: float | None = None,
    sigma: float | None = None,
    power: float | None = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "normal",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound a share of the population, given a sample's size, mean and standard deviation.

    "lognormal" takes the mean and std of the logarithms, and "boxcox" those of (x**power - 1) / power.
    With `sigma`, or the method "exponential", std is not needed.
    """
    return given_sample(method, n, shifted_for_power(mean, power), std)
