"""Every kind of `con`: which server it leads to, and how it is opened for one call."""

import importlib.util
import os
import re
import sqlite3
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePath
from typing import Any, TypeVar
from urllib.parse import quote, quote_plus, unquote

from cisql.core._errors import ArgumentError
from cisql.engines.sql.drivers._failures import NO_CONNECTION, ServerError, connection_reason, require
from cisql.engines.sql.drivers._links import AdbcLink, AlchemyLink, ArrowLink, Link
from cisql.engines.sql.drivers._waiting import interruptible
from cisql.engines.sql.servers._dialects import CLICKHOUSE, DIALECTS, POSTGRES, SQLITE, Dialect

T = TypeVar("T")

# The server of a driver's own connection, by its package.
_DRIVERS = {
    **dict.fromkeys(["psycopg", "psycopg2", "pg8000"], "postgresql"),
    **dict.fromkeys(["pymysql", "MySQLdb", "mariadb", "mysql"], "mysql"),
    "sqlite3": "sqlite",
    "snowflake": "snowflake",
    "trino": "trino",
    "pymssql": "mssql",
}
# What to install, by the module or the SQLAlchemy dialect that is missing.
_PACKAGES = {
    "psycopg": "'psycopg[binary]'",
    "psycopg2": "psycopg2-binary",
    "MySQLdb": "mysqlclient",
    "mysql": "mysql-connector-python",
    "clickhouse": "clickhouse-sqlalchemy",
    "clickhousedb": "clickhouse-connect",
    "snowflake": "snowflake-sqlalchemy",
    "bigquery": "sqlalchemy-bigquery",
    "trino": "'trino[sqlalchemy]'",
}
# For a URL that names no driver, the first of these that is installed serves.
_USUAL_DRIVERS = {
    "postgres": {"psycopg": "psycopg", "psycopg2": "psycopg2"},
    "mysql": {"pymysql": "pymysql", "MySQLdb": "mysqldb"},
}


@dataclass(frozen=True)
class Connector:
    dialect: Dialect
    open: Callable[[], AbstractContextManager[Link]] = field(repr=False)
    secrets: Sequence[str] = field(default=(), repr=False)


def _dialect(name: str) -> Dialect:
    name = name.lower().replace("clickhousedb", "clickhouse")
    if name not in DIALECTS:
        titles = ", ".join(dict.fromkeys(each.title for each in DIALECTS.values()))
        raise ArgumentError(f"con leads to {name}, and cisql writes SQL only for {titles}.")
    return DIALECTS[name]


def _connected(connect: Callable[[], T]) -> T:
    try:
        return connect()
    except Exception as error:
        reason = connection_reason(error)
    # Out here, it has no link to the driver's error.
    raise ServerError(f"Could not connect: {reason}.", NO_CONNECTION)


def _spellings(password: str | None) -> list[str]:
    return [password, unquote(password), quote(password, safe=""), quote_plus(password)] if password else []


@contextmanager
def _on_connection(connection: Any, dialect: Dialect) -> Iterator[Link]:
    """SQLAlchemy begins a transaction of its own at the first statement."""
    was_open = connection.in_transaction()
    try:
        yield AlchemyLink(connection, dialect)
    finally:
        if not was_open:
            connection.rollback()


@contextmanager
def _on_engine(engine: Any, dialect: Dialect) -> Iterator[Link]:
    with _connected(engine.connect) as connection:
        yield AlchemyLink(connection, dialect)


def _alchemy(con: Any) -> Connector:
    dialect, url = _dialect(con.dialect.name), con.engine.url
    passwords = [url.password, *(str(value) for key, value in url.query.items() if "pass" in key.lower())]
    opener = _on_engine if con is con.engine else _on_connection
    return Connector(dialect, partial(opener, con, dialect), [s for p in passwords for s in _spellings(p)])


def _installed(module: str) -> bool:
    return sys.modules.get(module, ...) is not None and importlib.util.find_spec(module) is not None


def _engine(url: str, server: str, driver: str) -> Any:
    alchemy = require("sqlalchemy", "This URL")
    if not driver and (usual := _USUAL_DRIVERS.get(_dialect(server).name)):
        driver = usual[next(filter(_installed, usual), next(iter(usual)))]
    scheme = ("postgresql" if server == "postgres" else server) + f"+{driver}" * bool(driver)
    try:
        return alchemy.create_engine(scheme + url[url.index(":") :], poolclass=alchemy.pool.NullPool)
    except (ImportError, alchemy.exc.NoSuchModuleError) as error:
        missing = (getattr(error, "name", None) or server).partition(".")[0]
        problem: Exception = ImportError(
            f"{_dialect(server).title} needs a driver: pip install {_PACKAGES.get(missing, missing)}"
        )
    except Exception:
        problem = ArgumentError("con is a malformed URL. Special characters in a password need %-escapes.")
    raise problem


