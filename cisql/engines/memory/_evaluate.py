"""pandas: it numbers the groups, and NumPy summarises them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api import types
from pandas.api.typing import DataFrameGroupBy, Resampler, SeriesGroupBy

from cisql.core._errors import ArgumentError
from cisql.core._types import Floats, Ints
from cisql.core.summaries._members import CATEGORIES, DATED
from cisql.core.summaries._reduce import Table, computed, summarise
from cisql.core.summaries._roles import KEYS, ORDERED
from cisql.core.summaries._strata import as_domains
from cisql.core.summaries._summaries import Fields
from cisql.core.summaries._widths import snapped
from cisql.engines._arrow import tabulate
from cisql.engines._dates import seconds
from cisql.engines._request import Request, Variables, result_names
from cisql.engines.memory import _columns as keys_of
from cisql.engines.memory._margins import with_subtotals

GROUPED = (DataFrameGroupBy, SeriesGroupBy, Resampler)
KINDS = (pd.DataFrame, pd.Series, *GROUPED)
_TEXT: Any = pd.Index(["text"]).dtype  # object before pandas 3
_NUMBERS = {"empty", "boolean", "integer", "floating", "mixed-integer-float", "decimal"}


def is_number(column: Any) -> bool:
    if column.dtype == object:
        return types.infer_dtype(column.dropna()) in _NUMBERS
    return column.dtype.kind in "biufm" or (types.is_numeric_dtype(column.dtype) and column.dtype.kind != "c")


def date_type(column: Any) -> Any:
    if column.dtype.kind != "M" and types.infer_dtype(column.dropna()) not in ("date", "datetime"):
        return None
    return pa.array(column.dropna()[:1], from_pandas=True).type


def _floats(column: Any) -> Floats:
    if column.dtype.kind == "m":
        column = column / pd.Timedelta(seconds=1)
    if isinstance(column.dtype, np.dtype) and column.dtype != object:
        return np.asarray(column, float)
    return np.asarray(column.to_numpy(float, na_value=np.nan))


def _narrow_width(column: Any) -> Any:
    dtype = getattr(column.dtype, "numpy_dtype", getattr(column.dtype, "subtype", column.dtype))
    return dtype.type if dtype.type in (np.float16, np.float32) else None


def _distinct(codes: Ints) -> tuple[Ints, Ints]:
    positions, found = pd.factorize(codes)
    return np.asarray(found), positions


def _named(data: Any, request: Request) -> tuple[Any, Request]:
    """A frame that holds every column of the request, including Series and levels of the index."""
    columns, is_series = dict(request.columns), data.ndim == 1
    if is_series:
        if columns["x"] not in (None, data.name):
            raise ArgumentError(f"A Series is itself the values, so it has no column {columns['x']!r}.")
        columns["x"] = "values" if data.name is None else data.name
        data = data.to_frame(columns["x"])
    extra = {}
    for role, value in columns.items():
        if role != "x" and isinstance(value, str) and value not in data.columns:
            if value in data.index.names:
                extra[value] = data.index.get_level_values(value)
            elif is_series:
                raise ArgumentError(
                    f"{role}={value!r} is not a column, as a Series has no others. Pass the column itself, "
                    f"or call .ci on the frame, as in frame.groupby(...).ci.mean({columns['x']!r}, ...)."
                )
        elif isinstance(value, pd.Series):
            columns[role] = f"{role} (Series)"
            extra[columns[role]] = value
    return data.assign(**extra) if extra else data, replace(request, columns=columns)


def prepared(rows: Any, request: Request, keys: list[Any], selection: Any) -> tuple[Any, Variables]:
    """A frame with all the columns, and the variables. Unless they are named, those lie in a `selection`."""
    frame, request = _named(rows, request)
    if request.columns["x"] is None and types.is_list_like(selection):
        keys = [*keys, *(name for name in frame.columns if name not in list(selection))]
    return frame, request.variables(
        list(frame.columns),
        keys,
        lambda name: is_number(frame[name]),
        lambda name: frame[name].dtype,
        lambda name: date_type(frame[name]),
    )


def tables_of(frame: Any, request: Request, variables: Variables, codes: Ints, size: int) -> Iterator[Table]:
    """Each variable's columns as the core takes them, for rows that have these group codes."""
    call, shared, levels, crossed = request.call, {}, None, ()
    for role, name in request.columns.items():
        if role == "factor" and call.summary.split:
            shared["a"], shared["b"] = keys_of.has_levels(frame[name], [call.options["a"], call.options["b"]])
        elif role == "factor":
            shared[role], levels = keys_of.ranked(frame[name])
        elif role == "crossed":
            shared[role], crossed = keys_of.ranked(frame[name])
        elif role in CATEGORIES:
            shared[role] = keys_of.ranked(frame[name])[0]
        elif role in DATED:
            shared[role] = seconds(pa.array(frame[name], from_pandas=True))
        elif role in KEYS:
            shared[role] = (keys_of.periods if role in ORDERED else keys_of.numbered)(frame[name])
        elif role != "x":
            shared[role] = _floats(frame[name])
    for columns in variables.columns:
        column = pd.Series(np.ones(len(frame))) if call.labels else frame[columns["x"]]
        x = _floats(column) if variables.kind is None else seconds(pa.array(column, from_pandas=True))
        widths = {role: _narrow_width(frame[name]) for role, name in columns.items()}
        x = computed(snapped(call.options, widths), {"x": x} | shared, {})
        yield Table(codes, size, {"x": x} | shared, levels, _distinct, crossed)


