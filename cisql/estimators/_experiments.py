"""Experiments: arms against a control, effects on quantiles, odds and rates, shares, and lines."""

import operator
from collections.abc import Sequence
from typing import Any, Unpack

from cisql.core.experiments._lift import LIFT
from cisql.core.experiments._odds_ratio import ODDS_RATIO
from cisql.core.experiments._quantile_diff import QUANTILE_DIFF
from cisql.core.experiments._rate_ratio import RATE_RATIO
from cisql.core.experiments._regression import REGRESSION
from cisql.core.experiments._shares import SHARES
from cisql.core.experiments._shift import SHIFT
from cisql.core.simulation._claims import APPROXIMATE, CONSERVATIVE, EXACT, claims, scaled
from cisql.core.simulation._experiments import Labels, SeveralArms, lifts, median_difference, part_of_line
from cisql.core.simulation._layouts import Pairs, TwoLevels, TwoOdds
from cisql.core.simulation._populations import law
from cisql.estimators._declare import estimator
from cisql.estimators._facts import (
    LESS,
    ONE_LOOK,
    OVER,
    RATIO,
    SCALE,
    SPREAD,
    UNITLESS,
    Facts,
    by_option,
    compared,
)
from cisql.estimators._shared import Column, Columns, Shared

_SIZES, _ARMS = ((8, 12), (160, 240)), ((20, 10, 10, 15), (400, 200, 200, 300))
_CHANCES = (0.3, 0.3, 0.35, 0.4), (0.03, 0.03, 0.035, 0.04), None
_MOVED, _LINKED = scaled(1, 1, shifts=(1, 0)), {"correlation": 0.6}
_AGAINST = "the true mean of {x} at each other level of {factor}, "
_LINE = "the true line of {y} on {x}"


