"""The sample itself: all groups' values end to end, with the offset at which each group starts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from cisql.core._result import Note, first_note
from cisql.core._types import Floats, Ints, Mask

_BLOCK = 1 << 20  # values in one matrix of equal-sized groups


def offsets_of(sizes: Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def same_value(keys: Ints) -> Iterator[tuple[int, Ints]]:
    """Each distinct key, with the positions that hold it."""
    order = np.argsort(keys, kind="stable")
    for positions in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []:
        yield int(keys[positions[0]]), positions


@dataclass(frozen=True)
class Rows:
    """Columns of rows, sorted by group. A `factor` column holds positions in `levels`."""

    offsets: Ints
    columns: Mapping[str, Floats]
    levels: NDArray[Any] = field(default_factory=lambda: np.empty(0))  # distinct and sorted
    invalid: Mask | None = None  # groups that hold a value outside the method's range
    ranked: bool = False  # whether an infinity is an ordinary value

    @classmethod
    def grouped(cls, codes: Ints, size: int, columns: Mapping[str, Floats]) -> "Rows":
        """Sort rows by their group's code, from 0 to `size` - 1."""
        from scipy import sparse

        # Changing a sparse matrix's layout is a counting sort, several times as fast as argsort.
        first, *others = columns
        ends = np.arange(len(codes) + 1, dtype=np.int32 if max(len(codes), size) < 2**31 - 1 else np.int64)
        parts: Any = (columns[first], codes.astype(ends.dtype), ends)
        by_row = sparse.csc_array(parts, shape=(size, len(codes)))
        by_group = by_row.tocsr()
        ordered = {first: by_group.data} | {name: columns[name][by_group.indices] for name in others}
        return cls(by_group.indptr.astype(np.int64), ordered)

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
