"""What calamine leaves out of an xlsx sheet: number formats, exact values and formulas without a result."""

import datetime
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from cisql.sources.text._cells import FORMULA

Place = tuple[int, int]  # a row and a column, from 0

_BUILT_IN_TIMES = dict.fromkeys(("18", "19", "20", "21", "45", "47"), "h:mm") | {"46": "[h]:mm"}
_NOISE = 1e-5  # seconds; the difference of two dates misses 8:30 by about a microsecond
_LONGEST_DURATION = 1461  # days; a larger value under a format such as h:mm is a date that shows its time

_BEYOND_I = (
    rb'<c(?! r="[A-I]\d)(?: r="([A-Z]+)|[ >])'  # a cell's column, or nothing if it is not stated plainly
)
# A long whole number; a formula, and a shared one, without a result; and tags with a prefix.
_SIGNS = (rb"<v>-?\d{16,}<", rb"</f>(?!<v>[^<])", rb"<f\b[^>]*/>(?!<v>[^<])", rb":sheetData")


class _Cell(NamedTuple):
    place: Place
    style: int
    kind: str
    value: str | None
    formula: str | None


def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _cells(xml: bytes) -> Iterator[_Cell]:
    """Those that hold anything. A row or a cell that does not state its place follows the one before it."""
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if not element.tag.endswith("}row"):
            continue
        space, row, column = element.tag.removesuffix("row"), int(element.get("r", row + 2)) - 1, -1
        for cell in element:
            letters = cell.get("r", "").rstrip("0123456789")
            column = _column(letters) if letters else column + 1
            if len(cell):
                value, formula = cell.findtext(space + "v"), cell.findtext(space + "f")
                yield _Cell((row, column), int(cell.get("s", 0)), cell.get("t", "n"), value, formula)
        element.clear()


def _is_time(code: str) -> bool:
    """Whether a number format shows hours, minutes or seconds, and no date."""
    shown = re.sub(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^]]*\]|general|am/pm', "", code)
    return bool(re.search(r"[hs]|\[m", shown)) and not re.search("[dy]", shown)


def _formatted(value: str, code: str) -> Any:
    """A stored number as its format means it, or None where calamine has it right."""
    if re.fullmatch("00+", code):  # a code with its zeros
        return value.zfill(len(code)) if value.isdigit() else None
    if not abs(float(value)) < _LONGEST_DURATION:
        return None
    seconds = float(value) * 86400
    if round(seconds) and abs(seconds - round(seconds)) < _NOISE:
        seconds = round(seconds)
    length = datetime.timedelta(seconds=seconds)
    is_clock_time = length.days == 0 and not re.search(r"\[[hms]+\]", code)
    return (datetime.datetime.min + length).time() if is_clock_time else length


class Package:
    """The parts of an Office file.

    Parsing a sheet takes longer than calamine does, so a search of its bytes first shows if that is needed.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.part = self._targets("")["officeDocument"]
        self._last = "", b""  # a sheet's name and XML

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

    def _find(self, part: str, path: str) -> list[ElementTree.Element]:
        return ElementTree.fromstring(self._read(part)).findall(path)

    def _sheet(self, name: str) -> bytes:
        [sheet] = (each for each in self._find(self.part, "{*}sheets/*") if each.get("name") == name)
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        if self._last[0] != name:
            self._last = name, self._read(self._targets(self.part)[link])
        return self._last[1]

    def _formats(self) -> dict[int, str]:
        """The number formats of the styles for times, and of those that pad with zeros."""
        if not (part := self._targets(self.part).get("styles")):
            return {}
        own = {each.get("numFmtId"): each.get("formatCode", "") for each in self._find(part, "{*}numFmts/*")}
        codes = _BUILT_IN_TIMES | own
        used = (codes.get(each.get("numFmtId"), "").lower() for each in self._find(part, "{*}cellXfs/*"))
        return {style: code for style, code in enumerate(used) if re.fullmatch("00+", code) or _is_time(code)}

    def places(self, name: str, span: int) -> Iterator[Place]:
        """Where a sheet holds anything. They are left out if it plainly spans no more than `span` cells."""
        xml = self._sheet(name)
        columns, rows = {b"I", *re.findall(_BEYOND_I, xml)}, re.findall(rb'<row r="(\d+)', xml)
        if rows and all(columns):
            width = max(_column(letters.decode()) for letters in columns) + 1
            if width * max(map(int, rows)) <= span:
                return iter(())
        return (cell.place for cell in _cells(xml))

    def corrections(self, name: str, checks_formulas: bool) -> dict[Place, Any]:
        """The value of each cell of a sheet that calamine gets wrong."""
        xml, formats = self._sheet(name), self._formats()
        self._last = "", b""
        # XlsxWriter stores 0 for a formula unless given a result, and asks for a calculation.
        asks = any(each.get("fullCalcOnLoad") in ("1", "true") for each in self._find(self.part, "{*}calcPr"))
        if not (formats or (asks and b"</f><v>0<" in xml) or any(re.search(sign, xml) for sign in _SIGNS)):
            return {}
        found: dict[Place, Any] = {}
        zeros, calculated = [], set()
        for cell in _cells(xml):
            if cell.value and cell.kind == "n":
                if cell.style in formats:
                    found[cell.place] = _formatted(cell.value, formats[cell.style])
                if len(cell.value) > 15 and cell.value.lstrip("-").isdigit():  # too long for a double
                    found[cell.place] = found.get(cell.place) or cell.value
            if cell.formula is None or not checks_formulas:
                continue
            if cell.value == "0":
                zeros.append(cell)
            elif cell.value:
                calculated.add(cell.place[1])
            elif cell.value is None or cell.kind != "str":  # openpyxl stores no result
                found[cell.place] = f"{FORMULA}={cell.formula}"
        if asks:
            found |= {
                each.place: f"{FORMULA}={each.formula}" for each in zeros if each.place[1] not in calculated
            }
        return {place: value for place, value in found.items() if value is not None}
