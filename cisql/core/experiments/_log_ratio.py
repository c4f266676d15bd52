"""Ratios of odds and of rates from units: t errors on the logarithm, as a log-linear model gives them."""

from collections.abc import Callable

import numpy as np
from scipy import special

from cisql.core._notes import Note
from cisql.core._types import Floats
from cisql.core.call._methods import Kernel
from cisql.core.call._result import POSITIVE, Bounds, Level
from cisql.core.designs._linear import contrast_reach
from cisql.core.designs._units import Units
from cisql.core.limits._margins import hall_reach
from cisql.core.limits._mover import mover_difference, mover_ratio
from cisql.core.one_sample._dependent_counts import proportion_limits, rate_limits
from cisql.core.one_sample._dispersion import Dispersion


def _odds(p: Floats) -> Floats:
    return np.asarray(p / (1 - p))


def _lower_of_rates(a: Floats, b: Floats) -> Floats:
    return mover_ratio(list(a), list(b), 0.0)[0]


def _lower_of_odds(a: Floats, b: Floats) -> Floats:
    """From two chances with their bounds, in whichever odds are finite: those for, or those against."""
    direct = _lower_of_rates(_odds(a), _odds(b))
    mirrored = _lower_of_rates(1 / _odds(b[[0, 2, 1]]), 1 / _odds(a[[0, 2, 1]]))
    opposite = (a[0] == 1) & (b[0] == 0)
    return np.select([b[0] == 1, opposite, a[0] == 1], [0.0, _odds(a[1]) / _odds(b[2]), mirrored], direct)


def dispersed_odds(a: Dispersion, b: Dispersion, r: Floats | float, level: Level) -> tuple[Floats, Floats]:
    """MOVER on the log odds, from each level's own limits. Beside a chance of 0 or 1, on the odds."""
    first, second = np.array(a.limits(level)), np.array(b.limits(level))
    logs = special.logit([first, second])
    ends = np.exp(mover_difference(list(logs[0]), list(logs[1]), r, level))
    edges = _lower_of_odds(first, second), 1 / _lower_of_odds(second, first)
    lower, upper = np.where(np.isfinite(logs[:, 0]).all(axis=0), ends, edges)
    return lower, upper


def auto_odds(units: Units, level: Level) -> Bounds:
    """The default under any design: `dispersed_odds`, and at least `contrast_reach` on the logarithm."""
    scores, values = units.scores, units.estimates
    slopes = 1 / (values * (1 - values))
    is_inside, estimate = np.isfinite(slopes).all(axis=0), np.divide(*_odds(values))
    coefficients = list(np.where(is_inside, slopes, 1.0) * [[1], [-1]])
    error = scores.error(coefficients)
    r = np.where(error == 0, 0.0, scores.pair()[1])
    a, b = Dispersion.of_units(units, binomial=True)
    lower, upper = dispersed_odds(a, b, r, level)
    reach = np.array(contrast_reach(units, scores, coefficients, level)) * [[-1], [1]]
    least = np.where(is_inside, estimate * np.exp(reach * error), np.nan)
    return Bounds(
        estimate,
        np.fmin(lower, least[0]),
        np.fmax(upper, least[1]),
        POSITIVE,
        missing={Note.TOO_FEW: scores.few},
        method="log+dispersion",
    )


def log_ratio(*, odds: bool, hall: bool = False) -> Kernel:
    """The levels' score intervals stand in where the ratio shows no error, or a level, as without events."""
    limits = proportion_limits if odds else rate_limits
    lowest: Callable[[Floats, Floats], Floats] = _lower_of_odds if odds else _lower_of_rates

    def kernel(units: Units, level: Level) -> Bounds:
        scores, values = units.scores, units.estimates
        errors, _ = scores.pair()
        flat = np.minimum(*errors) == 0
        slopes = np.where(flat, 1.0, 1 / (values * (1 - values) if odds else values))
        coefficients = slopes[0], -slopes[1]
        df, estimate = scores.df(coefficients), np.divide(*(_odds(values) if odds else values))
        below = above = level.critical(units.n, df)
        if hall:
            below, above = hall_reach(below, scores.skewness(coefficients))
        error = scores.error(coefficients)
        lower, upper = estimate * np.exp(np.array([-below, above]) * error)
        flat |= error == 0
        if flat.any():
            a, b = (np.array([values[i], *limits(units, i, errors[i], df, level)]) for i in (0, 1))
            lower, upper = np.where(flat, [lowest(a, b), 1 / lowest(b, a)], [lower, upper])
        return Bounds(
            estimate,
            lower,
            upper,
            POSITIVE,
            missing={Note.TOO_FEW: scores.few},
            flagged={Note.FALLBACK: flat},
            fallback="score",
        )

    return kernel
