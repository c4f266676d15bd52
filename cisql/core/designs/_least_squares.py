"""Weighted least squares on several columns, in all groups at once.

An estimate is a weighted sum of the response, so a row's pull on it is its weight there times its residual.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from cisql.core._errors import ArgumentError
from cisql.core._types import Floats, Ints, Mask
from cisql.core.designs._clusters import Clusters
from cisql.core.designs._lines import LEAST_LEFT
from cisql.core.summaries._rows import Rows, distinct

MOST_LEVELS = 50  # in a group, of all categories but the one with the most
_COLLINEAR = 1e-7  # the share of a column's spread that the others must leave, as in R's lm
_NOISE = 1e-14  # a spread below this share of the values' size is rounding


def numbered_levels(rows: Rows, codes: Floats) -> tuple[Ints, Ints]:
    """Each row's level, counted from 0 within its group, and how many each group has. NaN comes first."""
    layout, places = Rows(rows.offsets, {"factor": np.nan_to_num(codes + 1)}).cells(["factor"])
    return places - rows.spread(layout.offsets[:-1]), layout.sizes


def indicators(rows: Rows, categories: Sequence[Floats]) -> tuple[Ints | None, Iterator[Floats]]:
    """The levels of each group's widest category, and a column for each level of the others but the first."""
    if not categories:
        return None, iter(())
    levels, widths = map(np.array, zip(*(numbered_levels(rows, each) for each in categories), strict=True))
    order = np.argsort(-widths, axis=0, kind="stable")
    levels = np.take_along_axis(levels, np.repeat(order, rows.sizes, axis=1), axis=0)
    widths = np.take_along_axis(widths, order, axis=0)[1:]
    if (count := widths.sum(axis=0).max(initial=0)) > MOST_LEVELS:
        raise ArgumentError(
            f"One category may have any number of levels, and the others {MOST_LEVELS} together, but in a "
            f"group they have {count:,}. Pool the rare levels, or join two categories into one column."
        )
    others = zip(levels[1:], widths.max(axis=1, initial=0), strict=True)
    return levels[0], ((own == level) * 1.0 for own, width in others for level in range(1, width))


