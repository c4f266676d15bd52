"""The ci_ functions in dbt-duckdb: add `plugins: [{module: cisql.dbt}]` to the output in profiles.yml."""

from typing import Any

from cisql.sql._connection import register

try:
    from dbt.adapters.duckdb.plugins import BasePlugin
except ModuleNotFoundError as error:
    raise ImportError("The dbt plugin needs dbt-duckdb: pip install 'cisql[dbt]'") from error


class Plugin(BasePlugin):  # type: ignore[misc]
    def configure_connection(self, conn: Any) -> None:
        register(conn)

    def configure_cursor(self, cursor: Any) -> None:
        """Each model and test runs on a cursor, which does not see its connection's temporary macros."""
        register(cursor)
