"""An open database server or SQLite file, on which all queries see the same rows and none can write."""

import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyRelation as Relation

from cisql._errors import RunError
from cisql.core._errors import ArgumentError
from cisql.engines._duckdb import arrow_reader
from cisql.engines._handover import owned_table
from cisql.engines._request import Request
from cisql.engines._sql import identifier
from cisql.engines.servers import _syntax as sql
from cisql.engines.servers._columns import Columns, decoded
from cisql.engines.servers._connections import Connector, adbc_postgres, connector, sqlite_file
from cisql.engines.servers._dialects import SQLITE
from cisql.engines.servers._evaluate import Plan, Scan
from cisql.engines.servers._failures import NO_CONNECTION, ServerError
from cisql.engines.servers._links import Answer
from cisql.sources._postgres import is_postgres, numeric
from cisql.sources._settings import Needs, Settings, find_column, folded
from cisql.sources._translation import NotPushedError, Translator, duckdb_type
from cisql.sources._typed_tables import TypedTable

_UNREPEATABLE = re.compile(r"random|\brand\b|uuid *\w*\(|tablesample|clock_timestamp|'now'", re.IGNORECASE)
_DATE = re.compile(r"'[^']*'|\(DATE ('\d{4}-\d\d-\d\d')\)(\s*[-+](?!-))?")
_TABLES = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*'"
_UNSUITED = ("42", "0A", "22021")  # SQLSTATE: the server takes our SQL amiss, or its text is not UTF-8


def _for_sqlite(query: str) -> str:
    """SQLite has no type for dates, so $date is text."""

    def as_text(found: re.Match[str]) -> str:
        if found[2]:
            raise ArgumentError(
                "SQLite would count with $date as with its year. Write date($date, '-7 days')."
            )
        return f"({found[1]})" if found[1] else found[0]

    return _DATE.sub(as_text, query)


@dataclass(frozen=True)
class View:
    """The columns that a task uses, under the names that it gives them."""

    server: "Server"
    names: Mapping[str, str]  # the server's, by the task's
    empty: Relation  # with the types that a copy would have

    def plan(self, request: Request, where: str | None, derived: Mapping[str, str]) -> Plan:
        """For the rows that meet `where`, with more columns. Both are given in DuckDB's SQL."""
        source, columns = self.server.source, self.server.columns
        types = {called: columns.type_name(name) for called, name in self.names.items()}
        rows = source.select(
            *(sql.theirs(name).as_(called, quoted=True) for called, name in self.names.items())
        )
        if where is not None:
            rows = rows.where(Translator(columns).condition(where))
        source = sql.Source(source.text(rows), source.dialect)
        if derived:
            translator = Translator(Columns.given(source.dialect, types))
            added = [translator.derived(text).as_(name, quoted=True) for name, text in derived.items()]
            source = sql.Source(source.text(source.select(*map(sql.theirs, types), *added)), source.dialect)
        every = Columns.given(source.dialect, types | dict.fromkeys(derived, source.dialect.double))
        known = {
            field.name: field.type
            for field in arrow_reader(self.empty).read_all().schema
            if every[field.name].family in ("text", "label", "date", "timestamp")
        }
        return Plan(source, every, request, known)


