"""Text files as people save them. Each case runs through both readers: Python's and DuckDB's."""

import gzip

import pytest

from tests.kit.commands import refusal, rows, saved
from tests.kit.reports import call, report_file
from tests.kit.support import close

CLEAN = "line,lot,weight\nSüd,007,1500.25\nSüd,007,1499.75\nNA,012,-2.5\nNA,012,\nNA,012,4.5\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
EXPECTED = [("NA", "012", 1, 2), ("Süd", "007", 1500, 2)]

pytestmark = pytest.mark.usefixtures("size")


def summary(*words, stdin=b""):
    result = rows("mean", *words, "weight", "--by", "line", "--by", "lot", stdin=stdin)
    return [(row["line"], row["lot"], row["estimate"], row["n"]) for row in result]


SAME = {
    "clean": CLEAN,
    "bom and crlf": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1500", "1.500").replace("1499", "1\u00a0499"),
    "thousands commas": CLEAN.replace("1500.25", '"1,500.25"').replace("-", "\u2212"),
    "empty rows": CLEAN + "\n,,\n , ,\n",
    "title": "Fills, March\n\nRows,5\n" + CLEAN,
    "title on two lines": '"Fills\nMarch"\n' + CLEAN,
    "header case and spaces": CLEAN.replace("line,lot,weight", " Line ,LOT,Weight "),
    "spaces and composed accents": CLEAN.replace("NA,012,4.5", "NA , 012, 4.5 ").replace("ü", "u\u0308", 1),
    "na spellings": CLEAN + "NA,012,NA\nNA,012,#N/A\nNA,012,null\nNA,012,NaN\n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
}


@pytest.mark.parametrize("case", SAME)
def test_same_result_as_the_clean_file(case, tmp_path):
    assert summary(saved(tmp_path / "it's [a].csv", SAME[case])) == EXPECTED


def test_standard_input():
    assert summary("-", stdin=gzip.compress(GERMAN.encode("utf-16"))) == EXPECTED


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (CLEAN + "\nNA,012,ca. 5\n", "line 8: 'ca. 5' in 'weight' is not a number"),
        (CLEAN + '"a\nb",012,1\nNA,012,no\n', "line 9: 'no' in 'weight' is not a number"),
        (CLEAN + 'NA,012,"1,5"\n', "line 7: '1,5'"),
        (CLEAN + 'NA,012,"1,234"\n', "line 7: '1,234' in 'weight' could have decimals or thousands"),
        (GERMAN + "NA;012;1.234\n", "with --decimal"),
        (CLEAN + "NA,012,1,5\n", "line 7: the header has 3 fields, but this row has 4"),
        (CLEAN + "NA,0", "line 7: the header has 3 fields, but this row has 2"),
        (CLEAN + 'NA,"012,1\nNA,012,2\n', "line 7: the quotes do not pair up"),
        (CLEAN + "Total,,3002\n", "line 7 is a total"),
        ("NA,012,3\n" + CLEAN, "line 1 looks like data above the header"),
        (
            CLEAN.replace("Süd", "Юг").encode("cp1251"),
            "line 2: the text is not UTF-8. Name its encoding, as in --encoding cp1252",
        ),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "damaged gzip"),
        ("", "is empty"),
    ],
)
def test_nothing_is_dropped_or_guessed(content, expected, tmp_path):
    assert expected in refusal(3, "mean", saved(tmp_path / "t.csv", content), "weight", "--by", "line")


@pytest.mark.parametrize(
    ("start", "middle", "count", "end", "expected"),
    [
        ("x,note\n1,", "a", 20_000_000, "\n", "limit of 16,000,000 characters"),
        ('x,note\n1,"', "a" * 999 + "\n", 20_000, '"\n', "limit of 16,000,000 characters"),
        ('{"x": 1, "y": ', "[", 5000, "]" * 5000 + "}\n", "limit of 200 levels"),
    ],
    ids=["cell", "lines", "depth"],
)
def test_limits_are_named(start, middle, count, end, expected, tmp_path):
    assert expected in refusal(3, "mean", saved(tmp_path / "t.txt", start + middle * count + end), "x")


def test_flags_settle_what_is_ambiguous(tmp_path):
    file = tmp_path / "t.csv"
    assert summary(saved(file, CLEAN.encode("cp1252")), "--encoding", "cp1252") == EXPECTED
    assert summary(saved(file, "a,1,2\n" + CLEAN), "--skip", 1) == EXPECTED
    assert summary(saved(file, CLEAN.replace(",", "^")), "--delimiter", "^") == EXPECTED
    saved(file, "g;x\na;1,200\na;1,400\na;1,600\n")
    assert "--decimal" in refusal(3, "mean", file, "x")
    assert [rows("mean", file, "x", "--decimal", mark)[0]["estimate"] for mark in ".,"] == close([1400, 1.4])


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("10 2 2", [2, 10]),
        ("7 8 007", ["007", "7", "8"]),
        ("1 2 1.5", [1, 1.5, 2]),
        ("1.1 1.2 1.10", ["1.1", "1.10", "1.2"]),
        ("2026-03-01 2026-03-02 13-03-2026", ["13-03-2026", "2026-03-01", "2026-03-02"]),
        ("1 2 A", ["1", "2", "A"]),
        ("12345678901234567890 12345678901234567891", ["12345678901234567890", "12345678901234567891"]),
    ],
)
def test_keys_stay_as_written(keys, expected, tmp_path):
    file = saved(tmp_path / "t.csv", "g,x\n" + "".join(f"{key},1\n" for key in keys.split()))
    assert [row["g"] for row in rows("mean", file, "x", "--by", "g")] == expected


