import numpy as np
import pytest
from scipy import optimize, stats

from cisql import core
from tests.kit.support import bounds, close, example, groups

KEYS = [("exact", "ci_exact"), ("bargmann", "ci")]


def nct_limits(t, df):
    """Source: a root search on scipy.stats.nct."""
    return np.array(
        [
            optimize.brentq(lambda nc, p: stats.nct.cdf(t, df, nc) - p, t - 7, t + 7, (p,))
            for p in (0.975, 0.025)
        ]
    )


@pytest.mark.parametrize(("method", "key"), KEYS)
def test_noncentrality_of_t_squared(engine, method, key):
    given, expected = example("hay-4.8")
    for parameter, wanted in [("noncentrality", key), ("d2", f"{key}_over_N")]:
        [row] = engine(
            "effect_size", {"x": given["x"]}, "x", parameter=parameter, method=method, confidence=0.9
        )
        assert bounds(row) == close(expected[wanted])


def test_signed_effect_sizes(engine):
    given, _ = example("hay-4.6")
    a, b = given["x1"], given["x2"]
    [row] = engine("effect_size", {"x": a}, "x", mu=7, method="exact")
    assert bounds(row) == close(nct_limits(stats.ttest_1samp(a, 7).statistic, 9) / np.sqrt(10))
    [row] = engine("cohens_d", groups(a=a, b=b), "x", "g", "a", "b", method="exact")
    assert bounds(row) == close(nct_limits(stats.ttest_ind(a, b).statistic, 20) * np.sqrt(1 / 10 + 1 / 12))


@pytest.mark.parametrize(("method", "key"), KEYS)
def test_noncentrality_of_f(engine, method, key):
    given, expected = example("hay-4.9")
    data, limits = groups(**dict(zip("abcde", given["groups"], strict=True))), np.array(expected[key])
    for parameter, wanted in [
        ("noncentrality", limits),
        ("f2", limits / 55),
        ("eta2", limits / (limits + 55)),
    ]:
        [row] = engine("anova_effect", data, "x", "g", parameter=parameter, method=method, confidence=0.9)
        assert bounds(row) == close(wanted)
    assert row["estimate"] == close(expected["ssb"] / (expected["ssb"] + expected["ssw"]))


@pytest.mark.parametrize("name", ["hay-4.10a", "hay-4.10b-80", "hay-4.10b-90", "hay-4.10b-95"])
def test_noncentrality_of_chi_square(engine, name):
    given, expected = example(name)
    total, level = sum(given["observed"]), given["level"]
    data = {"o": given["observed"], "e": given["expected"], "share": np.array(given["expected"]) / total}
    [row] = engine("chi2_effect", data, "o", "e", parameter="noncentrality", method="hofer", confidence=level)
    assert [row["estimate"], *bounds(row)] == close([expected["u"], *expected["ci"]])
    [row] = engine("chi2_effect", data, "o", "share", method="exact", confidence=level)
    assert bounds(row) == close(np.array(expected["ci_exact"]) / total)


def test_zero_is_a_limit_and_the_approximations_say_where_they_fail(engine):
    data = {"x": [-1.0, 1, -2, 2, 0.5, -0.1, 0.2]}
    [row] = engine("effect_size", data, "x", parameter="d2")
    assert (row["lower"], row["note"]) == (0, None)
    assert engine("effect_size", data, "x", parameter="d2", method="bargmann")[0]["note"] == "out_of_range"
    assert (
        engine("effect_size", {"x": [5, 6, 7]}, "x", parameter="d2", method="bargmann")[0]["note"]
        == "too_few"
    )
    assert (
        engine("chi2_effect", {"o": [10, 11], "e": [1, 1]}, "o", "e", method="hofer")[0]["note"]
        == "out_of_range"
    )


def test_noncentrality_beside_a_point_where_scipy_is_nan():
    # Source: the noncentral t integral, solved independently.
    result = core.t_noncentrality_from_stats(2.5, 5000)
    assert [result.lower, result.upper] == close([0.5392987301, 4.460451424])


def test_noncentralities_from_a_statistic():
    expected = example("hay-4.8")[1]
    result = core.t_noncentrality_from_stats(np.sqrt(expected["F"]), 10, squared=True, confidence=0.9)
    assert [result.lower, result.upper] == close(expected["ci_exact"])
    expected = example("hay-4.9")[1]
    result = core.anova_effect_from_stats(expected["F"], 4, 50, parameter="noncentrality", confidence=0.9)
    assert [result.lower, result.upper] == close(expected["ci_exact"])
    expected = example("hay-4.10a")[1]
    result = core.chi2_effect_from_stats(expected["u"], 8, 125, parameter="noncentrality")
    assert [result.lower, result.upper] == close(expected["ci_exact"])
