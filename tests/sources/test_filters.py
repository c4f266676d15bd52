"""Filters and trends go by numbers and dates, while labels stay as they were written."""

import datetime as dt

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from cisql._errors import RunError
from cisql.core._errors import ArgumentError
from tests.kit.commands import refusal, rows, saved
from tests.kit.reports import Result, report_file
from tests.sources.kit import following, mean, read, table

MARCH_10 = "(DATE '2026-03-10')"


def keyed(folder, labels):
    return saved(folder / "t.csv", "k;x\n" + "".join(f"{label};1\n" for label in labels))


# Each condition, with the labels that it drops and those that it keeps.
FILTERS = [
    ("k > 50", ["9.50", "n/a"], ["100.00"]),
    ("k >= '2026-03-09 12:00'", ["2026-03-09 8:00"], ["2026-03-09 14:00"]),
    ("k >= '2026-03-09 12:00'", ["2026-03-09 12:30 AM", "2026-03-09 9:00 AM"], ["2026-03-09 1:00 PM"]),
    ("k >= '2026-03-10'", ["2026-3-9"], ["2026-3-10", "2026-3-11"]),
    ("k = '2026-03-09'", ["2026-3-10"], ["2026-3-9"]),
    ("k >= '2026-03-10 03:00'", ["2026-03-10T01:00:00Z"], ["2026-03-10T05:00:00Z"]),
    (f"k >= {MARCH_10}", ["2026-03-09T23:59:59.5Z"], ["2026-03-10T01:00:00Z", "2026-03-10T05:00Z"]),
    ("k >= '2026-03-10 03:00'", ["2026-03-10T05:00:00+05:30"], ["2026-03-09T23:00:00-0500"]),
    ("k >= '2026-03-10'", ["2026-03-09T23:30:00+01:00"], ["2026-03-10T00:30:00+01:00"]),
    ("k >= '2026-03-10 00:00Z'", ["2026-03-10T00:30:00+01:00"], ["2026-03-10T01:30:00+01:00"]),
    (f"k BETWEEN {MARCH_10} - 1 AND {MARCH_10}", ["8 Mar 2026", "NA"], ["9 Mar 2026", "10-Mar-26"]),
    (f"k > {MARCH_10}", ["31.01.2026", "10.03.2026"], ["1.4.2026"]),
    ("month(k) = 3", ["February 9, 2026"], ["Mar 1, 2026"]),
    ("k::DATE = '2026-03-10'", ["2026/03/09 10:00"], ["2026/03/10 9:15:30"]),
    ("k >= 'Feb-26'", ["Dec-25", "Jan-26"], ["Feb-26", "Apr-26"]),
    ("k = 'Feb-26'", ["Jan-26"], ["Feb-26"]),
    ("k >= '2026-03'", ["2026-2"], ["2026-3", "2026-10"]),
    ("k >= '2026-03'", ["2026-02-28T10:00:00Z"], ["2026-03-01T10:00:00Z"]),
    ("k >= '2011-12'", ["2009-10", "2010-11"], ["2011-12", "2012-13"]),
    ("k >= '12:00'", ["8:00", "9:30"], ["14:00"]),
    ("k > INTERVAL 2 HOURS", ["0 days 01:30:00"], ["1 days 00:00:00", "30:00:00"]),
    ("k > '50'", ["9,50"], ["100,00"]),
    ("coalesce(k, 0) > 0.1 AND k LIKE '1%'", ["9%", "20%"], ["12%"]),
    ("k > 8 OR k = '007'", ["7", "008"], ["007", "010"]),
    ("k = '1.10'", ["1.1"], ["1.10"]),
    ("k[1:2] = '00' AND length(k) = 3", ["010", "0001"], ["007"]),
    ("k = 12345678901234567891", ["12345678901234567890"], ["12345678901234567891"]),
    ("x IN [1, 2] AND k IN ['007']", ["7"], ["007"]),
    ("k >= '2026-03-10 12:00'", ["2026-03-10 8:00:00 CET"], ["2026-03-10 15:00:00 CET"]),
    ("k >= '2'", ["1", "10"], ["2", "A"]),
    ("TRY_CAST(k AS DOUBLE) > 5", ["1", "x"], ["10"]),
    ("k IN (SELECT 'b' AS k) -- a comment", ["a"], ["b"]),
]


