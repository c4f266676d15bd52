"""Numbers as people write them: 1.234,5 and (2.5) and 12% and $1,200.50."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from cisql.engines.sql._text import text
from cisql.sources.text._cells import POINT, Kind, trimmed

_SPACERS = " \u00a0\u202f\u2009'\u2019"
_OTHER_MARK = {".": ",", ",": "."}
# Typographic and full-width forms, and what they stand for.
_FORMS = (
    "\u2212\u2013\uff0d\uff0b\uff0e\uff0c\uff05\u00a0\u202f" + "".join(map(chr, range(0xFF10, 0xFF1A))),
    "---+.,%  0123456789",
)
_CODES = "USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR|SGD|HKD|KRW|TRY|RUB"
UNIT = f"%|[A-Z]{{0,2}}[$£¥\u20a0-\u20bf\uffe5]|{_CODES}|kr[.]?|zł|Kč|Ft|Fr[.]"
BELOW, ABOVE = "(?:<=?|≤|\uff1c) *", "(?:>=?|≥|\uff1e) *"
# What a laboratory writes for a value under a limit that it does not state.
UNDETECTED = (
    r"(?i:n[./]?d\.?|n\.n\.?|b[dq]l|bloq?d?|not detected|non-?detect|undetected|trace|< *[a-z]{2,4}\.?)"
)


def escaped(words: Iterable[str]) -> str:
    """A pattern for any of these, which Python and DuckDB read alike."""
    longest_first = sorted(words, key=len, reverse=True)
    return "|".join(re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", word) for word in longest_first)


def _signed(body: str) -> str:
    return rf"(?:[-+]? ?{body}|{body} ?-|\( ?{body} ?\))"


@dataclass(frozen=True)
class Spelling:
    """How one column writes its numbers."""

    mark: str = "."
    grouped: bool = True  # whether the other of point and comma may stand between thousands
    unit: str = ""  # a pattern for what may stand before or after a number
    percent: bool = False  # whether that is a per cent sign, which every number but 0 must then have
    limit: str = ""  # a pattern for the signs that mark a number as a limit
    detection_limit: float | None = None  # the value of a cell that says "not detected"
    doubtful: bool = False  # whether the mark is a guess, so that 1.250 cannot be read

    def _pattern(self, spacer: str) -> str:
        groups = rf"[1-9]\d{{0,2}}(?:{spacer}\d{{3}})+|[1-9]\d?(?:{spacer}\d\d)+{spacer}\d{{3}}"  # or lakhs
        number = rf"(?:\d*|{groups})(?:[{self.mark}]\d+)?(?:[eE][-+]?\d+)?"
        if not self.unit:
            return _signed(number)
        unit = f"(?:{self.unit})"
        forms = [_signed(f"(?:{unit} *{number}|{number} *{unit})"), f"{unit} *{_signed(number)}"]
        forms += [f"{_signed(number)} *{unit}", *([] if self.percent else [_signed(number)])]
        return "|".join(forms)

    def _spelled(self, cell: str) -> str:
        spacer = f"[{_SPACERS}{_OTHER_MARK[self.mark] if self.grouped else ''}]"
        whole = f"translate({trimmed(cell)}, {text(_FORMS[0])}, {text(_FORMS[1])})"
        if self.limit:
            whole = f"regexp_replace({whole}, {text(f'^(?:{self.limit})')}, '')"
        bare = f"regexp_replace({whole}, {text(self.unit)}, '')" if self.unit else whole
        digits = f"regexp_replace({bare}, {text(f'{spacer}|[()]|^[ (]*[-+]|-[ ]*$')}, '', 'g')"
        sign = f"CASE WHEN regexp_matches({bare}, '^ *[-(]|- *$') THEN '-' ELSE '' END"
        # Shifting the exponent, unlike dividing, gives 12.3% the very double that 0.123 has.
        value = f"{sign} || replace({digits}, ',', '.') || '{'e-2' * self.percent}'"
        # Excel's accounting format shows zero as a currency sign and a dash.
        zero = f"WHEN {bare} <> {whole} AND trim({bare}) = '-' THEN '0'" if self.unit else ""
        fits = f"regexp_full_match({whole}, {text(self._pattern(spacer))})"
        return f"TRY_CAST(CASE {zero} WHEN {fits} THEN {value} END AS DOUBLE)"

    def parse(self, cell: str) -> str:
        """SQL for the number, which is NULL where the cell is not one."""
        if self.doubtful:
            either = [replace(self, mark=mark, grouped=True, doubtful=False).parse(cell) for mark in ".,"]
            own = replace(self, doubtful=False).parse(cell)
            return f"CASE WHEN {either[0]} <> {either[1]} THEN NULL ELSE {own} END"
        direct = f"replace({cell}, '{POINT}', '.')"
        if self.mark == ",":
            direct = f"CASE WHEN NOT contains({cell}, '.') THEN replace({direct}, ',', '.') END"
        direct = f"TRY_CAST({direct} AS DOUBLE)"
        ways = [f"CASE WHEN {direct} = 0 THEN 0.0 END" if self.percent else direct, self._spelled(cell)]
        if self.detection_limit is not None:
            ways.append(f"CASE WHEN {has_sign(UNDETECTED + '$', cell)} THEN {self.detection_limit:.17e} END")
        return f"coalesce({', '.join(ways)})"

    def kind(self) -> Kind:
        return Kind("DOUBLE", self.parse, takes_na=True, has_commas=self.mark == ",")


def has_sign(pattern: str, cell: str) -> str:
    return f"regexp_matches({trimmed(cell)}, {text(f'^(?:{pattern})')})"


def showing(mark: str) -> str:
    """A pattern for a number whose decimal mark can only be this one."""
    other = re.escape(_OTHER_MARK[mark])
    group = f"[{other}{_SPACERS}]"
    ways = (
        rf"(?:\d|{group})*[{mark}](?:\d\d?|\d{{4,}})",
        rf"(?:0?|\d{{4,}}|\d+(?:{group}\d+)+)[{mark}]\d{{3}}",
        rf"\d+(?:{other}\d{{2,3}})+{other}\d{{3}}",
    )
    return rf"^\D*(?:{'|'.join(ways)})(?:[^\d.,].*)?$"


_SIGNS = f"[-+() {_FORMS[0][:4]}\u00a0]{{0,4}}"
_NUMBER = re.compile(
    rf"{_SIGNS}(?:{UNIT})?{_SIGNS}[\d.,{POINT}{_SPACERS}]{{0,60}}\d(?:[eE][-+]?\d+)?{_SIGNS}(?:{UNIT})?{_SIGNS}"
)


def is_number(cell: str) -> bool:
    """Roughly. It is for telling rows and columns apart, never for a result."""
    return bool(_NUMBER.fullmatch(cell.strip())) and not re.fullmatch(r"\d\d?\. ?\d\d?\. ?\d+", cell.strip())


def is_numeric(cells: Iterable[str]) -> bool:
    filled = [is_number(cell) for cell in cells if cell.strip()]
    return any(filled) and 2 * sum(filled) >= len(filled)


def has_decimal_comma(cell: str) -> bool:
    return "," in cell and is_number(cell) and bool(re.match(showing(","), cell))
