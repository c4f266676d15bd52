"""Set tonight's rows against the baseline's, and find the groups that are missing or new."""

import datetime
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cisql.core._errors import ArgumentError
from cisql.core._types import Floats, Ints, Mask
from cisql.core.call._result import Level
from cisql.core.monitoring._baseline import (
    LEAST_PERIODS,
    History,
    Usual,
    always_present,
    standard_error,
    usual_range,
)
from cisql.core.summaries._kinds import UNITS, Kind
from cisql.output._chart import stated_order
from cisql.output._checks import field
from cisql.output._display import key_text
from cisql.output._layout import Layout, known_layout
from cisql.output._values import python_rows, python_values
from cisql.report.definition._section import Section

_FEWEST_ROWS = 3
_MOST_LOPSIDED = 1.5  # the longer side of a widened interval counts as this many times the shorter
_MAX_CELLS = 5_000_000  # groups times periods

Identity = tuple[str | None, ...]


def identities(table: pa.Table, names: Sequence[str]) -> list[Identity]:
    """Each row's values as text, which compares across types and as a report file lists them."""

    def texts(column: Any) -> list[str | None]:
        if not (pa.types.is_primitive(column.type) or pa.types.is_string(column.type)):
            return [None if value is None else key_text(value) for value in python_values(column)]
        codes = column.dictionary_encode().combine_chunks()
        words = [key_text(value) for value in python_values(codes.dictionary)]
        return list(np.array([*words, None], object)[codes.indices.cast(pa.int64()).fill_null(-1).to_numpy()])

    return list(zip(*(texts(table[name]) for name in names), strict=True)) if names else [()] * len(table)


def _weekday(period: Any) -> int:
    """-1 unless the period is a day."""
    if isinstance(period, str):
        with suppress(ValueError):
            period = datetime.date.fromisoformat(period)
    if isinstance(period, datetime.datetime) and period.time() != datetime.time():
        return -1
    return period.weekday() if isinstance(period, datetime.date) else -1


def _in_order(column: Any) -> list[Any]:
    values = set(python_values(column)) - {None}
    return [value for value in stated_order(column) if value in values] or sorted(values)


def _series(section: Section, layout: Layout) -> list[str]:
    """The columns that name what is followed from period to period."""
    assert section.baseline is not None
    return [name for name in layout.labels if name != section.baseline.period]


@dataclass(frozen=True)
class Past:
    """The baseline's result, with a row for each series and a column for each period."""

    rows: dict[Identity, int]
    labels: pa.Table
    history: History
    is_daily: bool
    periods: list[Any]

    @classmethod
    def of(cls, section: Section, table: pa.Table, tonight: Any) -> "Past":
        """Tonight's own period is left out, even where the baseline's filter takes it."""
        assert section.baseline is not None
        period, options = section.baseline.period, section.task.settled
        layout = known_layout(table.column_names, len({*section.task.by, period}))
        is_other = np.array([value not in (None, tonight) for value in python_values(table[period])], bool)
        table = table.filter(is_other & (field(table, layout, "n") > 0))
        periods = {value: i for i, value in enumerate(_in_order(table[period]))}
        rows: dict[Identity, int] = {}
        names = _series(section, layout)
        row = np.array([rows.setdefault(each, len(rows)) for each in identities(table, names)], int)
        column = np.array([periods[value] for value in python_values(table[period])], int)
        if len(rows) * len(periods) > _MAX_CELLS:
            raise ArgumentError(
                f"A baseline holds {_MAX_CELLS:,} groups times periods, not {len(rows):,} times "
                f"{len(periods):,}. Use fewer keys, or longer periods."
            )

        def spread_out(values: Floats) -> Floats:
            cells = np.full((len(rows) + 1, max(len(periods), 1)), np.nan)  # the last row is any new group
            cells[row, column] = values
            return cells

        estimate, lower, upper, n = (field(table, layout, f) for f in ("estimate", "lower", "upper", "n"))
        level = Level(1 - options["confidence"], options["side"])
        errors = [standard_error(reach, n, level) for reach in (estimate - lower, upper - estimate)]
        methods = table[layout.names["method"]].cast(pa.string()).fill_null("")
        # A default reaches far out for a tail that the period may have missed, which no estimate showed.
        is_stretched = pc.match_substring_regex(methods, r"\+(shape|tail)").to_numpy()
        errors = [
            np.where(is_stretched, np.minimum(each, _MOST_LOPSIDED * np.fmin(*errors)), each)
            for each in errors
        ]
        if section.task.estimator.family == "population":  # such bounds are for values, not the estimate
            errors = [np.full(len(n), np.nan)] * 2
        days = np.array([*map(_weekday, periods)] or [-1])
        is_daily = bool((days >= 0).all())
        below, above = map(spread_out, errors)
        history = History(spread_out(estimate), spread_out(n), below, above, days * is_daily)
        return cls(
            rows,
            table.select(names).take(np.unique(row, return_index=True)[1]),
            history,
            is_daily,
            [*periods],
        )

    @property
    def is_long_enough(self) -> bool:
        return bool(np.isfinite(self.history.estimate).sum(axis=1).max() >= LEAST_PERIODS)

    def steady(self, values: Floats, period: Any) -> Mask:
        """For each series, whether it can be counted on to have such a value in this period.

        One of a row or two may lose them by chance, so it cannot.
        """
        weekday, n = _weekday(period) if self.is_daily else -1, self.history.n
        is_sizeable = np.nansum(n, axis=1) >= _FEWEST_ROWS * np.sum(~np.isnan(n), axis=1)
        steady: Mask = always_present(~np.isnan(values), self.history.weekday, weekday) & is_sizeable
        return steady


