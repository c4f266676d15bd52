"""A throwaway Trino on loopback, with tables in memory. CISQL_TRINO names the folder of its release."""

import os
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.kit.loopback import free_port, serving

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
        port = free_port()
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
        command = ["java", *options, "-cp", f"{HOME}/lib/*", "io.trino.server.TrinoServer"]
        with serving(command, folder, "SERVER STARTED", 180):
            yield f"trino://analyst@127.0.0.1:{port}/memory/default"
