"""Rows that sum up other rows, and would pass for observations.

Such a row holds the sum of rows above it, under a label that is unlike theirs. A word for "total" settles it.
Any other label needs more evidence, since 1, 2, 3 is also a sum: enough digits to make chance unlikely, in a
table that ends with such a row.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice

from cisql.sources.text._cells import FORMULA
from cisql.sources.text._grids import Row
from cisql.sources.text._labels import Labels, Unlike, is_total, word_in
from cisql.sources.text._numbers import marks_of, roughly
from cisql.sources.text._sums import Number, State, Track

LAST_ROWS = 12  # how long a footer can be
_SUMMING = re.compile(FORMULA + r"=(SUM|SUBTOTAL|AVERAGE|AGGREGATE)\(")
_MOST_COLUMNS, _MOST_BLOCKS, _SAMPLE_ROWS, _CHUNK_ROWS = 8, 200, 100, 256


def _finite(values: Iterable[float | None]) -> list[float]:
    return [value for value in values if value is not None and math.isfinite(value)]


def _in_turns(labels: Sequence[str]) -> set[str]:
    """Where M, F and Total take turns in a key, Total is a group of its own, and counts in no other."""
    triples = zip(labels, labels[1:], labels[2:], strict=False)
    counts = Counter(third for first, second, third in triples if len({first, second, third}) == 3)
    return {label for label, count in counts.items() if count > 1 and is_total(label)}


class Totals:
    """Goes through a table's rows, once. `dropping` says that the user expects totals."""

    def __init__(self, sample: Sequence[Row], numbers: set[int], keys: set[int], dropping: bool) -> None:
        columns = list(zip(*(cells for _, cells in sample[:_SAMPLE_ROWS]), strict=True))
        marks = {i: marks_of(column) for i, column in enumerate(columns) if i not in keys - numbers}
        numeric = sorted((i for i in marks if marks[i] or i in numbers), key=lambda i: i not in numbers)
        self.tracks = [
            Track(i, mark)
            for i in numeric[:_MOST_COLUMNS]
            for mark in (marks[i] if re.search("[.,]", "".join(columns[i])) else ".")
        ]
        labels = [i for i, column in enumerate(columns) if i not in numeric and "".join(column).strip()]
        labels = labels[:_MOST_COLUMNS] or [0] * (len(numeric) > 1 and 0 not in numbers)
        groups = {(i, label) for i in keys if columns and not dropping for label in _in_turns(columns[i])}
        self.labels, self.dropping, self.label = Labels(labels, numeric[:_MOST_COLUMNS], groups), dropping, ""
        self.named: list[Row] = []
        self.unnamed: list[Row] = []
        self.evidence = 0.0  # for the unnamed
        self.waiting: list[Row] = []  # rows such as Max, which are data if data follows
        self.last: list[Row] | None = None  # the list that took the row before those, unless it was data
        self.top: Row | None = None  # a first row that is named as a total

    def _numbers(self, cells: Sequence[str]) -> list[Number]:
        return [
            Number(track, value, cell)
            for track in self.tracks
            if (value := roughly(cell := cells[track.position], track.mark)) is not None
            and math.isfinite(value)
        ]

    def _observe(self, cells: Sequence[str], numbers: Sequence[Number]) -> None:
        if (label := self.labels.first(cells)) != self.label:
            self.label = label
            for track in self.tracks:
                track.run = track.now
        for track, value, _ in numbers:
            track.add([value])
        self.labels.add([cells])

    def _sum(self, numbers: Sequence[Number], is_named: bool) -> tuple[int, Number, int] | None:
        """The block that a row is the sum of, the number that shows it, and its terms."""
        for number in numbers:
            starts = number.track.starts
            # A total of subtotals comes straight after one.
            for block in reversed(range(len(starts))) if self.last else (len(starts) - 1, 0):
                if terms := number.terms(starts[block], is_named):
                    return block, number, terms
        return None

    def _keep(self, row: Row, among: list[Row], block: int | None = None) -> None:
        among += [*self.waiting, row]
        self.waiting, self.last = [], among
        for track in self.tracks:
            track.starts[len(track.starts) if block is None else block + 1 :] = [track.now]
            del track.starts[1:-_MOST_BLOCKS]

    def _is_named_total(self, row: Row, numbers: Sequence[Number]) -> bool:
        cells = row[1]
        found = self._sum(numbers, is_named=True)
        if not found and any(each.terms(State(-each.track.set_aside), True) for each in numbers):
            self.unnamed.clear()  # they were data after all
        elif not (
            found
            or any(each.terms(each.track.run, True) > 1 or each.is_mean() for each in numbers)
            or any(word_in(cell) == "grand total" or _SUMMING.match(cell) for cell in cells)
            or (self.dropping and any(map(is_total, cells)))
        ):
            return False
        self._keep(row, self.named, found and found[0])
        return True

    def _is_unnamed_total(self, row: Row, numbers: Sequence[Number], is_mean: bool) -> bool:
        found = None if is_mean else self._sum(numbers, is_named=False)
        if is_mean and any(each.is_mean() for each in numbers):
            evidence = 1.0
        elif found and (unlike := self.labels.unlike(row[1])):
            block, number, terms = found
            evidence = number.evidence(terms, unlike)
            # A new word is the commonest label of all, so nothing else in its row may look like data.
            others = [each for each in numbers if each.track.position != number.track.position]
            agree = all(each.is_mean() or each.terms(each.track.starts[block]) for each in others)
            if (unlike is Unlike.NEW and not agree) or not (
                evidence or self.unnamed or unlike is Unlike.BLANK
            ):
                return False
        else:
            return False
        self.evidence += evidence
        for track, value, _ in numbers:
            track.set_aside += value
        self._keep(row, self.unnamed, found and found[0])
        return True

    def _flush(self, label: str) -> None:
        """Data follows the rows that wait. Statistics that follow a subtotal belong to it."""
        for row in self.waiting:
            if self.last is not None and self.labels.word(row[1]) and self.labels.first(row[1]) != label:
                self.last.append(row)
            else:
                self._observe(row[1], self._numbers(row[1]))
        self.waiting, self.last = [], None

    def take(self, row: Row) -> None:
        cells = row[1]
        numbers, word = self._numbers(cells), self.labels.word(cells)
        if word in ("total", "grand total"):
            if self._is_named_total(row, numbers):
                return
            if not self.labels.rows and self.top is None:
                self.top = row
        elif (
            word != "statistic" and not self.waiting and self._is_unnamed_total(row, numbers, word == "mean")
        ):
            return
        if len(self.waiting) < LAST_ROWS and (
            word in ("mean", "statistic")
            or not numbers
            or (self.last and self.labels.unlike(cells) and any(each.is_mean() for each in numbers))
        ):
            self.waiting.append(row)
        else:
            self._flush(self.labels.first(cells))
            self._observe(cells, numbers)

    def found(self, is_whole: bool = True) -> list[Row]:
        """Unless the table is whole, these are the rows that could turn out to be totals."""
        footer = [row for row in self.waiting if self.labels.word(row[1]) or self.labels.unlike(row[1])]
        if self.last is None:
            footer = [row for row in footer if self.labels.word(row[1])]
            numbers = [each for _, cells in footer for each in self._numbers(cells)]
            footer *= any(each.is_mean() or each.is_statistic() for each in numbers)
        elif self.last is self.unnamed and self.evidence < 1:
            footer = []
        is_sure = self.evidence >= 1 and (self.last is not None or not is_whole)
        top = [self.top] if self.top else []
        if self.top and is_whole:  # it was added to the rows that it sums up
            top *= any(each.terms(State(each.value, terms=2), True) for each in self._numbers(self.top[1]))
        return sorted([*top, *self.named, *self.unnamed * is_sure, *footer])

    def may_end(self, tail: Sequence[Row]) -> bool:
        """Whether the last rows of a long table could hold a total, given those that were taken."""
        for _, cells in tail[:-LAST_ROWS]:
            self._observe(cells, self._numbers(cells))
        for _, cells in tail[-LAST_ROWS:]:
            numbers, unlike = self._numbers(cells), self.labels.unlike(cells)
            large = (abs(value) > 3 * max(map(abs, track.values), default=0) for track, value, _ in numbers)
            is_rare = unlike is Unlike.SHAPE or (
                unlike is Unlike.BLANK and not any(self.labels.blanks.values())
            )
            if self.labels.word(cells) or is_rare or (unlike and any(large)):
                return True
        return False

    def _skip(self, rows: Sequence[Sequence[str]]) -> bool:
        """Take many rows as data at once, unless one of them needs a closer look."""
        if self.last is not None or self.waiting or self.labels.has_words(rows):
            return False
        read = [[roughly(cells[track.position], track.mark) for cells in rows] for track in self.tracks]
        if any(track.may_sum(_finite(values)) for track, values in zip(self.tracks, read, strict=True)):
            return False
        labels = [self.label, *map(self.labels.first, rows)]
        change = next((i for i in reversed(range(len(rows))) if labels[i] != labels[i + 1]), None)
        for track, values in zip(self.tracks, read, strict=True):
            track.add(_finite(values[:change]))
            if change is not None:
                track.run = track.now
                track.add(_finite(values[change:]))
        self.label = labels[-1]
        self.labels.add(rows)
        return True

    def through(self, rows: Iterable[Row]) -> "Totals":
        remaining = iter(rows)
        while chunk := list(islice(remaining, _CHUNK_ROWS)):
            if len(chunk) < _CHUNK_ROWS or not self._skip([cells for _, cells in chunk]):
                for row in chunk:
                    self.take(row)
        return self
