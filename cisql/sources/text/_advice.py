"""What is wrong with a cell, and the setting that gets past it. Nobody can edit a nightly export."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from cisql.sources._settings import SHORT_TIMES, Settings
from cisql.sources.text import _dates
from cisql.sources.text._cells import unmarked
from cisql.sources.text._numbers import ABOVE, BELOW, UNDETECTED

_WITH_UNIT = re.compile(r"[-+(]?([^\w\s.,(+-]?)[-+(]?[\d.,]*\d\)? ?([^\W\d][^\s.,]*|[^\w\s.,:)/-]\D*)?")
# To take these off would change the number: an exponent, more digits, or the sign of a limit.
_NO_UNIT = re.compile(r"[deDE][-+]?\d+|[xX_][\da-fA-F_]+|[<>≤≥]")


@dataclass(frozen=True)
class Advice:
    """Each sentence follows the cell's place, text and column."""

    settings: Settings

    @property
    def decimal(self) -> str:
        flag = self.settings.spelled("decimal")
        return f"could have decimals or thousands. Name the decimal mark, '.' or ',', with {flag}."

    @property
    def formula(self) -> str:
        return (
            "is a formula that was never calculated. Open the workbook in a spreadsheet and save it, or take "
            f"the empty or zero results that it stores with {self.settings.given('formulas', 'stored')}."
        )

    @property
    def century(self) -> str:
        setting = self.settings.given("earliest_year", 1930)
        return f"could be in either of two centuries. Name the earliest possible year, as with {setting}."

    @property
    def zone(self) -> str:
        return (
            "cannot be compared with times in another zone. Filter the rows to one zone, as with "
            "LIKE '% IST', or export dates with offsets such as +05:30."
        )

    def date(self, formats: Sequence[str]) -> str:
        settings = self.settings
        likely = " or ".join(settings.given("date_format", each) for each in formats)
        if settings.date_format:
            return f"does not fit {settings.spelled('date_format')} {settings.date_format!r}. Try {likely}."
        return f"is a date, but not written as 2026-03-01. Give its form, as with {likely}."

    def _missing(self, value: str) -> str:
        return (
            f"If it stands for no value, say so with {self.settings.given('missing', [value.strip()[:60]])}."
        )

    def truth(self, value: str) -> str:
        return f"is not yes or no, as the others are. {self._missing(unmarked(value))}"

    def time(self, value: str, is_formatted: bool) -> str:
        if is_formatted:
            flag = self.settings.spelled("date_format")
            return f"does not fit {flag} {self.settings.date_format!r}. {self._missing(unmarked(value))}"
        if _dates.is_open(value):
            return self.date(_dates.suggestion([value]))
        return f"is not a date or time like the others. {self._missing(unmarked(value))}"

    @staticmethod
    def unit_of(value: str) -> str | None:
        found = _WITH_UNIT.fullmatch(value.strip())
        unit = found and (found[1] or found[2])
        return None if unit and _NO_UNIT.fullmatch(unit) else unit

    def word(self, value: str, units: Sequence[str], is_number: bool) -> str:
        """`is_number` says that it would be one with the other decimal mark."""
        value, settings = unmarked(value).strip(), self.settings
        fit = "`cisql mle`" if settings.prefix == "--" else 'the estimator "mle" (`cisql mle`)'
        if re.match(rf"({BELOW}|{ABOVE})[-\d.,]", value):
            limit = "under a detection limit" if re.match(BELOW, value) else "over a limit"
            return f"is {limit}. Such values are data, and {fit} uses them, one named column at a time."
        if re.fullmatch(UNDETECTED, value):
            flag = settings.spelled("detection_limit")
            return f"looks like a value under a detection limit, which is data. Use {fit}, with {flag}."
        if re.fullmatch(r"\d+:\d\d(\.\d+)?", value):
            either = " or ".join(settings.given("date_format", each) for each in SHORT_TIMES)
            return f"could be hours and minutes, or minutes and seconds. Say which with {either}."
        if is_number:
            return (
                f"has another decimal mark than its column. Name the mark with {settings.spelled('decimal')}"
                f", and set aside a cell that does not follow it with {settings.given('missing', [value])}."
            )
        own = self.unit_of(value)
        units = list(dict.fromkeys(filter(None, [*(settings.unit or ()), *units, own])))
        setting = settings.given("unit", units[:5])
        if own and units == [own] != ["%"]:
            advice = f"If the whole column is in {own!r}, take that off with {setting}."
            return f"is not a number. {advice} {self._missing(value)}"
        if own or (units == ["%"] and re.search(r"\d", value)):
            return (
                "is not in the unit of the others, so the column mixes units. Filter the rows to one unit, "
                f"or, if all are on one scale, take the units off with {setting}."
            )
        return f"is not a number. {self._missing(value)}"
