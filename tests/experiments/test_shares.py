import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import cisql
from tests.experiments.tables import events, missed, numbers, small
from tests.kit.calls import assert_same
from tests.kit.commands import rows as printed
from tests.kit.commands import saved
from tests.kit.engines import ENGINES, connection
from tests.kit.support import bounds, close

on_pandas = ENGINES["pandas"]
PLANS = ["team"] * 2 + ["free"] * 13 + [None] + ["pro"] * 5 + ["basic"] * 8


def test_goodmans_intervals(engine):
    # Source: statsmodels, multinomial_proportions_confint(method="goodman").
    rows = engine("shares", pa.table({"plan": PLANS}), "plan", method="goodman")
    assert [(row["contrast"], row["n"]) for row in rows] == [
        ("basic", 28),
        ("free", 28),
        ("pro", 28),
        ("team", 28),
    ]
    assert numbers(rows[0]) == close([8 / 28, 0.12801085325196102, 0.5215068370282626])
    assert numbers(rows[3]) == close([2 / 28, 0.014672848859841768, 0.2843625317006056])


@pytest.mark.parametrize(
    ("levels", "labels"),
    [
        ([10, 9], ["9", "10"]),
        ([np.inf, 0.0], ["0", "inf"]),
        ([True, False], ["false", "true"]),
        ([datetime.date(2026, 3, 2), datetime.date(2026, 3, 1)], ["2026-03-01", "2026-03-02"]),
        (pa.array(["b", "a"]).dictionary_encode(), ["a", "b"]),
    ],
    ids=str,
)
def test_levels_of_any_type(engine, levels, labels):
    rows = engine("shares", pa.table({"f": levels}).take([0, 0, 0, 1]), "f")
    assert [(row["contrast"], row["estimate"]) for row in rows] == list(
        zip(labels, [0.25, 0.75], strict=True)
    )


@pytest.mark.parametrize("options", [{}, {"cluster": "c"}, {"weights": "c"}], ids=str)
def test_a_group_without_levels(engine, options):
    table = pa.table({"g": [1, 1, 2, 3, 3], "f": ["a", "b", None, "a", "a"], "c": [1, 2, 3, 4, 5]})
    rows = engine("shares", table, "f", by="g", **options)
    assert [(row["g"], row["contrast"], row["estimate"]) for row in rows][2:] == [
        (2, None, None),
        (3, "a", 1),
    ]
    assert rows[2]["note"] == "too_few"


@pytest.mark.parametrize(
    "options", [{"cluster": "c"}, {"serial": "c"}, {"cluster": "c", "freq": "w"}], ids=str
)
def test_each_share_is_a_proportion(engine, options):
    for row in engine("shares", small(), "p", method="goodman", **options):
        table = small(h=np.equal(small()["p"], int(row["contrast"])))
        [expected] = on_pandas("proportion", table, "h", method="wilson", confidence=0.99, **options)
        assert (numbers(row), row["n"]) == (close(numbers(expected)), expected["n"])


def test_a_survey(engine):
    # Source: R's survey 4.1.1, confint(svymean(~f), level = 0.975).
    rows = engine("shares", small(), "f", weights="w", method="linearized")
    assert [*bounds(rows[0]), *bounds(rows[1])] == close(
        [0.23999281568, 0.88500718432, 0.11499281568, 0.76000718432]
    )


def test_a_series_counts_and_lists():
    expected = on_pandas("shares", pa.table({"plan": PLANS}), "plan")
    lower = close([row["lower"] for row in expected])
    assert list(pd.Series(PLANS).ci.shares()["lower"]) == lower
    assert list(pl.Series(PLANS).ci.shares()["lower"]) == lower
    expected = on_pandas("shares", pa.table({"plan": PLANS}), "plan", method="goodman")
    lower = close([row["lower"] for row in expected])
    assert list(cisql.core.shares_from_stats(["team", "free", "pro", "basic"], [2, 13, 5, 8]).lower) == lower
    counted = "(VALUES ('team', 2), ('free', 13), ('pro', 5), ('basic', 8)) t(plan, n)"
    assert_same(
        connection().execute(f"SELECT ci_shares_from_stats(plan, n) FROM {counted}").fetchall()[0][0],
        expected,
    )
    assert_same(
        connection().execute("SELECT list_ci_shares(?, method := 'goodman')", [PLANS]).fetchall()[0][0],
        expected,
    )


def test_a_file_of_text(tmp_path):
    file = saved(
        tmp_path / "t.csv", "id,plan\n" + "".join(f"{i},{plan or ''}\n" for i, plan in enumerate(PLANS))
    )
    assert [row["estimate"] for row in printed("shares", file, "plan")] == close(
        [8 / 28, 13 / 28, 5 / 28, 2 / 28]
    )


def test_the_factor_is_one_column():
    with pytest.raises(cisql.ArgumentError, match="one column"):
        cisql.shares(small(), ["f", "p"])


def test_assess_judges_the_levels_that_a_sample_has():
    assert cisql.assess("shares", [0.8, 0.18, 0.02], 60, repeats=2000).coverage > 0.93


def test_the_check_of_the_arms_sizes_needs_the_cluster():
    table = pd.DataFrame(events(1500, 200, 3))
    goodman, default = (
        missed(table.ci.shares("arm", by="test", cluster="user", method=m), 1 / 3)
        for m in ("goodman", "auto")
    )
    assert goodman == pytest.approx(0.045, abs=0.02)
    assert default <= 0.05
    assert missed(table.ci.shares("arm", by="test"), 1 / 3) > 0.3
