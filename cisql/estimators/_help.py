"""The parts of an estimator's help that follow from its declaration."""

from collections.abc import Iterable, Mapping

from cisql.core.call._options import OPTIONS
from cisql.core.call._procedure import Procedure
from cisql.core.summaries._roles import HELP

_COLUMNS = HELP | {"by": "The column or columns that define the groups."}


def meanings(arguments: Iterable[str], roles: Mapping[str, str]) -> dict[str, str]:
    """A sentence for each argument. An x or a y goes by its role, since either may come first."""
    columns = _COLUMNS | {name: HELP[roles[name]] for name in ("x", "y") if name in roles}
    return {name: OPTIONS[name].help if name in OPTIONS else columns[name] for name in arguments}


def split_example(doc: str) -> tuple[str, str]:
    """A docstring's prose, which suits every front end, and the Python example at its end."""
    prose, prompt, example = doc.partition(">>>")
    return prose.strip(), prompt + example


def offers(procedure: Procedure) -> dict[tuple[str, ...], list[str]]:
    """The names of the methods, and the shared options that each lead to just those."""
    found: dict[tuple[str, ...], list[str]] = {}
    for option in procedure.honours:
        found.setdefault(tuple(procedure.suiting([option])), []).append(option)
    return found


def default_methods(procedure: Procedure) -> str:
    """What each shared option does to the choice of method. It is empty where none does anything."""
    lines = []
    for methods, options in offers(procedure).items():
        first, *others = (f'"{name}"' for name in methods)
        choices = first + (f" (or name {', '.join(others)})" if others else "")
        lines.append(f"With {' or '.join(f'`{name}`' for name in options)}, `method` is {choices}.")
    return "\n".join(lines)


def argument_list(described: Mapping[str, str]) -> str:
    return "Arguments:\n" + "\n".join(f"  {name}: {text}" for name, text in described.items())
