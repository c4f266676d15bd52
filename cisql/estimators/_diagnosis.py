"""The check of a table before an interval is trusted."""

from typing import Any

from cisql.core.call._options import Side
from cisql.core.diagnosis._diagnose import DIAGNOSE
from cisql.estimators._declare import estimator
from cisql.estimators._facts import Facts
from cisql.estimators._shared import Column, Columns


@estimator(
    DIAGNOSE,
    Facts(
        holds="no value, as this is no interval",
        units=None,
        refusal="it checks the plain interval, which takes the rows as independent",
        claims=(),
    ),
)
def diagnose(
    data: Any,
    x: Columns = None,
    *,
    by: Columns = None,
    estimator: str = "mean",
    method: str = "auto",
    cluster: Column = None,
    serial: Column = None,
    q: float | None = None,
    coverage: float | None = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    freq: Column = None,
) -> Any:
    """Whether rows are dependent, or a named method's model fails, by how much, and the call to use.

    `estimator` is "mean", "proportion", "rate", "median", "quantile" (with `q`), "variance", "std",
    "prediction", "tolerance" (with `coverage`) or "capability". A default allows for the values' shape, but
    cannot see that rows go together: `cluster` and `serial` name the columns that you suspect. With the
    `method` that you mean to name, such as "normal" or "lognormal" for tolerance, its model is tested too.

    A group's `finding` lists any of cluster and serial, and for a model skew, tails, ties and dispersion. It
    is missing where nothing was found. `real_confidence` estimates the level that the interval would really
    have, and `advice` is the call to use. The other columns are the measures behind them. A model is judged
    by the test of Anderson and Darling (1954).

    >>> import numpy as np, pandas as pd, cisql
    >>> rng, day = np.random.default_rng(1), np.repeat(range(40), 50)
    >>> trips = pd.DataFrame({"day": day, "delay": rng.normal(size=40)[day] + rng.normal(size=2000)})
    >>> trips.ci.diagnose("delay", cluster="day")[["real_confidence", "finding", "advice"]].round(2)
       real_confidence  finding               advice
    0             0.31  cluster  mean(cluster="day")
    """
