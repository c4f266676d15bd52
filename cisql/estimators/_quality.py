"""Processes against their specification limits, and measurement systems."""

from typing import Any, Unpack

import numpy as np
from scipy import special

from cisql.core.call._procedure import Options
from cisql.core.quality._agreement import AGREEMENT
from cisql.core.quality._capability import CAPABILITY, POTENTIAL
from cisql.core.quality._layouts import Instruments, Subgroups
from cisql.core.quality._out_of_spec import OUT_OF_SPEC
from cisql.core.quality._specification import Specification
from cisql.core.simulation._claims import APPROXIMATE, CONSERVATIVE, EXACT, claims, scaled
from cisql.core.simulation._layouts import Layout
from cisql.core.simulation._populations import law
from cisql.estimators._declare import estimator
from cisql.estimators._facts import RATIO, SPREAD, UNITLESS, Facts, by_option
from cisql.estimators._shared import Column, Columns, NumberOrColumn, Shared

_AGAINST = " (lower limit: {lsl}, upper limit: {usl})"
_NO_LIMITS = {"lsl": "none", "usl": "none"}
_UNITS = by_option("method", dict.fromkeys(["lognormal", "boxcox"], RATIO), UNITLESS)

# Each has a mean of 1.3 and a standard deviation of 0.4, or nearly.
_PROCESSES = law("norm", 1.3, 0.4), law("gamma", 2, 0.734, 0.283), law("t", 5, 1.3, 0.31)
_POSITIVE = law("lognorm", 0.3, 0, 1.24), law("gamma", 2, 0, 0.65), law("fisk", 6, 0, 1.24)
_WIDE: dict[str, Any] = {"lsl": 0.1, "usl": 2.9}
_NARROW: dict[str, Any] = {"lsl": 0.6, "usl": 2.1}
_PAIRS: dict[str, Any] = {"populations": scaled(1, 1.2), "design": {"correlation": 0.9}}
_IN_FIVES: dict[str, Any] = {"sizes": ([5] * 4, [5] * 40), "subgroup": "batch"}


def _limits(options: Options) -> Specification:
    return Specification().beside(options["lsl"], options["usl"])


def _beyond(population: Any, options: Options) -> Any:
    """The shares below the lower limit and above the upper."""
    limits = _limits(options)
    above = population.sf(limits.upper) if hasattr(population, "sf") else 1 - population.cdf(limits.upper)
    return np.array([population.cdf(np.nextafter(limits.lower, -np.inf)), above])


def _true_index(layout: Layout, options: Options) -> Any:
    population, limits = layout.first, _limits(options)
    if options["method"] in ("auto", "bissell", "chi2"):
        mean = population.mean()
        margins = np.array([mean - limits.lower, limits.upper - mean]) / np.sqrt(population.var())
    else:
        margins = -special.ndtri(_beyond(population, options))
    return (margins.mean() if options["parameter"] in POTENTIAL else margins.min()) / 3


def _true_agreement(layout: Instruments, options: Options) -> Any:
    if options["parameter"] == "bias":
        return layout.first.mean() - layout.last.mean()
    sign = 1 if options["parameter"] == "upper_limit" else -1
    return layout.quantile_of_difference((1 + sign * options["coverage"]) / 2)


