"""What a filter lets a reader skip. The whole filter is still applied to the rows that are read."""

import json
import re
import threading
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any, TypeVar

import duckdb
import pyarrow as pa

from cisql.engines.sql._text import identifier
from cisql.engines.sql.duckdb._evaluate import arrow_reader
from cisql.sources._settings import folded
from cisql.sources._syntax import Node, nodes, operands, parsed, printed

T = TypeVar("T")
Join = Callable[[str, T, T], T]  # two conditions, by "and" or "or"

_UNSTEADY = re.compile('"(random|[a-z_]*uuid[a-z0-9]*|SUBQUERY|COLLATE|STAR|POSITIONAL_REFERENCE)"')
_SIGNS = {"EQUAL": "eq", "LESSTHAN": "lt", "GREATERTHAN": "gt"}
_SIGNS |= {"LESSTHANOREQUALTO": "le", "GREATERTHANOREQUALTO": "ge"}
_MIRRORED = {"eq": "eq", "lt": "gt", "gt": "lt", "le": "ge", "ge": "le"}
_LONGEST_LIST = 100
_PARSER = threading.Lock()  # downloads run in threads, which share DuckDB's default connection


def _sql(node: Node) -> str:
    tree = parsed("SELECT 1")
    tree["statements"][0]["node"]["select_list"] = [node]
    return printed(tree).removeprefix("SELECT ")


def _joined(word: str, parts: Sequence[T | None], join: Join[T]) -> T | None:
    """None stands for a condition that any row may pass."""
    known = [part for part in parts if part is not None]
    if not known or (word == "or" and len(known) < len(parts)):
        return None
    return reduce(lambda left, right: join(word, left, right), known)


def _implied(where: str | None, leaf: Callable[[Node], T | None], join: Join[T]) -> T | None:
    """A condition that holds wherever `where` does, from the parts that `leaf` can express."""

    def walk(node: Node) -> T | None:
        if node["class"] == "CONJUNCTION":
            word = node["type"].removeprefix("CONJUNCTION_").lower()
            return _joined(word, [*map(walk, operands(node))], join)
        return None if _UNSTEADY.search(json.dumps(node)) else leaf(node)

    if where is None or (tree := parsed(f"SELECT {where}"))["error"]:
        return None
    return walk(tree["statements"][0]["node"]["select_list"][0])


def _value(sql: str, kind: Any) -> Any:
    """A constant in a column's type, if it is exact there. Engines differ on floats, in NaN and -0.0."""
    is_text = pa.types.is_string(kind) or pa.types.is_large_string(kind)
    is_time = pa.types.is_date32(kind) or (pa.types.is_timestamp(kind) and kind.unit != "ns")
    if not (is_text or is_time or pa.types.is_integer(kind)):
        return None
    try:
        cast = f"TRY_CAST({sql} AS {duckdb.from_arrow(pa.table({'c': pa.array([], kind)})).types[0]})"
        fits = "= 'VARCHAR'" if is_text else "NOT IN ('FLOAT', 'DOUBLE', 'BOOLEAN')"
        found = duckdb.sql(f"SELECT CASE WHEN {cast} = ({sql}) AND typeof({sql}) {fits} THEN {cast} END")
        assert found is not None
        return arrow_reader(found).read_all()[0].cast(kind)[0].as_py()
    except (
        duckdb.Error,
        pa.ArrowException,
        OverflowError,
        ValueError,
    ):  # it names a column, or is out of range
        return None


def row_filter(
    where: str | None, schema: Any, compare: Callable[[str, str, Any], T], join: Join[T]
) -> T | None:
    """Of comparisons with constants. `compare` gets a column, a name in `operator` and a value."""

    def comparison(column: Node, sign: str, other: Node) -> T | None:
        names = [name.lower() for name in column.get("column_names", ())]
        fields = [field for field in schema if [field.name.lower()] == names and "." not in field.name]
        if len(fields) != 1 or (value := _value(_sql(other), fields[0].type)) is None:
            return None
        return compare(fields[0].name, sign, value)

    def leaf(node: Node) -> T | None:
        kind, parts = node["type"].removeprefix("COMPARE_"), operands(node)
        if kind == "IN" and len(parts) <= _LONGEST_LIST + 1:
            return _joined("or", [comparison(parts[0], "eq", each) for each in parts[1:]], join)
        if kind == "BETWEEN":
            either = [comparison(parts[0], "ge", parts[1]), comparison(parts[0], "le", parts[2])]
        elif sign := _SIGNS.get(kind):
            either = [comparison(parts[0], sign, parts[1]), comparison(parts[1], _MIRRORED[sign], parts[0])]
        else:
            return None
        return _joined("and", either, join)

    with _PARSER:
        return _implied(where, leaf, join)


def partition_types(partitions: Sequence[Mapping[str, str | None]]) -> dict[str, str]:
    """The type of each key, going by all folders. There are none unless all files have the same keys."""
    if any(each.keys() != partitions[0].keys() for each in partitions):
        return {}
    date = r"\d{4}-\d\d?-\d\d?"
    forms = {
        "BIGINT": r"0|-?[1-9]\d{0,17}",
        "DATE": date,
        "TIMESTAMP": date + r"([ T]\d\d:\d\d:\d\d(\.\d+)?)?",
    }

    def kind(values: set[str | None]) -> str:
        known = [value for value in values if value is not None]
        fitting = (name for name, form in forms.items() if all(re.fullmatch(form, each) for each in known))
        return next(fitting, "VARCHAR") if known else "VARCHAR"

    return {key: kind({each[key] for each in partitions}) for key in partitions[0]}


def passing_partitions(
    where: str | None, partitions: Sequence[Mapping[str, str | None]], types: Mapping[str, str]
) -> list[int]:
    """The positions of the files that may hold a passing row, going by the keys in `types`."""
    keys = {*map(folded, types), "current_date", "current_timestamp"}

    def leaf(node: Node) -> str | None:
        named = [each["column_names"] for each in nodes(node) if each.get("class") == "COLUMN_REF"]
        return _sql(node) if all(len(name) == 1 and folded(name[0]) in keys for name in named) else None

    if types and (condition := _implied(where, leaf, lambda word, a, b: f"({a}) {word} ({b})")):
        table = pa.table({key: pa.array([each[key] for each in partitions], pa.string()) for key in types})
        typed = ", ".join(f"{identifier(key)}::{kind} AS {identifier(key)}" for key, kind in types.items())
        try:
            passes = duckdb.from_arrow(table).project(typed).project(f"({condition})::BOOLEAN").fetchall()
            return [i for i, (passed,) in enumerate(passes) if passed]
        except duckdb.Error:  # if the filter is at fault, it fails again on the rows
            pass
    return list(range(len(partitions)))
