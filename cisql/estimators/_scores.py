"""How good a model is, from its scores or predictions and the labels."""

from typing import Any, Unpack

from cisql.core.scores._auc import AUC
from cisql.core.scores._classification import CLASSIFICATION, score_of
from cisql.core.simulation._claims import APPROXIMATE, CLOSE, claims, scaled
from cisql.core.simulation._models import Classes, Confusion, area
from cisql.estimators._declare import estimator
from cisql.estimators._facts import UNITLESS, Facts
from cisql.estimators._shared import Column, Columns, Shared

_SCORES, _CLASS_SIZES = scaled(1, 1, shifts=(1, 0)), ((10, 30), (100, 300))
_MATRICES = (0.25, 0.1, 0.15, 0.5), (0.03, 0.01, 0.02, 0.94), None
_AREA = "the true area under the ROC curve of {score} for {label}"


@estimator(
    AUC,
    Facts(
        holds=lambda options: _AREA + ", minus that of {versus}" * bool(options.get("versus")),
        neutral=lambda options: 0.0 if options.get("versus") else 0.5,
        units=UNITLESS,
        layout=Classes,
        truth=area,
        claims=claims({CLOSE: "auto", APPROXIMATE: "delong"}, _SCORES, _CLASS_SIZES),
    ),
)
def auc(
    data: Any,
    score: Columns,
    label: Column,
    *,
    by: Columns = None,
    versus: Column = None,
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where the area under the ROC curve lies: the chance that a positive row outscores a negative one.

    A tie counts half. With `versus`, it is the area of `score` less that of another model on the same rows.
    "delong" (DeLong, DeLong and Clarke-Pearson 1988) has no width at a perfect score. The default puts its
    error into a score interval (Newcombe 2006), which has. Each class needs two rows, or two clusters.

    >>> import pandas as pd, cisql
    >>> risk = [0.9, 0.8, 0.7, 0.6, 0.55, 0.5, 0.4, 0.3, 0.2, 0.1]
    >>> loans = pd.DataFrame({"risk": risk, "failed": [1, 1, 0, 1, 1, 0, 0, 1, 0, 0]})
    >>> loans.ci.auc("risk", "failed")[["estimate", "lower", "upper"]].round(2)
       estimate  lower  upper
    0       0.8   0.37   0.96
    """


@estimator(
    CLASSIFICATION,
    Facts(
        holds="the true {parameter} of {predicted} for {label}",
        percent=lambda options: None if options["parameter"] == "kappa" else "%",
        units=None,
        layout=Confusion,
        truth=lambda layout, options: score_of(options["parameter"], layout.shares),
        claims=[
            *claims({APPROXIMATE: "auto wald"}, _MATRICES, (30, 300)),
            *claims({APPROXIMATE: "auto"}, _MATRICES, (30, 300), parameter="f1"),
            *claims({APPROXIMATE: "auto"}, _MATRICES, (30, 300), parameter="kappa"),
        ],
    ),
)
def classification(
    data: Any,
    predicted: Columns,
    label: Column,
    *,
    by: Columns = None,
    parameter: str = "accuracy",
    method: str = "auto",
    **shared: Unpack[Shared],
) -> Any:
    """Where a score of yes-or-no predictions lies, such as their accuracy, recall or F1.

    `parameter` is "accuracy", "precision", "recall", "specificity", "f1" or "kappa" (Cohen 1960). Both
    columns hold booleans, or 0 and 1. The default gives all but kappa the bounds of a `proportion`, and
    keeps a width at a perfect score. "wald" is the delta method, which does not.

    >>> import pandas as pd, cisql
    >>> mail = pd.DataFrame({"flagged": [1] * 20 + [0] * 80, "spam": [1] * 17 + [0] * 78 + [1] * 5})
    >>> mail.ci.classification("flagged", "spam", parameter="f1")[["estimate", "lower", "upper"]].round(2)
       estimate  lower  upper
    0      0.81   0.65   0.91
    """
