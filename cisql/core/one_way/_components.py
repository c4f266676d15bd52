"""Variance components of the one-way random model, and their ratios."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from cisql.core._errors import ArgumentError, choose
from cisql.core._notes import Note
from cisql.core._types import Floats, Mask
from cisql.core.call._methods import AUTO, Method, needing
from cisql.core.call._procedure import Options, Procedure
from cisql.core.call._result import POSITIVE, REAL_LINE, UNIT, Bounds, Level
from cisql.core.limits._gate import widened
from cisql.core.one_way import _component_limits as limits
from cisql.core.one_way import _kurtosis
from cisql.core.one_way._healy import deviates, healy
from cisql.core.one_way._inside import with_estimate_inside
from cisql.core.one_way._nested import NESTED, textbook_method
from cisql.core.one_way._one_way import OneWay
from cisql.core.summaries._levels import Levels
from cisql.core.summaries._moments import difference
from cisql.core.summaries._summaries import LEVEL_SHAPES, LEVELS

Layout = Levels | OneWay

_RATIOS = ("ratio", "icc", "within_share")
_ROBUST = ["singhal", "kurtosis_adjusted"]
_METHODS = {
    "between": [
        "mls",
        "tukey_williams",
        "healy",
        "healy_mean",
        "normal",
        "satterthwaite",
        "plug_in",
        *_ROBUST,
    ],
    "nested": ["mls"],
    "within": ["exact"],
    "total": ["mls"],
    **{name: ["exact", *_ROBUST] for name in _RATIOS},
}
_FORMULAS = {"between": limits.mls_between, "total": limits.mls_total, "within": limits.within}
_CUMULANTS = ("kurtosis_between", "kurtosis_within", "skewness_within")


def _estimate(table: OneWay, parameter: str) -> Floats:
    """The analysis-of-variance estimate; for the three ratios, that of between / within."""
    between = difference(table.between, table.within) / table.r
    if parameter in _RATIOS:
        return np.asarray((table.f - 1) / table.r)
    return np.asarray({"between": between, "within": table.within}.get(parameter, between + table.within))


def _noted(table: OneWay, bounds: Bounds, parameter: str, few: Mask | bool, needs_balance: bool) -> Bounds:
    flat = table.within == 0
    missing = {
        Note.TOO_FEW: (table.df_within < 1) if parameter == "within" else table.few,
        Note.UNBALANCED: table.unbalanced & needs_balance,
        Note.CONSTANT: flat & ((parameter in _RATIOS) | np.isnan(bounds.lower)),
    }
    missing[Note.TOO_FEW] = missing[Note.TOO_FEW] | (few & ~missing[Note.UNBALANCED])
    return replace(
        bounds, missing={**missing, **bounds.missing}, flagged={**bounds.flagged, Note.CONSTANT: flat}
    )


def _finished(
    table: OneWay,
    pair: limits.Pair,
    parameter: str,
    clip: bool,
    *,
    needs_balance: bool,
    few: Mask | bool = False,
) -> Bounds:
    """Clip the limits, and carry those of the ratio over to the ICC or the within share."""
    bounds = Bounds(
        _estimate(table, parameter), *pair, POSITIVE if parameter in ("within", "total") else REAL_LINE
    )
    if clip:
        bounds = bounds.mapped(lambda value: np.maximum(value, 0), POSITIVE)
    if parameter == "icc":
        bounds = bounds.mapped(lambda ratio: 1 - 1 / (1 + ratio), UNIT if clip else (-np.inf, 1.0))
    elif parameter == "within_share":
        bounds = replace(bounds, lower=bounds.upper, upper=bounds.lower)
        bounds = bounds.mapped(lambda ratio: 1 / (1 + ratio), UNIT if clip else POSITIVE)
    return _noted(table, bounds, parameter, few, needs_balance)


def textbook(data: Layout, level: Level, *, parameter: str, clip: bool) -> Bounds:
    """Exact limits where there are any, and else modified large-sample ones."""
    table = OneWay.of(data)
    formula = _FORMULAS.get(parameter, limits.ratio_limits)
    bounds = _finished(table, formula(table, level), parameter, clip, needs_balance=False)
    if parameter == "within" or not table.unbalanced.any():
        return bounds
    # The analysis of variance can listen to a few large levels alone, which Wald's pivot does not.
    return with_estimate_inside(
        bounds,
        level,
        lambda half: _finished(table, formula(table, half), parameter, clip, needs_balance=False).lower,
        table.unbalanced,
    )


def _auto(data: Levels, level: Level, *, parameter: str, clip: bool) -> Bounds:
    table = OneWay.of(data)
    plain, wide = (
        textbook(each, level, parameter=parameter, clip=clip) for each in (table, table.with_tails(level))
    )
    return widened(plain, _METHODS[parameter][0], wide.lower, wide.upper)


def _balanced(
    formula: Callable[[OneWay, Level], limits.Pair], data: Layout, level: Level, *, parameter: str, clip: bool
) -> Bounds:
    table = OneWay.of(data)
    return _finished(table, formula(table, level), parameter, clip, needs_balance=True)


def _healy(
    data: Layout,
    level: Level,
    *,
    parameter: str,
    clip: bool,
    seed: int,
    z1: float | None,
    sum_z2: float | None,
) -> Bounds:
    table = OneWay.of(data)
    draws = deviates(table, seed) if z1 is None or sum_z2 is None else (z1, sum_z2)
    bounds = healy(table, level, *draws)
    if clip:
        bounds = replace(bounds, estimate=np.maximum(bounds.estimate, 0))
    return _noted(table, bounds, parameter, False, True)


def _singhal(table: OneWay, df: Floats, level: Level, parameter: str, clip: bool, few: Mask) -> Bounds:
    """The recipe behind Singhal's Table 2: normal-theory limits, with his df in the numerator."""
    fitted = replace(table, df_between=df, unbalanced=np.zeros(len(df), bool))
    lower, upper = limits.plug_in(fitted, level)
    unit = table.within if parameter in _RATIOS else 1.0
    return _finished(table, (lower / unit, upper / unit), parameter, clip, needs_balance=True, few=few)


