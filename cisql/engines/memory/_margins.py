"""The subtotals of pandas' groups. The rows are grouped once, and the groups are then merged."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cisql.core._types import Ints
from cisql.engines._margins import each_prefix, stacked
from cisql.engines._request import Request, as_list
from cisql.engines.memory._columns import numbered


def _nullable(key: Any) -> Any:
    """As floats, long keys would run together."""
    is_plain = isinstance(key.dtype, np.dtype) and key.dtype.kind in "iub"
    return (key.convert_dtypes() if is_plain else key).array


def with_subtotals(
    request: Request, keys: Sequence[Any], codes: Ints, run: Callable[[Request, Ints, int], tuple[Any, Any]]
) -> tuple[list[Any], Any]:
    """The keys of the result's rows, and its other columns. `run` tabulates the rows by some codes."""
    columns = [pd.Series(key, dtype=key.dtype) for key in keys]
    merged = [np.zeros(len(keys[0]) if keys else 0, np.int64)]  # each group's number under the first i keys
    for column in columns:
        own = numbered(column).astype(np.int64) + 1
        merged.append(pd.factorize(merged[-1] * (own.max(initial=0) + 1) + own)[0])
    firsts = [np.unique(each, return_index=True)[1] for each in merged]

    def numbered_result(request: Request) -> Any:
        kept = len(as_list(request.by))
        owners, table = run(request, np.append(merged[kept], -1)[codes], len(firsts[kept]) if kept else 1)
        groups = firsts[kept] if owners is None or not kept else firsts[kept][owners]
        for i in range(kept):
            table = table.add_column(i, f"key {i}", [merged[i + 1][groups]])
        return table

    table = stacked(each_prefix(replace(request, by=[*range(len(keys))]), numbered_result))
    rows = [np.append(firsts[i + 1], -1)[table[i].fill_null(-1).to_numpy()] for i in range(len(keys))]
    labels = [_nullable(key).take(each, allow_fill=True) for key, each in zip(columns, rows, strict=True)]
    return labels, table.select(range(len(keys), table.num_columns))
