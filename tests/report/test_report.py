"""Checks, exit statuses, run.json and the page."""

import csv
import datetime
import math
import re
from urllib.parse import unquote

import duckdb
import numpy as np
import pyarrow as pa
import pytest

import cisql
from cisql.output._checks import VERDICTS, verdicts
from cisql.output._layout import layout_of
from cisql.report.computing import _queries
from cisql.report.definition._task import Task
from tests.kit.commands import cli, refusal
from tests.kit.reports import DATE, FILLS, RECORDS, Result, call, report_file, run_report
from tests.kit.support import ROOT, close

INF = math.inf
LIMITS = {"within": [495, 505]}


@pytest.mark.parametrize(
    ("bounds", "limits", "expected"),
    [
        ((1, 2), (1, 2), "pass"),
        ((1, 2), (0, INF), "pass"),
        ((-INF, 2), (-INF, 2), "pass"),
        ((-INF, 2), (0, 3), "undecided"),
        ((1, 2), (2, 3), "undecided"),
        ((0, 9), (2, 3), "undecided"),
        ((None, None), (2, 3), "undecided"),
        ((1, 2), (2.001, 3), "fail"),
        ((4, INF), (-INF, 3), "fail"),
        ((-INF, INF, -1, 5), (0, 3), "fail"),
        ((-INF, INF, -1, 2), (0, 3), "undecided"),
        ((-INF, INF, -INF, 5), (-INF, 3), "fail"),
    ],
)
def test_verdict(bounds, limits, expected):
    row = dict(zip(["estimate", "lower", "upper", "gap_lower", "gap_upper"], [0, *bounds], strict=False))
    [code] = verdicts(pa.Table.from_pylist([row]), layout_of(list(row)), *np.array(limits, float))
    assert VERDICTS[code] == expected


@pytest.mark.parametrize(
    ("where", "ignore", "status", "headline"),
    [
        ("line = 'good'", False, 0, "The check passed"),
        ("line <> 'off'", False, 1, "1 of 1 check did not pass"),
        ("line <> 'off'", True, 0, "The check passed"),
        ("true", True, 1, "1 of 1 check did not pass"),
        ("false", True, 1, "weight has no data"),
    ],
)
def test_exit_status(where, ignore, status, headline, tmp_path):
    result = run_report(tmp_path, {**LIMITS, "where": where, "ignore_undecided": ignore})
    assert (result.status, result.record["passed"], bool(result.err)) == (status, not status, bool(status))
    assert headline in result.page.text


def test_an_empty_section_without_a_check_is_pointed_out(tmp_path):
    result = run_report(tmp_path, {"where": "false"})
    assert (result.status, result.err) == (0, "cisql: weight: no data\n")
    assert "data is missing" in result.page.text


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    sections = {"name": "spread", "estimator": "std"}, {"within": [495, 505], "where": "$date > '2026-01-01'"}
    return run_report(tmp_path_factory.mktemp("checked"), *sections, title="Filling lines")


def test_what_a_run_writes_and_prints(checked):
    tables = {f"{name}.{kind}" for name in ("spread", "weight") for kind in ("csv", "parquet")}
    assert {path.name for path in checked.folder.iterdir()} == {*RECORDS, *tables}
    assert checked.out == f"{checked.folder / 'report.html'}\n"
    assert checked.err == "cisql: weight: 1 fail, 2 undecided, 1 pass\n"
    checks = {row["line"]: row["check"] for row in checked.rows()}
    assert checks == {"good": "pass", "loose": "undecided", "off": "fail", "single": "undecided"}
    written = csv.DictReader((checked.folder / "weight.csv").read_text().splitlines())
    assert [float(row["lower"]) if row["lower"] else None for row in written] == [
        row["lower"] for row in checked.rows()
    ]


