"""Intervals from values that may be right-censored: fitted distributions and Kaplan-Meier curves."""

from typing import Any, Unpack

from cisql.core._errors import ArgumentError
from cisql.core.call._procedure import Options
from cisql.core.lifetimes._likelihood import MLE
from cisql.core.lifetimes._survival import SURVIVAL, SURVIVAL_MEAN, SURVIVAL_QUANTILE
from cisql.core.simulation._claims import APPROXIMATE, claims, positive
from cisql.core.simulation._layouts import (
    Layout,
)
from cisql.core.simulation._populations import (
    WEIBULL,
    law,
    quantile_average,
    statistic_of,
)
from cisql.estimators._declare import estimator
from cisql.estimators._facts import (
    BELOW,
    RATIO,
    SCALE,
    Facts,
    by_option,
    of_population,
)
from cisql.estimators._shared import Column, Columns, Shared

_CENSORED = positive(WEIBULL), (20, 200), {"censoring": law("expon", 0, 4)}
_SCALES = {APPROXIMATE: "beta_product log_log log plain"}


def _restricted_mean(layout: Layout, options: Options) -> Any:
    if options["until"] is None:
        raise ArgumentError("Give until, so that every sample estimates the same restricted mean.")
    share = layout.first.cdf(options["until"])
    return share * quantile_average(layout.first, 0, share) + (1 - share) * options["until"]


_AT_RISK = "the curve's error rests on independent rows at risk, each counted once and seen once"


@estimator(
    MLE,
    Facts(
        holds=by_option(
            "parameter",
            {
                "mean": "the true mean of {x}",
                "quantile": BELOW,
                "survival": "the true chance that {x} exceeds {at}",
            },
            "the true {parameter} parameter of {x}",
        ),
        units=by_option("parameter", {"survival": RATIO}, SCALE),
        percent=by_option("parameter", {"survival": "%"}),
        truth=lambda layout, options: statistic_of(options["parameter"], layout.first, options),
        refusal="its likelihood multiplies the chances of independent rows, each counted once and seen once",
        claims=[
            *claims({APPROXIMATE: "auto mover log_wald wald profile"}, *_CENSORED),
            *claims({APPROXIMATE: "auto mover log_wald profile"}, *_CENSORED, q=0.1),
            *claims({APPROXIMATE: "auto mover log_wald"}, *_CENSORED, at=0.5),
        ],
    ),
)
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
    method: str = "auto",
    below: Column = None,
    **shared: Unpack[Shared],
) -> Any:
    """A parameter, the mean, a quantile or the survival of a distribution fitted by maximum likelihood.

    `parameter` is "mean" (the default), "quantile" (implied by `q`), "survival" (implied by `at`), or one of
    the distribution's own: "weibull" has shape and scale, "exponential" scale and rate, "lognormal" and
    "normal" mu and sigma, "logistic" location and scale. The column `event` is 0 where x is right-censored,
    and 1 elsewhere. The column `below` is 1 where the value is under a detection limit, which x then holds.

    The default is "mover", which joins t and chi-square limits and suits few events. Where a group's rows
    reject the distribution, it widens to hold an interval that needs none. The other methods trust the
    distribution: "wald" is the estimate plus or minus z errors, "log_wald" keeps those bounds in range, and
    "profile" (Meeker and Escobar 1995) follows the likelihood. With `q`, `side="upper"` is a tolerance limit.

    >>> import pandas as pd, cisql
    >>> wells = pd.DataFrame({"ppb": [23, 2, 6.9, 19, 2, 16, 3.6], "under": [0, 1, 0, 0, 1, 0, 0]})
    >>> wells.ci.mle("ppb", below="under", q=0.5)[["estimate", "lower", "upper"]].round(2)
       estimate  lower  upper
    0      6.55   0.52   25.1
    """


@estimator(
    SURVIVAL,
    Facts(
        holds="the true chance that {time} exceeds {at}",
        percent="%",
        units=RATIO,
        truth=of_population("survival"),
        refusal=_AT_RISK,
        claims=claims(_SCALES, *_CENSORED, at=0.5),
    ),
)
def survival(
    data: Any,
    time: Columns,
    event: Column,
    *,
    by: Columns = None,
    at: float | None = None,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """The chance of lasting beyond the time `at`, from the Kaplan-Meier curve.

    `event` is 1 where the event was seen at `time`, and 0 where the row was censored then. `at` must be
    given. The default, "beta_product" (Fay, Brittain and Proschan 2013), holds with few events or none, and
    without censoring is Clopper and Pearson's. "log_log", "log" and "plain" use Greenwood's variance.

    >>> import pandas as pd, cisql
    >>> lamps = pd.DataFrame({"hours": [2, 3, 5, 7, 8, 11, 12, 15], "failed": [1, 1, 0, 1, 1, 0, 1, 0]})
    >>> lamps.ci.survival("hours", "failed", at=7)[["estimate", "lower", "upper"]].round(2)
       estimate  lower  upper
    0       0.6    0.2   0.91
    """


@estimator(
    SURVIVAL_QUANTILE,
    Facts(
        holds="the {time} by which {q} have had the event",
        units=SCALE,
        truth=of_population("quantile"),
        refusal=_AT_RISK,
        claims=claims(_SCALES, *_CENSORED),
    ),
)
def survival_quantile(
    data: Any,
    time: Columns,
    event: Column,
    *,
    by: Columns = None,
    q: float = 0.5,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """The time by which the share `q` has had the event, from the Kaplan-Meier curve.

    The bounds are where the band of `survival` crosses 1 - q, with the same methods (Brookmeyer and Crowley
    1982). If the curve stays above that, the estimate is missing, the upper bound is infinite, and the note
    is "unbounded".

    >>> import pandas as pd, cisql
    >>> lamps = pd.DataFrame({"hours": [2, 3, 5, 7, 8, 11, 12, 15], "failed": [1, 1, 0, 1, 1, 0, 1, 0]})
    >>> lamps.ci.survival_quantile("hours", "failed")[["estimate", "lower", "upper"]].round(2)
       estimate  lower  upper
    0       8.0    2.0    inf
    """


@estimator(
    SURVIVAL_MEAN,
    Facts(
        holds="the true mean of {time}, counted up to {until}",
        unstated={"until": "the last time seen"},
        units=SCALE,
        truth=_restricted_mean,
        refusal=_AT_RISK,
        claims=claims({APPROXIMATE: "auto wald"}, *_CENSORED, until=0.7),
    ),
)
def survival_mean(
    data: Any,
    time: Columns,
    event: Column,
    *,
    by: Columns = None,
    until: float | None = None,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """The restricted mean lifetime: the area under the Kaplan-Meier curve up to `until`.

    `until` defaults to each group's last time. Give it to compare groups. "wald" is the area plus or minus z
    errors (Kaplan and Meier 1958). The default widens that for small samples, skew and few events.

    >>> import pandas as pd, cisql
    >>> lamps = pd.DataFrame({"hours": [2, 3, 5, 7, 8, 11, 12, 15], "failed": [1, 1, 0, 1, 1, 0, 1, 0]})
    >>> lamps.ci.survival_mean("hours", "failed", until=12)[["estimate", "lower", "upper"]].round(2)
       estimate  lower  upper
    0      8.27   3.99  11.81
    """
