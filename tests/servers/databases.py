"""The servers that the tests run on, each with a way to store an Arrow table."""

import itertools
import math
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

import cisql
from tests.kit import trino_server

NAMES = ["sqlite", "postgres", "mariadb", "clickhouse", *["trino"] * bool(trino_server.HOME)]
_NUMBERS = itertools.count()
_TYPES = {"double": "DOUBLE PRECISION", "int64": "BIGINT", "string": "VARCHAR(50)", "bool": "BOOLEAN"}
_TYPES |= {"large_string": _TYPES["string"], "date32[day]": "DATE"}


@dataclass
class Database:
    """`con` is what cisql gets, and `writer` a connection of the DB-API for the tests' own statements."""

    name: str
    con: Any
    writer: Any
    folder: Any = None
    stored: list = field(default_factory=list)

    def execute(self, *statements):
        for statement in statements:
            if self.name == "clickhouse":
                rows = self.writer.query(statement, "ArrowTable").to_pylist()
                found = [tuple(row.values()) for row in rows]
            else:
                cursor = self.writer.cursor()
                cursor.execute(statement)
                found = list(cursor.fetchall()) if cursor.description else []
                self.writer.commit()
        return found

    def quoted(self, name):
        mark = "`" if self.name == "mariadb" else '"'
        name = name.replace("\\", "\\\\") if self.name == "clickhouse" else name
        return mark + name.replace(mark, 2 * mark) + mark

    def create(self, columns, rows=None):
        """A new table, from the SQL for its columns and its rows. Gives its name."""
        name = f"t{next(_NUMBERS)}"
        if self.name == "trino":
            columns = columns.replace(" TEXT", " VARCHAR")
        self.execute(f"CREATE TABLE {name} ({columns})" + " ENGINE = Memory" * (self.name == "clickhouse"))
        if rows and self.name == "trino":  # which turns no text into another type unasked
            kinds = {f"c{i}": row[1] for i, row in enumerate(self.execute(f"DESCRIBE {name}"))}
            casts = ", ".join(f"CAST({column} AS {kind})" for column, kind in kinds.items())
            self.execute(f"INSERT INTO {name} SELECT {casts} FROM (VALUES {rows}) v({', '.join(kinds)})")
        elif rows:
            self.execute(f"INSERT INTO {name} VALUES {rows}")
        return name

    def storable(self, table):
        """MariaDB holds neither an infinity nor NaN."""

        def finite(value):
            return None if isinstance(value, float) and not math.isfinite(value) else value

        if self.name != "mariadb":
            return table
        return pa.table([[*map(finite, column.to_pylist())] for column in table.columns], schema=table.schema)

    def store(self, table):
        for other, name in self.stored:
            if other is table:
                return name
        if self.name == "clickhouse":
            name = f"t{next(_NUMBERS)}"
            pq.write_table(table, path := self.folder / f"{name}.parquet")
            self.execute(f"CREATE TABLE {name} ENGINE = Memory AS SELECT * FROM file('{path}')")
        else:
            types = _TYPES | {"float": "FLOAT" if self.name == "mariadb" else "REAL"}
            name = self.create(", ".join(f"{self.quoted(f.name)} {types[str(f.type)]}" for f in table.schema))
            self._insert(name, self.storable(table))
        self.stored.append((table, name))
        return name

    def _insert(self, name, table):
        marks = ", ".join(["?" if self.name in ("sqlite", "trino") else "%s"] * table.num_columns)
        rows = list(zip(*(column.to_pylist() for column in table.columns), strict=True))
        cursor = self.writer.cursor()
        if self.name == "trino":  # where each statement takes a tenth of a second
            for start in range(0, len(rows), 500):
                part = rows[start : start + 500]
                statement = f"INSERT INTO {name} VALUES " + ", ".join([f"({marks})"] * len(part))
                cursor.execute(statement, [value for row in part for value in row]).fetchall()
        else:
            cursor.executemany(f"INSERT INTO {name} VALUES ({marks})", rows)
        self.writer.commit()

    def scan(self, table, **options):
        """Of an Arrow table, or of the server's table of that name."""
        name = (
            table
            if isinstance(table, str)
            else self.store(pa.table(table) if isinstance(table, dict) else table)
        )
        return cisql.scan_sql(f"SELECT * FROM {name}", self.con, **options)

    def __call__(self, name, table, *args, **options):
        """As the engines of tests.kit.engines."""
        return records(getattr(self.scan(table).ci, name)(*args, **options))


def records(frame):
    return pa.Table.from_pandas(frame, preserve_index=False).to_pylist()
