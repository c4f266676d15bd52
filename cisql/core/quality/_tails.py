"""Counts of the values beyond each limit. Every row is judged by its own limits."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cisql.core._notes import Note, first_note
from cisql.core._types import Floats, Ints
from cisql.core.call._methods import Method, needing
from cisql.core.call._result import Bounds, Level
from cisql.core.designs._design import Design
from cisql.core.designs._units import Units, checked
from cisql.core.quality._specification import among
from cisql.core.summaries._moments import Sums
from cisql.core.summaries._roles import LIMITS
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import Cells, Summary, Totals
from cisql.core.summaries._terms import Term, X, apply, both, column, option

_BARE = apply("-", X, X)  # 0, but missing where x is, and NaN where that is infinite
_CROSSED = -1e30  # stands for a row whose limits are in the wrong order, and outweighs any count


@dataclass(frozen=True)
class Tails:
    """For each cell: its rows that have a limit, and how many of them lie below and above."""

    design: Design
    cells: Rows
    judged: Floats
    below: Floats
    above: Floats
    n: Floats
    faults: Ints

    @classmethod
    def read(cls, names: tuple[str, ...], design: Design, cells: Rows) -> "Tails":
        """From cells that have a sum for each of the terms `names`."""
        cells = cells.where(cells.columns["n"] > 0)
        rows = cells.columns["n"]
        sums = {name: cells.columns[f"sum{i}"] for i, name in enumerate(names)}
        judged, (below, above) = sums.get("judged", rows), (sums.get(name, 0 * rows) for name in LIMITS)
        times, weights = (cells.columns.get(name, 1 + 0 * rows) for name in ("freq", "weights"))
        n, counted = cells.total(times * rows), cells.total(times * judged)
        cases = {
            Note.INFINITE: cells.any(np.isnan(below + above)),
            Note.OUT_OF_RANGE: (counted < 0) | (cells.total(below + above) < 0) | cells.any(~(weights >= 0)),
            Note.NO_LIMIT: (counted == 0) & (n > 0),
        }
        if cells.invalid is not None:
            cases[Note.OUT_OF_RANGE] |= cells.invalid
        return cls(
            design, cells, judged, below, above, np.where(counted > 0, counted, n), first_note(cases, len(n))
        )

    def total(self, counts: Floats) -> Floats:
        return self.cells.total(counts)

    def units(self) -> Units:
        """A unit has a cell for each weight and each pair of limits in it."""
        cells = self.cells.beside({"judged": self.judged, "outside": self.below + self.above})
        cells, layout, places = self.design.units(cells.where(self.judged > 0))
        weights, judged = cells.columns.get("weights", np.ones(len(places))), cells.columns["judged"]
        totals, sizes, squares, n = (
            np.bincount(places, each, layout.offsets[-1]) * 1.0
            for each in (weights * cells.columns["outside"], weights * judged, weights**2 * judged, judged)
        )
        units = checked(self.design, layout, totals[None], sizes[None], n)
        return units.with_kish([squares]) if self.design.weighted else units


def _terms(names: tuple[str, ...], columns: Collection[str]) -> dict[str, Term]:
    """Where a limit is a column, there are all three, whichever limits the call gives."""
    limits = {name: column(name) if name in columns else option(name) for name in names}
    # An engine may compare a NaN as if it were a large number.
    present = {name: apply("<", apply("abs", limits[name]), 1e300) for name in among(columns)}

    def tested(comparison: Term, *read: str) -> Term:
        return both(comparison, *(present[name] for name in read if name in present))

    def beyond(name: str) -> Term:
        crossed = apply("<", X, limits[name]) if name == "lsl" else apply("<", limits[name], X)
        return apply("if", tested(crossed, name), 1, 0)

    terms = {name: beyond(name) for name in names}
    if present:
        judged = Term("number", (float(len(present) < len(names)),))  # 1 if the other limit is a number
        for test in present.values():
            judged = apply("if", test, 1, judged)
        if len(names) == 2:
            judged = apply("if", tested(apply("<=", limits["usl"], limits["lsl"]), *names), _CROSSED, judged)
        terms = dict.fromkeys(LIMITS, _BARE) | terms | {"judged": judged}
    return {name: apply("+", term, _BARE) for name, term in terms.items()}


def _summary(names: tuple[str, ...], columns: Collection[str]) -> Summary:
    terms, design = _terms(names, columns), Design.of(columns)
    totals = Totals("_".join(["beyond", *terms]), "sums", tuple(terms.values()))
    read, keys = partial(Tails.read, tuple(terms), design), among(columns)
    if design != Design():
        return design.summary(totals, read, *keys, *["weights"] * design.weighted)
    return Cells(totals, keys, read) if keys else totals


def counting(name: str, kernel: Callable[[Tails, Level], Bounds]) -> list[Method]:
    """The methods that feed a kernel the counts for whichever limits a call gives."""

    def method(*names: str) -> Method:
        def run(data: Sums | Tails, level: Level, *, lsl: object, usl: object, parameter: object) -> Bounds:
            """The terms have used the limits, and counts bound only one parameter."""
            if isinstance(data, Sums):
                sums = {f"sum{i}": total for i, total in enumerate(data.totals)}
                data = Tails.read(names, Design(), Rows(np.arange(len(data.n) + 1), {"n": data.n, **sums}))
            return replace(kernel(data, level), n=None)

        return Method(name, run, partial(_summary, names))

    return [method("lsl"), *needing(["usl"], method("usl"), *needing(["lsl"], method("lsl", "usl")))]
