"""Effect sizes: the noncentrality of a test statistic, and its standardised forms."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cisql.core._errors import ArgumentError, choose
from cisql.core._notes import Note
from cisql.core._types import Floats, Mask
from cisql.core.call._methods import AUTO, SEQUENTIAL, Method, named, needing
from cisql.core.call._procedure import Options, Procedure
from cisql.core.call._result import POSITIVE, REAL_LINE, UNIT, Bounds, Level
from cisql.core.comparisons._two_samples import TWO_MOMENTS, pooled_std
from cisql.core.designs._smooth import Smooth, delta, delta_methods
from cisql.core.designs._unit_moments import UnitMoments
from cisql.core.effect_sizes._departures import (
    anova_limits,
    misfit_limits,
    standardised_limits,
    unequal_variances,
)
from cisql.core.effect_sizes._noncentrality import bargmann, exact_chi2, exact_f, hofer
from cisql.core.limits._gate import gate, widened
from cisql.core.limits._scales import STANDARDIZED, STANDARDIZED_DIFFERENCE
from cisql.core.numerics._noncentral import t_noncentrality
from cisql.core.one_way._inside import with_estimate_inside
from cisql.core.one_way._one_way import OneWay
from cisql.core.summaries._joint import Joint
from cisql.core.summaries._levels import Levels
from cisql.core.summaries._moments import Data, Moments, Sums, TwoSamples
from cisql.core.summaries._summaries import LEVEL_SHAPES, LEVELS, MOMENTS, SHAPE, Totals
from cisql.core.summaries._terms import X, apply, column, guarded

Limits = Callable[..., tuple[Floats, Floats]]

_EXPECTED = column("expected")
_CELLS = Totals(
    "cells",
    "sums",
    (
        guarded(apply("<=", 0, X), X, X),
        _EXPECTED,
        guarded(
            apply("<", 0, _EXPECTED),
            apply("/", apply("*", apply("-", X, _EXPECTED), apply("-", X, _EXPECTED)), _EXPECTED),
            _EXPECTED,
        ),
    ),
    ("x", "expected"),
)
_RATIO = apply("/", X, _EXPECTED)
_SCORED = apply("*", X, apply("*", _RATIO, _RATIO))
_SCORED_CELLS = replace(
    _CELLS,
    name="scored_cells",
    terms=(
        *_CELLS.terms,
        *(
            guarded(apply("<", 0, _EXPECTED), each, _EXPECTED)
            for each in (_RATIO, _SCORED, apply("*", _SCORED, _RATIO))
        ),
    ),
)


def _signed(t: Floats, df: Floats, level: Level, few: Mask, constant: Mask) -> Bounds:
    return Bounds(
        t, *t_noncentrality(t, df, level.tail), missing={Note.TOO_FEW: few, Note.CONSTANT: constant}
    )


def _of_f(limits: Limits, table: OneWay, estimate: Floats, level: Level) -> Bounds:
    few = table.few | np.isnan(table.within) | ((limits is bargmann) & (table.df_within <= 4))
    figures = table.f, table.df_between, table.df_within
    missing = {Note.TOO_FEW: few, Note.CONSTANT: table.within == 0}
    bounds = Bounds(estimate, *limits(*figures, level), POSITIVE, missing)
    return with_estimate_inside(bounds, level, lambda half: limits(*figures, half)[0])


def _t(data: Moments, mu: float) -> Floats:
    return np.where(
        (data.var > 0) & (data.faults == 0), (data.mean - mu) / data.std * np.sqrt(data.n), np.nan
    )


def _one_sample(limits: Limits, data: Moments, level: Level, *, mu: float, parameter: str) -> Bounds:
    t = _t(data, mu)
    if parameter == "d":
        bounds = _signed(t, data.n - 1, level, data.few, data.var == 0)
        return bounds.mapped(lambda nc: nc / np.sqrt(data.n), REAL_LINE)
    bounds = _of_f(limits, OneWay.given(t**2 * data.var, data.var, 1, data.n - 1, 1), t**2, level)
    return bounds.mapped(lambda nc: nc / data.n, POSITIVE) if parameter == "d2" else bounds


def _as_parameter(d: Bounds, n: Floats, parameter: str) -> Bounds:
    if parameter == "d":
        return d
    unit = 1.0 if parameter == "d2" else n
    lower, upper = unit * np.clip(0, d.lower, d.upper) ** 2, unit * np.maximum(-d.lower, d.upper) ** 2
    return replace(d, estimate=unit * d.estimate**2, lower=lower, upper=upper, limits=POSITIVE)


def _auto_sample(data: Moments, level: Level, *, mu: float, parameter: str) -> Bounds:
    d = _t(data, mu) / np.sqrt(data.n)
    wide = _as_parameter(Bounds(d, *standardised_limits(d, [data], level)), data.n, parameter)
    textbook = _one_sample(exact_f, data, level, mu=mu, parameter=parameter)
    return widened(textbook, "exact", wide.lower, wide.upper, gate(data))


def _delta_sample(method: str, data: Data, level: Level, *, mu: float, parameter: str) -> Bounds:
    # Either end of d may be the one that bounds its square.
    level = level if parameter == "d" else replace(level, side="two-sided")
    d = delta(method, lambda m: (m.mean() - mu) / m.std(), STANDARDIZED, data, level)
    return _as_parameter(d, data.n, parameter)


def _of_t(limits: Limits, data: Moments, level: Level, *, squared: bool) -> Bounds:
    t, df = np.where(data.faults, np.nan, data.mean), data.n - 1
    if squared:
        return _of_f(limits, OneWay.given(t**2, 1, 1, df, 1), t**2, level)
    return _signed(t, df, level, data.few, data.var == 0)


def _standardized_difference(a: Joint, b: Joint) -> Any:
    first, second = (each.size * (1 - 1 / each.n) for each in (a, b))  # without weights, n - 1
    pooled = (first * a.var() + second * b.var()) / (first + second)
    return (a.mean() - b.mean()) / np.sqrt(pooled)


def _cohens_d(data: TwoSamples[Moments], level: Level) -> Bounds:
    std, unit = pooled_std(data), np.sqrt(1 / data.a.n + 1 / data.b.n)
    t = np.where((std > 0) & (data.faults == 0), (data.a.mean - data.b.mean) / (std * unit), np.nan)
    return _signed(t, data.n - 2, level, np.isnan(std), std == 0).mapped(lambda nc: nc * unit, REAL_LINE)


def _auto_cohens_d(data: TwoSamples[Moments], level: Level) -> Bounds:
    textbook, weight = (
        _cohens_d(data, level),
        np.fmax(gate(data.a, data.b), unequal_variances(data.a, data.b)),
    )
    return widened(
        textbook, "exact", *standardised_limits(textbook.estimate, [data.a, data.b], level), weight
    )


def _anova(name: str, limits: Limits) -> Method:
    auto = name == AUTO

    def kernel(data: Levels | OneWay, level: Level, *, parameter: str) -> Bounds:
        table = OneWay.of(data)
        # This estimate of the noncentrality makes eta2 the familiar share of the total sum of squares.
        bounds = _of_f(limits, table, table.n * table.f * table.df_between / table.df_within, level)
        if auto:
            bounds = widened(bounds, "exact", *anova_limits(table, level))
        if parameter == "eta2":
            return bounds.mapped(lambda nc: nc / (nc + table.n), UNIT)
        return bounds.mapped(lambda nc: nc / table.n, POSITIVE) if parameter == "f2" else bounds

    return Method(name, kernel, LEVEL_SHAPES if auto else LEVELS)


def _goodness_of_fit(name: str, limits: Limits) -> Method:
    auto = name == AUTO

    def kernel(data: Sums, level: Level, *, ddof: int | None, parameter: str) -> Bounds:
        observed, expected, distance, *scores = data.totals
        # The statistic once the expected counts are scaled to the observed total, so shares will do too.
        chi2 = np.maximum((expected * distance - (observed - expected) ** 2) / observed, 0)
        df = data.n - 1 - (ddof or 0)
        few = (df < 1) | (observed < 0.5)
        chi2[few | (data.faults != 0)] = np.nan
        bounds = Bounds(
            chi2, *limits(chi2, df, level), POSITIVE, missing={Note.TOO_FEW: few}, n=np.round(observed)
        )
        bounds = with_estimate_inside(bounds, level, lambda half: limits(chi2, df, half)[0])
        if auto:
            unit = expected / observed
            powers = scores[0] * unit, scores[1] * unit**2 / observed, scores[2] * unit**3 / observed
            bounds = widened(
                bounds, "exact", *misfit_limits(chi2, df, observed, data.n, powers, level), "dispersion"
            )
        return bounds.mapped(lambda nc: nc / observed, POSITIVE) if parameter == "w2" else bounds

    return Method(name, kernel, _SCORED_CELLS if auto else _CELLS)


def _parameters(*allowed: str) -> Callable[[Options], Options]:
    def settle(options: Options) -> Options:
        if choose("parameter", options["parameter"], allowed) == "d" and options["method"] == "bargmann":
            raise ArgumentError(
                "method='bargmann' has no sign, so it needs parameter='d2' or 'noncentrality'."
            )
        return {}

    return settle


def _settle_t(options: Options) -> Options:
    if options["method"] == "bargmann" and not options["squared"]:
        raise ArgumentError("method='bargmann' has no sign, so it needs squared=True.")
    return {}


EFFECT_SIZE = Procedure(
    [
        Method(AUTO, _auto_sample, SHAPE),
        Method("exact", partial(_one_sample, exact_f), MOMENTS),
        Method("bargmann", partial(_one_sample, bargmann), MOMENTS),
        *needing(SEQUENTIAL, Method(AUTO, partial(_delta_sample, AUTO), SHAPE)),
        *delta_methods(lambda name: partial(_delta_sample, name), partial(UnitMoments.summary, MOMENTS)),
    ],
    _parameters("d", "d2", "noncentrality"),
)
COHENS_D = Procedure(
    [
        *Smooth(_standardized_difference, TWO_MOMENTS, STANDARDIZED_DIFFERENCE).beside(
            Method(AUTO, _auto_cohens_d, SHAPE.by_level())
        ),
        Method("exact", _cohens_d, TWO_MOMENTS),
    ]
)
ANOVA_EFFECT = Procedure(
    [_anova(AUTO, exact_f), _anova("exact", exact_f), _anova("bargmann", bargmann)],
    _parameters("eta2", "f2", "noncentrality"),
)
CHI2_EFFECT = Procedure(
    [
        _goodness_of_fit(AUTO, exact_chi2),
        _goodness_of_fit("exact", exact_chi2),
        _goodness_of_fit("hofer", hofer),
    ],
    _parameters("w2", "noncentrality"),
)
T_NONCENTRALITY = Procedure(
    named({"exact": partial(_of_t, exact_f), "bargmann": partial(_of_t, bargmann)}, MOMENTS), _settle_t
)
