"""Lay a section's answers out by series and period, and have the core judge tonight's against the rest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cisql.core._errors import ArgumentError
from cisql.core._types import Floats, Ints, Mask
from cisql.core.call._result import Level
from cisql.core.monitoring._estimates import Estimates, standard_error
from cisql.core.monitoring._watch import Load, Rules, Verdicts, Watched, watch
from cisql.estimators._facts import LOCATION, fact
from cisql.output._checks import field, numbers
from cisql.output._display import key_text
from cisql.output._layout import Layout, known_layout
from cisql.output._values import python_rows, python_values
from cisql.report.computing._groups import Identity, distinct_rows, in_order, numbered, typed
from cisql.report.computing._notes import known_faults, notes_of, recalled
from cisql.report.computing._periods import Periods
from cisql.report.computing._queries import Answer
from cisql.report.definition._baseline import Baseline, Notes
from cisql.report.definition._section import Section

_MOST_LOPSIDED = 1.5  # the longer side of a widened interval counts as this many times the shorter
_MAX_CELLS = 5_000_000  # groups times periods
_MOST_POOLED = 4  # periods' worth of rows in tonight's estimate


def _errors(section: Section, table: pa.Table, layout: Layout) -> list[Floats]:
    """The standard errors that each interval implies, downward and upward."""
    estimate, lower, upper, n = (field(table, layout, f) for f in ("estimate", "lower", "upper", "n"))
    if section.task.estimator.family == "population":  # such bounds are for values, not the estimate
        return [np.full(len(n), np.nan)] * 2
    level = Level(1 - section.task.settled["confidence"], section.task.settled["side"])
    with np.errstate(invalid="ignore"):
        errors = [standard_error(reach, n, level) for reach in (estimate - lower, upper - estimate)]
    # A default reaches far out for a tail that the period may have missed, which no estimate showed.
    methods = table[layout.names["method"]].cast(pa.string()).fill_null("")
    is_stretched = pc.match_substring_regex(methods, r"\+(shape|tail)").to_numpy()
    return [
        np.where(is_stretched, np.minimum(each, _MOST_LOPSIDED * np.fmin(*errors)), each) for each in errors
    ]


def _readings(section: Section, answer: Answer, layout: Layout) -> list[Floats]:
    """For each row of the answer: the fields of `Estimates`, and then those of `Load`."""
    table, groups, task = answer.table, answer.groups, section.task
    known: dict[Identity, int] = {}
    places = numbered(groups, groups.column_names[: len(layout.keys)], known)
    own = numbered(table, layout.keys, known)
    group = np.full(len(known), -1)
    group[places] = np.arange(len(groups))
    group, variable = group[own], np.zeros(len(table), np.int64)
    if "variable" in layout.names:
        known = {(count["column"],): i for i, count in enumerate(answer.counts)}
        variable = numbered(table, [layout.names["variable"]], known).clip(max=len(answer.counts) - 1)

    def of_variable(name: str) -> Floats:
        if f"{name}0" not in groups.column_names:
            return np.full(len(table), np.nan)
        columns = [np.append(numbers(groups[f"{name}{i}"]), np.nan) for i in range(len(answer.counts))]
        values: Floats = np.array(columns)[variable, group]
        return values

    rows = np.append(numbers(groups["chosen"]), np.nan)[group]
    rows[rows == 0] = np.nan
    used, least, most = map(of_variable, ("used", "min_x", "max_x"))
    missing = 1 - used / rows
    estimate, lower, upper, n = (field(table, layout, f) for f in ("estimate", "lower", "upper", "n"))
    if "freq" in task.options:
        rows = np.divide(n, 1 - missing, out=rows, where=n > 0)
    if fact(task.estimator.facts.units, dict.fromkeys(task.estimator.defaults) | task.settled) == LOCATION:
        lower, upper = least, most
    errors = _errors(section, table, layout)
    return [estimate, n, *errors, lower, upper, rows, rows / np.bincount(own)[own], missing, least, most]


def _columns(table: pa.Table, period: str, places: Mapping[Any, int]) -> Ints:
    """Each row's place among the periods, or -1."""
    first, codes = distinct_rows(table, [period])
    return np.array([places.get(value, -1) for value in python_values(table[period].take(first))], int)[codes]


def _refuse_finer_periods(baseline: Baseline, tonight: Answer, past: Answer) -> None:
    periods = distinct_rows(past.groups, [f"_ci_k{past.table.column_names.index(baseline.period)}"])[1]
    usual = np.median(np.bincount(periods, numbers(past.groups["rows"]))) if periods.size else np.inf
    if (rows := numbers(tonight.groups["rows"]).sum()) >= _MOST_POOLED * usual:
        raise ArgumentError(
            f"One value of period={baseline.period!r} has about {usual:,.0f} rows, but tonight's {rows:,.0f} "
            "span several, so their usual range would be far too wide. Make a column that has one value a "
            f"night, such as {baseline.period}::DATE, in a source's query. To judge each period, add "
            f"trend = {baseline.period!r}."
        )


def _periods(baseline: Baseline, tonight: Answer, past: Answer, is_key: bool) -> tuple[Periods, bool]:
    """And whether tonight's estimates pool several. Its own period is left out of the earlier ones."""
    if is_key:
        judged = in_order(tonight.table[baseline.period])
    else:
        ends = [tonight.groups[name].combine_chunks() for name in ("min_period", "max_period")]
        judged = in_order(pa.chunked_array(ends))
    if is_pooled := not is_key and len(judged) > 1:
        _refuse_finer_periods(baseline, tonight, past)
    earlier = [each for each in in_order(past.table[baseline.period]) if [each] != judged[-1:]]
    is_known = bool(judged) and not is_pooled
    judged = (judged[-1:] if is_pooled else judged) or [baseline.date]
    periods = Periods.of(earlier, judged, is_known=is_known)
    if (is_excluded := periods.excluded(baseline)[: len(earlier)]).any():
        earlier = [each for each, is_out in zip(earlier, is_excluded, strict=True) if not is_out]
        periods = Periods.of(earlier, judged, is_known=is_known)
    return periods, is_pooled


