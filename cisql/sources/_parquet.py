"""Parquet files, with what DuckDB's reader leaves out: the types that only their Arrow schema records."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
from duckdb import DuckDBPyRelation as Relation

from cisql._errors import RunError
from cisql.engines.sql._text import identifier, text
from cisql.sources._conditions import passing
from cisql.sources._files import File, by_file
from cisql.sources._settings import Needs, folded
from cisql.sources._typed_tables import TypedTable

# SQL for the value that a stored integer stands for. A pandas period becomes its start.
_MEANINGS = {
    "s": "to_microseconds({} * 1000000)",
    "ms": "to_microseconds({} * 1000)",
    "us": "to_microseconds({})",
    "ns": "to_microseconds({} // 1000)",
    "[YA]-DEC": "(DATE '1970-01-01' + to_years({}::INTEGER))::DATE",
    "Q-DEC": "(DATE '1970-01-01' + to_months(3 * {}::INTEGER))::DATE",
    "M": "(DATE '1970-01-01' + to_months({}::INTEGER))::DATE",
    "W-SUN": "DATE '1969-12-22' + 7 * {}::INTEGER",
    "D": "DATE '1970-01-01' + {}::INTEGER",
    "[hH]": "TIMESTAMP '1970-01-01' + to_hours({})",
}


def schema_of(file: File) -> Any:
    try:
        return pq.read_schema(file.path)
    except (pa.ArrowException, OSError):  # DuckDB reads more than Arrow does, and names what it cannot
        return pa.schema([])


def _units(schema: Any) -> Iterator[tuple[str, str]]:
    """The columns of durations and periods, each with its unit."""
    yield from ((field.name, field.type.unit) for field in schema if pa.types.is_duration(field.type))
    for column in (schema.pandas_metadata or {}).get("columns", ()):
        found = re.fullmatch(r"period\[([A-Z].*|h)\]", str(column.get("numpy_type")))
        if found and column.get("field_name") in schema.names:
            yield column["field_name"], found[1]


class ParquetFiles:
    def __init__(
        self, connection: duckdb.DuckDBPyConnection, files: list[File], types: dict[str, str]
    ) -> None:
        """`types` are those of the partitions' keys, where these files alone might suggest others."""
        self.connection, self.types = connection, types
        self.schemas = {file: schema_of(file) for file in files}
        self.held = {file: {*map(folded, schema.names)} for file, schema in self.schemas.items()}

    def _scan(self, files: Sequence[File], options: str = "") -> str:
        """In SQL, unlike in DuckDB 1.4's Python API, folders such as day=2026-03-01 become columns."""
        listed = ", ".join(text(file.pattern) for file in files)
        if self.types and not options:
            types = ", ".join(f"{text(key)}: {text(kind)}" for key, kind in self.types.items())
            options = f", hive_types = {{{types}}}"
        return f"read_parquet([{listed}], union_by_name = true{options})"

    def _alike(self, files: Sequence[File], units: Sequence[tuple[str, str]], numbers: set[str]) -> str:
        """SQL for files that agree in their units, and in which of their folders repeat a column."""
        scan, held = self._scan(files), self.held[files[0]]
        if held & {*map(folded, files[0].partitions)}:  # DuckDB would let the folder override the column
            every = self.connection.sql(f"FROM {self._scan(list(self.schemas))}")
            types = dict(zip(every.columns, every.types, strict=True))
            added = [
                f"{by_file([file.partitions.get(key) for file in files])}::{types[key]} AS {identifier(key)}"
                for key in files[0].partitions
                if folded(key) not in held and key in types
            ]
            scan = (
                f"(SELECT {', '.join(['*', *added])} FROM {self._scan(files, ', hive_partitioning = false')})"
            )
        changed = {}
        for name, unit in units:
            meaning = next((sql for units, sql in _MEANINGS.items() if re.fullmatch(units, unit)), "{}")
            if folded(name) in numbers and unit.endswith(
                "s"
            ):  # as seconds, since an interval has no nanoseconds
                meaning = f"{{}} / {1000 ** ('s', 'ms', 'us', 'ns').index(unit)}"
            changed[name] = f"{meaning.format(identifier(name))} AS {identifier(name)}"
        replaced = f"REPLACE ({', '.join(changed.values())})" if changed else ""
        return f"SELECT * {replaced} FROM {scan}"

    def _relation(self, files: Sequence[File], needs: Needs) -> Relation:
        numbers = {folded(name) for name in needs.numbers if not needs.filters_on(name)}
        groups: dict[tuple[Any, ...], list[File]] = {}
        for file in files:
            repeated = frozenset(self.held[file] & {*map(folded, file.partitions)})
            groups.setdefault((tuple(_units(self.schemas[file])), repeated), []).append(file)
        parts = (self._alike(group, units, numbers) for (units, _), group in groups.items())
        return self.connection.sql(" UNION ALL BY NAME ".join(parts))

    def _require_columns(self, needs: Needs) -> None:
        """A file that lacks a column would pass for rows with gaps, unless the filter drops it."""
        every = set().union(*self.held.values())
        used = every & {*map(folded, needs.named)} | {*filter(needs.filters_on, every)}
        for file, names in self.held.items():
            lacking = sorted(used - names - {*map(folded, file.partitions)})
            if not names or not lacking:
                continue
            rows = self._relation([file], needs)
            if (
                any(map(needs.filters_on, lacking))
                or passing(rows, needs.where).limit(1).project("1").fetchall()
            ):
                raise RunError(
                    f"{file.name} has no column {lacking[0]!r}, which the other files have. "
                    "Leave its rows out with --where (where, in a report) on a column that it has."
                )

    def readings(self, needs: Needs) -> Iterator[tuple[Relation, bool]]:
        self._require_columns(needs)
        return TypedTable(self._relation(list(self.schemas), needs)).readings(needs)
