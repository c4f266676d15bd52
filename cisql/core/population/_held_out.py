"""Distribution-free limits for a value from a new cluster, set by leaving each cluster out in turn.

A cluster that is left out shows how far a new one's values lie beyond the others'. Each of its rows gets
the share of the other clusters' rows that reach as far. The limit is put at the share that all but the
allowed part of the rows exceed. With clusters of one row, that is the ordinary rule of n + 1 gaps.
"""

from dataclasses import replace

import numpy as np

from cisql.core._types import Floats, Ints
from cisql.core.call._result import Bounds, Level
from cisql.core.one_sample._dependent_quantile import RankedUnits
from cisql.core.one_sample._ranks import SLACK, order_bounds
from cisql.core.summaries._rows import CountedRows, Rows, offsets_of

_FEWEST = 8  # clusters; fewer can look alike by chance


def _reaching(data: RankedUnits, codes: Ints, clusters: int) -> list[Floats]:
    """For each row, the shares of the other clusters' rows that are at most its value, and at least it."""
    rows, ends = data.rows, data.values.columns["end"]
    by_cluster = Rows.grouped(codes, clusters, {"row": np.arange(len(codes))})
    order, stride = by_cluster.columns["row"], len(codes) + 1
    own_before = offsets_of(rows.columns["freq"][order].astype(np.int64))
    marks, owners = codes[order] * stride + order, codes[order]
    group_start = rows.spread(data.before[rows.offsets[:-1]])

    def others_before(places: Ints) -> Ints:
        own = np.empty(len(codes), np.int64)
        found = np.searchsorted(marks, owners * stride + places[order])
        own[order] = own_before[found] - own_before[by_cluster.offsets[owners]]
        return np.asarray(data.before[places] - group_start - own)

    ties = np.diff(ends, prepend=0)
    others = rows.spread(data.n) - np.diff(own_before[by_cluster.offsets])[codes]
    at_most, below = others_before(np.repeat(ends, ties)), others_before(np.repeat(ends - ties, ties))
    return [count / np.maximum(others, 1) for count in (at_most, others - below)]


def held_out_limits(data: RankedUnits, level: Level) -> Bounds:
    n, (layout, codes) = data.n, data.rows.cells(["cluster"])
    allowed = np.where(layout.n < _FEWEST, 0, np.minimum(np.floor((n + 1) * level.tail * SLACK), n - 1))
    spare = np.zeros((2, len(n)))
    for end, shares in enumerate(_reaching(data, codes, layout.offsets[-1])):
        if level.side != ("upper", "lower")[end]:
            ranked = CountedRows(data.rows.beside({"x": shares}))
            share = ranked.order_statistics(allowed.astype(np.int64)[:, None])[:, 0]
            # Ties raise the share, but must not bring the limit further in than independent rows would.
            spare[end] = np.fmin(np.floor(share * n * SLACK), allowed)
    ranks = np.column_stack([spare[0], n + 1 - spare[1], np.full(len(n), np.nan)])
    return replace(order_bounds(data, ranks, 0.5, level), reached=None)
