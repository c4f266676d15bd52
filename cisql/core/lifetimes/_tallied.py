"""Counted rows, which a likelihood or a curve can weigh without writing them out."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from cisql.core._types import Floats, Mask
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import Sample


class Tallied(Rows):
    """Rows that each stand for `freq` equal ones, in `n` and in every total."""

    @cached_property
    def n(self) -> Floats:
        return self.total(np.ones(len(self.x)))

    def total(self, values: Floats) -> Floats:
        return super().total(values * self.columns["freq"])


def tallied_sample(name: str, *flags: str, valid: Callable[[Rows], Mask] | None = None) -> Sample:
    return Sample(name, ("x", *flags), valid, read_counted=_tallied)


def _tallied(rows: Rows) -> Tallied:
    return Tallied(rows.offsets, rows.columns, invalid=rows.invalid)
