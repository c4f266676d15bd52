"""Arrow values as Python's. Python's dates span the years 1 to 9999; a database's go further, to infinity."""

import datetime
import math
from dataclasses import dataclass
from functools import total_ordering
from typing import Any

import numpy as np
import pyarrow as pa

Record = dict[str, Any]

EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)


@total_ordering
@dataclass(frozen=True)
class FarDate:
    """A date or a timestamp that Python cannot hold. It sorts among those that it can."""

    days: float  # since 1970
    text: str

    def __str__(self) -> str:
        return self.text

    def __float__(self) -> float:
        return self.days

    def __lt__(self, other: Any) -> bool:
        return self.days < as_number(other)


def as_number(value: Any) -> float:
    """A date or a time counts as its days since 1970, as in matplotlib."""
    if not isinstance(value, datetime.date):
        return float(value)
    if not isinstance(value, datetime.datetime):
        value = datetime.datetime.combine(value, datetime.time())
    return float((value.replace(tzinfo=value.tzinfo or datetime.UTC) - EPOCH) / datetime.timedelta(days=1))


def _far(scalar: Any) -> FarDate:
    kind, count = scalar.type, scalar.value
    if abs(count) >= 2 ** (kind.bit_width - 1) - 1:  # as DuckDB stores infinity
        return FarDate(math.copysign(math.inf, count), "-" * (count < 0) + "infinity")
    unit: Any = "D" if pa.types.is_date32(kind) else getattr(kind, "unit", "ms")
    text = np.datetime_as_string(np.datetime64(count, unit), unit="D" if pa.types.is_date(kind) else "s")
    zone = "+00:00" * bool(getattr(kind, "tz", None))
    return FarDate(float(np.timedelta64(count, unit) / np.timedelta64(1, "D")), text.replace("T", " ") + zone)


def _value(scalar: Any) -> Any:
    try:
        return scalar.as_py()
    except OverflowError:
        if isinstance(scalar, pa.StructScalar):
            return {name: _value(item) for name, item in scalar.items()}
        if isinstance(scalar, pa.ListScalar):
            return python_values(scalar.values)
        return _value(scalar.value) if isinstance(scalar, pa.DictionaryScalar) else _far(scalar)


def without_months(interval: Any) -> datetime.timedelta:
    return datetime.timedelta(interval.days, 0, interval.nanoseconds // 1000)


def _durations(intervals: list[Any]) -> list[Any]:
    """DuckDB's intervals. Months have no fixed length, so a column with any is left as it is."""
    if any(each and each.months for each in intervals):
        return intervals
    return [each and without_months(each) for each in intervals]


def python_values(column: Any) -> list[Any]:
    if column.type == pa.float32():  # by way of its digits, or 0.1 would come out as 0.10000000149011612
        column = column.cast(pa.string()).cast(pa.float64())
    try:
        return (
            _durations(column.to_pylist()) if pa.types.is_interval(column.type) else list(column.to_pylist())
        )
    except OverflowError:
        return [*map(_value, column)]


def python_rows(table: pa.Table) -> list[Record]:
    columns = [*map(python_values, table.columns)]
    return [dict(zip(table.column_names, row, strict=True)) for row in zip(*columns, strict=True)]
