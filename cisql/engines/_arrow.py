"""Arrow is how engines hand summaries to the core, and how they get intervals back."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cisql.core._notes import NOTE_WORDS
from cisql.core._types import Floats, Ints
from cisql.core.call._procedure import Call
from cisql.core.call._result import Intervals, Measures
from cisql.core.summaries._members import CATEGORIES
from cisql.core.summaries._roles import KEYS, ORDERED
from cisql.core.summaries._rows import Rows, offsets_of, sorted_by_code
from cisql.core.summaries._strata import as_domains
from cisql.core.summaries._summaries import Fields
from cisql.engines._dates import as_dates, seconds
from cisql.engines._keys import combined, levels_of, numbered, ranked, whole
from cisql.engines._periods import periods

_BATCH = 2048  # groups that DuckDB hands over at a time


def floats(array: Any) -> Floats:
    """NULL becomes NaN."""
    values: Floats = whole(array).to_numpy(zero_copy_only=False).astype(float, copy=False)
    return values


def narrow_width(kind: Any) -> Any:
    """The NumPy type of floats that are narrower than doubles, and None for any other type."""
    return {pa.float16(): np.float16, pa.float32(): np.float32}.get(kind)


def children(struct: Any) -> dict[str, Any]:
    struct = whole(struct)
    return {field.name: child for field, child in zip(struct.type, struct.flatten(), strict=True)}


def rows_of(offsets: Ints, columns: Mapping[str, Any]) -> Rows:
    """A `serial` that comes as a dictionary keeps the dictionary's order, as an enum does."""
    found, levels, crossed = {}, np.empty(0), ()
    for name, array in columns.items():
        if name not in KEYS:
            is_ready = isinstance(array, np.ndarray)
            found[name] = (
                array if is_ready else seconds(array) if pa.types.is_temporal(array.type) else floats(array)
            )
            continue
        if name == "factor":
            codes, levels = levels_of(array)
        elif name == "crossed":
            codes, crossed = levels_of(array)
        elif name in CATEGORIES:
            codes = ranked(array)[0]
        else:
            codes = periods(array) if name in ORDERED else numbered(array)[0]
        found[name] = np.where(codes < 0, np.nan, codes)
    return Rows(offsets, found, levels, crossed_levels=crossed)


def regrouped(keys: Sequence[Any], rows: Rows) -> tuple[Ints, Rows]:
    """A row of each group that these keys make, and the rows sorted by group. The groups are in no order."""
    offsets, order, columns = sorted_by_code(*combined(keys), rows.columns)
    starts = offsets[:-1][np.diff(offsets) > 0]
    return order[starts], replace(rows, offsets=np.append(starts, len(order)), columns=columns)


def list_sizes(lists: Any) -> Any:
    """A NULL list is an empty one."""
    return pc.list_value_length(lists).fill_null(0).to_numpy()


def fields_of_columns(arrays: Mapping[str, Any]) -> Fields:
    """Read a summary that comes as one array for each total, or one array of lists for each column."""
    first = next(iter(arrays.values()))
    if not pa.types.is_nested(first.type):
        return {name: floats(array) for name, array in arrays.items()}
    return rows_of(
        offsets_of(list_sizes(first)), {name: whole(lists).flatten() for name, lists in arrays.items()}
    )


def fields_of(array: Any, roles: Collection[str] | None = None) -> Fields:
    """Read an engine's summary of each group: a struct of totals, or a list of values or of rows.

    Of the rows' columns, only `roles` are read, if they are given.
    """
    array = whole(array)
    if not pa.types.is_struct(array.type):
        values = array.flatten()
        columns = children(values) if pa.types.is_struct(values.type) else {"x": values}
        return rows_of(offsets_of(list_sizes(array)), {name: columns[name] for name in roles or columns})
    fields: dict[str, Floats] = {}
    for name, child in children(array).items():
        if pa.types.is_struct(child.type):
            fields |= {f"{name}_{inner}": values for inner, values in fields_of(child).items()}
        else:
            fields[name] = floats(child)
    return fields


