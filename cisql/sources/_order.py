"""The order of a trend or a series. As text, 10.00 would come before 2.00, and Apr-26 before Jan-26."""

import re
from itertools import product, starmap
from typing import Any

import duckdb
from duckdb import DuckDBPyRelation as Relation

from cisql._errors import RunError
from cisql.engines.sql._text import identifier
from cisql.engines.sql.duckdb._evaluate import arrow_reader
from cisql.sources._typed_tables import enum_of
from cisql.sources.text import _dates
from cisql.sources.text._cells import CODE, BadCellError, Kind
from cisql.sources.text._columns import Column, Style
from cisql.sources.text._profiles import profiles

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def _naturally(labels: list[str]) -> tuple[list[str], bool]:
    """Week 9 before Week 10, Q4 2025 before Q1 2026, and the names of months and days in their order.

    It also tells whether that order is free of the alphabet's, which says nothing of time.
    """
    days = {
        name[:length]: number for number, name in enumerate(_WEEKDAYS) for length in (2, 3, 4, 5, len(name))
    }
    parts = {
        label: re.findall(r"(?<![.\d])\d+\.\d+(?![.\d])|\d+|[^\W\d]+", label.lower()) for label in labels
    }
    words = {part for found in parts.values() for part in found if not part[0].isdecimal()}
    ranks = next((names for names in (_dates.months(), days) if words and words <= names.keys()), {})

    def rank(part: str) -> tuple[bool, Any]:
        number = float(part) if part[0].isdecimal() else ranks.get(part)
        return number is None, part if number is None else number

    def key(label: str) -> list[Any]:
        found = parts[label]
        year = found[-1:] if found and re.fullmatch(r"(19|20)\d\d", found[-1]) else []
        named = [part for part in found if part in ranks]
        return [rank(part) for part in (*year, *named, *found)]

    return sorted(labels, key=key), bool(ranks) or all(words <= set(found) for found in parts.values())


def _by_value(cells: Relation, kind: Kind) -> list[str]:
    return [label for _, label in cells.order(f"{kind.parse('label')} NULLS LAST, label").fetchall()]


def _only_order(column: Column, cells: Relation) -> Kind | None:
    """A date format that fits, if all that fit give the same order."""
    forms = product(_dates.suggestion(column.sample), _dates.likely_years())
    kinds = list(filter(column.fits, starmap(_dates.formatted, forms)))
    return kinds[0] if len({tuple(_by_value(cells, kind)) for kind in kinds}) == 1 else None


def in_order(
    connection: duckdb.DuckDBPyConnection, relation: Relation, name: str, style: Style, is_shown: bool
) -> Relation:
    """Where text order would be wrong, labels that are shown become an enum, and others their values."""
    key = identifier(name)
    if relation.project(key).types[0].id != "varchar":
        return relation
    distinct = relation.project(f"{key}::VARCHAR AS label").filter("label IS NOT NULL").distinct()
    cells = connection.from_arrow(
        arrow_reader(distinct.order("label").project("row_number() OVER () AS row, label")).read_all()
    )
    column = Column(cells, "label", profiles(cells, {0: "label"})[0], style)
    try:
        kind = column.times("utc")
        if kind is None and column.sample and column.mostly_numbers:
            kind = CODE if column.fits(CODE) else column.number(strict=False)
    except BadCellError as bad:
        if style.is_text:
            raise RunError(f"{bad.value[:60]!r} in {name!r} {bad.problem}") from None
        kind = _only_order(column, cells)
        if kind is None:
            raise RunError(
                f"{bad.value[:60]!r} in {name!r} can be read in two ways, so its order is in doubt. "
                "Convert the column to dates or numbers in a query."
            ) from None
    if kind and not is_shown and column.fits(kind):
        return relation.project(f"* REPLACE ({kind.parse(key)} AS {key})")
    labels = [label for (label,) in cells.project("label").fetchall()]
    ordered, is_certain = _naturally(labels) if kind is None else (_by_value(cells, kind), True)
    is_needed = ordered != labels if is_shown else is_certain and labels  # the engine refuses other text
    return relation.project(f"* REPLACE ({key}::{enum_of(ordered)} AS {key})") if is_needed else relation
