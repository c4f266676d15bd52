"""Totals as Spark's own aggregates."""

import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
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

# Spark's skewness and kurtosis leave the range of a double unless the standard deviation is within so many
# digits of 1. Other groups take their shape from the plain powers, in fields that start with this.
_USUAL_DIGITS, _PLAIN = 25, "plain_"

OPERATIONS: dict[str, Callable[..., Any]] = {
    "number": sf.lit,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "and": operator.and_,
    "if": lambda condition, then, otherwise: sf.when(condition, then).otherwise(otherwise),
    "abs": sf.abs,
    "floor": lambda value: value - sf.pmod(value, sf.lit(1.0)),  # sf.floor gives a 64-bit integer
    "ln": sf.ln,
    "sqrt": sf.sqrt,
    "pow": sf.pow,
    "lift": lambda x: sf.when((x > -_rounding.TINY) & (x < 0), _rounding.TINY).otherwise(x),
}

_AGGREGATES: dict[str, Callable[..., Column]] = {
    "count": sf.count,
    "sum": sf.sum,
    "var": sf.var_samp,
    "cov": sf.covar_samp,
}


def _aggregate(summary: Totals, wanted: Aggregate, terms: list[Column]) -> Column:
    chosen = [terms[i] for i in wanted.terms]
    if wanted.careful:
        first: Column = _rounding.leading(chosen[0], _rounding.HALF)
        first = sf.when(sf.abs(chosen[0]) < LARGEST, first).otherwise(0.0)
        return sf.sum(first) + sf.sum(chosen[0] - first)
    if wanted.function == "mean":
        total = _aggregate(summary, replace(wanted, careful=True), terms)
        return sf.try_divide(total, sf.count(chosen[0]))
    if wanted.function != "central":
        return _AGGREGATES[wanted.function](*chosen)
    if summary.mixed:
        return sf.avg(reduce(operator.mul, chosen))
    x = sf.when(sf.abs(chosen[0]) < 1e-35, 0.0).otherwise(chosen[0])  # or they could divide by 0
    standard = sf.skewness(x) if len(chosen) == 3 else sf.kurtosis(x) + 3
    return sf.coalesce(standard * sf.var_pop(x) ** (len(chosen) / 2), sf.lit(0.0))


def parts_of(
    summary: Totals,
    values: Mapping[str, Column],
    has_level: Callable[[Any], Column],
    options: Mapping[str, Any],
) -> dict[str, list[Column]]:
    """The terms of each part, and their last digits where those may be needed."""
    parts, values = (
        {},
        {**values, **{role: sf.coalesce(values[role], sf.lit(0.0)) for role in summary.zeroed}},
    )
    for prefix, level in summary.parts.items():

        def column(role: str, level: str | None = level) -> Column:
            tests = [values[other].isNotNull() for other in summary.columns if other != role]
            tests += [has_level(options[level])] if level else []
            return sf.when(reduce(operator.and_, tests), values[role]) if tests else values[role]

        operations = OPERATIONS | {"column": column, "option": lambda name: sf.lit(options[name])}
        parts[prefix] = terms = [term.translate(operations) for term in _rounding.lifted(summary).terms]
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
        means = [sf.when(sf.abs(sf.avg(n)) < LARGEST, sf.avg(n)).otherwise(0.0).alias(f"c{n}") for n in named]
        centres = rows.groupBy(*(sf.col(key).alias(f"c{key}") for key in keys)).agg(*means)
        same = [sf.col(key).eqNullSafe(sf.col(f"c{key}")) for key in keys]
        rows = rows.join(centres, reduce(operator.and_, same, sf.lit(True)))
        rows = rows.withColumns({name: sf.col(name) - sf.col(f"c{name}") for name in named})

    def fields(i: int, part: str) -> Iterator[Column]:
        names = [f"{part}term{j}_{i}" for j in range(len(summary.terms))]
        for wanted in summary.aggregates:
            yield _aggregate(summary, wanted, [*map(sf.col, names)]).alias(part + wanted.field)
        for factors in summary.higher if not summary.mixed and part in summary.parts else ():
            yield sf.avg(sf.col(names[0]) ** len(factors)).alias(_PLAIN + part + field_of(factors))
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
