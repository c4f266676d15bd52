"""Maximum-likelihood fits of a location and a scale to censored values, for all groups at once.

With w = slope * y - shift the log-likelihood is concave in (shift, slope), so it has at most one maximum,
and Newton's method with step halving finds it from any start.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cisql.core._types import Floats, Ints, Mask
from cisql.core.lifetimes._likelihood_families import EXTREME, Family, Standard
from cisql.core.summaries._rows import Rows

_BATCH = 1 << 15  # values fitted together; few enough to stay in the processor's cache
_STEPS = 200
_TOLERANCE = 1e-11  # of the last step, in units of the fitted scale
FAR = 1e100  # a value censored this far out adds nothing to the likelihood, yet its square is finite


@dataclass(frozen=True)
class Fit:
    """Each group's fit, or NaN. The last three fields are its observed information, in diagonal form."""

    location: Floats
    scale: Floats
    weight: Floats  # the information on location / scale, were the scale known
    pivot: Floats  # the value of w whose fitted quantile is uncorrelated with the scale
    spread: Floats  # the information on log scale

    def take(self, groups: Ints) -> "Fit":
        return Fit(*(field[groups] for field in vars(self).values()))

    def error(self, by_location: Floats | float, by_scale: Floats | float) -> Floats:
        """The standard error of a function with these slopes in location / scale and in log scale."""
        second = (by_location * self.pivot - by_scale) / np.sqrt(self.spread)
        return np.asarray(np.hypot(by_location / np.sqrt(self.weight), second))


def observations(rows: Rows) -> Rows:
    """Rows with an `event` column that is 1 only for exact values. A `below` column is kept."""
    event = rows.columns.get("event", np.ones(len(rows.x)))
    if "below" not in rows.columns:
        return rows.beside({"event": event})
    below = rows.columns["below"] == 1
    return rows.beside({"event": event * ~below, "below": below})


def batches(rows: Rows, wanted: Mask) -> Iterator[tuple[Ints, Rows]]:
    groups = np.flatnonzero(wanted)
    for batch in np.split(groups, np.flatnonzero(np.diff(rows.offsets[groups] // _BATCH)) + 1):
        yield batch, rows.take(batch)


def row_terms(rows: Rows, standard: Standard, w: Floats) -> tuple[Floats, Floats, Floats]:
    """`Standard.terms`, for rows that may be censored on either side."""
    values, scores, curvatures = standard.terms(w, rows.columns["event"])
    if "below" in rows.columns:
        below = np.flatnonzero(rows.columns["below"])
        values[below], scores[below], curvatures[below] = standard.terms_below(w[below])
    return values, scores, curvatures


def fit(rows: Rows, family: Family, usable: Mask) -> Fit:
    """Fit the usable groups. Without an `event` or a `below` column, no row is censored."""
    rows = observations(rows)
    found = np.full((5, len(rows.sizes)), np.nan)
    for batch, some in batches(rows, usable & rows.any(rows.columns["event"] == 1)):
        found[:, batch] = _exponential(some) if family.unit_scale else _two_parameters(some, family)
    return Fit(*np.where(np.isfinite(found[0]), found, np.nan))


def _exponential(rows: Rows) -> Floats:
    below = rows.columns.get("below", False)
    lived = np.where(below, 0.0, rows.x)
    events, top = rows.total(rows.columns["event"] + below), rows.largest(lived)
    location = np.log(top) + np.log(rows.total(lived / rows.spread(top)) / events)
    ones = np.ones(len(events))
    if "below" in rows.columns:  # then that is only a start
        y = exponential_scores(rows, location)
        shift, _, events, *_ = _climb(rows.beside({"x": y}), EXTREME, 0 * ones, ones, stretches=False)
        location = location + shift
    return np.array([location, ones, events, 0 * ones, np.inf * ones])


def exponential_scores(rows: Rows, location: Floats) -> Floats:
    """log(x / scale). An event at 0 gets a finite score, which changes the likelihood by a constant."""
    return np.asarray(np.maximum(np.log(rows.x) - rows.spread(location), -700))


def standardised(rows: Rows, fitted: Fit, family: Family) -> Floats:
    """Each row's w under its group's fit."""
    if family.unit_scale:
        return exponential_scores(rows, fitted.location)
    y = (np.log(rows.x) if family.logged else rows.x) - rows.spread(fitted.location)
    return np.asarray(np.clip(y / rows.spread(fitted.scale), -FAR, FAR))


def _distances(x: Floats, origin: Floats, logged: bool) -> Floats:
    if not logged:
        return np.asarray(x - origin)
    gaps: Floats = np.log(x) - np.log(origin)
    near = np.flatnonzero(np.abs(gaps) < 1e-3)
    gaps[near] = np.log1p((x[near] - origin[near]) / origin[near])
    return gaps


def _two_parameters(rows: Rows, family: Family) -> Floats:
    event, below = rows.columns["event"], rows.columns.get("below", False)
    origin = rows.largest(np.where(event == 1, rows.x, -np.inf))
    y = _distances(rows.x, rows.spread(origin), family.logged)
    # Values censored early, or under a high limit, say little, so they must not set the unit. It is 0 exactly
    # where the likelihood has no maximum: all events coincide and nothing differs. The start is then NaN.
    telling = np.where(event == 1, y, np.where(below, np.minimum(y, 0), np.maximum(y, 0)))
    unit = rows.largest(np.abs(telling))
    y, telling = np.clip(y / rows.spread(unit), -FAR, FAR), telling / rows.spread(unit)
    mean = rows.total(telling) / rows.n
    slope = family.standard.std / np.sqrt(rows.total(telling**2) / rows.n - mean**2 * (1 - 1 / rows.n))
    shift = slope * mean
    if family.standard is EXTREME:  # the best shift for this slope, which also keeps exp(w) finite
        lived = np.where(below, telling, y)
        top = slope * rows.largest(lived)
        shift = top + np.log(
            rows.total(np.exp(rows.spread(slope) * lived - rows.spread(top))) / rows.total(event)
        )
    shift, slope, *information = _climb(rows.beside({"x": y}), family.standard, shift, slope)
    origin = np.log(origin) if family.logged else origin
    return np.array([origin + unit * (shift / slope), unit / slope, *information])


def _climb(rows: Rows, standard: Standard, shift: Floats, slope: Floats, *, stretches: bool = True) -> Floats:
    """The shift, the slope and the information at each group's maximum. The slope may be held fixed."""
    found = np.full((5, len(shift)), np.nan)
    groups, events = np.arange(len(shift)), rows.total(rows.columns["event"])
    point = last = np.array([shift, slope])
    best = np.full(len(shift), -np.inf)
    for _ in range(_STEPS):
        shift, slope = point
        w = rows.spread(slope) * rows.x - rows.spread(shift)
        values, scores, curvatures = row_terms(rows, standard, w)
        height = rows.total(values) + events * np.log(slope)
        weight = rows.total(curvatures)
        pivot = rows.total(curvatures * w) / weight
        w -= rows.spread(pivot)
        spread = rows.total(curvatures * w * w) + events
        # Newton's step turns w into w + move + stretch * (w - pivot).
        move, stretch = rows.total(scores) / weight, stretches * (rows.total(scores * w) + events) / spread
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
