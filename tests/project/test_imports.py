import ast
import inspect
import subprocess
import sys

import pandas as pd
import polars as pl
import pytest

import cisql
from cisql.estimators._declare import ESTIMATORS
from tests.support import ROOT

LAYERS = {
    "core": {"cisql.core", "numpy", "scipy", "tqdm"},
    "engines": {"cisql.core", "cisql.engines", "numpy", "pandas", "polars", "duckdb", "pyarrow", "pyspark"},
    "estimators": {"cisql.core", "cisql.engines", "cisql.estimators", "pandas", "polars"},
}


def test_importing_loads_nothing_that_can_wait():
    script = "import sys, cisql; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True
    )
    late = {"pyspark", "typer", "rich", "jinja2", "matplotlib", "pydantic", "openpyxl", "tqdm", "scipy.stats"}
    assert late & set(loaded.stdout.split()) == set()


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    found = set()
    for path in (ROOT / "cisql" / layer).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                for name in (
                    [node.module] if isinstance(node, ast.ImportFrom) else [n.name for n in node.names]
                ):
                    found.add(".".join(name.split(".")[: 2 if name.startswith("cisql") else 1]))
    assert found - sys.stdlib_module_names <= LAYERS[layer]


@pytest.mark.parametrize("name", ESTIMATORS)
def test_help_shows_the_real_signature(name):
    function = getattr(cisql, name)
    assert name in cisql.__all__
    for frame in (pd.DataFrame(), pl.DataFrame()):
        method = getattr(frame.ci, name)
        assert list(inspect.signature(method).parameters) == list(inspect.signature(function).parameters)[1:]
        assert inspect.getdoc(method) == inspect.getdoc(function)
