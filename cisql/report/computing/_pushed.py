"""Run sections in their source's own server, where all of them can be. Only summaries come back."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass

import pyarrow as pa

from cisql._errors import explained
from cisql.engines.sql._text import identifier
from cisql.engines.sql.duckdb._columns import Columns
from cisql.engines.sql.servers._census import census
from cisql.engines.sql.servers._evaluate import Plan, fetches_values
from cisql.report.computing._judge import judged, queries
from cisql.report.computing._outcome import Outcome
from cisql.report.computing._queries import MAX_INTERVALS, Answer, Query, counts_of, require_room, too_many
from cisql.report.definition._section import Section
from cisql.sources._server import Server, View
from cisql.sources._translation import NotPushedError


class _Named(Columns):
    """For SQL that is to be translated, in which the server has its own way to read each column."""

    def number(self, name: str) -> str:
        return identifier(name)

    key = number


@dataclass(frozen=True)
class _Pushed:
    query: Query
    plan: Plan
    ranges: dict[str, str]  # the column for each of the query's ranges

    @classmethod
    def of(cls, query: Query, view: View) -> "_Pushed":
        request = query.task.request
        query.task.refuse_repeated_levels(Columns(view.empty))
        if fetches_values(request.call.summary) or request.call.has_margins:  # a copy can spill to disk
            raise NotPushedError
        derived, ranges = dict(query.derived), {}
        bare = {identifier(name): name for name in view.names}
        for name, sql in query.ranges.items():
            ranges[name] = bare.get(sql, f"_ci_{name}")
            derived |= {} if sql in bare else {ranges[name]: sql}
        return cls(query, view.plan(request, query.task.where, derived), ranges)

    def answer(self, server: Server, taken: int | None) -> Answer:
        """`taken` is how many intervals the report already has, or None where nothing is to be counted."""
        query, plan, groups, counts = self.query, self.plan, pa.table({}), []
        if taken is not None:
            groups = census(server.link, plan, self.ranges, 2 * MAX_INTERVALS, with_extremes=query.is_watched)
            if groups is None:
                if plan.request.call.summary.split:  # most of them may be other levels
                    raise NotPushedError
                raise too_many(query, MAX_INTERVALS + 1, is_cut=True)
            require_room(query, groups, len(plan.variables.columns), taken)
            used = [int(groups[f"used{i}"].to_numpy().sum()) for i in range(len(plan.variables.columns))]
            counts = counts_of(plan.variables.columns, groups, used)
        return Answer(plan.run(server.link, fold=True), groups, counts)


def pushed(
    server: Server, sections: Sequence[Section], taken: int | None, step: Callable[[str], None] | None = None
) -> list[Outcome] | None:
    """None if the rows must be copied. With `step`, as in a report, an error names its section."""

    @contextmanager
    def about(section: Section) -> Iterator[None]:
        named = explained(f"section {section.name!r}") if step else nullcontext()
        with named, server.explained(can_copy=True):
            yield

    if any(section.must_diagnose for section in sections):  # which takes the values
        return None
    planned, done = [], []
    try:
        for section in sections:
            with about(section):
                view = server.view(section.needs)
                wanted = queries(section, _Named(view.empty))
                planned.append({name: _Pushed.of(query, view) for name, query in wanted.items()})
        for section, asked in zip(sections, planned, strict=True):
            if step:
                step(f"Computing {section.name}")
            with about(section):
                # The other queries have the groups of tonight's.
                answers = {
                    name: each.answer(server, taken if name in ("tonight", "past") else None)
                    for name, each in asked.items()
                }
                done.append(judged(section, answers))
            taken = None if taken is None else taken + len(done[-1].table)
    except NotPushedError:
        return None
    return done
