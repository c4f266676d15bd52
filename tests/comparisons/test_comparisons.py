import numpy as np
import pytest
from scipy import optimize, stats

from cisql import ArgumentError
from tests.kit.support import bounds, close, example, groups

INF = float("inf")
LEVELS = ("x", "g", "a", "b")


def two(name):
    given, expected = example(name)
    return groups(a=given["x1"], b=given["x2"], other=[1e6, None]), expected


def with_moments(n, mean, var):
    return mean + np.sqrt(var) * stats.zscore(np.arange(n), ddof=1)


def test_mean_diff_with_known_sigma(engine):
    data, expected = two("hay-4.3a")
    [row] = engine("mean_diff", data, *LEVELS, sigma=1)
    assert bounds(row) == close(expected["ci"])
    assert (row["n"], row["method"]) == (11, "z")


def test_pooled_mean_diff(engine):
    data, expected = two("hay-4.3b")
    assert bounds(engine("mean_diff", data, *LEVELS, method="pooled", confidence=0.99)[0]) == close(
        expected["ci"]
    )


def test_welch_mean_diff(engine):
    given, expected = example("spj-4-welch")
    a, b = map(with_moments, given["n"], given["mean"], given["var"])
    assert bounds(engine("mean_diff", groups(a=a, b=b), *LEVELS, confidence=0.9)[0]) == close(expected["ci"])


def test_variance_and_std_ratio(engine):
    given, expected = example("hay-4.4")
    data = groups(a=given["x1"], b=with_moments(given["n2_inferred"], 0, given["s2_2"]))
    assert bounds(engine("variance_ratio", data, *LEVELS, confidence=0.9, method="f")[0]) == close(
        expected["ci"]
    )
    assert bounds(engine("std_ratio", data, *LEVELS, confidence=0.9, method="f")[0]) == close(
        np.sqrt(expected["ci"])
    )


def test_ratios_from_the_f_distribution(engine):
    # Source: Hayslett 3.4 with known means, and the handout's example 5, with scipy.stats.f.
    a, b = np.array([1.0, 4, 6, 9]), np.array([2.0, 3, 5])
    known = np.mean((a - 4) ** 2) / np.mean((b - 3) ** 2) / stats.f.ppf([0.975, 0.025], 4, 3)
    assert bounds(
        engine("variance_ratio", groups(a=a, b=b), *LEVELS, mu_a=4, mu_b=3, method="f")[0]
    ) == close(known)
    waiting = a.mean() / b.mean() / stats.f.ppf([0.975, 0.025], 8, 6)
    assert bounds(engine("mean_ratio", groups(a=a, b=b), *LEVELS, method="exponential")[0]) == close(waiting)


def test_pooled_mean_ratio(engine):
    data, expected = two("hay-4.6")
    [row] = engine("mean_ratio", data, *LEVELS, method="pooled")
    assert bounds(row) == close(expected["ci"])
    assert (row["gap_lower"], row["gap_upper"], row["note"]) == (None, None, None)


def test_welch_mean_ratio(engine):
    # Source: at each limit, scipy's Welch statistic for a - limit * b is the critical value.
    given, _ = example("hay-4.6")
    a, b = np.array(given["x1"]), np.array(given["x2"])
    [row] = engine("mean_ratio", groups(a=a, b=b), *LEVELS)
    t = stats.t.ppf(0.975, stats.ttest_ind(a, row["estimate"] * b, equal_var=False).df)
    assert [stats.ttest_ind(a, limit * b, equal_var=False).statistic for limit in bounds(row)] == close(
        [t, -t]
    )


def test_paired_ratio_takes_all_three_shapes(engine):
    # Source: the roots of Fieller's quadratic, computed independently.
    data = {
        "g": [*"aaaabbbbcccc"],
        "x": [4, 5, 6, 5, -1, 1, 2, -1, 4, 5, 6, 5],
        "y": [-1, 2, 0, 1, -1, 2, 0, 1, 2, 3, 3, 2],
    }
    rays, line, interval = engine("paired_ratio", data, "x", "y", by="g")
    assert (rays["estimate"], *bounds(rays), rays["note"]) == (close(10), -INF, INF, "gap")
    assert [rays["gap_lower"], rays["gap_upper"]] == close([-2.876004846, 2.041743319])
    assert (*bounds(line), line["note"], line["gap_lower"]) == (-INF, INF, "unbounded", None)
    assert bounds(interval) == close([1.575933839, 2.736310548])


def test_ratio_over_nothing_is_empty(engine):
    [row] = engine("paired_ratio", {"x": [4, 5, 6], "y": [0, 0, 0]}, "x", "y")
    assert (row["estimate"], *bounds(row), row["note"]) == (None, None, None, "empty")


def test_pairs_drop_together(engine):
    # Source: scipy.stats.ttest_rel.
    data = {"x": [1.0, 4, 6, 9, None, 50], "y": [2.0, 3, 2, 1, 70, float("nan")]}
    [row] = engine("paired_diff", data, "x", "y")
    assert bounds(row) == close(list(stats.ttest_rel([1, 4, 6, 9], [2, 3, 2, 1]).confidence_interval()))
    assert row["n"] == 4


def test_two_infinities_do_not_cancel(engine):
    [row] = engine("paired_diff", {"x": [1, 4, 6, INF], "y": [2, 3, 2, INF]}, "x", "y")
    assert (row["note"], row["n"]) == ("infinite", 4)


def test_paired_variance_ratio(engine):
    given, expected = example("hay-4.7")
    [row] = engine("paired_variance_ratio", {"x": given["x"], "y": given["y"]}, "x", "y", confidence=0.9)
    assert bounds(row) == close(expected["ci"])


