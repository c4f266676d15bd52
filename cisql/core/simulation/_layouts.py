"""How the rows of a simulated sample are drawn. An estimator's declaration names one of these layouts."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from cisql.core._errors import ArgumentError
from cisql.core._types import Floats, Ints
from cisql.core.call._procedure import Call
from cisql.core.call._result import Intervals
from cisql.core.simulation._populations import at_scores, distribution
from cisql.core.summaries._reduce import Table, summarise

Drawn = dict[str, Any]  # columns by role, each of which broadcasts to a row for each sample


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | np.ndarray) else [value]


@dataclass(frozen=True)
class Layout:
    """One sample from one population, whose values may be censored."""

    populations: list[Any]
    sizes: list[int]
    correlation: float
    censoring: Any

    chances: ClassVar[bool] = False  # whether a number stands for a chance of success
    collapsible: ClassVar[bool] = True  # whether the true value stays when a covariate is adjusted for
    variables: ClassVar[int] = 1  # how many random values make a row

    @classmethod
    def of(cls, name: str, population: Any, n: Any, correlation: float, censoring: Any) -> Self:
        populations, sizes = _listed(population), _listed(n)
        if not sizes or not all(isinstance(size, int | np.integer) and size > 0 for size in sizes):
            raise ArgumentError(f"n must be a whole number above 0, or one for each level, not {n!r}.")
        shape = cls.shape(len(populations), len(sizes))
        populations, sizes = cls.filled(populations, sizes, shape)
        if (len(populations), len(sizes)) != shape:
            raise ArgumentError(f"{name} needs {shape[0]} population(s) and {shape[1]} size(s) here.")
        censoring = None if censoring is None else distribution(censoring)
        return cls([*map(cls.population, populations)], [*map(int, sizes)], correlation, censoring)

    @staticmethod
    def shape(populations: int, sizes: int) -> tuple[int, int]:
        """How many populations and sizes there must be, given how many the user listed."""
        return 1, 1

    @staticmethod
    def filled(
        populations: list[Any], sizes: list[Any], shape: tuple[int, int]
    ) -> tuple[list[Any], list[Any]]:
        """Repeat what was given once."""
        return populations * (shape[0] if len(populations) == 1 else 1), sizes

    @classmethod
    def population(cls, given: Any) -> Any:
        return distribution(given, chance=cls.chances)

    @property
    def first(self) -> Any:
        return self.populations[0]

    @property
    def last(self) -> Any:
        return self.populations[-1]

    @property
    def width(self) -> int:
        """The rows in one sample."""
        return sum(self.sizes)

    @property
    def levels(self) -> int:
        return len(self.sizes)

    @property
    def keys(self) -> tuple[str, ...]:
        """The optional columns that this sample has."""
        return ()

    @property
    def factor(self) -> Ints:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @property
    def arms(self) -> Ints:
        """For each row, which of the samples that are compared it is in."""
        return np.zeros(self.width, np.int64)

    def at(self, scores: Floats) -> Drawn:
        """The rows that have these normal scores, by variable, sample and row."""
        return {"x": at_scores(self.first, scores[0])}

    def columns(self, repeats: int, rng: np.random.Generator) -> Drawn:
        shape = repeats, self.width
        x = self.first.rvs(size=shape, random_state=rng) * 1.0
        ends = np.inf if self.censoring is None else self.censoring.rvs(size=shape, random_state=rng)
        return {"x": np.minimum(x, ends), "event": (x <= ends) * 1.0}

    def run(self, call: Call, count: int, rng: np.random.Generator) -> Intervals:
        """The results for `count` samples."""
        return self.results(call, count, self.columns(count, rng))

    def results(self, call: Call, count: int, drawn: Drawn, looks: Ints | None = None) -> Intervals:
        """Each sample is a group, or several if `looks` numbers the parts of its rows in order."""
        looks = np.zeros(self.width, np.int64) if looks is None else looks
        groups = int(looks[-1]) + 1
        codes = groups * np.arange(count)[:, None] + looks
        columns = {name: np.broadcast_to(each, codes.shape).ravel() for name, each in drawn.items()}
        columns |= {"order": columns["factor"]} if "order" in call.columns else {}
        table = Table(codes.ravel(), count * groups, columns, np.arange(self.levels))
        return call.run(summarise(call.summary, table, call.options))


class Outcomes(Layout):
    chances = True


class SeveralLevels(Layout):
    """A population and a size for each level. They are named 0, 1, ..., and the first two are a and b."""

    @staticmethod
    def shape(populations: int, sizes: int) -> tuple[int, int]:
        return max(populations, sizes, 2), max(populations, sizes, 2)

    @staticmethod
    def filled(
        populations: list[Any], sizes: list[Any], shape: tuple[int, int]
    ) -> tuple[list[Any], list[Any]]:
        return Layout.filled(populations, sizes, shape)[0], sizes * (shape[1] if len(sizes) == 1 else 1)

    @property
    def arms(self) -> Ints:
        return self.factor

    def _labelled(self, values: list[Floats]) -> Drawn:
        factor = self.factor
        return {"x": np.hstack(values) * 1.0, "factor": factor, "a": factor == 0, "b": factor == 1}

    def at(self, scores: Floats) -> Drawn:
        parts = np.hsplit(scores[0], np.cumsum(self.sizes)[:-1])
        return self._labelled([*map(at_scores, self.populations, parts)])

    def columns(self, repeats: int, rng: np.random.Generator) -> Drawn:
        pairs = zip(self.populations, self.sizes, strict=True)
        return self._labelled([each.rvs(size=(repeats, size), random_state=rng) for each, size in pairs])


class TwoLevels(SeveralLevels):
    @staticmethod
    def shape(populations: int, sizes: int) -> tuple[int, int]:
        return 2, 2


class TwoOutcomes(TwoLevels):
    chances = True


class TwoOdds(TwoOutcomes):
    collapsible = False


class RandomLevels(Layout):
    """The populations of the levels' effects and of the errors, and a size for each level."""

    @staticmethod
    def shape(populations: int, sizes: int) -> tuple[int, int]:
        return 2, max(sizes, 2)

    def columns(self, repeats: int, rng: np.random.Generator) -> Drawn:
        effects = self.first.rvs(size=(repeats, len(self.sizes)), random_state=rng)[:, self.factor]
        errors = self.last.rvs(size=(repeats, self.width), random_state=rng) * 1.0
        return {"x": effects + errors, "factor": self.factor}


