"""Give columns of text their types, in SQL, without losing or changing a value."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from duckdb import DuckDBPyRelation as Relation

from cisql.engines._sql import text
from cisql.report._settings import Settings

_MISSING = ("na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "null", "none", "nil", "\\n", "-", "--", ".")
_TRUE, _FALSE = ("true", "t", "yes", "y"), ("false", "f", "no", "n")
_SPACERS = " \u00a0\u202f\u2009'\u2019"
_OTHER_MARK = {".": ",", ",": "."}
_LOCAL_DATE = (
    r"(\d\d?[-./]\d\d?[-./]\d{4}|\d\d?/\d\d?/\d\d|\d\d\.\d\d\.\d\d|\d{4}[./]\d\d?[./]\d\d?"
    r"|\d\d?\.?[- ]\pL{3,9}\.?[- ]\d{2,4}|\pL{3,9}\.? \d\d?, \d{4})(,? \d\d?:.*)?"
)


class BadCellError(Exception):
    def __init__(self, row: int, value: str, problem: Literal["word", "decimal", "date"]) -> None:
        self.row, self.value, self.problem = row, value, problem


def tidy(cell: str) -> str:
    """Trimmed and composed, and NULL if blank. The first branch spares ordinary text the cost."""
    plain = f"{cell} >= '!' AND NOT suffix({cell}, ' ') AND strlen({cell}) = length({cell})"
    trimmed = f"trim({cell}, {text(' ' + chr(9) + chr(0xA0))})"
    return f"CASE WHEN {plain} THEN {cell} ELSE nullif(nfc_normalize({trimmed}), '') END"


def _among(cell: str, words: tuple[str, ...]) -> str:
    return f"lower({tidy(cell)}) IN ({', '.join(map(text, words))})"


def _absent(cell: str) -> str:
    return f"coalesce({_among(cell, _MISSING)}, true)"


def _number(mark: str, grouped: bool, cell: str) -> str:
    """`grouped` lets the other of point and comma stand between thousands."""
    spacer = f"[{_SPACERS}{_OTHER_MARK[mark] if grouped else ''}]"
    signed = f"replace({tidy(cell)}, '\u2212', '-')"
    pattern = rf"[-+]?(\d*|[1-9]\d{{0,2}}({spacer}\d{{3}})+)([{mark}]\d+)?([eE][-+]?\d+)?"
    digits = f"replace(regexp_replace({signed}, {text(spacer)}, '', 'g'), ',', '.')"
    direct = (
        cell if mark == "." else f"CASE WHEN NOT contains({cell}, '.') THEN replace({cell}, ',', '.') END"
    )
    spelled = f"CASE WHEN regexp_full_match({signed}, {text(pattern)}) THEN {digits} END"
    return f"coalesce(TRY_CAST({direct} AS DOUBLE), TRY_CAST({spelled} AS DOUBLE))"


def _truth(true: tuple[str, ...], false: tuple[str, ...], cell: str) -> str:
    return f"CASE WHEN {_among(cell, true)} THEN true WHEN {_among(cell, false)} THEN false END"


def _as_written(kind: str, cell: str) -> str:
    """A cast that holds only where the value prints as it was written, so 007 and 1.10 stay text."""

    def cast(value: str) -> str:
        typed = f"TRY_CAST({value} AS {kind})"
        forms = f"{value}, {value} || '.0'" if kind == "DOUBLE" else value
        return f"CASE WHEN {typed}::VARCHAR IN ({forms}) THEN {typed} END"

    return f"coalesce({cast(cell)}, {cast(tidy(cell))})"


def _moment(kind: str, pattern: str, cell: str) -> str:
    return f"CASE WHEN regexp_full_match({tidy(cell)}, '{pattern}') THEN TRY_CAST({tidy(cell)} AS {kind}) END"


def _formatted(pattern: str, cell: str) -> str:
    kind = "TIMESTAMP" if re.search("%-?[HI]", pattern) else "DATE"
    # %Y would take 26 for the year 26.
    parsed = f"try_strptime({tidy(cell)}, {text(pattern)})"
    return f"CASE WHEN year({parsed}) >= 1000 THEN {parsed}::{kind} END"


@dataclass(frozen=True)
class Kind:
    parse: Callable[[str], str]  # SQL that is NULL where the text does not fit
    takes_na: bool = False  # NA is missing among numbers, but is Namibia among keys
    native: bool = False  # whether DuckDB's CSV reader can parse the column as DOUBLE
    shortcut: str = ""  # a WHEN clause, with {0} for the cell, that spares the usual spelling the full check

    def blank(self, cell: str) -> str:
        return _absent(cell) if self.takes_na else f"({tidy(cell)}) IS NULL"

    def misfit(self, cell: str) -> str:
        return f"(({self.parse(cell)}) IS NULL AND NOT {self.blank(cell)})"

    def checked(self, cell: str) -> str:
        """The typed value. A cell that does not fit stops the query, and never becomes NULL."""
        if self is TEXT:
            return tidy(cell)
        value = f"coalesce({self.parse(cell)}, CASE WHEN NOT {self.blank(cell)} THEN error('misfit') END)"
        return f"CASE {self.shortcut.format(cell)} ELSE {value} END" if self.shortcut else value


TEXT = Kind(tidy)
_BOOLEAN = Kind(partial(_truth, (*_TRUE, "1"), (*_FALSE, "0")), takes_na=True)
_TIME = r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?"
_KEYS = (
    Kind(
        partial(_as_written, "BIGINT"),
        shortcut="WHEN TRY_CAST({0} AS BIGINT)::VARCHAR = {0} THEN {0}::BIGINT",
    ),
    Kind(partial(_as_written, "DOUBLE")),
    Kind(partial(_as_written, "DATE"), shortcut="WHEN strlen({0}) = 10 AND {0} >= '1000' THEN {0}::DATE"),
    Kind(partial(_moment, "TIMESTAMP", _TIME)),
    Kind(partial(_truth, ("true",), ("false",))),
)


class Column:
    """One column of a relation that also has the running number `row`."""

    def __init__(self, cells: Relation, name: str, settings: Settings, usual_mark: str | None) -> None:
        self.values = cells.aggregate(f"{name} AS v, min(row) AS row, count(*) AS n", name)
        self.decimal, self.date_format, self.usual_mark = settings.decimal, settings.date_format, usual_mark

    def _count(self, *conditions: str) -> tuple[int, ...]:
        counts = ", ".join(f"coalesce(sum(n) FILTER ({condition}), 0)" for condition in conditions)
        return self.values.aggregate(counts).fetchall()[0]

    def _first(self, condition: str, *extra: str) -> tuple[Any, ...] | None:
        found = self.values.filter(condition).project(", ".join(["row, v", *extra])).order("row").limit(1)
        return next(iter(found.fetchall()), None)

    def key(self, ordered: bool = False) -> Kind:
        """Dates such as 01/02/2026 make good labels, but as text they would sort and compare wrongly."""
        if self.date_format:
            dates = Kind(partial(_formatted, self.date_format), takes_na=True)
            if self._count(f"{dates.parse('v')} IS NOT NULL")[0]:
                if bad := self._first(dates.misfit("v")):
                    raise BadCellError(bad[0], bad[1], "date")
                return dates
        filled, *misfits = self._count(f"NOT {TEXT.blank('v')}", *(kind.misfit("v") for kind in _KEYS))
        kind = next((kind for kind, bad in zip(_KEYS, misfits, strict=True) if filled and not bad), TEXT)
        if ordered and kind is TEXT:
            local = f"regexp_full_match({tidy('v')}, {text(_LOCAL_DATE)})"
            if 2 * self._count(local)[0] > filled and (bad := self._first(local)):
                raise BadCellError(bad[0], bad[1], "date")
        return kind

    def mostly_numbers(self) -> bool:
        """Whether this is a number column, perhaps with stray words. Zero-padded codes are not numbers."""
        number = f"coalesce({_number('.', True, 'v')}, {_number(',', True, 'v')}) IS NOT NULL"
        filled, numbers, padded = self._count(
            f"NOT {_absent('v')}",
            f"{number} OR {_among('v', ('true', 'false', 'yes', 'no'))}",
            r"regexp_matches(v, '^\s*0\d')",
        )
        return 2 * numbers >= filled and not padded

    def number(self) -> Kind:
        """Raises BadCellError at the first cell that is not a number, or could be either of two."""
        point, comma = (f"({_number(mark, True, 'v')})" for mark in ".,")
        only_point, only_comma = (
            f"{a} IS NOT NULL AND {b} IS NULL" for a, b in ((point, comma), (comma, point))
        )
        words, numbers, points, commas, comma_groups, point_groups, unusual = self._count(
            _among("v", _TRUE + _FALSE),
            f"coalesce({point}, {comma}) NOT IN (0, 1) AND NOT {_absent('v')}",
            only_point,
            only_comma,
            f"{only_point} AND contains(v, ',')",
            f"{only_comma} AND contains(v, '.')",
            "v <> '' AND TRY_CAST(v AS DOUBLE) IS NULL",
        )
        mark = self.decimal or ("." if points > commas else "," if commas > points else self.usual_mark)
        # 1,234 is a thousand only if the user says so, or if a value such as 1,234.5 shows the style.
        grouped = bool(self.decimal or (point_groups if mark == "," else comma_groups))
        kind = Kind(partial(_number, mark or ".", grouped), takes_na=True, native=mark == "." and not unusual)
        kind = _BOOLEAN if words > numbers else kind
        twofold = f"coalesce({point} <> {comma}, false)"
        bad = kind.misfit("v") + ("" if mark else f" OR {twofold}")
        if first := self._first(bad, twofold):
            raise BadCellError(first[0], first[1], "decimal" if first[2] else "word")
        return kind

    def compared(self) -> Kind:
        """For a column that only a filter uses: numbers if all of it is numbers, and else like a key."""
        kind = self.key(ordered=True)
        if kind in (TEXT, _KEYS[1]) and self._count(f"NOT {_absent('v')}")[0] and self.mostly_numbers():
            try:
                return self.number()
            except BadCellError as error:
                if error.problem == "decimal":
                    raise
        return kind
