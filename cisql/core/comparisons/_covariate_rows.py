"""The rows of two levels beside their covariate, which may be missing."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce

import numpy as np

from cisql.core._notes import Note, first_note
from cisql.core._types import Floats, Ints, Mask
from cisql.core.call._methods import DESIGNS
from cisql.core.designs._design import Design
from cisql.core.designs._per import PER
from cisql.core.one_sample._counts import OUTCOMES, SUCCESSES
from cisql.core.summaries._members import members_in
from cisql.core.summaries._moments import Data
from cisql.core.summaries._roles import SAMPLED
from cisql.core.summaries._rows import Rows, faults_in
from cisql.core.summaries._summaries import Cells, EachRow, Summary, Totals
from cisql.core.summaries._terms import X, apply, column

VALUES = Totals("values", "sums", (X,), careful=True)
# The second sum is 0 only where every value is 0 or 1.
MAYBE_OUTCOMES = Totals(
    "maybe_outcomes", "sums", (X, apply("abs", apply("-", apply("*", X, X), X))), careful=True
)


@dataclass(frozen=True)
class CovariateRows:
    """Each level has an entry for each row, or for each value of the covariate within a cluster or a period.

    Its columns are `covariate` or its members, the fields of `totals`, and where they apply the design's, `n`
    (the rows that the sums are over) and `freq`. With `covaried` totals, an entry is all the rows that have a
    covariate, or all that lack one.
    """

    levels: Sequence[Rows]
    totals: Totals
    design: Design

    @property
    def trials(self) -> bool:
        return "trials" in self.totals.columns

    def _products(self, *names: str) -> list[Floats | None]:
        """Of the observations in each entry and these columns, or None where each is 1."""
        names = "sum1" if self.trials else "n", *names
        factors = [[rows.columns[name] for name in names if name in rows.columns] for rows in self.levels]
        return [reduce(np.multiply, each) if each else None for each in factors]

    def _sizes(self, counts: Sequence[Floats | None]) -> list[Floats]:
        pairs = zip(self.levels, counts, strict=True)
        return [rows.n if count is None else rows.total(count) for rows, count in pairs]

    @cached_property
    def counts(self) -> list[Floats | None]:
        """The weight of the observations in each entry."""
        return self._products("freq", "weights")

    @cached_property
    def sizes(self) -> list[Floats]:
        return self._sizes(self.counts)

    @cached_property
    def n(self) -> Floats:
        return np.asarray(sum(self._sizes(self._products("freq"))))

    def means(self, level: int, name: str) -> Floats:
        """A sum for each observation of each entry."""
        columns = self.levels[level].columns
        count = columns.get("sum1" if self.trials else "n")
        return columns[name] if count is None else columns[name] / np.maximum(count, 1)

    @property
    def binary(self) -> Mask:
        """Where all values are known to be 0 or 1."""
        if self.totals.name == MAYBE_OUTCOMES.name:
            return np.asarray(sum(rows.total(rows.columns["sum1"]) for rows in self.levels) == 0)
        return np.full(len(self.n), self.totals.name in (OUTCOMES.name, SUCCESSES.name))

    @cached_property
    def faults(self) -> Ints:
        sums = ["sum0", "sum1"][: len(self.totals.columns)]
        infinite, outside = np.zeros((2, len(self.n)), bool)
        for rows in self.levels:
            found = faults_in(rows, [*(members_in(rows.columns) or ["covariate"]), *sums])
            infinite |= (found == Note.INFINITE) | rows.any(
                np.isnan(sum(rows.columns[name] for name in sums))
            )
            outside |= found == Note.OUT_OF_RANGE
        return first_note({Note.INFINITE: infinite, Note.OUT_OF_RANGE: outside}, len(infinite))


def metric_totals(given: Collection[str], otherwise: Totals) -> Totals:
    """The sums that a call's columns ask for."""
    return (
        replace(PER, kind="sums", careful=True)
        if "per" in given
        else SUCCESSES
        if "trials" in given
        else otherwise
    )


def covaried(sums: Totals) -> Totals:
    """The moments of a metric's values and the covariate."""
    terms, columns = (sums.terms[0], column("covariate")), ("x", "covariate")
    return Totals(f"covaried_{sums.name}", "paired", terms, columns, shape=True)


def beside_covariate(
    auto: bool,
    otherwise: Totals,
    read: Callable[[Totals, Design, Rows], Data],
    given: Collection[str],
    *,
    split: bool = False,
) -> Summary:
    """Moments serve the default for a mean of independent rows.

    Leverage needs each value of the covariate, so otherwise only rows that share it and a unit are added up.
    """
    design, totals = Design.of(given), metric_totals(given, otherwise)
    keys, weights = (
        (*["factor"] * (not split), *(members_in(given) or ["covariate"])),
        ["weights"] * design.weighted,
    )
    if members_in(given):
        return EachRow(
            replace(totals, split=split), (*keys, *weights, *design.keys), partial(read, totals, design)
        )
    if auto and design == Design() and totals is otherwise:
        totals = covaried(totals)
        return Cells(replace(totals, split=split), keys, partial(read, totals, design))
    return design.summary(replace(totals, split=split), partial(read, totals, design), *keys, *weights)


def level_entries(rows: Rows, totals: Totals, design: Design, prefix: str = "") -> Rows:
    """The entries that have rows at one level, with the columns that `CovariateRows` reads."""
    are_rows = design.of_rows and totals.kind == "sums"
    fields = [each.field for each in totals.aggregates if each.field != "n" or not are_rows]
    columns = {name: rows.columns[prefix + name] for name in fields}
    kept = [name for name in ("factor", "covariate", *DESIGNS, SAMPLED, "freq") if name in rows.columns]
    columns |= {name: rows.columns[name] for name in (*kept, *members_in(rows.columns))}
    return replace(rows, columns=columns).where(rows.columns[prefix + "n"] > 0)


def two_levels(totals: Totals, design: Design, rows: Rows) -> CovariateRows:
    levels = [level_entries(rows, totals, design, prefix) for prefix in totals.by_level().parts]
    return CovariateRows(levels, totals, design)
