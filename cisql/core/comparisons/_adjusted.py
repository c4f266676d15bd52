"""The fit behind `covariate`: a line for each level, read at the covariate's mean over both (Lin 2013).

A missing covariate counts as that mean, so its row is kept and adjusts nothing. Errors are HC2, or CR2 with
clusters. With `per`, both sums are adjusted before they are divided.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cisql.core._types import Floats, Ints, Mask
from cisql.core.comparisons._covariate_rows import CovariateRows
from cisql.core.designs._lines import LEAST_LEFT, Leverage, lines_df
from cisql.core.designs._units import Units
from cisql.core.summaries._moments import Moments, Sums, TwoSamples
from cisql.core.summaries._rows import Rows, distinct, offsets_of

NOISE = 1e-14  # a spread below this share of the values' size is rounding


def _times(values: Floats, count: Floats | None) -> Floats:
    return values if count is None else values * count


@dataclass(frozen=True)
class _Clusters:
    """The clusters of both levels in one list, and the place there of each of a level's entries."""

    layout: Rows
    places: Ints

    @classmethod
    def of(cls, data: CovariateRows) -> list["_Clusters"]:
        width = int(max(rows.columns["cluster"].max(initial=0) for rows in data.levels)) + 1
        starts = np.arange(len(data.n)) * width
        keys = [rows.spread(starts) + rows.columns["cluster"].astype(np.int64) for rows in data.levels]
        found, places = distinct(np.concatenate(keys))
        layout = Rows(offsets_of(np.bincount(found // width, minlength=len(starts))), {})
        return [cls(layout, each) for each in np.split(places, [len(keys[0])])]

    def total(self, values: Floats) -> Floats:
        return np.bincount(self.places, values, self.layout.offsets[-1]).astype(float)


class _Line:
    """One level's fit. `u` is the covariate, centred and scaled so that its squares add up to 1."""

    def __init__(
        self,
        data: CovariateRows,
        level: int,
        centred: Floats,
        centre: Floats,
        clusters: _Clusters | None,
        flat: Mask | bool,
    ) -> None:
        self.rows, self.count, self.n = data.levels[level], data.counts[level], data.sizes[level]
        self.clusters, rows = clusters, self.rows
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

    def leverage(self, clusters: _Clusters) -> Leverage:
        n, weighted = clusters.layout.spread(self.n), _times(self.u, self.count)
        sizes = clusters.total(_times(np.ones(len(self.u)), self.count))
        return Leverage(
            clusters.layout,
            sizes / n,
            clusters.total(weighted) / np.sqrt(n),
            clusters.total(weighted * self.u),
        )

    @cached_property
    def pulls(self) -> Floats:
        """On the estimate, of each observation, times their number. They add up to 0."""
        return np.asarray(self.residuals * (1 + self.rows.spread(self.n * self.at) * self.u))

    def moments(self, variance: Floats, faults: Ints) -> Moments:
        """A sample with the estimate as its mean, this variance of that mean, and the shape of the pulls."""
        scaled = self.pulls / self.rows.spread(np.sqrt(self.total(self.pulls**2) / self.n))
        squares, unit = scaled * scaled, np.sqrt(variance * (self.n - 1))
        third, fourth = (self.total(squares * each) / self.n for each in (scaled, squares))
        return Moments(self.n, self.estimate, variance * self.n, faults, third * unit**3, fourth * unit**4)

    def counts(self, variance: Floats, faults: Ints, *, trials: bool) -> Sums:
        """As many outcomes as would have this variance. Trials come as the sums of `with_dispersion`."""
        p = np.clip(self.estimate, 0, 1)
        # However well the covariate has foretold the outcomes, two more might have gone the other way.
        variance = np.maximum(variance, np.minimum(variance + 2 / self.n**2, p * (1 - p) / (self.n - 1)))
        size = np.where(self.sloped, p * (1 - p) / variance + 1, self.n)
        if not trials:
            return Sums(size, (p * size,), faults)
        rows, freq = self.rows, self.rows.columns.get("freq", 1.0)
        s = rows.columns["sum1"] * rows.spread(size / self.n)
        x = s * (rows.spread(p) + self.pulls)
        products = x * x, x * s, s * s, x * x * x, x * x * s, x * s * s, s * s * s
        sums = (rows.total(freq * each) for each in products)
        return Sums(rows.total(freq * np.ones(len(s))), (p * size, size, *sums), faults)

    def hc2(self, *, trials: bool) -> Floats:
        """The variance of the estimate. A count of successes stands for its rows of 0 and 1."""
        share = self.rows.spread(1 / self.n)
        squares = self.residuals**2 + self.x * (1 - self.x) if trials else self.residuals**2
        squares *= (share + self.rows.spread(self.at) * self.u) ** 2
        return self.total(_occurring(squares / (1 - share - self.u**2), self.count))

    def cr2(self, clusters: _Clusters) -> tuple[Leverage, tuple[Floats, Floats], Floats]:
        """The leverage, weights and scores of the clusters."""
        leverage, weighted = self.leverage(clusters), _times(self.residuals, self.count)
        first, second = leverage.weights(1 / np.sqrt(self.n), self.at)
        level = clusters.total(weighted) / clusters.layout.spread(np.sqrt(self.n))
        return leverage, (first, second), first * level + second * clusters.total(weighted * self.u)


def _occurring(values: Floats, count: Floats | None) -> Floats:
    """0 for a row without trials."""
    return values if count is None else np.where(count > 0, values, 0.0)


class Adjusted:
    """The two levels' adjusted estimates, and their errors. Groups in `flat` get no slopes."""

    def __init__(self, data: CovariateRows, flat: Mask | bool = False, *, auto: bool = False) -> None:
        self.data, self.n, self.faults = data, data.n, data.faults
        self.auto = auto  # whether the call leaves the method to the default
        self.clusters = _Clusters.of(data) if "cluster" in data.levels[0].columns else None
        self.centred, centre = self._centred()
        self.lines = [
            _Line(data, i, self.centred[i], centre, self.clusters[i] if self.clusters else None, flat)
            for i in (0, 1)
        ]
        self.estimates = self.lines[0].estimate, self.lines[1].estimate
        self.unadjusted = ~(self.lines[0].sloped | self.lines[1].sloped)
        if self.clusters:
            layout = self.clusters[0].layout
            self.parts = [line.cr2(own) for line, own in zip(self.lines, self.clusters, strict=True)]
            first, second = (scores for _, _, scores in self.parts)
            self.variances = layout.total(first**2), layout.total(second**2)
            self.covariance = layout.total(first * second)
            counts = [layout.total(leverage.constant > 0) for leverage, _, _ in self.parts]
        else:
            self.variances = self.lines[0].hc2(trials=data.trials), self.lines[1].hc2(trials=data.trials)
            self.covariance, counts = np.zeros(len(self.n)), data.sizes
        self.few = (np.minimum(*counts) < 2) | np.isnan(self.estimates[0] + self.estimates[1])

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
        centre = total / np.maximum(known, 1)
        for i, (rows, absent) in enumerate(zip(self.data.levels, centred, strict=True)):
            centred[i] = rows.columns["covariate"] - rows.spread(centre)
            centred[i][absent] = 0.0
        return centred, centre

    @cached_property
    def centre_variance(self) -> Floats:
        """Of the covariate's mean, at which both lines are read."""
        if not self.clusters:
            squares = sum(line.total(each**2) for line, each in zip(self.lines, self.centred, strict=True))
            return np.asarray(squares / self.n**2)
        parts = zip(self.clusters, self.centred, self.data.counts, strict=True)
        totals = sum(own.total(_times(values, count)) for own, values, count in parts)
        return np.asarray(self.clusters[0].layout.total(np.square(totals)) / self.n**2)

    def samples(self, *, ratio: bool, outcomes: bool) -> "TwoSamples[Any] | Units":
        """Plain samples with the adjusted estimates and errors. Without slopes, they are the data's own."""
        variances, (first, second) = list(self.variances), self.lines
        if ratio:
            drift = first.slope - first.estimate / second.estimate * second.slope
            variances[0] = variances[0] + np.where(np.isfinite(drift), drift**2 * self.centre_variance, 0.0)
        if self.clusters:
            return self._units(self.clusters, variances)
        pairs = zip(self.lines, variances, strict=True)
        if outcomes:
            return TwoSamples(
                *(line.counts(own, self.faults, trials=self.data.trials) for line, own in pairs)
            )
        return TwoSamples(*(line.moments(own, self.faults) for line, own in pairs))

    def _units(self, clusters: list[_Clusters], variances: list[Floats]) -> Units:
        layout, totals, sizes = clusters[0].layout, [], []
        for line, own, variance in zip(self.lines, clusters, variances, strict=True):
            size = own.total(_times(np.ones(len(line.u)) if line.per is None else line.per, line.count))
            whole, pulls = layout.total(size), own.total(_times(line.pulls, line.count))
            shown = layout.total(pulls**2 / (1 - size / layout.spread(whole)))
            scale = whole * np.where(line.sloped & (shown > 0), np.sqrt(variance / shown), 1 / line.n)
            totals.append(size * layout.spread(line.estimate) + pulls * layout.spread(scale))
            sizes.append(size)
        return Units(layout, np.array(totals), np.array(sizes), self.n, self.faults)

    def df(self, weight: Floats) -> Floats:
        """For the first estimate less `weight` times the second."""
        if self.clusters:
            (a, first, _), (b, second, _) = self.parts
            factor = a.layout.spread(weight)
            df = lines_df([(a, first), (b, (second[0] * factor, second[1] * factor))])
        else:
            first_share = 1 / (1 + weight**2 * self.variances[1] / self.variances[0])
            sizes = self.data.sizes
            welch = 1 / (first_share**2 / (sizes[0] - 1) + (1 - first_share) ** 2 / (sizes[1] - 1))
            df = self.n - 2 - self.lines[0].sloped - self.lines[1].sloped
            df = np.where(self.unadjusted & ~np.isnan(welch), welch, df)
        return np.where(self.few | (self.faults != 0), np.nan, df)
