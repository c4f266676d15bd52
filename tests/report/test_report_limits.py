"""Limits for each group, sources that are queries, the verdict on a tolerance interval, and --within."""

import datetime
import json
import math

import duckdb
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.kit.commands import cli, refusal, saved
from tests.kit.reports import FILLS, call, report_file, run_report

INF = math.inf
JOINED = {"query": "SELECT * FROM raw LEFT JOIN Specs USING (line)"}


def checks(rows):
    return {row["line"]: row["check"] for row in rows}


@pytest.mark.parametrize("kind", ["csv", "parquet", "duckdb"])
def test_limits_from_a_table_of_specifications(kind, tmp_path):
    frame = pd.DataFrame(FILLS).replace("good", "007")
    if kind == "duckdb":
        with duckdb.connect(tmp_path / "t.duckdb") as connection:
            connection.from_df(frame).create("t")
    else:
        getattr(frame, f"to_{kind}")(tmp_path / f"t.{kind}", index=False)
    saved(tmp_path / "specs.csv", "line;low;high\n007;503,5;510\noff;515;525\nsingle;0;NA\n")
    others = {"raw": {"path": f"t.{kind}"}, "specs": {"path": "specs.csv"}, "all": JOINED}
    source = {"query": "WITH kept AS (FROM \"all\" WHERE $date > '2026-01-01') FROM kept"}
    sections = {"within": ["low", "high"]}, {"name": "floor", "within": ["low", INF], "columns": None}
    result = run_report(tmp_path, *sections, source=source, others=others)
    assert checks(result.rows()) == {
        "007": "fail",
        "off": "pass",
        "loose": "undecided",
        "single": "undecided",
    }
    limits = [(row["within_lower"], row["within_upper"], row["reason"]) for row in result.rows()]
    assert limits == [(503.5, 510, None), (None, None, "no_limits"), (515, 525, None), (0, None, "no_limits")]
    assert {row["variable"] for row in result.rows("floor")} == {"weight", "high"}
    assert [each["check"]["within"] for each in result.record["sections"]] == [["low", "high"], ["low", None]]
    assert "and must lie between 503.5 and 510" in result.page.text


def test_limits_that_are_not_one_pair_decide_nothing(tmp_path):
    data = {"line": [*"aabbcc"], "weight": [1, 1.1] * 3, "low": [0, 0.1, 9, 9, 0, 0], "high": [5] * 6}
    rows = run_report(tmp_path, {"within": ["low", "high"]}, data=data).rows()
    assert [(row["check"], row["reason"]) for row in rows] == [
        *[("undecided", "mixed_limits")] * 2,
        ("pass", None),
    ]


def test_mistakes_that_only_the_data_shows(tmp_path):
    assert "'lo' is not a column" in refusal(2, *call(report_file(tmp_path, {"within": ["lo", INF]})))
    assert "holds VARCHAR and not numbers" in refusal(
        2, *call(report_file(tmp_path, {"within": ["line", INF]}))
    )
    others = {"raw": {"path": "fills.parquet"}, "specs": {"path": "absent.csv"}}
    assert "source.specs: There is no file" in refusal(
        3, *call(report_file(tmp_path, source=JOINED, others=others))
    )
    wrong = {"query": "SELECT wieght FROM raw"}
    assert "source.fills: Binder Error" in refusal(
        2, *call(report_file(tmp_path, source=wrong, others=others))
    )


def normal(n, std):
    return std * stats.norm.ppf((np.arange(n) + 0.5) / n)


def tolerance(folder, samples, *sections):
    data = {
        "line": np.repeat([*samples], [*map(len, samples.values())]),
        "weight": np.concatenate([*samples.values()]),
    }
    common = {"estimator": "tolerance", "within": [495, 505], "ignore_undecided": True}
    return run_report(folder, *(common | section for section in sections or [{}]), data=data)


@pytest.mark.parametrize("method", ["auto", "normal", "lognormal", "boxcox", "nonparametric"])
def test_a_tolerance_check_fails_where_too_little_is_shown_to_be_inside(method, tmp_path):
    samples = {
        "third": 500 + normal(60, 5.2),
        "both tails": 500 + normal(2000, 2.85),  # 4% beyond each limit
        "borderline": 500 + normal(200, 2.55),
        "good": 500 + normal(200, 1),
    }
    result = tolerance(tmp_path, samples, {"options": {"method": method}})
    assert checks(result.rows()) == {
        "third": "fail",
        "both tails": "fail",
        "borderline": "undecided",
        "good": "pass",
    }
    assert result.status == 1


def test_the_count_overrules_a_model_that_it_refutes(tmp_path):
    samples = {
        "flat": np.linspace(495, 505, 2000),
        "ledge": 500 + np.repeat([0, 5.01], [1860, 140]),
        "few": 503 + normal(5, 4),
    }
    result = tolerance(tmp_path, samples, {"options": {"method": "normal"}}, {"name": "default"})
    assert checks(result.rows()) == {"flat": "undecided", "ledge": "fail", "few": "fail"}
    assert checks(result.rows("default")) == {"flat": "pass", "ledge": "fail", "few": "fail"}


