"""Each section as a table in the user's database, with one transaction for each night.

A table only ever gains columns, and gains them before any row changes. So the rows of a night are replaced
together even in MySQL, which commits at each change to a table's definition.
"""

import datetime
import os
import uuid
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import mysql

from cisql._errors import RunError
from cisql.core._errors import ArgumentError
from cisql.engines.sql.drivers._connections import connector, engine_of
from cisql.engines.sql.drivers._failures import failure
from cisql.engines.sql.drivers._links import AlchemyLink
from cisql.report.definition._file import MAX_SQL_NAME_BYTES
from cisql.report.writing._storable import DATE_COLUMN, Column, texts

_BATCH_ROWS = 10_000
_TYPES: dict[str, Any] = {
    "text": sa.Text().with_variant(mysql.LONGTEXT(), "mysql", "mariadb"),
    "integer": sa.BigInteger(),
    "number": sa.Double(),
    "flag": sa.Boolean(),
    "date": sa.Date(),
    "timestamp": sa.DateTime().with_variant(mysql.DATETIME(fsp=6), "mysql", "mariadb"),
}
# The types of a stored column that hold each kind unchanged. MySQL's flags are whole numbers.
_HOLDERS: dict[str, Any] = {
    "text": sa.String,
    "integer": (sa.Integer, sa.Float),
    "number": sa.Float,
    "flag": (sa.Boolean, mysql.TINYINT),
    "date": sa.Date,
    "timestamp": sa.DateTime,
}
# Runs take turns, or two could create the same table. None waits for a lock for more than two minutes.
_OPENINGS = {
    "sqlite": ["PRAGMA busy_timeout = 120000", "BEGIN IMMEDIATE"],
    "postgres": ["SET LOCAL lock_timeout = '120s'", "SELECT pg_advisory_xact_lock(hashtext('cisql'))"],
    "mysql": ["SET lock_wait_timeout = 120", "DO GET_LOCK('cisql', 120)"],
}
_MYSQL_TABLE = {"engine": "InnoDB", "charset": "utf8mb4", "collate": "utf8mb4_bin"}
_SCHEMES = ("sqlite", "postgresql", "postgres", "mysql", "mariadb")


def _stored_columns(connection: sa.Connection, table: str) -> dict[str, tuple[str, Any]]:
    """Names and types, by the name in lower case. MySQL's reflection misspells a name with a quote."""
    if not (inspector := sa.inspect(connection)).has_table(table):
        return {}
    no_rows = sa.select(sa.text("*")).select_from(sa.table(sa.quoted_name(table, True))).limit(0)
    with connection.execute(no_rows) as result:
        names = list(result.keys())
    types = [column["type"] for column in inspector.get_columns(table)]
    return {name.lower(): (name, kind) for name, kind in zip(names, types, strict=True)}


def _placed(column: Column, stored: Mapping[str, tuple[str, Any]]) -> Column:
    """Under the stored column's spelling, or if that has another type, under a name of its own."""
    if column.name.lower() not in stored:
        return column
    name, held = stored[column.name.lower()]
    if isinstance(held, _HOLDERS[column.kind]) or all(value is None for value in column.values):
        return replace(column, name=name)
    if isinstance(held, sa.String):
        return Column(name, "text", texts(column.values))
    return _placed(replace(column, name=f"{column.name}_{column.kind}"), stored)


def _prepared(connection: sa.Connection, name: str, columns: list[Column]) -> tuple[sa.Table, list[Column]]:
    """The table, which is created or widened as needed, and the columns as they go into it."""
    stored, dialect = _stored_columns(connection, name), connection.dialect
    if stored and not {DATE_COLUMN, "lower_open", "upper_open"} <= {*stored}:
        raise RunError(f"The table {name!r} was not made by cisql, so it is left alone. Set output.prefix.")
    columns = [_placed(column, stored) for column in columns]
    for column in columns:
        if len(column.name.encode()) > MAX_SQL_NAME_BYTES:
            raise RunError(f"A column's name has at most {MAX_SQL_NAME_BYTES} bytes, unlike {column.name!r}.")
    # Values are bound by these keys, since a name may hold any character.
    defined = [sa.Column(c.name, _TYPES[c.kind], key=f"c{i}", quote=True) for i, c in enumerate(columns)]
    options: dict[str, Any] = {
        f"{server}_{key}": value for server in ("mysql", "mariadb") for key, value in _MYSQL_TABLE.items()
    }
    by_date = sa.Index(f"cisql_{uuid.uuid4().hex}", defined[0])
    table = sa.Table(name, sa.MetaData(), *defined, by_date, quote=True, **options)
    if not stored:
        table.create(connection)
        return table, columns
    for added in (each for each in defined if each.name.lower() not in stored):
        target = dialect.identifier_preparer.format_table(table)
        definition = sa.schema.CreateColumn(added).compile(dialect=dialect)
        connection.exec_driver_sql(f"ALTER TABLE {target} ADD COLUMN {definition}")
    return table, columns


def _replace_night(
    connection: sa.Connection, date: datetime.date, tables: Mapping[str, list[Column]]
) -> None:
    for table, columns in [_prepared(connection, name, columns) for name, columns in tables.items()]:
        connection.execute(table.delete().where(table.columns[0] == date))
        for start in range(0, len(columns[0].values), _BATCH_ROWS):
            rows = zip(*(column.values[start : start + _BATCH_ROWS] for column in columns), strict=True)
            keys = table.columns.keys()
            connection.execute(table.insert(), [dict(zip(keys, row, strict=True)) for row in rows])
    connection.commit()


class Database:
    def __init__(self, url_env: str) -> None:
        """Connects once, so that a wrong URL shows before anything is computed."""
        if not (url := os.environ.get(url_env)):
            raise RunError(f"The environment variable {url_env} is not set. It must hold the URL.")
        if "://" not in url or url.partition("://")[0].partition("+")[0] not in _SCHEMES:
            raise RunError(f"{url_env} must hold a postgresql://, mysql://, mariadb:// or sqlite:/// URL.")
        os.environ.setdefault("PGCONNECT_TIMEOUT", "30")
        try:
            self._way = connector(engine_of(url))
        except ArgumentError as error:
            raise RunError(f"The variable {url_env}{str(error).removeprefix('con')}") from None
        with self._way.open():
            pass

    def replace_night(self, date: datetime.date, tables: Mapping[str, list[Column]]) -> None:
        try:
            with self._way.open() as link:
                assert isinstance(link, AlchemyLink)
                for statement in _OPENINGS[self._way.dialect.name]:
                    link.connection.exec_driver_sql(statement)
                return _replace_night(link.connection, date, tables)
        except sa.exc.SQLAlchemyError as error:
            ours = failure(error, self._way.secrets)
        raise ours  # out here, so that it has no link to the driver's error
