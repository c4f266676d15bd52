"""Sheets as rows of text. calamine reads the values of xlsx, xlsb, xls and ods."""

import datetime
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from typing import Any

import python_calamine as calamine

from cisql._errors import RunError
from cisql.core._errors import ArgumentError, suggest
from cisql.sources._files import File
from cisql.sources._settings import Settings, folded
from cisql.sources.text import _ods
from cisql.sources.text._cells import COPY, POINT
from cisql.sources.text._xlsx import Package, Place

Stored = tuple[int, list[Any]]  # a row's number and its values

_SEARCHED_ROWS = 60
# calamine takes 32 bytes for each cell up to the last row and column, empty or not.
_FREE_SPAN, _SPAN_PER_VALUE, _MOST_SPAN = 10_000_000, 20, 100_000_000


def _number(value: float) -> str:
    return repr(value).removesuffix(".0").replace(".", POINT)


_TEXTS: dict[type, Callable[[Any], str]] = {
    float: _number,
    calamine.CellError: lambda error: error.value,
    bool: lambda value: str(value).lower(),
    datetime.timedelta: lambda value: _number(value.total_seconds()),
    datetime.datetime: lambda value: str(value).removesuffix(" 00:00:00"),
}


def texts(values: Sequence[Any]) -> list[str]:
    return [value if type(value) is str else _TEXTS.get(type(value), str)(value) for value in values]


def _is_filled(values: Sequence[Any]) -> bool:
    return float in map(type, values) or any(type(value) is not str or value.strip() for value in values)


def _as_duration(value: Any) -> Any:
    if type(value) is not datetime.time:
        return value
    return datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min


def _settle_durations(rows: Sequence[list[Any]], is_rounded: bool) -> None:
    """0:10 is a duration in a column that also holds 25:00. Very short ones do not bear rounding."""
    for column, values in enumerate(zip(*rows, strict=True)):
        kinds = set(map(type, values))
        if kinds.isdisjoint((datetime.time, datetime.timedelta)):
            continue
        durations = {
            i: each for i, each in enumerate(map(_as_duration, values)) if type(each) is datetime.timedelta
        }
        if is_rounded and 0 < max(map(abs, durations.values())).total_seconds() < 1:
            for i, duration in durations.items():
                rows[i][column] = f"about {duration.total_seconds()} s (save as xlsx for the exact time)"
        elif datetime.timedelta in kinds:
            for i, duration in durations.items():
                rows[i][column] = duration


class Workbook:
    def __init__(self, file: File, settings: Settings) -> None:
        self.file, self.settings = file, settings
        self._package: Package | None = None  # of xlsx
        self._blocks: list[_ods.Block] | None = None  # of ods
        self._loaded: dict[str, calamine.CalamineSheet] = {}
        self._rows: dict[str, list[Stored]] = {}
        with self._readable(), file.path.open("rb") as stream:
            if stream.read(2) == b"PK":
                self._look_inside()
            stream.seek(0)
            self.book = calamine.CalamineWorkbook.from_filelike(stream)
        self.visible = {
            each.name: each.visible == calamine.SheetVisibleEnum.Visible
            for each in self.book.sheets_metadata
            if each.typ == calamine.SheetTypeEnum.WorkSheet
        }

    def _look_inside(self) -> None:
        with zipfile.ZipFile(self.file.path) as archive:
            is_ods = "content.xml" in archive.namelist()
        if is_ods:  # calamine loads all of its sheets as it opens it
            self._blocks = list(_ods.blocks(self.file.path, self.settings.formulas is None))
            for name in {block.sheet for block in self._blocks}:
                own = [block for block in self._blocks if block.sheet == name]
                count = sum(len(block.rows) * len(block.columns) for block in own)
                self._require_compact(name, ((block.rows[-1], block.columns[-1]) for block in own), count)
        elif not (package := Package(self.file.path)).part.endswith(".bin"):  # xlsb
            self._package = package

    def _require_compact(self, name: str, places: Iterable[Place], count: int | None = None) -> None:
        height = width = seen = 0
        for row, column in places:
            height, width, seen = max(height, row + 1), max(width, column + 1), seen + 1
        if height * width > min(max(_FREE_SPAN, _SPAN_PER_VALUE * (count or seen)), _MOST_SPAN):
            raise RunError(
                f"{self.file.name}: sheet {name!r} reaches row {height:,} and column {width:,}. The limit is "
                f"{_FREE_SPAN:,} cells, or {_MOST_SPAN:,} if one in {_SPAN_PER_VALUE} holds a value. "
                "Delete any stray cell far from the table, or save the table as CSV."
            )

    @contextmanager
    def _readable(self) -> Iterator[None]:
        try:
            yield
        except (
            calamine.CalamineError,
            zipfile.BadZipFile,
            zlib.error,
            LookupError,
            SyntaxError,
            ValueError,
        ) as error:
            raise RunError(f"{self.file.name} is damaged, encrypted or not a workbook: {error}") from None

    def _sheet(self, name: str) -> calamine.CalamineSheet:
        if name not in self._loaded:
            with self._readable():
                if self._package:
                    self._require_compact(name, self._package.places(name, _FREE_SPAN))
                self._loaded[name] = self.book.get_sheet_by_name(name, load_merged_cells=self._blocks is None)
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

    def _corrections(self, name: str) -> dict[Place, Any]:
        if self._package:
            with self._readable():
                return self._package.corrections(name, self.settings.formulas is None)
        return {
            place: block.correction
            for block in self._blocks or ()
            if block.sheet == name and block.correction is not None
            for place in product(block.rows, block.columns)
        }

    def _merges(self, name: str) -> list[tuple[Place, int]]:
        """The first cell and the last row of each."""
        if self._blocks is None:
            return [(first, last[0]) for first, last in self._sheet(name).merged_cell_ranges]
        return [
            ((block.rows[0], column), block.rows[0] + block.merged_rows - 1)
            for block in self._blocks
            if block.sheet == name and block.merged_rows > 1
            for column in block.columns
        ]

    def rows(self, name: str) -> list[Stored]:
        """Those that hold anything of their own. They become text only where they are used."""
        if name in self._rows:
            return self._rows[name]
        rows: list[list[Any]] = self._sheet(name).to_python(skip_empty_area=False, preserve_errors=True)
        corrections = self._corrections(name)  # a formula may lie beyond the last value
        rows += [[] for _ in range(len(rows), max((row + 1 for row, _ in corrections), default=0))]
        width = max([*map(len, rows[:1]), *(column + 1 for _, column in corrections)], default=0)
        for values in (values for values in rows if len(values) < width):
            values += [""] * (width - len(values))
        for (row, column), value in corrections.items():
            rows[row][column] = value
        filled = [(number, values) for number, values in enumerate(rows, 1) if _is_filled(values)]
        if corrections or not self._package:  # in xlsx, every time is among them
            _settle_durations([values for _, values in filled], not self._package and self._blocks is None)
        for (top, left), bottom in self._merges(name):
            if left < width and top < len(rows) and (text := texts([rows[top][left]])[0]):
                for values in rows[top + 1 : bottom + 1]:
                    values[left] = COPY + text
        self._rows[name] = filled
        return filled
