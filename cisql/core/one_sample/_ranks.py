"""Distribution-free intervals, whose ends are order statistics.

A rule gives, for each sample size, the columns (r, s, level): the interval runs from the r-th smallest
value to the s-th, and holds with probability `level`. Rank 0 is -inf, and rank n + 1 is +inf.
"""

import numpy as np
from scipy import special

from cisql.core._notes import Note
from cisql.core._types import Floats
from cisql.core.call._result import Bounds, Level
from cisql.core.numerics._memo import per_distinct
from cisql.core.numerics._roots import last_true
from cisql.core.summaries._rows import CountedRows, Ranked, Rows

# A level such as 0.9375 or 0.95 can be reached exactly, and rounding must not decide that tie.
SLACK = 1 + 1e-12


def fewer_than(count: Floats, n: Floats, p: Floats | float) -> Floats:
    """P(B < count), for B binomial."""
    inside = special.betaincc(count, n - count + 1, p)
    return np.where(count <= 0, 0.0, np.where(count > n, 1.0, inside))


def _spare(n: Floats, p: float, risk: float) -> Floats:
    """The largest count with P(B < count) <= risk."""
    # Bernstein's inequality confines the search to a few standard deviations about the mean.
    odds = -np.log(min(risk, 1 - risk))
    reach = np.sqrt(2 * odds * n * p * (1 - p)) + odds + 1
    low, high = np.maximum(np.floor(n * p - reach), 0), np.minimum(np.ceil(n * p + reach), n)
    return last_true(lambda count: fewer_than(count, n, p) <= risk * SLACK, low, high)


def _with_level(n: Floats, r: Floats, s: Floats, q: float) -> Floats:
    return np.column_stack([r, s, 1 - fewer_than(r, n, q) - fewer_than(n + 1 - s, n, 1 - q)])


@per_distinct
def equal_tail_ranks(n: Floats, *, q: float, level: Level) -> Floats:
    r = 0 * n if level.side == "upper" else _spare(n, q, level.tail)
    s = n + 1 - (0 if level.side == "lower" else _spare(n, 1 - q, level.tail))
    return _with_level(n, r, s, q)


@per_distinct
def shortest_ranks(n: Floats, *, q: float, level: Level) -> Floats:
    """The closest two ranks that reach the level, placed where they reach the most.

    Where even the extremes fall short, the equal-tail rule says whether one end can be had.
    """
    equal = equal_tail_ranks(n, q=q, level=level)
    if level.side != "two-sided":
        return equal

    def log_mass(count: Floats) -> Floats:
        mass: Floats = count * special.logit(q) - special.gammaln(count + 1) - special.gammaln(n - count + 1)
        return mass

    def best(span: Floats) -> Floats:
        # Sliding the window up from r - 1 gains the count r - 1 + span, and loses the count r - 1.
        r = last_true(lambda r: log_mass(r - 1 + span) > log_mass(r - 1) + 1e-10, np.ones(len(n)), n - span)
        return _with_level(n, r, r + span, q)

    def short(span: Floats) -> Floats:
        return ~(1 - best(span)[:, 2] <= level.alpha * SLACK)

    span = last_true(short, 0 * n, np.maximum(n - 1, 0)) + 1
    return np.where((span < n)[:, None], best(span), equal)


@per_distinct
def tolerance_ranks(n: Floats, *, coverage: float, level: Level) -> Floats:
    """Wilks's rule: m blocks may lie outside. Two sides share them, and the upper takes an odd one."""
    m = _spare(n, 1 - coverage, level.alpha)
    if level.side == "two-sided":
        m = np.where(m < 2, 0, m)
    below = {"lower": m, "upper": 0 * m}.get(level.side, np.floor(m / 2))
    return np.column_stack([below, n + 1 - (m - below), 1 - fewer_than(m, n, 1 - coverage)])


def prediction_ranks(n: Floats, *, level: Level) -> Floats:
    """The next value is equally likely to fall in each of the n + 1 gaps."""
    spare = np.minimum(np.floor((n + 1) * level.tail * SLACK), n)
    r, s = spare * (level.side != "upper"), n + 1 - spare * (level.side != "lower")
    return np.column_stack([r, s, (s - r) / (n + 1)])


def sign_test(sample: Ranked, q: float, side: str, value: float) -> Floats:
    """The p-value of `equal_tail_ranks`, for which the rows themselves must be at hand."""
    rows = sample.rows if isinstance(sample, CountedRows) else sample
    assert isinstance(rows, Rows)
    freq = rows.columns.get("freq", 1.0)
    above = fewer_than(rows.total(freq * (rows.x <= value)) + 1, sample.n, q)
    below = fewer_than(rows.total(freq * (rows.x >= value)) + 1, sample.n, 1 - q)
    return {"lower": above, "upper": below}.get(side, np.minimum(2 * np.minimum(above, below), 1))


def interpolate(low: Floats, high: Floats, weight: Floats | float) -> Floats:
    """A point between two order statistics, either of which may be infinite."""
    return np.where((weight == 0) | (low == high), low, (1 - weight) * low + weight * high)


def _with_quantile(rows: Ranked, q: float, *places: Floats) -> tuple[Floats, Floats]:
    """The q-quantile, interpolated linearly, and the values at some places, counted from 0."""
    position = (rows.n - 1) * q
    wanted = np.column_stack([*places, np.floor(position), np.ceil(position)])
    picked = rows.order_statistics(np.clip(wanted, 0, rows.n[:, None] - 1).astype(np.intp))
    return interpolate(picked[:, -2], picked[:, -1], position % 1), picked[:, :-2]


def sample_quantile(rows: Ranked, q: float) -> Floats:
    return _with_quantile(rows, q)[0]


def order_bounds(rows: Ranked, ranks: Floats, q: float, level: Level) -> Bounds:
    """Pick each group's order statistics. The estimate is the q-quantile."""
    n = rows.n
    r, s, reached = ranks.T
    estimate, picked = _with_quantile(rows, q, r - 1, s - 1)
    no_lower, no_upper = r < 1, s > n
    return Bounds(
        estimate,
        np.where(no_lower, -np.inf, picked[:, 0]),
        np.where(no_upper, np.inf, picked[:, 1]),
        missing={Note.TOO_FEW: no_lower & no_upper},
        flagged={Note.UNBOUNDED: (no_lower | no_upper) & (level.side == "two-sided")},
        reached=reached,
    )
