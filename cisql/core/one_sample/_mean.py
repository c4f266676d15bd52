"""The mean of one sample, under normal, exponential, lognormal and square-root models."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from cisql.core._notes import Note
from cisql.core._types import Floats
from cisql.core.call._from_stats import from_stats
from cisql.core.call._methods import AUTO, SEQUENTIAL, Method, needing, taking
from cisql.core.call._options import Adjust, Side
from cisql.core.call._result import POSITIVE, REAL_LINE, Bounds, Level
from cisql.core.designs._design import under_designs
from cisql.core.designs._linear import linear, mean_kernels
from cisql.core.designs._per import as_mean, per_methods
from cisql.core.designs._units import Metric
from cisql.core.limits._gate import gate, widened
from cisql.core.limits._margins import hall_reach, mean_margins, unskewed
from cisql.core.numerics._distributions import chi2_points
from cisql.core.one_sample._land import land_limits
from cisql.core.one_sample.shrinkage._shrink import with_shrink
from cisql.core.summaries._moments import Data, Moments, Sums
from cisql.core.summaries._summaries import LOG_MOMENTS, MOMENTS, ROOT_MOMENTS, SHAPE, WAITING_TIMES


def from_moments(data: Moments, estimate: Floats, lower: Floats, upper: Floats) -> Bounds:
    """Bounds that rest on a sample variance, with the notes that go with one."""
    return Bounds(
        estimate, lower, upper, missing={Note.TOO_FEW: data.few}, flagged={Note.CONSTANT: data.var == 0}
    )


def student(data: Moments, level: Level, *, sigma: float | None = None) -> Bounds:
    if sigma is not None:
        margin = level.critical(data.n) * sigma / np.sqrt(data.n)
        return Bounds(
            data.mean, data.mean - margin, data.mean + margin, missing={Note.TOO_FEW: data.n < 1}, method="z"
        )
    error = data.std / np.sqrt(data.n)
    margin = level.critical(data.n, data.n - 1) * error
    bounds = from_moments(data, data.mean, data.mean - margin, data.mean + margin)
    return bounds.with_t_test(level, lambda value: (data.mean - value) / error, data.n - 1)


def _hall(data: Moments, level: Level) -> Bounds:
    below, above = hall_reach(level.critical(data.n, data.n - 1), data.skewness / np.sqrt(data.n))
    error = data.std / np.sqrt(data.n)
    return from_moments(data, data.mean, data.mean - below * error, data.mean + above * error)


def auto_mean(data: Moments, level: Level, name: str = "t") -> Bounds:
    """Student's interval, which has this name, with the end on the side of a skew moved out."""
    below, above = mean_margins(data, level.critical(data.n, data.n - 1))
    weight = gate(data)
    bounds = widened(student(data, level), name, data.mean - below, data.mean + above, weight)

    def t_of(value: float) -> Floats:
        errors = (data.mean - value) / data.std * np.sqrt(data.n)
        return unskewed(errors, data.skewness / np.sqrt(data.n), weight)

    return bounds.with_t_test(level, t_of, data.n - 1) if level.side == "two-sided" else bounds


def exponential(data: Sums, level: Level) -> Bounds:
    (total,) = data.totals
    low, high = chi2_points(2 * data.n, level.tail)
    return Bounds(
        total / data.n,
        2 * total / high,
        2 * total / low,
        POSITIVE,
        missing={Note.TOO_FEW: data.n < 1},
        flagged={Note.CONSTANT: total == 0},
    )


def _land(logs: Moments, level: Level) -> Bounds:
    lower, upper = land_limits(logs.n, np.where(logs.faults, np.nan, logs.var), level)
    centre = logs.mean + logs.var / 2
    return _unlogged(logs, from_moments(logs, centre, logs.mean + lower, logs.mean + upper))


def _unlogged(logs: Moments, bounds: Bounds) -> Bounds:
    return replace(bounds, estimate=np.where(logs.n == 1, logs.mean, bounds.estimate)).mapped(
        np.exp, POSITIVE
    )


