"""The text of a formula, as a tree. It is never run, and only its columns' names reach an engine."""

import ast
import operator
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from cisql.core._errors import ArgumentError
from cisql.core.summaries._joint import Joint

LONGEST = 500  # characters
ROLES = ("x", "y", *(f"term{i}" for i in range(3, 9)))  # of its columns, in the order of their first use

_AGGREGATES = {"mean": 1, "sum": 1, "var": 1, "std": 1, "cov": 2}  # each is a method of `Joint`
_FUNCTIONS: dict[str, Callable[..., Any]] = {"log": np.log, "exp": np.exp, "sqrt": np.sqrt}
_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **_FUNCTIONS,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": np.true_divide,
    "**": np.power,
}
_QUOTED = r"\"[^\"]*\"|'[^']*'"
_GRAMMAR = (
    "A formula has numbers, + - * / ** and brackets, log, exp and sqrt, and mean, sum, var, std and cov of "
    'columns, as in sum(refunds) / sum("net sales").'
)


@dataclass(frozen=True)
class Node:
    """A `number`, an aggregate of columns by their positions, or an operation on other nodes."""

    operation: str
    arguments: tuple[Any, ...]

    def __call__(self, moments: Joint) -> Any:
        if self.operation == "number":
            return np.full(np.shape(moments.n), self.arguments[0])
        if self.operation in _AGGREGATES:
            return getattr(moments, self.operation)(*self.arguments)
        return _OPERATIONS[self.operation](*(each(moments) for each in self.arguments))

    def __iter__(self) -> Iterator["Node"]:
        """It, and all the nodes below it."""
        yield self
        for each in self.arguments if self.operation in _OPERATIONS else ():
            yield from each

    def uses(self, *operations: str) -> bool:
        return any(each.operation in operations for each in self)

    @property
    def is_constant(self) -> bool:
        return not self.uses(*_AGGREGATES)


@dataclass(frozen=True)
class Formula:
    root: Node
    columns: dict[str, str]  # by role


class _Reader:
    def __init__(self) -> None:
        self.names: list[str] = []

    def column(self, node: ast.expr) -> int:
        name = node.id if isinstance(node, ast.Name) else getattr(node, "value", None)
        if not isinstance(name, str):
            raise ArgumentError(f"{ast.unparse(node)} is not the name of a column. Compute it as one first.")
        if name not in self.names:
            self.names.append(name)
        return self.names.index(name)

    def node(self, tree: ast.expr) -> Node:
        match tree:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                return Node("number", (float(str(number)),))
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
                return Node(
                    "*", (Node("number", (-1.0 if isinstance(sign, ast.USub) else 1.0,)), self.node(operand))
                )
            case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _SIGNS:
                return Node(_SIGNS[type(sign)], (self.node(left), self.node(right)))
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                if len(arguments) == _AGGREGATES.get(name := name.lower()):
                    return Node(name, tuple(map(self.column, arguments)))
                if name in _FUNCTIONS and len(arguments) == 1:
                    return Node(name, (self.node(arguments[0]),))
        raise ArgumentError(f"{ast.unparse(tree)} cannot stand in a formula. {_GRAMMAR}")


@lru_cache(maxsize=256)
def _parsed(text: str) -> Formula:
    reader = _Reader()
    try:
        root = reader.node(ast.parse(text.strip().replace("\n", " "), mode="eval").body)
    except ArgumentError:
        raise
    except (SyntaxError, RecursionError, ValueError):
        raise ArgumentError(f"{text!r} cannot be read as a formula. {_GRAMMAR}") from None
    if not 0 < len(reader.names) <= len(ROLES):
        raise ArgumentError(f"A formula takes from 1 to {len(ROLES)} columns, not {len(reader.names)}.")
    return Formula(root, dict(zip(ROLES, reader.names, strict=False)))


def parsed(text: Any) -> Formula:
    if not isinstance(text, str) or len(text) > LONGEST:
        raise ArgumentError(f"expression must be text of at most {LONGEST} characters. {_GRAMMAR}")
    if re.search(r"[#\\\0]", re.sub(_QUOTED, "", text)):  # Python's parser would skip a comment
        raise ArgumentError(f"{text!r} cannot be read as a formula. {_GRAMMAR}")
    return _parsed(text)
