import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import stats

import cisql
from tests.kit.calls import assert_same
from tests.kit.commands import cli, refusal, rows
from tests.kit.engines import TABLE_ENGINES, on_arrow, on_expression, on_pandas, on_sql, on_table_form
from tests.kit.reports import call, report_file, run_report


def sample(groups=40, seed=0):
    rng = np.random.default_rng(seed)
    g = np.repeat(range(groups), (30 ** rng.random(groups)).astype(int))
    day, tries = rng.integers(0, 12, len(g)), rng.integers(1, 9, len(g))
    level = rng.normal(size=groups)[g] + rng.normal(size=12)[day] / 2
    chance = stats.norm.cdf(level / 2)
    columns = {"x": level + rng.exponential(2, len(g)), "hit": rng.random(len(g)) < chance}
    columns |= {"hits": rng.binomial(tries, chance), "times": rng.integers(1, 4, len(g))}
    return pa.table({"g": g, "day": day, "tries": tries, **columns})


TABLE = sample()
ALL_GROUPS = TABLE_ENGINES | {"table_form": on_table_form}
CALLS = [
    ("mean", "x", {}),
    ("mean", "x", {"per": "tries"}),
    ("mean", "x", {"cluster": "day", "freq": "times"}),
    ("mean", "x", {"weights": "tries"}),
    ("proportion", "hit", {"side": "upper"}),
    ("proportion", "hits", {"trials": "tries"}),
    ("proportion", "hit", {"cluster": "day"}),
    ("rate", "hits", {"exposure": "tries"}),
]
each_call = pytest.mark.parametrize(("name", "x", "options"), CALLS)


@each_call
def test_every_engine_that_sees_all_groups_agrees(name, x, options):
    expected = on_pandas(name, TABLE, x, by="g", shrink=True, **options)
    assert all(row["lower"] < row["estimate"] < row["upper"] and not row["note"] for row in expected)
    assert all(row["method"].endswith("+shrink") for row in expected)
    for run in ALL_GROUPS.values():
        assert_same(run(name, TABLE, x, by="g", shrink=True, **options), expected, rel=1e-7)


@pytest.mark.parametrize("engine", ["lazy", "relation", "table_form"])
def test_more_groups_than_a_batch(engine):
    table, options = sample(17_000), {"by": "g", "shrink": True, "cluster": "day"}
    found, expected = (run("mean", table, "x", **options) for run in (ALL_GROUPS[engine], on_arrow))
    assert_same(found[::500], expected[::500], rel=1e-7)


@each_call
def test_counted_rows_are_repeated_rows(name, x, options):
    options = {"by": "g", "shrink": True} | {k: v for k, v in options.items() if k != "freq"}
    repeated = TABLE.take(np.repeat(range(len(TABLE)), TABLE["times"]))
    found = on_arrow(name, TABLE, x, freq="times", **options)
    assert_same(found, on_arrow(name, repeated, x, **options), rel=1e-7)


def test_equal_normal_groups_get_the_james_stein_estimate():
    # Source: Efron and Morris (1973), where the share that is kept is 1 - 1 / F of the one-way analysis.
    rng = np.random.default_rng(0)
    x = rng.normal(size=(20_000, 1)) / 2 + rng.normal(size=(20_000, 4))
    result = cisql.mean(
        pd.DataFrame({"g": np.repeat(range(20_000), 4), "x": x.ravel()}), "x", by="g", shrink=True
    )
    ratio = 4 * x.mean(axis=1).var(ddof=1) / x.var(axis=1, ddof=1).mean()
    assert np.polyfit(x.mean(axis=1), result["estimate"], 1)[0] == pytest.approx(1 - 1 / ratio, abs=0.02)


def scored(name, truth, g, x, **options):
    """The coverage, the error and the mean width."""
    columns = {"g": g, "x": x} | {role: values for role, values in options.items() if role != "shrink"}
    options = {"shrink": True} | {role: role if role in columns else each for role, each in options.items()}
    result = getattr(cisql, name)(pd.DataFrame(columns), "x", by="g", **options)
    true = truth[result["g"]]
    held = (result["lower"] <= true) & (true <= result["upper"])
    return held.mean(), np.std(result["estimate"] - true), (result["upper"] - result["lower"]).mean()


@pytest.mark.parametrize(
    "truth", [stats.norm(0, 0.3), stats.bernoulli(0.09), stats.t(3, 0, 0.3), stats.randint(0, 1)]
)
def test_coverage_whatever_the_true_spread(truth):
    rng, g = np.random.default_rng(1), np.repeat(range(6000), 5)
    true = truth.rvs(6000, random_state=rng)
    x = true[g] + rng.normal(size=len(g))
    found, plain = scored("mean", true, g, x), scored("mean", true, g, x, shrink=False)
    assert found[0] > 0.94
    assert 0 < found[2] < 0.8 * plain[2]
    assert found[1] < 0.8 * plain[1]


def test_counts_in_one_row_for_each_group():
    rng, g = np.random.default_rng(2), np.arange(4000)
    true, size = rng.beta(0.5, 20, 4000), (1000 ** rng.random(4000)).astype(int)
    assert scored("proportion", true, g, rng.binomial(size, true), trials=size)[0] > 0.94
    assert scored("rate", true, g, rng.poisson(size * true), exposure=size)[0] > 0.94


