"""How `assess` draws the samples of this family."""

import math
from typing import Any

import numpy as np
from scipy import special

from cisql.core.simulation._layouts import Drawn, Layout, Pairs


class Subgroups(Layout):
    """One stable process. A list of sizes parts its values into subgroups."""

    @staticmethod
    def shape(populations: int, sizes: int) -> tuple[int, int]:
        return 1, sizes

    @property
    def keys(self) -> tuple[str, ...]:
        return ("subgroup",) if len(self.sizes) > 1 else ()

    def columns(self, repeats: int, rng: np.random.Generator) -> Drawn:
        return {**super().columns(repeats, rng), "subgroup": self.factor}


class Crossed(Layout):
    """The populations of parts, operators, their interaction and the error.

    The sizes are the numbers of parts, operators and repeats. The last two are 3 if left out.
    """

    @staticmethod
    def shape(populations: int, sizes: int) -> tuple[int, int]:
        return 4, 3

    @staticmethod
    def filled(
        populations: list[Any], sizes: list[Any], shape: tuple[int, int]
    ) -> tuple[list[Any], list[Any]]:
        return Layout.filled(populations, sizes, shape)[0], sizes + [3] * (3 - len(sizes))

    @property
    def width(self) -> int:
        return math.prod(self.sizes)

    def columns(self, repeats: int, rng: np.random.Generator) -> Drawn:
        p, o, r = self.sizes
        shapes = (p, 1, 1), (1, o, 1), (p, o, 1), (p, o, r)
        pairs = zip(self.populations, shapes, strict=True)
        x = sum(each.rvs(size=(repeats, *shape), random_state=rng) * 1.0 for each, shape in pairs)
        part, operator, _ = np.indices((p, o, r)).reshape(3, -1)
        return {"x": np.reshape(x, (repeats, -1)), "part": part, "operator": operator}


class Instruments(Pairs):
    def quantile_of_difference(self, q: float) -> float:
        """Of x - y, by averaging over x the chance that y is large enough."""
        from scipy import optimize

        scores = np.linspace(-7, 7, 14_001)
        weights = np.exp(-(scores**2) / 2)
        x, rest = self.first.ppf(special.ndtr(scores)), np.sqrt(1 - self.correlation**2)

        def excess(gap: float) -> float:
            needed = special.ndtri(self.last.cdf(x - gap))
            return float(
                np.average(special.ndtr((self.correlation * scores - needed) / rest), 0, weights) - q
            )

        low, high = self.last.ppf(special.ndtr(scores[[0, -1]]))
        reach = (x[-1] - x[0]) + (high - low) or 1.0
        return float(optimize.brentq(excess, x[0] - high - reach, x[-1] - low + reach, xtol=1e-14 * reach))
