"""Summaries of any number of arms, from which each arm and the control are gathered as two samples."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from cisql.core._errors import ArgumentError
from cisql.core._types import Floats, Ints, Mask
from cisql.core.comparisons._covariate import fitted
from cisql.core.comparisons._covariate_rows import (
    MAYBE_OUTCOMES,
    CovariateRows,
    beside_covariate,
    level_entries,
    metric_totals,
)
from cisql.core.comparisons._fit import Fit
from cisql.core.designs._design import Design
from cisql.core.designs._level_units import MOST_GATHERED, LevelUnits
from cisql.core.designs._units import Metric, Units
from cisql.core.summaries._levels import Levels
from cisql.core.summaries._moments import Data, Moments, TwoSamples
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import MOMENTS, SHAPE, Cells, Summary, Totals

D = TypeVar("D", bound=Data)


@dataclass(frozen=True)
class Arms(Generic[D]):
    layout: Rows  # an entry for each level of each group
    pairs: Callable[[Ints], D]  # from two entries for each contrast, of which -1 has no rows

    @property
    def n(self) -> Floats:
        """Each contrast counts its own rows."""
        return np.zeros(len(self.layout.sizes))

    @property
    def faults(self) -> Ints:
        """None, since a bad arm spoils only the contrasts that it is in."""
        return np.zeros(len(self.layout.sizes), np.int8)


def moment_arms(levels: Levels) -> Arms[TwoSamples[Moments]]:
    return Arms(levels.layout, lambda entries: TwoSamples(*map(levels.moments.take, entries.T)))


def _read_moments(cells: Rows) -> Data:
    return moment_arms(Levels.of(cells))


MOMENT_ARMS = Cells(MOMENTS, ("factor",), _read_moments, "levels")
SHAPE_ARMS = Cells(SHAPE, ("factor",), _read_moments, "levels")


def _read_totals(totals: Totals, cells: Rows) -> Data:
    (layout, codes), split = cells.cells(["factor"]), totals.by_level()
    places = np.full(layout.offsets[-1] + 1, -1)
    places[codes] = np.arange(len(codes))

    def pairs(entries: Ints) -> Data:
        fields = {
            prefix + each.field: np.append(cells.columns[each.field], 0.0)[places[own]]
            for prefix, own in zip(split.parts, entries.T, strict=True)
            for each in totals.aggregates
        }
        data: Data = split.read(fields)
        return data

    return Arms(layout, pairs)


def total_arms(totals: Totals) -> Summary:
    """Its pairs are what `totals` gives for two levels."""
    return Cells(totals, ("factor",), partial(_read_totals, totals), f"{totals.name}_levels")


@dataclass(frozen=True)
class UnitPairs:
    units: Units
    binary: Mask  # where the values turned out to be 0 or 1

    @property
    def n(self) -> Floats:
        return self.units.n

    @property
    def faults(self) -> Ints:
        return self.units.faults


def _read_units(metric: Metric, design: Design, cells: Rows) -> Data:
    levels = LevelUnits.read(metric, design, cells)
    strays = levels.cells.columns.get("sum1")
    binary = np.zeros(len(levels.cells.sizes), bool) if strays is None else ~levels.cells.any(strays != 0)
    return Arms(
        levels.layout,
        lambda entries: UnitPairs(
            levels.of_contrasts(entries), binary[entries[:, 0]] & binary[entries[:, 1]]
        ),
    )


def unit_arms(otherwise: Totals, given: Collection[str]) -> Summary:
    """Of the sums that a call's columns ask for."""
    totals, design = metric_totals(given, otherwise), Design.of(given)
    metric = Metric(totals.terms) if totals is MAYBE_OUTCOMES else Metric.of(totals, counts="trials" in given)
    metric = replace(metric, kish=True)
    return design.summary(
        metric.totals(weighted=design.weighted), partial(_read_units, metric, design), "factor"
    )


def _read_covariate(auto: bool, totals: Totals, design: Design, rows: Rows) -> Data:
    rows = level_entries(rows, totals, design)
    found, codes = rows.cells(["factor"])
    columns = {name: values for name, values in rows.columns.items() if name != "factor"}
    by_level = Rows.grouped(codes, found.offsets[-1] + 1, columns)
    if rows.invalid is not None:
        by_level = replace(by_level, invalid=np.append(found.spread(rows.invalid), False))

    def pairs(entries: Ints) -> Fit:
        if (count := int(by_level.sizes[entries].sum())) > max(MOST_GATHERED, 2 * len(codes)):
            raise ArgumentError(
                f"With the control's counted for each arm, that makes {count:,} rows, and the limit with a "
                f"covariate is {MOST_GATHERED:,}: check the factor, or compare fewer arms at a time."
            )
        return fitted(CovariateRows([by_level.take(own) for own in entries.T], totals, design), auto=auto)

    return Arms(found, pairs)


def covariate_arms(auto: bool, given: Collection[str]) -> Summary:
    return beside_covariate(auto, MAYBE_OUTCOMES, partial(_read_covariate, auto), given)
