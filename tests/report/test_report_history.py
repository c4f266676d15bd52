"""The index, backfills, and the summaries for machines and for chat."""

import json
import re
import shutil
from xml.etree import ElementTree

import pytest

from cisql.output._chart import Trend
from cisql.report.writing._html import trend_ticks, value_ticks
from tests.kit.commands import cli, refusal, saved
from tests.kit.reports import DATE, Page, call, report_file, run_report
from tests.kit.support import ROOT

LIMITS = {"within": [495, 505]}


def test_a_backfill(tmp_path):
    section = {**LIMITS, "where": "line = 'good' OR (line = 'off' AND $date = '2026-03-01')"}
    file, out = report_file(tmp_path, section), tmp_path / "out"
    run = cli("report", file, "--out", out, "--from", "2026-02-28", "--to", "2026-03-02")
    assert (run.status, run.out) == (1, f"{out / 'index.html'}\n")
    assert run.err == "cisql: 2026-03-01: weight: 1 fail, 1 pass\n"
    assert [json.loads(path.read_bytes())["passed"] for path in sorted(out.glob("*/run.json"))] == [
        True,
        False,
        True,
    ]
    index = Page(out / "index.html")
    assert "2026-03-02 Mon pass 2026-03-01 Sun fail weight 2026-02-28 Sat pass" in index.text
    marks = [attributes["class"] for tag, attributes in index.tags if tag == "g"]
    assert marks == ["mark fail", *["mark pass"] * 3]
    assert not any("src" in attributes or tag in ("link", "script") for tag, attributes in index.tags)
    assert all(
        (out / attributes["href"].partition("#")[0]).is_file() for tag, attributes in index.tags if tag == "a"
    )


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("--to 2026-03-01", "either --date, or --from with --to"),
        ("--from 2026-03-01 --date 2026-03-01", "either --date, or --from with --to"),
        ("--from 2026-03-02 --to 2026-03-01", "must span 1 to 731 dates"),
        ("--from 1026-03-01 --to 2026-03-01", "must span 1 to 731 dates"),
        ("--from March", "--from must be a date"),
    ],
)
def test_wrong_dates(words, expected, tmp_path):
    assert expected in refusal(2, "report", report_file(tmp_path), "--out", tmp_path / "out", *words.split())


def test_the_index_takes_in_released_folders_and_survives_damaged_ones(tmp_path):
    out = tmp_path / "out"
    for date in ("2026-02-01", "2026-02-02", "2026-02-03", "2026-02-31", "notes"):
        shutil.copytree(ROOT / "tests/released/d47bea1/output/2026-03-01", out / date)
    saved(out / "2026-02-02/run.json", '{"title": ')
    saved(out / "2026-02-03/weight.parquet", "damaged")
    saved(out / "2026-02-04", "a file")
    assert run_report(tmp_path, LIMITS).err == "cisql: weight: 1 fail, 2 undecided, 1 pass\n"
    index = Page(out / "index.html")
    for part in (
        "4 runs",
        "2026-02-02 Mon run.json cannot be read",
        "2026-02-01 Sun fail weight",
        "Süd against West",
    ):
        assert part in index.text
    assert {"Süd", "West", "off", "rise"} <= set(index.texts)


def test_an_index_of_the_users_own_is_left_alone(tmp_path):
    (tmp_path / "out").mkdir()
    own = saved(tmp_path / "out/index.html", "<p>mine")
    result = run_report(tmp_path)
    assert (result.status, own.read_text()) == (0, "<p>mine")
    assert "was not written by cisql" in result.err


def test_keys_of_any_type_in_the_index(tmp_path):
    data = {"line": [[1], [1], None, None], "weight": [1, 2, 3, 4]}
    run_report(tmp_path, LIMITS, data=data)
    assert {"[1]", "(missing)"} <= set(Page(tmp_path / "out/index.html").texts)


