"""Sections share a scan, and give what each would give alone."""

import numpy as np
import pandas as pd
import pytest

from cisql.sources._sources import Source
from tests.kit.commands import refusal
from tests.kit.reports import call, report_file, run_report
from tests.kit.support import close

ROWS = 6000
_RANDOM = np.random.default_rng(0)
DATA = pd.DataFrame(
    {
        "line": _RANDOM.choice(["b", "a", "B", None], ROWS),
        "lot": _RANDOM.integers(8, 12, ROWS),
        "weight": np.where(_RANDOM.random(ROWS) < 0.1, np.nan, _RANDOM.gamma(9, 2, ROWS)),
        "other": _RANDOM.gamma(9, 2, ROWS),
    }
)
MOMENTS = [
    {},
    {"estimator": "std", "where": "line = 'a' -- a comment"},
    {"estimator": "tolerance", "where": "weight > 12", "within": [0, 30]},
    {"estimator": "mean_diff", "columns": [["weight", "other"], "lot", 8, 9], "where": "other > 9"},
    {"estimator": "correlation", "columns": ["weight", "other"], "options": {"adjust": "sidak"}},
    {"where": "false"},
]
OTHERS = [
    {"by": ["line", "lot"]},
    {"by": ["lot", "line"], "where": "lot > 9"},
    {"by": None, "where": "lot > 99"},
    {"estimator": "median", "where": "line <> 'a'"},
    {"estimator": "simultaneous", "columns": ["weight", "lot"]},
]
APART = [{"columns": None}, {"columns": ["lot"]}, {"trend": "lot"}, {"columns": ["WEIGHT"]}]


def named(sections):
    return [{"name": f"s{i}", **section} for i, section in enumerate(sections)]


@pytest.mark.parametrize("kind", [pytest.param("csv", marks=pytest.mark.slow), "parquet"])
def test_together_as_alone(kind, tmp_path, monkeypatch):
    getattr(DATA, f"to_{kind}")(tmp_path / f"t.{kind}", index=False)
    sections, source = named(MOMENTS + OTHERS + APART), {"path": f"t.{kind}"}
    together = run_report(tmp_path, *sections, source=source)
    rows = [together.rows(section["name"]) for section in sections]
    monkeypatch.setattr("cisql.report.computing._scan._can_share", lambda *_: False)
    alone = run_report(tmp_path, *sections, source=source)
    assert together.record["sections"] == alone.record["sections"]
    for section, found in zip(sections, rows, strict=True):
        pd.testing.assert_frame_equal(
            pd.DataFrame(found), pd.DataFrame(alone.rows(section["name"])), rtol=1e-9
        )
    chosen = DATA[DATA.line == "a"].weight  # Source: pandas
    assert rows[1][0]["estimate"] == close(chosen.std())
    counts = {"column": "weight", "rows": len(chosen), "used": chosen.count(), "missing": chosen.isna().sum()}
    assert together.record["sections"][1]["counts"] == [counts]


@pytest.mark.parametrize("sections", [MOMENTS, MOMENTS + OTHERS], ids=["one grouping", "several"])
def test_each_row_is_read_once(sections, tmp_path, monkeypatch):
    DATA.to_csv(tmp_path / "t.csv", index=False)
    apply, read = Source.apply, []

    def counting(source, needs, work):
        source.connection.execute("CREATE SEQUENCE seen")
        result = apply(source, needs, lambda relation: work(relation.filter("nextval('seen') > 0")))
        read.append(source.connection.sql("SELECT currval('seen')").fetchall()[0][0])
        return result

    monkeypatch.setattr(Source, "apply", counting)
    run_report(tmp_path, *named(sections), source={"path": "t.csv"})
    assert read == [ROWS]


def test_an_error_in_a_shared_scan_names_its_section(tmp_path):
    file = report_file(tmp_path, {}, {"name": "second", "where": "lien = 1"}, {"name": "third"})
    assert "section 'second'" in refusal(2, *call(file))
