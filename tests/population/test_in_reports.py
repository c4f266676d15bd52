"""The newer options of prediction, tolerance and mle, on the command line, in a report and in assess."""

import numpy as np
import pandas as pd
import pytest

import cisql
from tests.kit.commands import rows, saved
from tests.kit.reports import run_report
from tests.kit.support import bounds, close

_WEIGHT = np.random.default_rng(0).gamma(9, 2, 30)
DATA = {"line": ["a"] * 30, "weight": _WEIGHT, "lot": np.arange(30) // 5, "trace": _WEIGHT < 14}
CALLS = [
    (
        "prediction",
        {"future": 3, "at_least": 2, "method": "weibull"},
        "at least 2 of the next 3 values of weight",
    ),
    ("prediction", {"future": 4, "cluster": "lot"}, "all of the next 4 values of weight"),
    ("tolerance", {"method": "auto"}, "at least 95% of all weight values"),
    ("tolerance", {"method": "gamma", "cluster": "lot"}, "at least 95% of all weight values"),
    ("mle", {"below": "trace", "q": 0.9}, "90% of all weight values stay below"),
]


def expected(name, options):
    return close(bounds(getattr(pd.DataFrame(DATA).ci, name)("weight", **options).iloc[0]), rel=1e-7)


@pytest.mark.parametrize(("name", "options", "_"), CALLS)
def test_commands(tmp_path, name, options, _):
    flags = [f"--{option.replace('_', '-')}={value}" for option, value in options.items()]
    [row] = rows(
        name, saved(tmp_path / "fills.csv", pd.DataFrame(DATA).to_csv(index=False)), "weight", *flags
    )
    assert [*map(float, bounds(row))] == expected(name, options)


def test_a_report(tmp_path):
    sections = [
        {"name": f"s{i}", "estimator": name, "options": options} for i, (name, options, _) in enumerate(CALLS)
    ]
    report = run_report(tmp_path, *sections, data=DATA)
    for i, (name, options, words) in enumerate(CALLS):
        assert bounds(report.rows(f"s{i}")[0]) == expected(name, options)
        assert words in report.page.text


@pytest.mark.parametrize(("name", "options", "_"), CALLS)
def test_assess_on_a_table(name, options, _):
    weight = np.random.default_rng(1).gamma(9, 2, 6000)
    table = pd.DataFrame({"weight": weight, "lot": np.arange(6000) // 5, "trace": weight < 14})
    if name == "mle":
        table["weight"], options = np.maximum(weight, 14), options | {"distribution": "lognormal"}
    found = cisql.assess(
        name, table, 12 if "cluster" in options else 100, x="weight", repeats=1000, **options
    )
    assert 0.92 < found.coverage < 0.995
