"""Totals, and metrics of the user's own."""

from typing import Any, Unpack

import numpy as np

from cisql.core._errors import ArgumentError
from cisql.core.call._grammar import parsed
from cisql.core.call._procedure import Options
from cisql.core.metrics._formula import FORMULA, grows_with_rows
from cisql.core.metrics._total import TOTAL
from cisql.core.simulation._claims import APPROXIMATE, claims
from cisql.core.simulation._layouts import Pairs
from cisql.core.summaries._joint import Joint
from cisql.core.summaries._moments import Moments
from cisql.estimators._declare import estimator
from cisql.estimators._facts import SCALE, Facts
from cisql.estimators._shared import Columns, Shared


@estimator(
    TOTAL,
    Facts(
        holds=lambda options: (
            "the sum of {x} in the whole table" if options["fraction"] else "the true total of {x}"
        ),
        units=SCALE,
        grows=True,
        truth=lambda layout, options: layout.width * layout.first.mean(),
        refusal="a total grows, so there is no one value for every look to hold",
        claims=claims({APPROXIMATE: "auto delta"}),
    ),
)
def total(
    data: Any,
    x: Columns = None,
    *,
    by: Columns = None,
    fraction: float | None = None,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where a sum lies.

    With `weights` it is the population's, and with `fraction` that of the table from which each row, or
    cluster, was kept with that chance (Horvitz and Thompson 1952). With neither, it is what the same process
    gives on average, the number of rows being random too. The default widens "delta" on the side of a skew.

    >>> import pandas as pd, cisql
    >>> sampled = pd.DataFrame({"takings": [12.5, 30.0, 8.2, 19.9, 45.0, 22.4, 9.9, 15.0, 27.5, 11.0] * 20})
    >>> sampled.ci.total("takings", fraction=0.05)[["estimate", "lower", "upper"]].round()
       estimate    lower    upper
    0   80560.0  68101.0  94381.0
    """


def _true_value(layout: Pairs, options: Options) -> Any:
    """The populations are those of its first two columns."""
    formula, n = parsed(options["expression"]), np.array([float(layout.width)])
    if len(formula.columns) > 2:
        raise ArgumentError("assess draws two columns from distributions. For more, pass a table.")
    terms = [Moments.of(n, np.array([each.mean()]), np.array([each.var()])) for each in layout.populations]
    return formula.root(Joint.of(terms, {(0, 1): np.array([layout.covariance[0, 1]])}))


@estimator(
    FORMULA,
    Facts(
        holds="the true value of {expression}",
        units=None,
        grows=lambda options: grows_with_rows(options["expression"]),
        layout=Pairs,
        truth=_true_value,
        claims=claims({APPROXIMATE: "auto delta"}, expression="sum(x) / sum(y) - std(x)"),
    ),
)
def formula(
    data: Any, expression: str, *, by: Columns = None, method: str = "auto", **shared: Unpack[Shared]
) -> Any:
    """Where a metric of your own lies, such as "sum(refunds) / sum(revenue) - mean(fee)".

    It may be any arithmetic, log, exp or sqrt of mean, sum, var, std and cov of up to eight columns. Put an
    odd name in double quotes. A row counts if it has all the columns. "delta" is the delta method (Doob
    1935), and the default also allows for skew, tails and uncertain denominators. One that may be 0 leaves
    the ends open.

    >>> import pandas as pd, cisql
    >>> days = pd.DataFrame({"sales": [120, 95, 143, 110, 88, 131], "visits": [40, 33, 45, 39, 30, 41]})
    >>> days.ci.formula("sum(sales) / sum(visits)")[["estimate", "lower", "upper"]].round(2)
       estimate  lower  upper
    0      3.01   2.82   3.22
    """
