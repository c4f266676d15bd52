"""Simultaneous intervals for linear functions of the level means in a one-way layout."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cisql.core._errors import ArgumentError
from cisql.core._notes import Note, first_note
from cisql.core._types import Floats
from cisql.core.call._from_stats import from_stats, variant_form
from cisql.core.call._options import Adjust, Side
from cisql.core.call._procedure import Method, Options, Procedure, Variant
from cisql.core.call._result import Bounds, ContrastRows, Level
from cisql.core.dependent._level_units import LevelUnits
from cisql.core.dependent._scores import clustered
from cisql.core.dependent._units import Metric
from cisql.core.numerics._distributions import f_points, t_point
from cisql.core.one_way import _contrasts
from cisql.core.one_way._joint_points import dunnett_points, range_point
from cisql.core.one_way._one_way import given_levels
from cisql.core.one_way._spjotvoll import exact_constant, two_moment_constant
from cisql.core.summaries._levels import Levels
from cisql.core.summaries._moments import Data
from cisql.core.summaries._rows import Rows, same_value
from cisql.core.summaries._summaries import LEVELS


@dataclass(frozen=True)
class _Families:
    """What a critical value may depend on. It covers only the contrasts and levels that are usable."""

    contrasts: Rows  # by group, with the columns `df`, `first` and `last` (the sizes of those levels)
    levels: Rows  # by group, with each level's degrees of freedom as `x`
    zero_sum: bool  # whether every function's coefficients add up to 0


Constant = Callable[[_Families, Level], Floats]  # one critical value for each contrast


def _by_design(constant: Callable[[Floats, float], Floats], fewest: int) -> Constant:
    def per_contrast(families: _Families, level: Level) -> Floats:
        levels = families.levels
        points = np.full(len(levels.sizes), np.nan)
        for _, groups in levels.blocks(
            (families.contrasts.sizes > 0) & (levels.smallest(levels.x) >= fewest - 1)
        ):
            points[groups] = constant(levels.matrix(groups), level.alpha)
        return families.contrasts.spread(points)

    return per_contrast


def _scheffe(families: _Families, level: Level) -> Floats:
    dimension = families.contrasts.spread(families.levels.n - families.zero_sum)
    return np.asarray(
        np.sqrt(dimension * f_points(dimension, families.contrasts.columns["df"], level.alpha)[1])
    )


def _range(families: _Families, level: Level) -> Floats:
    df = families.contrasts.columns["df"]
    points = np.empty(len(df))
    for k, rows in same_value(families.contrasts.spread(families.levels.sizes)):
        points[rows] = range_point(df[rows], k=k, alpha=level.alpha) / np.sqrt(2)
    return points


def _dunnett(families: _Families, level: Level) -> Floats:
    columns = families.contrasts.columns
    ratios = Rows(families.contrasts.offsets, {"x": columns["first"] / columns["last"]})
    points = np.empty(len(ratios.sizes))
    for _, groups in ratios.blocks():
        df = columns["df"][ratios.offsets[groups]]
        points[groups] = dunnett_points(
            ratios.matrix(groups), df, level.alpha, two_sided=level.side == "two-sided"
        )
    return ratios.spread(points)


def _divided(adjust: str) -> Constant:
    def per_contrast(families: _Families, level: Level) -> Floats:
        df = families.contrasts.columns["df"]
        points = np.empty(len(df))
        for count, rows in same_value(families.contrasts.spread(families.contrasts.sizes)):
            points[rows] = t_point(df[rows], level.shared(adjust, count).tail)
        return points

    return per_contrast


def _method(constant: Constant, *, pooled: bool, unmet: Note = Note.NO_FIT) -> Method:
    """`pooled` methods assume one variance; the others use each level's own, with Welch's df."""

    def kernel(data: Levels, level: Level, *, compare: Any, control: Any) -> Bounds:
        layout, moments = data.layout, data.moments
        contrasts = _contrasts.build(layout, compare, control)
        weights, group = contrasts.weights, contrasts.group

        def pick(values: Floats, absent: float, padding: float = 0.0) -> Floats:
            """A value for each level of each contrast."""
            return np.where(weights == 0, padding, np.append(values, absent)[contrasts.entries])

        usable = (moments.faults == 0) & (moments.n >= (1 if pooled else 2))
        levels = Rows(layout.offsets, {"x": moments.n - 1, "squares": moments.squares}).where(usable)
        df = levels.total(levels.x)
        var = layout.spread(levels.total(levels.columns["squares"]) / df) if pooled else moments.var
        parts = weights**2 * pick(np.where(usable, var / moments.n, np.nan), np.nan)
        variance, sizes, df = parts.sum(axis=1), pick(moments.n, 0), df[group]
        if not pooled:
            welch = 1 / ((parts / variance[:, None]) ** 2 / np.maximum(sizes - 1, 1)).sum(axis=1)
            df = np.where(variance > 0, np.maximum(welch, 1), df)

        estimate = contrasts.of(pick(np.where(moments.n > 0, moments.mean, np.nan), np.nan))
        sound = ~np.isnan(variance)
        kept = Rows(contrasts.offsets, {"df": df, "first": sizes[:, 0], "last": sizes[:, -1]}).where(sound)
        points = np.full(len(sound), np.nan)
        points[sound] = constant(_Families(kept, levels, not contrasts.totals.any()), level)
        faults = pick(moments.faults, 0)
        cases = {kind: (faults == kind).any(axis=1) for kind in (Note.INFINITE, Note.OUT_OF_RANGE)}
        rows = ContrastRows(
            contrasts.offsets,
            contrasts.labels,
            contrasts.codes,
            sizes.sum(axis=1),
            first_note(cases, len(sound)),
        )
        margin = points * np.sqrt(variance)
        return Bounds(
            estimate,
            estimate - margin,
            estimate + margin,
            missing={Note.TOO_FEW: ~sound} | {unmet: np.isnan(points)},
            flagged={Note.CONSTANT: variance == 0},
            contrasts=rows,
        )

    return Method(kernel, LEVELS)


def _clustered(data: LevelUnits, level: Level, *, compare: Any, control: Any) -> Bounds:
    """Bonferroni's intervals with CR2 errors, which allow for clusters that hold several levels."""
    contrasts = _contrasts.build(data.layout, compare, control)
    # A contrast of fewer levels than the widest repeats its first, with a coefficient of 0.
    padding = contrasts.weights == 0
    units = data.of_contrasts(np.where(padding, contrasts.entries[:, :1], contrasts.entries))
    scores, coefficients = clustered(units), list(contrasts.weights.T)
    sound = ~scores.few & (units.faults == 0)
    kept = Rows(contrasts.offsets, {"df": scores.df(coefficients)}).where(sound)
    points, error = np.full(len(sound), np.nan), scores.error(coefficients)
    points[sound] = _divided("bonferroni")(_Families(kept, kept, False), level)
    estimate, n = contrasts.of(units.estimates.T), np.where(padding, 0, units.whole_sizes.T).sum(axis=1)
    return Bounds(
        estimate,
        estimate - points * error,
        estimate + points * error,
        missing={Note.TOO_FEW: scores.few},
        flagged={Note.CONSTANT: error == 0},
        contrasts=ContrastRows(contrasts.offsets, contrasts.labels, contrasts.codes, n, units.faults),
    )


