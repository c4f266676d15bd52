"""CSV, JSON Lines and xlsx as rows of text under a header, each with its line number."""

import csv
import datetime
import json
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice, takewhile
from typing import Any

from cisql.core._options import ArgumentError, suggest
from cisql.report._errors import RunError
from cisql.report._files import File, not_utf8
from cisql.report._settings import Settings, folded

Row = tuple[int, list[str]]

_DELIMITERS = (",", ";", "\t", "|")
_SEARCHED_ROWS = 60
_LONGEST_FIELD = 1 << 24
_NUMBER = re.compile(r"\s*[-+]?[\d.,]*\d([eE][-+]?\d+)?\s*")


@dataclass(frozen=True)
class Grid:
    file: File
    names: tuple[str, ...]
    header_line: int
    delimiter: str | None
    read: Callable[[], Iterator[Row]]

    def rows(self) -> Iterator[Row]:
        """The rows below the header that hold anything, all of the header's width."""
        width = len(self.names)
        named = max((i + 1 for i, name in enumerate(self.names) if name), default=0)
        for line, cells in self.read():
            if line <= self.header_line:
                continue
            if len(cells) != width:
                if _filled(cells[width:]) or (self.delimiter and len(cells) < named):
                    raise RunError(
                        f"{self.file.name}, line {line}: the header has {width} fields, but this row has "
                        f"{len(cells)}: {(self.delimiter or ', ').join(cells)[:60]!r}."
                    )
                cells = (cells + [""] * width)[:width]
            yield line, cells


def _filled(cells: Sequence[str]) -> int:
    return sum(1 for cell in cells if cell.strip())


def _csv_rows(file: File, settings: Settings, delimiter: str, strict: bool = True) -> Iterator[Row]:
    csv.field_size_limit(_LONGEST_FIELD)
    with file.path.open(encoding="utf-8-sig", newline="") as text:
        reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=strict)
        line = 1
        try:
            for cells in reader:
                if "".join(cells).strip():
                    yield line, cells
                line = reader.line_num + 1
        except UnicodeDecodeError:
            raise not_utf8(file, settings) from None
        except csv.Error as error:
            if strict:
                raise RunError(f"{file.name}, line {line}: the quotes do not pair up ({error}).") from None


def _cell_text(cell: Any, decimal: str) -> str:
    value = cell.value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime.timedelta):
        value = value.total_seconds()
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format):
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", decimal)
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value)


def _columns_found(sheet: Any, names: Sequence[str]) -> int:
    """A name with commas may be several keys."""
    wanted = {folded(part) for name in names for part in (name, *name.split(","))}
    rows = islice(sheet.values, _SEARCHED_ROWS)
    return max((len(wanted & {folded(str(value)) for value in row}) for row in rows), default=0)


def _sheet(book: Any, file: File, settings: Settings, names: Sequence[str]) -> Any:
    """The stated sheet, or else the one that has most of the call's columns."""
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # some writers state too few rows
    if settings.sheet is not None:
        if settings.sheet not in sheets:
            raise ArgumentError(
                f"{file.name} has no sheet {settings.sheet!r}. {suggest(settings.sheet, sheets)}"
            )
        return sheets[settings.sheet]
    used = [name for name, sheet in sheets.items() if sheet.sheet_state == "visible" and any(sheet.values)]
    found = {name: _columns_found(sheets[name], names) for name in used}
    used = [name for name in used if found[name] == max(found.values())]
    if len(used) > 1:
        listed = ", ".join(map(repr, used))
        raise RunError(f"{file.name} has the sheets {listed}. Choose one with {settings.prefix}sheet.")
    return sheets[used[0]] if used else book.worksheets[0]


def _xlsx_rows(file: File, settings: Settings, names: Sequence[str]) -> list[Row]:
    import openpyxl

    rows = []
    with file.path.open("rb") as stream, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it drops
        try:
            books = [openpyxl.load_workbook(stream, read_only=True, data_only=only) for only in (True, False)]
            formulas = _sheet(books[1], file, settings, names)
            values = books[0][formulas.title]
            values.reset_dimensions()
            for line, (cells, written) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
                # A formula that was never calculated has no value, and must not pass for an empty cell.
                texts = [
                    _cell_text(
                        raw if cell.value is None and cell.data_type == "n" else cell, settings.decimal or "."
                    )
                    for cell, raw in zip(cells, written, strict=True)
                ]
                if _filled(texts):
                    rows.append((line, texts))
        except ArgumentError:
            raise
        except (zipfile.BadZipFile, KeyError, SyntaxError, ValueError):
            raise RunError(f"{file.name} is a zip archive, but not a readable xlsx workbook.") from None
    return rows


