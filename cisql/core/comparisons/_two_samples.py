"""Differences and ratios of the means and variances of two independent samples."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cisql.core._notes import Note
from cisql.core._types import Floats, Mask
from cisql.core.call._from_stats import from_stats, variant_form
from cisql.core.call._methods import AUTO, SEQUENTIAL, Kernel, Method, named, needing, taking
from cisql.core.call._options import Adjust, Side
from cisql.core.call._procedure import Procedure
from cisql.core.call._result import POSITIVE, Bounds, Level
from cisql.core.comparisons._covariate import (
    adjusted_difference,
    adjusted_ratio,
    covariate_methods,
    lin_methods,
)
from cisql.core.comparisons._covariate_rows import VALUES
from cisql.core.comparisons._cuped import COVARIED, cuped_difference, cuped_ratio
from cisql.core.comparisons._dependent import (
    delta_ratio,
    fieller_ratio,
    hall_ratio,
    skewed_difference,
    skewed_ratio,
)
from cisql.core.comparisons._spreads import spread_stretch, stretched
from cisql.core.comparisons._unseen import widened_by_levels
from cisql.core.designs._design import under_designs
from cisql.core.designs._linear import linear, mean_kernels
from cisql.core.designs._per import as_mean, per_methods
from cisql.core.designs._smooth import Smooth
from cisql.core.designs._units import Metric
from cisql.core.limits._fieller import fieller
from cisql.core.limits._gate import gate, widened
from cisql.core.limits._margins import mean_margins
from cisql.core.limits._scales import LOG
from cisql.core.numerics._distributions import f_points
from cisql.core.one_sample._mean import given_sample
from cisql.core.one_sample._variance import square_root_of, variance_of
from cisql.core.summaries._joint import Joint
from cisql.core.summaries._moments import Data, Moments, Paired, Sums, TwoSamples, difference
from cisql.core.summaries._summaries import MOMENTS, SHAPE, WAITING_TIMES

TWO_MOMENTS, TWO_SHAPES = MOMENTS.by_level(), SHAPE.by_level()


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
        return errors, level.critical(data.n), few
    df = data.n - 2
    if not pooled:
        share = 1 / (1 + (weight * errors[1] / errors[0]) ** 2)
        df = np.where(np.isnan(share), df, 1 / (share**2 / (a.n - 1) + (1 - share) ** 2 / (b.n - 1)))
    return errors, level.critical(data.n, df), few


def _difference(
    pooled: bool, data: TwoSamples[Moments], level: Level, *, sigma: float | None = None
) -> Bounds:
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


def _ratio(pooled: bool, data: TwoSamples[Moments], level: Level, *, sigma: float | None = None) -> Bounds:
    # Welch's degrees of freedom depend on the ratio, and are taken at its estimate.
    errors, t, few = _errors(data, level, sigma, pooled, data.a.mean / data.b.mean)
    bounds = fieller((data.a.mean, data.b.mean), errors, 0.0, t, level, few)
    return replace(bounds, method=None if sigma is None else "z")


welch_difference, welch_ratio = partial(_difference, False), partial(_ratio, False)


def _auto(data: TwoSamples[Moments], level: Level, name: str, *, ratio: bool) -> Bounds:
    """Welch's interval, which has this name, widened to MOVER's from each level's own margins."""
    a, b = data.a, data.b
    textbook = (welch_ratio if ratio else welch_difference)(data, level)
    margins = [mean_margins(each, level.critical(data.n, each.n - 1)) for each in (a, b)]
    weight = np.where((a.var == 0) != (b.var == 0), 1.0, gate(a, b))
    return widened_by_levels(textbook, name, data, margins, level.critical(data.n), weight, ratio=ratio)


def auto_difference(data: TwoSamples[Moments], level: Level, name: str = "welch") -> Bounds:
    return _auto(data, level, name, ratio=False)


def auto_ratio(data: TwoSamples[Moments], level: Level, name: str = "welch") -> Bounds:
    return _auto(data, level, name, ratio=True)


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


def _auto_variance_ratio(
    data: TwoSamples[Moments], level: Level, *, mu_a: float | None, mu_b: float | None
) -> Bounds:
    """The F interval, with each end's margin stretched as the levels' own margins together are."""
    textbook = _variance_ratio(data, level, mu_a=mu_a, mu_b=mu_b)
    stretch = spread_stretch(data.a, data.b, level, (data.a.spread(mu_a)[1], data.b.spread(mu_b)[1]))
    return widened(textbook, "f", *stretched(textbook, stretch))


