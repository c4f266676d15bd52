"""The option `covariate`: bounds from the two levels' lines, and the plain ones where lines cannot serve."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cisql.core._notes import Note
from cisql.core._types import Mask
from cisql.core.call._methods import AUTO, DESIGNS, LISTED, SEQUENTIAL, Method, needing, taking
from cisql.core.call._result import Bounds, Level
from cisql.core.comparisons._adjusted import Adjusted
from cisql.core.comparisons._covariate_rows import CovariateRows, beside_covariate, two_levels
from cisql.core.comparisons._fit import NOISE, Fit
from cisql.core.comparisons._moment_fit import MomentFit
from cisql.core.comparisons._planes import Planes
from cisql.core.designs._design import Design
from cisql.core.limits._fieller import fieller
from cisql.core.limits._gate import widened
from cisql.core.summaries._members import members_in
from cisql.core.summaries._moments import ROUNDING, difference
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import Totals


def fitted(data: CovariateRows, *, auto: bool) -> Fit:
    if members_in(data.levels[0].columns):
        return Planes(data, auto=auto)
    return MomentFit(data) if data.totals.shape else Adjusted(data, auto=auto)


def _difference(fit: Fit, level: Level) -> Bounds:
    estimate, summed = difference(*fit.estimates), fit.variances[0] + fit.variances[1]
    variance = summed - 2 * fit.covariance
    error = np.sqrt(np.where(variance <= NOISE * summed, 0.0, variance))
    margin = level.critical(fit.n, fit.df(np.ones(len(error)))) * error
    return Bounds(
        estimate,
        estimate - margin,
        estimate + margin,
        missing={Note.TOO_FEW: fit.few},
        flagged={Note.CONSTANT: error == 0},
    )


def _ratio(fit: Fit, level: Level) -> Bounds:
    """Fieller's set. The error of the covariate's mean, which parallel lines cancel, stays in a ratio."""
    (top, bottom), drifts = fit.estimates, [fit.drift(1.0, 0.0), fit.drift(0.0, 1.0)]
    shared = (fit.drift(1.0, 1.0) - fit.drift(1.0, -1.0)) / 4
    first, second = (np.sqrt(own + drift) for own, drift in zip(fit.variances, drifts, strict=True))
    first, second = np.where([first, second] <= ROUNDING * np.abs([top, bottom]), 0.0, [first, second])
    r = np.where((first > 0) & (second > 0), (fit.covariance + shared) / first / second, 0.0)
    r = np.where(np.abs(r) > 1 - NOISE, np.sign(r), r)
    t = level.critical(fit.n, fit.df(np.where(bottom == 0, 1.0, top / bottom)))
    return fieller((top, bottom), (first, second), r, t, level, fit.few)


def _adjusted(fit: Fit, level: Level, *, ratio: bool) -> Bounds:
    """Lin's interval. The default widens it to the plain default's on the adjusted samples.

    Outcomes get the score interval on those samples in its place. A level without an event, or without a
    failure, shows neither a slope nor an error, so its group gets the plain interval.
    """
    from cisql.core.comparisons._plain import (
        of_means,
        of_outcomes,
        picked,
    )  # its kernels' modules import this

    binary, sound = fit.binary, ~fit.few & (fit.faults == 0)
    flat = np.zeros(len(sound), bool)
    for line, variance in zip(fit.lines, fit.variances, strict=True):
        flat |= ((line.plain == 0) & (variance == 0)) | (binary & np.isin(line.plain, (0, 1)))
        if fit.auto or ratio:
            flat |= binary & ((line.estimate <= 0) | (line.estimate >= 1))
    if (flat & sound & ~fit.unadjusted).any():
        fit = fit.flattened(flat & sound)
    bounds, plain = (_ratio if ratio else _difference)(fit, level), fit.unadjusted & sound
    name = "delta" if "per" in fit.data.totals.columns else "welch"
    bounds = replace(bounds, method="lin", chosen={name: plain})
    if (wanted := sound & ~binary & (flat | fit.auto)).any():
        samples: Any = fit.samples(ratio=ratio, outcomes=False)
        other = of_means(samples, level, name, ratio=ratio)
        bounds = widened(bounds, "lin", other.lower, other.upper, 1.0 * (wanted & ~plain))
        if isinstance(fit, MomentFit):  # its errors are near to those of "lin", but not the same
            bounds = replace(bounds, chosen={**bounds.chosen, "lin+shape": wanted & ~plain})
        bounds = picked(wanted & plain, other, bounds)
    if (wanted := sound & binary & (plain | fit.auto)).any():
        samples = fit.samples(ratio=ratio, outcomes=True)
        other = of_outcomes(samples, level, ratio=ratio)
        bounds = picked(wanted & ~plain, replace(other, method="lin+score", chosen={}), bounds)
        bounds = picked(wanted & plain, other, bounds)
    return replace(
        bounds, flagged={**bounds.flagged, Note.FALLBACK: plain, Note.COLLINEAR: sound & fit.redundant}
    )


adjusted_difference, adjusted_ratio = partial(_adjusted, ratio=False), partial(_adjusted, ratio=True)


def kept_in_range(bounds: Bounds, where: Mask | bool = True) -> Bounds:
    """For the difference of two chances, which lines can put beyond what is possible."""
    span = -1.0, 1.0
    ends = np.array([bounds.estimate, bounds.lower, bounds.upper])
    estimate, lower, upper = np.where(where, np.clip(ends, *span), ends)
    return replace(bounds, estimate=estimate, lower=lower, upper=upper, limits=span)


def covariate_methods(lin: Sequence[Method], *cuped: Method, takes: Sequence[str] = ()) -> list[Method]:
    """`cuped` needs independent rows and a plain mean."""
    return needing(["covariate"], *taking(SEQUENTIAL, *taking([*DESIGNS, LISTED, *takes], *lin), *cuped))


def lin_methods(kernel: Callable[[Fit, Level], Bounds], totals: Totals) -> list[Method]:
    """The default, and `lin` by name."""

    def method(name: str) -> Method:
        def read(own: Totals, design: Design, rows: Rows) -> Fit:
            return fitted(two_levels(own, design, rows), auto=name == AUTO)

        summary = partial(beside_covariate, name == AUTO, totals, read, split=True)
        return Method(name, lambda fit, level: kernel(fit, level), summary)  # which hides its own keywords

    return [method(AUTO), method("lin")]