def test_a_key_that_is_the_date_does_not_split_a_series(tmp_path):
    source = {"query": "SELECT $date AS day, 'A' AS line, range AS weight FROM range(3)"}
    file = report_file(tmp_path, {"by": ["day", "line"]}, source=source)
    assert cli("report", file, "--out", tmp_path, "--from", "2026-03-01", "--to", "2026-03-02").status == 0
    index = Page(tmp_path / "index.html")
    assert (index.count("h3"), index.count("g")) == (1, 2)


def test_junit_and_markdown(tmp_path):
    sections = LIMITS, {"name": "fine", "where": "line = 'good'", **LIMITS}, {"name": "unchecked"}
    folder = run_report(tmp_path, *sections, title="Filling lines").folder
    [suite] = ElementTree.parse(folder / "junit.xml").getroot()
    assert [suite.get(key) for key in ("name", "tests", "failures", "skipped")] == [
        "Filling lines",
        "3",
        "1",
        "1",
    ]
    assert [(case.get("name"), case[0].tag) for case in suite] == [
        ("weight", "failure"),
        ("fine", "system-out"),
        ("unchecked", "skipped"),
    ]
    assert "fail off: 517.52 to 522.48" in suite[0][0].text
    assert (folder / "summary.md").read_text(encoding="utf-8").splitlines() == [
        f"### Filling lines, {DATE}",
        "",
        "**Needs attention: 1 of 2 checks did not pass**",
        "",
        "- **weight**: 1 fail, 2 undecided, 1 pass",
        "  - fail off: 517.52 to 522.48",
        "  - undecided loose: 475.16 to 524.84",
        "  - undecided single: too few values for an interval",
        "",
        "1 other check passed.",
    ]


def test_users_text_stays_text(tmp_path):
    keys = ["</failure><script>&amp;]]>\x01", "![a](http://b.c) www.d.e @all", "*a* _b_ `c`|\n# d"]
    data = {"line": keys * 2, "weight": [1, 1, 1, 2, 2, 2]}
    folder = run_report(tmp_path, {**LIMITS, "name": "a _b_ c"}, data=data, title="<i>**t**\x02").folder
    [suite] = ElementTree.parse(folder / "junit.xml").getroot()
    assert suite.get("name") == "<i>**t**\\x02"
    assert "fail </failure><script>&amp;]]>\\x01:" in suite[0][0].text
    summary = (folder / "summary.md").read_text(encoding="utf-8")
    assert not re.search(r"<|@|://|www\.", summary.replace("\\://", ""))
    for part in (
        r"### &lt;i&gt;\*\*t\*\*",
        r"**a \_b\_ c**",
        r"\!\[a\]\(http\://",
        r"\*a\* \_b\_ \`c\`\|\\n\# d",
    ):
        assert part in summary
    assert not {"script", "i"} & {tag for tag, _ in Page(folder.parent / "index.html").tags}


@pytest.mark.slow
def test_the_summary_stays_short(tmp_path):
    data = {"line": [f"{i:0500}" for i in range(50)] * 2, "weight": [1] * 50 + [2] * 50}
    folder = run_report(tmp_path, *({"name": f"s{i}", **LIMITS} for i in range(9)), data=data).folder
    summary = (folder / "summary.md").read_text(encoding="utf-8")
    assert (len(summary) < 4000, "and 47 more" in summary, "and 1 more section\n" in summary) == (True,) * 3
    assert cli(*call(tmp_path / "nightly.toml")).status == 1


@pytest.mark.parametrize(
    ("span", "expected"),
    [
        ((-0.6, 10.6), ["0", "2", "4", "6", "8", "10"]),
        ((-0.012, 0.021), ["-0.01", "0.00", "0.01", "0.02"]),
        ((1e9 + 0.2, 1e9 + 2.3), ["1,000,000,001", "1,000,000,002"]),
        ((0.9e-9, 3.1e-9), ["1e-09", "1.5e-09", "2e-09", "2.5e-09", "3e-09"]),
    ],
)
def test_value_ticks(span, expected):
    assert [text for _, text in value_ticks(span)] == expected


def test_trend_ticks_end_on_the_last_value():
    assert [text for _, text in trend_ticks(Trend("numbers", {i: i for i in range(10)}))] == [*"97531"]
