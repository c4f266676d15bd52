"""Two measurements on the same rows."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from cisql.core._notes import Note
from cisql.core._types import Floats
from cisql.core.call._from_stats import from_stats
from cisql.core.call._methods import AUTO, SEQUENTIAL, Method, named, needing, taking
from cisql.core.call._options import Adjust, Side
from cisql.core.call._procedure import Procedure
from cisql.core.call._result import POSITIVE, Bounds, Level
from cisql.core.comparisons._dependent import (
    PAIRED_CLUSTERS,
    delta_ratio,
    fieller_ratio,
    jackknifed_correlation,
    skewed_ratio,
)
from cisql.core.comparisons._spreads import spread_stretch, stretched
from cisql.core.designs._design import under_designs
from cisql.core.designs._per import as_mean
from cisql.core.designs._smooth import Smooth
from cisql.core.designs._units import Metric
from cisql.core.limits._fieller import fieller
from cisql.core.limits._gate import gate, widened
from cisql.core.limits._margins import mean_margins
from cisql.core.limits._scales import FISHER, LOG
from cisql.core.numerics._distributions import t_point
from cisql.core.summaries._moments import Data, Paired
from cisql.core.summaries._summaries import PAIRED
from cisql.core.summaries._terms import X, Y

_LEAST_UNEXPLAINED = 1e-6  # below this 1 - r**2, rounding swamps the variance of Fisher's z


def _ratio(data: Paired, level: Level) -> Bounds:
    errors = data.x.std / np.sqrt(data.n), data.y.std / np.sqrt(data.n)
    return fieller(
        (data.x.mean, data.y.mean), errors, data.r, level.critical(data.n, data.n - 1), level, data.few
    )


def _auto_ratio(data: Paired, level: Level) -> Bounds:
    """Each of Fieller's ends moves out as the end for the mean of x - ratio * y would."""
    textbook, mean = _ratio(data, level), as_mean(data)
    t = level.critical(data.n, data.n - 1)
    below, above = np.array(mean_margins(mean, t)) - t * mean.std / np.sqrt(data.n)
    return widened(textbook, "fieller", textbook.lower - below, textbook.upper + above, gate(mean))


def _pitman_morgan(data: Paired, level: Level) -> Bounds:
    ratio = np.where(data.y.var == 0, np.nan, data.x.var / data.y.var)
    margin = 2 * np.arcsinh(t_point(data.n - 2, level.tail) * np.sqrt((1 - data.r**2) / (data.n - 2)))
    return Bounds(
        ratio,
        ratio * np.exp(-margin),
        ratio * np.exp(margin),
        POSITIVE,
        missing={Note.TOO_FEW: data.few | (data.n < 3), Note.CONSTANT: data.y.var == 0},
        flagged={Note.CONSTANT: data.x.var == 0},
    )


def _auto_variance_ratio(data: Paired, level: Level) -> Bounds:
    x, y, normal = data.x, data.y, data.r**2
    of_squares = (data.mixed(2, 2) - 1) / np.sqrt((x.kurtosis - 1) * (y.kurtosis - 1))
    stretch = spread_stretch(x, y, level, (data.n - 1, data.n - 1), (np.fmin(of_squares, normal), normal))
    textbook = _pitman_morgan(data, level)
    return widened(textbook, "pitman_morgan", *stretched(textbook, stretch), gate(x, y))


def _correlation(data: Paired, lower: Floats, upper: Floats) -> Bounds:
    return Bounds(
        np.where(data.constant, np.nan, data.r),
        lower,
        upper,
        (-1.0, 1.0),
        missing={Note.CONSTANT: data.constant, Note.TOO_FEW: data.few | (data.n < 4)},
    )


def _fisher(data: Paired, level: Level) -> Bounds:
    z, margin = np.arctanh(data.r), level.z / np.sqrt(data.n - 3)
    return _correlation(data, np.tanh(z - margin), np.tanh(z + margin))


def _auto_correlation(data: Paired, level: Level) -> Bounds:
    """Fisher's z with the variance that it has for any shape (Hawkins 1989), and more under heavy tails."""
    x, y, r, n = data.x, data.y, data.r, data.n
    variance = (1 + r**2 / 2) * data.mixed(2, 2) - r * (data.mixed(3, 1) + data.mixed(1, 3))
    variance += r**2 * (x.kurtosis + y.kurtosis) / 4
    variance = np.where(1 - r**2 > _LEAST_UNEXPLAINED, variance / (1 - r**2) ** 2, 1.0)
    margin = level.z * np.sqrt(np.fmax(variance, 1) * (1 + 8 * (x.excess + y.excess) / n) / (n - 3))
    lower, upper = (np.tanh(np.arctanh(r) + sign * margin) for sign in (-1, 1))
    return widened(_fisher(data, level), "fisher", lower, upper, gate(x, y))


