"""What a survey's groups share: how many units each stratum has in the sample, and in the population.

A unit counts wherever its keys are present, whatever its values. The count is the column SAMPLED of each row
or cell. An engine that hands over only some of the groups at a time computes it over the whole table.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cisql.core._types import Floats, Ints, Mask
from cisql.core.summaries._counted import is_count
from cisql.core.summaries._roles import SAMPLED
from cisql.core.summaries._rows import Rows, distinct
from cisql.core.summaries._summaries import Cells, EachRow, Sample, Summary


def for_domains(summary: Summary, *, population: bool) -> Summary:
    """One whose clusters can be matched across groups, with the column `population` if there is one."""
    more = ("population",) * population
    if isinstance(summary, Cells):
        return replace(summary, keys=(*summary.keys, *more), matched=True)
    if isinstance(summary, EachRow):
        return replace(summary, kept=(*summary.kept, *more))
    assert isinstance(summary, Sample)
    return replace(summary, columns=(*summary.columns, *more))


def _strata(columns: Mapping[str, Any]) -> Ints:
    """Each row's code, counted from 1. A missing key, which is NaN or negative, has 0."""
    codes = columns.get("strata", np.zeros(len(next(iter(columns.values())))))
    return np.where(codes >= 0, codes + 1, 0).astype(np.int64)


def _counts(columns: Mapping[str, Any], strata: Ints) -> Floats:
    """The units that have each code."""
    freq, size = columns.get("freq"), int(strata.max(initial=0)) + 1
    times = (strata > 0) * (1.0 if freq is None else np.where(is_count(freq), freq, 0.0))
    if "cluster" not in columns:
        return np.bincount(strata, times, size) * 1.0
    present = (times > 0) & (columns["cluster"] >= 0)
    clusters = columns["cluster"][present].astype(np.int64)
    width = int(clusters.max(initial=0)) + 1
    return np.bincount(distinct(strata[present] * width + clusters)[0] // width, minlength=size) * 1.0


def as_domains(rows: Rows, table: Mapping[str, Any] | None = None) -> Rows:
    """With the units of all these groups counted together, or those of a table with the same codes."""
    if SAMPLED in rows.columns:
        return rows
    table = rows.columns if table is None else table
    return rows.beside({SAMPLED: _counts(table, _strata(table))[_strata(rows.columns)]})


def as_samples(rows: Rows) -> Rows:
    """With each group's units counted on their own."""
    strata = _strata(rows.columns)
    own = np.where(strata > 0, rows.beside({"strata": strata}).cells(["strata"])[1] + 1, 0)
    return rows.beside({SAMPLED: _counts(rows.columns, own)[own]})


def lacks_units(rows: Rows) -> bool:
    """Whether some group has a stratum of which the others hold more units."""
    own, together = as_samples(rows).columns[SAMPLED], as_domains(rows).columns[SAMPLED]
    return bool(((own > 0) & (own < together)).any())


def with_population(rows: Rows, number: float | None) -> Rows:
    """A group is a sample of its own, unless the engine has counted the units."""
    rows = rows if SAMPLED in rows.columns else as_samples(rows)
    return rows if number is None else rows.beside({"population": np.full(rows.offsets[-1], number)})


def has_lone_unit(rows: Rows) -> Mask:
    """The groups with a stratum whose one sampled unit is not all that it has."""
    return rows.any((rows.columns[SAMPLED] == 1) & (rows.columns.get("population", np.inf) != 1))


def has_bad_population(rows: Rows) -> Mask:
    """The groups in which it is missing, less than the sample, or not the same throughout a stratum."""
    if "population" not in rows.columns:
        return np.zeros(len(rows.sizes), bool)
    strata, codes = rows.cells(["strata"] if "strata" in rows.columns else [])
    population = rows.columns["population"]
    return rows.any(
        (population < rows.columns[SAMPLED]) | (population != strata.columns["population"][codes])
    )
