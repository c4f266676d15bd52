"""Prediction intervals for the next value."""

import numpy as np
from numpy.typing import ArrayLike

from cisql.core._boxcox import (
    POSITIVE_SAMPLE,
    POWER_MOMENTS,
    shifted_for_power,
    undo_power,
    with_fitted_power,
)
from cisql.core._distributions import t_point
from cisql.core._mean import from_moments, given_sample
from cisql.core._moments import Data, Moments, Sums
from cisql.core._options import Adjust, Side
from cisql.core._procedure import Method, Procedure, from_stats
from cisql.core._ranks import order_bounds, prediction_ranks
from cisql.core._result import POSITIVE, Bounds, Level, Note
from cisql.core._rows import Rows
from cisql.core._summaries import LOG_MOMENTS, MOMENTS, RANKED, WAITING_TIMES


def _normal(data: Moments, level: Level) -> Bounds:
    margin = t_point(data.n - 1, level.tail) * data.std * np.sqrt(1 + 1 / data.n)
    return from_moments(data, data.mean, data.mean - margin, data.mean + margin)


def _lognormal(logs: Moments, level: Level) -> Bounds:
    return undo_power(_normal(logs, level), 0.0)


def _given_power(data: Moments, level: Level, *, power: float) -> Bounds:
    return undo_power(_normal(data, level), power)


def _fitted_power(rows: Rows, level: Level) -> Bounds:
    return with_fitted_power(rows, lambda data: _normal(data, level))


def _exponential(data: Sums, level: Level) -> Bounds:
    """The next value over the mean is F(2, 2n), whose quantiles have a closed form."""
    (total,) = data.totals
    return Bounds(
        total / data.n,
        total * np.expm1(-np.log1p(-level.tail) / data.n),
        total * np.expm1(-np.log(level.tail) / data.n),
        POSITIVE,
        missing={Note.TOO_FEW: data.n < 1},
        flagged={Note.CONSTANT: total == 0},
    )


def _nonparametric(rows: Rows, level: Level) -> Bounds:
    return order_bounds(rows, prediction_ranks(rows.n, level=level), 0.5, level)


PREDICTION = Procedure(
    {
        "normal": Method(_normal, MOMENTS),
        "lognormal": Method(_lognormal, LOG_MOMENTS),
        "boxcox": Method(_fitted_power, POSITIVE_SAMPLE, ("power",), Method(_given_power, POWER_MOMENTS)),
        "exponential": Method(_exponential, WAITING_TIMES),
        "nonparametric": Method(_nonparametric, RANKED),
    }
)


@from_stats(PREDICTION)
def prediction_from_stats(
    n: ArrayLike,
    mean: ArrayLike,
    std: ArrayLike = np.nan,
    *,
    power: float | None = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "normal",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound the next value, given a sample's size, mean and standard deviation.

    "lognormal" takes the mean and std of the logarithms, and "boxcox" those of (x**power - 1) / power.
    "exponential" needs no std.
    """
    return given_sample(method, n, shifted_for_power(mean, power), std)
