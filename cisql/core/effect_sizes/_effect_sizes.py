"""Effect sizes: the noncentrality of a test statistic, and its standardised forms."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from cisql.core._errors import ArgumentError, choose
from cisql.core._notes import Note, first_note
from cisql.core._types import Floats, Mask
from cisql.core.call._from_stats import from_stats
from cisql.core.call._options import Adjust, Side
from cisql.core.call._procedure import Method, Options, Procedure
from cisql.core.call._result import POSITIVE, REAL_LINE, UNIT, Bounds, Level
from cisql.core.comparisons._two_samples import TWO_MOMENTS, pooled_std
from cisql.core.effect_sizes._noncentrality import bargmann, exact_chi2, exact_f, hofer
from cisql.core.numerics._noncentral import t_noncentrality
from cisql.core.one_sample._mean import given_sample
from cisql.core.one_way._one_way import OneWay, given_levels
from cisql.core.summaries._levels import Levels
from cisql.core.summaries._moments import Data, Moments, Sums, TwoSamples
from cisql.core.summaries._summaries import LEVELS, MOMENTS, Totals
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


def _signed(t: Floats, df: Floats, level: Level, few: Mask, constant: Mask) -> Bounds:
    return Bounds(
        t, *t_noncentrality(t, df, level.tail), missing={Note.TOO_FEW: few, Note.CONSTANT: constant}
    )


def _of_f(limits: Limits, table: OneWay, estimate: Floats, level: Level) -> Bounds:
    few = table.few | np.isnan(table.within) | ((limits is bargmann) & (table.df_within <= 4))
    return Bounds(
        estimate,
        *limits(table.f, table.df_between, table.df_within, level),
        POSITIVE,
        missing={Note.TOO_FEW: few, Note.CONSTANT: table.within == 0},
    )


def _one_sample(limits: Limits) -> Method:
    def kernel(data: Moments, level: Level, *, mu: float, parameter: str) -> Bounds:
        t = np.where(
            (data.var > 0) & (data.faults == 0), (data.mean - mu) / data.std * np.sqrt(data.n), np.nan
        )
        if parameter == "d":
            bounds = _signed(t, data.n - 1, level, data.few, data.var == 0)
            return bounds.mapped(lambda nc: nc / np.sqrt(data.n), REAL_LINE)
        bounds = _of_f(limits, OneWay.given(t**2 * data.var, data.var, 1, data.n - 1, 1), t**2, level)
        return bounds.mapped(lambda nc: nc / data.n, POSITIVE) if parameter == "d2" else bounds

    return Method(kernel, MOMENTS)


def _of_t(limits: Limits) -> Method:
    def kernel(data: Moments, level: Level, *, squared: bool) -> Bounds:
        t, df = np.where(data.faults, np.nan, data.mean), data.n - 1
        if squared:
            return _of_f(limits, OneWay.given(t**2, 1, 1, df, 1), t**2, level)
        return _signed(t, df, level, data.few, data.var == 0)

    return Method(kernel, MOMENTS)


def _cohens_d(data: TwoSamples[Moments], level: Level) -> Bounds:
    std, unit = pooled_std(data), np.sqrt(1 / data.a.n + 1 / data.b.n)
    t = np.where((std > 0) & (data.faults == 0), (data.a.mean - data.b.mean) / (std * unit), np.nan)
    return _signed(t, data.n - 2, level, np.isnan(std), std == 0).mapped(lambda nc: nc * unit, REAL_LINE)


def _anova(limits: Limits) -> Method:
    def kernel(data: Levels | OneWay, level: Level, *, parameter: str) -> Bounds:
        table = OneWay.of(data)
        # This estimate of the noncentrality makes eta2 the familiar share of the total sum of squares.
        bounds = _of_f(limits, table, table.n * table.f * table.df_between / table.df_within, level)
        if parameter == "eta2":
            return bounds.mapped(lambda nc: nc / (nc + table.n), UNIT)
        return bounds.mapped(lambda nc: nc / table.n, POSITIVE) if parameter == "f2" else bounds

    return Method(kernel, LEVELS)


def _goodness_of_fit(limits: Limits) -> Method:
    def kernel(data: Sums, level: Level, *, ddof: int | None, parameter: str) -> Bounds:
        observed, expected, distance = data.totals
        # The statistic once the expected counts are scaled to the observed total, so shares will do too.
        chi2 = np.maximum((expected * distance - (observed - expected) ** 2) / observed, 0)
        df = data.n - 1 - (ddof or 0)
        few = (df < 1) | (observed < 0.5)
        chi2[few | (data.faults != 0)] = np.nan
        bounds = Bounds(
            chi2, *limits(chi2, df, level), POSITIVE, missing={Note.TOO_FEW: few}, n=np.round(observed)
        )
        return bounds.mapped(lambda nc: nc / observed, POSITIVE) if parameter == "w2" else bounds

    return Method(kernel, _CELLS)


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
    {"exact": _one_sample(exact_f), "bargmann": _one_sample(bargmann)},
    _parameters("d", "d2", "noncentrality"),
)
COHENS_D = Procedure({"exact": Method(_cohens_d, TWO_MOMENTS)})
ANOVA_EFFECT = Procedure(
    {"exact": _anova(exact_f), "bargmann": _anova(bargmann)}, _parameters("eta2", "f2", "noncentrality")
)
CHI2_EFFECT = Procedure(
    {"exact": _goodness_of_fit(exact_chi2), "hofer": _goodness_of_fit(hofer)},
    _parameters("w2", "noncentrality"),
)
_T_NONCENTRALITY = Procedure({"exact": _of_t(exact_f), "bargmann": _of_t(bargmann)}, _settle_t)


@from_stats(EFFECT_SIZE)
def effect_size_from_stats(
    n: ArrayLike,
    mean: ArrayLike,
    std: ArrayLike,
    *,
    mu: float = 0.0,
    parameter: str = "d",
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "exact",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound a one-sample effect size, given the sample's size, mean and standard deviation.

    >>> from cisql.core import effect_size_from_stats
    >>> found = effect_size_from_stats(n=25, mean=500.4, std=2.1, mu=498)
    >>> print(found.lower.round(2), found.upper.round(2))
    0.63 1.64
    """
    return given_sample(method, n, mean, std)


