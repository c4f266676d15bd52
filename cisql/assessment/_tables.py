"""A user's table as the population: its true values, and samples of its rows, clusters or periods."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa

from cisql.core._errors import ArgumentError
from cisql.core._types import Floats, Ints
from cisql.core.call._procedure import Call
from cisql.core.call._result import Intervals
from cisql.core.summaries._counted import counted
from cisql.core.summaries._members import DATED, member_of
from cisql.core.summaries._reduce import Table, summarise
from cisql.core.summaries._rows import Rows, offsets_of
from cisql.core.summaries._summaries import Cells, Totals
from cisql.engines._request import Request, require_column
from cisql.engines.memory._columns import periods
from cisql.engines.memory._evaluate import date_type, is_number, tables_of
from cisql.engines.sql.duckdb._evaluate import arrow_reader
from cisql.estimators._declare import Estimator
from cisql.estimators._facts import fact

TABLES = (pd.DataFrame, pd.Series, pl.DataFrame, pl.LazyFrame, pl.Series, pa.Table, duckdb.DuckDBPyRelation)


def _as_pandas(table: Any) -> Any:
    if isinstance(table, duckdb.DuckDBPyRelation):
        table = arrow_reader(table).read_all()
    table = table.collect() if isinstance(table, pl.LazyFrame) else table
    return table.to_pandas() if hasattr(table, "to_pandas") else table


class Values:
    """A column as a distribution, with as much of SciPy's interface as it takes to judge an interval."""

    def __init__(self, x: Floats, freq: Floats) -> None:
        order = np.argsort(x)
        self.x, self.shares = x[order], np.append(0.0, freq[order].cumsum() / freq.sum())

    def cdf(self, values: Floats) -> Floats:
        return np.where(np.isnan(values), np.nan, self.shares[np.searchsorted(self.x, values, "right")])

    def rvs(self, size: Any, random_state: np.random.Generator) -> Floats:
        return np.asarray(self.x[np.searchsorted(self.shares[1:-1], random_state.random(size), "right")])


