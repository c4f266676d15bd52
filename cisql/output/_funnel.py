"""A funnel plot (Spiegelhalter 2005): each estimate against its size, between limits about a reference."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cisql.output._chart import Mark, Span

_BANDS = 14  # of sizes, each of which gives the limits one point

Place = Literal["above", "below", "near"]


@dataclass(frozen=True)
class Funnel:
    centre: float
    limits: list[tuple[float, Span]]  # at some sizes: beyond them, a typical interval leaves the centre out

    @classmethod
    def of(cls, marks: Sequence[Mark], reference: float | None) -> "Funnel | None":
        """Without a reference, the centre is the estimates' mean, by their sizes. None if none has bounds."""
        found = [
            (mark.at, mark.estimate, mark.pieces[0][0], mark.pieces[-1][1])
            for mark in marks
            if mark.pieces and mark.estimate is not None
        ]
        if not found:
            return None
        sizes, estimates, lower, upper = np.array(found).T
        centre = float(np.average(estimates, weights=sizes)) if reference is None else reference
        bands = np.floor(np.log(sizes / sizes.min()) / np.log(1.01 * sizes.max() / sizes.min()) * _BANDS)
        rows = np.array([sizes, centre - (upper - estimates), centre + (estimates - lower)])
        medians = (np.median(rows[:, bands == band], axis=1) for band in np.unique(bands))
        return cls(centre, [(size, (low, high)) for size, low, high in medians])

    def place(self, mark: Mark) -> Place:
        """By the mark's own interval."""
        if not mark.pieces or any(low <= self.centre <= high for low, high in mark.pieces):
            return "near"
        return "above" if (mark.estimate or 0) > self.centre else "below"