def _hotelling(data: Paired, level: Level) -> Bounds:
    z, margin, bias = np.arctanh(data.r), level.z / np.sqrt(data.n - 8 / 3), 1 / (2 * data.n - 5)

    def limit(target: Floats) -> Floats:
        """Solve atanh(rho) + bias * rho = target. The bias is at most 1/3, so four Newton steps are exact."""
        rho = np.tanh(target)
        for _ in range(4):
            image = np.tanh(target - bias * rho)
            rho = rho + (image - rho) / (1 + bias * (1 - image**2))
        result: Floats = rho
        return result

    return _correlation(data, limit(z - margin), limit(z + margin))


_SHAPES = PAIRED.with_shape()
PAIRED_RATIO = Procedure(
    [
        *taking(SEQUENTIAL, Method(AUTO, _auto_ratio, _SHAPES), Method("fieller", _ratio, PAIRED)),
        *under_designs(
            Metric((X, Y), columns=("x", "y")).summary,
            {AUTO: partial(skewed_ratio, "fieller"), "fieller": fieller_ratio},
            delta_ratio,
        ),
    ],
    gap=True,
)
PAIRED_VARIANCE_RATIO = Procedure(
    [
        *Smooth(lambda m: m.var(0) / m.var(1), PAIRED, LOG).beside(
            Method(AUTO, _auto_variance_ratio, _SHAPES)
        ),
        Method("pitman_morgan", _pitman_morgan, PAIRED),
    ]
)
_JACKKNIFE = {name: partial(jackknifed_correlation, name == AUTO) for name in (AUTO, "jackknife")}
PEARSON = Procedure(
    [
        *Smooth(lambda m: m.cov(0, 1) / m.std(0) / m.std(1), PAIRED, FISHER).beside(
            Method(AUTO, _auto_correlation, _SHAPES)
        ),
        *named({"fisher": _fisher, "hotelling": _hotelling}, PAIRED),
        *taking(SEQUENTIAL, *needing(["cluster"], *named(_JACKKNIFE, PAIRED_CLUSTERS))),
    ]
)


def _given(*figures: ArrayLike) -> Paired:
    return Paired.given(*np.broadcast_arrays(*figures))


@from_stats(PAIRED_RATIO)
def paired_ratio_from_stats(
    n: ArrayLike,
    mean_x: ArrayLike,
    std_x: ArrayLike,
    mean_y: ArrayLike,
    std_y: ArrayLike,
    r: ArrayLike,
    *,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "fieller",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound a ratio of paired means, given the number of pairs, their moments and their correlation r.

    >>> from cisql.core import paired_ratio_from_stats
    >>> found = paired_ratio_from_stats(n=20, mean_x=143, std_x=6, mean_y=148, std_y=9, r=0.9)
    >>> print(found.lower.round(3), found.upper.round(3))
    0.953 0.98
    """
    return _given(n, mean_x, std_x, mean_y, std_y, r)


@from_stats(PAIRED_VARIANCE_RATIO)
def paired_variance_ratio_from_stats(
    n: ArrayLike,
    std_x: ArrayLike,
    std_y: ArrayLike,
    r: ArrayLike,
    *,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "pitman_morgan",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound a ratio of paired variances, given the number of pairs, both stds and their correlation r.

    >>> from cisql.core import paired_variance_ratio_from_stats
    >>> found = paired_variance_ratio_from_stats(n=20, std_x=6, std_y=9, r=0.9)
    >>> print(found.lower.round(2), found.upper.round(2))
    0.29 0.68
    """
    return _given(n, 0.0, std_x, 0.0, std_y, r)


@from_stats(PEARSON)
def correlation_from_stats(
    n: ArrayLike,
    r: ArrayLike,
    *,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "fisher",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound a correlation, given the number of pairs and the sample's correlation r.

    >>> from cisql.core import correlation_from_stats
    >>> found = correlation_from_stats(n=50, r=0.6)
    >>> print(found.lower.round(2), found.upper.round(2))
    0.39 0.75
    """
    return _given(n, 0.0, 1.0, 0.0, 1.0, r)