class LeastSquares:
    """A constant for each level of one category, and columns that are added by Gram and Schmidt's steps.

    `count` is each row's weight in the fit, or None for 1. A row without weight still gets a fitted value.
    """

    def __init__(self, rows: Rows, count: Floats | None, levels: Ints | None) -> None:
        self.rows, self.count, self.levels = rows, count, levels
        self.size = rows.n if count is None else rows.total(count)
        self.rank = np.ones(len(self.size))
        if levels is not None:
            widths = np.maximum(rows.largest(levels) + 1, 0).astype(np.int64)
            self._cells = levels + rows.spread(widths.cumsum() - widths)
            self.rank = np.maximum(widths, 1.0)
        self._level_sizes = self.in_level(np.ones(rows.offsets[-1]) if count is None else count)
        self.left = 1 - rows.columns.get("weights", 1.0) / self._level_sizes  # of each row, by its leverage
        self.columns: list[Floats] = []  # orthonormal, and 0 in a group where one added nothing
        self._steps: list[tuple[list[Floats], Floats, Floats]] = []

    def _weighted(self, values: Floats) -> Floats:
        return values if self.count is None else values * self.count

    def total(self, values: Floats) -> Floats:
        return self.rows.total(self._weighted(values))

    def length(self, values: Floats) -> Floats:
        return np.sqrt(self.total(values * values))

    def in_level(self, values: Floats) -> Floats:
        """For each row, the plain sum over those of its level."""
        if self.levels is None:
            return self.rows.spread(self.rows.total(values))
        return np.asarray(np.bincount(self._cells, values)[self._cells], float)

    def _centred(self, values: Floats) -> Floats:
        for _ in range(2):  # the second time takes off what a large offset left
            values = values - self.in_level(self._weighted(values)) / self._level_sizes
        return values

    def _swept(self, centred: Floats) -> list[Floats]:
        """Take the columns out of these values, in place, and give the coefficient of each."""
        coefficients = []
        for column in self.columns:
            coefficients.append(self.total(centred * column))
            centred -= self.rows.spread(coefficients[-1]) * column
        return coefficients

    def add(self, values: Floats, *, unless_alone: bool = False) -> Mask:
        """Gives the groups in which it counts: with `unless_alone`, not where one row would settle it."""
        rest, noise = self._centred(values), _NOISE * self.length(values)
        least = np.maximum(_COLLINEAR * self.length(rest), noise)
        coefficients, length = self._swept(rest), self.length(rest)
        kept = length > least
        squares = (rest * self.rows.spread(np.where(kept, 1 / length, 0.0))) ** 2
        if "weights" in self.rows.columns:
            squares *= self.rows.columns["weights"]
        if unless_alone:
            kept &= ~self.rows.any(self._weighted(1.0 * (self.left - squares < LEAST_LEFT)) > 0)
            squares *= self.rows.spread(kept)
        scale = np.where(kept, 1 / length, 0.0)
        self.left, self.rank = self.left - squares, self.rank + kept
        self.columns.append(rest * self.rows.spread(scale))
        self._steps.append((coefficients, scale, least))
        return np.asarray(kept)

    def fit(self, values: Floats) -> tuple[Floats, list[Floats]]:
        """The residuals, or 0 where rounding explains them, and the coefficient of each of `columns`."""
        residuals = self._centred(values)
        noise = _NOISE * np.maximum(100 * self.length(residuals), self.length(values))
        coefficients = self._swept(residuals)
        if (exact := self.length(residuals) <= noise).any():
            residuals[self._weighted(self.rows.spread(exact * 1.0)) > 0] = 0.0
        return residuals, coefficients

    def position(
        self, moves: Sequence[Floats | float], least: Floats | float = 0.0
    ) -> tuple[list[Floats], Mask]:
        """Where a move in each added column leads among `columns`, and whether the rows tell of that point.

        `least` is the length of the estimate's weights apart from those moves.
        """
        position: list[Floats] = []
        gaps = []
        for move, (coefficients, scale, slack) in zip(moves, self._steps, strict=True):
            gap = move - sum(c * each for c, each in zip(coefficients, position, strict=True))
            position.append(gap * scale)
            gaps.append((np.where(scale == 0, np.abs(gap), 0.0), slack))
        length = np.hypot(least, np.hypot.reduce(position, axis=0, initial=0.0))
        return position, np.all([gap <= 10 * slack * length for gap, slack in gaps], axis=0)

    def combined(self, position: Sequence[Floats], shares: Floats | None = None) -> Floats:
        """Each row's weight in the fitted value at a position, over levels that have these shares."""
        weights = np.zeros(self.rows.offsets[-1]) if shares is None else shares / self._level_sizes
        for at, column in zip(position, self.columns, strict=True):
            weights += self.rows.spread(at) * column
        return weights

    def by_unit(self, weights: Floats, clusters: Clusters) -> tuple[Floats, Floats]:
        """Each unit's squared weights, and the share of its pull's variance that the fit leaves in sight.

        To divide by that share takes the bias out of the sandwich, where errors are independent and alike.
        It is HC2 for rows, and CR2 for a mean.
        """
        weighted, count = self._weighted(weights), clusters.layout.offsets[-1]
        levels = 0 if self.levels is None else self.levels
        width = int(np.max(levels, initial=0)) + 1
        found, cells = distinct(clusters.places * width + levels)
        sums = np.bincount(cells, np.where(weighted == 0, 0.0, weighted / np.sqrt(self._level_sizes)))
        hidden = np.bincount(found // width, sums**2, count) / clusters.layout.columns.get("freq", 1.0) ** 2
        hidden += sum(clusters.total(weighted * column) ** 2 for column in self.columns)
        sizes = clusters.total(weighted * weights)
        is_idle = sizes <= _COLLINEAR**2 * clusters.layout.spread(self.total(weights**2))
        return sizes, np.where(is_idle, 1.0, 1 - hidden / sizes)


def leverage_df(layout: Rows, parts: Sequence[tuple[Floats, Floats]]) -> Floats:
    """Satterthwaite's degrees of freedom, nearly, from `by_unit` of some fits. Equal units get theirs."""
    freq, sizes = layout.columns.get("freq", 1.0), np.sum([own for own, _ in parts], axis=0)
    whole = layout.spread(layout.total(freq * sizes))
    squares = sizes / whole * sum(own / whole / left for own, left in parts)
    return np.asarray(np.fmax(1 / layout.total(freq * squares), 1))
