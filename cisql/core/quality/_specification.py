"""Specification limits. Each of `lsl` and `usl` is a number, a column, or left out.

To an engine a column of limits is one more key, so that it reports each value that a group has.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from cisql.core._errors import ArgumentError
from cisql.core._notes import Note
from cisql.core._types import Floats, Mask
from cisql.core.call._procedure import Options
from cisql.core.summaries._central import field_of, higher
from cisql.core.summaries._levels import moments_of, pool_moments
from cisql.core.summaries._moments import Data
from cisql.core.summaries._roles import LIMITS, MOST
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import Cells, Summary, Totals


def among(given: Collection[str]) -> tuple[str, ...]:
    return tuple(name for name in LIMITS if name in given)


def filled(name: str, values: Any) -> Floats:
    """A limit that is missing holds nothing back."""
    return np.where(np.isnan(values), LIMITS[name], values)


def check_limits(options: Options, *, both_for: str | None = None) -> Options:
    lsl, usl = options["lsl"], options["usl"]
    absent = [name for name in LIMITS if options[name] is None]
    if both_for and absent:
        raise ArgumentError(
            f"parameter={both_for!r} needs both lsl and usl, each a number or a column, "
            f"but {absent[0]} is missing."
        )
    if len(absent) == 2:
        raise ArgumentError("Give lsl, usl or both: the specification limits, each a number or a column.")
    if isinstance(lsl, float) and isinstance(usl, float) and lsl >= usl:
        raise ArgumentError(f"lsl must be below usl, but they are {lsl!r} and {usl!r}.")
    return {}


@dataclass(frozen=True)
class Specification:
    """Each group's limits: infinite where it has none, and NaN where its rows disagree."""

    lower: Any = -np.inf
    upper: Any = np.inf

    @classmethod
    def of(cls, rows: Rows) -> "Specification":
        """From whichever limits are among the columns of the rows or cells that count."""

        def single(name: str) -> Any:
            if name not in rows.columns:
                return LIMITS[name]
            values = filled(name, rows.columns[name])
            largest = rows.largest(rows.columns.get(name + MOST, values))
            return np.where(largest == rows.smallest(values), largest, np.nan)

        return cls(*map(single, LIMITS))

    @classmethod
    def given(cls, lsl: Any, usl: Any) -> "Specification":
        return cls(filled("lsl", lsl), filled("usl", usl))

    def beside(self, lsl: float | None, usl: float | None) -> "Specification":
        """With the limits that a call gives as numbers."""
        return Specification(self.lower if lsl is None else lsl, self.upper if usl is None else usl)

    def missing(self, *, both: bool = False) -> dict[Note, Mask]:
        """Why a group cannot be measured against its limits."""
        lower, upper = np.atleast_1d(self.lower, self.upper)
        absent = (np.logical_or if both else np.logical_and)(lower == -np.inf, upper == np.inf)
        return {
            Note.MIXED_LIMITS: np.isnan(lower) | np.isnan(upper),
            Note.OUT_OF_RANGE: lower >= upper,
            Note.NO_LIMIT: absent,
        }

    def logarithms(self) -> "Specification":
        """For values above 0, which cannot fall below a limit of 0 or less."""
        return Specification(np.log(np.maximum(self.lower, 0)), np.log(np.maximum(self.upper, 0)))


def unless(missing: dict[Note, Mask], estimate: Floats) -> Floats:
    """An estimate, for the groups that have none of these faults."""
    return np.where(np.any(np.broadcast_arrays(*missing.values()), axis=0), np.nan, estimate)


def by_cell(
    moments: Totals, keys: tuple[str, ...], columns: Collection[str], read: Callable[..., Data]
) -> Summary:
    """`read` gets the moments of the cells of `keys` that have values, and the columns' Specification."""
    limits = among(columns)

    def read_cells(cells: Rows) -> Data:
        cells = cells.where(cells.columns["n"] > 0)
        specification = Specification.of(cells)
        if limits:
            layout, codes = cells.cells(keys)
            whole = pool_moments(moments_of(cells), codes, layout.offsets[-1])
            shape = zip(map(field_of, higher(1)), (whole.third, whole.fourth), strict=True)
            known = {name: values for name, values in shape if values is not None}
            cells = layout.beside({"n": whole.n, "mean0": whole.mean, "var0": whole.var, **known})
        return read(cells, specification)

    return Cells(moments, (*keys, *limits), read_cells)
