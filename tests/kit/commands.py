"""Run the command line in this process, or in one of its own."""

import io
import json
import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from unittest import mock

from cisql.cli import main
from tests.kit.support import ROOT

COMMAND = [sys.executable, "-m", "cisql"]
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(ROOT)}


@dataclass
class Run:
    status: int
    out: str
    err: str


def cli(*words, stdin=b""):
    out, err = io.TextIOWrapper(io.BytesIO(), encoding="utf-8"), io.StringIO()
    piped = io.TextIOWrapper(io.BytesIO(stdin), encoding="utf-8")
    with redirect_stdout(out), redirect_stderr(err), mock.patch("sys.stdin", piped):
        status = main([str(word) for word in words])
    out.flush()
    return Run(status, out.buffer.getvalue().decode(), err.getvalue())


def rows(*words, stdin=b""):
    run = cli(*words, "--format", "json", stdin=stdin)
    assert (run.status, run.err) == (0, "")
    return json.loads(run.out)


def refusal(status, *words):
    """The one line that a command fails with."""
    run = cli(*words)
    assert (run.status, run.out, run.err.count("\n")) == (status, "", 1), run
    return run.err


def spawn(*words, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "env": ENVIRONMENT, **options}
    return subprocess.Popen([*COMMAND, *map(str, words)], text=True, **options)


def saved(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
