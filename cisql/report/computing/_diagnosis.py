"""What `diagnose` finds in a section's rows. It informs the reader, and changes no verdict."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from cisql.core.call._methods import AUTO
from cisql.core.diagnosis._diagnose import DIAGNOSED, has_model
from cisql.estimators._catalog import FUNCTIONS
from cisql.output._checks import field
from cisql.output._display import label
from cisql.output._layout import known_layout
from cisql.output._values import python_rows
from cisql.report.definition._task import Task

# It needs the rows themselves, so unasked it is done only where that costs little.
UNASKED_ROWS, UNASKED_BYTES = 500_000, 32_000_000

_PASSED_ON = ("confidence", "side", "freq", "q", "coverage")
_HARMLESS = ("method", "adjust", "family", "margins", "lsl", "usl", "parameter")
_NAMED_GROUPS = 3
_CAUSES = {
    "skew": "the values are skewed",
    "tails": "the values do not fit the model",
    "ties": "few values are distinct",
    "dispersion": "the counts vary more than chance allows",
    "cluster": "the rows of a cluster are alike",
    "serial": "neighbouring periods are alike",
}


@dataclass(frozen=True)
class Doubt:
    """The groups that have one finding, and one remedy."""

    finding: str
    advice: str
    groups: int
    real_confidence: float  # the least
    worst: list[str]

    @property
    def cause(self) -> str:
        return " and ".join(_CAUSES.get(word, word) for word in self.finding.split(", "))


def diagnosis_task(task: Task, suspects: Mapping[str, Any], *, is_asked: bool) -> Task | None:
    """None if `diagnose` cannot judge the task. Unasked, it only tests the model of a named method."""
    name, options, method = task.estimator.name, task.settled, task.options.get("method", AUTO)
    if name not in DIAGNOSED or set(task.options) - {*_PASSED_ON, *_HARMLESS}:
        return None
    if isinstance(options.get("q"), list):
        return None
    if method not in (AUTO, *DIAGNOSED[name]) or not (is_asked or has_model(name, method)):
        return None
    shared = {key: options[key] for key in _PASSED_ON if key in options}
    return replace(
        task,
        estimator=FUNCTIONS["diagnose"],
        options={"estimator": name, "method": method, **shared, **suspects},
    )


def doubts(table: pa.Table, keys: int) -> list[Doubt]:
    """The gravest first."""
    layout = known_layout(table.column_names, keys)
    table = table.filter(table[layout.names["finding"]].is_valid())
    found: dict[tuple[str, str], list[Any]] = {}
    for row in python_rows(table.take(np.argsort(field(table, layout, "real_confidence"), kind="stable"))):
        found.setdefault((layout.get(row, "finding"), layout.get(row, "advice")), []).append(row)
    return [
        Doubt(
            finding,
            advice,
            len(rows),
            layout.get(rows[0], "real_confidence"),
            [label(row, layout.labels) for row in rows[:_NAMED_GROUPS] if layout.labels],
        )
        for (finding, advice), rows in found.items()
    ]
