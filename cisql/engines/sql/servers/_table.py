"""What users hold. Nothing here loads sqlglot or a driver before it is used."""

import math
import re
import sys
from contextlib import nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import duckdb
import pandas as pd
import pyarrow as pa

from cisql.core._errors import ArgumentError, choose
from cisql.engines._margins import each_prefix, stacked, unadjusted
from cisql.engines._request import Request
from cisql.engines.sql._text import text
from cisql.engines.sql.drivers._failures import NO_CONNECTION, ServerError, require
from cisql.engines.sql.duckdb import _evaluate as _duckdb

if TYPE_CHECKING:
    from cisql.engines.sql.servers._evaluate import Scan


@dataclass(frozen=True)
class _InDuckDB:
    """DuckDB has an engine of its own."""

    query: str
    con: Any  # DuckDB's connection, or SQLAlchemy's engine or connection

    def arrow(self, request: Request) -> pa.Table:
        is_engine = self.con is getattr(self.con, "engine", None)
        with self.con.connect() if is_engine else nullcontext(self.con) as con:
            raw = con.connection.driver_connection if hasattr(con, "engine") else con
            query = f"SELECT * FROM (\n{_duckdb.without_semicolon(self.query)}\n)"
            # A read-only transaction cannot begin inside the user's. The plan also shows views and macros.
            trees = raw.execute(
                f"SELECT json_serialize_sql({text(query)}), json_serialize_plan({text(query)})"
            )
            if any(
                re.search(r'(name":|"main",)"(next|set)val"', tree, re.IGNORECASE)
                for tree in trees.fetchall()[0]
            ):
                raise ArgumentError("query must be read-only, but it advances a sequence.")
            relation = raw.sql(query)
            return _duckdb.arrow_reader(_duckdb.evaluate(relation, request)).read_all()

    def sql(self, request: Request) -> str:
        raise ArgumentError("There is no SQL to give for DuckDB, where the ci_ functions serve.")


class _InDuckDBFile(_InDuckDB):
    """`con` is the path of a database, which is opened for each call."""

    def _opened(self) -> duckdb.DuckDBPyConnection:
        try:
            return duckdb.connect(self.con, read_only=self.con != ":memory:")
        except duckdb.ConnectionException:  # this process already has it open for writing
            return duckdb.connect(self.con)
        except duckdb.IOException as error:
            raise ServerError(f"Could not connect: {error}", NO_CONNECTION) from None

    def arrow(self, request: Request) -> pa.Table:
        with self._opened() as con:
            return _InDuckDB(self.query, con).arrow(request)


def duckdb_file(url: Any) -> str | None:
    """The database that a duckdb:// URL names, as text or as SQLAlchemy's object."""
    is_url = isinstance(url, str) or hasattr(url, "render_as_string")
    found = re.fullmatch(r"duckdb://(?:/([^?]*))?(?:\?.*)?", str(url)) if is_url else None
    return (found[1] or ":memory:") if found else None


class SqlTable:
    """The rows of a query, left in their server. `scan_sql` makes one.

    `.ci` has a method for each estimator. `.sql` has the same methods, which give their SQL as text.
    """

    __module__ = "cisql"
    ci: ClassVar[Any]
    sql: ClassVar[Any]

    def __init__(self, scan: "Scan | _InDuckDB") -> None:
        self._scan = scan

    def __repr__(self) -> str:
        scan = self._scan
        if isinstance(scan, _InDuckDB):
            return f"<cisql.SqlTable in DuckDB: {scan.query}>"
        return f"<cisql.SqlTable in {scan.source.dialect.title}: {scan.source.query}>"


@dataclass(frozen=True)
class Printed:
    """A table, as `.sql` passes it to an estimator."""

    table: SqlTable


def _is_ibis(data: Any) -> bool:
    ibis = sys.modules.get("ibis")
    return ibis is not None and isinstance(data, ibis.Table)


def owns(data: Any) -> bool:
    return isinstance(data, SqlTable | Printed) or _is_ibis(data)


