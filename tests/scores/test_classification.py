import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import stats

import cisql
from tests.kit.support import close
from tests.scores.small import SURVEY, TABLE, numbers

# Source: scikit-learn 1.9, whose confusion matrix has TP 15, FP 11, FN 7 and TN 27.
SHARES = {
    "accuracy": (0.7, 42, 60),
    "precision": (0.5769230769230769, 15, 26),
    "recall": (0.6818181818181818, 15, 22),
    "specificity": (0.7105263157894737, 27, 38),
    "f1": (0.625, 15, 33),
}
KAPPA = 0.37788018433179715
# Source: R 4.2 survey 4.1, svyratio and svykappa: an estimate and its standard error, on 12 df.
FROM_R = {
    "recall": (0.718750000000, 0.092240580132),
    "f1": (0.621621621622, 0.068632896245),
    "kappa": (0.36555891239, 0.11290857694),
}


@pytest.mark.parametrize("parameter", SHARES)
def test_a_share_has_wilsons_bounds(engine, parameter):
    estimate, successes, trials = SHARES[parameter]
    ends = np.array(stats.binomtest(successes, trials).proportion_ci(method="wilson"))
    found = engine("classification", TABLE, "p", "label", parameter=parameter)
    assert numbers(found) == close([estimate, *(2 * ends / (1 + ends) if parameter == "f1" else ends)])
    assert found[0]["n"] == 60


def test_kappa(engine):
    # Source: the variance of Fleiss, Cohen and Everitt (1969).
    p = np.array([[15, 11], [7, 27]]) / 60
    rows, columns = p.sum(axis=1), p.sum(axis=0)
    terms = np.eye(2) - (columns[:, None] + rows) * (1 - KAPPA)
    chance = rows @ columns
    variance = ((p * terms**2).sum() - (KAPPA - chance * (1 - KAPPA)) ** 2) / 60 / (1 - chance) ** 2
    found = engine("classification", TABLE, "p", "label", parameter="kappa", method="wald")
    assert numbers(found) == close([KAPPA, *stats.norm.interval(0.95, KAPPA, variance**0.5)])


@pytest.mark.parametrize("parameter", FROM_R)
def test_a_survey(engine, parameter):
    estimate, error = FROM_R[parameter]
    found = engine("classification", TABLE, "p", "label", parameter=parameter, **SURVEY)
    assert numbers(found) == close([estimate, *stats.t.interval(0.95, 12, estimate, error)], 1e-8)


@pytest.mark.parametrize("parameter", [*SHARES, "kappa"])
def test_a_perfect_score_keeps_a_width_that_clusters_and_weights_widen(parameter):
    plain, *others = (
        numbers(cisql.classification(TABLE, "label", "label", parameter=parameter, **design).to_pylist())
        for design in ({}, {"cluster": "c"}, {"weights": "w"})
    )
    for estimate, lower, upper in others:
        assert [estimate, upper, plain[0], plain[2]] == close([1] * 4)
        assert 0 < lower < plain[1] < 0.97


def test_weights_on_the_negatives_cost_recall_nothing():
    table = TABLE.to_pandas().assign(w=lambda each: np.where(each["label"], 1, 100))
    plain, weighted = (
        table.ci.classification("p", "label", parameter="recall", weights=w).loc[0, "lower"]
        for w in (None, "w")
    )
    assert weighted == pytest.approx(plain, abs=0.01)


@pytest.mark.parametrize("design", [{}, {"cluster": "c"}], ids=str)
def test_odd_groups(engine, design):
    groups = {
        "none flagged": ([0, 0, 0], [1, 0, 1]),
        "scores": ([1, 0.5, 1], [1, 0, 1]),
        "sound": ([1, 1, None, 1], [1, 0, 1, None]),
        "three classes": ([1, 0, 1], [1, 2, 0]),
    }
    rows = [{"g": g, "x": x, "y": y} for g, columns in groups.items() for x, y in zip(*columns, strict=True)]
    table = pa.table(pd.DataFrame(rows).assign(c=range(len(rows))))
    found = engine("classification", table, "x", "y", by="g", parameter="precision", **design)
    assert [row["note"] for row in found] == ["too_few", "out_of_range", None, "out_of_range"]
    assert (found[2]["estimate"], found[2]["n"]) == (0.5, 2)


def test_an_unknown_parameter():
    with pytest.raises(cisql.ArgumentError, match="Did you mean 'recall'"):
        cisql.classification(TABLE, "p", "label", parameter="recal")
