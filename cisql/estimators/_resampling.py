"""Intervals by resampling."""

from collections.abc import Callable
from typing import Any, Unpack

from cisql.core.call._procedure import Options
from cisql.core.resampling._bootstrap import BOOTSTRAP
from cisql.core.simulation._claims import APPROXIMATE, claims, positive
from cisql.core.simulation._populations import (
    WEIBULL,
    statistic_of,
)
from cisql.estimators._declare import estimator
from cisql.estimators._facts import (
    BELOW,
    LOCATION,
    RATIO,
    SPREAD,
    SQUARED,
    Equivariance,
    Facts,
    by_option,
)
from cisql.estimators._shared import Columns, Shared


def _units(options: Options) -> Equivariance:
    free = {"std": SPREAD, "variance": SQUARED, "cv": RATIO}.get(options["statistic"], LOCATION)
    return free if options["distribution"] is None else Equivariance(free.power, None)


@estimator(
    BOOTSTRAP,
    Facts(
        holds=by_option(
            "statistic",
            {
                "std": "the true standard deviation of {x}",
                "cv": "the true standard deviation of {x}, divided by its mean",
                "quantile": BELOW,
                "trimmed_mean": "the true mean of {x} without the lowest and the highest {trim}",
            },
            "the true {statistic} of {x}",
        ),
        units=_units,
        truth=lambda layout, options: statistic_of(options["statistic"], layout.first, options),
        refusal="it draws independent rows or clusters with equal chances, from a sample that is complete",
        claims=[
            *claims({APPROXIMATE: "auto bca percentile basic studentized"}, effort=0.1),
            *claims({APPROXIMATE: "auto bca percentile"}, effort=0.1, statistic="median"),
            *claims({APPROXIMATE: "auto bca studentized"}, effort=0.1, statistic="std"),
            *claims({APPROXIMATE: "auto"}, effort=0.1, statistic="trimmed_mean"),
            *claims({APPROXIMATE: "auto bca"}, positive(WEIBULL), effort=0.1, distribution="weibull"),
        ],
    ),
)
def bootstrap(
    data: Any,
    x: Columns = None,
    *,
    by: Columns = None,
    statistic: str | Callable[..., Any] = "mean",
    others: Columns = None,
    q: float | None = None,
    trim: float | None = None,
    standard_error: Callable[..., Any] | None = None,
    distribution: str | None = None,
    n_resamples: int = 9999,
    seed: int = 0,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """A statistic, bounded by resampling.

    `statistic` is "mean", "median", "quantile" (with `q`), "std", "variance", "cv" or "trimmed_mean" (with
    `trim`). In Python it may be a function, and so may its `standard_error`. That gets an array for `x` and
    for each column in `others`, or if it takes `axis`, matrices with a sample in each row. The default
    is "bca" (Efron 1987), widened to hold an interval by formula that allows for small samples, skew and
    ties. The others are "percentile", "basic" and "studentized" (Davison and Hinkley 1997). With a
    `distribution` ("normal", "lognormal", "exponential", "logistic" or "weibull"), resamples come from that
    model as fitted to the group, and a named statistic is the model's own. With `cluster`, whole clusters are
    drawn. A group's bounds depend only on its values and the `seed`.

    >>> import numpy as np, pandas as pd, cisql
    >>> calls = pd.DataFrame({"wait": np.random.default_rng(1).exponential(30, size=200)})
    >>> calls.ci.bootstrap("wait", statistic="trimmed_mean")[["estimate", "lower", "upper"]].round()
       estimate  lower  upper
    0      26.0   22.0   30.0
    """
