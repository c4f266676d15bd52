"""The running sums of a column of numbers, and whether a cell repeats one of them."""

import math
import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cisql.sources.text._cells import POINT
from cisql.sources.text._labels import Unlike

_MOST_VALUES = 100_000
_ROUNDING, _NEAR = 1e-9, 0.1


class State(NamedTuple):
    total: float = 0.0
    size: int = 0
    terms: int = 0  # the values that are not zero


@dataclass
class Track:
    """The numbers of one column, under one decimal mark."""

    position: int
    mark: str
    now: State = field(default_factory=State)
    run: State = field(default_factory=State)  # where the label last changed
    starts: list[State] = field(default_factory=lambda: [State()])  # the top, and the end of each subtotal
    set_aside: float = 0.0  # in rows that may be totals, but have no word for it
    values: list[float] = field(default_factory=list)

    def add(self, values: Sequence[float]) -> None:
        total, size, terms = self.now
        self.now = State(total + sum(values), size + len(values), terms + len(values) - values.count(0))
        if size < _MOST_VALUES:
            self.values += values

    def may_sum(self, values: Sequence[float]) -> bool:
        """Whether any of the next values comes near the sum of those before it."""
        array = np.array(values)
        with np.errstate(all="ignore"):
            before = self.now.total + np.cumsum(array) - array
            gaps = (abs(array - (before - start.total)) for start in (self.starts[0], self.starts[-1]))
            return any((gap < _NEAR * abs(array)).any() for gap in gaps)


class Number(NamedTuple):
    track: Track
    value: float
    cell: str

    @property
    def step(self) -> float:
        """The size of its last decimal, or 0 for a whole number."""
        found = re.search(rf"[{self.track.mark}{POINT}](\d+)\D*$", self.cell)
        return 10.0 ** -len(found[1]) if found else 0

    def terms(self, start: State, is_named: bool = False) -> int:
        """How many values it is the sum of, if it is that of the rows since `start`."""
        now, size = self.track.now, abs(self.value)
        gap, terms = abs(self.value - (now.total - start.total)), now.terms - start.terms
        if not gap < _NEAR * size:
            return 0
        # The rows may show fewer decimals than were added.
        shown = (self.step or is_named) * (1 + math.sqrt(terms)) / 2
        slack = (
            max(shown * (terms > 2 or bool(self.step)), 1e-3 * size) if is_named else min(shown, 1e-3 * size)
        )
        return terms * (gap <= slack + _ROUNDING * size)

    def _rounds(self, exact: float) -> bool:
        step = self.step or abs(self.value) >= 100
        return abs(self.value - exact) <= step / 2 + _ROUNDING * abs(exact)

    def is_mean(self) -> bool:
        now, starts = self.track.now, self.track.starts
        return any(
            now.size - start.size > 1 and self._rounds((now.total - start.total) / (now.size - start.size))
            for start in (starts[0], starts[-1], self.track.run)
        )

    def is_statistic(self) -> bool:
        functions = (min, max, len, statistics.median, statistics.stdev)
        values = self.track.values
        return 3 <= len(values) < _MOST_VALUES and any(self._rounds(each(values)) for each in functions)

    def evidence(self, terms: int, unlike: Unlike) -> float:
        """1 is enough. Round numbers add up by chance more often, as do few of them."""
        written = re.sub(r"\D", "", f"{self.value:.12g}").lstrip("0")
        digits = len(written if unlike is Unlike.BLANK else written.rstrip("0"))
        digits += self.value.is_integer() and not all(map(float.is_integer, self.track.values[-terms:]))
        if terms < 2 or digits + terms <= 3:
            return 0
        return (digits + min(terms, 3) + (terms >= 8) - 2.5) / (unlike - 0.5)
