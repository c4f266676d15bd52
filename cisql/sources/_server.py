"""An open database server or SQLite file, on which all queries see the same rows and none can write."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import cast

import duckdb
from duckdb import DuckDBPyRelation as Relation

from cisql._errors import RunError
from cisql.core._errors import ArgumentError
from cisql.engines._request import Request
from cisql.engines.sql._text import identifier
from cisql.engines.sql.drivers._connections import adbc_postgres, connector, sqlite_file
from cisql.engines.sql.drivers._failures import NO_CONNECTION, ServerError
from cisql.engines.sql.duckdb._evaluate import arrow_reader
from cisql.engines.sql.servers import _syntax as sql
from cisql.engines.sql.servers._columns import Columns
from cisql.engines.sql.servers._dialects import SQLITE
from cisql.engines.sql.servers._evaluate import Plan, Scan
from cisql.sources._settings import Needs, Settings, find_column, folded
from cisql.sources._translation import NotPushedError, Translator, duckdb_type

_UNREPEATABLE = re.compile(r"random|\brand\b|uuid *\w*\(|tablesample|clock_timestamp|'now'", re.IGNORECASE)
_DATE = re.compile(r"'[^']*'|\(DATE ('\d{4}-\d\d-\d\d')\)(\s*[-+](?!-))?")
_TABLES = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*'"
_VIEWS = {
    "sqlite": "SELECT name, sql FROM sqlite_master WHERE type = 'view'",
    "mysql": "SELECT table_name, view_definition FROM information_schema.views WHERE table_schema <> 'sys'",
}
_UNSUITED = ("42", "0A", "22021", "22P05")  # SQLSTATE: the server takes our SQL amiss, or a text's encoding


def _no_rows(columns: Iterable[str]) -> Relation:
    return cast("Relation", duckdb.sql(f"SELECT {', '.join(columns)} LIMIT 0"))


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
        """`place` is an SQLite file, a URL, or libpq's settings, such as "host=db user=me"."""
        self._settings, self._stack = settings, ExitStack()
        try:
            if isinstance(place, Path):
                self._way = sqlite_file(place)
            else:
                self._way = connector(place) if re.match(r"[\w+]+://", place) else adbc_postgres(place)
        except ArgumentError as error:
            raise RunError(f"The variable {settings.url_env}{str(error).removeprefix('con')}") from None
        self._open()

    def _open(self) -> None:
        dialect = self._way.dialect
        try:
            with self.explained():
                self.link = self._stack.enter_context(Scan(sql.Source("", dialect), self._way).opened())
                query = self._only_table() if self._settings.query is None else self._settings.query
                self._describe(sql.one_select(_for_sqlite(query) if dialect is SQLITE else query, dialect))
        except BaseException:
            self.close()
            raise

    def _only_table(self) -> str:
        tables, settings = [name for (name,) in self.link.run(_TABLES).rows()], self._settings
        if len(tables) != 1:
            listed = ", ".join(map(repr, tables[:20])) or "no tables"
            raise ArgumentError(f"{settings.path} holds {listed}. Choose rows with {settings.prefix}query.")
        return f"SELECT * FROM {identifier(tables[0])}"

    def _describe(self, query: str) -> None:
        self.source = sql.Source(query, self._way.dialect)
        self.columns = Columns.described(self.link, self.source)
        if not (names := self.columns.names):
            raise ArgumentError("The query gives no columns.")
        if len({*names}) < len(names):  # they get the numbers that DuckDB would give them
            listed = _no_rows(f"1 AS {identifier(name)}" for name in names)
            numbered = ", ".join(map(identifier, listed.project("*").columns))
            self._describe(f"SELECT * FROM (\n{query}\n) AS repeated ({numbered})")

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
                self.close()  # the failure has ended the transaction
                self._open()
                raise NotPushedError from None
            if "invalid byte sequence" in words:  # a PostgreSQL database without an encoding
                words += ". In the query, write convert_from(name::bytea, 'LATIN1') for such text."
            is_wrong = state.startswith("42") or re.search("no such|syntax error", words)
            words = words.replace("The query", f"The {self._way.dialect.title} query", 1)
            raise (ArgumentError if is_wrong and not is_refused else RunError)(words) from None

    @cached_property
    def _is_repeatable(self) -> bool:
        """By the query's text, and that of the views it draws on where a filter would draw anew."""
        listing, texts = _VIEWS.get(self.source.dialect.name), [self.source.query]
        views = self.link.run(listing).rows() if listing else []
        for text in texts:
            texts += [
                body
                for name, body in views
                if re.search(rf"(?i)(?<!\w){re.escape(name)}(?!\w)", text) and body not in texts
            ]
        return not any(map(_UNREPEATABLE.search, texts))

    def view(self, needs: Needs) -> View:
        columns, every = self.columns, self.columns.names
        if len({*map(folded, every)}) < len(every) or not self._is_repeatable:
            raise NotPushedError
        called = {find_column(name, every): name for name in needs.named}
        if len(called) < len(needs.named):  # one column under two spellings
            raise NotPushedError
        used = {
            called.get(i, name): name for i, name in enumerate(every) if i in called or needs.every_number
        }
        columns.look_up([*used.values(), *filter(needs.filters_on, every)])
        families = {title: columns[name].family for title, name in used.items()}
        for name in (name for name in needs.numbers if name not in needs.maybe_labels):
            if (kind := columns.type_name(used[name])).startswith("text such as"):
                raise ArgumentError(
                    f"{name!r} holds {kind}, but must hold numbers. In the query, make other text NULL, "
                    "and cast numbers that are stored as text."
                )
        # Text gets its natural order in a copy, and a type that is not known its message.
        is_unknown = any(families[name] == "other" for name in needs.named)
        is_worded = any(families.get(n or "") in ("text", "label") for n in (needs.ordered, needs.serial))
        if is_unknown or is_worded:
            raise NotPushedError
        return View(self, used, self.empty(used))

    def empty(self, names: Mapping[str, str]) -> Relation:
        """Some columns under other names, with the types that a copy would have."""
        listed = (
            f"NULL::{duckdb_type(self.columns, n)} AS {identifier(title)}" for title, n in names.items()
        )
        return _no_rows(listed)
