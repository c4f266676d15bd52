"""An argument that lists columns. Each member has a role of its own, such as covariate_category1.

A member counts as a number until an engine has seen its type. A lone column keeps the argument's own role if
it holds numbers, and otherwise becomes a member without a place, such as covariate_category.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from cisql.core._errors import ArgumentError

MOST_LISTED = 20
NUMBER, DATE, CATEGORY = "number", "date", "category"
PREDICTOR = "y"  # each of these that is no category gets a row of the result
OF_ANY_TYPE = (PREDICTOR, "covariate")


class Member(NamedTuple):
    argument: str  # its role
    kind: str
    place: int | None

    @property
    def role(self) -> str:
        if self.place is None:
            return self.argument if self.kind == NUMBER else f"{self.argument}_{self.kind}"
        return f"{self.argument}_{self.kind}{self.place}"


MEMBERS = {
    member.role: member
    for argument in (*OF_ANY_TYPE, "others")
    for place in (None, *range(MOST_LISTED))
    for kind in (NUMBER, DATE, CATEGORY)
    if (member := Member(argument, kind, place)).role != argument
}
CATEGORIES = frozenset(role for role, member in MEMBERS.items() if member.kind == CATEGORY)
DATED = frozenset(role for role, member in MEMBERS.items() if member.kind == DATE)


def member_of(role: str) -> Member:
    return MEMBERS.get(role, Member(role, NUMBER, None))


def members_in(roles: Iterable[str]) -> list[str]:
    """In the order of their list."""
    return sorted((role for role in roles if role in MEMBERS), key=lambda role: MEMBERS[role].place or 0)


def listed(argument: str, columns: Sequence[Any]) -> dict[str, Any]:
    """The columns of a list, by role."""
    if not 1 <= len(columns) <= MOST_LISTED:
        raise ArgumentError(f"A list of columns must have from 1 to {MOST_LISTED}, not {len(columns)}.")
    return {Member(argument, NUMBER, place).role: column for place, column in enumerate(columns)}


def factor_roles(factor: Any, compare: Any) -> dict[str, Any]:
    """A second factor is `crossed` with the first. Periods are read a second time, for their `order`."""
    if not isinstance(factor, list):
        return {
            "factor": factor,
            "order": factor if isinstance(compare, str) and compare == "previous" else None,
        }
    if len(factor) != 2 or (all(isinstance(each, str) for each in factor) and factor[0] == factor[1]):
        raise ArgumentError(f"factor must be one column, or a list of two different ones, not {factor!r}.")
    return {"factor": factor[0], "crossed": factor[1]}


def of_kind(role: str, kind: str) -> str:
    return member_of(role)._replace(kind=kind).role
