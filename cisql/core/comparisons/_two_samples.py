"""Differences and ratios of the means and variances of two independent samples."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from cisql.core._distributions import f_points, t_point
from cisql.core._fieller import fieller
from cisql.core._mean import given_sample
from cisql.core._moments import Data, Moments, Sums, TwoSamples, difference
from cisql.core._options import Adjust, Side
from cisql.core._procedure import Method, Procedure, from_stats, variant_form
from cisql.core._result import POSITIVE, Bounds, Level, Note
from cisql.core._summaries import MOMENTS, WAITING_TIMES
from cisql.core._types import Floats, Mask
from cisql.core._variance import square_root_of

TWO_MOMENTS = MOMENTS.by_level()


def pooled_std(data: TwoSamples[Moments]) -> Floats:
    """NaN unless both levels occur and some variance is known. One row at a level is enough."""
    usable = (data.a.n > 0) & (data.b.n > 0)
    return np.where(usable, np.sqrt((data.a.squares + data.b.squares) / (data.n - 2)), np.nan)


def _errors(
    data: TwoSamples[Moments], level: Level, sigma: float | None, pooled: bool, weight: Floats | float
) -> tuple[tuple[Floats, Floats], Floats | float, Mask]:
    """The means' standard errors, the critical value for a - weight * b, and where they are unknown."""
    a, b = data.a, data.b
    stds = (sigma, sigma) if sigma is not None else (pooled_std(data),) * 2 if pooled else (a.std, b.std)
    errors = stds[0] / np.sqrt(a.n), stds[1] / np.sqrt(b.n)
    few = ~np.isfinite(errors[0] + errors[1])
    if sigma is not None:
        return errors, level.z, few
    df = data.n - 2
    if not pooled:
        share = 1 / (1 + (weight * errors[1] / errors[0]) ** 2)
        df = np.where(np.isnan(share), df, 1 / (share**2 / (a.n - 1) + (1 - share) ** 2 / (b.n - 1)))
    return errors, t_point(df, level.tail), few


def _difference(*, pooled: bool) -> Method:
    def kernel(data: TwoSamples[Moments], level: Level, *, sigma: float | None) -> Bounds:
        errors, t, few = _errors(data, level, sigma, pooled, 1.0)
        estimate, error = difference(data.a.mean, data.b.mean), np.sqrt(errors[0] ** 2 + errors[1] ** 2)
        return Bounds(
            estimate,
            estimate - t * error,
            estimate + t * error,
            missing={Note.TOO_FEW: few},
            flagged={Note.CONSTANT: error == 0},
            method=None if sigma is None else "z",
        )

    return Method(kernel, TWO_MOMENTS)


def _ratio(*, pooled: bool) -> Method:
    def kernel(data: TwoSamples[Moments], level: Level, *, sigma: float | None) -> Bounds:
        # Welch's degrees of freedom depend on the ratio, and are taken at its estimate.
        errors, t, few = _errors(data, level, sigma, pooled, data.a.mean / data.b.mean)
        bounds = fieller((data.a.mean, data.b.mean), errors, 0.0, t, level, few)
        return replace(bounds, method=None if sigma is None else "z")

    return Method(kernel, TWO_MOMENTS)


def _f_ratio(top: tuple[Floats, Floats], bottom: tuple[Floats, Floats], level: Level) -> Bounds:
    """Bounds for the ratio of two scaled chi-squares, each given with its degrees of freedom."""
    ratio = np.where(bottom[0] == 0, np.nan, top[0] / bottom[0])
    low, high = f_points(top[1], bottom[1], level.tail)
    return Bounds(
        ratio,
        ratio / high,
        ratio / low,
        POSITIVE,
        missing={Note.TOO_FEW: np.isnan(top[0] + bottom[0]), Note.CONSTANT: bottom[0] == 0},
        flagged={Note.CONSTANT: top[0] == 0},
    )


def _exponential_ratio(data: TwoSamples[Sums], level: Level) -> Bounds:
    top, bottom = ((part.totals[0] / part.n, 2 * part.n) for part in (data.a, data.b))
    return _f_ratio(top, bottom, level)


def _variance_ratio(
    data: TwoSamples[Moments], level: Level, *, mu_a: float | None, mu_b: float | None
) -> Bounds:
    return _f_ratio(data.a.spread(mu_a), data.b.spread(mu_b), level)


MEAN_DIFF = Procedure({"welch": _difference(pooled=False), "pooled": _difference(pooled=True)})
MEAN_RATIO = Procedure(
    {
        "welch": _ratio(pooled=False),
        "pooled": _ratio(pooled=True),
        "exponential": Method(_exponential_ratio, WAITING_TIMES.by_level()),
    },
    gap=True,
)
VARIANCE_RATIO = Procedure({"f": Method(_variance_ratio, TWO_MOMENTS)})
STD_RATIO = square_root_of(VARIANCE_RATIO)


@from_stats(MEAN_DIFF)
def mean_diff_from_stats(
    n_a: ArrayLike,
    mean_a: ArrayLike,
    std_a: ArrayLike,
    n_b: ArrayLike,
    mean_b: ArrayLike,
    std_b: ArrayLike,
    *,
    sigma: float | None = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "welch",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound the difference of two means, given each sample's size, mean and standard deviation."""
    return TwoSamples(given_sample(method, n_a, mean_a, std_a), given_sample(method, n_b, mean_b, std_b))


@from_stats(VARIANCE_RATIO)
def variance_ratio_from_stats(
    n_a: ArrayLike,
    mean_a: ArrayLike,
    std_a: ArrayLike,
    n_b: ArrayLike,
    mean_b: ArrayLike,
    std_b: ArrayLike,
    *,
    mu_a: float | None = None,
    mu_b: float | None = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "f",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound the ratio of two variances, given each sample's size, mean and standard deviation."""
    return TwoSamples(given_sample(method, n_a, mean_a, std_a), given_sample(method, n_b, mean_b, std_b))


mean_ratio_from_stats = variant_form(
    "mean_ratio_from_stats",
    MEAN_RATIO,
    mean_diff_from_stats,
    "Bound the ratio of two means, given each sample's size, mean and standard deviation.",
)
std_ratio_from_stats = variant_form(
    "std_ratio_from_stats",
    STD_RATIO,
    variance_ratio_from_stats,
    "Bound the ratio of two standard deviations, given each sample's size, mean and standard deviation.",
)