def sqlite_uri(path: PurePath) -> str:
    """SQLite takes no host in a URI, so that of a Windows share stays in the path."""
    return f"file:///{quote(os.fsencode(path.as_posix().removeprefix('/')), safe='/:')}?mode=ro"


def sqlite_file(path: Path) -> Connector:
    def connect() -> Link:
        return Link(sqlite3.connect(sqlite_uri(path.absolute()), uri=True), SQLITE)

    return Connector(SQLITE, lambda: closing(_connected(connect)))


def adbc_postgres(url: str) -> Connector:
    """`url` is anything that libpq takes."""
    driver = require("adbc_driver_postgresql.dbapi", "PostgreSQL", "'cisql[postgres]'")
    found = re.findall(r"://[^:/]*:(.*)@|password *= *'?([^&\s']*)", url)
    secrets = [url, *(each for pair in found for password in pair for each in _spellings(password))]

    def connect() -> Link:
        return AdbcLink(interruptible(partial(driver.connect, url, autocommit=True), None), POSTGRES)

    return Connector(POSTGRES, lambda: closing(_connected(connect)), secrets)


def _scheme(url: str) -> tuple[str, str]:
    """The server, and the driver if the URL names one."""
    found = re.match(r"([a-z][a-z\d]*)(?:\+(\w+))?://", url)
    if not found:
        raise ArgumentError(
            "con must be a connection, or a URL such as postgresql://host/db or sqlite:///a.db."
        )
    return found[1], found[2] or ""


def engine_of(url: str) -> Any:
    """SQLAlchemy's engine, which can also write."""
    return _engine(url, *_scheme(url))


def _from_url(url: str) -> Connector:
    server, driver = _scheme(url)
    dialect = _dialect(server)
    if file := re.fullmatch(r"sqlite(?:\+pysqlite)?:///(?!:memory:)([^?]+)", url):
        return sqlite_file(Path(file[1]))
    if dialect is POSTGRES and not driver:
        through_alchemy = _installed("sqlalchemy") and any(map(_installed, _USUAL_DRIVERS["postgres"]))
        if _installed("adbc_driver_postgresql") or not through_alchemy:
            return adbc_postgres(url)
    return _alchemy(_engine(url, server, driver))


def _second_chdb() -> Link:
    """A process has one ClickHouse. chdb tells its path only when it refuses another."""
    connect = sys.modules["chdb"].connect
    try:
        return ArrowLink(connect(":memory:"), CLICKHOUSE)
    except RuntimeError as error:
        return ArrowLink(connect(re.findall(r"path '([^']*)'", str(error))[0]), CLICKHOUSE)


def connector(con: Any, server: str | None = None) -> Connector:
    """`server` says where a driver's own connection leads, if its package does not."""
    packages = [kind.__module__.partition(".")[0] for kind in type(con).__mro__]
    if isinstance(con, str):
        return _from_url(con)
    if "sqlalchemy" in packages and hasattr(con, "render_as_string"):
        return _from_url(con.render_as_string(hide_password=False))
    if "sqlalchemy" in packages and hasattr(con, "engine") and not hasattr(con, "sync_engine"):
        return _alchemy(con)
    if "chdb" in packages:
        raw = con if hasattr(con, "send_query") else con._conn  # its DB-API connection gives only text
        return Connector(CLICKHOUSE, lambda: nullcontext(ArrowLink(raw, CLICKHOUSE, _second_chdb)))
    kind: type[Link] = Link
    if "adbc_driver_manager" in packages:
        kind, server = AdbcLink, con.adbc_get_info()["vendor_name"]
    elif "clickhouse_connect" in packages:
        kind, server = ArrowLink, "clickhouse"
    server = next((_DRIVERS[name] for name in packages if name in _DRIVERS), server)
    if server is None or not (kind is ArrowLink or hasattr(con, "cursor")):
        raise TypeError(
            "con must be a SQLAlchemy engine or connection, an ADBC, sqlite3 or chdb connection, or a URL, "
            f"not {type(con).__name__}."
        )
    dialect = _dialect(server)
    return Connector(dialect, lambda: nullcontext(kind(con, dialect)))
