"""Proportions and rates from units.

Units that all agree, as they do where no event was seen, show no error, and yet there is one. Such a group
gets a score interval on an effective number of observations (Korn and Graubard 1998).
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from cisql.core._notes import Note
from cisql.core._types import Floats
from cisql.core.call._methods import Kernel
from cisql.core.call._result import POSITIVE, UNIT, Bounds, Level
from cisql.core.designs._linear import linear
from cisql.core.designs._scores import ALONE
from cisql.core.designs._units import Units
from cisql.core.numerics._distributions import chi2_points, chi2_quantile

Limits = Callable[[Units, int, Floats, Floats, Level], tuple[Floats, Floats]]


def wilson_limits(k: Floats, n: Floats, z: Floats | float) -> tuple[Floats, Floats]:
    centre, margin = k + z * z / 2, z * np.sqrt(k * (n - k) / n + z * z / 4)
    lower, upper = (centre - margin) / (n + z * z), (centre + margin) / (n + z * z)
    return np.where((k == 0) & (z > 0), 0.0, lower), np.where((k == n) & (z > 0), 1.0, upper)


def poisson_limits(events: Floats, level: Level, n: Floats) -> Floats:
    """Garwood's, for the expected count."""
    if level.sequential is None:
        lower, upper = chi2_points(2 * events, level.tail)[0], chi2_points(2 * events + 2, level.tail)[1]
    else:
        tail = np.maximum(special.ndtr(-level.critical(n)), 1e-300)
        lower, upper = (chi2_quantile(2 * events + 2 * end, tail, upper=end) for end in (False, True))
    return np.array([np.where(events == 0, 0.0, lower / 2), upper / 2])


def effective_units(units: Units, part: int, df: Floats) -> Floats:
    """Kish's count of equal units, or fewer where the periods of a series are correlated."""
    count = 1 / units.sum(units.shares[part] ** 2)
    return np.minimum(count, df + 1) if "serial" in units.layout.columns else count


def proportion_limits(
    units: Units, part: int, error: Floats, df: Floats, level: Level
) -> tuple[Floats, Floats]:
    """Wilson's, on as many independent trials as would give this error.

    Where no trial or every trial is a success, nothing says how they bunch, so each unit counts as one.
    """
    p, sure = units.estimates[part], error == 0
    size = np.where((p == 0) | (p == 1), effective_units(units, part, df), units.n / len(units.sizes))
    size = np.where(sure, size, p * (1 - p) / error**2)
    return wilson_limits(p * size, size, np.where(sure, level.critical(units.n), level.critical(units.n, df)))


def rate_limits(units: Units, part: int, error: Floats, df: Floats, level: Level) -> tuple[Floats, Floats]:
    """The Poisson score interval, with events in bunches of the size that would give this error.

    Where there is no event, a bunch is taken to be one in every row of a unit.
    """
    rate, sure = units.estimates[part], error == 0
    bunch = np.where(
        rate == 0, np.maximum(units.n / len(units.sizes) / effective_units(units, part, df), 1), 1
    )
    step = np.where(sure, bunch / units.whole_sizes[part], error**2 / rate)
    t = np.where(sure, level.critical(units.n), level.critical(units.n, df))
    centre, margin = rate + t * t * step / 2, t * np.sqrt(step * (rate + t * t * step / 4))
    return np.where((rate == 0) & (t > 0), 0.0, centre - margin), centre + margin


def effective(units: Units, level: Level, rate: bool = False) -> Bounds:
    """The score interval on the effective number of observations."""
    (limits, span), scores = (rate_limits, POSITIVE) if rate else (proportion_limits, UNIT), units.scores
    lower, upper = np.clip(limits(units, 0, scores.error(), scores.df(ALONE), level), *span)
    return Bounds(units.estimates[0], lower, upper, span, missing={Note.TOO_FEW: scores.few})


def safeguarded(*, rate: bool, hall: bool = False) -> Kernel:
    """The limits for a mean, kept in range. The score interval stands in where they would have no width."""
    span = POSITIVE if rate else UNIT

    def kernel(units: Units, level: Level) -> Bounds:
        bounds = linear(units, level, hall)
        flat, ends = bounds.flagged[Note.CONSTANT], np.clip([bounds.lower, bounds.upper], *span)
        if flat.any():
            other = effective(units, level, rate)
            ends = np.where(flat, [other.lower, other.upper], ends)
        bounds = replace(bounds, flagged={Note.FALLBACK: flat}, fallback="score" if rate else "wilson")
        return replace(bounds, lower=ends[0], upper=ends[1], limits=span)

    return kernel
