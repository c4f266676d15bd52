"""pandas' rolling and expanding windows. Each is a group, and their rows are copied a block at a time."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api.typing import Expanding, Rolling

from cisql.core._errors import ArgumentError
from cisql.core._types import Ints
from cisql.core.summaries._reduce import Table, summarise
from cisql.core.summaries._roles import KEYS, MAY_BE_MISSING
from cisql.core.summaries._rows import offsets_of
from cisql.engines._arrow import tabulate
from cisql.engines._request import Request
from cisql.engines.memory._evaluate import as_frame, prepared, require_levels, result_columns, tables_of

KINDS = (Rolling, Expanding)
MAX_ROWS = 2_000_000_000  # in all windows together
_BLOCK = 1 << 18  # rows


def _spans(windows: Any, size: int) -> tuple[Ints, Ints, Ints, int]:
    """The rows in order, where each window starts and ends among them, and how many values it needs.

    pandas has no public way to a window's rows but a loop.
    """
    indexer, order = windows._get_window_indexer(), np.arange(size)
    least = indexer.window_size if windows.min_periods is None else windows.min_periods
    if hasattr(indexer, "groupby_indices"):
        order = np.concatenate([order[:0], *indexer.groupby_indices.values()])
    if not len(order):
        return order, order, order, least
    starts, ends = indexer.get_window_bounds(len(order), least, windows.center, windows.closed, windows.step)
    starts, ends = (np.clip(each, 0, len(order)) for each in (starts, ends))
    return order, starts, np.maximum(starts, ends), least


def _complete(table: Table) -> Any:
    present = np.ones(len(table.codes), bool)
    for role, values in table.columns.items():
        if role not in MAY_BE_MISSING:
            present &= values >= 0 if role in KEYS else values == values
    return present


def _blocks(sizes: Ints) -> Iterator[slice]:
    offsets = offsets_of(sizes)
    cuts = np.unique(np.searchsorted(offsets[:-1], np.arange(0, offsets[-1] + 1, _BLOCK)))
    return (slice(*pair) for pair in pairwise([0, *cuts[(cuts > 0) & (cuts < len(sizes))], len(sizes)]))


def _refuse_options(request: Request) -> None:
    request.refuse_by()
    call = request.call
    if call.has_domains:
        raise ArgumentError("A survey's groups must hold each row once, and windows overlap.")
    if call.needs_all_groups or call.has_margins:
        raise ArgumentError("margins, shrink and adjust='fdr' are for groups, and do not apply to windows.")


def evaluate(windows: Any, request: Request) -> Any:
    _refuse_options(request)
    selection, on = windows._selection, windows.on if pd.api.types.is_hashable(windows.on) else None
    rows = windows.obj if selection is None or pd.api.types.is_list_like(selection) else windows._selected_obj
    order, starts, ends, least = _spans(windows, len(rows))
    if (total := int((ends - starts).sum())) > MAX_ROWS:
        raise ArgumentError(
            f"The windows may hold {MAX_ROWS:,} rows together, not {total:,}. Use a step, or shorter windows."
        )
    # pandas' own result has the index, and the columns that name a window.
    native = windows.count()
    keys = [] if getattr(windows, "_as_index", True) else list(windows._grouper.names)
    keys = [name for name in (*keys, on) if native.ndim == 2 and name in native.columns]
    frame, variables = prepared(rows, request, [*keys, on], selection)
    request, call = variables.request, variables.request.call
    require_levels(frame, request, call.named_levels)

    tables = list(tables_of(frame, request, variables, np.zeros(len(frame), np.intp), 1))
    counts = [offsets_of(_complete(table)[order]) for table in tables]
    owners, parts = [], []
    for block in _blocks(ends - starts):
        first, last = starts[block], ends[block]
        codes = np.repeat(np.arange(len(first)), last - first)
        members = order[np.arange(len(codes)) + (first - offsets_of(last - first)[:-1])[codes]]
        fields = []
        for table, count in zip(tables, counts, strict=True):
            is_short = count[last] - count[first] < least
            columns = {role: values[members] for role, values in table.columns.items()}
            own = np.where(is_short[codes], -1, codes) if is_short.any() else codes
            copied = replace(table, codes=own, size=len(first), columns=columns)
            fields.append(summarise(call.summary, copied, call.options))
        owned, part = tabulate(call, fields, variables.labels, len(starts), variables.kind)
        owners.append(block.start + (np.arange(len(part)) if owned is None else owned))
        parts.append(part)

    places = np.concatenate(owners)
    labels = [(name, native[name].array.take(places)) for name in keys]
    results = result_columns(pa.concat_tables(parts), frame, variables, [*keys, *native.index.names])
    return as_frame(labels + results, native.index.take(places))
