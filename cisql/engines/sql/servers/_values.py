"""For a method that needs the values themselves: each distinct row comes once, with how often it occurs."""

from collections.abc import Iterator

import numpy as np

from cisql.core.summaries._counted import MOST_COUNTED
from cisql.core.summaries._roles import ARM, KEYS
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import Summary
from cisql.engines.sql.servers._groups import Fetched
from cisql.engines.sql.servers._queries import Queries


def counted_rows(summary: Summary, queries: Queries, fetched: Fetched) -> Iterator[Rows]:
    """For each variable, from the result of `queries.distinct_values`. Its counts become `freq`."""
    *values, count = fetched.numbers
    names = dict.fromkeys(name for variable in queries.variables for name in variable.values())
    order = np.argsort(fetched.owners, kind="stable")
    numbers = {name: each[order] for name, each in zip(names, values, strict=True)}
    rows = fetched.rows(order, [role for role in summary.columns if role in KEYS])
    if summary.split:
        rows = rows.beside({ARM: fetched.arms(queries.options)[order]})
    for variable in queries.variables:
        columns = {role: numbers[name] for role, name in variable.items()}
        freq = columns.get("freq", 1.0)
        # A bad count must stay one: twice 1.5 would pass.
        is_count = (freq == np.floor(freq)) & (np.abs(freq) <= MOST_COUNTED)
        yield rows.beside(columns | {"freq": freq * np.where(is_count, count[order], 1.0)})
