"""Answer many queries over one relation. Those with the same keys share one aggregation, counts included."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyRelation as Relation

from cisql.core._errors import ArgumentError
from cisql.core.summaries._members import PREDICTOR
from cisql.core.summaries._roles import KEYS, MAY_BE_MISSING
from cisql.core.summaries._summaries import Totals
from cisql.engines.sql.duckdb._columns import Columns, totals_sql
from cisql.engines.sql.duckdb._evaluate import arrow_reader
from cisql.engines.sql.duckdb._terms import is_present
from cisql.engines.sql.duckdb._totals import read_totals
from cisql.report.definition._task import Task

MAX_INTERVALS = 1_000_000  # in all sections of a report together


@dataclass(frozen=True)
class Query:
    task: Task
    derived: Mapping[str, str] = field(default_factory=dict)  # SQL for the columns that the relation lacks
    ranges: Mapping[str, str] = field(
        default_factory=dict
    )  # values whose least and greatest each group needs
    is_listed: bool = False  # whether its intervals are the report's, and its rows are counted
    is_watched: bool = False  # whether its rows are counted, with the least and greatest of each variable


@dataclass(frozen=True)
class Answer:
    table: pa.Table
    groups: pa.Table  # the keys, then min_NAME and max_NAME for each of the query's ranges, and counts
    counts: list[dict[str, Any]]  # for each variable: the rows there are, those used, and those missing


class _Chosen(Columns):
    """Columns whose numbers are NULL outside a query's rows, and which include those that it derives.

    A summary repeats a value several times, so one that takes work is added to `computed`, and named.
    """

    def __init__(self, relation: Relation, query: Query, flag: str | None, computed: dict[str, str]) -> None:
        super().__init__(relation)
        self.derived, self.flag, self.computed = query.derived, flag, computed

    def number(self, name: str) -> str:
        value = self.derived.get(name) or super().number(name)
        if self.flag is None and name not in self.derived:
            return value
        value = f"CASE WHEN {self.flag} THEN {value} END" if self.flag else value
        return self.computed.setdefault(value, f"_ci_c{len(self.computed)}")

    def aggregate(self, call: str) -> str:
        return f"{call} FILTER ({self.flag})" if self.flag else call

    def count(self, *conditions: str) -> str:
        """A sum costs less than a FILTER, which copies every column of the aggregation."""
        tests = " AND ".join(f"({test})" for test in (self.flag, *conditions) if test)
        return f"coalesce(sum(({tests})::INTEGER), 0)::BIGINT" if tests else "count(*)"


class _Plan:
    """One query's share of an aggregation. `flag` marks its rows, unless it takes all."""

    def __init__(self, query: Query, relation: Relation, flag: str | None, computed: dict[str, str]) -> None:
        self.query = query
        rows = relation.filter(flag) if flag else relation
        derived = [f"{sql} AS {name}" for name, sql in query.derived.items()]
        self.rows = rows.project(", ".join(["*", *derived])) if derived else rows
        self.variables = query.task.variables(Columns(self.rows))
        self.call = query.task.typed_call(Columns(self.rows))
        columns, summary = _Chosen(relation, query, flag, computed), self.call.summary

        self.outputs = {"rows": columns.count()}
        if isinstance(summary, Totals):
            for i, variable in enumerate(self.variables):
                self.outputs[f"_ci_v{i}"] = totals_sql(columns, summary, self.call.options, variable)
        if query.task.estimator.procedure.contrasts:
            factor = self.variables[0].get("factor", self.variables[0]["x"])
            self.outputs["levels"] = columns.aggregate(f"count(DISTINCT {columns.key(factor)})")
        if crossed := self.variables[0].get("crossed"):
            self.outputs["crossed"] = columns.aggregate(f"count(DISTINCT {columns.key(crossed)})")
        for name, value in query.ranges.items():
            self.outputs |= {f"{end}_{name}": columns.aggregate(f"{end}({value})") for end in ("min", "max")}
        if query.is_listed or query.is_watched:
            self._count(columns, Columns(relation))
        for i, variable in enumerate(self.variables if query.is_watched and not self.call.labels else []):
            value = columns.number(variable["x"])
            self.outputs |= {f"min_x{i}": f"min({value})", f"max_x{i}": f"max(nullif({value}, 'NaN'))"}

    def _count(self, columns: _Chosen, plain: Columns) -> None:
        options, factor = self.call.options, self.variables[0].get("factor", "")
        # Rows of the other levels are neither used nor missing.
        tests = [plain.has_level(factor, options[name]) for name in ("a", "b") if name in options]
        chosen = " OR ".join([*tests, f"{plain.key(factor)} IS NULL"]) if tests else ""
        self.outputs["chosen"] = columns.count(chosen)
        for i, variable in enumerate([] if isinstance(self.call.summary, Totals) else self.variables):
            complete = [
                f"{value} IS NOT NULL" if role in KEYS else is_present(value)
                for role, value in plain.values(variable).items()
                if role not in MAY_BE_MISSING
            ]
            self.outputs[f"used{i}"] = columns.count(chosen, *complete)

    def answer(self, groups: pa.Table) -> Answer:
        counted = range(len(self.variables) * ("chosen" in self.outputs))
        if isinstance(summary := self.call.summary, Totals):
            for i in counted:
                fields = read_totals(summary, groups[f"_ci_v{i}"])
                groups = groups.append_column(f"used{i}", [sum(fields[f"{part}n"] for part in summary.parts)])
        counts = counts_of(
            self.variables, groups, [int(groups[f"used{i}"].to_numpy().sum()) for i in counted]
        )
        totals = groups if "_ci_v0" in self.outputs else None
        return Answer(self.query.task.evaluate(self.rows, totals), groups, counts)


