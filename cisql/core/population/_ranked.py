"""The limits of the method "auto": order statistics, stretched into the tails where a group is too small."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cisql.core._notes import Note
from cisql.core._types import Floats, Ints, Mask
from cisql.core.call._result import Bounds
from cisql.core.limits._gate import widened
from cisql.core.one_sample._ranks import interpolate
from cisql.core.population._batches import Batches, pool_rows
from cisql.core.population._reach import LONGEST_TAIL, tail_size
from cisql.core.summaries._moments import Moments
from cisql.core.summaries._rows import CountedRows, Ranked, Rows, distinct, same_value

_SHORTEST_TAIL = 3  # values, whose mean excess shows a tail that is heavier than exponential
_OUTER = LONGEST_TAIL + 1  # values that are read from each end, which is all of a group up to twice as large
_CLUSTERED_TAIL = 0.1  # a tail that holds enough of a sample to show how its values bunch


def _tail_scale(outer: Floats, size: Floats) -> Floats:
    """Of each row's falling values: the mean excess of a long tail or a short one, whichever is more."""
    count, groups = outer.shape[1], np.arange(len(size))
    excess = np.zeros((count, len(size)))  # of the first so many values, in all
    for rank in range(1, count):
        excess[rank] = excess[rank - 1] + rank * np.fmax(outer[:, rank - 1] - outer[:, rank], 0)

    def mean_excess(tail: Floats) -> Floats:
        whole = np.floor(tail)
        below, above = (
            excess[np.minimum(each, count - 1).astype(int), groups] for each in (whole, whole + 1)
        )
        return interpolate(below, above, tail - whole) / tail

    tail = tail_size(size)
    return np.maximum(mean_excess(tail), mean_excess(np.minimum(tail, _SHORTEST_TAIL)))


def _around(places: Floats) -> Ints:
    return np.column_stack([np.floor(places), np.ceil(places)]).astype(np.int64)


def _positions(n: Floats, step: Floats, place: Floats, centre: Floats, needed: Mask) -> Ints:
    """Those around the centre, and from each end those around the limit and the outer ones.

    A group that has not `needed` the outer values asks for none but its limits, since each costs a selection.
    """
    ranks = np.arange(int(np.clip(n[needed].max(initial=0), 1, _OUTER)))
    outer = np.where(needed[:, None], (ranks + 0.5) * step[:, None] - 0.5, place[:, None]).astype(np.int64)
    end = np.maximum(n - 1, 0).astype(np.int64)[:, None]
    inward = np.minimum(np.hstack([_around(place), outer]), end)
    return np.hstack([_around(centre), inward, end - inward])


def _one_of_each(n: Floats) -> tuple[Ints, Ints]:
    """A group of each size, and each group's position among those."""
    sizes, codes = distinct(n.astype(np.int64))
    groups = np.empty(len(sizes), np.intp)
    groups[codes] = np.arange(len(n))
    return groups, codes


