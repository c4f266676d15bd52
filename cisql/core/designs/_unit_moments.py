"""The moments of each unit, and how far each pulls a function of its group's weighted moments."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import TypeAlias

import numpy as np

from cisql.core._notes import Note, first_note
from cisql.core._types import Floats, Ints
from cisql.core.designs._design import Design
from cisql.core.designs._units import Units
from cisql.core.summaries._central import Factors, field_of, products
from cisql.core.summaries._joint import Joint
from cisql.core.summaries._moments import Moments
from cisql.core.summaries._roles import OF_UNITS
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import Summary, Totals
from cisql.core.summaries._terms import LARGEST

Gradient: TypeAlias = Mapping[Factors, Floats]  # a function's derivative in each of a `Joint`'s values


class _Level:
    """One level's cells, pooled by their weights. Covariances are times n / (n - 1), as in R's svyvar."""

    def __init__(self, cells: Rows, terms: int, prefix: str) -> None:
        self.cells, self.prefix = cells, prefix
        self.rows = np.nan_to_num(cells.columns[prefix + "n"])
        self.sizes = self.rows * cells.columns.get("weights", 1.0)
        self.size, n = self.total(self.sizes), self.total(self.rows * (self.sizes != 0))
        self.shares = self.sizes / cells.spread(self.size)
        self.offsets, means = [], []
        for i in range(terms):
            own = np.where(self.rows > 0, cells.columns[f"{prefix}mean{i}"], 0.0)
            rough = self.total(self.shares * own)
            offsets = own - cells.spread(rough)
            drift = self.total(self.shares * offsets)
            self.offsets.append(offsets - cells.spread(drift))
            means.append(np.where(np.isfinite(rough), rough + drift, rough))
        self.correction = n / (n - 1)
        covariances = {
            pair: self.correction * self.total(self.shares * self.product(pair))
            for pair in products(terms, 2)
        }
        alone = [Moments.of(n, mean, covariances[i, i]) for i, mean in enumerate(means)]
        mixed: dict[Factors, Floats] = {pair: covariances[pair] for pair in combinations(range(terms), 2)}
        joint = Joint.of(alone, mixed)
        self.joint = replace(joint, size=self.size, values={**joint.values, (): self.size})

    def total(self, values: Floats) -> Floats:
        return self.cells.total(values * self.cells.columns.get("freq", 1.0))

    def product(self, pair: Factors) -> Floats:
        """Each cell's mean product of two terms' deviations from the group's means."""
        inside = self.cells.columns[self.prefix + field_of(pair)] * (1 - 1 / self.rows)
        return np.asarray(
            np.where(self.rows > 1, inside, 0.0) + self.offsets[pair[0]] * self.offsets[pair[1]]
        )

    def pulls(self, gradient: Gradient) -> Floats:
        """Of each cell, times the level's size."""
        pulls, spread = np.zeros(len(self.rows)), self.cells.spread
        for factors, slope in gradient.items():
            if len(factors) == 1:
                pulls += spread(slope) * self.offsets[factors[0]]
            elif factors and slope.any():
                moved = spread(self.correction) * self.product(factors) - spread(self.joint.cov(*factors))
                pulls += spread(slope) * moved
        return np.where(self.sizes != 0, pulls * self.sizes, 0.0)


@dataclass(frozen=True)
class UnitMoments:
    """To an engine, a weight is one more key: it summarises the rows of each, and the core multiplies."""

    design: Design
    cells: Rows
    layout: Rows  # a row for each unit
    places: Ints  # the unit of each cell
    parts: Sequence[_Level]

    @classmethod
    def summary(cls, totals: Totals, given: Collection[str], *keys: str) -> Summary:
        design = Design.of(given)
        return design.summary(
            totals, partial(cls.read, totals, design), *keys, *["weights"] * design.weighted
        )

    @classmethod
    def read(cls, totals: Totals, design: Design, cells: Rows) -> "UnitMoments":
        cells = cells.where(np.any([cells.columns[prefix + "n"] > 0 for prefix in totals.parts], axis=0))
        cells, layout, places = design.units(cells)
        return cls(
            design, cells, layout, places, [_Level(cells, len(totals.terms), each) for each in totals.parts]
        )

    @property
    def levels(self) -> list[Joint]:
        return [part.joint for part in self.parts]

    @property
    def n(self) -> Floats:
        return np.asarray(sum(part.total(part.rows) for part in self.parts))

    @property
    def faults(self) -> Ints:
        cells = self.cells
        weights = cells.columns.get("weights", np.ones(cells.offsets[-1]))
        outside = cells.any(~((weights >= 0) & (weights <= LARGEST)))
        cases = {
            Note.INFINITE: cells.any(np.isinf(weights)),
            Note.OUT_OF_RANGE: outside if cells.invalid is None else outside | cells.invalid,
        }
        faults = [first_note(cases, len(outside)), *(level.faults for level in self.levels)]
        return np.select([each != 0 for each in faults], faults)

    def units(self, gradients: Sequence[Gradient]) -> Units:
        """With a part for each level, whose first less its second moves as the function does."""
        by_unit = partial(np.bincount, self.places, minlength=self.layout.offsets[-1])
        pulls = [
            sign * by_unit(part.pulls(each))
            for sign, part, each in zip((1.0, -1.0), self.parts, gradients, strict=False)
        ]
        sizes = np.array([by_unit(part.sizes) for part in self.parts], float)
        kept = {name: each for name, each in self.layout.columns.items() if name in OF_UNITS}
        layout = replace(self.layout, columns=kept)
        units = Units(layout, np.array(pulls), sizes, self.n, self.faults, survey=self.design.survey)
        of_size = gradients[0].get((), np.zeros(1))
        return replace(units, growth=sizes * layout.spread(of_size)) if of_size.any() else units

    def design_effect(self) -> Floats:
        """Of the first term's variance, over that of independent normal values. It is at least 1."""
        error = self.units([{(0, 0): 1 / self.levels[0].var()}]).scores.error()
        return np.asarray(np.fmax(error**2 * self.n / 2, 1))
