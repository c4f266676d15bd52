"""Intervals for a fitted distribution's parameters, mean, quantiles and survival."""

from collections.abc import Collection
from functools import partial

import numpy as np

from cisql.core._errors import ArgumentError, choose
from cisql.core._notes import Note
from cisql.core._types import Mask
from cisql.core.call._methods import AUTO, Method
from cisql.core.call._procedure import Options, Procedure
from cisql.core.call._result import Bounds, Level
from cisql.core.lifetimes._likelihood_auto import held_to_the_data
from cisql.core.lifetimes._likelihood_families import FAMILIES
from cisql.core.lifetimes._likelihood_fit import fit, observations
from cisql.core.lifetimes._likelihood_mover import Mover, limits_at
from cisql.core.lifetimes._likelihood_profile import profile_limits
from cisql.core.lifetimes._likelihood_targets import LOG, Target
from cisql.core.lifetimes._tallied import tallied_sample
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import Sample


def _flags_valid(rows: Rows) -> Mask:
    """Each flag is 0 or 1, and no row is censored on both sides."""
    event, below = rows.columns.get("event", 1), rows.columns.get("below", 0)
    return np.asarray(np.isin(event, (0, 1)) & np.isin(below, (0, 1)) & (below <= event))


def _summary(given: Collection[str]) -> Sample:
    flags = [flag for flag in ("event", "below") if flag in given]
    return tallied_sample("_".join(flags), *flags, valid=_flags_valid) if flags else tallied_sample("sample")


def _intervals(
    method: str, rows: Rows, level: Level, *, distribution: str, parameter: str, q: float, at: float
) -> Bounds:
    family = FAMILIES[distribution]
    possible = family.supports(rows.x, rows.columns.get("event", 1.0))
    if family.logged and "below" in rows.columns:
        possible &= (rows.x > 0) | (rows.columns["below"] == 0)
    outside = rows.any(~possible)
    fitted = fit(rows, family, (rows.faults == 0) & ~outside)
    target = Target(family, parameter, q, at)
    centre, error, link = target.estimate(fitted)
    estimate, margin = link.value(centre), level.z * error
    if method in (AUTO, "mover"):
        mover = Mover.of(fitted, rows.total(observations(rows).columns["event"]), target, level)
        lower, upper = limits_at(fitted, target, mover.below, mover.above)
    elif method == "profile":
        lower, upper = map(link.value, profile_limits(rows, fitted, target, level))
    elif method == "log_wald":
        lower, upper = link.value(centre - margin), link.value(centre + margin)
    else:
        lower, upper = estimate - margin * link.slope(centre), estimate + margin * link.slope(centre)
    lost = np.isinf(estimate) | ((estimate == 0) & (link is LOG))
    missing = {
        Note.OUT_OF_RANGE: outside | lost,
        Note.TOO_FEW: rows.n < (1 if family.unit_scale else 2),
        Note.NO_FIT: np.isnan(fitted.location),
    }
    bounds = Bounds(np.where(lost, np.nan, estimate), lower, upper, link.limits, missing)
    return held_to_the_data(bounds, rows, fitted, mover, target, level) if method == AUTO else bounds


def _settle(options: Options) -> Options:
    name = choose("distribution", options["distribution"], FAMILIES)
    family, parameter, at = FAMILIES[name], options["parameter"], options["at"]
    if parameter is None:
        parameter = "quantile" if options["q"] is not None else "mean" if at is None else "survival"
    choose("parameter", parameter, ["mean", "quantile", "survival", *family.parameters])
    for option, owner in {"q": "quantile", "at": "survival"}.items():
        if options[option] is None and parameter == owner:
            raise ArgumentError(f"parameter={owner!r} needs {option}.")
        if options[option] is not None and parameter != owner:
            raise ArgumentError(f"{option} does not apply to parameter={parameter!r}; it needs {owner!r}.")
    if family.logged and at is not None and at <= 0:
        raise ArgumentError(f"at must be above 0 for distribution={name!r}, not {at!r}.")
    return {"parameter": parameter}


MLE = Procedure(
    [
        Method(name, partial(_intervals, name), _summary)
        for name in (AUTO, "mover", "log_wald", "wald", "profile")
    ],
    _settle,
)