@estimator(
    LIFT,
    Facts(
        holds=by_option(
            "scale",
            {
                "relative": _AGAINST + "as a relative change from that at {control}",
                "absolute": _AGAINST + "minus that at {control}",
            },
        ),
        neutral=0.0,
        percent=by_option("scale", {"relative": "%"}),
        units=lambda options: (
            None
            if options["method"] in ("score", "newcombe")
            else RATIO
            if options["scale"] == "relative"
            else SPREAD
        ),
        layout=SeveralArms,
        truth=lifts,
        claims=[
            *claims({APPROXIMATE: "auto welch"}, scaled(1, 1, 1.2, 1.5), _ARMS),
            *claims({APPROXIMATE: "auto welch"}, scaled(1, 1, 1.2, 1.5), _ARMS, scale="absolute"),
            *claims({APPROXIMATE: "score"}, _CHANCES, _ARMS),
            *claims({APPROXIMATE: "newcombe"}, _CHANCES, _ARMS, scale="absolute"),
        ],
    ),
)
def lift(
    data: Any,
    x: Columns,
    factor: Column,
    control: Any,
    *,
    by: Columns = None,
    scale: str = "relative",
    trials: Column = None,
    joint: bool = True,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """For an A/B test: where each arm's mean lies against the control's, for all arms at once.

    `scale` is "relative" (0.02 is 2% more) or "absolute". `x` holds numbers, 0/1 values, or counts of
    successes with `trials`. The default takes "welch" for numbers (Fieller 1954, so a control near 0 gives
    `unbounded` or `gap`), and for outcomes "score" (Koopman 1984) or "newcombe" (1998). It widens them where
    an arm is skewed, or its counts vary more than chance allows. The intervals of a group hold together
    (Dunnett 1955), unless `joint` is false. Where a user has many rows, give `cluster`.

    >>> import pandas as pd, cisql
    >>> visits = pd.DataFrame({"arm": ["old", "new", "bold"], "won": [480, 560, 470], "tried": 8000})
    >>> visits.ci.lift("won", "arm", "old", trials="tried").iloc[:, :4].round(3)
         contrast  estimate  lower  upper
    0  bold - old    -0.021 -0.148  0.125
    1   new - old     0.167  0.022  0.332
    """


@estimator(
    QUANTILE_DIFF,
    Facts(
        holds="the value that {q} of all {x} values stay below " + LESS,
        neutral=0.0,
        units=SPREAD,
        layout=TwoLevels,
        truth=compared("quantile", operator.sub),
        refusal=ONE_LOOK,
        claims=[
            *claims({APPROXIMATE: "auto rank"}, scaled(2, 1), ((16, 24), (400, 600))),
            *claims({APPROXIMATE: "auto rank"}, scaled(2, 1), ((80, 120), (800, 1200)), effort=0.5, q=0.8),
        ],
    ),
)
def quantile_diff(
    data: Any,
    x: Columns,
    factor: Column,
    a: Any,
    b: Any,
    *,
    by: Columns = None,
    q: float | Sequence[float] = 0.5,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where the q-quantile of level a less that of level b lies.

    "rank" combines the levels' distribution-free intervals (Donner and Zou 2012), and assumes no shape. The
    default widens that where values near the quantile are tied or leave a gap. An end that a sample is too
    small for is infinite. A list as `q` gives a row for each, as in `quantile`.

    >>> import pandas as pd, cisql
    >>> calls = pd.DataFrame({"arm": ["old", "new"] * 200, "ms": [i % 97 + i % 2 * 9 for i in range(400)]})
    >>> calls.ci.quantile_diff("ms", "arm", "new", "old", q=0.9).iloc[:, :3].round(1)
       estimate  lower  upper
    0       9.0    2.6   15.4
    """


@estimator(
    SHIFT,
    Facts(
        holds="the true amount by which {x} is higher where {factor} is {a} than where it is {b}",
        neutral=0.0,
        units=SPREAD,
        layout=TwoLevels,
        truth=median_difference,
        refusal="the distribution of its ranks is known only for independent rows, each seen once",
        claims=claims({CONSERVATIVE: "auto exact"}, _MOVED, ((8, 12), (80, 120)), effort=0.5),
    ),
)
def shift(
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
    """Where the shift of level a's values from level b's lies.

    The estimate is the median of all differences (Hodges and Lehmann 1963), which outliers hardly move.
    "exact" (Moses 1965) holds for any shape that the two levels share, and reports the level it reaches. The
    default widens it where their shapes or spreads differ (Brunner and Munzel 2000).

    >>> import pandas as pd, cisql
    >>> runs = pd.DataFrame({"arm": ["old", "new"] * 5, "time": [8, 12, 11, 16, 7, 9, 13, 21, 10, 90]})
    >>> runs.ci.shift("time", "arm", "new", "old").iloc[:, :5].round(3)
       estimate  lower  upper   n  confidence
    0       6.0   -2.0   82.0  10        0.95
    """


@estimator(
    ODDS_RATIO,
    Facts(
        holds="the true odds of {x} " + OVER,
        neutral=1.0,
        units=None,
        layout=TwoOdds,
        truth=compared("mean", lambda a, b: a / (1 - a) / (b / (1 - b))),
        claims=claims(
            {CONSERVATIVE: "auto exact", APPROXIMATE: "log"}, ((0.4, 0.25), (0.04, 0.02), None), _SIZES
        ),
    ),
)
def odds_ratio(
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
    """Where the odds of success at level a over those at level b lie.

    `x` is as in `proportion`. "exact" conditions on the margins (Cornfield 1956), as Fisher's test does.
    "log" (Woolf 1955) gives the exact interval, with the note `fallback`, where a cell is empty. The default
    is "exact", widened where rows of several `trials` vary more than chance allows. With
    `covariate`, whose values are strata, it is their common ratio, "mantel_haenszel" (1959).

    >>> import pandas as pd, cisql
    >>> trial = pd.DataFrame({"arm": ["new", "old"], "won": [9, 3], "tried": [13, 11]})
    >>> trial.ci.odds_ratio("won", "arm", "new", "old", trials="tried").iloc[:, :3].round(2)
       estimate  lower  upper
    0      5.51   0.78  51.84
    """


@estimator(
    RATE_RATIO,
    Facts(
        holds="the true rate of {x} per {exposure} " + OVER,
        unstated={"exposure": "row"},
        neutral=1.0,
        units=None,
        layout=TwoLevels,
        truth=compared("mean", operator.truediv),
        claims=claims(
            {CONSERVATIVE: "auto exact"},
            (
                [law("poisson", 3), law("poisson", 2)],
                [law("poisson", 0.1), law("poisson", 0.05)],
                [law("nbinom", 3, 0.5), law("nbinom", 2, 0.5)],
            ),
            _SIZES,
        ),
    ),
)
def rate_ratio(
    data: Any,
    x: Columns,
    factor: Column,
    a: Any,
    b: Any,
    *,
    by: Columns = None,
    exposure: Column = None,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where the rate of level a over that of level b lies.

    `x` and `exposure` are as in `rate`. "exact" conditions on the number of events (Przyborowski and
    Wilenski 1940). The default widens it where the rows' counts vary more than Poisson's would.

    >>> import pandas as pd, cisql
    >>> lines = pd.DataFrame({"line": ["new", "old"], "faults": [21, 7], "hours": [1150, 1210]})
    >>> lines.ci.rate_ratio("faults", "line", "new", "old", exposure="hours").iloc[:, :3].round(2)
       estimate  lower  upper
    0      3.16   1.29   8.79
    """


@estimator(
    SHARES,
    Facts(
        holds="the true shares of the rows at all levels of {factor}",
        percent="%",
        units=None,
        layout=Labels,
        truth=lambda layout, _: {str(level): share for level, share in enumerate(layout.shares)},
        claims=claims({APPROXIMATE: "auto goodman"}, ((0.3, 0.3, 0.4), (0.8, 0.15, 0.05), None), (60, 600)),
    ),
)
def shares(
    data: Any,
    factor: Column,
    *,
    by: Columns = None,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where the shares of all the levels of a factor lie at once.

    "goodman" (1965) gives each level that occurs a score interval, with the error rate split among them. The
    default widens it for a rare level. A row without a level is left out.

    >>> import pandas as pd, cisql
    >>> users = pd.DataFrame({"plan": ["free"] * 130 + ["basic"] * 50 + ["pro"] * 20})
    >>> users.ci.shares("plan").iloc[:, :4].round(3)
      contrast  estimate  lower  upper
    0    basic      0.25  0.184  0.330
    1     free      0.65  0.566  0.726
    2      pro      0.10  0.060  0.162
    """


@estimator(
    REGRESSION,
    Facts(
        holds=by_option(
            "parameter",
            {
                "slope": "the slope of " + _LINE,
                "intercept": "the intercept of " + _LINE,
                "mean": "the height of " + _LINE + " where {x} is {at}",
                "prediction": "the next value of {y} for which {x} is {at}",
            },
        ),
        neutral=by_option("parameter", {"slope": 0.0}),
        units=by_option("parameter", {"slope": UNITLESS}, SCALE),
        layout=Pairs,
        truth=part_of_line,
        claims=[
            *claims({APPROXIMATE: "auto hc3", EXACT: "ols"}, scaled(2, 1), design=_LINKED),
            *claims(
                {APPROXIMATE: "auto hc3", EXACT: "ols"}, scaled(2, 1), design=_LINKED, parameter="intercept"
            ),
            *claims(
                {APPROXIMATE: "auto", EXACT: "ols"},
                (scaled(2, 1)[0], None, scaled(2, 1)[2]),
                design=_LINKED,
                parameter="prediction",
                at=21,
            ),
        ],
    ),
)
def regression(
    data: Any,
    y: Columns,
    x: Columns,
    *,
    by: Columns = None,
    parameter: str = "slope",
    at: Any = None,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where the slope of the straight line of y on x lies, or another part of it.

    `parameter` is "slope", "intercept", "mean" (the line where x is `at`) or "prediction" (a new y there).
    "hc3" (MacKinnon and White 1985) lets the spread vary along the line. "ols" assumes one spread and normal
    errors. "cr2" (Bell and McCaffrey 2002) is for `cluster`. The default is "hc3", "cr2" or for a prediction
    "ols", widened where the data are skewed, heavy-tailed or unevenly spread.

    `x` may list several columns. Each number or date then gets its slope with the others held fixed, named in
    `contrast`, and categories are only adjusted for. A date's slope is per day.

    >>> import pandas as pd, cisql
    >>> doses = pd.DataFrame({"dose": [1, 2, 3, 4, 5, 6], "response": [2.1, 4.3, 5.8, 8.4, 9.9, 12.2]})
    >>> doses.ci.regression("response", "dose").iloc[:, :3].round(2)
       estimate  lower  upper
    0       2.0   1.87   2.13
    """
