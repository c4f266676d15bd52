"""How a filter uses each column. The text 9.50 is a number in `temp > 50`, and text in `temp LIKE '9.%'`."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal

import duckdb
from duckdb import DuckDBPyRelation as Relation

from cisql.engines.sql._text import text
from cisql.sources._syntax import Node, operands, parsed, printed, set_string, string_of, value_of

# As text; as a label that is matched; by its order; by its value; or by its value if it has one.
Use = Literal["text", "label", "order", "value", "cast"]

_ARITHMETIC = ("+", "-", "*", "/", "%")
_ORDERING = re.compile("COMPARE_(LESS|GREATER|(NOT_)?BETWEEN)")
_OF_TIME = re.compile(r'"(date|timestamp[\w ]*|datetime|current_date|current_timestamp|today|now)"', re.I)
_ZONED = re.compile(
    r"\d:\d\d(\.\d+)? ?(Z|UTC|[-+]\d)|timestamptz|time ?zone|now\(|current_timestamp|epoch|to_timestamp", re.I
)


@dataclass(frozen=True)
class Mention:
    """One place where a condition names a column."""

    node: Node
    use: Use
    others: Sequence[Node]  # what it is compared with

    @property
    def name(self) -> str:
        return str(self.node["column_names"][0])

    @property
    def strings(self) -> list[str]:
        return [value for other in self.others if (value := string_of(other)) is not None]

    @property
    def meets_time(self) -> bool:
        """Whether it is compared with an expression that holds a date, as $date does."""
        computed = [other for other in self.others if other["class"] != "CONSTANT" and not _is_column(other)]
        return bool(_OF_TIME.search(json.dumps(computed)))

    def rename(self, name: str) -> None:
        self.node["column_names"] = [name]

    def respell(self, spellings: dict[str, str]) -> None:
        """Replace the strings that it is compared with."""
        for other in self.others:
            if (value := string_of(other)) in spellings:
                set_string(other, spellings[value])

    def cast(self, kind: str) -> None:
        """Cast it, and the strings that it is compared with."""
        for node in [self.node, *(other for other in self.others if string_of(other) is not None)]:
            cast = _expression(parsed(f"SELECT NULL::{kind}")) | {"child": dict(node)}
            node.clear()
            node.update(cast)


def _expression(tree: Node) -> Node:
    found: Node = tree["statements"][0]["node"]["select_list"][0]
    return found


@cache
def _argument_use(function: str, position: int) -> Use:
    """By the types that the function's overloads take there."""
    listed = value_of(
        f"list(coalesce(parameter_types[{position + 1}], varargs)) FROM duckdb_functions() "
        f"WHERE function_name = {text(function.lower())}"
    )
    kinds = set(listed or ())
    if kinds & {"DOUBLE", "BIGINT", "INTEGER", "DATE", "TIMESTAMP"}:
        return "value"
    return "text" if "VARCHAR" in kinds and not kinds & {"ANY", "T", "K"} else "label"


def _mentions(node: Node, use: Use, others: Sequence[Node]) -> Iterator[Mention]:
    kind, parts = node["type"], operands(node)
    if kind == "COLUMN_REF":
        if len(node["column_names"]) == 1:
            yield Mention(node, use, others)
    elif kind == "SUBQUERY":  # whose names are its own
        yield from _mentions(node["child"], "label", ()) if node.get("child") else ()
    elif kind.startswith("COMPARE_"):
        for part in parts:
            rest = parts[1:] if part is parts[0] else parts[:1]
            labels = all(string_of(other) is not None or _is_column(other) for other in rest)
            yield from _mentions(
                part, "order" if _ORDERING.match(kind) else "label" if labels else "value", rest
            )
    elif kind == "OPERATOR_COALESCE" or node.get("function_name") in ("nullif", "ifnull"):
        for part in parts:
            yield from _mentions(part, use, others)
    elif kind == "CASE_EXPR":
        for position, part in enumerate(parts):
            is_test = position % 2 == 0 and part is not parts[-1]
            yield from _mentions(part, *(("label", ()) if is_test else (use, others)))
    elif kind == "OPERATOR_CAST":
        target = json.dumps(node.get("cast_type") or node.get("type_expr"))
        is_label = node["try_cast"] or re.search('"(varchar|text|string)"', target, re.I)
        yield from _mentions(node["child"], "label" if is_label else "cast", ())
    elif kind == "FUNCTION":
        for position, part in enumerate(parts):
            function = node["function_name"]
            # The catalog is slow to ask, and only a column's type is open.
            is_open = part["class"] not in ("CONSTANT", "FUNCTION", "CAST") and function not in _ARITHMETIC
            yield from _mentions(part, _argument_use(function, position) if is_open else "value", ())
    else:
        for part in parts:
            yield from _mentions(
                part, "text" if kind in ("ARRAY_SLICE", "ARRAY_EXTRACT", "COLLATE") else "label", ()
            )


def _is_column(node: Node) -> bool:
    return node["class"] == "COLUMN_REF" and not node["column_names"][0].lower().startswith("current_")


class Condition:
    def __init__(self, sql: str) -> None:
        self._written, self._tree = sql, parsed(f"SELECT {sql}")
        self._before = json.dumps(self._tree)
        self.mentions = [] if self._tree["error"] else list(_mentions(_expression(self._tree), "label", ()))
        self.names_zone = bool(_ZONED.search(sql))

    @property
    def sql(self) -> str:
        """With what has been changed in its mentions."""
        if json.dumps(self._tree) == self._before:
            return self._written
        return printed(self._tree).removeprefix("SELECT ")


def passing(relation: Relation, condition: str | None) -> Relation:
    return relation if condition is None else relation.filter(duckdb.SQLExpression(condition))
