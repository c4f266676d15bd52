"""What was released keeps working: its names, the numbers of its named methods, and its stored files.

Additions pass, and so does another default method. Each folder beside this file was written by the release
of that name, and is never edited.
"""

import json
import shutil
import tomllib
from pathlib import Path
from unittest import mock

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import cisql
from cisql.cli import main
from cisql.estimators._catalog import ESTIMATORS
from tests.kit.reports import Page, toml
from tests.released import record

HERE = Path(__file__).parent
RELEASES = ("d47bea1", "b3c9bd5")
# These differ from run to run, or from release to release.
UNPINNED = {"version", "started", "seconds", "diagnosis"}
# Both releases could put these estimates outside their own bounds, which was wrong.
SQUARED_EFFECTS = ("effect_size", "anova_effect", "chi2_effect")
WITH_LEVELS_AS_DOMAINS = ("simultaneous", "lift", "quantile_diff")

each_release = pytest.mark.parametrize("release", RELEASES)


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


INTERFACES = {release: read(HERE / release / "interface.json") for release in RELEASES}
RESULTS = {release: read(HERE / release / "results.json") for release in RELEASES}


@pytest.fixture(scope="module")
def current():
    return record.describe()


def breaks(released, now):
    """How a list of parameters fails a call that was written against the released one."""
    by_name, found = {name: rest for name, *rest in now}, []
    for place, (name, positional, *default) in enumerate(released):
        if name not in by_name:
            found.append(f"{name} is gone")
        elif positional and now[place][:2] != [name, True] and name != "options":
            found.append(f"{name} has moved")
        elif default and name != "method" and by_name[name][1:] != default:
            found.append(f"{name} has another default")
    known = {name for name, *_ in released}
    return found + [f"{name} is required" for name, _, *default in now if not (default or name in known)]


@pytest.mark.parametrize(
    ("now", "expected"),
    [
        ([["x", True], ["y", True], ["new", False, "1"], ["q", False, "0.5"]], []),
        ([["x", True], ["y", True]], ["q is gone"]),
        ([["y", True], ["x", True], ["q", False, "0.5"]], ["x has moved", "y has moved"]),
        ([["x", True], ["y", True], ["q", False, "0.9"]], ["q has another default"]),
        ([["x", True], ["y", True], ["q", False, "0.5"], ["new", False]], ["new is required"]),
    ],
)
def test_the_comparison_tells_an_addition_from_a_break(now, expected):
    assert breaks([["x", True], ["y", True], ["q", False, "0.5"]], now) == expected


@each_release
def test_signatures(current, release):
    found = {
        name: breaks(parameters, current["functions"][name])
        for name, parameters in INTERFACES[release]["functions"].items()
    }
    assert {name: faults for name, faults in found.items() if faults} == {}


@each_release
def test_classes_and_values(current, release):
    assert set(INTERFACES[release]["values"]) <= set(current["values"])
    for name, attributes in INTERFACES[release]["classes"].items():
        assert [each for each in current["classes"][name] if each in attributes] == attributes
    assert issubclass(cisql.ArgumentError, ValueError)


@each_release
@pytest.mark.parametrize("kind", ["accessors", "sql", "commands"])
def test_methods_sql_parameters_and_flags_keep_their_names(current, release, kind):
    for owner, names in INTERFACES[release][kind].items():
        assert set(names) <= set(current[kind][owner]), owner


@each_release
def test_sql_keeps_in_place_what_python_takes_by_position(current, release):
    functions = INTERFACES[release]["functions"]
    for name, parameters in INTERFACES[release]["sql"].items():
        bare = name.removeprefix("list_").removeprefix("ci_")
        in_python = functions.get(f"cisql.{bare}") or functions.get(f"cisql.core.{bare}", [])
        placed = [each for each, positional, *_ in in_python if positional and each in parameters]
        assert current["sql"][name][: len(placed)] == parameters[: len(placed)], name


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


def is_inside(row):
    return row["lower"] <= row["estimate"] <= row["upper"]


def named_calls():
    """A call that took its default is made with the name of the method that it then got."""
    for release, results in RESULTS.items():
        for name, arguments, options, *own_columns, rows in results["calls"]:
            [columns] = own_columns or [results["columns"][name]]
            options = {"method": rows[-1][columns.index("method")]} | options
            yield pytest.param(
                release, name, arguments, options, columns, rows, id=f"{release} {name} {options}"
            )


