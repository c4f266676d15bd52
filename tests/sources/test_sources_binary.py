"""Parquet, xlsx and DuckDB files, and sources that are large."""

import datetime

import duckdb
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from cisql.report._sources import with_date
from cisql.report._text_tables import TextTables
from tests.commands import refusal, rows, saved


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        for row in content:
            sheet.append(row)
    book.save(path)
    return path


def test_xlsx(tmp_path):
    day = datetime.date(2026, 3, 1)
    fills = [["Fills"], [], ["Day", "lot", "x"], [day, "007", 1.125], [], [day, "007", "2.875"], [day, "007"]]
    file = workbook(tmp_path / "t.xlsx", fills=fills)
    [row] = rows("mean", file, "x", "--by", "day,lot")
    assert (row["day"], row["lot"], row["estimate"], row["n"]) == ("2026-03-01", "007", 2, 2)
    workbook(file, fills=fills, other=[["x"], [1], ["=A2*2"]])
    assert "--sheet" in refusal(3, "mean", file, "x")
    assert rows("mean", file, "x", "--by", "day,lot")[0]["n"] == 2  # only one sheet has these columns
    assert rows("mean", file, "x", "--sheet", "fills")[0]["n"] == 2
    assert "row 3: '=A2*2'" in refusal(3, "mean", file, "x", "--sheet", "other")


def test_parquet_files_may_differ_in_order_and_type(tmp_path):
    pq.write_table(pa.table({"G": ["a"], "x": [1]}), tmp_path / "a.parquet")
    pq.write_table(pa.table({"x": [2.5], "G": ["a"]}), tmp_path / "b.parquet")
    [row] = rows("mean", tmp_path / "*.parquet", "X", "--by", "g")
    assert (row["g"], row["estimate"]) == ("a", 1.75)
    cut = saved(tmp_path / "c.parquet", (tmp_path / "a.parquet").read_bytes()[:-20])
    assert "c.parquet" in refusal(3, "mean", cut, "x")


def test_a_parquet_file_that_lacks_a_column_does_not_pass_for_gaps(tmp_path):
    pq.write_table(pa.table({"day": [1], "old": [5]}), tmp_path / "a.parquet")
    pq.write_table(pa.table({"day": [2], "x": [7]}), tmp_path / "b.parquet")
    files = tmp_path / "*.parquet"
    assert "a.parquet has no column 'x'" in refusal(3, "mean", files, "x")
    assert "a.parquet has no column 'x'" in refusal(3, "mean", files, "day", "--where", "x > 0")
    assert rows("mean", files, "x", "--where", "day = 2")[0]["estimate"] == 7


def test_partition_folders_are_columns(tmp_path):
    pq.write_to_dataset(pa.table({"line": ["007", "007", "010"], "x": [1, 3, 9]}), tmp_path, ["line"])
    result = rows("mean", tmp_path / "**/*.parquet", "x", "--by", "line")
    assert [(row["line"], row["estimate"]) for row in result] == [("007", 2), ("010", 9)]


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
