"""Where a table comes from and how it is read, and which of its columns a call needs."""

import json
import math
import re
import shlex
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cisql.core._errors import ArgumentError, suggest


@dataclass(frozen=True)
class Setting:
    """One choice about how a source is read. The command line makes a flag of it, and report files a key."""

    kind: Any
    metavar: str
    help: str
    sources: tuple[str, ...]  # the kinds of source that it is for


# Two kinds of date format are not strptime's: a spreadsheet's day numbers, and durations of two parts.
SERIAL = "excel"
SHORT_TIMES = {"%H:%M": 60, "%M:%S": 1}  # with the seconds in a unit of the second part

_TABLES = ("CSV", "a workbook")
_TEXT = ("CSV", "JSON", "a workbook")
READING = {
    "query": Setting(
        str,
        "SQL",
        "The SELECT that gives the rows of a database.",
        ("DuckDB", "SQLite", "PostgreSQL"),
    ),
    "encoding": Setting(
        str, "NAME", "The encoding of text that is not UTF-8, such as cp1252.", ("CSV", "JSON")
    ),
    "delimiter": Setting(
        str, "CHAR", "What separates the fields. Comma, semicolon, tab and | are detected.", ("CSV",)
    ),
    "decimal": Setting(str, "MARK", "The decimal mark, . or , where the numbers leave it open.", _TEXT),
    "date_format": Setting(
        str, "FORM", "How dates are written, if not as 2026-03-01. For example %d/%m/%Y.", _TEXT
    ),
    "earliest_year": Setting(
        int, "YEAR", "Where years have two digits, the first one that can occur.", _TEXT
    ),
    "skip": Setting(int, "N", "How many lines come before the header.", _TABLES),
    "sheet": Setting(str, "NAME", "The sheet of a workbook.", ("a workbook",)),
    "subheader": Setting(int, "N", "How many rows under the header are not data, such as units.", _TABLES),
    "footer": Setting(int, "N", "How many rows at the end are not data. Empty ones do not count.", _TEXT),
    "totals": Setting(str, "WORD", "What to do with totals and subtotals: drop, or keep as data.", _TEXT),
    "missing": Setting(
        list[str], "TEXT", "A cell that stands for no value, such as -999. Repeat it for more.", _TEXT
    ),
    "unit": Setting(
        list[str], "TEXT", "A unit to take off the numbers, such as kg. Repeat it for more.", _TEXT
    ),
    "detection_limit": Setting(
        float, "NUMBER", "For mle: the limit that cells such as ND or <LOD are under.", _TEXT
    ),
    "quote": Setting(str, "CHAR", "What encloses a field, if not a double quote; or none.", ("CSV",)),
    "bad_rows": Setting(
        str,
        "WORD",
        "What to do with rows of the wrong length: drop, or pad short ones with empty cells.",
        _TEXT,
    ),
    "formulas": Setting(
        str, "WORD", "stored: use what the workbook holds for formulas never calculated.", ("a workbook",)
    ),
    "member": Setting(
        str, "NAME", "The file to read in a zip archive of several.", ("Parquet", *_TEXT, "DuckDB", "SQLite")
    ),
}
_CHOICES = {
    "decimal": (".", ","),
    "totals": ("drop", "keep"),
    "bad_rows": ("drop", "pad"),
    "formulas": ("stored",),
}
# In Azure's URLs, a container stands before the @.
_STORE_URL = r"(?!.*[?&][\w-]+=)((s3|gs|iceberg)://|abfss?://([a-z0-9-]+@)?)[\w.-]+(/.*)?"


class UnknownColumnError(ArgumentError):
    """A call names a column that the source lacks."""


