"""Sheets as rows of text. calamine reads the values of xlsx, xlsb, xls and ods."""

import datetime
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from cisql._errors import RunError
from cisql.core._errors import ArgumentError, suggest
from cisql.sources._files import File
from cisql.sources._settings import Settings, folded
from cisql.sources.text._cells import COPY, POINT
from cisql.sources.text._xlsx import Package

Stored = tuple[int, list[Any]]  # a row's number and its values

_SEARCHED_ROWS = 60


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


def _xlsx_package(file: File) -> Package | None:
    with file.path.open("rb") as stream:
        if stream.read(2) != b"PK":  # xls
            return None
    with zipfile.ZipFile(file.path) as archive:
        if "content.xml" in archive.namelist():  # ods
            return None
    package = Package(file.path)
    return None if package.part.endswith(".bin") else package  # xlsb


class Workbook:
    def __init__(self, file: File, settings: Settings) -> None:
        import python_calamine

        self.file, self.settings, self.merges = file, settings, True
        self._loaded: dict[str, Any] = {}
        self._rows: dict[str, list[Stored]] = {}
        with self._readable(), file.path.open("rb") as stream:
            self.book = python_calamine.CalamineWorkbook.from_filelike(stream)
            self.package = _xlsx_package(file)
        sheets = [
            each for each in self.book.sheets_metadata if each.typ == python_calamine.SheetTypeEnum.WorkSheet
        ]
        self.visible = {
            each.name: each.visible == python_calamine.SheetVisibleEnum.Visible for each in sheets
        }

    @property
    def caveat(self) -> str | None:
        if self.package:
            return None
        return f"{self.file.name}: in a workbook that is not xlsx, errors such as #DIV/0! are read as empty."

    @contextmanager
    def _readable(self) -> Iterator[None]:
        from python_calamine import CalamineError

        try:
            yield
        except (CalamineError, zipfile.BadZipFile, KeyError, SyntaxError) as error:
            raise RunError(f"{self.file.name} is damaged, encrypted or not a workbook: {error}") from None

    def _sheet(self, name: str) -> Any:
        from python_calamine import MergedCellsNotSupported

        if name not in self._loaded:
            with self._readable():
                try:
                    self._loaded[name] = self.book.get_sheet_by_name(name, load_merged_cells=True)
                except MergedCellsNotSupported:  # as in ods
                    self._loaded[name] = self.book.get_sheet_by_name(name, load_merged_cells=False)
                    self.merges = False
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

    def rows(self, name: str) -> list[Stored]:
        """Those that hold anything of their own. They become text only where they are used."""
        if name in self._rows:
            return self._rows[name]
        sheet = self._sheet(name)
        rows = sheet.to_python(skip_empty_area=False)
        with self._readable():
            found = self.package.corrections(name, self.settings.formulas is None) if self.package else ()
            corrections = list(found)
        width = max([*map(len, rows[:1]), *(column + 1 for _, column, _ in corrections)], default=0)
        for row, column, text in corrections:  # a formula may lie beyond the last value
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (width - len(rows[row]))
            rows[row][column] = text
        filled = [(number, row) for number, row in enumerate(rows, 1) if _is_filled(row)]
        for row in (row for row in rows if len(row) < width):
            row += [""] * (width - len(row))
        for (top, left), (bottom, _) in sheet.merged_cell_ranges if self.merges else ():
            if left < width and top < len(rows) and (text := texts([rows[top][left]])[0]):
                for row in rows[top + 1 : bottom + 1]:
                    row[left] = COPY + text
        self._rows[name] = filled
        return filled
