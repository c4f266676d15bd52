"""Order statistics of all the differences between two samples, without building them.

With one sample rising and the other falling, the differences form a matrix whose rows are in order. Each row
keeps a window of columns that may still hold the wanted one. A pivot, drawn from the windows to lie just
beyond it, cuts them all (after Monahan 1984). The draws decide only how fast that goes.
"""

import numpy as np

from cisql.core._types import Floats, Ints, Mask
from cisql.core.summaries._moments import ROUNDING
from cisql.core.summaries._rows import Rows, offsets_of, same_value

_BUILT = 1 << 14  # a group with no more pairs than this has them built and sorted
_CELLS = 1 << 20  # in one working array
_MOST_DRAWN = 1 << 16
_GOLDEN = (5**0.5 - 1) / 2


def _built(a: Rows, b: Rows, groups: Ints, ranks: Ints) -> Floats:
    found = np.empty(ranks.shape)
    for _, alike in same_value(a.sizes[groups] * (_BUILT + 1) + b.sizes[groups]):
        step = _CELLS // int(a.sizes[groups[alike[0]]] * b.sizes[groups[alike[0]]])
        for some in np.split(alike, range(step, len(alike), step)):
            pairs = (a.matrix(groups[some])[:, :, None] - b.matrix(groups[some])[:, None]).reshape(
                len(some), -1
            )
            pairs.sort(axis=1)
            found[some] = np.take_along_axis(pairs, ranks[some], axis=1)
    return found


def _first_beyond(x: Floats, y: Floats, low: Ints, high: Ints, pivot: Floats, passed: np.ufunc) -> Ints:
    """In each window, the first column whose difference has not `passed` the comparison with the pivot."""
    at, last = low.copy(), high - 1
    for power in reversed(range(int((high - low).max(initial=0)).bit_length())):
        probe = at + ((1 << power) - 1)
        inside = probe <= last
        inside &= passed(x - y.take(probe, mode="clip"), pivot)
        at += inside * (1 << power)
    return at


def _selected(a: Rows, b: Rows, ranks: Ints, drawn: int) -> Floats:
    """The difference of one rank, counted from 0, in each group. `a` rises and `b` falls."""
    found, y, waiting = np.empty(len(ranks)), b.x, np.arange(len(ranks))
    rows = a.beside({"low": a.spread(b.offsets[:-1]), "high": a.spread(b.offsets[1:])})
    steps = np.arange(drawn)
    shares = (steps + steps * _GOLDEN % 1) / drawn
    while len(waiting):
        x, low, high = (rows.columns[name] for name in ("x", "low", "high"))
        before = offsets_of(high - low)
        start, left = before[rows.offsets[:-1], None], np.diff(before[rows.offsets])
        done: Mask = left <= drawn
        places = np.where(done[:, None], steps, (shares * left[:, None]).astype(np.int64))
        places = start + np.minimum(places, left[:, None] - 1)
        row = np.searchsorted(before, places, "right") - 1
        sample = np.where(steps < left[:, None], x[row] - y[low[row] + places - before[row]], np.inf)
        sample.sort(axis=1)
        share = (ranks + 0.5) / left
        beyond = share * drawn + np.where(share < 0.5, 2, -2) * np.sqrt(share * (1 - share) * drawn)
        pivot = sample[np.arange(len(ranks)), np.where(done, ranks, beyond.astype(np.int64))]

        pivots = rows.spread(pivot)
        first = _first_beyond(x, y, low, high, pivots, np.less)
        tied, end = np.flatnonzero(x - y.take(first, mode="clip") == pivots), first.copy()
        end[tied] = _first_beyond(x[tied], y, first[tied], high[tied], pivots[tied], np.less_equal)
        under, up_to = (np.diff(offsets_of(each - low)[rows.offsets]) for each in (first, end))
        lower, higher = ranks < under, ranks >= up_to
        found[waiting] = pivot
        low, high = np.where(rows.spread(higher), end, low), np.where(rows.spread(lower), first, high)
        rows = rows.beside({"low": low, "high": high}).where(low < high)
        going = np.flatnonzero(lower | higher)
        rows = rows if len(going) == len(ranks) else rows.take(going)
        waiting, ranks = waiting[going], (ranks - higher * up_to)[going]
    return found


def _in_order(rows: Rows, groups: Ints, *, falling: bool) -> Rows:
    some = Rows(rows.offsets, {"x": rows.x}).take(groups)
    for _, alike in some.blocks():
        values = np.sort(some.matrix(alike), axis=1)
        some.x[some.offsets[alike, None] + np.arange(values.shape[1])] = values[:, :: -1 if falling else 1]
    return some


def ranked_differences(a: Rows, b: Rows, ranks: Ints) -> Floats:
    """Of each value of `a` less each of `b`, those at the group's row of `ranks`, counted from 0."""
    found = np.full(ranks.shape, np.nan)
    pairs = np.where((a.faults == 0) & (b.faults == 0), a.sizes * b.sizes, 0)
    small, large = np.flatnonzero((pairs > 0) & (pairs <= _BUILT)), np.flatnonzero(pairs > _BUILT)
    found[small] = _built(a, b, small, ranks[small])
    for power, alike in same_value(np.log2(a.sizes[large] + b.sizes[large]).astype(int)):
        step, drawn = max(_CELLS >> (power + 3), 1), min(max(1 << (power - 2), 128), _MOST_DRAWN)
        for groups in np.split(large[alike], range(step, len(alike), step)):
            rising, falling = _in_order(a, groups, falling=False), _in_order(b, groups, falling=True)
            for i, wanted in enumerate(ranks[groups].T):
                again = i > 0 and np.array_equal(wanted, ranks[groups, i - 1])
                found[groups, i] = (
                    found[groups, i - 1] if again else _selected(rising, falling, wanted, drawn)
                )
    return found


def placements(a: Rows, b: Rows, shifts: Floats) -> list[tuple[Rows, Floats]]:
    """Each level's rows, with the share of each one's differences below the shift. Ties count half."""
    groups = np.arange(len(shifts))
    a, b = _in_order(a, groups, falling=False), _in_order(b, groups, falling=True)
    slack = 4 * ROUNDING * np.maximum(a.largest(np.abs(a.x)), b.largest(np.abs(b.x)))
    low, high, count = a.spread(b.offsets[:-1]), a.spread(b.offsets[1:]), len(b.x) + 1
    under = _first_beyond(a.x, b.x, low, high, a.spread(shifts - slack), np.less)
    tied, up_to = a.x - b.x.take(under, mode="clip") <= a.spread(shifts + slack), under.copy()
    up_to[tied] = _first_beyond(
        a.x[tied], b.x, under[tied], high[tied], a.spread(shifts + slack)[tied], np.less_equal
    )
    starts, *ends = (np.bincount(each, minlength=count) for each in (low, under, up_to))
    columns = np.cumsum(2 * starts - ends[0] - ends[1])[:-1]
    return [(a, (under + up_to - 2 * low) / a.spread(2 * b.n)), (b, columns / b.spread(2 * a.n))]