def test_a_population_just_within_its_specification_fails_once_in_twenty(tmp_path):
    values = np.random.default_rng(0).normal(500, 5 / stats.norm.ppf(0.975), (3000, 40))
    sections = (
        {"options": {"method": "normal"}},
        {"name": "count"},
        {"name": "joint", "options": {"method": "normal", "adjust": "bonferroni"}},
    )
    model, count, joint = tolerance(tmp_path, dict(enumerate(values)), *sections).record["sections"]
    assert 100 < model["check"]["fail"] < stats.binom.isf(0.01, 3000, 0.05)
    # Source: SciPy's binomial test, which rejects from 5 of 40.
    assert stats.binom.sf(4, 40, 0.05) < 0.05 < stats.binom.sf(3, 40, 0.05)
    assert count["check"]["fail"] == np.sum(np.sum(np.abs(values - 500) > 5, axis=1) >= 5)
    assert joint["check"]["fail"] <= 1


@pytest.fixture
def fills(tmp_path):
    pd.DataFrame(FILLS).assign(top=525).to_csv(tmp_path / "fills.csv", index=False)
    return "mean", tmp_path / "fills.csv", "weight", "--by", "line"


@pytest.mark.parametrize(
    ("words", "status", "passes"),
    [
        ("--within 495 505", 1, 1),
        ("--within=495,505", 1, 1),
        ("--within -inf 600", 1, 3),
        ("--within -2 -1 --ignore-undecided", 1, 0),
        ("--within -1,inf --ignore-undecided", 0, 3),
        ("--within 400 top --ignore-undecided", 0, 3),
        ("--within 0 600 --ignore-undecided --where false", 1, 0),
    ],
)
def test_within_on_the_command_line(words, status, passes, fills):
    run = cli(*fills, *words.split(), "--format", "json")
    assert (run.status, run.err.count("\n")) == (status, status)
    assert [*checks(json.loads(run.out)).values()].count("pass") == passes


def test_wrong_checks_on_the_command_line(fills):
    assert "--within must be a lower and a higher limit" in refusal(2, *fills, "--within", 505, 495)
    assert "--within" in refusal(2, *fills, "--within", 505)
    assert "no effect without --within" in refusal(2, *fills, "--ignore-undecided")
    assert "'dya' is not a column" in refusal(2, *fills, "--trend", "dya")


def test_trend_on_the_command_line(tmp_path):
    file = saved(
        tmp_path / "t.csv", "g,day,x\n" + "".join(f"a,2026-03-0{d},{x}\n" for d in (1, 2) for x in (1, 2))
    )
    run = cli(
        "mean", file, "x", "--by", "g", "--trend", "day", "--within", -20, 20, "--plot", tmp_path / "p.svg"
    )
    assert (run.status, run.out.split()[:2]) == (0, ["g", "day"])
    assert all(f">{text}<" in (tmp_path / "p.svg").read_text() for text in ("day", "2026-03-02", "pass"))


def test_bounds_that_are_dates(tmp_path):
    first, step = datetime.date(2026, 3, 1), datetime.timedelta(1)
    days = [first - step * (i // 8) for i in range(80)]
    due = [day + step * (i % 8 + 40 * (day == first)) for i, day in enumerate(days)]
    pd.DataFrame({"day": days, "due": due, "last": first + 9 * step}).to_csv(
        file := tmp_path / "t.csv", index=False
    )
    median = {"estimator": "median", "columns": ["due"], "by": None}
    result = run_report(
        tmp_path,
        {**median, "trend": "day", "within": [-INF, first + 9 * step]},
        {**median, "name": "own", "within": [first - 9 * step, "last"]},
        {**median, "name": "open", "within": [-INF, "last"], "options": {"side": "upper"}},
        {**median, "name": "usual", "where": "day = $date", "baseline": {"where": "true", "period": "day"}},
        source={"path": "t.csv"},
    )
    found = [(each["check"]["fail"], each["check"]["pass"]) for each in result.record["sections"]]
    assert found == [(1, 9), (0, 1), (0, 1), (1, 0)]
    assert (result.rows("own")[0]["within_upper"], result.rows("usual")[0]["baseline"].month) == (
        first + 9 * step,
        3,  # the dates advance with the days
    )
    run = cli("median", file, "due", "--within", "2026-01-01", "inf", "--plot", tmp_path / "p.svg")
    assert (run.status, "2026-02-28" in run.out, "Mar" in (tmp_path / "p.svg").read_text()) == (0, True, True)
    assert "the bounds are dates" in refusal(2, "median", file, "due", "--within", 0, 1)
