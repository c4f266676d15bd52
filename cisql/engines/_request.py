"""What an engine is asked to do, and the checks on names that all engines share."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cisql.core._labels import find_levels
from cisql.core._options import ArgumentError, suggest
from cisql.core._procedure import Call
from cisql.core._summaries import Fields, Totals


def as_list(value: Any) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def require_column(argument: str, name: Any, names: Sequence[Any]) -> None:
    if not isinstance(name, Hashable) or name not in names:
        raise ArgumentError(f"{argument}={name!r} is not a column. {suggest(name, names)}")
    if names.count(name) > 1:
        raise ArgumentError(f"{argument}={name!r} is ambiguous: several columns have that name.")


@dataclass(frozen=True)
class Variables:
    """The columns for each role, once for each variable."""

    columns: list[dict[str, Any]]
    labels: list[str] | None  # the values of the result's `variable` column, if it has one


@dataclass(frozen=True)
class Request:
    call: Call
    columns: Mapping[str, Any]  # by role; "x" may be a list, or None for every numeric column
    by: Any

    def keys(self, names: Sequence[Any]) -> list[Any]:
        keys = as_list(self.by)
        for key in keys:
            require_column("by", key, names)
            if keys.count(key) > 1:
                raise ArgumentError(f"by names {key!r} twice.")
        return keys

    def refuse_by(self) -> None:
        if self.by is not None:
            raise ArgumentError("by cannot be added to data that is already grouped.")

    def variables(
        self,
        names: Sequence[Any],
        keys: Collection[Any],
        is_number: Callable[[Any], bool],
        kind_of: Callable[[Any], object],
    ) -> Variables:
        others = {role: name for role, name in self.columns.items() if role != "x"}
        subject = self.columns["x"]
        if subject is None:
            subjects = [n for n in names if n not in keys and n not in others.values() and is_number(n)]
        else:
            subjects = as_list(subject) if isinstance(subject, list) or subject not in names else [subject]
        for role, name in [*others.items(), *(("x", name) for name in subjects)]:
            require_column(role, name, names)
            if role != "factor" and not is_number(name):
                raise ArgumentError(
                    f"{role}={name!r} holds {kind_of(name)}, but must hold numbers, booleans or durations."
                )
        if not subjects:
            raise ArgumentError("There is no numeric column to use.")
        single = len(subjects) == 1 and subjects[0] is subject
        return Variables(
            [{"x": name} | others for name in subjects], None if single else [*map(str, subjects)]
        )

    def require_levels(
        self, fields: Sequence[Fields], occurs: Callable[[Any], bool], present: Callable[[], Iterable[Any]]
    ) -> None:
        """Refuse a level that occurs nowhere, which is a slip in the call and not an odd group.

        The summaries usually prove that the levels occur, and then the table is not read again.
        """
        wanted, summary = self.call.named_levels, self.call.summary
        if isinstance(summary, Totals):
            prefixes = zip(summary.parts, wanted, strict=False)
            doubtful = [level for prefix, level in prefixes if not any(f[prefix + "n"].any() for f in fields)]
            absent = [level for level in doubtful if not occurs(level)]
        else:
            found = find_levels(present(), wanted) if wanted else []
            absent = [level for level, position in zip(wanted, found, strict=True) if position < 0]
        if absent and (levels := list(present())):
            raise ArgumentError(
                f"The level {absent[0]!r} occurs nowhere in {self.columns['factor']!r}. "
                + suggest(absent[0], levels)
            )


def result_names(columns: Iterable[str], keys: Iterable[Any], *, fold: bool = False) -> list[str]:
    """Keys keep their names, and a result column that clashes with one takes the prefix ci_."""
    taken = {key.lower() if fold else key for key in keys}
    names = []
    for name in columns:
        while name in taken:
            name = "ci_" + name
        names.append(name)
    return names


def is_fractional(level: Any) -> bool:
    """Whether a cast to an integer column's type would round the level into another."""
    try:
        return not float(level).is_integer()
    except (TypeError, ValueError):
        return False
