"""Counts of the values beyond each limit. Every row is judged by its own limits."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np

from cisql.core._notes import Note, first_note
from cisql.core._types import Floats, Ints
from cisql.core.call._procedure import Method
from cisql.core.call._result import Bounds, Level
from cisql.core.dependent._units import Units, checked
from cisql.core.quality._specification import LIMITS, among
from cisql.core.summaries._moments import Sums
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import Cells, Summary, Totals
from cisql.core.summaries._terms import Term, X, apply, both, column, option

_BARE = apply("-", X, X)  # 0, but missing where x is, and NaN where that is infinite
_CROSSED = -1e30  # stands for a row whose limits are in the wrong order, and outweighs any count


@dataclass(frozen=True)
class Tails:
    """For each cell: its rows that have a limit, and how many of them lie below and above."""

    cells: Rows
    judged: Floats
    below: Floats
    above: Floats
    n: Floats
    faults: Ints

    @classmethod
    def read(cls, cells: Rows, names: tuple[str, ...]) -> "Tails":
        """From cells that have a sum for each of the terms `names`."""
        cells = cells.where(cells.columns["n"] > 0)
        rows = cells.columns["n"]
        sums = {name: cells.columns[f"sum{i}"] for i, name in enumerate(names)}
        judged, (below, above) = sums.get("judged", rows), (sums.get(name, 0 * rows) for name in LIMITS)
        n, counted = cells.total(rows), cells.total(judged)
        cases = {
            Note.INFINITE: cells.any(np.isnan(below + above)),
            Note.OUT_OF_RANGE: (counted < 0) | (cells.total(below + above) < 0),
            Note.NO_LIMIT: (counted == 0) & (n > 0),
        }
        return cls(cells, judged, below, above, np.where(counted > 0, counted, n), first_note(cases, len(n)))

    def total(self, counts: Floats) -> Floats:
        return self.cells.total(counts)

    def clusters(self) -> Units:
        kept = self.judged > 0
        cells, n, outside = self.cells.where(kept), self.judged[kept], (self.below + self.above)[kept]
        if among(cells.columns):  # then a cluster has a cell for each pair of limits in it
            cells, codes = cells.cells(("cluster",))
            n, outside = (np.bincount(codes, each, cells.offsets[-1]) * 1.0 for each in (n, outside))
        return checked(cells, outside[None], n[None], n)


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


def counting(kernel: Callable[[Tails, Level], Bounds]) -> Method:
    """The method that feeds a kernel the counts for whichever limits a call gives."""

    def form(*names: str, given: tuple[str, ...] = (), instead: Method | None = None) -> Method:
        def summary(columns: Collection[str]) -> Summary:
            terms = _terms(names, columns)
            totals = Totals("_".join(["beyond", *terms]), "sums", tuple(terms.values()))
            keys = (*["cluster"] * ("cluster" in columns), *among(columns))
            return Cells(totals, keys, lambda cells: Tails.read(cells, tuple(terms))) if keys else totals

        def run(data: Sums | Tails, level: Level, *, lsl: object, usl: object, parameter: object) -> Bounds:
            """The terms have used the limits, and counts bound only one parameter."""
            if isinstance(data, Sums):
                sums = {f"sum{i}": total for i, total in enumerate(data.totals)}
                data = Tails.read(Rows(np.arange(len(data.n) + 1), {"n": data.n, **sums}), names)
            return replace(kernel(data, level), n=None)

        return Method(run, summary, given, instead)

    return form("lsl", given=("usl",), instead=form("usl", given=("lsl",), instead=form("lsl", "usl")))
