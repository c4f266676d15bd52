"""Intervals for the values themselves: the next one, or most of them."""

from typing import Any, Unpack

import numpy as np

from cisql.core._types import Floats, Mask
from cisql.core.call._procedure import Options
from cisql.core.call._result import Intervals
from cisql.core.population._prediction import PREDICTION
from cisql.core.population._tolerance import TOLERANCE
from cisql.core.simulation._claims import APPROXIMATE, CONSERVATIVE, EXACT, claims, positive
from cisql.core.simulation._populations import EXPONENTIAL, LOGNORMAL, WEIBULL, law
from cisql.estimators._declare import estimator
from cisql.estimators._facts import (
    LOCATION,
    SCALE,
    Facts,
    by_option,
)
from cisql.estimators._shared import Columns, Shared

_MODELS = [
    *claims({EXACT: "normal"}),
    *claims({EXACT: "lognormal", APPROXIMATE: "boxcox"}, positive(LOGNORMAL)),
    *claims({EXACT: "boxcox"}, positive(LOGNORMAL), power=0),
    *claims({APPROXIMATE: "gamma"}, positive(law("gamma", 4))),
]
_ANY_SIGN = ["auto", "normal", "normal_approx", "nonparametric", "vangel", "mls", "satterthwaite"]
_UNITS = by_option("method", dict.fromkeys(_ANY_SIGN, LOCATION), SCALE)


def _share_inside(population: Any, result: Intervals) -> Floats:
    return np.asarray(population.cdf(result.upper) - population.cdf(np.nextafter(result.lower, -np.inf)))


def _next_values(options: Options) -> str:
    if options["future"] == 1:
        return "the next value of {x}"
    which = "all" if options["at_least"] == options["future"] else "at least {at_least}"
    return which + " of the next {future} values of {x}"


def _holds_the_next(population: Any, options: Options, result: Intervals, rng: np.random.Generator) -> Mask:
    if options["future"] == 1:
        return result._holds(population.rvs(size=len(result.n), random_state=rng))
    inside = rng.binomial(options["future"], np.nan_to_num(_share_inside(population, result)).clip(0, 1))
    return np.asarray(inside >= options["at_least"])


def _holds_enough(population: Any, options: Options, result: Intervals, _: np.random.Generator) -> Mask:
    return np.asarray(_share_inside(population, result) >= options["coverage"] - 1e-12)


_ALIKE = "its limits hold for new values drawn just as the rows or clusters were, from a sample of fixed size"


@estimator(
    PREDICTION,
    Facts(
        holds=_next_values,
        units=_UNITS,
        judge=_holds_the_next,
        refusal=_ALIKE,
        claims=[
            *claims({APPROXIMATE: "auto"}),
            *claims({APPROXIMATE: "auto"}, side="upper"),
            *claims({APPROXIMATE: "auto"}, future=5),
            *_MODELS,
            *claims({EXACT: "exponential"}, positive(EXPONENTIAL)),
            *claims({EXACT: "weibull"}, positive(WEIBULL), effort=0.5),
            *claims({CONSERVATIVE: "nonparametric"}, sizes=(40, 200)),
            *claims({EXACT: "normal"}, future=5),
            *claims({EXACT: "weibull"}, positive(WEIBULL), effort=0.5, future=3, at_least=2, side="upper"),
            *claims({CONSERVATIVE: "nonparametric"}, sizes=(40, 200), future=10, at_least=8),
        ],
    ),
)
def prediction(
    data: Any,
    x: Columns = None,
    *,
    by: Columns = None,
    power: float | None = None,
    method: str = "auto",
    future: int = 1,
    at_least: int | None = None,
    **shared: Unpack[Shared],
) -> Any:
    """Where the next value will fall, or `at_least` so many of the next `future` values.

    The default takes the limits from the sorted values, and reaches past the extremes where a group is too
    small for that. For one value between two limits at 95%, the normal limits hold, and it gives those.

    "normal", "lognormal", "exponential" and "weibull" (Lawless 1975) are exact under those models. "gamma" is
    normal on the cube roots, and "boxcox" after a transform whose `power` is given, or fitted to each group.
    "nonparametric" holds for any distribution. With `cluster`, the value is from a new batch: "normal"
    becomes "satterthwaite", and "nonparametric" leaves each batch out in turn to set its limits.

    >>> import pandas as pd, cisql
    >>> fills = pd.DataFrame({"grams": [501.2, 498.7, 500.4, 502.1, 499.5, 500.9, 497.8, 501.6]})
    >>> fills.ci.prediction("grams", future=5)[["estimate", "lower", "upper"]].round(2)
       estimate   lower   upper
    0    500.65  484.13  509.15
    """


@estimator(
    TOLERANCE,
    Facts(
        holds="at least {coverage} of all {x} values",
        units=_UNITS,
        judge=_holds_enough,
        refusal=_ALIKE,
        claims=[
            *claims({CONSERVATIVE: "auto"}),
            *claims({CONSERVATIVE: "auto"}, coverage=0.99, side="upper"),
            *_MODELS,
            *claims({APPROXIMATE: "normal_approx"}),
            *claims({CONSERVATIVE: "exponential"}, positive(EXPONENTIAL)),
            *claims({EXACT: "exponential"}, positive(EXPONENTIAL), side="lower"),
            *claims({CONSERVATIVE: "weibull"}, positive(WEIBULL), effort=0.5),
            *claims({EXACT: "weibull"}, positive(WEIBULL), effort=0.5, side="lower"),
            *claims({CONSERVATIVE: "nonparametric"}, sizes=(100, 200)),
        ],
    ),
)
def tolerance(
    data: Any,
    x: Columns = None,
    *,
    by: Columns = None,
    coverage: float = 0.95,
    mu: float | None = None,
    sigma: float | None = None,
    power: float | None = None,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where at least the share `coverage` of the population lies.

    The default takes the limits from the sorted values. Where a group is too small for that, it reaches past
    the extremes as an exponential tail would. Its estimate is the median.

    "normal" uses the exact factor (Wald and Wolfowitz 1946), and a known `mu` or `sigma` if given;
    "normal_approx" uses closed forms (Howe 1969). "lognormal" is "normal" on the logarithms, to which `mu`
    and `sigma` then refer. "boxcox" is normal after a transform whose `power` is given, or fitted to each
    group, and "gamma" on the cube roots. "exponential" takes a known mean `mu`. "weibull" is exact for one
    side (Lawless 1975).

    "nonparametric" (Wilks 1941) holds for any distribution, but needs many values: see
    `sample_size_tolerance`. With `cluster`, "normal" allows for the variance between batches, as "vangel"
    (Vangel 1992) for one side and "mls" (Krishnamoorthy and Lian 2012) for two.

    >>> import pandas as pd, cisql
    >>> fills = pd.DataFrame({"grams": [501.2, 498.7, 500.4, 502.1, 499.5, 500.9, 497.8, 501.6]})
    >>> fills.ci.tolerance("grams", coverage=0.99)[["estimate", "lower", "upper"]].round(2)
       estimate   lower  upper
    0    500.65  483.26  509.6
    """