class Pairs(Layout):
    """Two populations, joined by a Gaussian copula."""

    variables = 2

    @staticmethod
    def shape(populations: int, sizes: int) -> tuple[int, int]:
        return 2, 1

    @property
    def covariance(self) -> Floats:
        """The matrix, by Gauss and Hermite's quadrature."""
        nodes, weights = np.polynomial.hermite_e.hermegauss(60)
        x, y = self.pair(*(grid.ravel() for grid in np.meshgrid(nodes, nodes)))
        return np.cov(x, y, aweights=np.outer(weights, weights).ravel())

    def pair(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """Two independent normal scores as a pair of values."""
        scores = first, self.correlation * first + np.sqrt(1 - self.correlation**2) * second
        x, y = map(at_scores, self.populations, scores)
        return x, y

    def at(self, scores: Floats) -> Drawn:
        return dict(zip("xy", self.pair(*scores), strict=True))

    def columns(self, repeats: int, rng: np.random.Generator) -> Drawn:
        return self.at(rng.normal(size=(2, repeats, self.width)))


class Categories(Layout):
    """The true and the expected shares of some categories, with a row for each category."""

    @staticmethod
    def shape(populations: int, sizes: int) -> tuple[int, int]:
        return 2, 1

    @staticmethod
    def filled(
        populations: list[Any], sizes: list[Any], shape: tuple[int, int]
    ) -> tuple[list[Any], list[Any]]:
        return populations, sizes

    @classmethod
    def population(cls, given: Any) -> Any:
        return np.divide(given, np.sum(given))

    @property
    def width(self) -> int:
        return len(self.first)

    def columns(self, repeats: int, rng: np.random.Generator) -> Drawn:
        return {"x": rng.multinomial(self.sizes[0], self.first, repeats) * 1.0, "expected": self.last}