def _recovered_sum(
    data: Moments, level: Level, first: tuple[Floats, Floats, Floats], weight: float
) -> Bounds:
    """MOVER (Zou and Donner 2008): bounds for a term plus `weight` * variance, from each one's own."""
    estimate, lower, upper = first
    low, high = chi2_points(data.n - 1, level.tail)
    second, sign = weight * data.var, np.sign(level.z)
    below = np.hypot(estimate - lower, second * (1 - (data.n - 1) / high))
    above = np.hypot(upper - estimate, second * ((data.n - 1) / low - 1))
    return from_moments(
        data, estimate + second, estimate + second - sign * below, estimate + second + sign * above
    )


def _lognormal_mover(logs: Moments, level: Level) -> Bounds:
    margin = level.z * logs.std / np.sqrt(logs.n)
    return _unlogged(
        logs, _recovered_sum(logs, level, (logs.mean, logs.mean - margin, logs.mean + margin), 0.5)
    )


def _lognormal_plugin(logs: Moments, level: Level) -> Bounds:
    return _unlogged(logs, student(logs, level).mapped(lambda mean: mean + logs.var / 2, POSITIVE))


def _squared_mean(roots: Moments, level: Level) -> Bounds:
    return student(roots, level).mapped(lambda mean: np.maximum(mean, 0) ** 2, POSITIVE)


def _sqrt_mover(roots: Moments, level: Level) -> Bounds:
    square = _squared_mean(roots, level)
    bounds = _recovered_sum(roots, level, (square.estimate, square.lower, square.upper), 1.0)
    return replace(bounds, estimate=np.where(roots.few, square.estimate, bounds.estimate), limits=POSITIVE)


def _sqrt_plugin(roots: Moments, level: Level) -> Bounds:
    return _squared_mean(roots, level).mapped(lambda square: square + roots.squares / roots.n, POSITIVE)


MEAN = with_shrink(
    REAL_LINE,
    [
        *taking(
            SEQUENTIAL,
            Method(AUTO, auto_mean, SHAPE),
            *needing(["sigma"], Method(AUTO, student, MOMENTS)),
            Method("t", student, MOMENTS),
            Method("hall", _hall, SHAPE),
        ),
        Method("exponential", exponential, WAITING_TIMES),
        Method("lognormal", _land, LOG_MOMENTS),
        Method("lognormal_mover", _lognormal_mover, LOG_MOMENTS),
        Method("lognormal_plugin", _lognormal_plugin, LOG_MOMENTS),
        Method("sqrt", _sqrt_mover, ROOT_MOMENTS),
        Method("sqrt_plugin", _sqrt_plugin, ROOT_MOMENTS),
        *under_designs(Metric().summary, mean_kernels("t"), linear),
        *per_methods(
            (
                lambda data, level: auto_mean(as_mean(data), level, "delta"),
                lambda data, level: student(as_mean(data), level),
            ),
            mean_kernels("delta"),
            linear,
        ),
    ],
)


def given_sample(method: str, n: ArrayLike, mean: ArrayLike, std: ArrayLike) -> Data:
    """A user's n, mean and std as the summary that the method reads."""
    n, mean, std = np.asarray(n), np.asarray(mean), np.asarray(std)
    if method == "exponential":
        return Sums.given(n, n * mean, valid=mean >= 0)
    return Moments.given(n, mean, std)


@from_stats(MEAN)
def mean_from_stats(
    n: ArrayLike,
    mean: ArrayLike,
    std: ArrayLike = np.nan,
    *,
    sigma: float | None = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "t",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound a mean, given a sample's size, mean and standard deviation.

    The lognormal methods take the mean and std of the logarithms, and the sqrt methods those of the square
    roots. With `sigma`, or the method "exponential", std is not needed.

    >>> from cisql.core import mean_from_stats
    >>> found = mean_from_stats(n=25, mean=500.4, std=2.1)
    >>> print(found.lower.round(2), found.upper.round(2))
    499.53 501.27
    """
    return given_sample(method, n, mean, std)
