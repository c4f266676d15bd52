"""The page says which intervals are in doubt."""

import numpy as np
import pytest

from cisql.report.computing import _scan
from tests.kit.commands import refusal, rows
from tests.kit.reports import run_report

_RANDOM = np.random.default_rng(0)
DATA = {
    "line": np.repeat(["skewed", "sound", "daily"], 400),
    "day": np.tile(np.repeat(np.arange(20), 20), 3),
    "weight": np.concatenate(
        [_RANDOM.lognormal(0, 1, 400), _RANDOM.normal(size=400), np.repeat(_RANDOM.normal(size=20), 20)]
    ),
}
TOLERANCE = {
    "estimator": "tolerance",
    "where": "line <> 'daily'",
    "options": {"coverage": 0.99, "method": "normal"},
}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return run_report(
        tmp_path_factory.mktemp("doubts"),
        {**TOLERANCE, "within": [-99, 99]},
        {"name": "days", "where": "line <> 'skewed'", "diagnose": {"cluster": "day"}},
        {**TOLERANCE, "name": "off", "diagnose": False},
        {**TOLERANCE, "name": "any shape", "options": {"method": "nonparametric"}},
        {**TOLERANCE, "name": "default", "options": {"coverage": 0.99}},
        data=DATA,
    )


def test_doubts_are_shown_and_change_no_status(result):
    assert (result.status, result.err) == (0, "")
    shape, days, *others = (section["diagnosis"] for section in result.record["sections"])
    found = [(doubt["finding"], doubt["worst"]) for doubt in (*shape, *days)]
    assert (found, others) == ([("tails", ["skewed"]), ("cluster", ["daily"])], [None] * 3)
    assert "In doubt for skewed: the values do not fit the model" in result.page.text
    assert 'Use tolerance(method="auto")' in result.page.text
    assert "assumptions were not checked" not in result.page.text
    assert 'Use mean(cluster="day")' in result.page.text


def test_a_large_section_is_diagnosed_only_if_it_asks(tmp_path, monkeypatch):
    monkeypatch.setattr(_scan, "UNASKED_ROWS", 1000)
    result = run_report(
        tmp_path, TOLERANCE, {**TOLERANCE, "name": "b"}, {"name": "c", "diagnose": True}, data=DATA
    )
    assert [section["diagnosis"] is None for section in result.record["sections"]] == [False, True, False]
    assert result.page.text.count("assumptions were not checked") == 1


def test_the_command(result):
    words = "diagnose", result.folder.parents[1] / "fills.parquet", "weight", "--by", "line"
    assert "cluster" in rows(*words, "--cluster", "day")[0]["finding"]
    assert "No such option" in refusal(2, *words, "--within", 0, 1)