@cache
def interval_type(
    *, gap: bool, contrasts: bool, measures: Measures = (), kind: Any = None, p_value: bool = False
) -> Any:
    """The struct that holds one interval, or the `measures` that stand in its place.

    `kind` is the type of the values, if they are dates or timestamps.
    """
    number, text = pa.float64(), pa.string()
    if measures:
        own = [(name, text if holds is str else number) for name, holds in measures]
        return pa.struct([("n", pa.int64()), ("confidence", number), *own, ("note", text)])
    fields = [("contrast", text)] if contrasts else []
    fields += [(name, kind or number) for name in ("estimate", "lower", "upper")] + [("n", pa.int64())]
    fields += [("confidence", number), ("method", text), ("note", text)]
    fields += [("gap_lower", number), ("gap_upper", number)] if gap else []
    return pa.struct(fields + [("p_value", number)] * p_value)


def _interval_type(call: Call, kind: Any) -> Any:
    return interval_type(
        gap=call.gap, contrasts=call.contrasts, measures=call.measures, kind=kind, p_value=call.has_p_value
    )


def value_type(call: Call, kind: Any = None) -> Any:
    """What an expression gives for one group."""
    struct = _interval_type(call, kind)
    return pa.list_(struct) if call.contrasts else struct


def nullable(values: Floats) -> Any:
    """NaN becomes NULL."""
    valid = pa.py_buffer(np.packbits(values == values, bitorder="little"))
    return pa.Array.from_buffers(
        pa.float64(), len(values), [valid, pa.py_buffer(np.ascontiguousarray(values))]
    )


def _integers(values: Ints) -> Any:
    """As pa.array, which takes ten times as long for a small batch."""
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(np.ascontiguousarray(values))])


@lru_cache(maxsize=256)
def _vocabulary(words: tuple[str | None, ...]) -> tuple[Any, Any]:
    """The words, and a batch full of the first."""
    array = pa.array(words, pa.string())
    return array, pa.repeat(array[0], _BATCH)


def _words(result: Intervals) -> tuple[Any, Any]:
    """The columns method and note."""

    def looked_up(words: tuple[str | None, ...], codes: Ints) -> Any:
        array, usual = _vocabulary(words)
        if np.count_nonzero(codes):
            return array.take(_integers(codes))
        return usual.slice(0, len(codes)) if len(codes) <= _BATCH else pa.repeat(array[0], len(codes))

    return looked_up(result._methods, result._chosen), looked_up(NOTE_WORDS, result._notes)


def _measured(result: Intervals) -> Any:
    own = {
        name: pa.array(values, pa.string()) if values.dtype == object else nullable(values)
        for name, values in result._measures.items()
    }
    columns = {
        "n": pa.array(result.n),
        "confidence": nullable(result.confidence),
        **own,
        "note": _words(result)[1],
    }
    return pa.StructArray.from_arrays([*columns.values()], [*columns])


def _struct(result: Intervals, kind: Any) -> Any:
    if result._measures:
        return _measured(result)
    if kind is None:
        bounds = [nullable(result.estimate), nullable(result.lower), nullable(result.upper)]
    else:
        result, bounds = as_dates(result, kind)
    contrasts = result._contrasts
    columns = [pa.array(contrasts.labels, pa.string()).take(contrasts.codes)] if contrasts else []
    columns += [*bounds, _integers(result.n), nullable(result.confidence), *_words(result)]
    columns += [
        nullable(end) for end in (result.gap_lower, result.gap_upper, result.p_value) if end is not None
    ]
    has_gap, has_p_value = result.gap_lower is not None, result.p_value is not None
    struct = interval_type(gap=has_gap, contrasts=contrasts is not None, kind=kind, p_value=has_p_value)
    return pa.Array.from_buffers(struct, len(result.n), [None], children=columns)


def values_of(result: Intervals, kind: Any = None) -> Any:
    """One value of `value_type` for each group."""
    if result._contrasts is None:
        return _struct(result, kind)
    return pa.ListArray.from_arrays(result._contrasts.offsets.astype(np.int32), _struct(result, kind))


def result_schema(call: Call, labels: Sequence[str] | None, kind: Any = None) -> Any:
    """The columns that follow the keys."""
    variable = [] if labels is None else [pa.field("variable", pa.string())]
    return pa.schema(variable + list(_interval_type(call, kind)))


def tabulate(
    call: Call, fields: Sequence[Fields], labels: Sequence[str] | None, groups: int, kind: Any = None
) -> tuple[Any, Any]:
    """Run the call on each variable's summaries, which are some or all of `groups` groups.

    Returns each result row's group, or None where rows and groups match, and the result's columns.
    """
    fields = [*map(as_domains, fields)] if call.has_domains else fields
    results = call.run_together(fields, groups * len(fields))
    tables = [pa.Table.from_struct_array(_struct(result, kind)) for result in results]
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
