"""Read-only transactions, which leave a user's connection as they found it, with any open work intact."""

import math
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import partial

from cisql.engines.sql.drivers._failures import NO_TRANSACTION, ServerError
from cisql.engines.sql.drivers._links import AdbcLink, Link

_ADBC_STATUS = "adbc.postgresql.transaction_status"
# With these, ClickHouse sends every row, and fails at a cap on its work where it might stop in silence.
_CLICKHOUSE_WHOLE = "limit = 0, offset = 0, " + ", ".join(
    [
        *(f"{step}_overflow_mode = 'throw'" for step in ("group_by", "sort", "distinct", "set", "join")),
        *(f"{step}_overflow_mode = 'throw'" for step in ("read", "timeout", "transfer", "result")),
        *(f"{step}_overflow_mode_leaf = 'throw'" for step in ("read", "timeout")),
        "skip_unavailable_shards = 0",
    ]
)
_SQLITE_MATH: dict[str, Callable[..., float]] = {
    "ln": math.log,
    "sqrt": math.sqrt,
    "floor": math.floor,
    "power": math.pow,
}


@contextmanager
def _ended_by(*steps: Callable[[], object]) -> Iterator[None]:
    """After a failure the connection may be gone, and the first error is the one to report."""
    try:
        yield
    except BaseException:
        for step in steps:
            with suppress(Exception):
                step()
        raise
    for step in steps:
        step()


def _savepoint(link: Link) -> AbstractContextManager[None]:
    link.run("SAVEPOINT cisql")
    return _ended_by(*(partial(link.run, f"{verb} SAVEPOINT cisql") for verb in ("ROLLBACK TO", "RELEASE")))


def _is_idle(link: Link) -> bool:
    """In autocommit, the server itself tells: it refuses a savepoint outside a transaction."""
    try:
        with _savepoint(link):
            return False
    except ServerError as error:
        if error.sqlstate != NO_TRANSACTION:
            raise
    return True


def _postgres_state(link: Link) -> tuple[bool, bool]:
    """Whether no transaction is known to be open, and whether the driver leaves opening one to us."""
    raw = link.raw
    if isinstance(link, AdbcLink):
        manual = raw.adbc_connection.get_option("adbc.connection.autocommit") == "true"
        with suppress(raw.Error):  # older drivers do not say
            return raw.adbc_connection.get_option(_ADBC_STATUS) == "idle", manual
        return manual and _is_idle(link), manual
    if not hasattr(raw, "autocommit"):
        return False, False
    manual = bool(raw.autocommit)
    if (status := getattr(getattr(raw, "info", None), "transaction_status", None)) is not None:
        return status == 0, manual
    raw.autocommit = True  # or the question itself would open one
    with _ended_by(partial(setattr, raw, "autocommit", manual)):
        return _is_idle(link), manual


@contextmanager
def _within_postgres(link: Link) -> Iterator[None]:
    """After a failure, ADBC takes nothing but a whole rollback. That is left to a user who has written."""
    is_ours = isinstance(link, AdbcLink) and link.run("SELECT txid_current_if_assigned()").rows() == [(None,)]
    try:
        with _savepoint(link):
            yield
    except BaseException:
        with suppress(Exception):
            if is_ours and link.raw.adbc_connection.get_option(_ADBC_STATUS) == "inerror":
                link.rollback()
        raise


@contextmanager
def _postgres(link: Link) -> Iterator[None]:
    idle, manual = _postgres_state(link)
    if idle and manual:
        link.run("BEGIN")
    ending = partial(link.run, "ROLLBACK") if manual else link.rollback
    with _ended_by(ending) if idle else _within_postgres(link):
        link.run("SET TRANSACTION READ ONLY" + ", ISOLATION LEVEL REPEATABLE READ" * idle)
        link.run("SET LOCAL extra_float_digits = 3")  # or doubles may be sent with 15 digits
        if isinstance(link, AdbcLink):  # which takes any text for UTF-8
            link.run("SET LOCAL client_encoding = 'UTF8'")
        yield


@contextmanager
def _mysql(link: Link) -> Iterator[None]:
    """Starting a transaction would commit an open one. This SET fails if there is one."""
    try:
        link.run("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
    except ServerError:
        scope = _savepoint(link)
    else:
        link.run("START TRANSACTION READ ONLY")
        scope = _ended_by(partial(link.run, "ROLLBACK"))
    with scope:
        [cap] = link.run("SELECT @@sql_select_limit LIMIT 1").row()
        link.run(f"SET sql_select_limit = {2**64 - 1}")
        with _ended_by(partial(link.run, f"SET sql_select_limit = {cap:d}")):
            yield


@contextmanager
def _sqlite(link: Link) -> Iterator[None]:
    if isinstance(link.raw, sqlite3.Connection):
        try:
            link.run("SELECT ln(1)")
        except ServerError:  # it was built without them
            for name, function in _SQLITE_MATH.items():
                count = 2 if name == "power" else 1
                link.raw.create_function(name, count, partial(_null_safe, function), deterministic=True)
    [(before,)] = link.run("PRAGMA query_only").rows()
    link.run("SAVEPOINT cisql")
    endings = "RELEASE SAVEPOINT cisql", f"PRAGMA query_only = {before:d}"
    with _ended_by(*(partial(link.run, ending) for ending in endings)):
        link.run("PRAGMA query_only = 1")
        yield


def _null_safe(function: Callable[..., float], *values: float) -> float | None:
    try:
        return float(function(*values))
    except (ArithmeticError, TypeError, ValueError):
        return None


@contextmanager
def _clickhouse(link: Link) -> Iterator[None]:
    """It has no transactions. A user who is already read-only may not say so again."""
    link.suffix = f"\nSETTINGS {_CLICKHOUSE_WHOLE}"
    [level] = link.fetch("SELECT toUInt8(getSetting('readonly'))").row()
    link.suffix += "" if level else ", readonly = 2"  # 1 would forbid table functions too
    yield


def read_only(link: Link) -> AbstractContextManager[None]:
    """Where the server can, all queries within see the same rows, and none can write."""
    scopes = {"postgres": _postgres, "mysql": _mysql, "sqlite": _sqlite, "clickhouse": _clickhouse}
    return scopes[link.dialect.name](link) if link.dialect.name in scopes else nullcontext()
