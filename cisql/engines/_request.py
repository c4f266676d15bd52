"""What an engine is asked to do, and the checks on names that all engines share."""

import datetime
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cisql.core._errors import ArgumentError, suggest
from cisql.core.call._procedure import Call
from cisql.core.summaries._labels import find_levels, label
from cisql.core.summaries._members import CATEGORY, DATE, DATED, NUMBER, PREDICTOR, member_of, of_kind
from cisql.core.summaries._roles import ARM, KEYS, OF_LEVELS
from cisql.core.summaries._summaries import Fields, Totals

NOWHERE = "occurs nowhere"  # in the refusal of a level


def as_list(value: Any) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def is_name(value: Any) -> bool:
    """Whether a value could name a column. Comparing an array or an expression gives no truth value."""
    return isinstance(value, Hashable) and isinstance(value == "", bool | np.bool_)


def require_column(argument: str, name: Any, names: Sequence[Any]) -> None:
    if not is_name(name) or name not in names:
        raise ArgumentError(f"{argument}={name!r} is not a column. {suggest(name, names)}")
    if names.count(name) > 1:
        raise ArgumentError(f"{argument}={name!r} is ambiguous: several columns have that name.")


def _shown(level: Any) -> Any:
    """A level as a user would write it."""
    if isinstance(level, np.datetime64 | np.timedelta64 | datetime.date | datetime.time | datetime.timedelta):
        return label(level)
    return level.item() if isinstance(level, np.generic) else level


@dataclass(frozen=True)
class Variables:
    """The columns for each role, once for each variable."""

    request: "Request"  # as it is for columns of these types
    columns: list[dict[str, Any]]
    labels: list[str] | None  # the values of the result's `variable` column, if it has one
    kind: Any = None  # the Arrow type of the values and of their bounds, if they are dates or timestamps


@dataclass(frozen=True)
class Request:
    call: Call
    columns: Mapping[str, Any]  # by role; "x" may be a list, or None for every numeric column
    by: Any
    known_levels: Sequence[Any] = ()  # those that may be absent, as they are known to be no slip
    arguments: Mapping[str, str] = field(default_factory=dict)  # what the user calls each role
    rolled_up: Sequence[Any] = ()  # the keys of the call for which this one gives subtotals

    def __post_init__(self) -> None:
        if self.call.labels:
            object.__setattr__(self, "columns", {**self.columns, "factor": self.columns["x"]})

    def argument(self, role: str) -> str:
        role = "factor" if role in OF_LEVELS else member_of(role).argument
        return self.arguments.get(role, role)

    def listed_by(self, names: Sequence[Any]) -> list[Any]:
        """A tuple lists several keys, unless it is itself the name of a column."""
        whole = isinstance(self.by, tuple) and self.by in [n for n in names if isinstance(n, tuple)]
        return [self.by] if whole else as_list(self.by)

    def keys(self, names: Sequence[Any]) -> list[Any]:
        keys = self.listed_by(names)
        for key in keys:
            require_column("by", key, names)
            if keys.count(key) > 1:
                raise ArgumentError(f"by names {key!r} twice.")
        return keys

    def refuse_by(self) -> None:
        if self.by is not None:
            raise ArgumentError("by cannot be added to data that is already grouped.")

    def _typed(self, kinds: Mapping[str, str]) -> "Request":
        roles = {role: of_kind(role, kind) for role, kind in kinds.items()}
        call = self.call.typed({new: self.call.columns[role] for role, new in roles.items()})
        return replace(
            self, call=call, columns={roles.get(role, role): name for role, name in self.columns.items()}
        )

    def variables(
        self,
        names: Sequence[Any],
        keys: Collection[Any],
        is_number: Callable[[Any], bool],
        kind_of: Callable[[Any], object],
        date_type: Callable[[Any], Any] = lambda _: None,
    ) -> Variables:
        """`date_type` gives the Arrow type of a column of dates or timestamps, and None for any other."""
        others = {role: name for role, name in self.columns.items() if role != "x"}
        if self.call.labels and (others["factor"] is None or isinstance(others["factor"], list)):
            raise ArgumentError(f"factor must be one column, not {others['factor']!r}.")
        for role, name in others.items():
            require_column(self.argument(role), name, names)
        if self.call.labels:
            return Variables(self, [dict(self.columns)], None)
        if roles := self.call.open_roles:
            if roles == [PREDICTOR] and not is_number(name := others[PREDICTOR]) and date_type(name) is None:
                raise ArgumentError(f"x={name!r} holds {kind_of(name)}, but must hold numbers or dates.")
            kinds = (
                NUMBER if is_number(others[r]) else CATEGORY if date_type(others[r]) is None else DATE
                for r in roles
            )
            return self._typed(dict(zip(roles, kinds, strict=True))).variables(
                names, keys, is_number, kind_of, date_type
            )
        subject = self.columns["x"]
        if subject is None:
            subjects = [n for n in names if n not in (*keys, *self.rolled_up, *others.values())]
            subjects = [n for n in subjects if names.count(n) > 1 or is_number(n)]  # the former is refused
        else:
            subjects = as_list(subject) if not is_name(subject) or subject not in names else [subject]
        types = set()
        for role, name in [*others.items(), *(("x", name) for name in subjects)]:
            require_column(self.argument(role), name, names)
            if role in KEYS or role in DATED:
                continue
            kind = None
            if not is_number(name):
                holds = f"{self.argument(role)}={name!r} holds {kind_of(name)}"
                if role != "x" or (kind := date_type(name)) is None:
                    raise ArgumentError(f"{holds}, but must hold numbers, booleans or durations.")
                self.call.require_dated(holds)
            types |= {kind} if role == "x" else set()
        if len(types) > 1:
            raise ArgumentError(
                "The bounds of dates have the dates' own type, so the columns in x must all have one type. "
                "Make a call for each."
            )
        if not subjects:
            raise ArgumentError("There is no numeric column to use.")
        single = len(subjects) == 1 and subjects[0] is subject
        labels = None if single else [*map(str, subjects)]
        return Variables(self, [{"x": name} | others for name in subjects], labels, types.pop())

    def unseen_levels(self, fields: Sequence[Fields]) -> list[Any]:
        """The levels that the call names, less those that these summaries prove to occur."""
        wanted, summary = self.call.named_levels, self.call.summary

        def shows(each: Fields, arm: int) -> bool:
            if not summary.split:
                return find_levels(each.levels, [wanted[arm]]) != [-1]
            columns = each if isinstance(summary, Totals) else each.columns
            return bool((columns[ARM] == arm if ARM in columns else columns[("a_n", "b_n")[arm]] > 0).any())

        return [level for arm, level in enumerate(wanted) if not any(shows(each, arm) for each in fields)]

    def require_levels(
        self, unseen: Sequence[Any], occurs: Callable[[Any], bool], present: Callable[[], Iterable[Any]]
    ) -> None:
        """Refuse a level that occurs nowhere, which is a slip in the call and not an odd group.

        Only where a level is `unseen` is the table read again.
        """
        unseen = [level for level in unseen if level not in self.known_levels]
        if self.call.summary.split:
            absent = [level for level in unseen if not occurs(level)]
        else:
            found = find_levels(present(), unseen) if unseen else []
            absent = [level for level, position in zip(unseen, found, strict=True) if position < 0]
        if absent and (levels := list(present())):
            raise ArgumentError(
                f"The level {absent[0]!r} {NOWHERE} in {self.columns['factor']!r}. "
                + suggest(absent[0], map(_shown, levels))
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
