"""Text files as typed relations.

A large file is tried with DuckDB's reader and the types of its first rows, in a query that stops at any cell
that does not fit them. Only then is it read in Python, which is slow but knows every line's number.
"""

import gc
import math
import re
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
from duckdb import DuckDBPyRelation as Relation

from cisql.core._options import ArgumentError
from cisql.engines._sql import identifier, text
from cisql.report._cells import BadCellError, Column, Kind, tidy
from cisql.report._errors import RunError
from cisql.report._files import File
from cisql.report._grids import Grid, Row, json_grid, table_grid
from cisql.report._settings import Needs, Settings, UnknownColumnError, find_column, folded

HEAD_ROWS = 4096
_BATCH_CELLS = 1 << 18
_BUFFER_BYTES = 4_000_000  # the default buffers leave a sort no room under a small memory limit
_LINES = 1 << 40  # a row's number is its file's position times this, plus its line
_TOTAL = r'[\s",;|]*(grand total|totals?|sum|summe|gesamt):?\s*(["\t,;|]|$)'

Plan = dict[str, tuple[int, Kind]]  # the position and kind of each column, by the name that it will have


def _schema(width: int) -> pa.Schema:
    return pa.schema([("row", pa.int64()), *((f"c{i}", pa.string()) for i in range(width))])


def _batch(rows: Sequence[Row], offset: int, order: Iterable[int | None], width: int) -> pa.Table:
    columns = list(zip(*(cells for _, cells in rows), strict=True))
    cells = [columns[i] if rows and i is not None else [None] * len(rows) for i in order]
    return pa.table([[offset + line for line, _ in rows], *cells], schema=_schema(width))


