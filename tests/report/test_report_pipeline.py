"""A report under a scheduler: what Python gets back, and what a run that stops leaves behind."""

import datetime
import json
import pickle
from xml.etree import ElementTree

import pandas as pd
import pytest

import cisql
from cisql.report import _run
from tests.kit.commands import cli, refusal, saved
from tests.kit.reports import DATE, Page, call, report_file, run_report

LIMITS = {"within": [495, 505]}
PASSING = {**LIMITS, "where": "line = 'good'"}


def error_in(folder):
    """The error, which every file of the folder must show."""
    record = json.loads((folder / "run.json").read_bytes())
    assert (record["format"], record["passed"], record["sections"]) == (1, False, [])
    [suite] = ElementTree.parse(folder / "junit.xml").getroot()
    assert (suite.get("errors"), suite.find("testcase/error").get("message")) == ("1", record["error"])
    assert "stopped with an error" in (folder / "summary.md").read_text(encoding="utf-8")
    assert record["error"] in Page(folder / "report.html").text
    index = Page(folder.parent / "index.html")
    assert "The latest run stopped with an error" in index.text
    assert record["error"] in index.text
    assert ("a", {"href": f"{folder.name}/report.html"}) in index.tags
    return record["error"]


@pytest.mark.parametrize("date", [DATE, datetime.date(2026, 3, 1), pd.Timestamp(f"{DATE} 23:00-08:00")])
def test_run_report(date, tmp_path, capsys):
    file = report_file(tmp_path, LIMITS, {"name": "all lines", "by": None})
    night = pickle.loads(pickle.dumps(cisql.run_report(str(file), out=tmp_path / "out", date=date)))
    assert (night.passed, night.folder) == (False, tmp_path / "out" / DATE)
    assert list(night.tables) == ["weight", "all lines"]
    off = night.tables["weight"].set_index("line").loc["off"]
    assert (off["estimate"], off["check"]) == (520, "fail")
    assert ((night.folder / "report.html").is_file(), capsys.readouterr().out) == (True, "")


def test_run_report_raises_what_stopped_it(tmp_path):
    with pytest.raises(cisql.ArgumentError, match="date must be a date"):
        cisql.run_report(report_file(tmp_path), out=tmp_path, date=20260301)
    with pytest.raises(cisql.RunError, match="There is no file"):
        cisql.run_report(report_file(tmp_path, source={"path": "gone.csv"}), out=tmp_path, date=DATE)
    assert "There is no file" in error_in(tmp_path / DATE)


def test_a_renamed_column_on_the_next_night(tmp_path):
    run_report(tmp_path, PASSING, title="Lines")
    file = report_file(tmp_path, PASSING, data={"line": ["good"], "weight_g": [500]})
    refusal(2, *call(file)[:-1], "2026-03-02")
    assert "'weight' is not a column" in error_in(tmp_path / "out/2026-03-02")
    refusal(2, *call(saved(file, "title = "))[:-1], "2026-03-02")
    assert "not valid TOML" in error_in(tmp_path / "out/2026-03-02")
    assert "Lines 2 runs; 1 stopped" in Page(tmp_path / "out/index.html").text
    assert cli(*call(report_file(tmp_path, PASSING))[:-1], "2026-03-02").status == 0
    assert "error" not in Page(tmp_path / "out/index.html").text


def test_a_rerun_that_stops_is_recorded_beside_the_good_output_until_one_succeeds(tmp_path):
    good = run_report(tmp_path, PASSING).folder
    assert cli(*call(tmp_path / "nightly.toml")[:-1], "2026-03-02").status == 0
    before = {path: path.read_bytes() for path in good.iterdir()}
    refusal(3, *call(report_file(tmp_path, source={"path": "gone.csv"})))
    assert "gone.csv" in error_in(stopped := good.with_name(f"{DATE}.error"))
    assert {path: path.read_bytes() for path in good.iterdir()} == before
    run_report(tmp_path, PASSING)
    assert (stopped.exists(), "error" in Page(good.parent / "index.html").text) == (False, False)


def test_an_unforeseen_error_is_recorded_as_text_and_without_secrets(tmp_path, monkeypatch):
    def crash(*_):
        raise ValueError("<script> @all s3cr@t s3cr%40t mysql://me:hunter2@db/x?token=abc9 password='a b9'")

    monkeypatch.setenv("PLANT_URL", "postgresql://me:s3cr%40t@127.0.0.1/plant")
    monkeypatch.setattr(_run, "_night", crash)
    refusal(3, *call(report_file(tmp_path)))
    folder = tmp_path / "out" / DATE
    assert error_in(folder) == "ValueError: <script> @all *** *** mysql://db/x password=***"
    assert Page(folder / "report.html").count("script") == 0
    assert not {"<", "@"} & {*(folder / "summary.md").read_text(encoding="utf-8")}
