"""Choose how to read each column that a call needs, according to its use."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache

from duckdb import DuckDBPyRelation as Relation

from cisql._errors import RunError
from cisql.core._errors import ArgumentError
from cisql.engines.sql._text import text
from cisql.sources._conditions import Condition, Mention
from cisql.sources._settings import Needs, UnknownColumnError, find_column, folded
from cisql.sources._syntax import value_of
from cisql.sources.text import _dates
from cisql.sources.text._cells import CODE, TEXT, BadCellError, Kind
from cisql.sources.text._columns import Column, Style, Zones
from cisql.sources.text._numbers import ABOVE, BELOW, UNDETECTED
from cisql.sources.text._plans import Field, Layer, Plan
from cisql.sources.text._profiles import profiles


class Planner:
    def __init__(
        self,
        cells: Relation,
        names: Sequence[str],
        needs: Needs,
        style: Style,
        marked: bool,
        explain: Callable[[BadCellError, str], str],
    ) -> None:
        self.cells, self.names, self.needs, self.style, self.explain = cells, names, needs, style, explain
        self.plan = Plan([word.strip().lower() for word in style.settings.missing or ()], marked)
        self.called = {name: find_column(name, names) for name in needs.named}
        self.numbers = {self.called[name] for name in needs.numbers}
        self.column = cache(self._column)
        self.used = {*self.called.values(), *(i for i, name in enumerate(names) if needs.uses(name))}
        self._profiles = cache(lambda columns: profiles(cells, dict(columns)))
        self._layer = cache(
            lambda layer: self._profiles(tuple((i, self.plan.cell(i, layer)) for i in self.used))
        )

    def _column(self, position: int, layer: Layer, filtered: bool = False) -> Column:
        cell = self.plan.cell(position, layer)
        if not filtered and position in self.used:
            return Column(self.cells, cell, self._layer(layer)[position], self.style)
        cells, kept = self.cells.project(f"row, {cell} AS cell"), "true"
        if filtered:
            passing = self.plan.rows_passing(self.cells).set_alias("kept")
            cells, kept = cells.join(passing, "row = _ci_row", "left"), "_ci_row IS NOT NULL"
        return Column(cells, "cell", profiles(cells, {0: "cell"}, kept)[0], self.style, kept)

    @contextmanager
    def _reading(self, position: int) -> Iterator[None]:
        try:
            yield
        except BadCellError as bad:
            raise RunError(self.explain(bad, self.names[position])) from None

    def _key(self, position: int) -> Field:
        values = self.column(position, "value")
        if values.formatted:
            return Field(position, "value", values.require_times(values.formatted))
        return Field(position, "written", self.column(position, "written").key)

    def _limits(self, position: int) -> dict[str, tuple[str, int]]:
        """The columns that mark its limits, each with a pattern for such cells and its value there."""
        censored = self.needs.censored
        if censored is None or self.called[censored.column] != position:
            return {}
        below = BELOW + (f"|{UNDETECTED}$" if self.style.settings.detection_limit is not None else "")
        marks = {censored.below: (below, 1), censored.event: (ABOVE, 0)}
        return {
            name: mark for name, mark in marks.items() if self.column(position, "value").has_sign(mark[0])
        }

    def _signs(self, position: int) -> str:
        return "|".join(BELOW if mark else ABOVE for _, mark in self._limits(position).values())

    def _measured(self, position: int, column: Column) -> Kind:
        """Numbers, or else dates or durations."""
        if not column.is_plain or column.formatted:
            times = column.durations() or column.times("instant")
            if times and times is not _dates.TIME:
                return column.require_times(times)
        return column.number(self._signs(position))

    def _observed(self, position: int) -> Field:
        """A cell in a row that the filter drops need not be a number."""
        for filtered in (False, True):
            with suppress(*[BadCellError] * (not filtered and self.plan.where is not None)):
                column = self.column(position, "observed", filtered)
                column.require_calculated()
                return Field(position, "observed", self._measured(position, column))
        raise AssertionError

    def _value(self, position: int, zones: Zones, strict: bool) -> Field:
        """Numbers or times, where most cells are. Unless strict, one that does not fit leaves them labels."""
        column = self.column(position, "value")
        if position in self.numbers and column.is_plain and not column.formatted:
            return Field(position, "value", column.number())
        key = self._key(position)
        if key.kind.type not in ("VARCHAR", "DOUBLE") or not column.sample:
            return key
        if times := column.times(zones):
            return (
                Field(position, "value", column.require_times(times)) if strict or column.fits(times) else key
            )
        limits = self._signs(position)
        if not column.mostly_numbers and not limits:
            return key
        if any(len(value) > 15 for value in column.sample) and column.fits(CODE):
            return Field(position, "value", CODE)
        kind = column.number(limits, strict)
        return Field(position, "value", kind) if strict or column.fits(kind) else key

    def _label(self, position: int) -> Field:
        """What equality sees: a key as it is written, and another column as numbers if all of it is."""
        column = self.column(position, "value")
        is_key = position in self.called.values() and position not in self.numbers
        if is_key or not column.mostly_numbers or (column.profile.padded and position not in self.numbers):
            return self._key(position)
        return self._value(position, "clock", strict=False)

    def _seen(self, position: int, mention: Mention, zones: Zones) -> Field:
        """The field that suits one mention, whose strings are respelled as that field reads them."""
        strings, column = mention.strings, self.column(position, "value")
        as_text = Field(position, "written", TEXT)
        names_date = any(re.match(r"\d{4}-\d\d?-\d", value) for value in strings)
        if mention.use == "text":
            return as_text
        if not column.sample and (mention.use != "label" or names_date):  # so far, in a long file
            kind = "VARCHAR" if strings else "DATE" if mention.meets_time else "DOUBLE"
            return Field(position, "value", Kind(kind, lambda _: f"NULL::{kind}", takes_na=True))
        if mention.use == "label" and not names_date:
            found = self._label(position)
        else:
            orders_times = mention.use == "order" and bool(column.times(zones))
            strict = orders_times or (mention.use in ("order", "value") and not strings)
            found = self._value(position, zones, strict)
            if not found.kind.is_time:
                starts = (re.match(r"\d{4}-\d\d(-\d\d|$)", value) for value in column.sample)
                is_sortable = all(starts) and ":" not in "".join(strings)
                is_compared = mention.use == "order" or found.kind is not TEXT
                if mention.meets_time or (names_date and is_compared and not is_sortable):
                    raise column.refuse_dates()
        if found.kind is TEXT:
            return found
        read = {value: self._read(found.kind, value) for value in strings}
        if None not in read.values():
            mention.respell({value: spelled or "" for value, spelled in read.items()})
            return found
        unread = next(value for value, spelled in read.items() if spelled is None)
        # Text order is right for the start of a standard date, and a word is only ever text.
        if found.kind.is_time and not re.fullmatch(r"\d{4}(-\d\d)*(T\d\d)?|\D*", unread):
            raise ArgumentError(
                f"The filter compares {mention.name!r} with {unread!r}. Write it as 2026-03-01 08:00."
            )
        return as_text

    def _read(self, kind: Kind, value: str) -> str | None:
        """A string as DuckDB must be given it, or None if it is not of this kind."""
        # DuckDB takes a zone only after seconds.
        full = text(re.sub(r"([ T]\d\d?:\d\d) ?(?=Z|[-+]\d)", r"\1:00", value))
        own = f"({kind.parse(text(value))})::VARCHAR"
        standard = f"CASE WHEN TRY_CAST({full} AS {kind.type}) IS NOT NULL THEN {full} END"
        if kind.type.startswith(("DATE", "TIMESTAMP")) and _dates.is_open(value):
            standard = "NULL"  # DuckDB would take its day for the year
        ways = f"{own}, {standard}" if kind.is_time else f"{standard}, {own}"
        spelled = value_of(f"coalesce({ways})")
        return None if spelled is None else str(spelled)

    def _condition(self, sql: str) -> str:
        condition = Condition(sql)
        for mention in condition.mentions:
            try:
                position = find_column(mention.name, self.names)
            except UnknownColumnError:  # current_date, say
                continue
            with self._reading(position):
                self.column(position, "value").require_calculated()
                found = self._seen(position, mention, "zoned" if condition.names_zone else "clock")
            name = self.names[position]
            while self.plan.seen.setdefault(name, found) != found:
                name += "_"
                while folded(name) in map(folded, self.names):
                    name += "_"
            if name.lower() != mention.name.lower():
                mention.rename(name)
        return condition.sql

    def filters(self) -> Plan:
        plan, needs = self.plan, self.needs
        plan.where = None if needs.where is None else self._condition(needs.where)
        plan.flags = {name: self._condition(sql) for name, sql in needs.flags}
        for position, name in enumerate(self.names):  # a subquery may name more
            if name and name.lower() not in map(str.lower, plan.seen) and needs.filters_on(name):
                with suppress(BadCellError):
                    plan.seen[name] = self._label(position)
        return plan

    def _is_category(self, name: str) -> bool:
        if name not in self.needs.maybe_labels:
            return False
        column = self.column(self.called[name], "value")
        if column.durations() or column.times("instant"):
            return False
        return bool(column.profile.padded) or not column.mostly_numbers

    def _other(self, position: int) -> Field | None:
        """A column that the call does not name."""
        column = self.column(position, "value")
        if self.needs.every_number and all(value[:1] == "=" for value in column.sample):
            column.require_calculated()
        if self.needs.every_number and column.mostly_numbers and not column.profile.padded:
            return self._observed(position)
        if not self.needs.every_column:
            return None
        is_used = self.needs.queries(self.names[position])
        with suppress(*[BadCellError] * (not is_used)):
            if is_used:
                column.require_calculated()
            is_code = column.mostly_numbers and column.profile.padded
            return self._key(position) if is_code else self._value(position, "clock", strict=False)
        return Field(position, "written", TEXT)

    def complete(self) -> Plan:
        plan = self.filters()
        others = {
            name: position
            for position, name in enumerate(self.names)
            if name
            and position not in self.called.values()
            and (self.needs.every_number or self.needs.every_column)
        }
        for name, position in (self.called | others).items():
            with self._reading(position):
                if name in others:
                    found = self._other(find_column(name, self.names))
                elif name in self.needs.numbers and not self._is_category(name):
                    found = self._observed(position)
                else:
                    if plan.marked:
                        self.column(position, "written", plan.where is not None).require_calculated()
                    found = self._key(position)
            if found:
                plan.outputs[name] = found
                plan.limits |= {flag: (found, *mark) for flag, mark in self._limits(position).items()}
        if not plan.outputs:
            raise ArgumentError("There is no numeric column to use.")
        return plan
