"""Populations, and the true values of their statistics."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy import special

from cisql.core._errors import ArgumentError, choose
from cisql.core._types import Floats
from cisql.core.call._procedure import Options
from cisql.core.numerics._distributions import unit_rule


@dataclass(frozen=True)
class Law:
    """A SciPy distribution by name, so that a declaration can mention one without loading scipy.stats."""

    name: str
    arguments: tuple[float, ...]


def law(name: str, *arguments: float) -> Law:
    return Law(name, arguments)


NORMAL, EXPONENTIAL, LOGNORMAL = law("norm", 20, 1), law("expon"), law("lognorm", 1)
SKEWED, HEAVY, HEAVY_POSITIVE = law("gamma", 2), law("t", 5, 20), law("lomax", 5)
WEIBULL = law("weibull_min", 1.5)
_NAMED = {
    "normal": law("norm"),
    "exponential": EXPONENTIAL,
    "uniform": law("uniform"),
    "lognormal": LOGNORMAL,
}


def distribution(given: Any, *, chance: bool = False) -> Any:
    """A frozen SciPy distribution. A number is a `chance` of success, or else a constant."""
    from scipy import stats

    if isinstance(given, Real):
        if chance and not 0 <= float(given) <= 1:
            raise ArgumentError(f"A population's proportion must be from 0 to 1, not {given!r}.")
        value: Any = given
        return stats.bernoulli(value) if chance else stats.randint(0, 1, loc=value)
    if isinstance(given, str):
        given = _NAMED[choose("population", given, _NAMED)]
    if isinstance(given, Law):
        return getattr(stats, given.name)(*given.arguments)
    if not all(hasattr(given, name) for name in ("rvs", "cdf", "ppf", "mean", "var")):
        raise ArgumentError(
            f"population must be a frozen SciPy distribution, such as norm(0, 1), not {given!r}."
        )
    return given


def at_scores(population: Any, scores: Floats) -> Floats:
    """The values whose ranks in the population are those of these normal scores."""
    shares = special.ndtr(np.clip(scores, -8, 8))
    if hasattr(population, "pmf"):  # SciPy would search for each count apart
        low, high = population.ppf([shares.min(), shares.max()])
        if high - low < shares.size and not hasattr(getattr(population, "dist", population), "xk"):
            return np.asarray(low + np.searchsorted(population.cdf(np.arange(low, high)), shares))
    return np.asarray(population.ppf(shares), float)


def quantile_average(population: Any, low: float, high: float) -> float:
    nodes, weights = unit_rule(400)
    return float(population.ppf(low + (high - low) * nodes) @ weights)


def statistic_of(name: Any, population: Any, options: Options) -> Any:
    trim = 0.1 if options.get("trim") is None else options["trim"]
    known: Mapping[Any, Callable[[], Any]] = {
        "mean": population.mean,
        "variance": population.var,
        "std": lambda: np.sqrt(population.var()),
        "cv": lambda: np.sqrt(population.var()) / population.mean(),
        "median": lambda: population.ppf(0.5),
        "quantile": lambda: population.ppf(options["q"] or 0.5),
        "trimmed_mean": lambda: quantile_average(population, trim, 1 - trim),
        "survival": lambda: 1 - population.cdf(options["at"]),
    }
    if name not in known:
        raise ArgumentError(f"The true value of {name!r} is not known here; pass it as truth.")
    return known[name]()
