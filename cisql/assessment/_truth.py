"""The value that each estimator aims at in a given design."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cisql.assessment._design import Design
from cisql.core import _contrasts
from cisql.core._distributions import unit_rule
from cisql.core._options import ArgumentError
from cisql.core._procedure import Options
from cisql.core._rows import Rows


def _quantile_average(population: Any, low: float, high: float) -> float:
    nodes, weights = unit_rule(400)
    return float(population.ppf(low + (high - low) * nodes) @ weights)


def _statistic(name: Any, population: Any, options: Options) -> Any:
    trim = 0.1 if options.get("trim") is None else options["trim"]
    known: Mapping[Any, Callable[[], Any]] = {
        **dict.fromkeys(("mean", "proportion", "rate"), population.mean),
        "variance": population.var,
        "std": lambda: np.sqrt(population.var()),
        "cv": lambda: np.sqrt(population.var()) / population.mean(),
        "median": lambda: population.ppf(0.5),
        "quantile": lambda: population.ppf(options["q"] or 0.5),
        "trimmed_mean": lambda: _quantile_average(population, trim, 1 - trim),
        "survival": lambda: 1 - population.cdf(options["at"]),
    }
    if name not in known:
        raise ArgumentError(f"The true value of {name!r} is not known here; pass it as truth.")
    return known[name]()


def _restricted_mean(population: Any, until: float | None) -> Any:
    if until is None:
        raise ArgumentError("Give until, so that every sample estimates the same restricted mean.")
    share = population.cdf(until)
    return share * _quantile_average(population, 0, share) + (1 - share) * until


def _correlation(design: Design) -> Any:
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    x, y = design.pair(*(grid.ravel() for grid in np.meshgrid(nodes, nodes)))
    covariance = np.cov(x, y, aweights=np.outer(weights, weights).ravel())
    return covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])


def _of_levels(name: str, design: Design, options: Options) -> Any:
    sizes = np.array(design.sizes)
    means, variances = np.array([(each.mean(), each.var()) for each in design.populations]).T
    if name == "simultaneous":
        levels = np.arange(len(sizes))
        layout = Rows(np.array([0, len(sizes)]), {"factor": levels}, levels)
        family = _contrasts.build(layout, options["compare"], options["control"])
        return (family.weights * means[family.entries]).sum(axis=1)
    within = np.average(variances, weights=sizes)
    if name == "cohens_d":
        return (means[0] - means[1]) / np.sqrt(within)
    f2 = np.average((means - np.average(means, weights=sizes)) ** 2, weights=sizes) / within
    return {"f2": f2, "eta2": f2 / (1 + f2), "noncentrality": f2 * sizes.sum()}[options["parameter"]]


def true_value(name: str, design: Design, options: Options) -> Any:
    """A number, or one for each contrast."""
    first, last, parameter = design.populations[0], design.populations[-1], options.get("parameter", "")
    if design.layout == "cells":
        return ((first - last) ** 2 / last).sum() * (1 if parameter == "w2" else design.sizes[0])
    if design.layout == "random_levels":
        between, within = first.var(), last.var()
        total = between + within
        values = {"between": between, "within": within, "total": total, "ratio": between / within}
        return (values | {"icc": between / total, "within_share": within / total})[parameter]
    if name in ("simultaneous", "cohens_d", "anova_effect"):
        return _of_levels(name, design, options)
    if name == "correlation":
        return _correlation(design)
    if name == "effect_size":
        d = (first.mean() - options["mu"]) / np.sqrt(first.var())
        return {"d": d, "d2": d**2, "noncentrality": design.sizes[0] * d**2}[parameter]
    if name == "survival_mean":
        return _restricted_mean(first, options["until"])
    if design.layout == "single":
        aliases = {"bootstrap": options.get("statistic"), "mle": parameter, "survival_quantile": "quantile"}
        return _statistic(aliases.get(name, name), first, options)
    statistic, _, operation = name.removeprefix("paired_").rpartition("_")
    a, b = (_statistic(statistic or "mean", each, options) for each in (first, last))
    return a - b if operation == "diff" else a / b
