"""The units of any number of levels, from which those of each contrast are gathered."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cisql.core._errors import ArgumentError
from cisql.core._types import Floats, Ints
from cisql.core.dependent._units import Metric, Units, checked
from cisql.core.summaries._rows import Rows, distinct, offsets_of
from cisql.core.summaries._summaries import Cells, Summary

MOST_GATHERED = 200_000_000  # clusters, counted once for each level of each contrast


@dataclass(frozen=True)
class LevelUnits:
    layout: Rows  # as in `Levels`: an entry for each level of each group
    cells: Rows  # by entry: its clusters, with the columns `cluster`, `total`, `size` and `n`

    @classmethod
    def summary(cls, metric: Metric) -> Summary:
        """For a metric of one term."""
        return Cells(metric.totals(), ("factor", "cluster"), partial(cls.read, metric))

    @classmethod
    def read(cls, metric: Metric, rows: Rows) -> "LevelUnits":
        layout, codes = rows.cells(["factor"])
        size = rows.columns["n" if metric.size is None else "sum1"]
        columns = {"total": rows.columns["sum0"], "size": size, "cluster": rows.columns["cluster"]}
        cells = Rows.grouped(codes, layout.offsets[-1], columns | {"rows": rows.columns["n"]})
        cells = cells.where(cells.columns["rows"] > 0)
        return cls(layout, cells.beside({"n": cells.columns["size" if metric.counts else "rows"]}))

    @property
    def n(self) -> Floats:
        return self.layout.total(self.cells.total(self.cells.columns["n"]))

    @property
    def faults(self) -> Ints:
        """None, since a bad level spoils only the contrasts that it is in."""
        return np.zeros(len(self.layout.sizes), np.int8)

    def of_contrasts(self, entries: Ints) -> Units:
        """A group for each row of `entries`, with a part for each level in it. Entry -1 has no units."""
        cells = replace(self.cells, offsets=np.append(self.cells.offsets, self.cells.offsets[-1]))
        entries = np.where(entries < 0, len(cells.sizes) - 1, entries)
        if (count := int(cells.sizes[entries].sum())) > MOST_GATHERED:
            raise ArgumentError(
                f"These contrasts hold {count:,} clusters in all, and the limit is {MOST_GATHERED:,}: "
                "check the factor, or compare each level with a control."
            )
        width = int(cells.columns["cluster"].max(initial=0)) + 1
        parts = [cells.take(column) for column in entries.T]
        starts = np.arange(len(entries)) * width
        keys = [part.spread(starts) + part.columns["cluster"].astype(np.int64) for part in parts]
        found, places = distinct(np.concatenate(keys))
        values = np.zeros((3, len(parts), len(found)))
        for i, (part, own) in enumerate(
            zip(parts, np.split(places, np.cumsum([*map(len, keys)])[:-1]), strict=True)
        ):
            values[:, i, own] = [part.columns[name] for name in ("total", "size", "n")]
        layout = Rows(offsets_of(np.bincount(found // width, minlength=len(entries))), {})
        return checked(layout, values[0], values[1], values[2].sum(axis=0))
