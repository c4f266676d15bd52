import math

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

from tests.kit.support import bounds, close, example, groups


def test_mean_with_known_sigma(engine):
    given, expected = example("hay-4.1a")
    [row] = engine("mean", {"x": given["x"]}, "x", sigma=2)
    assert bounds(row) == close(expected["ci"])
    assert row["method"] == "z"


def test_result_columns(engine):
    given, expected = example("hay-4.1b")
    [row] = engine("mean", {"x": given["x"]}, "x")
    assert list(row) == ["estimate", "lower", "upper", "n", "confidence", "method", "note"]
    assert list(row.values()) == [close(10), *map(close, expected["ci"]), 4, 0.95, "t", None]


def test_variance_with_known_mean(engine):
    given, expected = example("hay-4.2a")
    [row] = engine("variance", {"x": given["x"]}, "x", mu=7, confidence=0.9, method="chi2")
    assert bounds(row) == close(expected["ci"])


def test_variance_and_std(engine):
    given, expected = example("hay-4.2b")
    assert bounds(engine("variance", {"x": given["x"]}, "x", method="chi2")[0]) == close(expected["ci"])
    assert bounds(engine("std", {"x": given["x"]}, "x", method="chi2")[0]) == close(np.sqrt(expected["ci"]))


def test_one_sided_bounds_end_at_the_parameters_limit(engine):
    # Source: scipy.stats.ttest_1samp, and the 90% interval of Hayslett 4.2.
    given, expected = example("hay-4.2b")
    reference = stats.ttest_1samp(given["x"], 0, alternative="greater").confidence_interval()
    assert bounds(engine("mean", {"x": given["x"]}, "x", side="lower")[0]) == close(list(reference))
    assert bounds(engine("variance", {"x": given["x"]}, "x", side="upper")[0]) == close(
        [0, expected["ci_90"][1]]
    )


@pytest.mark.parametrize("adjust", ["bonferroni", "sidak"])
def test_lipid_example(engine, adjust):
    given, expected = example("h11-lipid")
    samples = {
        name: mean + sd * stats.zscore(np.arange(n), ddof=1)
        for name, n, mean, sd in zip("abcd", given["n"], given["mean"], given["sd"], strict=True)
    }
    rows = engine("mean", groups(**samples), "x", by="g", adjust=adjust)
    assert np.array([bounds(row) for row in rows]) == close(np.array(expected[adjust]))
    assert {(row["method"], row["confidence"]) for row in rows} == {(f"t+{adjust}", 0.95)}


def test_exponential_mean(engine):
    given, expected = example("h11-boot-aircon")
    assert bounds(engine("mean", {"x": given["x"]}, "x", method="exponential")[0]) == close(expected["exact"])


def test_plug_in_corrections(engine):
    # Source: the handout's two formulas, with scipy.stats.t.
    x = np.array(example("h11-weibull")[0]["x"])

    def interval(y):
        return np.array(stats.t.interval(0.95, len(y) - 1, y.mean(), stats.sem(y)))

    logs, roots = np.log(x), np.sqrt(x)
    [row] = engine("mean", {"x": x}, "x", method="lognormal_plugin")
    assert bounds(row) == close(np.exp(interval(logs) + logs.var(ddof=1) / 2))
    [row] = engine("mean", {"x": x}, "x", method="sqrt_plugin")
    assert bounds(row) == close(interval(roots) ** 2 + roots.var())


@pytest.mark.parametrize("method", ["lognormal_mover", "sqrt"])
def test_mover(engine, method):
    # Source: Zou and Donner (2008), equations for a sum of two parameters, with scipy.stats.
    x = np.array(example("h11-weibull")[0]["x"])
    y, n = np.log(x) if method == "lognormal_mover" else np.sqrt(x), len(x)
    second = y.var(ddof=1) * np.array([1, *((n - 1) / stats.chi2.ppf([0.975, 0.025], n - 1))])
    if method == "sqrt":
        first, back = (
            np.array([y.mean(), *stats.t.interval(0.95, n - 1, y.mean(), stats.sem(y))]) ** 2,
            np.array,
        )
    else:
        first, back = np.array([y.mean(), *stats.norm.interval(0.95, y.mean(), stats.sem(y))]), np.exp
        second /= 2
    margins = np.hypot(first[1:] - first[0], second[1:] - second[0]) * [-1, 1]
    assert bounds(engine("mean", {"x": x}, "x", method=method)[0]) == close(
        back(first[0] + second[0] + margins)
    )


@pytest.mark.parametrize("x", [[1, 1.5], [1.2, 2.2, 3.1], example("h11-weibull")[0]["x"]], ids=len)
def test_land_limits_put_the_statistic_at_the_tails(engine, x):
    # Source: Land's (1971) conditional density of the t statistic, integrated by scipy.integrate.quad.
    logs, n = np.log(x), len(x)

    def above(limit):
        t = (logs.mean() - math.log(limit)) / stats.sem(logs)
        zeta = -math.sqrt(((logs - math.log(limit)) ** 2).sum()) / 2

        def density(u):
            return (n - 1 + u * u) ** (-n / 2) * math.exp(
                math.sqrt(n) * zeta * (1 + u / math.sqrt(n - 1 + u * u))
            )

        high, low = (quad(density, *span, epsabs=0, epsrel=1e-11)[0] for span in [(t, np.inf), (-np.inf, t)])
        return high / (high + low)

    [row] = engine("mean", {"x": x}, "x", method="lognormal", confidence=0.9)
    assert [above(row["lower"]), above(row["upper"])] == close([0.05, 0.95], 1e-8)


def test_bonett(engine):
    # Source: Bonett (2006), equation 5, with scipy.stats.trim_mean.
    x = np.array(example("h11-weibull")[0]["x"])
    n, z = len(x), stats.norm.ppf(0.975)
    kurtosis = n * ((x - stats.trim_mean(x, 0.5 / math.sqrt(n - 4))) ** 4).sum() / (n * x.var()) ** 2
    c = n / (n - z)
    error = c * math.sqrt((kurtosis - (n - 3) / n) / (n - 1))
    rows = engine("variance", groups(a=x, b=x[:4], c=[0.1] * 6), "x", by="g", method="bonett")
    assert bounds(rows[0]) == close(c * x.var(ddof=1) * np.exp([-z * error, z * error]))
    assert [row["note"] for row in rows] == [None, "too_few", "constant"]