@pytest.mark.parametrize(("method", "key"), [("fisher", "ci"), ("hotelling", "ci_section_3_5_correction")])
def test_correlation(engine, method, key):
    given, expected = example("hay-4.5")
    [row] = engine("correlation", {"x": given["x"], "y": given["y"]}, "x", "y", confidence=0.9, method=method)
    assert [row["estimate"], *bounds(row)] == close([expected["r"], *expected[key]])


def test_correlation_with_a_constant_or_a_line(engine):
    data = {"g": [*"aaaaabbbbb"], "x": [1, 2, 3, 4, 7] * 2, "y": [0.1] * 5 + [0.3, 0.6, 0.9, 1.2, 2.1]}
    flat, line = engine("correlation", data, "x", "y", by="g")
    assert (flat["estimate"], *bounds(flat), flat["note"]) == (None, None, None, "constant")
    assert bounds(line) == [1, 1]


def counts(*cases):
    return {
        "case": [i for i in range(len(cases)) for _ in "ab"],
        "g": [*"ab"] * len(cases),
        "x": [k for case in cases for k in case[::2]],
        "size": [n for case in cases for n in case[1::2]],
    }


def test_proportion_diff(engine):
    # Source: Newcombe (1998), Statistics in Medicine 17, table II, methods 10 and 1.
    data = counts((56, 70, 48, 80), (5, 56, 0, 29), (0, 10, 0, 20), (10, 10, 0, 20))
    rows = engine("proportion_diff", data, *LEVELS, by="case", trials="size")
    published = [[0.0524, 0.3339], [-0.0381, 0.1926], [-0.1611, 0.2775], [0.6791, 1.0]]
    assert np.round([bounds(row) for row in rows], 4).tolist() == published
    rows = engine("proportion_diff", data, *LEVELS, by="case", trials="size", method="wald")
    assert np.round(bounds(rows[0]), 4).tolist() == [0.0575, 0.3425]
    assert (rows[0]["n"], rows[2]["note"]) == (150, "constant")


def koopman_chi2(ratio, ka, na, kb, nb):
    def loss(p):
        return -stats.binom.logpmf(ka, na, ratio * p) - stats.binom.logpmf(kb, nb, p)

    p = optimize.minimize_scalar(loss, bounds=(0, min(1, 1 / ratio)), options={"xatol": 1e-12}).x
    return sum((k - n * q) ** 2 / (n * q * (1 - q)) for k, n, q in [(ka, na, ratio * p), (kb, nb, p)])


def test_proportion_ratio(engine):
    # Source: Koopman (1984), Biometrics 40: his example, and his statistic maximised with scipy.optimize.
    cases = [(36, 40, 16, 80), (0, 10, 4, 20), (3, 10, 0, 20), (0, 10, 0, 20), (10, 10, 20, 20)]
    rows = engine("proportion_ratio", counts(*cases), *LEVELS, by="case", trials="size")
    assert np.round(bounds(rows[0]), 2).tolist() == [2.94, 7.15]
    for case, row in zip(cases, rows, strict=True):
        for limit in {*bounds(row)} - {0, INF}:
            assert koopman_chi2(limit, *case) == close(stats.chi2.ppf(0.95, 1), 1e-5)
    assert [rows[1]["lower"], rows[2]["upper"], *bounds(rows[3])] == [0, INF, 0, INF]
    assert [row["note"] for row in rows] == [None, None, "unbounded", "unbounded", None]

    logs = engine("proportion_ratio", counts(*cases), *LEVELS, by="case", trials="size", method="log")
    assert bounds(logs[0]) == close(list(stats.contingency.relative_risk(*cases[0]).confidence_interval()))
    assert (bounds(logs[1]), logs[1]["method"], logs[1]["note"]) == (
        close(bounds(rows[1])),
        "score",
        "fallback",
    )


def test_a_group_without_one_level_has_too_few(engine):
    data = groups(a=[1, 2, 6, 1, 2], b=[2, 6, 7]) | {"site": [1, 1, 1, 2, 2, 1, 1, 1]}
    for name in ("mean_diff", "mean_ratio", "variance_ratio", "cohens_d"):
        rows = engine(name, data, *LEVELS, by="site")
        assert [row["note"] == "too_few" for row in rows] == [False, True]


@pytest.mark.parametrize(("values", "a", "b"), [("ab", "a", "B"), ((1, 2), 1, 1.5), ((1, 2), 1, "two")])
def test_a_level_that_occurs_nowhere_raises(table_engine, values, a, b):
    with pytest.raises(ArgumentError, match=f"occurs nowhere in 'g'.*{values[0]!r}, {values[1]!r}"):
        table_engine("mean_diff", {"g": [*values] * 2, "x": [1, 2, 3, 5]}, "x", "g", a, b)


@pytest.mark.parametrize("levels", [(True, False), (2, 1), (0.5, 1.0), ("it's", '"; --')])
def test_levels_of_any_type(engine, levels):
    [row] = engine("mean_diff", {"g": [*levels] * 2, "x": [1, 2, 3, 8]}, "x", "g", *levels)
    assert row["estimate"] == -3


def test_equal_constants_do_not_differ_by_rounding(engine):
    data = {"x": [0.1] * 5, "level": [*"aaabb"]}
    for name, levels in [("mean_diff", "ab"), ("simultaneous", "")]:
        [row] = engine(name, data, "x", "level", *levels)
        assert (*bounds(row), row["note"]) == (0, 0, "constant")
