"""Two measurements on the same rows."""

import numpy as np
from numpy.typing import ArrayLike

from cisql.core._distributions import t_point
from cisql.core._fieller import fieller
from cisql.core._mean import given_sample, student
from cisql.core._moments import Data, Paired
from cisql.core._options import Adjust, Side
from cisql.core._procedure import Method, Procedure, from_stats
from cisql.core._result import POSITIVE, Bounds, Level, Note
from cisql.core._summaries import PAIRED, Totals
from cisql.core._terms import X, Y, apply
from cisql.core._types import Floats

_DIFFERENCES = Totals("differences", "moments", (apply("-", X, Y),), ("x", "y"))


def _ratio(data: Paired, level: Level) -> Bounds:
    errors = data.x.std / np.sqrt(data.n), data.y.std / np.sqrt(data.n)
    return fieller(
        (data.x.mean, data.y.mean), errors, data.r, t_point(data.n - 1, level.tail), level, data.few
    )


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


PAIRED_DIFF = Procedure({"t": Method(student, _DIFFERENCES)})
PAIRED_RATIO = Procedure({"fieller": Method(_ratio, PAIRED)}, gap=True)
PAIRED_VARIANCE_RATIO = Procedure({"pitman_morgan": Method(_pitman_morgan, PAIRED)})
CORRELATION = Procedure({"fisher": Method(_fisher, PAIRED), "hotelling": Method(_hotelling, PAIRED)})


def _given(*figures: ArrayLike) -> Paired:
    return Paired.given(*np.broadcast_arrays(*figures))


@from_stats(PAIRED_DIFF)
def paired_diff_from_stats(
    n: ArrayLike,
    mean: ArrayLike,
    std: ArrayLike,
    *,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "t",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound a mean difference, given the number, mean and standard deviation of the differences."""
    return given_sample(method, n, mean, std)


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
    """Bound a ratio of paired means, given the number of pairs, their moments and their correlation r."""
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
    """Bound a ratio of paired variances, given the number of pairs, both stds and their correlation r."""
    return _given(n, 0.0, std_x, 0.0, std_y, r)


@from_stats(CORRELATION)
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
    """Bound a correlation, given the number of pairs and the sample's correlation r."""
    return _given(n, 0.0, 1.0, 0.0, 1.0, r)
