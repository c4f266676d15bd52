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
from cisql.core.summaries._rows import CountedRows, Ranked, Rows

_SHORTEST_TAIL = 3  # values, whose mean excess shows a tail that is heavier than exponential
_OUTER = LONGEST_TAIL + 1  # values that are read from each end, which is all of a group up to twice as large
_CLUSTERED_TAIL = 0.1  # a tail that holds enough of a sample to show how its values bunch


def _mean_excess(outer: Floats, size: Floats) -> Floats:
    """Of the first `size` of each row's falling values, over the next one."""
    spacings = np.where(outer[:, :-1] > outer[:, 1:], outer[:, :-1] - outer[:, 1:], 0.0)
    ranks = np.arange(1, outer.shape[1])
    weights = ranks * np.clip(size[:, None] + 1 - ranks, 0, 1)
    return np.asarray(np.where(weights > 0, weights * spacings, 0.0).sum(axis=1) / size)


def _around(places: Floats) -> Ints:
    return np.column_stack([np.floor(places), np.ceil(places)]).astype(np.int64)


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
    outer: Floats  # the smallest values, rising, and then the largest, falling

    @classmethod
    def of(
        cls, data: Ranked, reach: Callable[[Floats], Floats], size: Floats | None = None, q: float = 0.5
    ) -> "Ends":
        """In one reading of the order statistics. `reach` is a rule from `_reach`."""
        size = data.n if size is None else size
        few, size = (data.n < 2) | np.isnan(size), np.fmax(size, 2)
        # Each independent value stands for a run of `step` values, and lies in the middle of it.
        last, step = np.maximum(data.n - 1, 0), np.maximum(data.n / size, 1)
        depth, stretch = reach(size).T
        place, centre = np.minimum((depth - 0.5) * step - 0.5, last), last * q
        # A group that needs no outer values asks for none but its limits, since each costs a selection.
        needed = (stretch > 0) | (size < 2 * _OUTER)
        ranks = np.arange(int(np.clip(data.n[needed].max(initial=0), 1, _OUTER)))
        outer = np.where(needed[:, None], (ranks + 0.5) * step[:, None] - 0.5, place[:, None]).astype(
            np.int64
        )
        end = last.astype(np.int64)[:, None]
        inward = np.minimum(np.hstack([_around(place), outer]), end)
        picked = data.order_statistics(np.hstack([_around(centre), inward, end - inward]))
        low, high = np.split(picked[:, 2:], 2, axis=1)

        def limit(values: Floats) -> Floats:
            tails = tail_size(size), np.minimum(tail_size(size), _SHORTEST_TAIL)
            scale = np.maximum(*(_mean_excess(values[:, 2:], each) for each in tails))
            start = interpolate(values[:, 0], values[:, 1], place % 1)
            return np.where(np.isnan(start), np.inf, start + np.where(stretch > 0, stretch * scale, 0.0))

        middle = interpolate(picked[:, 0], picked[:, 1], centre % 1)
        outermost = np.hstack([low[:, 2:], high[:, 2:]])
        return cls(data.n, size, middle, -limit(-low), limit(high), few, stretch > 0, outermost)

    @property
    def small(self) -> Floats:
        """From 1 for a group that has too few values to show its tails, to 0 for one that has enough."""
        return np.asarray(np.clip(2 - self.size / _OUTER, 0, 1))

    def moments(self) -> Moments:
        """Of the small groups of independent values, all of which are among the outer ones."""
        n, count = np.where(self.small > 0, self.n, 0), self.outer.shape[1] // 2
        places = np.arange(count)
        kept = np.hstack([places < n[:, None], places + count < n[:, None]])
        shifted = np.where(kept, self.outer - self.centre[:, None], 0.0)
        shift = shifted.sum(axis=1) / n
        squares = (np.where(kept, shifted - shift[:, None], 0.0) ** 2).sum(axis=1)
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