def counts_of(
    variables: Sequence[Mapping[str, str]], groups: pa.Table, used: Sequence[int]
) -> list[dict[str, Any]]:
    """As in an answer, from the groups' counts `rows` and `chosen`."""

    def total(name: str) -> int:
        return int(groups[name].to_numpy().sum())

    return [
        {"column": each["x"], "rows": total("rows"), "used": count, "missing": total("chosen") - count}
        for each, count in zip(variables, used, strict=False)
    ]


def too_many(query: Query, count: int, *, is_cut: bool) -> ArgumentError:
    whose = "this section brings it to" if query.is_listed else "its baseline alone has"
    return ArgumentError(
        f"A report holds {MAX_INTERVALS:,} intervals, and {whose} {count:,}{' or more' * is_cut}. "
        "Use fewer keys, or a where."
    )


def require_room(query: Query, groups: pa.Table, variables: int, taken: int) -> int:
    """How many intervals the report has with this query's, if it had `taken` before."""
    call, compare = query.task.request.call, query.task.settled.get("compare")
    each = np.ones(len(groups), np.int64)
    if isinstance(compare, Mapping):
        each *= len(compare)
    elif isinstance(call.options.get("q"), list):
        each *= len(call.options["q"])
    elif call.contrasts and call.untyped == PREDICTOR:
        each *= len(call.open_roles)
    elif call.contrasts:
        levels = groups["levels"].to_numpy() - (call.options.get("control") is not None)
        if compare in ("pairs", "interaction") and call.options.get("control") is None:
            levels = levels * (levels - 1) // 2
        crossed = groups["crossed"].to_numpy() if "crossed" in groups.column_names else 2
        each = np.maximum(levels * (crossed * (crossed - 1) // 2) - (compare == "previous"), 1)
    count = int(each.sum()) * variables + taken * query.is_listed
    if count > MAX_INTERVALS:
        raise too_many(query, count, is_cut=len(groups) > MAX_INTERVALS)
    return count if query.is_listed else taken


def scans(queries: Sequence[Query]) -> int:
    """How often `answer` reads its relation."""
    others = [q for q in queries if not isinstance(q.task.request.call.summary, Totals)]
    subtotals = sum(len(q.task.by) + 1 for q in queries if q.task.request.call.has_margins)
    return len({frozenset(query.task.by) for query in queries}) + len(others) + subtotals


def _summarise(relation: Relation, plans: Sequence[_Plan], computed: Mapping[str, str]) -> list[pa.Table]:
    """The groups of each plan, in the order of its keys. Past the limit, only enough of them to show that."""
    columns = Columns(relation)
    keys = {name: f"_ci_g{i}" for i, name in enumerate(plans[0].query.task.by)}
    wanted = dict.fromkeys(sql for plan in plans for sql in plan.outputs.values())
    outputs = {sql: f"_ci_a{i}" for i, sql in enumerate(wanted)}
    listed = [f"{columns.key(name)} AS {alias}" for name, alias in keys.items()]
    listed += [f"{sql} AS {alias}" for sql, alias in outputs.items()]
    orders = {by: f"_ci_o{i}" for i, by in enumerate({tuple(plan.query.task.by) for plan in plans})}
    ranks = [
        f"row_number() OVER (ORDER BY {', '.join(f'{keys[name]} NULLS LAST' for name in by) or 1}) AS {alias}"
        for by, alias in orders.items()
    ]
    rows = relation.project(", ".join(["*", *(f"{sql} AS {alias}" for sql, alias in computed.items())]))
    grouped = rows.aggregate(", ".join(listed), ", ".join(str(i + 1) for i in range(len(keys))))
    carried = [f"{columns.carried(name, alias)} AS {alias}_carried" for name, alias in keys.items()]
    ranked = grouped.limit(MAX_INTERVALS * len(plans) + 1).project(
        ", ".join([*carried, *outputs.values(), *ranks])
    )
    table, found = arrow_reader(ranked).read_all(), []
    for plan in plans:
        by = tuple(plan.query.task.by)
        own = {f"_ci_k{i}": table[f"{keys[name]}_carried"] for i, name in enumerate(by)}
        own |= {name: table[outputs[sql]] for name, sql in plan.outputs.items()}
        order = np.argsort(table[orders[by]].to_numpy())
        found.append(pa.table(own).take(order[own["rows"].to_numpy()[order] > 0] if by else order))
    return found


def answer(
    relation: Relation, queries: Sequence[Query], flag_of: Callable[[str | None], str | None], taken: int
) -> list[Answer]:
    """`flag_of` gives the boolean column for a task's `where`, or None if all rows meet it.

    `taken` is how many intervals the report already has. Too many are refused before any is computed.
    """
    planned: dict[int, tuple[_Plan, pa.Table]] = {}
    for keys in dict.fromkeys(frozenset(query.task.by) for query in queries):
        sharing = {i: query for i, query in enumerate(queries) if frozenset(query.task.by) == keys}
        flags = {i: flag_of(query.task.where) for i, query in sharing.items()}
        distinct = set(flags.values())
        rows = relation if None in distinct else relation.filter(" OR ".join(sorted(map(str, distinct))))
        computed: dict[str, str] = {}
        plans = [
            _Plan(query, rows, flags[i] if len(distinct) > 1 else None, computed)
            for i, query in sharing.items()
        ]
        planned |= zip(sharing, zip(plans, _summarise(rows, plans, computed), strict=True), strict=True)
    for plan, groups in planned.values():
        taken = require_room(plan.query, groups, len(plan.variables), taken)
    return [plan.answer(groups) for plan, groups in map(planned.__getitem__, range(len(queries)))]
