"""A throwaway Trino on loopback, with tables in memory. CISQL_TRINO names the folder of its release."""

import os
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

HOME = os.environ.get("CISQL_TRINO")

_SETTINGS = """coordinator=true
node.environment=test
node.bind-ip=127.0.0.1
node.internal-address=127.0.0.1
plugin.dir={folder}/plugin
http-server.http.port={port}
discovery.uri=http://127.0.0.1:{port}
"""


@contextmanager
def running():
    """Gives its URL."""
    with tempfile.TemporaryDirectory(prefix="cisql-trino-") as folder:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        for part in ("etc/catalog", "plugin"):
            Path(folder, part).mkdir(parents=True)
        Path(folder, "plugin/memory").symlink_to(Path(HOME, "plugin/memory"))
        Path(folder, "etc/catalog/memory.properties").write_text("connector.name=memory\n")
        Path(folder, "etc/config.properties").write_text(_SETTINGS.format(folder=folder, port=port))
        options = [
            "-Xmx4G",
            "-XX:+UseG1GC",
            "-Djdk.attach.allowAttachSelf=true",
            "-Dconfig=etc/config.properties",
        ]
        log = Path(folder, "log")
        with log.open("w") as output:
            command = ["java", *options, "-cp", f"{HOME}/lib/*", "io.trino.server.TrinoServer"]
            server = subprocess.Popen(command, cwd=folder, stdout=output, stderr=output)
        try:
            deadline = time.monotonic() + 180
            while "SERVER STARTED" not in log.read_text():
                if server.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"Trino did not start:\n{log.read_text()}")
                time.sleep(0.2)
            yield f"trino://analyst@127.0.0.1:{port}/memory/default"
        finally:
            server.kill()
            server.wait()
