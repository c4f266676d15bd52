import itertools
import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import signal, stats

import cisql
from cisql.core.diagnosis._diagnose import DIAGNOSED, _advice
from tests.designs.small import clustered_table, cr2
from tests.kit.support import ROOT, close


def groups_of(values, **columns):
    count, n = values.shape
    rows = np.arange(values.size)
    return pd.DataFrame(
        {"g": rows // n, "t": rows % n, "c": rows % n // 5, "x": values.ravel(), **columns}
    ), count


def test_the_measures(engine):
    # Source: SciPy's skew and kurtosis, and the CR2 variance over the plain one.
    data = clustered_table(1, 60)
    x, c = data["x"].round(1), data["c"]
    residuals = np.bincount(c, x - x.mean()) / np.sqrt(np.bincount(c))
    [row] = engine("diagnose", pa.table({"x": x, "c": c}), "x", cluster="c", serial="c")
    effect = (cr2(x, 0 * c, c, [1.0])[1] / stats.sem(x)) ** 2
    assert (row["skewness"], row["kurtosis"]) == close((stats.skew(x), stats.kurtosis(x)))
    assert (row["ties"], row["design_effect"]) == close((stats.mode(x).count / len(x), effect))
    assert row["autocorrelation"] == close(residuals[1:] @ residuals[:-1] / (residuals @ residuals))
    assert row["real_confidence"] == close(2 * stats.norm.cdf(stats.norm.isf(0.025) / np.sqrt(effect)) - 1)
    assert (row["n"], row["finding"], row["note"]) == (len(x), "cluster", None)
    assert row["advice"] in ('mean(cluster="c")', "mean(cluster=...)")


@pytest.mark.parametrize("estimator", DIAGNOSED)
def test_odd_groups_get_notes(engine, estimator):
    x = [1.0, 2, 3] + [4.0] * 9 + [*range(8), np.inf] + [None] + [0.0, 1] * 9
    table = pa.table({"g": [0] * 3 + [1] * 9 + [2] * 9 + [3] + [4] * 18, "x": x, "c": np.arange(40) // 2})
    options = {"estimator": estimator, "method": DIAGNOSED[estimator][0]}
    rows = engine("diagnose", table, "x", by="g", cluster="c", serial="c", **options)
    assert [row["note"] for row in rows] == ["too_few", "constant", "infinite", "too_few", None]
    assert {row["finding"] for row in rows[:4]} == {None}


def test_counted_rows_are_repeated_rows(engine):
    x, times = np.arange(10.0) ** 3, np.arange(10, 0, -1)
    [row] = engine("diagnose", pa.table({"x": x, "n": times}), "x", freq="n", estimator="std")
    assert [row] == engine("diagnose", pa.table({"x": x.repeat(times)}), "x", estimator="std")


@pytest.mark.parametrize("n", [10, 60])
@pytest.mark.parametrize("estimator", DIAGNOSED)
def test_it_is_quiet_on_thousands_of_sound_groups(estimator, n):
    rng, shape = np.random.default_rng(2), (3000, n)
    counts = {"proportion": rng.random(shape) < 0.1, "rate": rng.poisson(0.5, shape)}
    frame, count = groups_of(counts.get(estimator, rng.normal(50, 1, shape).round(1)))
    options = {"estimator": estimator, "method": DIAGNOSED[estimator][0]}
    found = frame.ci.diagnose("x", by="g", cluster="c", serial="t", **options)
    assert found["finding"].notna().sum() <= count / 500


@pytest.mark.parametrize(
    ("estimator", "method", "population", "n", "finding", "share"),
    [
        ("mean", "t", stats.lognorm(1.5), 40, "skew", 0.9),
        ("std", "chi2", stats.laplace(), 500, "tails", 0.9),
        ("tolerance", "normal", stats.lognorm(1), 60, "tails", 0.9),
        ("tolerance", "lognormal", stats.loglaplace(2), 1000, "tails", 0.8),
        ("rate", "exact", stats.nbinom(2, 0.3), 100, "dispersion", 0.95),
    ],
)
def test_a_named_model_that_fails_is_sent_to_the_default(estimator, method, population, n, finding, share):
    frame, _ = groups_of(population.rvs((400, n), random_state=3))
    options = {"method": method} | ({"coverage": 0.99} if method == "lognormal" else {})
    found = frame.ci.diagnose("x", by="g", estimator=estimator, **options)
    assert ((found["finding"] == finding) & (found["advice"] == f'{estimator}(method="auto")')).mean() > share
    real = cisql.assess(estimator, population, n, repeats=1000, **options).coverage
    assert found["real_confidence"].mean() == pytest.approx(real, abs=0.1)
    assert frame.ci.diagnose("x", by="g", estimator=estimator)["finding"].isna().all()


def test_a_large_sample_repairs_the_mean_and_not_the_tolerance_limit():
    values = pd.Series(np.random.default_rng(4).exponential(size=5000))
    assert values.ci.diagnose(method="t")["finding"].isna().all()
    found = values.ci.diagnose(estimator="tolerance", method="normal", coverage=0.99)
    assert found["finding"].tolist() == ["tails"]


def test_a_lognormal_model_is_judged_on_the_logarithms(engine):
    x = np.random.default_rng(6).lognormal(size=200)
    table = pa.table({"g": [0] * 200 + [1] * 10, "x": [*x, *range(10)]})
    fits, zero = engine("diagnose", table, "x", by="g", estimator="capability", method="lognormal")
    assert (fits["finding"], fits["skewness"]) == (None, close(stats.skew(np.log(x))))
    assert (zero["finding"], zero["note"]) == (None, "out_of_range")


@pytest.mark.parametrize("estimator", DIAGNOSED)
def test_every_piece_of_advice_can_be_followed(estimator):
    frame = pd.DataFrame({"x": np.arange(200.0) % 3 // 2, "day": np.arange(200) // 5})
    findings = itertools.product(["serial", "cluster", None], ["tails", "ties", None])
    columns = {"cluster": "day", "serial": "day"}
    for call in {_advice(each, estimator, columns) for each in findings}:
        name, arguments = re.match(r"(\w+)\((.*)\)", call.replace("...", '"day"')).groups()
        options = dict(re.findall(r'(\w+)="(\w+)"', arguments))
        options |= {"usl": 2.0} if name == "capability" else {}
        assert getattr(frame.ci, name)("x", **options)["n"].tolist() == [200]


def test_a_series():
    frame, _ = groups_of(signal.lfilter([1], [1, -0.7], np.random.default_rng(5).normal(size=(200, 200))))
    found = frame.ci.diagnose("x", by="g", serial="t")
    assert set(found["advice"]) == {'mean(serial="t")'}
    # Source: the variance of the mean of an AR(1) is (1 + 0.7) / (1 - 0.7) times the plain one.
    assert found["real_confidence"].mean() == pytest.approx(
        2 * stats.norm.cdf(1.96 / (17 / 3) ** 0.5) - 1, abs=0.03
    )


def test_the_flights():
    flights = pd.read_parquet(ROOT / "sample_data/flights.parquet")
    found = flights.ci.diagnose("dep_delay", by="origin", cluster="day").set_index("origin")
    assert set(found["advice"]) == {'mean(cluster="day")'}
    real = cisql.assess("mean", flights[flights["origin"] == "LGA"], 30, x="dep_delay", draw="day").coverage
    assert found.loc["LGA", "real_confidence"] == pytest.approx(real, abs=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimator": "men"}, "Did you mean 'mean'"),
        ({"q": 0.9}, "it needs 'quantile'"),
        ({"method": "normal"}, "cannot judge method='normal' of mean, only 'auto', 't'"),
        ({"weights": "x"}, "freq"),
    ],
)
def test_a_wrong_call(options, message):
    with pytest.raises(cisql.ArgumentError, match=message):
        pd.DataFrame({"x": [1.0]}).ci.diagnose("x", **options)
