"""A query on a server or an SQLite file. Its rows are copied only for work that cannot be pushed down."""

import os
import uuid
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import duckdb
from duckdb import DuckDBPyRelation as Relation

from cisql._errors import RunError, complain
from cisql.engines.sql._text import text
from cisql.engines.sql.drivers._failures import require
from cisql.sources._conditions import passing
from cisql.sources._settings import Needs, Settings
from cisql.sources._typed_tables import TypedTable

if TYPE_CHECKING:
    from cisql.sources._server import Server


def as_file(settings: Settings) -> Settings:
    """A duckdb:// URL only names a file."""
    if not (url := os.environ.get(settings.url_env or "", "")).startswith("duckdb://"):
        return settings
    from cisql.engines.sql.servers._table import duckdb_file

    return replace(settings, url_env=None, path=duckdb_file(url) or "", folder=Path())


class DatabaseTable:
    def __init__(
        self, connection: duckdb.DuckDBPyConnection, settings: Settings, scratch: Path, file: Path | None
    ) -> None:
        self._connection, self._settings, self._scratch = connection, settings, scratch
        if not (place := file or os.environ.get(settings.url_env or "")):
            raise RunError(f"The environment variable {settings.url_env} is not set. It must hold the URL.")
        self._copy: TypedTable | RunError
        os.environ.setdefault("PGCONNECT_TIMEOUT", "30")
        try:
            require("sqlglot", "SQLite" if file else "This database")
            from cisql.sources._server import Server

            self.server: Server | None = Server(settings, place)  # until the rows have been copied
        except ImportError as error:
            raise RunError(str(error)) from None

    def _copied(self, server: "Server", needs: Needs) -> TypedTable:
        from cisql.sources._copy import copy

        with server.explained():
            server.columns.look_up(server.columns)
            for condition in needs.conditions:  # a wrong one need not wait for the copy
                passing(server.empty({name: name for name in server.columns}), condition)
            if needs.conditions:
                complain(
                    "The filter cannot be pushed down to the database, so the whole table is copied. "
                    f"To copy less, filter in {self._settings.prefix}query."
                )
            spool = f"spool_{uuid.uuid4().hex}"
            self._connection.execute(f"ATTACH {text(str(self._scratch / spool))} AS {spool}; USE {spool}")
            return copy(server, self._connection)

    def readings(self, needs: Needs) -> Iterator[tuple[Relation, bool]]:
        if self.server:
            try:
                self._copy = self._copied(self.server, needs)
            except RunError as error:  # which has ended the transaction, and is not worth a second try
                self._copy = error
            self.close()
        if isinstance(self._copy, RunError):
            raise self._copy
        return self._copy.readings(needs)

    def close(self) -> None:
        if self.server:
            self.server.close()
        self.server = None
