"""Distribution-free limits for a value from a new cluster, set by leaving each cluster out in turn.

A cluster that is left out shows how far a new one's values lie beyond the others'. Each of its rows gets
the share of the other clusters' rows that reach as far. The limit is put at the share that all but the
allowed part of the rows exceed. With clusters of one row, that is the ordinary rule of n + 1 gaps.
"""

from dataclasses import replace

import numpy as np

from cisql.core._types import Floats
from cisql.core.call._result import Bounds, Level
from cisql.core.one_sample._dependent_quantile import RankedUnits, UnitTally
from cisql.core.one_sample._ranks import SLACK, order_bounds
from cisql.core.summaries._rows import CountedRows

_FEWEST = 8  # clusters; fewer can look alike by chance


def _reaching(data: RankedUnits, tally: UnitTally, *, upper: bool) -> Floats:
    """For each row, the share of the other clusters' rows that are at least its value, or else at most it."""
    rows, ends, order = data.rows, data.values.columns["end"], tally.order
    ties = np.diff(ends, prepend=0)
    places, own = np.repeat(ends - ties if upper else ends, ties), np.empty(len(order), np.int64)
    own[order] = tally.before(tally.codes[order], places[order])
    ahead = data.before[places] - rows.spread(data.before[rows.offsets[:-1]]) - own
    others = rows.spread(data.n) - tally.sizes[tally.codes]
    return np.asarray((others - ahead if upper else ahead) / np.maximum(others, 1))


def held_out_limits(data: RankedUnits, level: Level) -> Bounds:
    n, tally = data.n, UnitTally(data.rows)
    allowed = np.where(tally.layout.n < _FEWEST, 0, np.minimum(np.floor((n + 1) * level.tail * SLACK), n - 1))
    spare = np.zeros((2, len(n)))
    for end, side in enumerate(["lower", "upper"]):
        if level.side in (side, "two-sided"):
            shares = _reaching(data, tally, upper=side == "upper")
            ranked = CountedRows(data.rows.beside({"x": shares}))
            share = ranked.order_statistics(allowed.astype(np.int64)[:, None])[:, 0]
            # Ties raise the share, but must not bring the limit further in than independent rows would.
            spare[end] = np.fmin(np.floor(share * n * SLACK), allowed)
    ranks = np.column_stack([spare[0], n + 1 - spare[1], np.full(len(n), np.nan)])
    return replace(order_bounds(data, ranks, 0.5, level), reached=None)
