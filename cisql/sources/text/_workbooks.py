"""xlsx sheets as rows of text.

calamine reads the values. It shows an error or a formula without a result as an empty cell, and knows no
number formats, so those few cells are looked up in the sheet's XML.
"""

import bisect
import datetime
import html
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any
from xml.etree import ElementTree

from cisql._errors import RunError
from cisql.core._errors import ArgumentError, suggest
from cisql.sources._files import File
from cisql.sources._settings import Settings, folded
from cisql.sources.text._cells import COPY, FORMULA, POINT

Stored = tuple[int, list[Any]]  # a row's number and its values

_SEARCHED_ROWS = 60
_CELL = re.compile(rb"(<c\b[^>]*)(?<!/)>(.*?)</c>", re.DOTALL)


def _number(value: float) -> str:
    return repr(value).removesuffix(".0").replace(".", POINT)


_TEXTS: dict[type, Callable[[Any], str]] = {
    float: _number,
    bool: lambda value: str(value).lower(),
    datetime.timedelta: lambda value: _number(value.total_seconds()),
    datetime.datetime: lambda value: str(value).removesuffix(" 00:00:00"),
}


def texts(values: Sequence[Any]) -> list[str]:
    return [value if type(value) is str else _TEXTS.get(type(value), str)(value) for value in values]


def _is_filled(values: Sequence[Any]) -> bool:
    return float in map(type, values) or any(type(value) is not str or value.strip() for value in values)


class _Cells:
    """Finds cells in a sheet's XML by searching, as parsing it all would take longer than calamine does."""

    def __init__(self, xml: bytes) -> None:
        prefix = re.search(rb"<(\w+:)?sheetData", xml)
        self.xml = re.sub(rb"<(/?)" + prefix[1], rb"<\1", xml) if prefix and prefix[1] else xml

    @cached_property
    def _rows(self) -> tuple[list[int], list[int]]:
        """Where each row starts, and its number."""
        starts, numbers = [], [0]
        for found in re.finditer(rb"<row\b(?:[^>]*?\sr=.(\d+))?", self.xml):
            starts.append(found.start())
            numbers.append(int(found[1] or numbers[-1] + 1))
        return starts, numbers[1:]

    def _place(self, start: int, tag: bytes) -> tuple[int, int]:
        """A cell's row and column, from 0. One that does not state them follows the one before it."""
        if found := re.search(rb"\sr=.([A-Z]+)(\d+)", tag):
            return int(found[2]) - 1, sum(
                (letter - 64) * 26**i for i, letter in enumerate(found[1][::-1])
            ) - 1
        starts, numbers = self._rows
        row, column = bisect.bisect(starts, start) - 1, -1
        for earlier in re.findall(rb"<c\b[^>]*", self.xml[starts[row] : start]):
            column = self._place(start, earlier)[1] if re.search(rb"\sr=", earlier) else column + 1
        return numbers[row] - 1, column + 1

    def having(self, pattern: bytes) -> Iterator[tuple[int, int, str, str]]:
        """The row, column, stored value and formula of each cell in which the pattern starts."""
        for found in re.finditer(pattern, self.xml):
            start = self.xml.rfind(b"<c", 0, found.start() + 2)
            if (cell := _CELL.match(self.xml, start)) and found.start() < cell.end():
                parts = (re.search(rb"<%s\b[^>]*(?<!/)>([^<]*)" % name, cell[2]) for name in (b"v", b"f"))
                value, formula = (html.unescape(part[1].decode()) if part else "" for part in parts)
                yield *self._place(start, cell[1]), value, formula


