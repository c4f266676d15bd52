"""Dates, times and durations as people write them. A form that could mean two dates is never guessed."""

import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

from cisql.engines.sql._text import text
from cisql.sources._settings import SERIAL, SHORT_TIMES
from cisql.sources.text._cells import POINT, Kind, trimmed

# In English, German, French, Spanish, Italian, Portuguese and Dutch. Any start of three letters will do.
_MONTHS = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
)

_WORD = "[a-zäéûç]{3,10}"
_SHORT = "([0-9][0-9])"  # a year of two digits
_WEEKDAY = "(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
# Each form, in lower case, with the places of its year, month and day. The first is the standard one.
_FORMS = {
    r"(\d{4})[-/.年](\d\d?)[-/.月](\d\d?)日?": r"\1-\2-\3",
    r"(\d\d?)\. ?(\d\d?)\. ?(\d{4})": r"\3-\2-\1",
    rf"(\d\d?)(?:st|nd|rd|th|\.)?[- /]?({_WORD})\.?[- /,]*(\d{{4}})": r"\3-\2-\1",
    rf"(\d\d?)(?:st|nd|rd|th|\.)?[- /]?({_WORD})\.?[- /,]*{_SHORT}": r"\3-\2-\1",
    rf"({_WORD})\.?[- ](\d\d?)(?:st|nd|rd|th)?(?:, ?|[- ])(\d{{4}})": r"\3-\1-\2",
    rf"(\d{{4}})[- /]({_WORD})\.?[- /](\d\d?)": r"\1-\2-\3",
    rf"({_WORD})\.?[- /']*(\d{{4}})()": r"\2-\1-1",
    rf"({_WORD})\.?[- /']*{_SHORT}()": r"\2-\1-1",
    rf"(\d{{4}})[-/年 ](\d\d?|{_WORD})月?()": r"\1-\2-1",
    r"(\d\d?)[-/](\d{4})()": r"\2-\1-1",
}
_CLOCK = r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?"
_ZONE = r"(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?(?: [a-z]{3,4})?|z|[a-z]{1,3}t|utc|msk|mes?z"
_TIME = f"{_CLOCK}(?: ?[ap]m)?(?: ?(?:{_ZONE}))?"
_AFTER = rf"(?:(?:t|,? +|:){_TIME})?"
ZONE = rf":\d\d(?:[.,]\d+)?(?: ?[ap]m)? ?({_ZONE})$"
# Winter time and summer time, with the former's hours from UTC. IST and others stand for several zones.
_PLACES = {"est edt": -5, "cst cdt": -6, "mst mdt": -7, "pst pdt": -8, "gmt bst": 0, "wet west": 0}
_PLACES |= {"cet cest": 1, "mez mesz": 1, "eet eest": 2, "utc": 0, "z": 0}
_DURATION = r"(?:(-?\d+) days?,? \+?)?(-?\d+:\d\d:\d\d(?:\.\d+)?)"
# Dates whose day, month and year could stand in more than one order.
_OPEN = re.compile(r"(\d\d?[-./]\d\d?[-./]\d{4}|\d\d?/\d\d?/\d\d|\d\d[-.]\d\d[-.]\d\d)(,? +\d\d?:.*)?")
_SUGGESTIONS = [
    f"{a}{mark}{b}{mark}{year}{time}"
    for time in ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")
    for year in ("%y", "%Y")
    for mark in "/.-"
    for a, b in (("%d", "%m"), ("%m", "%d"))
] + ["%Y%m%d", "%Y%m%d%H%M%S", "%Y%m%dT%H%M%S", "%Y%m%dT%H%M%SZ", "%Y-%m-%dT%H", "%b-%y", "%b %y"]


@cache
def months() -> dict[str, int]:
    return {
        name[:length]: number
        for number, names in enumerate(_MONTHS, 1)
        for name in names.split()
        for length in range(3, len(name) + 1)
    }


def _is_real(form: str, value: str) -> bool:
    found = re.fullmatch(f"{_WEEKDAY}{form}{_AFTER}", value)
    if not found:
        return False
    month = found.expand(_FORMS[form]).split("-")[1]
    return 1 <= int(month) <= 12 if month.isdigit() else month in months()


def form_of(value: str) -> str | None:
    return next((form for form in _FORMS if _is_real(form, value.strip().lower())), None)


