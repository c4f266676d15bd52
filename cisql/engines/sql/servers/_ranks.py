"""Order statistics from window functions: one query counts each group, and another picks a few ranks."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from cisql.core._notes import Note, first_note
from cisql.core._types import Floats, Ints, Mask
from cisql.core.summaries._counted import MOST_COUNTED
from cisql.core.summaries._moments import Data, TwoSamples
from cisql.engines.sql.drivers._failures import ServerError
from cisql.engines.sql.drivers._links import joined
from cisql.engines.sql.servers._groups import Fetched, numbered
from cisql.engines.sql.servers._queries import Queries

_SIZES = 1000  # in one query, which keeps its text within every server's limits


@dataclass(frozen=True)
class ServerRanks:
    """The protocol `Ranked`, for a sample that stays in the server."""

    n: Floats
    faults: Ints
    counted: Fetched
    rows: Ints  # each group's row in `counted`, or -1
    pick: Callable[[list[list[int]]], Fetched]

    def _groups_of(self, picked: Fetched) -> Ints:
        """The group of each row, or -1."""
        pairs = zip(*([*each.by, *each.roles.values()] for each in (self.counted, picked)), strict=True)
        keys = [*map(joined, pairs)]
        known = len(self.counted.owners)
        codes = numbered(keys, np.zeros(known + len(picked.numbers[0]), np.int64))
        groups, filled = np.full(len(codes), -1), np.flatnonzero(self.rows >= 0)
        groups[codes[self.rows[filled]]] = filled
        return groups[codes[known:]]

    def order_statistics(self, positions: Ints) -> Floats:
        found, usable = np.full(positions.shape, np.nan), (self.n > 0) & (self.faults == 0)
        sizes, first = np.unique(self.n[usable], return_index=True)
        wanted = np.column_stack([sizes.astype(np.int64), positions[usable][first] + 1]).tolist()
        for start in range(0, len(wanted), _SIZES):
            picked = self.pick(wanted[start : start + _SIZES])
            groups = self._groups_of(picked)
            x, size, low, high = (values[groups >= 0] for values in picked.numbers)
            groups = groups[groups >= 0]
            ranks = positions[groups] + 1
            holds = (low[:, None] <= ranks) & (ranks <= high[:, None]) & (size == self.n[groups])[:, None]
            rows, places = np.nonzero(holds)
            found[groups[rows], places] = x[rows]
        if np.isnan(found[usable]).any():
            raise ServerError(
                "The query gave other rows when it ran again, and ranks take two readings. "
                "Make it repeatable, for example by fixing its time span."
            )
        return np.where(usable[:, None], found, np.nan)


def _rows_of(counted: Fetched, chosen: Mask) -> Ints:
    """Each group's row among those chosen, or -1."""
    rows = np.full(counted.size, -1)
    rows[counted.owners[chosen]] = np.flatnonzero(chosen)
    return rows


def ranks(queries: Queries, counted: Fetched, fetch: Callable[[str], Fetched], *, split: bool) -> list[Data]:
    """For each variable. `counted` is the result of `queries.sizes`."""
    arms = counted.arms(queries.options) if split else np.zeros(len(counted.owners))
    rows = np.array([_rows_of(counted, arms == arm) for arm in range(1 + split)])
    numbers, found = iter(counted.numbers), list[Data]()
    for variable, single in zip(queries.variables, queries.batches(1), strict=True):
        figures = islice(numbers, 3 if "freq" in variable else 1)
        n, *counts = (np.append(np.nan_to_num(each), 0.0)[rows] for each in figures)
        sound, total = counts or (n, n)
        invalid = (sound < n).any(axis=0) | (total.sum(axis=0) > MOST_COUNTED)
        faults = first_note({Note.OUT_OF_RANGE: invalid}, counted.size)

        def pick(wanted: list[list[int]], single: Queries = single) -> Fetched:
            return fetch(single.ranks(wanted))

        levels = zip(np.where(invalid, n, total), rows, strict=True)
        parts = [ServerRanks(sizes, faults, counted, own, pick) for sizes, own in levels]
        found.append(TwoSamples(*parts) if split else parts[0])
    return found
