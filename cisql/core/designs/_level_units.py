"""The units of any number of levels, from which those of each contrast are gathered."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cisql.core._errors import ArgumentError
from cisql.core._types import Floats, Ints
from cisql.core.designs._design import Design
from cisql.core.designs._units import Metric, Units, checked
from cisql.core.summaries._levels import level_keys
from cisql.core.summaries._roles import OF_UNITS
from cisql.core.summaries._rows import Rows, distinct, offsets_of
from cisql.core.summaries._summaries import Summary

MOST_GATHERED = 200_000_000  # units, counted once for each level of each contrast


def require_room(count: int) -> None:
    if count > MOST_GATHERED:
        raise ArgumentError(
            f"These contrasts hold {count:,} clusters or rows, and the limit is {MOST_GATHERED:,}: "
            "check the factor, or compare each level with a control."
        )


@dataclass(frozen=True)
class LevelUnits:
    design: Design
    layout: Rows  # as in `Levels`: an entry for each level of each group
    cells: Rows  # by entry: its share of each unit, with the columns `unit`, `size`, `n` and the terms' sums
    units: Rows  # of each group

    @classmethod
    def summary(cls, metric: Metric, given: Collection[str]) -> Summary:
        design = Design.of(given)
        return design.summary(
            metric.totals(weighted=design.weighted),
            partial(cls.read, metric, design),
            *level_keys(["factor", *given]),
        )

    @classmethod
    def read(cls, metric: Metric, design: Design, rows: Rows) -> "LevelUnits":
        rows, units, places = design.units(rows)
        layout, codes = rows.cells(level_keys(rows.columns))
        names = (
            metric.fields(design) | {f"sum{i}": f"sum{i}" for i in range(len(metric.terms))} | {"rows": "n"}
        )
        columns = {name: rows.columns[field] for name, field in names.items()} | {"unit": places}
        # One more entry, which has no units, stands for a level that a group lacks.
        cells = Rows.grouped(codes, layout.offsets[-1] + 1, columns)
        if rows.invalid is not None:
            cells = replace(cells, invalid=np.append(layout.spread(rows.invalid), False))
        return cls(design, layout, cells.where(cells.columns["rows"] > 0), units)

    @property
    def n(self) -> Floats:
        """Each contrast counts its own rows."""
        return np.zeros(len(self.layout.sizes))

    @property
    def faults(self) -> Ints:
        """None, since a bad level spoils only the contrasts that it is in."""
        return np.zeros(len(self.layout.sizes), np.int8)

    @property
    def sizes(self) -> Floats:
        """The observations of each entry."""
        times = self.units.columns["freq"][self.cells.columns["unit"]] if "freq" in self.units.columns else 1
        return self.cells.total(self.cells.columns["n"] * times)

    def of_contrasts(self, entries: Ints) -> Units:
        """A group for each row of `entries`, with a part for each level in it. Entry -1 has no units."""
        entries = entries % len(self.cells.sizes)
        require_room(int(self.cells.sizes[entries].sum()))
        parts = [self.cells.take(column) for column in entries.T]
        first_units = np.append(self.layout.spread(self.units.offsets[:-1]), 0)[entries].max(axis=1)
        width = int(self.units.sizes.max(initial=0)) + 1
        shifts = np.arange(len(entries)) * width - first_units  # from a unit's place to its key
        keys = [part.spread(shifts) + part.columns["unit"] for part in parts]
        found, places = distinct(np.concatenate(keys))
        contrasts, own_places = found // width, np.split(places, np.cumsum([*map(len, keys)])[:-1])

        def gathered(name: str) -> Floats:
            values = np.zeros((len(parts), len(found)))
            for row, part, own in zip(values, parts, own_places, strict=True):
                row[own] = part.columns[name]
            return values

        kept = [name for name in OF_UNITS if name in self.units.columns]
        layout = Rows(
            offsets_of(np.bincount(contrasts, minlength=len(entries))),
            {name: self.units.columns[name][found - shifts[contrasts]] for name in kept},
            invalid=None
            if self.cells.invalid is None
            else np.asarray(self.cells.invalid[entries].any(axis=1)),
        )
        units = checked(self.design, layout, gathered("sum0"), gathered("size"), gathered("n").sum(axis=0))
        return units.with_kish(list(gathered("squares"))) if "squares" in self.cells.columns else units
