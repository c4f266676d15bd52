"""Intervals from values that may be right-censored: fitted distributions and Kaplan-Meier curves."""

from typing import Any

from cisql.core._likelihood import MLE
from cisql.core._options import Adjust, Side
from cisql.core._survival import SURVIVAL, SURVIVAL_MEAN, SURVIVAL_QUANTILE
from cisql.estimators._declare import Column, Columns, estimator


@estimator(MLE)
def mle(
    data: Any,
    x: Columns = None,
    *,
    by: Columns = None,
    distribution: str = "weibull",
    parameter: str | None = None,
    event: Column = None,
    q: float | None = None,
    at: float | None = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "log_wald",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """A parameter, the mean, a quantile or the survival of a distribution fitted by maximum likelihood.

    `parameter` is "mean" (the default), "quantile" (implied by `q`), "survival" (implied by `at`), or one of
    the distribution's own: "weibull" has shape and scale, "exponential" scale and rate, "lognormal" and
    "normal" mu and sigma, "logistic" location and scale. The column `event` is 0 where x is right-censored,
    and 1 elsewhere. "log_wald" keeps the bounds in range; "wald" is the estimate plus or minus z errors.
    """


@estimator(SURVIVAL)
def survival(
    data: Any,
    time: Columns,
    event: Column,
    *,
    by: Columns = None,
    at: float | None = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "log_log",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """The chance of lasting beyond the time `at`, from the Kaplan-Meier curve.

    `event` is 1 where the event was seen at `time`, and 0 where the row was censored then. `at` must be
    given. The method is the scale on which Greenwood's variance is used: "log_log", "log" or "plain".
    """


@estimator(SURVIVAL_QUANTILE)
def survival_quantile(
    data: Any,
    time: Columns,
    event: Column,
    *,
    by: Columns = None,
    q: float = 0.5,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "log_log",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """The time by which the share `q` has had the event, from the Kaplan-Meier curve.

    The bounds are where the band of `survival` crosses 1 - q, with the same methods. If the curve stays
    above that, the estimate is missing, the upper bound is infinite, and the note is "unbounded".
    """


@estimator(SURVIVAL_MEAN)
def survival_mean(
    data: Any,
    time: Columns,
    event: Column,
    *,
    by: Columns = None,
    until: float | None = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "wald",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """The restricted mean lifetime: the area under the Kaplan-Meier curve up to `until`.

    `until` defaults to each group's last time. Give it to compare groups.
    """
