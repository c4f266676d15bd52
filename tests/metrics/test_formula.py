import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import cisql
from cisql.cli import main
from tests.designs.small import SMALL, clustered_table, figures
from tests.kit.engines import connection
from tests.kit.support import close

KPI = "sum(hit) / sum(x) - mean(y)"


def test_a_survey_against_r(engine):
    # Source: R 4.2 survey 4.1, svycontrast of the svytotal of hit, x, y and 1, for svydesign(~c, strata=~s).
    [row] = engine(
        "formula", SMALL, KPI, weights="w", strata="s", cluster="c", method="linearized", confidence=0.8
    )
    assert figures(row) == close((-3.26495726496, *stats.t.interval(0.8, 3, -3.26495726496, 0.501859082214)))


@pytest.mark.parametrize("offset", [0, 1e7])
def test_independent_rows(engine, offset):
    # Source: the delta method, with each row's influence written out.
    table = clustered_table(0)
    x, y, f = table["x"], table["y"], table["f"]
    ratio, products = f.sum() / x.sum(), (x - x.mean()) * (y - y.mean())
    estimate = ratio + np.cov(x, y)[0, 1]
    error = stats.sem((f - ratio * x) / x.mean() + products)
    [row] = engine("formula", table | {"y": y + offset}, "SUM(f) / sum(x) + cov(x, y)", method="delta")
    assert figures(row) == pytest.approx(
        (estimate, *stats.t.interval(0.95, len(x) - 1, estimate, error)), rel=1e-6
    )


@pytest.mark.parametrize("design", [{}, {"cluster": "c"}, {"serial": "c"}], ids=str)
def test_a_sum_is_the_total(design):
    table = pd.DataFrame(clustered_table(1))
    pd.testing.assert_frame_equal(table.ci.formula("sum(x)", **design), table.ci.total("x", **design))


def test_an_uncertain_denominator_gets_at_least_fiellers_ends(engine):
    table = {"a": [9.0, 10, 11, 10, 9.5, 10.5], "b": [1.0, 3, 0.5, 2.5, 4, 1]}
    [row], [fieller] = (
        engine("formula", table, "mean(a) / mean(b)"),
        engine("paired_ratio", table, "a", "b", method="fieller"),
    )
    assert row["lower"] <= fieller["lower"] < fieller["upper"] * (1 - 1e-9) <= row["upper"] < np.inf


@pytest.mark.parametrize(
    "text", ["sum(a) / sum(b)", "1 + mean(a) * mean(b) ** -1", "log(mean(b))", "mean(a) / sqrt(mean(b))"]
)
def test_a_denominator_that_may_be_zero_leaves_the_ends_open(engine, text):
    [row] = engine("formula", {"a": [9.0, 10, 11, 10], "b": [-1.0, 2, 0.5, -0.5]}, text)
    assert (row["lower"], row["upper"], row["note"]) == (-np.inf, np.inf, "unbounded")


def test_a_spread_stays_above_zero():
    [row] = cisql.formula(SMALL.slice(0, 4), "std(x) / std(y)").to_pylist()
    assert 0 < row["lower"] < row["estimate"] < row["upper"]


def test_odd_names_are_only_names(engine):
    name = "net sales'); DROP TABLE t; --#"
    [row] = engine("formula", {name: [1.0, 2, 6]}, f'mean("{name}")', method="delta")
    assert row["lower"] == close(-3.572410608)  # Source: scipy.stats.t.interval.


UNREADABLE = ["", "mean(x", "mean(x) # y", "mean(x); 1", "-" * 499 + "1", "1+" * 300, 7]
UNKNOWN = [
    "x",
    "mean(x * y)",
    "median(x)",
    "mean(x) ^ 2",
    "cov(x)",
    "mean(x).real",
    "__import__('os').getcwd()",
]
WRONG_COLUMNS = ["2 + 2", "mean(absent)", "+".join(f"sum(c{i})" for i in range(9))]


@pytest.mark.parametrize("text", [*UNREADABLE, *UNKNOWN, *WRONG_COLUMNS], ids=lambda text: str(text)[:20])
def test_anything_else_is_refused(text):
    with pytest.raises(cisql.ArgumentError):
        cisql.formula(SMALL, text)


def test_looks_need_a_fixed_value():
    assert cisql.formula(SMALL, KPI, sequential=10)["lower"].null_count == 0
    with pytest.raises(cisql.ArgumentError, match="a sum grows"):
        cisql.formula(SMALL, "sum(x) - sum(y)", sequential=10)


def test_the_other_front_ends(tmp_path, capsys):
    frame = SMALL.to_pandas()
    [expected] = frame.ci.formula(KPI)["upper"]
    listed = connection().sql(
        f"SELECT list_ci_formula('{KPI}', list({{hit: hit, x: x, y: y}})).upper FROM frame"
    )
    assert listed.fetchall() == [(close(expected),)]
    assert frame["x"].ci.formula("mean(x)").equals(frame.ci.formula("mean(x)"))
    assert pl.from_arrow(SMALL)["x"].ci.formula("mean(x)")["n"].item() == 12
    frame.to_csv(tmp_path / "t.csv", index=False)
    assert main(["formula", str(tmp_path / "t.csv"), KPI, "--format", "csv"]) == 0
    assert float(capsys.readouterr().out.splitlines()[1].split(",")[2]) == close(expected)
    (tmp_path / "r.toml").write_text(
        'source.t.path = "t.csv"\n[[section]]\nname = "k"\nsource = "t"\n'
        f'estimator = "formula"\ncolumns = ["{KPI}"]\n'
    )
    assert main(["report", str(tmp_path / "r.toml"), "--out", str(tmp_path), "--date", "2026-01-01"]) == 0
    assert [*pd.read_parquet(tmp_path / "2026-01-01/k.parquet")["upper"]] == close([expected])
    assert f"the true value of {KPI}" in (tmp_path / "2026-01-01/report.html").read_text(encoding="utf-8")


def test_assess():
    table = pd.DataFrame(clustered_table(2, 400))
    assert (
        0.93
        < cisql.assess("formula", table, 300, expression="sum(f) / sum(x) - mean(y)", repeats=2000).coverage
        < 0.98
    )
