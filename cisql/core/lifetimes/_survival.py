"""Kaplan-Meier intervals with Greenwood's variance: survival at a time, quantiles and the restricted mean."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from cisql.core._errors import ArgumentError
from cisql.core._notes import Note
from cisql.core._types import Floats, Ints, Mask
from cisql.core.call._procedure import Method, Options, Procedure
from cisql.core.call._result import POSITIVE, UNIT, Bounds, Level
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import Sample

# One edge of the pointwise band, from the survival and a signed multiple of its logarithm's standard error.
Edge = Callable[[Floats, Floats], Floats]

_EDGES: dict[str, Edge] = {
    "log_log": lambda s, margin: s ** np.exp(margin / np.log(s)),
    "log": lambda s, margin: np.minimum(s * np.exp(margin), 1),
    "plain": lambda s, margin: np.clip(s * (1 + margin), 0, 1),
}
_LEVEL_WITH = 2.0**-26  # a curve this near to a height lies on it, whatever the rounding of its product

_LIFETIMES = Sample(
    "lifetimes", ("x", "event"), lambda rows: (rows.x >= 0) & np.isin(rows.columns["event"], (0, 1))
)


@dataclass(frozen=True)
class _Curves:
    """Groups of one size, one to a row, in order of time.

    Tied rows leave one at a time, events first. Both the product and Greenwood's sum telescope, so the last
    of them holds the usual values for that time.
    """

    time: Floats
    survival: Floats
    greenwood: Floats  # each row's term of the variance of log survival; 0 where the curve falls to 0

    @property
    def error(self) -> Floats:
        return np.asarray(np.sqrt(self.greenwood.cumsum(axis=1)))

    def unknown_at(self, time: Floats | float) -> Mask:
        return np.asarray((time > self.time[:, -1]) & (self.survival[:, -1] > 0))


def _curves(rows: Rows) -> Iterator[tuple[Ints, _Curves]]:
    one = np.uint64(1)
    for size, groups in rows.blocks():
        # Doubles without a sign sort as their bits do, which frees one bit to carry the censoring along.
        keys = rows.matrix(groups).view(np.uint64) << one | (rows.matrix(groups, "event") == 0)
        keys.sort(axis=1)
        event, at_risk = (keys & one) == 0, np.arange(size, 0, -1.0)
        terms = np.where(at_risk > 1, 1 / (at_risk * (at_risk - 1)), 0)
        yield groups, _Curves((keys >> one).view(float), (1 - event / at_risk).cumprod(axis=1), event * terms)


def _pick(values: Floats, columns: Ints) -> Floats:
    return np.take_along_axis(values, columns[:, None], axis=1)[:, 0]


def _at_time(edge: Edge, rows: Rows, level: Level, *, at: float) -> Bounds:
    survival, error = np.full((2, len(rows.sizes)), np.nan)
    for groups, curves in _curves(rows):
        passed = curves.time <= at
        height = curves.survival.min(axis=1, where=passed, initial=1.0)
        survival[groups] = np.where(curves.unknown_at(at), np.nan, height)
        error[groups] = np.sqrt(curves.greenwood.sum(axis=1, where=passed))
    flat = (survival == 0) | (survival == 1)
    lower, upper = (np.where(flat, survival, edge(survival, z * error)) for z in (-level.z, level.z))
    return Bounds(survival, lower, upper, UNIT, {Note.TOO_FEW: rows.n < 2}, {Note.CONSTANT: flat})


def _crossing(time: Floats, curve: Floats, height: float) -> Floats:
    """When a step curve first falls to a height: the middle of a stretch that lies on it, or inf if never."""
    tolerance = _LEVEL_WITH * min(1, 16 * height, 16 * (1 - height))
    reached, passed = curve <= height + tolerance, curve < height - tolerance
    start = _pick(time, reached.argmax(axis=1))
    end = np.where(passed.any(axis=1), _pick(time, passed.argmax(axis=1)), time[:, -1])
    return np.where(reached.any(axis=1), start + (end - start) / 2, np.inf)


def _quantile(edge: Edge, rows: Rows, level: Level, *, q: float) -> Bounds:
    """Brookmeyer and Crowley's interval: the times at which the pointwise band holds 1 - q."""
    estimate, lower, upper = np.full((3, len(rows.sizes)), np.nan)
    # Without events there is no band. The quantile then lies past any time that this many rows outlasted.
    needed = np.ceil(np.log(level.tail) / np.log1p(-q))
    for groups, curves in _curves(rows):
        time, margin = curves.time, level.z * curves.error
        survival = curves.survival.copy()
        survival[:, :-1][time[:, :-1] == time[:, 1:]] = np.nan
        estimate[groups] = _crossing(time, survival, 1 - q)
        first = _crossing(time, np.where(survival == 0, 0, edge(survival, -margin)), 1 - q)
        outlasted = time[:, -int(needed)] if needed <= time.shape[1] else 0.0
        lower[groups] = np.where(curves.survival[:, -1] == 1, outlasted, np.minimum(first, time[:, -1]))
        upper[groups] = _crossing(time, np.where(survival == 0, np.nan, edge(survival, margin)), 1 - q)
    never = np.isinf(estimate)
    flagged = {Note.UNBOUNDED: never | (np.isinf(upper) & (level.side != "lower"))}
    return Bounds(
        np.where(never, np.nan, estimate), lower, upper, POSITIVE, {Note.TOO_FEW: rows.n < 2}, flagged
    )


def _restricted_mean(rows: Rows, level: Level, *, until: float | None) -> Bounds:
    mean, error = np.full((2, len(rows.sizes)), np.nan)
    for groups, curves in _curves(rows):
        time = curves.time if until is None else np.minimum(curves.time, until)
        strips = np.diff(time, axis=1) * curves.survival[:, :-1]
        area = strips.sum(axis=1)
        beyond = strips[:, ::-1].cumsum(axis=1)[:, ::-1] / np.where(area > 0, area, 1)[:, None]
        mean[groups] = np.where(curves.unknown_at(until or 0.0), np.nan, time[:, 0] + area)
        error[groups] = area * np.sqrt((beyond**2 * curves.greenwood[:, :-1]).sum(axis=1))
    span = POSITIVE if until is None else (0.0, until)
    lower, upper = (np.clip(mean + z * error, *span) for z in (-level.z, level.z))
    return Bounds(mean, lower, upper, span, {Note.TOO_FEW: rows.n < 2}, {Note.CONSTANT: error == 0})


def _require_time(options: Options) -> Options:
    if options["at"] is None:
        raise ArgumentError("at must be given: the time at which survival is estimated.")
    return {}


def _with_each_edge(kernel: Callable[..., Bounds]) -> dict[str, Method]:
    return {name: Method(partial(kernel, edge), _LIFETIMES) for name, edge in _EDGES.items()}


SURVIVAL = Procedure(_with_each_edge(_at_time), _require_time)
SURVIVAL_QUANTILE = Procedure(_with_each_edge(_quantile))
SURVIVAL_MEAN = Procedure({"wald": Method(_restricted_mean, _LIFETIMES)})
