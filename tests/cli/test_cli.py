import csv
import io
import os
import subprocess
import sys

import duckdb
import pandas as pd
import pyarrow.parquet as pq
import pytest

import cisql
from cisql.estimators._catalog import ESTIMATORS
from cisql.report.definition._task import option_names
from tests.kit.commands import ENVIRONMENT, cli, refusal, rows, saved, spawn
from tests.kit.support import ROOT, close

LIGHT = ROOT / "sample_data/michelson.csv"


def test_gives_the_numbers_of_the_library():
    expected = cisql.tolerance(pd.read_csv(LIGHT), "speed", by="experiment", coverage=0.99, adjust="sidak")
    got = rows("tolerance", LIGHT, "speed", "--by", "experiment", "--coverage", 0.99, "--adjust", "sidak")
    assert list(got[0]) == list(expected.columns)
    for name in ("experiment", "estimate", "lower", "upper", "n"):
        assert [row[name] for row in got] == close(list(expected[name]))


@pytest.mark.parametrize("name", ESTIMATORS)
def test_help_names_every_option(name):
    run = cli(name, "--help")
    assert (run.status, "`" in run.out) == (0, False)
    for option in option_names(ESTIMATORS[name]):
        assert f"--{option.replace('_', '-')}" in run.out


def test_overview_and_version():
    assert all(name in cli().out for name in ("query", "report", "tolerance"))
    assert cli("--version").out == f"cisql {cisql.__version__}\n"


def test_several_columns_all_columns_and_keys_with_commas(tmp_path):
    file = saved(tmp_path / "t.csv", 'g,h,"a,b",id,x,y\na,u,k,01,1,5\na,u,k,02,3,9\n')
    assert [row["variable"] for row in rows("mean", file, "y", "x")] == ["y", "x"]
    assert [(row["variable"], row["estimate"]) for row in rows("mean", file)] == [("x", 2), ("y", 7)]
    assert list(rows("mean", file, "x", "--by", "g,h")[0])[:2] == ["g", "h"]
    assert rows("mean", file, "x", "--by", "a,b")[0]["a,b"] == "k"


def test_options_that_name_a_column_or_take_a_pair(tmp_path):
    file = saved(tmp_path / "t.csv", "hits,tries\n3,10\n1,10\n")
    [row] = rows("proportion", file, "hits", "--trials", "tries", "--method", "jeffreys", "--prior", 1, 1)
    table = pd.read_csv(file)
    expected = cisql.proportion(table, "hits", trials="tries", method="jeffreys", prior=(1, 1))
    assert (row["n"], row["upper"]) == (20, close(expected["upper"][0]))


def test_table_is_aligned_and_rounded_to_the_interval():
    assert cli(
        "mean", LIGHT, "speed", "--by", "experiment", "--where", "experiment < 3", "--method", "t"
    ).out.splitlines() == [
        "experiment  estimate     lower     upper   n  confidence  method  note",
        "----------  --------  --------  --------  --  ----------  ------  ----",
        "         1  299909.0  299859.9  299958.1  20        0.95  t",
        "         2  299856.0  299827.4  299884.6  20        0.95  t",
    ]


def test_long_table_says_what_it_leaves_out():
    assert cli("query", "FROM range(2500)").out.splitlines()[-1].startswith("1,500 more rows")


def test_files_hold_exact_values(tmp_path):
    call = ("mean", LIGHT, "speed", "--side", "lower")
    [row] = rows(*call)
    assert row["upper"] == "Infinity"
    for name in ("r.csv", "r.parquet"):
        assert cli(*call, "--output", tmp_path / name).status == 0
    [written] = csv.DictReader(io.StringIO((tmp_path / "r.csv").read_text()))
    [stored] = pq.read_table(tmp_path / "r.parquet").to_pylist()
    assert float(written["lower"]) == stored["lower"] == row["lower"]
    assert float(written["upper"]) == stored["upper"] == float("inf")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["r.csv", "r.parquet"]


def test_text_is_no_formula_in_csv_and_no_escape_on_a_terminal():
    sql = """SELECT unnest(['=1+1', '-5', '@x', ' +a', 'a=b', chr(27) || '[2J']) AS "=k", -2.5 AS x"""
    table = list(csv.reader(io.StringIO(cli("query", sql, "--format", "csv").out)))
    assert [row[0] for row in table[:6]] == ["'=k", "'=1+1", "-5", "'@x", "' +a", "a=b"]
    assert table[1][1] == "-2.5"
    assert rows("query", sql)[0] == {"=k": "=1+1", "x": -2.5}
    assert "\x1b" not in cli("query", sql).out


def test_query_has_the_macros_and_gives_valid_json():
    [row] = rows("query", "SELECT ci_mean(range, side := 'upper') AS m, 'NaN Infinity' AS t FROM range(5)")
    assert (row["m"]["estimate"], row["m"]["lower"], row["t"]) == (2, "-Infinity", "NaN Infinity")
    assert rows("query", "-", stdin=b"CREATE TABLE t AS SELECT 1 AS a; SELECT a, 2 AS a FROM t") == [
        {"a": 1, "a_1": 2}
    ]
    assert rows("query", "SELECT 1 WHERE false") == []


