"""The unit that each row is in, for kernels that work out the rows' pulls themselves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cisql.core._types import Floats, Ints
from cisql.core.designs._design import Design
from cisql.core.summaries._roles import OF_STRATA
from cisql.core.summaries._rows import Rows


@dataclass(frozen=True)
class Clusters:
    """The design's units of all levels in one list, and the place there of each of a level's entries."""

    layout: Rows
    places: Ints

    @classmethod
    def of(cls, design: Design, levels: Sequence[Rows]) -> list["Clusters"]:
        size, kept = (
            len(levels[0].sizes),
            [*design.keys, *{"freq", *OF_STRATA}.intersection(levels[0].columns)],
        )
        owners = [rows.spread(np.arange(size)) for rows in levels]
        entries = np.arange(sum(map(len, owners)))
        columns = {name: np.concatenate([rows.columns[name] for rows in levels]) for name in kept}
        columns |= {"entry": entries, "factor": entries >= len(owners[0])}
        cells, layout, found = design.units(Rows.grouped(np.concatenate(owners), size, columns))
        places = np.empty_like(entries)
        places[cells.columns["entry"].astype(np.int64)] = found
        return [cls(layout, each) for each in np.split(places, np.cumsum([*map(len, owners)])[:-1])]

    def total(self, values: Floats) -> Floats:
        """For each unit. A row with a `freq` is several, which share its total."""
        totals = np.bincount(self.places, values, self.layout.offsets[-1])
        return np.asarray(totals / self.layout.columns.get("freq", 1.0))
