"""From the measures of a group to its findings, and the call that answers them.

A finding needs two things: evidence that chance gives once in 10,000 groups, and a loss that matters. The
first keeps thousands of sound groups quiet, and the second keeps a large group quiet about a small flaw.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cisql.core._errors import ArgumentError, choose
from cisql.core._notes import Note
from cisql.core._types import Floats, Mask
from cisql.core.call._procedure import Method, Options, Procedure
from cisql.core.call._result import Bounds, Level
from cisql.core.diagnosis import _shape
from cisql.core.diagnosis._dependence import Dependence
from cisql.core.diagnosis._shape import Shape
from cisql.core.one_sample._goodness_of_fit import FEWEST
from cisql.core.one_sample._ranks import equal_tail_ranks, order_bounds, sample_quantile
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import Sample

_CHANCE = 1e-4
_TOLERATED = 1.4  # times the stated error rate, so 93% for a 95% interval
_COARSE = 5  # distinct values, up to which a normal model fails through ties and not through its tails
_FINDINGS = ("serial", "cluster", "skew", "tails", "dispersion", "ties")
_SIX_SIGMA = 0.9973  # the share that a capability index speaks of

# For each estimator: the method that allows for any shape, and the call for rows that are not independent.
_REMEDIES: Mapping[str, tuple[str, str]] = {
    "mean": ('mean(method="hall")', "mean({})"),
    "proportion": ("", "proportion({})"),
    "rate": ('mean(method="hall")', "rate({})"),
    "median": ("proportion(), of the rows at or below the median", "median({})"),
    "quantile": ("proportion(), of the rows at or below the quantile", "quantile({})"),
    "variance": ('variance(method="bonett")', 'bootstrap(statistic="variance", {})'),
    "std": ('std(method="bonett")', 'bootstrap(statistic="std", {})'),
    "prediction": ('prediction(method="auto")', "prediction({})"),
    "tolerance": ('tolerance(method="auto")', "tolerance({})"),
    "capability": ('capability(method="nonparametric")', "capability({})"),
}
_QUANTILES = ("median", "quantile")
_TAKE_SERIAL = ("mean", "proportion", "rate", *_QUANTILES)
_NORMAL_LIMITS = ("prediction", "tolerance")


@dataclass(frozen=True)
class _Check:
    confidence: Floats  # that the plain interval would really have
    found: Mask


def _check(confidence: Floats, p: Floats, level: Level) -> _Check:
    return _Check(confidence, (p < _CHANCE) & (1 - confidence > _TOLERATED * level.alpha))


def _shape_checks(shape: Shape, level: Level, estimator: str, q: float, coverage: float) -> dict[str, _Check]:
    n = shape.rows.n
    if estimator == "proportion":
        return {}
    if estimator == "rate":
        index, p = _shape.dispersion(shape)
        return {"dispersion": _check(_shape.understated(index, level), p, level)}
    if estimator in _QUANTILES:
        # The rank interval keeps its level, but on a coarse scale it has no width, and seems exact.
        bounds = order_bounds(shape.rows, equal_tail_ranks(n, q=q, level=level), q, level)
        flat = (bounds.lower == bounds.upper) & (shape.distinct <= _COARSE) & (shape.distinct > 1)
        return {"ties": _Check(np.full(len(n), 1 - level.alpha), flat)}
    if estimator == "mean":
        return {"skew": _check(_shape.of_mean(shape, level), shape.normal_p, level)}
    if estimator in ("variance", "std"):
        confidence = _shape.of_variance(shape, level)
    elif estimator == "prediction":
        confidence = _shape.of_prediction(shape, level)
    else:
        confidence = _shape.of_tolerance(shape, level, coverage)
    check, coarse = _check(confidence, shape.normal_p, level), shape.distinct <= _COARSE
    return {
        "tails": _Check(confidence, check.found & ~coarse),
        "ties": _Check(confidence, check.found & coarse),
    }


def _influence(shape: Shape, estimator: str, q: float) -> Floats:
    """What each row adds to the estimate, as far as its variance goes."""
    if estimator in _QUANTILES:
        return (shape.rows.x <= shape.rows.spread(sample_quantile(shape.rows, q))) * 1.0
    return shape.scores**2 if estimator in ("variance", "std") else shape.scores


def _dependence_checks(
    shape: Shape, level: Level, estimator: str, q: float, found: Mapping[str, Dependence]
) -> dict[str, _Check]:
    # A few odd rows that happen to lie together prove nothing.
    odd = np.minimum(shape.unusual, shape.rows.n * (min(q, 1 - q) if estimator in _QUANTILES else 1))

    def check(effect: Floats, p: Floats) -> _Check:
        if estimator == "prediction":  # only the error in the mean grows, and the spread seems that much less
            effect = (1 + effect / shape.rows.n) / np.maximum(1 - effect / shape.rows.n, 0)
        return _check(_shape.understated(effect, level), np.where(odd < FEWEST, 1.0, p), level)

    first = next(iter(found.values()))
    checks = {"cluster": check(first.effect, first.effect_p)}
    if "serial" in found:
        checks["serial"] = check(found["serial"].serial_effect, found["serial"].correlation_p)
    return checks


def _suits_a_power(shape: Shape) -> Mask:
    """Positive values whose skew accounts for their kurtosis, as in the gamma, Weibull and lognormal laws."""
    rows, explained = shape.rows, 2 * shape.skewness**2 + 2 * np.sqrt(24 / shape.rows.n)
    return np.asarray((rows.smallest(rows.x) > 0) & (shape.kurtosis <= explained))


def _advice(findings: Collection[str], estimator: str, columns: Mapping[str, Any], power: bool) -> str:
    for_shape, for_dependence = _REMEDIES[estimator]
    if estimator == "capability" and {"tails", "ties"} & set(findings):
        for_shape = 'capability(method="boxcox")' if power and "tails" in findings else for_shape
        for_dependence = "out_of_spec({})"
    if not {"serial", "cluster"} & set(findings):
        return for_shape
    key = "serial" if "serial" in findings or columns["cluster"] is None else "cluster"
    name, remark = columns[key], ""
    if key == "serial" and estimator not in _TAKE_SERIAL:
        key = "cluster"
        if "serial" in findings:
            name, remark = None, ", with long periods as clusters"
    arguments = f'{key}="{name}"' if isinstance(name, str) else f"{key}=..."
    if estimator in _NORMAL_LIMITS and {"tails", "ties"} & set(findings):
        arguments += ', method="auto"'
    return for_dependence.format(arguments) + remark


def _diagnose(
    rows: Rows, level: Level, *, estimator: str, q: float, coverage: float, cluster: Any, serial: Any
) -> Bounds:
    shape, size = Shape.of(rows), len(rows.sizes)
    checks = _shape_checks(shape, level, estimator, q, coverage)
    keys = [key for key in ("cluster", "serial") if key in rows.columns]
    dependence = {key: Dependence.of(shape.rows, key, _influence(shape, estimator, q)) for key in keys}
    if dependence:
        checks |= _dependence_checks(shape, level, estimator, q, dependence)

    confidence, bits = np.full(size, 1 - level.alpha), np.zeros(size, int)
    for name, check in checks.items():
        confidence = np.where(check.found, np.clip(check.confidence, 0, confidence), confidence)
        bits |= check.found << _FINDINGS.index(name)
    if estimator == "capability":
        bits |= _suits_a_power(shape) << len(_FINDINGS)
    kinds, codes = np.unique(bits, return_inverse=True)
    findings = [[name for at, name in enumerate(_FINDINGS) if kind >> at & 1] for kind in kinds]
    columns = {"cluster": cluster, "serial": serial}
    advice = [
        _advice(each, estimator, columns, bool(kind >> len(_FINDINGS))) if each else None
        for kind, each in zip(kinds, findings, strict=True)
    ]
    unknown = np.full(size, np.nan)
    measures = {
        "real_confidence": confidence,
        "finding": np.array([", ".join(each) or None for each in findings], object)[codes],
        "advice": np.array(advice, object)[codes],
        "skewness": shape.skewness,
        "kurtosis": shape.kurtosis,
        "ties": shape.ties,
        "design_effect": dependence[keys[0]].effect if keys else unknown,
        "autocorrelation": dependence["serial"].correlation if "serial" in keys else unknown,
    }
    missing = {Note.OUT_OF_RANGE: shape.moments.faults != 0, Note.TOO_FEW: rows.n < FEWEST}
    return Bounds.measured(measures, missing | {Note.CONSTANT: shape.moments.var == 0})


def _settle(options: Options) -> Options:
    estimator = choose("estimator", options["estimator"], _REMEDIES)
    for option, owner in {"q": "quantile", "coverage": "tolerance"}.items():
        if options[option] is not None and estimator != owner:
            raise ArgumentError(f"{option} does not apply to estimator={estimator!r}; it needs {owner!r}.")
    usual = _SIX_SIGMA if estimator == "capability" else 0.95
    return {"q": options["q"] or 0.5, "coverage": options["coverage"] or usual}


def _summary(given: Collection[str]) -> Sample:
    return Sample(columns=("x", *(key for key in ("cluster", "serial") if key in given)))


DIAGNOSE = Procedure(
    {"plain": Method(_diagnose, _summary)},
    _settle,
    measures=(
        ("real_confidence", float),
        ("finding", str),
        ("advice", str),
        *((name, float) for name in ("skewness", "kurtosis", "ties", "design_effect", "autocorrelation")),
    ),
)
DIAGNOSED = tuple(_REMEDIES)
