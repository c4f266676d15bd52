"""Variance components and the intraclass correlation, from mean squares or from each level's summary."""

from numpy.typing import ArrayLike

from cisql.core.call._from_stats import from_stats
from cisql.core.call._options import Adjust, Side
from cisql.core.one_way._components import GIVEN_COMPONENT, ICC
from cisql.core.one_way._one_way import OneWay, given_levels
from cisql.core.summaries._moments import Data


@from_stats(GIVEN_COMPONENT)
def variance_component_from_stats(
    ms_between: ArrayLike,
    ms_within: ArrayLike,
    df_between: ArrayLike,
    df_within: ArrayLike,
    r: ArrayLike,
    *,
    parameter: str = "between",
    clip: bool = True,
    seed: int = 0,
    kurtosis_between: float | None = None,
    kurtosis_within: float | None = None,
    skewness_within: float | None = None,
    z1: float | None = None,
    sum_z2: float | None = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str | None = None,
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound a variance component, given two mean squares, their degrees of freedom and r.

    ms_between must estimate what ms_within does, plus r times the component. So any two adjacent rows of a
    balanced nested design will do.

    >>> from cisql.core import variance_component_from_stats
    >>> found = variance_component_from_stats(4200, 214, df_between=3, df_within=72, r=25)
    >>> print(found.lower.round(1), found.upper.round(1))
    45.1 2326.7
    """
    return OneWay.given(ms_between, ms_within, df_between, df_within, r)


@from_stats(GIVEN_COMPONENT)
def variance_component_from_levels(
    level: ArrayLike,
    n: ArrayLike,
    mean: ArrayLike,
    std: ArrayLike,
    *,
    parameter: str = "between",
    clip: bool = True,
    seed: int = 0,
    kurtosis_between: float | None = None,
    kurtosis_within: float | None = None,
    skewness_within: float | None = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str | None = None,
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound a variance component, given the size, mean and standard deviation of each level.

    >>> from cisql.core import variance_component_from_levels
    >>> found = variance_component_from_levels(["a", "b", "c"], n=4, mean=[97.1, 98.2, 96.6], std=0.25)
    >>> print(found.lower.round(2), found.upper.round(2))
    0.17 26.45
    """
    return given_levels(level, n, mean, std)


@from_stats(ICC)
def icc_from_stats(
    ms_between: ArrayLike,
    ms_within: ArrayLike,
    df_between: ArrayLike,
    df_within: ArrayLike,
    r: ArrayLike,
    *,
    clip: bool = True,
    kurtosis_between: float | None = None,
    kurtosis_within: float | None = None,
    skewness_within: float | None = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "exact",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound an intraclass correlation, given two mean squares, their degrees of freedom and r.

    >>> from cisql.core import icc_from_stats
    >>> found = icc_from_stats(4200, 214, df_between=3, df_within=72, r=25)
    >>> print(found.lower.round(2), found.upper.round(2))
    0.17 0.92
    """
    return OneWay.given(ms_between, ms_within, df_between, df_within, r)


@from_stats(ICC)
def icc_from_levels(
    level: ArrayLike,
    n: ArrayLike,
    mean: ArrayLike,
    std: ArrayLike,
    *,
    clip: bool = True,
    kurtosis_between: float | None = None,
    kurtosis_within: float | None = None,
    skewness_within: float | None = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "exact",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound an intraclass correlation, given the size, mean and standard deviation of each level.

    >>> from cisql.core import icc_from_levels
    >>> found = icc_from_levels(["a", "b", "c"], n=4, mean=[97.1, 98.2, 96.6], std=0.25)
    >>> print(found.lower.round(2), found.upper.round(2))
    0.62 1.0
    """
    return given_levels(level, n, mean, std)
