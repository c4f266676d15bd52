"""How much the units show of a score's error. At a perfect score they show nothing, and yet there is one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cisql.core._notes import Note
from cisql.core._types import Floats
from cisql.core.call._result import Bounds, Level
from cisql.core.designs._linear import contrast_reach
from cisql.core.designs._scores import ALONE, DIFFERENCE, Coefficients
from cisql.core.designs._units import Units
from cisql.core.limits._scales import Scale
from cisql.core.one_sample._dependent_counts import effective_units


@dataclass(frozen=True)
class Evidence:
    """About a score that moves as the units' one part does, or as their first less their second."""

    estimate: Floats
    units: Units

    @property
    def parts(self) -> Coefficients:
        return ALONE if len(self.units.sizes) == 1 else DIFFERENCE

    @cached_property
    def error(self) -> Floats:
        return self.units.scores.error(self.parts)

    @cached_property
    def df(self) -> Floats:
        return self.units.scores.df(self.parts)

    @cached_property
    def doubt(self) -> Floats:
        """1 where no unit shows an error. It fades with the number of units that share the error evenly."""
        count = self.units.sum(np.ones(self.units.sizes.shape[1]))
        showing = 1 / (self.units.scores.concentration(self.parts) + 3 / count)
        return np.where(self.error > 0, 1 / (1 + showing), 1.0)

    @cached_property
    def effective_rows(self) -> Floats:
        """Of each part: Kish's number of rows, moved by the doubt towards that of whole units."""
        rows = self.units.whole_sizes if self.units.kish is None else self.units.kish
        count = np.array([effective_units(self.units, part, self.df) for part in range(len(rows))])
        unsampled = np.array([self.units.unsampled(part) for part in range(len(rows))]).reshape(len(rows), -1)
        return np.asarray(rows * np.fmin(count / rows, 1) ** self.doubt / unsampled)

    def margins(self, level: Level) -> Floats:
        """Below and above, with room for a skew and for a few large units."""
        return np.asarray(self.error * contrast_reach(self.units, self.units.scores, self.parts, level))

    def textbook(self, scale: Scale, level: Level, *, normal: bool = False) -> Bounds:
        """So many errors to each side on the scale, on which the units' pulls must be."""
        margin = self.error * level.critical(self.units.n, None if normal else self.df)
        return Bounds(
            self.estimate,
            *scale.ends(self.estimate, margin, margin),
            scale.limits,
            missing={Note.TOO_FEW: self.units.scores.few},
            flagged={Note.CONSTANT: self.error == 0},
        )
