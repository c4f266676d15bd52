"""pandas: it numbers the groups, and NumPy summarises them."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types
from pandas.api.typing import DataFrameGroupBy, Resampler, SeriesGroupBy

from cisql.core._options import ArgumentError
from cisql.core._reduce import Table, summarise
from cisql.core._summaries import Totals
from cisql.core._types import Floats, Ints, Mask
from cisql.engines._arrow import tabulate
from cisql.engines._request import Request, as_list, require_column, result_names

GROUPED = (DataFrameGroupBy, SeriesGroupBy, Resampler)
KINDS = (pd.DataFrame, pd.Series, *GROUPED)
_NUMBERS = {"empty", "boolean", "integer", "floating", "mixed-integer-float", "decimal"}


def _is_number(column: Any) -> bool:
    if column.dtype == object:
        return types.infer_dtype(column.dropna()) in _NUMBERS
    return column.dtype.kind in "biufm" or (types.is_numeric_dtype(column.dtype) and column.dtype.kind != "c")


def _floats(column: Any) -> Floats:
    if column.dtype.kind == "m":
        column = column / pd.Timedelta(seconds=1)
    if isinstance(column.dtype, np.dtype) and column.dtype != object:
        return np.asarray(column, float)
    return np.asarray(column.to_numpy(float, na_value=np.nan))


def _has_level(factor: Any, level: Any) -> Mask:
    try:
        return np.asarray((factor == level).to_numpy(bool, na_value=False))
    except (TypeError, NotImplementedError):
        return np.zeros(len(factor), bool)


def _sorted_levels(factor: Any) -> tuple[Ints, Any]:
    """Each row's position among the levels, and the levels. Categories sort by their values."""
    codes, found = pd.factorize(factor)
    levels = np.asarray(found)
    try:
        order = np.argsort(levels)
    except TypeError:
        order = np.argsort(levels.astype(str))
    return np.append(np.argsort(order), -1)[codes], levels[order]


def _numbered_groups(grouped: Any) -> tuple[Ints, Any]:
    """Each row's position in the index that pandas would give an aggregate, and that index.

    This reads pandas' private grouper. The public ngroup() sorts all rows when a key is categorical, is
    missing from resamplers, and does not number empty groups.
    """
    grouper = grouped._grouper
    if hasattr(grouper, "ids"):
        return grouper.ids, grouper.result_index
    codes, index = grouper.group_info[0], grouper.result_index  # pandas 2
    if index.nlevels > 1 and not grouped.observed:
        # Aggregating the codes shows where each lands. Looking keys up would miss those that hold NaN.
        settings = {"observed": False, "sort": grouped.sort, "dropna": grouped.dropna}
        placed = pd.Series(codes, grouper.axis).groupby(grouper, **settings).max()
        filled, positions = np.flatnonzero(placed.notna()), np.full(len(index) + 1, -1)
        positions[placed.iloc[filled].to_numpy(int)] = filled
        return positions[codes], placed.index
    return codes, index


def _group_by(data: Any, by: Any) -> Any:
    keys = as_list(by)
    columns = list(data.columns) if data.ndim == 2 else []
    for key in keys:
        if not isinstance(key, pd.Series | pd.Index | pd.Grouper | np.ndarray):
            require_column("by", key, columns + [n for n in data.index.names if n not in [None, *columns]])
    return data.groupby(keys, sort=True, dropna=False, observed=True)


def _named(data: Any, request: Request) -> tuple[Any, Request]:
    """A frame that holds every column of the request, including those passed as Series."""
    columns = dict(request.columns)
    if data.ndim == 1:
        if columns["x"] is not None:
            raise ArgumentError(f"A Series is itself the values, so leave x={columns['x']!r} out.")
        columns["x"] = "values" if data.name is None else data.name
        data = data.to_frame(columns["x"])
    extra = {f"{role} (Series)": value for role, value in columns.items() if isinstance(value, pd.Series)}
    columns |= {role: f"{role} (Series)" for role in columns if f"{role} (Series)" in extra}
    return data.assign(**extra) if extra else data, replace(request, columns=columns)


def evaluate(data: Any, request: Request) -> Any:
    if type(data).__name__.lower().endswith("resamplergroupby"):  # pandas 3 changed its letter case
        raise ArgumentError(
            "In place of groupby(key).resample(rule), use groupby([key, pd.Grouper(freq=rule)])."
        )
    grouped: Any = None
    if isinstance(data, GROUPED):
        request.refuse_by()
        grouped = data
    elif as_list(request.by):
        grouped = _group_by(data, request.by)
    if grouped is None:
        codes, index, keys = np.broadcast_to(np.intp(0), len(data)), pd.RangeIndex(1), []
    else:
        codes, index = _numbered_groups(grouped)
        keys = list(index.names)
    frame, request = _named(data if grouped is None else grouped.obj, request)
    selection = getattr(grouped, "_selection", None)
    if request.columns["x"] is None and types.is_list_like(selection):
        keys_and_rest = [*keys, *(name for name in frame.columns if name not in list(selection or []))]
    else:
        keys_and_rest = keys
    variables = request.variables(
        list(frame.columns),
        keys_and_rest,
        lambda name: _is_number(frame[name]),
        lambda name: frame[name].dtype,
    )

    call, summary = request.call, request.call.summary
    shared, levels = {}, None
    if "factor" in request.columns:
        factor = frame[request.columns["factor"]]
        if isinstance(summary, Totals):
            shared = {name: _has_level(factor, call.options[name]) for name in ("a", "b")}
        else:
            shared["factor"], levels = _sorted_levels(factor)
    fields = []
    for columns in variables.columns:
        values = {role: _floats(frame[name]) for role, name in columns.items() if role != "factor"}
        fields.append(summarise(summary, Table(codes, len(index), values | shared, levels), call.options))
    request.require_levels(
        fields,
        lambda level: bool(_has_level(factor, level).any()),
        lambda: _sorted_levels(factor)[1].tolist() if levels is None else levels,
    )

    owners, table = tabulate(call, fields, variables.labels, len(index))
    result = table.rename_columns(result_names(table.column_names, keys)).to_pandas()
    note = result.columns[table.column_names.index("note")]
    if result[note].dtype == object:  # pandas 2 would mark a missing note with None
        result[note] = result[note].where(result[note].notna(), np.nan)
    if grouped is None:
        return result
    result.index = index if owners is None else index.take(owners)
    keep_index = grouped is data and getattr(grouped, "as_index", True)
    return result if keep_index else result.reset_index()
