"""Normal limits for values that come in batches, each with a random effect of its own.

The limits are for a value from a new batch. Where batches are few and unequal, they count alike, as in
Krishnamoorthy and Lian (2012), so that no large one decides the limits. Where they are many, rows count
alike: that then costs little width, and stays right if large batches differ from small ones.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
from scipy import special

from cisql.core._errors import ArgumentError
from cisql.core._notes import Note
from cisql.core._types import Floats, Ints
from cisql.core.call._methods import Kernel, Method, needing
from cisql.core.call._result import Bounds, Level
from cisql.core.numerics._distributions import chi2_points, f_points, t_point
from cisql.core.numerics._memo import per_distinct
from cisql.core.numerics._noncentral import quantile_factors, t_quantile
from cisql.core.population._boxcox import POWER_MOMENTS
from cisql.core.summaries._levels import moments_of, pool_moments
from cisql.core.summaries._moments import Moments, difference
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import Cells, Totals

_MANY = 20  # equal batches, or unequal ones that say as much about the mean of the rows
_GRAIN = 32  # effective numbers are rounded down to this fraction of 1, so that groups share critical values
# The chance that clusters matter more than is allowed for. At 0.5, a few clusters that happen to agree
# would pass for independent rows, and a 95% bound would hold about 90% of the time.
_CAUTION = 0.15


@dataclass(frozen=True)
class Batches:
    n: Floats
    faults: Ints
    mean: Floats
    usual: Floats  # the size of a row's batch, on average over the rows
    within: Floats  # the mean square
    df_within: Floats
    centre: Floats
    between: Floats  # the mean square
    df_between: Floats
    size: Floats  # the multiple of the variance between batches in that mean square's expectation
    count: Floats  # the centre's variance is that between batches over this...
    rows: Floats  # ...plus that within them over this
    skewness: Floats  # of the centre

    @classmethod
    def read(cls, cells: Rows) -> "Batches":
        cells = cells.where(cells.columns["n"] > 0)
        parts = moments_of(cells)
        whole = pool_moments(parts, cells.spread(np.arange(len(cells.sizes))), len(cells.sizes))
        n, k = whole.n, np.where(cells.n > 1, cells.n, np.nan)
        gaps = difference(parts.mean, cells.spread(whole.mean))

        shift, harmonic = cells.total(gaps) / k, k / cells.total(1 / parts.n)
        between = harmonic * cells.total((gaps - cells.spread(shift)) ** 2) / (k - 1)
        batches_alike = [whole.mean + shift, between, k - 1, harmonic, k, np.floor(_grained(k * harmonic))]

        squares, cubes = cells.total(parts.n**2), cells.total(parts.n**3)
        # Satterthwaite's degrees of freedom, were all of the variance between batches.
        df = (n**2 - squares) ** 2 / (n**2 * squares - 2 * n * cubes + squares**2)
        between, size = cells.total(parts.n * gaps**2) / (k - 1), (n - squares / n) / (k - 1)
        count = _grained(n**2 / squares)
        rows_alike = [whole.mean, between, _grained(df), size, count, n]

        df_within = np.maximum(n - k, 1)
        within = cells.total(parts.squares) / df_within
        chosen = np.where(count >= _MANY, rows_alike, batches_alike)
        pulls = np.where(cells.spread(count >= _MANY), parts.n * gaps, gaps - cells.spread(shift))
        pulls /= cells.spread(np.sqrt(cells.total(pulls**2)))
        skewness = np.nan_to_num(cells.total(pulls * pulls * pulls))
        return cls(
            n, whole.faults, whole.mean, squares / n, within, df_within, *np.vstack([chosen, skewness])
        )

    @classmethod
    def of(cls, rows: Rows) -> "Batches":
        """From raw rows with the columns `cluster` and `freq`."""
        layout, codes = rows.cells(("cluster",))
        cells = pool_rows(rows, codes, layout.offsets[-1])
        return cls.read(layout.beside({"n": cells.n, "mean0": cells.mean, "var0": cells.var}))

    @property
    def correlation(self) -> Floats:
        """A cautious figure for the correlation within batches."""
        between = self.between / f_points(self.df_between, self.df_within, _CAUTION)[0]
        share = np.maximum(between - self.within, 0) / (between + (self.size - 1) * self.within)
        return np.asarray(np.nan_to_num(share))

    @property
    def shape_inflation(self) -> Floats:
        """The design effect of the sample's skewness, whose terms correlate as the cube of the values do."""
        return np.asarray(1 + (self.usual - 1) * self.correlation**3)

    def error_terms(self) -> tuple[Floats, Floats]:
        """The parts of the two mean squares in the variance of a new value less the mean."""
        weight = (1 + 1 / self.count) / self.size
        return weight * self.between, np.maximum(1 + 1 / self.rows - weight, 0) * self.within

    def around(self, margin: Floats) -> Bounds:
        return Bounds(
            self.mean,
            self.centre - margin,
            self.centre + margin,
            missing={Note.TOO_FEW: np.isnan(self.size)},
            flagged={Note.CONSTANT: self.between + self.within == 0},
        )


