"""Run sections on a source, reading it once for all of them where they can share the reading."""

import re
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace

from duckdb import DuckDBPyConnection as Connection
from duckdb import DuckDBPyRelation as Relation

from cisql._errors import ENGINE_ERRORS, RunError, explained
from cisql.core._errors import ArgumentError
from cisql.engines._request import as_list
from cisql.engines.sql._text import identifier
from cisql.engines.sql.duckdb._columns import NUMBERS, Columns
from cisql.report.computing._diagnosis import UNASKED_BYTES, UNASKED_ROWS, doubts
from cisql.report.computing._judge import judged, queries
from cisql.report.computing._outcome import Outcome
from cisql.report.computing._queries import answer, scans
from cisql.report.definition._section import Section, joint_needs
from cisql.sources._settings import Needs, folded
from cisql.sources._sources import Source


def _clashes(first: Section, second: Section, is_text: bool) -> bool:
    """A reading gives a column one name and one order, and in a text file the type that its use calls for."""
    a, b = first.needs, second.needs
    spellings = {folded(name): name for name in a.named}
    labels = [*second.task.by, *as_list(second.task.arguments.get("factor"))]
    return (
        any(re.search("(?i)random|uuid", each or "") for each in first.conditions)  # it would be drawn twice
        or any(spellings.get(folded(name), name) != name for name in b.named)
        or (a.ordered not in (None, b.ordered) and (b.ordered is not None or a.ordered in labels))
        or (a.serial not in (None, b.serial) and (b.serial is not None or a.serial in b.named))
        or (is_text and bool({*a.numbers} & {*b.keys}))
        or (
            is_text
            and bool(a.every_number or a.censored)
            and replace(a, where=None) != replace(b, where=None)
        )
    )


def _can_share(first: Section, second: Section, is_text: bool) -> bool:
    return not (_clashes(first, second, is_text) or _clashes(second, first, is_text))


def _batches(sections: Sequence[Section], is_text: bool) -> list[list[Section]]:
    batches: list[list[Section]] = []
    for section in sections:
        fitting = (each for each in batches if all(_can_share(section, other, is_text) for other in each))
        if not (batch := next(fitting, [])):
            batches.append(batch)
        batch.append(section)
    return batches


@contextmanager
def _copied(connection: Connection, relation: Relation, needs: Needs) -> Iterator[Relation]:
    """The columns in use as a table, which spills to disk beyond the memory limit."""
    name = f"_ci_{uuid.uuid4().hex}"
    names = [c for c in relation.columns if needs.every_number or c in needs.named or c.startswith("_ci_")]
    connection.register(f"{name}_rows", relation.project(", ".join(map(identifier, names))))
    connection.execute(f"CREATE TEMP TABLE {name} AS FROM {name}_rows")
    try:
        yield connection.table(name)
    finally:
        connection.execute(f"DROP TABLE {name}")


def _diagnosed(
    outcomes: Sequence[Outcome], relation: Relation, flags: Mapping[str | None, str], budget: int
) -> Iterator[Outcome]:
    """`budget` is how many rows may go to the sections that did not ask for it."""
    columns = Columns(relation)
    for outcome in outcomes:
        section, size = outcome.section, sum(count["rows"] for count in outcome.counts)
        is_numbers = all(columns.types[count["column"]].id in NUMBERS for count in outcome.counts)
        if section.diagnosis and is_numbers and (section.must_diagnose or size <= budget):
            budget -= 0 if section.must_diagnose else size
            task = section.diagnosis.with_variables(columns, section.needs.named)
            flag = flags.get(task.where)
            table = task.evaluate(relation.filter(flag) if flag else relation)
            outcome = replace(outcome, doubts=doubts(table, len(task.by)))
        yield outcome


def run_together(source: Source, sections: Sequence[Section], taken: int = 0) -> list[Outcome]:
    """Every section of a report, and every command with a check, is run here."""
    needs = joint_needs(sections)
    flags: dict[str | None, str] = {condition: name for name, condition in needs.flags}

    is_query = bool(source.settings.query and not source.settings.url_env)
    is_small = source.is_text and sum(file.path.stat().st_size for file in source.files) <= UNASKED_BYTES
    will_diagnose = any(section.must_diagnose or (section.diagnosis and is_small) for section in sections)

    def work(relation: Relation) -> list[Outcome]:
        columns = Columns(relation)
        read = [replace(section, task=section.task.as_read(columns)) for section in sections]
        asked = [queries(section, columns) for section in read]
        flat = [query for each in asked for query in each.values()]
        is_copied = (source.is_text or is_query) and (scans(flat) > 1 or will_diagnose)
        with _copied(source.connection, relation, needs) if is_copied else nullcontext(relation) as rows:
            answers = iter(answer(rows, flat, flags.get, taken))
            outcomes = [
                judged(section, {name: next(answers) for name in each})
                for section, each in zip(read, asked, strict=True)
            ]
            can_reread = is_copied or not (source.is_text or is_query)
            return list(_diagnosed(outcomes, rows, flags, UNASKED_ROWS * can_reread))

    return source.apply(needs, work)


def run_sections(
    source: Source, sections: Sequence[Section], taken: int, step: Callable[[str], None]
) -> list[Outcome]:
    """`taken` is how many intervals the report already has."""
    if source.server:
        from cisql.report.computing._pushed import pushed

        if outcomes := pushed(source.server, sections, taken, step):
            return outcomes
    done: list[Outcome] = []

    def run(batch: list[Section]) -> None:
        step(f"Computing {batch[0].name}" + f" and {len(batch) - 1} more" * (len(batch) > 1))
        done.extend(run_together(source, batch, taken + sum(len(outcome.table) for outcome in done)))

    for batch in _batches(sections, source.is_text):
        if len(batch) > 1:
            try:
                run(batch)
                continue
            except (ArgumentError, RunError, *ENGINE_ERRORS) as error:
                if "nterrupted" in str(error):
                    raise
        # One at a time, an error names its section, and a mere clash between sections is none.
        for section in batch:
            with explained(f"section {section.name!r}"):
                run([section])
    return done
