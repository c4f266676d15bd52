"""Parquet files, and folders of partitions."""

import datetime as dt

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from cisql.cli import main
from tests.kit.commands import refusal, rows, saved
from tests.sources.kit import mean, read

SECONDS = [dt.timedelta(seconds=each) for each in (1, 2, 3)]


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


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_durations_are_seconds(frame, tmp_path):
    table, file = frame({"x": SECONDS}), tmp_path / "t.parquet"
    (table.to_parquet if frame is pd.DataFrame else table.write_parquet)(file)
    assert mean(file, "x") == mean(file) == (2, 3)
    assert mean(file, "x", "--where", "x > INTERVAL 1 SECOND") == (2.5, 2)


def test_each_file_has_its_own_unit(tmp_path):
    for unit in ("s", "ms", "us", "ns"):
        pq.write_table(pa.table({"x": pa.array([1500], pa.duration(unit))}), tmp_path / f"{unit}.parquet")
    assert sorted(read(tmp_path / "*.parquet", ["x"])["x"]) == [1.5e-6, 1.5e-3, 1.5, 1500]


@pytest.mark.parametrize("frequency", ["Y", "Q", "M", "W", "D"])
def test_a_pandas_period_is_its_first_day(frequency, tmp_path):
    periods = pd.period_range("2026-03-11", periods=1, freq=frequency)
    pd.DataFrame({"p": periods}).to_parquet(tmp_path / "t.parquet")
    assert read(tmp_path / "t.parquet", keys=["p"])["p"] == [periods[0].start_time.date()]


def test_a_trend_over_dates_that_are_stored_as_text(tmp_path):
    pq.write_table(pa.table({"day": ["01/02/2026", "31/01/2026"]}), file := tmp_path / "t.parquet")
    assert read(file, keys=["day"], ordered="day")["day"] == ["31/01/2026", "01/02/2026"]
    pq.write_table(pa.table({"day": ["01/02/2026", "02/01/2026"]}), file)
    assert "its order is in doubt" in refusal(3, "mean", file, "--trend", "day")


def test_a_folder_does_not_override_a_files_column(tmp_path, monkeypatch):
    for lot in (1, 2):
        (folder := tmp_path / "Day=2026-03-01" / f"lot={lot}").mkdir(parents=True)
        pq.write_table(pa.table({"day": ["Mon", "Tue"], "x": [lot, lot + 2]}), folder / "f.parquet")
    monkeypatch.chdir(folder)
    assert [row["day"] for row in rows("mean", "f.parquet", "x", "--by", "day")] == ["Mon", "Tue"]
    assert mean(tmp_path, "x", "--where", "lot > 1 AND day = 'Tue'") == (4, 1)


@pytest.mark.parametrize("kind", ["parquet", "csv"])
def test_a_folder_of_partitions(kind, tmp_path, size):
    values = "VALUES (1, 'a/b', DATE '2026-03-01'), (3, 'a/b', '2026-03-02'), (9, NULL, '2026-03-02')"
    folder = tmp_path / "fills"
    duckdb.sql(
        f"COPY (FROM ({values}) t(x, line, day)) TO '{folder}' (FORMAT {kind}, PARTITION_BY (line, day))"
    )
    for name in ("_SUCCESS", "README.md", ".part.crc"):
        saved(folder / name, "other")
    result = rows("mean", folder, "x", "--by", "line")
    assert [(row["line"], row["estimate"]) for row in result] == [("a/b", 2), (None, 9)]
    assert mean(folder / "line=*", "x", "--where", "day > DATE '2026-03-01'") == (6, 2)


def test_a_folder_that_cannot_be_read_as_one_table(tmp_path):
    assert "holds no" in refusal(3, "mean", tmp_path, "x")
    pq.write_table(pa.table({"x": [1]}), tmp_path / "a.parquet")
    saved(tmp_path / "b.csv", "x\n5\n")
    assert mean(refusal(3, "mean", tmp_path, "x").split("'")[1], "x") == (1, 1)


@pytest.mark.parametrize("marker", ["_delta_log/0.json", ".hoodie/p", "metadata/00001-a.metadata.json"])
def test_the_files_of_a_table_are_not_its_rows(marker, tmp_path, monkeypatch):
    (data := tmp_path / "t/data").mkdir(parents=True)
    pq.write_table(pa.table({"x": [1]}), data / "a.parquet")
    (tmp_path / "t" / marker).parent.mkdir()
    saved(tmp_path / "t" / marker, "{}")
    monkeypatch.chdir(data)
    for source in (tmp_path / "**/*.parquet", data, data / "a.parquet", "a.parquet", "."):
        assert "deleted rows" in refusal(3, "mean", source, "x")


@pytest.mark.parametrize("kind", ["parquet", "csv"])
@pytest.mark.parametrize("damage", [b"", b"PAR1 cut"])
def test_a_partition_outside_the_filter_is_not_opened(kind, damage, tmp_path):
    days = "SELECT range AS x, DATE '2026-03-01' + range::INT // 2 AS day FROM range(6)"
    duckdb.sql(f"COPY ({days}) TO '{tmp_path / 't'}' (FORMAT {kind}, PARTITION_BY day)")
    saved(next(tmp_path.glob("t/day=2026-03-01/*")), damage)
    where = "x > 2 AND (day = '2026-03-02' OR day > DATE '2026-03-01' + 1)"
    assert mean(tmp_path / "t", "x", "--where", where) == (4, 3)
    assert mean(tmp_path / "t", "x", "--where", "year(day) = 2027") == (None, 0)
    assert "2026-03-01" in refusal(3, "mean", tmp_path / "t", "x", "--where", "x = 0 OR day > '2026-03-01'")
    section = 'name = "a"\nsource = "t"\nestimator = "mean"\ncolumns = ["x"]\nwhere = "day = $date"'
    report = saved(tmp_path / "r.toml", f'[source.t]\npath = "t"\n[[section]]\n{section}')
    assert main(["report", str(report), "--date", "2026-03-03", "--out", str(tmp_path / "out")]) == 0
    assert pq.read_table(next(tmp_path.glob("out/**/a.parquet")))["estimate"].to_pylist() == [4.5]


def test_a_level_is_looked_for_in_the_partitions_that_were_left_out(tmp_path):
    table = pa.table({"day": [1, 2, 2], "arm": ["B", "A", "A"], "x": [1, 3, 9]})
    pq.write_to_dataset(table, tmp_path / "t", ["day"])
    for level, status in (("B", 0), ("C", 2)):
        keys = f'estimator = "mean_diff"\ncolumns = ["x", "arm", "A", "{level}"]\nwhere = "day = 2"'
        text = f'[source.t]\npath = "t"\n[[section]]\nname = "a"\nsource = "t"\n{keys}'
        report = saved(tmp_path / "r.toml", text)
        assert main(["report", str(report), "--out", str(tmp_path / "out")]) == status


def test_a_keys_type_follows_all_partitions(tmp_path):
    pq.write_to_dataset(pa.table({"line": ["A", "10", "10"], "x": [1, 3, 9]}), tmp_path, ["line"])
    [row] = rows("mean", tmp_path, "x", "--by", "line", "--where", "line <> 'A'")
    assert (row["line"], row["estimate"]) == ("10", 6)


def test_a_folder_does_not_rule_out_a_files_own_column(tmp_path):
    for lot in (1, 2):
        (tmp_path / f"lot={lot}").mkdir()
        pq.write_table(pa.table({"lot": [1, 2], "x": [lot, 9]}), tmp_path / f"lot={lot}/f.parquet")
    assert mean(tmp_path, "x", "--where", "lot = 1") == (1.5, 2)
