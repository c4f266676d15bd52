"""A function of several columns. The rows' ranks are drawn, and its columns are looked up by them."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import wraps
from typing import Any

import numpy as np

from cisql.core._notes import Note
from cisql.core._types import Floats
from cisql.core.call._methods import Kernel
from cisql.core.call._result import Bounds, Level
from cisql.core.resampling._bootstrap_custom import applied
from cisql.core.summaries._members import members_in
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import Sample, Summary


def with_others(given: Collection[str]) -> Summary:
    return Sample(columns=("x", *members_in(given), *["cluster"] * ("cluster" in given)))


def of_whole_rows(kernel: Kernel) -> Kernel:
    """Equal rows share a rank, so that no draw depends on the order in which they came."""

    @wraps(kernel)
    def ranked(rows: Rows, level: Level, **options: Any) -> Bounds:
        values = np.array([rows.columns[role] for role in ("x", *members_in(rows.columns))])
        keys = np.vstack([values[::-1], rows.spread(np.arange(len(rows.sizes)))])
        order = np.lexsort(keys)
        is_new = (np.diff(keys[:, order], prepend=np.nan) != 0).any(axis=0)
        table, ranks = values[:, order[is_new]], np.empty(len(order))
        ranks[order] = is_new.cumsum() - 1
        infinite = np.isinf(values).any(axis=0)

        def looked_up(name: str) -> Callable[..., Floats]:
            return lambda drawn, axis: applied(name, options[name], *table[:, drawn.astype(np.intp)])

        functions = {name: looked_up(name) for name in ("statistic", "standard_error") if options.get(name)}
        bounds = kernel(rows.beside({"x": np.where(infinite, np.inf, ranks)}), level, **options | functions)
        estimate = np.where(rows.any(infinite), np.nan, bounds.estimate)
        return replace(
            bounds, estimate=estimate, missing={Note.INFINITE: rows.any(infinite), **bounds.missing}
        )

    return ranked
