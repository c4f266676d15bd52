"""DuckDB files, and sources that are large."""

import datetime

import duckdb
import pytest

from cisql.sources._sources import with_date
from cisql.sources._text_tables import TextTables
from tests.kit.commands import refusal, rows, saved
from tests.kit.reports import Result, report_file


def test_duckdb_file_is_left_as_it_was(tmp_path):
    path = tmp_path / "plant.duckdb"
    with duckdb.connect(path) as connection:
        connection.execute("CREATE TABLE fills AS SELECT range AS x FROM range(5)")
    assert rows("median", path, "x")[0]["estimate"] == 2
    with duckdb.connect(path) as connection:
        connection.execute("CREATE VIEW heavy AS FROM plant.fills WHERE x > 2")
        connection.execute("CREATE VIEW light AS FROM fills WHERE x < 2")
        connection.execute("CREATE SCHEMA old; CREATE TABLE old.fills AS SELECT 9 AS x")
    before = path.read_bytes()
    assert "'fills', 'heavy'" in refusal(2, "mean", path, "x")
    for table, expected in {"heavy": 3.5, "light": 0.5, "fills": 2, "old.fills": 9}.items():
        assert rows("mean", path, "x", "--query", f"FROM {table}")[0]["estimate"] == expected
    assert "one SELECT" in refusal(2, "mean", path, "x", "--query", "DELETE FROM fills")
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


@pytest.mark.parametrize("body", ["a,1.5\nb,\n", "a,1.5\nb,NA\n", '"a","1,000.5"\n,\n'])
def test_a_large_file_is_read_by_duckdb(body, tmp_path, monkeypatch):
    monkeypatch.delattr(TextTables, "_spooled")
    file = saved(tmp_path / "t.csv", "Title\ng,x\n" + body * 5000)
    assert rows("mean", file, "x", "--by", "g")[0]["n"] == 5000


@pytest.mark.parametrize("estimator", ["mean", "median"])
def test_a_stray_word_far_into_a_file(estimator, tmp_path):
    file = saved(tmp_path / "t.csv", "g,x\n" + "a,1.5\n" * 50_000 + "a,oops\na,2\n")
    assert "line 50002: 'oops'" in refusal(3, estimator, file, "x", "--by", "g")


def test_rows_beyond_the_memory_limit_spill_elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    duckdb.connect(path := tmp_path / "plant.duckdb").close()
    tmp_path.chmod(0o555)
    query = "SELECT range % 100 AS g, range AS x FROM range(4000000)"
    try:
        result = rows("median", path, "x", "--by", "g", "--query", query, "--memory-limit", "100MB")
    finally:
        tmp_path.chmod(0o755)
    assert (result[0]["estimate"], result[0]["n"], list(tmp_path.iterdir())) == (1_999_950, 40_000, [path])
    settings = "SELECT current_setting('temp_directory') AS spill, current_setting('memory_limit') AS size"
    [row] = rows("query", settings, "--database", path, "--memory-limit", "64MiB")
    assert (row["size"], "cisql-" in row["spill"]) == ("64.0 MiB", True)


def test_date_parameter_stays_out_of_quotes_and_comments():
    rest = """ AND "$date" = '$date''s' AND a$date = $$ $date $$ -- $date"""
    assert with_date("day = $date" + rest, datetime.date(2026, 3, 1)) == "day = (DATE '2026-03-01')" + rest


@pytest.mark.parametrize(
    "query",
    [
        "FROM 'rows.csv'",
        "SELECT rows.x FROM rows.csv",
        "FROM read_csv(['row*.csv']) WHERE 'rows.csv' = 'rows' || '.csv'",
        "SELECT x FROM 'only here.csv', (FROM read_csv('rows.csv'))",
    ],
)
def test_a_file_that_a_reports_query_names(query, tmp_path, monkeypatch):
    (folder := tmp_path / "report [1]").mkdir()
    duckdb.connect(folder / "plant.duckdb").close()
    saved(folder / "rows.csv", "x\n1\n3\n")
    saved(tmp_path / "rows.csv", "x\n50\n")
    saved(tmp_path / "only here.csv", "y\n0\n")
    monkeypatch.chdir(tmp_path)
    source = {"database": "plant.duckdb", "query": query}
    [row] = Result(report_file(folder, {"columns": ["x"], "by": None}, source=source)).rows()
    assert row["estimate"] == 2