@pytest.mark.parametrize(("where", "dropped", "kept"), FILTERS)
def test_a_filter_on_a_key(where, dropped, kept, tmp_path):
    assert read(keyed(tmp_path, dropped + kept), ["x"], ["k"], where)["k"] == kept


@pytest.mark.parametrize(
    ("where", "dropped", "kept"), [each for each in FILTERS[::2] if "1.10" not in each[0]]
)
@pytest.mark.slow
def test_a_filter_on_another_column_of_a_long_file(where, dropped, kept, tmp_path, monkeypatch):
    monkeypatch.setattr("cisql.sources._text_tables.HEAD_ROWS", 2)
    assert len(read(keyed(tmp_path, dropped + kept), ["x"], where=where)["x"]) == len(kept)


def test_on_the_command_line(tmp_path):
    file = table(tmp_path, "temp,x / 9.50,1 / 100.00,2")
    assert [row["temp"] for row in rows("mean", file, "x", "--by", "temp", "--where", "temp > 50")] == [
        "100.00"
    ]
    assert "Did you mean 'temp'" in refusal(2, "mean", file, "x", "--where", "tmep > 50")


def test_conditions_as_columns(tmp_path):
    found = read(keyed(tmp_path, ["9.50", "100.00"]), keys=["k"], more={"flags": (("hot", "k > 50"),)})
    assert found == {"k": ["9.50", "100.00"], "hot": [False, True]}


@pytest.mark.parametrize(
    ("flag", "labels"),
    [
        ("--date-format", ["3/9/2026 8:00", "3/13/2026 14:00"]),
        ("--date-format", ["20260309", "20260313"]),
        ("--date-format", ["46090", "46094"]),
        ("--date-format", ["20260309T010000Z", "20260313T010000Z"]),
        ("--missing", ["2026-03-09", "unknown", "2026-03-13"]),
    ],
)
@pytest.mark.parametrize("day", [MARCH_10, "'2026-03-10'"])
def test_dates_that_need_a_setting(flag, labels, day, tmp_path):
    assert following(flag, keyed(tmp_path, labels), "x", "--where", f"k >= {day}") == (1, 1)


def test_a_filter_that_would_compare_wrongly_is_refused(tmp_path):
    with pytest.raises(ArgumentError, match="Write it as 2026-03-01"):
        read(keyed(tmp_path, ["2026-03-09"]), ["x"], where="k >= '10/03/26'")
    with pytest.raises(RunError, match=r"line 3: 'hot' .* --missing hot"):
        read(keyed(tmp_path, ["9.5", "hot", "60"]), ["x"], where="k > 50")


@pytest.mark.parametrize(
    "labels",
    [
        ["-1.00", "0.50", "2.00", "10.00", "control"],
        ["0,5", "2", "10"],
        ["5%", "10%"],
        ["Dec-25", "Jan-26", "Feb-26", "Apr-26"],
        ["Mär 2026", "Mai 2026", "Okt 2026", "Dez 2026"],
        ["2026-3-9", "2026-3-10"],
        ["2026-03-09 8:00", "2026-03-09 14:00"],
        ["2026-10-25T02:30:00+02:00", "2026-10-25T02:15:00+01:00"],
        ["8:00", "14:00"],
        ["Week 9", "Week 10"],
        ["Q4 2025", "Q1 2026"],
        ["1.2.9", "1.2.10", "1.10.0"],
        ["January", "February", "April"],
        ["31-Jan", "1-Feb"],
        ["Mar 30", "Mar 31", "Apr 01"],
        ["Set 9", "Set 10", "Set 11"],
        ["1999-00", "2000-01", "2001-02"],
        ["Mon", "Tue", "Fri"],
        ["a", "b", "it's"],
    ],
    ids=lambda labels: labels[0],
)
def test_the_order_of_a_trend(labels, tmp_path):
    assert read(keyed(tmp_path, labels[::-1]), keys=["k"], ordered="k")["k"] == labels


@pytest.mark.parametrize("name", ["t.csv", "t.parquet"])
def test_a_trend_in_a_report(name, tmp_path):
    labels = ["Jan-26", "Feb-26", "Mar-26", "Apr-26"]
    keyed(tmp_path, labels * 2)
    pq.write_table(pa.table({"k": labels * 2, "x": range(8)}), tmp_path / "t.parquet")
    result = Result(
        report_file(tmp_path, {"columns": ["x"], "by": None, "trend": "k"}, source={"path": name})
    )
    assert [row["k"] for row in result.rows()] == labels


