"""Text files and workbooks as typed relations.

A large file is tried with DuckDB's reader and the types of its first rows, in a query that stops at any cell
that does not fit them. Only then is it read in Python, which is slow but knows every line's number.
"""

import uuid
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path

import duckdb
from duckdb import DuckDBPyRelation as Relation

from cisql.sources._files import File
from cisql.sources._settings import Needs, Settings, UnknownColumnError, positions
from cisql.sources.text import _scans
from cisql.sources.text._columns import Style
from cisql.sources.text._grids import Grid, Row, csv_grid, json_grid, sheet_grid
from cisql.sources.text._numbers import marks_of
from cisql.sources.text._reading import Reading
from cisql.sources.text._scans import LINES
from cisql.sources.text._totals import Totals
from cisql.sources.text._workbooks import Workbook

HEAD_ROWS = 4096
_SAMPLE_ROWS = 200  # of a long file, for its subtotals and its decimal mark
_LATER_ROWS = 20  # of each further file, as a glob may have thousands


def _totals(grid: Grid, head: Sequence[Row], needs: Needs, sample: int) -> list[Row]:
    """A long file is gone through only if its start or its end gives reason to."""
    numbers, keys = positions(needs.numbers, grid.names), positions(needs.keys, grid.names)
    fresh = partial(Totals, head, numbers, keys, grid.settings.totals == "drop")
    if grid.settings.totals == "keep" or not head:
        return []
    if len(head) > sample and grid.settings.totals is None:
        start = fresh().through(head[:sample])
        if not start.found(is_whole=False) and not start.may_end(grid.tail()[-sample:]):
            return []
    with _scans.without_collection():
        return fresh().through(grid.rows()).found()


def _style(settings: Settings, grids: Sequence[Grid], rows: Sequence[Row]) -> Style:
    """The decimal mark that a file's separators and its unambiguous columns suggest."""
    columns = zip(*(cells for _, cells in rows[:_SAMPLE_ROWS]), strict=False)
    shown = {"".join(marks_of(column)) for column in columns if "," in "".join(column)}
    is_open = "," in shown or any(grid.delimiter == ";" for grid in grids)
    return Style(
        settings, None if is_open else ".", tabbed=any(grid.delimiter in ("\t", "|") for grid in grids)
    )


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
        is_long = sum(map(len, reading.heads)) >= HEAD_ROWS
        is_open = is_json and (needs.every_number or needs.every_column)
        if is_long and _scans.suits_duckdb(grids) and not reading.totals and not is_open:
            # Later rows may bring a column that the first ones lack. DuckDB may fail as it looks at a file.
            with suppress(
                duckdb.BinderException, duckdb.InvalidInputException, *[UnknownColumnError] * is_json
            ):
                yield from ((relation, False) for relation in reading.direct(self.connection, HEAD_ROWS))
        if is_json and is_long:
            reading = self._reading(self._grids(needs, None), needs)
        yield reading.spooled(self._spooled(reading)), True

    def _reading(self, grids: list[Grid], needs: Needs) -> Reading:
        heads: list[list[Row]] = []
        totals: dict[int, Sequence[str]] = {}
        for position, grid in enumerate(grids):
            is_needed = sum(map(len, heads)) < HEAD_ROWS
            sample = _SAMPLE_ROWS if is_needed else _LATER_ROWS
            heads.append(list(islice(grid.rows(), max(HEAD_ROWS * is_needed, sample + 1))))
            totals |= {
                position * LINES + line: cells for line, cells in _totals(grid, heads[-1], needs, sample)
            }
        self.style = _style(self.settings, grids, heads[0])
        return Reading(grids, heads, totals, needs, self.style)

    def _spooled(self, reading: Reading) -> Relation:
        reading.require_columns()
        if self._books:
            return self.connection.from_arrow(
                _scans.sheets(reading.grids, reading.stored, reading.needs.uses)
            )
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
