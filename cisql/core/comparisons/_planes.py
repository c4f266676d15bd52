"""The fit of `covariate` to several columns or a category: for each level, a plane in place of a line."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from cisql.core._types import Floats, Ints, Mask
from cisql.core.comparisons._adjusted import Adjusted, RowLine
from cisql.core.comparisons._covariate_rows import CovariateRows
from cisql.core.comparisons._fit import Fit
from cisql.core.designs._clusters import Clusters
from cisql.core.designs._design import Design
from cisql.core.designs._least_squares import LeastSquares, indicators, leverage_df, numbered_levels
from cisql.core.designs._lines import LEAST_LEFT
from cisql.core.designs._units import Units
from cisql.core.summaries._members import CATEGORIES, members_in
from cisql.core.summaries._moments import TwoSamples
from cisql.core.summaries._rows import Rows, distinct

_MOST_POOLED = 0.1  # of a group's weight, which may be in pooled categories without a note


class _Both:
    """The rows of both levels in one list, with covariates that are ready to be fitted."""

    def __init__(self, data: CovariateRows, clusters: Sequence[Clusters], flat: Mask) -> None:
        self.data, roles = data, members_in(data.levels[0].columns)
        owners = [rows.spread(np.arange(len(flat))) for rows in data.levels]
        entries = np.arange(sum(map(len, owners)))
        rows = Rows.grouped(np.concatenate(owners), len(flat), {"entry": entries})
        self.order = rows.columns["entry"]
        self.inside = [self.order < len(owners[0]), self.order >= len(owners[0])]
        weights = {"weights": self.column("weights")} if data.design.weighted else {}
        self.rows = Rows(rows.offsets, weights)
        counts = [np.ones(len(own)) if c is None else c for own, c in zip(owners, data.counts, strict=True)]
        self.count = self.joined(counts)
        self.size = self.rows.total(self.count)
        places = self.joined([own.places for own in clusters]) if clusters else None
        self.clusters = None if places is None else replace(clusters[0], places=places)

        is_used, self.pooled = self.rows.spread(~flat), np.zeros(len(flat))
        self.numbers = [
            self._centred(self.column(role)) * is_used for role in roles if role not in CATEGORIES
        ]
        self.categories = [self._pooled(self.column(role)) * is_used for role in roles if role in CATEGORIES]

    def joined(self, parts: Sequence[Floats]) -> Floats:
        return np.concatenate(parts)[self.order]

    def column(self, name: str) -> Floats:
        return self.joined([rows.columns[name] for rows in self.data.levels])

    def mean(self, values: Floats) -> Floats:
        return np.asarray(self.rows.total(values * self.count) / self.size)

    def _centred(self, values: Floats) -> Floats:
        """With the mean in each gap."""
        absent = np.isnan(values)
        centre = self.mean(np.where(absent, 0.0, values)) / self.mean(~absent * 1.0)
        return np.where(absent, self.rows.spread(np.nan_to_num(centre)), values)

    def _fewest(self, cells: Ints) -> Floats:
        """For each row, how many units its category has in the level that has fewer."""
        size, found = cells.max(initial=0) + 1, []
        for inside in self.inside:
            chosen = inside & (self.count > 0)
            if self.clusters is None:
                found.append(np.bincount(cells[chosen], self.count[chosen], size))
            else:
                units, own = np.divmod(distinct(self.clusters.places[chosen] * size + cells[chosen])[0], size)
                freq = self.clusters.layout.columns.get("freq")
                found.append(np.bincount(own, None if freq is None else freq[units], size))
        return np.asarray(np.minimum(*found)[cells])

    def _cells(self, codes: Floats) -> Ints:
        levels, widths = numbered_levels(self.rows, codes)
        return np.asarray(levels + self.rows.spread(widths.cumsum() - widths))

    def _pooled(self, codes: Floats) -> Floats:
        """Categories without two units in each level become one, or if that has none, join the largest."""
        rows, codes = self.rows, np.nan_to_num(codes + 2, nan=1)
        cells = self._cells(codes)
        is_rare = self._fewest(cells) < 2
        if not is_rare.any():
            return np.asarray(codes)
        self.pooled = np.fmax(self.pooled, self.mean(is_rare * 1.0))
        codes[is_rare] = 0
        sizes = np.where(is_rare, 0.0, np.bincount(cells, self.count)[cells])
        largest = rows.smallest(
            np.where(sizes >= rows.spread(rows.largest(sizes)) * (1 - 1e-9), codes, np.inf)
        )
        return np.where(
            self._fewest(self._cells(codes)) < 2, np.nan_to_num(rows.spread(largest), posinf=0), codes
        )


class _Plane(RowLine):
    """It is fitted to all the rows, with no weight on the other level's, so that it has a value at each."""

    def __init__(self, both: _Both, level: int) -> None:
        data, inside = both.data, both.inside[level]
        self.rows, self.count, self.n = data.levels[level], data.counts[level], data.sizes[level]
        self.trials, self.x = data.trials, data.means(level, "sum0")
        self.per = data.means(level, "sum1") if "per" in data.totals.columns else None
        self.plain = self.total(self.x) / self.n

        levels, others = indicators(both.rows, both.categories)
        fit = LeastSquares(both.rows, both.count * inside, levels)
        for column in others:
            fit.add(column, unless_alone=True)
        kept = [fit.add(column, unless_alone=True) for column in both.numbers]
        self.redundant = ~np.all([np.ones(len(self.n), bool), *kept], axis=0)
        self.rank, self.sloped = fit.rank, fit.rank > 1
        shares = fit.in_level(both.count) / both.rows.spread(both.size)
        weights = fit.combined([*map(both.mean, fit.columns)], shares)

        def fitted(own: Floats) -> tuple[Floats, Floats, Floats]:
            """The mean fitted value, each row's less that, and the residuals."""
            values = both.rows.spread(self.total(own) / self.n)
            values[inside] = own
            residuals = fit.fit(values)[0]
            mean = np.where(self.sloped, both.mean(values - residuals), self.total(own) / self.n)
            return (
                mean,
                (values - residuals - both.rows.spread(mean)) * both.rows.spread(self.sloped),
                residuals,
            )

        self.estimate, self.heights, residuals = fitted(self.x)
        if self.per is not None:
            per, heights, rest = fitted(self.per)
            per[~(per * self.total(self.per) > 0)] = np.nan
            self.estimate = self.estimate / per
            ratio, scale = both.rows.spread(self.estimate), both.rows.spread(per)
            self.heights, residuals = (
                (self.heights - ratio * heights) / scale,
                (residuals - ratio * rest) / scale,
            )
        self.residuals, self.weights, self.left = residuals[inside], weights[inside], fit.left[inside]
        if both.clusters:
            self.units = fit.by_unit(weights, both.clusters)

    @cached_property
    def pulls(self) -> Floats:
        return np.asarray(self.residuals * self.weights * self.rows.spread(self.n))

    def hc2(self) -> Floats:
        squares = self.residuals**2 + self.x * (1 - self.x) if self.trials else self.residuals**2
        return self.total(np.where(self.left > LEAST_LEFT, squares * self.weights**2 / self.left, 0.0))

    def scores(self, clusters: Clusters) -> Floats:
        return np.asarray(self.sizes(clusters, self.residuals * self.weights) / np.sqrt(self.units[1]))


