"""The columns of a user's query: their names, their types, and their keys as they come back."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import partial
from typing import Any, TypeAlias

import pyarrow as pa
import pyarrow.compute as pc
from sqlglot import exp

from cisql.engines.sql.drivers._failures import UNFIT_TYPE, ServerError
from cisql.engines.sql.drivers._links import Link
from cisql.engines.sql.servers import _syntax as sql
from cisql.engines.sql.servers._dialects import (
    CLICKHOUSE,
    MYSQL,
    POSTGRES,
    SQLITE,
    TRINO,
    ColumnType,
    Dialect,
)
from cisql.engines.sql.servers._syntax import Source

# The codes of the client protocol, which every driver passes on. Any other stands for text or bytes.
_MYSQL_TYPES = {
    **dict.fromkeys([1, 2, 3, 8, 9], "integer"),
    **dict.fromkeys([0, 246], "decimal"),
    **dict.fromkeys([5, 6], "double"),
    **dict.fromkeys([7, 12], "datetime"),
    **{4: "float", 10: "date", 11: "time", 13: "year", 16: "bit"},
}
_MYSQL_SHORT_TEXT = 255  # characters of up to four bytes, within the usual max_sort_length of 1,024

# An enum is known by its labels, and COALESCE gives a domain's base type.
_PG_TYPE = """CASE
    WHEN PG_TYPEOF(COALESCE(:x, NULL)) IN (SELECT enumtypid FROM pg_catalog.pg_enum) THEN 'enum'
    ELSE CAST(PG_TYPEOF(COALESCE(:x, NULL)) AS TEXT) END"""
_PG_LABELS = """(SELECT CAST(JSON_AGG(enumlabel ORDER BY enumsortorder) AS TEXT) FROM pg_catalog.pg_enum
    WHERE enumtypid = PG_TYPEOF(COALESCE(:x, NULL)))"""
_CH_WRAPPERS = r"^(?:LowCardinality\(|Nullable\(|SimpleAggregateFunction\(\w+(?:\(.*?\))?, )+|\)+$"
_AT_ONCE = 500  # columns whose types one query looks up, which stays within every server's limits
# A bit for each kind of value that a column holds.
_INTEGER, _REAL, _DAY, _TEXT, _BLOB = 1, 2, 4, 8, 16
_SQLITE_KINDS = f"""SUM(DISTINCT CASE TYPEOF(:x) WHEN 'integer' THEN {_INTEGER} WHEN 'real' THEN {_REAL}
    WHEN 'text' THEN
        CASE WHEN DATE(:x, '+0 days') = CAST(:x AS TEXT) COLLATE BINARY THEN {_DAY} ELSE {_TEXT} END
    WHEN 'blob' THEN {_BLOB} END)"""
_SQLITE_TEXT = "MAX(CASE WHEN TYPEOF(:x) = 'text' THEN SUBSTR(:x, 1, 40) END)"

Finder: TypeAlias = Callable[[Sequence[str]], Mapping[str, str]]  # the type's name for at least these columns


def _of_each(link: Link, source: Source, names: Sequence[str], template: str) -> dict[str, str]:
    """A function of each column's type, which an outer join evaluates once without reading a row."""
    once = [name for name in names if names.count(name) == 1]
    if not once:
        return {}
    empty = source.select("*").limit(0).subquery(sql.SOURCE)
    outputs = [sql.spelled(template, source.dialect, sql.theirs(n)).as_(f"c{i}") for i, n in enumerate(once)]
    select = (
        exp.select(*outputs).from_(exp.select("1").subquery("one")).join(empty, "1 = 1", join_type="left")
    )
    return dict(zip(once, link.fetch(source.text(select)).row(), strict=True))


def enum_labels(link: Link, source: Source, names: Sequence[str]) -> dict[str, list[str]]:
    """The labels of some of PostgreSQL's enum columns, in their order."""
    found = _of_each(link, source, names, _PG_LABELS)
    return {name: json.loads(labels) for name, labels in found.items() if labels}


def _sqlite_types(link: Link, source: Source, names: Sequence[str]) -> dict[str, str]:
    """A cast would turn any text into a number, such as 'n/a' into 0, so every value is looked at."""
    templates = _SQLITE_KINDS, _SQLITE_TEXT
    outputs = [sql.spelled(each, source.dialect, sql.theirs(name)) for name in names for each in templates]
    row = link.fetch(source.text(source.select(*outputs))).row()

    def named(kinds: int, text: str | None) -> str:
        if kinds < _DAY:
            return "integer" if kinds == _INTEGER else "real"
        return "dates as text" if kinds == _DAY else "bytes" if text is None else f"text such as {text!r}"

    return {
        name: named(kinds or 0, text) for name, kinds, text in zip(names, row[::2], row[1::2], strict=True)
    }


