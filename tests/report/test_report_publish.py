"""A run is all or nothing."""

import errno
import os
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from cisql.report import _publish
from tests.commands import ENVIRONMENT, cli, refusal, saved, spawn
from tests.reports import DATE, call, report_file, run_report

# Stops a run once its tables are written, and before its page is.
PAUSED = """
import sys, time
from cisql.cli import main
from cisql.report import _run
def pause(*_):
    print("paused", flush=True)
    time.sleep(60)
_run.render_page = pause
sys.exit(main())
"""


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def leftovers(target):
    return [path.name for path in (target.parent / ".cisql").iterdir() if path.suffix != ".lock"]


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    return run_report(tmp_path_factory.mktemp("first"), {"name": "earlier"}).folder


@pytest.fixture
def target(first_run, tmp_path):
    """The folder of an earlier run."""
    return shutil.copytree(first_run, tmp_path / "out" / DATE)


@pytest.mark.parametrize("can_exchange", [True, False])
def test_a_rerun_replaces_the_folder(can_exchange, target, tmp_path, monkeypatch):
    if not can_exchange:
        monkeypatch.setattr(_publish, "_exchange", lambda *_: False)
    run_report(tmp_path)
    assert sorted(contents(target)) == ["report.html", "run.json", "weight.csv", "weight.parquet"]
    assert not leftovers(target)


def test_a_failed_run(target, first_run, tmp_path):
    file = report_file(tmp_path, {}, {"name": "late", "where": "line::INT > 0"})
    assert "section 'late'" in refusal(3, *call(file))
    assert "section 'late'" in refusal(3, *call(file)[:-1], "2026-03-02")
    assert (contents(target), leftovers(target)) == (contents(first_run), [])
    assert sorted(path.name for path in target.parent.iterdir()) == [".cisql", DATE]


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM])
def test_a_concurrent_run_and_a_killed_one(stop, target, first_run, tmp_path):
    file, scratch = report_file(tmp_path), tmp_path / "scratch"
    scratch.mkdir()
    command = [sys.executable, "-c", PAUSED, *call(file)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, env={**ENVIRONMENT, "TMPDIR": str(scratch)}
    ) as first:
        try:
            assert first.stdout.readline() == b"paused\n"
            assert "Another run is writing" in refusal(3, *call(file))
            assert contents(target.parent / ".cisql" / f"{DATE}.new").keys() == {
                "weight.csv",
                "weight.parquet",
            }
        finally:
            first.send_signal(stop)
    assert contents(target) == contents(first_run)
    if stop == signal.SIGTERM:
        assert (first.returncode, leftovers(target), list(scratch.iterdir())) == (130, [], [])
    assert cli(*call(file)).status == 0
    assert ("weight.csv" in contents(target), leftovers(target)) == (True, [])


def test_a_run_killed_between_two_renames_is_undone_by_the_next(target, first_run, tmp_path):
    (target.parent / ".cisql").mkdir()
    target.rename(target.parent / ".cisql" / f"{DATE}.old")
    refusal(3, *call(report_file(tmp_path, source={"path": "absent.csv"})))
    assert contents(target) == contents(first_run)


def test_a_write_that_the_system_refuses(target, first_run, tmp_path):
    def small_files():  # the tables fit, and the page does not
        resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000))

    with spawn(*call(report_file(tmp_path)), preexec_fn=small_files) as process:
        out, err = process.communicate()
    assert (process.returncode, out) == (3, "")
    assert err.endswith(f"cisql: Could not write {target}: File too large\n")
    assert (contents(target), leftovers(target)) == (contents(first_run), [])


@pytest.mark.parametrize(("owner", "name"), [(Path, "write_text"), (os, "fsync")])
def test_a_full_disk(owner, name, target, first_run, tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    file = report_file(tmp_path)
    monkeypatch.setattr(owner, name, full)
    assert "No space left" in refusal(3, *call(file))
    assert (contents(target), leftovers(target)) == (contents(first_run), [])


def test_a_folder_that_no_run_wrote_is_not_replaced(tmp_path):
    (folder := tmp_path / "out" / DATE).mkdir(parents=True)
    saved(folder / "notes.txt", "mine")
    assert "not the folder of an earlier run" in refusal(3, *call(report_file(tmp_path)))
    assert contents(folder) == {"notes.txt": b"mine"}


def test_out_is_a_file(tmp_path):
    saved(tmp_path / "out", "")
    assert "Not a directory" in refusal(3, *call(report_file(tmp_path)))
