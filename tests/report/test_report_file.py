"""A report file is checked whole before any source is opened."""

import shutil

import pytest

from tests.kit.commands import refusal, saved
from tests.kit.reports import DATE, RECORDS, Result, call, report_file
from tests.kit.support import ROOT, close

ABSENT = {"path": "absent.csv"}  # reading it would give the status 3
TONIGHT, PAST = {"where": "day = $date"}, {"where": "day < $date", "period": "day"}


def refused(file):
    message = refusal(2, *call(file))
    assert {path.name for path in (file.parent / "out" / DATE).iterdir()} == RECORDS
    return message


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"withn": [1, 2]}, "section[2].withn is not a known key. Did you mean 'within'?"),
        ({"estimator": None}, "section[2].estimator is missing"),
        ({"estimator": "maen"}, "section[2]: estimator='maen' is not known. Did you mean 'mean'"),
        ({"source": "fils"}, "Did you mean 'fills'?"),
        ({"by": "line"}, "section[2].by must be a list"),
        ({"by": ["line", "line"]}, "by names 'line' twice"),
        ({"columns": [5]}, "must be the name of a column, not 5"),
        ({"estimator": "mean_diff"}, "mean_diff takes x, factor, a, b in that order"),
        ({"options": {"confidnce": 0.9}}, "Did you mean 'confidence'?"),
        ({"options": {"confidence": 95}}, "Did you mean 0.95?"),
        ({"options": {"method": "sqrt", "sigma": 1}}, "sigma does not apply"),
        ({"estimator": "survival", "columns": ["t", "e"]}, "at"),
        ({"within": [505, 495]}, "within must be a lower and a higher limit"),
        ({"within": [495]}, "within must be"),
        ({"within": ["495", 505]}, "within must be"),
        ({"within": [float("nan"), 505]}, "within must be"),
        ({"within": [float("-inf"), float("inf")]}, "within must be"),
        ({"within": ["low", "low"]}, "within must be"),
        ({"within": ["low", float("-inf")]}, "within must be"),
        ({"baseline": PAST}, 'baseline needs a where for the rows of tonight, such as "day = $date"'),
        ({**TONIGHT, "baseline": {"where": "true"}}, "section[2].baseline.period is missing"),
        (
            {**TONIGHT, "baseline": {**PAST, "sied": 1}},
            "baseline.sied is not a known key. Did you mean 'side'",
        ),
        ({**TONIGHT, "baseline": {**PAST, "confidence": 95}}, "baseline.confidence must be strictly between"),
        ({**TONIGHT, "baseline": {**PAST, "where": "day <"}}, "baseline.where must be one SQL condition"),
        ({**TONIGHT, "baseline": "day < $date"}, "section[2].baseline must be a table"),
        ({"expected": ["A"], "by": None}, "expected lists groups, so it needs by"),
        ({"expected": [["A", "B"]]}, "expected must give a value for each of ['line']"),
        ({"diagnose": "day"}, "diagnose must be true, false, or a table"),
        ({"diagnose": {"clutser": "day"}}, "diagnose.clutser is not a known key. Did you mean 'cluster'"),
        ({"diagnose": True, "options": {"cluster": "day"}}, "diagnose judges only the default or textbook"),
        ({"estimator": "mle", "options": {"serial": "day"}}, "mle cannot honour serial"),
        ({"ignore_undecided": True}, "no effect without within"),
        ({"ignore_undecided": "yes"}, "must be true or false"),
        ({"where": "day = $day"}, "The only parameter is $date"),
        ({"where": "true; DROP TABLE t"}, "where must be one SQL condition"),
        ({"name": "WEIGHT"}, "is taken by an earlier section"),
        *(
            ({"name": name}, "cannot name a file")
            for name in ("../up", "/top", "a/b", "a\\b", "..", ".hidden", "", "C:x", "a\n", "a\0b", "x" * 101)
        ),
    ],
)
def test_a_mistake_in_the_last_section(change, expected, tmp_path):
    assert expected in refused(report_file(tmp_path, {}, {"name": "last", **change}, source=ABSENT))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"format": 2, "novelty": 1}, "format=2 is not known. This version of cisql reads format 1."),
        ({"format": True}, "format must be a whole number"),
        ({"output": {"url": "x"}}, "output.url is not a known key. Did you mean 'url_env'?"),
        ({"output": {"url_env": "sqlite:///a.db"}}, "is not the URL"),
        ({"output": {"url_env": "A", "prefix": "a.b"}}, "prefix may hold letters"),
        ({"output": {"url_env": "A", "prefix": "ü" * 30}}, "at most 63 bytes"),
        ({"titel": "x"}, "Did you mean 'title'?"),
        ({"memory_limit": "plenty"}, "memory_limit must be a size"),
        ({"section": []}, "1 to 100 sections, not 0"),
        ({"section": {"name": "a"}}, "must be written [[section]]"),
        ({"source": {"pth": "a.csv"}}, "source.fills.pth is not a known key. Did you mean 'path'"),
        ({"source": {"path": "a", "url_env": "B"}}, "exactly one of path, database and url_env"),
        ({"source": {"path": "a.csv", "query": "SELECT 1"}}, "query goes with database or url_env"),
        ({"source": {"path": "a.csv", "date_format": "dd/mm/yyyy"}}, "source.fills.date_format must give"),
        ({"source": {"database": "a.duckdb", "query": "DELETE FROM t"}}, "must be one SELECT"),
        ({"source": {"database": "a.duckdb", "sheet": "a"}}, "source.fills.sheet is for a workbook"),
        (
            {"source": {"query": "FROM fils"}, "others": {"files": ABSENT}},
            "no other source. Did you mean 'files'",
        ),
        (
            {"source": {"query": "FROM b"}, "others": {"b": {"query": "FROM fills"}}},
            "circle: fills, b, fills",
        ),
        ({"source": {"query": "DROP TABLE t"}}, "must be one SELECT"),
        ({"source": {"query": "SELECT 1", "skip": 1}}, "skip is for a file"),
        ({"source": {"url_env": "PLANT_URL"}}, "needs source.fills.query"),
    ],
)
def test_a_mistake_elsewhere(keys, expected, tmp_path):
    assert expected in refused(report_file(tmp_path, **{"source": ABSENT, **keys}))


