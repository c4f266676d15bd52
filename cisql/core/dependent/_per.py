"""The option `per`: a ratio metric, sum(x) / sum(per), by the delta method (Cochran 1977, chapter 6)."""

from collections.abc import Mapping

import numpy as np

from cisql.core._types import Floats
from cisql.core.call._procedure import Method, Variant
from cisql.core.dependent._limits import Kernel
from cisql.core.dependent._units import SURVEY, Metric
from cisql.core.summaries._moments import Moments, Paired
from cisql.core.summaries._summaries import Totals
from cisql.core.summaries._terms import X, column

PER = Totals("per", "paired", (X, column("per")), ("x", "per"))

# What rounding leaves of the variance of a difference, where the columns are in exact proportion.
_CANCELLED = 1e-13


def residual_variance(data: Paired, factor: Floats) -> Floats:
    """Of the first column less `factor` times the second."""
    first, second = data.x.std, factor * data.y.std
    var = first**2 + second**2 - 2 * data.r * first * second
    return np.where(var <= _CANCELLED * (first**2 + second**2), 0.0, var)


def as_mean(data: Paired) -> Moments:
    """A sample whose mean is the ratio, and has its standard error. There is none where `per` adds to 0."""
    ratio = np.where(data.y.mean == 0, np.nan, data.x.mean / data.y.mean)
    return Moments(data.n, ratio, residual_variance(data, ratio) / data.y.mean**2, data.faults)


def per_variants(
    rows: Kernel,
    *,
    units: Kernel,
    survey: Kernel,
    split: bool = False,
    others: Mapping[str, Kernel] | None = None,
) -> tuple[Variant, ...]:
    """An estimator's methods with `per`. `rows` reads paired moments, and the other kernels read units."""
    totals = PER.by_level() if split else PER
    summary = Metric.of(totals).summary
    delta = {"delta": Method(rows, totals, ("cluster", "serial"), Method(units, summary))}
    more = {name: Method(kernel, summary) for name, kernel in (others or {}).items()}
    surveyed = {"linearized": Method(survey, summary)}
    return (
        Variant(("per",), delta | more | surveyed, ("cluster", "sequential")),
        Variant(("per",), delta, ("serial",)),
        Variant(SURVEY, surveyed, ("per", "cluster")),
    )
