"""Levels as text. Engines type the same level differently (1, 1.0, Decimal), so text is what they share."""

import datetime
from collections.abc import Iterable
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np


def label(level: Any) -> str:
    if isinstance(level, bool | np.bool_):
        return "true" if level else "false"
    if isinstance(level, float | np.floating | Decimal):
        return str(int(level)) if abs(float(level)) < 1e16 and level == int(level) else repr(float(level))
    if isinstance(level, datetime.datetime) and level.tzinfo:
        level = level.astimezone(datetime.UTC).replace(tzinfo=None)
    if isinstance(level, datetime.date | np.datetime64):
        return str(np.datetime_as_string(np.datetime64(level), unit="auto"))
    return str(level)


def find_levels(levels: Iterable[Any], wanted: Iterable[Any]) -> list[int]:
    """The position of each wanted level, or -1. SQL and the command line may spell a number as text."""
    known = list(levels)
    positions = {label(level): i for i, level in enumerate(known)}
    numeric = not any(isinstance(level, str) for level in known)

    def find(level: Any) -> int:
        if numeric and isinstance(level, str) and level not in positions:
            try:
                level = float(Decimal(level))
            except InvalidOperation:
                return -1
        return positions.get(label(level), -1)

    return [find(level) for level in wanted]
