"""The sum of a column: a survey's, a sampled table's, or that of a process whose rows come at random."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cisql.core._errors import ArgumentError
from cisql.core.call._methods import AUTO, Method
from cisql.core.call._procedure import Options, Procedure
from cisql.core.call._result import Bounds, Level
from cisql.core.designs._smooth import delta, delta_methods
from cisql.core.designs._unit_moments import UnitMoments
from cisql.core.limits._scales import IDENTITY
from cisql.core.summaries._joint import Joint
from cisql.core.summaries._summaries import MOMENTS, SHAPE


def _total(method: str, data: Any, level: Level, *, fraction: float | None) -> Bounds:
    """With a `fraction`, this is Horvitz and Thompson's (1952) estimate and error."""
    bounds = delta(method, Joint.sum, IDENTITY, data, level)
    if fraction is None:
        return bounds
    lower, upper = bounds.estimate + np.sqrt(1 - fraction) * (
        np.array([bounds.lower, bounds.upper]) - bounds.estimate
    )
    return replace(bounds, lower=lower, upper=upper).mapped(lambda total: total / fraction, bounds.limits)


def _settle(options: Options) -> Options:
    others = [name for name in ("weights", "strata", "serial", "population") if options.get(name) is not None]
    if options["fraction"] is not None and (others or options["method"] == "linearized"):
        raise ArgumentError(
            "fraction says that each row, or cluster, was kept on its own with one chance. That is no survey "
            f"or series, so it cannot be combined with {others[0] if others else 'the method linearized'}."
        )
    return {}


_DESIGNED = delta_methods(lambda name: partial(_total, name), partial(UnitMoments.summary, MOMENTS))
TOTAL = Procedure(
    [
        Method(AUTO, partial(_total, AUTO), SHAPE),
        Method("delta", partial(_total, "delta"), MOMENTS),
        *(
            replace(each, takes=tuple(name for name in each.takes if name != "sequential"))
            for each in _DESIGNED
        ),
    ],
    _settle,
    grows=lambda _: True,
)
