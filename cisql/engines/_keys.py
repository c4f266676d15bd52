"""Keys of any Arrow type as whole numbers, by one rule.

NULL and NaN are missing, 0.0 equals -0.0, text is compared exactly, and a category is its value.
"""

import uuid
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import types

from cisql.core._types import Ints
from cisql.core.summaries._rows import distinct

_WIDE = pa.decimal128(38, 0)  # has the bytes of a 128-bit integer
_INTERVAL = np.dtype([("months", "i4"), ("days", "i4"), ("nanoseconds", "i8")])


def whole(array: Any) -> Any:
    if isinstance(array, pa.ChunkedArray):
        return array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()
    return array


def _without_views(kind: Any) -> Any:
    if types.is_string_view(kind) or types.is_binary_view(kind):
        return pa.large_string() if types.is_string_view(kind) else pa.large_binary()
    if types.is_struct(kind):
        return pa.struct([field.with_type(_without_views(field.type)) for field in kind])
    if types.is_list(kind):
        return pa.list_(kind.value_field.with_type(_without_views(kind.value_type)))
    return _without_views(kind.storage_type) if getattr(kind, "extension_name", "") == "arrow.json" else kind


def taken(array: Any, rows: Ints) -> Any:
    """As `array.take`, which Arrow lacks for text in the layout of views."""
    kind = _without_views(array.type)
    return (array if kind == array.type else array.cast(kind)).take(rows)


def interval_parts(intervals: Any) -> Any:
    """The months, days and nanoseconds of each, as a NumPy array of records."""
    return np.frombuffer(intervals.buffers()[1] or b"", _INTERVAL)[intervals.offset :][: len(intervals)]


