"""Workbooks, as openpyxl, XlsxWriter, xlwt and pandas write them."""

import datetime
import re
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt

from cisql._errors import RunError
from tests.kit.commands import cli, refusal, rows, saved
from tests.kit.reports import Result, report_file
from tests.sources.kit import following, mean, read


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


def formulas(path, *results):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["w", "x"])
        for row, result in enumerate(results, 1):
            sheet.write(row, 0, row)
            sheet.write_formula(row, 1, f"=A{row + 1}*2", None, *result)
    return path


def test_formulas_that_nothing_calculated(tmp_path):
    file = formulas(tmp_path / "t.xlsx", (), ())
    for use in (["x"], [], ["w", "--by", "x"], ["w", "--where", "x > 0"]):
        assert "row 2: '=A2*2' in 'x' is a formula that was never calculated" in refusal(
            3, "mean", file, *use
        )
    assert mean(file, "w") == (1.5, 2)
    assert following("--formulas", file, "x") == (0, 2)
    assert mean(formulas(file, [0], [4]), "x") == (2, 2)


def test_a_total_that_nothing_calculated(tmp_path):
    file = workbook(tmp_path / "t.xlsx", s=[["g", "x"], ["a", 1], ["a", 3], ["Total", "=SUM(B2:B3)"]])
    assert following("--totals", file, "x") == (2, 2)


@pytest.mark.parametrize("name", ["t.xlsx", "t.ods"])
def test_merged_keys_as_pandas_writes_them(name, tmp_path):
    frame = pd.DataFrame({"line": [*"AAABB"], "lot": [1.5, 1.5, 2, 2, 2], "x": [1, 2, 6, 2, 4]})
    frame.set_index(["line", "lot"]).to_excel(tmp_path / name)
    assert read(tmp_path / name, ["x"], ["line", "lot"]) == frame.to_dict("list")
    assert mean(tmp_path / name, "x", "--where", "line = 'A' AND lot < 2") == (1.5, 2)


def test_a_merged_measurement_counts_once(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.merge_range("A1:B1", "Fills")
        sheet.merge_range("A2:A3", "g")
        sheet.merge_range("B2:B3", "x")
        sheet.merge_range("B4:B5", 1)
        sheet.write_column("A4", "abc")
        sheet.write("B6", 5)
    assert mean(tmp_path / "t.xlsx", "x") == (3, 2)


@pytest.mark.parametrize("flags", [(), ("--decimal", ",")])
def test_a_numeric_cell_is_never_parsed_again(flags, tmp_path):
    file = workbook(tmp_path / "t.xlsx", s=[["x"], [1.125], [2.125], ["1.005,5"]])
    assert mean(file, "x", *flags) == (336.25, 3)


def test_the_types_of_cells(tmp_path):
    day, lap = datetime.datetime(2026, 3, 1, 8, 30), datetime.timedelta(hours=30)
    file = workbook(tmp_path / "t.xlsx", s=[["code", "day", "lap", "ok", "x"], [7, day, lap, True, "#N/A"]])
    book = openpyxl.load_workbook(file)
    book["s"]["A2"].number_format = "000"
    book["s"].append(["008", "02/03/2026 9:00", None, False, None])
    book["s"]["A3"].number_format = "000"
    book.save(file)
    assert read(file, ["day", "lap", "ok", "x"], ["code"], date_format="%d/%m/%Y %H:%M") == {
        "day": [day, datetime.datetime(2026, 3, 2, 9)],
        "lap": [108000, None],
        "ok": [True, False],
        "x": [None, None],
        "code": ["007", "008"],
    }


def rewritten(file, change):
    with zipfile.ZipFile(file) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, change(content) if "worksheets/sheet" in name else content)
    return file


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: xml,
        lambda xml: re.sub(rb' r="\w+"', b"", xml),
        lambda xml: re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x="),
    ],
    ids=["plain", "without places", "with a prefix"],
)
def test_an_error_is_not_an_empty_cell(change, tmp_path):
    file = workbook(tmp_path / "t.xlsx", s=[["g", "x"], ['t="e"', 1], ["a", "#DIV/0!"], ["a", 3]])
    with pytest.raises(RunError, match="row 3: '#DIV/0!' in 'x'"):
        read(rewritten(file, change), ["x"])
    assert read(file, ["x"], missing=["#DIV/0!"])["x"] == [1, None, 3]


