"""The lines of `covariate`, fitted to the rows.

Errors are HC2, or CR2 with clusters. A series or a survey takes the design's own errors of the linearized
estimates. With `per`, both sums are adjusted before they are divided.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from cisql.core._types import Floats, Ints, Mask
from cisql.core.comparisons._covariate_rows import CovariateRows
from cisql.core.comparisons._fit import NOISE, Fit, Line
from cisql.core.designs._clusters import Clusters
from cisql.core.designs._design import Design
from cisql.core.designs._lines import LEAST_LEFT, Leverage, lines_df
from cisql.core.designs._scores import Scores
from cisql.core.designs._units import Units
from cisql.core.summaries._moments import Sums, TwoSamples


def _times(values: Floats, count: Floats | None) -> Floats:
    return values if count is None else values * count


class RowLine(Line):
    """One level's fit. `u` is the covariate, centred and scaled so that its squares add up to 1."""

    def __init__(
        self,
        data: CovariateRows,
        level: int,
        centred: Floats,
        centre: Floats,
        clusters: Clusters | None,
        flat: Mask | bool,
    ) -> None:
        self.rows, self.count, self.n = data.levels[level], data.counts[level], data.sizes[level]
        self.clusters, self.trials, rows = clusters, data.trials, self.rows
        offset = self.total(centred) / self.n
        u = centred - rows.spread(offset)
        length = np.sqrt(self.total(u * u))
        self.sloped = (length > NOISE * np.sqrt(self.n) * (np.abs(centre) + np.abs(offset))) & ~np.asarray(
            flat
        )
        u *= rows.spread(np.where(self.sloped, 1 / length, 0.0))
        self.u = u
        if (alone := self.sloped & self._rests_on_one_unit()).any():
            self.sloped &= ~alone
            u[rows.spread(alone)] = 0.0
        scale = np.where(self.sloped, 1 / length, 0.0)
        self.at = -offset * scale

        self.x = data.means(level, "sum0")
        self.plain, slope, residuals = self._fit(self.x)
        self.estimate = self.plain + slope * self.at
        size = np.abs(self.plain) + np.abs(slope) * (1 / np.sqrt(self.n) + np.abs(centre) * scale)
        self.per = data.means(level, "sum1") if "per" in data.totals.columns else None
        if self.per is not None:
            mean, other, rest = self._fit(self.per)
            per = mean + other * self.at
            per[~(per * mean > 0)] = np.nan
            self.estimate = self.estimate / per
            residuals = (residuals - rows.spread(self.estimate) * rest) / rows.spread(per)
            slope, size = (slope - self.estimate * other) / per, size / np.abs(per)
        self.slope = slope * scale
        if (exact := np.sqrt(self.total(residuals**2) / self.n) <= NOISE * size).any():
            residuals[rows.spread(exact)] = 0.0
        self.residuals = residuals

    def total(self, values: Floats) -> Floats:
        return self.rows.total(_times(values, self.count))

    def _fit(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        mean = self.total(values) / self.n
        residuals = values - self.rows.spread(mean)
        slope = self.total(residuals * self.u)
        residuals -= self.rows.spread(slope) * self.u
        return mean, slope, residuals

    def _rests_on_one_unit(self) -> Mask:
        """A slope that one unit settles would hide that unit's error."""
        if self.clusters:
            return self.leverage(self.clusters).singular
        return np.asarray(1 - 1 / self.n - self.rows.largest(_occurring(self.u**2, self.count)) < LEAST_LEFT)

    def sizes(self, clusters: Clusters, factor: Floats | None = None) -> Floats:
        """Of each unit: its observations' weights, each times a factor."""
        return clusters.total(
            _times(np.ones(len(self.rows.columns["sum0"])) if factor is None else factor, self.count)
        )

    def leverage(self, clusters: Clusters) -> Leverage:
        n, weighted = clusters.layout.spread(self.n), _times(self.u, self.count)
        return Leverage(
            clusters.layout,
            self.sizes(clusters) / n,
            clusters.total(weighted) / np.sqrt(n),
            clusters.total(weighted * self.u),
        )

    @cached_property
    def pulls(self) -> Floats:
        """On the estimate, of each observation, times their number. They add up to 0."""
        return np.asarray(self.residuals * (1 + self.rows.spread(self.n * self.at) * self.u))

    def shape(self) -> tuple[Floats, Floats]:
        scaled = self.pulls / self.rows.spread(np.sqrt(self.total(self.pulls**2) / self.n))
        squares = scaled * scaled
        return self.total(squares * scaled) / self.n, self.total(squares * squares) / self.n

    def counts(self, variance: Floats, faults: Ints) -> Sums:
        """Trials come as the sums of `with_dispersion`."""
        outcomes = super().counts(variance, faults)
        if not self.trials:
            return outcomes
        p, size = np.clip(self.estimate, 0, 1), outcomes.n
        rows, freq = self.rows, self.rows.columns.get("freq", 1.0)
        s = rows.columns["sum1"] * rows.spread(size / self.n)
        x = s * (rows.spread(p) + self.pulls)
        products = x * x, x * s, s * s, x * x * x, x * x * s, x * s * s, s * s * s
        sums = (rows.total(freq * each) for each in products)
        return Sums(rows.total(freq * np.ones(len(s))), (p * size, size, *sums), faults)

    def hc2(self) -> Floats:
        """The variance of the estimate. A count of successes stands for its rows of 0 and 1."""
        share = self.rows.spread(1 / self.n)
        squares = self.residuals**2 + self.x * (1 - self.x) if self.trials else self.residuals**2
        squares *= (share + self.rows.spread(self.at) * self.u) ** 2
        return self.total(_occurring(squares / (1 - share - self.u**2), self.count))

    def cr2(self, clusters: Clusters) -> tuple[Leverage, tuple[Floats, Floats], Floats]:
        """The leverage, weights and scores of the clusters."""
        leverage, weighted = self.leverage(clusters), _times(self.residuals, self.count)
        first, second = leverage.weights(1 / np.sqrt(self.n), self.at)
        level = clusters.total(weighted) / clusters.layout.spread(np.sqrt(self.n))
        return leverage, (first, second), first * level + second * clusters.total(weighted * self.u)

    def scores(self, clusters: Clusters) -> Floats:
        return self.cr2(clusters)[2]


def _occurring(values: Floats, count: Floats | None) -> Floats:
    """0 for a row without trials."""
    return values if count is None else np.where(count > 0, values, 0.0)


class Adjusted(Fit):
    lines: Sequence[RowLine]

    def __init__(self, data: CovariateRows, flat: Mask | bool = False, *, auto: bool = False) -> None:
        self.data, self.n, self.faults, self.binary, self.auto = data, data.n, data.faults, data.binary, auto
        self.clusters = [] if data.design == Design() else Clusters.of(data.design, data.levels)
        self._fit_lines(flat)
        self.is_linearized = data.design not in (Design(), Design(("cluster",)))
        if self.is_linearized:
            errors, r = self._scores.pair()
            self.variances, self.covariance = [each**2 for each in errors], r * errors[0] * errors[1]
            few = ~(self._df(np.ones(len(r))) >= 1)
        elif self.clusters:
            layout = self.clusters[0].layout
            pairs = list(zip(self.lines, self.clusters, strict=True))
            first, second = (line.scores(own) for line, own in pairs)
            self.variances = layout.total(first**2), layout.total(second**2)
            self.covariance = layout.total(first * second)
            few = np.minimum(*(layout.total(line.sizes(own) > 0) for line, own in pairs)) < 2
        else:
            self.variances, self.covariance = [line.hc2() for line in self.lines], np.zeros(len(self.n))
            few = np.minimum(*data.sizes) < 2
        self.few = few | np.isnan(self.estimates[0] + self.estimates[1])

    def _fit_lines(self, flat: Mask | bool) -> None:
        self.centred, centre = self._centred()
        self.lines = [
            RowLine(self.data, i, self.centred[i], centre, self.clusters[i] if self.clusters else None, flat)
            for i in (0, 1)
        ]

    def flattened(self, groups: Mask) -> Fit:
        return Adjusted(self.data, groups, auto=self.auto)

    def _centred(self) -> tuple[list[Floats], Floats]:
        total, known = np.zeros((2, len(self.n)))
        centred = []
        for rows, count, size in zip(self.data.levels, self.data.counts, self.data.sizes, strict=True):
            values = rows.columns["covariate"]
            if (absent := np.isnan(values)).any():
                values, size = np.where(absent, 0.0, values), rows.total(_times(~absent, count))
            total += rows.total(_times(values, count))
            known += size
            centred.append(absent)
        centre = total / np.where(known > 0, known, 1)
        for i, (rows, absent) in enumerate(zip(self.data.levels, centred, strict=True)):
            centred[i] = rows.columns["covariate"] - rows.spread(centre)
            centred[i][absent] = 0.0
        return centred, centre

    @cached_property
    def centre_variance(self) -> Floats:
        return self.variance_of_mean(self.centred)

    def variance_of_mean(self, centred: Sequence[Floats]) -> Floats:
        """Over both levels, of a value for each of their entries."""
        if not self.clusters:
            squares = sum(line.total(each**2) for line, each in zip(self.lines, centred, strict=True))
            return np.asarray(squares / self.n**2)
        parts = zip(self.clusters, centred, self.data.counts, strict=True)
        totals = sum(own.total(_times(values, count)) for own, values, count in parts)
        layout, whole = self.clusters[0].layout, self.lines[0].n + self.lines[1].n
        if not self.is_linearized:
            return np.asarray(layout.total(np.square(totals)) / whole**2)
        sizes = sum(line.sizes(own) for line, own in zip(self.lines, self.clusters, strict=True))
        units = replace(self._units, totals=np.array([totals]), sizes=np.array([sizes]))
        return units.scores.error() ** 2

    @cached_property
    def _units(self) -> Units:
        """A part for each level, on which each unit pulls as it does on the level's adjusted estimate."""
        pairs = list(zip(self.lines, self.clusters, strict=True))
        sizes = np.array([line.sizes(own, line.per) for line, own in pairs])
        units = Units(
            self.clusters[0].layout, sizes, sizes, self.n, self.faults, survey=self.data.design.survey
        )
        pulls = np.array([own.total(_times(line.pulls, line.count)) for line, own in pairs])
        pulls *= units.spread(units.whole_sizes / np.array([line.n for line in self.lines]))
        units = replace(units, totals=sizes * units.spread(np.array(self.estimates)) + pulls)
        if not self.data.design.weighted:
            return units
        return units.with_kish([line.sizes(own, line.rows.columns["weights"]) for line, own in pairs])

    @property
    def _scores(self) -> Scores:
        return self._units.scores

    def _samples(self, variances: Sequence[Floats], *, outcomes: bool) -> "TwoSamples[Any] | Units":
        if not self.clusters:
            return super()._samples(variances, outcomes=outcomes)
        units, shown = self._units, self._scores.errors()
        if self.is_linearized:
            variances = [own * self._shrinkage(i) for i, own in enumerate(variances)]
        is_scaled = np.array([line.sloped for line in self.lines]) & (shown > 0)
        scale = units.spread(np.where(is_scaled, np.sqrt(variances) / shown, 1.0))
        fitted = units.sizes * units.spread(np.array(self.estimates))
        return replace(units, totals=fitted + scale * (units.totals - fitted))

    def _shrinkage(self, level: int) -> Floats:
        """CR2 over the plain sandwich: by how much a line's residuals fall short of the errors."""
        line, own, units = self.lines[level], self.clusters[level], self._units
        pulls = own.total(_times(line.pulls, line.count)) / own.layout.spread(line.n)
        return np.asarray(np.fmax(units.sum(line.scores(own) ** 2) / units.sum(pulls**2), 1))

    def _df(self, weight: Floats) -> Floats:
        if self.is_linearized:  # in a survey each slope costs one, as in R's svyglm
            slopes = sum(line.sloped * self.data.design.survey for line in self.lines)
            return np.asarray(self._scores.df((1.0, -weight)) - np.asarray(slopes, float))
        if not self.clusters:
            return super()._df(weight)
        (a, first, _), (b, second, _) = map(RowLine.cr2, self.lines, self.clusters)
        factor = a.layout.spread(weight)
        return lines_df([(a, first), (b, (second[0] * factor, second[1] * factor))])
