"""The page as a manager reads it: units, words, and whether a failure is new."""

import datetime

import pytest

from cisql.report.definition._style import Style
from tests.kit.commands import cli, refusal
from tests.kit.reports import DATE, Page, call, report_file, run_report

FLAGS = {"line": ["a"] * 100, "weight": [1] * 20 + [0] * 80}
SHARE = {"estimator": "proportion", "options": {"method": "wilson"}, "within": [float("-inf"), 0.07]}


def test_a_share_is_a_percentage_for_people_only(tmp_path):
    result = run_report(tmp_path, SHARE, data=FLAGS)
    # Wilson's interval of 20 in 100 is 0.1334 to 0.2888, by R's prop.test(20, 100, correct = FALSE).
    assert "must lie at or below 7% fail a: 13.3% to 28.9%" in result.page.text
    assert "13.3% to 28.9%" in (result.folder / "summary.md").read_text(encoding="utf-8")
    assert "20%" in Page(tmp_path / "out/index.html").texts
    assert (result.rows()[0]["estimate"], result.record["sections"][0]["check"]["within"]) == (
        0.2,
        [None, 0.07],
    )
    assert "0.133 to 0.289" in run_report(tmp_path, SHARE | {"percent": False}, data=FLAGS).page.text


def test_units_and_labels(tmp_path):
    labels = {"line": "filling <i>line", "weight": "net weight"}
    page = run_report(tmp_path, {"unit": "g", "within": [495, 505]}, labels=labels).page
    for part in (
        "must lie between 495 and 505 g",
        "For each filling <i>line, the interval holds the true mean of net weight",
        "Filling <i>line Verdict Estimate 95% interval Sample size",
        "off fail 520.00 g 517.52 to 522.48 g 3",
    ):
        assert part in page.text
    assert "unit must be" in refusal(2, *call(report_file(tmp_path, {"unit": "<b>"})))


@pytest.mark.parametrize(
    ("unit", "number", "expected"),
    [("$", "-12345.6", "-$12,345.6"), ("min", "1e-09", "1e-09 min"), ("g", "inf", "inf"), ("g", DATE, DATE)],
)
def test_where_a_unit_goes(unit, number, expected):
    assert Style(unit).with_unit(number) == expected


def test_a_failure_is_new_and_then_ongoing(tmp_path):
    query = """SELECT line, range / 10 + CASE WHEN $date >= start THEN 520 ELSE 500 END AS weight
        FROM range(3), (VALUES ('old', DATE '2026-02-28'), ('fresh', DATE '2026-03-01')) v(line, start)"""
    file = report_file(tmp_path, {"within": [495, 505]}, source={"query": query})
    assert cli(*call(file)[:-2], "--from", "2026-02-27", "--to", DATE).status == 1
    page = Page(tmp_path / "out" / DATE / "report.html")
    assert {"old, ongoing since 28 Feb", "fresh, new tonight", "27 Feb", "tonight"} <= set(page.texts)
    marks = [attributes["class"] for tag, attributes in page.tags if tag == "g"]
    assert (marks.count("mark pass"), marks.count("mark fail")) == (3, 2 + 3)
    assert cli(*call(file)[:-1], "2026-02-28").status == 1  # a rerun does not look ahead
    assert "old, new tonight" in Page(tmp_path / "out/2026-02-28/report.html").texts


def test_earlier_runs_that_were_empty_stopped_or_damaged(tmp_path):
    section = {"within": [495, 505], "where": "$date <> '2026-02-26'"}
    words = call(report_file(tmp_path, section))[:-1]
    assert cli(*words[:-1], "--from", "2026-02-26", "--to", "2026-02-27").status == 1
    (tmp_path / "out/2026-02-27/weight.parquet").write_bytes(b"damaged")
    report_file(tmp_path, section | {"by": ["gone"]})
    refusal(2, *words, "2026-02-28")
    assert "new since 26 Feb" in run_report(tmp_path, section).page.texts


def test_a_first_run_takes_the_history_from_its_baseline(tmp_path):
    ago = [days for days in range(15) for _ in range(4)]
    data = {
        "day": [datetime.date(2026, 3, 1) - datetime.timedelta(days) for days in ago],
        "line": ["a"] * len(ago),
        "weight": [500 + i % 7 + 50 * (days == 0) for i, days in enumerate(ago)],
    }
    section = {"where": "day = $date", "baseline": {"where": "day < $date", "period": "day"}}
    page = run_report(tmp_path, section, data=data).page
    assert {"a, new tonight", "Usual range"} <= set(page.texts)
    assert [attributes["class"] for tag, attributes in page.tags if tag == "g"].count("mark ") == 14
    assert "baseline_lower" not in page.text


def test_the_index_shows_a_warning(tmp_path):
    assert run_report(tmp_path, {"within": [495, 505], "severity": "warn"}).status == 0
    index = Page(tmp_path / "out/index.html").text
    assert ("passed, with a warning" in index, f"{DATE} Sun warn weight" in index) == (True, True)
