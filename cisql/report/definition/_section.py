"""A task with its checks: a section of a report, or a command with --within."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from cisql.core._errors import ArgumentError
from cisql.output._checks import Limits
from cisql.report.definition._baseline import Baseline
from cisql.report.definition._style import Style
from cisql.report.definition._task import Task
from cisql.sources._settings import Needs


@dataclass(frozen=True)
class Section:
    name: str
    task: Task
    source: str = ""
    where: str | None = None  # as written, with $date
    within: Limits | None = None
    baseline: Baseline | None = None
    expected: Sequence[Sequence[Any]] = ()  # the value of each of `groups`, for each group that must be there
    ignore_undecided: bool = False
    only_warns: bool = False
    diagnosis: Task | None = None
    must_diagnose: bool = False  # whatever it costs
    style: Style = field(default_factory=Style)

    def __post_init__(self) -> None:
        if self.baseline and self.task.options.get("shrink"):
            raise ArgumentError("A baseline sets a group against its own past, which shrink would blur.")
        if self.task.request.call.has_margins and (self.baseline or self.expected or self.limit_columns):
            raise ArgumentError(
                "margins cannot go with a baseline, expected groups or columns of limits, which are for "
                "single groups. Check the subtotals in a section with fewer keys."
            )

    @property
    def is_checked(self) -> bool:
        return bool(self.within or self.baseline or self.expected)

    @property
    def limit_columns(self) -> list[str]:
        return [limit for limit in self.within or () if isinstance(limit, str)]

    @property
    def groups(self) -> list[str]:
        """The keys that last from night to night."""
        passing = (self.task.trend, self.baseline.period if self.baseline else None)
        return [key for key in self.task.by if key not in passing]

    @property
    def conditions(self) -> list[str | None]:
        """The filters whose rows the section reads. None takes all."""
        return [self.task.where, *([self.baseline.condition] if self.baseline else [])]

    @cached_property
    def needs(self) -> Needs:
        needs = self.task.needs
        if self.diagnosis:
            suspects = self.diagnosis.needs
            needs = replace(
                needs, keys=(*needs.keys, *suspects.keys), ordered=needs.ordered or suspects.ordered
            )
        if self.baseline:
            period = self.baseline.period
            needs = replace(needs, keys=(*needs.keys, period), ordered=needs.ordered or period)
        return replace(needs, numbers=(*needs.numbers, *self.limit_columns))


def joint_needs(sections: Sequence[Section]) -> Needs:
    """The rows that any section takes, with a flag for each condition unless there is just one."""
    every = [section.needs for section in sections]
    conditions = list(dict.fromkeys(each for section in sections for each in section.conditions))
    where, flags = conditions[0], []
    if len(conditions) > 1:
        where = None if None in conditions else " OR ".join(f"({each}\n)" for each in conditions)
        flags = [(f"_ci_if{i}", each) for i, each in enumerate(conditions) if each is not None]
    return replace(
        every[0],
        numbers=tuple(dict.fromkeys(name for needs in every for name in needs.numbers)),
        keys=tuple(dict.fromkeys(name for needs in every for name in needs.keys)),
        maybe_labels=tuple(name for needs in every for name in needs.maybe_labels),
        where=where,
        every_number=any(needs.every_number for needs in every),
        ordered=next((needs.ordered for needs in every if needs.ordered), None),
        serial=next((needs.serial for needs in every if needs.serial), None),
        flags=tuple(flags),
    )
