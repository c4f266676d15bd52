"""The ci_ functions in SQLAlchemy, pandas.read_sql, JupySQL and dbt."""

import importlib
import json
import os
import shutil
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import duckdb
import jinja2
import pandas as pd
import pytest
import sqlalchemy

import cisql
from tests.kit.support import ROOT, close

MEAN = "SELECT unnest(ci_mean(x, confidence := 0.95)) FROM (VALUES (1), (2), (6)) AS t(x)"
LOWER = close(-3.572410608)  # Source: scipy.stats.t.interval.


def lower(connection):
    return pd.read_sql(MEAN, connection)["lower"][0]


@pytest.fixture
def alchemy(tmp_path):
    engine = sqlalchemy.create_engine(f"duckdb:///{tmp_path / 'plant.duckdb'}")
    yield engine
    engine.dispose()


def test_an_engine_in_memory():
    engine = sqlalchemy.create_engine("duckdb:///:memory:")
    assert cisql.register(cisql.register(engine)) is engine
    assert [lower(engine), lower(engine)] == [LOWER, LOWER]
    engine.dispose()


def test_connections_from_before_and_after(alchemy):
    with alchemy.connect() as kept:
        alchemy.connect().close()
        cisql.register(alchemy)
        assert lower(kept) == LOWER
        kept.rollback()
        assert lower(kept) == LOWER
        with ThreadPoolExecutor(2) as pool:
            assert list(pool.map(lower, [alchemy] * 2)) == [LOWER] * 2
    alchemy.dispose()
    assert lower(alchemy) == LOWER


def test_a_connection_in_a_transaction(alchemy):
    with alchemy.connect() as connection:
        connection.begin()
        assert lower(cisql.register(connection)) == LOWER
        connection.rollback()
        assert lower(connection) == LOWER


def test_other_databases_are_refused():
    with pytest.raises(cisql.ArgumentError, match=r"need DuckDB, not sqlite.*scan_sql"):
        cisql.register(sqlalchemy.create_engine("sqlite://"))
    connection = sqlite3.connect(":memory:")
    with pytest.raises(cisql.ArgumentError, match="takes a DuckDB connection"):
        cisql.register(connection)
    connection.close()


def test_the_plugin_without_dbt(monkeypatch):
    monkeypatch.setitem(sys.modules, "dbt.adapters.duckdb.plugins", None)
    with pytest.raises(ImportError, match=r"pip install 'cisql\[dbt\]'"):
        importlib.import_module("cisql.dbt")


@pytest.mark.tool
def test_jupysql(tmp_path):
    script = f"""
import cisql, sqlalchemy
from IPython.core.interactiveshell import InteractiveShell
shell = InteractiveShell.instance(user_ns={{"engine": sqlalchemy.create_engine("duckdb:///:memory:")}})
shell.run_line_magic("load_ext", "sql")
shell.run_line_magic("sql", "engine")
cisql.register(shell.user_ns["engine"])
print("lower:", shell.run_cell_magic("sql", "", {MEAN!r}).DataFrame()["lower"][0])
"""
    assert float(run(tmp_path, "-c", script).stdout.split("lower:")[1].split()[0]) == LOWER


def run(folder, *arguments):
    quiet = {"DO_NOT_TRACK": "1", "PLOOMBER_STATS_ENABLED": "false"}
    settings = os.environ | quiet | {"HOME": str(folder), "PYTHONPATH": str(ROOT)}
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=folder, env=settings, capture_output=True, text=True, check=False)


@pytest.mark.tool
def test_the_dbt_project_builds_and_its_test_can_fail(tmp_path):
    project = shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data") / "dbt"
    flights = pd.read_parquet(ROOT / "sample_data/flights.parquet")

    shutil.copytree(ROOT / "dbt_package", tmp_path / "dbt_package")
    installed = run(project, "-m", "dbt.cli.main", "deps")
    assert installed.returncode == 0, installed.stdout

    built = run(project, "-m", "dbt.cli.main", "build")
    assert built.returncode == 0, built.stdout
    with duckdb.connect(project / "delays.duckdb") as connection:
        found = connection.sql("SELECT upper FROM carrier_delays ORDER BY carrier").fetchall()
    expected = flights.ci.mean("dep_delay", by="carrier", cluster="day")
    assert [upper for (upper,) in found] == close(list(expected["upper"]))

    tested = run(project, "-m", "dbt.cli.main", "test", "--vars", "longest_delay: 10")
    results = json.loads((project / "target/run_results.json").read_text(encoding="utf-8"))["results"]
    [result] = [each for each in results if each["status"] != "pass"]
    bounds = flights.ci.mean("dep_delay", by="carrier", cluster="day", side="lower", adjust="bonferroni")
    assert (tested.returncode, result["status"]) == (1, "fail")
    assert 0 < result["failures"] == (bounds["lower"] > 10).sum() < (bounds["estimate"] > 10).sum()


@pytest.mark.parametrize(
    ("rows", "side", "limit", "by", "failing"),
    [
        (41, "lower", 5, "line", [1]),  # one row gives no bound
        (41, "lower", -5, ["line"], [0, 1]),
        (40, "upper", -5, "line", []),
        (40, "upper", 5, "line", [0]),
        (0, "lower", 5, "line", [None]),
        (0, "upper", 5, None, [None]),
    ],
)
def test_the_dbt_tests_fail_past_the_limit_and_without_a_bound(rows, side, limit, by, failing):
    macros = jinja2.Template((ROOT / "dbt_package/macros/failing_groups.sql").read_text(encoding="utf-8"))
    model = f"(SELECT range // 40 AS line, range AS day, sin(range) AS x FROM range({rows}))"
    query = macros.module.failing_groups("mean", model, "x", side, limit, by, "day", 0.95)
    with cisql.connect() as con:
        assert [row[0] for row in con.sql(f"{query} ORDER BY 1").fetchall()] == failing
