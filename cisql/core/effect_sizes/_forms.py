"""Effect sizes and noncentralities, from summaries or from a test statistic."""

import numpy as np
from numpy.typing import ArrayLike

from cisql.core._notes import Note, first_note
from cisql.core.call._from_stats import from_stats
from cisql.core.call._options import Adjust, Side
from cisql.core.effect_sizes._effect_sizes import (
    ANOVA_EFFECT,
    CHI2_EFFECT,
    COHENS_D,
    EFFECT_SIZE,
    T_NONCENTRALITY,
)
from cisql.core.one_sample._mean import given_sample
from cisql.core.one_way._one_way import OneWay, given_levels
from cisql.core.summaries._moments import Data, Moments, Sums, TwoSamples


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


@from_stats(T_NONCENTRALITY)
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
