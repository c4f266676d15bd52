"""The option `per`: a ratio metric, sum(x) / sum(per), by the delta method (Cochran 1977, chapter 6)."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cisql.core.call._methods import AUTO, SEQUENTIAL, Kernel, Method, needing, taking
from cisql.core.designs._design import under_designs
from cisql.core.designs._units import Metric
from cisql.core.summaries._moments import Moments, Paired
from cisql.core.summaries._summaries import Totals
from cisql.core.summaries._terms import X, column

PER = Totals("per", "paired", (X, column("per")), ("x", "per"))


def as_mean(data: Paired) -> Moments:
    """A sample whose mean is the ratio, with its error and shape. There is none where `per` adds to 0."""
    size = data.y.mean
    ratio = np.where(size == 0, np.nan, data.x.mean / size)
    own = data.residuals(ratio)
    shape = [each / size**order for order, each in ((3, own.third), (4, own.fourth)) if each is not None]
    return Moments(data.n, ratio, own.var / size**2, data.faults, *shape)


def per_methods(
    rows: tuple[Kernel, Kernel], units: Mapping[str, Kernel], linearized: Kernel, *, split: bool = False
) -> list[Method]:
    """The methods with `per`. `rows` are the default's kernel and "delta"'s, which read paired moments."""
    totals = PER.by_level() if split else PER
    of_rows = Method(AUTO, rows[0], totals.with_shape()), Method("delta", rows[1], totals)
    # Without a design, each row is a unit.
    of_units = [
        replace(each, needs=(), takes=tuple(each.mentions))
        for each in under_designs(Metric.of(totals).summary, units, linearized)
    ]
    return needing(["per"], *of_units, *taking(SEQUENTIAL, *of_rows))
