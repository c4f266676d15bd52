"""The one rule for which value of a column a level stands for.

A level may be spelt as text, since SQL and the command line have no other way. It is never rounded into a
neighbour: 1.25 is no level of a column with one decimal, nor is noon a level of a column of dates. Floats
are the exception, as 0.1 can only mean the nearest one.
"""

import datetime
import math
import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal

import numpy as np

SECOND = 10**9  # times count in nanoseconds here, as Python's integers, which cannot overflow
DAY = 86_400 * SECOND
UNITS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": SECOND, "m": 60 * SECOND, "h": 3600 * SECOND, "D": DAY}
_EPOCH = datetime.datetime(1970, 1, 1)
_FLAGS = dict.fromkeys(["true", "t", "yes", "y"], 1) | dict.fromkeys(["false", "f", "no", "n"], 0)

_CLOCK = r"(?P<clock>\d+:\d\d?(?::\d\d?(?:\.\d+)?)?)"
_TIMESTAMP = rf"(\d{{4}})[-/](\d\d?)[-/](\d\d?)(?:[ T]{_CLOCK}?)? ?(?P<zone>Z|[-+]\d\d(?::?\d\d)?)?"
_DURATION = rf"(?P<words>(?:-?\d+ ?[a-z]+,? ?)*)(?P<sign>[-+])?{_CLOCK}?"
# DuckDB and PostgreSQL compare intervals as if a month had 30 days.
_WORDS = {"year": 360 * DAY, "month": 30 * DAY, "mon": 30 * DAY, "week": 7 * DAY, "day": DAY, "d": DAY}
_WORDS |= {"hour": UNITS["h"], "h": UNITS["h"], "minute": UNITS["m"], "min": UNITS["m"], "second": SECOND}
_WORDS |= {"s": SECOND, "millisecond": 10**6, "ms": 10**6, "microsecond": 10**3, "nanosecond": 1}


@dataclass(frozen=True)
class Kind:
    """What the rule needs to know of a column's type."""

    family: Literal["text", "boolean", "exact", "float", "timestamp", "time", "duration", "other"]
    step: int | Fraction | None = None  # between neighbouring values; for times, in nanoseconds
    width: Any = np.float64  # of a float
    zone: datetime.tzinfo | None = None  # in which a level without one is read

    @classmethod
    def decimal(cls, scale: int = 0) -> "Kind":
        return cls("exact", Fraction(10) ** -scale)

    @classmethod
    def of(cls, value: Any) -> "Kind":
        """The kind of a column that holds this value."""
        if isinstance(value, float | np.floating):
            return cls("float", width=np.dtype(type(value)).type)
        if isinstance(value, datetime.date | np.datetime64):
            return cls("timestamp", zone=getattr(value, "tzinfo", None))
        return next((kind for types, kind in _PLAIN if isinstance(value, types)), OTHER)

    def value(self, level: Any) -> Any:
        """The value that equals `level`, or None if there can be none.

        An exact number comes as a Fraction. A time of any kind comes as its number of steps.
        """
        if self.family in ("text", "other"):
            return str(level)
        try:
            if self.family == "float":
                return _float(level, self.width)
            if self.family == "boolean":
                flag = _FLAGS.get(str(level).lower())
                return {0: False, 1: True}.get(_exact(level) if flag is None else flag)
            if self.family == "timestamp":
                value = _timestamp(level, self.zone)
            else:
                value = {"exact": _exact, "time": _time, "duration": nanoseconds}[self.family](level)
        except (ArithmeticError, TypeError, ValueError):
            return None
        if self.step and value % self.step:
            return None
        return value if self.family == "exact" else value // (self.step or 1)


TEXT, BOOLEAN, OTHER = Kind("text"), Kind("boolean"), Kind("other")
_PLAIN: list[tuple[Any, Kind]] = [
    (str, TEXT),
    (bool | np.bool_, BOOLEAN),
    (datetime.timedelta | np.timedelta64, Kind("duration")),
    (int | np.integer | Decimal, Kind("exact")),
    (datetime.time, Kind("time")),
]


