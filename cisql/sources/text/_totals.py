"""Rows that sum up other rows, and would pass for observations.

A row is a total if its label says so. A label that only hints at one, such as a blank or Total protein,
counts where its rows hold the sum of those above. No other row is dropped, however well it adds up.
"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from duckdb import DuckDBPyRelation as Relation

from cisql.engines.sql._text import text
from cisql.sources.text._cells import POINT
from cisql.sources.text._numbers import has_decimal_comma, is_numeric
from cisql.sources.text._scans import LINES
from cisql.sources.text._words import ANY, MAYBE_TOTAL, MEAN, STATISTIC, TOTAL, alone, bare, beside, in_label

LAST_ROWS = 12  # how long a footer can be
_MOST_LABELS, _MOST_BLOCKS, _SAMPLE_ROWS = 8, 100, 200


class Suspect(NamedTuple):
    row: int
    shown: str
    labels: list[str]
    above: list[str]  # the labels of the row before it
    value: float | None
    is_blank: bool  # where the value should be, as in a footnote
    before: tuple[float, int, int]  # the sum of the numbers above it, their count, and how many are not 0
    is_sum: bool  # of all of them, and far larger than any
    left: int  # how many rows follow it

    @property
    def first(self) -> str:
        return next(filter(str.strip, self.labels), "")


class Totals:
    """Looks at up to eight columns of labels and one of numbers, which it chooses by the `head`'s columns."""

    def __init__(
        self, head: Sequence[Sequence[str]], names: Sequence[str], numbers: set[int], keys: set[int]
    ) -> None:
        numeric = [i for i, column in enumerate(head) if is_numeric(column[:_SAMPLE_ROWS])]
        labels = [0, *sorted(keys), *(i for i in range(len(head)) if i not in numeric)]
        self.labels = sorted([*dict.fromkeys(i for i in labels if i not in numbers)][:_MOST_LABELS])
        self.number = min(numbers, default=max({*numeric} - {*self.labels}, default=None))
        self.head, self.names = head, [name.casefold() for name in names]
        self.seen = {i: Counter(map(str.strip, head[i])) for i in self.labels}
        self.filled = [i for i in self.labels if 2 * self.seen[i][""] <= len(head[i])]
        self.columns = sorted(i for i in (*self.labels, self.number) if i is not None)
        self.cells = [] if self.number is None else head[self.number]
        self.mark = "," if any(map(has_decimal_comma, self.cells[:_SAMPLE_ROWS])) else "."

    def _largest(self, cells: Sequence[str]) -> float:
        """Roughly, and rounded up."""
        lines = re.sub(f"[ '{'.,'.replace(self.mark, '')}]", "", "\n".join(cells))
        return 1 + max(map(float, re.findall(r"(?m)^[^\d\n]*(\d+)", lines)), default=0)

    def _suspects(self, cells: Relation) -> list[Suspect]:
        """The rows with a word, a blank or a sum, and the last ones."""
        cell = "NULL::VARCHAR" if self.number is None else f"c{self.number}"
        digits = f"regexp_replace({cell}, '[^-(0-9{self.mark}{POINT}]', '', 'g')"
        ways = [cell] * (self.mark == ".") + [f"translate({digits}, '({self.mark}{POINT}', '-..')"]
        value = f"coalesce({', '.join(f'TRY_CAST({way} AS DOUBLE)' for way in ways)})"
        is_blank = "false" if self.number is None else f"coalesce(trim({cell}), '') = ''"
        labels = ", ".join(f"coalesce(c{i}, '')" for i in self.labels)
        hints = [f"regexp_matches(c{i}, {text(in_label(ANY))})" for i in self.labels]
        hints += [f"coalesce(trim(c{i}), '') = ''" for i in self.filled]
        rows = cells.project(
            f"row, concat_ws(', ', {', '.join(f'trim(c{i})' for i in self.columns)}) AS shown, "
            f"[{labels}]::VARCHAR[] AS labels, CASE WHEN isfinite({value}) THEN {value} END AS x, "
            f"{' OR '.join(hints) or 'false'} AS hints, {is_blank} AS is_blank"
        )
        order = f"PARTITION BY row // {LINES} ORDER BY row"
        above = f"OVER ({order} ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)"
        running = rows.project(
            f"*, lag(labels) OVER ({order}) AS above, coalesce(sum(x) {above}, 0) AS total, "
            f"count(x) {above} AS n, count(nullif(x, 0)) {above} AS terms, max(abs(x)) {above} AS largest, "
            f"count(*) OVER ({order} ROWS BETWEEN 1 FOLLOWING AND UNBOUNDED FOLLOWING) AS rest"
        )
        is_sum = "abs(x - total) <= 1e-9 * abs(x) AND abs(x) > greatest(2 * largest, 10)"
        found = running.filter(f"hints OR {is_sum} OR rest < {LAST_ROWS}").project(
            f"row, shown, labels, coalesce(above, []), x, is_blank, (total, n, terms), {is_sum}, rest"
        )
        return [Suspect(*each) for each in found.order("row").fetchall()]

    def _is_named(self, each: Suspect, counts: Counter[str]) -> bool:
        """Total, or North Total under North. One that recurs may be a category, unless it starts its row."""
        above = [bare(label).casefold() for label in each.above]
        for label in each.labels:
            if beside(TOTAL, label) == "":
                if counts[label] == 1 or label == each.first or not re.match(alone("totale?"), label):
                    return True
            elif counts[label] == 1 and (
                beside(TOTAL, label) in {*above, *self.names} - {""}
                or (beside(MEAN, label) in {*above} - {""} and label.endswith("Average"))
            ):
                return True
        return False

    def _hint(self, each: Suspect) -> str | None:
        worded = (
            label for label in each.labels if beside(f"{TOTAL}|{MAYBE_TOTAL}|{MEAN}", label) is not None
        )
        blank = (
            ""
            for i, label in zip(self.labels, each.labels, strict=True)
            if i in self.filled and not label.strip()
        )
        return next(worded, next(blank, None))

    def _totals(self, suspects: Sequence[Suspect]) -> list[Suspect]:
        counts = Counter(label for each in suspects for label in each.labels)
        totals: list[Suspect] = []
        hinted: dict[str, list[tuple[Suspect, int]]] = defaultdict(list)
        starts, taken = [(0.0, 0, 0)], (0.0, 0, 0)  # the data above each total, and the totals themselves
        for each in suspects:
            value = each.value or 0
            now = (each.before[0] - taken[0], each.before[1] - taken[1], each.before[2] - taken[2])
            if self._is_named(each, counts):
                totals.append(each)
            elif (hint := self._hint(each)) is not None:
                terms = _terms(
                    value, now, [starts[0], *starts[-_MOST_BLOCKS:]], beside(MEAN, hint) is not None
                )
                hinted[hint].append((each, terms))
                if not terms:
                    continue
            else:
                continue
            starts.append(now)
            taken = (taken[0] + value, taken[1] + (each.value is not None), taken[2] + bool(value))
        for hint, rows in hinted.items():
            summing = [each for each, terms in rows if terms]
            least = 3 if beside(TOTAL, hint) is None else 2  # 1, 2, 3 adds up by chance
            if 2 * len(summing) > len(rows) and max(terms for _, terms in rows) >= least:
                totals += summing
                totals += [each for each, terms in rows if not terms and beside(TOTAL, hint) is not None]
        return sorted(totals)

    def _doubts(self, suspects: Sequence[Suspect], totals: set[int]) -> Iterator[Suspect]:
        """Rows that may be data or not: a sum under any label, and Max or Total sales among the last rows."""
        ending: list[Suspect] = []
        for each in (each for each in suspects if each.row not in totals):
            is_new = bool(each.first) and all(seen[each.first.strip()] < 2 for seen in self.seen.values())
            if each.is_sum and each.before[2] >= (3 if is_new and each.left < 3 else 10):
                yield each
            elif each.left < LAST_ROWS and is_new and beside(f"{TOTAL}|{STATISTIC}", each.first) is not None:
                ending.append(each)
            elif not each.is_blank:
                ending = []
        for each in ending:
            is_after = any(row < each.row for row in totals)
            is_before = any(row > each.row for row in totals)
            if len(ending) > 1 or (not is_before and (is_after or beside(TOTAL, each.first) is not None)):
                yield each

    def search(self, cells: Relation) -> tuple[list[Suspect], list[Suspect]]:
        """The totals, and the rows in doubt."""
        files: dict[int, list[Suspect]] = defaultdict(list)
        for each in self._suspects(cells) if self.columns else ():
            files[each.row // LINES].append(each)
        totals: list[Suspect] = []
        doubts: list[Suspect] = []
        for suspects in files.values():
            totals += (found := self._totals(suspects))
            doubts += self._doubts(suspects, {each.row for each in found})
        return totals, doubts

    def signs(self, typed: Collection[int]) -> list[str]:
        """Cheap conditions on a row of a long file, each of which calls for the search.

        What the head holds is known to be data, and a word in a `typed` column stops the scan by itself.
        """
        size = "NULL" if self.number is None else f"abs(TRY_CAST(c{self.number} AS DOUBLE))"
        is_large = f"{size} > {min(self._largest(self.cells), 1e300)}::DOUBLE"
        signs = []
        for i, seen in self.seen.items():
            if i in self.filled and not seen[""]:
                signs.append(f"c{i} IS NULL AND {is_large}")
            patterns = (re.compile(each(TOTAL)) for each in (in_label, alone))
            pattern = next((each.pattern for each in patterns if not any(map(each.search, seen))), None)
            if pattern is None or i in typed:
                continue
            if i != self.labels[0]:
                gate = f"coalesce({is_large} OR c{self.labels[0]} IS NULL, true)"
            elif max(seen) < ":":  # codes and dates
                gate = f"c{i} >= ':' OR c{i} < '0' OR strlen(c{i}) > {max(map(len, seen)) + 3}"
            else:  # DuckDB 2 would compare each row with every item of a plain list
                gate = f"c{i} NOT IN (SELECT unnest([{', '.join(map(text, [*seen][:1000]))}]))"
            signs.append(f"CASE WHEN {gate} THEN regexp_matches(c{i}, {text(pattern)}) END")
        return signs

    def may_end(self, tail: Sequence[Sequence[str]]) -> bool:
        """Whether the last rows of a long file call for the search."""
        cells = [] if self.number is None else [row[self.number] for row in tail]
        labels = (row[i] for row in tail[-3:] for i in self.labels[:1] if row[i].strip() not in self.seen[i])
        is_large = self._largest(cells[-3:]) > 10 * self._largest([*self.cells, *cells[:-3]])
        return is_large or any(beside(ANY, label) is not None for label in labels)


def _terms(
    value: float, now: tuple[float, int, int], starts: list[tuple[float, int, int]], is_mean: bool
) -> int:
    """Of how many rows it is the sum, or the mean, since one of the `starts`. It may have been rounded."""
    for start in starts if value else ():
        total, count = now[0] - start[0], now[1] - start[1]
        if count and math.isclose(
            value, total / count if is_mean else total, rel_tol=5e-3 if is_mean else 1e-3
        ):
            return now[2] - start[2]
    return 0
