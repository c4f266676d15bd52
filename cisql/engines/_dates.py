"""Dates and timestamps as values. They reach the core as seconds since 1970, and its bounds return here."""

import datetime
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from cisql.core._notes import Note
from cisql.core._types import Floats
from cisql.core.call._result import Intervals

PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_DAY = 86_400
_YEARS = (-62_135_596_800.0, 253_402_300_799.0)  # from 1 to 9999, which is what Python can show
_NANOSECONDS = (-9_223_372_036.0, 9_223_372_036.0)


def time_zone(name: str) -> datetime.tzinfo:
    """From Arrow's name for it."""
    zone: datetime.tzinfo = pa.scalar(0, pa.timestamp("s", name)).as_py().tzinfo
    return zone


def seconds(array: Any) -> Floats:
    """NULL becomes NaN."""
    if pa.types.is_date(array.type):
        array = array.cast(pa.timestamp("ms"))
    ticks = array.cast(pa.int64()).cast(pa.float64(), safe=False)
    return np.asarray(ticks.to_numpy(zero_copy_only=False) / PER_SECOND[array.type.unit])


def _rounded(values: Floats, kind: Any, direction: Callable[[Floats], Floats]) -> Any:
    """To the type's own unit, or to the microsecond, past which a double has no digits left."""
    is_date = pa.types.is_date(kind)
    unit = None if is_date else kind.unit
    first, last = _NANOSECONDS if unit == "ns" else _YEARS
    last -= (_DAY - 1) * is_date
    missing = ~((first <= values) & (values <= last))
    values = np.where(missing, 0.0, values)
    ticks = values / _DAY if unit is None else values * min(PER_SECOND[unit], 10**6)
    nearest = np.rint(ticks)
    exact = np.abs(ticks - nearest) <= 4 * np.finfo(float).eps * np.abs(ticks)
    counts = np.where(exact, nearest, direction(ticks)).astype(np.int32 if is_date else np.int64)
    if is_date:
        return pa.array(counts, pa.date32(), mask=missing).cast(kind)
    return pa.array(counts * (1000 if unit == "ns" else 1), kind, mask=missing)


def as_dates(result: Intervals, kind: Any) -> tuple[Intervals, list[Any]]:
    """The estimate and the bounds as arrays of this type, and the result with the notes that they need.

    Bounds are rounded outwards. One that the type cannot hold is missing, and counts as unbounded.
    """
    arrays = [
        _rounded(result.estimate, kind, lambda ticks: np.ceil(ticks - 0.5)),
        _rounded(result.lower, kind, np.floor),
        _rounded(result.upper, kind, np.ceil),
    ]
    notes = result._notes.copy()
    for bound, array in zip((result.lower, result.upper), arrays[1:], strict=True):
        lost = np.isfinite(bound) & array.is_null().to_numpy(zero_copy_only=False)
        notes[lost & (notes == Note.NONE)] = Note.UNBOUNDED
    return replace(result, _notes=notes), arrays
