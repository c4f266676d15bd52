"""Which column of a result is which, given that a key can push one to ci_NAME."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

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


def layout_of(columns: Sequence[str], keys: int | None = None) -> Layout | None:
    """None if this is not a result. `keys` says how many there are, where that is known."""
    fields = [re.sub("^(ci_)+", "", name) for name in columns]
    starts = [i for i in range(len(fields)) if fields[i : i + 3] == _BOUNDS]
    if not starts:
        return None
    if keys is None:
        keys = starts[-1]
        for field in ("contrast", "variable"):
            keys -= fields[keys - 1 : keys] == [field]
    return Layout(list(columns[:keys]), dict(zip(fields[keys:], columns[keys:], strict=True)))