def _durations(intervals: Any) -> Any:
    """DuckDB and PostgreSQL compare intervals as if a month had 30 days."""
    parts = interval_parts(intervals)
    days = parts["months"].astype(np.int64) * 30 + parts["days"]
    missing = intervals.is_null().to_numpy(zero_copy_only=False)
    return pa.array(days * 86_400_000_000 + parts["nanoseconds"] // 1000, pa.duration("us"), mask=missing)


def plain(array: Any) -> Any:
    """The same keys in a type that Arrow and polars can compare, with NaN as NULL and no -0.0."""
    array = whole(array)
    kind = array.type
    if types.is_dictionary(kind):
        return plain(array.dictionary).take(array.indices)
    if types.is_run_end_encoded(kind):
        return plain(pc.run_end_decode(array))
    if isinstance(kind, pa.BaseExtensionType):
        if kind.extension_name == "arrow.bool8":
            return array.storage.cast(pa.bool_())
        is_wide = getattr(kind, "type_name", "").endswith("hugeint")
        return array.storage.view(_WIDE) if is_wide else plain(array.storage)
    if types.is_floating(kind):
        array = array.cast(pa.float32()) if types.is_float16(kind) else array
        return pc.if_else(pc.is_nan(array), None, pc.add(array, pa.scalar(0, array.type)))
    if types.is_interval(kind):
        return _durations(array)
    if types.is_decimal(kind) and kind.precision <= 38:
        return array.cast(pa.decimal128(kind.precision, kind.scale)) if kind.bit_width != 128 else array
    if types.is_null(kind):
        return array.cast(pa.large_string())
    return array if types.is_nested(kind) else array.cast(_without_views(kind))


class _Listed(tuple[Any, ...]):
    def __repr__(self) -> str:
        return repr(list(self))


def hashable(value: Any) -> Any:
    """A list or a record as a tuple, which shows as a list."""
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return _Listed(None if each is None or each != each else each for each in map(hashable, value))
    return value


def sort_key(value: Any) -> Any:
    """Inside a list too, what is missing comes last."""
    return (value is None, tuple(map(sort_key, value)) if isinstance(value, tuple) else value)


def _positions(indices: Any) -> Ints:
    found: Ints = (indices.cast(pa.int64()).fill_null(-1) if indices.null_count else indices).to_numpy()
    return found if found.dtype.kind == "i" and found.itemsize >= 4 else found.astype(np.int64)


def _encoded(array: Any) -> tuple[Ints, Any]:
    """Each row's position among the distinct values, or -1, and those: in Arrow, or else in a list."""
    if types.is_dictionary(array.type):
        codes, values = _encoded(plain(array.dictionary))
        used, codes = distinct(np.concatenate([codes + 1, [0]])[_positions(array.indices)])
        missing = int(len(used) and used[0] == 0)
        used = used[missing:] - 1
        return codes - missing, [values[i] for i in used] if isinstance(values, list) else values.take(used)
    array = plain(array)
    if not types.is_nested(array.type):
        encoded = array.dictionary_encode()
        return _positions(encoded.indices), encoded.dictionary
    found: dict[Any, int] = {}
    rows = [-1 if row is None else found.setdefault(hashable(row), len(found)) for row in array.to_pylist()]
    return np.array(rows, np.int64), list(found)


def numbered(array: Any) -> tuple[Ints, int]:
    """A number for each row's key, or -1, and a bound on those. They follow no order, and may leave gaps."""
    array = whole(array)
    if types.is_struct(array.type):
        codes, size = combined(array.flatten())
        return np.where(array.is_null().to_numpy(zero_copy_only=False), -1, codes), size
    if types.is_date32(array.type):
        array = array.view(pa.int32())
    if types.is_integer(array.type) and array.type != pa.uint64() and array.null_count < len(array):
        low, high = pc.min_max(array).as_py().values()
        if 0 <= low <= high < len(array):
            return _positions(array), high + 1
        if high - low < len(array):
            return _positions(pc.subtract(array.cast(pa.int64()), low)), high - low + 1
    codes, values = _encoded(array)
    return codes, len(values)


def combined(arrays: Sequence[Any]) -> tuple[Ints, int]:
    """As `numbered`, for the groups that several keys make. A missing key is a value like any other."""
    codes, size = np.zeros(0, np.int64), 0
    for array in arrays:
        numbers, width = numbered(array)
        if numbers.min(initial=0) < 0:
            numbers, width = numbers + 1, width + 1
        codes, size = (codes * np.int64(width) + numbers, size * width) if size else (numbers, width)
        if size > len(codes) + 1:
            encoded = pa.array(codes).dictionary_encode()
            codes, size = encoded.indices.to_numpy(), len(encoded.dictionary)
    return codes, size


def ranked(array: Any, *, own_order: bool = False) -> tuple[Ints, Any]:
    """Each row's position among the sorted keys, or -1, and those. Categories may keep their `own_order`."""
    array = whole(array)
    codes, values = _encoded(array.indices if own_order and types.is_dictionary(array.type) else array)
    if isinstance(values, list):
        order = np.array(sorted(range(len(values)), key=lambda i: sort_key(values[i])), np.int64)
        values = [values[i] for i in order]
    else:
        order = pc.sort_indices(values).to_numpy()
        values = values.take(order)
    return np.append(np.argsort(order), -1)[codes], values


def levels_of(array: Any) -> tuple[Ints, Any]:
    """As `ranked`, with the levels in a NumPy array."""
    codes, values = ranked(array)
    kind = array.type.value_type if types.is_dictionary(array.type) else array.type
    if getattr(kind, "extension_name", None) == "arrow.uuid":
        values = [uuid.UUID(bytes=value) for value in values.to_pylist()]
    elif getattr(kind, "tz", None) or types.is_time(kind):
        values = (values.cast(pa.time64("us"), safe=False) if types.is_time(kind) else values).to_pylist()
    if isinstance(values, list):
        return codes, np.fromiter(values, object, len(values))
    levels = values.to_numpy(zero_copy_only=False)
    return codes, levels.astype(np.float16) if types.is_float16(kind) else levels
