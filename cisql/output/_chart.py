"""What a picture of intervals shows, whoever draws it: matplotlib for files, and SVG for a report's page."""

import datetime
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import pairwise
from typing import Any

import pyarrow as pa

from cisql.output._checks import Limits
from cisql.output._display import is_finite, key_text, label
from cisql.output._layout import ALL_KEYS, Layout
from cisql.output._values import Record, as_number

Span = tuple[float, float]

_CALENDAR = -719_160.0, 2_932_894.0  # the days that an axis can name in any time zone: the years 1 to 9999


@dataclass(frozen=True)
class Mark:
    """One row of a result. Bounds may be infinite, or lie beyond the panel's span."""

    name: str
    at: float
    state: str | None  # its verdict
    estimate: float | None
    pieces: list[Span]  # the confidence set: no interval, one, or one on each side of a hole
    limits: Span | None  # where it has its own
    usual: Span | None  # the range that its baseline allows
    remark: str


@dataclass(frozen=True)
class Panel:
    title: str
    marks: list[Mark]
    span: Span


@dataclass(frozen=True)
class Trend:
    """An ordered key as an axis. A date lies at its days since 1970, as in matplotlib."""

    kind: str  # "dates", "numbers" or "words"
    places: dict[Any, float]

    @property
    def span(self) -> Span:
        first, last = min(self.places.values(), default=0), max(self.places.values(), default=0)
        margin = max((last - first) * 0.03, self.step / 2)
        span = first - margin, last + margin
        return _in_calendar(span) if self.kind == "dates" else span

    @property
    def step(self) -> float:
        """The least distance between two places."""
        places = sorted(set(self.places.values()))
        return min((b - a for a, b in pairwise(places)), default=1)


@dataclass(frozen=True)
class Chart:
    panels: list[Panel]
    trend: Trend | None
    naming: list[str]  # the columns that tell the marks of a panel apart
    limits: Span | None  # where all rows share them
    reference: float | None
    has_dates: bool  # as its values
    funnel: bool = False  # whether each mark lies at its n

    @property
    def upright(self) -> bool:
        """Whether the values run along the vertical axis."""
        return self.funnel or self.trend is not None

    @property
    def marks(self) -> list[Mark]:
        return [mark for panel in self.panels for mark in panel.marks]


def panel_columns(layout: Layout, trend: str | None, asked: Sequence[str] = ()) -> list[str]:
    """Variables have scales of their own, and trends would hide each other, so each gets a panel."""
    if trend:
        return [name for name in layout.labels if name != trend]
    return [name for name in layout.labels if name in (*asked, layout.names.get("variable"))]


def stated_order(column: Any) -> list[Any]:
    """The order of a categorical key, which need not be that of its text."""
    return column.combine_chunks().dictionary.to_pylist() if pa.types.is_dictionary(column.type) else []


def _trend(keys: Iterable[Any], order: Sequence[Any]) -> Trend:
    values = list(dict.fromkeys(key for key in keys if key is not None))
    if values and all(isinstance(value, datetime.date) for value in values):
        return Trend("dates", {value: as_number(value) for value in values})
    if all(isinstance(value, int | float | Decimal) and math.isfinite(value) for value in values):
        return Trend("numbers", {value: float(value) for value in values})
    ranks = {value: rank for rank, value in enumerate(order)}
    values.sort(key=ranks.__getitem__ if ranks else None)
    return Trend("words", {value: float(i) for i, value in enumerate(values)})


def _pair(row: Record, layout: Layout, first: str, second: str) -> Span | None:
    low, high = layout.get(row, first), layout.get(row, second)
    if isinstance(low or high, datetime.date):  # which have no infinity
        low, high = low or -math.inf, high or math.inf
    if low is None or high is None:
        return None
    low, high = as_number(low), as_number(high)
    return None if math.isnan(low) or math.isnan(high) else (low, high)


