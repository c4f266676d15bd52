"""A baseline's periods on a calendar, however they are written, and the dates that a report file names."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from cisql.core._errors import ArgumentError
from cisql.core._types import Floats, Mask
from cisql.core.monitoring._calendar import Calendar
from cisql.output._display import key_text
from cisql.output._values import as_number
from cisql.report.definition._baseline import Baseline

_DAILY = (0.8, 3.5)  # days from one period to the next
_MOST_PER_DAY = 1440
# A day's first moment may be another zone's midnight. These many days later, it is on its own date.
_ZONED_LEAD, _PLAIN_LEAD = 14.5 / 24, 3 / 24


def _moment(value: Any) -> datetime.datetime | None:
    """Of a date, of ISO text, or of digits such as 20260202 and 2026020213."""
    if isinstance(value, datetime.datetime):
        return value
    if isinstance(value, datetime.date):
        return datetime.datetime.combine(value, datetime.time())
    if re.match(r"(19|2[01])\d\d(\D|\d{4})", text := key_text(value).replace("/", "-")):
        with suppress(ValueError):
            return datetime.datetime.fromisoformat(re.sub(r"^(\d{8})(\d+)$", r"\1T\2", text))
    return None


def _day(moment: datetime.datetime) -> float:
    return float(np.floor(as_number(moment) + (_ZONED_LEAD if moment.tzinfo else _PLAIN_LEAD)))


def _clock(moment: datetime.datetime) -> float:
    return as_number(moment.replace(tzinfo=None))


@dataclass(frozen=True)
class Periods:
    values: list[Any]
    calendar: Calendar
    is_dated: bool  # if so the times are days, and else they count the periods

    @classmethod
    def of(cls, earlier: Sequence[Any], judged: Sequence[Any], *, is_known: bool = True) -> "Periods":
        """Unless tonight's period `is_known`, it has no place in a cycle."""
        values = [*earlier, *judged]
        names, no_cycle = np.array([*map(key_text, values)], object), np.zeros(len(values), np.int64)
        moments = [moment for moment in map(_moment, values) if moment]
        if len(moments) < len(values):
            return cls(
                values, Calendar(names, np.arange(1.0 - len(values), 1), no_cycle, 1, len(earlier)), False
            )
        time = np.array([*map(_clock, moments)])
        gaps = np.diff(np.unique(time))
        step = float(np.median(gaps)) if gaps.size else 1.0
        if step >= _DAILY[0]:
            time = np.array([*map(_day, moments)])
        per_day = max(round(1 / step), 1)
        cycles = [7 * per_day, per_day] if step < _DAILY[0] else [7]
        # Periods at a quarter or a half of a step must not hover between two slots.
        steps = np.floor(time * per_day + 0.26).astype(np.int64)
        for slots in cycles if step < _DAILY[1] and per_day <= _MOST_PER_DAY else [1]:
            calendar = Calendar(names, time, steps % slots, slots, len(earlier))
            if calendar.is_seasonal(np.ones((1, len(values)), bool))[0]:
                break
        if not is_known:
            calendar = replace(calendar, slot=np.append(calendar.slot[:-1], -1))
        return cls(values, calendar, True)

    def time_of(self, key: str, period: Any) -> float:
        """That of a period which the report file names. It need not be among these."""
        if self.is_dated:
            if (moment := _moment(period)) is None:
                raise ArgumentError(f"baseline.{key} must hold dates, as the periods do, not {period!r}.")
            return _clock(moment)
        if isinstance(period, datetime.date):
            raise ArgumentError(
                f"baseline.{key} must name periods as their column does, such as {self.calendar.names[0]!r}, "
                f"and not by the date {period}."
            )
        time: Floats = self.calendar.time[self.calendar.names == key_text(period)]
        if isinstance(period, Real) and all(isinstance(value, Real) for value in self.values):
            return float(time[0]) if time.size else 0.5 - sum(value >= period for value in self.values)
        return float(time[0]) if time.size else -np.inf

    def excluded(self, baseline: Baseline) -> Mask:
        """A date takes in all of its hours."""
        found, time = np.zeros(len(self.values), bool), self.calendar.time
        for first, last in baseline.exclude:
            start, end = self.time_of("exclude", first), self.time_of("exclude", last)
            is_day = self.is_dated and not isinstance(last, datetime.datetime) and end % 1 == 0
            found |= (time >= start) & ((time < end + 1) if is_day else (time <= end))
        return found
