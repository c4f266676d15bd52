"""Text files as one call sees them. Its columns decide on the header, the sheet and the types."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyRelation as Relation

from cisql._errors import RunError
from cisql.core._errors import ArgumentError
from cisql.sources._files import by_file
from cisql.sources._settings import Needs, UnknownColumnError, find_column, folded
from cisql.sources.text import _scans
from cisql.sources.text._cells import BadCellError, tidy, unmarked
from cisql.sources.text._columns import Style
from cisql.sources.text._grids import Grid, Row
from cisql.sources.text._labels import is_total
from cisql.sources.text._numbers import marks_of
from cisql.sources.text._planner import Planner
from cisql.sources.text._plans import Plan
from cisql.sources.text._scans import LINES
from cisql.sources.text._totals import LAST_ROWS

_SUBHEADER_ROWS = 3


def _is_wordy(cells: Sequence[str]) -> bool:
    return not any(marks_of([cell]) for cell in cells)


def _stopping(condition: str) -> str:
    """A filter that passes every row, but stops the query at one that meets the condition."""
    return f"CASE WHEN {condition} THEN error('read again') ELSE true END"


class Reading:
    def __init__(
        self,
        grids: list[Grid],
        heads: list[list[Row]],
        totals: dict[int, Sequence[str]],
        needs: Needs,
        style: Style,
    ) -> None:
        self.grids, self.heads, self.totals, self.needs, self.style = grids, heads, totals, needs, style
        self.settings = style.settings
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
        grid, head, settings = self.grids[bad.row // LINES], self.heads[bad.row // LINES], self.settings
        top = [line for line, _ in takewhile(lambda row: _is_wordy(row[1]), head[:_SUBHEADER_ROWS])]
        if bad.row % LINES in top and len(top) < len(head) and grid.file.kind != "JSON":
            setting = settings.given("subheader", (settings.subheader or 0) + len(top))
            return f"If its row belongs to the header, as units do, skip it with {setting}."
        ending = [cells for _, cells in grid.tail()[::-1][:LAST_ROWS]]
        totals = [count for count, cells in enumerate(ending, 1) if any(map(is_total, cells))]
        count = max([len(list(takewhile(_is_wordy, ending))), *totals[:1]])
        if any(bad.value in map(unmarked, cells) for cells in ending[:count]):
            setting = settings.given("footer", (settings.footer or 0) + count)
            return f"If the data ends above it, leave the rest out with {setting}."
        return None

    def _explain(self, bad: BadCellError, name: str) -> str:
        problem = bad.problem
        if re.match("is not (a number|a date|yes)", problem) and (advice := self._not_data(bad)):
            fault, _, rest = problem.partition(". ")
            problem = f"{fault}. {advice}" + f" {rest}" * (not is_total(bad.value))
        return f"{self._place(bad.row)}: {bad.value[:60]!r} in {name!r} {problem}"

    def _planner(self, cells: Relation) -> Planner:
        is_marked = self.grids[0].file.kind != "CSV"
        return Planner(cells, self.names, self.needs, self.style, is_marked, self._explain)

    def direct(self, connection: duckdb.DuckDBPyConnection, most: int) -> Iterator[Relation]:
        """DuckDB's reader, with the kinds of the first `most` rows."""
        self.require_columns()
        pairs = enumerate(zip(self.heads, self.grids, strict=True))
        head = pa.concat_tables(_scans.batch(rows, i, grid, self.stored) for i, (rows, grid) in pairs)
        plan = self._planner(
            connection.from_arrow(head[:most]).project(self._columns(f"row // {LINES}"))
        ).complete()
        is_json = self.grids[0].delimiter is None

        def read(doubles: set[int]) -> Relation:
            return connection.sql(
                f"SELECT {self._columns('file_index')} FROM {_scans.direct(self.grids, doubles)}"
            )

        if is_json:  # DuckDB gives a number and a string alike, which is safe only with decimal points
            if any(each.kind.has_commas for each in plan.fields):
                return
            plan = replace(plan, marked=False)
        doubles = plan.natives & {*range(len(self.stored))}
        if is_json:  # which would take true and false for 1 and 0
            suspect = " OR ".join(f"c{i} IN (0, 1)" for i in doubles) or "false"
            yield plan.typed(read(doubles).filter(_stopping(suspect)), doubles)
        elif not self.needs.keys:
            yield plan.typed(read(doubles), doubles)
        else:
            # Telling an empty row from one with gaps takes every column, so that waits until one turns up.
            used = sorted(
                {each.position for each in plan.fields if each.position < len(self.stored)},
                key=lambda i: i not in doubles,
            )
            gaps = [f"c{i} IS NULL" if i in doubles else f"coalesce(c{i} < '!', true)" for i in used]
            yield plan.typed(read(doubles).filter(_stopping(" AND ".join(gaps) or "true")), doubles)
        filled = f"coalesce({', '.join(tidy(f'c{i}') for i in range(len(self.stored)))}) IS NOT NULL"
        yield plan.typed(read(set()).filter("true" if is_json else filled), set())

    def spooled(self, cells: Relation) -> Relation:
        cells = cells.project(self._columns(f"row // {LINES}"))
        is_total = f"row IN (SELECT unnest({list(self.totals)}::BIGINT[]))"
        data = cells.filter(f"NOT {is_total}") if self.totals else cells
        try:
            if self.totals and self.settings.totals is None:
                self._refuse_totals(self._planner(data).filters(), cells.filter(is_total))
            return replace(self._planner(data).complete(), saw_all=True).typed(data, set())
        except duckdb.BinderException as error:
            if unknown := re.search('Referenced column "(.*?)"', str(error)):
                find_column(unknown[1], self.names)
            raise

    def _refuse_totals(self, plan: Plan, totals: Relation) -> None:
        """Unless the filter drops them."""
        for (row,) in plan.rows_passing(totals, strict=False).order("1").limit(1).fetchall():
            shown = ", ".join(unmarked(cell).strip() for cell in self.totals[row]).rstrip(", ")[:60]
            raise RunError(
                f"{self._place(row)} is the total or a summary of other rows: {shown!r}. Leave such rows "
                f"out with {self.settings.given('totals', 'drop')}. To count them as data, set it to keep."
            )
