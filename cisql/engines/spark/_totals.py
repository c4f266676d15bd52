"""Totals as Spark's own aggregates."""

import operator
from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from typing import Any

import numpy as np
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as sf

from cisql.core._types import Floats
from cisql.core.summaries import _rounding
from cisql.core.summaries._central import field_of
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

# Spark's skewness and kurtosis leave the range of a double unless the standard deviation is within so many
# digits of 1. Other groups take their shape from the plain powers, in fields that start with this.
_USUAL_DIGITS, _PLAIN = 25, "plain_"

OPERATIONS: Operations = OPERATORS | {
    "number": sf.lit,
    "if": lambda condition, then, otherwise: sf.when(condition, then).otherwise(otherwise),
    "abs": sf.abs,
    "floor": lambda value: value - sf.pmod(value, sf.lit(1.0)),  # sf.floor gives a 64-bit integer
    "ln": sf.ln,
    "sqrt": sf.sqrt,
    "pow": sf.pow,
    "lift": lambda x: sf.when((x > -_rounding.TINY) & (x < 0), _rounding.TINY).otherwise(x),
    "clip": lambda value: sf.when(sf.abs(value) < LARGEST, value).otherwise(0.0),
    "present": sf.isnotnull,
    "or_zero": lambda value: sf.coalesce(value, sf.lit(0.0)),
    "count": sf.count,
    "sum": sf.sum,
    "mean": sf.avg,
    "var": sf.var_samp,
    "cov": sf.covar_samp,
}


def _aggregate(summary: Totals, wanted: Aggregate, terms: list[Column]) -> Column:
    term, order = terms[wanted.terms[0]], len(wanted.terms)
    if wanted.function == "mean":
        return sf.try_divide(careful_sum(term, OPERATIONS), sf.count(term))
    if wanted.function != "central" or summary.mixed:
        return aggregate(wanted, terms, OPERATIONS)
    x = sf.when(sf.abs(term) < 1e-35, 0.0).otherwise(term)  # or skewness and kurtosis could divide by 0
    standardized = sf.skewness(x) if order == 3 else sf.kurtosis(x) + 3
    n = sf.count(term)  # var_pop would be one more running mean
    var = sf.try_divide(sf.var_samp(term) * (n - 1), n)
    return sf.coalesce(standardized * var ** (order / 2), sf.lit(0.0))


def parts_of(
    summary: Totals,
    values: Mapping[str, Column],
    has_level: Callable[[Any], Column],
    options: Mapping[str, Any],
) -> dict[str, list[Column]]:
    """The terms of each part, and their last digits where those may be needed."""
    parts = {}
    for prefix, operations in operations_by_part(summary, values, has_level, options, OPERATIONS).items():
        parts[prefix] = terms = terms_of(summary, operations)
        if summary.kind != "sums" and not summary.mixed:
            large = reduce(operator.or_, (sf.abs(term) > _rounding.LARGE for term in terms))
            digits = (_rounding.last_digits(term).translate(operations) for term in summary.terms)
            parts[prefix + _rounding.FINE] = [sf.when(large, each) for each in digits]
    return parts


def grouped_totals(
    frame: DataFrame, keys: Mapping[str, Column], summary: Totals, variables: list[dict[str, list[Column]]]
) -> DataFrame:
    """The keys, and a struct for each variable. Plain powers need a first look, which finds their centres."""
    named = {
        f"{part}term{j}_{i}": term
        for i, parts in enumerate(variables)
        for part, terms in parts.items()
        for j, term in enumerate(terms)
    }
    rows = frame.select(*(value.alias(name) for name, value in {**keys, **named}.items()))
    if summary.mixed:
        means = [OPERATIONS["clip"](sf.avg(name)).alias(f"c{name}") for name in named]
        centres = rows.groupBy(*(sf.col(key).alias(f"c{key}") for key in keys)).agg(*means)
        same = [sf.col(key).eqNullSafe(sf.col(f"c{key}")) for key in keys]
        rows = rows.join(centres, reduce(operator.and_, same, sf.lit(True)))
        rows = rows.withColumns({name: sf.col(name) - sf.col(f"c{name}") for name in named})

    def fields(i: int, part: str) -> Iterator[Column]:
        names = [f"{part}term{j}_{i}" for j in range(len(summary.terms))]
        for wanted in summary.aggregates:
            yield _aggregate(summary, wanted, [*map(sf.col, names)]).alias(part + wanted.field)
        for factors in summary.higher if not summary.mixed and part in summary.parts else ():
            power = reduce(operator.mul, [sf.col(names[0])] * len(factors))  # pow is far slower
            yield sf.try_divide(sf.sum(power), sf.count(names[0])).alias(_PLAIN + part + field_of(factors))
        for j, name in enumerate(names) if summary.mixed else ():
            yield sf.max(f"c{name}").alias(f"{part}centre{j}")

    structs = [[each for part in parts for each in fields(i, part)] for i, parts in enumerate(variables)]
    return rows.groupBy(*keys).agg(*(sf.struct(*each).alias(f"v{i}") for i, each in enumerate(structs)))


def settled(summary: Totals, fields: Mapping[str, Floats]) -> Mapping[str, Floats]:
    found = dict(fields if summary.mixed else _rounding.refined(summary, fields))
    for prefix in summary.parts if summary.shape else ():
        with np.errstate(all="ignore"):
            if summary.mixed:
                found |= _rounding.about_means(summary, fields, prefix, powers=True)
                continue
            plain = {name.removeprefix(_PLAIN): values for name, values in fields.items() if _PLAIN in name}
            is_usual = np.abs(np.log10(fields[prefix + "var0"]) / 2) < _USUAL_DIGITS
            for name, values in _rounding.from_powers(summary, {**fields, **plain}, prefix).items():
                found[name] = np.where(is_usual, found[name], values)
    return found
