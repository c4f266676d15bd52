"""The parametric bootstrap."""

from functools import cache

import numpy as np
import pyarrow as pa
import pytest
from scipy import integrate, stats

import cisql
from tests.kit.support import bounds, close, example, groups
from tests.resampling.test_bootstrap import METHODS, SKEWED, near, one

BEARINGS = np.array(example("h11-weibull")[0]["x"])
TAILS = np.array([0.025, 0.975])
TRUTHS = {
    "normal": stats.norm(10, 2),
    "lognormal": stats.lognorm(0.5),
    "exponential": stats.expon(),
    "logistic": stats.logistic(10, 2),
    "weibull": stats.weibull_min(2),
}


@cache
def fitted(name):
    """The model of the ball bearings: the handout's recomputed Weibull fit, and SciPy's for the others."""
    if name == "weibull":
        _, found = example("h11-weibull")
        return stats.weibull_min(found["shape"], scale=found["scale"])
    law = TRUTHS[name].dist
    return law(*law.fit(BEARINGS, **({"floc": 0} if name in ("lognormal", "exponential") else {})))


@pytest.mark.parametrize("name", TRUTHS)
def test_a_named_statistic_is_the_models_own(name):
    model = fitted(name)
    expected = {"mean": model.mean(), "median": model.median(), "quantile": model.ppf(0.1)}
    expected |= {"std": model.std(), "variance": model.var()}
    expected["trimmed_mean"] = integrate.fixed_quad(model.ppf, 0.1, 0.9, n=40)[0] / 0.8
    if name != "exponential":
        expected["cv"] = model.std() / model.mean()
    for statistic, value in expected.items():
        options = {"statistic": statistic, "q": 0.1 if statistic == "quantile" else None, "n_resamples": 199}
        [row] = cisql.bootstrap(pa.table({"x": BEARINGS}), "x", distribution=name, **options).to_pylist()
        assert row["estimate"] == close(value, 1e-7), statistic
        assert row["lower"] < value < row["upper"]


def test_normal_pivots_give_the_exact_intervals(engine):
    options = {"distribution": "normal", "method": "studentized", "n_resamples": 99_999}
    t = stats.t.ppf(TAILS, 39, SKEWED.mean(), stats.sem(SKEWED))
    chi2 = 40 * SKEWED.var() / stats.chi2.isf(TAILS, 39)
    assert bounds(one(engine, SKEWED, **options)) == near(t, 0.012)
    assert bounds(one(engine, SKEWED, statistic="variance", **options)) == near(chi2, 0.012)
    # BCa is right to second order.
    assert bounds(one(engine, SKEWED, statistic="variance", **options | {"method": "bca"})) == near(
        chi2, 0.03
    )


def test_lognormal_median(engine):
    # The logarithm of the refitted median is normal.
    logs = np.log(SKEWED)
    expected = np.exp(stats.norm.ppf(TAILS, logs.mean(), logs.std() / np.sqrt(40)))
    options = {"statistic": "median", "method": "percentile", "n_resamples": 99_999}
    assert bounds(one(engine, SKEWED, distribution="lognormal", **options)) == near(expected, 0.012)


@cache
def refitted_weibull_deciles():
    """Samples from SciPy, each refitted by bisecting its profile score."""
    x = fitted("weibull").rvs((19_999, 23), random_state=np.random.default_rng(1))
    logs, shape, step = np.log(x), np.full(len(x), 4.0), 2.0
    for _ in range(14):
        weights = np.exp(shape[:, None] * logs)
        shape -= step * np.sign((weights * logs).sum(1) / weights.sum(1) - 1 / shape - logs.mean(1))
        step /= 2
    return stats.weibull_min.ppf(0.1, shape, scale=(x ** shape[:, None]).mean(1) ** (1 / shape))


def test_weibull_quantile(engine):
    row = one(engine, BEARINGS, distribution="weibull", statistic="quantile", q=0.1, method="percentile")
    assert bounds(row) == near(np.quantile(refitted_weibull_deciles(), TAILS), 0.035)


def test_a_function_of_samples_from_the_model(table_engine):
    # The mean of exponential values is a gamma variable, and that of normal ones is normal.
    laws = {
        "exponential": stats.gamma(23, scale=BEARINGS.mean() / 23),
        "normal": stats.norm(BEARINGS.mean(), BEARINGS.std() / np.sqrt(23)),
    }
    for name, law in laws.items():
        row = one(table_engine, BEARINGS, statistic=np.mean, distribution=name, method="percentile")
        assert bounds(row) == near(law.ppf(TAILS), 0.03)


def test_groups_that_the_model_cannot_hold(engine):
    data = groups(a=[-1, 2, 3], b=[0, 2, 3], c=[1, 2, 3])
    expected = {
        "weibull": ["out_of_range", "out_of_range", None],
        "exponential": ["out_of_range", None, None],
    }
    for name, notes in expected.items():
        rows = engine("bootstrap", data, "x", by="g", distribution=name, n_resamples=199)
        assert [row["note"] for row in rows] == notes


@pytest.mark.parametrize("name", TRUTHS)
def test_coverage(name):
    # The simulation's standard error is 0.007. Sizes vary, since groups of one size share their refits.
    g, truth = np.repeat(np.arange(1000), 60 + np.arange(1000) % 4), TRUTHS[name]
    table = pa.table({"g": g, "x": truth.rvs(len(g), random_state=np.random.default_rng(5))})
    for method in METHODS:
        result = cisql.bootstrap(table, "x", by="g", distribution=name, method=method, n_resamples=599)
        covered = (result["lower"].to_numpy() <= truth.mean()) & (truth.mean() <= result["upper"].to_numpy())
        assert covered.mean() == pytest.approx(0.95, abs=0.03), method
