"""A normal process as each group's data show it: its mean, its spread, and how well each is known."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from cisql.core._notes import Note
from cisql.core._types import Floats, Ints, Mask
from cisql.core.population._batches import Batches
from cisql.core.population._ranked import whole_moments
from cisql.core.quality._specification import Specification, among, by_cell
from cisql.core.summaries._levels import moments_of, pool_moments
from cisql.core.summaries._moments import Moments
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import Summary, Totals


@dataclass(frozen=True)
class Process:
    n: Floats
    faults: Ints
    mean: Floats
    std: Floats  # NaN where there is none
    df: Floats  # of the standard deviation
    size: Floats  # how many independent values would tell as much about the mean
    specification: Specification = field(default_factory=Specification)
    shape: Moments | None = None  # of the values that give the standard deviation
    inflation: Floats | float = 1.0  # of that shape's error variance, over that of independent values
    clusters: tuple[Moments, Floats] | None = None  # their means, and those means' share of the variance

    @classmethod
    def of(cls, data: "Moments | Process", lsl: float | None = None, usl: float | None = None) -> "Process":
        if isinstance(data, Moments):
            data = cls(data.n, data.faults, data.mean, data.std, data.n - 1, data.n, shape=data)
        return replace(data, specification=data.specification.beside(lsl, usl))

    @classmethod
    def given(
        cls, n: ArrayLike, mean: ArrayLike, std: ArrayLike, lsl: ArrayLike, usl: ArrayLike
    ) -> "Process":
        moments = Moments.given(np.asarray(n), np.asarray(mean), np.asarray(std))
        return replace(cls.of(moments), specification=Specification.given(lsl, usl))

    @classmethod
    def overall(cls, cells: Rows, specification: Specification) -> "Process":
        count = len(cells.sizes)
        whole = pool_moments(moments_of(cells), cells.spread(np.arange(count)), count)
        return replace(cls.of(whole), specification=specification)

    @classmethod
    def within(cls, cells: Rows, specification: Specification) -> "Process":
        """The mean of all rows, and the variance pooled within the cells."""
        whole = cls.overall(cells, specification)
        df = np.where(whole.n > cells.n, whole.n - cells.n, np.nan)
        var = cells.total(moments_of(cells).squares) / df
        return replace(
            whole, std=np.sqrt(var), df=df, shape=_shape_within(cells, var), inflation=(whole.n / df) ** 4
        )

    @classmethod
    def clustered(cls, cells: Rows, specification: Specification) -> "Process":
        """The variance between and within clusters together, on Satterthwaite's (1946) degrees of freedom."""
        data = Batches.read(cells)
        var = (data.between + (data.size - 1) * data.within) / data.size
        icc = data.correlation
        share = icc + (1 - icc) / data.size  # of the variance, in the mean square between clusters
        df = 1 / (share**2 / data.df_between + (1 - share) ** 2 / data.df_within)
        size = 1 / (icc / data.count + (1 - icc) / data.rows)
        means = whole_moments(Rows(cells.offsets, {"x": cells.columns["mean0"]}), shape=True)
        shape, clusters = cls.overall(cells, specification).shape, (means, share)
        return cls(
            data.n,
            data.faults,
            data.centre,
            np.sqrt(var),
            df,
            size,
            specification,
            shape,
            data.shape_inflation,
            clusters,
        )

    @property
    def few(self) -> Mask:
        return np.asarray(np.isnan(self.std + self.df))

    def margins(self) -> tuple[Floats, Floats]:
        """How many standard deviations the mean lies inside the lower limit, and inside the upper."""
        limits = self.specification
        return (self.mean - limits.lower) / self.std, (limits.upper - self.mean) / self.std

    def missing(self, *, both: bool = False) -> dict[Note, Mask]:
        return {Note.TOO_FEW: self.few, **self.specification.missing(both=both), Note.CONSTANT: self.std == 0}


def _shape_within(cells: Rows, var: Floats) -> Moments | None:
    """The errors' moments. Residuals from a few values look more normal than their errors are."""
    parts, m = moments_of(cells), cells.columns["n"]
    if parts.third is None or parts.fourth is None:
        return None
    n = cells.total(m)
    telling = cells.total((m - 1) * (m - 2) / m)  # a pair shows no skew
    third = np.where(telling > 0, cells.total(m * parts.third) / telling, 0.0)
    surplus = cells.total(m * parts.fourth) - 3 * var**2 * cells.total((m - 1) ** 2 / m)
    fourth = 3 * var**2 + surplus / cells.total((m - 1) * (m * m - 3 * m + 3) / m**2)
    return Moments.of(n, 0 * n, var * n / (n - 1), third, np.maximum(fourth, var**2 + third * (third / var)))


def process_summary(moments: Totals) -> Callable[[Collection[str]], Summary]:
    """For a kernel that starts with `Process.of`."""

    def summary(columns: Collection[str]) -> Summary:
        if "subgroup" in columns:
            return by_cell(moments, ("subgroup",), columns, Process.within)
        if "cluster" in columns:
            return by_cell(moments, ("cluster",), columns, Process.clustered)
        return by_cell(moments, (), columns, Process.overall) if among(columns) else moments

    return summary
