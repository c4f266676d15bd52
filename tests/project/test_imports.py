import inspect
import subprocess
import sys

import duckdb
import pandas as pd
import polars as pl
import pytest

import cisql
from cisql.estimators._catalog import ESTIMATORS
from cisql.estimators._index import INDEX
from tests.kit.manual import output_of
from tests.kit.support import ROOT


def test_importing_loads_nothing_that_can_wait():
    script = "import sys, cisql; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True
    )
    late = {"numpy", "scipy", "pandas", "polars", "duckdb", "pyarrow", "pyspark", "sqlglot", "sqlalchemy"}
    late |= {"typer", "rich", "jinja2", "matplotlib", "pydantic", "openpyxl", "tqdm"}
    assert late & set(loaded.stdout.split()) == set()


@pytest.mark.parametrize(
    "call",
    [
        "import pandas; pandas.DataFrame({'x': [1, 3]}).ci.mean('x')",
        "con = cisql.connect(); con.sql('SELECT ci_mean(x) FROM range(3) t(x)').fetchall()",
        "cisql.core.mean_from_stats(9, 1, 1)",
    ],
)
def test_a_mean_loads_no_other_family(call):
    loaded = set(output_of(sys.executable, "-c", f"import sys, cisql; {call}; print(*sys.modules)").split())
    assert "cisql.core.one_sample" in loaded
    others = {f"cisql.core.{family}" for family in ("comparisons", "experiments", "quality", "resampling")}
    assert loaded & {"scipy.stats", "sqlglot", "matplotlib", *others} == set()


@pytest.mark.slow
@pytest.mark.parametrize("family", sorted({entry.family for entry in INDEX.values()}))
def test_any_family_can_be_the_first_to_load(family):
    name = next(name for name, entry in INDEX.items() if entry.family == family)
    assert output_of(sys.executable, "-c", f"import cisql; print(cisql.{name}.__name__)") == f"{name}\n"


@pytest.mark.parametrize("order", ["cisql, pandas as pd, polars as pl", "pandas as pd, polars as pl, cisql"])
def test_accessors_come_in_any_order_of_imports(order):
    script = f"""
import {order}
data = dict(g=[1, 1], x=[1, 3])
a, b = pd.DataFrame(data), pl.DataFrame(data)
frames = a, a.groupby("g"), b, b.group_by("g")
print(*(list(frame.ci.mean("x")["estimate"]) for frame in frames), {{*cisql.__all__}} <= {{*dir(cisql)}})
"""
    assert output_of(sys.executable, "-c", script) == "[2.0] [2.0] [2.0] [2.0] True\n"


@pytest.mark.parametrize(
    ("words", "unused"),
    [(["--help"], "duckdb pyarrow numpy"), (["mean", str(ROOT / "sample_data/michelson.csv")], "jinja2")],
)
def test_a_command_loads_only_what_it_uses(words, unused):
    script = "import sys, cisql.cli; print(cisql.cli.main(), *sys.modules)"
    status, *loaded = output_of(sys.executable, "-c", script, *words).splitlines()[-1].split()
    assert (status, {"polars", "matplotlib", *unused.split()} & set(loaded)) == ("0", set())
    assert "pandas" not in loaded or duckdb.__version__.startswith("1.")  # which imports it by itself


@pytest.mark.parametrize("name", ESTIMATORS)
def test_help_shows_the_real_signature(name):
    function = getattr(cisql, name)
    assert name in cisql.__all__
    for frame in (pd.DataFrame(), pl.DataFrame()):
        assert name in dir(frame.ci)
        method = getattr(frame.ci, name)
        assert list(inspect.signature(method).parameters) == list(inspect.signature(function).parameters)[1:]
        assert inspect.getdoc(method) == inspect.getdoc(function)
