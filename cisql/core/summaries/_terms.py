"""Row-by-row expressions, written once and translated by each engine."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

T = TypeVar("T")

# Sums and moments are only trusted within this size and its reciprocal, where squares stay in range.
LARGEST = 1e140
POISON = -1e200


@dataclass(frozen=True)
class Term:
    """An operation on other terms, or a leaf: a `column`, an `option` or a `number`."""

    operation: str
    arguments: tuple[Any, ...]

    def translate(self, operations: Mapping[str, Callable[..., T]]) -> T:
        """Rebuild the term from an engine's own version of each operation."""
        arguments = [a.translate(operations) if isinstance(a, Term) else a for a in self.arguments]
        return operations[self.operation](*arguments)


def column(role: str) -> Term:
    return Term("column", (role,))


def option(name: str) -> Term:
    return Term("option", (name,))


def apply(operation: str, *arguments: Term | float) -> Term:
    terms = [a if isinstance(a, Term) else Term("number", (float(a),)) for a in arguments]
    return Term(operation, tuple(terms))


def guarded(valid: Term, value: Term, culprit: Term) -> Term:
    """`value`, or in a row that is not valid, a number so large that its group gets `out_of_range`.

    That costs no second aggregate, and the engine never evaluates anything that could stop a query.
    A missing or infinite `culprit` stays missing or infinite.
    """
    return apply("if", valid, value, apply("-", POISON, apply("abs", culprit)))


def both(first: Term, *others: Term) -> Term:
    return apply("and", first, both(*others)) if others else first


def is_count(term: Term) -> Term:
    return both(apply("<=", 0, term), apply("=", term, apply("floor", term)))


X = column("x")
Y = column("y")
# Only 0 and 1 are their own squares. Testing for each in turn would cost a mispredicted branch in most rows.
FLAG = guarded(apply("=", apply("*", X, X), X), X, X)
