"""A run is all or nothing."""

import errno
import os
import resource
import shutil
import signal
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from cisql.report import _run
from cisql.report.writing import _publish
from tests.kit.commands import ENVIRONMENT, cli, refusal, saved, spawn
from tests.kit.reports import DATE, RECORDS, call, report_file, run_report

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
    assert set(contents(target)) == {*RECORDS, "weight.csv", "weight.parquet"}
    assert not leftovers(target)


def test_a_failed_run(target, first_run, tmp_path):
    file = report_file(tmp_path, {}, {"name": "late", "where": "line::INT > 0"})
    assert "section 'late'" in refusal(3, *call(file))
    assert "section 'late'" in refusal(3, *call(file)[:-1], "2026-03-02")
    assert (contents(target), leftovers(target)) == (contents(first_run), [])
    names = sorted(path.name for path in target.parent.iterdir())
    assert names == [".cisql", DATE, f"{DATE}.error", "2026-03-02", "index.html"]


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
            assert not (target.parent / f"{DATE}.error").exists()
            assert contents(target.parent / ".cisql" / f"{DATE}.new").keys() == {
                "weight.csv",
                "weight.parquet",
            }
        finally:
            first.send_signal(stop)
    assert contents(target) == contents(first_run)
    if stop == signal.SIGTERM:
        assert (first.returncode, leftovers(target), list(scratch.iterdir())) == (130, [], [])
        assert "interrupted" in (target.parent / f"{DATE}.error/summary.md").read_text(encoding="utf-8")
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


def everything(out):
    files = (path for path in out.rglob("*") if path.is_file() and ".cisql" not in path.parts)
    return {path.relative_to(out): path.read_bytes() for path in files}


def backfill(file):
    return "report", file, "--out", file.parent / "out", "--from", "2026-02-28", "--to", "2026-03-02"


def test_a_backfill_with_one_bad_date_publishes_none(tmp_path):
    run_report(tmp_path)
    before = contents(target := tmp_path / "out" / DATE)
    file = report_file(tmp_path, {"where": "CASE WHEN $date > '2026-03-01' THEN line::INT > 0 ELSE true END"})
    assert "2026-03-02: section 'weight'" in refusal(3, *backfill(file))
    assert (contents(target), leftovers(target)) == (before, [])
    assert contents(target.parent / "2026-03-02").keys() == RECORDS
    assert not (target.parent / "2026-02-28").exists()


@pytest.mark.parametrize("can_exchange", [True, False])
@pytest.mark.parametrize("is_killed", [True, False])
def test_a_backfill_that_stops_before_its_last_step_is_undone(is_killed, can_exchange, tmp_path, monkeypatch):
    def stop(*_):
        if is_killed:  # which leaves no time to clear up
            patch.setattr(_publish._Output, "_undo", lambda _: None)
        raise OSError(errno.EIO, os.strerror(errno.EIO))

    run_report(tmp_path, {"name": "earlier"})
    before, file = everything(out := tmp_path / "out"), report_file(tmp_path)
    if not can_exchange:
        monkeypatch.setattr(_publish, "_exchange", lambda *_: False)
    monkeypatch.setattr(_run, "record_failure", lambda *_: None)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", stop)
        refusal(3, *backfill(file))
    if is_killed:
        assert (out / "2026-03-02").exists()
        refusal(3, *call(report_file(tmp_path, source={"path": "absent.csv"}))[:-1], "2026-04-01")
    assert (everything(out), leftovers(out / DATE)) == (before, [])


def test_a_run_that_ends_during_another_is_in_the_index_of_both(tmp_path, monkeypatch):
    file, render = report_file(tmp_path), _run.render_page

    def overtaken(run, folders):
        if run.date.isoformat() == DATE:
            assert cli(*call(file)[:-1], "2026-03-05").status == 0
            assert "Another run is writing" in refusal(3, *backfill(file))
        return render(run, folders)

    monkeypatch.setattr(_run, "render_page", overtaken)
    assert cli(*call(file)).status == 0
    index = (tmp_path / "out/index.html").read_text(encoding="utf-8")
    assert all(f"{date}/report.html" in index for date in (DATE, "2026-03-05"))
    assert (index.count("2026-02-28"), leftovers(tmp_path / "out" / DATE)) == (0, [])


def test_every_new_name_is_synced_after_it_appears(tmp_path, monkeypatch):
    synced, fsync = {}, os.fsync

    def record(handle):
        status = os.fstat(handle)
        synced[status.st_ino] = set(os.listdir(handle)) if stat.S_ISDIR(status.st_mode) else None  # noqa: PTH208
        fsync(handle)

    monkeypatch.setattr(os, "fsync", record)
    file, out = report_file(tmp_path), tmp_path / "new/out"
    assert cli("report", file, "--out", out, "--date", DATE).status == 0
    assert cli("mean", tmp_path / "fills.parquet", "--output", tmp_path / "means.csv").status == 0
    for path in [
        out.parent,
        out,
        out / DATE,
        out / "index.html",
        *(out / DATE).iterdir(),
        tmp_path / "means.csv",
    ]:
        assert path.stat().st_ino in synced
        assert path.name in synced[path.parent.stat().st_ino]