class Planes(Adjusted):
    lines: Sequence[_Plane]

    def _fit_lines(self, flat: Mask | bool) -> None:
        flat = np.zeros(len(self.n), bool) | flat
        self.both = _Both(self.data, self.clusters, flat)
        self.lines = [_Plane(self.both, level) for level in (0, 1)]
        self.redundant = self.lines[0].redundant | self.lines[1].redundant | (self.both.pooled > _MOST_POOLED)
        if self.clusters:  # a fit that one unit settles would hide that unit's error
            left = np.minimum(*(line.units[1] for line in self.lines))
            if (alone := self.clusters[0].layout.any(left < LEAST_LEFT) & ~self.unadjusted).any():
                self._fit_lines(flat | alone)

    def drift(self, first: Floats | float, second: Floats | float) -> Floats:
        both = self.both
        factors = (both.rows.spread(np.broadcast_to(each, self.n.shape)) for each in (first, second))
        values = sum(factor * line.heights for factor, line in zip(factors, self.lines, strict=True))
        return self.variance_of_mean([np.asarray(values)[inside] for inside in both.inside])

    def samples(self, *, ratio: bool, outcomes: bool) -> "TwoSamples[Any] | Units":
        """An effect that differs between categories makes even a difference depend on their mix."""
        if ratio:
            return super().samples(ratio=ratio, outcomes=outcomes)
        return self._samples(
            [self.variances[0] + self.drift(1.0, -1.0), self.variances[1]], outcomes=outcomes
        )

    def flattened(self, groups: Mask) -> Fit:
        return Planes(self.data, groups, auto=self.auto)

    def _df(self, weight: Floats) -> Floats:
        if self.is_linearized:
            return super()._df(weight)
        if self.data.design == Design():
            return np.where(
                self.unadjusted, super()._df(weight), self.n - self.lines[0].rank - self.lines[1].rank
            )
        layout, (first, (sizes, left)) = self.clusters[0].layout, (line.units for line in self.lines)
        return leverage_df(layout, [first, (sizes * layout.spread(weight**2), left)])
