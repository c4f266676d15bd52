"""The option `covariate`: a line for each level, read where the covariate has its mean over both (Lin 2013).

A missing covariate counts as that mean, so its row is kept and adjusts nothing. Errors are HC2, or CR2 with
clusters. With `per`, both sums are adjusted before they are divided.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from cisql.core._notes import Note
from cisql.core._types import Floats, Ints, Mask
from cisql.core.call._procedure import Method, Variant
from cisql.core.call._result import Bounds, Level
from cisql.core.comparisons._covariate_rows import CovariateRows, two_level_summary
from cisql.core.comparisons._fieller import fieller
from cisql.core.comparisons._mover import mover_difference, mover_ratio
from cisql.core.dependent._lines import LEAST_LEFT, Leverage, lines_df
from cisql.core.one_sample._dependent_counts import wilson_limits
from cisql.core.summaries._moments import ROUNDING, difference
from cisql.core.summaries._rows import Rows, distinct, offsets_of
from cisql.core.summaries._summaries import Totals

_NOISE = 1e-14  # a spread below this share of the values' size is rounding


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
        self, data: CovariateRows, level: int, centred: Floats, centre: Floats, clusters: _Clusters | None
    ) -> None:
        self.rows, self.count, self.n = data.levels[level], data.counts[level], data.sizes[level]
        self.clusters, rows = clusters, self.rows
        offset = self.total(centred) / self.n
        u = centred - rows.spread(offset)
        length = np.sqrt(self.total(u * u))
        self.sloped = length > _NOISE * np.sqrt(self.n) * (np.abs(centre) + np.abs(offset))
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
        if "per" in data.totals.columns:
            mean, other, rest = self._fit(data.means(level, "sum1"))
            per = mean + other * self.at
            per[~(per * mean > 0)] = np.nan
            self.estimate = self.estimate / per
            residuals = (residuals - rows.spread(self.estimate) * rest) / rows.spread(per)
            slope, size = (slope - self.estimate * other) / per, size / np.abs(per)
        self.slope = slope * scale
        if (exact := np.sqrt(self.total(residuals**2) / self.n) <= _NOISE * size).any():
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
    """The two levels' adjusted estimates, and their errors."""

    def __init__(self, data: CovariateRows) -> None:
        self.data, self.n, self.faults = data, data.n, data.faults
        self.clusters = _Clusters.of(data) if "cluster" in data.levels[0].columns else None
        self.centred, centre = self._centred()
        self.lines = [
            _Line(data, i, self.centred[i], centre, self.clusters[i] if self.clusters else None)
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
            self.units = [1 / layout.total(leverage.constant**2) for leverage, _, _ in self.parts]
        else:
            self.variances = self.lines[0].hc2(trials=data.trials), self.lines[1].hc2(trials=data.trials)
            self.covariance, counts, self.units = np.zeros(len(self.n)), data.sizes, data.sizes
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


def _guarded(fit: Adjusted, bounds: Bounds, level: Level, *, ratio: bool) -> Bounds:
    """Name the groups that were not adjusted.

    Outcomes that are all alike at a level show no error there. They get the score interval instead, with
    each unit as one trial.
    """
    plain = "delta" if "per" in fit.data.totals.columns else "welch"
    shares = [line.plain for line in fit.lines]
    flat = fit.data.binary & np.any([(p == 0) | (p == 1) for p in shares], axis=0)
    if flat.any():
        z = level.critical(fit.n)
        a, b = ((p, *wilson_limits(p * n, n, z)) for p, n in zip(shares, fit.units, strict=True))
        ends = mover_ratio(a, b, 0.0) if ratio else mover_difference(a, b, 0.0, level)
        estimate, lower, upper = np.where(
            flat,
            [a[0] / b[0] if ratio else a[0] - b[0], *ends],
            [bounds.estimate, bounds.lower, bounds.upper],
        )
        flagged = {note: mask & ~flat for note, mask in bounds.flagged.items()}
        missing = {note: mask & ~flat for note, mask in bounds.missing.items()} | {Note.TOO_FEW: fit.few}
        bounds = replace(
            bounds, estimate=estimate, lower=lower, upper=upper, flagged=flagged, missing=missing
        )
    stood_in = (fit.unadjusted | flat) & ~fit.few & (fit.faults == 0)
    return replace(
        bounds,
        flagged={**bounds.flagged, Note.FALLBACK: stood_in},
        chosen={plain: stood_in & ~flat, "score" if ratio else "newcombe": stood_in & flat},
    )


def adjusted_difference(fit: Adjusted, level: Level) -> Bounds:
    estimate, summed = difference(*fit.estimates), fit.variances[0] + fit.variances[1]
    variance = summed - 2 * fit.covariance
    error = np.sqrt(np.where(variance <= _NOISE * summed, 0.0, variance))
    margin = level.critical(fit.n, fit.df(np.ones(len(error)))) * error
    bounds = Bounds(
        estimate,
        estimate - margin,
        estimate + margin,
        missing={Note.TOO_FEW: fit.few},
        flagged={Note.CONSTANT: error == 0},
    )
    return _guarded(fit, bounds, level, ratio=False)


def adjusted_ratio(fit: Adjusted, level: Level) -> Bounds:
    """Fieller's set. The error of the covariate's mean, which parallel lines cancel, stays in a ratio."""
    (top, bottom), slopes = fit.estimates, [line.slope * np.sqrt(fit.centre_variance) for line in fit.lines]
    first, second = (np.sqrt(own + slope**2) for own, slope in zip(fit.variances, slopes, strict=True))
    first, second = np.where([first, second] <= ROUNDING * np.abs([top, bottom]), 0.0, [first, second])
    r = np.where((first > 0) & (second > 0), (fit.covariance + slopes[0] * slopes[1]) / first / second, 0.0)
    r = np.where(np.abs(r) > 1 - _NOISE, np.sign(r), r)
    t = level.critical(fit.n, fit.df(np.where(bottom == 0, 1.0, top / bottom)))
    return _guarded(fit, fieller((top, bottom), (first, second), r, t, level, fit.few), level, ratio=True)


def kept_in_range(bounds: Bounds, where: Mask | bool = True) -> Bounds:
    """For the difference of two chances, which lines can put beyond what is possible."""
    span = -1.0, 1.0
    ends = np.array([bounds.estimate, bounds.lower, bounds.upper])
    estimate, lower, upper = np.where(where, np.clip(ends, *span), ends)
    return replace(bounds, estimate=estimate, lower=lower, upper=upper, limits=span)


def covariate_variants(lin: Method, cuped: Method | None, *allows: str) -> tuple[Variant, ...]:
    """`cuped` needs independent rows and a plain mean."""
    general = Variant(("covariate",), {"lin": lin}, ("cluster", "sequential", *allows))
    return (
        (Variant(("covariate",), {"lin": lin, "cuped": cuped}, ("sequential",)), general)
        if cuped
        else (general,)
    )


def lin_method(kernel: Callable[[Adjusted, Level], Bounds], totals: Totals) -> Method:
    def lin(data: CovariateRows, level: Level) -> Bounds:
        return kernel(Adjusted(data), level)

    return Method(lin, partial(two_level_summary, totals))
