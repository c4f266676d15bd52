"""One open connection, whatever its driver: it runs SQL, and stops when it is told to."""

import sqlite3
import time
import uuid
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import pyarrow as pa

from cisql.core._errors import ArgumentError
from cisql.engines._keys import whole
from cisql.engines.sql.drivers._failures import ServerError, failure
from cisql.engines.sql.drivers._waiting import interruptible, watched
from cisql.engines.sql.servers._dialects import CLICKHOUSE, MYSQL, POSTGRES, Dialect

_BATCH_ROWS = 1 << 16
_ADBC_SQLITE_ROWS = 1 << 24  # this driver takes a column's type from the first batch alone
_MARIADB_INCOMPLETE = 1931  # the code of its warning that it stopped reading


@dataclass(frozen=True)
class Answer:
    description: Sequence[Sequence[Any]]  # as in the DB-API: each column's name, and the driver's type code
    columns: list[Any]  # in Arrow

    def rows(self) -> list[tuple[Any, ...]]:
        return list(zip(*(column.to_pylist() for column in self.columns), strict=True))

    def row(self) -> tuple[Any, ...]:
        """Of a query that always has one."""
        if not (rows := self.rows()):
            raise _cut_short(0, 1)
        return rows[0]


def _cut_short(arrived: int, expected: int) -> ServerError:
    return ServerError(
        f"Only {arrived:,} of {expected:,} rows arrived. Lift the cap on rows in the server or its driver."
    )


def _array(values: Sequence[Any]) -> Any:
    for kind in (None, pa.uint64()):
        with suppress(pa.ArrowException, OverflowError, TypeError):
            return pa.array(values, kind)
    # Such as MariaDB's zero date among true ones.
    return pa.array([None if value is None else str(value) for value in values], pa.string())


def joined(arrays: Sequence[Any]) -> Any:
    """Parts of one column, whose types were each guessed from their own values."""
    tables = [pa.table({"part": array}) for array in arrays]
    try:
        return whole(pa.concat_tables(tables, promote_options="permissive")[0])
    except pa.ArrowException:
        return _array([value for array in arrays for value in array.to_pylist()])


Sink: TypeAlias = Callable[[Answer], None] | None  # takes the rows in batches, in place of the result


def _from_rows(description: Any, cursor: Any, sink: Sink) -> Answer:
    def answer(rows: Sequence[Any]) -> Answer:
        if rows and isinstance(rows[0], dict):  # the connection's own choice of row
            rows = [tuple(row.values()) for row in rows]
        return Answer(description, [_array([row[i] for row in rows]) for i in range(len(description))])

    parts: list[Answer] = []
    while batch := cursor.fetchmany(_BATCH_ROWS):  # Python's objects take many times the room of Arrow's
        (sink or parts.append)(answer(batch))
    if len(parts) < 2:
        return parts[0] if parts else answer([])
    return Answer(description, [joined(arrays) for arrays in zip(*(p.columns for p in parts), strict=True)])


def _from_arrow(table: Any, sink: Sink) -> Answer:
    def stored(column: Any) -> Any:
        kind = getattr(column.type, "storage_type", column.type)
        if pa.types.is_nested(kind):  # only described, and Arrow cannot join every such type
            return column
        return whole(pa.chunked_array([getattr(chunk, "storage", chunk) for chunk in column.chunks], kind))

    answer = Answer([(name, None) for name in table.column_names], [*map(stored, table.columns)])
    if sink:
        sink(answer)
    return answer


