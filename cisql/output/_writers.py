"""Tables as aligned text, CSV, JSON and Parquet."""

import errno
import os
import re
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyRelation as Relation
from rich.cells import cell_len

from cisql._errors import printable
from cisql._scratch import scratch_folder
from cisql.core._errors import ArgumentError, choose
from cisql.engines.sql._text import identifier, text
from cisql.engines.sql.duckdb._columns import NUMBERS
from cisql.engines.sql.duckdb._evaluate import arrow_reader
from cisql.output._display import plain, rounded
from cisql.output._layout import layout_of
from cisql.output._table import side_by_side
from cisql.output._values import python_rows

FORMATS = ("table", "cells", "csv", "json", "parquet")
TABLE_ROWS = 1000

# A spreadsheet runs a cell that starts like this as a formula, unless it is a number.
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
_NOT_JSON = re.compile(r'"(?:[^"\\]|\\.)*"|(-?Infinity|NaN)')


def output_format(stated: str | None, output: Path | None) -> str:
    if stated is None and output is not None:
        stated = output.suffix.lower().removeprefix(".").replace("txt", "table")
        if stated not in FORMATS:
            raise ArgumentError("--output must end in .csv, .json, .parquet or .txt, or come with --format.")
    if stated == "parquet" and output is None:
        raise ArgumentError("--format parquet needs --output.")
    return choose("--format", stated or "table", FORMATS)


def sync(*paths: Path) -> None:
    """Make files, or a folder's list of names, survive a power loss. A full disk may show only now."""
    for path in paths:
        try:
            handle = os.open(path, os.O_RDONLY if path.is_dir() else os.O_WRONLY)
            try:
                os.fsync(handle)
            finally:
                os.close(handle)
        except OSError as error:  # Windows and some network drives cannot sync a folder
            if not path.is_dir() or error.errno not in (errno.EACCES, errno.EINVAL, errno.ENOTSUP):
                raise


def _replace(path: Path, content: Path) -> None:
    """A copy takes the place of `path` once it is complete."""
    with scratch_folder(path.parent) as folder:
        draft = shutil.copyfile(content, folder / "draft")
        sync(draft)
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    sync(path.parent)


def _write_table(relation: Relation, path: Path, keys: int | None, limits: Sequence[Any]) -> None:
    shown, total = arrow_reader(relation), 0
    table = shown.schema.empty_table()
    for batch in shown:
        table = pa.concat_tables([table, pa.table(batch.slice(0, TABLE_ROWS - len(table)))])
        total += len(batch)
    rows, layout = python_rows(table), layout_of(table.column_names, keys)
    if layout and all(
        pa.types.is_floating(table[layout.names[f]].type) for f in ("estimate", "lower", "upper")
    ):
        cells = rounded(rows, layout, limits)
    else:
        cells = [{name: plain(value) for name, value in row.items()} for row in rows]
    columns = []
    for name, kind in zip(table.column_names, relation.types, strict=True):
        texts = [printable(name), *(row[name] for row in cells)]
        width = max(map(cell_len, texts))
        texts.insert(1, "-" * width)
        right = kind.id in NUMBERS and kind.id != "boolean"
        gaps = (" " * (width - cell_len(cell)) for cell in texts)
        columns.append([gap + cell if right else cell + gap for gap, cell in zip(gaps, texts, strict=True)])
    lines = ["  ".join(line).rstrip() for line in zip(*columns, strict=True)]
    if total > len(rows):
        lines.append(f"{total - len(rows):,} more rows are not shown. --format csv gives them all.")
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _write_csv(relation: Relation, path: Path) -> None:
    columns = []
    for name, kind in zip(relation.columns, relation.types, strict=True):
        value = identifier(name)
        if kind.id not in NUMBERS:
            value += "::VARCHAR"
            risky = f"regexp_matches({value}, {text(_FORMULA)})"
            risky += f" AND NOT regexp_full_match({value}, {text(_NUMBER)})"
            value = f"CASE WHEN {risky} THEN '''' || {value} ELSE {value} END"
        is_risky = re.match(_FORMULA, name) and not re.fullmatch(_NUMBER, name)
        columns.append(f"{value} AS " + identifier("'" + name if is_risky else name))
    relation.project(", ".join(columns)).write_csv(
        str(path), header=True, compression="none", use_tmp_file=False
    )


def _write_json(relation: Relation, path: Path) -> None:
    """An array with one object on each line. JSON has no infinity, so that becomes a string."""

    def valid(found: re.Match[str]) -> str:
        return found[0] if not found[1] else "null" if found[1] == "NaN" else f'"{found[1]}"'

    pairs = ", ".join(f"{text(name)}, {identifier(name)}" for name in relation.columns)
    with path.open("w", encoding="utf-8") as out:
        out.write("[")
        separator = "\n"
        for batch in arrow_reader(relation.project(f"json_object({pairs})::VARCHAR")):
            for line in batch[0].to_pylist():
                out.write(
                    separator + (_NOT_JSON.sub(valid, line) if "Inf" in line or "NaN" in line else line)
                )
                separator = ",\n"
        out.write("\n]\n")


def write(
    relation: Relation, kind: str, path: Path, keys: int | None = None, limits: Sequence[Any] = ()
) -> None:
    """A table for people is rounded, but never across one of `limits`."""
    path = path.absolute()
    if len({name.lower() for name in relation.columns}) < len(relation.columns):
        relation = relation.project("*").project("*")  # DuckDB numbers repeated names in a subquery
    if kind == "cells":
        labels, cells = side_by_side({None: arrow_reader(relation).read_all()}, {}, keys)
        _write_table(duckdb.from_arrow(pa.table(labels | cells)), path, None, ())
    elif kind == "table":
        _write_table(relation, path, keys, limits)
    elif kind == "csv":
        _write_csv(relation, path)
    elif kind == "json":
        _write_json(relation, path)
    else:
        relation.write_parquet(str(path), use_tmp_file=False)


def deliver(draft: Path, output: Path | None) -> None:
    """Hand over a finished file, so that a query that fails halfway has printed nothing."""
    if output is None:
        sys.stdout.flush()
        with draft.open("rb") as content:
            shutil.copyfileobj(content, sys.stdout.buffer)
        sys.stdout.buffer.flush()
        return
    try:
        if output.exists() and not output.is_file():  # a pipe or a device
            with draft.open("rb") as content, output.open("wb") as device:
                shutil.copyfileobj(content, device)
        else:
            _replace(output.resolve(), draft)
    except OSError as error:  # it names the draft, or nothing
        raise OSError(error.errno, error.strerror or str(error), os.fspath(output)) from None
