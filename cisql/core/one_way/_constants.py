"""The critical values of the methods for simultaneous intervals."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cisql.core._types import Floats
from cisql.core.call._result import Level
from cisql.core.numerics._distributions import f_points, t_point
from cisql.core.one_way._joint_points import dunnett_points, range_point
from cisql.core.one_way._spjotvoll import exact_constant, two_moment_constant
from cisql.core.summaries._rows import Rows, same_value


@dataclass(frozen=True)
class Families:
    """What a critical value may depend on. It covers only the contrasts and levels that are usable."""

    contrasts: Rows  # by group, with the columns `df`, `first` and `last` (the sizes of those levels)
    levels: Rows  # by group, with each level's degrees of freedom as `x`
    zero_sum: bool  # whether every function's coefficients add up to 0


Constant = Callable[[Families, Level], Floats]  # one critical value for each contrast


def _by_design(constant: Callable[[Floats, float], Floats], fewest: int) -> Constant:
    def per_contrast(families: Families, level: Level) -> Floats:
        levels = families.levels
        points = np.full(len(levels.sizes), np.nan)
        for _, groups in levels.blocks(
            (families.contrasts.sizes > 0) & (levels.smallest(levels.x) >= fewest - 1)
        ):
            points[groups] = constant(levels.matrix(groups), level.alpha)
        return families.contrasts.spread(points)

    return per_contrast


spjotvoll = _by_design(exact_constant, 2)
spjotvoll_approx = _by_design(two_moment_constant, 6)


def scheffe(families: Families, level: Level) -> Floats:
    dimension = families.contrasts.spread(families.levels.n - families.zero_sum)
    return np.asarray(
        np.sqrt(dimension * f_points(dimension, families.contrasts.columns["df"], level.alpha)[1])
    )


def studentized_range(families: Families, level: Level) -> Floats:
    df = families.contrasts.columns["df"]
    points = np.empty(len(df))
    for k, rows in same_value(families.contrasts.spread(families.levels.sizes)):
        points[rows] = range_point(df[rows], k=k, alpha=level.alpha) / np.sqrt(2)
    return points


def dunnett(families: Families, level: Level) -> Floats:
    columns = families.contrasts.columns
    ratios = Rows(families.contrasts.offsets, {"x": columns["first"] / columns["last"]})
    points = np.empty(len(ratios.sizes))
    for _, groups in ratios.blocks():
        df = columns["df"][ratios.offsets[groups]]
        points[groups] = dunnett_points(
            ratios.matrix(groups), df, level.alpha, two_sided=level.side == "two-sided"
        )
    return ratios.spread(points)


def each_alone(families: Families, level: Level) -> Floats:
    return t_point(families.contrasts.columns["df"], level.tail)


def divided(adjust: str) -> Constant:
    def per_contrast(families: Families, level: Level) -> Floats:
        df = families.contrasts.columns["df"]
        points = np.empty(len(df))
        for count, rows in same_value(families.contrasts.spread(families.contrasts.sizes)):
            points[rows] = t_point(df[rows], level.shared(adjust, count).tail)
        return points

    return per_contrast
