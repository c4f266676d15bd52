"""How `assess` draws a sample for variance components."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cisql.core._errors import ArgumentError
from cisql.core.simulation._layouts import Drawn, Layout, RandomLevels


@dataclass(frozen=True)
class _NestedLevels(Layout):
    """The populations of the levels' effects, the nested units' and the errors, and each unit's size."""

    units: tuple[int, ...] = ()  # how many each level has

    @staticmethod
    def shape(populations: int, sizes: int) -> tuple[int, int]:
        return 3, sizes

    @property
    def keys(self) -> tuple[str, ...]:
        return ("nested",)

    def columns(self, repeats: int, rng: np.random.Generator) -> Drawn:
        unit = self.factor
        level = np.repeat(np.arange(len(self.units)), self.units)[unit]
        pairs = zip(self.populations, (level, unit, np.arange(self.width)), strict=True)
        x = sum(each.rvs(size=(repeats, at[-1] + 1), random_state=rng)[:, at] * 1.0 for each, at in pairs)
        return {"x": x, "factor": level, "nested": unit}


class Components(RandomLevels):
    """Random levels. Where each is given a list of sizes, those are of the units nested in it."""

    @classmethod
    def of(cls, name: str, population: Any, n: Any, *rest: Any) -> Any:
        if not isinstance(n, list | tuple) or not any(isinstance(each, list | tuple) for each in n):
            return super().of(name, population, n, *rest)
        if not all(isinstance(each, list | tuple) and each for each in n):
            raise ArgumentError(f"n must list the sizes of the nested units of every level, not {n!r}.")
        layout = _NestedLevels.of(name, population, [size for each in n for size in each], *rest)
        return replace(layout, units=tuple(map(len, n)))
