"""The periods of a watch. Its arrays have a row for each series and a column for each of these."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cisql.core._types import Floats, Ints, Mask

LEAST_PERIODS = 5
_LEAST_SEASONAL_DF = 7  # two whole weeks


@dataclass(frozen=True)
class Calendar:
    """First the baseline's periods and then those to be judged, each in order. The last one is tonight."""

    names: Any  # an array of text
    time: Floats
    slot: Ints  # the place in a cycle, such as the weekday; -1 if it is not known
    slots: int  # how many the cycle has
    earlier: int  # how many periods are the baseline's

    @property
    def past(self) -> slice:
        return slice(0, self.earlier)

    @property
    def judged(self) -> slice:
        return slice(self.earlier, None)

    @property
    def is_past(self) -> Mask:
        return np.arange(len(self.time)) < self.earlier

    @property
    def leads_up(self) -> bool:
        """Whether all of the baseline comes before the periods that are judged."""
        return bool((self.time[self.past] < self.time[self.earlier]).all())

    def per_slot(self, values: Floats | Mask) -> Floats:
        """Each series' sum over the baseline's periods in each slot."""
        cells = np.arange(len(values))[:, None] * self.slots + self.slot[self.past]
        sums = np.bincount(cells.ravel(), values[:, self.past].ravel(), len(values) * self.slots)
        return np.asarray(sums, float).reshape(-1, self.slots)

    def is_seasonal(self, seen: Mask) -> Mask:
        """The series that have about two cycles, with every slot in which they are to be judged."""
        counts, slot = self.per_slot(seen), self.slot[self.judged]
        filled = np.count_nonzero(counts, axis=1)
        is_known = (slot >= 0) & ((counts[:, slot] > 0) | ~seen[:, self.judged])
        is_long = counts.sum(axis=1) - filled >= np.maximum(0.75 * filled, _LEAST_SEASONAL_DF)
        found: Mask = is_long & is_known.all(axis=1)
        return found

    def trailing(self, marked: Mask, seen: Mask) -> Ints:
        """The column after each series' last earlier period that is seen and not marked."""
        clear = seen & ~marked & self.is_past
        after: Ints = np.max(clear * np.arange(1, len(self.time) + 1), axis=1)
        return after


def mean_of(values: Floats) -> Floats:
    """Of each row, as a column. NaN for a row of nothing."""
    seen = ~np.isnan(values)
    mean: Floats = np.where(seen, values, 0).sum(axis=1, keepdims=True) / seen.sum(axis=1, keepdims=True)
    return mean