def _summaries(frame: Any, request: Request, variables: Variables, codes: Ints, size: int) -> list[Fields]:
    call, tables = request.call, tables_of(frame, request, variables, codes, size)

    def summarised(table: Table) -> Fields:
        """A survey's units include those of the rows that no group or cell holds."""
        found = summarise(call.summary, table, call.options)
        return as_domains(found, table.columns) if call.has_domains else found

    fields = [*map(summarised, tables)]
    require_levels(frame, request, request.unseen_levels(fields))
    return fields


def require_levels(frame: Any, request: Request, unseen: list[Any]) -> None:
    factor = request.columns.get("factor")
    request.require_levels(
        unseen,
        lambda level: bool(keys_of.has_levels(frame[factor], [level])[0].any()),
        lambda: keys_of.ranked(frame[factor])[1],
    )


def _column(array: Any, like: Any) -> Any:
    """A column of the result. Dates get the type of the column that they are `like`."""
    if pa.types.is_string(array.type):
        if np.dtype(object) != _TEXT:
            return _TEXT.__from_arrow__(array)
        return np.where(array.is_null().to_numpy(), np.nan, array.to_numpy())  # as pandas 3 marks them
    if not pa.types.is_temporal(array.type):
        return np.require(array.to_numpy(), requirements="W")
    return pd.array(array, like.dtype) if isinstance(like.dtype, pd.ArrowDtype) else array.to_pandas().array


def result_columns(table: Any, frame: Any, variables: Variables, keys: list[Any]) -> list[tuple[Any, Any]]:
    like = None if variables.kind is None else frame[variables.columns[0]["x"]]
    titles = result_names(table.column_names, keys)
    return [(title, _column(array, like)) for title, array in zip(titles, table.columns, strict=True)]


def as_frame(columns: list[tuple[Any, Any]], index: Any = None) -> Any:
    names = [name for name, _ in columns]
    if len(set(names)) < len(names):
        raise ArgumentError(
            f"The keys need names of their own, but the result would have the columns {names}."
        )
    return pd.DataFrame(dict(columns), index, copy=False)


def evaluate(data: Any, request: Request) -> Any:
    if type(data).__name__.lower().endswith("resamplergroupby"):  # pandas 3 changed its letter case
        raise ArgumentError(
            "In place of groupby(key).resample(rule), use groupby([key, pd.Grouper(freq=rule)])."
        )
    keys: list[tuple[Any, Any]] = []
    index, rows, codes, size = None, data, None, 1
    if isinstance(data, GROUPED):
        request.refuse_by()
        rows, (codes, index) = data.obj, keys_of.groups_of(data)
        size = len(index)
    elif by := request.listed_by(list(data.columns) if data.ndim == 2 else []):
        rows, codes, keys = keys_of.grouped_by(data, by)
        size = len(keys[0][1])
    names = [name for name, _ in keys] if index is None else list(index.names)
    # The public way to the columns of groupby(...)[[...]] is head(0), which takes as long as two means.
    selection = getattr(data, "_selection", None) if index is not None else None
    frame, variables = prepared(rows, request, names, selection)
    codes = np.broadcast_to(np.intp(0), len(frame)) if codes is None else codes

    def run(request: Request, codes: Ints, size: int) -> tuple[Any, Any]:
        fields = _summaries(frame, request, variables, codes, size)
        return tabulate(request.call, fields, variables.labels, size, variables.kind)

    if request.call.has_margins:
        found = (
            [key for _, key in keys] if index is None else [*map(index.get_level_values, range(len(names)))]
        )
        found, table = with_subtotals(variables.request, found, codes, run)
        owners, keys = None, list(zip(names, found, strict=True))
        if index is not None:
            index = (
                pd.MultiIndex.from_arrays(found, names=names)
                if found[1:]
                else pd.Index(found[0], name=names[0])
            )
    else:
        owners, table = run(variables.request, codes, size)
    columns = result_columns(table, frame, variables, names)
    if index is not None:
        result = as_frame(columns, index if owners is None else index.take(owners))
        return result if getattr(data, "as_index", True) else result.reset_index()
    spare = ["index"] if len(keys) == 1 else [f"level_{i}" for i in range(len(keys))]  # as reset_index has it
    labels = [
        (other if name is None else name, key if owners is None else key.take(owners))
        for (name, key), other in zip(keys, spare, strict=True)
    ]
    return as_frame(labels + columns)
