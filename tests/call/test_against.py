"""p-values, and the false discovery rate."""

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import stats

import cisql
from cisql.cli import main
from cisql.core.call._procedure import Call
from cisql.estimators._catalog import ESTIMATORS
from tests.kit.calls import EXAMPLES, sound_table, sweep
from tests.kit.engines import ENGINES

TABLE = sound_table(4, (40,))
X, Y, HIT, ARMS = (TABLE[name] for name in ("x", "y", "hit", "level"))
A, B = X[ARMS == 0], X[ARMS == 1]
ALTERNATIVES = {"two-sided": "two-sided", "lower": "greater", "upper": "less"}


def _doubled(tails):
    """For a test whose two-sided form in SciPy is not the one with equal tails."""
    return lambda side: (
        tails(side) if side != "two-sided" else min(1, 2 * tails("greater"), 2 * tails("less"))
    )


def _chi2(side):
    return getattr(stats.chi2(39), "sf" if side == "greater" else "cdf")(39 * X.var(ddof=1) / 0.4**2)


def _fisher_z(side):
    return stats.norm.sf(np.arctanh(np.corrcoef(X, Y)[0, 1]) * 37**0.5 * (1 if side == "greater" else -1))


COUNTS = [[int(HIT[level == ARMS].sum()), int(10 - HIT[level == ARMS].sum())] for level in (0, 1)]
# Source: SciPy's tests and distributions.
FROM_SCIPY = [
    ("mean", ["x"], "t", 1.0, lambda side: stats.ttest_1samp(X, 1, alternative=side).pvalue),
    (
        "mean_diff",
        ["x", "level", 0, 1],
        "welch",
        0,
        lambda side: stats.ttest_ind(A, B, equal_var=False, alternative=side).pvalue,
    ),
    (
        "mean_diff",
        ["x", "level", 0, 1],
        "pooled",
        0,
        lambda side: stats.ttest_ind(A, B, alternative=side).pvalue,
    ),
    ("paired_diff", ["x", "y"], "t", 0, lambda side: stats.ttest_rel(X, Y, alternative=side).pvalue),
    ("regression", ["y", "x"], "ols", 0, lambda side: stats.linregress(X, Y, alternative=side).pvalue),
    ("correlation", ["x", "y"], "fisher", 0, _doubled(_fisher_z)),
    ("std", ["x"], "chi2", 0.4, _doubled(_chi2)),
    ("median", ["x"], "rank", 1.0, lambda side: stats.quantile_test(X, q=1.0, alternative=side).pvalue),
    (
        "proportion",
        ["hit"],
        "clopper_pearson",
        0.3,
        _doubled(lambda side: stats.binomtest(int(HIT.sum()), 40, 0.3, side).pvalue),
    ),
    (
        "odds_ratio",
        ["hit", "level", 0, 1],
        "exact",
        1,
        _doubled(lambda side: stats.fisher_exact(COUNTS, side).pvalue),
    ),
]


@pytest.mark.parametrize("side", ALTERNATIVES)
@pytest.mark.parametrize(
    ("name", "arguments", "method", "value", "test"), FROM_SCIPY, ids=[each[0] for each in FROM_SCIPY]
)
def test_a_named_method_gives_its_own_test(name, arguments, method, value, test, side):
    found = getattr(cisql, name)(pa.table(TABLE), *arguments, method=method, against=value, side=side)
    assert found["p_value"].to_pylist() == pytest.approx([test(ALTERNATIVES[side])], rel=1e-6, abs=0)


def test_tukeys_p_values():
    # Source: scipy.stats.tukey_hsd.
    expected = stats.tukey_hsd(*(X[level == ARMS] for level in range(4))).pvalue[np.triu_indices(4, 1)]
    found = cisql.simultaneous(pd.DataFrame(TABLE), "x", "level", method="tukey", against=0)
    assert [*found["p_value"]] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    "call", [("mean", "x"), ("median", "x"), ("lift", "x", "level", 0)], ids=lambda call: call[0]
)
def test_every_engine(engine, call):
    table = sound_table(1)
    if engine.name == "sql":
        with pytest.raises(duckdb.Error, match="Use ci_NAME_by"):
            engine(call[0], table, *call[1:], by="g", against=1)
        return
    expected = ENGINES["pandas"](call[0], pa.table(table), *call[1:], by="g", against=1)
    found = engine(call[0], table, *call[1:], by="g", against=1)
    assert [row["p_value"] for row in found] == pytest.approx([row["p_value"] for row in expected], rel=1e-6)


def _has_p_value(example):
    return "against" in ESTIMATORS[example.name].defaults and example.options.get("parameter") != "prediction"


@sweep([each for each in EXAMPLES if _has_p_value(each) and each.options["method"] == "auto"])
def test_the_interval_just_reaches_the_value_at_its_p_value(example):
    table = pa.table(sound_table(2, (120,)))
    row = example(ENGINES["arrow"], table, confidence=0.99)[0]
    for value in (row["upper"], row["upper"] + 30 * (row["upper"] - row["lower"])):
        if np.isfinite(value):
            p = example(ENGINES["arrow"], table, against=value * (1 + 1e-7 * np.sign(value)))[0]["p_value"]
            assert 0 <= p <= 0.0100001
    if np.isfinite(row["upper"]):
        inside = row["upper"] - 1e-7 * abs(row["upper"])
        assert example(ENGINES["arrow"], table, against=inside)[0]["p_value"] >= 0.0099999


