"""Users' SQL as DuckDB's own syntax tree, so that a name is never mistaken for a string or a comment."""

import glob
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import duckdb

from cisql.engines.sql._text import text

Node = dict[str, Any]

_READER = r"read_\w+|\w+_scan|parquet_\w+|sniff_csv|glob"


def value_of(expression: str) -> Any:
    result: Any = duckdb.sql(f"SELECT {expression}")
    return result.fetchall()[0][0]


def parsed(sql: str) -> Node:
    """The tree of a SELECT. One that DuckDB cannot give has no statements, and fails when it is run."""
    tree: Node = json.loads(value_of(f"json_serialize_sql({text(sql)})"))
    return tree


def printed(tree: Node) -> str:
    return str(value_of(f"json_deserialize_sql({text(json.dumps(tree))})"))


def nodes(tree: Any) -> Iterator[Node]:
    """Every node, at any depth."""
    if isinstance(tree, dict):
        yield tree
    for part in tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list) else ():
        yield from nodes(part)


def operands(node: Any) -> list[Node]:
    """The expressions just below a node, in order, however a DuckDB version wraps them."""
    found: list[Node] = []
    for part in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        found += [part] if isinstance(part, dict) and "class" in part else operands(part)
    return found


def string_of(node: Node) -> str | None:
    """The text of a string constant."""
    if node.get("class") != "CONSTANT":
        return None
    if "literal" in node:  # DuckDB 2
        return node["literal"].get("text", "") if node["literal"]["kind"] == "STRING" else None
    return node["value"].get("value") if node["value"]["type"]["id"] == "VARCHAR" else None


def set_string(node: Node, value: str) -> None:
    if "literal" in node:
        node["literal"]["text"] = value
    else:
        node["value"]["value"] = value


def located(sql: str, folder: Path) -> str:
    """Point the files that a query names into `folder`. One that is not there is left as it is written."""

    def moved(name: str | None) -> str | None:
        if not name or Path(name).is_absolute():
            return None
        found = next(glob.iglob(name, root_dir=folder, recursive=True), None)  # noqa: PTH207
        return str(Path(glob.escape(str(folder.absolute())), name)) if found else None

    tree, before = parsed(sql), parsed(sql)
    for node in nodes(tree):
        if node.get("type") == "BASE_TABLE" and not node["catalog_name"]:
            name = ".".join(filter(None, (node["schema_name"], node["table_name"])))
            if "." in name and (path := moved(name)):
                node["alias"] = node["alias"] or Path(name).name.partition(".")[0]
                node.update(schema_name="", table_name=path)
                node.get("qualified_name", {})["path"] = [path]
        elif node.get("type") == "TABLE_FUNCTION" and re.fullmatch(
            _READER, node["function"]["function_name"]
        ):
            for first in operands(node["function"])[:1]:
                for part in operands(first) if first.get("function_name") == "list_value" else [first]:
                    if path := moved(string_of(part)):
                        set_string(part, path)
    return sql if tree == before else printed(tree)
