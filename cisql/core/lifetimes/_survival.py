"""Kaplan-Meier intervals for survival at a time, quantiles and the restricted mean."""

from collections.abc import Callable
from functools import partial

import numpy as np

from cisql.core._errors import ArgumentError
from cisql.core._notes import Note
from cisql.core._types import Floats
from cisql.core.call._methods import AUTO, Kernel, Method
from cisql.core.call._procedure import Options, Procedure
from cisql.core.call._result import POSITIVE, UNIT, Bounds, Level
from cisql.core.lifetimes._curves import Area, Curves, curves_of, pick
from cisql.core.lifetimes._tallied import tallied_sample
from cisql.core.limits._gate import widened
from cisql.core.summaries._rows import Rows

# One edge of the pointwise band, from the survival and a signed multiple of its logarithm's standard error.
Edge = Callable[[Floats, Floats], Floats]

_EDGES: dict[str, Edge] = {
    "log_log": lambda s, margin: s ** np.exp(margin / np.log(s)),
    "log": lambda s, margin: np.minimum(s * np.exp(margin), 1),
    "plain": lambda s, margin: np.clip(s * (1 + margin), 0, 1),
}
_LEVEL_WITH = 2.0**-26  # a curve this near to a height lies on it, whatever the rounding of its product

_LIFETIMES = tallied_sample(
    "lifetimes", "event", valid=lambda rows: (rows.x >= 0) & np.isin(rows.columns["event"], (0, 1))
)


def _at_time(edge: Edge | None, rows: Rows, level: Level, *, at: float) -> Bounds:
    """Without an edge of Greenwood's band, the limits are those of the beta product."""
    survival, lower, upper = np.full((3, len(rows.sizes)), np.nan)
    flat = np.zeros(len(rows.sizes), bool)
    for groups, curves in curves_of(rows):
        passed = curves.time <= at
        height = np.where(curves.unknown_at(at), np.nan, curves.survival.min(axis=1, where=passed, initial=1))
        if edge:
            error = np.sqrt(curves.greenwood.sum(axis=1, where=passed))
            flat[groups] = (height == 0) | (height == 1)
            ends = [np.where(flat[groups], height, edge(height, z * error)) for z in (-level.z, level.z)]
        else:
            ends = [curves.limit(curves.gone_by(at), level, upper=upper) for upper in (False, True)]
        survival[groups], (lower[groups], upper[groups]) = height, ends
    missing = {Note.TOO_FEW: rows.n < 2, Note.OUT_OF_RANGE: np.isnan(survival)}
    return Bounds(survival, lower, upper, UNIT, missing, {Note.CONSTANT: flat})


def _crossing(time: Floats, curve: Floats, height: float) -> Floats:
    """When a step curve first falls to a height: the middle of a stretch that lies on it, or inf if never."""
    tolerance = _LEVEL_WITH * min(1, 16 * height, 16 * (1 - height))
    reached, passed = curve <= height + tolerance, curve < height - tolerance
    start = pick(time, reached.argmax(axis=1))
    end = np.where(passed.any(axis=1), pick(time, passed.argmax(axis=1)), time[:, -1])
    return np.where(reached.any(axis=1), start + (end - start) / 2, np.inf)


def _band_crossings(
    edge: Edge, curves: Curves, survival: Floats, q: float, level: Level
) -> tuple[Floats, Floats]:
    time, margin = curves.time, level.z * np.sqrt(curves.greenwood.cumsum(axis=1))
    first = _crossing(time, np.where(survival == 0, 0, edge(survival, -margin)), 1 - q)
    # Without events there is no band. The quantile then lies past any time that this many rows outlasted.
    needed = np.ceil(np.log(level.tail) / np.log1p(-q))
    outlasted = time.max(axis=1, where=curves.at_risk >= needed, initial=0)
    return (
        np.where(curves.survival[:, -1] == 1, outlasted, np.minimum(first, time[:, -1])),
        _crossing(time, np.where(survival == 0, np.nan, edge(survival, margin)), 1 - q),
    )


