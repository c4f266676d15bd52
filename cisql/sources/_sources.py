"""Every kind of source as a DuckDB relation."""

import datetime
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import duckdb
import pyarrow.parquet as pq
from duckdb import DuckDBPyRelation as Relation

from cisql.core._options import ArgumentError
from cisql.engines._sql import identifier, text
from cisql.report._errors import ENGINE_ERRORS, RunError, one_line
from cisql.report._files import File, find_files
from cisql.report._postgres import read_postgres
from cisql.report._settings import Needs, Settings, find_column, folded
from cisql.report._text_tables import TextTables

T = TypeVar("T")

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


def check_memory_limit(name: str, limit: str | None) -> None:
    if limit is not None and not re.fullmatch(r"(?=.*[1-9])\d+(\.\d+)? ?[KMGT]i?B", limit, re.IGNORECASE):
        raise ArgumentError(f"{name} must be a size such as 500MB or 4GB, not {limit!r}.")


def check_select(name: str, query: str) -> None:
    try:
        kinds = [statement.type for statement in duckdb.extract_statements(query)]
    except duckdb.Error as error:
        raise ArgumentError(f"{name}: {one_line(error)}") from None
    if kinds != [duckdb.StatementType.SELECT]:
        raise ArgumentError(f"{name} must be one SELECT statement.")


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="cisql-") as folder:
        yield Path(folder)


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

    def __init__(self, settings: Settings, scratch: Path, memory_limit: str | None) -> None:
        self.files = [] if settings.url_env else find_files(settings, scratch)
        kind = self.files[0].kind if self.files else "PostgreSQL"
        settings.require_fit(kind)
        if kind == "DuckDB" and len(self.files) > 1:
            raise ArgumentError(f"{settings.path} matches several DuckDB files. Name one.")
        self.connection = open_duckdb(scratch, memory_limit, self.files[0].path if kind == "DuckDB" else None)
        self.table: Relation | TextTables
        if settings.url_env:
            self.table = read_postgres(self.connection, settings.url_env, settings.query or "", scratch)
        elif kind == "DuckDB":
            self.table = self._database_table(settings)
        elif kind == "Parquet":
            self.table = self._parquet(self.files)
        else:
            self.table = TextTables(self.connection, self.files, settings, scratch)

    def close(self) -> None:
        self.connection.close()

    def _parquet(self, files: list[File]) -> Relation:
        """In SQL, unlike in DuckDB 1.4's Python API, folders such as day=2026-03-01 become columns."""
        listed = ", ".join(text(file.pattern) for file in files)
        return self.connection.sql(f"FROM read_parquet([{listed}], union_by_name = true)")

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
            return self.connection.sql(settings.query)
        tables = self.connection.sql("SELECT database, schema, name FROM (SHOW ALL TABLES)").fetchall()
        if len(tables) != 1:
            listed = ", ".join(repr(name) for *_, name in tables[:20]) or "no tables"
            raise ArgumentError(
                f"{self.files[0].name} holds {listed}. Choose rows with {settings.prefix}query."
            )
        return self.connection.sql(f"FROM {'.'.join(map(identifier, tables[0]))}")

    def apply(self, needs: Needs, work: Callable[[Relation], T]) -> T:
        """Run `work` on the rows that pass the filter, with the columns named as the call names them."""

        def filtered(relation: Relation) -> Relation:
            return relation if needs.where is None else relation.filter(duckdb.SQLExpression(needs.where))

        if not isinstance(self.table, TextTables):
            if len(self.files) > 1:
                self._require_columns(needs, filtered)
            return work(_renamed(filtered(self.table), needs))
        for relation, is_last in self.table.readings(needs):
            try:
                return work(filtered(relation))
            except ENGINE_ERRORS as error:
                # Later rows may change a column's type, and in JSON they may add a column.
                misspelt = "Referenced column" in str(error) and self.files[0].kind != "JSON Lines"
                if is_last or misspelt or re.search("Out of Memory|nterrupted|Catalog Error", str(error)):
                    raise
        raise AssertionError

    def _require_columns(self, needs: Needs, filtered: Callable[[Relation], Relation]) -> None:
        """A Parquet file that lacks a column would pass for rows with gaps, unless the filter drops it."""
        held = {file: {*map(folded, pq.read_schema(file.path).names)} for file in self.files}
        every = set().union(*held.values())
        used = every & {*map(folded, needs.named)} | {*filter(needs.filters_on, every)}
        for file, names in held.items():
            if (lacking := sorted(used - names)) and (
                any(map(needs.filters_on, lacking))
                or filtered(self._parquet([file])).limit(1).project("1").fetchall()
            ):
                raise RunError(f"{file.name} has no column {lacking[0]!r}, which the other files have.")


def _renamed(relation: Relation, needs: Needs) -> Relation:
    names = relation.columns
    typed = {find_column(name, names): name for name in needs.named}
    return relation.project(
        ", ".join(f"{identifier(n)} AS {identifier(typed.get(i, n))}" for i, n in enumerate(names))
    )
