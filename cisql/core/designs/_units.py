"""The independent units of a group: its clusters, its periods, or else its rows.

A mean, a proportion and a rate are all a total over a size. So is each level's in a comparison, and each
column's in a pair. These are the parts, and a unit holds a total and a size for each.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from cisql.core._notes import Note, first_note
from cisql.core._types import Floats, Ints
from cisql.core.designs._design import Design
from cisql.core.designs._scores import Scores, clustered, finite_correction, linearized, serial
from cisql.core.summaries._roles import OF_UNITS
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import Summary, Totals
from cisql.core.summaries._terms import LARGEST, Term, X, apply, column, guarded

_WEIGHT = column("weights")


@dataclass(frozen=True)
class Units:
    layout: Rows  # a row for each unit, with those of the columns OF_UNITS that apply
    totals: Floats  # a row for each part, and a column for each unit
    sizes: Floats
    n: Floats
    faults: Ints
    paired: bool = False  # whether the parts come from the same rows
    kish: Floats | None = None  # under weights, for counts: each part's size in equally weighted rows
    survey: bool = False  # whether their errors are a survey's
    growth: Floats | None = None  # where an estimate grows with the data, each unit's pull by its size alone
    clusters: Floats | None = (
        None  # each unit's code, which is the same in every group if cells are `matched`
    )

    @cached_property
    def scores(self) -> Scores:
        """By the design that the units came from."""
        if "serial" in self.layout.columns:
            return serial(self)
        return linearized(self) if self.survey else clustered(self)

    def with_kish(self, squares: Sequence[Floats]) -> "Units":
        """From each part's sizes, weighted twice."""
        return replace(self, kish=self.whole_sizes**2 / np.array([self.sum(each) for each in squares]))

    def sum(self, values: Floats) -> Floats:
        """Over each group's units, of which a row with a `freq` is several."""
        freq = self.layout.columns.get("freq")
        return self.layout.total(values if freq is None else values * freq)

    @cached_property
    def whole_sizes(self) -> Floats:
        return np.array([self.sum(sizes) for sizes in self.sizes])

    @cached_property
    def estimates(self) -> Floats:
        totals = np.array([self.sum(totals) for totals in self.totals])
        return np.where(self.whole_sizes == 0, np.nan, totals / self.whole_sizes + 0.0)

    def spread(self, per_group: Floats) -> Floats:
        """Each part's value for a group, for each of its units."""
        return np.repeat(per_group, self.layout.sizes, axis=1)

    @cached_property
    def shares(self) -> Floats:
        """Of each part's size."""
        return np.asarray(self.sizes / self.spread(self.whole_sizes))

    def unsampled(self, part: int) -> Floats | float:
        """The share of a part's variance that a finite population leaves, and never quite 0."""
        if "population" not in self.layout.columns:
            return 1.0
        squares = self.shares[part] ** 2
        return np.fmax(self.sum(squares * finite_correction(self.layout)) / self.sum(squares), 1e-12)


def _weighted(term: Term) -> Term:
    """A guard stays outside, where a small weight cannot shrink its mark into an ordinary number."""
    if term.operation != "if":
        return apply("*", _WEIGHT, term)
    valid, value, mark = term.arguments
    return apply("if", valid, _weighted(value), mark)


@dataclass(frozen=True)
class Metric:
    """What a unit adds up: one term, or two on the same rows, over a `size` or else the number of rows."""

    terms: tuple[Term, ...] = (X,)
    size: Term | None = None
    columns: tuple[str, ...] = ("x",)
    split: bool = False  # whether the parts are the levels a and b
    counts: bool = False  # whether `size` counts the observations, as trials do
    kish: bool = False  # whether units under weights also tell Kish's (1965) effective size

    @classmethod
    def of(cls, sums: Totals, *, counts: bool = False) -> "Metric":
        """From a summary whose terms are a total and perhaps a size."""
        return cls(sums.terms[:1], (*sums.terms, None)[1], sums.columns, sums.split, counts)

    def totals(self, *, weighted: bool = False) -> Totals:
        """The sums of the terms, of the size if it is not the rows, of that weighted twice, and of `n`."""
        terms = [*self.terms, *filter(None, [self.size])]
        if not weighted:
            return Totals("units", "sums", tuple(terms), self.columns, self.split, careful=True)
        terms = [*map(_weighted, terms)]
        terms[0] = guarded(apply("<=", 0, _WEIGHT), terms[0], _WEIGHT)
        terms += [_WEIGHT] * (self.size is None)
        terms += [_weighted(terms[-1])] * self.kish
        terms += [self.size] if self.size and self.counts else []
        return Totals("units", "sums", tuple(terms), (*self.columns, "weights"), self.split, careful=True)

    def summary(self, given: Collection[str]) -> Summary:
        """For a call that gives these columns."""
        design = Design.of(given)
        return design.summary(self.totals(weighted=design.weighted), partial(self.read, design))

    def fields(self, design: Design) -> dict[str, str]:
        """The names of the sums that hold a unit's `size`, its observations `n`, and its `squares`."""
        count, last = len(self.terms), len(self.totals(weighted=design.weighted).terms) - 1
        fields = {"size": f"sum{count}" if last >= count else "n", "n": f"sum{last}" if self.counts else "n"}
        return fields | ({"squares": f"sum{count + 1}"} if self.kish and design.weighted else {})

    def read(self, design: Design, cells: Rows) -> Units:
        prefixes, names, count = list(self.totals().parts), self.fields(design), len(self.terms)
        cells = design.ordered(
            cells.where(np.any([cells.columns[each + "n"] > 0 for each in prefixes], axis=0))
        )

        def field(prefix: str, name: str) -> Floats:
            values = cells.columns[prefix + name]
            return np.where(cells.columns[prefix + "n"] > 0, values, 0.0) if self.split else values

        totals = np.array([field(prefix, f"sum{i}") for prefix in prefixes for i in range(count)])
        sizes = np.array([field(prefix, names["size"]) for prefix in prefixes for _ in range(count)])
        observed = sum(field(prefix, names["n"]) for prefix in prefixes)
        units = checked(design, cells, totals, sizes, np.asarray(observed), paired=count > 1)
        if "squares" not in names:
            return units
        return units.with_kish([field(prefix, names["squares"]) for prefix in prefixes])


def checked(
    design: Design, cells: Rows, totals: Floats, sizes: Floats, observed: Floats, *, paired: bool = False
) -> Units:
    """Units, with a note for each group whose sums cannot be trusted."""
    largest = cells.largest(np.maximum(np.abs(totals), np.abs(sizes)).max(axis=0))
    summed = cells.largest(np.abs(totals).max(axis=0))
    outside = (largest > LARGEST) | ((summed > 0) & (summed < 1 / LARGEST))
    cases = {
        Note.INFINITE: np.isnan(largest) | (largest == np.inf),
        Note.OUT_OF_RANGE: outside if cells.invalid is None else outside | cells.invalid,
    }
    kept = {name: cells.columns[name] for name in OF_UNITS if name in cells.columns}
    units = Units(Rows(cells.offsets, kept), totals, sizes, observed, first_note(cases, len(largest)), paired)
    return replace(units, n=units.sum(observed), survey=design.survey, clusters=cells.columns.get("cluster"))


def counted_units(plain: Metric, role: str, counted: Metric) -> Callable[[Collection[str]], Summary]:
    """For counts: the summary of `counted` where the column `role` is given, and otherwise of `plain`."""
    return lambda given: replace(counted if role in given else plain, kish=True).summary(given)
