import datetime

import numpy as np
import pytest
from scipy import stats

from cisql import ArgumentError, core
from tests.kit.support import PAPERS, bounds, close, example, groups

# Chick weights by feed (Anonymous 1948, Biometrika 35, page 214).
CHICKS = {
    "a": [368, 390, 379, 260, 404, 318, 352, 359, 216, 222, 283, 332],
    "b": [179, 160, 136, 227, 217, 168, 108, 124, 143, 140],
    "c": [309, 229, 181, 141, 260, 203, 148, 169, 213, 257, 244, 271],
}
POOLED = sum(np.var(x) * len(x) for x in CHICKS.values()) / 31
PAIR_ERRORS = np.sqrt(POOLED * np.array([1 / 12 + 1 / 10, 1 / 12 + 1 / 12, 1 / 10 + 1 / 12]))
THREE = {"diff": {"a": 1, "b": -1}, "mu1": {"a": 1}, "mu2": {"b": 1}}


def margins(rows):
    return np.array([row["estimate"] - row["lower"] for row in rows])


def spjotvolls_samples():
    given, _ = example("spj-4")
    figures = zip("ab", given["n"], given["mean"], given["var"], strict=True)
    return groups(
        **{k: mean + np.sqrt(var) * stats.zscore(np.arange(n), ddof=1) for k, n, mean, var in figures}
    )


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("spjotvoll", example("spj-4")[1]["ci_exact"]),
        ("spjotvoll_approx", example("spj-4")[1]["ci"]),
        ("bonferroni", example("spj-4-bonferroni")[1]),
    ],
)
def test_spjotvolls_example(engine, method, expected):
    rows = engine(
        "simultaneous", spjotvolls_samples(), "x", "g", compare=THREE, method=method, confidence=0.9
    )
    assert {row["contrast"]: bounds(row) for row in rows} == {
        name: close(ci) for name, ci in expected.items()
    }


@pytest.mark.parametrize("row", PAPERS["spj-constants"]["rows"], ids=lambda row: str(row[:2]))
def test_spjotvolls_constants(row):
    sizes, level, exact, approximate, *_ = row
    sizes = [sizes["n"]] * sizes["k"] if isinstance(sizes, dict) else sizes
    design = (range(len(sizes)), sizes, 0, np.sqrt(sizes))
    assert core.simultaneous_from_levels(*design, compare="means", confidence=level).upper[0] == close(
        exact, 1e-8
    )
    result = core.simultaneous_from_levels(
        *design, compare="means", confidence=level, method="spjotvoll_approx"
    )
    if min(sizes) > 5:
        assert result.upper[0] == close(approximate)
    else:
        assert set(result.note) == {"too_few"}


def test_tukey_kramer(engine):
    rows = engine("simultaneous", groups(**CHICKS), "x", "g", method="tukey")
    assert list(rows[0])[:2] == ["contrast", "estimate"]
    assert [(row["contrast"], row["n"]) for row in rows] == [("b - a", 22), ("c - a", 24), ("c - b", 22)]
    # Source: scipy.stats.studentized_range.ppf(0.95, 3, 31).
    assert margins(rows) == close(3.480646670795955 / np.sqrt(2) * PAIR_ERRORS)


def test_games_howell(engine):
    rows = engine("simultaneous", groups(**CHICKS), "x", "g", method="games_howell")
    # Source: scipy's Welch statistic and studentized range.
    welch = stats.ttest_ind(CHICKS["b"], CHICKS["a"], equal_var=False)
    point = np.sqrt(2) * margins(rows)[0] * welch.statistic / rows[0]["estimate"]
    assert stats.studentized_range.cdf(point, 3, welch.df) == close(0.95)


@pytest.mark.parametrize(("k", "df", "level"), [(2, 1, 0.95), (3, 2, 0.99), (10, 5, 0.5), (100, 900, 0.999)])
def test_studentized_range_points(k, df, level):
    sizes = [df + 1] + [1] * (k - 1)
    result = core.simultaneous_from_levels(range(k), sizes, 0, 1, method="tukey", confidence=level)
    point = result.upper[0] * np.sqrt(2 / (1 + 1 / sizes[0]))
    assert stats.studentized_range.sf(point, k, df) == close(1 - level, 1e-7)


@pytest.mark.parametrize(("side", "point"), [("two-sided", 2.320089175), ("lower", 1.99025167)])
def test_dunnett(engine, side, point):
    # Source: R 4.2.2, uniroot on mvtnorm::pmvt with df = 31, which is exact in two dimensions.
    rows = engine(
        "simultaneous",
        groups(**CHICKS),
        "x",
        "g",
        compare="control",
        control="a",
        method="dunnett",
        side=side,
    )
    assert [row["contrast"] for row in rows] == ["b - a", "c - a"]
    assert margins(rows) == close(point * PAIR_ERRORS[:2])