@dataclass(frozen=True)
class TablePopulation:
    """Samples are drawn with replacement, so that the table's own value is the truth."""

    call: Call
    table: Table  # its codes number the clusters or periods to draw, if there are any
    unit_roles: tuple[str, ...] | None  # the roles of the column that is drawn; None where rows are
    in_runs: bool  # whether the units are periods, of which a sample is an unbroken run
    size: int
    grows: bool  # whether the estimate grows with the sample

    @classmethod
    def of(
        cls, declared: Estimator, table: Any, n: Any, draw: Any, arguments: Mapping[str, Any]
    ) -> "TablePopulation":
        if isinstance(n, bool) or not isinstance(n, int | np.integer) or n < 1:
            raise ArgumentError(f"With a table, n is the number of rows or clusters to draw, not {n!r}.")
        for name, advice in {"by": "pass one group's rows", "strata": "assess one stratum"}.items():
            if arguments.get(name) is not None:
                raise ArgumentError(
                    f"assess takes the table as one population, so {name} does not apply: {advice}."
                )
        frame = _as_pandas(table)
        if frame.ndim == 1:
            frame = frame.to_frame(frame.name if declared.is_formula else "values")
            arguments = {declared.positional[0]: "values", **arguments}
        request = declared.request(**arguments)
        names = list(frame.columns)
        open_names = [request.columns[role] for role in request.call.open_roles]
        variables = request.variables(
            names,
            [],
            lambda c: is_number(frame[c]),
            lambda c: frame[c].dtype,
            lambda c: date_type(frame[c]) if c in open_names else None,
        )
        request, columns = variables.request, variables.request.columns
        if len(variables.columns) > 1:
            raise ArgumentError(f"Name one column as {declared.positional[0]}, not {variables.labels}.")
        draw = columns.get("serial", columns.get("cluster")) if draw is None else draw
        if draw is not None:
            require_column("draw", draw, names)
        frame = frame[
            frame[[variables.columns[0]["x"], *([] if draw is None else [draw])]].notna().all(axis=1)
        ]
        if not len(frame):
            raise ArgumentError("The table has no values to draw from.")
        in_runs = "serial" in columns and columns["serial"] == draw
        codes = np.zeros(len(frame), np.intp)
        if draw is not None:
            codes = periods(frame[draw]) if in_runs else pd.factorize(frame[draw], sort=True)[0]
        grows = fact(declared.facts.grows, request.call.options)
        [encoded] = tables_of(frame, request, variables, codes, int(codes.max()) + 1)
        if in_runs and n > encoded.size:
            raise ArgumentError(f"n={n} is more than the {encoded.size} periods of {draw!r}.")
        if draw is not None:
            return cls(request.call, encoded, _roles_of(request, draw), in_runs, int(n), grows)
        # A counted row is that much likelier to be drawn, and then stands for one.
        single = declared.request(**{**arguments, "freq": None}).call
        call = single.typed(
            {r: name for r, name in columns.items() if member_of(r).argument == single.untyped}
        )
        return cls(call, encoded, None, False, int(n), grows)

    @cached_property
    def _freq(self) -> Floats:
        return self.table.columns.get("freq", np.ones(len(self.table.codes)))

    @property
    def first(self) -> Values:
        return Values(self.table.columns["x"], self._freq)

    @property
    def width(self) -> int:
        """The rows, or their summaries, in an average sample."""
        if self.unit_roles is None:
            return self.size
        return self.size * -(-int(self._units.offsets[-1]) // self.table.size)

    @property
    def share(self) -> float:
        """Of the table, in an average sample."""
        return self.size / float(self._freq.sum() if self.unit_roles is None else self.table.size)

    def whole(self) -> Intervals:
        """The result for all the rows. Only its estimates are wanted, so there is next to no resampling."""
        call = replace(self.call, options={**self.call.options, "n_resamples": 2})
        if "freq" in self.table.columns and "freq" not in call.columns:
            call = replace(call, summary=counted(call.summary))
        one = replace(self.table, codes=0 * self.table.codes, size=1)
        return call.run(summarise(call.summary, one, call.options))

    @cached_property
    def _summary(self) -> Any:
        """Totals and cells are made for each unit. As counted rows, those of a sample are then merged."""
        summary = self.call.summary
        return (
            counted(summary)
            if isinstance(summary, Totals | Cells) and "freq" not in self.call.columns
            else summary
        )

    @cached_property
    def _units(self) -> Rows:
        table = replace(self.table, columns={**self.table.columns, "freq": self._freq})
        units: Rows = summarise(self._summary, table, self.call.options)
        return units

    def _chosen(self, sizes: Ints, rng: np.random.Generator) -> Ints:
        if not self.in_runs:
            return rng.integers(self.table.size, size=int(sizes.sum()))
        # Runs wrap around the end, so that every period is drawn equally often.
        starts = rng.integers(self.table.size, size=(len(sizes), 1))
        return np.ravel((starts + np.arange(self.size)) % self.table.size)

    def run(self, call: Call, count: int, rng: np.random.Generator) -> Intervals:
        """The results for `count` samples."""
        is_random = self.grows and not self.in_runs and "weights" not in call.columns
        sizes = rng.poisson(self.size, count) if is_random else np.full(count, self.size)
        samples = Rows(offsets_of(sizes), {})
        if self.unit_roles is None:
            rows = Values(np.arange(len(self._freq)), self._freq).rvs(sizes.sum(), rng)
            columns = {name: values[rows] for name, values in self.table.columns.items()}
            table = replace(self.table, codes=samples.spread(np.arange(count)), size=count, columns=columns)
            return call.run(summarise(call.summary, table, call.options))
        drawn = self._units.take(self._chosen(sizes, rng))
        # A cluster that is drawn twice is two clusters.
        places = np.arange(sizes.sum() * 1.0) - samples.spread(samples.offsets[:-1])
        drawn = drawn.beside(dict.fromkeys(self.unit_roles, drawn.spread(places)))
        levels = np.arange(self.size) if "factor" in self.unit_roles else drawn.levels
        return replace(call, summary=self._summary).run(
            replace(drawn, offsets=drawn.offsets[samples.offsets], levels=levels)
        )


def _roles_of(request: Request, draw: Any) -> tuple[str, ...]:
    roles = tuple(role for role, name in request.columns.items() if name == draw and role not in DATED)
    if "factor" in roles and (request.call.contrasts or request.call.summary.split):
        raise ArgumentError(f"draw={draw!r} is the factor, whose levels are fixed. Draw clusters, or rows.")
    return roles