class Workbook:
    def __init__(self, file: File, settings: Settings) -> None:
        import python_calamine

        self.file, self.settings = file, settings
        self._loaded: dict[str, Any] = {}
        self._rows: dict[str, list[Stored]] = {}
        with self._readable(), file.path.open("rb") as stream:
            self.book = python_calamine.CalamineWorkbook.from_filelike(stream)
            self.part = self._targets("")["officeDocument"]
            self.outline = ElementTree.fromstring(self._read(self.part))
        sheets = [
            each for each in self.book.sheets_metadata if each.typ == python_calamine.SheetTypeEnum.WorkSheet
        ]
        self.visible = {
            each.name: each.visible == python_calamine.SheetVisibleEnum.Visible for each in sheets
        }

    @contextmanager
    def _readable(self) -> Iterator[None]:
        from python_calamine import CalamineError

        try:
            yield
        except (CalamineError, zipfile.BadZipFile, KeyError, SyntaxError) as error:
            raise RunError(
                f"{self.file.name} is a zip archive, but not a readable xlsx workbook: {error}"
            ) from None

    def _read(self, part: str) -> bytes:
        with zipfile.ZipFile(self.file.path) as archive:
            return archive.read({name.lower(): name for name in archive.namelist()}[part.lower()])

    def _targets(self, part: str) -> dict[str, str]:
        """The parts that one refers to, by their ids and by their kinds."""
        folder, name = posixpath.split(part)
        links = ElementTree.fromstring(self._read(posixpath.join(folder, "_rels", f"{name}.rels")))
        return {
            key: posixpath.normpath(posixpath.join("/", folder, link.attrib["Target"])).lstrip("/")
            for link in links
            for key in (link.attrib["Id"], posixpath.basename(link.attrib["Type"]))
        }

    def _sheet(self, name: str) -> Any:
        if name not in self._loaded:
            with self._readable():
                self._loaded[name] = self.book.get_sheet_by_name(name)
        return self._loaded[name]

    def choose(self, names: Sequence[str]) -> str:
        """The stated sheet, or else the one that has most of the call's columns."""
        file, stated = self.file, self.settings.sheet
        if stated is not None:
            if stated not in self.visible:
                raise ArgumentError(f"{file.name} has no sheet {stated!r}. {suggest(stated, self.visible)}")
            return stated
        wanted = {folded(part) for name in names for part in (name, *name.split(","))}  # a,b may be two keys
        found = {
            name: max(len(wanted & {*map(folded, texts(row))}) for row in top)
            for name, is_visible in self.visible.items()
            if is_visible and (top := self._sheet(name).to_python(nrows=_SEARCHED_ROWS))
        }
        best = [name for name in found if found[name] == max(found.values())]
        if len(best) > 1:
            listed = ", ".join(map(repr, best))
            raise RunError(
                f"{file.name} has the sheets {listed}. Choose one with {self.settings.prefix}sheet."
            )
        if not self.visible:
            raise RunError(f"{file.name} has no rows.")
        return (best or [*self.visible])[0]

    def _widths(self) -> dict[int, int]:
        """The styles that pad whole numbers with zeros, as codes have them, each with its width."""
        if "styles" not in (targets := self._targets(self.part)):
            return {}
        styles = ElementTree.fromstring(self._read(targets["styles"]))
        codes = {each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/*")}
        used = [codes.get(each.get("numFmtId"), "") for each in styles.iterfind("{*}cellXfs/*")]
        return {style: len(code) for style, code in enumerate(used) if re.fullmatch("00+", code)}

    def _uncalculated(self, cells: _Cells) -> Iterator[tuple[int, int, str]]:
        """openpyxl stores no result. XlsxWriter stores 0 unless given one, and asks for a calculation."""
        formula = rb"<f\b[^>]*(?:/>|>[^<]*</f>)\s*"
        with_text = {
            (row, column) for row, column, *_ in cells.having(rb"t=.str.[^>]*>\s*" + formula + b"<v")
        }
        for row, column, _, written in cells.having(formula + rb"(?:</c>|<v\s*/>|<v></v>)"):
            if (row, column) not in with_text:
                yield row, column, written
        asks = (each.get("fullCalcOnLoad") in ("1", "true") for each in self.outline.iterfind("{*}calcPr"))
        if any(asks) and (zeros := list(cells.having(formula + b"<v>0</v>"))):
            given = {column for _, column, *_ in cells.having(formula + b"<v>(?!0?<)")}
            yield from ((row, column, written) for row, column, _, written in zeros if column not in given)

    def _corrections(self, name: str) -> Iterator[tuple[int, int, str]]:
        [sheet] = (each for each in self.outline.iterfind("{*}sheets/*") if each.get("name") == name)
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        cells = _Cells(self._read(self._targets(self.part)[link]))
        for row, column, value, _ in cells.having(rb"""t=["']e["']"""):
            yield row, column, value
        for style, width in self._widths().items():
            for row, column, value, _ in cells.having(rb" s=[\"']%d[\"'](?![^>]* t=.[sbe])" % style):
                if value.isdigit():
                    yield row, column, value.zfill(width)
        # Whole numbers this long do not survive as doubles.
        yield from (found[:3] for found in cells.having(rb"<v>-?\d{16,}</v>"))
        if self.settings.formulas is None and re.search(rb"<f\b", cells.xml):
            yield from ((row, column, f"{FORMULA}={text}") for row, column, text in self._uncalculated(cells))

    def rows(self, name: str) -> list[Stored]:
        """Those that hold anything of their own. They become text only where they are used."""
        if name in self._rows:
            return self._rows[name]
        sheet = self._sheet(name)
        rows = sheet.to_python(skip_empty_area=False)
        with self._readable():
            corrections = list(self._corrections(name))
        width = max([*map(len, rows[:1]), *(column + 1 for _, column, _ in corrections)], default=0)
        for row, column, text in corrections:  # a formula may lie beyond the last value
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (width - len(rows[row]))
            rows[row][column] = text
        filled = [(number, row) for number, row in enumerate(rows, 1) if _is_filled(row)]
        for row in (row for row in rows if len(row) < width):
            row += [""] * (width - len(row))
        for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
            if left < width and top < len(rows) and (text := texts([rows[top][left]])[0]):
                for row in rows[top + 1 : bottom + 1]:
                    row[left] = COPY + text
        self._rows[name] = filled
        return filled
