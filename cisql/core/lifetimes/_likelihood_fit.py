"""Maximum-likelihood fits of a location and a scale to right-censored values, for all groups at once.

With w = slope * y - shift the log-likelihood is concave in (shift, slope), so it has at most one maximum,
and Newton's method with step halving finds it from any start.
"""

from dataclasses import dataclass

import numpy as np

from cisql.core._likelihood_families import EXTREME, Family, Standard
from cisql.core._rows import Rows
from cisql.core._types import Floats, Mask

_BATCH = 1 << 15  # values fitted together; few enough to stay in the processor's cache
_STEPS = 200
_TOLERANCE = 1e-11  # of the last step, in units of the fitted scale
_FAR_BELOW = -1e100  # a value censored here adds nothing to the likelihood, yet its square is finite


@dataclass(frozen=True)
class Fit:
    """Each group's fit, or NaN. The last three fields are its observed information, in diagonal form."""

    location: Floats
    scale: Floats
    weight: Floats  # the information on location / scale, were the scale known
    pivot: Floats  # the value of w whose fitted quantile is uncorrelated with the scale
    spread: Floats  # the information on log scale

    def error(self, by_location: Floats | float, by_scale: Floats | float) -> Floats:
        """The standard error of a function with these slopes in location / scale and in log scale."""
        second = (by_location * self.pivot - by_scale) / np.sqrt(self.spread)
        return np.asarray(np.hypot(by_location / np.sqrt(self.weight), second))


def fit(rows: Rows, family: Family, usable: Mask) -> Fit:
    """Fit the usable groups. Without an `event` column, no row is censored."""
    rows = Rows(rows.offsets, {"x": rows.x, "event": rows.columns.get("event", np.ones(len(rows.x)))})
    found = np.full((5, len(rows.sizes)), np.nan)
    groups = np.flatnonzero(usable & rows.any(rows.columns["event"] == 1))
    for batch in np.split(groups, np.flatnonzero(np.diff(rows.offsets[groups] // _BATCH)) + 1):
        some = rows.take(batch)
        found[:, batch] = _exponential(some) if family.unit_scale else _two_parameters(some, family)
    return Fit(*np.where(np.isfinite(found[0]), found, np.nan))


def _exponential(rows: Rows) -> Floats:
    events, top = rows.total(rows.columns["event"]), rows.largest(rows.x)
    location = np.log(top) + np.log(rows.total(rows.x / rows.spread(top)) / events)
    ones = np.ones(len(events))
    return np.array([location, ones, events, 0 * ones, np.inf * ones])


def _distances(x: Floats, origin: Floats, logged: bool) -> Floats:
    if not logged:
        return np.asarray(x - origin)
    gaps: Floats = np.log(x) - np.log(origin)
    near = np.flatnonzero(np.abs(gaps) < 1e-3)
    gaps[near] = np.log1p((x[near] - origin[near]) / origin[near])
    return gaps


def _two_parameters(rows: Rows, family: Family) -> Floats:
    event = rows.columns["event"]
    origin = rows.largest(np.where(event == 1, rows.x, -np.inf))
    y = _distances(rows.x, rows.spread(origin), family.logged)
    # Values censored early say little, so they must not set the unit. It is 0 exactly where the likelihood
    # has no maximum: all events coincide and nothing outlasts them. The start is then NaN.
    telling = np.where(event == 1, y, np.maximum(y, 0))
    unit = rows.largest(np.abs(telling))
    y, telling = np.maximum(y / rows.spread(unit), _FAR_BELOW), telling / rows.spread(unit)
    mean = rows.total(telling) / rows.n
    slope = family.standard.std / np.sqrt(rows.total(telling**2) / rows.n - mean**2 * (1 - 1 / rows.n))
    shift = slope * mean
    if family.standard is EXTREME:  # the best shift for this slope, which also keeps exp(w) finite
        top = slope * rows.largest(y)
        shift = top + np.log(
            rows.total(np.exp(rows.spread(slope) * y - rows.spread(top))) / rows.total(event)
        )
    shift, slope, *information = _climb(
        Rows(rows.offsets, {"x": y, "event": event}), family.standard, shift, slope
    )
    origin = np.log(origin) if family.logged else origin
    return np.array([origin + unit * (shift / slope), unit / slope, *information])


def _climb(rows: Rows, standard: Standard, shift: Floats, slope: Floats) -> Floats:
    """The shift, the slope and the information at each group's maximum."""
    found = np.full((5, len(shift)), np.nan)
    groups, events = np.arange(len(shift)), rows.total(rows.columns["event"])
    point = last = np.array([shift, slope])
    best = np.full(len(shift), -np.inf)
    for _ in range(_STEPS):
        shift, slope = point
        w = rows.spread(slope) * rows.x - rows.spread(shift)
        values, scores, curvatures = standard.terms(w, rows.columns["event"])
        height = rows.total(values) + events * np.log(slope)
        weight = rows.total(curvatures)
        pivot = rows.total(curvatures * w) / weight
        w -= rows.spread(pivot)
        spread = rows.total(curvatures * w * w) + events
        # Newton's step turns w into w + move + stretch * (w - pivot).
        move, stretch = rows.total(scores) / weight, (rows.total(scores * w) + events) / spread
        size = np.abs(move) + np.abs(stretch)
        rose = (height >= best - 1e-12 * (np.abs(best) + rows.n)) & np.isfinite(height + size)
        proposal = np.array([shift - move + stretch * (shift + pivot), slope * (1 + stretch)])
        done = rose & (size < _TOLERANCE)
        found[:, groups[done]] = np.array([*proposal, weight, pivot, spread])[:, done]
        point, last = np.where(rose, proposal, (point + last) / 2), np.where(rose, point, last)
        best = np.where(rose, height, best)
        go = np.flatnonzero(~done & np.isfinite(best))
        if not len(go):
            break
        if len(go) < len(groups):
            rows, groups, events, best = rows.take(go), groups[go], events[go], best[go]
            point, last = point[:, go], last[:, go]
    return found
