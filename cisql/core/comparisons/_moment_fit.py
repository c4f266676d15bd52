"""The default's fit for independent rows, from each level's moments up to the fourth order.

Its estimates are Lin's. HC2 divides each squared residual by 1 less its row's leverage, which moments do not
tell, so one mean leverage stands for all the rows.
"""

from math import comb

import numpy as np

from cisql.core._types import Floats, Mask
from cisql.core.comparisons._covariate_rows import MAYBE_OUTCOMES, CovariateRows, covaried
from cisql.core.comparisons._fit import NOISE, Fit, Line
from cisql.core.comparisons._outcomes import are_outcomes
from cisql.core.one_sample._counts import OUTCOMES
from cisql.core.summaries._counted import merged
from cisql.core.summaries._moments import Paired, TwoSamples
from cisql.core.summaries._rows import Rows

_LEAST = 1e-6  # a smaller share of a fourth moment may be rounding


class _MomentLine(Line):
    """The second term of `data` is the covariate, less its `centre`."""

    def __init__(self, data: Paired, centre: Floats, flat: Mask | bool) -> None:
        x, z, n = data.x, data.y, data.n
        # Only a lone value beside equal ones has the largest kurtosis, and it would settle the slope alone.
        alone = (n < 4) | (z.kurtosis > (n - 2 + 1 / (n - 1)) * (1 - _LEAST))
        self.sloped = (z.std > NOISE * (np.abs(centre) + np.abs(z.mean))) & ~alone & ~np.asarray(flat)
        self.data, self.n, self.plain = data, n, x.mean
        self.r = np.where(self.sloped, data.r, 0.0)
        self.slope = np.where(self.sloped, self.r * x.std / z.std, 0.0)
        self.residuals = data.residuals(self.slope)
        self.estimate = self.residuals.mean

    def shape(self) -> tuple[Floats, Floats]:
        return self.residuals.skewness, self.residuals.kurtosis

    def _mixed(self, of_residual: int, of_covariate: int, normal: float) -> Floats:
        """The mean product of powers of the two, standardized. Where it is unknown, that of normal data."""
        left = 1 - self.r**2
        moment = sum(
            comb(of_residual, k) * (-self.r) ** k * self.data.mixed(of_residual - k, of_covariate + k)
            for k in range(of_residual + 1)
        )
        return np.where(np.isfinite(moment) & (left > _LEAST), moment / left ** (of_residual / 2), normal)

    def variance(self) -> Floats:
        """Of the estimate, in which a row whose standardized covariate is u has the weight 1 + `at` * u."""
        z, n = self.data.y, self.n
        at = -z.mean / z.std / np.sqrt(1 - 1 / n)
        sandwich = 1 + 2 * at * self._mixed(2, 1, 0.0) + at**2 * self._mixed(2, 2, 1.0)
        # A row's leverage is (1 + u**2) / n. Averaged by the squared weights, it leaves no bias where the
        # spread is even. Averaged by the squared residuals, it follows a spread that grows with u.
        by_weights = (1 + 2 * at * self._mixed(0, 3, 0.0) + at**2 * self._mixed(0, 4, 3.0)) / (1 + at**2)
        leverage = (1 + np.maximum(by_weights, self._mixed(2, 2, 1.0))) / n
        factor = np.maximum(sandwich, 0) * (1 - 1 / n) / np.maximum(1 - leverage, _LEAST)
        return self.residuals.var / n * np.where(self.sloped, factor, 1.0)


class MomentFit(Fit):
    def __init__(self, data: CovariateRows, flat: Mask | bool = False) -> None:
        """Each level has cells of rows whose covariate is known, and cells in which it was read as 0."""
        known = [
            np.where(np.isnan(each.columns["covariate"]), 0.0, each.columns["n"]) for each in data.levels
        ]
        pairs = list(zip(data.levels, known, strict=True))
        centre = sum(cells.total(n * cells.columns["mean1"]) for cells, n in pairs) / np.maximum(
            sum(cells.total(n) for cells, n in pairs), 1
        )

        def pooled(cells: Rows, known: Floats) -> Paired:
            size, centred = len(centre), cells.columns["mean1"] - (known > 0) * cells.spread(centre)
            columns = {**cells.columns, "mean1": centred, "freq": np.ones(len(known))}
            level: Paired = data.totals.read(
                merged(data.totals, columns, cells.spread(np.arange(size)), size)
            )
            return level

        self.levels = levels = TwoSamples(*(pooled(*each) for each in pairs))
        self.data, self.auto, self.n, self.faults = data, True, levels.n, levels.faults
        self.binary = np.full(len(centre), data.totals == covaried(OUTCOMES))
        if data.totals == covaried(MAYBE_OUTCOMES):
            self.binary = are_outcomes(TwoSamples(levels.a.x, levels.b.x))
        self.lines = lines = [_MomentLine(each, centre, flat) for each in (levels.a, levels.b)]
        self.variances, self.covariance = [line.variance() for line in lines], np.zeros(len(centre))
        self.few = levels.a.few | levels.b.few

    @property
    def centre_variance(self) -> Floats:
        squares = sum(each.y.squares + each.n * each.y.mean**2 for each in (self.levels.a, self.levels.b))
        return np.asarray(squares / self.n**2)

    def flattened(self, groups: Mask) -> Fit:
        return MomentFit(self.data, groups)
