"""A section's baseline: its keys in the report file, and what an earlier run noted for it."""

import datetime
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cisql.core._errors import ArgumentError, suggest


@dataclass(frozen=True)
class Change:
    """One that the user has accepted."""

    period: Any  # the first at the new level
    keys: Mapping[str, Any]  # of the groups that it concerns


@dataclass(frozen=True)
class Fault:
    """A row of the core's `Faults`."""

    series: tuple[str | None, ...]
    accepted: str  # the changes that had been accepted for it by then
    level: list[float]
    since: str
    scale: int
    slope: float
    lower: float
    upper: float
    halfway: float


@dataclass(frozen=True)
class Notes:
    subject: str  # what the section measured
    tonight: str  # the period that the run judged
    faults: dict[str, list[Fault]]  # by check


@dataclass(frozen=True)
class Baseline:
    where: str  # as written, with $date
    condition: str  # with tonight's date
    date: datetime.date
    period: str
    confidence: float
    side: str
    load: bool
    min_change: float
    is_relative: bool  # whether that is a share of the usual estimate
    accept: Sequence[Change]
    exclude: Sequence[tuple[Any, Any]]  # the first and the last period of each stretch
    notes: Notes | None = None


def smallest_change(given: Any) -> tuple[float, bool]:
    """And whether it is relative."""
    if isinstance(given, str) and (found := re.fullmatch(r"(\d+(\.\d+)?) ?%", given)):
        return float(found[1]) / 100, True
    if type(given) not in (int, float) or not 0 <= given < math.inf:
        raise ArgumentError(f'baseline.min_change must be a size such as 5 or "10%", not {given!r}.')
    return float(given), False


def _period(key: str, given: Any, example: str) -> Any:
    if isinstance(given, bool) or not isinstance(given, datetime.date | str | int | float):
        raise ArgumentError(
            f"baseline.{key} must list dates such as 2026-03-01, or tables such as {example}."
        )
    return given


def accepted_change(given: Any, groups: Sequence[str]) -> Change:
    keys = dict(given) if isinstance(given, dict) else {"from": given}
    period = _period("accept", keys.pop("from", None), '{ from = 2026-03-01, line = "A" }')
    for key, value in keys.items():
        if key not in groups:
            raise ArgumentError(f"baseline.accept names {key!r}, which is not in by. {suggest(key, groups)}")
        if isinstance(value, list | dict):
            raise ArgumentError(f"baseline.accept takes one value of {key!r} in each table, not {value!r}.")
    return Change(period, keys)


def excluded_stretch(given: Any) -> tuple[Any, Any]:
    ends = (
        (given["from"], given["to"])
        if isinstance(given, dict) and {*given} == {"from", "to"}
        else [given] * 2
    )
    first, last = (_period("exclude", end, "{ from = 2026-12-24, to = 2026-12-26 }") for end in ends)
    if type(first) is type(last) is datetime.date and first > last:
        raise ArgumentError(f"baseline.exclude runs from {first} back to {last}.")
    return first, last
