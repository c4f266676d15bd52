"""Rank statistics under any design: each row's weighted rank, and the units that add up the rows' pulls."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from cisql.core._notes import Note, first_note
from cisql.core._types import Floats, Ints
from cisql.core.designs._design import Design
from cisql.core.designs._units import Units
from cisql.core.summaries._roles import OF_UNITS
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import Sample, Summary
from cisql.core.summaries._terms import LARGEST


def _blocks(rows: Rows) -> list[Ints]:
    """The positions of the rows, as matrices with a group to a line."""
    bare = Rows(rows.offsets, {}, ranked=True)
    return [rows.offsets[groups, None] + np.arange(size) for size, groups in bare.blocks()]


class Ranks:
    """The order of a column within each group."""

    def __init__(self, rows: Rows, role: str) -> None:
        values = rows.columns[role]
        self.order = np.empty(len(values), np.intp)
        for block in _blocks(rows):
            self.order[block] = block[:, :1] + values[block].argsort(axis=1)
        ordered, is_first = values[self.order], np.ones(len(values), bool)
        is_first[1:] = ordered[1:] != ordered[:-1]
        is_first[rows.offsets[:-1][rows.sizes > 0]] = True
        self.starts = np.flatnonzero(is_first)  # of the runs of tied values
        self.runs = np.empty_like(self.order)
        self.runs[self.order] = np.cumsum(is_first) - 1
        self.blocks = _blocks(Rows(np.searchsorted(self.starts, rows.offsets), {}))

    def below(self, amounts: Floats) -> Floats:
        """For each row, the sum of the amounts at lower values, and half of those at its own."""
        tied = np.add.reduceat(amounts[self.order], self.starts)
        running = np.empty_like(tied)
        for block in self.blocks:
            running[block] = tied[block].cumsum(axis=1)
        return np.asarray((running - tied / 2)[self.runs])


@dataclass(frozen=True)
class SampledRows:
    """Raw rows, in which an infinity is an ordinary value, and how they were sampled."""

    design: Design
    rows: Rows
    faults: Ints

    @classmethod
    def summary(cls, roles: Sequence[str], given: Collection[str]) -> Summary:
        design = Design.of(given)
        read = partial(cls.read, design)
        columns = (*roles, *design.keys, *["weights"] * design.weighted)
        return Sample("sampled_rows", columns, read=read, read_counted=read)

    @classmethod
    def read(cls, design: Design, rows: Rows) -> "SampledRows":
        cases = {
            Note.INFINITE: np.zeros(len(rows.sizes), bool),
            Note.OUT_OF_RANGE: np.zeros(len(rows.sizes), bool),
        }
        if design.weighted:
            weights = rows.columns["weights"]
            is_sound = (weights == 0) | ((weights >= 1 / LARGEST) & (weights <= LARGEST))
            cases = {Note.INFINITE: rows.any(np.isinf(weights)), Note.OUT_OF_RANGE: rows.any(~is_sound)}
        if "label" in rows.columns:
            cases[Note.OUT_OF_RANGE] |= rows.any((rows.columns["label"] != 0) & (rows.columns["label"] != 1))
        if rows.invalid is not None:
            cases[Note.OUT_OF_RANGE] |= rows.invalid
        rows = design.ordered(rows) if design.of_rows else rows
        return cls(design, rows, first_note(cases, len(rows.sizes)))

    @cached_property
    def n(self) -> Floats:
        return self.rows.total(self.rows.columns["freq"]) if "freq" in self.rows.columns else self.rows.n

    @cached_property
    def weights(self) -> Floats:
        """Of each row, with all its repeats."""
        columns = self.rows.columns
        return np.asarray(columns.get("weights", np.ones(self.rows.offsets[-1])) * columns.get("freq", 1.0))

    @cached_property
    def _layout(self) -> tuple[Rows, Ints | None]:
        """The units, and the unit of each row, unless they are the rows."""
        if not self.design.of_rows:
            return self.rows.cells(self.design.keys)
        kept = {name: each for name, each in self.rows.columns.items() if name in OF_UNITS}
        return Rows(self.rows.offsets, kept), None

    def units(self, values: Sequence[Floats], members: Sequence[Floats | float] = (1.0,)) -> Units:
        """Each part is the weighted mean of its values, over the rows where its member is 1."""
        (layout, places), columns = self._layout, self.rows.columns

        def by_unit(amounts: Floats) -> Floats:
            if places is not None:
                return np.bincount(places, amounts, layout.offsets[-1]).astype(float)
            return amounts / columns["freq"] if "freq" in columns else amounts

        sizes = [self.weights * each for each in members]
        units = Units(
            layout,
            np.array([by_unit(size * each) for size, each in zip(sizes, values, strict=True)]),
            np.array([*map(by_unit, sizes)]),
            self.n,
            self.faults,
            survey=self.design.survey,
        )
        if not self.design.weighted:
            return replace(units, kish=units.whole_sizes)
        return units.with_kish([by_unit(size * columns["weights"]) for size in sizes])
