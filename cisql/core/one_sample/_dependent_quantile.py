"""Quantiles from units, by way of the share of values at or below a trial value, which is a mean."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cached_property

import numpy as np

from cisql.core._notes import Note
from cisql.core._types import Floats, Ints, Mask
from cisql.core.call._methods import AUTO, Feed, Kernel, Method, named, needing, taking
from cisql.core.call._result import Bounds, Level
from cisql.core.designs._design import SAMPLING, SURVEY
from cisql.core.designs._scores import ALONE, Scores, cautious
from cisql.core.designs._units import Units
from cisql.core.limits._margins import hall_reach, skewed_reach
from cisql.core.one_sample._dispersion import Dispersion
from cisql.core.one_sample._ranks import SLACK, sample_quantile
from cisql.core.summaries._roles import OF_UNITS
from cisql.core.summaries._rows import CountedRows, Rows, offsets_of
from cisql.core.summaries._summaries import Sample, Summary

_KEYS = ("strata", "cluster", "serial")
_INNER = 0.1  # a tail that holds enough of a sample to show how its values bunch


class UnitTally:
    """Counts the observations that a unit has ahead of a place among the rows."""

    def __init__(self, rows: Rows) -> None:
        self.layout, self.codes = rows.cells([key for key in _KEYS if key in rows.columns])
        by_unit = Rows.grouped(self.codes, self.layout.offsets[-1], {"row": np.arange(len(self.codes))})
        self.order, self._stride = by_unit.columns["row"], len(self.codes) + 1
        self._marks = by_unit.spread(np.arange(len(by_unit.sizes)) * self._stride) + self.order
        self._running = offsets_of(rows.columns["freq"][self.order].astype(np.int64))
        self._starts = self._running[by_unit.offsets]
        self.sizes = np.diff(self._starts)

    def before(self, units: Ints, places: Ints) -> Ints:
        """It is quickest for units in rising order."""
        found = np.searchsorted(self._marks, units * self._stride + places)
        return np.asarray(self._running[found] - self._starts[units])


class RankedUnits(CountedRows):
    """A sample in order, whose rows know their units."""

    def __init__(self, rows: Rows) -> None:
        self.counted = "freq" in rows.columns
        super().__init__(rows if self.counted else rows.beside({"freq": np.ones(len(rows.x))}))

    @cached_property
    def values(self) -> Rows:
        """The distinct values, each with the `end` of its run of rows."""
        rows = self.rows
        last = np.append(rows.x[1:] != rows.x[:-1], True)[: len(rows.x)]
        last[rows.offsets[1:][rows.sizes > 0] - 1] = True
        return Rows(rows.offsets, {"x": rows.x, "end": np.arange(len(last)) + 1}).where(last)

    def value(self, places: Ints) -> Floats:
        """Each group's distinct value at a place among them all."""
        return np.append(self.values.x, np.nan)[np.where(self.values.sizes > 0, places, -1)]

    def end(self, places: Ints) -> Ints:
        return np.append(self.values.columns["end"], 0)[np.where(self.values.sizes > 0, places, -1)]

    def first_reaching(self, shares: Floats, wanted: Floats | float) -> Ints:
        """The place of the first distinct value whose running share is at least that wanted."""
        values = self.values
        short = values.total(shares < values.spread(np.broadcast_to(wanted, self.n.shape)) / SLACK)
        return np.asarray(values.offsets[:-1] + np.minimum(short.astype(np.int64), values.sizes - 1))

    def running_shares(self, mass: Floats) -> Floats:
        """Of a mass for each row, at each distinct value."""
        rows, shares = self.rows, np.empty(len(mass))
        # A sum for each group, since one over them all would pass its rounding from group to group.
        for size, groups in Rows(rows.offsets, {}, ranked=True).blocks():
            places = rows.offsets[groups, None] + np.arange(size)
            running = mass[places].cumsum(axis=1)
            shares[places] = running / running[:, -1:]
        return np.take(shares, self.values.columns["end"] - 1)

    def counter(self) -> Callable[[Ints], Units]:
        """A quick way to the units' counts of the rows up to a distinct value."""
        tally = UnitTally(self.rows)
        every, sizes = np.arange(len(tally.sizes)), tally.sizes[None] * 1.0

        def units(places: Ints) -> Units:
            reached = tally.before(every, tally.layout.spread(self.end(places)))
            return Units(tally.layout, reached[None] * 1.0, sizes, self.n, self.faults)

        return units


