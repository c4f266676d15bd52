import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import stats

import cisql
from tests.experiments.tables import arms, events, missed, numbers, small
from tests.kit.calls import assert_same, sound_table
from tests.kit.engines import ENGINES, connection
from tests.kit.support import bounds, close

on_pandas = ENGINES["pandas"]
A, B, C = [4, 7, 5, 9, 6, 8], [9, 12, 8, 15, 11], [5, 6, 9, 4, 7, 7, 10]
COUNTS = pa.table({"arm": ["a", "b", "c"], "won": [48, 56, 0], "tried": [80, 70, 10]})


def test_an_absolute_lift_is_welchs_interval(engine):
    # Source: SciPy's ttest_ind.
    rows = engine("lift", arms(a=A, b=B, c=C), "x", "arm", "a", scale="absolute", joint=False)
    assert [(row["contrast"], row["n"], row["method"]) for row in rows] == [
        ("b - a", 11, "welch"),
        ("c - a", 13, "welch"),
    ]
    for row, values in zip(rows, [B, C], strict=True):
        assert bounds(row) == close(list(stats.ttest_ind(values, A, equal_var=False).confidence_interval()))


def test_a_relative_bound_is_where_the_t_test_starts_to_reject(engine):
    # Source: Fieller's definition, with SciPy's Welch test and its degrees of freedom at the estimate.
    [row] = engine("lift", arms(a=A, b=B), "x", "arm", "a")
    assert row["estimate"] == close(11 / 6.5 - 1)
    tests = [stats.ttest_ind(B, np.multiply(A, 1 + end), equal_var=False) for end in numbers(row)]
    assert [each.statistic for each in tests[1:]] == close(list(stats.t.ppf([0.975, 0.025], tests[0].df)))


def test_a_control_near_zero(engine):
    rows = engine("lift", arms(a=[-1, 2, 0, 1], far=[4, 5, 6, 5], near=[-1, 1, 2, -1]), "x", "arm", "a")
    assert [(*bounds(row), row["note"]) for row in rows] == [
        (-np.inf, np.inf, "gap"),
        (-np.inf, np.inf, "unbounded"),
    ]
    assert rows[0]["gap_lower"] < -1 < rows[0]["gap_upper"] < rows[0]["estimate"] == close(9)


@pytest.mark.parametrize(
    ("count", "side", "expected"),
    [
        (2, "two-sided", 2.2121277),
        (2, "lower", 1.9163319),
        (4, "two-sided", 2.4417708),
        (4, "lower", 2.1603333),
    ],
)
def test_dunnetts_constant(count, side, expected):
    # Source: R's mvtnorm, with a correlation of 0.5.
    same = np.ones(count + 1)
    found = cisql.core.lift_from_stats(
        range(count + 1), 1e10 * same, 5 * same, 1e5 * same, control=0, scale="absolute", side=side
    )
    assert -found.lower / 2**0.5 == close(np.full(count, expected), 1e-6)


def test_counts(engine):
    # Source: Newcombe (1998), table II, 56/70 less 48/80.
    first, none = engine("lift", COUNTS, "won", "arm", "a", trials="tried", scale="absolute", joint=False)
    assert numbers(first) == pytest.approx([0.2, 0.0524, 0.3339], abs=5e-5)
    assert (first["n"], first["method"], none["note"]) == (150, "newcombe", None)
    assert none["lower"] < -0.6 < none["upper"] < 0


