"""A query on a server or an SQLite file. Its rows are copied only for work that cannot be pushed down."""

import os
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import duckdb
from duckdb import DuckDBPyRelation as Relation

from cisql._errors import RunError
from cisql.core._errors import ArgumentError
from cisql.engines._sql import text
from cisql.engines.servers._failures import require
from cisql.sources._postgres import is_postgres, read_postgres
from cisql.sources._settings import Needs, Settings
from cisql.sources._typed_tables import TypedTable

if TYPE_CHECKING:
    from cisql.sources._server import Server


class DatabaseTable:
    def __init__(
        self, connection: duckdb.DuckDBPyConnection, settings: Settings, scratch: Path, file: Path | None
    ) -> None:
        self._connection, self._settings, self._scratch = connection, settings, scratch
        self._url = "" if file else os.environ.get(settings.url_env or "", "")
        if not file and not self._url:
            raise RunError(f"The environment variable {settings.url_env} is not set. It must hold the URL.")
        os.environ.setdefault("PGCONNECT_TIMEOUT", "30")
        self.server: Server | None = None  # until the rows have been copied
        self._copy: TypedTable | None = None
        try:
            require("sqlglot", "SQLite" if file else "This database")
            from cisql.sources import _server

            self.server = _server.Server(settings, file or self._url)
        except (ImportError, ArgumentError) as error:
            if not is_postgres(self._url):
                raise (RunError(str(error)) if isinstance(error, ImportError) else error) from None
            self._copied()  # which needs no sqlglot, and leaves the query for the server to judge

    def _copied(self) -> TypedTable:
        if self._copy is None:
            self._connection.execute(
                f"ATTACH {text(str(self._scratch / uuid.uuid4().hex))} AS spool; USE spool"
            )
            if self.server and not is_postgres(self._url):
                self._copy = self.server.copy(self._connection)
            self.close()
            self._copy = self._copy or read_postgres(self._connection, self._settings, self._url)
        return self._copy

    def readings(self, needs: Needs) -> Iterator[tuple[Relation, bool]]:
        return self._copied().readings(needs)

    def close(self) -> None:
        if self.server:
            self.server.close()
        self.server = None
