"""The sample itself: all groups' values end to end, with the offset at which each group starts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from cisql.core._notes import Note, first_note
from cisql.core._types import Floats, Ints, Mask
from cisql.core.summaries._moments import Data
from cisql.core.summaries._roles import KEYS, OF_STRATA
from cisql.core.summaries._terms import LARGEST

_BLOCK = 1 << 20  # values in one matrix of equal-sized groups
_FEW = 2000  # rows, which are sorted before a sparse matrix is even set up
_SORTED_UP_TO = 2000  # values in a group; past this, selecting a few of them is the faster way


def offsets_of(sizes: Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def same_value(keys: Ints) -> Iterator[tuple[int, Ints]]:
    """Each distinct key, with the positions that hold it."""
    short = keys.astype(np.uint16) if keys.dtype.kind == "i" else keys  # NumPy sorts these by radix
    order = np.argsort(short if np.array_equal(short, keys) else keys, kind="stable")
    for positions in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []:
        yield int(keys[positions[0]]), positions


def distinct(keys: Ints) -> tuple[Ints, Ints]:
    """np.unique with the inverse, without the sort where the keys are dense."""
    if not len(keys) or keys.max() > 4 * len(keys):
        return np.unique(keys, return_inverse=True)
    seen = np.bincount(keys) > 0
    return np.flatnonzero(seen), (np.cumsum(seen) - 1).take(keys)


def sorted_by_code(
    codes: Ints, size: int, columns: Mapping[str, Floats]
) -> tuple[Ints, Ints, dict[str, Floats]]:
    """Where each code's rows start once they are sorted, where each row came from, and the sorted columns."""
    if len(codes) < _FEW:
        order = np.argsort(codes, kind="stable")
        return (
            offsets_of(np.bincount(codes, minlength=size)),
            order,
            {k: v[order] for k, v in columns.items()},
        )
    from scipy import sparse

    # Changing a sparse matrix's layout is a counting sort, several times as fast as argsort.
    first, *others = columns
    ends = np.arange(len(codes) + 1, dtype=np.int32 if max(len(codes), size) < 2**31 - 1 else np.int64)
    parts: Any = (columns[first], codes.astype(ends.dtype, copy=False), ends)
    by_group = sparse.csc_array(parts, shape=(size, len(codes))).tocsr()
    ordered = {first: by_group.data} | {name: columns[name].take(by_group.indices) for name in others}
    return by_group.indptr.astype(np.int64), by_group.indices, ordered


def _select(x: Floats, wanted: Ints) -> None:
    """Put these rising positions of each row in place. NumPy is far quicker with one at a time."""
    if len(wanted):
        x.partition(wanted[0], axis=1)
    if len(wanted) > 1:
        rest, positions = x[:, wanted[0] + 1 :], wanted[1:] - wanted[0] - 1
        rest.partition(positions[-1], axis=1)
        _select(rest[:, : positions[-1]], positions[:-1])


class Ranked(Data, Protocol):
    """All that a rank method may ask of a sample."""

    def order_statistics(self, positions: Ints) -> Floats:
        """Each group's values at its row of `positions`, counted from 0, which depend only on its size."""


