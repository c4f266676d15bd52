"""Processes against their specification limits, and measurement systems."""

from typing import Any, Unpack

import numpy as np
from scipy import special

from cisql.core.call._procedure import Options
from cisql.core.quality._agreement import AGREEMENT
from cisql.core.quality._capability import CAPABILITY, POTENTIAL
from cisql.core.quality._gauge import GAUGE, VARIANCES
from cisql.core.quality._layouts import Crossed, Instruments, Subgroups
from cisql.core.quality._out_of_spec import OUT_OF_SPEC
from cisql.core.quality._specification import Specification
from cisql.core.simulation._claims import APPROXIMATE, CONSERVATIVE, EXACT, claims, scaled
from cisql.core.simulation._layouts import Layout
from cisql.core.simulation._populations import law
from cisql.estimators._declare import estimator
from cisql.estimators._facts import RATIO, SPREAD, SQUARED, UNITLESS, Facts, by_option
from cisql.estimators._shared import Column, Columns, NumberOrColumn, Shared

_AGAINST = " (lower limit: {lsl}, upper limit: {usl})"
_NO_LIMITS = {"lsl": "none", "usl": "none"}
_UNITS = by_option("method", dict.fromkeys(["lognormal", "boxcox"], RATIO), UNITLESS)

# Each has a mean of 1.3 and a standard deviation of 0.4, or nearly.
_PROCESSES = law("norm", 1.3, 0.4), law("gamma", 2, 0.734, 0.283), law("t", 5, 1.3, 0.31)
_POSITIVE = law("lognorm", 0.3, 0, 1.24), law("gamma", 2, 0, 0.65), law("fisk", 6, 0, 1.24)
_WIDE: dict[str, Any] = {"lsl": 0.1, "usl": 2.9}
_NARROW: dict[str, Any] = {"lsl": 0.6, "usl": 2.1}
_IN_FIVES: dict[str, Any] = {"sizes": ([5] * 4, [5] * 40), "subgroup": "batch"}
_STUDY: dict[str, Any] = {"populations": scaled(3, 0.5, 0.5, 0.7), "sizes": ((10, 3, 3), (30, 10, 2))}


def _limits(options: Options) -> Specification:
    return Specification().beside(options["lsl"], options["usl"])


def _beyond(population: Any, options: Options) -> Any:
    """The shares below the lower limit and above the upper."""
    limits = _limits(options)
    above = population.sf(limits.upper) if hasattr(population, "sf") else 1 - population.cdf(limits.upper)
    return np.array([population.cdf(np.nextafter(limits.lower, -np.inf)), above])


def _true_index(layout: Layout, options: Options) -> Any:
    population, limits = layout.first, _limits(options)
    if options["method"] in ("bissell", "chi2"):
        mean = population.mean()
        margins = np.array([mean - limits.lower, limits.upper - mean]) / np.sqrt(population.var())
    else:
        margins = -special.ndtri(_beyond(population, options))
    return (margins.mean() if options["parameter"] in POTENTIAL else margins.min()) / 3


