"""Choose a column's kind from the cells that it holds."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal

from duckdb import DuckDBPyRelation as Relation

from cisql.sources._settings import Settings
from cisql.sources.text import _dates
from cisql.sources.text._advice import Advice
from cisql.sources.text._cells import (
    BOOLEAN,
    FORMULA,
    INITIALS,
    KEYS,
    TEXT,
    WORDS,
    BadCellError,
    Kind,
    absent,
    trimmed,
    unmarked,
)
from cisql.sources.text._numbers import BELOW, Spelling, escaped, has_sign, is_number
from cisql.sources.text._profiles import Profile

# A time with a zone is read as its clock shows where one place wrote them all, or in UTC, or as an instant.
# "zoned" is an instant that is compared with another, so that even a zone that all share must be known.
Zones = Literal["clock", "utc", "instant", "zoned"]


@dataclass(frozen=True)
class Style:
    settings: Settings
    has_commas: bool = False  # whether the file casts doubt on the decimal point
    is_text: bool = True  # whether the source takes the settings for text


class Column:
    """The SQL `cell` of a relation that also has the running number `row`.

    Where `kept` is given, only the cells of those rows must fit, though all are evidence.
    """

    def __init__(
        self, cells: Relation, cell: str, profile: Profile, style: Style, kept: str = "true"
    ) -> None:
        self._cells, self._cell, self._kept, self.profile = cells, cell, kept, profile
        self.style, self.settings, self.advice = style, style.settings, Advice(style.settings)
        self.sample = [unmarked(value).strip() for value in profile.sample]
        self.is_plain = not profile.not_with_point  # all of it is numbers that DuckDB reads as they are

    @cached_property
    def values(self) -> Relation:
        return self._cells.aggregate(f"{self._cell} AS v, min(row) FILTER ({self._kept}) AS row", self._cell)

    def _first(self, condition: str, *extra: str) -> tuple[Any, ...] | None:
        found = self.values.filter(f"row IS NOT NULL AND ({condition})")
        return next(iter(found.project(", ".join(["row, v", *extra])).order("row").limit(1).fetchall()), None)

    def _refuse(self, condition: str, problem: Callable[[str], str]) -> None:
        if bad := self._first(condition):
            raise BadCellError(bad[0], bad[1], problem(bad[1]))

    def _mostly(self, test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(value)) for value in self.sample) > len(self.sample)

    def require_times(self, kind: Kind) -> Kind:
        self._refuse(kind.misfit("v"), partial(self.advice.time, is_formatted=kind is self.formatted))
        return kind

    def fits(self, kind: Kind) -> bool:
        return not self._first(kind.misfit("v"))

    def require_calculated(self) -> None:
        if self.profile.formulas:
            self._refuse(f"contains(v, '{FORMULA}')", lambda _: self.advice.formula)

    @cached_property
    def key(self) -> Kind:
        """The type in which every label prints as it was written."""
        if not self.sample or not re.match(r"[-\d]|inf|true|false", self.sample[0], re.IGNORECASE):
            return TEXT
        return next(filter(self.fits, KEYS), TEXT)

    def _in_century(self, dates: Callable[[range], Kind]) -> Kind:
        """Years of two digits must all be past, or all be of this century and not far ahead."""
        if first := self.settings.earliest_year:
            return dates(range(first, first + 100))
        anyhow = dates(range(2000, 2100)).parse("v")
        soon, past = map(dates, _dates.likely_years())
        if soon.parse("v") == anyhow or not self._first(f"{anyhow} IS NOT NULL AND {soon.misfit('v')}"):
            return soon
        self._refuse(f"{anyhow} IS NOT NULL AND {past.misfit('v')}", lambda _: self.advice.century)
        return past

    @cached_property
    def formatted(self) -> Kind | None:
        """Dates in the user's format, if any cell is one."""
        if not (pattern := self.settings.date_format) or not self.sample:
            return None
        kind = self._in_century(partial(_dates.formatted, pattern))
        return _dates.or_standard(kind) if self._first(f"{kind.parse('v')} IS NOT NULL") else None

    def refuse_dates(self) -> BadCellError:
        """For a column that must be dates, and cannot be read as any."""
        row, value = self._first(f"NOT {absent('v')}") or (0, "")
        return BadCellError(row, value, self.advice.date(_dates.suggestion(self.sample)))

    def _offsets(self, zones: Zones, is_dated: bool) -> dict[str, int] | None:
        """Each zone's minutes from UTC, with 0 for all if the clock is what counts. None without times."""
        zone = f"regexp_extract(lower({trimmed('v')}), '{_dates.ZONE}', 1)"
        timed = self.values.filter(r"row IS NOT NULL AND regexp_matches(v, '\d:\d\d')")
        found = [each for (each,) in timed.project(zone).distinct().order("1").limit(100).fetchall()]
        offsets = _dates.offsets(found) if is_dated else {}
        if unknown := [each for each in found if each not in offsets]:
            if len(found) > 1 or (zones == "zoned" and unknown != [""]):
                self._refuse(f"contains(v, ':') AND {zone} = '{unknown[0]}'", lambda _: self.advice.zone)
            return dict.fromkeys(found, 0)
        if zones == "clock" and _dates.is_one_place(offsets):
            return dict.fromkeys(found, 0)
        return offsets | {"utc": 0} if found else None  # which marks them as instants

    def times(self, zones: Zones) -> Kind | None:
        """The kind of a column that is mostly dates, times or durations."""
        if self.formatted or self.is_plain or not self.profile.not_with_comma:
            return self.formatted
        if self._mostly(_dates.is_open) and not self._mostly(_dates.form_of):
            raise self.refuse_dates()
        if self._mostly(lambda value: _dates.is_time(value) or _dates.is_duration(value)):
            self._offsets(zones, is_dated=False)
            is_long = self.fits(_dates.DURATION) and not self.fits(_dates.TIME)
            return _dates.DURATION if is_long else _dates.TIME
        if not self._mostly(lambda value: _dates.form_of(value) or _dates.is_open(value)):
            return None
        if _dates.only_look_like_months(self.sample):
            return None
        forms = tuple(dict.fromkeys((_dates.STANDARD, *filter(None, map(_dates.form_of, self.sample)))))
        offsets = self._offsets(zones, is_dated=True)
        is_instant = zones in ("instant", "zoned") and "utc" in (offsets or ())
        kind = "DATE" if offsets is None else "TIMESTAMPTZ" if is_instant else "TIMESTAMP"
        return self._in_century(lambda years: _dates.Calendar(forms, kind, offsets or {}, years).kind())

    def durations(self) -> Kind | None:
        return _dates.DURATION if self._mostly(_dates.is_duration) and not self.formatted else None

    @cached_property
    def mostly_numbers(self) -> bool:
        """Whether this is a number column, perhaps with stray words."""
        bare = (re.sub(escaped(self.settings.unit or ()), "", value) for value in self.sample)
        numbers = sum(is_number(value) or value.lower() in WORDS for value in bare)
        return self.is_plain or 2 * numbers >= len(self.sample) or self.profile.words > self.profile.cells / 2

    def _spelling(self, limits: str) -> Spelling:
        seen, settings = self.profile, self.settings
        # A stray per cent sign is not the unit, so that the error is at the cell that has it.
        unit = None if settings.unit or (seen.unit == "%" and 2 * seen.percents < seen.numbers) else seen.unit
        mark = settings.decimal or (
            "." if seen.points > seen.commas else "," if seen.commas > seen.points else ""
        )
        # 1.250 may be a thousand beside 980, or as money other than dollars and pounds.
        may_group = seen.twofold and not seen.points and (seen.hundreds or (unit or "%")[-1] not in "%$£")
        is_open = (self.style.has_commas or may_group) and (seen.commas or not seen.comma_groups)
        return Spelling(
            mark or ".",
            # 1,234 is a thousand only if the user says so, or if a value such as 1,234.5 shows the style.
            grouped=bool(settings.decimal or (seen.point_groups if mark == "," else seen.comma_groups)),
            unit=escaped(settings.unit or filter(None, [unit])),
            percent=unit == "%",
            limit=limits,
            detection_limit=settings.detection_limit if BELOW in limits else None,
            doubtful=not mark and bool(is_open),
        )

    def number(self, limits: str = "", strict: bool = True) -> Kind:
        """Raises BadCellError at the first cell that could be either of two numbers, or, if strict, is none.

        `limits` is a pattern for the signs, as in <0.8, that may stand before a number.
        """
        seen, spelling = self.profile, self._spelling(limits)
        kind = spelling.kind()
        is_plain = self.is_plain if spelling.mark == "." else not seen.not_with_comma
        if is_plain and not (spelling.doubtful and seen.twofold):
            is_native = spelling.mark == "." and not spelling.doubtful and not seen.gaps
            is_whole = bool(seen.hundreds and not seen.points and not self.settings.decimal)
            return replace(kind, plain=True, native=is_native, whole=is_whole and spelling.mark == ".")
        # T beside 0 is a trace of rain, say, and not true.
        truth = INITIALS if seen.letters and not seen.bits else BOOLEAN if seen.words else None
        if is_boolean := truth is not None and seen.words + seen.letters > seen.numbers:
            kind = truth or kind
        point, comma = (replace(spelling, mark=m, grouped=True, doubtful=False).parse("v") for m in ".,")
        twofold = f"coalesce({point} <> {comma}, false)"
        if self._first(misfit := kind.misfit("v") + ("" if strict else f" AND {twofold}")):
            found = self._first(misfit, twofold, f"coalesce({point}, {comma}) IS NOT NULL")
            row, value, is_twofold, is_other = found or ()
            units = Counter(filter(None, map(self.advice.unit_of, self.sample))).most_common()
            problem = self.advice.word(value, [unit for unit, _ in units], is_other)
            problem = self.advice.decimal if is_twofold else problem
            raise BadCellError(row, value, self.advice.truth(value) if is_boolean else problem)
        return kind

    def has_sign(self, pattern: str) -> bool:
        return not self.is_plain and bool(self._first(f"{has_sign(pattern, 'v')} AND NOT {absent('v')}"))
