"""Arrow is how engines hand summaries to the core, and how they get intervals back."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cisql.core._procedure import Call
from cisql.core._result import NOTE_WORDS, Intervals
from cisql.core._rows import Rows, offsets_of
from cisql.core._summaries import Fields
from cisql.core._types import Floats, Ints

_NOTES = pa.array(NOTE_WORDS, pa.string())


def whole(array: Any) -> Any:
    if isinstance(array, pa.ChunkedArray):
        return array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()
    return array


def floats(array: Any) -> Floats:
    """NULL becomes NaN."""
    values: Floats = whole(array).to_numpy(zero_copy_only=False).astype(float, copy=False)
    return values


def children(struct: Any) -> dict[str, Any]:
    struct = whole(struct)
    return {field.name: child for field, child in zip(struct.type, struct.flatten(), strict=True)}


def _encode_factor(array: Any) -> tuple[Floats, Any]:
    """Each row's position among the sorted levels, and those levels. Categories sort by their values."""
    array = whole(array)
    if pa.types.is_dictionary(array.type):
        array = array.dictionary.cast(_plain(array.type.value_type)).take(array.indices)
    array = array.cast(_plain(array.type))
    if pa.types.is_floating(array.type):
        array = pc.if_else(pc.is_nan(array), None, pc.add(array.cast(pa.float64()), 0.0))
    encoded = array.dictionary_encode()
    order = pc.sort_indices(encoded.dictionary)
    ranks = pa.array(np.argsort(order.to_numpy()).astype(float))
    return floats(ranks.take(encoded.indices)), encoded.dictionary.take(order).to_numpy(zero_copy_only=False)


def _plain(kind: Any) -> Any:
    return pa.large_string() if pa.types.is_string_view(kind) or pa.types.is_null(kind) else kind


def rows_of(offsets: Ints, columns: Mapping[str, Any]) -> Rows:
    rows = Rows(offsets, {name: floats(values) for name, values in columns.items() if name != "factor"})
    if "factor" not in columns:
        return rows
    codes, levels = _encode_factor(columns["factor"])
    return replace(rows, columns={**rows.columns, "factor": codes}, levels=levels)


def _offsets(lists: Any) -> Ints:
    return offsets_of(pc.list_value_length(lists).fill_null(0).to_numpy())


def fields_of_columns(arrays: Mapping[str, Any]) -> Fields:
    """Read a summary that comes as one array for each total, or one array of lists for each column."""
    if "x" not in arrays:
        return {name: floats(array) for name, array in arrays.items()}
    return rows_of(_offsets(arrays["x"]), {name: whole(lists).flatten() for name, lists in arrays.items()})


def fields_of(array: Any) -> Fields:
    """Read an engine's summary of each group: a struct of totals, or a list of values or of rows."""
    array = whole(array)
    if not pa.types.is_struct(array.type):
        values = array.flatten()
        return rows_of(
            _offsets(array), children(values) if pa.types.is_struct(values.type) else {"x": values}
        )
    fields: dict[str, Floats] = {}
    for name, child in children(array).items():
        if pa.types.is_struct(child.type):
            fields |= {f"{name}_{inner}": values for inner, values in fields_of(child).items()}
        else:
            fields[name] = floats(child)
    return fields


@cache
def interval_type(*, gap: bool, contrasts: bool) -> Any:
    """The struct that holds one interval."""
    number, text = pa.float64(), pa.string()
    fields = [("contrast", text)] if contrasts else []
    fields += [("estimate", number), ("lower", number), ("upper", number), ("n", pa.int64())]
    fields += [("confidence", number), ("method", text), ("note", text)]
    return pa.struct(fields + ([("gap_lower", number), ("gap_upper", number)] if gap else []))


def value_type(*, gap: bool, contrasts: bool) -> Any:
    """What an expression gives for one group."""
    struct = interval_type(gap=gap, contrasts=contrasts)
    return pa.list_(struct) if contrasts else struct


def nullable(values: Floats) -> Any:
    """NaN becomes NULL."""
    valid = pa.py_buffer(np.packbits(values == values, bitorder="little"))
    return pa.Array.from_buffers(
        pa.float64(), len(values), [valid, pa.py_buffer(np.ascontiguousarray(values))]
    )


def _words(result: Intervals) -> tuple[Any, Any]:
    """The columns method and note."""
    size = len(result.n)
    if not result._notes.any():
        return pa.repeat(pa.scalar(result._methods[0], pa.string()), size), pa.nulls(size, pa.string())
    codes = pa.array(result._notes)
    return pa.array(result._methods, pa.string()).take(codes), _NOTES.take(codes)


def _struct(result: Intervals) -> Any:
    contrasts = result._contrasts
    columns = [pa.array(contrasts.labels, pa.string()).take(contrasts.codes)] if contrasts else []
    columns += [nullable(result.estimate), nullable(result.lower), nullable(result.upper), pa.array(result.n)]
    columns += [nullable(result.confidence), *_words(result)]
    columns += [nullable(end) for end in (result.gap_lower, result.gap_upper) if end is not None]
    kind = interval_type(gap=result.gap_lower is not None, contrasts=contrasts is not None)
    return pa.StructArray.from_arrays(columns, fields=list(kind))


def values_of(result: Intervals) -> Any:
    """One value of `value_type` for each group."""
    if result._contrasts is None:
        return _struct(result)
    return pa.ListArray.from_arrays(result._contrasts.offsets.astype(np.int32), _struct(result))


def result_schema(call: Call, labels: Sequence[str] | None) -> Any:
    """The columns that follow the keys."""
    variable = [] if labels is None else [pa.field("variable", pa.string())]
    return pa.schema(variable + list(interval_type(gap=call.gap, contrasts=call.contrasts)))


def tabulate(
    call: Call, fields: Sequence[Fields], labels: Sequence[str] | None, groups: int
) -> tuple[Any, Any]:
    """Run the call on each variable's summaries, which are some or all of `groups` groups.

    Returns each result row's group, or None where rows and groups match, and the result's columns.
    """
    results = [call.run(summary, groups * len(fields)) for summary in fields]
    tables = [pa.Table.from_struct_array(_struct(result)) for result in results]
    if labels is None and not call.contrasts:
        return None, tables[0]
    owners = []
    for i, result in enumerate(results):
        sizes = np.diff(result._contrasts.offsets) if result._contrasts else np.ones(len(result.n), int)
        owners.append(np.repeat(np.arange(len(sizes)), sizes))
        if labels is not None:
            tables[i] = tables[i].add_column(0, "variable", pa.repeat(labels[i], len(result.n)))
    owner = np.concatenate(owners)
    order = np.argsort(owner, kind="stable")
    return owner[order], pa.concat_tables(tables).take(order)
