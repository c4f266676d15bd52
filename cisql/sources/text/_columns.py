"""Choose a column's kind from the cells that it holds."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

from duckdb import DuckDBPyRelation as Relation

from cisql.engines._sql import text
from cisql.sources._settings import Settings
from cisql.sources.text import _dates
from cisql.sources.text._advice import Advice
from cisql.sources.text._cells import (
    BOOLEAN,
    FALSE,
    FORMULA,
    KEYS,
    POINT,
    TEXT,
    TRUE,
    BadCellError,
    Kind,
    absent,
    among,
    trimmed,
    unmarked,
)
from cisql.sources.text._numbers import BELOW, UNIT, Spelling, escaped, has_sign, marks_of

_SAMPLE = 200
# A time with a zone is read as its clock shows where one place wrote them all, or in UTC, or as an instant.
Zones = Literal["clock", "utc", "instant"]


@dataclass(frozen=True)
class Style:
    settings: Settings
    usual_mark: str | None = "."  # of a column whose own numbers leave it open
    is_text: bool = True  # whether the source takes the settings for text
    tabbed: bool = False  # whether its separators say nothing about its decimal mark


class Column:
    """One column of a relation that also has the running number `row`.

    Where `kept` is given, only the cells of those rows must fit, though all are evidence.
    """

    def __init__(self, cells: Relation, name: str, style: Style, kept: str = "true") -> None:
        self.cells = cells.project(f"{name} AS v")
        self.values = cells.aggregate(f"{name} AS v, min(row) FILTER ({kept}) AS row, count(*) AS n", name)
        self.style, self.settings, self.advice = style, style.settings, Advice(style.settings)

    def _count(self, *conditions: str) -> tuple[int, ...]:
        counts = ", ".join(f"coalesce(sum(n) FILTER ({condition}), 0)" for condition in conditions)
        return self.values.aggregate(counts).fetchall()[0]

    def _first(self, condition: str, *extra: str) -> tuple[Any, ...] | None:
        found = self.values.filter(f"row IS NOT NULL AND ({condition})").project(
            ", ".join(["row, v", *extra])
        )
        return next(iter(found.order("row").limit(1).fetchall()), None)

    def _commonest(self, value: str, condition: str = "true") -> list[tuple[str, int]]:
        found = self.values.filter(f"row IS NOT NULL AND NOT {absent('v')} AND {condition}")
        counted = found.aggregate(f"{value} AS each, sum(n) AS n, min(row) AS row", "each")
        return counted.order("n DESC, row").project("each, n").limit(_SAMPLE).fetchall()

    @cached_property
    def sample(self) -> list[str]:
        """Cells that hold something: the first ones, and so a quick guide to what is worth checking."""
        found = self.cells.filter(f"NOT {absent('v')}").limit(_SAMPLE).fetchall()
        return [unmarked(value).strip() for (value,) in found]

    def _mostly(self, test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(value)) for value in self.sample) > len(self.sample)

    def require_times(self, kind: Kind) -> Kind:
        if bad := self._first(kind.misfit("v")):
            raise BadCellError(bad[0], bad[1], self.advice.time(bad[1], kind is self.formatted))
        return kind

    def fits(self, kind: Kind) -> bool:
        return not self._count(kind.misfit("v"))[0]

    def require_calculated(self) -> None:
        if bad := self._first(f"contains(v, '{FORMULA}')"):
            raise BadCellError(bad[0], bad[1], self.advice.formula)

    @cached_property
    def key(self) -> Kind:
        """The type in which every label prints as it was written."""
        if not self.sample or not re.match(r"[-\d]|inf|true|false", self.sample[0], re.IGNORECASE):
            return TEXT
        return next(filter(self.fits, KEYS), TEXT)

    @cached_property
    def formatted(self) -> Kind | None:
        """Dates in the user's format, if any cell is one."""
        if not (pattern := self.settings.date_format):
            return None
        kind = _dates.formatted(pattern)
        if not self._count(f"{kind.parse('v')} IS NOT NULL")[0]:
            return None
        return _dates.or_standard(kind)

    def refuse_dates(self) -> BadCellError:
        """For a column that must be dates, and cannot be read as any."""
        row, value = self._first(f"NOT {absent('v')}") or (0, "")
        return BadCellError(row, value, self.advice.date(_dates.suggestion(self.sample)))

    def times(self, zones: Zones) -> Kind | None:
        """The kind of a column that is mostly dates, times or durations."""
        if self.formatted:
            return self.formatted
        if self._mostly(_dates.is_open) and not self._mostly(_dates.form_of):
            raise self.refuse_dates()
        if self._mostly(lambda value: _dates.is_time(value) or _dates.is_duration(value)):
            return (
                _dates.DURATION if self.fits(_dates.DURATION) and not self.fits(_dates.TIME) else _dates.TIME
            )
        if not self._mostly(lambda value: _dates.form_of(value) or _dates.is_open(value)):
            return None
        if _dates.only_look_like_months(self.sample):
            return None
        forms = (_dates.STANDARD, *filter(None, map(_dates.form_of, self.sample)))
        calendar = _dates.Calendar(tuple(dict.fromkeys(forms)))
        zone = f"regexp_extract(lower({trimmed('v')}), '{_dates.ZONE}', 1)"
        found = tuple(each for each, _ in self._commonest(zone, "contains(v, ':')"))
        if not any(found):
            return replace(calendar, type="TIMESTAMP" if found else "DATE").kind()
        offsets = [*map(_dates.minutes, found)]
        is_one_place = max(offsets) - min(offsets) <= 60 and all(re.search("[-+]", each) for each in found)
        if zones == "clock" and is_one_place:
            return replace(calendar, type="TIMESTAMP", zones=("", *found)).kind()
        return replace(calendar, type="TIMESTAMPTZ" if zones == "instant" else "TIMESTAMP", zones=None).kind()

    def durations(self) -> Kind | None:
        return _dates.DURATION if self._mostly(_dates.is_duration) and not self.formatted else None

    @cached_property
    def is_padded(self) -> bool:
        return bool(self._count(r"regexp_matches(v, '^\s*0\d')")[0])

    @cached_property
    def is_plain(self) -> bool:
        """Whether all of it is numbers that DuckDB reads as they are."""
        plain = f"TRY_CAST(replace(v, '{POINT}', '.') AS DOUBLE) IS NOT NULL"
        return not self.cells.filter(f"v <> '' AND NOT {plain}").limit(1).fetchall()

    def _unit(self) -> Spelling:
        """The user's units, or else the commonest one of money or per cent."""
        if self.settings.unit:
            return Spelling(unit=escaped(self.settings.unit))
        unit = f"regexp_extract(v, {text(UNIT)})"
        found = self._commonest(unit, f"{unit} <> '' AND regexp_matches(v, '\\d')")
        if not found:
            return Spelling()
        sign, count = found[0]
        if (
            sign == "%"
            and 2 * count < self._count(f"NOT {absent('v')} AND TRY_CAST(v AS DOUBLE) IS DISTINCT FROM 0")[0]
        ):
            return Spelling()  # so that the error is at a cell that has it
        return Spelling(unit=escaped([sign]), percent=sign == "%")

    @cached_property
    def mostly_numbers(self) -> bool:
        """Whether this is a number column, perhaps with stray words."""
        if self.is_plain:
            return True
        any_unit = Spelling(unit="|".join([*map(escaped, zip(self.settings.unit or ())), UNIT]))
        number = f"coalesce({', '.join(replace(any_unit, mark=mark).parse('v') for mark in '.,')})"
        filled, numbers = self._count(
            f"NOT {absent('v')}",
            f"NOT {absent('v')} AND ({number} IS NOT NULL OR {among('v', ('true', 'false', 'yes', 'no'))})",
        )
        return 2 * numbers >= filled

    def _usual_mark(self) -> str | None:
        """No program writes 1.250 beside 980 if it means decimals: it would write 1.25, or 980.000."""
        if self.style.tabbed and marks_of(self.sample) == [".", ","]:
            shapes = (r"-?\d+\.\d\d0", r"-?\d{3}")
            if all(any(re.fullmatch(shape, value) for value in self.sample) for shape in shapes):
                return None
        return self.style.usual_mark

    def spelling(self, limits: str = "") -> tuple[Spelling, bool]:
        """How its numbers are written, and whether it is really one of yes and no."""
        decimal = self.settings.decimal
        spelling = replace(self._unit(), limit=limits)
        if BELOW in limits:
            spelling = replace(spelling, detection_limit=self.settings.detection_limit)
        read = self.values.project(
            f"v, n, {spelling.parse('v')} AS point, {replace(spelling, mark=',').parse('v')} AS comma"
        )
        only_point, only_comma = "point IS NOT NULL AND comma IS NULL", "comma IS NOT NULL AND point IS NULL"
        tests = (
            among("v", TRUE + FALSE),
            f"coalesce(point, comma) NOT IN (0, 1) AND NOT {absent('v')}",
            only_point,
            only_comma,
            # Dollars and pounds have no third decimal after a comma.
            f"contains(v, ',') AND ({only_point} OR point <> comma AND regexp_matches(v, '^[-( ]*[$£]'))",
            f"{only_comma} AND contains(v, '.')",
        )
        counts = read.aggregate(", ".join(f"coalesce(sum(n) FILTER ({test}), 0)" for test in tests))
        words, numbers, points, commas, comma_groups, point_groups = counts.fetchall()[0]
        mark = decimal or ("." if points > commas else "," if commas > points else self._usual_mark())
        mark = mark or ("." if comma_groups and not commas else None)
        # 1,234 is a thousand only if the user says so, or if a value such as 1,234.5 shows the style.
        grouped = bool(decimal or (point_groups if mark == "," else comma_groups))
        return replace(spelling, mark=mark or ".", grouped=grouped, doubtful=mark is None), words > numbers

    def number(self, limits: str = "", strict: bool = True) -> Kind:
        """Raises BadCellError at the first cell that could be either of two numbers, or, if strict, is none.

        `limits` is a pattern for the signs, as in <0.8, that may stand before a number.
        """
        if self.is_plain and (self.settings.decimal or self._usual_mark()) == ".":
            return Spelling(grouped=bool(self.settings.decimal)).kind(native=True)
        spelling, is_boolean = self.spelling(limits)
        is_native = self.is_plain and spelling.mark == "." and not spelling.doubtful
        kind = BOOLEAN if is_boolean else spelling.kind(is_native)
        point, comma = (replace(spelling, mark=m, grouped=True, doubtful=False).parse("v") for m in ".,")
        twofold = f"coalesce({point} <> {comma}, false)"
        misfit = kind.misfit("v") + ("" if strict else f" AND {twofold}")
        if bad := self._first(misfit, twofold, f"coalesce({point}, {comma}) IS NOT NULL"):
            row, value, is_twofold, is_number = bad
            problem = self.advice.decimal if is_twofold else self.advice.word(value, self._units(), is_number)
            raise BadCellError(row, value, self.advice.truth(value) if is_boolean and is_number else problem)
        return kind

    def _units(self) -> list[str]:
        """What stands beside its numbers, commonest first."""
        found = Counter(self.advice.unit_of(value) for value in self.sample)
        return [unit for unit, _ in found.most_common() if unit]

    def has_sign(self, pattern: str) -> bool:
        return not self.is_plain and bool(self._count(f"{has_sign(pattern, 'v')} AND NOT {absent('v')}")[0])
