"""A throwaway MariaDB server on loopback, or MySQL if CISQL_MYSQLD names its program."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tests.kit.loopback import free_port, serving
from tests.kit.postgres_server import PASSWORD, USER

MYSQLD = os.environ.get("CISQL_MYSQLD")
SCHEME = "mysql" if MYSQLD else "mariadb"


@dataclass
class Server:
    port: int

    def url(self, user=USER, password=PASSWORD, database="plant"):
        return f"{SCHEME}://{user}:{password}@127.0.0.1:{self.port}/{database}"


def _program(name):
    """Debian keeps the server off a plain user's PATH."""
    found = shutil.which(name, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if found is None:
        raise RuntimeError("These tests need MariaDB's server. On Debian, install mariadb-server.")
    return found


@contextmanager
def running():
    with tempfile.TemporaryDirectory(prefix="cisql-mariadb-") as folder:
        start = Path(folder, "start.sql")
        common = ["--no-defaults", f"--datadir={folder}/data"]
        common += ["--user=root"] * (os.geteuid() == 0)
        if MYSQLD:
            common += ["--mysqlx=OFF", "--skip-log-bin"]
            install = [MYSQLD, *common, "--initialize-insecure"]
        else:
            common += ["--innodb-log-file-size=8M"]
            install = [_program("mariadb-install-db"), *common, "--skip-test-db", "--skip-name-resolve"]
        subprocess.run(install, check=True, capture_output=True)
        start.write_text(
            "CREATE DATABASE plant CHARACTER SET utf8mb4;\n"
            f"CREATE USER {USER}@'127.0.0.1' IDENTIFIED BY '{PASSWORD}';\n"
            f"GRANT ALL ON *.* TO {USER}@'127.0.0.1';\n"
        )
        port = free_port()
        options = [f"--port={port}", "--bind-address=127.0.0.1", f"--socket={folder}/socket"]
        options += [f"--init-file={start}", "--skip-name-resolve", "--innodb-flush-log-at-trx-commit=0"]
        command = [MYSQLD or _program("mariadbd"), *common, *options]
        with serving(command, folder, "ready for connections", 120):
            yield Server(port)
