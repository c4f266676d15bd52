"""A limit is a number or a column wherever it can be written."""

import datetime

import polars as pl
import pytest

import cisql
from cisql.estimators._catalog import ESTIMATORS
from cisql.report.definition._task import Task
from cisql.report.writing._wording import meaning
from tests.kit.commands import rows
from tests.kit.engines import connection
from tests.kit.reports import run_report
from tests.kit.support import close
from tests.quality.samples import WIDTHS, beside, figures
from tests.quality.test_capability import EXPECTED

TABLE = beside(WIDTHS, low=9.6, high=10.4, nothing=None)
PPK = close(EXPECTED["ppk"])


def ask(call, *parameters, source="t"):
    connection().register("t", TABLE)
    return connection().execute(f"SELECT {call} FROM {source}", parameters).fetchall()[0][0]


@pytest.mark.parametrize(
    "limits",
    [
        "lsl := 9.6, usl := 10.4",
        "lsl := low, usl := 10 + 0.4",
        "lsl := low::DECIMAL(4, 1), usl := low + 0.8",
        "lsl := (SELECT min(low) FROM t), usl := high",
        "lsl := nothing, usl := 10.4",
        "lsl := NULL, usl := high",
    ],
)
def test_any_sql_expression(limits):
    assert figures(ask(f"ci_capability(width, {limits}, method := 'bissell')")) == PPK


def test_prepared_parameters_and_lists():
    assert figures(ask("ci_capability(width, lsl := $1, usl := $2, method := 'bissell')", 9.6, 10.4)) == PPK
    lists = "(SELECT list(width) AS widths, list(high) AS highs, min(high) AS high FROM t)"
    for limit in ("10.4", "high", "highs"):
        assert (
            figures(ask(f"list_ci_capability(widths, usl := {limit}, method := 'bissell')", source=lists))
            == PPK
        )


def test_a_decimal_on_its_limit_is_inside():
    source = "(SELECT (range / 10)::DECIMAL(5, 1) AS x, range AS lot FROM range(1000))"
    for more in ("", ", cluster := lot"):
        assert ask(f"ci_out_of_spec(x, lsl := x - 1, usl := x{more})", source=source)["estimate"] == 0


def test_series_expressions_and_durations():
    frame = TABLE.to_pandas()
    assert figures(frame["width"].ci.capability(lsl=frame["low"], usl=10.4, method="bissell").iloc[0]) == PPK
    assert (
        figures(
            pl.from_arrow(TABLE)
            .select(pl.col("width").ci.capability(usl=pl.col("low") + 0.8, method="bissell"))
            .item()
        )
        == PPK
    )
    minutes = (frame["width"] * 60_000).round().astype("timedelta64[ms]")
    assert (
        figures(minutes.ci.capability(usl=datetime.timedelta(minutes=10.4), method="bissell").iloc[0]) == PPK
    )


@pytest.mark.parametrize("limits", [("9.6", "10.4"), ("low", "high"), ("-1e3", "high"), ("nothing", "10.4")])
def test_the_command_line(tmp_path, limits):
    TABLE.to_pandas().to_csv(file := tmp_path / "widths.csv", index=False)
    [row] = rows("capability", file, "width", "--lsl", limits[0], "--usl", limits[1], "--method", "bissell")
    assert [*map(float, figures(row))] == PPK


def test_a_report(tmp_path):
    shared = {"estimator": "capability", "columns": ["width"], "by": [], "within": [1, float("inf")]}
    report = run_report(
        tmp_path,
        shared | {"name": "numbers", "options": {"usl": 10.4, "method": "bissell"}},
        shared | {"name": "columns", "options": {"lsl": "nothing", "usl": "high", "method": "bissell"}},
        data=TABLE.to_pydict() | {"nothing": [float("nan")] * 24},
    )
    for section in report.record["sections"]:
        assert [*map(float, figures(report.rows(section["name"])[0]))] == PPK
        assert section["counts"][0]["used"] == 24
    assert "the true Ppk of width (lower limit: none, upper limit: 10.4)" in report.page.text


@pytest.mark.parametrize(("options", "unit"), [({}, "lot"), ({"nested": "drum"}, "drum")])
def test_the_sentence_names_the_innermost_unit(options, unit):
    task = Task(
        ESTIMATORS["variance_component"], ["assay", "lot"], [], {"parameter": "within", **options}, None
    )
    assert f"within a level of {unit}," in meaning(task, ["assay"])


def test_assess_on_a_table_with_columns_of_limits():
    found = cisql.assess("out_of_spec", beside(WIDTHS, high=10.05), 60, x="width", usl="high", repeats=2000)
    assert 0.94 < found.coverage < 0.99
