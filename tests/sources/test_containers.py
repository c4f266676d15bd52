"""One small table in every wrapping. Its means can be worked out in the head."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import zipfile

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from tests.kit.commands import cli, refusal, rows, saved, spawn
from tests.kit.reports import Result, report_file
from tests.sources.kit import mean

FRAME = pd.DataFrame({"lot": ["007", "007", "Süd", "Süd", "Süd"], "x": [1.5, 2.5, 10, None, 20]})
CSV = FRAME.to_csv(index=False).encode()
EXPECTED = [("007", 2, 2), ("Süd", 15, 2)]


def written(write, *arguments, **options):
    write(stream := io.BytesIO(), *arguments, **options)
    return stream.getvalue()


def zipped(members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def array(**options):
    return json.dumps(json.loads(FRAME.to_json(orient="records")), ensure_ascii=False, **options)


POLARS = pl.from_pandas(FRAME)
WRAPPED = {
    "bzip2": lambda: bz2.compress(CSV),
    "xz": lambda: lzma.compress(CSV),
    "zstandard": lambda: pa.compress(CSV, "zstd", asbytes=True),
    "zstandard in two frames": lambda: b"".join(
        pa.compress(part, "zstd", True) for part in (CSV[:9], CSV[9:])
    ),
    "zip": lambda: zipped({"t.csv": CSV}),
    "zip from a Mac": lambda: zipped(
        {"d/": "", "d/t.csv": CSV, "d/.DS_Store": "?", "__MACOSX/d/._t.csv": "?"}
    ),
    "zip of gzip": lambda: zipped({"t.csv.gz": gzip.compress(CSV)}),
    "zip of a workbook": lambda: zipped({"t.xlsx": written(FRAME.to_excel, index=False)}),
    "zip of parquet": lambda: zipped({"t.parquet": FRAME.to_parquet()}),
    "json array": array,
    "json array, indented": lambda: array(indent=2).replace("\n", "\r\n").encode("utf-8-sig"),
    "json array, utf-16": lambda: array().encode("utf-16"),
    "json array, gzip": lambda: gzip.compress(array().encode()),
    "feather from pandas": lambda: written(FRAME.to_feather),
    "arrow from polars": lambda: written(POLARS.write_ipc),
    "arrow categories": lambda: written(POLARS.cast({"lot": pl.Categorical}).write_ipc, compression="zstd"),
    "arrow stream": lambda: written(POLARS.write_ipc_stream),
}


def summary(*words, stdin=b""):
    return [(r["lot"], r["estimate"], r["n"]) for r in rows("mean", *words, "x", "--by", "lot", stdin=stdin)]


@pytest.mark.parametrize("case", WRAPPED)
def test_same_result_as_the_plain_file(case, tmp_path, size):
    assert summary(saved(tmp_path / "export", WRAPPED[case]())) == EXPECTED


@pytest.mark.parametrize("case", ["bzip2", "xz", "zstandard", "zip", "json array", "arrow from polars"])
def test_a_file_that_was_cut_short(case, tmp_path):
    message = refusal(3, "mean", saved(tmp_path / "export", WRAPPED[case]()[:-12]), "x")
    assert "damaged" in message or "Arrow file that cannot be read" in message


def test_a_zip_archive_of_several(tmp_path):
    file = saved(
        tmp_path / "t.zip", zipped({"read me.txt": "Hello", "d/t.csv": CSV, "bad.csv": "x\n1\nno way\n"})
    )
    assert "holds 'read me.txt', 'd/t.csv', 'bad.csv'. Choose one with --member" in refusal(
        3, "mean", file, "x"
    )
    assert summary(file, "--member", "d/t.csv") == EXPECTED
    assert summary("-", "--member", "d/t.csv", stdin=file.read_bytes()) == EXPECTED
    assert "'d/t.csv'" in refusal(2, "mean", file, "x", "--member", "t.csv")
    assert "t.zip/bad.csv, line 3" in refusal(3, "mean", file, "x", "--member", "bad.csv")
    assert "is not one" in refusal(2, "mean", saved(tmp_path / "t.csv", CSV), "x", "--member", "t.csv")
    assert "empty zip archive" in refusal(3, "mean", saved(tmp_path / "e.zip", zipped({})), "x")
    source = {"path": "t.zip", "member": "d/t.csv"}
    assert Result(report_file(tmp_path, {"columns": ["x"], "by": None}, source=source)).rows()[0]["n"] == 4


def test_a_json_array_counts_items_and_keeps_digits(tmp_path):
    file = saved(tmp_path / "t.json", '[\n{"x": 1},\n\n{"x": "heavy"}]')
    assert "t.json, item 2: 'heavy'" in refusal(3, "mean", file, "x")
    saved(file, '[{"x": 1}, 7, {"x": 3, "s": "], {"}]')
    assert "item 2: this is not a JSON object" in refusal(3, "mean", file, "x")
    assert (
        json.loads(cli("mean", file, "x", "--bad-rows", "drop", "--format", "json").out)[0]["estimate"] == 2
    )
    assert "line 1: the JSON array is damaged" in refusal(
        3, "mean", saved(file, '[{"x": 1}]\n[{"x": 2}]'), "x"
    )
    assert "has no rows" in refusal(3, "mean", saved(file, "[ ]\n"), "x")
    saved(file, '[{"g": 12345678901234567890123, "x": 1}, {"g": 12345678901234567890124, "x": 1}]')
    assert [row["g"][-1] for row in rows("mean", file, "x", "--by", "g")] == ["3", "4"]
    assert summary(saved(file, array().encode("cp1252")), "--encoding", "cp1252") == EXPECTED


def test_an_arrow_file_keeps_the_meaning_of_durations(tmp_path):
    frame = pd.DataFrame({"x": [datetime.timedelta(seconds=1), datetime.timedelta(seconds=2)]})
    assert mean(saved(tmp_path / "t.feather", written(frame.to_feather)), "x") == (1.5, 2)


def test_a_folder_whose_older_files_are_packed(tmp_path):
    saved(tmp_path / "1.csv.xz", lzma.compress(b"x\n1\n"))
    saved(tmp_path / "2.csv.zip", zipped({"2.csv": "x\n2\n"}))
    saved(tmp_path / "3.csv", "x\n6\n")
    assert mean(tmp_path, "x") == (3, 3)
    saved(tmp_path / "3.csv.gz", gzip.compress(b"x\n6\n"))
    assert "3.csv.gz may be a copy of 3.csv" in refusal(3, "mean", tmp_path, "x")


def test_broken_json_after_a_row_that_stops_the_quick_reading(tmp_path):
    """DuckDB gives its threads 16 MB each. The first meets the 1, and the second the broken line."""
    line = f'{{"x": 2.5, "text": [{"0, " * 150}0]}}\n'
    file = saved(
        tmp_path / "t.jsonl", line * 30_000 + '{"x": 1}\n' + line * 6_000 + '{"x": \n' + line * 36_000
    )
    with spawn("mean", file, "x") as command:
        try:
            assert "line 36002: this is not one JSON" in command.communicate(timeout=60)[1]
        finally:
            command.kill()
