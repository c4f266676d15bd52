"""Judge intervals against limits. A verdict is held as its place in VERDICTS, so the worst is the least."""

import datetime
import math
from collections.abc import Callable
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa

from cisql.core._errors import ArgumentError
from cisql.core._types import Floats, Ints
from cisql.output._layout import Layout
from cisql.output._values import as_number

Limit = float | datetime.date | str  # a value, or the column that holds each group's own
Limits = tuple[Limit, Limit]

VERDICTS = ("fail", "undecided", "pass")
FAIL, UNDECIDED, PASS = range(3)
_DAY = 86_400e6  # microseconds


def check_limits(within: Any, name: str = "within") -> Limits:
    def is_value(limit: Any) -> bool:
        is_number = isinstance(limit, Real) and not isinstance(limit, bool) and not math.isnan(limit)
        return is_number or isinstance(limit, datetime.date)

    def is_column(limit: Any) -> bool:
        return isinstance(limit, str) and bool(limit.strip()) and isinstance(as_limit(limit), str)

    if isinstance(within, list | tuple) and len(within) == 2:
        low, high = (float(end) if is_value(end) and isinstance(end, Real) else end for end in within)
        if is_value(low) and is_value(high):
            is_range = as_number(low) < as_number(high) and (low, high) != (-math.inf, math.inf)
        else:
            is_range = low not in (high, math.inf) and high != -math.inf
        if is_range and all(is_value(limit) or is_column(limit) for limit in within):
            return low, high
    raise ArgumentError(
        f"{name} must be a lower and a higher limit, such as [495, 505] or [495, inf], or the columns that "
        f"hold them, not {within!r}."
    )


def as_limit(word: str) -> Limit:
    """A limit that was typed as text."""
    parsers: list[Callable[[str], Limit]] = [
        float,
        datetime.date.fromisoformat,
        datetime.datetime.fromisoformat,
    ]
    for parse in parsers:
        with suppress(ValueError):
            return parse(word)
    return word


def require_kind(limit: float | datetime.date, has_dates: bool) -> None:
    if math.isfinite(as_number(limit)) and isinstance(limit, datetime.date) != has_dates:
        raise ArgumentError(
            f"within has the limit {limit}, but the bounds are {'dates' if has_dates else 'numbers'}."
        )


def is_dated(table: pa.Table, layout: Layout) -> bool:
    return bool(pa.types.is_temporal(table[layout.names["estimate"]].type))


def numbers(column: Any) -> Floats:
    """An Arrow column as doubles, with NaN for NULL. Dates count as in `as_number`."""
    if pa.types.is_temporal(column.type):
        return numbers(column.cast(pa.timestamp("us"), safe=False).cast(pa.int64())) / _DAY
    values: Floats = column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return values


def like(values: Floats, table: pa.Table, layout: Layout) -> Any:
    """Numbers in the type of a result's bounds. Among dates, an open end is NULL."""
    if not is_dated(table, layout):
        return values
    is_open = ~np.isfinite(values)
    times = pa.array(
        np.where(is_open, 0, values * _DAY).round().astype(np.int64), pa.timestamp("us"), mask=is_open
    )
    return times.cast(table[layout.names["estimate"]].type, safe=False)


def field(table: pa.Table, layout: Layout, name: str) -> Floats:
    if name not in layout.names:
        return np.full(len(table), np.nan)
    values = numbers(column := table[layout.names[name]])
    if name in ("lower", "upper") and pa.types.is_temporal(column.type):
        other, infinity = ("upper", -np.inf) if name == "lower" else ("lower", np.inf)
        return np.where(np.isnan(values) & np.array(table[layout.names[other]].is_valid()), infinity, values)
    return values


def verdicts(table: pa.Table, layout: Layout, low: Floats, high: Floats) -> Ints:
    """The limits belong to the allowed range, and NaN is an unknown one.

    Limits that fall into the hole of a confidence set fail.
    """
    lower, upper, left, right = (
        field(table, layout, f) for f in ("lower", "upper", "gap_lower", "gap_upper")
    )
    lower, upper = np.where(left == -np.inf, right, lower), np.where(right == np.inf, left, upper)
    in_hole = ((left < low) | (left == -np.inf)) & ((high < right) | (right == np.inf))
    outside = (upper < low) | (lower > high) | in_hole
    return np.select([outside, (low <= lower) & (upper <= high)], [FAIL, PASS], UNDECIDED)


def as_words(codes: Ints) -> Any:
    return pa.array(VERDICTS, pa.string()).take(pa.array(codes, pa.int8()))
