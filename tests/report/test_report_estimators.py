"""Every declared estimator, as a command and as a section of a report."""

import datetime
import json

import numpy as np
import pandas as pd
import pytest

import cisql
from cisql.estimators._catalog import ESTIMATORS
from cisql.report.definition._task import Task
from cisql.report.writing import _wording
from tests.kit.commands import refusal, rows, saved
from tests.kit.reports import run_report
from tests.kit.support import close

_RANDOM = np.random.default_rng(7)
DATA = {
    "line": np.repeat(["east", "west"], 60),
    "arm": np.tile([1, 2, -3], 40),
    "shift": np.tile(["early", "late"], 60),
    "size": _RANDOM.gamma(9, 2, 120),
    "other": _RANDOM.gamma(9, 2, 120),
    "count": _RANDOM.poisson(20, 120),
    "ok": _RANDOM.random(120) < 0.7,
    "flagged": np.arange(120) % 3 > 0,
}
WORDS = {"x": "size", "y": "other", "factor": "arm", "a": -3, "b": 1, "time": "size", "event": "ok"}
WORDS |= {"observed": "count", "expected": "other", "control": 1, "expression": "sum(size) / sum(other)"}
WORDS |= {"part": "arm", "operator": "shift", "score": "size", "predicted": "flagged", "label": "ok"}
OPTIONS = {"survival": {"at": 15}, "bootstrap": {"n_resamples": 199}}
OPTIONS |= {"capability": {"lsl": -5, "usl": 50}, "out_of_spec": {"usl": "other"}}


def words_of(name):
    x = "ok" if name.startswith(("proportion", "odds")) else "count" if name.startswith("rate") else "size"
    return [(WORDS | {"x": x})[role] for role in ESTIMATORS[name].positional]


def assert_same(got, name):
    expected = getattr(cisql, name)(pd.DataFrame(DATA), *words_of(name), by="line", **OPTIONS.get(name, {}))
    assert list(got[0]) == list(expected.columns)
    for column in ("estimate", "lower", "upper", "n"):
        assert [float(row[column]) for row in got] == close(list(expected[column]), rel=1e-7)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    sections = [
        {"name": name, "estimator": name, "columns": words_of(name), "options": OPTIONS.get(name)}
        for name in ESTIMATORS
    ]
    return run_report(tmp_path_factory.mktemp("every"), *sections, data=DATA)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_section(name, report):
    assert_same(report.rows(name), name)
    [record] = [section for section in report.record["sections"] if section["name"] == name]
    assert record["counts"][0]["used"] == (80 if "a" in ESTIMATORS[name].positional else 120)
    task = Task(ESTIMATORS[name], words_of(name), ["line"], OPTIONS.get(name, {}), None)
    sentence = _wording.meaning(task, words_of(name)[:1])
    assert sentence in report.page.text
    assert " hold" in sentence  # and not the headline, which stands in for a missing sentence
    assert all(str(word) in sentence for word in words_of(name) if word != "ok")
    assert report.page.count("figure") == len(ESTIMATORS)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_command(name, report):
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in OPTIONS.get(name, {}).items()]
    file = report.folder.parents[1] / "fills.parquet"
    assert_same(rows(name, file, *words_of(name), "--by", "line", *flags), name)


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("tolerance", {"coverage": 0.999}, "holds at least 99.9% of all size values, with 95% confidence."),
        ("mean", {"side": "upper", "confidence": 0.9}, "90% confidence. Only the upper bound is estimated."),
        ("mean", {"adjust": "sidak"}, "That confidence is for the whole section at once."),
        (
            "mean_ratio",
            {},
            "where arm is -3, divided by that where it is 1, with 95% confidence. A value of 1",
        ),
        ("mean", {"cluster": "day"}, "The independent unit is the day, not the row."),
        ("mean", {"serial": "day"}, "The unit is the day, not the row, and neighbouring ones"),
        ("mean", {"per": "hours"}, "the sum of size over the sum of hours."),
        ("rate", {}, "the true rate of count per row,"),
        ("rate", {"exposure": "hours"}, "the true rate of count per hours,"),
        (
            "simultaneous",
            {"compare": "means"},
            "intervals together hold the true means of size at all levels",
        ),
        ("simultaneous", {"compare": "control", "control": 2}, "other levels of arm, minus that at 2,"),
        ("simultaneous", {"compare": {"d": {1: 1, 2: -1}}}, "the listed combinations"),
        ("variance_component", {"parameter": "within_share"}, "variance of size that lies within the levels"),
        (
            "effect_size",
            {"parameter": "d2", "mu": 5},
            "square of the true distance of the mean of size from 5,",
        ),
        ("bootstrap", {"statistic": "median"}, "the true median of size,"),
        ("bootstrap", {"statistic": "trimmed_mean"}, "without the lowest and the highest 10%,"),
        ("mle", {"q": 0.1}, "10% of all size values stay below, with 95% confidence. The weibull"),
        ("mle", {"at": 30}, "chance that size exceeds 30,"),
        ("mle", {"parameter": "shape"}, "the true shape parameter of size,"),
        ("survival_mean", {"until": 12.5}, "counted up to 12.5,"),
    ],
)
def test_the_sentence_follows_the_options(name, options, expected):
    task = Task(ESTIMATORS[name], words_of(name), [], options, None)
    assert expected in _wording.meaning(task, words_of(name)[:1])


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ("TRUE", "FALSE"),
        ("007", "7"),
        ("-0.5", "2.5"),
        ("2026-03-01 06:00", "2026-03-01 14:00"),
        ("it's", "$b"),
    ],
)
def test_levels_are_typed_as_the_file_has_them(a, b, tmp_path):
    file = saved(tmp_path / "t.csv", f"f,x\n{a},10\n{a},12\n{b},1\n{b},5\n")
    assert rows("mean_diff", file, "x", "f", a, b)[0]["estimate"] == 8
    assert rows("simultaneous", file, "x", "f", "--compare", "control", "--control", a)[0]["estimate"] == -8
    [row] = rows("simultaneous", file, "x", "f", "--compare", json.dumps({"sum": {a: 1, b: 2}}))
    assert (row["contrast"], row["estimate"]) == ("sum", 17)


