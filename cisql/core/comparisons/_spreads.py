"""How far heavy tails stretch the interval for a ratio of two variances."""

from dataclasses import replace

import numpy as np

from cisql.core._types import Floats
from cisql.core.call._result import Bounds, Level
from cisql.core.limits._margins import Margins, combined, log_std_margins
from cisql.core.summaries._moments import Moments


def spread_stretch(
    a: Moments,
    b: Moments,
    level: Level,
    dfs: tuple[Floats, Floats],
    r: tuple[Floats | float, ...] = (0.0, 0.0),
) -> Margins:
    """The margins of log(a's std / b's) over those that normal data would have.

    `r` is the correlation of the two logarithms: as it is, and as it would be for normal data.
    """

    def margins(first: Moments, second: Moments, r: Floats | float) -> Floats:
        top, bottom = log_std_margins(first, level, dfs[0]), log_std_margins(second, level, dfs[1])
        return np.array([combined(top[0], bottom[1], -r), combined(top[1], bottom[0], -r)])

    normal_a, normal_b = (replace(each, third=None, fourth=None) for each in (a, b))
    below, above = margins(a, b, r[0]) / margins(normal_a, normal_b, r[1])
    return below, above


def stretched(ratio: Bounds, stretch: Margins) -> tuple[Floats, Floats]:
    """The ends, with their margins on the logarithm's scale so many times as long."""
    lower, upper = (end / ratio.estimate for end in (ratio.lower, ratio.upper))
    return ratio.lower * lower ** (stretch[0] - 1), ratio.upper * upper ** (stretch[1] - 1)