def pool_rows(rows: Rows, codes: Ints, size: int, *, shape: bool = False) -> Moments:
    """The moments of the rows that share a code. Each stands for `freq` values, if there is that column."""
    zeros, faults = np.zeros(len(codes)), np.zeros(len(codes), np.int8)
    each = Moments(rows.columns.get("freq", zeros + 1), rows.x, zeros, faults, *[zeros] * (2 * shape))
    return pool_moments(each, codes, size)


def _grained(number: Floats) -> Floats:
    return np.asarray(np.floor(number * _GRAIN * (1 + 1e-9)) / _GRAIN)


def by_batch(moments: Totals) -> Cells:
    return Cells(moments, ("cluster",), Batches.read, f"batch_{moments.name}")


def power_by_batch(kernel: Kernel) -> list[Method]:
    """The method "boxcox", whose fit of the power would take the rows as independent."""

    def refuse(_: Collection[str]) -> NoReturn:
        raise ArgumentError("With cluster, method='boxcox' needs power: 0.5 for square roots, say.")

    return [
        Method("boxcox", kernel, refuse),
        *needing(["power"], Method("boxcox", kernel, by_batch(POWER_MOMENTS))),
    ]


@per_distinct
def _batch_factor(count: Floats, df: Floats, *, z: float, tail: float) -> Floats:
    """The one-sided factor were all of the variance between batches. Both numbers come times the grain."""
    root = np.sqrt(count / _GRAIN)
    return np.asarray(-t_quantile(df / _GRAIN, -z * root, tail) / root)


def vangel(data: Batches, level: Level, coverage: float) -> Bounds:
    """Vangel's (1992) factor, which is exact where none or all of the variance lies between batches."""
    z, root = float(special.ndtri(coverage)), np.sqrt(data.size)
    rows = quantile_factors(data.rows, z=z, tail=level.tail)[:, 1]
    batches = _batch_factor(data.count * _GRAIN, data.df_between * _GRAIN, z=z, tail=level.tail)
    variance = (data.between + (data.size - 1) * data.within) / data.size
    share = (np.sqrt(data.between / variance) - 1) / (root - 1)
    share = np.where((data.between > data.within) & (root > 1), share, 0.0)
    return data.around((rows + share * (batches - rows)) * np.sqrt(variance))


def mls(data: Batches, level: Level, coverage: float) -> Bounds:
    """Krishnamoorthy and Lian (2012): z times a modified large-sample bound on the error's deviation."""
    terms, dfs = data.error_terms(), (data.df_between, data.df_within)
    excess = [term * (df / chi2_points(df, level.alpha)[0] - 1) for term, df in zip(terms, dfs, strict=True)]
    bound = terms[0] + terms[1] + np.sign(0.5 - level.alpha) * np.hypot(*excess)
    return data.around(-special.ndtri((1 - coverage) / 2) * np.sqrt(bound))


def satterthwaite(data: Batches, level: Level) -> Bounds:
    """The next value, by t on Satterthwaite's (1946) degrees of freedom."""
    between, within = data.error_terms()
    share = np.nan_to_num(between / (between + within))
    df = 1 / (share**2 / data.df_between + (1 - share) ** 2 / data.df_within)
    return data.around(t_point(df, level.tail) * np.sqrt(between + within))
