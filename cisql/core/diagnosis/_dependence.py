"""How far clusters and a series inflate the variance of an estimate."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from cisql.core._types import Floats
from cisql.core.designs._scores import clustered
from cisql.core.designs._units import Units
from cisql.core.summaries._rows import Rows


@dataclass(frozen=True)
class Dependence:
    """Among the rows of a cluster or period, and between neighbouring periods."""

    effect: Floats  # the design effect: the variance of the mean, over what independent rows would give
    effect_p: Floats  # from the F test of the units' means
    correlation: Floats  # of each period's residual with the next
    correlation_p: Floats

    @classmethod
    def of(cls, rows: Rows, key: str, influence: Floats) -> "Dependence":
        """For an estimate that moves as the mean of each row's `influence`."""
        layout, codes = rows.cells([key])
        n, count = rows.n, layout.n
        centred = influence - rows.spread(rows.total(influence) / n)
        sizes, totals = (np.bincount(codes, each, layout.offsets[-1]) * 1.0 for each in (None, centred))
        squares, between = rows.total(centred**2), layout.total(totals**2 / sizes)
        scores = clustered(Units(layout, totals[None], sizes[None], n, rows.faults))
        ratio = between / (count - 1) / (np.maximum(squares - between, 0) / (n - count))

        residuals = totals / np.sqrt(sizes)
        products = np.append(residuals[1:] * residuals[:-1], 0.0)[: len(sizes)]
        products[layout.offsets[1:][layout.sizes > 0] - 1] = 0.0
        varies = between > 1e-20 * squares
        correlation = np.where(varies & (count > 2), layout.total(products) / between, np.nan)
        centred_r = np.minimum(correlation + 1 / count, 1)  # a sample's is 1 / count too low
        t = centred_r * np.sqrt((count + 2) / (1 - centred_r**2))
        return cls(
            np.where(scores.few, np.nan, scores.error() ** 2 * n * (n - 1) / squares),
            special.fdtrc(count - 1, n - count, ratio),
            correlation,
            special.stdtr(count + 2, -t),
        )

    @property
    def serial_effect(self) -> Floats:
        """The design effect over a long series whose correlation falls off geometrically."""
        return np.asarray(self.effect * (1 + self.correlation) / (1 - self.correlation))
