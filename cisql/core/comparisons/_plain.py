"""The default comparison of two samples in each of their forms, for `lift` and for adjusted samples."""

from dataclasses import replace
from typing import Any

import numpy as np

from cisql.core._notes import Note
from cisql.core._types import Mask
from cisql.core.call._result import Bounds, Level
from cisql.core.comparisons._dependent import dispersed_rows, dispersed_units, skewed_ratio
from cisql.core.comparisons._two_proportions import koopman, newcombe
from cisql.core.comparisons._two_samples import auto_difference, auto_ratio
from cisql.core.designs._linear import skewed
from cisql.core.designs._units import Units
from cisql.core.summaries._moments import Moments, Sums, TwoSamples


def picked(where: Mask, first: Bounds, otherwise: Bounds) -> Bounds:
    """For each group, one of two answers, with its notes and its method. `first` must name its own."""

    def masks(one: Any, other: Any) -> dict[Any, Mask]:
        return {key: np.where(where, one.get(key, False), other.get(key, False)) for key in {**other, **one}}

    ends = [[each.estimate, each.lower, each.upper] for each in (first, otherwise)]
    estimate, lower, upper = np.where(where, *ends)
    named = where & ~np.any([np.zeros_like(where), *first.chosen.values()], axis=0)
    chosen = masks(first.chosen, otherwise.chosen)
    if first.method:
        chosen[first.method] = chosen.get(first.method, False) | named
    gap = otherwise.gap
    if gap and first.gap:
        gap = np.where(where, first.gap[0], gap[0]), np.where(where, first.gap[1], gap[1])
    return replace(
        otherwise,
        estimate=estimate,
        lower=lower,
        upper=upper,
        missing=masks(first.missing, otherwise.missing),
        flagged=masks(first.flagged, otherwise.flagged),
        chosen=chosen,
        gap=gap,
    )


def beside_zeros(ratio: Bounds, data: TwoSamples[Moments] | Units, level: Level) -> Bounds:
    """Mend a ratio that takes a level of zeros alone, such as revenue without a buyer, to be surely 0.

    The other level counts as the events of one size that would have its mean and error. Such events are what
    the level of zeros may have missed, so the two get the score interval for counts.
    """
    means = data.estimates if isinstance(data, Units) else np.array([data.a.mean, data.b.mean])
    if not (means == 0).any():
        return ratio
    if isinstance(data, Units):
        errors, sizes = data.scores.errors(), 1 / np.array([data.sum(each**2) for each in data.shares])
    else:
        sizes = np.array([data.a.n, data.b.n])
        errors = np.array([data.a.std, data.b.std]) / np.sqrt(sizes)
    zeros = (means == 0) & (errors == 0)
    is_wrong = np.where(zeros[0], ratio.lower == ratio.upper, ~np.isfinite(ratio.lower))
    is_wrong |= ratio.missing[Note.EMPTY]
    if (
        not isinstance(data, Units) and data.a.fourth is None
    ):  # only a shape tells the default what was missed
        is_wrong |= zeros[1]
    is_wrong &= (
        zeros.any(axis=0) & (means != 0).any(axis=0) & ~ratio.missing[Note.TOO_FEW] & (data.faults == 0)
    )
    events = np.where(zeros, 0.0, sizes / (1 + (sizes - 1) * (errors / means) ** 2))
    counts = (
        Sums(n, (np.where(is_wrong, k, np.nan),), data.faults) for k, n in zip(events, sizes, strict=True)
    )
    mended = replace(koopman(TwoSamples(*counts), level), method="score")
    return picked(is_wrong, mended, ratio)


def of_means(data: TwoSamples[Moments] | Units, level: Level, name: str = "welch", *, ratio: bool) -> Bounds:
    if isinstance(data, Units):
        bounds = (skewed_ratio if ratio else skewed)(name, data, level)
    else:
        bounds = (auto_ratio if ratio else auto_difference)(data, level, name)
    bounds = beside_zeros(bounds, data, level) if ratio else bounds
    constant = bounds.flagged[Note.CONSTANT] & (bounds.lower == bounds.upper)
    return replace(bounds, flagged={**bounds.flagged, Note.CONSTANT: constant})


def of_outcomes(data: TwoSamples[Sums] | Units, level: Level, *, ratio: bool) -> Bounds:
    """Sums are those of rows of 0 and 1, or else those of `with_dispersion`."""
    if isinstance(data, Units):
        return dispersed_units(ratio, True, data, level)
    kernel, name = (koopman, "score") if ratio else (newcombe, "newcombe")
    if len(data.a.totals) > 1:
        return dispersed_rows(kernel, name, ratio=ratio)(data, level)
    return replace(kernel(data, level), method=name)
