"""Commands and reports on a server give what they give on a copy of its rows, and copy only if they must."""

import datetime
import json
import sqlite3
import sys
from contextlib import closing

import duckdb
import numpy as np
import pytest

import cisql
from cisql.report.computing import _pushed, _queries
from cisql.sources._databases import DatabaseTable
from tests.kit.calls import assert_same
from tests.kit.commands import cli, refusal, rows
from tests.kit.reports import Result, call, report_file
from tests.kit.support import close

service = pytest.mark.service
COLUMNS = "day DATE, line VARCHAR(9), head INTEGER, weight DOUBLE PRECISION, price DECIMAL(6, 2), top INTEGER"


def _fills():
    rng, lines = np.random.default_rng(0), ["'a'", "'A'", "'a '", "'Süd'", "NULL"]
    for i in range(600):
        day = datetime.date(2026, 3, 1) - datetime.timedelta(i // 40)
        weight = "NULL" if i % 37 == 0 else round(rng.normal(500 + 9 * (i % 5 == 3), 2), 1)
        yield f"('{day}', {lines[i % 5]}, {i % 3}, {weight}, {i % 7 / 10}, {506 + i % 5})"


@pytest.fixture(
    scope="module", params=["sqlite", *(pytest.param(n, marks=service) for n in ("postgres", "mariadb"))]
)
def stored(request):
    database = request.getfixturevalue(request.param)
    return database, f"SELECT * FROM {database.create(COLUMNS, ', '.join(_fills()))}"


@pytest.fixture
def source(stored, monkeypatch):
    """The words for it on the command line, and its keys in a report file."""
    database, query = stored
    if database.name == "sqlite":
        path = str(database.folder / "plant.db")
        return (path, "--query", query), {"database": path, "query": query}
    monkeypatch.setenv("PLANT_URL", database.con.url.render_as_string(False).replace("+psycopg", ""))
    return ("env:PLANT_URL", "--query", query), {"url_env": "PLANT_URL", "query": query}


@pytest.fixture
def both_ways(monkeypatch):
    """Run something as it is, and then on a copy. Also tells whether the first run copied."""

    monkeypatch.setattr("cisql.sources._databases.complain", lambda _: None)

    def run(work):
        copies, copied = [], DatabaseTable._copied
        with monkeypatch.context() as patch:
            patch.setattr(DatabaseTable, "_copied", lambda *each: copies.append(1) or copied(*each))
            first = work()
        with monkeypatch.context() as patch:
            patch.setattr(_pushed, "pushed", lambda *_: None)
            return first, work(), bool(copies)

    return run


def mean_where(source, where):
    return rows("mean", source[0][0], "weight", *source[0][1:], "--by", "line", "--where", where)


@pytest.mark.parametrize(
    "where",
    [
        "line = 'a'",
        "LINE NOT IN ('a ', 'Süd') OR line IS NULL",
        "NOT (line > 'A' AND head <> 1)",
        "head IN (1, NULL) OR 500.1 < weight",
        "head > 0.5 AND weight BETWEEN 499.9 AND 1e3",
        "price = 0.3 OR price > 1 / 2",
        "day > DATE '2026-03-01' - 7 AND day <> '2026-02-25'",
        "day >= DATE '2026-03-01' - INTERVAL 3 DAY",
        "head AND head < top",
    ],
)
def test_a_plain_where_goes_to_the_server(source, both_ways, where):
    found, expected, copied = both_ways(lambda: mean_where(source, where))
    assert (bool(found), copied) == (True, False)
    assert_same(found, expected, rel=1e-9)


@pytest.mark.parametrize(
    "where",
    [
        "head / 2 = 0.5",  # a server may divide whole numbers
        "weight::INTEGER = 500",  # round in its own way
        "line ILIKE 's%' OR line[1] = 'a'",
        "line = 'a\\' OR line < 'ü'",
        "day < TIMESTAMP '2026-02-20 12:00'",
        "head = '1'",
        "weight < 'inf'",
    ],
)
def test_any_other_where_keeps_its_meaning_on_a_copy(source, both_ways, where):
    found, expected, copied = both_ways(lambda: mean_where(source, where))
    assert (bool(found), copied, found) == (True, True, expected)


@pytest.mark.parametrize(
    ("words", "copies"),
    [
        ("mean --by line,day", False),
        ("median WEIGHT price --by head --where head>9", False),
        ("median day", False),
        ("mean_diff weight day 2026-03-01 2026-02-28 --by line", False),
        ("mean weight --serial day", False),
        ("tolerance weight --by line --within 400 600", False),
        ("bootstrap weight --n-resamples 99", True),
    ],
)
def test_commands(source, both_ways, words, copies):
    name, *words = words.split()
    found, expected, copied = both_ways(lambda: rows(name, source[0][0], *words, *source[0][1:]))
    assert copied == copies
    for row, other in zip(found, expected, strict=True):
        assert row == {name: close(value) if type(value) is float else value for name, value in other.items()}


SECTIONS = [
    {"name": "tonight", "where": "day = $date", "within": [495, 505]},
    {"name": "limits", "estimator": "tolerance", "within": [-np.inf, "top"]},
    {"name": "logs", "estimator": "tolerance", "options": {"method": "lognormal"}, "within": [490, 508]},
    {"name": "ranks", "estimator": "median", "by": ["head"], "trend": "day"},
    {"name": "heads", "estimator": "mean_diff", "columns": ["weight", "line", "a", "A"], "by": ["head"]},
    {"name": "pairs", "estimator": "simultaneous", "columns": ["weight", "line"], "by": []},
    {"name": "usual", "where": "day = $date", "baseline": {"where": "day >= $date - 14", "period": "day"}},
]


def test_a_report(source, both_ways, tmp_path):
    def run():
        result = Result(report_file(tmp_path, *SECTIONS, source=source[1]))
        return result.record["sections"], [result.rows(section["name"]) for section in SECTIONS]

    (record, tables), (expected_record, expected_tables), copied = both_ways(run)
    assert (copied, record) == (False, [section | {"diagnosis": None} for section in expected_record])
    assert {row["check"] for row in tables[1]} >= {"pass", "fail"}
    for found, expected in zip(tables, expected_tables, strict=True):
        assert_same(found, expected, rel=1e-9)


def test_a_diagnosis_that_is_asked_for_takes_the_rows(source, tmp_path):
    result = Result(report_file(tmp_path, {"diagnose": True}, source=source[1]))
    assert result.record["sections"][0]["diagnosis"] is not None


@pytest.mark.parametrize("most", [1, 4])
def test_too_many_intervals_are_refused(source, tmp_path, monkeypatch, most):
    for module in (_pushed, _queries):
        monkeypatch.setattr(module, "MAX_INTERVALS", most)
    assert f"holds {most} intervals" in refusal(2, *call(report_file(tmp_path, source=source[1])))


def test_a_level_without_rows_tonight(source, both_ways, tmp_path):
    section = {"estimator": "mean_diff", "columns": ["weight", "head", 0, 2], "where": "head < 2"}
    first, second, copied = both_ways(lambda: Result(report_file(tmp_path, section, source=source[1])).rows())
    assert (first, copied) == (second, False)
    assert [row["note"] for row in first] == ["too_few"] * 5


def test_wrong_calls(source):
    place, *query = source[0]
    assert "Did you mean 'weight'" in refusal(2, "mean", place, "wieght", *query)
    assert "occurs nowhere" in refusal(2, "mean_diff", place, "weight", "line", "a", "z", *query)
    assert "absent" in refusal(2, "mean", place, "weight", *query, "--where", "absent > 1")
    assert "query failed" in refusal(2, "mean", place, "--query", "SELECT * FROM absent")


@pytest.fixture
def file(tmp_path):
    with closing(sqlite3.connect(path := tmp_path / "plant #1?.data")) as connection:
        connection.executescript("""
            CREATE TABLE "the fills" (id INTEGER PRIMARY KEY AUTOINCREMENT, day, line, weight REAL, size);
            INSERT INTO "the fills" (day, line, weight, size)
            VALUES ('2026-03-01', 'a', 1, 'n/a'), ('2026-03-01', 'a', 3, 2), ('2026-02-28', 'a', 8, 2);
        """)
    return path


def test_an_sqlite_file_of_one_table_needs_no_query(file):
    before = file.read_bytes()
    assert rows("mean", file, "weight")[0]["estimate"] == 4
    assert "holds text such as 'n/a'" in refusal(2, "mean", file, "size")
    assert "one SELECT" in refusal(2, "mean", file, "--query", 'DELETE FROM "the fills"')
    assert file.read_bytes() == before
    with closing(sqlite3.connect(file)) as connection:
        connection.execute("CREATE TABLE other (x)")
    assert "holds 'the fills', 'other'. Choose rows with --query" in refusal(2, "mean", file)


def test_the_date_in_an_sqlite_query(file):
    def report(condition):
        return report_file(
            file.parent,
            source={"database": file.name, "query": f"SELECT * FROM `the fills` WHERE {condition}"},
        )

    assert Result(report("day = $date")).rows()[0]["estimate"] == 2
    assert Result(report("day = date($date, '-1 day')")).rows()[0]["estimate"] == 8
    assert "date($date, '-7 days')" in refusal(2, *call(report("day > $date - 7")))


def test_a_damaged_sqlite_file(file):
    file.write_bytes(file.read_bytes()[:200])
    assert "malformed" in refusal(3, "mean", file)


def test_without_sqlglot(source, monkeypatch):
    monkeypatch.setitem(sys.modules, "sqlglot", None)
    assert "pip install 'cisql[databases]'" in refusal(3, "mean", *source[0])


def test_a_filter_that_is_not_pushed_down_says_so(source):
    place, *query = source[0]
    run = cli("mean", place, "weight", *query, "--where", "head % 2 = 0")
    assert (run.status, run.err.count("\n"), "the whole table is copied" in run.err) == (0, 1, True)
    assert cli("bootstrap", place, "weight", *query, "--n-resamples", "99").err == ""


def test_a_filter_and_its_values_see_one_draw(stored, source):
    database, query = stored
    draw = {"sqlite": "ABS(RANDOM() / 9223372036854775808.0)", "mariadb": "RAND()"}.get(
        database.name, "RANDOM()"
    )
    database.execute(f"CREATE VIEW drawn AS SELECT {draw} AS w FROM ({query}) AS fills")
    database.execute("CREATE VIEW outer_view AS SELECT * FROM drawn")
    words = "w", "--query", "SELECT * FROM outer_view", "--where", "w > 0.8", "--format", "json"
    assert json.loads(cli("mean", source[0][0], *words).out)[0]["estimate"] > 0.8


def test_a_duckdb_url(tmp_path, monkeypatch):
    url = f"duckdb:///{tmp_path}/plant.duckdb"
    scan = cisql.scan_sql("FROM fills", url)
    with pytest.raises(cisql.ServerError, match="Could not connect"):
        scan.ci.mean("x")
    with duckdb.connect(tmp_path / "plant.duckdb") as connection:
        connection.execute("CREATE TABLE fills AS SELECT unnest([1, 2, 6]) AS x")
        assert scan.ci.mean("x")["estimate"][0] == 3
    assert scan.ci.median("x")["estimate"][0] == 2
    assert cisql.scan_sql("SELECT 4 AS x", "duckdb:///:memory:").ci.mean("x")["estimate"][0] == 4
    monkeypatch.setenv("PLANT_URL", url)
    assert rows("mean", "env:PLANT_URL", "x", "--query", "FROM fills")[0]["estimate"] == 3
