"""Totals, units and footers: rows that are not data."""

import pytest

from cisql._errors import RunError
from cisql.sources._files import File
from cisql.sources._settings import Settings
from cisql.sources._text_tables import TextTables
from cisql.sources.text._grids import csv_grid
from cisql.sources.text._totals import Totals
from tests.kit.commands import cli, refusal, rows, saved
from tests.kit.reports import Result, call, report_file
from tests.sources.kit import first_few, following, mean, read, table

A = "line,weight / A,10 / A,11 / A,12"
PLACES = "line,weight / North,10 / South,11 / East,12"

# Each holds the data 10, 11 and 12, and has its first summary on the given line.
TOTALS = {
    f"{A} / ,33": 5,
    f"{A} / Total,33 / Average,11": 5,
    f"{A} / Total,33 / Printed 2026-03-01,": 5,
    f"{A} / Total,33 / Checked by,JS": 5,
    f"{A} / Total weight,33": 5,
    f"{A} / Gesamtergebnis,33": 5,
    f"{A} / Guztira,33 / Batezbestekoa,11": 5,
    f"{A} / 合計,33": 5,
    f"{A} / Σ,33": 5,
    f"{A} / TOT,33": 5,
    f"{A} / Ges.,33": 5,
    f"{A} /  / Average,11": 6,
    f"{A} / Min,10 / Max,12": 5,
    f"{A} / Total,11": 5,
    f"{PLACES} / Guztira,33": 5,
    "line,weight / Total,33 / A,10 / A,11 / A,12": 2,
    "line,weight / A,10 / A,11 / A Total,21 / B,12 / B Total,12 / Grand Total,33": 4,
    "line,weight / A,10 / B,11 / B,12 / B Total,23": 5,
    "line,weight / A,10 / A,11 / ,21 / B,12 / ,12 / ,33": 4,
    "line,weight / A,10 / A,11 / Välisumma,21 / B,12 / Välisumma,12": 4,
    "line,lot,weight / A,1,10 / A,2,11 / A,Summe,21 / B,1,12 / B,Summe,12": 4,
    "id,weight / 1,10 / 2,11 / 3,12 / ,33": 5,
    "id,weight / 1,10 / 2,11 / 3,12 / Total,33": 5,
    "day,weight / 2026-03-01,10 / 2026-03-02,11 / 2026-03-03,12 / March,33": 5,
    "line;cost;weight / A;1,50;10 / A;2,25;11 / A;1,00;12 / Summe;4,75;11,4": 5,
    'line,weight / A,$10.00 / A,$11.00 / A,$12.00 / ,"$33.00"': 5,
}


def data_of(file):
    """The weights, and the first line that is left out, without the cost of a query."""
    grid = csv_grid(File(file.name, file, "CSV"), Settings(), ["weight"])
    rows, weight = list(grid.rows()), grid.names.index("weight")
    lines = [line for line, _ in Totals(rows, {weight}, set(), False).through(rows).found()]
    return [float(cells[weight].strip("$")) for line, cells in rows if line not in lines], lines[:1]


@pytest.mark.parametrize("content", TOTALS)
def test_totals_are_found(content, tmp_path):
    assert data_of(table(tmp_path, content)) == ([10, 11, 12], [TOTALS[content]])


@pytest.mark.parametrize(
    "content", ["A,1.5 / A,2.5 / ,4", "A,10.2 / A,11.1 / A,11.9 / Total,33", "A,5 / A,-5 / Total,0"]
)
def test_a_round_total(content, tmp_path):
    assert data_of(table(tmp_path, f"line,weight / {content}"))[1] == [content.count(" / ") + 2]


@pytest.mark.parametrize("content", first_few(TOTALS, 6))
def test_totals_are_refused_until_a_setting_drops_them(content, tmp_path):
    file = table(tmp_path, content)
    with pytest.raises(RunError, match=f"line {TOTALS[content]} is the total.*--totals drop"):
        read(file, ["weight"])
    assert read(file, ["weight"], totals="drop")["weight"] == [10, 11, 12]


@pytest.mark.parametrize(
    "content",
    [
        "weight / 1 / 2 / 3",
        "weight / 10 / 11 / 12 / 33",
        "line,weight / A,1 / A,2 / B,3",
        "line,weight / A,1 / A,2 / ,3",
        f"{A} / B,33",
        f"{A} / A,33",
        f"{A} / Total,40",
        f"{A} / TOT,13",
        f"{A} / ,33 / A,14",
        "line,weight / low,10 / mid,20 / high,30",
        "line,weight / Alice,1 / Brian,2 / Carol,3 / David,6",
        "line,weight / Anna,1 / Bert,2 / Carl,3 / Max,3 / Dora,1",
        "line,weight / Poor,2 / Good,4 / Average,3 / Good,5",
        "line,weight / North,10 / South,11 / North,12 / South,33",
        "line,weight,temp / North,10,20 / South,11,25 / East,12,24 / West,33,21",
        "line,weight / A,0 / A,0 / ,0",
    ],
)
def test_a_sum_by_chance_is_data(content, tmp_path):
    assert data_of(table(tmp_path, content))[1] == []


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


def test_a_total_that_is_a_group_of_its_own(tmp_path):
    file = table(tmp_path, "sex,x / M,10 / F,11 / Total,21 / M,12 / F,13 / Total,25")
    assert [row["estimate"] for row in rows("mean", file, "x", "--by", "sex")] == [12, 11, 23]
    assert "--totals" in refusal(3, "mean", file, "x")


@pytest.mark.parametrize("label", ["", "Total", "Guztira"])
def test_a_total_under_a_long_file(label, tmp_path):
    file = saved(
        tmp_path / "t.csv", "g,x\n" + "north,1.5\nsouth,2.5\n" * 2500 + f"{label},10000\nPrinted today,\n"
    )
    assert "line 5002 is the total" in refusal(3, "mean", file, "x")


def test_subtotals_far_apart(tmp_path):
    blocks = (
        f"{line},1.25\n" * 701 + f"{label},876.25\n"
        for line, label in zip("ABC", ["A Total", "", ""], strict=True)
    )
    assert mean(saved(tmp_path / "t.csv", "g,x\n" + "".join(blocks)), "x", "--totals", "drop") == (1.25, 2103)


def test_a_long_file_of_names_is_not_gone_through(tmp_path, monkeypatch):
    monkeypatch.delattr(TextTables, "_spooled")
    names = (str(i).translate(str.maketrans("0123456789", "abcdefghij")) for i in range(10_000, 15_000))
    assert mean(saved(tmp_path / "t.csv", "g,x\n" + "".join(f"{name},2\n" for name in names)), "x") == (
        2,
        5000,
    )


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