def test_dunnett_with_one_huge_level_is_a_t_interval():
    result = core.simultaneous_from_levels(
        ["a", "b"], [2, 2000], 0, 1, compare="control", control="a", method="dunnett"
    )
    assert result.upper[0] == close(stats.t.ppf(0.975, 2000) * np.sqrt(1 / 2 + 1 / 2000))


def test_scheffe(engine):
    # Source: Scheffé's formula with scipy.stats.f, in two dimensions for contrasts and three for means.
    rows = engine("simultaneous", groups(**CHICKS), "x", "g", method="scheffe")
    assert margins(rows) == close(np.sqrt(2 * stats.f.ppf(0.95, 2, 31)) * PAIR_ERRORS)
    rows = engine("simultaneous", groups(**CHICKS), "x", "g", method="scheffe", compare="means")
    assert margins(rows) == close(np.sqrt(3 * stats.f.ppf(0.95, 3, 31) * POOLED / np.array([12, 10, 12])))


@pytest.mark.parametrize("method", ["bonferroni", "sidak"])
def test_lipid_means(method):
    given, expected = example("h11-lipid")
    result = core.simultaneous_from_stats(
        [*"abcd"], given["n"], given["mean"], given["sd"], compare="means", method=method
    )
    assert np.column_stack([result.lower, result.upper]) == close(np.array(expected[method]))
    assert list(result.contrast) == [*"abcd"]


def test_a_bad_level_spoils_only_its_own_contrasts(engine):
    sound = engine("simultaneous", groups(**CHICKS), "x", "g")
    rows = engine("simultaneous", groups(**CHICKS, d=[5], e=[1, float("inf")], f=[None]), "x", "g")
    found = {row["contrast"]: row for row in rows}
    assert [bounds(found[row["contrast"]]) for row in sound] == [close(bounds(row)) for row in sound]
    assert [found[f"{level} - a"]["note"] for level in "def"] == ["too_few", "infinite", "too_few"]


def test_a_group_without_contrasts_keeps_a_row(engine):
    data = groups(a=[1, 2, 6, 1], b=[2, 6, 7]) | {"site": [1, 1, 1, 2, 1, 1, 1]}
    rows = engine("simultaneous", data, "x", "g", by="site")
    assert [(row["site"], row["contrast"], row["note"]) for row in rows] == [
        (1, "b - a", None),
        (2, None, "too_few"),
    ]
    rows = engine("simultaneous", data, "x", "g", by="site", compare="control", control="b")
    assert [(row["contrast"], row["note"]) for row in rows] == [("a - b", None), ("a - b", "too_few")]


@pytest.mark.parametrize(
    ("levels", "label"),
    [
        ([10, 9], "10 - 9"),
        ([2.0, 0.5], "2 - 0.5"),
        ([True, False], "true - false"),
        ([datetime.date(2026, 3, 2), datetime.date(2026, 3, 1)], "2026-03-02 - 2026-03-01"),
    ],
)
def test_levels_sort_and_read_the_same_everywhere(engine, levels, label):
    data = {"g": [*levels, *levels, None], "x": [5, 1, 7, 2, 100]}
    for options in ({}, {"compare": "control", "control": levels[1]}):
        [row] = engine("simultaneous", data, "x", "g", **options)
        assert (row["contrast"], row["estimate"]) == (label, 4.5)


def test_a_large_offset_costs_no_accuracy(engine):
    plain = engine("simultaneous", groups(**CHICKS), "x", "g")
    rows = engine("simultaneous", groups(**{k: np.add(x, 1e9) for k, x in CHICKS.items()}), "x", "g")
    assert [bounds(row) for row in rows] == [pytest.approx(bounds(row), abs=1e-6) for row in plain]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"method": "tukey", "compare": THREE},
            "These do: 'spjotvoll', 'spjotvoll_approx', 'scheffe', 'bonferroni'",
        ),
        ({"method": "sidak"}, "does not cover compare='pairs'"),
        ({"method": "dunnett"}, "'games_howell'"),
        ({"compare": "control"}, "needs control"),
        ({"compare": "control", "control": "z"}, "occurs nowhere"),
        ({"compare": {"c": {"a": 1, "z": -1}}}, "occurs nowhere"),
    ],
)
def test_wrong_families_are_refused(table_engine, options, message):
    with pytest.raises(ArgumentError, match=message):
        table_engine("simultaneous", groups(**CHICKS), "x", "g", **options)


def test_too_many_contrasts_are_refused():
    with pytest.raises(ArgumentError, match="4,999,950,000 contrasts"):
        core.simultaneous_from_levels(np.arange(100_000), np.full(100_000, 5), 0, 1)