def _singhal_given(
    data: Layout,
    level: Level,
    *,
    parameter: str,
    clip: bool,
    kurtosis_between: float | None,
    kurtosis_within: float | None,
    skewness_within: float | None,
) -> Bounds:
    table = OneWay.of(data)
    df = _kurtosis.singhal_given(table, kurtosis_between or 0, kurtosis_within or 0, skewness_within or 0)
    return _singhal(table, df, level, parameter, clip, table.df_within <= 4)


def _singhal_estimated(data: Levels, level: Level, *, parameter: str, clip: bool) -> Bounds:
    table = OneWay.of(data)
    few = (table.df_within <= 4) | (table.df_between < 3)
    return _singhal(table, _kurtosis.singhal_estimated(table), level, parameter, clip, few)


def _kurtosis_adjusted(data: Levels, level: Level, *, parameter: str, clip: bool) -> Bounds:
    table = OneWay.of(data)
    between, within = _kurtosis.adjusted_df(table)
    fitted = replace(table, df_between=between, df_within=within, levels=None)
    if parameter == "between":
        pair = limits.mls_between(fitted, level)
    else:
        lower, upper = limits.plug_in(fitted, level)
        pair = lower / table.within, upper / table.within
    return _finished(table, pair, parameter, clip, needs_balance=True, few=table.df_between < 3)


def _parameter(options: Options) -> str:
    return choose("parameter", options.get("parameter", "icc"), _METHODS)


def _check_method(options: Options) -> None:
    parameter, method, nested = _parameter(options), options["method"], "nested" in options
    if parameter == "nested" and not nested:
        raise ArgumentError("parameter='nested' needs nested, the column of the units within each level.")
    methods = [textbook_method(parameter)] if nested else _METHODS[parameter]
    if method not in (AUTO, *methods):
        known = ", ".join(map(repr, methods))
        raise ArgumentError(f"method={method!r} does not bound parameter={parameter!r}. These do: {known}.")
    if nested and parameter in _RATIOS and not options["clip"]:
        raise ArgumentError(f"With nested, parameter={parameter!r} is always clipped, so leave clip out.")


def _settle(options: Options) -> Options:
    _check_method(options)
    z1, sum_z2 = options.get("z1"), options.get("sum_z2")
    if (z1 is None) != (sum_z2 is None) or (z1 is not None and sum_z2 is not None and sum_z2 < z1**2):
        raise ArgumentError(
            f"z1 and sum_z2 go together, with sum_z2 at least z1**2, not {z1!r} and {sum_z2!r}."
        )
    return {"parameter": _parameter(options)}


_NAMED = [
    Method("mls", textbook, LEVELS),
    Method("exact", textbook, LEVELS),
    Method("tukey_williams", partial(_balanced, limits.tukey_williams), LEVELS),
    Method("healy", _healy, LEVELS),
    Method("healy_mean", partial(_balanced, limits.healy_mean), LEVELS),
    Method("normal", partial(_balanced, limits.normal), LEVELS),
    Method("satterthwaite", partial(_balanced, limits.satterthwaite), LEVELS),
    Method("plug_in", partial(_balanced, limits.plug_in), LEVELS),
    Method("singhal", _singhal_estimated, LEVEL_SHAPES),
    *needing(_CUMULANTS, Method("singhal", _singhal_given, LEVELS)),
    Method("kurtosis_adjusted", _kurtosis_adjusted, LEVEL_SHAPES),
]
_AUTO = Method(AUTO, _auto, LEVEL_SHAPES)
VARIANCE_COMPONENT = Procedure([_AUTO, *_NAMED, *NESTED], _settle, gap=True)
ICC = Procedure([_AUTO, *(each for each in _NAMED if each.name in _METHODS["icc"])], _settle, gap=True)
# Summaries have no shape, so their default is the textbook's method for the parameter.
GIVEN_COMPONENT = Procedure(
    _NAMED, _settle, gap=True, default=lambda options: _METHODS[_parameter(options)][0]
)
