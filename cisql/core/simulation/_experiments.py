"""Layouts for experiments, and their true values."""

from typing import Any

import numpy as np
from scipy import special

from cisql.core._errors import ArgumentError
from cisql.core._types import Floats
from cisql.core.call._procedure import Options
from cisql.core.simulation._layouts import Drawn, Layout, Pairs, SeveralLevels
from cisql.core.simulation._populations import distribution

_SPREAD_OUT = (np.arange(1024) * (5**0.5 - 1) / 2 + 0.5) % 1  # any first few of these are evenly spread


class SeveralArms(SeveralLevels):
    """Level 0 is the control. A number stands for a chance of success."""

    @classmethod
    def population(cls, given: Any) -> Any:
        return distribution(given, chance=True)


class Labels(Layout):
    """Rows that each have a level, drawn with the listed shares."""

    @staticmethod
    def shape(populations: int, sizes: int) -> tuple[int, int]:
        return max(populations, 2), 1

    @staticmethod
    def filled(
        populations: list[Any], sizes: list[Any], shape: tuple[int, int]
    ) -> tuple[list[Any], list[Any]]:
        return populations, sizes

    @classmethod
    def population(cls, given: Any) -> Any:
        if not isinstance(given, int | float) or not 0 < given < np.inf:
            raise ArgumentError(f"population must list the levels' shares, each above 0, not {given!r}.")
        return given

    @property
    def shares(self) -> Any:
        return np.divide(self.populations, sum(self.populations))

    @property
    def levels(self) -> int:
        return len(self.populations)

    def at(self, scores: Floats) -> Drawn:
        return {"x": 1.0, "factor": np.searchsorted(special.ndtri(self.shares.cumsum()[:-1]), scores[0])}

    def columns(self, repeats: int, rng: np.random.Generator) -> Drawn:
        return {"x": 1.0, "factor": rng.choice(self.levels, (repeats, self.width), p=self.shares)}


def lifts(layout: Layout, options: Options) -> Any:
    means = np.array([each.mean() for each in layout.populations])
    control, others = means[options["control"]], np.delete(means, options["control"])
    return (others - control) / (abs(control) if options["scale"] == "relative" else 1)


def median_difference(layout: Layout, _: Options) -> Any:
    from scipy import optimize

    others = layout.last.ppf((np.arange(20_000) + 0.5) / 20_000)
    low, high = layout.first.ppf([0.01, 0.99]) - layout.last.ppf([0.99, 0.01]) + [-1, 1]
    return optimize.brentq(lambda shift: layout.first.cdf(others + shift).mean() - 0.5, low, high, xtol=1e-14)


def part_of_line(layout: Pairs, options: Options) -> Any:
    """Of the population's least-squares line. For a prediction, a new value for each sample in turn."""
    if options["parameter"] == "prediction":
        score = layout.correlation * special.ndtri(layout.last.cdf(options["at"]))
        return layout.first.ppf(
            special.ndtr(score + np.sqrt(1 - layout.correlation**2) * special.ndtri(_SPREAD_OUT))
        )
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    y, x = layout.pair(*(grid.ravel() for grid in np.meshgrid(nodes, nodes)))
    covariance = np.cov(y, x, aweights=np.outer(weights, weights).ravel())
    slope = covariance[0, 1] / covariance[1, 1]
    if options["parameter"] == "slope":
        return slope
    return layout.first.mean() + slope * ((options["at"] or 0.0) - layout.last.mean())
