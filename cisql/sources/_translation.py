"""DuckDB's SQL in a server's own, where that is sure to keep its meaning. Anything else is `NotPushedError`.

DuckDB parses the text, and works out each constant in the type that it would compare it in.
"""

import datetime
import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import duckdb
import pyarrow as pa
from sqlglot import exp

from cisql.engines.sql.duckdb._evaluate import arrow_reader
from cisql.engines.sql.servers import _syntax as sql
from cisql.engines.sql.servers._columns import Columns
from cisql.engines.sql.servers._dialects import MYSQL, POSTGRES, SQLITE
from cisql.engines.sql.servers._syntax import Sql
from cisql.sources._syntax import Node, nodes, operands, parsed, printed, string_of

_COMPARISONS = {
    "COMPARE_EQUAL": exp.EQ,
    "COMPARE_NOTEQUAL": exp.NEQ,
    "COMPARE_LESSTHAN": exp.LT,
    "COMPARE_GREATERTHAN": exp.GT,
    "COMPARE_LESSTHANOREQUALTO": exp.LTE,
    "COMPARE_GREATERTHANOREQUALTO": exp.GTE,
}
_MIRRORED = {exp.LT: exp.GT, exp.GT: exp.LT, exp.LTE: exp.GTE, exp.GTE: exp.LTE}
_CONJUNCTIONS: dict[str, Callable[..., Sql]] = {"CONJUNCTION_AND": exp.and_, "CONJUNCTION_OR": exp.or_}
# The functions that a constant may use. Each gives the same value every time.
_STEADY = {"+", "-", "*", "/", "trunc", "date_trunc", "make_date", "last_day"}
_STEADY |= {f"to_{unit}s" for unit in ("year", "month", "week", "day", "hour", "minute", "second")}
_DUCKDB_TYPES = {
    "float": "DOUBLE",
    "single": "FLOAT",
    "integer": "BIGINT",
    "decimal": "DECIMAL(18, 0)",
    "boolean": "BOOLEAN",
    "duration": "INTERVAL",
    "date": "DATE",
    "timestamp": "TIMESTAMP",
}
_EXACT_DIGITS = 15  # of a decimal, which then compares alike as a decimal and as a double


class NotPushedError(Exception):
    """The server cannot be relied on to do what DuckDB would. The rows must be copied."""


def duckdb_type(columns: Columns, name: str) -> str:
    kind = columns[name]
    zoned = "TIMESTAMPTZ" if getattr(kind.dated, "tz", None) else None
    return kind.stored or zoned or _DUCKDB_TYPES.get(kind.family, "VARCHAR")


def _expression(text: str) -> Node:
    tree = parsed(f"SELECT {text}")
    if tree["error"] or len(listed := tree["statements"][0]["node"]["select_list"]) != 1:
        raise NotPushedError
    found: Node = listed[0]
    return found


def _is_constant(node: Node) -> bool:
    return all(
        each["class"] in ("CONSTANT", "CAST", "TYPE") or each.get("function_name") in _STEADY
        for each in nodes(node)
        if "class" in each
    )


def _constant(node: Node, beside: str) -> Any:
    """Its value, once it has met a column of that type."""
    tree = parsed("SELECT 1")
    tree["statements"][0]["node"]["select_list"] = [node]
    if not _is_constant(node):
        raise NotPushedError
    try:
        common: Any = duckdb.sql(f"SELECT coalesce(NULL::{beside}, {printed(tree).removeprefix('SELECT ')})")
        value = arrow_reader(common).read_all()[0][0].as_py()
    except (duckdb.Error, pa.ArrowException, OSError, OverflowError, ValueError):
        raise NotPushedError from None
    return value


