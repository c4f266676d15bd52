"""What every public macro has: its signature, and the request that it sends to Python."""

import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any

from cisql.core.summaries._roles import LIMITS
from cisql.engines.sql._text import text
from cisql.sql._requests import BY_NAME, sent
from cisql.sql.writing._text import REQUIRED, Macro, Overload, call, declared, name_of

# The body of a macro, from its request and the SQL for each of its parameters.
Body = Callable[[str, Mapping[str, str]], str]

# A macro has no keyword-only parameters, so this one stands first among the options and catches any that is
# given by position. Python refuses the call unless it still has its default.
GUARD = "_options"


def summary_of(function: Any) -> str:
    """A docstring up to its example, which is in Python."""
    return (inspect.getdoc(function) or "" if callable(function) else function).partition(">>>")[0].strip()


def public(
    name: str,
    doc: str,
    parameters: Mapping[str, Any],
    data: Collection[str],
    body: Body,
    *,
    positional: Collection[str] = (),
    shown: Mapping[str, Any] | None = None,
    suffix: str = "",
) -> Macro:
    """A macro that sends all but its `data` parameters as options.

    Only those that are required or `positional` can be given by position. `suffix` is SQL after its name.
    """
    values = {each: name_of(each) for each in parameters}
    for each in LIMITS:
        if f"{each}_column" in data:
            column = call("_ci_if_list" if name.startswith("list_") else "_ci_if_column", [each])
            values |= {each: f"_ci_if_number({each})", f"{each}_column": column}
    options = [f"least({each})" if each == "side" else values[each] for each in sent(parameters, data)]
    request = call("json_array", [text(name) + suffix, *options, f"_ci_if_constant({GUARD})"], 3)
    leading = {each: value for each, value in parameters.items() if value is REQUIRED or each in positional}
    overload = Overload(
        declared({**leading, GUARD: BY_NAME, **parameters}), body(f"{request}::VARCHAR", values)
    )
    return Macro(name, doc, [overload], declared(shown or parameters))
