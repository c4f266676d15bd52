"""The one-way layout: simultaneous intervals and variance components."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np

from cisql.core.call._procedure import Options
from cisql.core.one_way import _contrasts
from cisql.core.one_way._components import ICC, VARIANCE_COMPONENT
from cisql.core.one_way._layouts import Components
from cisql.core.one_way._simultaneous import SIMULTANEOUS
from cisql.core.quality._gauge import GAUGE, VARIANCES
from cisql.core.quality._layouts import Crossed
from cisql.core.quality._specification import Specification
from cisql.core.simulation._claims import APPROXIMATE, BIASED, CONSERVATIVE, EXACT, claims, scaled
from cisql.core.simulation._layouts import (
    Layout,
    RandomLevels,
    SeveralLevels,
)
from cisql.core.summaries._rows import Rows
from cisql.estimators._declare import estimator
from cisql.estimators._facts import (
    LOCATION,
    SPREAD,
    SQUARED,
    UNITLESS,
    Facts,
    by_option,
)
from cisql.estimators._shared import Column, Columns, NumberOrColumn, Shared

_BETWEEN = "the true variance of {x} between the levels of {factor}"
_SHARE = "the true share of the variance of {x} that lies %s the levels of {factor}"
_SIZES, _UNEQUAL = ((6, 8, 12, 20), (60, 80, 120, 200)), scaled(4, 2, 1, 1)
_AUTO, _EFFECTS = {APPROXIMATE: "auto"}, scaled(1, 1)
_BALANCED, _UNEVEN = ([4] * 6, [5] * 60), ([2, 2, 3, 4, 5, 12], [2, 3, 4, 11] * 15)
_LOTS: dict[str, Any] = {"populations": scaled(1, 1, 1), "nested": "drum"}
_EVEN_LOTS, _UNEVEN_LOTS = (
    ([*lots] * 2, [*lots] * 12) for lots in ([[2, 2, 2]] * 3, [[1, 3], [2, 2, 1, 4, 5], [2]])
)


def _contrast_values(layout: Layout, options: Options) -> Any:
    levels, means = np.arange(len(layout.sizes)), np.array([each.mean() for each in layout.populations])
    if options["compare"] == "rest":
        sizes = np.array(layout.sizes)
        return means - (sizes @ means - sizes * means) / (sizes.sum() - sizes)
    rows = Rows(np.array([0, len(levels)]), {"factor": levels}, levels)
    family = _contrasts.build(rows, options["compare"], options["control"])
    return (family.weights * means[family.entries]).sum(axis=1)


def _component(layout: Layout, options: Options) -> Any:
    between, *nested, within = (each.var() for each in layout.populations)
    total = between + sum(nested) + within
    values = {"between": between, "nested": sum(nested), "within": within, "total": total}
    values |= {"ratio": between / within, "icc": between / total, "within_share": within / total}
    return values[options["parameter"]]


_OWN_CLUSTERS = "its levels are its clusters, and its mean squares need them independent, alike and complete"


@estimator(
    SIMULTANEOUS,
    Facts(
        holds=by_option(
            "compare",
            {
                "pairs": "the true differences in mean {x} between all pairs of {factor} levels",
                "means": "the true means of {x} at all levels of {factor}",
                "control": "the true means of {x} at the other levels of {factor}, minus that at {control}",
                "previous": "the true mean of {x} at each {factor}, minus that at the one before",
                "rest": "the true mean of {x} at each {factor}, minus that of all other rows",
                "interaction": "the true differences in differences of mean {x}, by {factor}",
            },
            "the listed combinations of the true means of {x} by {factor}",
        ),
        neutral=by_option(
            "compare", dict.fromkeys(["pairs", "control", "previous", "rest", "interaction"], 0.0)
        ),
        units=by_option("compare", {"means": LOCATION}, SPREAD),
        layout=SeveralLevels,
        truth=_contrast_values,
        claims=[
            *claims(_AUTO, _UNEQUAL, _SIZES),
            *claims(_AUTO, _UNEQUAL, _SIZES, compare="means"),
            *claims(_AUTO, _UNEQUAL, _SIZES, compare="control", control=0),
            *claims(_AUTO, _UNEQUAL, _SIZES, compare="previous"),
            *claims(_AUTO, _UNEQUAL, _SIZES, compare="rest"),
            *claims({APPROXIMATE: "auto welch"}, scaled(2, 1), ((8, 12), (80, 120)), joint=False),
            *claims(
                {CONSERVATIVE: "spjotvoll spjotvoll_approx bonferroni", APPROXIMATE: "games_howell"},
                _UNEQUAL,
                _SIZES,
            ),
            *claims({EXACT: "sidak"}, _UNEQUAL, _SIZES, compare="means"),
            *claims({CONSERVATIVE: "scheffe tukey"}, sizes=_SIZES),
            *claims({EXACT: "dunnett"}, sizes=_SIZES, compare="control", control=0),
        ],
    ),
)
def simultaneous(
    data: Any,
    x: Columns,
    factor: Columns,
    *,
    by: Columns = None,
    compare: str | Mapping[str, Mapping[Any, float]] = "pairs",
    control: Any = None,
    joint: bool = True,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """For many levels: where the differences between their means all lie at once, such as of every pair.

    `compare` is "pairs", "means", "control" (each level less `control`), "previous" (less the level before),
    "rest" (less all other rows), or {label: {level: coefficient}}. With a list of two factors, "interaction"
    gives differences in differences, and `control` may name a level of the first. Where `joint` is false,
    each interval holds on its own, and the method is "welch" (1947).

    The default pays only for the contrasts asked for, and widens them where the levels are skewed. It starts
    from "games_howell" for pairs, "sidak" for means, and else "bonferroni".

    With unequal variances: "spjotvoll" (Spjøtvoll 1971) holds for all linear functions, and
    "spjotvoll_approx" is its two-moment form; "games_howell" (Games and Howell 1976) covers differences;
    "bonferroni" (Dunn 1961) covers any listed functions, and "sidak" (Šidák 1967) those that share no level.
    With one variance: "scheffe" (Scheffé 1953) holds for all contrasts, "tukey" (Kramer 1956) for
    differences, and "dunnett" (Dunnett 1955) against a control.

    >>> import pandas as pd, cisql
    >>> grams = [501, 499, 500, 502, 504, 503, 505, 503, 500, 498, 501, 499]
    >>> fills = pd.DataFrame({"line": sorted("ABC" * 4), "grams": grams})
    >>> fills.ci.simultaneous("grams", "line")[["contrast", "estimate", "lower", "upper"]].round(2)
      contrast  estimate  lower  upper
    0    B - A      3.25   0.52   6.01
    1    C - A     -1.00  -4.01   2.01
    2    C - B     -4.25  -7.01  -1.52
    """


@estimator(
    VARIANCE_COMPONENT,
    Facts(
        holds=by_option(
            "parameter",
            {
                "between": _BETWEEN,
                "nested": "the true variance of {x} between the levels of {nested} in a level of {factor}",
                "within": "the true variance of {x} within a level of {nested}",
                "total": "the true variance of {x} between and within the levels of {factor}",
                "ratio": _BETWEEN + ", divided by that within them",
                "icc": _SHARE % "between",
                "within_share": _SHARE % "within",
            },
        ),
        unstated={"nested": "{factor}"},
        units=by_option("parameter", dict.fromkeys(["ratio", "icc", "within_share"], UNITLESS), SQUARED),
        layout=Components,
        truth=_component,
        refusal=_OWN_CLUSTERS,
        claims=[
            *claims(
                {APPROXIMATE: "auto mls normal satterthwaite singhal kurtosis_adjusted"}, _EFFECTS, _BALANCED
            ),
            *claims({CONSERVATIVE: "tukey_williams", EXACT: "healy"}, _EFFECTS, _BALANCED),
            *claims({BIASED: "plug_in healy_mean"}, _EFFECTS, _BALANCED),
            *claims({APPROXIMATE: "auto mls"}, _EFFECTS, _UNEVEN, parameter="between"),
            *claims({APPROXIMATE: "auto mls"}, _EFFECTS, _UNEVEN, parameter="total"),
            *claims({**_AUTO, EXACT: "exact"}, _EFFECTS, _UNEVEN, parameter="within"),
            *claims({**_AUTO, EXACT: "exact"}, _EFFECTS, _UNEVEN, parameter="ratio"),
            *claims({APPROXIMATE: "auto mls"}, sizes=_EVEN_LOTS, **_LOTS),
            *claims({APPROXIMATE: "auto mls"}, sizes=_UNEVEN_LOTS, **_LOTS, parameter="between"),
            *claims({APPROXIMATE: "auto mls"}, sizes=_UNEVEN_LOTS, **_LOTS, parameter="nested"),
            *claims({APPROXIMATE: "auto mls"}, sizes=_UNEVEN_LOTS, **_LOTS, parameter="icc"),
            *claims({**_AUTO, EXACT: "exact"}, sizes=_UNEVEN_LOTS, **_LOTS, parameter="within"),
        ],
    ),
)
def variance_component(
    data: Any,
    x: Columns,
    factor: Column,
    *,
    by: Columns = None,
    parameter: str = "between",
    clip: bool = True,
    seed: int = 0,
    kurtosis_between: float | None = None,
    kurtosis_within: float | None = None,
    skewness_within: float | None = None,
    method: str = "auto",
    nested: Column = None,
    **shared: Unpack[Shared],
) -> Any:
    """Where the variance between or within the levels of a random factor lies.

    `parameter` is "between", "within", "total", "ratio" (between / within), "icc" or "within_share". The
    default is "exact" (Wald 1940) where that exists and else "mls" (Ting and others 1990), widened where the
    levels' means or the rows are not normal. These take unbalanced layouts, and no other does. For "between":
    "tukey_williams" (Williams 1962), and from Healy (1961) "healy" (exact, randomized by `seed`),
    "healy_mean", "normal", "satterthwaite" and "plug_in". Also for the ratios: "kurtosis_adjusted", and
    "singhal", which estimates its cumulants unless one is given, and then takes the others as 0.

    `nested` names units within each level, such as the drums of a lot. Then "nested" is the variance between
    them and "within" that inside one, and all but "within" start from "mls".

    >>> import pandas as pd, cisql
    >>> purity = [97.1, 97.4, 96.9, 98.2, 98.0, 98.5, 96.5, 96.9, 96.4, 97.8, 97.5, 97.9]
    >>> assays = pd.DataFrame({"lot": sorted("abcd" * 3), "purity": purity})
    >>> assays.ci.variance_component("purity", "lot")[["estimate", "lower", "upper"]].round(2)
       estimate  lower  upper
    0      0.48   0.14   6.99
    """


@estimator(
    ICC,
    Facts(
        holds=_SHARE % "between",
        units=UNITLESS,
        layout=RandomLevels,
        truth=_component,
        refusal=_OWN_CLUSTERS,
        claims=claims({APPROXIMATE: "auto singhal kurtosis_adjusted", EXACT: "exact"}, _EFFECTS, _BALANCED),
    ),
)
def icc(
    data: Any,
    x: Columns,
    factor: Column,
    *,
    by: Columns = None,
    clip: bool = True,
    kurtosis_between: float | None = None,
    kurtosis_within: float | None = None,
    skewness_within: float | None = None,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where the share of the variance that is between a random factor's levels lies.

    This is the intraclass correlation: `variance_component` with parameter="icc". The default widens "exact"
    (Wald 1940) where the levels' means or the rows are not normal. "kurtosis_adjusted" and "singhal" allow
    for that in balanced layouts only.

    >>> import pandas as pd, cisql
    >>> purity = [97.1, 97.4, 96.9, 98.2, 98.0, 98.5, 96.5, 96.9, 96.4, 97.8, 97.5, 97.9]
    >>> assays = pd.DataFrame({"lot": sorted("abcd" * 3), "purity": purity})
    >>> assays.ci.icc("purity", "lot")[["estimate", "lower", "upper"]].round(2)
       estimate  lower  upper
    0      0.89   0.55   0.99
    """


