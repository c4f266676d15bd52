"""Stream a PostgreSQL query into a scratch database, read-only, without ever showing the URL."""

import contextlib
import importlib
import json
import re
import threading
from dataclasses import dataclass
from typing import Any

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyRelation as Relation

from cisql._errors import ENGINE_ERRORS, RunError, one_line
from cisql.core._errors import ArgumentError
from cisql.engines._sql import identifier, text
from cisql.engines.servers._failures import connection_reason
from cisql.engines.servers._waiting import interruptible
from cisql.sources._settings import Settings, folded
from cisql.sources._typed_tables import TypedTable

_DECIMAL_DIGITS = 38

# The driver delivers these types faithfully. The server casts the next ones, and any other is refused.
_FAITHFUL = {
    "bool",
    "int2",
    "int4",
    "int8",
    "float4",
    "float8",
    "text",
    "varchar",
    "bytea",
    "time",
    "interval",
}
_CASTS = {"oid": "int8"} | dict.fromkeys(
    ("bpchar", "char", "name", "enum", "uuid", "json", "jsonb", "numeric"), "text"
)
_ENDLESS = {
    "date": "DATE",
    "timestamp": "TIMESTAMP",
    "timestamptz": "TIMESTAMPTZ",
}  # infinity would wrap around


@dataclass(frozen=True)
class _Column:
    name: str
    kind: str  # the name of its base type, or "enum"
    labels: list[str] | None  # of an enum, in order

    def sent(self, own: str) -> list[str]:
        """What the server sends for it."""
        if self.kind in _ENDLESS:
            return [
                f"CASE WHEN isfinite({own}) THEN {own} END AS {own}",
                f"CASE WHEN NOT isfinite({own}) THEN {own}::text END AS {own}_end",
            ]
        if self.kind in _FAITHFUL or self.kind in _CASTS:
            return [f'{own}::"{_CASTS.get(self.kind, self.kind)}" AS {own}']
        return [f"NULL::{'int8' if self.kind == 'money' else 'text'} AS {own}"]

    def value(self, own: str, rows: Relation) -> str:
        """DuckDB's SQL for it. One that was not sent stops the query, but only if it is used."""
        if self.kind in _ENDLESS:
            return f"coalesce({own}, {own}_end::{_ENDLESS[self.kind]})"
        if self.kind == "numeric":
            return numeric(rows, own)
        if self.kind in _FAITHFUL or self.kind in _CASTS:
            return f"{own}::UUID" if self.kind == "uuid" else own
        cast = "numeric" if self.kind == "money" else "text"  # money is in the smallest unit of some currency
        advice = f"The column {self.name!r} has the type {self.kind}. Cast it to {cast} in the query."
        return f"coalesce(error({text(advice)}), {own})"


def is_postgres(url: str) -> bool:
    """Whether it is for libpq, which also takes settings such as "host=db user=me"."""
    return bool(url) and not re.match(r"(?!postgres(ql)?:)[a-z][\w+]*://", url)


def numeric(rows: Relation, column: str) -> str:
    """NUMERIC arrives as text. It becomes a decimal where it fits one, so that long keys stay distinct."""
    parts = (f"coalesce(max(length(split_part({column}, '.', {part}))), 0)" for part in (1, 2))
    special = f"bool_or(regexp_matches({column}, '[a-zA-Z]'))"
    whole, scale, is_special = rows.aggregate(", ".join([*parts, special])).fetchall()[0]
    fits = whole + scale <= _DECIMAL_DIGITS and not is_special
    return f"{column}::DECIMAL({max(whole + scale, 1)}, {scale})" if fits else f"{column}::DOUBLE"