@dataclass(frozen=True)
class Settings:
    """Where a source is, and the value of each of READING."""

    path: str | None = None  # a file, a glob, or "-" for standard input
    url_env: str | None = None
    query: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    skip: int | None = None
    sheet: str | None = None
    subheader: int | None = None
    footer: int | None = None
    totals: str | None = None
    missing: Sequence[str] | None = None
    unit: Sequence[str] | None = None
    detection_limit: float | None = None
    quote: str | None = None
    bad_rows: str | None = None
    formulas: str | None = None
    member: str | None = None
    earliest_year: int | None = None
    folder: Path = Path()  # what `path` is relative to
    prefix: str = "--"  # makes a setting's name into what the user types: a flag, or a key of a report file

    def __post_init__(self) -> None:
        if self.is_url and not re.fullmatch(_STORE_URL, self.path or ""):
            raise ArgumentError(
                "A source cannot be a URL, other than s3://, gs://, abfss:// or iceberg:// without "
                "credentials or options, which come from the environment. For a server, put the URL in an "
                "environment variable, and name that as env:NAME, or as url_env in a report file."
            )
        if self.url_env is not None and not re.fullmatch(r"[A-Za-z_]\w*", self.url_env):
            raise ArgumentError("Give the name of the environment variable that holds the URL, not the URL.")
        if self.url_env and not self.query:
            raise ArgumentError(f"A source on a server needs {self.prefix}query.")
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise ArgumentError(
                    f"{self.spelled(name)} must be {' or '.join(map(repr, choices))}, not {value!r}."
                )
        if self.quote not in (None, "none") and (
            len(self.quoting) != 1 or self.quoting in f"\r\n{self.separator or ','}"
        ):
            raise ArgumentError(f"{self.prefix}quote must be one character or none, not {self.quote!r}.")
        if any(not word.strip() or word.strip()[0] in "0123456789.,-" for word in self.unit or ()):
            raise ArgumentError(f"{self.prefix}unit must be a unit such as kg, not {self.unit!r}.")
        if not math.isfinite(self.detection_limit or 0):
            raise ArgumentError(
                f"{self.spelled('detection_limit')} must be finite, not {self.detection_limit}."
            )
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '"\r\n'):
            raise ArgumentError(
                f"{self.prefix}delimiter must be one character or tab, not {self.delimiter!r}."
            )
        if self.date_format is not None and not _is_date_format(self.date_format):
            raise ArgumentError(
                f"{self.spelled('date_format')} must give the year and month, as '%d/%m/%Y' does, "
                f"not {self.date_format!r}."
            )
        if self.earliest_year is not None and not 1000 <= self.earliest_year <= 9000:
            raise ArgumentError(f"{self.spelled('earliest_year')} must be a year such as 1930.")
        for name in ("skip", "subheader", "footer"):
            if (count := getattr(self, name) or 0) < 0:
                raise ArgumentError(f"{self.prefix}{name} must be 0 or more, not {count}.")
        try:
            "a".encode("utf-8" if self.encoding is None else self.encoding)
        except (LookupError, ValueError):
            raise ArgumentError(
                f"{self.prefix}encoding {self.encoding!r} is not known. Examples: cp1252, cp1251, cp932, gbk."
            ) from None

    @property
    def is_url(self) -> bool:
        return bool(re.match(r"\w[\w+.-]+://", self.path or ""))

    @property
    def separator(self) -> str | None:
        return "\t" if self.delimiter in ("tab", "\\t") else self.delimiter

    @property
    def quoting(self) -> str:
        return {None: '"', "none": ""}.get(self.quote, self.quote or "")

    def given(self, name: str, value: str | int | list[str]) -> str:
        """A setting with its value, as the user would type it."""
        if self.prefix != "--":
            return f"{self.spelled(name)} = {json.dumps(value, ensure_ascii=False)}"
        values = value if isinstance(value, list) else [str(value)]
        return " ".join(f"{self.spelled(name)} {shlex.quote(each)}" for each in values)

    def spelled(self, name: str) -> str:
        return self.prefix + (name.replace("_", "-") if self.prefix == "--" else name)

    def require_fit(self, kind: str) -> None:
        """Refuse a setting that this kind of source would ignore."""
        for name, setting in READING.items():
            if getattr(self, name) is not None and kind not in setting.sources:
                kinds = " or ".join(setting.sources)
                raise ArgumentError(f"{self.spelled(name)} is for {kinds}, but this is {kind}.")


def _is_date_format(pattern: str) -> bool:
    parts = ("%-?[Yy]", "%-?[mbB]")
    known = re.fullmatch(r"([^%]|%-?[ymdHIMS]|%[YbBaApfg])*", pattern)
    return pattern in (SERIAL, *SHORT_TIMES) or (
        bool(known) and all(re.search(part, pattern) for part in parts)
    )


@dataclass(frozen=True)
class Censored:
    """A number column in which <0.8 and >100 are limits.

    Where the column has such cells, they become their numbers, and a column of 0 and 1 says which they were.
    That column is added, or amended if it is among the call's numbers.
    """

    column: str
    below: str  # the name of the column that is 1 at <0.8
    event: str  # the name of the column that is 0 at >100


@dataclass(frozen=True)
class Needs:
    """Text has no types, so a column is read according to its use."""

    numbers: tuple[str, ...]
    keys: tuple[str, ...]
    where: str | None
    every_number: bool  # whether the call takes all numeric columns
    ordered: str | None = None  # the key whose order matters
    flags: tuple[
        tuple[str, str], ...
    ] = ()  # further conditions, by the names of the columns that they become
    serial: str | None = None  # a key that only puts the rows in order, and is not shown
    censored: Censored | None = None
    every_column: bool = False  # whether the other columns are wanted too: as numbers or dates where all fit
    mentions: str = ""  # the query that wants them; a column that it names must not be ambiguous
    maybe_labels: tuple[str, ...] = ()  # those of `numbers` that are categories if they hold words or codes

    @property
    def named(self) -> list[str]:
        return list(dict.fromkeys([*self.numbers, *self.keys]))

    @property
    def conditions(self) -> list[str]:
        return [*([] if self.where is None else [self.where]), *(sql for _, sql in self.flags)]

    def filters_on(self, name: str) -> bool:
        return _names(" ".join(self.conditions), name)

    def uses(self, name: str) -> bool:
        is_named = _names(" ".join(self.named).replace('"', '""'), name)
        return self.every_number or self.every_column or is_named or self.filters_on(name)

    def queries(self, name: str) -> bool:
        return _names(self.mentions, name)


def _names(sql: str, name: str) -> bool:
    word = re.escape(folded(name).replace('"', '""'))
    return bool(sql and re.search(rf"(?<!\w){word}(?!\w)", folded(sql)))


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def find_column(name: str, names: Sequence[str]) -> int:
    """A column's position. Letter case and stray spaces count only where they tell two columns apart."""
    found = [i for i, other in enumerate(names) if other == name]
    found = found or [i for i, other in enumerate(names) if folded(other) == folded(name)]
    if not found and (numbered := re.fullmatch(r"(.*)#([1-9]\d*)", name)):
        alike = [i for i, other in enumerate(names) if folded(other) == folded(numbered[1])]
        found = alike[int(numbered[2]) - 1 :][:1]
    if not found:
        raise UnknownColumnError(f"{name!r} is not a column. {suggest(name, filter(None, names))}")
    if len(found) > 1:
        raise ArgumentError(
            f"{name!r} is ambiguous: columns {found[0] + 1} and {found[1] + 1} have that name. "
            f"Call them {name + '#1'!r} and {name + '#2'!r}."
        )
    return found[0]


def positions(wanted: Sequence[str], names: Sequence[str]) -> set[int]:
    """Of those columns that can be found."""
    found = set()
    for name in wanted:
        with suppress(ArgumentError):
            found.add(find_column(name, names))
    return found