@from_stats(_T_NONCENTRALITY)
def t_noncentrality_from_stats(
    t: ArrayLike,
    df: ArrayLike,
    *,
    squared: bool = False,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "exact",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound the noncentrality of any t statistic, or with `squared` that of its square.

    The result's n is df + 1.

    >>> from cisql.core import t_noncentrality_from_stats
    >>> found = t_noncentrality_from_stats(t=3.1, df=24)
    >>> print(found.lower.round(2), found.upper.round(2))
    0.93 5.22
    """
    t, df = np.asarray(t), np.asarray(df)
    cases = {
        Note.INFINITE: np.isinf(t + df),
        Note.OUT_OF_RANGE: df < 0,
        Note.TOO_FEW: np.isnan(t + df) | (df < 1),
    }
    return Moments(df + 1, t, np.ones(len(t)), first_note(cases, len(t)))


@from_stats(COHENS_D)
def cohens_d_from_stats(
    n_a: ArrayLike,
    mean_a: ArrayLike,
    std_a: ArrayLike,
    n_b: ArrayLike,
    mean_b: ArrayLike,
    std_b: ArrayLike,
    *,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "exact",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound Cohen's d, given each sample's size, mean and standard deviation.

    >>> from cisql.core import cohens_d_from_stats
    >>> found = cohens_d_from_stats(40, 503.3, 1.1, 35, 500.4, 1.4)
    >>> print(found.lower.round(2), found.upper.round(2))
    1.73 2.91
    """
    return TwoSamples(given_sample(method, n_a, mean_a, std_a), given_sample(method, n_b, mean_b, std_b))


@from_stats(ANOVA_EFFECT)
def anova_effect_from_stats(
    f: ArrayLike,
    df1: ArrayLike,
    df2: ArrayLike,
    *,
    parameter: str = "eta2",
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "exact",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound the noncentrality of any F statistic, or an effect size, for which N is df1 + df2 + 1.

    >>> from cisql.core import anova_effect_from_stats
    >>> found = anova_effect_from_stats(f=6.2, df1=2, df2=57)
    >>> print(found.lower.round(2), found.upper.round(2))
    0.02 0.33
    """
    return OneWay.given(f, 1, df1, df2, 1)


@from_stats(ANOVA_EFFECT)
def anova_effect_from_levels(
    level: ArrayLike,
    n: ArrayLike,
    mean: ArrayLike,
    std: ArrayLike,
    *,
    parameter: str = "eta2",
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "exact",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound a factor's effect size, given the size, mean and standard deviation of each level.

    >>> from cisql.core import anova_effect_from_levels
    >>> found = anova_effect_from_levels(["A", "B", "C"], n=4, mean=[500.5, 503.8, 499.5], std=1.2)
    >>> print(found.lower.round(2), found.upper.round(2))
    0.24 0.85
    """
    return given_levels(level, n, mean, std)


@from_stats(CHI2_EFFECT)
def chi2_effect_from_stats(
    chi2: ArrayLike,
    df: ArrayLike,
    n: ArrayLike,
    *,
    parameter: str = "w2",
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "exact",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound the noncentrality of any chi-square statistic, or w2, given its df and the total count n.

    >>> from cisql.core import chi2_effect_from_stats
    >>> found = chi2_effect_from_stats(chi2=122.4, df=2, n=1000)
    >>> print(found.lower.round(3), found.upper.round(3))
    0.082 0.169
    """
    chi2, df, n = np.asarray(chi2), np.asarray(df), np.asarray(n)
    return Sums.given(df + 1, n, n, chi2, valid=(chi2 >= 0) & (n >= 0))
