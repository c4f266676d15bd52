"""What was released keeps working. Additions pass; a removal, a reordering or a changed default fails.

The files beside this one were written by release d47bea1, and are never edited.
"""

import json
import shutil
from pathlib import Path
from unittest import mock

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import cisql
from cisql.cli import main
from tests.released import interface

HERE = Path(__file__).parent
REPORT = HERE.parent / "data/report_format_1"
RELEASED = json.loads((HERE / "interface.json").read_text(encoding="utf-8"))
RESULTS = json.loads((HERE / "results.json").read_text(encoding="utf-8"))
# These differ from run to run, or from release to release.
UNPINNED = {"version", "started", "seconds"}


@pytest.fixture(scope="module")
def names():
    return interface.python_names()


def breaks(released, current):
    """How a list of parameters fails a call that was written against the released one."""
    by_name, found = {name: rest for name, *rest in current}, []
    for place, (name, positional, *default) in enumerate(released):
        if name not in by_name:
            found.append(f"{name} is gone")
        elif positional and current[place][:2] != [name, True] and name != "options":
            found.append(f"{name} has moved")
        # A method may be left to the call, and the recorded results pin which one that then is.
        elif default and by_name[name][1:] not in [default, *[["None"]] * (name == "method")]:
            found.append(f"{name} has another default")
    known = {name for name, *_ in released}
    return found + [f"{name} is required" for name, _, *default in current if not (default or name in known)]


@pytest.mark.parametrize(
    ("current", "expected"),
    [
        ([["x", True], ["y", True], ["new", False, "1"], ["q", False, "0.5"]], []),
        ([["x", True], ["y", True]], ["q is gone"]),
        ([["y", True], ["x", True], ["q", False, "0.5"]], ["x has moved", "y has moved"]),
        ([["x", True], ["y", True], ["q", False, "0.9"]], ["q has another default"]),
        ([["x", True], ["y", True], ["q", False, "0.5"], ["new", False]], ["new is required"]),
    ],
)
def test_the_comparison_tells_an_addition_from_a_break(current, expected):
    assert breaks([["x", True], ["y", True], ["q", False, "0.5"]], current) == expected


@pytest.mark.parametrize("name", RELEASED["functions"])
def test_signatures(names, name):
    assert breaks(RELEASED["functions"][name], names["functions"][name]) == []


def test_classes_and_values(names):
    assert set(RELEASED["values"]) <= set(names["values"])
    for name, attributes in RELEASED["classes"].items():
        assert [each for each in names["classes"][name] if each in attributes] == attributes
    assert issubclass(cisql.ArgumentError, ValueError)


def test_accessors():
    current = interface.accessors()
    for owner, methods in RELEASED["accessors"].items():
        assert set(methods) <= set(current[owner]), owner


def test_sql_parameters_keep_their_places():
    current = interface.sql_functions()
    for name, parameters in RELEASED["sql"].items():
        assert current[name][: len(parameters)] == parameters, name


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_flags(command):
    assert set(RELEASED["commands"][command]) <= set(interface.command_flags(command))


def assert_kept(released, current, where=""):
    """Every released value is still there. A mapping may have gained keys."""
    if isinstance(released, dict):
        for key, value in released.items():
            assert key in current, f"{where}/{key}"
            if key not in UNPINNED:
                assert_kept(value, current[key], f"{where}/{key}")
    elif isinstance(released, list):
        assert len(current) == len(released), where
        for place, pair in enumerate(zip(released, current, strict=True)):
            assert_kept(*pair, f"{where}/{place}")
    elif isinstance(released, float):
        assert current == pytest.approx(released, rel=1e-7, abs=1e-12), where
    else:
        assert current == released, where


@pytest.mark.parametrize("call", RESULTS["calls"], ids=lambda call: f"{call[0]} {call[2]}")
def test_results_keep_their_columns_numbers_and_notes(call):
    name, arguments, options, columns, rows = call
    result = getattr(cisql, name)(pd.DataFrame(RESULTS["table"]), *arguments, by="g", **options)
    assert list(result.columns[: len(columns)]) == columns
    found = pa.Table.from_pandas(result[columns], preserve_index=False).to_pylist()
    assert_kept(rows, [list(row.values()) for row in found])


def test_exit_statuses(tmp_path):
    file = tmp_path / "fills.csv"
    file.write_text("weight\n1\n2\n6\n", encoding="utf-8")
    assert main(["mean", str(file), "weight"]) == 0
    assert main(["mean", str(file), "weight", "--confidence", "95"]) == 2
    assert main(["mean", str(tmp_path / "absent.csv"), "weight"]) == 3
    with mock.patch("duckdb.connect", side_effect=KeyboardInterrupt):
        assert main(["mean", str(file), "weight"]) == 130


def test_a_released_report_file_gives_the_released_output(tmp_path):
    file = shutil.copytree(REPORT, tmp_path / "in") / "nightly.toml"
    assert main(["report", str(file), "--out", str(tmp_path), "--date", "2026-03-01"]) == 1
    before, now = HERE / "output/2026-03-01", tmp_path / "2026-03-01"
    assert {path.name for path in before.iterdir()} <= {path.name for path in now.iterdir()}
    assert_kept(*(json.loads((each / "run.json").read_text(encoding="utf-8")) for each in (before, now)))
    for path in before.glob("*.parquet"):
        released, current = pq.read_table(path), pq.read_table(now / path.name)
        assert current.column_names[: released.num_columns] == released.column_names
        assert_kept(released.to_pylist(), current.to_pylist(), path.name)
