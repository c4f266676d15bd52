"""Standardised effect sizes."""

import operator
from typing import Any, Unpack

import numpy as np

from cisql.core._types import Floats
from cisql.core.call._procedure import Options
from cisql.core.effect_sizes._effect_sizes import ANOVA_EFFECT, CHI2_EFFECT, COHENS_D, EFFECT_SIZE
from cisql.core.simulation._claims import APPROXIMATE, EXACT, claims, scaled
from cisql.core.simulation._layouts import (
    Categories,
    Layout,
    SeveralLevels,
    TwoLevels,
)
from cisql.core.simulation._populations import (
    SKEWED,
    law,
)
from cisql.estimators._declare import estimator
from cisql.estimators._facts import (
    LESS,
    RATIO,
    UNITLESS,
    Facts,
    by_option,
)
from cisql.estimators._shared import Column, Columns, Shared

_DISTANCE = "true distance of the mean of {x} from {mu}, in standard deviations"
_MISFIT = "how far the shares of {observed} are from those of {expected}"
_ONE_AWAY = law("norm", 1), SKEWED, law("t", 5, 1)


def _effect_size(layout: Layout, options: Options) -> Any:
    d = (layout.first.mean() - options["mu"]) / np.sqrt(layout.first.var())
    return {"d": d, "d2": d**2, "noncentrality": layout.width * d**2}[options["parameter"]]


def _standardised_means(layout: Layout) -> Floats:
    means, variances = np.array([(each.mean(), each.var()) for each in layout.populations]).T
    return np.asarray(means / np.sqrt(np.average(variances, weights=layout.sizes)))


def _anova_effect(layout: Layout, options: Options) -> Any:
    f2 = np.cov(_standardised_means(layout), aweights=layout.sizes, ddof=0)
    return {"f2": f2, "eta2": f2 / (1 + f2), "noncentrality": f2 * layout.width}[options["parameter"]]


def _chi2_effect(layout: Layout, options: Options) -> Any:
    w2 = ((layout.first - layout.last) ** 2 / layout.last).sum()
    return w2 if options["parameter"] == "w2" else w2 * layout.sizes[0]


_FLAT = "a sum of squares is flat where there is no effect, so no error from its slope holds there"


