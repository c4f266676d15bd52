"""A baseline on call: broken loads, calendars, lasting faults and the controls."""

import datetime
import json

import duckdb
import numpy as np
import pandas as pd
import pytest

from tests.kit.commands import cli, refusal
from tests.kit.reports import DATE, call, report_file, run_report
from tests.kit.support import ROOT

TODAY = datetime.date.fromisoformat(DATE)
PAST = {"where": "day >= $date - 28 AND day < $date", "period": "day"}


def watch(**keys):
    return {"where": "day = $date", "baseline": PAST | keys}


def flights(night="2013-10-22"):
    """The four weeks up to that night, moved so that it is TODAY."""
    return (
        duckdb.sql(f"""
        SELECT DATE '{DATE}' + (day - DATE '{night}')::INT AS day, origin AS line, dep_delay::DOUBLE AS weight
        FROM '{ROOT}/sample_data/flights.parquet' WHERE DATE '{night}' - day BETWEEN 0 AND 28
    """)
        .pl()
        .to_pandas(date_as_object=True)
    )


def reasons(result, name="weight"):
    return [row["reason"] for row in result.rows(name)]


FAULTS = {
    "few_rows": lambda rows: rows[::2],
    "many_rows": lambda rows: pd.concat([rows, rows]),
    "missing_values": lambda rows: rows.assign(weight=rows.weight.where(rows.index % 10 == 0)),
    "stuck": lambda rows: rows.assign(weight=0.0),
    "missing_keys": lambda rows: rows.assign(line=rows.line.where(rows.index % 10 > 3)),
}


@pytest.mark.parametrize("reason", FAULTS)
def test_a_broken_load(reason, tmp_path):
    data = flights()
    data = pd.concat([data[data.day < TODAY], FAULTS[reason](data[data.day == TODAY])], ignore_index=True)
    result = run_report(tmp_path, watch(), watch(load=False) | {"name": "off"}, data=data)
    assert reasons(result)[-3:] == [reason] * 3 or reasons(result)[3:] == [reason]
    assert [each["check"]["passed"] for each in result.record["sections"]] == [False, True]


def test_thanksgiving_is_not_half_a_load(tmp_path):
    assert run_report(tmp_path, watch(), data=flights("2013-11-28")).status == 0


def test_a_flag_that_is_never_set(tmp_path):
    data = flights()
    data["weight"] = (data.weight > 5) & (data.day < TODAY)
    result = run_report(tmp_path, watch() | {"estimator": "proportion"}, data=data)
    assert reasons(result) == ["stuck"] * 3
    assert all(0 <= row["baseline_lower"] < row["baseline_upper"] <= 1 for row in result.rows())


def test_the_week_and_the_hour_however_periods_are_written(tmp_path):
    days = pd.date_range(end="2026-04-06", periods=29)  # a Monday, after the clocks changed
    weight = np.where((days.day_of_week > 4) | (days == days[-1]), 10, 100) + np.sin(np.arange(29))
    hours = pd.date_range(end="2026-03-01 12:00", periods=29 * 24, freq="h")[-8 * 24 :]
    hourly = np.where((hours.hour > 8) & (hours < hours[-1]), 500, 50) + np.sin(np.arange(len(hours)) ** 2)
    for periods, values in [
        (days.tz_localize("Europe/Berlin").tz_convert("UTC"), weight),
        (days.strftime("%Y%m%d").astype(int), weight),
        (hours, hourly),
    ]:
        data = {"at": periods, "weight": values, "is_last": periods == periods[-1]}
        section = {"by": None, "where": "is_last", "baseline": {"where": "NOT is_last", "period": "at"}}
        assert reasons(run_report(tmp_path, section, data=pd.DataFrame(data))) == ["low"]


def test_periods_far_finer_than_tonight_are_refused(tmp_path):
    data = flights()
    file = report_file(tmp_path, watch(period="at"), data=data.assign(at=data.index // 3))
    assert "has about 3 rows" in refusal(2, *call(file))


def faulty():
    """From ten days ago A is 20 too heavy, and B is silent."""
    ages = np.repeat(np.arange(19), 3)
    data = pd.DataFrame(
        {"day": [TODAY - datetime.timedelta(int(age)) for age in ages], "line": [*"ABC"] * 19}
    )
    data["weight"] = 500 + np.sin(2.0 * ages) + 20 * ((data.line == "A") & (ages <= 10))
    return data[(data.line != "B") | (ages > 10)]


def test_a_fault_outlasts_its_baseline_in_a_backfill_and_night_by_night(tmp_path):
    short = {"where": "day >= $date - 8 AND day < $date"}
    file, dates = report_file(tmp_path, watch(**short), data=faulty()), ["2026-02-19", "2026-02-25", DATE]
    cli("report", file, "--out", tmp_path / "all", "--from", dates[0], "--to", DATE)
    for date in dates:
        cli("report", file, "--out", tmp_path / "out", "--date", date)
        for out in ("all", "out"):
            [section] = json.loads((tmp_path / out / date / "run.json").read_bytes())["sections"]
            assert section["check"]["reasons"] == {"high": 1, "missing": 1}
    since = datetime.date(2026, 2, 19)
    result = run_report(tmp_path, watch(**short, accept=[{"from": since, "line": "A"}]), data=faulty())
    assert reasons(result) == [None, None, "missing"]
    assert run_report(tmp_path, watch(**short, accept=[since]), data=faulty()).status == 0


def test_the_controls(tmp_path):
    data = faulty().query("line != 'B'")
    sections = {
        "warns": watch() | {"severity": "warn"},
        "small": watch(min_change=25),
        "share": watch(min_change="5%"),
        "holiday": watch(exclude=[{"from": TODAY - datetime.timedelta(1), "to": TODAY}]),
        "accepted": watch(accept=[TODAY]),
    }
    result = run_report(tmp_path, *(each | {"name": name} for name, each in sections.items()), data=data)
    assert (result.status, result.err) == (0, "cisql: warns: 1 fail, 1 pass; only a warning\n")
    assert [reasons(result, name)[0] for name in sections] == ["high", None, None, "excluded", "accepted"]
    assert result.rows("holiday")[0]["baseline_periods"] == 17
    assert "Passed, with 1 warning" in result.page.text


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"min_change": "much"}, "must be a size"),
        ({"accept": [{"from": TODAY, "lien": "A"}]}, "Did you mean 'line'"),
        ({"exclude": [{"from": TODAY}]}, "must list dates"),
        ({"exclude": ["soon"]}, "must hold dates"),
    ],
)
def test_wrong_controls(keys, expected, tmp_path):
    assert expected in refusal(2, *call(report_file(tmp_path, watch(**keys), data=faulty())))