def ranked_units(given: Collection[str]) -> Summary:
    def valid(rows: Rows) -> Mask:
        weights = rows.columns.get("weights", np.ones(len(rows.x)))
        return (weights >= 0) & (weights < np.inf)

    columns = ("x", *(name for name in (*_KEYS, "weights") if name in given))
    return Sample("units", columns, valid, ranked=True, read=RankedUnits, read_counted=RankedUnits)


def _first(test: Callable[[Ints], Mask], low: Ints, high: Ints) -> Ints:
    """By bisection, a place where the test starts to hold. It is taken to hold at `high`."""
    while (low < high).any():
        middle = (low + high) // 2
        holds = test(middle) | (low >= high)
        low, high = np.where(holds, low, middle + 1), np.where(holds, middle, high)
    return high


def _bounded(estimate: Floats, ends: list[Floats], open_ends: list[Mask], few: Mask, level: Level) -> Bounds:
    no_lower, no_upper = open_ends[0] | (level.side == "upper"), open_ends[1] | (level.side == "lower")
    return Bounds(
        estimate,
        np.where(no_lower, -np.inf, ends[0]),
        np.where(no_upper, np.inf, ends[1]),
        missing={Note.TOO_FEW: few | (no_lower & no_upper)},
    )


def inverted(data: RankedUnits, level: Level, auto: bool = False, *, q: float) -> Bounds:
    """The values for which the interval for the share at or below them holds q (Francisco and Fuller 1991).

    No sample shows the error of a share beyond its extremes. So an end is infinite, as in the plain rank
    interval, unless the effective number of observations near the quantile is enough to have one.
    """
    first, last = data.values.offsets[:-1], data.values.offsets[1:] - 1
    shares, units_at = data.running_shares(data.rows.columns["freq"]), data.counter()

    def around(at: float) -> tuple[Scores, Floats]:
        """The scores of the share at a quantile, and the effective number of observations there."""
        near = units_at(np.maximum(np.minimum(data.first_reaching(shares, at), last - 1), first))
        scores, share = cautious(near, near.scores) if auto else near.scores, near.estimates[0]
        size = np.where(first < last, share * (1 - share) / scores.error() ** 2, near.layout.n)
        return scores, np.minimum(size, data.n)

    centre, (scores, size) = data.first_reaching(shares, q), around(q)
    # A sample that lacks the rare extreme unit looks independent in its tail, but not further in.
    if not _INNER <= q <= 1 - _INNER:
        size = np.minimum(size, around(min(max(q, _INNER), 1 - _INNER))[1])
    t = level.critical(data.n, scores.df(ALONE))

    def limit(places: Ints, sign: int) -> Floats:
        units = units_at(places)
        scores = units.scores
        reach = (skewed_reach if auto else hall_reach)(t, scores.skewness())[sign > 0]
        return np.asarray(units.estimates[0] + sign * reach * scores.error())

    estimate = sample_quantile(data, q)
    lower, upper = np.full((2, len(first)), np.nan)
    if level.side != "upper":
        lower = np.fmin(data.value(_first(lambda at: limit(at, 1) * SLACK >= q, first, centre)), estimate)
    if level.side != "lower":
        upper = np.fmax(data.value(_first(lambda at: limit(at, -1) > q * SLACK, centre, last)), estimate)
    open_ends = [beyond**size > level.tail * SLACK for beyond in (1 - q, q)]
    return _bounded(estimate, [lower, upper], open_ends, scores.few, level)


def _weights(data: RankedUnits) -> Floats:
    return np.where(data.rows.spread(data.faults != 0), 1.0, data.rows.columns.get("weights", 1.0))


