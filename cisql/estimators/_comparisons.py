"""Comparisons of two levels of a factor, and of two columns."""

import operator
from typing import Any, Unpack

import numpy as np

from cisql.core.call._procedure import Options
from cisql.core.comparisons._paired import PAIRED_RATIO, PAIRED_VARIANCE_RATIO
from cisql.core.comparisons._paired_diff import PAIRED_DIFF
from cisql.core.comparisons._two_proportions import PROPORTION_DIFF, PROPORTION_RATIO
from cisql.core.comparisons._two_samples import MEAN_DIFF, MEAN_RATIO, STD_RATIO, VARIANCE_RATIO
from cisql.core.scores._spearman import CORRELATION
from cisql.core.simulation._claims import APPROXIMATE, CLOSE, EXACT, claims, positive, scaled
from cisql.core.simulation._layouts import (
    Pairs,
    TwoLevels,
    TwoOutcomes,
)
from cisql.core.simulation._models import rank_correlation
from cisql.core.simulation._populations import (
    EXPONENTIAL,
    law,
)
from cisql.estimators._declare import estimator
from cisql.estimators._facts import (
    LESS,
    OVER,
    RATIO,
    SPREAD,
    UNITLESS,
    Facts,
    compared,
)
from cisql.estimators._shared import Column, Columns, Shared

_SIZES, _UNEQUAL, _LINKED = ((8, 12), (160, 240)), scaled(2, 1), {"correlation": 0.6}
_CHANCES = (0.4, 0.25), (0.04, 0.02), None
_MEANS = [
    *claims({APPROXIMATE: "auto welch"}, _UNEQUAL, _SIZES),
    *claims({EXACT: "pooled"}, scaled(1, 1, shifts=(1, 0)), _SIZES),
]


def _correlation(layout: Pairs, options: Options) -> Any:
    if options["parameter"] == "spearman":
        return rank_correlation(layout)
    covariance = layout.covariance
    return covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])


