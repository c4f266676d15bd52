"""Groups that a production table has now and then. None may stop a command or a report."""

import duckdb
import pytest

from tests.kit.commands import cli, refusal, saved
from tests.kit.reports import Result, call, report_file

# What tables hold for "never", and a year that Python lacks.
FAR = ["infinity", "-infinity", "12000-01-01", "9999-12-31"]


def contracts(folder, far, kind="DATE"):
    """For 20 days, four groups that end in February 2026, and one that ends on `far`."""
    ends = f"CASE WHEN i % 5 = 0 THEN '{far}'::{kind} ELSE (DATE '2026-03-01' - (i % 5)::INT)::{kind} END"
    rows = (
        f"SELECT {ends} AS ends, DATE '2026-03-01' - (i // 50)::INT AS day, i % 7 AS x FROM range(1000) t(i)"
    )
    duckdb.sql(rows).write_parquet(str(file := folder / "t.parquet"))
    return file


@pytest.mark.parametrize("kind", ["DATE", "TIMESTAMP"])
@pytest.mark.parametrize("far", FAR)
def test_a_far_date_as_a_key(far, kind, tmp_path):
    file, plot = contracts(tmp_path, far, kind), tmp_path / "t.svg"
    run = cli("mean", file, "x", "--by", "ends", "--trend", "ends", "--plot", plot)
    assert (run.status, run.err) == (0, "")
    assert run.out.splitlines()[2 if far.startswith("-") else -1].startswith(far)
    assert "<svg" in plot.read_text(encoding="utf-8")
    assert far in cli("query", f"SELECT [{{'a': max(ends), 'b': min(ends)}}] FROM '{file}'").out


def test_a_plot_that_reaches_the_last_date(tmp_path):
    run = cli("quantile", contracts(tmp_path, FAR[-1]), "ends", "--q", 0.9, "--plot", tmp_path / "t.svg")
    assert (run.status, run.err) == (0, "")
    assert run.out.splitlines()[2].startswith(FAR[-1])


def test_a_group_that_never_ends_goes_missing(tmp_path):
    contracts(tmp_path, "infinity")
    section = {
        "columns": ["x"],
        "by": ["ends"],
        "where": "day = $date AND isfinite(ends)",
        "baseline": {"where": "day < $date", "period": "day"},
    }
    trend = {"name": "trend", "columns": ["x"], "by": ["ends"], "trend": "ends"}
    result = Result(report_file(tmp_path, section, trend, source={"path": "t.parquet"}))
    assert (result.status, result.record["sections"][0]["check"]["missing"]) == (1, [{"ends": "infinity"}])
    assert "infinity" in result.page.text


ARMS = """day,arm,x
2026-02-28,1,1
2026-02-28,2,2
2026-03-01,1,3
2026-03-01,1,4
2026-03-01,3,5
2026-03-01,3,7
"""


def comparing(folder, estimator, columns, options=None, **keys):
    saved(folder / "t.csv", ARMS)
    section = {"estimator": estimator, "columns": ["x", "arm", *columns], "options": options, "by": None}
    other = {"name": "other", "columns": ["x"], "by": None}
    return report_file(folder, section | {"where": "day = $date"} | keys, other, source={"path": "t.csv"})


@pytest.mark.parametrize(
    ("estimator", "columns", "options"),
    [
        ("mean_diff", [1, 2], None),
        ("shift", ["2", "1"], None),
        ("lift", [2], None),
        ("simultaneous", [], {"compare": "control", "control": 2}),
        ("simultaneous", [], {"compare": {"gap": {"1": 1, "2": -1}}}),
    ],
)
def test_a_level_without_rows_tonight(estimator, columns, options, tmp_path):
    result = Result(comparing(tmp_path, estimator, columns, options, within=[-99, 99]))
    found = {(row["lower"], row["upper"], row["check"], bool(row["note"])) for row in result.rows()}
    assert (result.status, found) == (1, {(None, None, "undecided", True)})
    assert result.rows("other")[0]["estimate"] == pytest.approx(22 / 6)


def test_a_level_that_is_new_tonight_has_no_baseline(tmp_path):
    baseline = {"where": "day < $date", "period": "day"}
    [row] = Result(comparing(tmp_path, "mean_diff", [3, 1], baseline=baseline)).rows()
    assert (row["estimate"], row["check"]) == (2.5, "undecided")


def test_a_level_that_the_source_lacks_is_a_slip(tmp_path):
    assert "The level 9 occurs nowhere" in refusal(2, *call(comparing(tmp_path, "mean_diff", [2, 9])))
