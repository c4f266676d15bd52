"""Totals as polars' own aggregates."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import polars as pl

from cisql.core._types import Floats
from cisql.core.summaries._central import field_of
from cisql.core.summaries._rounding import TINY, about_means
from cisql.core.summaries._summaries import Aggregate, Totals
from cisql.core.summaries._terms import LARGEST
from cisql.engines._translation import (
    OPERATORS,
    Operations,
    aggregate,
    careful_sum,
    operations_by_part,
    terms_of,
)

_SUMS_DRIFT = pl.__version__.startswith("1.")  # polars 2 compensates its sums

OPERATIONS: Operations = OPERATORS | {
    "number": pl.lit,
    "if": lambda condition, then, otherwise: pl.when(condition).then(then).otherwise(otherwise),
    "abs": pl.Expr.abs,
    "floor": pl.Expr.floor,
    "ln": pl.Expr.log,
    "sqrt": pl.Expr.sqrt,
    "pow": pl.Expr.pow,
    "lift": lambda value: pl.when(value.is_between(-TINY, 0.0, "none")).then(TINY).otherwise(value),
    "clip": lambda value: value.clip(-LARGEST, LARGEST),
    "present": pl.Expr.is_not_null,
    "or_zero": lambda value: value.fill_null(0.0),
    "count": pl.Expr.count,
    "sum": pl.Expr.sum,
    "mean": pl.Expr.mean,
    "var": pl.Expr.var,
    "cov": pl.cov,
}
if not _SUMS_DRIFT:
    OPERATIONS["careful_sum"] = pl.Expr.sum


def parts_of(
    summary: Totals,
    values: Mapping[str, pl.Expr],
    has_level: Callable[[Any], pl.Expr],
    options: Mapping[str, Any],
) -> dict[str, list[pl.Expr]]:
    """The terms of each part, by its prefix."""
    parts = operations_by_part(summary, values, has_level, options, OPERATIONS)
    return {prefix: terms_of(summary, operations) for prefix, operations in parts.items()}


def aggregates(
    summary: Totals, prefix: str, terms: list[pl.Expr], *, last_look: bool = False
) -> dict[str, pl.Expr]:
    """One part's fields, for `settled`. At the `last_look` at the rows, no digit may be lost to an offset."""
    near_zero = [term - term.max() for term in terms] if last_look else terms

    def field(wanted: Aggregate) -> pl.Expr:
        if wanted.function == "mean" and last_look and _SUMS_DRIFT:
            term = terms[wanted.terms[0]]
            return careful_sum(term, OPERATIONS) / term.count()
        if wanted.function == "central" and not summary.mixed:
            return terms[0].skew() if len(wanted.terms) == 3 else terms[0].kurtosis(fisher=False)
        is_spread = wanted.function in ("var", "cov")
        return aggregate(wanted, near_zero if is_spread else terms, OPERATIONS)

    return {prefix + wanted.field: field(wanted) for wanted in summary.aggregates}


def settled(summary: Totals, fields: Mapping[str, Floats]) -> dict[str, Floats]:
    """With central moments for skewness, kurtosis and plain powers, and with any centres added back."""
    found = dict(fields)
    with np.errstate(all="ignore"):
        for prefix in summary.parts:
            found |= about_means(summary, fields, prefix, powers=summary.mixed)
            for factors in summary.higher:
                moment = found[name := prefix + field_of(factors)]
                if not summary.mixed:
                    square = fields[prefix + "var0"] * (1 - 1 / fields[prefix + "n"])
                    moment = moment * square * (np.sqrt(square) if len(factors) == 3 else square)
                found[name] = np.where(np.isnan(moment), 0.0, moment)  # a constant has no skewness
    return found