@dataclass(frozen=True)
class Rows:
    """Columns of rows, sorted by group. A `factor` column holds positions in `levels`."""

    offsets: Ints
    columns: Mapping[str, Floats]
    levels: NDArray[Any] = field(default_factory=lambda: np.empty(0))  # distinct and sorted
    invalid: Mask | None = None  # groups that hold a value outside the method's range
    ranked: bool = False  # whether an infinity is an ordinary value
    crossed_levels: Sequence[Any] = ()  # as `levels`, for the column `crossed`

    @classmethod
    def grouped(cls, codes: Ints, size: int, columns: Mapping[str, Floats]) -> "Rows":
        """Sort rows by their group's code, from 0 to `size` - 1."""
        offsets, _, ordered = sorted_by_code(codes, size, columns)
        return cls(offsets, ordered)

    @property
    def x(self) -> Floats:
        return self.columns["x"]

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.offsets)

    @property
    def n(self) -> Floats:
        return self.sizes.astype(float)

    @cached_property
    def faults(self) -> Ints:
        cases = {} if self.ranked else {Note.INFINITE: self.any(np.isinf(self.x))}
        if self.invalid is not None:
            cases[Note.OUT_OF_RANGE] = self.invalid
        return first_note(cases, len(self.sizes))

    def total(self, values: Floats) -> Floats:
        """Each group's sum of one value per row."""
        return self._reduce(np.add, values, 0.0)

    def largest(self, values: Floats) -> Floats:
        return self._reduce(np.maximum, values, -np.inf)

    def smallest(self, values: Floats) -> Floats:
        return self._reduce(np.minimum, values, np.inf)

    def any(self, mask: Mask) -> Mask:
        return np.diff(np.searchsorted(np.flatnonzero(mask), self.offsets)) > 0

    def _reduce(self, operation: np.ufunc, values: Floats, empty: float) -> Floats:
        out = np.full(len(self.sizes), empty)
        filled = self.sizes > 0
        out[filled] = operation.reduceat(values, self.offsets[:-1][filled], dtype=float)
        return out

    def spread(self, per_group: Floats) -> Floats:
        """Repeat each group's value for each of its rows."""
        return np.repeat(per_group, self.sizes)

    def beside(self, columns: Mapping[str, Floats]) -> "Rows":
        """The same rows, with more columns or new values in some."""
        return replace(self, columns={**self.columns, **columns})

    def where(self, keep: Mask) -> "Rows":
        """The same groups, with only some of their rows."""
        dropped = np.flatnonzero(~keep)
        if not len(dropped):
            return self
        columns = {name: values[keep] for name, values in self.columns.items()}
        return replace(self, offsets=self.offsets - np.searchsorted(dropped, self.offsets), columns=columns)

    def take(self, groups: Ints) -> "Rows":
        """Only some of the groups."""
        sizes = self.sizes[groups]
        offsets = offsets_of(sizes)
        rows = np.repeat(self.offsets[groups] - offsets[:-1], sizes) + np.arange(offsets[-1])
        columns = {name: values[rows] for name, values in self.columns.items()}
        invalid = None if self.invalid is None else self.invalid[groups]
        return replace(self, offsets=offsets, columns=columns, invalid=invalid)

    def slice(self, start: int, stop: int) -> "Rows":
        """A run of the groups, without a copy of their rows."""
        offsets = self.offsets[start : stop + 1]
        columns = {name: values[offsets[0] : offsets[-1]] for name, values in self.columns.items()}
        invalid = None if self.invalid is None else self.invalid[start:stop]
        return replace(self, offsets=offsets - offsets[0], columns=columns, invalid=invalid)

    def cells(self, keys: Sequence[str]) -> tuple["Rows", Ints]:
        """A row for each combination of the keys that a group has, sorted, and the cell of each row."""
        owners = np.arange(len(self.sizes))
        codes = self.spread(owners)
        columns: dict[str, Any] = {}
        for key in keys:
            if key in KEYS:
                known, values = None, self.columns[key].astype(np.int64)
            else:
                known, values = np.unique(self.columns[key], return_inverse=True)
            width = int(values.max(initial=0)) + 1
            found, codes = distinct(codes * width + values)
            owners = owners[found // width]
            columns = {name: each[found // width] for name, each in columns.items()}
            columns[key] = found % width if known is None else known[found % width]
        for name in (name for name in OF_STRATA if name in self.columns and name not in keys):
            columns[name] = np.full(len(owners), np.nan)
            columns[name][codes] = self.columns[name]
        offsets = offsets_of(np.bincount(owners, minlength=len(self.sizes)))
        return Rows(offsets, columns, self.levels, crossed_levels=self.crossed_levels), codes

    def sorted_by(self, name: str = "x") -> "Rows":
        """The same groups, with the rows of each in the order of a column."""
        order = np.arange(self.offsets[-1])
        for size, groups in Rows(self.offsets, {}, ranked=True).blocks():
            starts = self.offsets[groups, None]
            order[starts + np.arange(size)] = starts + self.matrix(groups, name).argsort(axis=1)
        return replace(self, columns={key: values[order] for key, values in self.columns.items()})

    def order_statistics(self, positions: Ints) -> Floats:
        picked = np.full(positions.shape, np.nan)
        for size, groups in self.blocks():
            x, wanted = self.matrix(groups), positions[groups[0]]
            if size > _SORTED_UP_TO:
                _select(x, np.unique(wanted))
            else:
                x.sort(axis=1)
            picked[groups] = x[:, wanted]
        return picked

    def blocks(self, usable: Mask | bool = True) -> Iterator[tuple[int, Ints]]:
        """Sets of sound groups of one size, each small enough to handle as a matrix."""
        for size, groups in same_value(np.where(usable & (self.faults == 0), self.sizes, 0)):
            if size:
                step = max(1, _BLOCK // size)
                yield from ((size, groups[at : at + step]) for at in range(0, len(groups), step))

    def matrix(self, groups: Ints, name: str = "x") -> Floats:
        """A copy of the values of equal-sized groups, one group to a row."""
        values, size = self.columns[name], int(self.sizes[groups[0]])
        windows = as_strided(values, (len(values) - size + 1, size), values.strides * 2, writeable=False)
        return windows[self.offsets[groups]]

    def sorted_blocks(self, usable: Mask | bool = True) -> Iterator[tuple[Ints, Floats]]:
        for _, groups in self.blocks(usable):
            values = self.matrix(groups)
            values.sort(axis=1)
            yield groups, values


def faults_in(rows: Rows, names: Sequence[str]) -> Ints:
    """For a kernel that squares these columns, and reads the weights. A gap is no fault."""
    infinite, outside = np.zeros((2, len(rows.sizes)), bool)
    for name in names:
        largest = rows.largest(np.fmax(np.abs(rows.columns[name]), 0))
        infinite |= largest == np.inf
        outside |= (largest > LARGEST) | ((largest > 0) & (largest < 1 / LARGEST))
    if (weights := rows.columns.get("weights")) is not None:
        infinite |= rows.any(np.isinf(weights))
        outside |= rows.any((weights < 0) | (weights > LARGEST))
    outside |= False if rows.invalid is None else rows.invalid
    return first_note({Note.INFINITE: infinite, Note.OUT_OF_RANGE: outside}, len(infinite))


class CountedRows:
    """Ranks in a sample whose rows each stand for `freq` of them."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows.sorted_by()
        self.n, self.faults = rows.total(rows.columns["freq"]), rows.faults

    @cached_property
    def before(self) -> Ints:
        """How many values come before each row. Differences stay exact even if the sum wraps around."""
        return offsets_of(self.rows.columns["freq"].astype(np.int64))

    def locate(self, positions: Ints) -> Ints:
        """The rows that hold each group's values at `positions`, counted from 0."""
        first, end = self.rows.offsets[:-1, None], self.rows.offsets[1:, None]
        low, high, start = first + 0 * positions, end + 0 * positions, self.before[first]
        while (high - low > 1).any():
            middle = (low + high) // 2
            reached = self.before[middle] - start <= positions
            low, high = np.where(reached, middle, low), np.where(reached, high, middle)
        return np.where(end > first, low, -1)

    def order_statistics(self, positions: Ints) -> Floats:
        return np.append(self.rows.x, np.nan)[self.locate(positions)]
