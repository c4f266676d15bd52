"""Coverage and width, by simulation through the core or by an exact sum."""

from collections.abc import Callable, Mapping, Sized
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cisql.assessment._tables import TABLES, TablePopulation
from cisql.core._errors import ArgumentError, choose
from cisql.core._types import Floats
from cisql.core.call._options import check
from cisql.core.call._procedure import Call
from cisql.core.one_sample._counts import given_successes
from cisql.core.simulation._layouts import Categories, Layout
from cisql.core.simulation._sampling import SAMPLINGS, Arrivals, Looks, Sampling
from cisql.core.summaries._moments import Data, TwoSamples
from cisql.core.summaries._rows import Rows
from cisql.estimators._catalog import ESTIMATORS
from cisql.estimators._declare import Estimator
from cisql.estimators._facts import Judge, fact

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
    # Of the range that holds as large a share of the estimates as the confidence. It is None for an exact
    # sum, and where a sample has several intervals or they aim at no fixed value.
    ideal_width: float | None = None


def _summed(call: Call, layout: Layout, truth: float) -> Assessment | None:
    """Weigh every count of successes that has more than a negligible probability."""
    from scipy import stats

    laws = [stats.binom(n, each.mean()) for n, each in zip(layout.sizes, layout.populations, strict=True)]
    spans = [(max(law.ppf(1e-15), 0), law.isf(1e-15) + 1) for law in laws]
    if np.prod([high - low for low, high in spans]) > _MOST_OUTCOMES:
        return None
    counts = [grid.ravel() for grid in np.meshgrid(*(np.arange(*span) for span in spans))]
    weights = np.prod([law.pmf(k) for law, k in zip(laws, counts, strict=True)], axis=0)
    parts = [given_successes(k, np.full(len(k), float(n))) for k, n in zip(counts, layout.sizes, strict=True)]
    data: Data = TwoSamples(*parts) if len(parts) == 2 else parts[0]
    result = call.evaluate(data, 1)
    width = float(weights @ (result.upper - result.lower))
    return Assessment(float(weights @ result._holds(truth)), 0.0, width, 0.0, 0)


