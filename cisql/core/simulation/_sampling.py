"""Any layout's rows, drawn in clusters, as a series, as a survey, or for repeated looks.

Each design draws normal scores that depend on each other in its own way, and the layout turns them into
values. That is a Gaussian copula, so the populations stay as they are, and so do their true values.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import special

from cisql.core._errors import ArgumentError
from cisql.core._types import Floats, Ints
from cisql.core.call._procedure import Call
from cisql.core.call._result import Intervals
from cisql.core.simulation._layouts import Drawn, Layout
from cisql.core.summaries._reduce import Table, summarise

_FEWEST = 10  # rows of a level
_CLUSTER_SIZES, _PERIOD_SIZE = (3, 7, 5, 2, 8), 5
_INTRACLASS = 0.5  # the correlation of two scores in one cluster or period
_AUTOCORRELATION = 0.5  # of the periods' effects
_STRATA = np.array([0.4, 0.3, 0.2, 0.1])  # their shares of the population; of the sample, they have the same
_AUXILIARY = 0.7  # the scores' correlation with a covariate, or with the variable that a survey selects by
_LOOKS = np.geomspace(0.1, 1, 12)  # the share of the rows that each look sees


def _mixed(first: Floats, second: Floats, correlation: float) -> Floats:
    """Of two independent normal scores, one that has this correlation with the first."""
    return np.asarray(correlation * first + np.sqrt(1 - correlation**2) * second)


@dataclass(frozen=True)
class Sampling:
    layout: Layout

    shared: ClassVar[tuple[str, ...]]  # the options that tell an estimator of the design

    def __post_init__(self) -> None:
        if (fewest := np.bincount(self.layout.arms).min()) < _FEWEST:
            raise ArgumentError(f"With sampling, n counts rows, and must be {_FEWEST} or more, not {fewest}.")

    @property
    def options(self) -> dict[str, Any]:
        return {name: name for name in self.shared}

    @property
    def first(self) -> Any:
        return self.layout.first

    @property
    def width(self) -> int:
        return self.layout.width

    @cached_property
    def arrivals(self) -> Floats:
        """When each row comes, from 0 to 1. The levels fill side by side."""
        return np.concatenate([(np.arange(size) + 0.5) / size for size in np.bincount(self.layout.arms)])

    def columns(self, scores: Floats, rng: np.random.Generator) -> Drawn:
        """From independent scores, by variable, sample and row."""
        raise NotImplementedError

    def run(self, call: Call, count: int, rng: np.random.Generator) -> Intervals:
        """The results for `count` samples."""
        scores = rng.normal(size=(self.layout.variables, count, self.width))
        return self.layout.results(call, count, self.columns(scores, rng))


class Clusters(Sampling):
    """Of unequal sizes, and within the levels, as when whole clusters are assigned to an arm."""

    shared = ("cluster",)

    def columns(self, scores: Floats, rng: np.random.Generator) -> Drawn:
        cluster = np.repeat(np.arange(self.width), np.resize(_CLUSTER_SIZES, self.width))[: self.width]
        effects = rng.normal(size=(*scores.shape[:2], cluster[-1] + 1))[..., cluster]
        return {**self.layout.at(_mixed(effects, scores, _INTRACLASS**0.5)), "cluster": cluster}


class Series(Sampling):
    """Each level has its own effect in each period, and these follow a first-order autoregression."""

    shared = ("serial",)

    def columns(self, scores: Floats, rng: np.random.Generator) -> Drawn:
        arms, periods = self.layout.arms, self.width // _PERIOD_SIZE
        period = (self.arrivals * periods).astype(np.int64)
        effects = rng.normal(size=(*scores.shape[:2], arms[-1] + 1, periods))
        for now in range(1, periods):
            effects[..., now] = _mixed(effects[..., now - 1], effects[..., now], _AUTOCORRELATION)
        scores = _mixed(effects[..., arms, period], scores, _INTRACLASS**0.5)
        return {**self.layout.at(scores), "serial": period}


class Survey(Sampling):
    """Each level's strata are bands of an auxiliary variable, whose high values are oversampled in each."""

    shared = ("weights", "strata")

    def columns(self, scores: Floats, rng: np.random.Generator) -> Drawn:
        arms, stratum = self.layout.arms, np.arange(self.width) % len(_STRATA)
        place = np.sqrt(1 + 3 * rng.random(scores.shape[1:])) - 1  # in its band
        auxiliary = special.ndtri(_STRATA.cumsum()[stratum] - _STRATA[stratum] * (1 - place))
        density = (1 + place) / 1.5
        # It moves the scores' standardised sum, which leaves them independent in the population.
        root = np.sqrt(len(scores))
        total = scores.sum(axis=0) / root
        scores = scores + (_mixed(auxiliary, total, _AUXILIARY) - total) / root
        cell: Ints = arms * len(_STRATA) + stratum
        weights = _STRATA[stratum] * np.bincount(arms)[arms] / np.bincount(cell)[cell] / density
        return {**self.layout.at(scores), "weights": weights, "strata": cell}


class Covariate(Sampling):
    """Independent rows, with a covariate that is alike in all levels."""

    shared = ("covariate",)

    def columns(self, scores: Floats, rng: np.random.Generator) -> Drawn:
        if not self.layout.collapsible:  # strata that have no bearing on the values
            return {**self.layout.at(scores), "covariate": rng.integers(4, size=scores.shape[1:]) * 1.0}
        covariate = _mixed(scores[0], rng.normal(size=scores.shape[1:]), _AUXILIARY)
        return {**self.layout.at(scores), "covariate": covariate}


class Per(Covariate):
    """The denominator is lognormal with a mean of 1, so that the true ratio is the true mean."""

    shared = ("per",)

    def columns(self, scores: Floats, rng: np.random.Generator) -> Drawn:
        drawn = super().columns(scores, rng)
        return {**drawn, "per": np.exp(drawn["covariate"] / 4 - 1 / 32)}


class Looks(Sampling):
    """Independent rows, seen as they arrive. Each sample gives a group for each look."""

    shared = ("sequential",)

    @property
    def options(self) -> dict[str, Any]:
        return {"sequential": self.layout.width / 3}

    @cached_property
    def _seen(self) -> tuple[Ints, ...]:
        """Pairs of a look and a row."""
        return np.nonzero(self.arrivals < _LOOKS[:, None])

    @property
    def width(self) -> int:
        return len(self._seen[0])

    def run(self, call: Call, count: int, rng: np.random.Generator) -> Intervals:
        look, row = self._seen
        drawn = self.layout.columns(count, rng)
        seen = {
            name: np.broadcast_to(each, (count, self.layout.width))[:, row] for name, each in drawn.items()
        }
        return self.layout.results(call, count, seen, look)


class Arrivals(Sampling):
    """Independent rows, of which a sample has a Poisson number."""

    shared = ()

    def run(self, call: Call, count: int, rng: np.random.Generator) -> Intervals:
        codes = np.repeat(np.arange(count), rng.poisson(self.width, count))
        drawn = self.layout.columns(len(codes) // self.width + 1, rng)
        table = Table(codes, count, {name: each.ravel()[: len(codes)] for name, each in drawn.items()})
        return call.run(summarise(call.summary, table, call.options))


SAMPLINGS: dict[str, type[Sampling]] = {
    "cluster": Clusters,
    "serial": Series,
    "survey": Survey,
    "sequential": Looks,
    "per": Per,
    "covariate": Covariate,
}