def _true_gauge(layout: Layout, options: Options) -> Any:
    part, operator, interaction, error = (np.float64(each.var()) for each in layout.populations)
    gauge, limits = operator + interaction + error, Specification().beside(options["lsl"], options["usl"])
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


_STUDY: dict[str, Any] = {"populations": scaled(3, 0.5, 0.5, 0.7), "sizes": ((10, 3, 3), (30, 10, 2))}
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
        refusal=_OWN_CLUSTERS,
        claims=[
            *claims({APPROXIMATE: "auto mls"}, **_STUDY),
            *claims(
                {APPROXIMATE: "auto mls"}, **_STUDY, parameter="precision_to_tolerance", lsl=0.1, usl=2.9
            ),
            *claims({**_AUTO, EXACT: "mls"}, **_STUDY, parameter="repeatability"),
            *claims({APPROXIMATE: "auto mls"}, **_STUDY, parameter="reproducibility"),
            *claims({APPROXIMATE: "auto mls"}, **_STUDY, parameter="gauge"),
            *claims({APPROXIMATE: "auto mls"}, **_STUDY, parameter="part"),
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
    "part" or "total". A share of 0.1 is 10%. The default widens "mls" (Burdick, Borror and Montgomery 2005)
    where the parts or the errors are not normal. With one operator, the gauge's variance is that of repeats.

    >>> import pandas as pd, cisql
    >>> readings = [26.2, 26.4, 26.3, 26.4, 25.0, 24.8, 25.6, 25.4, 23.4, 22.7, 23.5, 24.0]
    >>> study = pd.DataFrame({"mm": readings, "part": sorted("abc" * 4), "by": list("xxyy" * 3)})
    >>> result = study.ci.gauge("mm", "part", "by", parameter="repeatability")
    >>> result[["estimate", "lower", "upper"]].round(3)
       estimate  lower  upper
    0     0.072   0.03  0.352
    """