class Server:
    def __init__(self, settings: Settings, place: Path | str) -> None:
        """`place` is an SQLite file or a URL."""
        self._settings, self._stack = settings, ExitStack()
        self._title = "SQLite"
        try:
            with self.explained():
                self._open(self._connector(place))
        except BaseException:
            self.close()
            raise

    def _connector(self, place: Path | str) -> Connector:
        if isinstance(place, Path):
            return sqlite_file(place)
        try:
            return adbc_postgres(place) if is_postgres(place) else connector(place)
        except ArgumentError as error:
            raise RunError(f"The variable {self._settings.url_env}{str(error).removeprefix('con')}") from None

    def _open(self, way: Connector) -> None:
        dialect, query, self._title = way.dialect, self._settings.query, way.dialect.title
        self.link = self._stack.enter_context(Scan(sql.Source("", dialect), way).opened())
        if query is None:
            tables = [name for (name,) in self.link.run(_TABLES).rows()]
            if len(tables) != 1:
                listed = ", ".join(map(repr, tables[:20])) or "no tables"
                raise ArgumentError(
                    f"{self._settings.path} holds {listed}. Choose rows with {self._settings.prefix}query."
                )
            query = f"SELECT * FROM {identifier(tables[0])}"
        self.source = sql.Source(
            sql.one_select(_for_sqlite(query) if dialect is SQLITE else query, dialect), dialect
        )
        self.columns = Columns.described(self.link, self.source)

    def close(self) -> None:
        """A connection that has been lost can no longer end its transaction, nor need it."""
        with suppress(Exception):
            self._stack.close()

    @contextmanager
    def explained(self, *, can_copy: bool = False) -> Iterator[None]:
        try:
            yield
        except ServerError as error:
            words, state, variable = str(error), error.sqlstate or "", self._settings.url_env
            if state == NO_CONNECTION:
                where = f"connect with the URL in {variable}" if variable else f"open {self._settings.path}"
                raise RunError(words.replace("connect", where, 1)) from None
            is_refused = re.search("permission|denied", words)
            if can_copy and state.startswith(_UNSUITED) and not is_refused:
                raise NotPushedError from None
            is_wrong = state.startswith("42") or re.search("no such|syntax error", words)
            words = words.replace("The query", f"The {self._title} query", 1)
            raise (ArgumentError if is_wrong and not is_refused else RunError)(words) from None

    def view(self, needs: Needs) -> View:
        columns, every = self.columns, self.columns.names
        if len({*map(folded, every)}) < len(every) or _UNREPEATABLE.search(self.source.query):
            raise NotPushedError
        called = {find_column(name, every): name for name in needs.named}
        if len(called) < len(needs.named):  # one column under two spellings
            raise NotPushedError
        used = {
            called.get(i, name): name for i, name in enumerate(every) if i in called or needs.every_number
        }
        columns.look_up([*used.values(), *filter(needs.filters_on, every)])
        families = {title: columns[name].family for title, name in used.items()}
        for name in needs.numbers:
            if (kind := columns.type_name(used[name])).startswith("text such as"):
                raise ArgumentError(
                    f"{name!r} holds {kind}, but must hold numbers. In the query, make other text NULL, "
                    "and cast numbers that are stored as text."
                )
        # Text gets its natural order in a copy, and a type that is not known its message.
        is_unknown = any(families[name] == "other" for name in needs.named)
        is_worded = any(families.get(n or "") in ("text", "label") for n in (needs.ordered, needs.serial))
        is_odd = needs.every_number and any(columns.type_name(name) in ("money", "oid") for name in every)
        if is_unknown or is_worded or is_odd:
            raise NotPushedError
        listed = ", ".join(
            f"NULL::{duckdb_type(columns, n)} AS {identifier(title)}" for title, n in used.items()
        )
        empty: Any = duckdb.sql(f"SELECT {listed} LIMIT 0")
        return View(self, used, empty)

    def copy(self, connection: duckdb.DuckDBPyConnection) -> TypedTable:
        """Every row, in the table `streamed`. PostgreSQL has a faster way of its own."""
        columns, source = self.columns, self.source
        columns.look_up(columns.names)
        own = {f"c{i}": name for i, name in enumerate(columns)}
        # A decimal's scale shows only once all are there.
        exact = {alias for alias, name in own.items() if columns[name].family == "decimal"}
        types = {alias: duckdb_type(columns, own[alias]) for alias in own} | dict.fromkeys(exact, "VARCHAR")
        connection.execute(f"CREATE TABLE streamed ({', '.join(map(' '.join, types.items()))})")

        def store(batch: Answer) -> None:
            pairs = zip(batch.columns, columns, strict=True)
            arrays = [decoded(array, name, columns[name]) for array, name in pairs]
            connection.from_arrow(owned_table(pa.table(arrays, [*own]))).insert_into("streamed")

        values = [sql.spelled(columns[n].key, source.dialect, sql.theirs(n)).as_(a) for a, n in own.items()]
        with self.explained():
            self.link.fetch(source.text(source.select(*values)), store)
        rows = connection.table("streamed")
        listed = [f"{numeric(rows, a) if a in exact else a} AS {identifier(name)}" for a, name in own.items()]
        return TypedTable(rows.project(", ".join(listed)))
