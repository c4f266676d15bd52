"""Repeated looks, for a kernel that knows nothing of them."""

from dataclasses import replace
from functools import wraps
from typing import Any

import numpy as np

from cisql.core.call._methods import SEQUENTIAL, Kernel, Method, needing
from cisql.core.call._result import Bounds, Level
from cisql.core.limits._scales import IDENTITY, Scale
from cisql.core.summaries._moments import Data

_ONE_LOOK = Level(0.05, "two-sided")


def _stretched(kernel: Kernel, scale: Scale) -> Kernel:
    @wraps(kernel)
    def stretched(data: Data, level: Level, **options: Any) -> Bounds:
        bounds = kernel(data, _ONE_LOOK, **options)
        n = bounds.contrasts.n if bounds.contrasts else data.n
        df = np.maximum(n - 2, 1)
        stretch = np.fmax(level.critical(n) / _ONE_LOOK.z, level.critical(n, df) / _ONE_LOOK.critical(n, df))
        own = replace(scale, limits=bounds.limits).flat() if scale is IDENTITY else scale
        lower, centre, upper = map(own.forward, (bounds.lower, bounds.estimate, bounds.upper))
        below, above = np.where(lower == upper, 0.0, [centre - lower, upper - centre])
        lower, upper = own.ends(bounds.estimate, stretch * below, stretch * above)
        return replace(bounds, lower=lower, upper=upper)

    return stretched


def at_every_look(*methods: Method, scale: Scale = IDENTITY) -> list[Method]:
    """The same methods with `sequential`. Each margin of a 95% interval grows as a normal mean's would."""
    return needing(SEQUENTIAL, *(replace(each, kernel=_stretched(each.kernel, scale)) for each in methods))
