"""IPython's completions after `groupby(...).ci.`, where it would have to run the call to see the accessor."""

import re
from typing import Any

from IPython.core.completer import SimpleCompletion, context_matcher

from cisql.estimators._catalog import FUNCTIONS

_TYPED = re.compile(r"(?:(?P<chain>[)\]])\s*|(?<![\w.])(?P<name>\w+))\.ci\.(?P<start>\w*)$")
_GROUPING = re.compile(r"\.(groupby|group_by\w*|resample|rolling|expanding)\(")


def install(shell: Any) -> None:
    @context_matcher(identifier="cisql.estimators")  # type: ignore[misc, unused-ignore, untyped-decorator]
    def estimators(context: Any) -> Any:
        lines = context.full_text.split("\n")[: context.cursor_line]
        before = "\n".join([*lines, context.text_until_cursor])
        typed = _TYPED.search(before[-500:])
        if typed is None:
            return {"completions": []}
        is_ours = (
            _GROUPING.search(before) if typed["chain"] else _has_accessor(shell.user_ns.get(typed["name"]))
        )
        names = [name for name in sorted(FUNCTIONS) if is_ours and name.startswith(typed["start"])]
        found = [SimpleCompletion(f".{name}", type="function") for name in names]
        return {"completions": found, "matched_fragment": f".{typed['start']}", "suppress": bool(found)}

    shell.Completer.custom_matchers.append(estimators)


def _has_accessor(value: Any) -> bool:
    accessor = getattr(type(value), "ci", None)
    return getattr(getattr(accessor, "fget", accessor), "__module__", None) == "cisql._accessors"
