"""Text files and workbooks as typed relations.

A large file is tried with DuckDB's reader and the types of its first rows, in a query that stops at any cell
that does not fit them. Only then is it read in Python, which is slow but knows every line's number.
"""

import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import duckdb
from duckdb import DuckDBPyRelation as Relation

from cisql.sources._files import File
from cisql.sources._settings import Needs, Settings, UnknownColumnError
from cisql.sources.text import _scans
from cisql.sources.text._columns import Style
from cisql.sources.text._grids import Grid, csv_grid, json_grid, sheet_grid
from cisql.sources.text._reading import Reading
from cisql.sources.text._workbooks import Workbook

HEAD_ROWS = 4096


class TextTables:
    def __init__(
        self, connection: duckdb.DuckDBPyConnection, files: list[File], settings: Settings, scratch: Path
    ) -> None:
        self.connection, self.files, self.settings, self.scratch = connection, files, settings, scratch
        self.style = Style(settings)  # as of the last reading
        self._books = [Workbook(file, settings) for file in files if file.kind == "a workbook"]
        self._spools: dict[object, Path] = {}
        # With whether each is yet to be made.
        self._remarks: dict[str, bool] = {}

    def remarks(self) -> list[str]:
        """What was taken for granted or left out, each once."""
        new = [remark for remark, is_new in self._remarks.items() if is_new]
        self._remarks = dict.fromkeys(self._remarks, False)
        return new

    def _grids(self, needs: Needs, most: int | None) -> list[Grid]:
        if self._books:
            with _scans.without_collection():
                return [sheet_grid(book, needs.named) for book in self._books]
        if self.files[0].kind == "JSON":
            return [json_grid(file, self.settings, most) for file in self.files]
        return [csv_grid(file, self.settings, needs.named) for file in self.files]

    def readings(self, needs: Needs) -> Iterator[tuple[Relation, bool]]:
        """Ways to read the rows that pass the filter, fastest first, each with whether it is the last."""
        is_json = self.files[0].kind == "JSON"  # where a key may first appear on any line
        grids = self._grids(needs, HEAD_ROWS)
        reading = self._reading(grids, needs)
        is_long = len(reading.head) >= HEAD_ROWS
        is_open = is_json and (needs.every_number or needs.every_column)
        if is_long and _scans.suits_duckdb(grids) and not is_open:
            # Later rows may bring a column that the first ones lack. DuckDB may fail as it looks at a file.
            with suppress(
                duckdb.BinderException, duckdb.InvalidInputException, *[UnknownColumnError] * is_json
            ):
                yield from ((relation, False) for relation in reading.direct(self.connection))
        if is_json and is_long:
            reading = self._reading(self._grids(needs, None), needs)
        relation = reading.spooled(self._spooled(reading))
        self._remarks = self._remarks | dict.fromkeys(reading.dropped, True) | self._remarks
        yield relation, True

    def _reading(self, grids: list[Grid], needs: Needs) -> Reading:
        reading = Reading(grids, needs, self.settings, HEAD_ROWS)
        self.style = reading.style
        return reading

    def _spooled(self, reading: Reading) -> Relation:
        reading.require_columns()
        if self._books:
            used = {i for i, name in enumerate(reading.stored) if reading.needs.uses(name)}
            cells = _scans.sheets(reading.grids, reading.stored, used | {*reading.totals.columns})
            return self.connection.from_arrow(cells)
        layout = tuple((grid.header_line, grid.delimiter) for grid in reading.grids)
        if layout not in self._spools:
            _scans.spool(reading.grids, reading.stored, path := self.scratch / uuid.uuid4().hex)
            self._spools[layout] = path
            for grid in (grid for grid in reading.grids if grid.dropped):
                count = f"{len(grid.dropped):,} bad row{'s' * (len(grid.dropped) > 1)}"
                self._remarks.setdefault(
                    f"{grid.file.name}: left out {count}, from {grid.file.row} {min(grid.dropped)}.", True
                )
        return self.connection.read_parquet(str(self._spools[layout]))