def _mark(row: Record, layout: Layout, name: str, at: float) -> Mark:
    ends, hole = _pair(row, layout, "lower", "upper"), _pair(row, layout, "gap_lower", "gap_upper")
    pieces = [ends] if ends else []
    if ends and hole:
        pieces = [(a, b) for a, b in ((ends[0], hole[0]), (hole[1], ends[1])) if a != b or math.isfinite(a)]
    estimate, note, reason = (layout.get(row, each) for each in ("estimate", "note", "reason"))
    estimate = None if estimate is None else as_number(estimate)
    remark = (
        reason if reason in ("missing", "new") else "" if pieces else f"no interval ({note or 'missing'})"
    )
    usual = _pair(row, layout, "baseline_lower", "baseline_upper")
    return Mark(
        name,
        at,
        layout.get(row, "check"),
        estimate if is_finite(estimate) else None,
        pieces,
        _pair(row, layout, "within_lower", "within_upper"),
        usual,
        "" if usual and is_finite(estimate) else remark,
    )


def _in_calendar(span: Span) -> Span:
    low, high = clipped(span, _CALENDAR)
    return min(low, _CALENDAR[1] - 1), max(high, _CALENDAR[0] + 1)


def _span(marks: Sequence[Mark], others: Iterable[float | None]) -> Span:
    values = [*others, *(mark.estimate for mark in marks)]
    for mark in marks:
        values += [end for pair in (*mark.pieces, mark.limits, mark.usual) if pair for end in pair]
    finite = [value for value in values if value is not None and abs(value) < 1e300] or [0]
    margin = (max(finite) - min(finite)) * 0.06 or abs(finite[0]) * 0.06 or 1
    return min(finite) - margin, max(finite) + margin


def chart(
    rows: Sequence[Record],
    layout: Layout,
    *,
    within: Limits | None = None,
    trend: str | None = None,
    order: Sequence[Any] = (),
    panels: Sequence[str] = (),
    reference: float | None = None,
    own_scales: bool = False,
    funnel: bool = False,
) -> Chart:
    """`order` is the stated order of the trend's key. A row that lacks that key has no place."""
    rows = [layout.labelled(row) for row in rows]
    rows = [row for row in rows if trend is None or row[trend] is not ALL_KEYS]
    splitting = panel_columns(layout, trend, panels)
    naming = [name for name in layout.labels if name not in splitting]
    axis = _trend((row[trend] for row in rows), order) if trend else None
    parts: dict[str, list[Mark]] = {}
    scales: dict[str, Any] = {}  # the panels of one variable share a scale
    for row in rows:
        marks = parts.setdefault(title := label(row, splitting), [])
        scales[title] = layout.get(row, "variable")
        if funnel:
            marks += [_mark(row, layout, "", n)] if (n := layout.get(row, "n")) else []
        elif trend is None or axis is None:
            marks.append(_mark(row, layout, label(row, naming) or "all rows", len(marks)))
        elif row[trend] is not None:
            marks.append(_mark(row, layout, key_text(row[trend]), axis.places[row[trend]]))
    limits = None
    if within and not isinstance(within[0], str) and not isinstance(within[1], str):
        limits = as_number(within[0]), as_number(within[1])
    # Series with limits or baselines of their own may lie far apart, and would be flat on one scale.
    is_own = own_scales or (trend is not None and bool({"within_lower", "baseline"} & set(layout.names)))
    has_dates = any(isinstance(layout.get(row, "estimate"), datetime.date) for row in rows)
    drawn = []
    for title, marks in (parts or {"": []}).items():
        peers = [mark for other, each in parts.items() if scales[other] == scales[title] for mark in each]
        peers = [replace(mark, pieces=[]) for mark in peers] if funnel else peers
        span = _span(marks if is_own else peers, [*(limits or ()), reference])
        drawn.append(Panel(title, marks, _in_calendar(span) if has_dates else span))
    return Chart(drawn, axis, naming, limits, reference, has_dates, funnel)


def clipped(pair: Span, span: Span) -> Span:
    return min(max(pair[0], span[0]), span[1]), min(max(pair[1], span[0]), span[1])


def shortened(text: str, most: int) -> str:
    """Cut from the middle, since long keys tend to differ at their ends."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-(most // 2) :]}"