@pytest.mark.parametrize(("release", "name", "arguments", "options", "columns", "rows"), list(named_calls()))
def test_named_methods_keep_their_columns_numbers_and_notes(release, name, arguments, options, columns, rows):
    table, unpinned = RESULTS[release]["table"], ()
    if name in ESTIMATORS and ESTIMATORS[name].request(*arguments, **options).call.has_domains:
        # Both releases took each group's rows as a survey of their own, and a contrast's too.
        frame = pd.DataFrame(table)
        frame = frame[frame["level"].isin(arguments[2:])] if len(arguments) == 4 else frame
        parts = [record.result_of(own, name, arguments, options) for _, own in frame.groupby("g")]
        result = pa.concat_tables(parts, promote_options="permissive")
        unpinned = ("lower", "upper", "note") if name in WITH_LEVELS_AS_DOMAINS else ()
    else:
        result = record.result_of(table, name, arguments, options)
    assert result.column_names[: len(columns)] == columns
    for released, found in zip(rows, result.select(columns).to_pylist(), strict=True):
        row = dict(zip(columns, released, strict=True))
        if name in SQUARED_EFFECTS and row["lower"] is not None and not is_inside(row):
            assert is_inside(found)
            del row["estimate"]
        assert_kept({key: value for key, value in row.items() if key not in unpinned}, found)


def test_exit_statuses(tmp_path):
    file = tmp_path / "fills.csv"
    file.write_text("weight\n1\n2\n6\n", encoding="utf-8")
    assert main(["mean", str(file), "weight"]) == 0
    assert main(["mean", str(file), "weight", "--confidence", "95"]) == 2
    assert main(["mean", str(tmp_path / "absent.csv"), "weight"]) == 3
    with mock.patch("duckdb.connect", side_effect=KeyboardInterrupt):
        assert main(["mean", str(file), "weight"]) == 130


def run_report(release, folder, *, name_methods=False, night=record.NIGHT):
    file = shutil.copytree(HERE / release / "report", folder / "in") / "nightly.toml"
    if name_methods:
        keys = tomllib.loads(file.read_text(encoding="utf-8"))
        recorded = read(HERE / release / "output" / record.NIGHT / "run.json")["sections"]
        for section, before in zip(keys["section"], recorded, strict=True):
            section.setdefault("options", {})["method"] = before["options"]["method"]
        file.write_text("".join(f"{key} = {toml(value)}\n" for key, value in keys.items()), encoding="utf-8")
    assert main(["report", str(file), "--out", str(folder / "out"), "--date", night]) == 1
    return folder / "out" / night


@each_release
def test_a_released_report_with_its_methods_named_gives_the_released_output(release, tmp_path):
    before, now = HERE / release / "output" / record.NIGHT, run_report(release, tmp_path, name_methods=True)
    assert {path.name for path in before.iterdir()} <= {path.name for path in now.iterdir()}
    assert_kept(read(before / "run.json"), read(now / "run.json"))
    for path in before.glob("*.parquet"):
        released, written = pq.read_table(path), pq.read_table(now / path.name)
        assert written.column_names[: released.num_columns] == released.column_names
        assert_kept(released.to_pylist(), written.to_pylist(), path.name)


@each_release
def test_a_released_report_file_runs_on_in_its_released_folder(release, tmp_path):
    before = shutil.copytree(HERE / release / "output", tmp_path / "out") / record.NIGHT
    stored = {path: path.read_bytes() for path in before.iterdir()}
    now = run_report(release, tmp_path, night="2026-03-02")
    assert read(now / "run.json")["format"] == read(before / "run.json")["format"]
    assert {path: path.read_bytes() for path in before.iterdir()} == stored

    index = Page(tmp_path / "out/index.html")
    links = [attributes["href"] for tag, attributes in index.tags if tag == "a"]
    assert {f"{record.NIGHT}/report.html", "2026-03-02/report.html"} <= set(links)
    assert "cannot be read" not in index.text
    # Tonight has no rows, so a section's series can only have come from the stored tables.
    for line in pq.read_table(before / "weight.parquet")["line"].to_pylist():
        assert line in index.text.split()