def _mysql_types(link: Link, source: Source, description: Sequence[Sequence[Any]]) -> dict[str, str]:
    types, charsets = {}, _of_each(link, source, [column[0] for column in description], "CHARSET(:x)")
    for name, code, _, length, *_ in description:
        text = "text" if length is not None and 0 <= length <= _MYSQL_SHORT_TEXT else "long text"
        types[name] = _MYSQL_TYPES.get(code) or ("bytes" if charsets[name] == "binary" else text)
    return types


def _sampled_types(link: Link, source: Source, names: Sequence[str]) -> dict[str, str]:
    """By the Python type of a value, which serves for any driver."""
    types = {}
    for name in names:
        select = source.select(sql.theirs(name)).where(sql.is_present(sql.theirs(name))).limit(1)
        rows = link.fetch(source.text(select)).rows()
        types[name] = type(rows[0][0]).__name__ if rows else "unknown"
    return types


class Columns(Mapping[str, ColumnType]):
    """A type is looked up when it is first needed, since that may take a reading of the rows."""

    def __init__(self, dialect: Dialect, names: Sequence[str], find: Finder) -> None:
        self.dialect, self.names, self._find, self._known = dialect, list(names), find, dict[str, str]()

    @classmethod
    def given(cls, dialect: Dialect, types: Mapping[str, str]) -> "Columns":
        return cls(dialect, [*types], lambda _: types)

    @classmethod
    def described(cls, link: Link, source: Source) -> "Columns":
        dialect = source.dialect
        if dialect is CLICKHOUSE:
            rows = link.fetch(f"DESCRIBE ({source.text(source.select('*'))})").rows()
            return cls.given(dialect, {name: re.sub(_CH_WRAPPERS, "", kind) for name, kind, *_ in rows})
        description = link.fetch(source.text(source.select("*").limit(0))).description
        names = [column[0] for column in description]
        if dialect in (POSTGRES, TRINO):
            template = _PG_TYPE if dialect is POSTGRES else "LOWER(TYPEOF(:x))"
            return cls(dialect, names, lambda _: _of_each(link, source, names, template))
        if dialect is MYSQL:
            return cls.given(dialect, _mysql_types(link, source, description))
        return cls(
            dialect, names, partial(_sqlite_types if dialect is SQLITE else _sampled_types, link, source)
        )

    def look_up(self, names: Iterable[Any]) -> None:
        """Several at once. Those that name no single column are passed over."""
        single = [name for name in names if isinstance(name, str) and self.names.count(name) == 1]
        while unknown := [name for name in single if name not in self._known]:
            self._known |= self._find([*dict.fromkeys(unknown)][:_AT_ONCE])

    def type_name(self, name: str) -> str:
        self.look_up([name])
        return self._known[name]

    def __getitem__(self, name: str) -> ColumnType:
        return self.dialect.type_of(self.type_name(name))

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)


def _decimals(texts: Any) -> Any:
    encoded = texts.dictionary_encode()
    values = [Decimal(text) for text in encoded.dictionary.to_pylist()]
    try:
        return pa.array(values).take(encoded.indices)
    except (pa.ArrowException, TypeError):  # an infinity, or more digits than Arrow has
        return texts.cast(pa.float64())


def decoded(array: Any, name: str, kind: ColumnType) -> Any:
    """A key as the column holds it."""
    if kind.encoding and (pa.types.is_binary(array.type) or pa.types.is_large_binary(array.type)):
        array = pc.binary_slice(array, kind.digest, 2**31 - 1) if kind.digest else array
        if kind.encoding == "utf-8":
            return array.cast(pa.string())
        return pa.array([each and each.decode(kind.encoding) for each in array.to_pylist()], pa.string())
    if kind.family == "single":  # which most drivers widen, each in its own way
        return array.cast(pa.float32())
    if kind.family == "decimal" and pa.types.is_string(array.type):
        return _decimals(array)
    if pa.types.is_date(array.type) or pa.types.is_timestamp(array.type):
        try:
            pc.min_max(array).as_py()
        except (OverflowError, ValueError):  # such as PostgreSQL's infinity, which its driver garbles
            words = f"{name!r} holds a date outside the years 1 to 9999. Cast it to text."
            raise ServerError(words, UNFIT_TYPE) from None
    return array
