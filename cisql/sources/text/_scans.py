"""The cells of text files as a relation: read by DuckDB, or by Python with each row's line number."""

import gc
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

from cisql.engines.sql._text import text
from cisql.sources._settings import folded
from cisql.sources.text._grids import Grid, Row
from cisql.sources.text._workbooks import texts

LINES = 1 << 40  # a row's number is its file's position times this, plus its line
_BATCH_CELLS = 1 << 18
_BUFFER_BYTES = 4_000_000  # the default buffers leave a sort no room under a small memory limit
# On DuckDB 1.4, a thread that meets broken JSON spins for ever if the thread ahead of it has stopped.
# An unstructured file is read by one thread.
_JSON_FORMAT = "unstructured" if duckdb.__version__.startswith("1.4.") else "newline_delimited"


def _schema(width: int) -> pa.Schema:
    return pa.schema([("row", pa.int64()), *((f"c{i}", pa.string()) for i in range(width))])


def _order(grid: Grid, names: Sequence[str]) -> Sequence[int | None]:
    """Where each of `names` is in this file."""
    own = {folded(name): i for i, name in enumerate(grid.names)}
    return range(len(names)) if [*grid.names] == [*names] else [own.get(folded(name)) for name in names]


def batch(rows: Sequence[Row], position: int, grid: Grid, names: Sequence[str]) -> pa.Table:
    """Rows of the file at `position`."""
    columns = list(zip(*(cells for _, cells in rows), strict=True))
    cells = [columns[i] if rows and i is not None else [None] * len(rows) for i in _order(grid, names)]
    return pa.table([[position * LINES + line for line, _ in rows], *cells], schema=_schema(len(names)))


def sheets(grids: Sequence[Grid], names: Sequence[str], wanted: set[int]) -> pa.Table:
    """The cells of workbooks. The columns that are not wanted are left empty."""
    tables = []
    for position, grid in enumerate(grids):
        cells = [
            texts([values[i] for _, values in grid.stored])
            if i is not None and place in wanted
            else pa.nulls(len(grid.stored), pa.string())
            for place, i in enumerate(_order(grid, names))
        ]
        lines = [position * LINES + line for line, _ in grid.stored]
        tables.append(pa.table([lines, *cells], schema=_schema(len(names))))
    return pa.concat_tables(tables)


@contextmanager
def without_collection() -> Iterator[None]:
    """Rows form no cycles, and looking for some would take longer than reading them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def spool(grids: Sequence[Grid], names: Sequence[str], path: Path) -> None:
    """Write all cells to one Parquet file."""
    with without_collection(), pq.ParquetWriter(path, _schema(len(names))) as writer:
        for position, grid in enumerate(grids):
            rows = grid.rows()
            while some := list(islice(rows, _BATCH_CELLS // max(len(names), 1) + 1)):
                writer.write_table(batch(some, position, grid, names))


def suits_duckdb(grids: Sequence[Grid]) -> bool:
    first = grids[0]
    if len({(grid.names, grid.header_line, grid.delimiter) for grid in grids}) > 1 or first.settings.footer:
        return False
    if first.file.kind == "JSON":
        return len({*map(folded, first.names)}) == len(first.names) > 0
    # DuckDB skips records and we count lines, which differ where a quoted title spans several.
    above = [row for row in islice(first.read(), first.header_line) if row[0] <= first.header_line]
    return first.file.kind == "CSV" and not any(re.search("[\r\n]", "".join(cells)) for _, cells in above)


def direct(grids: Sequence[Grid], doubles: set[int]) -> str:
    """SQL for DuckDB's own reader, which gives the columns at `doubles` as such and the others as text."""
    first = grids[0]
    files = f"[{', '.join(text(grid.file.pattern) for grid in grids)}]"
    options = "auto_detect = false, hive_partitioning = false, compression = 'uncompressed'"
    types = ["'DOUBLE'" if i in doubles else "'VARCHAR'" for i in range(len(first.names))]
    if first.delimiter is None:
        columns = ", ".join(f"{text(name)}: {kind}" for name, kind in zip(first.names, types, strict=True))
        aliases = ", ".join(f"c{i}" for i in range(len(types)))
        options += f", format = '{_JSON_FORMAT}', columns = {{{columns}}}"
        return f"read_json({files}, {options}) AS t({aliases})"
    columns, quote = ", ".join(f"c{i}: {kind}" for i, kind in enumerate(types)), text(first.settings.quoting)
    return (
        f"read_csv({files}, columns = {{{columns}}}, header = false, strict_mode = true, "
        f"skip = {first.header_line}, delim = {text(first.delimiter)}, "
        f"quote = {quote}, escape = {quote}, buffer_size = {_BUFFER_BYTES}, {options})"
    )
