"""The error for a wrong call, and the words that help to mend one."""

import difflib
from collections.abc import Iterable


class ArgumentError(ValueError):
    """A call is wrong, whatever the data: an unknown column, a level of 95, a misspelt method."""

    __module__ = "cisql"  # as tracebacks show it


def suggest(word: object, known: Iterable[object], most: int = 20) -> str:
    """The end of an error message: the near matches to `word`, and what there is to choose from."""
    names = list(known)
    folded = {str(name).casefold(): name for name in names}
    near = difflib.get_close_matches(str(word).casefold(), folded, n=3)
    hint = f"Did you mean {' or '.join(repr(folded[name]) for name in near)}? " if near else ""
    more = ", ..." if len(names) > most else ""
    return f"{hint}Choose from: {', '.join(map(repr, names[:most]))}{more}."


def choose(name: str, value: object, allowed: Iterable[str]) -> str:
    """Return `value` if it is one of `allowed`."""
    known = list(allowed)
    if not isinstance(value, str) or value not in known:
        raise ArgumentError(f"{name}={value!r} is not known. {suggest(value, known, len(known))}")
    return value