def _groups(count=300, size=12, seed=0):
    rng, g = np.random.default_rng(seed), np.arange(count).repeat(size)
    return pd.DataFrame(
        {"g": g, "x": rng.gamma(2, size=len(g)) - 2 + g % 4 / 2, "y": rng.normal(size=len(g))}
    )


@pytest.mark.parametrize(
    "options", [{}, {"side": "lower"}, {"adjust": "sidak"}, {"adjust": "fdr"}, {"sequential": 12}], ids=str
)
def test_it_never_disagrees_with_the_interval(options):
    found = _groups().ci.mean("x", by="g", against=0, **options)
    is_out = (found["lower"] > 0) | (found["upper"] < 0)
    assert (is_out == (found["p_value"] < 0.05)).all()
    assert 0 < is_out.sum() < len(found)


def test_a_group_does_not_depend_on_the_others():
    table = _groups()
    together, alone = (
        each.ci.std("x", by="g", against=1)["p_value"] for each in (table, table[table["g"] < 3])
    )
    assert [*together[:3]] == pytest.approx([*alone], rel=1e-12)


def test_groups_near_a_kink_in_their_bounds_share_the_search(monkeypatch):
    """A spread's bound stops at its estimate, which puts a kink in it at a level near 7%."""
    runs, run = [], Call._at
    monkeypatch.setattr(Call, "_at", lambda *arguments: runs.append(1) or run(*arguments))
    skewed = stats.gamma.ppf(np.linspace(0.02, 0.98, 30), 1)
    x = np.outer(np.linspace(0.98, 1.02, 2000), skewed / skewed.std(ddof=1)).ravel()
    found = cisql.std(pd.DataFrame({"g": np.arange(2000).repeat(30), "x": x}), "x", by="g", against=1)
    assert found["p_value"].between(0.8, 1).all()
    assert 0 < len(runs) < 300


def test_a_group_without_bounds_has_no_p_value():
    found = cisql.mean(pa.table({"g": [0, 1, 1], "x": [1.0, 2, 2]}), "x", by="g", against=2)
    assert found["p_value"].to_pylist() == [None, 1.0]


def test_discoveries_across_groups_and_metrics(table_engine):
    # Source: scipy.stats.false_discovery_control, and Benjamini and Yekutieli's (2005) level for the bounds.
    table = _groups()
    options = {"by": "g", "method": "t", "against": 0, "adjust": "fdr"}
    if table_engine.name == "spark":
        with pytest.raises(cisql.ArgumentError, match="all the groups at once"):
            table_engine("mean", table, ["x", "y"], **options)
        return
    rows = table_engine("mean", table, ["x", "y"], **options)
    tests = stats.ttest_1samp(table[["x", "y"]].to_numpy().reshape(-1, 12, 2), 0, axis=1)
    rates = stats.false_discovery_control(tests.pvalue.ravel())
    assert [row["p_value"] for row in rows] == pytest.approx(rates)
    level = 1 - 0.05 * (rates <= 0.05).mean()
    assert [row["lower"] for row in rows] == pytest.approx(tests.confidence_interval(level).low.ravel())


def test_the_table_form_and_the_command_line_see_all_groups(tmp_path, capsys):
    table = _groups(3000, 7)
    expected = table.ci.median("x", by="g", against=-1, adjust="fdr")["p_value"]
    found = ENGINES["table_form"]("median", pa.table(table), "x", by="g", against=-1, adjust="fdr")
    assert [row["p_value"] for row in found] == pytest.approx([*expected])
    table.to_parquet(path := tmp_path / "t.parquet")
    assert (
        main(["median", str(path), "x", "--by", "g", "--against", "-1", "--adjust", "fdr", "--format", "csv"])
        == 0
    )
    assert [float(line.split(",")[-1]) for line in capsys.readouterr().out.splitlines()[1:]] == pytest.approx(
        [*expected]
    )


def test_the_false_discovery_rate_holds():
    """Four in five of 100 groups have no effect, so Benjamini and Hochberg's rate is 4%."""
    rng, g = np.random.default_rng(0), np.arange(100).repeat(10)
    shares = []
    for _ in range(400):
        table = pa.table({"g": g, "x": rng.normal(size=1000) + 1.2 * (g >= 80)})
        is_out = (
            cisql.mean(table, "x", by="g", method="t", against=0, adjust="fdr")["p_value"].to_numpy() <= 0.05
        )
        shares.append(is_out[:80].sum() / max(is_out.sum(), 1))
    assert np.mean(shares) == pytest.approx(0.04, abs=3 * stats.sem(shares))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("mean", {"adjust": "fdr"}, "needs against"),
        ("tolerance", {"against": 0}, "Only a confidence interval"),
    ],
)
def test_a_wrong_call(name, options, message):
    with pytest.raises(cisql.ArgumentError, match=message):
        getattr(cisql, name)(pa.table(TABLE), "x", **options)