@estimator(
    MEAN_DIFF,
    Facts(
        holds="the true mean of {x} " + LESS,
        neutral=0.0,
        units=SPREAD,
        layout=TwoLevels,
        truth=compared("mean", operator.sub),
        claims=_MEANS,
    ),
)
def mean_diff(
    data: Any,
    x: Columns,
    factor: Column,
    a: Any,
    b: Any,
    *,
    by: Columns = None,
    sigma: float | None = None,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """For two levels that you name: where the mean of a less that of b lies, in their own units.

    The default is "welch" (Welch 1947) where both levels look normal, and otherwise allows for each one's
    skew. "pooled" (Student 1908) assumes one variance. A known common `sigma` gives the z interval.

    >>> import pandas as pd, cisql
    >>> grams = [501.2, 498.7, 500.4, 502.1, 499.5, 503.9, 502.8, 504.6, 501.9, 503.3]
    >>> fills = pd.DataFrame({"line": ["old"] * 5 + ["new"] * 5, "grams": grams})
    >>> fills.ci.mean_diff("grams", "line", "new", "old")[["estimate", "lower", "upper"]].round(2)
       estimate  lower  upper
    0      2.92   1.15   4.69
    """


@estimator(
    MEAN_RATIO,
    Facts(
        holds="the true mean of {x} " + OVER,
        neutral=1.0,
        units=RATIO,
        layout=TwoLevels,
        truth=compared("mean", operator.truediv),
        claims=[
            *_MEANS,
            *claims({EXACT: "exponential"}, positive([law("expon", 0, 2), EXPONENTIAL]), _SIZES),
        ],
    ),
)
def mean_ratio(
    data: Any,
    x: Columns,
    factor: Column,
    a: Any,
    b: Any,
    *,
    by: Columns = None,
    sigma: float | None = None,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """For two levels that you name: where the mean of a over that of b lies, 1 being no change.

    "welch" and "pooled" follow Fieller (1954), and the default widens "welch" for skew. If b's mean may be 0,
    the set is the whole line (`unbounded`), or all but the hole from gap_lower to gap_upper (`gap`).
    "exponential" (Cox 1953) is exact for exponential data.

    >>> import pandas as pd, cisql
    >>> grams = [501.2, 498.7, 500.4, 502.1, 499.5, 503.9, 502.8, 504.6, 501.9, 503.3]
    >>> fills = pd.DataFrame({"line": ["old"] * 5 + ["new"] * 5, "grams": grams})
    >>> fills.ci.mean_ratio("grams", "line", "new", "old")[["estimate", "lower", "upper"]].round(4)
       estimate   lower   upper
    0    1.0058  1.0023  1.0094
    """


@estimator(
    VARIANCE_RATIO,
    Facts(
        holds="the true variance of {x} " + OVER,
        neutral=1.0,
        units=UNITLESS,
        layout=TwoLevels,
        truth=compared("variance", operator.truediv),
        claims=claims({APPROXIMATE: "auto", EXACT: "f"}, _UNEQUAL, _SIZES),
    ),
)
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
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where the variance of level a over that of level b lies.

    The default widens "f" (Hayslett 1961) by each level's skew and tails, since that is exact for normal data
    and unreliable for any other. `mu_a` and `mu_b` are known means.

    >>> import pandas as pd, cisql
    >>> grams = [501.2, 498.7, 500.4, 502.1, 499.5, 503.9, 502.8, 504.6, 501.9, 503.3]
    >>> fills = pd.DataFrame({"line": ["old"] * 5 + ["new"] * 5, "grams": grams})
    >>> fills.ci.variance_ratio("grams", "line", "new", "old")[["estimate", "lower", "upper"]].round(2)
       estimate  lower  upper
    0      0.59   0.06   6.24
    """


@estimator(
    STD_RATIO,
    Facts(
        holds="the true standard deviation of {x} " + OVER,
        neutral=1.0,
        units=UNITLESS,
        layout=TwoLevels,
        truth=compared("std", operator.truediv),
        claims=claims({APPROXIMATE: "auto", EXACT: "f"}, _UNEQUAL, _SIZES),
    ),
)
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
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where the standard deviation of level a over that of level b lies.

    The bounds are the square roots of those of `variance_ratio`. "f" (Hayslett 1961) needs normal data.

    >>> import pandas as pd, cisql
    >>> grams = [501.2, 498.7, 500.4, 502.1, 499.5, 503.9, 502.8, 504.6, 501.9, 503.3]
    >>> fills = pd.DataFrame({"line": ["old"] * 5 + ["new"] * 5, "grams": grams})
    >>> fills.ci.std_ratio("grams", "line", "new", "old")[["estimate", "lower", "upper"]].round(2)
       estimate  lower  upper
    0      0.77   0.25    2.5
    """


@estimator(
    PROPORTION_DIFF,
    Facts(
        holds="the true chance of {x} " + LESS,
        percent="pp",
        neutral=0.0,
        units=None,
        layout=TwoOutcomes,
        truth=compared("mean", operator.sub),
        claims=claims({APPROXIMATE: "auto newcombe wald"}, _CHANCES, _SIZES),
    ),
)
def proportion_diff(
    data: Any,
    x: Columns,
    factor: Column,
    a: Any,
    b: Any,
    *,
    by: Columns = None,
    trials: Column = None,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where the proportion of level a less that of level b lies.

    `x` is as in `proportion`. The default is "newcombe" (Newcombe 1998), widened where rows of trials differ
    by more than chance. It stays sound at a count of zero, and "wald" does not.

    >>> import pandas as pd, cisql
    >>> arms = pd.DataFrame({"arm": ["new", "old"], "buyers": [130, 100], "users": [2000, 2000]})
    >>> found = arms.ci.proportion_diff("buyers", "arm", "new", "old", trials="users")
    >>> found[["estimate", "lower", "upper"]].round(4)
       estimate   lower   upper
    0     0.015  0.0005  0.0296
    """


@estimator(
    PROPORTION_RATIO,
    Facts(
        holds="the true chance of {x} " + OVER,
        neutral=1.0,
        units=None,
        layout=TwoOutcomes,
        truth=compared("mean", operator.truediv),
        claims=claims({APPROXIMATE: "auto score log"}, _CHANCES, _SIZES),
    ),
)
def proportion_ratio(
    data: Any,
    x: Columns,
    factor: Column,
    a: Any,
    b: Any,
    *,
    by: Columns = None,
    trials: Column = None,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where the proportion of level a over that of level b lies.

    `x` is as in `proportion`. The default is "score" (Koopman 1984), widened where rows of trials differ by
    more than chance. It stays sound at a count of zero. There "log" (Katz and others 1978) is undefined, and
    gives the score interval with the note `fallback`.

    >>> import pandas as pd, cisql
    >>> arms = pd.DataFrame({"arm": ["new", "old"], "buyers": [130, 100], "users": [2000, 2000]})
    >>> found = arms.ci.proportion_ratio("buyers", "arm", "new", "old", trials="users")
    >>> found[["estimate", "lower", "upper"]].round(2)
       estimate  lower  upper
    0       1.3   1.01   1.67
    """


@estimator(
    PAIRED_DIFF,
    Facts(
        holds="the true mean of {x}, minus that of {y}",
        neutral=0.0,
        units=SPREAD,
        layout=Pairs,
        truth=compared("mean", operator.sub),
        claims=claims({APPROXIMATE: "auto", EXACT: "t"}, _UNEQUAL, design=_LINKED),
    ),
)
def paired_diff(
    data: Any,
    x: Columns,
    y: Column,
    *,
    by: Columns = None,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where the mean of x - y lies, for two measurements on the same rows.

    The default is "t" (Student 1908) where the differences look normal, and reaches further on the side of a
    skew. Two columns of 0 and 1 get a score interval for paired shares.

    >>> import pandas as pd, cisql
    >>> people = pd.DataFrame({"before": [142, 150, 138, 161, 147], "after": [137, 146, 139, 152, 140]})
    >>> people.ci.paired_diff("after", "before")[["estimate", "lower", "upper"]].round(2)
       estimate  lower  upper
    0      -4.8  -9.48  -0.12
    """


@estimator(
    PAIRED_RATIO,
    Facts(
        holds="the true mean of {x}, divided by that of {y}",
        neutral=1.0,
        units=RATIO,
        layout=Pairs,
        truth=compared("mean", operator.truediv),
        claims=claims({APPROXIMATE: "auto", EXACT: "fieller"}, _UNEQUAL, design=_LINKED),
    ),
)
def paired_ratio(
    data: Any,
    x: Columns,
    y: Column,
    *,
    by: Columns = None,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where the mean of x over the mean of y lies, for two measurements on the same rows.

    This is the interval for a ratio metric, such as revenue per visit with one row for each user. It follows
    Fieller (1954): if y's mean may be 0, the set is the whole line (`unbounded`), or all but a hole (`gap`).
    The default widens that, the method "fieller", for skew.

    >>> import pandas as pd, cisql
    >>> people = pd.DataFrame({"before": [142, 150, 138, 161, 147], "after": [137, 146, 139, 152, 140]})
    >>> people.ci.paired_ratio("after", "before")[["estimate", "lower", "upper"]].round(3)
       estimate  lower  upper
    0     0.967  0.939  0.999
    """


@estimator(
    PAIRED_VARIANCE_RATIO,
    Facts(
        holds="the true variance of {x}, divided by that of {y}",
        neutral=1.0,
        units=UNITLESS,
        layout=Pairs,
        truth=compared("variance", operator.truediv),
        claims=claims({APPROXIMATE: "auto", EXACT: "pitman_morgan"}, _UNEQUAL, design=_LINKED),
    ),
)
def paired_variance_ratio(
    data: Any,
    x: Columns,
    y: Column,
    *,
    by: Columns = None,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where the variance of x over that of y lies, for two measurements on the same rows.

    "pitman_morgan" (Pitman 1939; Morgan 1939) is exact for bivariate normal data, whatever the correlation.
    The default widens it where either column does not look normal.

    >>> import pandas as pd, cisql
    >>> people = pd.DataFrame({"before": [142, 150, 138, 161, 147], "after": [137, 146, 139, 152, 140]})
    >>> people.ci.paired_variance_ratio("after", "before")[["estimate", "lower", "upper"]].round(2)
       estimate  lower  upper
    0      0.49   0.14   1.68
    """


@estimator(
    CORRELATION,
    Facts(
        holds=lambda options: (
            "the true " + "rank " * (options.get("parameter") == "spearman") + "correlation of {x} and {y}"
        ),
        neutral=0.0,
        units=UNITLESS,
        layout=Pairs,
        truth=_correlation,
        claims=[
            *claims({APPROXIMATE: "auto fisher hotelling"}, design=_LINKED),
            *claims({CLOSE: "auto"}, design=_LINKED, parameter="spearman"),
        ],
    ),
)
def correlation(
    data: Any,
    x: Columns,
    y: Column,
    *,
    by: Columns = None,
    parameter: str = "pearson",
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where the correlation of x and y lies: Pearson's, or Spearman's of their ranks.

    The default is "fisher" (Fisher 1921) where both columns look normal, and otherwise takes its error from
    their moments (Hawkins 1989). "hotelling" (Hotelling 1953) corrects Fisher's bias for normal data.
    With `parameter` "spearman", the error comes from each row's pull on the ranks, and allows for ties.

    >>> import pandas as pd, cisql
    >>> people = pd.DataFrame({"before": [142, 150, 138, 161, 147], "after": [137, 146, 139, 152, 140]})
    >>> people.ci.correlation("after", "before")[["estimate", "lower", "upper"]].round(2)
       estimate  lower  upper
    0      0.93   0.29    1.0
    """
