"""The parts of an estimator's help that follow from its declaration."""

from collections.abc import Iterable, Mapping

from cisql.core.call._options import OPTIONS
from cisql.core.call._procedure import Procedure, Variant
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


def _choices(serving: Procedure | Variant) -> str:
    first, *others = (f'"{name}"' for name in serving.methods)
    if serving.default:
        return "one of " + ", ".join([first, *others]) + ", as the other options decide"
    return first + (f" (or name {', '.join(others)})" if others else "")


def _either(options: Iterable[str]) -> str:
    return " or ".join(f"`{name}`" for name in options)


def default_methods(procedure: Procedure) -> str:
    """What each shared option does to the choice of method. It is empty where none does anything."""
    if not procedure.variants:
        return ""
    lines = []
    firsts: dict[tuple[str, ...], Variant] = {}
    for variant in procedure.variants:
        first, options = firsts.setdefault(variant.needs, variant), _either(variant.needs)
        if variant is not first:  # it serves only the calls that the first cannot
            options += f" and {_either(name for name in variant.allows if name not in first.allows)}"
        if variant.methods and (variant is first or _choices(variant) != _choices(first)):
            lines.append(f"With {options}, `method` is {_choices(variant)}.")
    return "\n".join(lines)


def argument_list(described: Mapping[str, str]) -> str:
    return "Arguments:\n" + "\n".join(f"  {name}: {text}" for name, text in described.items())