@contextmanager
def _without_collection() -> Iterator[None]:
    """Rows form no cycles, and looking for some would take longer than reading them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _may_end_in_total(file: File) -> bool:
    with file.path.open("rb") as stream:
        stream.seek(max(0, file.path.stat().st_size - 4096))
        lines = stream.read().decode(errors="replace").rstrip("\r\n\t ,;|").splitlines()
    return any(re.match(_TOTAL, line, re.IGNORECASE) for line in lines[-1:])


def _advice(problem: str, settings: Settings) -> str:
    if problem == "word":
        return "is not a number. Correct it, or leave the cell empty."
    if problem == "decimal":
        flag = settings.spelled("decimal")
        return f"could have decimals or thousands. Name the decimal mark, '.' or ',', with {flag}."
    flag = settings.spelled("date_format")
    if settings.date_format:
        return f"does not fit {flag} {settings.date_format!r}."
    return f"is a date, but not written as 2026-03-01. Give its form with {flag}, such as '%d/%m/%Y'."


class TextTables:
    def __init__(
        self, connection: duckdb.DuckDBPyConnection, files: list[File], settings: Settings, scratch: Path
    ) -> None:
        self.connection, self.files, self.settings, self.scratch = connection, files, settings, scratch
        self.spools: dict[object, Path] = {}

    def readings(self, needs: Needs) -> Iterator[tuple[Relation, bool]]:
        """Ways to read the files, fastest first, each with whether it is the last."""
        is_json = self.files[0].kind == "JSON Lines"
        grids = [
            json_grid(file, self.settings, HEAD_ROWS)
            if is_json
            else table_grid(file, self.settings, needs.named)
            for file in self.files
        ]
        if self._suits_duckdb(grids, needs):
            head = list(islice((row for grid in grids for row in grid.rows()), HEAD_ROWS))
            if len(head) == HEAD_ROWS:
                yield from ((relation, False) for relation in self._direct(grids, needs))
        if is_json:
            grids = [json_grid(file, self.settings) for file in self.files]
        names, cells = self._spooled(grids, needs)
        plan = self._plan(cells, names, grids, needs)
        self._refuse_totals(cells, plan, len(names))
        yield self._typed(cells, plan), True

    def _suits_duckdb(self, grids: list[Grid], needs: Needs) -> bool:
        first = grids[0]
        if len({(grid.names, grid.header_line, grid.delimiter) for grid in grids}) > 1:
            return False
        if first.file.kind == "JSON Lines":  # where a key may first appear on any line
            known = {*map(folded, first.names)}
            complete = not needs.every_number and known.issuperset(map(folded, needs.named))
            return complete and self.settings.decimal is None and len(known) == len(first.names)
        # DuckDB skips records and we count lines, which differ where a quoted title spans several.
        above = [row for row in islice(first.read(), first.header_line) if row[0] < first.header_line]
        if any(re.search("[\r\n]", cell) for _, cells in above for cell in cells):
            return False
        return first.file.kind == "CSV" and not any(map(_may_end_in_total, self.files))

    def _direct(self, grids: list[Grid], needs: Needs) -> Iterator[Relation]:
        first, width = grids[0], len(grids[0].names)
        head = _schema(width).empty_table()
        for position, grid in enumerate(grids):
            if len(head) < HEAD_ROWS:
                rows = list(islice(grid.rows(), HEAD_ROWS))
                head = pa.concat_tables([head, _batch(rows, position * _LINES, range(width), width)])
        plan = self._plan(self.connection.from_arrow(head), first.names, grids, needs)
        files = f"[{', '.join(text(file.pattern) for file in self.files)}]"
        options = "auto_detect = false, hive_partitioning = false, compression = 'uncompressed'"
        if first.delimiter is None:
            columns = ", ".join(f"{text(name)}: 'VARCHAR'" for name in first.names)
            scan = f"read_json({files}, format = 'newline_delimited', columns = {{{columns}}}, {options})"
            aliases = ", ".join(f"c{i}" for i in range(width))
            yield self._typed(self.connection.sql(f"FROM {scan} AS t({aliases})"), plan)
            return

        def read(doubles: set[int]) -> Relation:
            columns = ", ".join(f"c{i}: '{'DOUBLE' if i in doubles else 'VARCHAR'}'" for i in range(width))
            return self.connection.sql(
                f"FROM read_csv({files}, columns = {{{columns}}}, header = false, strict_mode = true, "
                f"skip = {first.header_line}, delim = {text(first.delimiter or '')}, "
                f"quote = '\"', escape = '\"', buffer_size = {_BUFFER_BYTES}, {options})"
            )

        # Telling an empty row from one with a few gaps takes every column, so that waits until one turns up.
        doubles = {i for i, kind in plan.values() if kind.native}
        doubles -= {i for i, kind in plan.values() if not kind.native}
        gaps = [f"c{i} IS NULL" if i in doubles else f"coalesce(c{i} < '!', true)" for i, _ in plan.values()]
        guard = f"CASE WHEN {' AND '.join(gaps)} THEN error('empty row') ELSE true END"
        yield self._typed(read(doubles).filter(guard) if needs.keys else read(doubles), plan, doubles)
        filled = f"coalesce({', '.join(tidy(f'c{i}') for i in range(width))}) IS NOT NULL"
        yield self._typed(read(set()).filter(filled), plan)

    def _spooled(self, grids: list[Grid], needs: Needs) -> tuple[list[str], Relation]:
        """All cells in one Parquet file, with the columns of several files matched by name."""
        names = list(grids[0].names)
        for grid in grids:
            known = {"", *map(folded, names)}
            names += [name for name in grid.names if folded(name) not in known]
        for grid in grids:
            for name in [*needs.named, *(name for name in names if name and needs.filters_on(name))]:
                try:
                    find_column(name, grid.names)
                except UnknownColumnError as error:
                    raise UnknownColumnError(f"{grid.file.name}: {error}") from None
        layout = tuple((grid.header_line, grid.delimiter) for grid in grids)
        if layout not in self.spools:
            path = self.scratch / uuid.uuid4().hex
            with _without_collection(), pq.ParquetWriter(path, _schema(len(names))) as writer:
                for position, grid in enumerate(grids):
                    own = {folded(name): i for i, name in enumerate(grid.names)}
                    order = (
                        range(len(names)) if [*grid.names] == names else [own.get(folded(n)) for n in names]
                    )
                    rows = grid.rows()
                    while batch := list(islice(rows, _BATCH_CELLS // max(len(names), 1) + 1)):
                        writer.write_table(_batch(batch, position * _LINES, order, len(names)))
            self.spools[layout] = path
        return names, self.connection.read_parquet(str(self.spools[layout]))

    def _place(self, row: int) -> str:
        file = self.files[row // _LINES]
        return f"{file.name}, {'row' if file.kind == 'xlsx' else 'line'} {row % _LINES}"

    def _plan(self, cells: Relation, names: Sequence[str], grids: list[Grid], needs: Needs) -> Plan:
        usual_mark = None if any(grid.delimiter == ";" for grid in grids) else "."
        named = {name: find_column(name, names) for name in needs.named}
        others = {
            name: find_column(name, names)
            for i, name in enumerate(names)
            if name and (needs.filters_on(name) or needs.every_number) and i not in named.values()
        }
        plan = {}
        for name, i in (named | others).items():
            column = Column(cells, f"c{i}", self.settings, usual_mark)
            try:
                if name in needs.numbers or (
                    needs.every_number and name in others and column.mostly_numbers()
                ):
                    plan[name] = i, column.number()
                elif name in needs.keys:
                    plan[name] = i, column.key(ordered=name == needs.ordered or needs.filters_on(name))
                elif needs.filters_on(name):
                    plan[name] = i, column.compared()
            except BadCellError as bad:
                problem = _advice(bad.problem, self.settings)
                raise RunError(f"{self._place(bad.row)}: {bad.value[:60]!r} in {name!r} {problem}") from None
        if not plan:
            raise ArgumentError("There is no numeric column to use.")
        return plan

    def _refuse_totals(self, cells: Relation, plan: Plan, width: int) -> None:
        """A last row that is labelled as a total, and is one, would pass for an observation."""
        label = f"coalesce({', '.join(tidy(f'c{i}') for i in range(width))})"
        lasts = cells.aggregate(f"max(row) AS row, arg_max({label}, row) AS label", f"row // {_LINES}")
        for row, _ in lasts.filter(f"regexp_matches(label, {text('(?i)^' + _TOTAL)})").fetchall():
            own = cells.filter(f"row // {_LINES} = {row // _LINES}")
            for value in (f"({kind.parse(f'c{i}')})::DOUBLE" for i, kind in plan.values() if kind.takes_na):
                sums = f"sum({value}) FILTER (row < {row}), sum({value}) FILTER (row = {row})"
                above, last = own.aggregate(sums).fetchall()[0]
                if above and last and math.isclose(above, last, rel_tol=1e-3):
                    raise RunError(f"{self._place(row)} is the total of the rows above it. Remove it.")

    @staticmethod
    def _typed(cells: Relation, plan: Plan, doubles: Iterable[int] = ()) -> Relation:
        values = {
            name: f"c{i}" if i in doubles else kind.checked(f"c{i}") for name, (i, kind) in plan.items()
        }
        return cells.project(", ".join(f"{value} AS {identifier(name)}" for name, value in values.items()))