def _ratio_of_variances(a: Joint, b: Joint, *, mu_a: float | None, mu_b: float | None) -> Any:
    return variance_of(a, mu=mu_a) / variance_of(b, mu=mu_b)


def as_means(data: TwoSamples[Paired]) -> TwoSamples[Moments]:
    return TwoSamples(as_mean(data.a), as_mean(data.b))


def _of_ratios(kernel: Kernel, *name: str) -> Kernel:
    return lambda data, level: kernel(as_means(data), level, *name)


def _of_rows(auto: Kernel, textbook: Kernel) -> list[Method]:
    welch = partial(textbook, False)
    return taking(
        SEQUENTIAL,
        Method(AUTO, auto, TWO_SHAPES),
        *needing(["sigma"], Method(AUTO, welch, TWO_MOMENTS)),
        *named({"welch": welch, "pooled": partial(textbook, True)}, TWO_MOMENTS),
    )


def _difference_kernels(name: str) -> dict[str, Kernel]:
    return mean_kernels(name) | {AUTO: partial(skewed_difference, name)}


def _ratio_kernels(name: str) -> dict[str, Kernel]:
    return {AUTO: partial(skewed_ratio, name), "hall": hall_ratio, name: fieller_ratio}


_UNITS, _COVARIED = Metric(split=True).summary, COVARIED.by_level()
MEAN_DIFF = Procedure(
    [
        *_of_rows(auto_difference, _difference),
        *under_designs(_UNITS, _difference_kernels("welch"), linear),
        *per_methods(
            (_of_ratios(auto_difference, "delta"), _of_ratios(welch_difference)),
            _difference_kernels("delta"),
            linear,
            split=True,
        ),
        *covariate_methods(
            lin_methods(adjusted_difference, VALUES),
            Method("cuped", cuped_difference, _COVARIED),
            takes=["per"],
        ),
    ]
)
MEAN_RATIO = Procedure(
    [
        *_of_rows(auto_ratio, _ratio),
        Method("exponential", _exponential_ratio, WAITING_TIMES.by_level()),
        *under_designs(_UNITS, _ratio_kernels("welch"), delta_ratio),
        *per_methods(
            (_of_ratios(auto_ratio, "delta"), _of_ratios(welch_ratio)),
            _ratio_kernels("delta"),
            delta_ratio,
            split=True,
        ),
        *covariate_methods(
            lin_methods(adjusted_ratio, VALUES), Method("cuped", cuped_ratio, _COVARIED), takes=["per"]
        ),
    ],
    gap=True,
)
VARIANCE_RATIO = Procedure(
    [
        *Smooth(_ratio_of_variances, TWO_MOMENTS, LOG).beside(Method(AUTO, _auto_variance_ratio, TWO_SHAPES)),
        Method("f", _variance_ratio, TWO_MOMENTS),
    ]
)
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
    """Bound the difference of two means, given each sample's size, mean and standard deviation.

    >>> from cisql.core import mean_diff_from_stats
    >>> found = mean_diff_from_stats(40, 503.3, 1.1, 35, 500.4, 1.4)
    >>> print(found.lower.round(2), found.upper.round(2))
    2.31 3.49
    """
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
    """Bound the ratio of two variances, given each sample's size, mean and standard deviation.

    >>> from cisql.core import variance_ratio_from_stats
    >>> found = variance_ratio_from_stats(40, 503.3, 1.1, 35, 500.4, 1.4)
    >>> print(found.lower.round(2), found.upper.round(2))
    0.32 1.19
    """
    return TwoSamples(given_sample(method, n_a, mean_a, std_a), given_sample(method, n_b, mean_b, std_b))


mean_ratio_from_stats = variant_form(
    "mean_ratio_from_stats",
    MEAN_RATIO,
    mean_diff_from_stats,
    """Bound the ratio of two means, given each sample's size, mean and standard deviation.

    >>> from cisql.core import mean_ratio_from_stats
    >>> found = mean_ratio_from_stats(40, 503.3, 1.1, 35, 500.4, 1.4)
    >>> print(found.lower.round(4), found.upper.round(4))
    1.0046 1.007
    """,
)
std_ratio_from_stats = variant_form(
    "std_ratio_from_stats",
    STD_RATIO,
    variance_ratio_from_stats,
    """Bound the ratio of two standard deviations, given each sample's size, mean and standard deviation.

    >>> from cisql.core import std_ratio_from_stats
    >>> found = std_ratio_from_stats(40, 503.3, 1.1, 35, 500.4, 1.4)
    >>> print(found.lower.round(2), found.upper.round(2))
    0.56 1.09
    """,
)