def test_a_shock_that_all_groups_share_does_not_average_out():
    rng, (g, day) = np.random.default_rng(3), np.divmod(np.arange(3000), 10)
    held = []
    for _ in range(25):
        true = rng.normal(0, 0.1, 300)
        held.append(
            scored("mean", true, g, true[g] + rng.normal(size=10)[day] + rng.normal(size=3000), cluster=day)[
                0
            ]
        )
    assert np.mean(held) > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("groups", [2, 4, 10])
@pytest.mark.parametrize("name", ["mean", "proportion"])
def test_few_groups(groups, name):
    rng, g, held = np.random.default_rng(4), np.repeat(range(groups), 5), []
    for _ in range(600):
        true = rng.beta(2, 4, groups)
        x = true[g] + rng.normal(0, 0.4, len(g)) if name == "mean" else rng.random(len(g)) < true[g]
        held.append(scored(name, true, g, x)[0])
    assert np.mean(held) > 0.925


def test_two_shares_far_apart_keep_wilsons_interval():
    table = pd.DataFrame({"g": [0, 1], "k": [0, 37], "n": [40, 40]})
    result = table.ci.proportion("k", trials="n", by="g", shrink=True)
    expected = [stats.binomtest(k, 40).proportion_ci(method="wilson") for k in table["k"]]
    np.testing.assert_allclose(result[["lower", "upper"]], expected, atol=0.005)


@pytest.mark.parametrize(
    ("name", "g", "x"),
    [
        ("mean", [0, 0, 0], [1, 2, 4]),
        ("mean", [0, 1, 2], [1, 2, 4]),
        ("mean", [0, 0, 1, 1], [1, 1, 4, 4]),
        ("proportion", [0, 0, 1, 1], [1, 1, 1, 1]),
        ("rate", [0, 0, 1, 1], [0, 0, 0, 0]),
    ],
)
def test_with_nothing_to_borrow_it_is_the_plain_call(name, g, x):
    table = pa.table({"g": g, "x": x})
    expected = [row | {"note": row["note"] or "fallback"} for row in on_arrow(name, table, "x", by="g")]
    assert on_arrow(name, table, "x", by="g", shrink=True) == expected
    assert on_arrow(name, table[:0], "x", by="g", shrink=True) == []


@pytest.mark.parametrize("options", [{}, {"cluster": "day"}])
def test_a_bad_group_leaves_the_others_alone(options):
    bad = pd.DataFrame({"g": [100, 100, 101], "x": [1, np.inf, np.nan], "day": 0})
    table = pa.table(pd.concat([TABLE.to_pandas()[["g", "x", "day"]], bad], ignore_index=True))
    found, expected = (on_arrow("mean", each, "x", by="g", shrink=True, **options) for each in (table, TABLE))
    assert [row["note"] for row in found[-2:]] == ["infinite", "too_few"]
    assert_same(found[:-2], expected, rel=1e-9)


@pytest.mark.parametrize(("factor", "offset"), [(1e-30, 0), (1e30, 0), (-1, 1e6)])
def test_it_follows_the_units(factor, offset):
    frame, shown = TABLE.to_pandas(), ["lower", "estimate", "upper"]
    found, expected = (
        each.ci.mean("x", by="g", shrink=True)[shown].to_numpy()
        for each in (frame.assign(x=frame["x"] * factor + offset), frame)
    )
    np.testing.assert_allclose(np.sort((found - offset) / factor), expected, atol=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"adjust": "sidak"},
        {"sequential": 9},
        {"serial": "day"},
        {"strata": "day"},
        {"population": 999},
        {"sigma": 1},
        {"method": "t"},
    ],
)
def test_what_it_cannot_honour(options):
    with pytest.raises(cisql.ArgumentError, match=f"^shrink .*{next(iter(options))}"):
        cisql.mean(TABLE, "x", by="g", shrink=True, **options)
    assert cisql.mean(TABLE, "x", by="g", shrink=False, **options) == cisql.mean(
        TABLE, "x", by="g", **options
    )


@pytest.mark.parametrize("run", [on_sql, on_expression])
def test_an_aggregate_names_the_table_form(run):
    with pytest.raises(Exception, match=r"shrink needs all the groups.*ci_NAME_by"):
        run("mean", TABLE, "x", by="g", shrink=True)


def test_assess_has_no_groups_to_borrow_from():
    with pytest.raises(cisql.ArgumentError, match="shrink"):
        cisql.assess("mean", "normal", 10, shrink=True)


def test_shares_are_shown_as_percentages():
    assert "%" in cisql.table(cisql.proportion(TABLE, "hit", by="g", shrink=True)).iloc[0, 1]
    assert "%" not in cisql.table(cisql.rate(TABLE, "hit", by="g", shrink=True)).iloc[0, 1]


def test_reports_and_the_command_line(tmp_path):
    expected = on_arrow("mean", TABLE, "x", by="g", shrink=True)
    section = {"columns": ["x"], "by": ["g"], "options": {"shrink": True}}
    report = run_report(tmp_path, section, data=TABLE)
    assert "an average over all groups" in report.page.text
    words = "mean", tmp_path / "fills.parquet", "x", "--by", "g", "--shrink"
    for found in (report.rows(), rows(*words, "--plot", tmp_path / "funnel.svg", "--funnel")):
        assert [row["upper"] for row in found] == pytest.approx([row["upper"] for row in expected])
    assert "typical margin" in (tmp_path / "funnel.svg").read_text()
    assert "without --plot" in refusal(2, *words, "--funnel")
    baseline = {"where": "day >= 9", "baseline": {"where": "day < 9", "period": "day"}}
    assert "shrink would blur" in cli(*call(report_file(tmp_path, section | baseline, data=TABLE))).err
