"""Every kind of source as a DuckDB relation."""

import datetime
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import duckdb
from duckdb import DuckDBPyRelation as Relation

from cisql._errors import ENGINE_ERRORS, RunError, complain, one_line
from cisql.core._errors import ArgumentError
from cisql.engines.sql._text import identifier, text
from cisql.engines.sql.duckdb._evaluate import without_semicolon
from cisql.sources._databases import DatabaseTable, as_file
from cisql.sources._encodings import require_text
from cisql.sources._finding import Found, find_files
from cisql.sources._order import in_order
from cisql.sources._parquet import ParquetFiles
from cisql.sources._settings import Needs, Settings
from cisql.sources._syntax import located
from cisql.sources._text_tables import TextTables
from cisql.sources._typed_tables import TypedTable
from cisql.sources.text._columns import Style

if TYPE_CHECKING:
    from cisql.sources._server import Server

T = TypeVar("T")
_EVERYTHING = Needs((), (), None, False, every_column=True)


_QUOTED = r"""\b[eE]'(?:[^'\\]|\\.|'')*'|'[^']*'|"[^"]*"|--[^\n]*|/\*.*?\*/|\$(\w*)\$.*?\$\1\$"""


def with_date(sql: str, date: datetime.date) -> str:
    """Give $date its value, outside quotes and comments.

    It goes in as a typed literal, because both drivers hold the whole result of a prepared query in memory.
    """

    def value(found: re.Match[str]) -> str:
        if found[2] not in (None, "date"):
            raise ArgumentError(f"{found[0]} is not known. The only parameter is $date.")
        return f"(DATE '{date.isoformat()}')" if found[2] else found[0]

    return re.sub(rf"{_QUOTED}|(?<!\w)\$(\w+)", value, sql, flags=re.DOTALL)


def check_select(name: str, query: str) -> None:
    try:
        kinds = [statement.type for statement in duckdb.extract_statements(query)]
    except duckdb.Error as error:
        raise ArgumentError(f"{name}: {one_line(error)}") from None
    if kinds != [duckdb.StatementType.SELECT]:
        raise ArgumentError(f"{name} must be one SELECT statement.")


def check_memory_limit(name: str, limit: str | None) -> None:
    if limit is not None and not re.fullmatch(r"(?=.*[1-9])\d+(\.\d+)? ?[KMGT]i?B", limit, re.IGNORECASE):
        raise ArgumentError(f"{name} must be a size such as 500MB or 4GB, not {limit!r}.")


def open_duckdb(
    scratch: Path, memory_limit: str | None, database: Path | None = None
) -> duckdb.DuckDBPyConnection:
    """A database of its own, which spills into `scratch`. A file is attached to it read-only."""
    connection = duckdb.connect(config={"temp_directory": tempfile.mkdtemp(dir=scratch)})
    connection.execute("SET enable_progress_bar = false")  # it would print to standard output
    if memory_limit:
        connection.execute(f"SET memory_limit = {text(memory_limit)}")
    if database is not None:
        if not database.is_file():
            raise RunError(f"There is no file {database}.")
        # Views may name the catalog, which DuckDB calls after the file.
        name = database.name.lstrip(".").partition(".")[0]
        name = identifier(name + "_db" * (name.lower() in ("memory", "main", "temp", "system")))
        connection.execute(
            f"ATTACH {text(str(database.absolute()))} AS {name} (TYPE duckdb, READ_ONLY); USE {name}"
        )
    return connection


