import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import stats

import cisql
from cisql.core.experiments import _differences
from cisql.core.experiments._rank_sum import _exact, _expanded, spare_pairs
from tests.experiments.tables import arms, events, missed, numbers
from tests.kit.engines import ENGINES
from tests.kit.support import bounds, close

on_pandas = ENGINES["pandas"]
NEW, OLD = (
    [12.31, 15.87, 9.42, 21.06, 13.79, 17.25, 30.68, 11.53, 14.94],
    [8.17, 10.66, 7.35, 13.02, 9.98, 16.41, 6.74],
)
LEVELS = "x", "arm", "a", "b"


def test_a_shift(engine):
    # Source: R 4.2, wilcox.test(exact = TRUE, conf.int = TRUE).
    [row] = engine("shift", arms(a=NEW, b=OLD), *LEVELS, method="exact")
    assert [*numbers(row), row["confidence"]] == close([4.96, 0.84, 10.4, 0.9582167832])


def test_three_values_each_cannot_reach_95_percent(engine):
    [row] = engine("shift", arms(a=NEW[:3], b=OLD[:3]), *LEVELS)
    assert (row["estimate"], row["note"]) == (close(4.14), "too_few")


@pytest.mark.parametrize(
    ("small", "large", "expected"),
    [
        (30, 45, [494, 0.024617838069]),
        (3, 500, [264, 0.024934914691]),
        (100, 100, [4198, 0.02487672021]),
        (60, 150, [3721, 0.024936854691]),
        (12, 400, [1606, 0.024891142545]),
    ],
)
def test_the_law_of_u(small, large, expected):
    # Source: R's qwilcox and pwilcox.
    assert list(spare_pairs(np.array([small * 1.0]), np.array([large * 1.0]), tail=0.025)[0]) == close(
        expected, 1e-8
    )


@pytest.mark.parametrize(
    ("small", "large", "error"), [(100, 400, 1e-7), (101, 101, 1e-7), (11, 34_000, 2e-5)]
)
def test_the_series_meets_the_exact_sum(small, large, error):
    sizes = np.array([small * 1.0]), np.array([large * 1.0])
    assert _expanded(*sizes, 0.025)[0, 1] == pytest.approx(_exact(sizes[0], large, 0.025)[0, 1], abs=error)
    assert _expanded(*sizes, 0.025)[0, 0] == close(_exact(sizes[0], large, 0.025)[0, 0], 1e-4)


@pytest.mark.parametrize("digits", [9, 1, -1], ids=["distinct", "tied", "few values"])
def test_selection_finds_what_sorting_all_pairs_does(digits):
    rng = np.random.default_rng(digits + 1)
    sizes = [(200, 300), (1500, 900), (5, 4000), (4000, 5), (130, 131), (20, 30), (201, 299)]
    samples = [[(4 * rng.lognormal(size=size)).round(digits) for size in pair] for pair in sizes]
    table = pd.concat([arms(a=a, b=b).to_pandas().assign(g=g) for g, (a, b) in enumerate(samples)])
    for (a, b), (_, row) in zip(
        samples, table.ci.shift(*LEVELS, by="g", method="exact").iterrows(), strict=True
    ):
        pairs = np.sort(np.subtract.outer(a, b), axis=None)
        spare = int(spare_pairs(*np.sort([[len(a) * 1.0], [len(b)]], axis=0), tail=0.025)[0, 0])
        assert numbers(row) == [np.median(pairs), pairs[spare - 1], pairs[-spare]]


def test_selection_at_every_rank(monkeypatch):
    monkeypatch.setattr(_differences, "_BUILT", 0)
    a, b = np.random.default_rng(0).integers(0, 9, (2, 24)) * 1.0
    rows = [_differences.Rows(np.arange(577) * 24, {"x": np.tile(each, 576)}) for each in (a, b)]
    found = _differences.ranked_differences(*rows, np.arange(576)[:, None])
    assert list(found[:, 0]) == sorted(np.subtract.outer(a, b).ravel())


