"""Simultaneous intervals for linear functions of the level means in a one-way layout."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cisql.core._errors import ArgumentError
from cisql.core._notes import Note, first_note
from cisql.core._types import Floats, Mask
from cisql.core.call._from_stats import from_stats, variant_form
from cisql.core.call._methods import AUTO, DESIGNS, Method, named, needing
from cisql.core.call._options import Adjust, Side
from cisql.core.call._procedure import Options, Procedure
from cisql.core.call._result import Bounds, ContrastRows, Level
from cisql.core.designs._level_units import LevelUnits
from cisql.core.designs._linear import contrast_reach
from cisql.core.designs._looks import at_every_look
from cisql.core.designs._rest_units import against_rest
from cisql.core.designs._units import Metric, Units
from cisql.core.limits._gate import gate, opening, widened
from cisql.core.limits._margins import skewed_reach
from cisql.core.one_way import _contrasts
from cisql.core.one_way._constants import (
    Constant,
    Families,
    divided,
    dunnett,
    each_alone,
    scheffe,
    spjotvoll,
    spjotvoll_approx,
    studentized_range,
)
from cisql.core.one_way._contrasts import Contrasts
from cisql.core.one_way._one_way import given_levels
from cisql.core.summaries._levels import Levels, level_keys
from cisql.core.summaries._moments import Data, Moments
from cisql.core.summaries._rows import Rows, same_value
from cisql.core.summaries._summaries import LEVEL_SHAPES, LEVELS, Cells


def _skews(layout: Rows, moments: Moments, usable: Mask) -> tuple[Floats, Floats]:
    """The least and the most skewness that each level may have, and its opening.

    A small level that missed its tail looks normal, so it is also given the skewness that the levels share.
    """
    n = np.where(usable & (moments.var > 0) & (moments.n > 2), moments.n, np.nan)
    precision = np.nan_to_num((n - 2) * (n + 1) * (n + 3) / (6 * n * (n - 1)))
    total = layout.total(precision)
    shared = np.nan_to_num(
        layout.total(precision * np.where(precision > 0, moments.adjusted_skewness, 0)) / total
    )
    weight = np.maximum(gate(moments), layout.spread(opening(np.abs(shared) * np.sqrt(total))))
    return np.sort([moments.skewness, layout.spread(shared)], axis=0), weight


def _intervals(
    data: Levels,
    level: Level,
    contrasts: Contrasts,
    constant: Constant,
    *,
    pooled: bool,
    name: str | None = None,
) -> Bounds:
    """`pooled` methods assume one variance; the others use each level's own, with Welch's df.

    The default gives the `name` of the method that it widens. It combines the levels' own margins.
    """
    layout, moments, weights = data.layout, data.moments, contrasts.weights

    def pick(values: Floats, absent: float, padding: float = 0.0) -> Floats:
        """A value for each level of each contrast."""
        return np.where(weights == 0, padding, np.concatenate([values, [absent]])[contrasts.entries])

    usable = (moments.faults == 0) & (moments.n >= (1 if pooled else 2))
    levels = Rows(layout.offsets, {"x": moments.n - 1, "squares": moments.squares}).where(usable)
    df = levels.total(levels.x)
    var = layout.spread(levels.total(levels.columns["squares"]) / df) if pooled else moments.var
    parts = weights**2 * pick(np.where(usable, var / moments.n, np.nan), np.nan)
    variance, sizes, df = parts.sum(axis=1), pick(moments.n, 0), df[contrasts.group]
    if not pooled:
        welch = 1 / ((parts / variance[:, None]) ** 2 / np.maximum(sizes - 1, 1)).sum(axis=1)
        df = np.where(variance > 0, np.maximum(welch, 1), df)
    sound = ~np.isnan(variance)

    def points_at(df: Floats) -> Floats:
        kept = Rows(contrasts.offsets, {"df": df, "first": sizes[:, 0], "last": sizes[:, -1]}).where(sound)
        points = np.full(len(sound), np.nan)
        points[sound] = constant(Families(kept, levels, not contrasts.totals.any()), level)
        return points

    estimate = contrasts.of(pick(np.where(moments.n > 0, moments.mean, np.nan), np.nan))
    faults, points = pick(moments.faults, 0), points_at(df)
    cases = {kind: (faults == kind).any(axis=1) for kind in (Note.INFINITE, Note.OUT_OF_RANGE)}
    rows = ContrastRows(
        contrasts.offsets, contrasts.labels, contrasts.codes, sizes.sum(axis=1), first_note(cases, len(sound))
    )
    margin = points * np.sqrt(variance)
    unmet = Note.TOO_FEW if constant is spjotvoll_approx else Note.NO_FIT
    bounds = Bounds(
        estimate,
        estimate - margin,
        estimate + margin,
        missing={Note.TOO_FEW: ~sound} | {unmet: np.isnan(points)},
        flagged={Note.CONSTANT: variance == 0},
        contrasts=rows,
    )
    if name is None:
        return bounds
    skews, weight = _skews(layout, moments, usable & np.logical_not(layout.columns.get("rest", False)))
    own = np.column_stack([points_at(np.maximum(each - 1, 1)) for each in sizes.T])
    least, most = (skewed_reach(own, pick(skews[end] / np.sqrt(moments.n), 0))[end] for end in (0, 1))
    below, above = np.sqrt((parts * np.where(weights > 0, [least, most], [most, least]) ** 2).sum(axis=2))
    weight = pick(weight, 0).max(axis=1)
    if name == "games_howell":  # on Welch's df, the range of three or more small levels covers too little
        weight = np.maximum(weight, (10 - sizes.min(axis=1)) / 60 * (levels.n > 2)[contrasts.group])
    return widened(bounds, name, estimate - below, estimate + above, weight)


def _family(data: Levels, compare: Any, control: Any) -> tuple[Levels, Contrasts]:
    contrasts = _contrasts.build(data.layout, compare, control)
    if compare != "rest":
        return data, contrasts
    entries = np.where(contrasts.entries < 0, -1, 2 * contrasts.entries + [0, 1])
    return data.with_rests(), replace(contrasts, entries=entries)


def _sharing(joint: bool, adjust: str | None) -> str | None:
    """How a group's contrasts share its error rate, if they do. `adjust` covers every row of the result."""
    return "bonferroni" if joint else adjust


