"""Binomial proportions and Poisson rates."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from cisql.core._notes import Note
from cisql.core._types import Floats, Mask
from cisql.core.call._from_stats import from_stats
from cisql.core.call._methods import AUTO, SEQUENTIAL, Method, by_column, needing, taking
from cisql.core.call._options import Adjust, Side
from cisql.core.call._result import POSITIVE, UNIT, Bounds, Level
from cisql.core.designs._design import under_designs
from cisql.core.designs._units import Metric, Units, counted_units
from cisql.core.limits._gate import widened
from cisql.core.numerics._distributions import beta_point
from cisql.core.numerics._inverses import beta_inverse
from cisql.core.numerics._memo import per_distinct
from cisql.core.one_sample._dependent_counts import effective, poisson_limits, safeguarded, wilson_limits
from cisql.core.one_sample._dispersion import Dispersion, plain_counts, with_dispersion
from cisql.core.one_sample.shrinkage._shrink import with_shrink
from cisql.core.summaries._moments import Data, Sums
from cisql.core.summaries._summaries import Summary, Totals
from cisql.core.summaries._terms import FLAG, X, apply, both, column, guarded, is_count

_TRIALS, _EXPOSURE = column("trials"), column("exposure")

OUTCOMES = Totals("outcomes", "sums", (FLAG,))
SUCCESSES = Totals(
    "successes",
    "sums",
    (guarded(both(is_count(X), is_count(_TRIALS), apply("<=", X, _TRIALS)), X, X), _TRIALS),
    ("x", "trials"),
)
EVENTS = Totals("events", "sums", (guarded(is_count(X), X, X),))
EXPOSED = Totals(
    "exposed",
    "sums",
    (guarded(is_count(X), X, X), guarded(apply("<=", 0, _EXPOSURE), _EXPOSURE, _EXPOSURE)),
    ("x", "exposure"),
)


def counts(data: Sums) -> tuple[Floats, Floats]:
    """The successes and trials, or events and exposure. Without a second column, each row counts as 1."""
    sound = data.faults == 0
    size = data.totals[1] if len(data.totals) > 1 else data.n
    return np.where(sound, data.totals[0], np.nan), size


def _proportion(k: Floats, n: Floats, lower: Floats, upper: Floats, flat: Mask | None = None) -> Bounds:
    return Bounds(
        k / n,
        np.clip(lower, 0, 1),
        np.clip(upper, 0, 1),
        UNIT,
        missing={Note.TOO_FEW: n < 1},
        flagged={} if flat is None else {Note.CONSTANT: flat},
        n=n,
    )


def wilson(data: Sums, level: Level) -> Bounds:
    k, n = counts(data)
    return _proportion(k, n, *wilson_limits(k, n, level.critical(n)))


@per_distinct
def _beta_points(k: Floats, failures: Floats, *, tail: float, prior: tuple[float, ...]) -> Floats:
    """The lower point under the first two shapes of `prior`, and the upper point under the last two."""
    lower = beta_point(k + prior[0], failures + prior[1], tail, upper=False)
    return np.column_stack([lower, beta_point(k + prior[-2], failures + prior[-1], tail, upper=True)])


def _beta(data: Sums, level: Level, prior: tuple[float, ...], *, closed: bool) -> Bounds:
    k, n = counts(data)
    lower, upper = _beta_points(k, n - k, tail=level.tail, prior=prior).T
    return _proportion(k, n, np.where(closed & (k == 0), 0.0, lower), np.where(closed & (k == n), 1.0, upper))


def clopper_pearson(data: Sums, level: Level) -> Bounds:
    return _beta(data, level, (0, 1, 1, 0), closed=True)


def _jeffreys(data: Sums, level: Level, *, prior: tuple[float, float] | None) -> Bounds:
    # Brown, Cai and DasGupta (2001) extend the Jeffreys interval to 0 or 1 when all trials agree. Under a
    # prior that the user chose, the posterior's own quantiles are what was asked for, and its mean.
    bounds, (k, n) = _beta(data, level, prior or (0.5, 0.5), closed=prior is None), counts(data)
    if prior is None:
        return bounds
    # Under shapes far below 1, the mean itself lies in a tail.
    ends = np.sort([bounds.lower, bounds.upper], axis=0)
    return replace(bounds, estimate=np.clip((k + prior[0]) / (n + sum(prior)), *ends))


def _agresti_coull(data: Sums, level: Level) -> Bounds:
    k, n = counts(data)
    size = n + level.z**2
    centre = (k + level.z**2 / 2) / size
    margin = level.z * np.sqrt(centre * (1 - centre) / size)
    return _proportion(k, n, centre - margin, centre + margin)


def _wald(data: Sums, level: Level) -> Bounds:
    k, n = counts(data)
    margin = level.z * np.sqrt(k * (n - k) / n) / n
    return _proportion(k, n, k / n - margin, k / n + margin, (k == 0) | (k == n))


def _garwood(data: Sums, level: Level) -> Bounds:
    events, exposure = counts(data)
    unexposed = exposure == 0
    lower, upper = poisson_limits(events, level, data.n) / exposure
    return Bounds(
        np.where(unexposed, np.nan, events / exposure),
        lower,
        upper,
        POSITIVE,
        missing={Note.OUT_OF_RANGE: unexposed & (events > 0), Note.TOO_FEW: unexposed},
    )


def auto_proportion(data: Sums, level: Level) -> Bounds:
    """Wilson's, mended where one or two events or failures leave it right in as few as 84% of samples.

    That end is then the exact one at twice its error rate, after Brown, Cai and DasGupta (2001).
    """
    (k, n), bounds = counts(data), wilson(data, level)
    tail = np.broadcast_to(np.minimum(2 * special.ndtr(-level.critical(n)), 0.5), n.shape)
    ends = np.full((2, len(n)), np.nan)
    for end, count in zip(ends, (k, n - k), strict=True):
        few = (count == 1) | (count == 2)
        end[few] = beta_inverse(count[few], n[few] - count[few] + 1, tail[few])
    return widened(bounds, "wilson", ends[0], 1 - ends[1], reason="rare")


def _auto_trials(data: Sums, level: Level) -> Bounds:
    bounds, seen = auto_proportion(plain_counts(data), level), Dispersion.of_rows(data, binomial=True)
    return widened(bounds, "wilson", *seen.limits(level)[1:], seen.gate, "dispersion")


def _auto_rate(data: Sums, level: Level) -> Bounds:
    bounds, seen = _garwood(plain_counts(data), level), Dispersion.of_rows(data, binomial=False)
    return widened(bounds, "exact", *seen.limits(level)[1:], seen.gate, "dispersion")


def dispersed(binomial: bool, units: Units, level: Level) -> Bounds:
    """The default for a share or a rate under any design."""
    [seen] = Dispersion.of_units(units, binomial=binomial)
    span, name = (UNIT, "wilson") if binomial else (POSITIVE, "exact")
    missing = {Note.TOO_FEW: units.scores.few}
    return Bounds(*seen.limits(level), span, missing=missing, method=f"{name}+dispersion")


BINOMIAL = by_column("trials", OUTCOMES, SUCCESSES)
TWO_BINOMIALS = by_column("trials", OUTCOMES.by_level(), SUCCESSES.by_level())


def binomial_units(*, split: bool = False) -> Callable[[Collection[str]], Summary]:
    plain, counted = (summary.by_level() if split else summary for summary in (OUTCOMES, SUCCESSES))
    return counted_units(Metric.of(plain), "trials", Metric.of(counted, counts=True))


PROPORTION = with_shrink(
    UNIT,
    [
        *taking(
            SEQUENTIAL,
            Method(AUTO, auto_proportion, OUTCOMES),
            *needing(["trials"], Method(AUTO, _auto_trials, with_dispersion(SUCCESSES))),
            Method("wilson", wilson, BINOMIAL),
        ),
        Method("clopper_pearson", clopper_pearson, BINOMIAL),
        Method("agresti_coull", _agresti_coull, BINOMIAL),
        Method("wald", _wald, BINOMIAL),
        Method("jeffreys", _jeffreys, BINOMIAL),
        *under_designs(
            binomial_units(),
            {
                AUTO: partial(dispersed, True),
                "hall": safeguarded(rate=False, hall=True),
                "wilson": effective,
                "wald": safeguarded(rate=False),
            },
            safeguarded(rate=False),
        ),
    ],
)
RATE = with_shrink(
    POSITIVE,
    [
        *taking(
            SEQUENTIAL,
            Method(
                AUTO, _auto_rate, by_column("exposure", with_dispersion(EVENTS), with_dispersion(EXPOSED))
            ),
            Method("exact", _garwood, by_column("exposure", EVENTS, EXPOSED)),
        ),
        *under_designs(
            counted_units(Metric.of(EVENTS), "exposure", Metric.of(EXPOSED)),
            {
                AUTO: partial(dispersed, False),
                "hall": safeguarded(rate=True, hall=True),
                "score": lambda units, level: effective(units, level, True),
                "t": safeguarded(rate=True),
            },
            safeguarded(rate=True),
        ),
    ],
)


def given_successes(successes: ArrayLike, trials: ArrayLike) -> Sums:
    k, n = np.asarray(successes), np.asarray(trials)
    return Sums.given(np.ones(len(k)), k, n, valid=(k >= 0) & (k <= n) & (k % 1 == 0) & (n % 1 == 0))


def given_events(events: ArrayLike, exposure: ArrayLike) -> Sums:
    k, size = np.asarray(events), np.asarray(exposure)
    return Sums.given(np.ones(len(k)), k, size, valid=(k >= 0) & (k % 1 == 0) & (size >= 0))


@from_stats(PROPORTION, ("trials",))
def proportion_from_stats(
    successes: ArrayLike,
    trials: ArrayLike,
    *,
    prior: tuple[float, float] | None = None,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "wilson",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound a proportion, given the number of successes and of trials.

    >>> from cisql.core import proportion_from_stats
    >>> found = proportion_from_stats(successes=[3, 40], trials=[120, 900])
    >>> print(found.lower.round(3), found.upper.round(3))
    [0.009 0.033] [0.071 0.06 ]
    """
    return given_successes(successes, trials)


@from_stats(RATE, ("exposure",))
def rate_from_stats(
    events: ArrayLike,
    exposure: ArrayLike = 1.0,
    *,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "exact",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound a Poisson rate, given a count of events and the exposure. Each count is one observation.

    >>> from cisql.core import rate_from_stats
    >>> found = rate_from_stats(events=8, exposure=18)
    >>> print(found.lower.round(2), found.upper.round(2))
    0.19 0.88
    """
    return given_events(events, exposure)