def _objects(file: File, settings: Settings) -> Iterator[tuple[int, dict[str, Any]]]:
    decoder = json.JSONDecoder(
        parse_int=str, parse_constant=str, parse_float=lambda text: text.replace(".", settings.decimal or ".")
    )
    with file.path.open(encoding="utf-8-sig") as lines:
        try:
            for line, text in enumerate(lines, 1):
                if text.strip():
                    if not isinstance(record := decoder.decode(text), dict):
                        raise RunError(f"{file.name}, line {line}: this is not a JSON object.")
                    yield line, record
        except UnicodeDecodeError:
            raise not_utf8(file, settings) from None
        except json.JSONDecodeError as error:
            raise RunError(f"{file.name}, line {line}: this is not one JSON object ({error.msg}).") from None


def json_grid(file: File, settings: Settings, most: int | None = None) -> Grid:
    """The columns are the keys of the first `most` objects."""
    names = tuple({name: None for _, record in islice(_objects(file, settings), most) for name in record})

    def read() -> Iterator[Row]:
        for line, record in _objects(file, settings):
            values = map(record.get, names)
            yield line, [v if isinstance(v, str) else "" if v is None else json.dumps(v) for v in values]

    return Grid(file, names, 0, None, read)


def _has_number(cells: Sequence[str]) -> bool:
    return any(_NUMBER.fullmatch(cell) for cell in cells)


def _header(rows: Sequence[Row], wanted: set[str], settings: Settings) -> tuple[int, int]:
    """How many of the wanted names the likeliest header has, and its position."""
    rows = rows if settings.skip is None else rows[:1]
    widest = max(_filled(cells) for _, cells in rows)
    ranks = [
        (len(wanted & {*map(folded, cells)}), 2 * _filled(cells) > widest and not _has_number(cells))
        for _, cells in rows
    ]
    return max(ranks)[0], ranks.index(max(ranks))


def table_grid(file: File, settings: Settings, names: Sequence[str]) -> Grid:
    """Find the delimiter and the header. The names that the call uses are the best evidence for both."""
    readers: dict[str | None, Callable[..., Iterator[Row]]]
    if file.kind == "xlsx":
        sheet = _xlsx_rows(file, settings, names)
        readers = {None: lambda strict=True: iter(sheet)}
    else:
        delimiters = [settings.separator] if settings.separator else _DELIMITERS
        readers = {mark: partial(_csv_rows, file, settings, mark) for mark in delimiters}
    candidates = []
    for mark, read in readers.items():
        rows = list(
            islice((row for row in read(strict=False) if row[0] > (settings.skip or 0)), _SEARCHED_ROWS)
        )
        if rows:
            found, at = _header(rows, {*map(folded, names)}, settings)
            width = len(rows[at][1])
            even = sum(len(cells) == width for _, cells in rows[at:]) / len(rows[at:])
            candidates.append(((found, width > 1 and even > 0.5, even, width), mark, rows, rows[at]))
    if not candidates:
        raise RunError(f"{file.name} has no rows.")
    _, mark, rows, (line, header) = max(candidates, key=lambda candidate: candidate[0])
    if settings.skip is None:
        advice = f"Say how many lines come before the header with {settings.prefix}skip."
        for above, cells in takewhile(lambda row: row[0] < line, rows):
            if _filled(cells) >= _filled(header) and _has_number(cells):
                raise RunError(f"{file.name}, line {above} looks like data above the header. {advice}")
        if not names and _has_number(header):
            raise RunError(f"{file.name}, line {line} holds numbers where column names belong. {advice}")
    return Grid(
        file, tuple(unicodedata.normalize("NFC", name.strip()) for name in header), line, mark, readers[mark]
    )
