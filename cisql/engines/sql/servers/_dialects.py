"""What differs between servers, beyond the syntax that sqlglot knows.

A template is SQL in the server's own dialect, with :x for its argument. Without a connection, the
type of every column is "unknown".
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import pyarrow as pa

from cisql.engines._translation import Operations
from cisql.engines.sql._text import operations_of

# A label is text that has an order of its own, such as an enum.
Family = Literal[
    "float",
    "single",
    "integer",
    "decimal",
    "boolean",
    "duration",
    "text",
    "label",
    "date",
    "timestamp",
    "other",
]
_DATE, _NAIVE, _ZONED = pa.date32(), pa.timestamp("us"), pa.timestamp("us", "UTC")


@dataclass(frozen=True)
class ColumnType:
    """How a column of one type is used."""

    family: Family
    number: str | None = None  # its values as doubles, with NULL for NaN
    key: str = ":x"  # values that are equal only where the column's are identical, whatever its collation
    native: str | None = None  # where AVG and VAR_SAMP are exact on the type itself, and faster
    raw: str | None = None  # as `number`, but with NaN left in, which is then above every number
    dated: Any = None  # the Arrow type of dates or timestamps, whose `number` counts seconds since 1970
    encoding: str | None = None  # of text that `key` turns into bytes
    digest: int = 0  # the bytes that `key` puts before that text
    # What is sent for a copy of the rows, if not `key`. The first that is not NULL is the value.
    copied: tuple[str, ...] | None = None
    stored: str | None = None  # DuckDB's type for that copy, if not its family's


@dataclass(frozen=True)
class Dialect:
    name: str  # sqlglot's
    title: str
    double: str  # the name of that type
    types: Mapping[str, ColumnType]  # by a pattern for the type's name; the first that matches serves
    # Its spellings beyond the standard's, with {} for each argument. "var" and "cov" must be stable.
    functions: Mapping[str, str] = field(default_factory=dict)
    listed_column: str | None = None  # the names of a VALUES list's columns, where they cannot be chosen
    inlines: bool = False  # whether it computes a subquery's column anew at each mention, even RAND()

    @cached_property
    def operations(self) -> Operations:
        """No value that could overflow gets as far as an aggregate, so there is nothing to clip."""
        return operations_of({"clip": "{}", "partition": "{}", **self.functions})

    def type_of(self, name: str) -> ColumnType:
        return next(kind for pattern, kind in self.types.items() if re.fullmatch(pattern, name, re.DOTALL))


_DOUBLE = "CAST(:x AS DOUBLE)"
NOT_COPIED = ("CAST(NULL AS TEXT)",)

# NaN equals itself here, and arithmetic stops the query at an overflow or an underflow.
_PG_NUMBER = "NULLIF(:x, 'NaN')"
_PG_SECONDS, _PG_TEXT = "CAST(EXTRACT(EPOCH FROM :x) AS DOUBLE PRECISION)", 'CAST(:x AS TEXT) COLLATE "C"'
_PG_DOUBLE, _PG_MONEY = f"CAST({_PG_NUMBER} AS DOUBLE PRECISION)", "CAST(:x AS NUMERIC)"
# Drivers garble an infinite date, or refuse it.
_PG_DATES = "CASE WHEN ISFINITE(:x) THEN :x END", "CASE WHEN NOT ISFINITE(:x) THEN CAST(:x AS TEXT) END"
POSTGRES = Dialect(
    "postgres",
    "PostgreSQL",
    "double precision",
    {
        "double precision": ColumnType("float", _PG_NUMBER, _PG_NUMBER, raw=":x", copied=(":x",)),
        "real": ColumnType("single", _PG_DOUBLE, _PG_NUMBER, raw=_DOUBLE, copied=(":x",)),
        "smallint|integer|bigint": ColumnType("integer", _DOUBLE, native=":x"),
        "oid": ColumnType("integer", "CAST(CAST(:x AS BIGINT) AS DOUBLE)", "CAST(:x AS BIGINT)"),
        "numeric": ColumnType("decimal", _PG_DOUBLE, _PG_NUMBER, _PG_NUMBER, copied=("CAST(:x AS TEXT)",)),
        "money": ColumnType("decimal", f"CAST({_PG_MONEY} AS DOUBLE)", _PG_MONEY),
        "boolean": ColumnType("boolean", "CAST(CAST(:x AS INT) AS DOUBLE PRECISION)"),
        "interval": ColumnType("duration", _PG_SECONDS),
        "text|character varying": ColumnType("text", key=':x COLLATE "C"'),
        "character": ColumnType("text", key=_PG_TEXT),  # which drops the padding
        "enum": ColumnType("label", key=_PG_TEXT),
        "uuid": ColumnType("label", key=_PG_TEXT, stored="UUID"),
        "date": ColumnType("date", _PG_SECONDS, dated=_DATE, copied=_PG_DATES),
        "timestamp without time zone": ColumnType("timestamp", _PG_SECONDS, dated=_NAIVE, copied=_PG_DATES),
        "timestamp with time zone": ColumnType("timestamp", _PG_SECONDS, dated=_ZONED, copied=_PG_DATES),
        "unknown": ColumnType("other", f"NULLIF({_DOUBLE}, 'NaN')", _PG_TEXT),
        "time without time zone": ColumnType("other", stored="TIME"),
        "bytea": ColumnType("other", stored="BLOB"),
        'jsonb?|name|"char"': ColumnType("other", key=_PG_TEXT),
        ".*": ColumnType("other", key=_PG_TEXT, copied=NOT_COPIED),  # a filter would misread an array's text
    },
    {"var": "VAR_SAMP({})", "cov": "COVAR_SAMP({}, {})"},
)

# The usual collations ignore case, accents and closing spaces, and AVG of an exact type keeps four decimals.
_BYTES = "CAST(CAST(:x AS CHAR CHARACTER SET utf8mb4) AS BINARY)"
_MY_SECONDS = "TIMESTAMPDIFF(MICROSECOND, '1970-01-01', :x) / 1e6"
# MySQL's TIME_TO_SEC drops the fraction.
_MY_TIME = "SIGN(:x) * (HOUR(:x) * 3600 + MINUTE(:x) * 60 + SECOND(:x) + MICROSECOND(:x) / 1e6)"
MYSQL = Dialect(
    "mysql",
    "MariaDB or MySQL",
    "double",
    {
        "double": ColumnType("float", _DOUBLE),
        "float": ColumnType("single", _DOUBLE, _DOUBLE),  # as itself, it is sent with six digits
        "integer": ColumnType("integer", _DOUBLE),
        "year": ColumnType("integer", _DOUBLE, "CAST(:x AS SIGNED)"),  # beside a YEAR, 24 would mean 2024
        "bit": ColumnType("integer", "CAST(CAST(:x AS UNSIGNED) AS DOUBLE)", "CAST(:x AS UNSIGNED)"),
        "decimal": ColumnType("decimal", _DOUBLE),
        "time": ColumnType("duration", _MY_TIME),
        "date": ColumnType("date", _MY_SECONDS, dated=_DATE),
        "datetime": ColumnType("timestamp", _MY_SECONDS, dated=_NAIVE),
        "text": ColumnType("text", key=_BYTES, encoding="utf-8"),
        # A sort reads only the first max_sort_length bytes, so long text is led by its digest.
        "long text": ColumnType(
            "text", key=f"CONCAT(UNHEX(SHA2({_BYTES}, 256)), {_BYTES})", encoding="utf-8", digest=32
        ),
        "unknown": ColumnType("other", _DOUBLE, _BYTES),
        ".*": ColumnType("other"),
    },
    {"var": "VAR_SAMP({})"},
    inlines=True,
)

# A column may hold values of any type, so its type is found from them. NaN is stored as NULL.
_EXACT = "CAST(:x AS TEXT) COLLATE BINARY"
SQLITE = Dialect(
    "sqlite",
    "SQLite",
    "real",
    {
        "real": ColumnType("float", _DOUBLE),
        "integer": ColumnType("integer", _DOUBLE),
        "dates as text": ColumnType(
            "date", "ROUND((JULIANDAY(:x) - 2440587.5) * 86400)", _EXACT, dated=_DATE
        ),
        "text.*": ColumnType("text", key=_EXACT),
        "unknown": ColumnType("other", _DOUBLE, ":x COLLATE BINARY"),
        ".*": ColumnType("other"),
    },
    listed_column="column{}",
    inlines=True,
)

_CH_FLOAT, _CH_NUMBER = "CASE WHEN NOT isNaN(:x) THEN :x + 0 END", "toFloat64(:x)"
CLICKHOUSE = Dialect(
    "clickhouse",
    "ClickHouse",
    "Float64",
    {
        "Float64": ColumnType("float", _CH_FLOAT, _CH_FLOAT),  # adding 0 turns -0, a key of its own, into 0
        "B?Float.*": ColumnType("single", _CH_FLOAT, f"toFloat32({_CH_FLOAT})"),
        "U?Int(128|256)": ColumnType("decimal", _CH_NUMBER, "toString(:x)"),
        r"U?Int\d+": ColumnType("integer", _CH_NUMBER),
        "Decimal.*": ColumnType("decimal", _CH_NUMBER),
        "Bool": ColumnType("boolean", _CH_NUMBER),
        "IntervalSecond": ColumnType("duration", _CH_NUMBER),
        "String": ColumnType("text", encoding="utf-8"),
        "Date|Date32": ColumnType(
            "date", "toFloat64(toInt32(toDate32(:x))) * 86400", "toDate32(:x)", dated=_DATE
        ),
        "DateTime64.*": ColumnType("timestamp", _CH_NUMBER, dated=_ZONED),
        # As itself, Arrow would get an integer.
        "DateTime.*": ColumnType("timestamp", _CH_NUMBER, "toDateTime64(:x, 0)", dated=_ZONED),
        "unknown": ColumnType("other", _CH_FLOAT.replace(":x", _CH_NUMBER)),
        "Nothing": ColumnType("float", "CAST(:x AS Nullable(Float64))"),
        "Enum.*|UUID|FixedString.*": ColumnType("label", key="toString(:x)", encoding="utf-8"),
        ".*": ColumnType("other", key="toString(:x)", encoding="utf-8"),
    },
    {"var": "varSampStable({})", "cov": "covarSampStable({}, {})"},
    listed_column="c{}",
)

_NOT_NAN = f"CASE WHEN NOT IS_NAN({_DOUBLE}) THEN {_DOUBLE} END"
_VARCHAR, _TRINO_SECONDS = "CAST(:x AS VARCHAR)", "TO_UNIXTIME(WITH_TIMEZONE(:x, 'UTC'))"
TRINO = Dialect(
    "trino",
    "Trino",
    "double",
    {
        "double": ColumnType("float", _NOT_NAN, _NOT_NAN),
        "real": ColumnType("single", _NOT_NAN, _NOT_NAN),
        "tinyint|smallint|integer|bigint": ColumnType("integer", _DOUBLE),
        "decimal.*": ColumnType("decimal", _DOUBLE),
        "boolean": ColumnType("boolean", _DOUBLE),
        "interval day to second": ColumnType("duration", "TO_MILLISECONDS(:x) / 1e3"),
        "varchar.*": ColumnType("text"),
        "char.*": ColumnType("text", key=f"RTRIM({_VARCHAR}, ' ')"),
        "uuid": ColumnType("label", key=_VARCHAR),
        "date": ColumnType("date", "DATE_DIFF('day', DATE '1970-01-01', :x) * 864e2", dated=_DATE),
        # The driver rounds to microseconds, which would give two keys one label.
        r"timestamp\([0-6]\)": ColumnType("timestamp", _TRINO_SECONDS, dated=_NAIVE),
        r"timestamp\(\d+\)": ColumnType("timestamp", _TRINO_SECONDS, _VARCHAR, dated=_NAIVE),
        r"timestamp\([0-6]\) with time zone": ColumnType(
            "timestamp", "TO_UNIXTIME(:x)", "AT_TIMEZONE(:x, 'UTC')", dated=_ZONED
        ),
        "timestamp.*": ColumnType(
            "timestamp", "TO_UNIXTIME(:x)", "CAST(AT_TIMEZONE(:x, 'UTC') AS VARCHAR)", dated=_ZONED
        ),
        "unknown": ColumnType("other", _NOT_NAN, _VARCHAR),
        "varbinary": ColumnType("other"),
        "(array|map|row|json).*": ColumnType("other", key="JSON_FORMAT(CAST(:x AS JSON))"),
        ".*": ColumnType("other", key=_VARCHAR),
    },
    {"var": "VAR_SAMP({})", "cov": "COVAR_SAMP({}, {})"},
)


def _untried(name: str, title: str, number: str, text: ColumnType, **functions: str) -> Dialect:
    """A server that this SQL has not run on. It gets only sums and windows, and no variance of its own.

    Its types are named after Python's.
    """
    types = {
        "float": ColumnType("float", number, number),
        "int": ColumnType("integer", _DOUBLE),
        "Decimal": ColumnType("decimal", _DOUBLE),
        "bool": ColumnType("boolean", "CAST(CAST(:x AS INT) AS DOUBLE)"),
        "str": text,
        "date": ColumnType("date"),
        "datetime": ColumnType("timestamp"),
        "unknown": ColumnType("other", number, text.key),
        ".*": ColumnType("other"),
    }
    return Dialect(name, title, "float", types, functions)


SNOWFLAKE = _untried(
    "snowflake",
    "Snowflake",
    f"NULLIF({_DOUBLE}, CAST('NaN' AS DOUBLE))",
    ColumnType("text", key="COLLATE(CAST(:x AS VARCHAR), 'utf8')"),
)
BIGQUERY = _untried(
    "bigquery",
    "BigQuery",
    _NOT_NAN,
    ColumnType("text", key="CAST(CAST(:x AS STRING) AS BYTES)", encoding="utf-8"),
    partition="TO_JSON_STRING({})",  # a window cannot be partitioned by a double
)
# Even its binary collations ignore closing spaces.
SQL_SERVER = _untried(
    "tsql",
    "SQL Server",
    _DOUBLE,
    ColumnType("text", key="CAST(CAST(:x AS NVARCHAR(MAX)) AS VARBINARY(MAX))", encoding="utf-16-le"),
    count="COUNT_BIG({})",
)

DIALECTS = {
    **dict.fromkeys(["postgresql", "postgres"], POSTGRES),
    **dict.fromkeys(["mariadb", "mysql"], MYSQL),
    "sqlite": SQLITE,
    "clickhouse": CLICKHOUSE,
    "snowflake": SNOWFLAKE,
    "bigquery": BIGQUERY,
    "trino": TRINO,
    **dict.fromkeys(["mssql", "tsql"], SQL_SERVER),
}