def test_run_json(checked):
    record = dict(checked.record)
    assert datetime.datetime.fromisoformat(record.pop("started")).tzinfo
    assert record.pop("seconds") >= 0
    assert record.pop("sections")[1] == {
        "name": "weight",
        "source": "fills",
        "where": "$date > '2026-01-01'",
        "estimator": "mean",
        "columns": ["weight"],
        "by": ["line"],
        "trend": None,
        "options": {"confidence": 0.95, "side": "two-sided", "method": "auto"},
        "style": {"unit": "", "percent": False, "labels": {}},
        "counts": [{"column": "weight", "rows": 11, "used": 10, "missing": 1}],
        "intervals": 4,
        "notes": {"too_few": 1},
        "diagnosis": None,
        "check": {**LIMITS, "ignore_undecided": False, "fail": 1, "undecided": 2, "pass": 1}
        | {"passed": False, "severity": "error"},
    }
    stated = {"format": 1, "version": cisql.__version__, "title": "Filling lines"}
    assert record == {**stated, "date": DATE, "passed": False}


def test_the_page_starts_with_what_needs_attention_and_stands_alone(checked):
    page = checked.page
    places = [page.text.index(part) for part in ("Needs attention", "off", "loose", "standard deviation")]
    assert places == sorted(places)
    assert (page.count("figure"), page.count("table")) == (2, 2)
    assert not any("src" in attributes or tag in ("link", "script") for tag, attributes in page.tags)
    anchors = {"#" + attributes["id"] for _, attributes in page.tags if "id" in attributes}
    for link in (attributes["href"] for tag, attributes in page.tags if tag == "a"):
        assert link in anchors or (checked.folder / unquote(link)).is_file()


def test_rounding_never_hides_a_missed_limit(tmp_path):
    section = {"by": None, "options": {"sigma": 1}, "within": [498.04004, 505]}
    result = run_report(tmp_path, section, data={"weight": [500]})
    assert float(re.search(r"all rows: (\S+) to", result.page.text)[1]) < 498.04004


def test_users_text_stays_text(tmp_path):
    keys = [
        "<script>alert(1)</script>",
        "</svg><img src=x>",
        "$a^{b$",
        "=1+1",
        "o'\"; --",
        "{{ 7 * 7 }}",
        "&lt;",
    ]
    key, x = "=<b>\"k'$date", "<i>$\\x$ {0}"
    result = run_report(
        tmp_path,
        {"columns": [x], "by": [key], **LIMITS},
        {"name": "trend", "columns": [x], "by": None, "trend": key},
        data={key: keys * 2, x: [-1.5] * 7 + [-2.5] * 7},
        title="</title><u>$",
    )
    assert not {"script", "img", "i", "u"} & {tag for tag, _ in result.page.tags}
    # Each key is in both tables, and in a chart.
    assert all(result.page.texts.count(text) >= 3 for text in keys)
    assert all(text in result.page.text for text in (key, x, "</title><u>$"))
    assert [row[key] for row in result.rows()] == sorted(keys)
    header, *lines = csv.reader((result.folder / "weight.csv").read_text().splitlines())
    assert header[0] == "'" + key
    assert {line[0]: line[1] for line in lines} == {"'" * (text[0] == "=") + text: "-2.0" for text in keys}


def test_keys_named_like_result_columns(tmp_path):
    data = {"weight": FILLS["weight"], **dict.fromkeys(["check", "lower", "note"], FILLS["line"])}
    result = run_report(tmp_path, {"by": ["check", "lower", "note"], **LIMITS}, data=data)
    [row] = [row for row in result.rows() if row["ci_check"] == "fail"]
    assert (row["check"], row["lower"], round(row["ci_lower"])) == ("off", "off", 518)


