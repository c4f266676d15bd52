"""What a default cannot see: rows that are not independent, and a named model that does not fit.

A finding needs two things: evidence that chance gives once in 10,000 groups, and a loss that matters. The
first keeps thousands of sound groups quiet, and the second keeps a large group quiet about a small flaw.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from cisql.core._errors import ArgumentError, choose
from cisql.core._notes import Note
from cisql.core._types import Floats, Mask
from cisql.core.call._methods import AUTO, named
from cisql.core.call._procedure import Options, Procedure
from cisql.core.call._result import Bounds, Level
from cisql.core.diagnosis import _shape
from cisql.core.diagnosis._dependence import Dependence
from cisql.core.diagnosis._shape import Shape
from cisql.core.one_sample._goodness_of_fit import FEWEST
from cisql.core.one_sample._ranks import sample_quantile
from cisql.core.summaries._rows import Rows
from cisql.core.summaries._summaries import Sample

_CHANCE = 1e-4
_TOLERATED = 1.4  # times the stated error rate, so 93% for a 95% interval
_COARSE = 5  # distinct values, up to which a normal model fails through ties and not through its tails
_FINDINGS = ("serial", "cluster", "skew", "tails", "dispersion", "ties")
_SIX_SIGMA = 0.9973  # the share that a capability index speaks of

# For each estimator, the methods that can be judged besides the default.
DIAGNOSED: Mapping[str, tuple[str, ...]] = {
    "mean": ("t",),
    "proportion": ("wilson",),
    "rate": ("exact",),
    "median": ("rank",),
    "quantile": ("rank",),
    "variance": ("chi2",),
    "std": ("chi2",),
    "prediction": ("normal", "lognormal"),
    "tolerance": ("normal", "normal_approx", "lognormal"),
    "capability": ("bissell", "chi2", "lognormal"),
}
_QUANTILES = ("median", "quantile")
_TAKE_SERIAL = ("mean", "proportion", "rate", *_QUANTILES)
_SPREADS = ("variance", "std")


def has_model(estimator: str, method: str) -> bool:
    """Whether the call assumes a distribution that its values could refute."""
    return method != AUTO and estimator not in ("proportion", *_QUANTILES)


@dataclass(frozen=True)
class _Check:
    confidence: Floats  # that the interval would really have
    found: Mask


def _check(confidence: Floats, p: Floats, level: Level) -> _Check:
    return _Check(confidence, (p < _CHANCE) & (1 - confidence > _TOLERATED * level.alpha))


def _model_checks(shape: Shape, level: Level, estimator: str, coverage: float) -> dict[str, _Check]:
    if estimator == "rate":
        index, p = _shape.dispersion(shape)
        return {"dispersion": _check(_shape.understated(index, level), p, level)}
    if estimator == "mean":
        return {"skew": _check(_shape.of_mean(shape, level), shape.normal_p, level)}
    if estimator in _SPREADS:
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
    return shape.scores**2 if estimator in _SPREADS else shape.scores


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


def _advice(findings: Collection[str], estimator: str, columns: Mapping[str, Any]) -> str:
    """The call leaves the named method behind."""
    if not {"serial", "cluster"} & set(findings):
        return f'{estimator}(method="{AUTO}")'
    key = "serial" if "serial" in findings or columns["cluster"] is None else "cluster"
    name, remark = columns[key], ""
    if key == "serial" and estimator not in _TAKE_SERIAL:
        key = "cluster"
        if "serial" in findings:
            name, remark = None, ", with long periods as clusters"
    unit = f'{key}="{name}"' if isinstance(name, str) else f"{key}=..."
    call = f'bootstrap(statistic="{estimator}", {unit})' if estimator in _SPREADS else f"{estimator}({unit})"
    return call + remark


def _diagnose(
    rows: Rows,
    level: Level,
    *,
    estimator: str,
    method: str,
    q: float,
    coverage: float,
    cluster: Any,
    serial: Any,
) -> Bounds:
    impossible = rows.any(rows.x <= 0) & (method == "lognormal")
    if method == "lognormal":
        rows = rows.beside({"x": np.log(rows.x)})
    shape, size = Shape.of(rows), len(rows.sizes)
    checks = _model_checks(shape, level, estimator, coverage) if has_model(estimator, method) else {}
    keys = [key for key in ("cluster", "serial") if key in rows.columns]
    dependence = {key: Dependence.of(shape.rows, key, _influence(shape, estimator, q)) for key in keys}
    if dependence:
        checks |= _dependence_checks(shape, level, estimator, q, dependence)

    confidence, bits = np.full(size, 1 - level.alpha), np.zeros(size, int)
    for name, check in checks.items():
        confidence = np.where(check.found, np.clip(check.confidence, 0, confidence), confidence)
        bits |= check.found << _FINDINGS.index(name)
    kinds, codes = np.unique(bits, return_inverse=True)
    findings = [[name for at, name in enumerate(_FINDINGS) if kind >> at & 1] for kind in kinds]
    columns = {"cluster": cluster, "serial": serial}
    advice = [_advice(each, estimator, columns) if each else None for each in findings]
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
    missing = {Note.OUT_OF_RANGE: impossible | (shape.moments.faults != 0), Note.TOO_FEW: rows.n < FEWEST}
    return Bounds.measured(measures, missing | {Note.CONSTANT: shape.moments.var == 0})


def _settle(options: Options) -> Options:
    estimator = choose("estimator", options["estimator"], DIAGNOSED)
    if options["method"] not in (methods := (AUTO, *DIAGNOSED[estimator])):
        raise ArgumentError(
            f"diagnose cannot judge method={options['method']!r} of {estimator}, only "
            f"{', '.join(map(repr, methods))}. assess measures any method on your table."
        )
    for option, owner in {"q": "quantile", "coverage": "tolerance"}.items():
        if options[option] is not None and estimator != owner:
            raise ArgumentError(f"{option} does not apply to estimator={estimator!r}; it needs {owner!r}.")
    usual = _SIX_SIGMA if estimator == "capability" else 0.95
    return {"q": options["q"] or 0.5, "coverage": options["coverage"] or usual}


def _summary(given: Collection[str]) -> Sample:
    return Sample(columns=("x", *(key for key in ("cluster", "serial") if key in given)))


DIAGNOSE = Procedure(
    named(dict.fromkeys(chain([AUTO], *DIAGNOSED.values()), _diagnose), _summary),
    _settle,
    measures=(
        ("real_confidence", float),
        ("finding", str),
        ("advice", str),
        *((name, float) for name in ("skewness", "kurtosis", "ties", "design_effect", "autocorrelation")),
    ),
)