@dataclass(frozen=True)
class Ends:
    """A limit at each end of each group, and the values behind them."""

    n: Floats
    size: Floats  # how many independent values tell as much
    centre: Floats  # the quantile that was asked for
    lower: Floats
    upper: Floats
    few: Mask
    stretched: Mask
    smallest: Floats  # the outer values, rising
    largest: Floats  # and falling

    @classmethod
    def of(
        cls, data: Ranked, reach: Callable[[Floats], Floats], size: Floats | None = None, q: float = 0.5
    ) -> "Ends":
        """In one reading of the order statistics. `reach` is a rule from `_reach`."""
        alike, codes = _one_of_each(data.n) if size is None else (np.arange(len(size)),) * 2
        size = data.n if size is None else size
        few, size = (data.n < 2) | np.isnan(size), np.fmax(size, 2)
        # Each independent value stands for a run of `step` values, and lies in the middle of it.
        last, step = np.maximum(data.n - 1, 0), np.maximum(data.n / size, 1)
        depth, stretch = reach(size).T
        place, centre = np.minimum((depth - 0.5) * step - 0.5, last), last * q
        needed, stretched = (stretch > 0) | (size < 2 * _OUTER), np.flatnonzero(stretch > 0)
        positions = _positions(*(each[alike] for each in (data.n, step, place, centre, needed)))
        picked = data.order_statistics(positions.take(codes, axis=0))
        low, high = np.split(picked[:, 2:], 2, axis=1)
        fraction = place - np.floor(place)

        def limit(values: Floats, sign: int) -> Floats:
            start = sign * interpolate(values[:, 0], values[:, 1], fraction)
            end = start.copy()
            end[stretched] += stretch[stretched] * _tail_scale(sign * values[stretched, 2:], size[stretched])
            return sign * np.where(np.isnan(start), np.inf, end)

        middle = interpolate(picked[:, 0], picked[:, 1], centre - np.floor(centre))
        return cls(
            data.n, size, middle, limit(low, -1), limit(high, 1), few, stretch > 0, low[:, 2:], high[:, 2:]
        )

    @property
    def small(self) -> Floats:
        """From 1 for a group that has too few values to show its tails, to 0 for one that has enough."""
        return np.asarray(np.clip(2 - self.size / _OUTER, 0, 1))

    def moments(self) -> Moments:
        """Of the small groups of independent values, all of which are among the outer ones."""
        n, count = np.where(self.small > 0, self.n, 0), self.smallest.shape[1]
        shift, squares = np.zeros((2, len(n)))
        for size, groups in same_value(n.astype(np.int64)):
            if size:
                parts = self.smallest[groups, :size], self.largest[groups, : max(size - count, 0)]
                shifted = np.hstack(parts) - self.centre[groups, None]
                shift[groups] = np.einsum("ij->i", shifted) / size
                shifted -= shift[groups, None]
                squares[groups] = np.einsum("ij,ij->i", shifted, shifted)
        return Moments.of(n, self.centre + shift, squares / (n - 1))

    def holding(self, model: Bounds, name: str, faults: Ints) -> Bounds:
        """These limits, which in a small group also hold those of the normal model `name`."""
        ranked = Bounds(self.centre, self.lower, self.upper)
        weight = np.where(faults == 0, self.small, 0.0)
        found = widened(ranked, "nonparametric+interpolation", model.lower, model.upper, weight)
        tailed = self.stretched | (weight > 0)
        return replace(
            found,
            missing={Note.TOO_FEW: self.few},
            flagged={Note.CONSTANT: tailed & (found.lower == found.upper)},
            chosen={"nonparametric+tail": tailed, f"{name}+tail": weight == 1, name: self.few},
        )


def whole_moments(data: Rows | CountedRows, *, shape: bool = False) -> Moments:
    rows, count = data if isinstance(data, Rows) else data.rows, len(data.n)
    return pool_rows(rows, rows.spread(np.arange(count)), count, shape=shape)


def with_faults(bounds: Bounds, faults: Ints) -> Bounds:
    """Without the groups whose moments cannot be used."""
    missing = {note: faults == note for note in (Note.INFINITE, Note.OUT_OF_RANGE)}
    missing |= {note: groups & (faults == 0) for note, groups in bounds.missing.items()}
    return replace(bounds, estimate=np.where(faults, np.nan, bounds.estimate), missing=missing)


def effective_size(data: CountedRows, batches: Batches) -> Floats:
    """How many independent values tell as much about the tails as these clustered ones.

    The correlation within clusters is the largest among the values, and their being in either tail.
    """
    rows, last = data.rows, np.maximum(data.n - 1, 0)[:, None]
    inward = (_CLUSTERED_TAIL * last).astype(np.int64)
    low, high = data.order_statistics(np.hstack([inward, last.astype(np.int64) - inward])).T
    tails = rows.x < rows.spread(low), rows.x > rows.spread(high)
    each = [batches, *(Batches.of(rows.beside({"x": tail * 1.0})) for tail in tails)]
    correlation = np.max([np.where(one.faults == 0, one.correlation, 0.0) for one in each], axis=0)
    return np.where(np.isnan(batches.size), np.nan, data.n / (1 + (batches.usual - 1) * correlation))
