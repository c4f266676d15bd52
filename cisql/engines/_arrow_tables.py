"""Arrow tables, by way of polars."""

from dataclasses import replace
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

from cisql.core._errors import ArgumentError
from cisql.core.summaries._roles import KEYS, ORDERED
from cisql.engines import _keys, _polars
from cisql.engines._polars_summaries import PREFIX
from cisql.engines._request import Request, as_list, require_column


def _is_awkward(kind: Any) -> bool:
    """Whether polars would fail on a column of this Arrow type, or give it back as another."""
    if pa.types.is_dictionary(kind):
        return not (pa.types.is_string(kind.value_type) or pa.types.is_large_string(kind.value_type))
    if pa.types.is_decimal(kind):
        return bool(kind.bit_width != 128)
    tests = (pa.types.is_interval, pa.types.is_float16, pa.types.is_run_end_encoded)
    return isinstance(kind, pa.BaseExtensionType) or any(test(kind) for test in tests)


def _readable(name: str, column: Any, *, is_key: bool) -> Any:
    if pa.types.is_float16(column.type) and not is_key and hasattr(pl, "Float16"):
        return column
    column = _keys.plain(column)
    if not pa.types.is_decimal256(column.type):
        return column
    try:
        return column.cast(pa.decimal128(38, min(column.type.scale, 38)) if is_key else pa.float64())
    except pa.ArrowInvalid:
        raise ArgumentError(f"The keys in {name!r} have more than 38 digits. Cast them to text.") from None


def _date_type(kind: Any) -> Any:
    """polars has no timestamps in seconds, and takes a 64-bit date for one."""
    return kind if pa.types.is_date(kind) or pa.types.is_timestamp(kind) else None


def _is_numeric(kind: Any) -> bool:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return bool(pa.types.is_primitive(kind) or pa.types.is_decimal(kind) or pa.types.is_null(kind))


def evaluate(data: Any, request: Request) -> Any:
    given = pa.table(data)
    names = request.keys(given.column_names)
    roles = [(role, name) for role, value in request.columns.items() for name in as_list(value)]
    for role, name in roles:
        require_column(request.argument(role), name, given.column_names)
    used = [*names, *(name for _, name in roles)]
    if request.columns["x"] is None:
        numeric = [field.name for field in given.schema if _is_numeric(field.type)]
        for name in numeric:
            require_column(request.argument("x"), name, given.column_names)
        used += numeric
    columns = {name: given[name] for name in given.column_names if name in used}
    keys = [*names, *(name for role, name in roles if role in KEYS)]
    awkward = [name for name, column in columns.items() if _is_awkward(column.type)]
    changed = {name: _readable(name, columns[name], is_key=name in keys) for name in awkward}
    columns |= changed
    for role, name in roles:
        if role in ORDERED and role != "factor" and getattr(given[name].type, "ordered", False):
            columns[PREFIX + role] = _keys.whole(given[name]).indices
            request = replace(request, columns={**request.columns, role: PREFIX + role})
    frame = pl.from_arrow(pa.table(columns), rechunk=False)
    result = _polars.evaluate(frame, request, lambda name: _date_type(given[name].type)).to_arrow()

    def restored(name: str, array: Any) -> Any:
        if name in changed and name in names:
            rows = pc.index_in(array.cast(changed[name].type), changed[name], skip_nulls=True)
            is_encoded = pa.types.is_run_end_encoded(given[name].type)
            return (pc.run_end_decode(given[name]) if is_encoded else given[name]).take(rows)
        if name in names:
            kind = given[name].type
            return array if array.type == kind else array.cast(kind)
        if pa.types.is_temporal(array.type):
            return array.cast(given[as_list(request.columns["x"])[0]].type)
        return array.cast(pa.string()) if pa.types.is_large_string(array.type) else array

    arrays = {name: restored(name, result[name]) for name in result.column_names}
    if isinstance(data, pa.Table):
        return pa.table(arrays)
    return pa.record_batch({name: _keys.whole(array) for name, array in arrays.items()})