class Link:
    """A connection of the DB-API. `another` opens a second one, from which to cancel the first's query."""

    def __init__(self, raw: Any, dialect: Dialect, another: Callable[[], "Link"] | None = None) -> None:
        self.raw, self.dialect, self.another = raw, dialect, another
        self.secrets: Sequence[str] = ()
        self.suffix = ""  # for each SELECT
        self._tag = uuid.uuid4().hex
        self._stop = self._stopper()
        self._timeout: float | None = None
        self._deadline = float("inf")

    def _execute(self, sql: str, sink: Sink) -> Answer:
        with closing(self.raw.cursor()) as cursor:
            cursor.execute(sql)
            return _from_rows(cursor.description, cursor, sink) if cursor.description else Answer([], [])

    def rollback(self) -> None:
        self.raw.rollback()

    def close(self) -> None:
        self.raw.close()

    def _stopper(self) -> Callable[[], object] | None:
        if self.dialect is POSTGRES or isinstance(self.raw, sqlite3.Connection):
            return getattr(self.raw, "cancel", None) or getattr(self.raw, "interrupt", None)
        return self._kill if self.another and self.dialect in (MYSQL, CLICKHOUSE) else None

    def _kill(self) -> None:
        assert self.another
        # In two halves, so that the search does not find itself.
        mine = f"concat('%', '{self._tag[:8]}', '{self._tag[8:]}', '%')"
        with closing(self.another()) as other:
            if self.dialect is CLICKHOUSE:
                other.run(f"KILL QUERY WHERE query LIKE {mine} ASYNC")
            else:
                running = other.run(f"SELECT id FROM information_schema.processlist WHERE info LIKE {mine}")
                for (number,) in running.rows():
                    other.run(f"KILL QUERY {number:d}")

    def allow(self, seconds: float | None) -> None:
        """Set the time for all that is fetched from now on."""
        if seconds is not None:
            if self._stop is None:
                raise ArgumentError("timeout cannot be honoured, since this driver cannot cancel a query.")
            self._timeout, self._deadline = seconds, time.monotonic() + seconds

    def _check_time(self) -> None:
        if time.monotonic() > self._deadline:
            raise TimeoutError(f"The query was cancelled after {self._timeout:g} seconds.")

    def run(self, sql: str, sink: Sink = None) -> Answer:
        """A statement that takes no time."""
        try:
            return self._execute(sql, sink)
        except Exception as error:
            ours = failure(error, self.secrets)
        raise ours  # out here, so that it has no link to the driver's error

    def fetch(self, select: str, sink: Sink = None) -> Answer:
        """A query that Ctrl-C or the deadline cancels in the server too."""
        self._check_time()
        if isinstance(self.raw, sqlite3.Connection):
            with watched(self.raw, self._check_time):
                return self.run(select, sink)
        work = partial(self.run, f"/* cisql {self._tag} */\n{select}{self.suffix}", sink)
        return work() if self._stop is None else interruptible(work, self._stop, self._check_time)

    def fetch_counted(self, select: str, sink: Sink = None) -> Answer:
        """All the rows, or an error. The query's last column says how many there are, and is left out."""
        arrived = expected = 0

        def tallied(batch: Answer) -> Answer:
            nonlocal arrived, expected
            *columns, counts = batch.columns
            if len(counts):
                arrived, expected = arrived + len(counts), counts[0].as_py()
            return Answer(batch.description[:-1], columns)

        answer = self.fetch(select, lambda rows: sink(tallied(rows))) if sink else tallied(self.fetch(select))
        if arrived != expected:
            raise _cut_short(arrived, expected)
        for _, code, words in self.run("SHOW WARNINGS").rows() if self.dialect is MYSQL else ():
            if code == _MARIADB_INCOMPLETE:
                raise ServerError(f"The query failed: {words}")
        return answer


class AlchemyLink(Link):
    """Statements pass through SQLAlchemy, so that its events and its log see them."""

    def __init__(self, connection: Any, dialect: Dialect) -> None:
        self.connection = connection
        pool = connection.engine.pool
        # From a pool of its own, since the engine's may have no connection to spare.
        super().__init__(
            connection.connection.driver_connection, dialect, lambda: Link(_detached(pool), dialect)
        )

    def _execute(self, sql: str, sink: Sink) -> Answer:
        # A cursor on the server would keep PostgreSQL from working in parallel.
        options = {"no_parameters": True, "stream_results": False}
        with closing(self.connection.exec_driver_sql(sql, execution_options=options)) as result:
            if not result.returns_rows:
                return Answer([], [])
            return _from_rows(result.cursor.description, result, sink)

    def rollback(self) -> None:
        self.connection.rollback()


def _detached(pool: Any) -> Any:
    connection = pool.recreate().connect()
    connection.detach()
    return connection


class AdbcLink(Link):
    def _execute(self, sql: str, sink: Sink) -> Answer:
        with self.raw.cursor() as self._cursor:
            if self.dialect.name == "sqlite":
                self._cursor.adbc_statement.set_options(**{"adbc.sqlite.query.batch_rows": _ADBC_SQLITE_ROWS})
            self._cursor.execute(sql)
            if sink is None:
                return _from_arrow(self._cursor.fetch_arrow_table(), None)
            for batch in self._cursor.fetch_record_batch():
                _from_arrow(pa.table(batch), sink)
            return Answer([], [])

    def _stopper(self) -> Callable[[], object] | None:
        return None if self.dialect.name == "sqlite" else lambda: self._cursor.adbc_cancel()


class ArrowLink(Link):
    """ClickHouse through chdb or clickhouse-connect, whose DB-API forms go by way of text."""

    def _execute(self, sql: str, sink: Sink) -> Answer:
        if hasattr(self.raw, "query_arrow"):
            return _from_arrow(self.raw.query_arrow(sql), sink)
        stream = self.raw.query(sql, "Arrow").bytes()
        return _from_arrow(pa.ipc.open_file(stream).read_all(), sink) if stream else Answer([], [])