@pytest.mark.parametrize("key", ["path", "database", "url_env", "url"])
def test_a_url_in_the_file_is_not_repeated(key, tmp_path):
    source = {key: "postgresql://user:hunter2@127.0.0.1/db"} | (
        {} if key == "path" else {"query": "SELECT 1"}
    )
    assert "hunter2" not in refused(report_file(tmp_path, source=source))


def test_several_mistakes_are_named_together(tmp_path):
    message = refused(report_file(tmp_path, *({"name": f"s{i}", "estimator": "?"} for i in range(5))))
    assert all(part in message for part in ("section[1]", "section[3]", "And 2 more"))


def test_files_that_cannot_be_reports(tmp_path):
    file = tmp_path / "nightly.toml"
    assert "No such file" in refused(file)
    assert "line 2" in refused(saved(file, 'title = "a"\nformat = \n'))
    assert "Save it as UTF-8" in refused(saved(file, 'title = "Füllung"'.encode("cp1252")))
    assert "at most 1,000,000 bytes" in refused(saved(file, "#" * 1_000_001))
    assert "not 101" in refused(report_file(tmp_path, *({"name": f"s{i}"} for i in range(101))))
    assert "--date must be a date" in refusal(2, *call(file)[:-1], "01/03/2026")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows(encoding, tmp_path):
    file = report_file(tmp_path, title="Füllung")
    saved(file, file.read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding))
    assert Result(file).record["title"] == "Füllung"


def test_a_file_of_format_1_keeps_its_meaning(tmp_path):
    result = Result(
        shutil.copytree(ROOT / "tests/released/d47bea1/report", tmp_path / "copy") / "nightly.toml"
    )
    checks = [section["check"] and section["check"]["passed"] for section in result.record["sections"]]
    assert (result.status, checks) == (1, [False, True, None])
    # The t interval of 499.5, 500 and 500.5: t(0.95, 2) = 2.919985580.
    good, off = result.rows("weight")
    assert (good["line"], good["upper"]) == ("Süd", close(500 + 2.919985580 * 0.5 / 3**0.5))
    assert [good["check"], off["check"]] == ["pass", "fail"]
    assert [row["estimate"] for row in result.rows("Süd against West")] == [None, -20]
    assert [(row["contrast"], row["estimate"]) for row in result.rows("contrasts")] == [("rise", 21)]