def test_wrong_levels(tmp_path):
    file = saved(tmp_path / "t.csv", "f,ok,x\n1,true,10\n1,true,12\n2,false,1\n2,false,5\n")
    assert "'1.4' occurs nowhere" in refusal(2, "mean_diff", file, "x", "f", 1.4, 2)
    assert "Missing argument 'B'" in refusal(2, "mean_diff", file, "x", "f", 1)
    assert "not valid JSON" in refusal(2, "simultaneous", file, "x", "f", "--compare", "{d: 1}")
    twice = json.dumps({"d": {"true": 1, "TRUE": -1}})
    assert "one level twice" in refusal(2, "simultaneous", file, "x", "ok", "--compare", twice)
    assert "two different levels" in refusal(2, "mean_diff", file, "x", "ok", "true", "TRUE")


def test_levels_and_several_variables_in_a_report_file(tmp_path):
    first, second = datetime.date(2026, 2, 28), datetime.date(2026, 3, 1)
    data = {"day": [first, first, second, second, None], "x": [1, 3, 6, 8, 0], "y": [1, None, 2, 4, 0]}
    contrast = {"compare": {"rise": {second: 1, first: -1}}}
    result = run_report(
        tmp_path,
        {
            "name": "d",
            "estimator": "mean_diff",
            "columns": [["x", "y"], "day", second, str(first)],
            "by": None,
        },
        {"name": "s", "estimator": "simultaneous", "columns": ["x", "day"], "by": None, "options": contrast},
        data=data,
    )
    assert [(row["variable"], row["estimate"]) for row in result.rows("d")] == [("x", 5), ("y", 2)]
    assert [(count["used"], count["missing"]) for count in result.record["sections"][0]["counts"]] == [
        (4, 1),
        (3, 2),
    ]
    assert [(row["contrast"], row["estimate"]) for row in result.rows("s")] == [("rise", 5)]
    assert "each of x and y where day is 2026-03-01" in result.page.text
