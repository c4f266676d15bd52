"""Totals, units and footers: rows that are not data."""

import random
import re

import duckdb
import pytest

from cisql._errors import RunError
from cisql.sources._files import File
from cisql.sources._settings import Censored, Needs, Settings
from cisql.sources._text_tables import TextTables
from cisql.sources.text._grids import csv_grid
from cisql.sources.text._reading import Reading
from tests.kit.commands import cli, refusal, saved
from tests.kit.reports import Result, call, report_file
from tests.sources.kit import following, mean, read, table

A = "line,weight / A,10 / A,11 / A,12"

# Each with the lines that are totals.
TOTALS = {
    "line,weight / A,100 / B,NA / C,120 / D,140 / Total,365": [6],
    "line,weight / BOS,10 / TOT,25 / ARS,13 / CHE,14 / Grand Total,62": [6],
    "line,weight / AML,10 / ALL,10 / CML,15": [],
    "line,weight / AML,10 / CML,15 / ALL,25": [],
    f"{A} / ,33": [5],
    f"{A} / All,33": [5],
    f"{A} / Total,33 / Average,11 / Printed 2026-03-01,": [5, 6],
    f"{A} / Total weight,35": [5],
    f"{A} / ** TOTAL (kg):,35": [5],
    f"{A} / 合計,33": [5],
    f"{A} /  / Average,11": [6],
    "line,weight / Total,33 / A,10 / A,11 / A,12": [2],
    "line,weight / A,10 / A Total,10 / B,11 / B,12 / B Total,23 / Grand Total,33": [3, 6, 7],
    "line,weight / A,10 / A,11 / ,21 / B,12 / ,12 / ,33": [4, 6, 7],
    "line,lot,weight / A,x,10 / A,y,11 / A,Total,21 / B,x,12 / B,Total,12": [4, 6],
    "id,weight / 1,10 / 2,11 / 3,12 / ,33": [5],
    "line;weight / A;1,50 / A;2,25 / A;1.000,00 / ;1.003,75": [5],
    "line,weight / A,$10.00 / A,$11.00 / A,($2.00) / ,$19.00": [5],
    "weight / 10 / 11 / 12 / 33": [],
    "line,weight / A,1 / A,2 / ,3": [],
    f"{A} / A,33": [],
    f"{A} / ,33 / A,14 / ,9 / ,8": [],
    "line,weight / low,10 / mid,20 / high,30 / top,60": [],
    "line,weight / Anna,1 / Bert,2 / Carl,3 / Max,3 / Total,9": [6],
    "line,weight / Poor,2 / Good,4 / Average,3 / Good,5": [],
    "line,weight / Protein,7 / Total protein,8 / Protein,6 / Total protein,9": [],
    "line,weight / Alien,117 / Total Recall,113 / Heat,170": [],
    "line,damage,weight / A,total,9 / B,partial,2 / C,total,8": [],
}


@pytest.mark.parametrize("content", TOTALS)
def test_which_rows_are_totals(content, tmp_path):
    file = table(tmp_path, content)
    grid = csv_grid(File(file.name, file, "CSV"), Settings(), ["weight"])
    reading = Reading([grid], Needs(("weight",), (), None, False), Settings(), 100)
    totals, doubts = reading.totals.search(duckdb.from_arrow(reading.head))
    assert ([each.row for each in totals], doubts) == (TOTALS[content], [])


@pytest.mark.parametrize(
    "ending", ["TOT,33", "Min,10 / Max,12", "Total sales,35", "Guztira,33 / Batezbestekoa,11"]
)
def test_a_row_in_doubt_is_never_dropped(ending, tmp_path):
    assert following("--footer", table(tmp_path, f"{A} / {ending}"), "weight", "--totals", "drop") == (11, 3)


# How a number is written, and the settings that read it.
TYPES = [
    ("{} kg".format, {"unit": ["kg"]}),
    ("0:{:02}:00".format, {}),
    (lambda x: "yes" if x % 3 else "no", {}),
    (lambda x: ("red", "green", "blue")[x % 3], None),
    ("{}".format, {"missing": ["7"]}),
    ("{}.5 €".format, {}),
]


@pytest.mark.parametrize("seed", range(60))
def test_no_setting_drops_any_other_row(seed, tmp_path, capsys):
    draw, (spell, settings) = random.Random(seed), TYPES[seed % len(TYPES)]
    names = ["ALL", "TOT", "SUN", "Max", "Totnes", "Summer", "north", "Total Recall", "2026-03-01"]
    lines = [f"{draw.choice(names)},{spell(draw.randint(1, 59))},{i}" for i in range(draw.randint(4, 40))]
    lines.append(f"north,{spell(59)},{len(lines)}")
    ids = list(range(len(lines)))
    for word in draw.sample(["Total", "Subtotal", "Grand Total", "Summe", "TOTAL:"], draw.randint(1, 3)):
        lines.insert(draw.randint(0, len(lines)), f"{word},{draw.choice([spell(58), '210', ''])},")
    totals = [str(line) for line, text in enumerate(lines, 2) if text.endswith(",")]
    file = table(tmp_path, " / ".join(["g,x,id", *lines]))
    columns = ([], ["x", "id"]) if settings is None else (["x"], ["id"])
    with pytest.raises(RunError, match="--totals drop") as refused:
        read(file, *columns, **settings or {})
    assert read(file, *columns, totals="drop", **settings or {})["id"] == ids
    for message in (str(refused.value), capsys.readouterr().err):
        assert re.findall(r"line (\d+) is a total", message) == totals
    assert len(read(file, keys=["g"], totals="keep")["g"]) == len(lines)


