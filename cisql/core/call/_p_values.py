"""The option `against`: the error rate at which a call's own interval just reaches a value.

Any kernel can be inverted by running it at other levels. Intervals share those runs, since all start from
one bracket of normal scores and split it at the same points. So the runs are few, however many the groups.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from cisql.core._types import Floats, Ints, Mask
from cisql.core.call._result import Intervals, Level
from cisql.core.summaries._rows import same_value

# The result at a level, for some of its rows.
Rerun = Callable[[Level, Ints], Intervals]

_FARTHEST = 37.0  # a normal score; a p-value beyond it, under 1e-299, is given as 0
_NEAREST = {True: 1e-12, False: -8.0}  # by whether it has two sides; a p-value short of it is 1
_FITTED = (1e-5, 0.25)  # a bracket of such a width is tried as a smooth curve
_NODES = -np.cos(np.linspace(0, np.pi, 7))
_TO_TERMS = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_SMOOTH, _CLOSED = 1e-6, 1e-9


def _alpha(z: Floats | float, level: Level) -> Floats:
    return np.asarray(special.ndtr(-z) * (2 if level.side == "two-sided" else 1))


def _leaves_out(result: Intervals, value: float) -> Mask:
    """A level at which a method has no bounds rules nothing out."""
    return np.asarray(~result._holds(value) & ~np.isnan(result.lower))


def _root(distances: Floats) -> Floats:
    """Between -1 and 1, of the curves through values at `_NODES`. It is NaN where one is not smooth."""
    usable = np.isfinite(distances).all(axis=0)
    terms = _TO_TERMS @ np.where(usable, distances, 0.0)
    slopes, root = chebyshev.chebder(terms), -terms[0] / terms[1]
    for _ in range(6):
        root = root - chebyshev.chebval(root, terms, False) / chebyshev.chebval(root, slopes, False)
    return np.where(np.abs(terms[-2:]).sum(axis=0) < _SMOOTH * np.abs(terms[1]), root, np.nan)


def _narrowed(
    rerun: Rerun, level: Level, value: float, rows: Ints, low: float, high: float
) -> tuple[Floats, Floats]:
    """New brackets for rows whose intervals leave the value out at `low`, and hold it at `high`."""

    def at(z: float) -> Intervals:
        return rerun(replace(level, alpha=float(_alpha(z, level))), rows)

    if not _FITTED[0] < high - low <= _FITTED[1]:
        middle = np.sinh((np.arcsinh(low) + np.arcsinh(high)) / 2)
        is_out = _leaves_out(at(middle), value)
        return np.where(is_out, middle, low), np.where(is_out, high, middle)
    points = np.interp(_NODES, (-1, 1), (low, high))
    results = [*map(at, points)]
    outside = np.array([_leaves_out(each, value) for each in results])
    passed = np.cumprod(outside, axis=0).sum(axis=0)
    lows, highs = points[np.maximum(passed - 1, 0)], points[np.minimum(passed, len(points) - 1)]
    is_above = results[0].lower > value
    distances = np.array([np.where(is_above, each.lower - value, value - each.upper) for each in results])
    root = low + (high - low) * (1 + _root(distances)) / 2
    is_found = (lows <= root) & (root <= highs)
    return np.where(is_found, root, lows), np.where(is_found, root, highs)


def p_values(result: Intervals, rerun: Rerun, level: Level, value: float) -> Floats:
    """For each interval at this level, with the p-values that its kernel has not already given."""
    assert result.p_value is not None
    p, nearest = result.p_value.copy(), _NEAREST[level.side == "two-sided"]
    wanted, is_out = np.isnan(p) & ~np.isnan(result.lower), _leaves_out(result, value)
    low, high = np.where(is_out, level.z, nearest), np.where(is_out, _FARTHEST, level.z)
    while len(rows := np.flatnonzero(wanted & (high - low > _CLOSED))):
        for _, places in same_value(np.unique(low[rows], return_inverse=True)[1]):
            own = rows[places]
            low[own], high[own] = _narrowed(rerun, level, value, own, low[own[0]], high[own[0]])
    z = (low + high) / 2
    p[wanted] = np.select([z <= nearest + _CLOSED, z >= _FARTHEST - _CLOSED], [1.0, 0.0], _alpha(z, level))[
        wanted
    ]
    return p


def family_wise(p: Floats, adjust: str | None, count: int) -> Floats:
    """The error rate of a whole family in which each interval has this one."""
    if adjust == "bonferroni":
        return np.asarray(np.minimum(count * p, 1))
    return np.asarray(-np.expm1(count * np.log1p(-p))) if adjust == "sidak" else p


def false_discovery_rates(p: Floats, count: int) -> Floats:
    """For each of `count` tests, the least rate at which Benjamini and Hochberg (1995) reject it."""
    order, rates = np.argsort(p), np.empty(len(p))  # NaN comes last
    scaled = np.minimum(p[order] * count / np.arange(1, len(p) + 1), 1)
    rates[order] = np.fmin.accumulate(scaled[::-1])[::-1]
    return rates
