"""A Box-Cox (1964) transform fitted to each group, with the standard error of its power."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from cisql.core._types import Floats
from cisql.core.population._boxcox import MAX_POWER, fit_power, transformed
from cisql.core.quality._process import Process
from cisql.core.quality._specification import Specification
from cisql.core.summaries._moments import Moments
from cisql.core.summaries._rows import Rows

_FEWEST = 5  # values in a group
_STEP = 0.02  # of the power, in taking the likelihood's curvature


@dataclass(frozen=True)
class PowerFit:
    """The logarithms are standardised, so that a power can bend data that lie far from 0 as well."""

    logs: Rows
    limits: Specification  # on the same scale
    plain: Moments  # of the logarithms as they were
    power: Floats
    error: Floats

    @classmethod
    def of(cls, rows: Rows, lsl: float | None, usl: float | None) -> "PowerFit":
        largest = np.log(rows.largest(rows.x))
        logs = np.log(rows.x / rows.spread(rows.largest(rows.x)))
        mean = rows.total(logs) / rows.n
        logs -= rows.spread(mean)
        plain = Moments.of(rows.n, mean + largest, rows.total(logs**2) / (rows.n - 1))
        usable = (rows.faults == 0) & (rows.n >= _FEWEST) & (plain.var > 0)
        unit = np.where(usable, plain.std, 1.0)
        scaled = Rows(rows.offsets, {"x": np.where(rows.spread(usable), logs / rows.spread(unit), 0.0)})
        power = fit_power(scaled)
        low, middle, high = (np.log(_moments(scaled, power + step)[1]) for step in (-_STEP, 0, _STEP))
        information = rows.n * (low - 2 * middle + high) / _STEP**2
        limits = Specification.of(rows).beside(lsl, usl).logarithms()
        limits = Specification(*((end - (mean + largest)) / unit for end in (limits.lower, limits.upper)))
        return cls(scaled, limits, plain, power, 1 / np.sqrt(np.maximum(information, 1 / MAX_POWER**2)))

    def process(self, errors: Floats | float) -> Process:
        """The normal process at a power so many standard errors from the fitted one."""
        power = np.clip(self.power + errors * self.error, -MAX_POWER, MAX_POWER)
        mean, std = _moments(self.logs, power)
        std = np.where(self.plain.n < _FEWEST, np.nan, np.where(self.plain.var == 0, 0.0, std))
        ends = [
            np.where(np.isfinite(end) & ~np.isnan(power), end * special.exprel(power * end), end)
            for end in (self.limits.lower, self.limits.upper)
        ]
        return replace(Process.of(self.plain), mean=mean, std=std, specification=Specification(*ends))


def _moments(logs: Rows, power: Floats) -> tuple[Floats, Floats]:
    """The mean and standard deviation of the transformed values."""
    _, offsets, mean = transformed(logs, power)
    return mean, np.sqrt(logs.total(offsets**2) / (logs.n - 1))
