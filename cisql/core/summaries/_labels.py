"""The levels of a factor, by name and by position. Engines type one level differently: 1, 1.0, Decimal."""

import datetime
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np

from cisql.core.summaries._kinds import Kind, nanoseconds, written


def _number(level: Any) -> str:
    nearest = float(level)
    if abs(nearest) < 1e16 and level == int(level):
        return str(int(level))
    if isinstance(level, Decimal) and level.is_finite() and Decimal(repr(nearest)) != level:
        return written(Kind("exact").value(level))  # as a float, it would share its neighbours' name
    return repr(nearest)


def _duration(level: Any) -> str:
    length = nanoseconds(level)
    microseconds, rest = divmod(abs(length), 1000)
    text = "-" * (length < 0) + str(datetime.timedelta(microseconds=microseconds))
    return f"{text}{'' if '.' in text else '.000000'}{rest:03}" if rest else text


def label(level: Any) -> str:
    if isinstance(level, bool | np.bool_):
        return "true" if level else "false"
    if isinstance(level, float | np.floating | Decimal):
        return _number(level)
    if isinstance(level, datetime.timedelta | np.timedelta64) and level == level:
        return _duration(level)
    if isinstance(level, datetime.datetime) and level.tzinfo:
        level = level.astimezone(datetime.UTC).replace(tzinfo=None)
    if hasattr(level, "to_datetime64"):  # pandas' own class can hold nanoseconds
        level = level.to_datetime64()
    if isinstance(level, datetime.date | np.datetime64):
        return str(np.datetime_as_string(np.datetime64(level), unit="auto"))
    return str(level)


def find_levels(levels: Iterable[Any], wanted: Iterable[Any]) -> list[int]:
    """The position of each wanted level, or -1. It is found by its value, or else by its label."""
    known = list(levels)
    values: dict[Kind, dict[Any, int]] = {}
    for position, level in enumerate(known):
        kind = Kind.of(level)
        values.setdefault(kind, {})[kind.value(level)] = position

    def find(level: Any) -> int:
        for kind in sorted(values, key=lambda kind: kind.family != Kind.of(level).family):
            if (value := kind.value(level)) is not None and value in values[kind]:
                return values[kind][value]
        name = label(level)
        return next((position for position, other in enumerate(known) if label(other) == name), -1)

    return [find(level) for level in wanted]