def test_long_codes_stay_distinct(tmp_path):
    file = workbook(tmp_path / "t.xlsx", s=[["g"], [111], [112]])
    rewritten(file, lambda xml: xml.replace(b"<v>11", b"<v>123456789012345678"))
    assert read(file, keys=["g"])["g"] == [1234567890123456781, 1234567890123456782]


def test_the_lock_file_of_an_open_workbook(tmp_path):
    workbook(tmp_path / "a.xlsx", s=[["x"], [1], [3]])
    saved(tmp_path / "~$a.xlsx", b"\x05owner" + b" " * 159)
    assert mean(tmp_path / "*.xlsx", "x") == mean(tmp_path, "x") == (2, 2)


def test_sections_may_take_different_sheets(tmp_path):
    workbook(tmp_path / "t.xlsx", a=[["x"], [1]], b=[["y"], [5]])
    sections = ({"name": name, "columns": [name], "by": None} for name in "xy")
    result = Result(report_file(tmp_path, *sections, source={"path": "t.xlsx"}))
    assert [result.rows(name)[0]["estimate"] for name in "xy"] == [1, 5]


def test_an_office_file_that_is_no_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.docx", "w") as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")
    assert "not a workbook" in refusal(3, "mean", tmp_path / "t.docx", "x")
    assert "not a workbook" in refusal(3, "mean", saved(tmp_path / "t.doc", b"\xd0\xcf\x11\xe0" * 200), "x")


def as_xls(path, content):
    sheet = (book := xlwt.Workbook()).add_sheet("fills")
    dated = xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for row, values in enumerate(content):
        for column, value in enumerate(values):
            sheet.write(row, column, value, *[dated] * isinstance(value, datetime.date))
    book.save(path)


def as_ods(path, content):
    pd.DataFrame(content).to_excel(path, header=False, index=False, engine="odf")


@pytest.mark.parametrize(("name", "write"), [("t.xls", as_xls), ("t.ods", as_ods)])
def test_other_kinds_of_workbook(name, write, tmp_path):
    day = datetime.date(2026, 3, 1)
    fills = [["Fills", "", ""], ["day", "lot", "x"], [day, "007", 1.125], [day, "007", 2.875]]
    write(file := tmp_path / name, fills)
    run = cli("mean", file, "x", "--by", "day,lot", "--format", "csv")
    assert run.out.splitlines()[1].startswith("2026-03-01,007,2.0,")
    assert run.err == ""
    write(file, [["x"], [1], ["heavy"]])
    assert f"{name}, row 3: 'heavy'" in refusal(3, "mean", file, "x")
    assert "damaged" in refusal(3, "mean", saved(file, file.read_bytes()[:700]), "x")


def ods(path, *cells, after=""):
    """A column x, from the attributes and the text of each cell."""
    rows = "".join(
        f"<table:table-row><table:table-cell {attributes}><text:p>{shown}</text:p>"
        "</table:table-cell></table:table-row>"
        for attributes, shown in [('office:value-type="string"', "x"), *cells]
    )
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "calcext"))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        table = f'<table:table table:name="s">{rows}{after}</table:table>'
        archive.writestr("content.xml", f"<office:spreadsheet {spaces}>{table}</office:spreadsheet>")
    return path


ONE = 'office:value-type="float" office:value="1"'


def test_a_code_keeps_its_zeros_in_ods(tmp_path):
    stored = {"007": 7, "7": 7, "120": 120, "000": 0, "012": 12.4, "0.5": 0.5}
    cells = [(f'office:value-type="float" office:value="{value}"', shown) for shown, value in stored.items()]
    file = ods(tmp_path / "t.ods", *cells)
    assert read(file, [], ["x"])["x"] == ["007", "7", "120", "000", "12.4", "0.5"]
    assert read(file, ["x"])["x"] == [*stored.values()]


