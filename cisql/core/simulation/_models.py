"""Layouts for a model's scores and predictions, and their true values."""

from typing import Any

import numpy as np
from scipy import special

from cisql.core._types import Floats
from cisql.core.call._procedure import Options
from cisql.core.simulation._experiments import Labels
from cisql.core.simulation._layouts import Drawn, Pairs, TwoLevels

_GRID = (np.arange(20_000) + 0.5) / 20_000


class Classes(TwoLevels):
    """The scores of the positive rows, and those of the negative ones."""

    def _labelled(self, values: list[Floats]) -> Drawn:
        return {"x": np.hstack(values) * 1.0, "label": 1.0 - self.factor}


class Confusion(Labels):
    """The shares of true positives, false positives, false negatives and true negatives."""

    @staticmethod
    def shape(populations: int, sizes: int) -> tuple[int, int]:
        return 4, 1

    def at(self, scores: Floats) -> Drawn:
        cell = super().at(scores)["factor"]
        return {"x": 1.0 - cell // 2, "label": 1.0 - cell % 2}

    def columns(self, repeats: int, rng: np.random.Generator) -> Drawn:
        return self.at(rng.normal(size=(1, repeats, self.width)))


def _mid_rank(population: Any, values: Floats) -> Any:
    """The share of the population below each value, with half of that at it."""
    return population.cdf(values) - (population.pmf(values) / 2 if hasattr(population, "pmf") else 0)


def area(layout: Classes, _: Options) -> Any:
    return _mid_rank(layout.last, layout.first.ppf(_GRID)).mean()


def rank_correlation(layout: Pairs) -> Any:
    """Without ties it is the copula's own (Pearson 1907)."""
    if not any(hasattr(each, "pmf") for each in layout.populations):
        return 6 / np.pi * np.arcsin(layout.correlation / 2)
    scores = special.ndtri((np.arange(1000) + 0.5) / 1000)
    values = layout.pair(*(grid.ravel() for grid in np.meshgrid(scores, scores)))
    return np.corrcoef([*map(_mid_rank, layout.populations, values)])[0, 1]