def _accepted(
    baseline: Baseline, periods: Periods, table: pa.Table, names: Sequence[str], series: Sequence[Identity]
) -> tuple[Floats, Any]:
    """For each series: the time of its latest accepted change, and the text of all those so far."""
    times, words = np.full((len(series), 1), -np.inf), np.full(len(series), "", object)
    for change in baseline.accept:
        applies = np.full(
            len(series), (time := periods.time_of("accept", change.period)) <= periods.calendar.time[-1]
        )
        for key, value in change.keys.items():
            place, text = names.index(key), key_text(typed(value, table[key].type))
            applies &= [key_text(each[place]) == text for each in series]
        times[applies] = np.maximum(times[applies], time)
        words[applies] += f"{change.period};"
    return times, words


@dataclass(frozen=True)
class Comparison:
    """Tonight against the baseline. Arrays have a row for each series."""

    names: list[str]  # the columns that tell the series apart
    series: dict[Identity, int]
    periods: Periods
    is_pooled: bool  # whether tonight's estimates span several periods
    is_excluded: Mask  # for each judged period
    watched: Watched
    verdicts: Verdicts
    missing: dict[Identity, list[Any]]  # the series that tonight lacks, with their values
    notes: Notes | None

    def cells(self, section: Section, table: pa.Table) -> tuple[Ints, Ints]:
        """Each row's series, and its place among the judged periods. Either is -1 if it has none."""
        assert section.baseline
        row = numbered(table, self.names, dict(self.series))
        row[row >= len(self.series)] = -1
        judged = self.periods.values[self.periods.calendar.judged]
        if (period := section.baseline.period) not in section.task.by:
            return row, np.zeros(len(table), np.int64)
        return row, _columns(
            table, period, {None: len(judged) - 1} | {each: i for i, each in enumerate(judged)}
        )


def _laid_out(parts: Sequence[tuple[Ints, Ints, list[Floats]]], shape: tuple[int, int]) -> list[Floats]:
    if shape[0] * shape[1] > _MAX_CELLS:
        raise ArgumentError(
            f"A baseline holds {_MAX_CELLS:,} groups times periods, not {shape[0] - 1:,} times "
            f"{shape[1] - 1:,}. Use fewer keys, or longer periods."
        )
    arrays = [np.full(shape, np.nan) for _ in parts[0][2]]
    for row, column, readings in parts:
        for cells, values in zip(arrays, readings, strict=True):
            cells[row[column >= 0], column[column >= 0]] = values[column >= 0]
    return arrays


def compared(section: Section, tonight: Answer, past: Answer, layout: Layout) -> Comparison:
    baseline = section.baseline
    assert baseline
    period, is_key = baseline.period, baseline.period in layout.keys
    names = [name for name in layout.labels if name != period]
    periods, is_pooled = _periods(baseline, tonight, past, is_key)
    calendar, places = periods.calendar, list(enumerate(periods.values))
    earlier, judged = ({value: i for i, value in places[part]} for part in (calendar.past, calendar.judged))

    series: dict[Identity, int] = {}
    past_rows, rows = numbered(past.table, names, series), numbered(tonight.table, names, series)
    notes = recalled(section)
    for fault in notes.faults.get("absent", []) if notes else []:
        series.setdefault(fault.series, len(series))
    past_layout = known_layout(past.table.column_names, len({*layout.keys, period}))
    columns = _columns(tonight.table, period, judged) if is_key else np.full(len(rows), calendar.earlier)
    parts = [
        (past_rows, _columns(past.table, period, earlier), _readings(section, past, past_layout)),
        (rows, columns, _readings(section, tonight, layout)),
    ]
    arrays = _laid_out(parts, (len(series) + 1, len(places)))  # the last row is any other group

    listed, keys = [*series, ("",) * len(names)], len(layout.keys) - is_key
    accepted, acceptances = _accepted(baseline, periods, tonight.table, names, listed)
    load = Load(*arrays[6:]) if baseline.load and not is_pooled else None
    lacks_key = np.array([None in each[:keys] for each in listed])[:, None]
    watched = Watched(Estimates(*arrays[:6]), load, lacks_key, accepted)
    rules = Rules(Level(1 - baseline.confidence, baseline.side), baseline.min_change, baseline.is_relative)
    verdicts = watch(watched, calendar, rules, known_faults(notes, series, acceptances, calendar))
    is_excluded = periods.excluded(baseline)[calendar.judged]
    verdicts.reason[:, is_excluded] = None
    if not is_excluded[-1]:
        notes = notes_of(section, verdicts.faults, listed, acceptances, calendar)

    absent = np.flatnonzero(verdicts.reason[:, -1] == "missing")
    missing = {listed[i]: [*listed[i]] for i in absent}
    seen, first = np.unique(past_rows, return_index=True)
    is_absent = np.isin(seen, absent)
    for i, row in zip(seen[is_absent], python_rows(past.table.take(first[is_absent])), strict=True):
        missing[listed[i]] = [row[name] for name in names]
    return Comparison(names, series, periods, is_pooled, is_excluded, watched, verdicts, missing, notes)