def only_look_like_months(values: Sequence[str]) -> bool:
    """2012-13 is a fiscal year, and Mar-30 and Apr-01 lie closer together as days than as months."""
    if all(re.fullmatch(r"\d{4}[-/]\d\d", value) for value in values):
        return not all(map(form_of, values))
    found = [re.fullmatch(rf"({_WORD})\.?[- /]*(\d\d?)", value.lower()) for value in values]
    pairs = [(months()[each[1]], each[2]) for each in found if each and each[1] in months()]
    if not pairs or any(int(number) > 31 for _, number in pairs):
        return False
    as_months = [12 * int(number) + month for month, number in pairs]
    as_days = [31 * month + int(number) for month, number in pairs]
    is_short = any(len(number) == 1 for _, number in pairs)
    return is_short or max(as_days) - min(as_days) < max(as_months) - min(as_months)


def is_open(value: str) -> bool:
    return bool(_OPEN.fullmatch(value.strip()))


def suggestion(values: Sequence[str]) -> list[str]:
    """The likeliest date formats for these values."""

    def fits(pattern: str, value: str) -> bool:
        try:
            moment = datetime.datetime.strptime(value.strip(), pattern)
        except ValueError:
            return False
        # Without separators, 20260309 could also be cut into a date and a time.
        return moment.year > 1000 and ("%m%d" not in pattern or moment.strftime(pattern) == value.strip())

    if all(re.fullmatch(r"\d{5}(\.\d+)?", value) for value in values):
        return [SERIAL]
    found = [pattern for pattern in _SUGGESTIONS if all(fits(pattern, value) for value in values)]
    return found or ["%d/%m/%Y"]


def offsets(zones: Sequence[str]) -> dict[str, int]:
    """The minutes from UTC of those zones that are certain."""
    named = {
        name: 60 * (hours + i) for names, hours in _PLACES.items() for i, name in enumerate(names.split())
    }
    if not any(re.fullmatch("[emp][sd]t|cdt", zone) for zone in zones):
        del named["cst"]  # China's too
    if "gmt" not in zones:
        del named["bst"]  # Bangladesh's too
    found = {zone: re.search(r"([-+])(\d\d?):?(\d\d)?(?!\d)", zone) for zone in zones}
    return {
        zone: int(each[1] + "1") * (60 * int(each[2]) + int(each[3] or 0)) if each else named[zone]
        for zone, each in found.items()
        if each or zone in named
    }


def is_one_place(zones: Mapping[str, int]) -> bool:
    if zones and all(re.search("[-+]", zone) for zone in zones):
        return max(zones.values()) - min(zones.values()) <= 60
    return bool(zones) and any(zones.keys() <= {*names.split()} for names in _PLACES if " " in names)


def likely_years() -> tuple[range, range]:
    now = datetime.datetime.now(datetime.UTC).year
    return range(2000, now + 11), range(1969, now + 1)


def _in_years(moment: str, years: range) -> str:
    """SQL for a date whose year had two digits. It is NULL if none of `years` ends in them."""
    year = f"{years.start} + (year({moment}) + {-years.start % 100}) % 100"
    return f"CASE WHEN {year} < {years.stop} THEN {moment} + to_years(({year} - year({moment}))::INTEGER) END"


def _clock(value: str) -> str:
    """SQL for the time of day, as an interval. It is 0 where there is none."""
    found = f"regexp_extract({value}, '(?:^|[^0-9]|\\d{{4}}:)({_CLOCK})(?:$|[^:0-9])', 1)"
    time = f"TRY_CAST(replace(coalesce(nullif({found}, ''), '0:00'), ',', '.') AS TIME)"
    half = (
        f"CASE WHEN regexp_matches({value}, '(^|[^0-9:])12:[0-9:.]* ?am') THEN -12 "
        f"WHEN regexp_matches({value}, '(^|[^0-9:])(0?\\d|1[01]):[0-9:.]* ?pm') THEN 12 ELSE 0 END"
    )
    return f"(to_microseconds(epoch_us({time})) + to_hours({half}))"


