"""Percentiles of a statistic's resampled values, for many groups at once: one group to a row."""

from abc import ABC, abstractmethod

import numpy as np

from cisql.core._types import Floats, Ints, Mask
from cisql.core.one_sample._ranks import interpolate

ROUNDING = 32 * np.finfo(float).eps
_PILOT = 256  # resamples that are sorted to see roughly where a percentile lies


class Replicates(ABC):
    def __init__(self, values: Floats, count: int, sketch: Floats) -> None:
        """`sketch` holds some of each row's values, in order."""
        self.values, self.count, self.sketch = values, count, sketch
        self.undefined: Mask = np.isnan(values.max(axis=1))

    @abstractmethod
    def _ranked(self, ranks: Ints) -> Floats:
        """The values at each row's two neighbouring ranks, which count from 0."""

    @abstractmethod
    def _tally(self, chosen: Mask) -> Ints:
        """How many resamples the chosen values of each row stand for."""

    def percentile(self, p: Floats | float) -> Floats:
        """The value of rank (count + 1) * p, counting from 1, or the extreme where there is no such rank."""
        rank = np.clip(np.broadcast_to((self.count + 1) * p, len(self.values)), 1, self.count) - 1
        rank = np.where(np.abs(rank - rank.round()) < 1e-9, rank.round(), rank)
        low, high = self._ranked(np.column_stack([np.floor(rank), np.ceil(rank)]).astype(np.intp)).T
        return np.where(self.undefined, np.nan, interpolate(low, high, rank % 1))

    def share_below(self, limit: Floats) -> Floats:
        """Values that differ from the limit only by rounding count as half."""
        quarter = self.sketch.shape[1] // 4
        spread = np.nan_to_num(self.sketch[:, -1 - quarter] - self.sketch[:, quarter], posinf=0)
        slack = 1e-9 * spread + ROUNDING * np.abs(limit)
        below = self._tally(self.values < (limit - slack)[:, None])
        return np.asarray((below + self._tally(self.values <= (limit + slack)[:, None])) / (2 * self.count))


class _Weighted(Replicates):
    def __init__(self, values: Floats, weights: Ints) -> None:
        order = values.argsort(axis=1)
        self.weights, self.ends = weights, weights[order].cumsum(axis=1)
        self.ordered = np.take_along_axis(values, order, axis=1)
        count = int(weights.sum())
        quartiles = np.broadcast_to([count // 4, 3 * count // 4], (len(values), 2))
        super().__init__(values, count, self._ranked(quartiles))

    def _ranked(self, ranks: Ints) -> Floats:
        return np.take_along_axis(self.ordered, (self.ends[:, None] <= ranks[:, :, None]).sum(axis=2), axis=1)

    def _tally(self, chosen: Mask) -> Ints:
        return np.asarray((chosen * self.weights).sum(axis=1))


class _Plain(Replicates):
    """Sorting every resample would cost more than drawing it, so only those near a rank are sorted."""

    def __init__(self, values: Floats) -> None:
        super().__init__(values, values.shape[1], np.sort(values[:, :_PILOT], axis=1))

    def _ranked(self, ranks: Ints) -> Floats:
        values, rows = self.values, np.arange(len(ranks))
        if self.count <= _PILOT:
            return np.take_along_axis(self.sketch, ranks, axis=1)
        p = (ranks[:, 0] + 1) / (self.count + 1)
        reach = 2.5 * np.sqrt(_PILOT * p * (1 - p)) + 1
        fence = np.pad(self.sketch, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
        low, high = (
            fence[rows, np.clip(np.rint(_PILOT * p + step), 0, _PILOT + 1).astype(np.intp), None]
            for step in (-reach, reach + 1)
        )
        below = values < low
        near = np.flatnonzero((values <= high) & ~below)
        sizes = np.diff(np.searchsorted(near, np.arange(len(rows) + 1) * self.count))
        window = np.full((len(rows), max(sizes.max(), 1)), np.inf)
        window[np.arange(window.shape[1]) < sizes[:, None]] = values.take(near)
        window.sort(axis=1)
        inside = ranks - self._tally(below)[:, None]
        found = np.take_along_axis(window, inside.clip(0, window.shape[1] - 1), axis=1)
        missed = (inside[:, 0] < 0) | (inside[:, 1] >= sizes)
        found[missed] = np.take_along_axis(np.sort(values[missed], axis=1), ranks[missed], axis=1)
        return found

    def _tally(self, chosen: Mask) -> Ints:
        return np.asarray(np.bitwise_count(np.packbits(chosen, axis=1)).sum(axis=1, dtype=np.intp))


def replicates(values: Floats, weights: Ints | None) -> Replicates:
    """`weights` says how many resamples each column stands for, if not one."""
    return _Plain(values) if weights is None else _Weighted(values, weights)
