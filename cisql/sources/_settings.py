"""Where a table comes from and how it is read, and which of its columns a call needs."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from cisql.core._options import ArgumentError, suggest

_APPLIES_TO = {
    "encoding": ("CSV", "JSON Lines"),
    "delimiter": ("CSV",),
    "decimal": ("CSV", "JSON Lines", "xlsx"),
    "date_format": ("CSV", "JSON Lines", "xlsx"),
    "skip": ("CSV", "xlsx"),
    "sheet": ("xlsx",),
    "query": ("DuckDB", "PostgreSQL"),
}


class UnknownColumnError(ArgumentError):
    """A call names a column that the source lacks."""


@dataclass(frozen=True)
class Settings:
    path: str | None = None  # a file, a glob, or "-" for standard input
    url_env: str | None = None
    query: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    skip: int | None = None
    sheet: str | None = None
    folder: Path = Path()  # what `path` is relative to
    prefix: str = "--"  # makes a setting's name into what the user types: a flag, or a key of a report file

    def __post_init__(self) -> None:
        if self.path and re.match(r"\w{2,}://", self.path):
            raise ArgumentError(
                "A source cannot be a URL. For PostgreSQL, put the URL in an environment variable, and name "
                "that as env:NAME, or as url_env in a report file."
            )
        if self.url_env is not None and not re.fullmatch(r"[A-Za-z_]\w*", self.url_env):
            raise ArgumentError("Give the name of the environment variable that holds the URL, not the URL.")
        if self.url_env and not self.query:
            raise ArgumentError(f"A PostgreSQL source needs {self.prefix}query.")
        if self.decimal not in (None, ".", ","):
            raise ArgumentError(f"{self.prefix}decimal must be '.' or ',', not {self.decimal!r}.")
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '"\r\n'):
            raise ArgumentError(
                f"{self.prefix}delimiter must be one character or tab, not {self.delimiter!r}."
            )
        if self.date_format is not None and not _is_date_format(self.date_format):
            raise ArgumentError(
                f"{self.spelled('date_format')} must give the year, month and day, as '%d/%m/%Y' does, "
                f"not {self.date_format!r}."
            )
        if self.skip is not None and self.skip < 0:
            raise ArgumentError(f"{self.prefix}skip must be 0 or more, not {self.skip}.")
        try:
            "a".encode("utf-8" if self.encoding is None else self.encoding)
        except (LookupError, ValueError):
            raise ArgumentError(
                f"{self.prefix}encoding {self.encoding!r} is not known. Examples: cp1252, cp1251, cp932, gbk."
            ) from None

    @property
    def separator(self) -> str | None:
        return "\t" if self.delimiter in ("tab", "\\t") else self.delimiter

    def spelled(self, name: str) -> str:
        return self.prefix + (name.replace("_", "-") if self.prefix == "--" else name)

    def require_fit(self, kind: str) -> None:
        """Refuse a setting that this kind of source would ignore."""
        for name, kinds in _APPLIES_TO.items():
            if getattr(self, name) is not None and kind not in kinds:
                raise ArgumentError(f"{self.spelled(name)} is for {' or '.join(kinds)}, but this is {kind}.")


def _is_date_format(pattern: str) -> bool:
    parts = ("%-?[Yy]", "%-?[mbB]", "%-?d")
    known = re.fullmatch(r"([^%]|%-?[ymdHIMS]|%[YbBaApfg])*", pattern)
    return bool(known) and all(re.search(part, pattern) for part in parts)


@dataclass(frozen=True)
class Needs:
    """Text has no types, so a column is read according to its use."""

    numbers: tuple[str, ...]
    keys: tuple[str, ...]
    where: str | None
    every_number: bool  # whether the call takes all numeric columns
    ordered: str | None = None  # the key whose order matters

    @property
    def named(self) -> list[str]:
        return list(dict.fromkeys([*self.numbers, *self.keys]))

    def filters_on(self, name: str) -> bool:
        word = re.escape(folded(name).replace('"', '""'))
        return bool(re.search(rf"(?<!\w){word}(?!\w)", folded(self.where or "")))


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def find_column(name: str, names: Sequence[str]) -> int:
    """A column's position. Letter case and stray spaces count only where they tell two columns apart."""
    found = [i for i, other in enumerate(names) if other == name]
    found = found or [i for i, other in enumerate(names) if folded(other) == folded(name)]
    if not found:
        raise UnknownColumnError(f"{name!r} is not a column. {suggest(name, filter(None, names))}")
    if len(found) > 1:
        raise ArgumentError(
            f"{name!r} is ambiguous: columns {found[0] + 1} and {found[1] + 1} have that name."
        )
    return found[0]