@pytest.mark.parametrize(
    "values",
    [
        {"2026-03-01": dt.date(2026, 3, 1), "2026-3-2": dt.date(2026, 3, 2), "NA": None},
        {
            "2026-03-01": dt.datetime(2026, 3, 1),
            "2026-03-01T08:30:00.25": dt.datetime(2026, 3, 1, 8, 30, 0, 250000),
        },
        {"2026-03-01T08:30:00+01:00": dt.datetime(2026, 3, 1, 7, 30, tzinfo=dt.UTC)},
        {"0:01:30": pa.MonthDayNano([0, 0, 90 * 10**9]), "2 days 00:00:01": pa.MonthDayNano([0, 2, 10**9])},
    ],
)
def test_dates_and_durations_as_values(values, tmp_path):
    assert read(keyed(tmp_path, values), ["k"])["k"] == list(values.values())


def test_a_series_is_in_the_order_of_its_times(tmp_path):
    values = [(i * 7) % 11 + i / 4 for i in range(24)]
    files = [
        saved(tmp_path / name, "t,x\n" + "".join(f"{form.format(i)},{x}\n" for i, x in enumerate(values)))
        for name, form in {"a.csv": "{}", "b.csv": "2026-03-09 {}:00", "c.csv": "run {}"}.items()
    ]
    first, *others = (rows("mean", file, "x", "--serial", "t") for file in files)
    assert others == [first, first]


def test_the_names_of_zones(tmp_path):
    # Source: RFC 2822, section 4.3, where EST is -0500 and PST is -0800.
    file = keyed(tmp_path, ["2026-01-09 12:00 EST", "2026-01-09 12:00 PST"])
    assert read(file, ["k"])["k"] == [dt.datetime(2026, 1, 9, hour, tzinfo=dt.UTC) for hour in (17, 20)]
    for labels in (["2026-01-09 12:00 IST", "2026-01-09 12:00 EST"], ["12:00 EST", "12:00 PST"]):
        with pytest.raises(RunError, match="another zone"):
            read(keyed(tmp_path, labels), keys=["k"], ordered="k")


@pytest.mark.parametrize(("day", "form"), [("09-Mar-{}", None), ("09/03/{}", "%d/%m/%y")])
def test_years_of_two_digits(day, form, tmp_path):
    file = keyed(tmp_path, [day.format("05"), day.format(66)])
    with pytest.raises(RunError, match=r"line 3: .* --earliest-year"):
        read(file, ["k"], date_format=form)
    found = read(file, ["k"], date_format=form, earliest_year=1930)["k"]
    assert found == [dt.date(2005, 3, 9), dt.date(1966, 3, 9)]


def test_the_median_of_dates(tmp_path):
    [row] = rows("median", keyed(tmp_path, [f"2026-3-{day}" for day in range(4, 15)]), "k")
    assert (row["estimate"][:10], row["lower"][:10]) == ("2026-03-09", "2026-03-05")


def test_a_duration_of_two_parts(tmp_path):
    file = keyed(tmp_path, ["1:30", "72:30"])
    assert following("--date-format", file, "k") == (2220, 2)
    assert mean(file, "k", "--date-format", "%H:%M") == (60 * 2220, 2)


def test_two_columns_of_one_name(tmp_path):
    file = table(tmp_path, "x,x / 1,10 / 3,30 / 5,50")
    assert "'x#2'" in refusal(2, "mean", file, "x")
    assert mean(file, "x#2", "--where", '"x#1" > 1') == (40, 2)


def test_every_column_for_a_query(tmp_path):
    file = table(tmp_path, "lot;low;day;open;note / 007;1,5;1.3.2026;01/02/2026;a")
    assert read(file, more={"every_column": True}) == {
        "lot": ["007"],
        "low": [1.5],
        "day": [dt.date(2026, 3, 1)],
        "open": ["01/02/2026"],
        "note": ["a"],
    }
    with pytest.raises(RunError, match="--date-format"):
        read(file, more={"every_column": True, "mentions": "SELECT open FROM t"})
