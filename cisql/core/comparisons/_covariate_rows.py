"""The rows of two levels beside their covariate, which may be missing."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from cisql.core._notes import Note, first_note
from cisql.core._types import Floats, Ints, Mask
from cisql.core.designs._per import PER
from cisql.core.one_sample._counts import OUTCOMES, SUCCESSES
from cisql.core.summaries._moments import Data
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import Cells, EachRow, Summary, Totals
from cisql.core.summaries._terms import LARGEST, X, apply

VALUES = Totals("values", "sums", (X,), careful=True)
# The second sum is 0 only where every value is 0 or 1.
MAYBE_OUTCOMES = Totals(
    "maybe_outcomes", "sums", (X, apply("abs", apply("-", apply("*", X, X), X))), careful=True
)


@dataclass(frozen=True)
class CovariateRows:
    """Each level has an entry for each row, or for each value of the covariate within a cluster.

    Its columns are `covariate` and the sums of `totals`, and where they apply `cluster`, `n` (the rows that
    the sums are over) and `freq`.
    """

    levels: Sequence[Rows]
    totals: Totals

    @property
    def trials(self) -> bool:
        return "trials" in self.totals.columns

    @cached_property
    def counts(self) -> list[Floats | None]:
        """The observations in each entry, or None where each is one."""

        def count(columns: Mapping[str, Floats]) -> Floats | None:
            own, freq = columns.get("sum1" if self.trials else "n"), columns.get("freq")
            return own if freq is None else freq if own is None else own * freq

        return [count(rows.columns) for rows in self.levels]

    @cached_property
    def sizes(self) -> list[Floats]:
        pairs = zip(self.levels, self.counts, strict=True)
        return [rows.n if count is None else rows.total(count) for rows, count in pairs]

    @property
    def n(self) -> Floats:
        return self.sizes[0] + self.sizes[1]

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
        infinite, outside = np.zeros((2, len(self.n)), bool)
        for rows in self.levels:
            for name in ("covariate", "sum0", "sum1")[: 1 + len(self.totals.columns)]:
                sizes = np.abs(rows.columns[name])
                largest = rows.largest(np.fmax(sizes, 0) if name == "covariate" else sizes)
                infinite |= np.isnan(largest) | (largest == np.inf)
                outside |= (largest > LARGEST) | ((largest > 0) & (largest < 1 / LARGEST))
            outside |= False if rows.invalid is None else rows.invalid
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


def beside_covariate(
    totals: Totals, given: Collection[str], read: Callable[[Rows], Data], *keys: str
) -> Summary:
    """Leverage needs each value of the covariate, so only rows that share it and a cluster are added up."""
    if "cluster" in given:
        return Cells(totals, (*keys, "cluster", "covariate"), read)
    return EachRow(totals, (*keys, "covariate"), read)


def level_entries(rows: Rows, totals: Totals, prefix: str = "") -> Rows:
    """The entries that have rows at one level, with the columns that `CovariateRows` reads."""
    fields = [each.field for each in totals.aggregates if each.field != "n" or "cluster" in rows.columns]
    columns = {name: rows.columns[prefix + name] for name in fields}
    kept = [name for name in ("factor", "covariate", "cluster", "freq") if name in rows.columns]
    columns |= {name: rows.columns[name] for name in kept}
    return replace(rows, columns=columns).where(rows.columns[prefix + "n"] > 0)


def _two_levels(totals: Totals, rows: Rows) -> CovariateRows:
    return CovariateRows([level_entries(rows, totals, prefix) for prefix in totals.parts], totals)


def two_level_summary(otherwise: Totals, given: Collection[str]) -> Summary:
    totals = metric_totals(given, otherwise).by_level()
    return beside_covariate(totals, given, partial(_two_levels, totals))
