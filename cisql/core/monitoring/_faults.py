"""A check's verdicts, and the faults that one run hands to the next.

A fault that has filled the baseline looks like the usual state. So each run notes what was usual before
each of its faults, and a later run goes by that note once the fault has lasted a quarter of the baseline.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cisql.core._types import Floats, Ints, Mask
from cisql.core.monitoring._calendar import LEAST_PERIODS, Calendar
from cisql.core.monitoring._usual import NEARLY, Usual, scaled, unscaled

_NO_PERIOD = np.array(None)


@dataclass(frozen=True)
class Faults:
    """A row for each. All but `series` and `level` are columns."""

    series: Ints
    since: Any  # the name of the first period
    scale: Ints  # as in `Usual`
    level: Floats
    slope: Floats
    lower: Floats  # these three on that scale, less the centre
    upper: Floats
    halfway: Floats

    def take(self, chosen: Mask) -> "Faults":
        return Faults(**{name: each[chosen] for name, each in vars(self).items()})

    def plus(self, other: "Faults") -> "Faults":
        return Faults(
            **{name: np.concatenate([each, vars(other)[name]]) for name, each in vars(self).items()}
        )


@dataclass(frozen=True)
class Finding:
    """For each series and judged period."""

    values: Floats
    centre: Floats
    lower: Floats
    upper: Floats
    direction: Ints  # 1 where it fails upward, -1 downward, and else 0
    since: Any  # the name of the period in which a failure began, if before its own
    faults: Faults


def _noted(values: Floats, usual: Usual, calendar: Calendar) -> Faults:
    """Every series, as if it failed tonight."""
    centre, *others = (
        scaled(each[:, -1:], usual.scale)
        for each in (usual.centre, usual.lower, usual.upper, usual.halfway, values)
    )
    lower, upper, halfway, departure = (each - centre for each in others)
    is_lasting = halfway * departure > 0
    # One wild night must not set the mark so far out that a lasting fault of a smaller size clears it.
    halfway = np.where(is_lasting, halfway, np.clip(departure / 2, lower, upper))
    halfway = np.where(halfway > 0, np.fmax(halfway, NEARLY * upper), np.fmin(halfway, NEARLY * lower))
    since = calendar.names[np.where(is_lasting, usual.onset, -1)]
    return Faults(np.arange(len(values)), since, usual.scale, usual.level, usual.slope, lower, upper, halfway)


def finding(values: Floats, usual: Usual, calendar: Calendar, known: Faults | None) -> Finding:
    """`known` is None unless a recent run has handed on its faults."""
    judged, own = calendar.judged, values[:, calendar.judged]
    centre, lower, upper = usual.centre.copy(), usual.lower.copy(), usual.upper.copy()
    lasting = np.sign(usual.halfway - centre)
    persists = (own - usual.halfway) * lasting > 0
    direction = np.select([own > upper, own < lower, persists], [1, -1, lasting], 0).astype(int)
    since = np.where((direction == lasting) & (usual.onset >= 0), calendar.names[usual.onset], _NO_PERIOD)
    noted, is_new = _noted(values, usual, calendar), direction[:, -1] != 0
    if known is None:
        return Finding(own, centre, lower, upper, direction, since, noted.take(is_new))

    rows = known.series
    level = np.where(
        calendar.slot >= 0, known.level[:, calendar.slot], np.fmin.reduce(known.level, 1)[:, None]
    )
    expected = level + known.slope * calendar.time
    departure = scaled(values[rows], known.scale) - expected
    has_begun = np.arange(len(calendar.time)) >= (calendar.names == known.since).argmax(axis=1)[:, None]
    is_held = has_begun & (departure / known.halfway > 1)
    held, seen, age = (
        each.sum(axis=1, keepdims=True) for each in (is_held, has_begun & ~np.isnan(departure), has_begun)
    )
    is_open = held >= np.clip(0.75 * seen, 1, LEAST_PERIODS)
    is_old = is_open & (age > calendar.earlier // 4)
    is_inside = (known.lower <= departure) & (departure <= known.upper)
    stays = (is_old & is_held & ((3 * held > 2 * seen) | ~is_inside))[:, judged]
    # To a baseline full of the fault, a recovery is a change. The noted range is old, so it gets some slack.
    is_back = (is_old & ~is_held & (2 * known.lower <= departure) & (departure <= 2 * known.upper))[:, judged]

    verdict = np.select([stays, is_back], [np.sign(known.halfway), 0], direction[rows]).astype(int)
    for shown, offset in ((centre, 0), (lower, known.lower), (upper, known.upper)):
        remembered = unscaled(expected[:, judged] + offset, known.scale)
        shown[rows] = np.where(verdict != direction[rows], remembered, shown[rows])
    direction[rows] = verdict
    since[rows] = np.select([stays, is_back], [known.since, _NO_PERIOD], since[rows])

    is_kept = is_open[:, 0] & (is_held[:, -1] | (verdict[:, -1] == 0))
    is_new = direction[:, -1] != 0
    is_new[rows[is_kept]] = False
    # A step that earlier runs did not note is the end of an episode with which the baseline now opens.
    is_new &= (usual.is_ramp | (usual.onset < 0) | (2 * usual.onset >= calendar.earlier))[:, 0]
    return Finding(own, centre, lower, upper, direction, since, known.take(is_kept).plus(noted.take(is_new)))
