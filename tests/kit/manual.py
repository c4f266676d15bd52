"""Run the examples of a Markdown page in the current folder: `python -m tests.kit.manual PAGE`.

python    a doctest
sql       runs on the page's connection; if a text block follows at once, it is `cisql query`'s output
console   each `$ ` line runs in bash, and the lines below it are its output
toml      is saved, if its first line is `# NAME.toml`
"""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd

import cisql

BLOCK = re.compile(r"^```(\w+)\n(.*?)^```\n(?:```text\n(.*?)^```\n)?", re.DOTALL | re.MULTILINE)
FLAGS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS


def output_of(*command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        command, env=os.environ | {"PATH": path}, capture_output=True, text=True, check=False
    )
    assert done.returncode in (0, 1), done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done.stdout


def expect(shown, found):
    assert doctest.OutputChecker().check_output(shown, found, FLAGS), f"Shown:\n{shown}\nFound:\n{found}"


def run_page(path):
    """Gives the number of blocks that ran."""
    names, connection, count = {}, cisql.connect(), 0
    for language, code, shown in BLOCK.findall(path.read_text(encoding="utf-8")):
        if language == "python":
            test = doctest.DocTestParser().get_doctest(code, names, path.name, str(path), 0)
            with pd.option_context("display.width", 120, "display.max_columns", 20):
                failed, tried = doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False)
            assert tried > 0
            assert not failed
            names = test.globs
        elif language == "sql" and shown:
            expect(shown, output_of("cisql", "query", code, "--format", "table"))
        elif language == "sql":
            for statement in connection.extract_statements(code):
                connection.execute(statement).fetchall()
        elif language == "console":
            for command, lines in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", code, re.MULTILINE):
                expect(lines, output_of("bash", "-c", command))
        elif language == "toml" and (name := re.match(r"# (\S+\.toml)\n", code)):
            Path(name[1]).write_text(code, encoding="utf-8")
        else:
            continue
        count += 1
    return count


if __name__ == "__main__":
    if not run_page(Path(sys.argv[1])):
        sys.exit("The page has no examples.")
