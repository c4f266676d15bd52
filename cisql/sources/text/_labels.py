"""Whether a row's label sets it apart from the rows above it."""

import re
from collections.abc import Sequence
from enum import IntEnum
from functools import cache, lru_cache
from typing import Literal

from cisql.sources.text._cells import unmarked

Word = Literal["grand total", "total", "mean", "statistic"]

_GRAND_TOTAL = (
    "(grand|sub|sous)[- ]?totals?|total g[eé]n[eé]ral|(gesamt|zwischen)(summe|ergebnis)|小计|小計|総計"
)
_TOTAL = (
    "(eind|tussen|del)?(totals?|totaux|total[eit]|totais|totales|totaal)|sums?|overall|all|gesamt\\w*|\\w*summe"
    "|(sub)?tot|ttl|ges|jml|summa|summen|(teil|end)?ergebnis|insgesamt|somme|somma|soma|suma|i alt|yhteensä"
    "|kokku|kopā|iš viso|razem|ogółem|łącznie|celkem|součet|spolu|összesen|végösszeg|ukupno|skupaj|toplam"
    "|jumlah|tổng( cộng)?|σύνολο|итого?|всего|сумма|разом|всього|усього|общо|укупно|المجموع|الإجمالي"
    "|סה.כ|कुल|รวม|∑|\u03c3|\\w*(合计|合計|总计|總計|集計|汇总|합계|총계|소계)|計"
)
_MEAN = (
    "averages?|avg|mean|mittelwert|mittel|durchschnitt|moyenne|promedio|media|média|gemiddelde?|medel\\w*"
    "|gennemsnit|keskiarvo|średnia|průměr|среднее|平均值?|평균"
)
_STATISTIC = (
    "^(min(imum)?|max(imum)?|median|médiane|mediana|count|anzahl|sd|std|st(an)?d(ard)?[. ]*dev(iation)?"
    "|variance|standardabweichung|écart.type)$"
)
_WORDS: dict[Word, str] = {
    "grand total": _GRAND_TOTAL,
    "total": _TOTAL,
    "mean": _MEAN,
    "statistic": _STATISTIC,
}
_LETTERS = re.compile(r"[A-Za-z]{2}|[^\x00-\x7f\ufdd0]")
_MOST_LABELS = 10_000
_A_WORD = "\1"


class Unlike(IntEnum):
    """How a label differs from the others. The value is how much evidence the row's numbers must add."""

    BLANK = 1
    SHAPE = 2  # a word among codes or dates
    NEW = 3  # a word among other words


@cache
def _patterns() -> dict[Word, re.Pattern[str]]:
    return {word: re.compile(rf"(?<!\w)({pattern})(?!\w)") for word, pattern in _WORDS.items()}


def _bare(cell: str) -> str:
    return unmarked(cell).casefold().strip(" .:*=-()")


@lru_cache(1 << 12)
def word_in(cell: str) -> Word | None:
    if len(cell) > 60 or not _LETTERS.search(cell):
        return None
    label = _bare(cell)
    return next((word for word, pattern in _patterns().items() if pattern.search(label)), None)


def is_total(cell: str) -> bool:
    """Whether it is a word for a total, and nothing else."""
    return bool(re.fullmatch(_TOTAL, _bare(cell))) and _bare(cell) != "all"


@lru_cache(_MOST_LABELS)
def _shape(label: str) -> str:
    """Each word, short code and number becomes one character."""
    for pattern, sign in ((r"[^\W\d_]{4,}|[^\x00-\u052f]+", _A_WORD), (r"[^\W\d_]+", "a"), (r"\d+", "9")):
        label = re.sub(pattern, sign, label)
    return label.strip()


class Labels:
    """The labels of the rows of data so far."""

    def __init__(
        self, positions: Sequence[int], numeric: Sequence[int], groups: set[tuple[int, str]]
    ) -> None:
        """`groups` are labels that are data, whatever they say, each with its column."""
        self.seen: dict[int, set[str]] = {i: set() for i in positions}
        self.places = list(dict.fromkeys([*positions, *numeric]))
        self.blanks, self.rows = dict.fromkeys(positions, 0), 0
        for i, label in groups:
            self.seen.get(i, set()).add(label)

    def add(self, rows: Sequence[Sequence[str]]) -> None:
        for i, seen in self.seen.items():
            labels = [cells[i] for cells in rows]
            self.blanks[i] += [*map(str.strip, labels)].count("")
            if len(seen) < _MOST_LABELS:
                seen.update(filter(None, labels))
        self.rows += len(rows)

    def has_words(self, rows: Sequence[Sequence[str]]) -> bool:
        """Whether any of these rows may be named as a summary."""
        for i in self.places:
            new = {cells[i] for cells in rows} - self.seen.get(i, set())
            if _LETTERS.search("\n".join(new)) and any(map(word_in, new)):
                return True
        return False

    def first(self, cells: Sequence[str]) -> str:
        return cells[self.places[0]] if self.seen else ""

    def word(self, cells: Sequence[str]) -> Word | None:
        """The summary that the row is named as. The name may stand in a column of numbers."""
        for i in self.places:
            if cells[i] not in self.seen.get(i, ()) and (word := word_in(cells[i])):
                return word
        return None

    def unlike(self, cells: Sequence[str]) -> Unlike | None:
        found = []
        for place, (i, seen) in enumerate(self.seen.items()):
            if not cells[i].strip():
                found += [Unlike.NEW if place else Unlike.BLANK] * (2 * self.blanks[i] < self.rows)
            elif cells[i] not in seen:
                shape = _shape(cells[i])
                is_odd = not place and bool(seen) and shape not in map(_shape, seen)
                if is_odd or (_A_WORD in shape and "9" not in shape):
                    found.append(Unlike.SHAPE if is_odd and _A_WORD in shape else Unlike.NEW)
        return min(found, default=None)
