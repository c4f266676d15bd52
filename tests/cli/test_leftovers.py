"""What a full disk or a killed run does to the output and to the temporary folder."""

import errno
import subprocess
import sys

from cisql._scratch import scratch_folder
from tests.kit.commands import ENVIRONMENT, cli, refusal, saved

DYING = """
import os, pathlib, sys
from cisql._scratch import scratch_folder
with scratch_folder() as a, scratch_folder(pathlib.Path(sys.argv[1])) as b:
    (a / "rows").touch(), (b / "draft").touch()
    os._exit(0)
"""


def test_the_next_run_clears_up_after_a_killed_one_but_not_a_live_one(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (own := tmp_path / "cisql-notes").mkdir()
    with scratch_folder() as live:
        environment = {**ENVIRONMENT, "TMPDIR": str(tmp_path)}
        subprocess.run([sys.executable, "-c", DYING, tmp_path], env=environment, check=True)
        assert len([*tmp_path.iterdir()]) == 4
        assert cli("query", "SELECT 1", "--output", output := tmp_path / "t.csv").status == 0
        assert {*tmp_path.iterdir()} == {own, live, output}


def test_a_full_disk_is_blamed_on_the_output(tmp_path, monkeypatch):
    def full(source, target):
        target.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device", str(source), None, str(target))

    monkeypatch.setattr("shutil.copyfile", full)
    output = saved(tmp_path / "t.csv", "old")
    assert f"No space left on device: {output}" in refusal(3, "query", "SELECT 1", "--output", output)
    assert ([*tmp_path.iterdir()], output.read_text()) == ([output], "old")
