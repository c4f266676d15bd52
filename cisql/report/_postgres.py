"""Stream a PostgreSQL query into a scratch database, read-only, without ever showing the URL."""

import importlib
import os
import re
import uuid
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyRelation as Relation

from cisql.core._options import ArgumentError
from cisql.engines._sql import identifier, text
from cisql.report._errors import ENGINE_ERRORS, RunError, one_line

# libpq quotes parts of the URL in its messages, so a failed connection is described in our own words.
_REASONS = {
    "password": "the password was missing or refused",
    "pg_hba.conf": "the server does not admit this user from here",
    "does not exist": "the database or the user does not exist",
    "refused|No such file": "no server answers there",
    "timeout|timed out": "the server did not answer in time",
    "translate host name": "the host is not known",
    "SSL|certificate": "TLS could not be set up",
    "too many": "the server has too many connections",
    "invalid|missing|unexpected|extra": "the URL is malformed",
}
_DECIMAL_DIGITS = 38
# The driver shifts the infinite dates to the Unix epoch like any other, and they wrap around.
_ENDLESS = {-2147472692: "infinity", -2147472691: "-infinity"}


def _reason(error: Exception) -> str:
    words = re.sub(r'"[^"]*"', "", str(error))
    return next((reason for sign, reason in _REASONS.items() if re.search(sign, words)), "it was turned down")


def _type_name(field: Any) -> str:
    metadata = field.metadata or {}
    stated = metadata.get(b"POSTGRESQL:type") or metadata.get(b"ADBC:postgresql:typname", b"")
    return str(getattr(field.type, "type_name", stated.decode()))


def _stored(field: Any) -> Any:
    """Not every DuckDB knows the driver's extension types."""
    return getattr(field.type, "storage_type", field.type)


def _store(connection: duckdb.DuckDBPyConnection, reader: Any, scratch: Path) -> Relation:
    """The columns are c0, c1 and so on. Arrays are left out, and become NULL."""
    kinds = [pa.string() if pa.types.is_nested(kind) else kind for kind in map(_stored, reader.schema)]
    schema = pa.schema((f"c{i}", kind) for i, kind in enumerate(kinds))
    connection.execute(f"ATTACH {text(str(scratch / uuid.uuid4().hex))} AS spool; USE spool")
    connection.from_arrow(schema.empty_table()).create("streamed")
    for batch in reader:
        arrays = [getattr(array, "storage", array) for array in batch.columns]
        kept = [pa.nulls(len(a), pa.string()) if pa.types.is_nested(a.type) else a for a in arrays]
        connection.from_arrow(pa.table(kept, schema=schema)).insert_into("streamed")
    return connection.table("streamed")


def _numeric(rows: Relation, column: str) -> str:
    """NUMERIC arrives as text. It becomes a decimal where it fits one, so that long keys stay distinct."""
    parts = (f"coalesce(max(length(split_part({column}, '.', {part}))), 0)" for part in (1, 2))
    special = f"bool_or(regexp_matches({column}, '[a-zA-Z]'))"
    whole, scale, is_special = rows.aggregate(", ".join([*parts, special])).fetchall()[0]
    fits = whole + scale <= _DECIMAL_DIGITS and not is_special
    return f"{column}::DECIMAL({max(whole + scale, 1)}, {scale})" if fits else f"{column}::DOUBLE"


def _value(rows: Relation, column: str, field: Any) -> str:
    """SQL for a column. One that the driver would garble stops the query, but only if it is used."""
    kind, stored = _type_name(field), _stored(field)
    if kind == "numeric":
        return _numeric(rows, column)
    if kind == "uuid" and not pa.types.is_string(stored):
        return f"hex({column})::UUID"
    if pa.types.is_date(stored):
        cases = " ".join(f"WHEN {days} THEN DATE '{word}'" for days, word in _ENDLESS.items())
        return f"CASE {column} - DATE '1970-01-01' {cases} ELSE {column} END"
    if kind == "money" or pa.types.is_nested(stored) or (pa.types.is_binary(stored) and kind != "bytea"):
        cast = "numeric" if kind == "money" else "text"  # money comes in the smallest unit of some currency
        advice = f"The column {field.name!r} has the type {kind}. Cast it to {cast} in the query."
        return f"coalesce(error({text(advice)}), {column})"
    return column


def read_postgres(
    connection: duckdb.DuckDBPyConnection, variable: str, query: str, scratch: Path
) -> Relation:
    try:
        dbapi = importlib.import_module("adbc_driver_postgresql.dbapi")
    except ImportError:
        raise RunError("PostgreSQL needs the ADBC driver: install cisql with its postgres extra.") from None
    url = os.environ.get(variable)
    if not url:
        raise RunError(f"The environment variable {variable} is not set. It must hold the PostgreSQL URL.")
    os.environ.setdefault("PGCONNECT_TIMEOUT", "30")
    try:
        server = dbapi.connect(url)
    except dbapi.Error as error:
        raise RunError(f"Could not connect with the URL in {variable}: {_reason(error)}.") from None
    try:
        with server, server.cursor() as cursor:
            cursor.execute("SET TRANSACTION READ ONLY")
            # On lines of its own, so that a closing comment cannot swallow what the driver adds.
            cursor.execute(f"SELECT * FROM (\n{query.strip().rstrip(';')}\n) AS source")
            reader = cursor.fetch_record_batch()
            rows = _store(connection, reader, scratch)
    except (dbapi.Error, *ENGINE_ERRORS) as error:
        words = one_line(error)
        found = re.search(r"ERROR: +(.*)", str(error))
        words = (found[1] if found else words).replace(url, f"${variable}")
        wrong = str(getattr(error, "sqlstate", "")).startswith("42") and "permission" not in words
        raise (ArgumentError if wrong else RunError)(f"The PostgreSQL query failed: {words}") from None
    values = (
        f"{_value(rows, f'c{i}', field)} AS {identifier(field.name)}" for i, field in enumerate(reader.schema)
    )
    return rows.project(", ".join(values)).project("*")  # which numbers repeated names
