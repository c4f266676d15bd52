"""Wald intervals for a fitted distribution's parameters, mean, quantiles and survival."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from cisql.core._likelihood_families import FAMILIES, Family
from cisql.core._likelihood_fit import Fit, fit
from cisql.core._options import ArgumentError, choose
from cisql.core._procedure import Method, Options, Procedure
from cisql.core._result import POSITIVE, REAL_LINE, UNIT, Bounds, Level, Note
from cisql.core._rows import Rows
from cisql.core._summaries import Sample
from cisql.core._types import Floats

_CENSORED = Sample("censored", ("x", "event"), lambda rows: np.isin(rows.columns["event"], (0, 1)))


@dataclass(frozen=True)
class _Link:
    """An increasing map from the whole line onto a parameter's range."""

    value: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]
    limits: tuple[float, float]


_IDENTITY = _Link(lambda u: u, np.ones_like, REAL_LINE)
_LOG = _Link(np.exp, np.exp, POSITIVE)
_LOG_LOG = _Link(lambda u: np.exp(-np.exp(-u)), lambda u: np.exp(-u - np.exp(-u)), UNIT)


def _target(family: Family, fitted: Fit, parameter: str, q: float, at: float) -> tuple[Floats, Floats, _Link]:
    """The estimate and its standard error on the scale without limits, and the way back from it."""
    location, scale = fitted.location, fitted.scale
    link = _LOG if family.logged else _IDENTITY
    if parameter == "survival":
        w = ((np.log(at) if family.logged else at) - location) / scale
        value, slope = family.standard.log_log(w)
        return -value, slope * fitted.error(1, w), _LOG_LOG
    if parameter == "quantile":
        w = family.standard.quantile(q)
        return location + scale * w, scale * fitted.error(1, w), link
    if parameter == "mean" and family.logged:
        value, slope = family.log_mean(scale)
        return location + value, scale * fitted.error(1, slope), link
    if parameter == "shape":
        return -np.log(scale), fitted.error(0, 1), _LOG
    if parameter == "sigma" or (parameter == "scale" and not family.logged):
        return np.log(scale), fitted.error(0, 1), _LOG
    error = scale * fitted.error(1, 0)
    return -location if parameter == "rate" else location, error, _IDENTITY if parameter == "mu" else link


def _wald(
    linked: bool, rows: Rows, level: Level, *, distribution: str, parameter: str, q: float, at: float
) -> Bounds:
    family = FAMILIES[distribution]
    outside = rows.any(~family.supports(rows.x, rows.columns.get("event", 1.0)))
    fitted = fit(rows, family, (rows.faults == 0) & ~outside)
    centre, error, link = _target(family, fitted, parameter, q, at)
    estimate, margin = link.value(centre), level.z * error
    if linked:
        lower, upper = link.value(centre - margin), link.value(centre + margin)
    else:
        lower, upper = estimate - margin * link.slope(centre), estimate + margin * link.slope(centre)
    lost = np.isinf(estimate) | ((estimate == 0) & (link is _LOG))
    missing = {
        Note.OUT_OF_RANGE: outside | lost,
        Note.TOO_FEW: rows.n < (1 if family.unit_scale else 2),
        Note.NO_FIT: np.isnan(fitted.location),
    }
    return Bounds(np.where(lost, np.nan, estimate), lower, upper, link.limits, missing)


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


def _method(*, linked: bool) -> Method:
    kernel = partial(_wald, linked)
    return Method(kernel, Sample(), ("event",), Method(kernel, _CENSORED))


MLE = Procedure({"log_wald": _method(linked=True), "wald": _method(linked=False)}, _settle)
