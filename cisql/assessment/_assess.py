"""Coverage and width, by simulation through the core or by an exact sum."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cisql.assessment._design import Design
from cisql.assessment._truth import true_value
from cisql.core._counts import given_successes
from cisql.core._moments import Data, TwoSamples
from cisql.core._options import ArgumentError, check, choose
from cisql.core._procedure import Call
from cisql.core._reduce import Table, summarise
from cisql.core._result import Intervals
from cisql.core._types import Floats, Mask
from cisql.estimators._declare import ESTIMATORS

MAX_VALUES = 2_000_000_000  # drawn in one call
_BLOCK = 1 << 20  # values drawn at a time
_MOST_OUTCOMES = 2_000_000  # in an exact sum; past this, proportions are simulated too


@dataclass(frozen=True)
class Assessment:
    """How an interval behaves over repeated samples."""

    coverage: float  # the share of samples whose interval is right; one without bounds counts as wrong
    standard_error: float  # of the coverage; 0 for an exact sum
    mean_width: float  # over the intervals that have bounds
    missing: float  # the share of samples without bounds
    repeats: int  # 0 for an exact sum


def _holds(result: Intervals, value: Any) -> Mask:
    inside: Mask = (result.lower <= value) & (value <= result.upper)
    if result.gap_lower is not None:
        inside &= ~((result.gap_lower < value) & (value < result.gap_upper))
    return inside


def _summed(call: Call, design: Design, truth: float) -> Assessment | None:
    """Weigh every count of successes that has more than a negligible probability."""
    from scipy import stats

    laws = [stats.binom(n, each.mean()) for n, each in zip(design.sizes, design.populations, strict=True)]
    spans = [(max(law.ppf(1e-15), 0), law.isf(1e-15) + 1) for law in laws]
    if np.prod([high - low for low, high in spans]) > _MOST_OUTCOMES:
        return None
    counts = [grid.ravel() for grid in np.meshgrid(*(np.arange(*span) for span in spans))]
    weights = np.prod([law.pmf(k) for law, k in zip(laws, counts, strict=True)], axis=0)
    parts = [given_successes(k, np.full(len(k), float(n))) for k, n in zip(counts, design.sizes, strict=True)]
    data: Data = TwoSamples(*parts) if len(parts) == 2 else parts[0]
    result = call.evaluate(data, 1)
    width = float(weights @ (result.upper - result.lower))
    return Assessment(float(weights @ _holds(result, truth)), 0.0, width, 0.0, 0)


def _judge(
    name: str, call: Call, design: Design, truth: Any
) -> Callable[[Intervals, np.random.Generator], Mask]:
    population = design.populations[0]
    if name == "prediction":
        return lambda result, rng: _holds(result, population.rvs(size=len(result.n), random_state=rng))
    if name == "tolerance":

        def holds_enough(result: Intervals, _: np.random.Generator) -> Mask:
            share = population.cdf(result.upper) - population.cdf(np.nextafter(result.lower, -np.inf))
            return np.asarray(share >= call.options["coverage"] - 1e-12)

        return holds_enough
    return lambda result, _: _holds(result, np.resize(truth, len(result.n)))


def _simulated(name: str, call: Call, design: Design, truth: Any, repeats: int, seed: int) -> Assessment:
    rng, judge = np.random.default_rng(seed), _judge(name, call, design, truth)
    step = max(1, _BLOCK // max(design.width, np.size(truth)))
    tallies: Floats = np.zeros(4)
    for start in range(0, repeats, step):
        count = min(step, repeats - start)
        codes, levels = np.repeat(np.arange(count), design.width), np.arange(len(design.sizes))
        table = Table(codes, count, design.draw(count, rng), levels)
        call = replace(call, options={**call.options, "seed": int(rng.integers(2**63))})
        result = call.run(summarise(call.summary, table, call.options))
        widths = result.upper - result.lower
        absent = np.isnan(result.lower)
        right = judge(result, rng).reshape(count, -1).all(axis=1)
        tallies += [
            right.sum(),
            absent.reshape(count, -1).any(axis=1).sum(),
            widths[~absent].sum(),
            (~absent).sum(),
        ]
    coverage, missing = map(float, tallies[:2] / repeats)
    error = (coverage * (1 - coverage) / repeats) ** 0.5
    return Assessment(coverage, error, float(tallies[2] / tallies[3]), missing, repeats)


def assess(
    estimator: str | Callable[..., Any],
    population: Any,
    n: Any,
    *,
    repeats: int = 20_000,
    seed: int = 0,
    truth: Any = None,
    correlation: float = 0.0,
    censoring: Any = None,
    **options: Any,
) -> Assessment:
    """Measure an estimator's coverage and mean width on samples of size `n` from `population`.

    `population` is a frozen SciPy distribution, or "normal", "lognormal", "exponential" or "uniform".
    `options` go to the estimator. The true value follows from the population, unless `truth` gives it.

    proportions         a population is a chance of success, and the result is an exact sum
    two samples         `population` and `n` may be pairs
    paired              `population` may be a pair, joined by a Gaussian copula with this `correlation`
    one-way layouts     `population` or `n` lists the levels, named 0, 1, ...; the coverage is joint
    variance components `population` is (level effects, errors), and `n` lists the levels' sizes
    chi2_effect         `population` is (true shares, expected shares)
    lifetimes           `censoring` is the distribution of the censoring times
    """
    name = choose("estimator", getattr(estimator, "__name__", estimator), ESTIMATORS)
    declared = ESTIMATORS[name]
    design = Design.of(declared, population, n, correlation, censoring)
    if not isinstance(repeats, int) or not 1 <= repeats <= MAX_VALUES // design.width:
        raise ArgumentError(
            f"repeats must be from 1 to {MAX_VALUES // design.width:,} at this n, not {repeats!r}."
        )
    if unknown := {"by", *declared.roles} & set(options):
        raise ArgumentError(f"assess draws its own columns, so {min(unknown)} does not apply.")
    if censoring is not None and "event" not in declared.positional:
        options["event"] = "event"
    call = declared.request(*declared.positional, **options).call
    with np.errstate(all="ignore"):
        if truth is None and name not in ("prediction", "tolerance"):
            truth = true_value(name, design, call.options)
            if not np.isfinite(truth).all():
                raise ArgumentError(f"What {name} estimates has no finite value in this population.")
        exact = _summed(call, design, truth) if name.startswith("proportion") else None
        return exact or _simulated(name, call, design, truth, repeats, check("seed", seed))
