"""The option `per`: a ratio metric, sum(x) / sum(per), by the delta method (Cochran 1977, chapter 6)."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from cisql.core.call._procedure import AUTO, Method, Variant
from cisql.core.dependent._limits import Default, Kernel
from cisql.core.dependent._scores import dependent, linearized
from cisql.core.dependent._units import SURVEY, Metric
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


def per_variants(
    *,
    rows: Kernel,
    units: Kernel,
    survey: Kernel,
    auto: tuple[Kernel, Default],
    split: bool = False,
    others: Mapping[str, Kernel] | None = None,
) -> tuple[Variant, ...]:
    """The methods with `per`. `rows` and the first of `auto` read paired moments, and the rest units."""
    totals, designs = PER.by_level() if split else PER, ("cluster", "serial")
    summary = Metric.of(totals).summary
    delta = {
        AUTO: Method(auto[0], totals.with_shape(), designs, Method(partial(auto[1], dependent), summary)),
        "delta": Method(rows, totals, designs, Method(units, summary)),
    }
    more = {name: Method(kernel, summary) for name, kernel in (others or {}).items()}
    surveyed = {"linearized": Method(survey, summary)}
    return (
        Variant(("per",), delta | more | surveyed, ("cluster", "sequential")),
        Variant(("per",), delta, ("serial",)),
        Variant(SURVEY, {AUTO: Method(partial(auto[1], linearized), summary)} | surveyed, ("per", "cluster")),
    )
