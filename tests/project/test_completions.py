import json
import sys

import pytest

from tests.kit.manual import output_of

pytest.importorskip("IPython")

SCRIPT = """
import json, sys
from IPython.core.completer import provisionalcompleter
from IPython.core.interactiveshell import InteractiveShell

shell = InteractiveShell.instance()
shell.Completer.use_jedi = sys.argv[1] == "True"
shell.run_cell("import cisql, pandas as pd; df = pd.DataFrame({'g': [1], 'x': [2]}); g = df.groupby('g')")
with provisionalcompleter():
    print(json.dumps([
        sorted({text[: c.start] + c.text for c in shell.Completer.completions(text, len(text))})
        for text in sys.argv[2:]
    ]))
"""
OURS = ["df.groupby('g')", "y = df.groupby('g')['x']", "(df\n  .rolling(3)\n  ", "g", "df"]


@pytest.mark.parametrize("jedi", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_completions_after_grouping(jedi, tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    texts = [*(f"{each}.ci.prop" for each in OURS), "df.groupby('g').ci.", "int().ci.prop"]
    *found, every, other = json.loads(output_of(sys.executable, "-c", SCRIPT, str(jedi), *texts))
    assert found == [[f"{each}.ci.proportion{end}" for end in ("", "_diff", "_ratio")] for each in OURS]
    assert {"df.groupby('g').ci.mean", "df.groupby('g').ci.tolerance"} <= set(every)
    assert not any("proportion" in each for each in other)