class Source:
    """An open source. Whatever can be read only once is kept in `scratch`."""

    is_partial = False  # whether rows outside the filters may be missing

    def __init__(
        self, settings: Settings, scratch: Path, memory_limit: str | None, needs: Needs = _EVERYTHING
    ) -> None:
        """`needs` covers all that will be asked, so that other partitions and columns can stay unread."""
        self.settings = settings = as_file(settings)
        found = Found([]) if settings.url_env else find_files(settings, needs, scratch)
        self.files, self.is_partial = found.files, found.is_partial and needs.where is not None
        kind = self.files[0].kind if self.files else "PostgreSQL"
        settings.require_fit(kind)
        if kind in ("DuckDB", "SQLite") and len(self.files) > 1:
            raise ArgumentError(f"{settings.path} matches several {kind} files. Name one.")
        self.connection = open_duckdb(scratch, memory_limit, self.files[0].path if kind == "DuckDB" else None)
        self.table: TypedTable | DatabaseTable | ParquetFiles | TextTables
        if settings.url_env or kind == "SQLite":
            file = self.files[0].path if self.files else None
            self.table = DatabaseTable(self.connection, settings, scratch, file)
        elif kind == "DuckDB":
            self.table = TypedTable(self._database_table(settings))
        elif kind == "Parquet":
            self.table = ParquetFiles(self.connection, self.files, found.types)
        else:
            self.table = TextTables(self.connection, self.files, settings, scratch)

    @property
    def is_text(self) -> bool:
        """Whether a column's type follows its use."""
        return isinstance(self.table, TextTables)

    @property
    def server(self) -> "Server | None":
        """Where work can be pushed down to, as long as no rows have been copied."""
        return self.table.server if isinstance(self.table, DatabaseTable) else None

    def close(self) -> None:
        if isinstance(table := getattr(self, "table", None), DatabaseTable):
            table.close()
        self.connection.close()

    def _database_table(self, settings: Settings) -> Relation:
        # DuckDB 1.4 puts the estimators' passing view into the first schema, which must be writable.
        own = (
            "SELECT database_name, schema_name FROM duckdb_schemas() WHERE database_name = current_database()"
        )
        schemas = sorted(self.connection.sql(own).fetchall(), key=lambda schema: schema[1] != "main")
        path = ",".join(["memory.main", *(".".join(map(identifier, schema)) for schema in schemas)])
        self.connection.execute(f"SET search_path = {text(path)}")
        if settings.query is not None:
            check_select(f"{settings.prefix}query", settings.query)
            return self.connection.sql(located(without_semicolon(settings.query), settings.folder))
        tables = self.connection.sql("SELECT database, schema, name FROM (SHOW ALL TABLES)").fetchall()
        if len(tables) != 1:
            listed = ", ".join(repr(name) for *_, name in tables[:20]) or "no tables"
            raise ArgumentError(
                f"{self.files[0].name} holds {listed}. Choose rows with {settings.prefix}query."
            )
        return self.connection.sql(f"FROM {'.'.join(map(identifier, tables[0]))}")

    def apply(self, needs: Needs, work: Callable[[Relation], T]) -> T:
        """Run `work` on the rows that pass the filter, with the columns named as the call names them."""
        if not isinstance(self.table, TextTables):
            return self._attempt(needs, work)
        try:
            result = self._attempt(needs, work)
        except UnicodeDecodeError:
            for file in self.files:
                require_text(file.name, file.path, self.settings)
            raise
        for remark in self.table.remarks():  # only now, so that a failure stays one line
            complain(remark)
        return result

    def _attempt(self, needs: Needs, work: Callable[[Relation], T]) -> T:
        for relation, is_last in self.table.readings(needs):
            try:
                style = (
                    self.table.style
                    if isinstance(self.table, TextTables)
                    else Style(self.settings, is_text=False)
                )
                for name in filter(None, dict.fromkeys((needs.ordered, needs.serial))):
                    relation = in_order(self.connection, relation, name, style, name == needs.ordered)
                return work(relation)
            except ENGINE_ERRORS as error:
                # Later rows may change a column's type. In a stream, DuckDB 1.5 may report such an error in
                # another thread as "Interrupted!", which is not the user's Ctrl-C.
                if is_last or re.search("Out of Memory|Query interrupted|Catalog Error", str(error)):
                    raise
        raise AssertionError