def test_query_cannot_change_a_database(tmp_path):
    path = tmp_path / "plant.duckdb"
    with duckdb.connect(path) as connection:
        connection.execute("CREATE TABLE t AS SELECT range AS x FROM range(5)")
    before = path.read_bytes()
    assert rows("query", "SELECT ci_mean(x).n AS n FROM t", "--database", path) == [{"n": 5}]
    assert "read-only" in refusal(3, "query", "DELETE FROM t", "--database", path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


@pytest.mark.parametrize(
    ("status", "words", "expected"),
    [
        (2, ["maen", LIGHT], "Did you mean 'mean'"),
        (2, ["mean"], "Missing argument"),
        (2, ["mean", LIGHT, "sped"], "Did you mean 'speed'"),
        (2, ["mean", LIGHT, "--confidence", 95], "Did you mean 0.95"),
        (2, ["mean", LIGHT, "--confidence", "high"], "--confidence"),
        (2, ["mean", LIGHT, "--coverage", 0.9], "No such option"),
        (2, ["mean", LIGHT, "--format", "xml"], "Choose from"),
        (2, ["mean", LIGHT, "--format", "parquet"], "needs --output"),
        (2, ["mean", LIGHT, "--output", "r.xlsx"], "must end in"),
        (2, ["mean", LIGHT, "--plot", "r.bmp"], "must end in"),
        (2, ["mean", LIGHT, "--where", "run >"], "where must be"),
        (2, ["mean", LIGHT, "--where", "rnu > 1"], "rnu"),
        (2, ["mean", LIGHT, "--memory-limit", "lots"], "such as 500MB"),
        (2, ["mean", LIGHT, "--sheet", "a"], "--sheet is for a workbook"),
        (2, ["mean", LIGHT, "--encoding", "klingon"], "is not known"),
        (2, ["mean", "env:PLANT_URL"], "needs --query"),
        (2, ["query", "SELEC 1"], "syntax error"),
        (2, ["query", "SELECT ci_mean(range, confidence := 95) FROM range(5)"], "Did you mean 0.95"),
        (3, ["mean", "absent.csv"], "no file absent.csv"),
        (3, ["mean", LIGHT.parent], "is a folder"),
        (3, ["mean", LIGHT, "--output", "absent/r.csv"], "absent"),
        (3, ["query", "SELECT 1", "--database", "absent.duckdb"], "no file absent.duckdb"),
    ],
)
def test_a_mistake_gets_one_line(status, words, expected):
    assert expected in refusal(status, *words)


@pytest.mark.parametrize(
    "source", ["postgresql://ann:hunter2@127.0.0.1/db", "env:postgresql://ann:hunter2@x"]
)
def test_a_url_in_the_wrong_place_is_not_repeated(source):
    assert "hunter2" not in refusal(2, "mean", source, "--query", "SELECT 1")


def test_the_source_is_not_overwritten(tmp_path):
    file = saved(tmp_path / "t.csv", "x\n1\n2\n")
    assert "overwritten" in refusal(2, "mean", file, "--output", file)


def test_importing_the_library_loads_none_of_the_front_end():
    heavy = "{'typer', 'rich', 'jinja2', 'matplotlib', 'pydantic', 'openpyxl', 'filelock'}"
    code = f"import sys, cisql, cisql.output._plot; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], env=ENVIRONMENT, text=True) == "set()\n"


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_progress_goes_to_a_terminal_and_not_into_the_result():
    screen, terminal = os.openpty()
    environment = {**ENVIRONMENT, "TERM": "xterm"}
    with spawn("mean", LIGHT, "speed", "--format", "csv", stderr=terminal, env=environment) as process:
        out, _ = process.communicate()
    shown = os.read(screen, 1 << 16)
    os.close(screen)
    os.close(terminal)
    assert b"Reading" in shown
    assert (process.returncode, out.splitlines()[0]) == (0, "estimate,lower,upper,n,confidence,method,note")


def test_a_closed_pipe_is_quiet_and_is_not_a_failed_check():
    with spawn("query", "FROM range(500000)", "--format", "csv") as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 3)


def test_durations_and_single_precision_keys_are_shown_as_people_write_them():
    query = "SELECT to_months(1) a, INTERVAL '2 months 1 day' b, INTERVAL 90 MINUTES c, 0.1::FLOAT d"
    assert cli("query", query).out.splitlines()[2] == "1 month  2 months, 1 day, 0:00:00  1:30:00  0.1"


@pytest.mark.parametrize(
    ("select", "advice"),
    [
        ("SELECT ci_mean(x) FILTER (WHERE g = 1) FROM t", "ci_mean(CASE WHEN"),
        ("SELECT ci_mean(x), ci_std(DISTINCT x) FROM t", "list_ci_std(list(DISTINCT x)"),
        ("SELECT ci_mean(x) OVER () FROM t", "list_ci_mean(list(x) OVER w"),
        ("PIVOT t ON g USING ci_mean(x)", "in a subquery"),
        ("SELECT g, unnest(ci_mean(x)) FROM t GROUP BY ALL", "FROM ci_mean_by("),
    ],
)
def test_a_clause_that_no_macro_takes_gets_its_way_out(select, advice):
    table = "CREATE TABLE t AS SELECT range AS x, range % 2 AS g FROM range(9)"
    assert advice in refusal(2, "query", f"{table}; {select}")


def test_other_errors_of_a_query_get_no_advice():
    assert "list_ci" not in refusal(2, "query", "SELECT ci_mean(y), sum(range) OVER () FROM range(9)")