@estimator(
    CAPABILITY,
    Facts(
        holds=lambda options: f"the true {options['parameter'].capitalize()} of {{x}}{_AGAINST}",
        unstated=_NO_LIMITS,
        units=_UNITS,
        layout=Subgroups,
        truth=_true_index,
        claims=[
            *claims({APPROXIMATE: "auto bissell"}, _PROCESSES, **_WIDE),
            *claims({APPROXIMATE: "auto", EXACT: "chi2"}, _PROCESSES, parameter="pp", **_WIDE),
            *claims({APPROXIMATE: "auto bissell"}, _PROCESSES, parameter="cpk", **_WIDE, **_IN_FIVES),
            *claims({APPROXIMATE: "auto", EXACT: "chi2"}, _PROCESSES, parameter="cp", **_WIDE, **_IN_FIVES),
            *claims({APPROXIMATE: "lognormal"}, _POSITIVE, usl=4.0),
            *claims({APPROXIMATE: "boxcox"}, _POSITIVE, (30, 200), effort=0.25, usl=4.0),
            *claims({CONSERVATIVE: "nonparametric"}, _PROCESSES, (100, 1000), **_NARROW),
        ],
    ),
)
def capability(
    data: Any,
    x: Columns = None,
    *,
    by: Columns = None,
    lsl: NumberOrColumn = None,
    usl: NumberOrColumn = None,
    parameter: str = "ppk",
    subgroup: Column = None,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where a process's capability index lies.

    `lsl` and `usl` are the specification limits, each a number or a column. `parameter` is "ppk" or "pp",
    from the overall spread, or "cpk" or "cp", from the spread within each `subgroup`. One limit is enough
    for "ppk" and "cpk".

    For normal data the method is "bissell" (Bissell 1990), or "chi2" for "pp" and "cp". The default widens
    those for skew and heavy tails, and lowers the bound of "ppk" or "cpk" where a long tail faces a limit.
    Three give the index of a normal process with the same shares beyond the limits: "lognormal", "boxcox"
    (Box and Cox 1964) for other skewed positive data, and "nonparametric" for any data, if there are many.

    >>> import pandas as pd, cisql
    >>> widths = pd.DataFrame({"mm": [10.04, 9.95, 10.03, 9.96, 9.90, 10.16, 9.94, 10.10]})
    >>> widths.ci.capability("mm", lsl=9.6, usl=10.4)[["estimate", "lower", "upper"]].round(2)
       estimate  lower  upper
    0      1.47   0.27   2.27
    """


@estimator(
    OUT_OF_SPEC,
    Facts(
        holds="the true share of {x} values outside the limits" + _AGAINST,
        percent="%",
        unstated=_NO_LIMITS,
        units=_UNITS,
        truth=lambda layout, options: _beyond(layout.first, options).sum(),
        claims=[
            *claims({CONSERVATIVE: "count normal"}, _PROCESSES, (30, 200), **_NARROW),
            *claims({EXACT: "normal"}, _PROCESSES, usl=2.3),
            *claims({EXACT: "lognormal"}, _POSITIVE, usl=2.9),
        ],
    ),
)
def out_of_spec(
    data: Any,
    x: Columns = None,
    *,
    by: Columns = None,
    lsl: NumberOrColumn = None,
    usl: NumberOrColumn = None,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where the share of values outside the specification limits lies.

    `lsl` and `usl` are the limits, each a number or a column. A value on a limit is inside. "count" holds
    for any distribution (Clopper and Pearson 1934). "normal" and "lognormal" (Owen and Hua 1977) bound a
    share that is too small to count, and are only as good as their model's tail.

    >>> import pandas as pd, cisql
    >>> widths = pd.DataFrame({"mm": [10.04, 9.95, 10.03, 9.96, 9.90, 10.16, 9.94, 10.10]})
    >>> widths.ci.out_of_spec("mm", usl=10.15)[["estimate", "lower", "upper"]].round(3)
       estimate  lower  upper
    0     0.125  0.003  0.527
    """


_LIMIT_OF = "the true %s end of the range that holds the central {coverage} of all differences {x} minus {y}"


@estimator(
    AGREEMENT,
    Facts(
        holds=by_option(
            "parameter",
            {"upper_limit": _LIMIT_OF % "upper", "lower_limit": _LIMIT_OF % "lower"},
            "the true mean of {x} minus {y}",
        ),
        neutral=by_option("parameter", {"bias": 0.0}),
        units=SPREAD,
        layout=Instruments,
        truth=_true_agreement,
        claims=[
            *claims({APPROXIMATE: "auto", EXACT: "exact"}, **_PAIRS),
            *claims({APPROXIMATE: "auto", EXACT: "exact"}, **_PAIRS, parameter="lower_limit"),
            *claims({APPROXIMATE: "auto"}, **_PAIRS, parameter="bias"),
        ],
    ),
)
def agreement(
    data: Any,
    x: Columns,
    y: Column,
    *,
    by: Columns = None,
    parameter: str = "upper_limit",
    coverage: float = 0.95,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where a limit of agreement between two instruments lies.

    The share `coverage` of the differences x - y lies between "lower_limit" and "upper_limit" (Bland and
    Altman 1986), and "bias" is their mean. `parameter` is one of the three. "exact" (Carkeet 2015) takes
    the differences as normal. The default does so while they look it, and else takes a limit as their
    quantile, bounded by ranks. Where an item is measured repeatedly, name it as `cluster`
    ("mover", Zou 2013).

    >>> import pandas as pd, cisql
    >>> pairs = pd.DataFrame({"new": [120.8, 114.8, 132.5, 124.1, 94.8], "old": [120, 111, 133, 127, 91]})
    >>> pairs.ci.agreement("new", "old")[["estimate", "lower", "upper"]].round(1)
       estimate  lower  upper
    0       5.9    3.0   35.0
    """
