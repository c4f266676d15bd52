"""A section's table as values that every database takes: no infinity, NaN, time zone or nested type."""

import datetime
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from cisql.engines._request import result_names
from cisql.output._checks import field
from cisql.output._display import key_text
from cisql.output._layout import known_layout
from cisql.output._values import FarDate, python_values

DATE_COLUMN = "report_date"


@dataclass(frozen=True)
class Column:
    name: str
    kind: str  # "text", "integer", "number", "flag", "date" or "timestamp"
    values: list[Any]


def texts(values: list[Any]) -> list[str | None]:
    """PostgreSQL's text cannot hold a NUL."""
    words = (each if isinstance(each, str | None) else key_text(each) for each in values)
    return [each and each.replace("\0", r"\x00") for each in words]


def _kind(arrow_type: Any) -> str:
    tests = {
        "flag": pa.types.is_boolean,
        "integer": pa.types.is_integer,
        "number": pa.types.is_floating,
        "date": pa.types.is_date,
        "timestamp": pa.types.is_timestamp,
    }
    return next((kind for kind, test in tests.items() if test(arrow_type)), "text")


def _is_storable(value: Any) -> bool:
    if isinstance(value, float):
        return math.isfinite(value)
    return -(2**63) <= value < 2**63 if isinstance(value, int) else not isinstance(value, FarDate)


def _column(name: str, column: Any, *, is_key: bool) -> Column:
    """A value that does not fit is NULL, but a key becomes text, so that no two groups merge."""
    kind = _kind(column.type)
    values = python_values(column.cast(pa.timestamp("us"), safe=False) if kind == "timestamp" else column)
    if kind == "text" or (is_key and not all(map(_is_storable, values))):
        return Column(name, "text", texts(values))
    return Column(name, kind, [value if _is_storable(value) else None for value in values])


def storable(table: pa.Table, keys: int, date: datetime.date) -> list[Column]:
    """The date, the table's own columns, and for each end of a range a flag that says whether it is open."""
    layout = known_layout(table.column_names, keys)
    columns, taken = [Column(DATE_COLUMN, "date", [date] * len(table))], [DATE_COLUMN, *table.column_names]

    def unused(name: str) -> str:
        return result_names([name], taken, fold=True)[0]

    for name in table.column_names:
        title = unused(name.lower()) if name.lower() == DATE_COLUMN else name
        columns.append(_column(title, table[name], is_key=name in layout.keys))
    for end in (name for name in layout.names if name.endswith(("lower", "upper"))):
        columns.append(Column(unused(f"{end}_open"), "flag", np.isinf(field(table, layout, end)).tolist()))
    return columns
