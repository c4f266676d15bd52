"""What a method asks an engine to compute for each group. The set of kinds is closed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, Literal, TypeAlias

import numpy as np

from cisql.core._types import Floats, Mask
from cisql.core.summaries._central import Factors, field_of, products, shifted
from cisql.core.summaries._joint import Joint
from cisql.core.summaries._levels import Levels
from cisql.core.summaries._moments import Data, Moments, Paired, Sums, TwoSamples
from cisql.core.summaries._roles import ARM, KEYS, LIMITS, ORDERED
from cisql.core.summaries._rows import CountedRows, Rows
from cisql.core.summaries._terms import FLAG, Term, X, Y, apply, guarded


@dataclass(frozen=True)
class Aggregate:
    field: str
    function: Literal["count", "sum", "mean", "var", "cov", "central"]
    terms: tuple[int, ...]  # positions in the summary's terms; for a central moment, its factors
    careful: bool = False


@dataclass(frozen=True)
class Totals:
    """A few aggregates over the rows in which all of `columns` are present.

    Each term must be missing wherever the columns are. With `split`, they are taken twice: over the rows
    whose factor is the option `a`, and over those where it is `b`.
    """

    name: str
    kind: Literal["sums", "moments", "paired"]  # of any number of terms, of one, and of two or more
    terms: tuple[Term, ...]
    columns: tuple[str, ...] = ("x",)
    split: bool = False
    careful: bool = False  # whether sums must keep the digits that a large common offset would cost them
    shape: bool = False  # whether moments go on to the third and fourth order
    kurtosis: bool = True  # whether a shape of several terms has that fourth order

    @property
    def aggregates(self) -> list[Aggregate]:
        found = [Aggregate("n", "count", (0,))]
        for i in range(len(self.terms)):
            if self.kind == "sums":
                found.append(Aggregate(f"sum{i}", "sum", (i,), self.careful))
            else:
                found += [Aggregate(f"mean{i}", "mean", (i,)), Aggregate(f"var{i}", "var", (i,))]
        if self.kind == "paired":
            found += [
                Aggregate(field_of(pair), "cov", pair) for pair in combinations(range(len(self.terms)), 2)
            ]
        return found + [Aggregate(field_of(factors), "central", factors) for factors in self.higher]

    @property
    def higher(self) -> list[Factors]:
        orders = (3, 4) if self.kurtosis else (3,)
        return products(len(self.terms), *orders) if self.shape else []

    @property
    def mixed(self) -> bool:
        """Whether it has higher moments of two terms together, for which no engine has an aggregate."""
        return self.shape and len(self.terms) > 1

    @property
    def products(self) -> list[Factors]:
        """Those of the terms' deviations whose sums give the moments, the shorter ones first."""
        return [*products(len(self.terms), 1, 2), *self.higher]

    def from_products(
        self, n: Floats, centres: Sequence[Floats], sums: Mapping[Factors, Floats]
    ) -> dict[str, Floats]:
        """The moments' fields, from the sums of `products` about centres near the means.

        These are the corrected two-pass formulas (Chan, Golub and LeVeque 1983).
        """
        shifts = [-sums[i,] / n for i in range(len(self.terms))]
        fields = {}
        for wanted in self.aggregates[1:]:
            first, last = wanted.terms[0], wanted.terms[-1]
            if wanted.function == "mean":
                fields[wanted.field] = centres[first] - shifts[first]
            elif wanted.function == "central":
                fields[wanted.field] = shifted(wanted.terms, lambda kept: sums[kept] / n, shifts)
            else:
                spread = (sums[first, last] - n * shifts[first] * shifts[last]) / (n - 1)
                fields[wanted.field] = np.maximum(spread, 0) if wanted.function == "var" else spread
        return fields

    @property
    def parts(self) -> dict[str, str | None]:
        """The prefix of each set of fields, and the option that names its level."""
        return {"a_": "a", "b_": "b"} if self.split else {"": None}

    def of_flags(self) -> "Totals":
        """For an x that is known to hold only 0 and 1, and so needs no guard and no care."""
        terms = tuple(X if term == FLAG else term for term in self.terms)
        return replace(self, terms=terms, careful=self.careful and terms != (X,))

    @property
    def zeroed(self) -> list[str]:
        """The columns that are read as 0 where they are missing, so that the row still counts."""
        return [role for role in self.columns if role == "covariate"]

    def by_level(self) -> "Totals":
        return replace(self, split=True)

    def with_shape(self) -> "Totals":
        return replace(self, name=f"{self.name}_with_shape", shape=True)

    def read(self, fields: Mapping[str, Floats]) -> Any:
        if self.kind == "paired" and not self.split and len(self.terms) > 2:
            return Joint.from_fields(len(self.terms), fields, self.higher)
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
class Cells:
    """Totals in two stages: for each combination of `keys` within each group, such as a level or a cluster.

    An engine that can group twice sends one row for each cell, with the keys and the totals' fields. Inside
    a single aggregate it sends the raw rows, and the core makes the cells. `read` gets the cells whose keys
    are all present, in any order.
    """

    totals: Totals
    keys: tuple[str, ...]
    read: Callable[[Rows], Data]
    name: str = "cells"
    matched: bool = False  # whether the keys of one group's cells are compared with another's

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.totals.columns, *self.keys)))

    @property
    def blanked(self) -> list[str]:
        """The keys that only part the rows that have a value from those that lack one.

        An engine groups by 0 times the value. To group by the value itself is right too, but slow.
        """
        return [role for role in self.keys if role in self.totals.zeroed]

    @property
    def split(self) -> bool:
        return self.totals.split

    @property
    def spanned(self) -> bool:
        """Whether the keys are only limits. A single aggregate may then send one cell for each group.

        That cell has the least of a limit's values as its key, and the largest beside it.
        """
        return set(self.keys) <= set(LIMITS)

    @property
    def anonymous(self) -> bool:
        """Whether cells need no more than to be apart, so that an engine may send 0 for every key."""
        is_one_key = len(self.keys) == 1 and self.keys[0] in KEYS and self.keys[0] not in ORDERED
        return is_one_key and not self.matched


