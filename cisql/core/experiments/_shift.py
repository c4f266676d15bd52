"""The shift between two samples: Hodges and Lehmann's (1963) estimate, and Moses's (1965) interval."""

import numpy as np

from cisql.core._notes import Note
from cisql.core.call._procedure import Method, Procedure
from cisql.core.call._result import Bounds, Level
from cisql.core.experiments._differences import ranked_differences
from cisql.core.experiments._rank_sum import spare_pairs
from cisql.core.summaries._moments import TwoSamples
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import Sample, two_samples


def _shift(data: TwoSamples[Rows], level: Level) -> Bounds:
    a, b = data.a, data.b
    spare, risk = spare_pairs(np.minimum(a.n, b.n), np.maximum(a.n, b.n), tail=level.tail).T
    pairs, count = a.sizes * b.sizes, np.maximum(spare, 1).astype(np.int64)
    middle = [(pairs - 1) // 2, pairs // 2]
    ends = {"lower": [count - 1], "upper": [pairs - count]}.get(level.side, [count - 1, pairs - count])
    found = ranked_differences(a, b, np.column_stack([*middle, *ends])) + 0.0
    return Bounds(
        found[:, 0] / 2 + found[:, 1] / 2,
        found[:, 2],
        found[:, -1],
        missing={Note.TOO_FEW: spare < 1, Note.OUT_OF_RANGE: np.isinf(np.abs(found).max(axis=1))},
        reached=1 - len(ends) * risk,
    )


SHIFT = Procedure({"exact": Method(_shift, Sample(split=True, read=two_samples))})