def _by_t(sharing: str | None) -> Constant:
    return divided(sharing) if sharing else each_alone


def _textbook(
    constant: Constant | None,
    pooled: bool,
    data: Levels,
    level: Level,
    *,
    compare: Any,
    control: Any,
    joint: bool,
    adjust: str | None,
) -> Bounds:
    data, contrasts = _family(data, compare, control)
    return _intervals(data, level, contrasts, constant or _by_t(_sharing(joint, adjust)), pooled=pooled)


def _auto(
    data: Levels, level: Level, *, compare: Any, control: Any, joint: bool, adjust: str | None
) -> Bounds:
    """The studentized range pays for both sides of every pair, so it serves only where they are asked for."""
    name, constant = "bonferroni" if joint else "welch", _by_t(_sharing(joint, adjust))
    if joint and compare == "means":
        name, constant = "sidak", divided("sidak")
    elif joint and compare == "pairs" and level.side == "two-sided":
        name, constant = "games_howell", studentized_range
    data, contrasts = _family(data, compare, control)
    return _intervals(data, level, contrasts, constant, pooled=False, name=name)


def _gathered(data: LevelUnits, contrasts: Contrasts, compare: Any) -> tuple[Units, Floats]:
    """The units of each contrast, and its number of observations."""
    if compare == "rest":
        units = against_rest(data, contrasts.entries[:, 0], contrasts.group)
        return units, units.n
    # A contrast of fewer levels than the widest repeats its first, with a coefficient of 0.
    padding = contrasts.weights == 0
    units = data.of_contrasts(np.where(padding, contrasts.entries[:, :1], contrasts.entries))
    return units, np.where(padding, 0, data.sizes[contrasts.entries]).sum(axis=1)


