"""Stream a PostgreSQL query into a Parquet file, read-only, without ever showing the URL."""

import importlib
import os
import re
import uuid
from pathlib import Path
from typing import Any

import duckdb
import pyarrow.parquet as pq
from duckdb import DuckDBPyRelation as Relation

from cisql.core._options import ArgumentError
from cisql.engines._sql import identifier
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


def _reason(error: Exception) -> str:
    words = re.sub(r'"[^"]*"', "", str(error))
    return next((reason for sign, reason in _REASONS.items() if re.search(sign, words)), "it was turned down")


def _type_name(field: Any) -> str:
    stated = (field.metadata or {}).get(b"ADBC:postgresql:typname", b"").decode()
    return str(getattr(field.type, "type_name", stated))


def _numeric(rows: Relation, column: str) -> str:
    """NUMERIC arrives as text. It becomes a decimal where it fits one, so that long keys stay distinct."""
    parts = (f"coalesce(max(length(split_part({column}, '.', {part}))), 0)" for part in (1, 2))
    special = f"bool_or(regexp_matches({column}, '[a-zA-Z]'))"
    whole, scale, is_special = rows.aggregate(", ".join([*parts, special])).fetchall()[0]
    fits = whole + scale <= _DECIMAL_DIGITS and not is_special
    return f"{column}::DECIMAL({max(whole + scale, 1)}, {scale})" if fits else f"{column}::DOUBLE"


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
    path = scratch / uuid.uuid4().hex
    try:
        with server, server.cursor() as cursor:
            cursor.execute("SET TRANSACTION READ ONLY")
            # On lines of its own, so that a closing comment cannot swallow what the driver adds.
            cursor.execute(f"SELECT * FROM (\n{query.strip().rstrip(';')}\n) AS source")
            reader = cursor.fetch_record_batch()
            with pq.ParquetWriter(path, reader.schema) as writer:
                for batch in reader:
                    writer.write_batch(batch)
    except (dbapi.Error, *ENGINE_ERRORS) as error:
        words = one_line(error)
        found = re.search(r"ERROR: +(.*)", str(error))
        words = (found[1] if found else words).replace(url, f"${variable}")
        wrong = str(getattr(error, "sqlstate", "")).startswith("42") and "permission" not in words
        raise (ArgumentError if wrong else RunError)(f"The PostgreSQL query failed: {words}") from None
    rows, columns = connection.read_parquet(str(path)), []
    for name, field in zip(rows.columns, reader.schema, strict=True):
        column = identifier(name)
        if _type_name(field) == "numeric":
            columns.append(f"{_numeric(rows, column)} AS {column}")
        else:
            columns.append(f"{column}::UUID AS {column}" if _type_name(field) == "uuid" else column)
    return rows.project(", ".join(columns))