@dataclass(frozen=True)
class Sample:
    """The rows in which all of `columns` are present. With `split`, those of the levels `a` and `b`.

    The column `freq` is spent on repeating the rows, unless there is a way to `read_counted` rows.
    """

    name: str = "sample"
    columns: tuple[str, ...] = ("x",)
    valid: Callable[[Rows], Mask] | None = None
    ranked: bool = False  # whether an infinity is an ordinary value
    split: bool = False
    read: Callable[[Rows], Data] | None = None
    read_counted: Callable[[Rows], Data] | None = None


@dataclass(frozen=True)
class EachRow:
    """The raw rows, each of which is read as a cell of its own, with the `kept` columns beside it."""

    totals: Totals
    kept: tuple[str, ...]
    read: Callable[[Rows], Data]
    name: str = "each_row"

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.totals.columns, *self.kept)

    @property
    def split(self) -> bool:
        return self.totals.split


Summary: TypeAlias = Totals | Cells | Sample | EachRow
Fields: TypeAlias = Any  # what an engine hands over: arrays by field name for Totals, else Rows


def totals_in(summary: Summary) -> Totals | None:
    """Those that an engine computes, for each group or for each cell."""
    return summary.totals if isinstance(summary, Cells) else summary if isinstance(summary, Totals) else None


def row_roles(summary: Summary) -> tuple[str, ...]:
    """What an engine sends for each raw row."""
    return (*summary.columns, ARM) if summary.split else summary.columns


def two_samples(rows: Rows) -> TwoSamples[Rows]:
    return TwoSamples(rows.where(rows.columns[ARM] == 0), rows.where(rows.columns[ARM] == 1))


def _two_counted(rows: Rows) -> TwoSamples[CountedRows]:
    levels = two_samples(rows)
    return TwoSamples(CountedRows(levels.a), CountedRows(levels.b))


MOMENTS = Totals("moments", "moments", (X,))
SHAPE = MOMENTS.with_shape()
LOG_MOMENTS = Totals("log_moments", "moments", (guarded(apply("<", 0, X), apply("ln", X), X),))
ROOT_MOMENTS = Totals("root_moments", "moments", (guarded(apply("<=", 0, X), apply("sqrt", X), X),))
WAITING_TIMES = Totals("waiting_times", "sums", (guarded(apply("<=", 0, X), X, X),))
PAIRED = Totals("paired", "paired", (X, Y), ("x", "y"))
LEVELS = Cells(MOMENTS, ("factor",), Levels.of, "levels")
LEVEL_SHAPES = Cells(SHAPE, ("factor",), Levels.of, "levels")
# A kernel that asks for this sees only `Ranked`, so an engine need not send the rows.
RANKED = Sample(ranked=True, read_counted=CountedRows)
RANKED_LEVELS = Sample(ranked=True, split=True, read=two_samples, read_counted=_two_counted)