def _scan(
    query: str, con: Any, server: str | None, timeout: float | None, known: dict[str, Any]
) -> "Scan | _InDuckDB":
    file = duckdb_file(con)
    if (
        file
        or isinstance(con, duckdb.DuckDBPyConnection)
        or getattr(getattr(con, "dialect", None), "name", "") == "duckdb"
    ):
        if timeout is not None:
            raise ArgumentError("timeout cannot be honoured in DuckDB.")
        return _InDuckDBFile(query, file) if file else _InDuckDB(query, con)
    require("sqlglot", "A table in a database")
    from cisql.engines.sql.drivers._connections import connector
    from cisql.engines.sql.servers._dialects import DIALECTS
    from cisql.engines.sql.servers._evaluate import Scan
    from cisql.engines.sql.servers._syntax import Source, one_select

    way = None if con is None else connector(con, server)
    dialect = way.dialect if way else DIALECTS[choose("dialect", server, DIALECTS)]
    if way and server and DIALECTS.get(server) is not dialect:
        raise ArgumentError(f"dialect={server!r}, but con leads to {dialect.title}. Leave dialect out.")
    return Scan(Source(one_select(query, dialect), dialect), way, timeout, known)


def _of_ibis(table: Any, timeout: float | None = None) -> SqlTable:
    ibis = sys.modules["ibis"]
    try:
        backend = ibis.get_backend(table)
    except ibis.IbisError:
        raise ArgumentError("This ibis table belongs to no connection.") from None
    if not hasattr(backend, "raw_sql") or not hasattr(backend, "con"):
        raise ArgumentError(
            f"ibis gives no connection to {backend.name}. Use cisql.scan_sql(ibis.to_sql(table), con), "
            "or table.to_pyarrow()."
        )
    if table.op().find((ibis.expr.operations.InMemoryTable, ibis.expr.operations.ScalarUDF)):
        table.limit(0).to_pyarrow()  # which hands these to the server
    schema = table.schema().items()
    known = {name: kind.to_pyarrow() for name, kind in schema if kind.is_boolean() or kind.is_temporal()}
    return SqlTable(_scan(str(backend.compile(table)), backend.con, backend.name, timeout, known))


def scan_sql(
    query: Any, con: Any = None, *, timeout: float | None = None, dialect: str | None = None
) -> SqlTable:
    """A table that stays in its database: the server does the grouping, and a pandas frame comes back.

    `query` is one SELECT in the server's own SQL, or an ibis table, which needs no `con`. It runs anew, and
    read-only, for each estimator. `con` is a SQLAlchemy engine or connection, an ADBC, sqlite3 or chdb
    connection, or a URL. After `timeout` seconds, or at Ctrl-C, a call is cancelled in the server too.
    With a `dialect` in place of `con`, the table only gives its SQL.

    >>> import sqlite3, cisql
    >>> con = sqlite3.connect(":memory:")
    >>> table = cisql.scan_sql("SELECT 1 AS x UNION SELECT 2 UNION SELECT 6", con)
    >>> table.ci.mean("x")[["estimate", "n"]]
       estimate  n
    0       3.0  3
    >>> con.close()
    """
    is_number = isinstance(timeout, int | float) and not isinstance(timeout, bool)
    if timeout is not None and not (is_number and 0 < timeout < math.inf):
        raise ArgumentError(f"timeout must be a number of seconds above 0, not {timeout!r}.")
    if _is_ibis(query):
        if con is not None or dialect is not None:
            raise ArgumentError("An ibis table brings its own connection, so leave con and dialect out.")
        return _of_ibis(query, timeout)
    if not isinstance(query, str):
        raise TypeError(f"query must be SQL text or an ibis table, not {type(query).__name__}.")
    if con is None and dialect is None:
        raise ArgumentError("Give con, or a dialect for which to write the SQL.")
    return SqlTable(_scan(query, con, dialect, timeout, {}))


def evaluate(data: Any, request: Request) -> Any:
    if isinstance(data, Printed):
        write = data.table._scan.sql
        return (
            "\n\n".join(each_prefix(unadjusted(request), write))
            if request.call.has_margins
            else write(request)
        )
    run = (data if isinstance(data, SqlTable) else _of_ibis(data))._scan.arrow
    table = stacked(each_prefix(request, run)) if request.call.has_margins else run(request)
    frame = table.to_pandas()
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_integer(column.type) and column.null_count:  # as floats, long keys would run together
            frame[name] = pd.array(column.to_pylist())
        elif pa.types.is_string(column.type) and frame[name].dtype == object:  # as pandas 2 marks a gap
            frame[name] = frame[name].where(frame[name].notna(), math.nan)
    return frame
