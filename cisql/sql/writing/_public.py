"""What every public macro has: its signature, and the request that it sends to Python."""

import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any

from cisql.core.call._options import OPTIONS
from cisql.core.summaries._roles import NUMBER_OR_COLUMN
from cisql.engines._sql import text
from cisql.sql._requests import sent
from cisql.sql.writing._text import REQUIRED, Macro, Overload, call, declared, name_of, struct

# The body of a macro, from its request and the SQL for each of its parameters.
Body = Callable[[str, Mapping[str, str]], str]

# It is natural to give these by position, and they look like a confidence level.
_SHARES = ("q", "coverage")


def summary_of(function: Any) -> str:
    """A docstring up to its example, which is in Python."""
    return (inspect.getdoc(function) or "" if callable(function) else function).partition(">>>")[0].strip()


def _mistakable(parameters: Mapping[str, Any], data: Collection[str], columns: Collection[str]) -> str | None:
    """The parameter that would silently take a confidence level that is given by position."""
    options = [name for name, value in parameters.items() if value is not REQUIRED and name not in _SHARES]
    name = next((name for name in options if name in columns or name not in data), "confidence")
    numeric = name in columns or (name in OPTIONS and OPTIONS[name].kind is float)
    return name if numeric and "confidence" in options[options.index(name) + 1 :] else None


def public(
    name: str,
    doc: str,
    parameters: Mapping[str, Any],
    data: Collection[str],
    body: Body,
    *,
    columns: Collection[str] = (),
    shown: Mapping[str, Any] | None = None,
    watched: bool = True,
) -> Macro:
    """A macro that sends all but its `data` parameters as options.

    If it is `watched`, a level that lands in an option, or in one of the `columns`, draws a warning.
    """

    def written(values: Mapping[str, str], *extra: str) -> str:
        options = [f"least({each})" if each == "side" else values[each] for each in sent(parameters, data)]
        request = call("json_array", [text(name), *options, *extra], 3)
        return body(f"{request}::VARCHAR", values)

    values = {each: name_of(each) for each in parameters}
    for each in NUMBER_OR_COLUMN:
        if f"{each}_column" in data:
            column = call("_ci_if_list" if name.startswith("list_") else "_ci_if_column", [each])
            values |= {each: f"_ci_if_number({each})", f"{each}_column": column}
    overloads = [Overload(declared(parameters), written(values))]
    if watched and (target := _mistakable(parameters, data, columns)):
        # No call names this parameter, and one that fits both overloads gets the one with a type.
        place, renamed = list(parameters).index(target), f"_{target}"
        heads = [*list(values.values())[:place], renamed]
        heads[0 if target in columns else place] += " DOUBLE"  # a type would hide that a column is NULL
        seen = struct({target: f"_ci_constant({renamed})" if target in columns else renamed})
        remark = f"With {target} given by position, which may be meant as the confidence level."
        listed = heads + declared(parameters)[place + 1 :]
        overloads.insert(0, Overload(listed, written(values | {target: renamed}, seen), remark))
        overloads[1] = Overload(overloads[1].parameters, overloads[1].body, "Any other call.")
    return Macro(name, doc, overloads, declared(shown or parameters))
