"""The odds ratio that strata have in common. Each combination of the covariates' values is a stratum."""

from collections.abc import Collection
from functools import partial

import numpy as np

from cisql.core._notes import Note
from cisql.core._types import Floats
from cisql.core.call._methods import AUTO, DESIGNS, LISTED, SEQUENTIAL, named, needing, taking
from cisql.core.call._result import POSITIVE, Bounds, Level
from cisql.core.comparisons._covariate_rows import CovariateRows, metric_totals, two_levels
from cisql.core.designs._clusters import Clusters
from cisql.core.designs._design import Design
from cisql.core.designs._scores import ALONE
from cisql.core.designs._smooth import smooth_reach
from cisql.core.designs._units import Units
from cisql.core.limits._gate import opening, widened
from cisql.core.one_sample._counts import OUTCOMES
from cisql.core.summaries._members import members_in
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import EachRow, Summary


def _summary(given: Collection[str]) -> Summary:
    design, totals = Design.of(given), metric_totals(given, OUTCOMES)
    kept = *(members_in(given) or ["covariate"]), *design.keys, *["weights"] * design.weighted
    return EachRow(totals.by_level(), kept, partial(two_levels, totals, design))


class _Tables:
    """Each stratum's successes and failures: a and b at the first level, c and d at the second."""

    def __init__(self, data: CovariateRows) -> None:
        self.data, size = data, len(data.n)
        owners = np.concatenate([rows.spread(np.arange(size)) for rows in data.levels])
        roles = members_in(data.levels[0].columns) or ["covariate"]
        columns = {role: np.concatenate([rows.columns[role] for rows in data.levels]) for role in roles}
        codes = {f"key{i}": np.where(np.isnan(each), np.inf, each) for i, each in enumerate(columns.values())}
        both = Rows.grouped(owners, size, {"entry": np.arange(len(owners)), **codes})
        self.strata, found = both.cells([*codes])
        places = np.empty_like(found)
        places[both.columns["entry"]] = found
        self.places = np.split(places, [data.levels[0].offsets[-1]])
        self.shares = [data.means(level, "sum0") for level in (0, 1)]
        self.counts = [
            np.ones(len(x)) if c is None else c for x, c in zip(self.shares, data.counts, strict=True)
        ]
        # Weights count as rows in the textbook's variance, so they are made to add up to the rows.
        self.scale = data.n / sum(data.sizes)
        a, b, c, d = (
            self._summed(level, self.counts[level] * each) * self.strata.spread(self.scale)
            for level, x in enumerate(self.shares)
            for each in (x, 1 - x)
        )
        self.cells, self.inverse = (a, b, c, d), np.where(a + b + c + d > 0, 1 / (a + b + c + d), 0.0)
        self.r, self.s = a * d * self.inverse, b * c * self.inverse
        self.top, self.bottom = self.strata.total(self.r), self.strata.total(self.s)

    def _summed(self, level: int, values: Floats) -> Floats:
        return np.bincount(self.places[level], values, self.strata.offsets[-1]) * 1.0

    def variance(self) -> Floats:
        """Of the logarithm (Robins, Breslow and Greenland 1986)."""
        (a, b, c, d), (top, bottom) = self.cells, map(self.strata.spread, (self.top, self.bottom))
        own = ((a + d) / top + (b + c) / bottom) * self.inverse * (self.r / top + self.s / bottom)
        return self.strata.total(own) / 2

    def sato(self, z: Floats) -> Floats:
        """Sato's (1990) limits, which also exist where the estimate is 0 or infinite."""
        (a, b, c, d), top, bottom = self.cells, self.top, self.bottom
        spread = self.strata.total(((a + d + 1) * self.s + (b + c + 1) * self.r) * self.inverse)
        far = (
            2 * top * bottom + z * z * spread + z * np.sqrt((4 * top * bottom + z * z * spread) * spread)
        ) / 2
        return np.array([top**2 / far, far / bottom**2])

    def _slopes(self, level: int) -> tuple[Floats, Floats]:
        """Of the logarithm in one more success, and in one more failure, for each of a level's rows."""
        (a, b, c, d), (top, bottom) = self.cells, map(self.strata.spread, (self.top, self.bottom))
        common = self.s / bottom - self.r / top
        own = (d / top, -c / bottom) if level == 0 else (-b / bottom, a / top)
        success, failure = (((each + common) * self.inverse)[self.places[level]] for each in own)
        return success, failure

    def units(self) -> Units:
        data, clusters = self.data, Clusters.of(self.data.design, self.data.levels)
        pulls, sizes = np.zeros((2, 1, clusters[0].layout.offsets[-1]))
        for level, (own, x, count) in enumerate(zip(clusters, self.shares, self.counts, strict=True)):
            success, failure = self._slopes(level)
            pulls += own.total(count * (x * success + (1 - x) * failure))
            sizes += own.total(count)
        pulls *= clusters[0].layout.spread(data.n)
        return Units(clusters[0].layout, pulls, sizes, data.n, data.faults, survey=data.design.survey)

    def dispersion(self) -> tuple[Floats, Floats, Floats]:
        """From rows of several trials in one stratum and level: the variance to add, its df, and its gate."""
        extra, df, pearson = np.zeros((3, len(self.top)))
        for level, rows in enumerate(self.data.levels):
            x, count, places = self.shares[level], self.counts[level], self.places[level]
            trials, whole = rows.columns["sum1"], self._summed(level, count)[places]
            p = self._summed(level, count * x)[places] / whole
            is_used = (trials > 0) & (trials < whole) & (p > 0) & (p < 1)
            seen, expected = trials * (x - p) ** 2, p * (1 - p)
            excess = np.subtract(*self._slopes(level)) ** 2 * (seen / (1 - trials / whole) - expected)
            extra += rows.total(np.where(is_used, count * excess, 0.0))
            df += rows.total(np.where(is_used, count / trials - count / whole, 0.0))
            pearson += rows.total(np.where(is_used, count / trials * seen / expected, 0.0))
        return np.maximum(extra, 0), df, opening((pearson - df) / np.sqrt(2 * df))


