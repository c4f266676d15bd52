"""What a method asks an engine to compute for each group. The set of kinds is closed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from cisql.core._levels import Levels
from cisql.core._moments import Data, Moments, Paired, Sums, TwoSamples
from cisql.core._rows import Rows
from cisql.core._terms import Term, X, Y, apply, guarded
from cisql.core._types import Floats, Mask


@dataclass(frozen=True)
class Aggregate:
    field: str
    function: Literal["count", "sum", "mean", "var", "cov"]
    terms: tuple[int, ...]  # positions in the summary's terms


@dataclass(frozen=True)
class Totals:
    """A few aggregates over the rows in which all of `columns` are present.

    Each term must be missing wherever the columns are. With `split`, they are taken twice: over the rows
    whose factor is the option `a`, and over those where it is `b`.
    """

    name: str
    kind: Literal["sums", "moments", "paired"]
    terms: tuple[Term, ...]
    columns: tuple[str, ...] = ("x",)
    split: bool = False

    @property
    def aggregates(self) -> list[Aggregate]:
        found = [Aggregate("n", "count", (0,))]
        for i in range(len(self.terms)):
            if self.kind == "sums":
                found.append(Aggregate(f"sum{i}", "sum", (i,)))
            else:
                found += [Aggregate(f"mean{i}", "mean", (i,)), Aggregate(f"var{i}", "var", (i,))]
        return [*found, Aggregate("cov", "cov", (0, 1))] if self.kind == "paired" else found

    @property
    def parts(self) -> dict[str, str | None]:
        """The prefix of each set of fields, and the option that names its level."""
        return {"a_": "a", "b_": "b"} if self.split else {"": None}

    def by_level(self) -> "Totals":
        return replace(self, split=True)

    def build(self, fields: Mapping[str, Floats]) -> Data:
        builders: dict[str, Callable[..., Data]] = {
            "sums": Sums.of,
            "moments": Moments.of,
            "paired": Paired.of,
        }
        parts = [
            builders[self.kind](*(fields[prefix + aggregate.field] for aggregate in self.aggregates))
            for prefix in self.parts
        ]
        return TwoSamples(*parts) if self.split else parts[0]


@dataclass(frozen=True)
class Sample:
    """The rows themselves."""

    name: str = "sample"
    columns: tuple[str, ...] = ("x",)
    valid: Callable[[Rows], Mask] | None = None
    ranked: bool = False

    def build(self, rows: Rows) -> Data:
        present = ~np.isnan(rows.x)
        for name in self.columns[1:]:
            present &= ~np.isnan(rows.columns[name])
        rows = rows.where(present)
        invalid = rows.any(~self.valid(rows)) if self.valid else None
        return replace(rows, invalid=invalid, ranked=self.ranked)


@dataclass(frozen=True)
class PerLevel:
    """Moments for each level of a factor.

    An engine that can group twice sends one row per level, with the columns `factor`, `n`, `mean` and
    `var`. Inside a single aggregate, or where `residuals` are needed, it sends the raw `x` and `factor`.
    """

    residuals: bool = False
    name: str = "levels"
    columns: tuple[str, ...] = ("x", "factor")

    def build(self, rows: Rows) -> Data:
        return Levels.of(rows, residuals=self.residuals)


Summary: TypeAlias = Totals | Sample | PerLevel
Fields: TypeAlias = Any  # what an engine hands over: arrays by field name for Totals, else Rows

MOMENTS = Totals("moments", "moments", (X,))
LOG_MOMENTS = Totals("log_moments", "moments", (guarded(apply("<", 0, X), apply("ln", X), X),))
ROOT_MOMENTS = Totals("root_moments", "moments", (guarded(apply("<=", 0, X), apply("sqrt", X), X),))
WAITING_TIMES = Totals("waiting_times", "sums", (guarded(apply("<=", 0, X), X, X),))
PAIRED = Totals("paired", "paired", (X, Y), ("x", "y"))
RANKED = Sample(ranked=True)