def _described(cursor: Any, source: str) -> tuple[list[_Column], str]:
    """The query's columns, and the query as a table that calls them c0, c1 and so on. No row is computed."""
    cursor.execute(f"SELECT * FROM {source} AS source LIMIT 0")
    names = cursor.fetch_arrow_table().column_names
    if not names:
        raise ArgumentError("The PostgreSQL query gives no columns.")
    table = f"{source} AS source ({', '.join(f'c{i}' for i in range(len(names)))})"
    # coalesce() resolves a domain to its base type.
    types = ", ".join(f"pg_typeof(coalesce(c{i}, NULL))::oid" for i in range(len(names)))
    cursor.execute(f"""
        SELECT CASE typtype WHEN 'e' THEN 'enum' ELSE typname::text END,
            (SELECT json_agg(enumlabel ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = id)::text
        FROM (SELECT) AS one LEFT JOIN (SELECT * FROM {table} LIMIT 0) AS empty ON true,
            unnest(ARRAY[{types}]) WITH ORDINALITY AS listed (id, place) JOIN pg_type ON pg_type.oid = id
        ORDER BY place
    """)
    kinds = zip(names, cursor.fetchall(), strict=True)
    return [_Column(name, kind, labels and json.loads(labels)) for name, (kind, labels) in kinds], table


def _copy(
    server: Any, query: str, connection: duckdb.DuckDBPyConnection, stopped: threading.Event
) -> list[_Column]:
    """Fill the table `streamed`."""
    with server.cursor() as cursor:
        cursor.execute("SET TRANSACTION READ ONLY")
        cursor.execute("SET LOCAL client_encoding = 'UTF8'")
        # On lines of its own, so that a closing comment cannot swallow what follows.
        columns, table = _described(cursor, f"(\n{query.strip().rstrip(';')}\n)")
        sent = ", ".join(part for i, column in enumerate(columns) for part in column.sent(f"c{i}"))
        cursor.execute(f"SELECT {sent} FROM {table}")
        reader = cursor.fetch_record_batch()
        connection.from_arrow(reader.schema.empty_table()).create("streamed")
        for batch in reader:
            if stopped.is_set():
                break
            connection.from_arrow(pa.table(batch)).insert_into("streamed")
    return columns


def read_postgres(connection: duckdb.DuckDBPyConnection, settings: Settings, url: str) -> TypedTable:
    try:
        dbapi = importlib.import_module("adbc_driver_postgresql.dbapi")
    except ImportError:
        raise RunError("PostgreSQL needs the ADBC driver: install cisql with its postgres extra.") from None
    variable = settings.url_env or ""
    stopped, closing, servers = threading.Event(), threading.Lock(), []

    def copy() -> list[_Column]:
        try:
            server = dbapi.connect(url)
        except dbapi.Error as error:
            raise RunError(
                f"Could not connect with the URL in {variable}: {connection_reason(error)}."
            ) from None
        with server:
            servers.append(server)
            try:
                return [] if stopped.is_set() else _copy(server, settings.query or "", connection, stopped)
            finally:
                with closing:
                    servers.clear()

    def cancel() -> None:
        stopped.set()
        with closing:
            for server in servers:
                with contextlib.suppress(dbapi.Error):
                    server.adbc_cancel()

    try:
        columns = interruptible(copy, cancel)
    except (dbapi.Error, *ENGINE_ERRORS) as error:
        found = re.search(r"ERROR: +(.*)", str(error))
        words = (found[1] if found else one_line(error)).replace(url, f"${variable}")
        if "invalid byte sequence" in words:  # a database without an encoding
            words += f". In {settings.prefix}query, write convert_from(name::bytea, 'LATIN1') for such text."
        wrong = str(getattr(error, "sqlstate", "")).startswith("42") and "permission" not in words
        raise (ArgumentError if wrong else RunError)(f"The PostgreSQL query failed: {words}") from None
    rows = connection.table("streamed")
    values = (
        f"{column.value(f'c{i}', rows)} AS {identifier(column.name)}" for i, column in enumerate(columns)
    )
    relation = rows.project(", ".join(values)).project("*")  # which numbers repeated names
    named = dict(zip(map(folded, relation.columns), columns, strict=True))
    return TypedTable(
        relation,
        {name: column.labels for name, column in named.items() if column.labels},
        [name for name, column in named.items() if column.kind == "bpchar"],
    )