def _quantile(edge: Edge | None, rows: Rows, level: Level, *, q: float) -> Bounds:
    """Brookmeyer and Crowley's interval: the times at which the pointwise band holds 1 - q."""
    estimate, lower, upper = np.full((3, len(rows.sizes)), np.nan)
    for groups, curves in curves_of(rows):
        time, survival = curves.time, curves.survival.copy()
        survival[:, :-1][time[:, :-1] == time[:, 1:]] = np.nan
        estimate[groups] = _crossing(time, survival, 1 - q)
        if edge:
            lower[groups], upper[groups] = _band_crossings(edge, curves, survival, q, level)
        else:
            low, high = curves.quantile_ranks(q, level)
            lower[groups] = np.where(low < 1, 0.0, curves.ranked(low))
            upper[groups] = np.where(high > curves.size, np.inf, curves.ranked(high))
    never = np.isinf(estimate)
    flagged = {Note.UNBOUNDED: never | (np.isinf(upper) & (level.side != "lower"))}
    return Bounds(
        np.where(never, np.nan, estimate), lower, upper, POSITIVE, {Note.TOO_FEW: rows.n < 2}, flagged
    )


def _most_lost(area: Area, until: float | None, level: Level) -> Floats:
    """A lower bound for few events: the most rows that may fail in time, each losing what the events lost.

    Few events hardly show how early one can come, so their loss is drawn towards that of an event at 0.
    """
    curves = area.curves
    end = curves.time[:, -1] if until is None else np.minimum(curves.time[:, -1], until)
    within = curves.event & (curves.time <= end[:, None])
    failed, events = (
        1 - curves.survival.min(axis=1, where=within, initial=1),
        (within * curves.count).sum(axis=1),
    )
    loss = np.where(events > 0, (end - area.value) / failed, 0.0)
    loss += (1 - failed) * (end - loss) / (events + 1) ** 2
    return np.asarray(end - loss * (1 - curves.limit(curves.gone_by(end[:, None]), level, upper=False)))


def _restricted_mean(widen: bool, rows: Rows, level: Level, *, until: float | None) -> Bounds:
    mean, error, lowest, highest = np.full((4, len(rows.sizes)), np.nan)
    for groups, curves in curves_of(rows):
        area = curves.area(until)
        mean[groups], error[groups] = (
            np.where(curves.unknown_at(until or 0.0), np.nan, area.value),
            area.error,
        )
        if widen:
            below, above = area.margins(level)
            lowest[groups] = np.minimum(area.value - below, _most_lost(area, until, level))
            highest[groups] = area.value + above
    span = POSITIVE if until is None else (0.0, until)
    lower, upper = (np.clip(mean + z * error, *span) for z in (-level.z, level.z))
    flagged = {Note.CONSTANT: error == 0}
    wald = Bounds(mean, lower, upper, span, {Note.TOO_FEW: rows.n < 2}, flagged)
    return widened(wald, "wald", np.clip(lowest, *span), np.clip(highest, *span)) if widen else wald


def _require_time(options: Options) -> Options:
    if options["at"] is None:
        raise ArgumentError("at must be given: the time at which survival is estimated.")
    return {}


def _with_each_edge(kernel: Kernel) -> list[Method]:
    edges = {"beta_product": None, **_EDGES}
    return [Method(name, partial(kernel, edge), _LIFETIMES) for name, edge in edges.items()]


SURVIVAL = Procedure(_with_each_edge(_at_time), _require_time)
SURVIVAL_QUANTILE = Procedure(_with_each_edge(_quantile))
SURVIVAL_MEAN = Procedure(
    [Method(name, partial(_restricted_mean, name == AUTO), _LIFETIMES) for name in (AUTO, "wald")]
)
