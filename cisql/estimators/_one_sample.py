"""Confidence intervals for one sample."""

from collections.abc import Sequence
from typing import Any, Unpack

from cisql.core.one_sample._counts import PROPORTION, RATE
from cisql.core.one_sample._mean import MEAN
from cisql.core.one_sample._quantile import MEDIAN, QUANTILE
from cisql.core.one_sample._variance import CV, STD, VARIANCE
from cisql.core.simulation._claims import APPROXIMATE, BIASED, CONSERVATIVE, EXACT, claims, positive
from cisql.core.simulation._layouts import (
    Outcomes,
)
from cisql.core.simulation._populations import (
    EXPONENTIAL,
    LOGNORMAL,
    NORMAL,
    law,
)
from cisql.estimators._declare import estimator
from cisql.estimators._facts import (
    BELOW,
    LOCATION,
    ONE_LOOK,
    RATIO,
    SCALE,
    SPREAD,
    SQUARED,
    Facts,
    of_population,
)
from cisql.estimators._shared import Column, Columns, Shared

_SPREADS = claims({EXACT: "chi2", APPROXIMATE: "auto bonett"})
_QUANTILES = {CONSERVATIVE: "rank shortest", EXACT: "normal"}


@estimator(
    MEAN,
    Facts(
        holds="the true mean of {x}",
        units=lambda options: SCALE if options["method"].startswith(("exp", "log", "sqrt")) else LOCATION,
        dates=True,
        truth=of_population("mean"),
        claims=[
            *claims({EXACT: "t", APPROXIMATE: "auto hall"}),
            *claims({EXACT: "t"}, (NORMAL, law("gamma", 2, 0, 0.5**0.5), law("t", 5, 20, 0.6**0.5)), sigma=1),
            *claims({EXACT: "exponential"}, positive(EXPONENTIAL)),
            *claims(
                {EXACT: "lognormal", APPROXIMATE: "lognormal_mover", BIASED: "lognormal_plugin"},
                positive(LOGNORMAL),
            ),
            *claims({APPROXIMATE: "sqrt", BIASED: "sqrt_plugin"}, positive(law("ncx2", 1, 9))),
        ],
    ),
)
def mean(
    data: Any,
    x: Columns = None,
    *,
    by: Columns = None,
    sigma: float | None = None,
    shrink: bool = False,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where the population's mean lies.

    The default is "t" (Student 1908) where a group looks normal, and reaches further on the side of a skew.
    A known `sigma` gives the z interval.

    "hall" (Hall 1992) always allows for skew. "exponential" (Epstein and Sobel 1953) and "lognormal" (Land
    1971) are exact under those models. "lognormal_mover" and "sqrt" (Zou and Donner 2008) are close
    approximations. "lognormal_plugin" and "sqrt_plugin" ignore the error in the variance, and under-cover.

    `shrink` lets small groups borrow from the rest. Its coverage is an average over the groups.

    >>> import pandas as pd, cisql
    >>> fills = pd.DataFrame({"grams": [501.2, 498.7, 500.4, 502.1, 499.5, 500.9, 497.8, 501.6]})
    >>> fills.ci.mean("grams")[["estimate", "lower", "upper"]].round(2)
       estimate   lower   upper
    0    500.28  499.03  501.52
    """


@estimator(
    VARIANCE,
    Facts(holds="the true variance of {x}", units=SQUARED, truth=of_population("variance"), claims=_SPREADS),
)
def variance(
    data: Any,
    x: Columns = None,
    *,
    by: Columns = None,
    mu: float | None = None,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where the population's variance lies.

    The default widens "chi2" (Hayslett 1961) by the group's skew and tails, since that is exact for normal
    data and unreliable for any other. `mu` is a known mean. "bonett" (Bonett 2006) allows for moderate tails,
    and needs five values.

    >>> import pandas as pd, cisql
    >>> fills = pd.DataFrame({"grams": [501.2, 498.7, 500.4, 502.1, 499.5, 500.9, 497.8, 501.6]})
    >>> fills.ci.variance("grams")[["estimate", "lower", "upper"]].round(2)
       estimate  lower  upper
    0      2.22   0.97  17.09
    """


@estimator(
    STD,
    Facts(
        holds="the true standard deviation of {x}", units=SPREAD, truth=of_population("std"), claims=_SPREADS
    ),
)
def std(
    data: Any,
    x: Columns = None,
    *,
    by: Columns = None,
    mu: float | None = None,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where the population's standard deviation lies.

    The bounds are the square roots of those of `variance`. The default allows for skew and heavy tails.
    "chi2" (Hayslett 1961) is for normal data alone, and "bonett" (Bonett 2006) for moderate tails.

    >>> import pandas as pd, cisql
    >>> fills = pd.DataFrame({"grams": [501.2, 498.7, 500.4, 502.1, 499.5, 500.9, 497.8, 501.6]})
    >>> fills.ci.std("grams")[["estimate", "lower", "upper"]].round(2)
       estimate  lower  upper
    0      1.49   0.99   4.13
    """


@estimator(
    CV,
    Facts(
        holds="the true coefficient of variation of {x}",
        units=RATIO,
        truth=of_population("cv"),
        claims=claims({APPROXIMATE: "auto delta"}),
    ),
)
def cv(
    data: Any, x: Columns = None, *, by: Columns = None, method: str = "auto", **shared: Unpack[Shared]
) -> Any:
    """Where the population's coefficient of variation lies: its standard deviation over its mean.

    "delta" is the delta method (Doob 1935), and the default widens it for skew and heavy tails. Where the
    mean may be 0, both ends are open.

    >>> import pandas as pd, cisql
    >>> assay = pd.DataFrame({"titre": [10.2, 9.6, 10.9, 10.1, 9.4, 10.6, 9.9, 10.4, 10.0, 9.2]})
    >>> assay.ci.cv("titre")[["estimate", "lower", "upper"]].round(3)
       estimate  lower  upper
    0     0.053  0.037  0.091
    """


@estimator(
    PROPORTION,
    Facts(
        holds="the true chance of {x}",
        percent="%",
        units=None,
        layout=Outcomes,
        truth=of_population("mean"),
        claims=claims(
            {CONSERVATIVE: "clopper_pearson", APPROXIMATE: "auto wilson agresti_coull jeffreys wald"},
            (0.3, 0.02, None),
        ),
    ),
)
def proportion(
    data: Any,
    x: Columns = None,
    *,
    by: Columns = None,
    trials: Column = None,
    prior: tuple[float, float] | None = None,
    shrink: bool = False,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where the chance of a success lies.

    `x` holds 0/1 or booleans, or counts of successes if `trials` names a column. The default is "wilson"
    (Wilson 1927), widened at one or two events, and where rows of trials differ by more than chance.

    "agresti_coull" (Agresti and Coull 1998) and "jeffreys" (Brown, Cai and DasGupta 2001) cover close to the
    level, "clopper_pearson" (Clopper and Pearson 1934) never below it, and "wald" often well below.
    "jeffreys" takes any beta `prior`, and its estimate is then the posterior's mean.

    `shrink` lets small groups borrow from the rest. Its coverage is an average over the groups.

    >>> import pandas as pd, cisql
    >>> audit = pd.DataFrame({"faulty": [3], "checked": [120]})
    >>> audit.ci.proportion("faulty", trials="checked")[["estimate", "lower", "upper"]].round(3)
       estimate  lower  upper
    0     0.025  0.009  0.071
    """


@estimator(
    RATE,
    Facts(
        holds="the true rate of {x} per {exposure}",
        unstated={"exposure": "row"},
        units=None,
        truth=of_population("mean"),
        claims=claims(
            {APPROXIMATE: "auto", CONSERVATIVE: "exact"},
            (law("poisson", 2), law("poisson", 0.05), law("nbinom", 2, 0.5)),
        ),
    ),
)
def rate(
    data: Any,
    x: Columns = None,
    *,
    by: Columns = None,
    exposure: Column = None,
    shrink: bool = False,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where the rate of events lies.

    `x` holds counts. The rate is per unit of the column `exposure`, or per row without it. "exact" (Garwood
    1936) assumes Poisson counts. The default widens it where the rows vary more than those would.

    `shrink` lets small groups borrow from the rest. Its coverage is an average over the groups.

    >>> import pandas as pd, cisql
    >>> pumps = pd.DataFrame({"failures": [2, 0, 5, 1], "years": [4.0, 1.5, 9.0, 3.5]})
    >>> pumps.ci.rate("failures", exposure="years")[["estimate", "lower", "upper"]].round(2)
       estimate  lower  upper
    0      0.44   0.19   0.88
    """


@estimator(
    QUANTILE,
    Facts(
        holds=BELOW,
        units=LOCATION,
        dates=True,
        truth=of_population("quantile"),
        refusal=ONE_LOOK,
        claims=claims(_QUANTILES, q=0.9),
    ),
)
def quantile(
    data: Any,
    x: Columns = None,
    *,
    by: Columns = None,
    q: float | Sequence[float] = 0.5,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where the population's q-quantile lies.

    A list as `q` gives a row for each, named in `contrast`. In SQL, that takes the table form.

    The default, "rank" (equal tails), and "shortest" hold for any distribution (Thompson 1936), and report
    the level that they really reach. An end that the sample is too small for is infinite. "normal" (Johnson
    and Welch 1940) is exact for normal data.

    >>> import pandas as pd, cisql
    >>> calls = pd.DataFrame({"wait": [12, 45, 7, 31, 19, 88, 24, 15, 52, 9, 27, 140]})
    >>> calls.ci.quantile("wait", q=0.9)[["estimate", "lower", "upper", "note"]]
       estimate  lower  upper       note
    0      84.4   31.0    inf  unbounded
    """


@estimator(
    MEDIAN,
    Facts(
        holds="the true median of {x}",
        units=LOCATION,
        dates=True,
        truth=of_population("median"),
        refusal=ONE_LOOK,
        claims=claims(_QUANTILES),
    ),
)
def median(
    data: Any,
    x: Columns = None,
    *,
    by: Columns = None,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where the population's median lies.

    This is `quantile` with q=0.5. The default, "rank", and "shortest" hold for any distribution (Thompson
    1936), and "normal" only for normal data.

    >>> import pandas as pd, cisql
    >>> calls = pd.DataFrame({"wait": [12, 45, 7, 31, 19, 88, 24, 15, 52, 9, 27, 140]})
    >>> calls.ci.median("wait")[["estimate", "lower", "upper", "confidence"]].round(2)
       estimate  lower  upper  confidence
    0      25.5   12.0   52.0        0.96
    """
