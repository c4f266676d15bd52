"""Arrow tables, datasets and readers, by way of polars."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
from polars.io.plugins import register_io_source

from cisql.core._errors import ArgumentError
from cisql.core.summaries._roles import KEYS, ORDERED
from cisql.engines import _keys
from cisql.engines._margins import each_prefix, stacked
from cisql.engines._request import Request, as_list, require_column
from cisql.engines.polars import _evaluate as _polars
from cisql.engines.polars._summaries import PREFIX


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


def _used(schema: Any, request: Request) -> list[str]:
    used = [*request.keys(schema.names)]
    for role, value in request.columns.items():
        names = as_list(value)
        if role == "x" and value is None:
            names = [field.name for field in schema if _is_numeric(field.type)]
        for name in names:
            require_column(request.argument(role), name, schema.names)
        used += names
    return [name for name in schema.names if name in used]


Batches = Callable[[], Iterator[Any]]


def _spooled(reader: Any, schema: Any, stack: ExitStack) -> Batches:
    """A stream can be read once, and some methods take a second look."""
    path = str(Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="cisql-")), "rows"))
    with pa.OSFile(path, "wb") as file, pa.ipc.new_stream(file, schema) as writer:
        for batch in reader:
            writer.write_batch(batch.select(schema.names))

    def batches() -> Iterator[Any]:
        with pa.OSFile(path) as file:
            yield from pa.ipc.open_stream(file)

    return batches


def _lazy(batches: Batches, empty: Any) -> pl.LazyFrame:
    def frames(columns: list[str] | None, condition: pl.Expr | None, *_: Any) -> Iterator[pl.DataFrame]:
        for batch in batches():
            frame = pl.DataFrame(pa.table(batch))
            frame = frame if condition is None else frame.filter(condition)
            yield frame if columns is None else frame.select(columns)

    return register_io_source(frames, schema=pl.DataFrame(empty).schema)


def evaluate(data: Any, request: Request) -> Any:
    if isinstance(data, pa.Table):
        return _of_table(data, request)
    if isinstance(data, pa.RecordBatch):
        result = _of_table(pa.table(data), request)
        return pa.record_batch({name: _keys.whole(result[name]) for name in result.column_names})
    data = data.to_reader() if hasattr(data, "to_reader") else data  # a Scanner may stand on a stream
    used = _used(data.schema, request)
    schema = pa.schema([data.schema.field(name) for name in used])
    with ExitStack() as stack:
        if isinstance(data, pa.RecordBatchReader):
            batches = _spooled(data, schema, stack)
        else:
            batches = partial(data.to_batches, columns=used, batch_readahead=2, fragment_readahead=1)
        if any(_is_awkward(kind) or getattr(kind, "ordered", False) for kind in schema.types):
            return _of_table(pa.Table.from_batches(batches(), schema), request)  # recoded as a whole
        return _of_table(schema.empty_table(), request, _lazy(batches, schema.empty_table()))


def _of_table(given: Any, request: Request, rows: pl.LazyFrame | None = None) -> Any:
    """With `rows`, the table only supplies the types."""
    names = request.keys(given.column_names)
    if request.call.has_margins:
        return stacked(each_prefix(request, lambda each: _of_table(given, each, rows)))
    roles = [(role, name) for role, value in request.columns.items() for name in as_list(value)]
    columns = {name: given[name] for name in _used(given.schema, request)}
    keys = [*names, *(name for role, name in roles if role in KEYS)]
    awkward = [name for name, column in columns.items() if _is_awkward(column.type)]
    changed = {name: _readable(name, columns[name], is_key=name in keys) for name in awkward}
    columns |= changed
    for role, name in roles:
        if role in request.call.open_roles and name in awkward and pa.types.is_dictionary(given[name].type):
            columns[name] = columns[name] if name in keys else columns[name].cast(pa.string())  # a category
        if role in ORDERED and role != "factor" and getattr(given[name].type, "ordered", False):
            columns[PREFIX + role] = _keys.whole(given[name]).indices
            request = replace(request, columns={**request.columns, role: PREFIX + role})
    frame = pl.from_arrow(pa.table(columns), rechunk=False) if rows is None else rows
    result = _polars.evaluate(frame, request, lambda name: _date_type(given[name].type))
    result = (result if rows is None else result.collect()).to_arrow()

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

    return pa.table({name: restored(name, result[name]) for name in result.column_names})