def _simulated(
    call: Call,
    population: Layout | Sampling | TablePopulation,
    truth: Any,
    judge: Judge | None,
    repeats: int,
    seed: int,
) -> Assessment:
    """`truth` is a number, a list with one for each contrast, or a mapping from the contrasts' labels."""
    if not isinstance(repeats, int) or not 1 <= repeats <= MAX_VALUES // population.width:
        raise ArgumentError(
            f"repeats must be from 1 to {MAX_VALUES // population.width:,} at this n, not {repeats!r}."
        )
    rng, values = np.random.default_rng(seed), population.first if judge else None
    step = max(1, _BLOCK // max(population.width, len(truth) if isinstance(truth, Sized) else 1))
    tallies: Floats = np.zeros(4)
    estimates: list[Floats] = []
    for start in range(0, repeats, step):
        count = min(step, repeats - start)
        call = replace(call, options={**call.options, "seed": int(rng.integers(2**63))})
        result = population.run(call, count, rng)
        contrasts, absent = result._contrasts, np.isnan(result.lower)
        if judge:
            right = judge(values, call.options, result, rng)
        elif contrasts and isinstance(truth, Mapping):
            right = result._holds(
                np.array([truth.get(label, np.nan) for label in contrasts.labels])[contrasts.codes]
            )
        else:
            right = result._holds(np.resize(truth, len(result.n)))
        groups = contrasts.offsets if contrasts else np.arange(len(result.n) + 1)
        samples = Rows(groups[:: (len(groups) - 1) // count], {})  # each look at a sample is a group
        if len(result.n) == count and not judge and np.size(truth) == 1 and start < _BLOCK:
            estimates.append(result.estimate[~absent])
        widths = (result.upper - result.lower)[~absent]
        tallies += [count - samples.any(~right).sum(), samples.any(absent).sum(), widths.sum(), len(widths)]
    coverage, missing = map(float, tallies[:2] / repeats)
    error = (coverage * (1 - coverage) / repeats) ** 0.5
    ideal = _central_range(estimates, call.options["confidence"])
    return Assessment(coverage, error, float(tallies[2] / tallies[3]), missing, repeats, ideal)


def _central_range(blocks: list[Floats], share: float) -> float | None:
    values = np.concatenate([[], *blocks])
    if not len(values):
        return None
    low, high = np.quantile(values, [(1 - share) / 2, (1 + share) / 2], method="nearest")
    return float(high - low) if high > low else 0.0


def _on_table(declared: Estimator, table: TablePopulation, truth: Any, repeats: int, seed: int) -> Assessment:
    if table.call.options.get("parameter") == "prediction":
        raise ArgumentError(
            "A table does not say which new values to expect at a given x. Use distributions."
        )
    if table.call.options.get("fraction"):
        raise ArgumentError("assess draws with replacement, and n says how much, so leave fraction out.")
    if declared.facts.layout is Categories:
        raise ArgumentError(f"The rows of {declared.name} are categories, not a sample. Give their shares.")
    if truth is None and table.call.options.get("parameter") == "noncentrality":
        raise ArgumentError("The noncentrality grows with n, so the table's is not a sample's. Give truth.")
    if truth is None and not declared.facts.judge:
        whole = table.whole()
        if not np.isfinite(whole.estimate).all():
            note = next(filter(None, whole.note), "no estimate")
            raise ArgumentError(
                f"{declared.name} has no true value here, since the whole table gives {note}."
            )
        if table.grows and declared.is_formula:
            raise ArgumentError(
                "This formula grows with n, so the table's value is not a sample's. Give truth."
            )
        whole = replace(whole, estimate=whole.estimate * table.share) if table.grows else whole
        truth = (
            dict(zip(whole.contrast, whole.estimate, strict=True)) if table.call.contrasts else whole.estimate
        )
    return _simulated(table.call, table, truth, declared.facts.judge, repeats, seed)


def call_on(declared: Estimator, layout: Layout, design: Sampling | None, options: dict[str, Any]) -> Call:
    """The estimator's call on the columns that are drawn."""
    named = [name for name in declared.roles if declared.columns({name: options.get(name)})]
    if unknown := {"by", *named} & set(options) - set(layout.keys):
        raise ArgumentError(
            f"assess draws its own columns, so {min(unknown)} does not apply. Pass a table to use yours, "
            "or name a design as sampling."
        )
    options = options | {key: key for key in layout.keys}
    if design:
        declared.refuse_unhonoured(design.options)
        options = design.options | options
    if isinstance(design, Looks) and options.get("parameter") in ("prediction", "noncentrality"):
        raise ArgumentError(f"The {options['parameter']} is no fixed value for every look to hold.")
    if layout.censoring is not None and "event" not in declared.positional:
        options["event"] = "event"
    control = options.pop("control", 0) if "control" in declared.positional else None
    if control is not None and control not in range(len(layout.sizes)):
        raise ArgumentError(f"The levels are named 0 to {len(layout.sizes) - 1} here, not {control!r}.")
    given = {"control": control, "expression": options.pop("expression", None)}
    positional = [given.get(name, name) for name in declared.positional]
    return declared.request(*positional, **options).call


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
    draw: Any = None,
    sampling: str | None = None,
    **options: Any,
) -> Assessment:
    """Measure an estimator's coverage and mean width on samples of size `n` from `population`.

    `options` go to the estimator. The true value follows from the population, unless `truth` gives it.

    `population` may be your own table, or one column. Name the estimator's columns and levels as options.
    A sample is `n` rows; with `cluster`, `n` whole clusters; and with `serial`, a run of `n` periods. `draw`
    names the clusters to draw where the method is not to know of them. Where a sample has several intervals,
    as for several predictors, it counts as right if all are.

    Or it is a frozen SciPy distribution, or "normal", "lognormal", "exponential" or "uniform":

    - proportions: a population is a chance of success, and the result is an exact sum.
    - two samples: `population` and `n` may be pairs.
    - paired: `population` may be a pair, joined by a Gaussian copula with this `correlation`.
    - several levels: `population` or `n` lists the levels, named 0, 1, ...; the coverage is joint.
    - variance components: `population` is (level effects, errors), and `n` lists the levels' sizes.
    - nested components: `population` is (levels, units, errors), and `n` has a list of sizes for each level.
    - capability: for "cpk" and "cp", `n` lists the subgroups' sizes.
    - gauge: `population` is (parts, operators, interaction, errors), and `n` is such as (10, 3, 2).
    - chi2_effect: `population` is (true shares, expected shares).
    - auc: `population` is the scores of (positives, negatives), and `n` may be a pair.
    - classification: `population` is the confusion matrix's shares, as (TP, FP, FN, TN).
    - lifetimes: `censoring` is the distribution of the censoring times.

    From distributions, `sampling` draws the `n` rows by a design, and gives the estimator its options:
    "cluster" or "serial" (five rows to a cluster or period), "survey", "per", "covariate", or "sequential",
    where an interval must hold at each of twelve looks. Set such an option to None to withhold it.

    >>> import numpy as np, pandas as pd, cisql
    >>> round(cisql.assess("mean", "lognormal", n=10).coverage, 1)
    0.9
    >>> rng, day = np.random.default_rng(1), np.repeat(range(400), 20)
    >>> trips = pd.DataFrame({"day": day, "delay": rng.normal(size=400)[day] + rng.normal(size=8000)})
    >>> plain = cisql.assess("mean", trips, n=30, x="delay", draw="day", repeats=2000)
    >>> aware = cisql.assess("mean", trips, n=30, x="delay", cluster="day", repeats=2000)
    >>> round(plain.coverage, 1), aware.coverage > 0.93
    (0.5, True)
    """
    name = choose("estimator", getattr(estimator, "__name__", estimator), ESTIMATORS)
    declared = ESTIMATORS[name]
    facts, roles = declared.facts, declared.roles.values()
    if not -1 < correlation < 1 or (correlation and "y" not in roles and not declared.is_formula):
        raise ArgumentError(f"correlation is for paired estimators, and within (-1, 1), not {correlation!r}.")
    if options.get("shrink"):
        raise ArgumentError("shrink borrows from other groups, and assess draws samples of one population.")
    if options.get("margins"):
        raise ArgumentError("margins does not apply to assess, whose samples have no groups.")
    if censoring is not None and "event" not in roles:
        raise ArgumentError(f"censoring does not apply to {name}.")
    if isinstance(population, np.ndarray) and population.ndim == 1 and len(declared.positional) == 1:
        population = pd.Series(population) if len(population) > 1 else population
    if isinstance(population, TABLES):
        if correlation or censoring is not None or sampling is not None:
            raise ArgumentError(
                "sampling, correlation and censoring describe distributions, and a table has its own."
            )
        with np.errstate(all="ignore"):
            table = TablePopulation.of(declared, population, n, draw, options)
            return _on_table(declared, table, truth, repeats, check("seed", seed))
    if draw is not None:
        raise ArgumentError("draw names a column, so it needs a table as the population.")
    layout = facts.layout.of(name, population, n, correlation, censoring)
    design = None if sampling is None else SAMPLINGS[choose("sampling", sampling, SAMPLINGS)](layout)
    call = call_on(declared, layout, design, options)
    design = design or (Arrivals(layout) if fact(facts.grows, call.options) else None)
    with np.errstate(all="ignore"):
        if truth is None and facts.truth:
            truth = facts.truth(layout, call.options)
            if not isinstance(truth, Mapping) and not np.isfinite(truth).all():
                raise ArgumentError(f"What {name} estimates has no finite value in this population.")
        exact = _summed(call, layout, truth) if layout.chances and not design else None
        return exact or _simulated(call, design or layout, truth, facts.judge, repeats, check("seed", seed))
