"""CSV, JSON Lines and sheets as rows of text under a header, each with its line number."""

import csv
import io
import json
import re
import unicodedata
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import accumulate, islice, takewhile
from typing import Any

from cisql._errors import RunError
from cisql.sources._files import File
from cisql.sources._settings import Settings, folded
from cisql.sources.text._cells import POINT, unmarked
from cisql.sources.text._workbooks import Stored, Workbook, texts

Row = tuple[int, Sequence[str]]
Reader = Callable[..., Iterator[Row]]

_DELIMITERS = (",", ";", "\t", "|")
_SEARCHED_ROWS = 60
_LONGEST_LINE, _DEEPEST = 16_000_000, 200
_TAIL_BYTES, _TAIL_ROWS, _LONGEST_FOOTER = 1 << 15, 100, 20
_NUMBER = re.compile(rf"\s*[-+]?[\d.,{POINT}]*\d([eE][-+]?\d+)?\s*")


@dataclass(frozen=True)
class Grid:
    file: File
    settings: Settings
    names: tuple[str, ...]
    header_line: int  # the last line that is not data
    delimiter: str | None
    read: Reader
    read_end: Reader  # some last rows, without their line numbers
    stored: Sequence[Stored] = ()  # a sheet's rows of data, which are quicker to convert by column
    dropped: set[int] = field(default_factory=set)  # the lines of bad rows

    def _body(self) -> Iterator[Row]:
        held: deque[Row] = deque()
        for row in self.read():
            if row[0] > self.header_line:
                held.append(row)
                if len(held) > (self.settings.footer or 0):
                    yield held.popleft()

    def _fits(self, cells: Sequence[str]) -> bool:
        if len(cells) >= len(self.names):
            return not _filled(cells[len(self.names) :])
        return self.settings.bad_rows == "pad" or not any(self.names[len(cells) :])

    def _refusal(self, line: int, cells: Sequence[str], rest: Iterable[Row]) -> RunError:
        settings, after = self.settings, list(islice(rest, _LONGEST_FOOTER))
        advice = f"Leave such rows out with {settings.given('bad_rows', 'drop')}"
        if len(after) < _LONGEST_FOOTER and not any(self._fits(other) for _, other in after):
            count = (settings.footer or 0) + len(after) + 1
            advice = f"If the data ends above it, leave the rest out with {settings.given('footer', count)}"
        if len(cells) < len(self.names):
            advice += f", or fill short rows with empty cells with {settings.given('bad_rows', 'pad')}"
        return RunError(
            f"{self.file.place(line)}: the header has {len(self.names)} fields, but this row has "
            f"{len(cells)}: {(self.delimiter or ', ').join(cells)[:60]!r}. {advice}."
        )

    def is_header(self, cells: Sequence[Any]) -> bool:
        """In one column, or in JSON, a value that equals its name is data."""
        if len(cells) < 2 or cells[1] != self.names[1] or self.file.kind == "JSON":
            return False
        return _names([cell.lstrip("\ufeff") for cell in texts(cells)]) == self.names

    def rows(self) -> Iterator[Row]:
        """The rows of data, all of the header's width. Repeats of the header are left out."""
        width, body = len(self.names), self._body()
        for line, cells in body:
            if len(cells) != width:
                if not self._fits(cells):
                    if self.settings.bad_rows != "drop":
                        raise self._refusal(line, cells, body)
                    self.dropped.add(line)
                    continue
                cells = [*cells, *[""] * width][:width]
            if not self.is_header(cells):
                yield line, cells

    def tail(self) -> list[Row]:
        rows = list(self.read_end())
        rows = rows[: len(rows) - (self.settings.footer or 0)][-_TAIL_ROWS:]
        return [(line, [*cells, *[""] * len(self.names)][: len(self.names)]) for line, cells in rows]


def _filled(cells: Sequence[str]) -> int:
    return sum(1 for cell in cells if cell.strip())


def _names(cells: Sequence[str]) -> tuple[str, ...]:
    return tuple(unicodedata.normalize("NFC", unmarked(cell).strip()) for cell in cells)


def _lines(file: File, at_end: bool, newline: str | None) -> io.TextIOBase:
    if not at_end:
        return file.path.open(encoding="utf-8-sig", newline=newline)
    with file.path.open("rb") as stream:
        stream.seek(max(0, file.path.stat().st_size - _TAIL_BYTES))
        lines = io.StringIO(stream.read().decode(errors="replace"), newline=newline)
    lines.readline()  # the end of a row, or the header
    return lines


def _limited(file: File, lines: io.TextIOBase) -> Iterator[str]:
    for line, text in enumerate(iter(partial(lines.readline, _LONGEST_LINE + 1), ""), 1):
        if len(text) > _LONGEST_LINE:
            raise RunError(f"{file.place(line)} is longer than the limit of {_LONGEST_LINE:,} characters.")
        yield text


def _depth(text: str) -> int:
    brackets = re.findall(r"[][{}]", re.sub(r'"(?:[^"\\]++|\\.)*+"?', "", text))
    return max(accumulate(1 if bracket in "[{" else -1 for bracket in brackets), default=0)