def _valid_methods(compare: Any) -> list[str]:
    general = ["spjotvoll", "spjotvoll_approx", "scheffe", "bonferroni"]
    differences, independent = compare in ("pairs", "control"), compare == "means"
    if isinstance(compare, Mapping):
        differences = all(len(f) == 2 and sum(f.values()) == 0 for f in compare.values())
        named = [level for function in compare.values() for level in function]
        independent = len(named) == len(set(named))
    special = (
        ["tukey", "games_howell"] * differences
        + ["dunnett"] * (compare == "control")
        + ["sidak"] * independent
    )
    return general + special


def _settle(options: Options) -> Options:
    compare, method = options["compare"], options["method"]
    if compare == "control" and options["control"] is None:
        raise ArgumentError("compare='control' needs control, the level to compare the others with.")
    if compare == "pairs" and options["control"] is not None:
        compare = "control"
    if compare != "control" and options["control"] is not None:
        raise ArgumentError("control only applies with compare='control'.")
    if method not in (valid := _valid_methods(compare)):
        family = "these linear functions" if isinstance(compare, Mapping) else f"compare={compare!r}"
        raise ArgumentError(
            f"method={method!r} does not cover {family}. These do: {', '.join(map(repr, valid))}."
        )
    return {"compare": compare}


SIMULTANEOUS = Procedure(
    {
        "spjotvoll": _method(_by_design(exact_constant, 2), pooled=False),
        "spjotvoll_approx": _method(_by_design(two_moment_constant, 6), pooled=False, unmet=Note.TOO_FEW),
        "scheffe": _method(_scheffe, pooled=True),
        "tukey": _method(_range, pooled=True),
        "games_howell": _method(_range, pooled=False),
        "dunnett": _method(_dunnett, pooled=True),
        "bonferroni": _method(_divided("bonferroni"), pooled=False),
        "sidak": _method(_divided("sidak"), pooled=False),
    },
    _settle,
    contrasts=True,
    variants=(Variant(("cluster",), {"bonferroni": Method(_clustered, LevelUnits.summary(Metric()))}),),
)


@from_stats(SIMULTANEOUS)
def simultaneous_from_levels(
    level: ArrayLike,
    n: ArrayLike,
    mean: ArrayLike,
    std: ArrayLike,
    *,
    compare: str | Mapping[str, Mapping[Any, float]] = "pairs",
    control: Any = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "spjotvoll",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound a family of contrasts jointly, given the size, mean and standard deviation of each level.

    >>> from cisql.core import simultaneous_from_levels
    >>> found = simultaneous_from_levels(["A", "B", "C"], n=4, mean=[500.5, 503.8, 499.5], std=1.2)
    >>> print(found.lower.round(2), found.upper.round(2))
    [-1.13 -5.43 -8.73] [7.73 3.43 0.13]
    """
    return given_levels(level, n, mean, std)


simultaneous_from_stats = variant_form(
    "simultaneous_from_stats",
    SIMULTANEOUS,
    simultaneous_from_levels,
    """The same as simultaneous_from_levels, since the levels' figures are this estimator's statistics.

    >>> from cisql.core import simultaneous_from_stats
    >>> found = simultaneous_from_stats(["A", "B", "C"], n=4, mean=[500.5, 503.8, 499.5], std=1.2)
    >>> print(found.lower.round(2), found.upper.round(2))
    [-1.13 -5.43 -8.73] [7.73 3.43 0.13]
    """,
)
