"""A server's rows, put into groups. Keys are sorted and levels are matched here, by the rule of every engine.

So no collation decides an order, and no level is ever written into SQL.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from cisql.core._types import Floats, Ints
from cisql.core.summaries._labels import find_levels
from cisql.core.summaries._roles import KEYS
from cisql.core.summaries._rows import Rows, distinct, offsets_of
from cisql.engines._arrow import rows_of
from cisql.engines._keys import ranked


def numbered(arrays: Sequence[Any], codes: Ints) -> Ints:
    """Split the rows that share a code by some keys. The new codes follow the keys' order, missing last."""
    for array in arrays:
        ranks, values = ranked(array)
        codes = distinct(codes * (len(values) + 1) + ranks % (len(values) + 1))[1]
    return codes


def some_row(codes: Ints) -> Ints:
    """For each code, a row that has it."""
    rows = np.zeros(codes.max(initial=-1) + 1, np.int64)
    rows[codes] = np.arange(len(codes))
    return rows


@dataclass(frozen=True)
class Fetched:
    by: Sequence[Any]  # the keys of the groups, in Arrow
    roles: Mapping[str, Any]  # the other keys
    numbers: Sequence[Floats]

    @cached_property
    def owners(self) -> Ints:
        """Each row's group."""
        return numbered(self.by, np.zeros(len(self.numbers[0]), np.int64))

    @cached_property
    def size(self) -> int:
        return int(self.owners.max(initial=-1)) + 1 if self.by else 1

    @property
    def is_distinct(self) -> bool:
        """A driver may give one value for keys that its server told apart, as for 1 year and 365 days."""
        return len(some_row(numbered([*self.roles.values()], self.owners))) == len(self.owners)

    @property
    def labels(self) -> list[Any]:
        """Each group's keys."""
        return [array.take(some_row(self.owners)) for array in self.by]

    @cached_property
    def factor(self) -> Rows:
        return rows_of(np.array([0, len(self.owners)]), {"factor": self.roles["factor"]})

    def arms(self, options: Mapping[str, Any]) -> Floats:
        """0 where the factor is the level a, 1 where it is b, and else NaN."""
        codes = self.factor.columns["factor"]
        a, b = find_levels(self.factor.levels, [options["a"], options["b"]])
        return np.where(codes == b, 1.0, np.where(codes == a, 0.0, np.nan))

    def extreme(self, array: Any, *, greatest: bool) -> Any:
        """Each group's least or greatest value, or NULL."""
        ranks, values = ranked(array)
        best, present = np.full(self.size, -1 if greatest else len(values)), ranks >= 0
        (np.maximum if greatest else np.minimum).at(best, self.owners[present], ranks[present])
        return values.take(pa.array(best, mask=(best < 0) | (best == len(values))))

    def rows(self, chosen: Ints, roles: Sequence[str]) -> Rows:
        """Some of the rows, which must be in the order of their groups, with these keys."""
        offsets = offsets_of(np.bincount(self.owners[chosen], minlength=self.size))
        arrays = {role: self.roles[role].take(chosen) for role in roles}
        return rows_of(offsets, {r: each if r in KEYS else each.cast("double") for r, each in arrays.items()})
