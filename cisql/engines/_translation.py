"""A summary's terms and aggregates, written once for every engine.

An engine supplies its `operations`: for each name in a `Term`, and for each aggregate, a function that builds
the engine's own kind of expression.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from typing import Any, TypeAlias, TypeVar

from cisql.core.summaries._rounding import HALF, first_digits, lifted
from cisql.core.summaries._summaries import Aggregate, Totals
from cisql.core.summaries._terms import X, apply

T = TypeVar("T")
Operations: TypeAlias = dict[str, Callable[..., Any]]

# For expressions that take Python's own operators.
OPERATORS: Operations = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "and": operator.and_,
}

# The first half of the digits add up exactly, so only the small rest is rounded.
_FIRST_HALF = first_digits(apply("clip", X), HALF)
_CAREFUL_SUM = apply("+", apply("sum", _FIRST_HALF), apply("sum", apply("-", X, _FIRST_HALF)))


def careful_sum(values: T, operations: Operations) -> T:
    """A sum that loses no digits to a large common offset: the engine's own, or else one in two halves."""
    if "careful_sum" in operations:
        total: T = operations["careful_sum"](values)
    else:
        total = _CAREFUL_SUM.translate(operations | {"column": lambda _: values})
    return total


def aggregate(wanted: Aggregate, terms: Sequence[T], operations: Operations) -> T:
    """Where the engine has no `central` moment, the mean of the plain product stands in its place."""
    chosen = [terms[i] for i in wanted.terms]
    if wanted.careful:
        return careful_sum(chosen[0], operations)
    if wanted.function == "central" and "central" not in operations:
        found: T = operations["mean"](reduce(operations["*"], chosen))
    else:
        found = operations[wanted.function](*chosen)
    return found


def operations_by_part(
    summary: Totals,
    values: Mapping[str, T],
    has_level: Callable[[Any], T],
    options: Mapping[str, Any],
    operations: Operations,
) -> dict[str, Operations]:
    """By the prefix of each part, operations whose columns are null in the rows that do not count there."""
    values = {**values, **{role: operations["or_zero"](values[role]) for role in summary.zeroed}}

    def column(level: str | None, role: str) -> Any:
        tests = [operations["present"](values[other]) for other in summary.columns if other != role]
        if level:
            tests.append(has_level(options[level]))
        return (
            operations["if"](reduce(operations["and"], tests), values[role], None) if tests else values[role]
        )

    def option(name: str) -> Any:
        return operations["number"](options[name])

    return {
        prefix: operations | {"column": partial(column, level), "option": option}
        for prefix, level in summary.parts.items()
    }


def terms_of(summary: Totals, operations: Operations) -> list[Any]:
    """With the operations of one part."""
    return [term.translate(operations) for term in lifted(summary).terms]
