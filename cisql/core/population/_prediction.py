"""Prediction intervals for the next value, or for at least k of the next m."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from cisql.core._errors import ArgumentError
from cisql.core._notes import Note
from cisql.core.call._from_stats import from_stats
from cisql.core.call._methods import AUTO, Method, named, needing
from cisql.core.call._options import Adjust, Side
from cisql.core.call._procedure import Options, Procedure
from cisql.core.call._result import POSITIVE, Bounds, Level
from cisql.core.limits._gate import widened
from cisql.core.numerics._distributions import t_point
from cisql.core.one_sample._dependent_quantile import RankedUnits, ranked_units
from cisql.core.one_sample._mean import from_moments, given_sample
from cisql.core.one_sample._ranks import order_bounds, prediction_ranks
from cisql.core.population._batches import Batches, by_batch, power_by_batch, satterthwaite
from cisql.core.population._boxcox import (
    CUBE_ROOT_MOMENTS,
    POSITIVE_SAMPLE,
    POWER_MOMENTS,
    cubed,
    shifted_for_power,
    undo_power,
    with_fitted_power,
)
from cisql.core.population._future import Future, future_factor, future_ranks
from cisql.core.population._hazard import FutureValue, total_multiple
from cisql.core.population._held_out import held_out_limits
from cisql.core.population._ranked import Ends, effective_size, whole_moments, with_faults
from cisql.core.population._reach import prediction_reach
from cisql.core.population._weibull import weibull_limits
from cisql.core.summaries._moments import Data, Moments, Sums
from cisql.core.summaries._rows import CountedRows, Ranked, Rows
from cisql.core.summaries._summaries import LOG_MOMENTS, MOMENTS, RANKED, WAITING_TIMES, Sample

# At this error rate, what normal limits for the next value miss in one tail they gain in the other.
_SOUND = 1 - 0.95
_UNSOUND = 0.04  # and at this one they yield wholly to the ranks
_VALUES = Sample("values", ranked=True, read_counted=CountedRows)


def _normal(data: Moments, level: Level, *, future: int, at_least: int) -> Bounds:
    if future == 1:
        factor = t_point(data.n - 1, level.tail) * np.sqrt(1 + 1 / data.n)
    else:
        factor = future_factor(data.n, future=Future(future, at_least), level=level)
    return from_moments(data, data.mean, data.mean - factor * data.std, data.mean + factor * data.std)


def _for_each(level: Level, future: int, at_least: int) -> Level:
    """Future values may share a batch or not. Markov's inequality holds either way."""
    return replace(level, alpha=level.alpha * Future(future, at_least).misses / future)


def _normal_or_batches(data: Moments | Batches, level: Level, future: int, at_least: int) -> Bounds:
    if isinstance(data, Moments):
        return _normal(data, level, future=future, at_least=at_least)
    return satterthwaite(data, _for_each(level, future, at_least))


def _satterthwaite(data: Batches, level: Level, *, future: int, at_least: int) -> Bounds:
    return replace(_normal_or_batches(data, level, future, at_least), method="satterthwaite")


def _lognormal(logs: Moments | Batches, level: Level, *, future: int, at_least: int) -> Bounds:
    return undo_power(_normal_or_batches(logs, level, future, at_least), 0.0)


def _gamma(roots: Moments | Batches, level: Level, *, future: int, at_least: int) -> Bounds:
    return _normal_or_batches(roots, level, future, at_least).mapped(cubed, POSITIVE)


def _given_power(
    data: Moments | Batches, level: Level, *, power: float, future: int, at_least: int
) -> Bounds:
    return undo_power(_normal_or_batches(data, level, future, at_least), power)


def _fitted_power(rows: Rows, level: Level, *, future: int, at_least: int) -> Bounds:
    return with_fitted_power(rows, partial(_normal, level=level, future=future, at_least=at_least))


def _deciding(level: Level, future: int, at_least: int) -> tuple[FutureValue, FutureValue]:
    below, above = Future(future, at_least).ranks(level.side)
    return FutureValue(below, future), FutureValue(above, future)


def _exponential(data: Sums, level: Level, *, future: int, at_least: int) -> Bounds:
    (total,) = data.totals
    lower, upper = (
        total * total_multiple(data.n, point=point, tail=level.tail, upper=bool(end))
        for end, point in enumerate(_deciding(level, future, at_least))
    )
    return Bounds(
        total / data.n,
        lower,
        upper,
        POSITIVE,
        missing={Note.TOO_FEW: data.n < 1},
        flagged={Note.CONSTANT: total == 0},
    )


