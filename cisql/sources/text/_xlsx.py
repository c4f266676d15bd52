"""What calamine leaves out of an xlsx sheet.

It shows an error or a formula without a result as an empty cell, and knows no number formats, so those few
cells are looked up in the sheet's XML.
"""

import bisect
import html
import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from xml.etree import ElementTree

from cisql.sources.text._cells import FORMULA

_CELL = re.compile(rb"(<c\b[^>]*)(?<!/)>(.*?)</c>", re.DOTALL)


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


class Package:
    """The parts of an Office file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.part = self._targets("")["officeDocument"]

    @cached_property
    def outline(self) -> ElementTree.Element:
        return ElementTree.fromstring(self._read(self.part))

    def _read(self, part: str) -> bytes:
        with zipfile.ZipFile(self.path) as archive:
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

    def corrections(self, name: str, checks_formulas: bool) -> Iterator[tuple[int, int, str]]:
        """The row, column and text of each cell of a sheet that calamine gets wrong."""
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
        if checks_formulas and re.search(rb"<f\b", cells.xml):
            yield from ((row, column, f"{FORMULA}={text}") for row, column, text in self._uncalculated(cells))