@estimator(
    EFFECT_SIZE,
    Facts(
        holds=by_option(
            "parameter",
            {
                "d": "the " + _DISTANCE,
                "d2": "the square of the " + _DISTANCE,
                "noncentrality": "n times the square of the " + _DISTANCE,
            },
        ),
        neutral=by_option("parameter", {"d": 0.0}),
        units=RATIO,
        truth=_effect_size,
        claims=[
            *claims({APPROXIMATE: "auto", EXACT: "exact"}, _ONE_AWAY),
            *claims({APPROXIMATE: "auto bargmann", EXACT: "exact"}, _ONE_AWAY, parameter="d2"),
        ],
    ),
)
def effect_size(
    data: Any,
    x: Columns = None,
    *,
    by: Columns = None,
    mu: float = 0.0,
    parameter: str = "d",
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where the mean's distance from `mu`, in standard deviations, lies.

    `parameter` is "d", its square "d2", or "noncentrality" (n * d2, that of t squared). "exact" inverts the
    noncentral distribution (Steiger and Fouladi 1997). "bargmann" (Bargmann 1958) approximates the last two,
    and is undefined for a small t. Both assume normal data. The default widens "exact" where the data are
    skewed or heavy-tailed.

    >>> import pandas as pd, cisql
    >>> fills = pd.DataFrame({"grams": [501.2, 498.7, 500.4, 502.1, 499.5, 500.9, 497.8, 501.6]})
    >>> fills.ci.effect_size("grams", mu=498)[["estimate", "lower", "upper"]].round(2)
       estimate  lower  upper
    0      1.53   0.46   2.55
    """


@estimator(
    COHENS_D,
    Facts(
        holds="the true mean of {x} " + LESS + ", in standard deviations",
        neutral=0.0,
        units=UNITLESS,
        layout=TwoLevels,
        truth=lambda layout, _: operator.sub(*_standardised_means(layout)),
        claims=claims({APPROXIMATE: "auto", EXACT: "exact"}, scaled(1, 1, shifts=(1, 0))),
    ),
)
def cohens_d(
    data: Any,
    x: Columns,
    factor: Column,
    a: Any,
    b: Any,
    *,
    by: Columns = None,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where the mean of level a less that of level b, in pooled standard deviations, lies.

    "exact" inverts the noncentral t (Steiger and Fouladi 1997), and assumes normal data with one variance.
    The default widens it for skew, heavy tails, or levels that differ in both size and variance.

    >>> import pandas as pd, cisql
    >>> grams = [501.2, 498.7, 500.4, 502.1, 499.5, 503.9, 502.8, 504.6, 501.9, 503.3]
    >>> fills = pd.DataFrame({"line": ["old"] * 5 + ["new"] * 5, "grams": grams})
    >>> fills.ci.cohens_d("grams", "line", "new", "old")[["estimate", "lower", "upper"]].round(2)
       estimate  lower  upper
    0      2.44   0.69    4.1
    """


@estimator(
    ANOVA_EFFECT,
    Facts(
        holds=by_option(
            "parameter",
            {
                "eta2": "the true share of the variance of {x} that {factor} explains",
                "f2": "the true variance of {x} that {factor} explains, divided by the rest",
                "noncentrality": "the noncentrality of F for the effect of {factor} on {x}",
            },
        ),
        units=UNITLESS,
        layout=SeveralLevels,
        truth=_anova_effect,
        refusal=_FLAT,
        claims=claims({APPROXIMATE: "auto bargmann", EXACT: "exact"}, scaled(1, 1, 1, shifts=(0, 1, 2))),
    ),
)
def anova_effect(
    data: Any,
    x: Columns,
    factor: Column,
    *,
    by: Columns = None,
    parameter: str = "eta2",
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where the size of a factor's effect on the mean lies.

    With L the "noncentrality" of F and N the rows, `parameter` "eta2" is L / (L + N), the share of variance
    explained, and "f2" is L / N. "exact" inverts the noncentral F (Steiger and Fouladi 1997). "bargmann"
    (Bargmann 1958) is an approximation that is undefined for a small F. The default widens "exact" for skew,
    heavy tails or unequal variances. An estimate outside its bounds gives way to the median-unbiased one.

    >>> import pandas as pd, cisql
    >>> grams = [501, 499, 500, 502, 504, 503, 505, 503, 500, 498, 501, 499]
    >>> fills = pd.DataFrame({"line": sorted("ABC" * 4), "grams": grams})
    >>> fills.ci.anova_effect("grams", "line")[["estimate", "lower", "upper"]].round(2)
       estimate  lower  upper
    0      0.76   0.24   0.85
    """


@estimator(
    CHI2_EFFECT,
    Facts(
        holds=by_option(
            "parameter",
            {
                "w2": "Cohen's w², which measures " + _MISFIT,
                "noncentrality": "the noncentrality of chi-square, which measures " + _MISFIT,
            },
        ),
        units=None,
        layout=Categories,
        truth=_chi2_effect,
        refusal=_FLAT,
        claims=claims(
            {APPROXIMATE: "auto exact hofer"},
            (([3, 3, 2, 2], [1, 1, 1, 1]), ([90, 5, 3, 2], [80, 10, 5, 5]), None),
            (100, 2000),
        ),
    ),
)
def chi2_effect(
    data: Any,
    observed: Columns,
    expected: Column,
    *,
    by: Columns = None,
    ddof: int = 0,
    parameter: str = "w2",
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where the distance of the observed shares from the expected ones lies.

    Each row is a cell. `expected` is scaled to the observed total, so it may hold shares. `parameter` is the
    "noncentrality" of chi-square, or "w2", which is that over the total count. "exact" inverts the noncentral
    chi-square (Steiger and Fouladi 1997). "hofer" (Hofer 1960) is an approximation that is undefined for a
    small chi-square. The default widens "exact" where counts have moved into cells that should be rare.

    >>> import pandas as pd, cisql
    >>> sizes = pd.DataFrame({"sold": [180, 420, 400], "planned": [0.25, 0.5, 0.25]})
    >>> sizes.ci.chi2_effect("sold", "planned")[["estimate", "lower", "upper"]].round(3)
       estimate  lower  upper
    0     0.122  0.079  0.174
    """