def _survey_units(data: RankedUnits, places: Ints) -> Units:
    """For the weighted share of the values up to each group's distinct value at a place."""
    rows, freq, weights = data.rows, data.rows.columns["freq"], _weights(data)
    below = np.arange(len(freq)) < rows.spread(data.end(places))
    keys = [key for key in _KEYS if key in rows.columns]
    if "cluster" in keys:
        layout, codes = rows.cells(keys)
        totals, sizes = (np.bincount(codes, weights * freq * each, layout.offsets[-1]) for each in (below, 1))
    else:
        kept = {name: rows.columns[name] for name in OF_UNITS if name in rows.columns}
        layout = Rows(rows.offsets, {"total": weights * below, "size": weights, **kept})
        layout = layout.sorted_by("strata") if keys else layout
        totals, sizes = layout.columns["total"], layout.columns["size"]
    kish = rows.total(weights * freq) ** 2 / rows.total(weights**2 * freq)
    return Units(
        layout, totals[None] * 1.0, sizes[None] * 1.0, data.n, data.faults, kish=kish[None], survey=True
    )


def woodruff(data: RankedUnits, level: Level, *, q: float) -> Bounds:
    """Woodruff's (1952) interval, with the rules of R's svyquantile: no value is interpolated."""
    shares = data.running_shares(_weights(data) * data.rows.columns["freq"])
    centre = data.first_reaching(shares, q)
    units = _survey_units(data, centre)
    scores = units.scores
    margin = level.critical(data.n, scores.df(ALONE)) * scores.error()
    low, high = units.estimates[0] - margin, units.estimates[0] + margin
    ends = [data.value(data.first_reaching(shares, share)) for share in (low, high)]
    # With all the weight at or below the estimate, the share shows no error, and bounds nothing.
    whole = units.estimates[0] * SLACK >= 1
    estimate = np.where(np.isnan(units.estimates[0]), np.nan, data.value(centre))
    bounds = _bounded(estimate, ends, [(low < 0) | whole, (high > 1) | whole], scores.few, level)
    return replace(bounds, flagged={Note.CONSTANT: (margin == 0) & ~whole})


def auto_survey(data: RankedUnits, level: Level, *, q: float) -> Bounds:
    """The values at the shares that a sample of the effective size could show, were the true share q.

    Woodruff's interval lies about the sample's own share, which tied values carry far from q.
    """
    first, last = data.values.offsets[:-1], data.values.offsets[1:] - 1
    shares = data.running_shares(_weights(data) * data.rows.columns["freq"])
    centre = data.first_reaching(shares, q)
    near = _survey_units(data, np.maximum(np.minimum(centre, last - 1), first))
    scores, [seen] = near.scores, Dispersion.of_units(near, binomial=True)
    size = seen.size / seen.inflation(level)
    margin = level.z * np.sqrt(q * (1 - q) / size) + 0.5 / size
    ends = [data.value(data.first_reaching(shares, q + sign * margin)) for sign in (-1, 1)]
    count = near.sum(1.0 * (near.sizes[0] > 0))
    open_ends = [beyond ** np.maximum(count, size) > level.tail * SLACK for beyond in (1 - q, q)]
    estimate = np.where(np.isnan(near.estimates[0]), np.nan, data.value(centre))
    bounds = _bounded(estimate, ends, open_ends, scores.few, level)
    return replace(bounds, missing={Note.TOO_FEW: scores.few}, method="rank+dispersion")


def auto_clusters(data: RankedUnits, level: Level, *, q: float) -> Bounds:
    return replace(inverted(data, level, True, q=q), method="rank+shape")


def ranked_methods(
    summary: Feed, units: tuple[Kernel, Kernel], survey: tuple[Kernel, Kernel]
) -> list[Method]:
    """For clusters or a series, and for a survey: the default's kernel, and the textbook's."""
    return [
        *needing(["cluster", "serial"], *named({AUTO: units[0], "rank": units[1]}, summary)),
        *taking(["cluster"], *needing(SAMPLING, Method(AUTO, survey[0], summary))),
        *needing(SURVEY, Method("linearized", survey[1], summary)),
    ]
