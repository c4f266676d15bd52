"""Robust empirical Bayes intervals (Armstrong, Kolesár and Plagborg-Møller 2022).

Each estimate moves towards the centre of all groups, the further the less it knows. Its interval allows for
the bias that this brings, and holds on average over the groups whatever their true values look like.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cisql.core._errors import ArgumentError
from cisql.core._notes import Note
from cisql.core._types import Floats
from cisql.core.call._methods import AUTO, Kernel, Method
from cisql.core.call._procedure import Options, Procedure
from cisql.core.call._result import POSITIVE, UNIT, Bounds, Level
from cisql.core.one_sample.shrinkage._critical import robust_critical
from cisql.core.one_sample.shrinkage._groups import Groups, SharedError, shared_error
from cisql.core.one_sample.shrinkage._noise import Noise, Span, student_factor, unit_variance
from cisql.core.one_sample.shrinkage._spread import Spread

_UNSHRUNK = {UNIT: "wilson", POSITIVE: "score"}  # the method that a count gets where it borrows nothing
_REFUSED = {
    "adjust": "shrunk intervals hold on average over the groups, and not all together",
    "sequential": "the other groups' spread is estimated for one look",
    "serial": "the groups would share errors across periods. Take long periods, such as weeks, as cluster",
    "strata": "the groups would share errors within strata. Leave strata out, which errs on the wide side",
    "population": "a group's error would not follow from its size. Leave population out",
    "sigma": "the groups' standard deviations are pooled from the data",
    "prior": "the other groups take a prior's place",
}


def _ends(estimate: Floats, margin: Floats, scale: Floats, span: Span) -> tuple[Floats, Floats]:
    """A count's variance is taken at each bound, as in a score interval, which this is without shrinking.

    So a squared margin grows by `scale` times the change in `unit_variance`.
    """
    slope = 1 - 2 * estimate if span == UNIT else float(span == POSITIVE)
    shift, bend = scale * slope / 2, 1 + scale * (span == UNIT)
    reach = np.copysign(np.hypot(shift, np.sqrt(bend) * margin), margin)
    return estimate + (shift - reach) / bend, estimate + (shift + reach) / bend


def _limits(groups: Groups, span: Span, shared: SharedError, level: Level) -> Floats | None:
    """The estimates and their two bounds. None where no group shows how much a row varies."""
    estimates, noise = groups.estimate, Noise.of(groups, span)
    overall = np.average(estimates, weights=np.sqrt(groups.size), keepdims=True)
    unit = unit_variance(overall, span)
    usual = noise.usual * unit
    if not (usual > 0).all():
        return None
    spread = Spread.of(estimates, usual, np.where(groups.df > 0, groups.variance, usual))
    # The centre is estimated too. To a group, its error is more bias.
    together, df = shared(spread.weights, spread.centre)
    apart = spread.weights**2 @ (spread.variance + usual)
    kept = 1 / (1 + noise.moderated * unit / (spread.variance + max(apart, together)))
    shrunk = spread.centre + kept * (estimates - spread.centre)

    together *= student_factor(np.array([df]), level)[0] if together else 0
    scale = kept**2 * noise.allowed(level)
    variance = scale * unit_variance(shrunk, span) + (1 - kept**2) * together
    bias = (1 - kept) ** 2 * (spread.variance + max(apart, together))
    margin = np.sqrt(variance) * robust_critical(np.nan_to_num(bias / variance), spread.kurtosis, level)
    return np.asarray(np.clip([shrunk, *_ends(shrunk, margin, level.z**2 * scale, span)], *span))


def _shrinking(plain: Kernel, span: Span) -> Kernel:
    def kernel(data: Any, level: Level, *, shrink: bool | None) -> Bounds:
        bounds = plain(data, level)
        if not shrink:
            return bounds
        groups = Groups.of(data, binomial=span == UNIT)
        used = (data.faults == 0) & np.isfinite(groups.estimate) & (groups.size > 0)
        found = _limits(groups.where(used), span, shared_error(data, used), level) if used.sum() > 1 else None
        if found is None:
            return replace(bounds, flagged={**bounds.flagged, Note.FALLBACK: used})
        estimate, lower, upper = limits = np.full((3, len(used)), np.nan)
        limits[:, used] = found
        missing = {note: mask & ~used for note, mask in bounds.missing.items()}
        return Bounds(
            estimate, lower, upper, span, missing, method=f"{_UNSHRUNK.get(span, 't')}+shrink", n=bounds.n
        )

    return kernel


def _settle(options: Options) -> Options:
    if not options.get("shrink"):
        return {"shrink": None}
    for name, reason in _REFUSED.items():
        if options.get(name) is not None:
            raise ArgumentError(f"shrink and {name} cannot be combined: {reason}.")
    if options["method"] != AUTO:
        raise ArgumentError(f"shrink is a method of its own, so leave out method={options['method']!r}.")
    return {}


def with_shrink(span: Span, methods: Sequence[Method]) -> Procedure:
    """The procedure of a mean, a rate or a share, whose defaults then take `shrink`."""
    return Procedure(
        [
            replace(each, kernel=_shrinking(each.kernel, span))
            if each.name == AUTO and not each.options
            else each
            for each in methods
        ],
        _settle,
    )