def test_limits_above_a_total(tmp_path):
    file = table(tmp_path, "g,x / a,<0.8 / b,<0.8 / c,1.5 / Total,1.5")
    assert read(file, ["x"], totals="drop", more={"censored": Censored("x", "b", "e")})["x"] == [
        0.8,
        0.8,
        1.5,
    ]


def test_the_advice_works_on_the_command_line_and_in_a_report(tmp_path):
    file = table(tmp_path, f"{A} / Total,33")
    assert mean(file, "weight", "--totals", "drop") == (11, 3)
    assert mean(file, "weight", "--totals", "keep") == (16.5, 4)
    assert mean(file, "weight", "--where", "line <> 'Total'") == (11, 3)
    assert "line 5" in refusal(3, "mean", file, "weight", "--where", "weight > 0")
    assert 'source.fills.totals = "drop"' in refusal(
        3, *call(report_file(tmp_path, source={"path": "t.csv"}))
    )
    [row] = Result(report_file(tmp_path, source={"path": "t.csv", "totals": "drop"})).rows()
    assert (row["estimate"], row["n"]) == (11, 3)


@pytest.mark.parametrize(
    ("row", "after"),
    [("Subtotal,,2", 5000), ("a,Summe,99", 500), (",,10000", 500), ("Guztira,b,10000", 0)],
)
def test_a_total_far_into_a_long_file(row, after, tmp_path):
    file = saved(tmp_path / "t.csv", "g,h,x\n" + "a,b,2\n" * 5000 + f"{row}\n" + "a,b,2\n" * after)
    assert "line 5002 " in refusal(3, "mean", file, "x")


def test_a_long_file_of_names_is_not_gone_through(tmp_path, monkeypatch):
    monkeypatch.delattr(TextTables, "_spooled")
    names = (str(i).translate(str.maketrans("0123456789", "abcdefghij")) for i in range(10_000, 15_000))
    file = saved(tmp_path / "t.csv", "g,x\n" + "".join(f"{name},2\n" for name in names))
    assert mean(file, "x") == (2, 5000)


@pytest.mark.parametrize(
    ("flag", "content"),
    [
        ("--subheader", "line,weight / ,g / A,10 / A,11 / A,12"),
        ("--subheader", "line,weight / name,net / ----,[kg/m3] / A,10 / A,11 / A,12"),
        ("--footer", f"{A} / Checked by,JS"),
        ("--footer", f"{A} /  / (3 rows affected) / Completion time: today"),
        ("--footer", "weight / 10 / 11 / 12 / Total / 33"),
        ("--missing", "line,weight / A,10 / A,sensor off / A,11 / A,12"),
        ("--quote", 'line,weight / "A,10 / A,11 / A,12'),
        ("--skip", "1,2 / " + A),
        ("--unit", "line,weight / A,10 kg / A,11 kg / A,12kg"),
    ],
)
def test_each_refusal_gives_the_words_that_get_past_it(flag, content, tmp_path):
    assert following(flag, table(tmp_path, content), "weight") == (11, 3)


def test_rows_of_the_wrong_length(tmp_path, size):
    file = table(tmp_path, "g,x,note / A,10, / A,11,ok / A,15 / A,12,")
    assert "--bad-rows drop" in refusal(3, "mean", file, "x")
    assert mean(file, "x", "--bad-rows", "pad") == (12, 4)
    run = cli("mean", file, "x", "--bad-rows", "drop", "--format", "csv")
    assert (run.out.splitlines()[1][:4], run.err.count("\n")) == ("11.0", 1)
    assert "left out 1 bad row, from line 4" in run.err
    lines = saved(tmp_path / "t.jsonl", '{"x": 1}\n{"x": \n{"x": 3}\n')
    assert "--bad-rows drop" in refusal(3, "mean", lines, "x")
    assert read(lines, ["x"], bad_rows="drop") == {"x": [1, 3]}


def test_a_header_on_every_page(tmp_path, size):
    assert mean(table(tmp_path, "line,weight / A,10 / A,11 / line,weight / A,12"), "weight") == (11, 3)


def test_a_word_in_a_row_that_the_filter_drops(tmp_path, size):
    file = table(tmp_path, f"{A} / B,broken")
    assert mean(file, "weight", "--where", "line = 'A'") == (11, 3)
    assert mean(file, "weight", "--where", "weight <> 'broken'") == (11, 3)
    assert "line 5" in refusal(3, "mean", file, "weight", "--where", "line = 'B'")
