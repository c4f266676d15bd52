"""Give cells of text their types, in SQL, without losing or changing a value."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from cisql.engines.sql._text import text

# A workbook or JSON says more about a cell than its text does. Unicode keeps these for a program's own use.
POINT = "\ufdd0"  # the decimal point of a value that was stored as a number, whatever the mark of the text
COPY = "\ufdd1"  # starts a cell that is merged with the one above it
FORMULA = "\ufdd2"  # starts a formula that was never calculated

MISSING = ("na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "null", "none", "nil", "\\n", "-", "--", ".")
WORDS, LETTERS = ("true", "yes", "false", "no"), ("t", "y", "f", "n")


class BadCellError(Exception):
    def __init__(self, row: int, value: str, problem: str) -> None:
        self.row, self.value, self.problem = row, unmarked(value), problem


def unmarked(cell: str) -> str:
    return cell.replace(POINT, ".").replace(COPY, "").replace(FORMULA, "")


def tidy(cell: str) -> str:
    """Trimmed and composed, and NULL if blank. The first branch spares ordinary text the cost."""
    plain = f"{cell} >= '!' AND NOT suffix({cell}, ' ') AND strlen({cell}) = length({cell})"
    return f"CASE WHEN {plain} THEN {cell} ELSE nullif(nfc_normalize({trimmed(cell)}), '') END"


def trimmed(cell: str) -> str:
    return f"trim({cell}, {text(' ' + chr(9) + chr(0xA0))})"


def among(cell: str, words: Sequence[str]) -> str:
    return f"lower({trimmed(cell)}) IN ({', '.join(map(text, words))})"


def absent(cell: str) -> str:
    return f"coalesce({among(cell, ('', 'nat', *MISSING))}, true)"


def _truth(true: Sequence[str], false: Sequence[str], cell: str) -> str:
    return f"CASE WHEN {among(cell, true)} THEN true WHEN {among(cell, false)} THEN false END"


def _as_written(kind: str, cell: str) -> str:
    """A cast that holds only where the value prints as it was written, so 007 and 1.10 stay text."""
    value = trimmed(cell)
    typed = f"TRY_CAST({value} AS {kind})"
    forms = f"{value}, {value} || '.0'" if kind == "DOUBLE" else value
    return f"CASE WHEN {typed}::VARCHAR IN ({forms}) THEN {typed} END"


def _matching(kind: str, pattern: str, cell: str) -> str:
    value = trimmed(cell)
    return f"CASE WHEN regexp_full_match({value}, '{pattern}') THEN TRY_CAST({value} AS {kind}) END"


@dataclass(frozen=True, eq=False)
class Kind:
    type: str
    parse: Callable[[str], str]  # SQL that is NULL where the text does not fit
    takes_na: bool = False  # NA is missing among numbers, but is Namibia among keys
    plain: bool = False  # whether a cast reads all the cells that it was chosen from
    whole: bool = False  # whether those were whole numbers, beside which 1.250 would be in doubt
    native: bool = False  # whether DuckDB's own readers can parse the column as DOUBLE
    has_commas: bool = False  # as its decimal mark
    shortcut: str = ""  # a WHEN clause, with {0} for the cell, that spares the usual spelling the full check

    @property
    def is_time(self) -> bool:
        return self.type.startswith(("DATE", "TIME", "INTERVAL"))

    def blank(self, cell: str) -> str:
        return absent(cell) if self.takes_na else f"coalesce({trimmed(cell)} = '', true)"

    def misfit(self, cell: str) -> str:
        return f"(({self.parse(cell)}) IS NULL AND NOT {self.blank(cell)})"

    def checked(self, cell: str) -> str:
        """The typed value. A cell that does not fit stops the query, and never becomes NULL."""
        if self is TEXT:
            return tidy(cell)
        value = f"coalesce({self.parse(cell)}, CASE WHEN NOT {self.blank(cell)} THEN error('misfit') END)"
        return f"CASE {self.shortcut.format(cell)} ELSE {value} END" if self.shortcut else value


TEXT = Kind("VARCHAR", tidy)
BOOLEAN = Kind("BOOLEAN", partial(_truth, (*WORDS[:2], "1"), (*WORDS[2:], "0")), takes_na=True)
INITIALS = Kind("BOOLEAN", partial(_truth, WORDS[:2] + LETTERS[:2], WORDS[2:] + LETTERS[2:]), takes_na=True)
# Long codes would run together as doubles.
CODE = Kind("HUGEINT", partial(_matching, "HUGEINT", r"[-+]?\d+"), takes_na=True)
_TIMESTAMP = r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?"
KEYS = (
    Kind(
        "BIGINT",
        partial(_as_written, "BIGINT"),
        shortcut="WHEN TRY_CAST({0} AS BIGINT)::VARCHAR = {0} THEN {0}::BIGINT",
    ),
    Kind("DOUBLE", partial(_as_written, "DOUBLE")),
    Kind(
        "DATE",
        partial(_as_written, "DATE"),
        shortcut="WHEN strlen({0}) = 10 AND {0} LIKE '____-__-__' AND {0} >= '1000' THEN {0}::DATE",
    ),
    Kind("TIMESTAMP", partial(_matching, "TIMESTAMP", _TIMESTAMP)),
    Kind("BOOLEAN", partial(_truth, ("true",), ("false",))),
)
