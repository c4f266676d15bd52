"""Which column of a result is which, given that a key can push one to ci_NAME."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from cisql.engines._request import result_names

ALL_KEYS = "(all)"
_BOUNDS = ["estimate", "lower", "upper"]


@dataclass(frozen=True)
class Layout:
    keys: list[str]
    names: dict[str, str]  # the column that holds each field

    @property
    def labels(self) -> list[str]:
        """The columns that tell the rows apart."""
        return [*self.keys, *(self.names[field] for field in ("variable", "contrast") if field in self.names)]

    def get(self, row: dict[str, Any], field: str) -> Any:
        return row[self.names[field]] if field in self.names else None

    def labelled(self, row: dict[str, Any]) -> dict[str, Any]:
        """The row, with a word for each key that it is a subtotal over."""
        if not isinstance(count := self.get(row, "rollup"), int) or not count:
            return row
        keys = list(row)[: list(row).index(self.names["rollup"])]
        return row | dict.fromkeys(keys[-count:], ALL_KEYS)

    def extended(self, table: Any, fields: Mapping[str, Any]) -> Any:
        """An Arrow table with more fields at its end, which this layout then knows too."""
        for field, values in fields.items():
            [self.names[field]] = result_names([field], table.column_names, fold=True)
            table = table.append_column(self.names[field], pa.array(values, from_pandas=True))
        return table


def _fields(columns: Sequence[str]) -> list[str]:
    return [re.sub("^(ci_)+", "", name) for name in columns]


def known_layout(columns: Sequence[str], keys: int) -> Layout:
    """The layout of a result with that many keys."""
    return Layout(list(columns[:keys]), dict(zip(_fields(columns[keys:]), columns[keys:], strict=True)))


def layout_of(columns: Sequence[str], keys: int | None = None) -> Layout | None:
    """None if this is not a table of intervals. `keys` says how many there are, where that is known."""
    fields = _fields(columns)
    starts = [i for i in range(len(fields)) if fields[i : i + 3] == _BOUNDS]
    if not starts:
        return None
    if keys is None:
        keys = starts[-1]
        for field in ("contrast", "variable"):
            keys -= fields[keys - 1 : keys] == [field]
        keys -= keys > 1 and fields[keys - 1] == "rollup"
    return known_layout(columns, keys)
