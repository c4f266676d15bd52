"""The default of `mle`: where the rows reject the model, it also holds an interval that needs none."""

from dataclasses import dataclass

import numpy as np

from cisql.core._types import Floats
from cisql.core.call._result import Bounds, Level
from cisql.core.lifetimes._curves import Curves, curves_of
from cisql.core.lifetimes._likelihood_check import misfit, sandwich
from cisql.core.lifetimes._likelihood_fit import Fit, batches, observations
from cisql.core.lifetimes._likelihood_mover import Mover, limits_at
from cisql.core.lifetimes._likelihood_targets import Target
from cisql.core.limits._gate import widened
from cisql.core.numerics._distributions import unit_rule
from cisql.core.summaries._rows import Rows

_TAIL_NODES = 16
_ENOUGH = 3  # rows expected past a quantile


@dataclass(frozen=True)
class _Free:
    """One end of the interval from the Kaplan-Meier curve. Only past the rows does it ask the model."""

    curves: Curves
    target: Target
    level: Level
    upper: bool
    scale: Floats  # its upper limit

    def _moved(self, time: Floats, steps: Floats, scale: Floats) -> Floats:
        return np.asarray(time * np.exp(scale * steps) if self.target.family.logged else time + scale * steps)

    def survival(self) -> Floats:
        return self.curves.limit(self.curves.gone_by(self.target.at), self.level, upper=self.upper)

    def quantile(self) -> Floats:
        """Where no row is far enough out, the model's tail is joined to the outermost event's limit."""
        curves, standard, q = self.curves, self.target.family.standard, self.target.q
        ranks = curves.quantile_ranks(q, self.level)[self.upper]
        last = curves.size - curves.event[:, ::-1].argmax(axis=1)
        gone = last if self.upper else 0 * last
        share = 1 - curves.limit(gone, self.level, upper=self.upper)
        joined = self._moved(curves.ranked(gone), standard.quantile(q) - standard.quantile(share), self.scale)
        return np.where((ranks < 1) | (ranks > curves.size), joined, curves.ranked(ranks))

    def mean(self) -> Floats:
        """For the upper end, the rows that outlast the last time are given the model's tail."""
        area = self.curves.area()
        below, above = area.margins(self.level)
        if not self.upper:
            return np.asarray(area.value - below)
        left, last, standard = (
            self.curves.survival[:, -1:],
            self.curves.time[:, -1:],
            self.target.family.standard,
        )
        nodes, weights = unit_rule(_TAIL_NODES)
        steps = standard.quantile(1 - left * nodes**2) - standard.quantile(1 - left)
        tail = left * (self._moved(last, steps, self.scale[:, None]) - last) @ (2 * nodes * weights)
        return np.asarray(area.value + above + np.where(left[:, 0] > 0, tail, 0.0))


def _free_limits(rows: Rows, scale: Floats, target: Target, level: Level) -> Floats:
    """A value under a detection limit counts as the limit for the upper end, and far less for the lower."""
    ends = np.full((2, len(rows.sizes)), np.nan)
    below = rows.columns.get("below", np.zeros(len(rows.x), bool))
    least = 0.0 if target.family.logged else rows.x - 2 * target.family.standard.std * rows.spread(scale)
    rows = rows.beside({"event": rows.columns["event"] + below})
    # Without such values, one set of curves serves both ends.
    for x, sides in (
        [(np.where(below, least, rows.x), [0]), (rows.x, [1])] if below.any() else [(rows.x, [0, 1])]
    ):
        for groups, curves in curves_of(rows.beside({"x": x})):
            for side in sides:
                free = _Free(curves, target, level, bool(side), scale[groups])
                ends[side, groups] = getattr(free, target.parameter)()
    return ends


def held_to_the_data(
    model: Bounds, rows: Rows, fitted: Fit, mover: Mover, target: Target, level: Level
) -> Bounds:
    """The model's own parameters mean nothing without it, so they get only the sandwich."""
    opened = misfit(rows, fitted, target)
    if target.parameter == "quantile":  # so few rows past it cannot speak for the model's tail
        untested = np.clip(_ENOUGH - rows.n * min(target.q, 1 - target.q), 0, 1)
        opened = np.where(np.isfinite(fitted.location), np.maximum(opened, untested), 0.0)
    ends = np.full((2, len(rows.sizes)), np.nan)
    for batch, some in batches(observations(rows), opened > 0):
        part = fitted.take(batch)
        margins = sandwich(some, part, target, level, (mover.below[batch], mover.above[batch]))
        lower, upper = limits_at(part, target, *margins)
        if target.parameter in ("mean", "quantile", "survival"):
            low, high = _free_limits(some, mover.most_scale[batch], target, level)
            lower, upper = np.fmin(lower, low), np.fmax(upper, high)
        ends[:, batch] = lower, upper
    ends[[level.side == "upper", level.side == "lower"]] = np.nan
    lower, upper = np.clip(ends, *model.limits)
    return widened(model, "mover", lower, upper, opened)
