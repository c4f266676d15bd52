"""How far out among n sorted values a limit must lie, and how far past the extreme where none suffices.

Past the extreme, the tail is taken as exponential (after Breiman, Stone and Kooperberg 1990). Each rule gives
two columns, which are continuous in n and in the level: the limit's depth, counted from 1 at the extreme,
and its stretch beyond that value, in units of the tail's scale.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from cisql.core._types import Floats
from cisql.core.call._result import Level
from cisql.core.numerics._distributions import beta_point, chi2_points
from cisql.core.numerics._memo import per_distinct
from cisql.core.numerics._roots import last_true
from cisql.core.one_sample._ranks import fewer_than
from cisql.core.population._future import Future, future_risk

LONGEST_TAIL = 12  # values


def tail_size(n: Floats) -> Floats:
    """How many of the outermost values give the tail's scale."""
    return np.asarray(np.clip((n - 1) / 2, 1, LONGEST_TAIL))


def _sides(level: Level) -> int:
    return 2 if level.side == "two-sided" else 1


def _crossing(risk: Callable[[Floats], Floats], alpha: float, most: Floats) -> Floats:
    """Where a risk that rises from 0 with a count reaches alpha, by a line between the whole counts."""
    count = last_true(lambda count: risk(count) <= alpha, 0 * most, most)
    below, above = risk(count), risk(count + 1)
    return np.asarray(count + np.clip((alpha - below) / (above - below), 0, 1))


@per_distinct
def tolerance_reach(n: Floats, *, outside: float, level: Level) -> Floats:
    """For limits that leave out at most the share `outside`, between them.

    Wilks's (1941) rule says how many of the n + 1 blocks may lie outside. Up to one is given up, since
    among tied values a limit between two order statistics holds no more than the inner one.
    """
    sides = _sides(level)
    blocks = _crossing(lambda count: fewer_than(count, n, outside), level.alpha, n)
    beyond_extremes = beta_point(np.full(len(n), 1.0 * sides), n + 1 - sides, level.alpha, upper=True)
    df = 2 * sides * tail_size(n)
    scale_bound = df / chi2_points(df, level.alpha)[0]
    stretch = np.maximum(np.log(beyond_extremes / outside), 0) * scale_bound
    return np.column_stack([np.maximum((blocks - 1 / sides) / sides, 1), stretch])


@per_distinct
def prediction_reach(n: Floats, *, future: Future, level: Level) -> Floats:
    """The next value is equally likely to fall in each of the n + 1 gaps."""
    sides, size = _sides(level), tail_size(n)
    gaps = (n + 1) * future.outside(level.alpha) / sides
    if future.misses > 1:  # then limits that happen to be narrow cost more than wide ones save
        exact = _crossing(lambda spare: future_risk(n, sides * spare, future), level.alpha, n // sides)
        gaps = np.fmin(gaps, exact)
    # The next value passes with the chance 1 / (n + 1) times the product of (1 + 1/i) / (1 + 1/i + c/size),
    # for i up to size. The mean of 1/i in place of each gives a closed form that errs on the safe side.
    harmonic = special.digamma(size + 1) + np.euler_gamma
    stretch = (size + harmonic) * np.maximum(np.expm1(-np.log(gaps) / size), 0)
    return np.column_stack([np.maximum(gaps, 1), stretch])
