"""The difference of two levels' quantiles, from each one's distribution-free interval."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from cisql.core._notes import Note
from cisql.core._types import Floats
from cisql.core.call._methods import AUTO, Method
from cisql.core.call._result import Bounds, Level
from cisql.core.designs._units import Units
from cisql.core.limits._gate import opening, widened
from cisql.core.limits._mover import mover_difference
from cisql.core.one_sample._dependent_quantile import (
    RankedUnits,
    inverted,
    ranked_methods,
    ranked_units,
    woodruff,
)
from cisql.core.one_sample._ranks import equal_tail_ranks, order_bounds
from cisql.core.one_sample._several_quantiles import for_several_quantiles
from cisql.core.summaries._moments import TwoSamples
from cisql.core.summaries._roles import ARM
from cisql.core.summaries._rows import CountedRows, Ranked, Rows
from cisql.core.summaries._summaries import RANKED_LEVELS, Sample, Summary, two_samples


def _both_ends(level: Level) -> Level:
    """One bound of a difference needs opposite bounds of its two sides."""
    return Level(2 * level.tail, "two-sided")


def _difference(a: Bounds, b: Bounds, r: Floats | float, level: Level) -> Bounds:
    first, second = ((each.estimate, each.lower, each.upper) for each in (a, b))
    lower, upper = mover_difference(first, second, r, level)
    endless = (np.isinf(lower) | (level.side == "upper")) & (np.isinf(upper) | (level.side == "lower"))
    return Bounds(
        a.estimate - b.estimate,
        lower,
        upper,
        missing={
            Note.INFINITE: np.isinf(a.estimate) | np.isinf(b.estimate),
            Note.TOO_FEW: a.missing[Note.TOO_FEW] | b.missing[Note.TOO_FEW] | endless,
        },
        flagged={Note.CONSTANT: lower == upper},
    )


def _uneven(sample: Ranked, q: float) -> Floats:
    """How far the values near the quantile are from an even density, in standard errors.

    Each stretch of one standard error of rank then takes a beta share of all four. Ties give one no share.
    """
    n = sample.n[:, None]
    places = np.clip(np.round((n - 1) * q + np.arange(-2, 3) * np.sqrt(n * q * (1 - q))), 0, n - 1)
    lengths, steps = np.diff(sample.order_statistics(places.astype(np.int64))), np.diff(places)
    whole, rest = lengths.sum(axis=1, keepdims=True), steps.sum(axis=1, keepdims=True) - steps
    below = special.betainc(steps, rest, np.where(whole > 0, lengths / whole, 0.0))
    chance = np.where((steps > 0) & (rest > 0), np.minimum(below, 1 - below), 1.0).min(axis=1)
    return np.asarray(-special.ndtri(np.clip(8 * chance, 1e-9, 0.5)))


def _with_steps(
    bounds: Bounds, name: str, a: Bounds, b: Bounds, samples: Sequence[Ranked], q: float
) -> Bounds:
    """At a tie or a gap, a quantile errs by a whole step or not at all, so the two margins add up in full."""
    weight = opening(np.fmax(*(_uneven(each, q) for each in samples)))
    return widened(bounds, name, a.lower - b.upper, a.upper - b.lower, weight, "steps")


def _by_ranks(auto: bool, data: TwoSamples[Ranked], level: Level, *, q: float) -> Bounds:
    both, samples = _both_ends(level), (data.a, data.b)
    a, b = (order_bounds(each, equal_tail_ranks(each.n, q=q, level=both), q, both) for each in samples)
    bounds = _difference(a, b, 0.0, level)
    return _with_steps(bounds, "rank", a, b, samples, q) if auto else bounds


@dataclass(frozen=True)
class _RankedPair(TwoSamples[RankedUnits]):
    rows: Rows  # of both levels

    @classmethod
    def of(cls, rows: Rows) -> "_RankedPair":
        levels = two_samples(rows)
        return cls(RankedUnits(levels.a), RankedUnits(levels.b), rows)

    def correlation(self, survey: bool, estimates: tuple[Floats, Floats]) -> Floats | float:
        """Of the two levels' shares of values up to their quantiles, where units or strata hold both."""
        rows, keys = self.rows, [key for key in ("strata", "cluster", "serial") if key in self.rows.columns]
        if not keys:
            return 0.0
        if keys == ["strata"]:
            rows = rows.sorted_by("strata")
            layout, codes, mass = rows, np.arange(len(rows.x)), rows.columns.get("weights", 1.0)
        else:
            layout, codes = rows.cells(keys)
            mass = rows.columns.get("weights", 1.0) * rows.columns.get("freq", 1.0)
        totals, sizes = np.zeros((2, 2, layout.offsets[-1]))
        for arm, estimate in enumerate(estimates):
            own = (rows.columns[ARM] == arm) * mass
            sizes[arm] = np.bincount(codes, own, layout.offsets[-1])
            totals[arm] = np.bincount(codes, own * (rows.x <= rows.spread(estimate)), layout.offsets[-1])
        return Units(layout, totals, sizes, self.n, self.faults, survey=survey).scores.pair()[1]


def _ranked_pair(given: Collection[str]) -> Summary:
    one = ranked_units(given)
    assert isinstance(one, Sample)
    return replace(one, split=True, read=_RankedPair.of, read_counted=_RankedPair.of)


def _by_units(auto: bool, survey: bool, data: _RankedPair, level: Level, *, q: float) -> Bounds:
    each = woodruff if survey else inverted
    a, b = (each(own, _both_ends(level), q=q) for own in (data.a, data.b))
    bounds = _difference(a, b, data.correlation(survey, (a.estimate, b.estimate)), level)
    if not auto:
        return bounds
    levels = two_samples(data.rows)
    samples = [CountedRows(own) if "freq" in own.columns else own for own in (levels.a, levels.b)]
    return _with_steps(bounds, "linearized" if survey else "rank", a, b, samples, q)


QUANTILE_DIFF = for_several_quantiles(
    [
        *(Method(name, partial(_by_ranks, name == AUTO), RANKED_LEVELS) for name in (AUTO, "rank")),
        *ranked_methods(
            _ranked_pair,
            (partial(_by_units, True, False), partial(_by_units, False, False)),
            (partial(_by_units, True, True), partial(_by_units, False, True)),
        ),
    ]
)