def test_thousands_of_groups(tmp_path):
    lines = np.repeat(np.arange(5000), 3)
    weight = np.tile([499.5, 500, 500.5], 5000) + 30 * (lines == 4321)
    data = {"line": lines, "weight": weight, "lot": lines // 500, "step": lines % 500}
    result = run_report(tmp_path, LIMITS, {"name": "t", "by": ["lot"], "trend": "step", **LIMITS}, data=data)
    assert (len(result.rows()), result.page.count("tr")) == (5000, 62)
    for part in (
        "fail 4321: ",
        "30 worst of 5,000 intervals. weight.csv has them all",
        "6 worst of 10 series",
    ):
        assert part in result.page.text
    assert (result.folder / "report.html").stat().st_size < 1_000_000


def test_a_long_trend_is_cut_but_its_worst_interval_is_listed(tmp_path):
    steps = np.repeat(np.arange(900), 2)
    data = {"step": steps, "weight": np.tile([499.9, 500.1], 900) + 30 * (steps == 3)}
    result = run_report(tmp_path, {"by": None, "trend": "step", **LIMITS}, data=data)
    assert "last 400 intervals" in result.page.text
    assert "fail 3: " in result.page.text


def test_too_many_intervals_are_refused_before_any_is_computed(tmp_path, monkeypatch):
    monkeypatch.delattr(Task, "evaluate")
    data = {"line": np.arange(1_000_001), "weight": np.zeros(1_000_001)}
    assert "holds 1,000,000 intervals" in refusal(2, *call(report_file(tmp_path, data=data)))
    pairs = {"estimator": "simultaneous", "columns": ["weight", "line"], "by": None, "where": "line < 2000"}
    assert "brings it to 1,999,000" in refusal(2, *call(report_file(tmp_path, pairs, data=data)))


def test_the_limit_is_exact_and_counts_all_sections(tmp_path, monkeypatch):
    monkeypatch.setattr(_queries, "MAX_INTERVALS", 8)
    message = refusal(2, *call(report_file(tmp_path, {}, {"name": "b"}, {"name": "c", "by": None})))
    assert "section 'c': A report holds 8 intervals, and this section brings it to 9." in message


def test_mistakes_that_only_the_data_shows(tmp_path):
    message = refusal(2, *call(report_file(tmp_path, {"by": ["lien"]})))
    assert "section 'weight': 'lien' is not a column. Did you mean 'line'?" in message
    assert "must hold numbers" in refusal(2, *call(report_file(tmp_path, {"columns": ["line"], "by": None})))
    assert "source.fills: There is no file" in refusal(
        3, *call(report_file(tmp_path, source={"path": "a.csv"}))
    )


def test_rank_and_level_methods_on_more_rows_than_the_memory_limit_holds(tmp_path):
    duckdb.connect(tmp_path / "plant.duckdb").close()
    query = "SELECT range % 100 AS line, range // 100 % 2 AS arm, range AS weight FROM range(6000000)"
    file = report_file(
        tmp_path,
        {"estimator": "median"},
        {"name": "pairs", "estimator": "simultaneous", "columns": ["weight", "arm"]},
        source={"database": "plant.duckdb", "query": query},
        memory_limit="1KB",
    )
    assert "memory limit" in refusal(3, *call(file))
    result = Result(file, "--memory-limit", "80MB")  # the three columns take 144 MB
    assert (result.rows()[0]["estimate"], result.rows("pairs")[0]["estimate"]) == (2_999_950, close(100))


def test_the_sample_report_passes_today(tmp_path):
    run = cli("report", ROOT / "sample_data/nightly.toml", "--out", tmp_path)
    [page] = tmp_path.glob("*/report.html")
    assert (run.status, run.out, run.err) == (0, f"{page}\n", "")
    assert abs(datetime.date.fromisoformat(page.parent.name) - datetime.date.today()).days <= 1


def test_nan_counts_as_missing(tmp_path):
    data = {"x": [1.0, 2.0, INF, math.nan, None]}
    result = run_report(
        tmp_path, {"name": "x", "estimator": "median", "columns": ["x"], "by": None}, data=data
    )
    assert result.record["sections"][0]["counts"] == [{"column": "x", "rows": 5, "used": 3, "missing": 2}]
    assert result.rows("x")[0]["n"] == 3
