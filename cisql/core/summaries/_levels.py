"""Moments per level of a factor, and the pooling of summaries."""

from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cisql.core._errors import ArgumentError
from cisql.core._notes import Note, first_note
from cisql.core._types import Floats, Ints
from cisql.core.summaries._central import field_of, higher, shifted
from cisql.core.summaries._moments import Moments, difference
from cisql.core.summaries._roles import OF_LEVELS
from cisql.core.summaries._rows import Rows, offsets_of


def pool_moments(parts: Moments, codes: Ints, size: int) -> Moments:
    """The moments of all the rows behind the parts that share a code."""

    def total(values: Floats) -> Floats:
        return np.bincount(codes, np.where(parts.n > 0, values, 0.0), size).astype(float)

    n = total(parts.n)
    rough = total(parts.n * parts.mean) / n
    offset = parts.mean - rough[codes]
    drift = total(parts.n * offset) / n
    squares = total(parts.squares + parts.n * offset**2) - n * drift**2
    shape = []
    if parts.third is not None:
        known = {1: 0.0, 2: parts.squares / parts.n, 3: parts.third, 4: parts.fourth}
        for factors in higher(1):
            moment = shifted(factors, lambda kept: known[len(kept)], [offset - drift[codes]])
            shape.append(total(parts.n * moment) / n)
    pooled = Moments.of(n, rough + drift, np.maximum(squares, 0) / (n - 1), *shape)
    if (flat := (pooled.mean == 0) & (pooled.var == 0)).any():  # zeros, or tiny values that cancel
        pooled.faults[flat & (total(np.abs(parts.mean)) > 0)] = Note.OUT_OF_RANGE
    unknown = np.bincount(codes, parts.few & (parts.n > 1), size) > 0
    pooled.faults[unknown] = Note.TOO_FEW
    for fault in (Note.OUT_OF_RANGE, Note.INFINITE):
        pooled.faults[codes[parts.faults == fault]] = fault
    return pooled


def moments_of(cells: Rows) -> Moments:
    """Of each cell's one term, with its shape if the summary has that."""
    names = ["n", "mean0", "var0", *map(field_of, higher(1))]
    return Moments.of(*(cells.columns[name] for name in names if name in cells.columns))


def _end_to_end(first: Moments, second: Moments) -> Moments:
    pairs = ((getattr(first, each.name), getattr(second, each.name)) for each in fields(Moments))
    return Moments(*(np.append(one, other) for one, other in pairs if one is not None))


def _others(layout: Rows, parts: Moments) -> Moments:
    """For each entry, the moments of all others in its group: its neighbour's, and those beyond the two.

    Pooling pairs takes linear time, and unlike a subtraction from the whole it loses no digits.
    """
    every = np.arange(layout.offsets[-1])
    if layout.sizes.max(initial=0) < 2:
        return parts.take(np.full(len(every), -1))
    starts, pairs = layout.spread(layout.offsets[:-1]), Rows(offsets_of((layout.sizes + 1) // 2), {})
    pair = layout.spread(pairs.offsets[:-1]) + (every - starts) // 2
    neighbour = starts + ((every - starts) ^ 1)
    near = parts.take(np.where(neighbour < layout.spread(layout.offsets[1:]), neighbour, -1))
    beyond = _others(pairs, pool_moments(parts, pair, pairs.offsets[-1])).take(pair)
    return pool_moments(_end_to_end(near, beyond), np.tile(every, 2), len(every))


def level_keys(roles: Collection[str]) -> tuple[str, ...]:
    return tuple(role for role in OF_LEVELS if role in roles)


@dataclass(frozen=True)
class Levels:
    """One entry for each level that occurs in each group, sorted by group and level."""

    layout: Rows  # its `factor` column names each entry's level
    moments: Moments

    @classmethod
    def of(cls, rows: Rows, key: str = "factor") -> "Levels":
        """From rows that each hold a summary. Rows with one `key` are pooled."""
        columns = rows.columns
        if "std" in columns:
            parts = Moments.given(columns["n"], columns["mean"], columns["std"])
        else:
            parts = moments_of(rows)
        layout, codes = rows.cells(level_keys(columns) if key == "factor" else (key,))
        return cls(layout, pool_moments(parts, codes, layout.offsets[-1]))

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

    def with_rests(self) -> "Levels":
        """Each entry is followed by one for all other rows of its group, which the column `rest` marks."""
        count, others = int(self.layout.offsets[-1]), _others(self.layout, self.moments)
        others = replace(others, faults=self.layout.spread(self.faults))
        order = np.arange(2 * count).reshape(2, count).T.ravel()
        layout = Rows(2 * self.layout.offsets, {"rest": order >= count})
        return Levels(layout, _end_to_end(self.moments, others).take(order))

    def filled(self) -> Rows:
        """The levels that have observations, with the columns `n`, `squares` and `mean`.

        The means are measured from the group's largest one, so a large common offset costs no digits later.
        """
        columns = {"n": self.moments.n, "mean": self.moments.mean, "squares": self.moments.squares}
        rows = replace(self.layout, columns=columns).where(self.moments.n > 0)
        mean = difference(rows.columns["mean"], rows.spread(rows.largest(rows.columns["mean"])))
        return replace(rows, columns={**rows.columns, "mean": mean})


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

    >>> from cisql.core import pool
    >>> week = pool(n=[20, 30], mean=[500.1, 500.6], std=[2.0, 2.2])
    >>> print(week.n, week.mean.round(2), week.std.round(2))
    50 500.4 2.12
    """
    arrays = np.broadcast_arrays(*(np.atleast_1d(np.asarray(a, float)) for a in (n, mean, std)))
    *shape, width = arrays[0].shape
    columns = {name: a.ravel() for name, a in zip(("n", "mean", "std"), arrays, strict=True)}
    with np.errstate(all="ignore"):
        pooled = pool_rows(Rows(np.arange(int(np.prod(shape)) + 1) * width, columns))
    return Pooled(*(a.reshape(shape)[()] for a in (pooled.n, pooled.mean, pooled.std)))
