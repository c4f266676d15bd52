"""The docstrings, and the reference that is written from them."""

import doctest
import inspect
import re

import pandas as pd
import pytest

import cisql
from cisql.cli import main
from cisql.estimators._catalog import FUNCTIONS
from cisql.sql._connection import macro_folder
from tests.kit.manual import FLAGS
from tools import reference

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (cisql, cisql.core)
    for name in module.__all__
    if inspect.isfunction(getattr(module, name))
}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_can_be_pasted(name, tmp_path, monkeypatch):
    """It has no names and no files to lean on, calls its function, and shows what comes out."""
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0)
    assert any(f"{name.rpartition('.')[2]}(" in each.source for each in test.examples)
    assert any(each.want for each in test.examples)
    with pd.option_context("display.width", 120, "display.max_columns", 20):
        assert doctest.DocTestRunner(optionflags=FLAGS).run(test).failed == 0


def test_every_estimator_cites_a_source():
    assert [name for name, each in FUNCTIONS.items() if not re.search(r"\b(19|20)\d\d\)", each.prose)] == []


def test_help_says_which_methods_an_option_leaves():
    assert 'With `serial`, `method` is "auto" (or name "hall", "t").' in cisql.mean.__doc__


def test_sql_comments_and_command_help_have_no_python(capsys):
    assert main(["tolerance", "--help"]) == 0
    shown = capsys.readouterr().out
    macros = "".join(path.read_text(encoding="utf-8") for path in macro_folder().glob("*.sql"))
    for text in (shown, macros):
        assert FUNCTIONS["tolerance"].headline.partition(" `")[0] in text
        assert ">>>" not in text


def test_the_reference_is_current():
    written = {path.name: path.read_text(encoding="utf-8") for path in reference.FOLDER.glob("*.md")}
    expected = reference.generate()
    stale = [name for name in written | expected if written.get(name) != expected.get(name)]
    assert stale == [], "Run `make reference`."
