"""Count a section's rows and intervals before any is computed, so that too many are refused at once."""

from collections.abc import Mapping
from typing import Any

from duckdb import DuckDBPyRelation as Relation

from cisql.core._options import ArgumentError
from cisql.engines._duckdb import _NUMBERS, _Columns
from cisql.engines._sql import is_present
from cisql.report._task import Task

MAX_INTERVALS = 1_000_000  # in all sections of a report together
_SKETCH_ERROR = 2  # approx_count_distinct is well within this factor of the truth


def _per_group(task: Task, levels: str) -> str:
    """SQL for the rows that a group gets, given SQL for how many levels of the factor it has."""
    compare = task.settled.get("compare")
    if compare is None or isinstance(compare, Mapping):
        return str(len(compare or [None]))
    rows = {"pairs": f"{levels} * ({levels} - 1) // 2", "means": levels, "control": f"{levels} - 1"}
    return f"greatest({rows[compare]}, 1)"


def census(task: Task, relation: Relation, taken: int) -> list[dict[str, Any]]:
    """For each variable: the rows there are, those that count, and those that lack a value.

    `taken` is how many intervals the report already has.
    """
    request, columns = task.estimator.request(**task.arguments), _Columns(relation)
    variables = request.variables(
        relation.columns, task.by, lambda name: columns.types[name].id in _NUMBERS, columns.types.get
    ).columns
    keys = ", ".join(map(columns.key, task.by))
    factor = columns.key(variables[0]["factor"]) if request.call.contrasts else "0"
    levels = [request.call.options[name] for name in ("a", "b") if name in request.call.options]

    groups = f"approx_count_distinct(hash({keys}))" if keys else "1"
    sketched = f"({_SKETCH_ERROR} * approx_count_distinct({factor}))::DOUBLE"
    totals = ["count(*)", f"{_SKETCH_ERROR} * {groups} * {_per_group(task, sketched)}"]
    for variable in variables:
        complete = " AND ".join(
            f"{value} IS NOT NULL" if role == "factor" else f"coalesce({is_present(value)}, false)"
            for role, value in columns.values(variable).items()
        )
        # Rows of the other levels are neither used nor missing.
        tests = [columns.has_level(variable["factor"], level) for level in levels]
        chosen = " OR ".join([*tests, f"{columns.key(variable['factor'])} IS NULL"]) if tests else "true"
        totals += [f"count(*) FILTER (({chosen}) AND {word} ({complete}))" for word in ("", "NOT")]
    rows, at_most, *counts = relation.aggregate(", ".join(totals)).fetchall()[0]

    if taken + at_most * len(variables) > MAX_INTERVALS:
        sizes = relation.aggregate(f"count(DISTINCT {factor}) AS levels", keys)
        intervals = int(sizes.aggregate(f"coalesce(sum({_per_group(task, 'levels')}), 0)").fetchall()[0][0])
        if (total := taken + intervals * len(variables)) > MAX_INTERVALS:
            raise ArgumentError(
                f"A report holds {MAX_INTERVALS:,} intervals, and this section brings it to {total:,}. "
                "Use fewer keys, or a where."
            )
    return [
        {"column": variable["x"], "rows": rows, "used": used, "missing": missing}
        for variable, used, missing in zip(variables, counts[::2], counts[1::2], strict=True)
    ]