def written(number: Fraction) -> str:
    """An exact level in plain digits, for an engine to cast."""
    places = next(count for count in range(2000) if 10**count % number.denominator == 0)
    return format(Decimal(f"{number * 10**places}e-{places}"), "f")


def _exact(level: Any) -> Any:
    if isinstance(level, np.number | np.bool_) and not isinstance(level, np.timedelta64):
        level = level.item()
    number = Decimal(repr(level) if isinstance(level, float) and not level.is_integer() else level)
    if abs(number.adjusted()) > 400:  # past every column's range, and slow to write out
        raise OverflowError
    return Fraction(number)


def _float(level: Any, width: Any) -> float | None:
    if isinstance(level, np.timedelta64 | np.datetime64):
        return None
    number = float(level)
    with np.errstate(over="ignore"):
        nearest = float(width(number))
    lost = math.isinf(nearest) != math.isinf(number) or (nearest == 0) != (number == 0)
    return None if lost or math.isnan(number) else nearest


def _match(pattern: str, level: Any) -> re.Match[str]:
    if not (found := re.fullmatch(pattern, level.strip() if isinstance(level, str) else "?")) or not found[0]:
        raise ValueError(level)
    return found


def _clock(text: str | None) -> int:
    hours, minutes, seconds, *_ = map(Fraction, [*(text or "0").split(":"), "0", "0"])
    return int(((hours * 60 + minutes) * 60 + seconds) * SECOND)


def _ticks(value: Any) -> int:
    """A NumPy date or duration in nanoseconds."""
    unit, multiple = np.datetime_data(value.dtype)
    if np.isnat(value) or unit not in (*UNITS, "W"):
        raise ValueError(value)
    return int(value.astype(np.int64)) * multiple * UNITS.get(unit, 7 * DAY)


def nanoseconds(span: Any) -> Any:
    """The length of a duration. A plain number counts seconds."""
    if hasattr(span, "to_timedelta64"):  # pandas' own class can hold nanoseconds
        span = span.to_timedelta64()
    if isinstance(span, np.timedelta64):
        return _ticks(span)
    if isinstance(span, datetime.timedelta):
        return span // datetime.timedelta(microseconds=1) * 1000
    if not isinstance(span, str) or not re.search("[a-z:]", span):
        return _exact(span) * SECOND
    found = _match(_DURATION, span)
    total = _clock(found["clock"]) * (-1 if found["sign"] == "-" else 1)
    for count, word in re.findall(r"(-?\d+) ?([a-z]+)", found["words"]):
        if not (unit := _WORDS.get(word) or _WORDS.get(word.removesuffix("s"))):
            raise ValueError(span)
        total += int(count) * unit
    return total


def _time(level: Any) -> int:
    return _clock(_match(_CLOCK, level.isoformat() if isinstance(level, datetime.time) else level)[0])


def _timestamp(level: Any, zone: datetime.tzinfo | None) -> int:
    if isinstance(level, np.datetime64):
        level = np.datetime_as_string(level + np.timedelta64(0, "D"))
        level += ":00" * (len(level) == len("1970-01-01T00"))
    found = _match(_TIMESTAMP, level.isoformat() if isinstance(level, datetime.date) else level)
    year, month, day = map(int, found.groups()[:3])
    clock, midnight = _clock(found["clock"]), datetime.datetime(year, month, day)
    if found["zone"]:
        zone = datetime.time.fromisoformat("00:00" + found["zone"]).tzinfo
    offset = None
    if zone:
        local = midnight + datetime.timedelta(microseconds=clock // 1000)
        localize = getattr(zone, "localize", None)  # pytz
        offset = (localize(local) if localize else local.replace(tzinfo=zone)).utcoffset()
    return int(nanoseconds(midnight - _EPOCH - (offset or datetime.timedelta()))) + clock
