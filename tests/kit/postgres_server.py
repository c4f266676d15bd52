"""A throwaway PostgreSQL server on loopback. CISQL_INITDB may name the initdb of another release."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tests.kit.loopback import free_port

USER, PASSWORD = "night_reader", "pw-7f3a9c"


@dataclass
class Server:
    programs: Path
    port: int

    def url(self, user=USER, password=PASSWORD, database="postgres"):
        return f"postgresql://{user}:{password}@127.0.0.1:{self.port}/{database}"

    def sql(self, statements):
        command = [self.programs / "psql", "-XAtq", "-v", "ON_ERROR_STOP=1", "-c", statements, self.url()]
        return subprocess.check_output(command, text=True).strip()


def _programs():
    """Debian keeps the server's programs off the PATH."""
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), key=lambda path: float(path.parts[-3]))
    initdb = os.environ.get("CISQL_INITDB") or (found[-1] if found else shutil.which("initdb"))
    if initdb is None:
        raise RuntimeError("These tests need PostgreSQL's server programs. On Debian, install postgresql.")
    return Path(initdb).resolve().parent


@contextmanager
def running():
    programs = _programs()
    # PostgreSQL refuses to run as root, and another user cannot enter pytest's own folders.
    account = {"user": "nobody", "extra_groups": []} if os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory(prefix="cisql-postgres-") as folder:
        if account:
            shutil.chown(folder, account["user"])

        def run(program, *words):
            command = [programs / program, "-D", "data", *words]
            subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL, **account)

        Path(folder, "password").write_text(PASSWORD)
        Path(folder, "password").chmod(0o644)
        run(
            "initdb",
            "-U",
            USER,
            "--pwfile=password",
            "-A",
            "scram-sha-256",
            "-E",
            "UTF8",
            "--no-locale",
            "-N",
        )
        port = free_port()
        options = f"-p {port} -h 127.0.0.1 -k '' -F"
        run("pg_ctl", "-w", "-l", "log", "-o", options, "start")
        try:
            yield Server(programs, port)
        finally:
            run("pg_ctl", "-w", "-m", "immediate", "stop")