def _tonight(section: Section, table: pa.Table) -> tuple[dict[str, Any], Mask]:
    """A section may span several days. Then the last one is tonight: its key, and its rows."""
    period, trend = section.baseline.period if section.baseline else None, section.task.trend
    dated = trend if trend and pa.types.is_temporal(table[trend].type) else None
    key = period if period in section.task.by else dated
    if key is None or not (values := _in_order(table[key])):
        return {}, np.ones(len(table), bool)
    return {key: values[-1]}, np.array([value == values[-1] for value in python_values(table[key])])


def _typed(value: Any, kind: Any) -> Any:
    """A listed value as its key would hold it, if it can: 1.5 is 1.50, and "06:00" a time. 007 is not 7."""
    with suppress(ValueError, TypeError, OverflowError, pa.ArrowException):
        if pa.types.is_interval(kind):
            return datetime.timedelta(microseconds=Kind("duration", UNITS["us"]).value(value))
        if pa.types.is_time(kind):
            return datetime.time.fromisoformat(str(value))
        if not pa.types.is_integer(kind):
            return python_values(pa.array([key_text(value)]).cast(kind))[0]
    return value


def expected(section: Section, table: pa.Table) -> dict[Identity, list[Any]]:
    """The groups that the section lists."""
    kinds = [table[name].type for name in section.groups]
    groups = ([*map(_typed, values, kinds)] for values in section.expected)
    return {tuple(map(key_text, values)): values for values in groups}


def _appended(table: pa.Table, layout: Layout, labels: dict[str, list[Any]], count: int) -> pa.Table:
    """A listed value that its key's type cannot hold turns that key into text."""
    columns = {}
    for i, (name, kind) in enumerate(zip(table.column_names, table.schema.types, strict=True)):
        values = labels.get(name, [0 if name == layout.names["n"] else None] * count)
        texts = [None if value is None else key_text(value) for value in values]
        for attempt in (values, texts):
            with suppress(pa.ArrowException, TypeError, OverflowError):
                typed = pa.array(attempt, kind if pa.types.is_interval(kind) else None).cast(kind)
                if identities(pa.table([typed], [name]), [name]) == [(text,) for text in texts]:
                    columns[name] = typed
                    break
        else:
            own = pa.array([text for (text,) in identities(table, [name])], pa.string())
            table, columns[name] = table.set_column(i, name, own), pa.array(texts, pa.string())
    return pa.concat_tables([table, pa.table(columns).cast(table.schema)])


def with_missing(
    section: Section, table: pa.Table, layout: Layout, past: Past | None, period: Any
) -> tuple[pa.Table, Mask]:
    """The table with a row for each group that should be there, and which rows stand for missing ones."""
    last, is_tonight = _tonight(section, table)
    wanted = []  # the columns that name some groups, those groups, and whether rows alone are not enough
    if past is not None:
        names, found = _series(section, layout), python_rows(past.labels)
        steady = past.steady(past.history.n, next(iter(last.values()), period))
        for chosen, needs_values in (
            (steady, True),
            (~np.isnan(past.history.n).any(axis=1) & ~steady, False),
        ):
            series = {
                each: [*found[i].values()] if names else [] for each, i in past.rows.items() if chosen[i]
            }
            wanted.append((names, series, needs_values))
    wanted.append((section.groups, expected(section, table), True))

    missing = np.zeros(len(table), bool)
    for names, groups, needs_values in wanted:
        if not groups:
            continue
        own, is_used = identities(table, names), field(table, layout, "n") > 0
        listed = {each for each, counts in zip(own, is_tonight, strict=True) if counts}
        used = {each for each, counts in zip(own, is_tonight & is_used, strict=True) if counts}
        missing |= (
            needs_values & is_tonight & np.array([each in groups and each not in used for each in own], bool)
        )
        if absent := [values for each, values in groups.items() if each not in listed]:
            labels = {name: [values[i] for values in absent] for i, name in enumerate(names)}
            labels = {name: [value] * len(absent) for name, value in last.items()} | labels
            labels[layout.names["note"]] = ["missing"] * len(absent)
            table = _appended(table, layout, labels, len(absent))
            missing, is_tonight = (np.append(each, [True] * len(absent)) for each in (missing, is_tonight))
    return table, missing


def compared(
    section: Section, table: pa.Table, layout: Layout, past: Past, period: Any
) -> tuple[Usual, Mask]:
    """Each row's usual range, and whether its series always had an estimate.

    `period` is tonight's, unless the rows have their own.
    """
    baseline = section.baseline
    assert baseline is not None
    group: Ints = np.array(
        [past.rows.get(each, -1) for each in identities(table, _series(section, layout))], int
    )
    periods = (
        python_values(table[baseline.period]) if baseline.period in layout.keys else [period] * len(table)
    )
    weekday = np.array([_weekday(each) if past.is_daily else -1 for each in periods], int)
    n = field(table, layout, "n")
    level = Level(1 - baseline.confidence, baseline.side)
    usual = usual_range(past.history, group, weekday, np.where(n > 0, n, np.inf), level)
    periods_seen = np.sum(~np.isnan(past.history.n), axis=1)[group]
    return replace(usual, periods=periods_seen), past.steady(past.history.estimate, period)[group]
