"""Confidence intervals for one sample."""

from typing import Any

from cisql.core._counts import PROPORTION, RATE
from cisql.core._mean import MEAN
from cisql.core._options import Adjust, Side
from cisql.core._quantile import MEDIAN, QUANTILE
from cisql.core._variance import STD, VARIANCE
from cisql.estimators._declare import Column, Columns, estimator


@estimator(MEAN)
def mean(
    data: Any,
    x: Columns = None,
    *,
    by: Columns = None,
    sigma: float | None = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "t",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """Where the population's mean lies.

    "t" assumes roughly normal data or a large sample; with a known `sigma` it is the z interval.
    "exponential" and "lognormal" (Land) are exact under those models. "lognormal_mover" and "sqrt" are
    close approximations. "lognormal_plugin" and "sqrt_plugin" ignore the error in the variance, and
    under-cover.
    """


@estimator(VARIANCE)
def variance(
    data: Any,
    x: Columns = None,
    *,
    by: Columns = None,
    mu: float | None = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "chi2",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """Where the population's variance lies.

    "chi2" is exact for normal data, about `mu` if that is known, and unreliable for any other shape.
    "bonett" allows for heavier or lighter tails, and needs five values.
    """


@estimator(STD)
def std(
    data: Any,
    x: Columns = None,
    *,
    by: Columns = None,
    mu: float | None = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "chi2",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """Where the population's standard deviation lies.

    The bounds are the square roots of those of `variance`, with the same methods: "chi2" and "bonett".
    """


@estimator(PROPORTION)
def proportion(
    data: Any,
    x: Columns = None,
    *,
    by: Columns = None,
    trials: Column = None,
    prior: tuple[float, float] | None = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "wilson",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """Where the chance of a success lies.

    `x` holds 0/1 or booleans, or counts of successes if `trials` names a column. "wilson", "agresti_coull"
    and "jeffreys" cover close to the level, "clopper_pearson" never below it, and "wald" often well below.
    "jeffreys" takes any beta `prior`.
    """


@estimator(RATE)
def rate(
    data: Any,
    x: Columns = None,
    *,
    by: Columns = None,
    exposure: Column = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "exact",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """Where the Poisson rate of events lies.

    `x` holds counts. The rate is per unit of the column `exposure`, or per row without it.
    """


@estimator(QUANTILE)
def quantile(
    data: Any,
    x: Columns = None,
    *,
    by: Columns = None,
    q: float = 0.5,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "rank",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """Where the population's q-quantile lies.

    "rank" (equal tails) and "shortest" hold for any distribution, and report the level that they really
    reach. An end that the sample is too small for is infinite. "normal" is exact for normal data.
    """


@estimator(MEDIAN)
def median(
    data: Any,
    x: Columns = None,
    *,
    by: Columns = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "rank",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """Where the population's median lies.

    This is `quantile` with q=0.5, and has its methods: "rank", "shortest" and "normal".
    """
