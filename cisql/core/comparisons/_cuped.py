"""CUPED from moments alone (Deng, Xu, Kohavi and Walker 2013): one slope, fitted over both levels together.

An engine needs to send no rows for it. A missing covariate counts as 0.
"""

from dataclasses import replace

import numpy as np

from cisql.core._notes import Note
from cisql.core._types import Floats, Mask
from cisql.core.call._result import Bounds, Level
from cisql.core.limits._fieller import fieller
from cisql.core.summaries._moments import Moments, Paired, TwoSamples, difference
from cisql.core.summaries._summaries import Totals
from cisql.core.summaries._terms import X, column

COVARIED = Totals("covaried", "paired", (X, column("covariate")), ("x", "covariate"))


def is_plain(data: TwoSamples[Paired]) -> Mask:
    """Where the covariate is constant, or a level has only 0 or only 1, which no slope may move."""
    a, b = data.a, data.b
    constant = (a.y.squares + b.y.squares == 0) & (difference(a.y.mean, b.y.mean) == 0)
    return np.asarray(constant | np.any([(x.var == 0) & np.isin(x.mean, (0, 1)) for x in (a.x, b.x)], axis=0))


def _fit(data: TwoSamples[Paired]) -> tuple[Floats, Floats, Floats]:
    """The slope, the gap between the covariate's means, and its sum of squares."""
    a, b = data.a, data.b
    gap, weight = difference(a.y.mean, b.y.mean), a.n * b.n / data.n
    squares = a.y.squares + b.y.squares + weight * gap**2
    products = sum(np.where(each.constant, 0.0, each.products) for each in (a, b))
    products += weight * gap * difference(a.x.mean, b.x.mean)
    return np.where(is_plain(data), 0.0, products / squares), gap, squares


def adjusted_means(data: TwoSamples[Paired]) -> TwoSamples[Moments]:
    """The moments of x, less the slope times the covariate's distance from its mean."""
    slope, gap, _ = _fit(data)

    def level(own: Paired, offset: Floats) -> Moments:
        return Moments(own.n, own.x.mean - slope * offset, own.residuals(slope).var, own.faults)

    return TwoSamples(level(data.a, gap * data.b.n / data.n), level(data.b, -gap * data.a.n / data.n))


def _estimates(data: TwoSamples[Paired], level: Level, *, ratio: bool) -> Bounds:
    (slope, _, squares), means = _fit(data), adjusted_means(data)
    a, b = means.a, means.b
    first, second = a.var / a.n, b.var / b.n
    few, weight = np.isnan(first + second) | (data.n < 5), a.mean / b.mean if ratio else 1.0
    share = 1 / (1 + weight**2 * second / first)
    df = np.where(np.isnan(share), data.n - 2, 1 / (share**2 / (a.n - 1) + (1 - share) ** 2 / (b.n - 1)))
    t = level.critical(data.n, np.where(few | (data.faults != 0), np.nan, df))
    if ratio:  # the error of the covariate's mean cancels only in a difference
        shared = slope**2 * squares / data.n**2
        errors = np.sqrt(first + shared), np.sqrt(second + shared)
        r = np.where(shared > 0, np.minimum(shared / errors[0] / errors[1], 1), 0.0)
        bounds = fieller((a.mean, b.mean), errors, r, t, level, few)
    else:
        estimate, margin = difference(a.mean, b.mean), t * np.sqrt(first + second)
        notes = {Note.TOO_FEW: few}, {Note.CONSTANT: margin == 0}
        bounds = Bounds(estimate, estimate - margin, estimate + margin, missing=notes[0], flagged=notes[1])
    unadjusted = is_plain(data) & ~few & (data.faults == 0)
    bounds = replace(bounds, chosen={"welch": unadjusted})
    if ratio:
        from cisql.core.comparisons._plain import beside_zeros  # its kernels' modules import this

        bounds = beside_zeros(bounds, means, level)
    return replace(bounds, flagged={**bounds.flagged, Note.FALLBACK: unadjusted})


def cuped_difference(data: TwoSamples[Paired], level: Level) -> Bounds:
    return _estimates(data, level, ratio=False)


def cuped_ratio(data: TwoSamples[Paired], level: Level) -> Bounds:
    return _estimates(data, level, ratio=True)
