"""The shift between two samples: Hodges and Lehmann's (1963) estimate, and Moses's (1965) interval."""

import numpy as np
from scipy import special

from cisql.core._notes import Note
from cisql.core._types import Floats, Ints
from cisql.core.call._methods import AUTO, Method
from cisql.core.call._procedure import Procedure
from cisql.core.call._result import Bounds, Level
from cisql.core.experiments._differences import placements, ranked_differences
from cisql.core.experiments._rank_sum import spare_pairs
from cisql.core.limits._gate import opening
from cisql.core.summaries._moments import TwoSamples
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import Sample, two_samples


def _fewer_spare(a: Rows, b: Rows, estimate: Floats, spare: Floats, level: Level) -> Ints:
    """Where the levels differ in shape, U has the variance of Brunner and Munzel (2000), which may be larger.

    It comes from each row's placement among the other level's. Those are uniform if there is one shape.
    The limit is taken on the logit scale, where it cannot leave the range.
    """
    sound = np.flatnonzero(np.isfinite(estimate) & (np.minimum(a.n, b.n) > 1))
    a, b, counts = a.take(sound), b.take(sound), spare.astype(np.int64)
    m, n = a.n, b.n
    first, second = (
        rows.total((shares - rows.spread(rows.total(shares) / rows.n)) ** 2) / (rows.n - 1)
        for rows, shares in placements(a, b, estimate[sound])
    )
    weight = opening(np.abs(first - second) / np.sqrt((1 / m + 1 / n) / 45))
    first, second = first / m, second / n
    df = (first + second) ** 2 / (first**2 / (m - 1) + second**2 / (n - 1))
    robust = m * n * special.expit(-4 * level.critical(m + n, df) * np.sqrt(first + second)) + 0.5
    counts[sound] = spare[sound] - weight * np.fmax(spare[sound] - robust, 0) + 1e-6
    return counts


def _shift(data: TwoSamples[Rows], level: Level, robust: bool) -> Bounds:
    a, b = data.a, data.b
    spare, risk = spare_pairs(np.minimum(a.n, b.n), np.maximum(a.n, b.n), tail=level.tail).T
    pairs, exact = a.sizes * b.sizes, np.maximum(spare, 1).astype(np.int64)

    def ends(count: Ints) -> Ints:
        sides = {"lower": [count - 1], "upper": [pairs - count]}
        return np.column_stack(sides.get(level.side, [count - 1, pairs - count]))

    found = ranked_differences(a, b, np.column_stack([(pairs - 1) // 2, pairs // 2, ends(exact)])) + 0.0
    estimate, moved = found[:, 0] / 2 + found[:, 1] / 2, np.zeros(len(pairs), bool)
    if robust:
        count = np.maximum(_fewer_spare(a, b, estimate, spare, level), 1)
        some = np.flatnonzero(count < exact)
        wider = ranked_differences(a.take(some), b.take(some), ends(count)[some]) + 0.0
        moved[some] = (wider != found[some, 2:]).any(axis=1)
        found[some, 2:] = wider
    return Bounds(
        estimate,
        found[:, 2],
        found[:, -1],
        missing={Note.TOO_FEW: spare < 1, Note.OUT_OF_RANGE: np.isinf(np.abs(found).max(axis=1))},
        reached=np.where(moved, np.nan, 1 - (found.shape[1] - 2) * risk),
        method="exact",
        chosen={"exact+shape": moved},
    )


_ROWS = Sample(split=True, read=two_samples)
SHIFT = Procedure(
    [
        Method(AUTO, lambda data, level: _shift(data, level, robust=True), _ROWS),
        Method("exact", lambda data, level: _shift(data, level, robust=False), _ROWS),
    ]
)
