"""Text files as one call sees them. Its columns decide on the header, the sheet and the types."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, takewhile

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyRelation as Relation

from cisql._errors import RunError
from cisql.core._errors import ArgumentError
from cisql.sources._files import by_file
from cisql.sources._settings import Needs, Settings, UnknownColumnError, find_column, folded, positions
from cisql.sources.text import _scans
from cisql.sources.text._cells import TEXT, BadCellError, tidy, unmarked
from cisql.sources.text._columns import Style
from cisql.sources.text._grids import Grid
from cisql.sources.text._numbers import has_decimal_comma, is_number, is_numeric
from cisql.sources.text._planner import Planner
from cisql.sources.text._scans import LINES
from cisql.sources.text._totals import LAST_ROWS, Suspect, Totals
from cisql.sources.text._words import TOTAL, beside

_SUBHEADER_ROWS, _SAMPLE_ROWS, _NAMED_ROWS = 3, 200, 20


def _is_wordy(cells: Sequence[str]) -> bool:
    return not any(map(is_number, cells))


def _is_total(cell: str) -> bool:
    return beside(TOTAL, cell) == ""


def _stopping(*conditions: str) -> str:
    """A filter that passes every row, but stops the query at one that meets a condition."""
    met = " OR ".join(f"({condition})" for condition in conditions) or "false"
    return f"CASE WHEN {met} THEN error('read again') ELSE true END"


class Reading:
    """`most` rows are read ahead, as the head."""

    def __init__(self, grids: list[Grid], needs: Needs, settings: Settings, most: int) -> None:
        self.grids, self.needs, self.settings = grids, needs, settings
        self.stored = list(grids[0].names)
        for grid in grids:
            known = {"", *map(folded, self.stored)}
            self.stored += [name for name in grid.names if folded(name) not in known]
        self.folders = [
            key
            for key in dict.fromkeys(key for grid in grids for key in grid.file.partitions)
            if folded(key) not in map(folded, self.stored)
            and (folded(key) in map(folded, needs.named) or needs.filters_on(key) or needs.queries(key))
        ]
        self.names = [*self.stored, *self.folders]
        batches: list[pa.Table] = []
        for position, grid in enumerate(grids):
            if (room := most - sum(map(len, batches))) > 0:
                batches.append(_scans.batch(list(islice(grid.rows(), room)), position, grid, self.stored))
        self.head = pa.concat_tables(batches)
        columns = [[cell or "" for cell in column.to_pylist()] for column in self.head.columns[1:]]
        samples = (column[:_SAMPLE_ROWS] for column in columns)
        has_commas = any(any(map(has_decimal_comma, each)) and is_numeric(each) for each in samples)
        self.style = Style(settings, has_commas or any(grid.delimiter == ";" for grid in grids))
        numbers, keys = (positions(each, self.stored) for each in (needs.numbers, needs.keys))
        self.totals = Totals(columns, self.stored, numbers, keys)
        self.dropped: list[str] = []  # a sentence for each total that was left out

    def require_columns(self) -> None:
        used = [*self.needs.named, *(name for name in self.names if name and self.needs.filters_on(name))]
        for grid in self.grids:
            for name in used:
                try:
                    find_column(
                        name, [*grid.names, *(key for key in self.folders if key in grid.file.partitions)]
                    )
                except UnknownColumnError as error:
                    raise UnknownColumnError(f"{grid.file.name}: {error}") from None
                except ArgumentError:  # the planner says so, unless the filter tells them apart
                    pass

    def _columns(self, position: str) -> str:
        """The stored columns, and one for each folder such as day=2026-03-01."""
        values = (
            by_file([grid.file.partitions.get(key) for grid in self.grids], position) for key in self.folders
        )
        return ", ".join(["*", *(f"{value} AS c{i}" for i, value in enumerate(values, len(self.stored)))])

    def _place(self, row: int) -> str:
        file = self.grids[row // LINES].file
        return file.place(row % LINES)

    def _not_data(self, bad: BadCellError) -> str | None:
        """Advice for a word at either end of the table, in a row that does not look like data."""
        grid, settings = self.grids[bad.row // LINES], self.settings
        head = list(islice(grid.rows(), _SUBHEADER_ROWS + 1))
        top = [line for line, _ in takewhile(lambda row: _is_wordy(row[1]), head[:_SUBHEADER_ROWS])]
        if bad.row % LINES in top and len(top) < len(head) and grid.file.kind != "JSON":
            setting = settings.given("subheader", (settings.subheader or 0) + len(top))
            return f"If its row belongs to the header, as units do, skip it with {setting}."
        ending = [cells for _, cells in grid.tail()[::-1][:LAST_ROWS]]
        totals = [
            count for count, cells in enumerate(ending, 1) if _is_total(bad.value) and bad.value in cells
        ]
        count = max([len(list(takewhile(_is_wordy, ending))), *totals[:1]])
        if any(bad.value in map(unmarked, cells) for cells in ending[:count]):
            setting = settings.given("footer", (settings.footer or 0) + count)
            return f"If the data ends above it, leave the rest out with {setting}."
        return None

    def _explain(self, bad: BadCellError, name: str) -> str:
        problem = bad.problem
        if re.match("is not (a number|a date|yes)", problem) and (advice := self._not_data(bad)):
            fault, _, rest = problem.partition(". ")
            problem = f"{fault}. {advice}" + f" {rest}" * (not _is_total(bad.value))
        return f"{self._place(bad.row)}: {bad.value[:60]!r} in {name!r} {problem}"

    def _planner(self, cells: Relation) -> Planner:
        is_marked = self.grids[0].file.kind != "CSV"
        return Planner(cells, self.names, self.needs, self.style, is_marked, self._explain)

    def _may_have_totals(self, head: Relation) -> bool:
        totals, doubts = self.totals.search(head)
        ends = ([cells for _, cells in grid.tail()] for grid in self.grids)
        return bool(totals) or any(each.is_sum for each in doubts) or any(map(self.totals.may_end, ends))

    def direct(self, connection: duckdb.DuckDBPyConnection) -> Iterator[Relation]:
        """DuckDB's reader, with the kinds of the head."""
        self.require_columns()
        head = connection.from_arrow(self.head).project(self._columns(f"row // {LINES}"))
        is_searched, is_json = self.settings.totals != "keep", self.grids[0].delimiter is None
        if is_searched and self._may_have_totals(head):
            return
        plan = self._planner(head).complete()
        if is_json:  # DuckDB gives a number and a string alike, which is safe only with decimal points
            if any(each.kind.has_commas for each in plan.fields):
                return
            plan = replace(plan, marked=False)
        fields = [each for each in plan.fields if each.position < len(self.stored)]
        typed = {each.position for each in fields if each.kind is not TEXT}
        wholes = {each.position for each in fields if each.kind.whole}
        signs = self.totals.signs(typed) if is_searched else []

        def read(doubles: set[int], *stops: str) -> Relation:
            stops += tuple(f"c{i} <> trunc(c{i})" if i in doubles else f"c{i} LIKE '%.___'" for i in wholes)
            scan = f"SELECT {self._columns('file_index')} FROM {_scans.direct(self.grids, doubles)}"
            return connection.sql(scan).filter(_stopping(*stops, *signs))

        doubles = plan.natives & typed
        if is_json:  # which would take true and false for 1 and 0
            stops = [f"c{i} IN (0, 1)" for i in doubles]
        else:
            # Telling an empty row from one with gaps takes every column, so that waits until one turns up.
            others = {each.position for each in fields} - doubles
            gaps = [*(f"c{i} IS NULL" for i in doubles), *(f"coalesce(c{i} < '!', true)" for i in others)]
            stops = [" AND ".join(gaps) or "true"] if self.needs.keys else []
        yield plan.typed(read(doubles, *stops), doubles)
        filled = f"coalesce({', '.join(tidy(f'c{i}') for i in range(len(self.stored)))}) IS NOT NULL"
        yield plan.typed(read(set()).filter("true" if is_json else filled), set())

    def spooled(self, cells: Relation) -> Relation:
        cells = cells.project(self._columns(f"row // {LINES}"))
        totals, doubts = ([], []) if self.settings.totals == "keep" else self.totals.search(cells)
        try:
            data = cells.filter(f"NOT {_is_among(totals)}") if totals else cells
            if totals or doubts:
                plan = self._planner(cells.filter(f"NOT {_is_among(totals + doubts)}")).filters()
                passing = plan.rows_passing(cells.filter(_is_among(totals + doubts)), strict=False)
                rows = {row for (row,) in passing.fetchall()}
                self._judge(*([each for each in found if each.row in rows] for found in (totals, doubts)))
            return replace(self._planner(data).complete(), saw_all=True).typed(data, set())
        except duckdb.BinderException as error:
            if unknown := re.search('Referenced column "(.*?)"', str(error)):
                find_column(unknown[1], self.names)
            raise

    def _judge(self, totals: Sequence[Suspect], doubts: Sequence[Suspect]) -> None:
        """These are the ones that pass the filter."""
        settings = self.settings
        named = [f"{self._place(each.row)} is a total: {_shown(each)}" for each in totals]
        if totals and settings.totals is None:
            more = [f"and {len(named) - _NAMED_ROWS:,} more"] * (len(named) > _NAMED_ROWS)
            raise RunError(
                f"{'; '.join(named[:_NAMED_ROWS] + more)}. Leave such rows out with "
                f"{settings.given('totals', 'drop')}. To count them as data, set it to keep."
            )
        for each in doubts:
            footer = settings.given("footer", (settings.footer or 0) + each.left + 1)
            advice = f"leave the rest out with {footer}" if each.left < LAST_ROWS else "filter it out"
            raise RunError(
                f"{self._place(each.row)} may sum up the rows above it: {_shown(each)}. If so, {advice}. "
                f"If it is data, say so with {settings.given('totals', 'keep')}."
            )
        self.dropped = [f"{each}. It is left out." for each in named]


def _is_among(suspects: Sequence[Suspect]) -> str:
    return f"row IN (SELECT unnest({[each.row for each in suspects]}::BIGINT[]))"


def _shown(suspect: Suspect) -> str:
    return repr(unmarked(suspect.shown).rstrip(", ")[:60])