def test_a_row_of_gaps_is_not_an_empty_row(tmp_path):
    file = saved(tmp_path / "t.csv", "g,x,other\na,1,\na,2,\n,,\n,,seen\n")
    assert [(row["g"], row["n"]) for row in rows("mean", file, "x", "--by", "g")] == [("a", 2), (None, 0)]


def test_words_for_true_and_false(tmp_path):
    [row] = rows("proportion", saved(tmp_path / "t.csv", "ok\n1\n0\nTRUE\nyes\nNo\nNA\n"), "ok")
    assert (row["estimate"], row["n"]) == (0.6, 5)


def test_one_column_with_decimal_commas(tmp_path):
    assert rows("mean", saved(tmp_path / "t.csv", "x\n1,5\n2\n2,5\n"))[0]["estimate"] == 2


def test_a_file_without_a_header_keeps_its_first_row(tmp_path):
    assert "--skip" in refusal(3, "mean", saved(tmp_path / "t.csv", "1,5\n2,6\n3,7\n"))


def test_a_filter_sees_dates_and_numbers(tmp_path):
    file = saved(tmp_path / "t.csv", "day;t;x\n2026-03-01;9,5;1\n2026-03-02;10,5;2\n2026-03-03;NA;4\n")
    assert rows("mean", file, "x", "--where", "day > DATE '2026-03-02' - 1")[0]["estimate"] == 3
    assert rows("mean", file, "x", "--where", "t > 10")[0]["estimate"] == 2


def test_a_glob_matches_columns_by_name(tmp_path):
    saved(tmp_path / "a.csv", "g,x\na,1\na,2\n")
    saved(tmp_path / "b.csv", "g,x\na,3\n")
    assert rows("mean", tmp_path / "*.csv", "x")[0]["estimate"] == 2
    saved(tmp_path / "c.csv", "X;g\n6;a\n")
    assert rows("mean", tmp_path / "*.csv", "x")[0]["estimate"] == 3
    saved(tmp_path / "d.csv", "g,x\na,oops\n")
    assert "d.csv, line 2" in refusal(3, "mean", tmp_path / "*.csv", "x")
    saved(tmp_path / "d.csv", "g,y\na,1\n")
    assert "d.csv: 'x' is not a column" in refusal(2, "mean", tmp_path / "*.csv", "x")


def test_json_lines(tmp_path):
    lines = '{"g": "007", "x": 1}\n{"g": "007", "x": 2.5}\n\n{"g": "007", "x": null}\n{"x": 4, "late": 1}\n'
    file = saved(tmp_path / "t.jsonl", lines)
    result = rows("mean", file, "x", "--by", "g")
    assert [(row["g"], row["estimate"]) for row in result] == [("007", 1.75), (None, 4)]
    assert rows("mean", file, "late")[0]["n"] == 1
    assert rows("mean", file, "x", "--where", "late = 1")[0]["estimate"] == 4
    assert "line 6: 'heavy'" in refusal(3, "mean", saved(file, lines + '{"x": "heavy"}\n'), "x")
    assert "line 6: this is not one JSON" in refusal(3, "mean", saved(file, lines + '{"x": 1'), "x")


def test_dates_in_a_local_form_are_labels_until_their_order_matters(tmp_path):
    file = saved(tmp_path / "t.csv", "day,x\n13/02/2026,1\n01/03/2026,2\n02/03/2026,4\n")
    assert rows("mean", file, "x", "--by", "day")[0]["day"] == "01/03/2026"
    march = "mean", file, "x", "--where", "day >= '2026-03-01'"
    assert "line 2: '13/02/2026' in 'day' is a date" in refusal(3, *march)
    assert rows(*march, "--date-format", "%d/%m/%Y")[0]["estimate"] == 3
    assert "line 2: '13/02/2026' in 'day' does not fit" in refusal(3, *march, "--date-format", "%m/%d/%Y")
    trend = report_file(tmp_path, {"columns": ["x"], "by": None, "trend": "day"}, source={"path": "t.csv"})
    assert "with source.fills.date_format" in refusal(3, *call(trend))


def test_a_filter_column_that_starts_empty(tmp_path):
    file = saved(tmp_path / "t.csv", "t,x\n,1\n,2\n,3\n11,4\n")
    assert rows("mean", file, "x", "--where", "t > 10")[0]["estimate"] == 4


def test_a_file_of_a_glob_that_lacks_the_filters_column(tmp_path):
    saved(tmp_path / "a.csv", "g,x\na,1\n")
    saved(tmp_path / "b.csv", "group,x\na,3\n")
    assert "b.csv: 'g' is not a column" in refusal(2, "mean", tmp_path / "*.csv", "x", "--where", "g = 'a'")