@pytest.mark.slow
def test_a_million_rows_in_each_arm():
    a, b = np.random.default_rng(0).normal(size=(2, 1_000_000))
    [row] = on_pandas("shift", arms(a=a + 1, b=b), *LEVELS, method="exact")
    # Source: SciPy's rank test, which must be on the point of rejecting at each bound.
    chances = [stats.mannwhitneyu(a + 1 - end, b).pvalue for end in numbers(row)]
    assert chances == pytest.approx([1, 0.05, 0.05], abs=1e-6)


def test_a_quantile_difference(engine):
    # Source: SciPy's quantile_test for each level, joined by Donner and Zou's (2012) equation 1.
    a, b = np.random.default_rng(0).lognormal(size=(2, 90))
    (a0, a1, a2), (b0, b1, b2) = (
        [np.quantile(x, 0.8), *stats.quantile_test(x, p=0.8).confidence_interval()] for x in (a, b)
    )
    [row] = engine("quantile_diff", arms(a=a, b=b), *LEVELS, q=0.8, method="rank")
    assert numbers(row) == close(
        [a0 - b0, a0 - b0 - np.hypot(a0 - a1, b2 - b0), a0 - b0 + np.hypot(a2 - a0, b0 - b1)]
    )


def test_one_small_level_leaves_an_end_open_and_two_leave_both(engine):
    many = np.arange(200)
    [row] = engine("quantile_diff", arms(a=many[:20], b=many), *LEVELS, q=0.9)
    assert (np.isfinite(bounds(row)).tolist(), row["note"]) == ([True, False], "unbounded")
    assert engine("quantile_diff", arms(a=many[:20], b=many[:20]), *LEVELS, q=0.9)[0]["note"] == "too_few"


def test_users_with_many_rows():
    table = pd.DataFrame(events(600, 200))
    rates = [
        missed(table.ci.quantile_diff("x", "arm", 1, 0, q=0.8, by="test", cluster=c), 0)
        for c in ("user", None)
    ]
    assert 0.015 <= rates[0] <= 0.065 < 0.13 < rates[1]


@pytest.mark.parametrize("option", ["cluster", "serial"])
def test_days_that_hold_both_levels(option):
    rng, day = np.random.default_rng(1), np.arange(500 * 60 * 10) // 10
    x = rng.normal(size=day[-1] + 1)[day] + rng.normal(size=len(day))
    table = pd.DataFrame({"test": day // 60, "day": day, "arm": np.arange(len(day)) % 2, "x": x})
    found = table.ci.quantile_diff("x", "arm", 1, 0, by="test", **{option: "day"})
    assert 0.015 <= missed(found, 0) <= 0.065
    apart = table.assign(day=day * 2 + table["arm"]).ci.quantile_diff(
        "x", "arm", 1, 0, by="test", cluster="day"
    )
    assert (found.upper - found.lower).mean() < 0.8 * (apart.upper - apart.lower).mean()


def test_weights_undo_an_uneven_sample():
    rng, size = np.random.default_rng(2), 600 * 800
    table = pd.DataFrame(
        {"test": np.arange(size) // 800, "arm": np.arange(size) % 2, "x": rng.normal(size=size)}
    )
    table["w"] = np.where((table["arm"] == 1) & (table["x"] > 0), 3, 1)
    table = table[rng.random(size) < 1 / table["w"]]
    assert missed(
        table.ci.quantile_diff("x", "arm", 1, 0, q=0.7, by="test", weights="w"), 0
    ) == pytest.approx(0.05, abs=0.03)


def test_a_shift_refuses_clusters():
    with pytest.raises(cisql.ArgumentError, match="cannot honour cluster"):
        cisql.shift(pa.table(arms(a=NEW, b=OLD)), *LEVELS, cluster="arm")