def _csv_rows(
    file: File, settings: Settings, delimiter: str, strict: bool = True, at_end: bool = False
) -> Iterator[Row]:
    csv.field_size_limit(_LONGEST_LINE)
    quoting: dict[str, Any] = (
        {"quotechar": settings.quoting} if settings.quoting else {"quoting": csv.QUOTE_NONE}
    )
    with _lines(file, at_end, "") as lines:
        reader = csv.reader(
            _limited(file, lines), delimiter=delimiter, skipinitialspace=True, strict=strict, **quoting
        )
        line = 1
        try:
            for cells in reader:
                if "".join(cells).strip(" \t\r\n\u00a0\x1a"):  # DOS ends a file with Ctrl-Z
                    yield line, cells
                line = reader.line_num + 1
        except csv.Error as error:
            if strict:
                problem = f"the quotes do not pair up ({error})"
                if "field limit" in str(error):
                    problem = f"a cell in quotes is longer than the limit of {_LONGEST_LINE:,} characters"
                raise RunError(
                    f"{file.place(line)}: {problem}. "
                    f"If they are part of the text, say so with {settings.given('quote', 'none')}."
                ) from None


def _objects(
    file: File, settings: Settings, dropped: set[int], at_end: bool = False
) -> Iterator[tuple[int, dict[str, Any]]]:
    decoder = json.JSONDecoder(
        parse_int=str, parse_constant=str, parse_float=lambda text: text.replace(".", POINT)
    )
    with _lines(file, at_end, None) as lines:
        for line, text in enumerate(_limited(file, lines), 1):
            if not text.strip():
                continue
            if text.count("[") + text.count("{") > _DEEPEST and _depth(text) > _DEEPEST:
                raise RunError(f"{file.place(line)} is nested deeper than the limit of {_DEEPEST} levels.")
            try:
                record, problem = decoder.decode(text), "this is not a JSON object"
            except json.JSONDecodeError as error:
                record, problem = None, f"this is not one JSON object ({error.msg})"
            if isinstance(record, dict):
                yield line, record
            elif settings.bad_rows == "drop" or at_end:
                dropped.add(line)
            else:
                advice = f"Leave such lines out with {settings.given('bad_rows', 'drop')}"
                raise RunError(f"{file.place(line)}: {problem}. {advice}.")


def _json_text(value: Any) -> str:
    return "" if value is None else json.dumps(value).replace("\\ufdd0", ".")


def json_grid(file: File, settings: Settings, most: int | None = None) -> Grid:
    """The columns are the keys of the first `most` objects."""
    dropped: set[int] = set()
    names = tuple(
        {name: None for _, record in islice(_objects(file, settings, dropped), most) for name in record}
    )

    def read(at_end: bool = False) -> Iterator[Row]:
        for line, record in _objects(file, settings, set() if at_end else dropped, at_end):
            yield (
                line,
                [value if type(value) is str else _json_text(value) for value in map(record.get, names)],
            )

    return Grid(file, settings, names, 0, None, read, partial(read, at_end=True), dropped=dropped)


def _has_number(cells: Sequence[str]) -> bool:
    return any(_NUMBER.fullmatch(cell) for cell in cells)


def _header(rows: Sequence[Row], wanted: set[str], settings: Settings) -> tuple[int, int]:
    """How many of the wanted names the likeliest header has, and its position."""
    rows = rows if settings.skip is None else rows[:1]
    widest = max(_filled(cells) for _, cells in rows)
    ranks = [
        (
            len(wanted & {*map(folded, map(unmarked, cells))}),
            2 * _filled(cells) > widest and not _has_number(cells),
        )
        for _, cells in rows
    ]
    return max(ranks)[0], ranks.index(max(ranks))


def csv_grid(file: File, settings: Settings, names: Sequence[str]) -> Grid:
    delimiters = [settings.separator] if settings.separator else _DELIMITERS
    return _grid(
        file, settings, names, {mark: partial(_csv_rows, file, settings, mark) for mark in delimiters}
    )


def sheet_grid(book: Workbook, names: Sequence[str]) -> Grid:
    rows = book.rows(book.choose(names))

    def read(strict: bool = True, at_end: bool = False) -> Iterator[Row]:
        return ((line, texts(values)) for line, values in (rows[-2 * _TAIL_ROWS :] if at_end else rows))

    grid = _grid(book.file, book.settings, names, {None: read})
    body = [row for row in rows if row[0] > grid.header_line]
    body = body[: max(0, len(body) - (book.settings.footer or 0))]
    return replace(grid, stored=[row for row in body if not grid.is_header(row[1])])


def _grid(file: File, settings: Settings, names: Sequence[str], readers: Mapping[Any, Reader]) -> Grid:
    """Find the delimiter and the header. The names that the call uses are the best evidence for both."""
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
        advice = f"Say how many lines come before the header with {settings.given('skip', line - 1)}."
        for above, cells in takewhile(lambda row: row[0] < line, rows):
            if _filled(cells) >= _filled(header) and _has_number(cells):
                raise RunError(f"{file.place(above)} looks like data above the header. {advice}")
        if not names and _has_number(header):
            raise RunError(
                f"{file.place(line)} holds numbers where column names belong. "
                f"If it is the header all the same, say so with {settings.given('skip', line - 1)}."
            )
    below = islice(
        (number for number, _ in readers[mark](strict=False) if number > line), settings.subheader or 0
    )
    ending = partial(readers[mark], strict=False, at_end=True)
    return Grid(file, settings, _names(header), max([line, *below]), mark, readers[mark], ending)
