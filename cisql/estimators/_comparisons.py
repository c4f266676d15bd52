"""Comparisons of two levels of a factor, and of two columns."""

from typing import Any

from cisql.core._options import Adjust, Side
from cisql.core._paired import CORRELATION, PAIRED_DIFF, PAIRED_RATIO, PAIRED_VARIANCE_RATIO
from cisql.core._two_proportions import PROPORTION_DIFF, PROPORTION_RATIO
from cisql.core._two_samples import MEAN_DIFF, MEAN_RATIO, STD_RATIO, VARIANCE_RATIO
from cisql.estimators._declare import Column, Columns, estimator


@estimator(MEAN_DIFF)
def mean_diff(
    data: Any,
    x: Columns,
    factor: Column,
    a: Any,
    b: Any,
    *,
    by: Columns = None,
    sigma: float | None = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "welch",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """Where the mean of level a less that of level b lies.

    "welch" allows unequal variances, and "pooled" assumes one. A known common `sigma` gives the z interval.
    """


@estimator(MEAN_RATIO)
def mean_ratio(
    data: Any,
    x: Columns,
    factor: Column,
    a: Any,
    b: Any,
    *,
    by: Columns = None,
    sigma: float | None = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "welch",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """Where the mean of level a over that of level b lies.

    "welch" and "pooled" use Fieller's theorem. If b's mean may be 0, the set is the whole line (`unbounded`),
    or all but the hole from gap_lower to gap_upper (`gap`). "exponential" is exact for exponential data.
    """


@estimator(VARIANCE_RATIO)
def variance_ratio(
    data: Any,
    x: Columns,
    factor: Column,
    a: Any,
    b: Any,
    *,
    by: Columns = None,
    mu_a: float | None = None,
    mu_b: float | None = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "f",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """Where the variance of level a over that of level b lies.

    It is exact for normal data, and unreliable for any other shape. `mu_a` and `mu_b` are known means.
    """


@estimator(STD_RATIO)
def std_ratio(
    data: Any,
    x: Columns,
    factor: Column,
    a: Any,
    b: Any,
    *,
    by: Columns = None,
    mu_a: float | None = None,
    mu_b: float | None = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "f",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """Where the standard deviation of level a over that of level b lies.

    The bounds are the square roots of those of `variance_ratio`.
    """


@estimator(PROPORTION_DIFF)
def proportion_diff(
    data: Any,
    x: Columns,
    factor: Column,
    a: Any,
    b: Any,
    *,
    by: Columns = None,
    trials: Column = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "newcombe",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """Where the proportion of level a less that of level b lies.

    `x` is as in `proportion`. "newcombe" stays sound at a count of zero; "wald" does not.
    """


@estimator(PROPORTION_RATIO)
def proportion_ratio(
    data: Any,
    x: Columns,
    factor: Column,
    a: Any,
    b: Any,
    *,
    by: Columns = None,
    trials: Column = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "score",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """Where the proportion of level a over that of level b lies.

    `x` is as in `proportion`. "score" (Koopman) stays sound at a count of zero. There "log" (Katz) is
    undefined, and gives the score interval with the note `fallback`.
    """


@estimator(PAIRED_DIFF)
def paired_diff(
    data: Any,
    x: Columns,
    y: Column,
    *,
    by: Columns = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "t",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """Where the mean of x - y lies, for two measurements on the same rows."""


@estimator(PAIRED_RATIO)
def paired_ratio(
    data: Any,
    x: Columns,
    y: Column,
    *,
    by: Columns = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "fieller",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """Where the mean of x over the mean of y lies, for two measurements on the same rows.

    This is the interval for a ratio metric, such as revenue per visit with one row for each user. If y's
    mean may be 0, the set is the whole line (`unbounded`), or all but a hole (`gap`).
    """


@estimator(PAIRED_VARIANCE_RATIO)
def paired_variance_ratio(
    data: Any,
    x: Columns,
    y: Column,
    *,
    by: Columns = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "pitman_morgan",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """Where the variance of x over that of y lies, for two measurements on the same rows.

    It is exact for bivariate normal data, whatever the correlation.
    """


@estimator(CORRELATION)
def correlation(
    data: Any,
    x: Columns,
    y: Column,
    *,
    by: Columns = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "fisher",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """Where Pearson's correlation of x and y lies.

    Both methods assume bivariate normal data. "hotelling" corrects the bias of Fisher's z, which evens out
    the two tails.
    """