class Translator:
    def __init__(self, columns: Columns) -> None:
        self.columns, self.dialect = columns, columns.dialect

    def _name(self, node: Node) -> str:
        """Of a column. DuckDB ignores the case of ASCII letters."""
        parts = [part.encode().lower() for part in node.get("column_names", ())]
        names = [name for name in self.columns.names if [name.encode().lower()] == parts]
        if len(names) != 1 or self.dialect not in (POSTGRES, MYSQL, SQLITE):
            raise NotPushedError
        return names[0]

    def _number(self, name: str) -> Sql:
        return sql.spelled(self.columns[name].number or "NULL", self.dialect, sql.theirs(name))

    def _exact(self, name: str) -> Sql:
        """Text as its bytes, and a whole number without the rules of its type."""
        kind = self.dialect.type_of("text") if self.columns[name].digest else self.columns[name]
        return sql.spelled(kind.key, self.dialect, sql.theirs(name))

    def _text(self, name: str, value: Any, is_ordered: bool) -> Sql:
        # Backslashes depend on the server's settings, and the order of other letters on its encoding.
        if (
            not isinstance(value, str)
            or "\\" in value
            or "\0" in value
            or (is_ordered and not value.isascii())
        ):
            raise NotPushedError
        if self.dialect is MYSQL:  # where a string would be in the connection's character set
            return exp.HexString(this=value.encode().hex())
        return exp.Literal.string(value.rstrip(" ") if self.columns.type_name(name) == "character" else value)

    def _moment(self, name: str, value: Any) -> Sql:
        if not isinstance(value, datetime.date) or not 1 < value.year < 9999:
            raise NotPushedError
        if not isinstance(value, datetime.datetime):
            return exp.Literal.string(value.isoformat())
        if bool(value.tzinfo) != (duckdb_type(self.columns, name) == "TIMESTAMPTZ"):
            raise NotPushedError
        if self.columns[name].family == "timestamp":
            return exp.Literal.string(value.isoformat(" "))
        if value.time() != datetime.time():
            raise NotPushedError
        return exp.Literal.string(value.date().isoformat())

    def _sides(self, name: str, node: Node, is_ordered: bool) -> tuple[Sql, Sql]:
        """A column and a constant, as the server must compare them."""
        family = self.columns[name].family
        column = self._exact(name) if family == "integer" else sql.theirs(name)
        value = _constant(node, duckdb_type(self.columns, name))
        if value is None:
            return column, exp.null()
        if family == "text" or (self.columns.type_name(name) == "enum" and not is_ordered):
            return self._exact(name), self._text(name, value, is_ordered)
        if family in ("date", "timestamp"):
            return column, self._moment(name, value)
        if family == "boolean" and isinstance(value, bool):
            return column, exp.convert(value)
        is_written = any(string_of(each) is not None for each in nodes(node))
        if family in ("float", "single", "integer", "decimal") and not is_written:
            if isinstance(value, float) and math.isfinite(value):
                return exp.cast(column, "double"), sql.double(value)
            is_short = isinstance(value, Decimal) and len(value.as_tuple().digits) <= _EXACT_DIGITS
            if is_short or (type(value) is int and abs(value) < 2**63):
                return column, exp.Literal(this=f"{value:f}" if is_short else str(value), is_string=False)
        raise NotPushedError

    def _compared(self, kind: Any, left: Node, right: Node) -> Sql:
        if _is_constant(left):
            kind, left, right = _MIRRORED.get(kind, kind), right, left
        name = self._name(left)
        if right["class"] != "COLUMN_REF":
            return sql.operated(kind, *self._sides(name, right, kind in _MIRRORED))
        types = {self.columns.type_name(each) for each in (name, self._name(right))}
        if len(types) > 1 or self.columns[name].family not in ("float", "integer", "date", "timestamp"):
            raise NotPushedError
        return sql.operated(kind, sql.theirs(name), sql.theirs(self._name(right)))

    def _among(self, subject: Node, choices: list[Node]) -> Sql:
        """DuckDB would bring a mixed list to one type."""
        name = self._name(subject)
        if (
            len({type(_constant(each, duckdb_type(self.columns, name))) for each in choices} - {type(None)})
            > 1
        ):
            raise NotPushedError
        columns, values = zip(*(self._sides(name, each, False) for each in choices), strict=True)
        return max(columns, key=lambda column: not isinstance(column, exp.Column)).isin(*values)

    def _condition(self, node: Node) -> Sql:
        kind, parts = node["type"], operands(node)
        if kind in _CONJUNCTIONS:
            return _CONJUNCTIONS[kind](*map(self._condition, parts))
        if kind == "OPERATOR_NOT":
            return sql.negated(self._condition(parts[0]))
        if kind in _COMPARISONS:
            return self._compared(_COMPARISONS[kind], *parts)
        if kind == "COMPARE_BETWEEN":
            ends = zip((exp.GTE, exp.LTE), parts[1:], strict=True)
            return exp.and_(*(self._compared(sign, parts[0], end) for sign, end in ends))
        if kind in ("COMPARE_IN", "COMPARE_NOT_IN"):
            among = self._among(parts[0], parts[1:])
            return among if kind == "COMPARE_IN" else sql.negated(among)
        if kind in ("OPERATOR_IS_NULL", "OPERATOR_IS_NOT_NULL"):
            name = self._name(parts[0])
            if self.columns[name].family != "other":
                is_null = sql.theirs(name).is_(exp.null())
                return is_null if kind == "OPERATOR_IS_NULL" else sql.negated(is_null)
        if kind == "COLUMN_REF":
            name = self._name(node)
            if self.columns[name].family in ("boolean", "integer"):
                return self._number(name).neq(0)
        # SQLite's LIKE ignores case, and MariaDB's would count bytes.
        if node.get("function_name") == "~~" and self.dialect is POSTGRES:
            name = self._name(parts[0])
            if self.columns.type_name(name) in ("text", "character varying"):
                return self._exact(name).like(self._text(name, string_of(parts[1]), False))
        raise NotPushedError

    def condition(self, text: str) -> Sql:
        """A user's `where`."""
        return self._condition(_expression(text))

    def _derived(self, node: Node) -> Sql:
        kind, function = node["type"], node.get("function_name")
        parts = [part for part in operands(node) if part["class"] != "TYPE"]
        if _is_constant(node):
            return sql.double(_constant(node, "DOUBLE"))
        if kind == "COLUMN_REF":
            return self._number(self._name(node))
        if function == "nullif" and string_of(parts[1]) == "NaN":
            return self._derived(parts[0])
        if function == "ln":
            return exp.Ln(this=self._derived(parts[0]))
        if function == "/":
            return sql.divided(*map(self._derived, parts))
        if kind == "CASE_EXPR" and _constant(parts[2], "DOUBLE") is None:
            return sql.only_if([self._derived(parts[0])], self._derived(parts[1]))
        if kind == "OPERATOR_CAST":  # of a condition to 0 or 1
            test = self._derived(parts[0])
            return exp.case().when(test, sql.double(1)).when(sql.negated(test), sql.double(0))
        if kind == "OPERATOR_NOT":
            return sql.negated(self._derived(parts[0]))
        if kind in _COMPARISONS:
            return sql.operated(_COMPARISONS[kind], *map(self._derived, parts))
        if kind == "COMPARE_BETWEEN":
            # Not every server can write an infinite limit. The value itself is as sure to pass.
            is_open = [_is_constant(end) and math.isinf(_constant(end, "DOUBLE")) for end in parts[1:]]
            ends = [parts[0] if each else end for each, end in zip(is_open, parts[1:], strict=True)]
            return self._derived(parts[0]).between(*map(self._derived, ends))
        raise NotPushedError

    def derived(self, text: str) -> Sql:
        """A double that a report derives from a value and its limits. A column stands for its number."""
        return self._derived(_expression(text))
