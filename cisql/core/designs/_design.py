"""How a call's rows were sampled, and so which of them make up each independent unit."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from cisql.core._types import Ints
from cisql.core.call._methods import DESIGNS, SEQUENTIAL, Kernel, Method, named, needing, taking
from cisql.core.summaries._moments import Data
from cisql.core.summaries._roles import LIMITS
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import Cells, EachRow, Summary, Totals

SAMPLING = ("weights", "strata", "population")  # any of these makes a survey
SURVEY = ("cluster", *SAMPLING)
_WITHIN_UNITS = ("factor", "weights", *LIMITS)  # the keys that may part a unit into cells
_AS_SURVEY = "survey"  # joins a call's columns where its method is a survey's, whatever it gives


@dataclass(frozen=True)
class Design:
    keys: tuple[str, ...] = ()  # those of strata, cluster and serial that the call gives
    weighted: bool = False
    survey: bool = False  # whether errors are those of R's survey

    @classmethod
    def of(cls, given: Collection[str]) -> "Design":
        keys = tuple(key for key in ("strata", "cluster", "serial") if key in given)
        survey = "serial" not in given and any(name in given for name in (*SAMPLING, _AS_SURVEY))
        return cls(keys, "weights" in given, survey)

    @property
    def of_rows(self) -> bool:
        """Whether each row is a unit."""
        return self.keys in ((), ("strata",))

    def summary(self, totals: Totals, read: Callable[[Rows], Data], *keys: str) -> Summary:
        """The totals of each unit, or of each combination of more `keys` in it."""
        return (EachRow if self.of_rows else Cells)(totals, (*keys, *self.keys), read)

    def ordered(self, cells: Rows) -> Rows:
        """By period or by stratum, as the scores need them."""
        key = next((key for key in self.keys if key != "cluster"), None)
        return cells.sorted_by(key) if key else cells

    def units(self, cells: Rows) -> tuple[Rows, Rows, Ints]:
        """The cells, the units in order, and the unit of each cell."""
        if self.of_rows or not any(key in cells.columns for key in _WITHIN_UNITS):
            cells = self.ordered(cells)
            return cells, cells, np.arange(cells.offsets[-1])
        units, places = cells.cells(self.keys)
        return cells, replace(units, invalid=cells.invalid), places


def under_designs(
    summary: Callable[[Collection[str]], Summary],
    kernels: Mapping[str, Kernel],
    linearized: Kernel | None = None,
) -> list[Method]:
    """Methods for every design. Their kernels must take critical values from the level, for `sequential`.

    The method `linearized` takes a survey's errors even where a call gives only clusters.
    """
    methods = needing(DESIGNS, *named(kernels, summary))
    if linearized:
        methods += needing(
            SURVEY, Method("linearized", linearized, lambda given: summary([*given, _AS_SURVEY]))
        )
    return taking(SEQUENTIAL, *methods)
