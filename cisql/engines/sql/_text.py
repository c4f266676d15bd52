"""SQL as text: names, constants, and the standard spelling of terms and aggregates.

DuckDB and each server are dialects of it, which spell some of the operations in a way of their own.
"""

from collections.abc import Mapping

from cisql.core.summaries._terms import Term
from cisql.engines._translation import Operations

_STANDARD = {
    **{sign: f"({{}} {sign.upper()} {{}})" for sign in ("+", "-", "*", "/", "<", "<=", "=", "and")},
    **{name: name + "({})" for name in ("abs", "floor", "ln", "sqrt", "count", "sum")},
    "if": "CASE WHEN {} THEN {} ELSE {} END",
    "pow": "pow({}, {})",
    "mean": "avg({})",
}


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def text(value: str) -> str:
    return "'" + value.replace("'", "''") + "'"


def double(value: float) -> str:
    """A finite number with an exponent, or it would be a decimal or an integer, with their arithmetic."""
    digits = repr(float(value)).removesuffix(".0")
    return digits if "e" in digits else f"{digits}e0"


def operations_of(templates: Mapping[str, str]) -> Operations:
    """Those of a dialect, from its templates for what the standard lacks or spells otherwise."""
    return {"number": double} | {name: each.format for name, each in {**_STANDARD, **templates}.items()}


def written(term: Term, values: Mapping[str, str], operations: Operations) -> str:
    """`values` has the SQL for each column, by role."""
    sql: str = term.translate(operations | {"column": values.__getitem__})
    return sql
