"""Each arm against the control: a method for two samples, at a level that covers all the arms."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from cisql.core._notes import Note
from cisql.core._types import Floats, Mask
from cisql.core.call._methods import Kernel
from cisql.core.call._result import Bounds, ContrastRows, Level
from cisql.core.comparisons._plain import picked
from cisql.core.experiments._arms import (
    Arms,
)
from cisql.core.experiments._joint import jointly
from cisql.core.one_way import _contrasts
from cisql.core.summaries._moments import difference

# The arm's and the control's estimates, their errors, which are NaN where unknown, and their correlation.
Spread = tuple[Any, Any, Floats | float]


@dataclass(frozen=True)
class Comparison:
    """What is needed of a method for two samples."""

    absolute: Kernel
    relative: Kernel
    spread: Callable[[Any], Spread]

    def named(self, *names: str) -> "Comparison":
        """With the name for the result's `method`, or one for each scale."""
        return Comparison(
            lambda data, level: replace(self.absolute(data, level), method=names[0]),
            lambda data, level: replace(self.relative(data, level), method=names[-1]),
            self.spread,
        )

    def after(self, prepare: Callable[[Any], Any]) -> "Comparison":
        """The same, for data of another form."""

        def prepared(kernel: Kernel, data: Any, level: Level) -> Bounds:
            bounds = kernel(data := prepare(data), level)
            return bounds if bounds.n is not None else replace(bounds, n=data.n)

        kernels = partial(prepared, self.absolute), partial(prepared, self.relative)
        return Comparison(*kernels, lambda data: self.spread(prepare(data)))


def _correlation_with_control(spread: Spread, *, relative: bool) -> Floats:
    """How closely each contrast's error follows the control's."""
    (arm, control), (own, shared), r = spread
    weighted = shared * (np.abs(arm / control) if relative else 1.0)
    pulls = (weighted - r * own) / np.sqrt(own**2 + weighted**2 - 2 * r * own * weighted)
    return np.where(np.isnan(own + shared), np.nan, np.clip(np.nan_to_num(pulls), 0, 1))


def _change(ratio: Bounds, arm: Floats, control: Floats) -> Bounds:
    """The change over the control's size, from the ratio. A control of zeros takes the arm's sign."""
    negative = np.where(control == 0, arm, control) < 0

    def ordered(low: Floats, high: Floats) -> Floats:
        low, high = difference(low, np.ones(1)), difference(high, np.ones(1))
        return np.where(negative, [0 - high, 0 - low], [low, high])

    estimate, (lower, upper) = ordered(ratio.estimate, ratio.estimate)[0], ordered(ratio.lower, ratio.upper)
    gap, flagged = ratio.gap, ratio.flagged
    if gap:
        # Fieller's other ray is that of a control of the other sign, for which the change is reversed.
        low, high = ordered(*gap)
        gap = (
            np.where(estimate < low, np.maximum(low, -high), low),
            np.where(estimate > high, np.minimum(high, -low), high),
        )
        flagged = {**flagged, Note.GAP: flagged.get(Note.GAP, False) & (gap[0] < gap[1])}
    limits = ratio.limits[0] - 1, ratio.limits[1] - 1
    return replace(
        ratio, estimate=estimate, lower=lower, upper=upper, limits=limits, gap=gap, flagged=flagged
    )


def against_control(comparison: Comparison) -> Kernel:
    def kernel(
        arms: Arms[Any], level: Level, *, control: Any, scale: str, joint: bool, adjust: Any
    ) -> Bounds:
        family, relative = _contrasts.build(arms.layout, "control", control), scale == "relative"
        data = arms.pairs(family.entries)
        spread = comparison.spread(data)
        if (joint or adjust) and len(family.entries) > len(arms.n):
            pulls = np.where(data.faults == 0, _correlation_with_control(spread, relative=relative), np.nan)
            level = jointly(level, family.offsets, pulls, None if joint else adjust)
        bounds = (comparison.relative if relative else comparison.absolute)(data, level)
        if relative:
            bounds = _change(bounds, *spread[0])
        n = data.n if bounds.n is None else bounds.n
        return replace(
            bounds, contrasts=ContrastRows(family.offsets, family.labels, family.codes, n, data.faults)
        )

    return kernel


def either(means: Comparison, outcomes: Comparison, binary: Callable[[Any], Mask]) -> Comparison:
    """The method for outcomes where the values are 0 or 1, since one for means fails where events are few."""

    def chooser(scale: str) -> Kernel:
        def kernel(data: Any, level: Level) -> Bounds:
            bounds: Bounds = getattr(means, scale)(data, level)
            counted = binary(data) & ~bounds.missing[Note.TOO_FEW] & (data.faults == 0)
            if not counted.any():
                return bounds
            other = getattr(outcomes, scale)(data, level)
            # Where nothing varies, the values may only happen to be 0 or 1.
            flagged = {Note.CONSTANT: np.sum(means.spread(data)[1], axis=0) == 0, **other.flagged}
            return picked(counted, replace(other, flagged=flagged), bounds)

        return kernel

    return Comparison(chooser("absolute"), chooser("relative"), means.spread)