def test_an_error_in_other_kinds_of_workbook(tmp_path):
    sheet = (book := xlwt.Workbook()).add_sheet("s")
    sheet.write(0, 0, "x")
    sheet.write(1, 0, 1)
    sheet.row(2).set_cell_error(0, "#DIV/0!")
    book.save(tmp_path / "t.xls")
    libre = (
        'table:formula="of:=1/0" office:value-type="string" office:string-value="" calcext:value-type="error"'
    )
    apache = 'table:formula="of:=1/0" office:value-type="float" office:value="0"'
    files = [
        ods(tmp_path / f"{i}.ods", (ONE, 1), (each, "#DIV/0!")) for i, each in enumerate((libre, apache))
    ]
    for file in (tmp_path / "t.xls", *files):
        assert "row 3: '#DIV/0!' in 'x'" in refusal(3, "mean", file, "x")
        assert mean(file, "x", "--missing", "#DIV/0!") == (1, 1)


@pytest.mark.parametrize(
    ("seconds", "formats", "expected"),
    [
        ([0.0004, 0.0012, 0.0017], ["[h]:mm:ss.000"] * 3, 0.0011),
        ([0.0004, 0.0012, 0.0017], ["mm:ss.000"] * 3, 0.0011),
        ([600, 90000], ["h:mm", "h:mm"], 45300),
        ([600, 90000], ["h:mm:ss", "[h]:mm:ss"], 45300),
        ([-600, 1800], ["h:mm", "h:mm"], 600),
        ([86400, 259200], ['0.0 "hours"', "[Red]0.0\\h"], 2),
    ],
)
def test_durations(seconds, formats, expected, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        (sheet := book.add_worksheet()).write(0, 0, "x")
        for row, (value, code) in enumerate(zip(seconds, formats, strict=True), 1):
            sheet.write(row, 0, value / 86400, book.add_format({"num_format": code}))
    assert mean(tmp_path / "t.xlsx", "x")[0] == pytest.approx(expected, rel=1e-12)


def test_durations_in_other_kinds_of_workbook(tmp_path):
    cells = [
        (f'office:value-type="time" office:time-value="PT{each}00S"', "") for each in ("00H10M", "25H00M")
    ]
    assert mean(ods(tmp_path / "t.ods", *cells), "x") == (45300, 2)
    (sheet := (book := xlwt.Workbook()).add_sheet("s")).write(0, 0, "x")
    for row, seconds in enumerate([0.0004, 0.0012], 1):
        sheet.write(row, 0, seconds / 86400, xlwt.easyxf(num_format_str="[h]:mm:ss.000"))
    book.save(tmp_path / "t.xls")
    assert "save as xlsx" in refusal(3, "mean", tmp_path / "t.xls", "x")


def test_a_stray_cell_far_from_the_table(tmp_path):
    for stray in ("note", "=1+1", None):
        with xlsxwriter.Workbook(file := tmp_path / "t.xlsx") as book:
            (sheet := book.add_worksheet()).write_column(0, 0, ["x", 1, 3])
            sheet.write("CV900000", stray, book.add_format({"bold": True}))
        if stray:
            assert "reaches row 900,000 and column 100" in refusal(3, "mean", file, "x")
    assert mean(file, "x") == (2, 2)  # a format alone takes no room
    after = (
        '<table:table-row table:number-rows-repeated="899997"><table:table-cell/></table:table-row>'
        '<table:table-row><table:table-cell table:number-columns-repeated="99"/>'
        f"<table:table-cell {ONE}/></table:table-row>"
    )
    file = ods(tmp_path / "t.ods", (ONE, 1), after=after)
    assert "reaches row 900,000 and column 100" in refusal(3, "mean", file, "x")
