"""Tolerance intervals, which hold a stated share of the population."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from cisql.core._errors import ArgumentError
from cisql.core._notes import Note
from cisql.core._types import Floats
from cisql.core.call._from_stats import from_stats
from cisql.core.call._methods import AUTO, Method, named, needing
from cisql.core.call._options import Adjust, Side
from cisql.core.call._procedure import Options, Procedure
from cisql.core.call._result import POSITIVE, Bounds, Level
from cisql.core.numerics._distributions import chi2_points
from cisql.core.numerics._noncentral import quantile_factors
from cisql.core.one_sample._dependent_quantile import RankedUnits, inverted, ranked_units
from cisql.core.one_sample._mean import exponential, from_moments, given_sample
from cisql.core.one_sample._ranks import order_bounds, sample_quantile, tolerance_ranks
from cisql.core.population._batches import Batches, by_batch, mls, power_by_batch, vangel
from cisql.core.population._boxcox import (
    CUBE_ROOT_MOMENTS,
    POSITIVE_SAMPLE,
    POWER_MOMENTS,
    cubed,
    shifted_for_power,
    undo_power,
    with_fitted_power,
)
from cisql.core.population._hazard import Quantile
from cisql.core.population._ranked import Ends, effective_size
from cisql.core.population._reach import tolerance_reach
from cisql.core.population._tolerance_factor import exact_factor, half_width, howe_factor, natrella_factor
from cisql.core.population._weibull import weibull_limits
from cisql.core.summaries._moments import Data, Moments, Sums
from cisql.core.summaries._rows import Ranked, Rows
from cisql.core.summaries._summaries import LOG_MOMENTS, MOMENTS, RANKED, WAITING_TIMES


def _outside(coverage: float, level: Level) -> float:
    """The share of the population that may lie beyond each computed bound."""
    return Level(1 - coverage, level.side).tail


def _with_factor(data: Moments, k: Floats) -> Bounds:
    return from_moments(data, data.mean, data.mean - k * data.std, data.mean + k * data.std)


def _exact(data: Moments | Batches, level: Level, coverage: float) -> Bounds:
    if isinstance(data, Batches):
        return (mls if level.side == "two-sided" else vangel)(data, level, coverage)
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


def _batches(data: Batches, level: Level, *, coverage: float) -> Bounds:
    return replace(_exact(data, level, coverage), method="mls" if level.side == "two-sided" else "vangel")


def _lognormal_batches(logs: Batches, level: Level, *, coverage: float) -> Bounds:
    return undo_power(_exact(logs, level, coverage), 0.0)


def _gamma(roots: Moments | Batches, level: Level, *, coverage: float) -> Bounds:
    return _exact(roots, level, coverage).mapped(cubed, POSITIVE)


def _given_power(data: Moments | Batches, level: Level, *, coverage: float, power: float) -> Bounds:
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


def _weibull(rows: Rows, level: Level, *, coverage: float) -> Bounds:
    outside = _outside(coverage, level)
    return weibull_limits(rows, level, (Quantile(-np.log1p(-outside)), Quantile(-np.log(outside))))


def _nonparametric_clusters(data: RankedUnits, level: Level, *, coverage: float) -> Bounds:
    """A one-sided bound on each quantile that encloses the share.

    Each may take the whole error rate, since the error in two tails' sum is at most the sum of their errors.
    """
    outside, ends = _outside(coverage, level), np.full((2, len(data.n)), [[-np.inf], [np.inf]])
    lacking = []
    for end, (side, q) in enumerate([("lower", outside), ("upper", 1 - outside)]):
        if level.side in (side, "two-sided"):
            bound = inverted(data, replace(level, side=side), q=q)
            lacking.append(bound.missing[Note.TOO_FEW])
            np.copyto(ends[end], (bound.lower, bound.upper)[end], where=~lacking[-1])
    return Bounds(
        sample_quantile(data, 0.5),
        ends[0],
        ends[1],
        missing={Note.TOO_FEW: np.all(lacking, axis=0)},
        flagged={Note.UNBOUNDED: np.any(lacking, axis=0)},
    )


def _auto(data: Ranked, level: Level, *, coverage: float) -> Bounds:
    ends = Ends.of(data, partial(tolerance_reach, outside=1 - coverage, level=level))
    moments = ends.moments()
    return ends.holding(_exact(moments, level, coverage), "normal", moments.faults)


def _auto_clusters(data: RankedUnits, level: Level, *, coverage: float) -> Bounds:
    batches = Batches.of(data.rows)
    reach = partial(tolerance_reach, outside=1 - coverage, level=level)
    ends, model = (
        Ends.of(data, reach, effective_size(data, batches)),
        _batches(batches, level, coverage=coverage),
    )
    return ends.holding(model, str(model.method), batches.faults)


def _known(data: Moments, level: Level, *, coverage: float, mu: float | None, sigma: float | None) -> Bounds:
    return replace(_normal(data, level, coverage=coverage, mu=mu, sigma=sigma), method="normal")


def _settle(options: Options) -> Options:
    if options["method"] == ("vangel" if options["side"] == "two-sided" else "mls"):
        raise ArgumentError(
            f"method={options['method']!r} does not give side={options['side']!r}. "
            "Use 'vangel' for one side and 'mls' for two, or leave method out."
        )
    if options["method"] == "exponential" and options["mu"] is not None and options["mu"] <= 0:
        raise ArgumentError(f"mu must be above 0 for method='exponential', not {options['mu']!r}.")
    return {}


TOLERANCE = Procedure(
    [
        Method(AUTO, _auto, RANKED),
        *needing(["mu", "sigma"], Method(AUTO, _known, MOMENTS)),
        Method("normal", _normal, MOMENTS),
        Method("normal_approx", _normal_approx, MOMENTS),
        Method("lognormal", _lognormal, LOG_MOMENTS),
        Method("boxcox", _fitted_power, POSITIVE_SAMPLE),
        *needing(["power"], Method("boxcox", _given_power, POWER_MOMENTS)),
        Method("exponential", _exponential, WAITING_TIMES),
        Method("nonparametric", _nonparametric, RANKED),
        Method("gamma", _gamma, CUBE_ROOT_MOMENTS),
        Method("weibull", _weibull, POSITIVE_SAMPLE),
        *needing(
            ["cluster"],
            Method(AUTO, _auto_clusters, ranked_units),
            *named(dict.fromkeys(["normal", "mls", "vangel"], _batches), by_batch(MOMENTS)),
            Method("lognormal", _lognormal_batches, by_batch(LOG_MOMENTS)),
            Method("gamma", _gamma, by_batch(CUBE_ROOT_MOMENTS)),
            *power_by_batch(_given_power),
            Method("nonparametric", _nonparametric_clusters, ranked_units),
        ),
    ],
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

    "lognormal" takes the mean and std of the logarithms, "gamma" those of the cube roots, and "boxcox"
    those of (x**power - 1) / power. With `sigma`, or the method "exponential", std is not needed.

    >>> from cisql.core import tolerance_from_stats
    >>> found = tolerance_from_stats(n=25, mean=500.4, std=2.1, coverage=0.99)
    >>> print(found.lower.round(2), found.upper.round(2))
    493.13 507.67
    """
    return given_sample(method, n, shifted_for_power(mean, power), std)