def _common_ratio(auto: bool, data: CovariateRows, level: Level) -> Bounds:
    tables, z = _Tables(data), np.broadcast_to(level.critical(data.n), data.n.shape)
    estimate, variance, signs = tables.top / tables.bottom, tables.variance(), np.array([[-1], [1]])
    is_edge, few = (tables.top == 0) != (tables.bottom == 0), tables.top + tables.bottom == 0
    margins, weight = z * np.sqrt([variance, variance]), np.ones(len(z))
    wider = margins
    if data.design != Design():
        units = tables.units()
        few |= units.scores.few
        wider = smooth_reach(units, ALONE, level) * units.scores.error()
        z = level.critical(data.n, units.scores.df(ALONE))
    elif auto and data.trials:
        extra, df, weight = tables.dispersion()
        wider = level.critical(data.n, np.maximum(df, 1)) * np.sqrt(variance + extra)
    lower, upper = np.where(is_edge, tables.sato(z), estimate * np.exp(signs * margins))
    flagged = {Note.FALLBACK: is_edge}
    bounds = Bounds(estimate, lower, upper, POSITIVE, {Note.TOO_FEW: few}, flagged, fallback="sato")
    if not auto:
        return bounds
    lower, upper = np.where(is_edge, np.nan, estimate * np.exp(signs * wider))
    return widened(bounds, "mantel_haenszel", lower, upper, weight, "dispersion")


MANTEL_HAENSZEL = needing(
    ["covariate"],
    *taking(
        [*SEQUENTIAL, LISTED],
        *taking(DESIGNS, *named({AUTO: partial(_common_ratio, True)}, _summary)),
        *named({"mantel_haenszel": partial(_common_ratio, False)}, _summary),
    ),
)
