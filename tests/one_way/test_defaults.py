"""The defaults of variance components and simultaneous intervals."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import cisql
from cisql import core
from tests.kit.support import bounds, close, groups
from tests.one_way.by_formula import chi2_margins, far_reach, log_margins

SKEWED = np.random.default_rng(8).lognormal(size=(3, 40))
BELL = stats.norm.ppf((np.arange(40) + 0.5) / 40)


def levels(x):
    return groups(**{f"{i:02}": values for i, values in enumerate(x)})


def test_skewed_effects(engine):
    # Source: the manual's rule with scipy.stats. The rows in a level are evenly spread, so add nothing.
    effects, rows = 5 * SKEWED[0], np.arange(5.0)
    between, within = 5 * effects.var(ddof=1), rows.var(ddof=1)
    wide, plain, other = log_margins(effects, 39), chi2_margins(39), chi2_margins(160)[::-1]
    points = stats.f.ppf([0.975, 0.025], 39, 160)
    points *= np.exp((np.hypot(wide, other) - np.hypot(plain, other)) * [1, -1])
    ratio = (between / within / points - 1) / 5
    [row] = engine("icc", levels(effects[:, None] + rows), "x", "g")
    assert (bounds(row), row["method"]) == (close(ratio / (1 + ratio)), "exact+shape")

    parts = between / 5 * np.expm1(wide * [-1, 1]), 0.8 * within * np.expm1(other[::-1] * [-1, 1])
    [row] = engine("variance_component", levels(effects[:, None] + rows), "x", "g", parameter="total")
    assert bounds(row) == close(between / 5 + 0.8 * within + np.hypot(*parts) * [-1, 1])


def test_nested_between_is_that_of_the_drums_means(engine):
    x = 5 * SKEWED[0][:, None] + np.arange(3.0)
    [expected] = engine("variance_component", levels(x), "x", "g")
    data = levels((x[..., None] + [-1, 1]).reshape(40, 6)) | {"drum": [1, 1, 2, 2, 3, 3] * 40}
    [row] = engine("variance_component", data, "x", "g", nested="drum")
    assert (bounds(row), row["method"]) == (close(bounds(expected)), "mls+shape")


@pytest.mark.parametrize(("parameter", "method"), [("between", "mls"), ("within", "exact"), ("icc", "exact")])
def test_normal_levels_mostly_get_the_textbooks_numbers(parameter, method):
    rng, level = np.random.default_rng(1), np.repeat(np.arange(30), [1, 2, 12] * 10)
    x = 0.3 * rng.normal(size=(400, 30))[:, level] + rng.normal(size=(400, len(level)))
    frame = pd.DataFrame({"g": np.arange(400).repeat(len(level)), "f": np.tile(level, 400), "x": x.ravel()})
    default, named = (
        frame.ci.variance_component("x", "f", by="g", parameter=parameter, method=each)
        for each in ("auto", method)
    )
    same = default["method"] == method
    assert same.mean() > 0.55
    pd.testing.assert_frame_equal(default[same], named[same])


@pytest.mark.parametrize("parameter", ["between", "within", "total", "icc"])
@pytest.mark.parametrize(
    "sizes", [[2, 3, 4, 11] * 15, [[1, 3], [2, 2, 4], [2]] * 20], ids=["plain", "nested"]
)
def test_coverage_of_skewed_components(parameter, sizes):
    laws = [stats.expon()] * (2 + isinstance(sizes[0], list))
    assert cisql.assess("variance_component", laws, sizes, parameter=parameter, repeats=800).coverage > 0.92


def test_coverage_within_levels_that_differ_in_variance():
    rng = np.random.default_rng(2)
    x = rng.normal(size=(500, 20, 30)) * np.sqrt(rng.gamma(2, 0.5, (500, 20, 1)))
    frame = pd.DataFrame(np.indices(x.shape).reshape(3, -1).T, columns=[*"gfr"]).assign(x=x.ravel())
    found = frame.ci.variance_component("x", "f", by="g", parameter="within")
    assert ((found["lower"] <= 1) & (found["upper"] >= 1)).mean() > 0.92


def test_two_large_levels_do_not_put_the_estimate_outside_its_bounds():
    # Source: Wald's equation at the median of F. The analysis of variance gives 0.34 here.
    n, mean = np.array([500, 500, *[2] * 20]), np.array([0, 0, *[-2, 2] * 10])
    found = core.variance_component_from_levels(range(22), n, mean, 1, parameter="ratio")
    median = optimize.brentq(lambda c: mean**2 @ (n / (1 + n * c)) / 21 - stats.f.median(21, 1018), 0, 99)
    assert found.lower > 1
    assert found.estimate == close(median)


def test_listed_contrasts_pay_only_for_themselves(engine):
    # Source: the Welch-Satterthwaite interval of one linear function, with scipy.stats.t.
    data = groups(a=BELL, b=2 * BELL + 1, c=BELL, d=3 * BELL + 3)
    parts = np.array([1, 4, 1, 9]) * BELL.var(ddof=1) / 40
    margin = stats.t.ppf(0.975, 39 * parts.sum() ** 2 / (parts**2).sum()) * np.sqrt(parts.sum())
    [row] = engine("simultaneous", data, "x", "g", compare={"did": {"a": 1, "b": -1, "c": -1, "d": 1}})
    assert (bounds(row), row["method"]) == (close([2 - margin, 2 + margin]), "bonferroni")


@pytest.mark.parametrize(
    ("options", "method"),
    [
        ({}, "games_howell"),
        ({"side": "lower"}, "bonferroni"),
        ({"compare": "means"}, "sidak"),
        ({"control": "a"}, "bonferroni"),
    ],
)
def test_normal_levels_get_the_method_for_their_family(engine, options, method):
    data = groups(a=BELL, b=2 * BELL + 1, c=BELL + 2)
    default, named = (
        engine("simultaneous", data, "x", "g", method=each, **options) for each in ("auto", method)
    )
    assert [(bounds(row), row["method"]) for row in default] == [
        (close(bounds(row)), method) for row in named
    ]


def test_skewed_levels_each_push_their_own_end_out(engine):
    # Source: the manual's rule with scipy.stats. A level has its own skewness or the shared one, if larger.
    skews = np.maximum(stats.skew(SKEWED, axis=1), stats.skew(SKEWED, axis=1, bias=False).mean())
    t, errors = stats.t.isf(0.025 / 2, 39), stats.sem(SKEWED, axis=1)
    far = far_reach(t, skews / np.sqrt(40)) * errors
    rows = engine("simultaneous", levels(SKEWED), "x", "g", control="00")
    for i, row in enumerate(rows, 1):
        margins = np.array([-np.hypot(t * errors[i], far[0]), np.hypot(far[i], t * errors[0])])
        assert bounds(row) == close(SKEWED[i].mean() - SKEWED[0].mean() + margins)
        assert row["method"] == "bonferroni+shape"


def test_a_clustered_family_is_its_comparisons_at_a_shared_level(engine):
    data = levels(SKEWED) | {"day": list(np.arange(120) // 4)}
    rows = engine("simultaneous", data, "x", "g", compare="means", cluster="day")
    expected = engine("mean", data, "x", by="g", cluster="day", confidence=1 - 0.05 / 3)
    assert [bounds(row) for row in rows] == [close(bounds(row)) for row in expected]
    assert {row["method"] for row in rows} == {"bonferroni+shape"}


@pytest.mark.parametrize("compare", ["pairs", "means"])
def test_joint_coverage(compare):
    skewed = [stats.expon(0, scale) for scale in (4, 2, 1, 1)]
    assert (
        cisql.assess("simultaneous", skewed, (10, 15, 20, 30), compare=compare, repeats=2000).coverage > 0.94
    )
    assert (
        cisql.assess("simultaneous", [stats.norm()] * 8, [3] * 8, compare=compare, repeats=2000).coverage
        > 0.94
    )