@pytest.mark.parametrize(
    "options",
    [
        {"method": "score"},
        {"scale": "absolute", "method": "newcombe"},
        {"method": "welch"},
        {"cluster": "day"},
        {"covariate": "z", "method": "lin"},
        {"covariate": "z", "cluster": "day"},
        {"sequential": 500, "method": "score"},
    ],
    ids=str,
)
def test_counts_equal_their_rows_of_0_and_1(engine, options):
    rng = np.random.default_rng(3)
    counted = pd.DataFrame({"arm": np.arange(36) % 3, "day": np.arange(36) // 4, "z": rng.normal(size=36)})
    counted["tried"] = rng.integers(0, 12, 36)
    counted["won"] = rng.binomial(counted["tried"], 0.3)
    rows = counted.loc[counted.index.repeat(counted["tried"])]
    rows = rows.assign(won=rows.groupby(level=0).cumcount() < rows["won"])
    expected = on_pandas("lift", pa.table(rows.reset_index()), "won", "arm", 0, **options)
    assert all(row["note"] is None for row in expected)
    assert_same(engine("lift", pa.table(counted), "won", "arm", 0, trials="tried", **options), expected)


@pytest.mark.parametrize(
    "options", [{}, {"cluster": "user"}, {"covariate": "z"}, {"covariate": "z", "cluster": "user"}], ids=str
)
def test_an_arm_without_events_still_has_an_error(options):
    table = (
        arms(a=[0, 0, 1, 0] * 10, b=[0] * 40)
        .append_column("user", [np.arange(80) // 2])
        .append_column("z", [np.arange(80) % 7])
    )
    [row] = on_pandas("lift", table, "x", "arm", "a", **options)
    assert (row["estimate"], row["lower"], row["method"]) == (
        -1,
        -1,
        "score+dispersion" if "cluster" in options else "score",
    )
    assert -0.75 < row["upper"] < 0


SHARED = [
    {},
    {"cluster": "c"},
    {"per": "p"},
    {"covariate": "z"},
    {"per": "p", "cluster": "c"},
    {"covariate": "z", "cluster": "c"},
    {"per": "p", "covariate": "z"},
    {"per": "p", "covariate": "z", "cluster": "c", "freq": "w", "sequential": 20},
]


@pytest.mark.parametrize("options", SHARED, ids=lambda options: "-".join(options))
def test_two_arms_give_the_comparison_of_two_levels(engine, options):
    for name, scale, less in [("mean_diff", "absolute", 0), ("mean_ratio", "relative", 1)]:
        [expected] = on_pandas(name, small(), "x", "f", "b", "a", **options)
        [row] = engine("lift", small(), "x", "f", "a", scale=scale, **options)
        assert np.add(numbers(row), less) == close(numbers(expected))
        assert (row["n"], row["method"], row["note"]) == (expected["n"], expected["method"], expected["note"])


@pytest.mark.parametrize(
    "options", [{}, {"cluster": "batch"}, {"per": "weight"}, {"covariate": "y"}], ids=str
)
def test_a_bad_arm_spoils_only_itself(options):
    table = pd.DataFrame(sound_table(2, [60]))
    odd = table[:3].assign(level=[7, 7, 8], x=[np.inf, 1, 2])
    rows = on_pandas("lift", pa.table(pd.concat([table, odd], ignore_index=True)), "x", "level", 0, **options)
    assert [row["note"] for row in rows] == [None] * 3 + ["infinite", "too_few"]
    assert_same(rows[:3], on_pandas("lift", pa.table(table), "x", "level", 0, **options))


def test_a_conversion_cannot_fall_by_more_than_all():
    table = arms(a=[0, 1] * 20, b=[1] + [0] * 39).append_column("z", [np.arange(80) % 7])
    [row] = on_pandas("lift", table, "x", "arm", "a", covariate="z", method="lin")
    assert (row["lower"], row["method"]) == (-1, "lin")


def test_a_group_without_the_control_or_without_another_arm(engine):
    table = arms(a=A, b=B).append_column("g", [[1] * 6 + [2] * 5])
    rows = engine("lift", table, "x", "arm", "a", by="g")
    assert [(row["g"], row["contrast"], row["note"]) for row in rows] == [
        (1, None, "too_few"),
        (2, "b - a", "too_few"),
    ]


def test_adjust_covers_the_metrics_and_the_arms():
    table = pd.DataFrame(sound_table(1, [80]))
    both = table.ci.lift(["x", "y"], "level", 0, adjust="bonferroni")
    assert list(both["variable"]) == ["x"] * 3 + ["y"] * 3
    assert list(both["lower"][3:]) == close(list(table.ci.lift("y", "level", 0, confidence=0.975)["lower"]))
    apart = table.ci.lift(["x", "y"], "level", 0, adjust="bonferroni", joint=False)
    each = table.ci.lift("y", "level", 0, confidence=1 - 0.05 / 6, joint=False)
    assert list(apart["lower"][3:]) == close(list(each["lower"]))


def test_from_summaries_in_sql():
    connection().register("t", arms(a=A, b=B, c=C))
    found = connection().sql(
        "SELECT unnest(ci_lift_from_stats(arm, n, m, s, control := 'a'), recursive := true) "
        "FROM (SELECT arm, count(x) AS n, avg(x) AS m, stddev(x) AS s FROM t GROUP BY arm)"
    )
    assert_same(pa.table(found).to_pylist(), on_pandas("lift", arms(a=A, b=B, c=C), "x", "arm", "a"))


@pytest.mark.parametrize(
    ("control", "options", "message"),
    [
        ("A", {}, "occurs nowhere"),
        ("a", {"scale": "percent"}, "'relative', 'absolute'"),
        ("a", {"per": "p", "trials": "p"}, "cannot be combined"),
        ("a", {"covariate": "z", "method": "welch"}, "cannot honour covariate"),
        ("a", {"method": "newcombe"}, "use 'score'"),
        ("a", {"serial": "c", "cluster": "c"}, "cannot be combined"),
    ],
)
def test_a_wrong_call(control, options, message):
    with pytest.raises(cisql.ArgumentError, match=message):
        cisql.lift(small(), "x", "f", control, **options)


@pytest.mark.parametrize("count", [2, 5])
def test_false_alarms_in_2000_tests_without_an_effect(count):
    table = pd.DataFrame(events(2000, 60 * count, count))
    assert 0.03 <= missed(table.ci.lift("x", "arm", 0, by="test", cluster="user", method="hall"), 0) <= 0.065
    assert missed(table.ci.lift("x", "arm", 0, by="test", cluster="user"), 0) <= 0.05
    assert missed(table.ci.lift("x", "arm", 0, by="test"), 0) > 0.2


@pytest.mark.slow
@pytest.mark.parametrize("count", [2, 5])
@pytest.mark.parametrize(
    ("x", "options"),
    [
        ("hit", {}),
        ("x", {"per": "pages"}),
        ("x", {"covariate": "before"}),
        ("x", {"per": "pages", "covariate": "before"}),
    ],
    ids=str,
)
def test_false_alarms_with_other_metrics(count, x, options):
    table = pd.DataFrame(events(2000, 100 * count, count))
    method = "lin" if "covariate" in options else "delta" if options else "hall"
    named, default = (
        missed(table.ci.lift(x, "arm", 0, by="test", cluster="user", method=m, **options), 0)
        for m in (method, "auto")
    )
    assert 0.03 <= named <= 0.065
    assert default <= 0.065


def test_a_small_arm_of_skewed_users_needs_halls_correction():
    table = pd.DataFrame(events(2000, 300, 12))
    table = table.assign(arm=table["arm"] // 11, x=table["x"] ** 1.3)
    hall, welch = (
        missed(table.ci.lift("x", "arm", 0, by="test", cluster="user", method=m), 0) for m in (None, "welch")
    )
    assert hall < welch - 0.01


def test_looking_again_and_again():
    table = pd.DataFrame(events(400, 300, 3))
    looks = [table[table["user"] % 300 < users] for users in range(60, 301, 30)]
    rates = [
        missed(
            pd.concat(
                [each.ci.lift("x", "arm", 0, by="test", cluster="user", **options) for each in looks],
                ignore_index=True,
            ),
            0,
        )
        for options in [{"sequential": 600}, {"method": "hall"}]
    ]
    assert rates[0] <= 0.05 < 0.1 < rates[1]
