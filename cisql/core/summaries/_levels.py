"""Moments per level of a factor, and the pooling of summaries."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cisql.core._moments import Moments, difference
from cisql.core._options import ArgumentError
from cisql.core._result import Note, first_note
from cisql.core._rows import Rows, offsets_of
from cisql.core._types import Floats, Ints


def pool_moments(parts: Moments, codes: Ints, size: int) -> Moments:
    """The moments of all the rows behind the parts that share a code."""

    def total(values: Floats) -> Floats:
        return np.bincount(codes, np.where(parts.n > 0, values, 0.0), size).astype(float)

    n = total(parts.n)
    rough = total(parts.n * parts.mean) / n
    offset = parts.mean - rough[codes]
    drift = total(parts.n * offset) / n
    squares = total(parts.squares + parts.n * offset**2) - n * drift**2
    pooled = Moments.of(n, rough + drift, np.maximum(squares, 0) / (n - 1))
    unknown = np.bincount(codes, parts.few & (parts.n > 1), size) > 0
    pooled.faults[unknown] = Note.TOO_FEW
    for fault in (Note.OUT_OF_RANGE, Note.INFINITE):
        pooled.faults[codes[parts.faults == fault]] = fault
    return pooled


@dataclass(frozen=True)
class Levels:
    """One entry for each level that occurs in each group, sorted by group and level."""

    layout: Rows  # its `factor` column names each entry's level
    moments: Moments
    residuals: Rows | None = None  # each row's distance from its level's mean, where rows were kept

    @classmethod
    def of(cls, rows: Rows, *, residuals: bool = False) -> "Levels":
        """From raw rows, or from rows that each hold a summary. Rows of one level are pooled."""
        rows = rows.where(~np.isnan(rows.columns["factor"]))
        columns, width = rows.columns, max(len(rows.levels), 1)
        if "x" in columns:
            n = 1.0 - np.isnan(rows.x)
            parts = Moments(n, rows.x, np.full(len(n), np.nan), np.zeros(len(n), np.int8))
        elif "std" in columns:
            parts = Moments.given(columns["n"], columns["mean"], columns["std"])
        else:
            parts = Moments.of(columns["n"], columns["mean"], columns["var"])
        groups = np.arange(len(rows.sizes))
        cells, codes = _distinct(rows.spread(groups * width) + columns["factor"].astype(np.int64))
        layout = Rows(
            offsets_of(np.bincount(cells // width, minlength=len(groups))),
            {"factor": cells % width},
            rows.levels,
        )
        moments = pool_moments(parts, codes, len(cells))
        if not residuals:
            return cls(layout, moments)
        return cls(
            layout, moments, Rows(rows.offsets, {"x": rows.x - moments.mean[codes]}).where(parts.n > 0)
        )

    @classmethod
    def given(cls, level: ArrayLike, n: Floats, mean: Floats, std: Floats) -> "Levels":
        """One group, from a user's figures for each level."""
        labels = np.asarray(level)
        if labels.shape != n.shape:
            raise ArgumentError(f"level has {labels.size} values, but n, mean and std have {n.size}.")
        levels, codes = np.unique(labels, return_inverse=True)
        columns = {"factor": codes.astype(float), "n": n, "mean": mean, "std": std}
        return cls.of(Rows(np.array([0, len(n)]), columns, levels))

    @property
    def n(self) -> Floats:
        return self.layout.total(self.moments.n)

    @property
    def faults(self) -> Ints:
        kinds = (Note.INFINITE, Note.OUT_OF_RANGE, Note.TOO_FEW)
        cases = {kind: self.layout.any(self.moments.faults == kind) for kind in kinds}
        return first_note(cases, len(self.layout.sizes))

    def filled(self) -> Rows:
        """The levels that have observations, with the columns `n`, `squares` and `mean`.

        The means are measured from the group's largest one, so a large common offset costs no digits later.
        """
        columns = {"n": self.moments.n, "mean": self.moments.mean, "squares": self.moments.squares}
        rows = replace(self.layout, columns=columns).where(self.moments.n > 0)
        mean = difference(rows.columns["mean"], rows.spread(rows.largest(rows.columns["mean"])))
        return replace(rows, columns={**rows.columns, "mean": mean})


def _distinct(keys: Ints) -> tuple[Ints, Ints]:
    """np.unique with the inverse, without the sort where the keys are dense."""
    if not len(keys) or keys.max() > 4 * len(keys):
        return np.unique(keys, return_inverse=True)
    seen = np.bincount(keys) > 0
    return np.flatnonzero(seen), (np.cumsum(seen) - 1)[keys]


@dataclass(frozen=True)
class Pooled:
    """The size, mean and standard deviation of pooled summaries."""

    n: Any
    mean: Any
    std: Any


def pool_rows(rows: Rows) -> Pooled:
    """Pool the summaries in each group. A group that holds an unusable one has no mean or std."""
    parts = Moments.given(rows.columns["n"], rows.columns["mean"], rows.columns["std"])
    size = len(rows.sizes)
    pooled = pool_moments(parts, rows.spread(np.arange(size)), size)
    sound = pooled.faults == 0
    mean = np.where(sound | ((pooled.faults == Note.TOO_FEW) & (pooled.n > 0)), pooled.mean, np.nan)
    n = np.where(np.isfinite(pooled.n), pooled.n, 0).astype(np.int64)
    return Pooled(n, mean, np.where(sound, pooled.std, np.nan))


def pool(n: ArrayLike, mean: ArrayLike, std: ArrayLike) -> Pooled:
    """Combine stored summaries along the last axis, exactly as if their rows had been read together.

    A summary of one row needs no std, and one of no rows is ignored. The result's `n`, `mean` and `std`
    go straight into the `_from_stats` functions.
    """
    arrays = np.broadcast_arrays(*(np.atleast_1d(np.asarray(a, float)) for a in (n, mean, std)))
    *shape, width = arrays[0].shape
    columns = {name: a.ravel() for name, a in zip(("n", "mean", "std"), arrays, strict=True)}
    with np.errstate(all="ignore"):
        pooled = pool_rows(Rows(np.arange(int(np.prod(shape)) + 1) * width, columns))
    return Pooled(*(a.reshape(shape)[()] for a in (pooled.n, pooled.mean, pooled.std)))
