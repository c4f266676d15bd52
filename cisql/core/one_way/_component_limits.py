"""Limits for variance components, before clipping. Each function gives (lower, upper)."""

from dataclasses import replace

import numpy as np

from cisql.core._types import Floats, Ints
from cisql.core.call._result import Level
from cisql.core.numerics._roots import solve
from cisql.core.one_way._one_way import OneWay, weighted_squares
from cisql.core.one_way._tails import NORMAL, ratio_points, reaches, variance_limits
from cisql.core.summaries._rows import Rows

Pair = tuple[Floats, Floats]

_FAR = 30.0  # the search in log(1 + largest size * ratio) stops this far below 0


def within(table: OneWay, level: Level) -> Pair:
    return variance_limits(table.within, table.df_within, level, table.extra[1])


def _f_limits(table: OneWay, level: Level) -> Pair:
    """The F points that give the lower and the upper limit."""
    low, high = ratio_points(table.df_between, table.df_within, level, *table.extra)
    return high, low


def _pivot(levels: Rows, ratio: Floats) -> Floats:
    """Wald's (1940) sum of squares. At the true ratio it is the within variance times a chi-square."""
    sizes = levels.columns["n"]
    return weighted_squares(levels, sizes / (1 + sizes * levels.spread(ratio)))


def ratio_limits(table: OneWay, level: Level) -> Pair:
    """Exact limits for between / within: in closed form if balanced, else by solving Wald's equation."""
    groups = np.flatnonzero(table.unbalanced & (table.f >= 0))

    def limit(point: Floats) -> Floats:
        ratio: Floats = (table.f / point - 1) / table.r
        if table.levels is not None and len(groups):
            levels = table.levels.take(groups)
            largest, target = (
                levels.largest(levels.columns["n"]),
                (point * table.df_between * table.within)[groups],
            )

            def excess(u: Floats, i: Ints) -> Floats:
                held = np.maximum(u, -_FAR)  # the straight continuation gives a root where the pivot has none
                gap: Floats = (
                    np.log(target[i] / _pivot(levels.take(i), np.expm1(held) / largest[i])) + u - held
                )
                return gap

            start = np.log((table.f / point)[groups])
            roots = np.where(start == -np.inf, -_FAR, solve(excess, start, 1.0))
            ratio[groups] = np.expm1(np.maximum(roots, -_FAR)) / largest
        return ratio

    high, low = _f_limits(table, level)
    return limit(high), limit(low)


def _as_balanced(table: OneWay, level: Level) -> tuple[Pair, Floats]:
    """A between mean square for each limit, and r, that let the balanced formulas serve any layout.

    Each is Wald's pivot at that limit of the ratio, scaled as a balanced layout's would be. It is the usual
    mean square at a ratio of 0, and tends to the unweighted one as the ratio grows.
    """
    levels = table.levels
    if levels is None or not table.unbalanced.any():
        return (table.between, table.between), table.r
    r = levels.n / levels.total(1 / levels.columns["n"])
    limits = ratio_limits(replace(table, extra=(NORMAL, NORMAL)), level)
    ratios = (np.where(table.within == 0, 1e15, np.maximum(limit, 0)) for limit in limits)
    lower, upper = (_pivot(levels, ratio) * (1 + r * ratio) / table.df_between for ratio in ratios)
    return (lower, upper), r


def _reaches(table: OneWay, level: Level) -> tuple[Pair, Pair]:
    return reaches(table.df_between, level, table.extra[0]), reaches(table.df_within, level, table.extra[1])


def mls_between(table: OneWay, level: Level) -> Pair:
    """The modified large-sample limits of Ting, Burdick, Graybill, Jeyaratnam and Lu (1990)."""
    squares, r = _as_balanced(table, level)
    (g1, h1), (g2, h2) = _reaches(table, level)

    def limit(between: Floats, point: Floats, first: Floats, second: Floats, sign: int) -> Floats:
        size = np.maximum(between + table.within, 1e-300)
        u, v = between / size, table.within / size
        cross = ((point - 1) ** 2 - (first * point) ** 2 - second**2) / point
        margin = np.sqrt(np.maximum((first * u) ** 2 + (second * v) ** 2 + cross * u * v, 0))
        bound: Floats = (u - v + sign * np.sign(level.z) * margin) * size / r
        return bound

    high, low = _f_limits(table, level)
    return limit(squares[0], high, g1, h2, -1), limit(squares[1], low, h1, g2, 1)


def mls_total(table: OneWay, level: Level) -> Pair:
    """Graybill and Wang's (1980) limits for a sum of mean squares."""
    squares, r = _as_balanced(table, level)
    (g1, h1), (g2, h2) = _reaches(table, level)
    second, sign = table.within * (1 - 1 / r), np.sign(level.z)
    return (
        squares[0] / r + second - sign * np.hypot(g1 * squares[0] / r, g2 * second),
        squares[1] / r + second + sign * np.hypot(h1 * squares[1] / r, h2 * second),
    )


def tukey_williams(table: OneWay, level: Level) -> Pair:
    high, low = _f_limits(table, level)
    below, above = variance_limits(1 / table.r, table.df_between, level)
    return (table.between - table.within * high) * below, (table.between - table.within * low) * above


def plug_in(table: OneWay, level: Level, share: Floats | float = 1.0) -> Pair:
    """The ratio's limits times the within mean square, as if that were the true variance."""
    lower, upper = (
        (table.between / point - share * table.within) / table.r for point in _f_limits(table, level)
    )
    return lower, upper


def healy_mean(table: OneWay, level: Level) -> Pair:
    """Healy's limits with the random deviates replaced by their expectations."""
    return plug_in(table, level, (table.df_within + 1) / (table.df_within + 2))


def normal(table: OneWay, level: Level) -> Pair:
    parts = table.between / np.sqrt(table.df_between / 2 + 1), table.within / np.sqrt(table.df_within / 2 + 1)
    margin = level.z * np.hypot(*parts)
    return (table.between - table.within - margin) / table.r, (
        table.between - table.within + margin
    ) / table.r


def satterthwaite(table: OneWay, level: Level) -> Pair:
    """A scaled chi-square, on whole df as in Healy's comparison. NaN unless the estimate is above 0."""
    share = table.within / table.between
    df = (1 - share) ** 2 / (1 / table.df_between + share**2 / table.df_within)
    df = np.where(share < 1 - 1e-12, np.maximum(np.round(df), 1), np.nan)
    return variance_limits((table.between - table.within) / table.r, df, level)