def _of_units(
    auto: bool, data: LevelUnits, level: Level, *, compare: Any, control: Any, joint: bool, adjust: str | None
) -> Bounds:
    """t intervals with the design's errors, which allow for units that hold several levels."""
    contrasts, sharing = _contrasts.build(data.layout, compare, control), _sharing(joint, adjust)
    units, n = _gathered(data, contrasts, compare)
    scores, coefficients = units.scores, list(contrasts.weights.T)
    sound = ~scores.few & (units.faults == 0)
    kept = Rows(contrasts.offsets, {"df": scores.df(coefficients)}).where(sound)
    points, error = np.full(len(sound), np.nan), scores.error(coefficients)
    points[sound] = _by_t(sharing)(Families(kept, kept, False), level)
    estimate = contrasts.of(units.estimates.T)
    bounds = Bounds(
        estimate,
        estimate - points * error,
        estimate + points * error,
        missing={Note.TOO_FEW: scores.few},
        flagged={Note.CONSTANT: error == 0},
        contrasts=ContrastRows(contrasts.offsets, contrasts.labels, contrasts.codes, n, units.faults),
    )
    if not auto:
        return bounds
    reach = np.full((2, len(sound)), np.nan)
    for count, rows in same_value(kept.sizes[contrasts.group] * bool(sharing)):
        each = level.shared(sharing or "bonferroni", max(count, 1))
        reach[:, rows] = np.array(contrast_reach(units, scores, coefficients, each))[:, rows]
    name = "bonferroni" if joint else "welch"
    return widened(bounds, name, estimate - reach[0] * error, estimate + reach[1] * error)


def _valid_methods(compare: Any) -> list[str]:
    if compare == "rest":  # the rest is one sample, and no fixed function of the levels' means
        return ["bonferroni"]
    general = ["spjotvoll", "spjotvoll_approx", "scheffe", "bonferroni"]
    differences, independent = compare in ("pairs", "control", "previous"), compare == "means"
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
    compare, method, control = options["compare"], options["method"], options["control"]
    if compare == "interaction" and "crossed" not in options:
        raise ArgumentError("compare='interaction' needs a list of two factors, such as ['arm', 'country'].")
    if compare != "interaction" and "crossed" in options:
        raise ArgumentError("A list of two factors needs compare='interaction'. Else give one of them as by.")
    if compare == "control" and control is None:
        raise ArgumentError("compare='control' needs control, the level to compare the others with.")
    if compare == "pairs" and control is not None:
        compare = "control"
    if compare not in ("control", "interaction") and control is not None:
        raise ArgumentError("control only applies with compare='control' or 'interaction'.")
    if method == "welch" and options["joint"]:
        raise ArgumentError("method='welch' bounds each contrast on its own, so it needs joint=False.")
    if method not in (AUTO, "welch") and not options["joint"]:
        raise ArgumentError(f"method={method!r} is joint. With joint=False, use 'welch' or leave method out.")
    if method not in (AUTO, "welch", *(valid := _valid_methods(compare))):
        family = "these linear functions" if isinstance(compare, Mapping) else f"compare={compare!r}"
        raise ArgumentError(
            f"method={method!r} does not cover {family}. These do: {', '.join(map(repr, valid))}."
        )
    return {"compare": compare}


def _by_level(summary: Cells, given: Collection[str]) -> Cells:
    return replace(summary, keys=level_keys(["factor", *given]))


_ROWS = [
    Method(AUTO, _auto, partial(_by_level, LEVEL_SHAPES)),
    *named(
        {
            "spjotvoll": partial(_textbook, spjotvoll, False),
            "spjotvoll_approx": partial(_textbook, spjotvoll_approx, False),
            "scheffe": partial(_textbook, scheffe, True),
            "tukey": partial(_textbook, studentized_range, True),
            "games_howell": partial(_textbook, studentized_range, False),
            "dunnett": partial(_textbook, dunnett, True),
            "bonferroni": partial(_textbook, divided("bonferroni"), False),
            "sidak": partial(_textbook, divided("sidak"), False),
            "welch": partial(_textbook, None, False),
        },
        partial(_by_level, LEVELS),
    ),
]
_UNITS = needing(
    DESIGNS,
    *named(
        {name: partial(_of_units, name == AUTO) for name in (AUTO, "bonferroni", "welch")},
        partial(LevelUnits.summary, Metric()),
    ),
)
SIMULTANEOUS = Procedure(
    [*_ROWS, *_UNITS, *at_every_look(_ROWS[0], _UNITS[0])], _settle, contrasts=True, listed="factor"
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
    joint: bool = True,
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
