"""Give a DuckDB connection the ci_ functions."""

import threading
from functools import cache
from pathlib import Path
from typing import Any

import duckdb

from cisql import _udfs
from cisql.engines import _states
from cisql.engines._arrow import interval_type

_SQL_TYPES = {"double": "DOUBLE", "int64": "BIGINT", "string": "VARCHAR"}
_LOCK = threading.Lock()


def _struct_type(*, gap: bool = False, contrasts: bool = False) -> str:
    fields = interval_type(gap=gap, contrasts=contrasts)
    return f"STRUCT({', '.join(f'{field.name} {_SQL_TYPES[str(field.type)]}' for field in fields)})"


# A UDF belongs to the database, but only the connection that created it keeps the Python function alive.
# These must stay module-level functions, or a second connection would crash once the first one closes.
_FUNCTIONS: dict[str, tuple[Any, str]] = {
    "_ci_interval": (_udfs.evaluate, _struct_type()),
    "_ci_gapped": (_udfs.evaluate, _struct_type(gap=True)),
    "_ci_contrasts": (_udfs.evaluate, _struct_type(contrasts=True) + "[]"),
    "_ci_size": (_udfs.evaluate, "BIGINT"),
    "_ci_pool": (_udfs.pool, "STRUCT(n BIGINT, mean DOUBLE, std DOUBLE)"),
}


def macro_folder() -> Path:
    """Inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parent
    return package / "udfs" if (package / "udfs").is_dir() else package.parent / "udfs"


@cache
def _macros() -> str:
    files = sorted(macro_folder().glob("*.sql"), key=lambda path: (path.stem != "summaries", path.stem))
    return "\n".join(path.read_text(encoding="utf-8") for path in files)


def register(connection: duckdb.DuckDBPyConnection) -> duckdb.DuckDBPyConnection:
    """Add the ci_ functions to a connection, and return it.

    The macros are temporary, so nothing is written to the database, and a read-only one works. A cursor is
    a connection of its own: give each thread `cisql.register(connection.cursor())`.
    """
    with _LOCK:
        for name, (function, result) in _FUNCTIONS.items():
            try:
                connection.sql(f"SELECT {name}(NULL{'' if function is _udfs.pool else ', NULL'})")
            except duckdb.CatalogException:  # no connection to this database has created it yet
                create: Any = connection.create_function
                create(name, function, None, result, type="arrow", null_handling="special")
    connection.execute(_macros())
    for kind, terms in {"moments": ["x"], "paired": ["x", "y"]}.items():
        if faster := _states.exported(kind, terms):
            connection.execute(f"CREATE OR REPLACE TEMP MACRO _ci_{kind}({', '.join(terms)}) AS {faster}")
    return connection


def connect(
    database: str | Path = ":memory:", read_only: bool = False, config: dict[str, Any] | None = None
) -> duckdb.DuckDBPyConnection:
    """Open a DuckDB database, as `duckdb.connect` does, with the ci_ functions registered."""
    return register(duckdb.connect(database, read_only, config or {}))
