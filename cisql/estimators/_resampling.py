"""Intervals by resampling."""

from collections.abc import Callable
from typing import Any

from cisql.core._bootstrap import BOOTSTRAP
from cisql.core._options import Adjust, Side
from cisql.estimators._declare import Columns, estimator


@estimator(BOOTSTRAP)
def bootstrap(
    data: Any,
    x: Columns = None,
    *,
    by: Columns = None,
    statistic: str | Callable[..., Any] = "mean",
    q: float | None = None,
    trim: float | None = None,
    standard_error: Callable[..., Any] | None = None,
    distribution: str | None = None,
    n_resamples: int = 9999,
    seed: int = 0,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "bca",
    adjust: Adjust = None,
    family: int | None = None,
) -> Any:
    """A statistic, bounded by resampling.

    `statistic` is "mean", "median", "quantile" (with `q`), "std", "variance", "cv" or "trimmed_mean" (with
    `trim`). In Python it may be a function `f(values, axis=-1)`, and so may its `standard_error`. The methods
    are "bca", "percentile", "basic" and "studentized". With a `distribution` ("normal", "lognormal",
    "exponential", "logistic" or "weibull"), resamples come from that model as fitted to the group, and a
    named statistic is the model's own. A group's bounds depend only on its values and the `seed`.
    """