def _weibull(rows: Rows, level: Level, *, future: int, at_least: int) -> Bounds:
    return weibull_limits(rows, level, _deciding(level, future, at_least))


def _nonparametric(rows: Ranked, level: Level, *, future: int, at_least: int) -> Bounds:
    if future == 1:
        ranks = prediction_ranks(rows.n, level=level)
    else:
        ranks = future_ranks(rows.n, future=Future(future, at_least), level=level)
    return order_bounds(rows, ranks, 0.5, level)


def _nonparametric_clusters(data: RankedUnits, level: Level, *, future: int, at_least: int) -> Bounds:
    return held_out_limits(data, _for_each(level, future, at_least))


def _auto(data: Ranked, level: Level, *, future: int, at_least: int) -> Bounds:
    ends = Ends.of(data, partial(prediction_reach, future=Future(future, at_least), level=level))
    moments = ends.moments()
    return ends.holding(_normal(moments, level, future=future, at_least=at_least), "normal", moments.faults)


def _auto_central(
    data: Rows | CountedRows, level: Level, *, central: bool, future: int, at_least: int
) -> Bounds:
    """Two sides for one value: the normal limits where they are sound, widened to the ranks' elsewhere."""
    moments = whole_moments(data)
    ends = Ends.of(data, partial(prediction_reach, future=Future(1, 1), level=level))
    normal = partial(_normal, moments, future=1, at_least=1)
    lower, upper = ends.lower, ends.upper
    if level.alpha >= _SOUND:
        sound = normal(replace(level, alpha=_SOUND))
        lower, upper = np.maximum(lower, sound.lower), np.minimum(upper, sound.upper)
    weight = 1.0 if level.alpha >= _SOUND else min((_SOUND - level.alpha) / (_SOUND - _UNSOUND), 1)
    return with_faults(widened(normal(level), "normal", lower, upper, weight, "tail"), moments.faults)


def _auto_clusters(data: RankedUnits, level: Level, *, future: int, at_least: int) -> Bounds:
    batches, each = Batches.of(data.rows), _for_each(level, future, at_least)
    reach = partial(prediction_reach, future=Future(1, 1), level=each)
    ends = Ends.of(data, reach, effective_size(data, batches))
    return ends.holding(satterthwaite(batches, each), "satterthwaite", batches.faults)


def _settle(options: Options) -> Options:
    future, at_least = options["future"], options["at_least"] or options["future"]
    if at_least > future:
        raise ArgumentError(f"at_least must be at most future, which is {future}, not {at_least}.")
    settled: dict[str, object] = {"at_least": at_least}
    if (options["method"], options["side"], future) == ("auto", "two-sided", 1) and "cluster" not in options:
        is_sound = 1 - options["confidence"] == _SOUND and options["adjust"] is None
        settled |= {"method": "normal"} if is_sound else {"central": True}  # the former needs no ranks
    return settled


PREDICTION = Procedure(
    [
        Method(AUTO, _auto, RANKED),
        *needing(["central"], Method(AUTO, _auto_central, _VALUES)),
        Method("normal", _normal, MOMENTS),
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
            *named(dict.fromkeys(["normal", "satterthwaite"], _satterthwaite), by_batch(MOMENTS)),
            Method("lognormal", _lognormal, by_batch(LOG_MOMENTS)),
            Method("gamma", _gamma, by_batch(CUBE_ROOT_MOMENTS)),
            *power_by_batch(_given_power),
            Method("nonparametric", _nonparametric_clusters, ranked_units),
        ),
    ],
    _settle,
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
    future: int = 1,
    at_least: int | None = None,
) -> Data:
    """Bound the next value, given a sample's size, mean and standard deviation.

    "lognormal" takes the mean and std of the logarithms, "gamma" those of the cube roots, and "boxcox"
    those of (x**power - 1) / power. "exponential" needs no std.

    >>> from cisql.core import prediction_from_stats
    >>> found = prediction_from_stats(n=25, mean=500.4, std=2.1, future=5)
    >>> print(found.lower.round(2), found.upper.round(2))
    494.46 506.34
    """
    return given_sample(method, n, shifted_for_power(mean, power), std)
