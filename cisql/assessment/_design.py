"""The populations and sizes behind a simulation, and samples drawn from them."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy import special

from cisql.core._options import ArgumentError, choose
from cisql.core._types import Floats
from cisql.estimators._declare import Estimator

_RANDOM_LEVELS = ("variance_component", "icc")


def _distribution(given: Any, chance: bool) -> Any:
    """A SciPy distribution. A number is a chance of success for proportions, and otherwise a constant."""
    from scipy import stats

    if isinstance(given, Real):
        if chance and not 0 <= float(given) <= 1:
            raise ArgumentError(f"A population's proportion must be from 0 to 1, not {given!r}.")
        value: Any = given
        return stats.bernoulli(value) if chance else stats.randint(0, 1, loc=value)
    if isinstance(given, str):
        names = {"normal": stats.norm, "exponential": stats.expon, "uniform": stats.uniform}
        standard = {name: family() for name, family in names.items()} | {"lognormal": stats.lognorm(1)}
        return standard[choose("population", given, standard)]
    if not all(hasattr(given, name) for name in ("rvs", "cdf", "ppf", "mean", "var")):
        raise ArgumentError(
            f"population must be a frozen SciPy distribution, such as norm(0, 1), not {given!r}."
        )
    return given


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | np.ndarray) else [value]


@dataclass(frozen=True)
class Design:
    layout: str  # single, levels, random_levels, paired or cells
    populations: list[Any]
    sizes: list[int]
    correlation: float
    censoring: Any

    @classmethod
    def of(
        cls, estimator: Estimator, population: Any, n: Any, correlation: float, censoring: Any
    ) -> "Design":
        roles, populations, sizes = set(estimator.roles.values()), _listed(population), _listed(n)
        if not sizes or not all(isinstance(size, int | np.integer) and size > 0 for size in sizes):
            raise ArgumentError(f"n must be a whole number above 0, or one for each level, not {n!r}.")
        if not -1 < correlation < 1 or (correlation and "y" not in roles):
            raise ArgumentError(
                f"correlation is for paired estimators, and within (-1, 1), not {correlation!r}."
            )
        if censoring is not None and "event" not in roles:
            raise ArgumentError(f"censoring does not apply to {estimator.name}.")
        count = max(len(populations), len(sizes))
        if "expected" in roles:
            layout, shape = "cells", (2, 1)
        elif estimator.name in _RANDOM_LEVELS:
            layout, shape = "random_levels", (2, max(len(sizes), 2))
        elif "factor" in roles:
            layout, shape = "levels", (2, 2) if "a" in estimator.positional else (max(count, 2),) * 2
        else:
            layout, shape = ("paired", (2, 1)) if "y" in roles else ("single", (1, 1))
        if len(populations) == 1 and layout != "cells":
            populations *= shape[0]
        if len(sizes) == 1 and layout == "levels":
            sizes *= shape[1]
        if (len(populations), len(sizes)) != shape:
            raise ArgumentError(
                f"{estimator.name} needs {shape[0]} population(s) and {shape[1]} size(s) here."
            )
        if layout == "cells":
            populations = [np.divide(shares, np.sum(shares)) for shares in populations]
        else:
            populations = [
                _distribution(each, estimator.name.startswith("proportion")) for each in populations
            ]
        censoring = None if censoring is None else _distribution(censoring, False)
        return cls(layout, populations, [*map(int, sizes)], correlation, censoring)

    @property
    def width(self) -> int:
        """The rows in one sample."""
        return len(self.populations[0]) if self.layout == "cells" else sum(self.sizes)

    def pair(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """Two independent normal scores as a pair of values, joined by a Gaussian copula."""
        scores = first, self.correlation * first + np.sqrt(1 - self.correlation**2) * second
        x, y = (p.ppf(special.ndtr(np.clip(z, -8, 8))) for p, z in zip(self.populations, scores, strict=True))
        return x, y

    def draw(self, repeats: int, rng: np.random.Generator) -> dict[str, Floats]:
        """The columns of `repeats` samples, end to end."""
        shape, first = (repeats, self.width), self.populations[0]
        factor = np.repeat(np.arange(len(self.sizes)), self.sizes)
        columns: dict[str, Floats]
        if self.layout == "cells":
            columns = {
                "x": rng.multinomial(self.sizes[0], first, repeats) * 1.0,
                "expected": self.populations[1],
            }
        elif self.layout == "paired":
            columns = dict(zip("xy", self.pair(rng.normal(size=shape), rng.normal(size=shape)), strict=True))
        elif self.layout == "random_levels":
            effects = first.rvs(size=(repeats, len(self.sizes)), random_state=rng)[:, factor]
            columns = {
                "x": effects + self.populations[1].rvs(size=shape, random_state=rng) * 1.0,
                "factor": factor,
            }
        else:
            pairs = zip(self.populations, self.sizes, strict=True)
            x = np.hstack([each.rvs(size=(repeats, size), random_state=rng) for each, size in pairs]) * 1.0
            ends = np.inf if self.censoring is None else self.censoring.rvs(size=shape, random_state=rng)
            columns = {"x": np.minimum(x, ends), "event": (x <= ends) * 1.0}
            if self.layout == "levels":
                columns = {"x": x, "factor": factor, "a": factor == 0, "b": factor == 1}
        return {name: np.broadcast_to(values, shape).ravel() for name, values in columns.items()}
