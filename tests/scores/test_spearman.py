import numpy as np
import pyarrow as pa
import pytest
from scipy import stats

import cisql
from tests.kit.support import close
from tests.scores.small import NEW, OLD, SURVEY, TABLE, beats, linearized, numbers


def test_the_estimate_is_scipys(engine):
    estimate, lower, upper = numbers(engine("correlation", TABLE, "new", "old", parameter="spearman"))
    assert estimate == close(stats.spearmanr(NEW, OLD).statistic)
    fisher = np.tanh(stats.norm.interval(0.95, np.arctanh(estimate), 57**-0.5))
    assert fisher[0] - 0.1 < lower <= fisher[0] + 1e-12
    assert fisher[1] - 1e-12 <= upper < fisher[1] + 0.1


def test_a_survey(engine):
    def weighted(w):
        covariance = np.cov(beats(NEW, NEW) @ w, beats(OLD, OLD) @ w, aweights=w)
        return covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])

    estimate, error = linearized(weighted)
    found = engine("correlation", TABLE, "new", "old", parameter="spearman", **SURVEY)
    assert numbers(found) == close([estimate, *stats.t.interval(0.95, 12, estimate, error)], 1e-7)


def test_odd_groups(engine):
    x = [1, 2, 3, 4, np.inf]
    table = pa.table(
        {"g": np.repeat(range(4), 5), "x": x * 4, "y": [*x, *x[::-1], *[7] * 5, 1, 2, 3, None, None]}
    )
    rising, falling, *others = engine("correlation", table, "x", "y", by="g", parameter="spearman")
    assert (rising["estimate"], rising["upper"], rising["note"]) == (1, 1, None)
    assert 0 < rising["lower"] == pytest.approx(-falling["upper"])
    assert rising["lower"] < 0.5
    assert [(row["lower"], row["note"]) for row in others] == [(None, "constant"), (None, "too_few")]


def test_ties_in_a_simulation():
    populations = [stats.poisson(1), stats.bernoulli(0.2)]
    found = cisql.assess("correlation", populations, 200, correlation=0.7, parameter="spearman", repeats=1000)
    assert found.coverage > 0.93
    assert found.mean_width < 1.3 * found.ideal_width


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameter": "kendall"}, "Choose from"),
        ({"parameter": "spearman", "method": "fisher"}, "is for parameter='pearson'"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(cisql.ArgumentError, match=message):
        cisql.correlation(TABLE, "new", "old", **options)
