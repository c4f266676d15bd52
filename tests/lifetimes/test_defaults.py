"""The defaults of `mle` and the Kaplan-Meier estimators: reference values, coverage and counted rows."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cisql
from tests.kit.support import bounds, close, groups
from tests.lifetimes.test_survival import COLUMNS, TIED, lifetimes

TAILS = np.array([0.975, 0.025])
NORMAL = 20 + stats.norm.ppf((np.arange(40) + 0.5) / 40)
HUMPS = np.concatenate([NORMAL[::2] - 15, NORMAL + 10])


def test_mover_is_exact_where_a_pivot_is_known(engine):
    # Source: Student's t and the chi-square limits of a variance and of an exponential mean, in SciPy.
    def found(**options):
        [row] = engine("mle", {"x": NORMAL}, "x", **options)
        return bounds(row), row["method"]

    student = stats.t.interval(0.95, 39, 20, stats.sem(NORMAL))
    assert found(distribution="normal") == (close(student), "mover")
    sigma = np.sqrt(40 * NORMAL.var() / stats.chi2.ppf(TAILS, 39))
    assert found(distribution="normal", parameter="sigma") == (close(sigma), "mover")
    mean = 2 * NORMAL.sum() / stats.chi2.ppf(TAILS, 80)
    assert found(distribution="exponential", method="mover") == (close(mean), "mover")


def test_mover_for_a_lognormal_mean(engine):
    # Source: the construction in the manual, recomputed with SciPy.
    variance = NORMAL.var()
    halves = (40 * variance / stats.chi2.ppf(TAILS, 39) - variance) / 2
    margins = np.hypot(stats.t.ppf(0.975, 39) * stats.sem(NORMAL), halves)
    [row] = engine("mle", {"x": np.exp(NORMAL)}, "x", distribution="lognormal", method="mover")
    assert bounds(row) == close(np.exp(20 + variance / 2 + margins * [-1, 1]))


def test_a_rejected_model_holds_the_interval_without_one(engine):
    # Source: SciPy's quantile_test and binomtest.
    [row] = engine("mle", {"x": HUMPS}, "x", q=0.5)
    assert row["upper"] == close(stats.quantile_test(HUMPS).confidence_interval().high)
    assert row["method"] == "mover+shape"
    [row] = engine("mle", {"x": HUMPS}, "x", at=25)
    assert row["upper"] == close(stats.binomtest(40, 60).proportion_ci().high)


@pytest.mark.parametrize("options", [{}, {"q": 0.99}, {"parameter": "scale"}])
def test_extreme_units(options):
    plain, huge, tiny = cisql.mle(
        pd.DataFrame(groups(a=HUMPS, b=HUMPS * 1e250, c=HUMPS * 1e-250)), "x", by="g", **options
    )[["lower", "upper"]].to_numpy()
    assert [*huge / 1e250, *tiny / 1e-250] == close([*plain, *plain], 1e-8)


def test_without_censoring_the_beta_product_is_exact(engine):
    # Source: SciPy's binomtest and quantile_test.
    data = {"t": NORMAL, "e": [1] * 40}
    for at in (1, 19.5, 30):
        [row] = engine("survival", data, *COLUMNS, at=at)
        assert bounds(row) == close(stats.binomtest(int((at < NORMAL).sum()), 40).proportion_ci())
        assert (row["method"], row["note"]) == ("beta_product", None)
    [row] = engine("survival_quantile", data, *COLUMNS, q=0.3)
    assert bounds(row) == close(stats.quantile_test(NORMAL, p=0.3).confidence_interval())


def test_the_beta_product_under_censoring(engine):
    # Source: the definition in Fay, Brittain and Proschan (2013), simulated. Seven events come
    # by 6.5, and nine rows are left for the one more that the lower limit allows.
    at_risk = np.array([20, 19, 18, 16, 14, 13, 12, 9])
    draws = np.random.default_rng(0).beta(at_risk, 1, (100_000, 8)).cumprod(axis=1)
    [row] = engine("survival", lifetimes(a=TIED), *COLUMNS, at=6.5)
    expected = np.quantile(draws[:, -1], 0.025), np.quantile(draws[:, -2], 0.975)
    assert bounds(row) == pytest.approx(expected, abs=0.003)


def test_no_event_yet_is_no_certainty(engine):
    # Source: twelve rows all outlast a time with chance 0.025 if each does with this chance.
    data, least = {"t": [5.0] * 12, "e": [0] * 12}, 0.025 ** (1 / 12)
    assert bounds(engine("survival", data, *COLUMNS, at=5)[0]) == close([least, 1])
    [row] = engine("survival_mean", data, *COLUMNS, until=4)
    assert (bounds(row), row["method"], row["note"]) == (close([4 * least, 4]), "wald+shape", None)


def test_an_uncensored_symmetric_area_gets_students_interval(engine):
    # Source: SciPy.
    [row] = engine("survival_mean", {"t": NORMAL, "e": [1] * 40}, *COLUMNS)
    assert bounds(row) == close(stats.t.interval(0.95, 39, 20, stats.sem(NORMAL)))


RNG = np.random.default_rng(3)
POPULATIONS = {
    "weibull": RNG.weibull(1.5, 20_000),
    "lognormal": RNG.lognormal(0, 0.7, 20_000),
    "humps": RNG.normal(RNG.choice([2, 4.3, 4.3], 20_000), 0.3),
    "counts": RNG.poisson(2, 20_000) + 1.0,
}


@pytest.mark.parametrize("n", [20, 150])
@pytest.mark.parametrize("name", POPULATIONS)
def test_coverage(name, n):
    # The simulation's standard error is 0.01.
    values, rng = POPULATIONS[name], np.random.default_rng(n)
    life, censoring = rng.choice(values, (2, 500 * n)) * [[1], [2.5]]
    table = pd.DataFrame(
        {"g": np.arange(500 * n) // n, "t": np.minimum(life, censoring), "e": life <= censoring}
    )
    low, middle = np.quantile(values, [0.1, 0.5], method="inverted_cdf")
    table = table.assign(x=np.maximum(life, low), below=life < low)
    for found, truth in [
        (table.ci.mle("t", event="e", by="g"), values.mean()),
        (table.ci.mle("t", event="e", by="g", q=0.1), low),
        (table.ci.mle("t", event="e", by="g", at=middle), (values > middle).mean()),
        (table.ci.mle("x", below="below", by="g", q=0.5), middle),
        (table.ci.survival("t", "e", by="g", at=low), (values > low).mean()),
        (table.ci.survival_quantile("t", "e", by="g", q=0.1), low),
        (table.ci.survival_mean("t", "e", by="g", until=middle), np.minimum(values, middle).mean()),
    ]:
        assert ((found["lower"] <= truth) & (truth <= found["upper"])).mean() >= 0.92


def test_counted_rows_are_not_written_out():
    # Source: the normal fit of 1 to 24 has their mean and variance, and half of them outlast 12.
    table, n = pd.DataFrame({"x": np.arange(1.0, 25), "e": 1, "times": 10**9}), 24 * 10**9
    tracemalloc.start()
    [fitted] = table.ci.mle("x", freq="times", distribution="normal").to_dict("records")
    [curve] = table.ci.survival("x", "e", at=12, freq="times").to_dict("records")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (fitted["n"], peak < 50e6) == (n, True)
    assert fitted["upper"] - 12.5 == close(stats.norm.ppf(0.975) * np.sqrt(575 / 12 / n), 1e-3)
    assert curve["upper"] - 0.5 == close(stats.norm.ppf(0.975) * np.sqrt(0.25 / n), 1e-3)
