"""Give a DuckDB connection the ci_ functions."""

import inspect
import sys
import threading
import uuid
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import duckdb
import pyarrow as pa

from cisql.core._errors import ArgumentError
from cisql.core.call._procedure import Procedure
from cisql.engines._arrow import interval_type
from cisql.engines.sql.duckdb import _totals
from cisql.estimators._catalog import ESTIMATORS, FUNCTIONS
from cisql.sql import _tables, _udfs
from cisql.sql._requests import DATES, MOMENT_MACROS, dated_udf, udf_of

if TYPE_CHECKING:
    from sqlalchemy import Connection, Engine

Host = TypeVar("Host", bound="duckdb.DuckDBPyConnection | Engine | Connection")

_SQL_TYPES = {pa.float64(): "DOUBLE", pa.int64(): "BIGINT", pa.string(): "VARCHAR"}
_SQL_TYPES |= {kind: name for name, kind in DATES.items()}
_SHARED = ("basics", "summaries")  # the files of macros that the others use
_LOCK = threading.Lock()


def _result_type(fields: Any, *, many: bool = False) -> str:
    if pa.types.is_list(fields):
        return _result_type(fields.value_type, many=True)
    if pa.types.is_struct(fields):
        return (
            f"STRUCT({', '.join(f'{each.name} {_result_type(each.type)}' for each in fields)})" + "[]" * many
        )
    return _SQL_TYPES[fields] + "[]" * many


@cache
def _functions() -> dict[str, tuple[Any, str]]:
    """Each Python function with the type of its result, by its name in SQL.

    A UDF belongs to the database, but only the connection that created it keeps the Python function alive.
    The cache must keep them too, or a second connection would crash once the first one closes.
    """
    functions = {}
    shapes = [Procedure([], gap=gap, contrasts=many) for gap in (False, True) for many in (False, True)]
    for each in (*shapes, *(FUNCTIONS[name].procedure for name in FUNCTIONS if name not in ESTIMATORS)):
        fields = interval_type(gap=each.gap, contrasts=each.contrasts, measures=each.measures)
        functions[udf_of(each)] = _udfs.evaluating(), _result_type(fields, many=each.contrasts)
    for name, kind in DATES.items():
        fields = interval_type(gap=False, contrasts=False, kind=kind)
        functions[dated_udf(name)] = _udfs.evaluating(kind), _result_type(fields)
    return functions | {
        "_ci_size": (_udfs.evaluating(), "BIGINT"),
        "_ci_effect": (_udfs.evaluating(), "DOUBLE"),
        "_ci_plan": (_tables.plan, "VARCHAR"),
        "_ci_table": (_tables.serve, _result_type(_tables.answer_type())),
        "_ci_format": (_udfs.cells, "VARCHAR"),
        "_ci_pool": (_udfs.pool, "STRUCT(n BIGINT, mean DOUBLE, std DOUBLE)"),
    }


def macro_folder() -> Path:
    """Inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / "udfs" if (package / "udfs").is_dir() else package.parent / "udfs"


@cache
def _macros(*, shared: bool) -> list[Any]:
    """Parsed once, which is over a third of the work."""
    files = sorted(path for path in macro_folder().glob("*.sql") if (path.stem in _SHARED) == shared)
    with duckdb.connect() as parser:
        return [
            each for path in files for each in parser.extract_statements(path.read_text(encoding="utf-8"))
        ]


def _add_functions(connection: duckdb.DuckDBPyConnection) -> None:
    create: Any = partial(connection.create_function, type="arrow", null_handling="special")
    for name, (function, result) in _functions().items():
        try:
            create(name, function, None, result)
        except duckdb.NotImplementedException:
            # A rollback took the function away, but the connection remembers its name and refuses it.
            other, arguments = (
                f"{name}_{uuid.uuid4().hex}",
                ", ".join(inspect.signature(function).parameters),
            )
            create(other, function, None, result)
            connection.execute(f"CREATE OR REPLACE TEMP MACRO {name}({arguments}) AS {other}({arguments})")


def _equip(connection: Any) -> None:
    for statement in _macros(shared=True):
        connection.execute(statement)
    with _LOCK:
        try:
            connection.sql("SELECT _ci_pool(NULL)")  # in execute(), an error would abort a transaction
        except duckdb.CatalogException:  # no connection to this database has created them yet
            _add_functions(connection)
    for statement in _macros(shared=False):
        connection.execute(statement)
    for name, (totals, terms, digits) in MOMENT_MACROS.items():
        if _totals.has_faster_form(totals):
            faster, fine = (_totals.in_one_look(totals, terms, each) for each in (None, digits))
            forms = f"({', '.join(terms)}) AS {faster}, ({', '.join(terms + digits)}) AS {fine}"
            connection.execute(f"CREATE OR REPLACE TEMP MACRO {name}{forms}")


def _equip_once(raw: Any, info: dict[Any, Any]) -> None:
    """`info` is SQLAlchemy's record of the driver's connection, and lives as long as that."""
    if "cisql" not in info:
        _equip(raw)
        info["cisql"] = True


def _on_checkout(raw: Any, record: Any, _: Any) -> None:
    _equip_once(raw, record.info)


def _on_begin(connection: Any) -> None:
    _equip_once(connection.connection.dbapi_connection, connection.info)


def _equip_engine(owner: Any) -> None:
    """Both events come outside a transaction, so that no rollback undoes them.

    The second is for a connection that was checked out earlier and is kept, as JupySQL's is.
    """
    from sqlalchemy import Connection, event

    if owner.dialect.name != "duckdb":
        raise ArgumentError(
            f"The ci_ functions need DuckDB, not {owner.dialect.name}. For a table in another database, use "
            "cisql.scan_sql(query, engine)."
        )
    listeners: dict[str, Any] = {"checkout": _on_checkout, "begin": _on_begin}
    for name, listener in listeners.items():
        if not event.contains(owner.engine, name, listener):
            event.listen(owner.engine, name, listener)
    if isinstance(owner, Connection):
        _equip(owner.connection.dbapi_connection)


def register(connection: Host) -> Host:
    """Add the ci_ functions to a DuckDB connection, or to every connection of a SQLAlchemy engine.

    It returns what it was given. The macros are temporary, so nothing is written to the database, and a
    read-only one works. A cursor is a connection of its own: give each thread
    `cisql.register(connection.cursor())`.

    >>> import duckdb, cisql
    >>> connection = cisql.register(duckdb.connect())
    >>> connection.sql("SELECT ci_sample_size_tolerance(0.95)").fetchall()
    [(93,)]
    """
    sqlalchemy = sys.modules.get("sqlalchemy")
    if sqlalchemy and isinstance(connection, sqlalchemy.Engine | sqlalchemy.Connection):
        _equip_engine(connection)
    elif hasattr(connection, "create_function") and hasattr(connection, "sql"):
        _equip(connection)
    else:
        raise ArgumentError(
            f"register takes a DuckDB connection or a SQLAlchemy engine, not {type(connection).__name__}."
        )
    return connection


def connect(
    database: str | Path = ":memory:", read_only: bool = False, config: dict[str, Any] | None = None
) -> duckdb.DuckDBPyConnection:
    """Open a DuckDB database, as `duckdb.connect` does, with the ci_ functions registered.

    >>> import cisql
    >>> connection = cisql.connect()
    >>> connection.sql("SELECT ci_median(x).estimate FROM range(9) t(x)").fetchall()
    [(4.0,)]
    """
    return register(duckdb.connect(database, read_only, config or {}))