@dataclass(frozen=True)
class Calendar:
    """How one column writes its dates."""

    forms: tuple[str, ...]
    type: str
    zones: Mapping[str, int]  # the minutes to take off. A time in a zone that is not listed does not fit
    years: range  # for those of two digits

    def _day(self, form: str, value: str) -> str:
        pattern = text(f"^{_WEEKDAY}{form}{_AFTER if self.type != 'DATE' else ''}$")
        day = f"regexp_replace({value}, {pattern}, {text(_FORMS[form])})"
        if _WORD in form:
            names = ", ".join(f"'{name}': '{number}'" for name, number in months().items())
            word = f"regexp_extract({day}, '{_WORD}')"
            day = f"replace({day}, {word}, coalesce(MAP {{{names}}}[{word}], '?'))"
        day = f"try_strptime({day}, '%{'y' if _SHORT in form else 'Y'}-%m-%d')"
        day = _in_years(day, self.years) if _SHORT in form else day
        return f"WHEN regexp_matches({value}, {pattern}) THEN {day}"

    def parse(self, cell: str) -> str:
        value = f"lower({trimmed(cell)})"
        day = f"CASE {' '.join(self._day(form, value) for form in self.forms)} END"
        if self.type == "DATE":
            return f"({day})::DATE"
        zone = f"regexp_extract({value}, '{ZONE}', 1)"
        cases = " ".join(f"WHEN '{name}' THEN {minutes}" for name, minutes in {"": 0, **self.zones}.items())
        moment = f"({day} + {_clock(value)} - to_minutes(CASE {zone} {cases} END))"
        return moment if self.type == "TIMESTAMP" else f"timezone('UTC', {moment})"

    def kind(self) -> Kind:
        return Kind(self.type, self.parse, takes_na=True)


STANDARD = next(iter(_FORMS))


def _short_time(seconds: int, cell: str) -> str:
    first, second = (f"regexp_extract({trimmed(cell)}, '^(\\d+):(\\d\\d(\\.\\d+)?)$', {i})" for i in (1, 2))
    return f"to_seconds({seconds} * (60 * TRY_CAST({first} AS DOUBLE) + TRY_CAST({second} AS DOUBLE)))"


def formatted(pattern: str, years: range) -> Kind:
    """Dates in the user's format."""
    if pattern in SHORT_TIMES:
        return Kind("INTERVAL", partial(_short_time, SHORT_TIMES[pattern]), takes_na=True)
    kind = "TIMESTAMP" if re.search("%-?[HI]", pattern) else "DATE"

    def parse(cell: str) -> str:
        value = trimmed(cell)
        if pattern == SERIAL:
            days = f"TRY_CAST(translate({value}, ',{POINT}', '..') AS DOUBLE)"
            day = f"DATE '1899-12-30' + floor({days})::INTEGER"
            return f"CASE WHEN {days} BETWEEN 10000 AND 99999 THEN {day} END"
        # %Y would take 26 for the year 26.
        parsed = f"try_strptime({value}, {text(pattern)})"
        if re.search("%-?y", pattern):
            return f"({_in_years(parsed, years)})::{kind}"
        return f"CASE WHEN year({parsed}) >= 1000 THEN {parsed}::{kind} END"

    return Kind(kind, parse, takes_na=True)


def or_standard(kind: Kind) -> Kind:
    """A workbook may hold real dates among those that are text, and they arrive in the standard form."""
    standard = DURATION if kind.type == "INTERVAL" else Calendar((STANDARD,), kind.type, {}, range(0))
    return replace(kind, parse=lambda cell: f"coalesce({kind.parse(cell)}, {standard.parse(cell)})")


def _time(cell: str) -> str:
    value = f"lower({trimmed(cell)})"
    return f"CASE WHEN regexp_full_match({value}, '{_TIME}') THEN TIME '00:00' + {_clock(value)} END"


def _duration(cell: str) -> str:
    days, time = (f"regexp_extract({trimmed(cell)}, '^{_DURATION}$', {group})" for group in (1, 2))
    return f"to_days(coalesce(TRY_CAST({days} AS INTEGER), 0)) + TRY_CAST(nullif({time}, '') AS INTERVAL)"


TIME, DURATION = Kind("TIME", _time, takes_na=True), Kind("INTERVAL", _duration, takes_na=True)


def is_time(value: str) -> bool:
    return bool(re.fullmatch(_TIME, value.strip().lower()))


def is_duration(value: str) -> bool:
    return bool(re.fullmatch(_DURATION, value.strip()))
