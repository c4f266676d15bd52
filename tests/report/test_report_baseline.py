"""Baselines, and groups that are missing or new."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import stats

from cisql.report.computing import _baseline
from tests.kit.commands import cli, refusal
from tests.kit.reports import DATE, Page, call, report_file, run_report
from tests.kit.support import ROOT, close

TODAY = datetime.date.fromisoformat(DATE)  # a Sunday
PAST = {"where": "day >= $date - 28 AND day < $date", "period": "day"}
WATCH = {"where": "day = $date", "baseline": PAST}


def plant(lines="ABC"):
    """Four weeks and tonight. Each line weighs 20 less at the weekend, and its days vary by 1 or so."""
    rng, days = np.random.default_rng(0), [TODAY - datetime.timedelta(i) for i in range(29)]
    nights = pd.DataFrame([(day, line) for day in days for line in lines], columns=["day", "line"])
    level = 500 - 20 * nights.day.map(lambda day: day.weekday() > 4) + rng.uniform(-1.7, 1.7, len(nights))
    return pd.concat([nights.assign(weight=level + step) for step in (-1, 0, 1)], ignore_index=True)


def tonight(data, line):
    return (data.day == TODAY) & (data.line == line)


def found(result, name="weight"):
    return {row["line"]: (row["check"], row["reason"]) for row in result.rows(name)}


def test_an_ordinary_sunday_is_quiet_and_its_range_is_the_regressions(tmp_path):
    result = run_report(tmp_path, WATCH, data=(data := plant()))
    assert (result.status, result.err) == (0, "")
    # Source: pandas' means by weekday, and SciPy's t at 0.05 shared by three groups.
    days = data.query("line == 'A' and day < @TODAY").groupby("day").weight.mean()
    weekdays = days.groupby([day.weekday() for day in days.index])
    margin = stats.t.isf(0.05 / 6, 21) * np.sqrt(weekdays.var().mean() * 1.25)
    row, centre = result.rows()[0], weekdays.mean()[6]
    assert [row[f"baseline{end}"] for end in ("", "_lower", "_upper")] == close(
        [centre, centre - margin, centre + margin]
    )
    assert (row["baseline_periods"], list(row)[-1]) == (28, "check")


@pytest.mark.parametrize("kind", ["parquet", "csv"])
def test_what_changed(kind, tmp_path):
    data = plant("ABCDE")
    data.loc[tonight(data, "A"), "weight"] += 20  # as on a weekday
    data.loc[tonight(data, "B"), "line"] = "F"
    data.loc[tonight(data, "C"), "weight"] = None
    data = data[~(tonight(data, "D") | ((data.line == "D") & (data.day == TODAY - datetime.timedelta(9))))]
    getattr(data, f"to_{kind}")(tmp_path / f"t.{kind}", index=False)
    result = run_report(tmp_path, {**WATCH, "ignore_undecided": True}, source={"path": f"t.{kind}"})
    missing = ("fail", "missing")
    assert found(result) == {
        "A": ("fail", "high"),
        "B": missing,
        "C": missing,
        "E": ("pass", None),
        "F": ("pass", "new"),
    }
    assert (result.status, result.err) == (1, "cisql: weight: 3 fail, 2 pass; 2 missing, 1 new\n")
    check = result.record["sections"][0]["check"]
    assert (check["missing"], check["new"]) == ([{"line": "C"}, {"line": "B"}], [{"line": "F"}])
    assert (check["within"], check["baseline"]["period"]) == (None, "day")
    assert "is above its usual range" in result.page.text
    assert [(row["n"], row["note"]) for row in result.rows() if row["line"] == "B"] == [(0, "missing")]


def test_a_new_group_is_pointed_out_and_passes(tmp_path):
    data = plant()
    result = run_report(tmp_path, WATCH, data=data[(data.line != "C") | (data.day == TODAY)])
    assert (result.status, result.err) == (0, "cisql: weight: 3 pass; 1 new\n")
    assert "new C: it was not there before" in result.page.text


def test_the_variants_of_a_baseline(tmp_path):
    data = plant()
    data.loc[tonight(data, "A"), "weight"] -= 9
    yesterday = {"where": "day = $date - 2", "baseline": {**PAST, "where": "day < $date"}}  # a Friday
    result = run_report(
        tmp_path,
        {**WATCH, "name": "upper", "baseline": {**PAST, "side": "upper"}},
        {**yesterday, "name": "friday"},
        {**WATCH, "name": "both", "within": [490, 510]},
        {**WATCH, "name": "median", "estimator": "median"},
        {**WATCH, "name": "every", "columns": None},
        {**WATCH, "name": "whole", "by": None},
        {**WATCH, "name": "pairs", "by": None, "estimator": "simultaneous", "columns": ["weight", "line"]},
        {
            "name": "week",
            "where": "day > $date - 3",
            "trend": "day",
            "baseline": {**PAST, "where": "day <= $date - 3"},
        },
        data=data,
    )
    failed = {each["name"]: each["check"]["fail"] for each in result.record["sections"]}
    assert failed == {
        "upper": 0,
        "friday": 0,
        "both": 3,
        "median": 1,
        "every": 1,
        "whole": 1,
        "pairs": 2,
        "week": 1,
    }
    assert found(result, "both")["A"] == ("fail", "low")
    assert [(row["baseline_periods"], round(row["baseline"], -1)) for row in result.rows("friday")] == [
        (27, 500)
    ] * 3


@pytest.mark.parametrize(("rows", "gap", "expected"), [(1, 9, ""), (1, 99, "ABC"), (3, 9, "ABC")])
def test_a_small_group_is_missing_unless_others_come_and_go(rows, gap, expected, tmp_path):
    data = plant("ABCD").groupby(["day", "line"]).head(rows)
    data = data[(data.line != "D") | (data.day != TODAY - datetime.timedelta(gap))].copy()
    data.loc[tonight(data, "B"), "weight"] = None
    gone = tonight(data, "A") | ((data.line == "C") & (data.day > TODAY - datetime.timedelta(3)))
    result = run_report(tmp_path, WATCH, data=data[~gone])
    assert {line for line, (check, _) in found(result).items() if check != "pass"} == {*expected}


def test_a_night_without_rows(tmp_path):
    data = plant()
    result = run_report(tmp_path, WATCH, data=data[data.day < TODAY])
    assert (result.status, result.err) == (1, "cisql: weight: no data; 3 missing\n")


@pytest.mark.parametrize("days", [0, 4])
def test_a_baseline_too_short_to_fail_does_not_pass(days, tmp_path):
    result = run_report(
        tmp_path, {**WATCH, "baseline": {**PAST, "where": f"day >= $date - {days}"}}, data=plant()
    )
    assert (result.status, set(found(result).values())) == (1, {("undecided", "short_baseline")})


def test_expected_groups(tmp_path):
    data = plant().assign(shift=1)
    result = run_report(
        tmp_path,
        {"expected": ["A", "B", "Z"]},
        {"name": "pairs", "by": ["line", "shift"], "expected": [["A", 1], {"shift": 2, "line": "A"}]},
        {"name": "text", "by": ["shift"], "expected": ["1", "night"]},
        {"name": "trend", "trend": "day", "where": "day < $date OR line = 'A'", "expected": ["A", "B"]},
        data=data,
    )
    assert found(result) == {
        "A": ("pass", None),
        "B": ("pass", None),
        "C": ("pass", "new"),
        "Z": ("fail", "missing"),
    }
    assert [each["check"]["missing"] for each in result.record["sections"][1:]] == [
        [{"line": "A", "shift": 2}],
        [{"shift": "night"}],
        [{"line": "B", "day": DATE}],
    ]


def test_an_expected_value_may_have_another_spelling(tmp_path):
    data = {"line": [Decimal("1.50")], "at": [datetime.datetime(2026, 3, 1, 6)], "weight": [1]}
    result = run_report(tmp_path, {"by": ["line", "at"], "expected": [[1.5, "2026-03-01 06:00"]]}, data=data)
    assert [*found(result).values()] == [("pass", None)]


@pytest.mark.parametrize(
    ("keys", "expected", "absent"),
    [
        (pa.array([0.1, 0.3], pa.float32()), [0.1, 0.3, 0.2], 0.2),
        (pa.array([datetime.time(6), datetime.time(14)]), ["06:00", "14:00:00", "22:00"], "22:00:00"),
        (pa.array([60, 5400], pa.duration("s")), [60, "1:30", "2 hours"], "2:00:00"),
    ],
    ids=["float32", "time", "duration"],
)
def test_expected_groups_of_other_types(tmp_path, keys, expected, absent):
    result = run_report(tmp_path, {"expected": expected}, data={"line": keys, "weight": [1, 2]})
    check = result.record["sections"][0]["check"]
    assert (check["missing"], check["new"], check["pass"]) == ([{"line": absent}], [], 2)
    assert str(absent) in result.page.text
    assert not pa.types.is_string(pq.read_schema(result.folder / "weight.parquet").field("line").type)


def test_a_night_of_several_periods_is_pointed_out(tmp_path):
    result = run_report(tmp_path, {**WATCH, "where": "day > $date - 2"}, data=plant())
    assert "rows span several values of day" in result.page.text


def test_mistakes_that_only_the_data_shows(tmp_path, monkeypatch):
    file = report_file(tmp_path, {**WATCH, "baseline": {**PAST, "period": "dya"}}, data=plant())
    assert "'dya' is not a column. Did you mean 'day'" in refusal(2, *call(file))
    monkeypatch.setattr(_baseline, "_MAX_CELLS", 80)
    assert "not 3 times 28" in refusal(2, *call(report_file(tmp_path, WATCH, data=plant())))


def test_the_storm_of_8_march_stands_out_in_the_sample_report(tmp_path):
    run = cli("report", ROOT / "sample_data/nightly.toml", "--out", tmp_path, "--date", "2013-03-08")
    assert (run.status, run.err) == (1, "cisql: Delay against the last four weeks: 3 fail\n")
    assert Page(tmp_path / "2013-03-08/report.html").text.count("is above its usual range") == 3


def test_a_default_that_allows_for_a_tail_does_not_blind_the_baseline(tmp_path):
    rng, days = np.random.default_rng(0), np.repeat(np.arange(29), 150)
    weight = rng.exponential(size=len(days)) * np.where(days == 0, 2.2, 1)
    data = {
        "day": np.datetime64(DATE) - days.astype("timedelta64[D]"),
        "line": ["a"] * len(days),
        "weight": weight,
    }
    baseline = {"where": "day < $date", "period": "day"}
    section = {"estimator": "variance", "where": "day = $date", "baseline": baseline}
    result = run_report(
        tmp_path, section, section | {"name": "named", "options": {"method": "chi2"}}, data=data
    )
    [default], [named] = result.rows(), result.rows("named")
    assert (default["method"], default["reason"]) == ("chi2+shape", "high")
    assert default["baseline_upper"] == pytest.approx(named["baseline_upper"], rel=0.1)
    assert "+shape means widened for skewed or heavy-tailed values" in result.page.text
