"""Bland and Altman's (1986) limits of agreement between two instruments that measure the same items."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from cisql.core._errors import choose
from cisql.core._notes import Note
from cisql.core.call._from_stats import from_stats
from cisql.core.call._options import Adjust, Side
from cisql.core.call._procedure import Method, Options, Procedure, Variant
from cisql.core.call._result import Bounds, Level
from cisql.core.comparisons._paired_diff import DIFFERENCES
from cisql.core.numerics._distributions import t_point
from cisql.core.numerics._noncentral import quantile_factors
from cisql.core.one_sample._mean import from_moments, given_sample, student
from cisql.core.one_way._mean_squares import MeanSquares
from cisql.core.population._batches import Batches, by_batch
from cisql.core.summaries._moments import Data, Moments

_SIGNS = {"upper_limit": 1, "lower_limit": -1, "bias": 0}


def _distance(parameter: str, coverage: float) -> float:
    """From the mean difference, in standard deviations."""
    return -_SIGNS[parameter] * float(special.ndtri((1 - coverage) / 2))


def _exact(data: Moments, level: Level, *, parameter: str, coverage: float) -> Bounds:
    """A limit is a quantile of the differences, which the noncentral t bounds (Carkeet 2015)."""
    if parameter == "bias":
        return student(data, level)
    z = _distance(parameter, coverage)
    low, high = quantile_factors(data.n, z=z, tail=level.tail).T
    return from_moments(data, *(data.mean + k * data.std for k in (z, low, high)))


def _mover(data: Batches, level: Level, *, parameter: str, coverage: float) -> Bounds:
    """Zou (2013), for repeated pairs on each item: the bounds of the mean and of the spread, combined."""
    z, sign = _distance(parameter, coverage), np.sign(level.z)
    squares = MeanSquares.of([data.between, data.within], [data.df_between, data.df_within], level)
    weights = np.array([1 / data.size, 1 - 1 / data.size])
    std, low, high = np.sqrt(np.maximum([squares.estimate(weights), *squares.limits(weights)], 0))
    error = np.sqrt(data.between / (data.size * data.count))
    margin = (level.z if z else t_point(data.df_between, level.tail)) * error
    below, above = np.abs(z) * np.array([std - low, high - std])[:: 1 if z > 0 else -1]
    estimate = data.centre + z * std
    return Bounds(
        estimate,
        estimate - sign * np.hypot(margin, below),
        estimate + sign * np.hypot(margin, above),
        missing={Note.TOO_FEW: np.isnan(data.size)},
        flagged={Note.CONSTANT: std == 0},
    )


def _settle(options: Options) -> Options:
    return {"parameter": choose("parameter", options["parameter"], _SIGNS)}


AGREEMENT = Procedure(
    {"exact": Method(_exact, DIFFERENCES)},
    _settle,
    variants=(Variant(("cluster",), {"mover": Method(_mover, by_batch(DIFFERENCES))}),),
)


@from_stats(AGREEMENT)
def agreement_from_stats(
    n: ArrayLike,
    mean: ArrayLike,
    std: ArrayLike,
    *,
    parameter: str = "upper_limit",
    coverage: float = 0.95,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "exact",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound a limit of agreement, given the number, mean and standard deviation of the differences.

    >>> from cisql.core import agreement_from_stats
    >>> print(f"{agreement_from_stats(17, -2.1, 38.8).upper:.1f}")
    120.1
    """
    return given_sample(method, n, mean, std)
