"""Tell a section's groups apart across tables, and add rows for those that are missing."""

import datetime
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from cisql.core._types import Ints, Mask
from cisql.core.summaries._kinds import UNITS, Kind
from cisql.output._chart import stated_order
from cisql.output._checks import field
from cisql.output._display import key_text
from cisql.output._layout import Layout
from cisql.output._values import python_values
from cisql.report.definition._section import Section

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


def distinct_rows(table: pa.Table, names: Sequence[str]) -> tuple[Ints, Ints]:
    """The first row with each combination of these columns' values, and each row's place among those."""
    codes = np.zeros(len(table), np.int64)
    for name in names:
        try:
            own = table[name].combine_chunks().dictionary_encode().indices.cast(pa.int64()).fill_null(-1)
        except pa.ArrowException:  # a nested type, whose equal values get their one number as text
            own = pa.array(np.arange(len(table)))
        codes = np.unique(codes * (len(table) + 1) + own.to_numpy() + 1, return_inverse=True)[1]
    _, first, codes = np.unique(codes, return_index=True, return_inverse=True)
    return first, codes


def numbered(table: pa.Table, names: Sequence[str], known: dict[Identity, int]) -> Ints:
    """Each row's number in `known`, which takes in those that it lacks."""
    first, codes = distinct_rows(table, names)
    numbers = [known.setdefault(each, len(known)) for each in identities(table.take(first), names)]
    return np.array(numbers, np.int64)[codes]


def in_order(column: Any) -> list[Any]:
    values = set(python_values(column.unique())) - {None}
    return [value for value in stated_order(column) if value in values] or sorted(values)


def _tonight(section: Section, table: pa.Table) -> tuple[dict[str, Any], Mask]:
    """A section may span several days. Then the last one is tonight: its key, and its rows."""
    period, trend = section.baseline.period if section.baseline else None, section.task.trend
    dated = trend if trend and pa.types.is_temporal(table[trend].type) else None
    key = period if period in section.task.by else dated
    if key is None or not (values := in_order(table[key])):
        return {}, np.ones(len(table), bool)
    return {key: values[-1]}, np.array([value == values[-1] for value in python_values(table[key])])


def typed(value: Any, kind: Any) -> Any:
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
    groups = ([*map(typed, values, kinds)] for values in section.expected)
    return {tuple(map(key_text, values)): values for values in groups}


def _appended(table: pa.Table, layout: Layout, labels: dict[str, list[Any]], count: int) -> pa.Table:
    """A listed value that its key's type cannot hold turns that key into text."""
    columns = {}
    for i, (name, kind) in enumerate(zip(table.column_names, table.schema.types, strict=True)):
        values = labels.get(name, [0 if name == layout.names["n"] else None] * count)
        texts = [None if value is None else key_text(value) for value in values]
        for attempt in (values, texts):
            with suppress(pa.ArrowException, TypeError, OverflowError):
                cast = pa.array(attempt, kind if pa.types.is_interval(kind) else None).cast(kind)
                if identities(pa.table([cast], [name]), [name]) == [(text,) for text in texts]:
                    columns[name] = cast
                    break
        else:
            own = pa.array([text for (text,) in identities(table, [name])], pa.string())
            table, columns[name] = table.set_column(i, name, own), pa.array(texts, pa.string())
    return pa.concat_tables([table, pa.table(columns).cast(table.schema)])


def with_missing(
    section: Section,
    table: pa.Table,
    layout: Layout,
    names: Sequence[str],
    groups: Mapping[Identity, list[Any]],
) -> tuple[pa.Table, Mask]:
    """The table with a row for each of these groups tonight, and the rows of those that have no values."""
    if not groups:
        return table, np.zeros(len(table), bool)
    last, is_tonight = _tonight(section, table)
    own, is_used = identities(table, names), field(table, layout, "n") > 0
    listed = {each for each, counts in zip(own, is_tonight, strict=True) if counts}
    used = {each for each, counts in zip(own, is_tonight & is_used, strict=True) if counts}
    missing = is_tonight & np.array([each in groups and each not in used for each in own], bool)
    if absent := [values for each, values in groups.items() if each not in listed]:
        labels = {name: [values[i] for values in absent] for i, name in enumerate(names)}
        labels = {name: [value] * len(absent) for name, value in last.items()} | labels
        labels[layout.names["note"]] = ["missing"] * len(absent)
        table = _appended(table, layout, labels, len(absent))
    return table, np.append(missing, np.ones(len(absent), bool))