def _true_gauge(layout: Layout, options: Options) -> Any:
    part, operator, interaction, error = (np.float64(each.var()) for each in layout.populations)
    gauge, limits = operator + interaction + error, _limits(options)
    return {
        "study_variation": np.sqrt(gauge / (gauge + part)),
        "contribution": gauge / (gauge + part),
        "distinct_categories": np.sqrt(2 * part / gauge),
        "precision_to_tolerance": 6 * np.sqrt(gauge) / (limits.upper - limits.lower),
        "repeatability": error,
        "reproducibility": operator + interaction,
        "gauge": gauge,
        "part": part,
        "total": gauge + part,
    }[options["parameter"]]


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
            *claims({APPROXIMATE: "bissell"}, _PROCESSES, **_WIDE),
            *claims({EXACT: "chi2"}, _PROCESSES, parameter="pp", **_WIDE),
            *claims({APPROXIMATE: "bissell"}, _PROCESSES, parameter="cpk", **_WIDE, **_IN_FIVES),
            *claims({EXACT: "chi2"}, _PROCESSES, parameter="cp", **_WIDE, **_IN_FIVES),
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
    for "ppk" and "cpk". For normal data the method is "bissell" (Bissell 1990), or "chi2" for "pp" and "cp".
    Three give the index of a normal process with the same shares beyond the limits: "lognormal", "boxcox"
    (Box and Cox 1964) for other skewed positive data, and "nonparametric" for any data, if there are many.

    >>> import pandas as pd, cisql
    >>> widths = pd.DataFrame({"mm": [10.04, 9.95, 10.03, 9.96, 9.90, 10.16, 9.94, 10.10]})
    >>> widths.ci.capability("mm", lsl=9.6, usl=10.4)[["estimate", "lower", "upper"]].round(2)
       estimate  lower  upper
    0      1.47   0.66   2.27
    """


@estimator(
    OUT_OF_SPEC,
    Facts(
        holds="the true share of {x} values outside the limits" + _AGAINST,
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


_OF_GAUGE = "the variance of measuring {x} (repeats and {operator} together)"
_OF_STUDY = "that of all readings, over {part} too"


@estimator(
    GAUGE,
    Facts(
        holds=by_option(
            "parameter",
            {
                "study_variation": f"the true square root of {_OF_GAUGE} as a share of {_OF_STUDY}",
                "contribution": f"the true value of {_OF_GAUGE} as a share of {_OF_STUDY}",
                "distinct_categories": "the true number of classes of {part} that {x} can tell apart",
                "precision_to_tolerance": "six true standard deviations of measuring {x}, as a share of "
                "the span from {lsl} to {usl}",
                "repeatability": "the true variance of {x} between repeats by one {operator} on one {part}",
                "reproducibility": "the true variance that a change of {operator} adds to {x} on one {part}",
                "gauge": f"the true value of {_OF_GAUGE} on one {{part}}",
                "part": "the true variance of {x} between the levels of {part}, without that of measuring",
                "total": "the true variance of {x} over {part}, {operator} and repeats",
            },
        ),
        units=by_option("parameter", dict.fromkeys(VARIANCES, SQUARED), UNITLESS),
        layout=Crossed,
        truth=_true_gauge,
        claims=[
            *claims({APPROXIMATE: "mls"}, **_STUDY),
            *claims({APPROXIMATE: "mls"}, **_STUDY, parameter="precision_to_tolerance", **_WIDE),
            *claims({EXACT: "mls"}, **_STUDY, parameter="repeatability"),
            *claims({APPROXIMATE: "mls"}, **_STUDY, parameter="reproducibility"),
            *claims({APPROXIMATE: "mls"}, **_STUDY, parameter="gauge"),
            *claims({APPROXIMATE: "mls"}, **_STUDY, parameter="part"),
        ],
    ),
)
def gauge(
    data: Any,
    x: Columns,
    part: Column,
    operator: Column,
    *,
    by: Columns = None,
    parameter: str = "study_variation",
    lsl: NumberOrColumn = None,
    usl: NumberOrColumn = None,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where a result of a gauge repeatability and reproducibility study lies.

    Every `operator` measures every `part`. `parameter` is the gauge's share of the standard deviation,
    "study_variation", or of the variance, "contribution"; "precision_to_tolerance", which needs `lsl` and
    `usl`; "distinct_categories"; or a variance: "repeatability", "reproducibility", "gauge" (their sum),
    "part" or "total". A share of 0.1 is 10%. The method is "mls" (Burdick, Borror and Montgomery 2005).

    >>> import pandas as pd, cisql
    >>> readings = [26.2, 26.4, 26.3, 26.4, 25.0, 24.8, 25.6, 25.4, 23.4, 22.7, 23.5, 24.0]
    >>> study = pd.DataFrame({"mm": readings, "part": sorted("abc" * 4), "by": list("xxyy" * 3)})
    >>> result = study.ci.gauge("mm", "part", "by", parameter="repeatability")
    >>> result[["estimate", "lower", "upper"]].round(3)
       estimate  lower  upper
    0     0.072   0.03  0.352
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
            *claims({EXACT: "exact"}, scaled(1, 1.2), design={"correlation": 0.9}),
            *claims({EXACT: "exact"}, scaled(1, 1.2), design={"correlation": 0.9}, parameter="lower_limit"),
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
    the differences as normal. Where an item is measured repeatedly, name it as `cluster` ("mover", Zou 2013).

    >>> import pandas as pd, cisql
    >>> pairs = pd.DataFrame({"new": [120.8, 114.8, 132.5, 124.1, 94.8], "old": [120, 111, 133, 127, 91]})
    >>> pairs.ci.agreement("new", "old")[["estimate", "lower", "upper"]].round(1)
       estimate  lower  upper
    0       6.6    3.7   18.2
    """
