"""Tell a level that has no rows tonight, which is an odd group, from a slip in the report file."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from cisql._errors import RunError
from cisql.core._errors import ArgumentError
from cisql.core.summaries._labels import find_levels
from cisql.engines._request import NOWHERE
from cisql.estimators._catalog import ESTIMATORS
from cisql.report.computing._outcome import Outcome
from cisql.report.definition._section import Section
from cisql.report.definition._task import Task

Runner = Callable[[Sequence[Section]], list[Outcome]]


def _vouched(section: Section, run: Runner) -> Section:
    """The section, with those of its levels that the source holds in any row."""
    request = section.task.request
    if (named := request.call.named_levels) and any(section.conditions):
        with suppress(ArgumentError, RunError):
            census = Task(ESTIMATORS["shares"], [request.columns["factor"]], [], {}, None)
            [outcome] = run([Section(section.name, census)])
            found = find_levels(outcome.column("contrast").drop_null().to_pylist(), named)
            known = [level for level, position in zip(named, found, strict=True) if position >= 0]
            return replace(section, task=replace(section.task, known_levels=known))
    return section


def allowing_absence(sections: Sequence[Section], run: Runner) -> list[Outcome]:
    """The rows that the filters drop are read only when a level is not among the others."""
    try:
        return run(sections)
    except ArgumentError as error:
        if NOWHERE not in str(error):
            raise
    return run([_vouched(section, run) for section in sections])
