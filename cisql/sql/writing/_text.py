"""Macros as text."""

import inspect
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from cisql.engines.sql._text import identifier, text

REQUIRED = inspect.Parameter.empty
_WIDTH = 110
_KEYWORDS = ("at", "time", "trim")


def name_of(parameter: str) -> str:
    return identifier(parameter) if parameter in _KEYWORDS else parameter


def literal(value: Any) -> str:
    if value is None or value != value:
        return "NULL"
    return text(value) if isinstance(value, str) else str(value).lower()


def declared(parameters: Mapping[str, Any]) -> list[str]:
    """Parameters, each with its default or REQUIRED, as a macro lists them."""
    return [
        name_of(name) if value is REQUIRED else f"{name_of(name)} := {literal(value)}"
        for name, value in parameters.items()
    ]


def indented(text: str) -> str:
    return textwrap.indent(text, "    ")


def enclosed(opening: str, items: Iterable[str], closing: str, depth: int = 2) -> str:
    """A list that fits `depth` indents. Short items fill their lines, and long ones get a line each."""
    items, room = list(items), _WIDTH - 4 * depth
    line = opening + ", ".join(items) + closing
    if len(line) <= room and "\n" not in line:
        return line
    lines = []
    for long, run in groupby(items, lambda item: len(item) > 36 or "\n" in item):
        unbroken = [item.replace(" ", "\0") for item in run]
        lines += unbroken if long else [textwrap.fill(", ".join(unbroken), room - 4, break_on_hyphens=False)]
    inside = ",\n".join(lines).replace("\0", " ")
    return f"{opening}\n{indented(inside)}\n{closing}"


def call(function: str, arguments: Iterable[str], depth: int = 2) -> str:
    return enclosed(f"{function}(", arguments, ")", depth)


def struct(fields: Mapping[str, str], depth: int = 2) -> str:
    return enclosed("{", (f"{text(name)}: {value}" for name, value in fields.items()), "}", depth)


def when(condition: str, value: str) -> str:
    """`value`, which DuckDB computes only if the condition holds. An empty condition always does."""
    if not condition:
        return value
    if len(condition + value) < 60 or value.startswith("{\n"):
        return f"CASE WHEN {condition} THEN {value} END"
    return f"CASE WHEN {condition}\n" + indented(f"THEN {value} END")


@dataclass(frozen=True)
class Overload:
    parameters: Sequence[str]
    body: str

    @property
    def sql(self) -> str:
        head = call("", self.parameters, 1)
        fits = len(head.split("\n")[-1] + self.body.split("\n")[0]) < _WIDTH - 10
        return f"{head} AS {self.body}" if fits else f"{head} AS\n{indented(self.body)}"


@dataclass(frozen=True)
class Macro:
    name: str
    doc: str
    overloads: Sequence[Overload]
    listed: Sequence[str] | None = None  # the parameters that ci_functions() shows, for a public macro

    @property
    def sql(self) -> str:
        comment = "".join(f"-- {line}".rstrip() + "\n" for line in self.doc.splitlines())
        forms = ",\n".join(each.sql for each in self.overloads)
        alone = len(self.overloads) == 1 and len(self.name + forms.split("\n")[0]) < _WIDTH - 30
        gap, forms = ("", forms) if alone else ("\n", indented(forms))
        return f"{comment}CREATE OR REPLACE TEMP MACRO {self.name}{gap}{forms};\n"
