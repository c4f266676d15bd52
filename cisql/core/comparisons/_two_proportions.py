"""The difference and the ratio of two proportions."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from cisql.core._notes import Note
from cisql.core._types import Floats, Ints
from cisql.core.call._from_stats import from_stats
from cisql.core.call._methods import AUTO, SEQUENTIAL, Kernel, Method, needing, taking
from cisql.core.call._options import Adjust, Side
from cisql.core.call._procedure import Procedure
from cisql.core.call._result import POSITIVE, Bounds, Level
from cisql.core.comparisons._covariate import (
    adjusted_difference,
    covariate_methods,
    kept_in_range,
    lin_methods,
)
from cisql.core.comparisons._dependent import (
    dispersed_rows,
    dispersed_units,
    mover_kernel,
    two_proportions,
)
from cisql.core.designs._design import under_designs
from cisql.core.numerics._roots import solve
from cisql.core.one_sample._counts import (
    OUTCOMES,
    SUCCESSES,
    TWO_BINOMIALS,
    binomial_units,
    counts,
    given_successes,
)
from cisql.core.one_sample._dependent_counts import wilson_limits
from cisql.core.one_sample._dispersion import with_dispersion
from cisql.core.summaries._moments import Data, Sums, TwoSamples


def _critical(data: TwoSamples[Sums], level: Level) -> Floats:
    trials = counts(data.a)[1] + counts(data.b)[1]
    return np.broadcast_to(level.critical(trials), trials.shape)


def _difference(data: TwoSamples[Sums], below: Floats, above: Floats) -> Bounds:
    (ka, na), (kb, nb) = counts(data.a), counts(data.b)
    estimate = ka / na - kb / nb
    return Bounds(
        estimate,
        np.clip(estimate - below, -1, 1),
        np.clip(estimate + above, -1, 1),
        (-1.0, 1.0),
        missing={Note.TOO_FEW: (na < 1) | (nb < 1)},
        flagged={Note.CONSTANT: (below == 0) & (above == 0)},
        n=na + nb,
    )


def newcombe(data: TwoSamples[Sums], level: Level) -> Bounds:
    """Newcombe's (1998) method 10, which combines the two Wilson intervals."""
    reach, z = [], _critical(data, level)
    for k, n in (counts(data.a), counts(data.b)):
        reach.append([(limit - k / n) ** 2 for limit in wilson_limits(k, n, z)])
    sign = np.sign(z)
    return _difference(
        data, sign * np.sqrt(reach[0][0] + reach[1][1]), sign * np.sqrt(reach[0][1] + reach[1][0])
    )


def _wald(data: TwoSamples[Sums], level: Level) -> Bounds:
    margin = level.z * np.sqrt(sum(k * (n - k) / n**3 for k, n in (counts(data.a), counts(data.b))))
    return _difference(data, margin, margin)


def _score_lower(ka: Floats, na: Floats, kb: Floats, nb: Floats, z: Floats) -> Floats:
    """The lower limit of Koopman's (1984) score interval."""

    def excess(log_ratio: Floats, i: Ints) -> Floats:
        ratio, (xa, ma, xb, mb) = np.exp(log_ratio), (ka[i], na[i], kb[i], nb[i])
        # The likeliest proportion for b under this ratio is the smaller root of a quadratic.
        first, second = ratio * (ma + xb), xa + mb
        pb = (
            2
            * (xa + xb)
            / (first + second + np.sqrt((first - second) ** 2 + 4 * ratio * (ma - xa) * (mb - xb)))
        )
        variance = ratio * pb * ((1 - ratio * pb) / ma + ratio * (1 - pb) / mb)
        score: Floats = z[i] - (xa / ma - ratio * xb / mb) / np.sqrt(np.maximum(variance, 1e-300))
        return score

    error = np.sqrt(1 / (ka + 0.5) - 1 / (na + 1) + 1 / (kb + 0.5) - 1 / (nb + 1))
    start = np.log((ka + 0.5) / (na + 0.5) * (nb + 0.5) / (kb + 0.5)) - z * error
    at_zero = (ka == 0) & ((z >= 0) | (kb == 0))
    start[at_zero | (na < 1) | (nb < 1)] = np.nan
    return np.where(at_zero, 0.0, np.exp(solve(excess, start, error)))


def _ratio(data: TwoSamples[Sums], lower: Floats, upper: Floats) -> Bounds:
    (ka, na), (kb, nb) = counts(data.a), counts(data.b)
    missing = {Note.TOO_FEW: (na < 1) | (nb < 1)}
    return Bounds(ka / na / (kb / nb), lower, upper, POSITIVE, missing=missing, n=na + nb)


def koopman(data: TwoSamples[Sums], level: Level) -> Bounds:
    a, b, z = counts(data.a), counts(data.b), _critical(data, level)
    return _ratio(data, _score_lower(*a, *b, z), 1 / _score_lower(*b, *a, z))


def _log(data: TwoSamples[Sums], level: Level) -> Bounds:
    """Katz's interval. Where its standard error is 0 or infinite, the score interval stands in."""
    (ka, na), (kb, nb) = counts(data.a), counts(data.b)
    error = np.sqrt(1 / ka - 1 / na + 1 / kb - 1 / nb)
    lower, upper = (ka / na / (kb / nb) * np.exp(sign * level.z * error) for sign in (-1, 1))
    odd = (error == 0) | np.isinf(error)
    z = _critical(data, level)[odd]
    lower[odd] = _score_lower(ka[odd], na[odd], kb[odd], nb[odd], z)
    upper[odd] = 1 / _score_lower(kb[odd], nb[odd], ka[odd], na[odd], z)
    return replace(_ratio(data, lower, upper), flagged={Note.FALLBACK: odd}, fallback="score")


def _of_rows(name: str, kernel: Kernel, *, ratio: bool) -> list[Method]:
    """Rows of 0 and 1 can only fit the textbook's model, while rows of several trials may not."""
    trials = Method(AUTO, dispersed_rows(kernel, name, ratio=ratio), with_dispersion(SUCCESSES).by_level())
    rows = Method(AUTO, lambda data, level: replace(kernel(data, level), method=name), OUTCOMES.by_level())
    return taking(SEQUENTIAL, rows, *needing(["trials"], trials), Method(name, kernel, TWO_BINOMIALS))


def _of_units(name: str, *, ratio: bool, **others: Kernel) -> list[Method]:
    kernels: dict[str, Kernel] = {
        AUTO: partial(dispersed_units, ratio, True),
        "hall": mover_kernel(ratio=ratio, hall=True),
        name: mover_kernel(ratio=ratio),
    }
    return under_designs(binomial_units(split=True), kernels | others, two_proportions(ratio=ratio))


PROPORTION_DIFF = Procedure(
    [
        *_of_rows("newcombe", newcombe, ratio=False),
        Method("wald", _wald, TWO_BINOMIALS),
        *_of_units("newcombe", ratio=False, wald=two_proportions(ratio=False)),
        *covariate_methods(
            lin_methods(lambda fit, level: kept_in_range(adjusted_difference(fit, level)), OUTCOMES)
        ),
    ]
)
PROPORTION_RATIO = Procedure(
    [
        *_of_rows("score", koopman, ratio=True),
        Method("log", _log, TWO_BINOMIALS),
        *_of_units("score", ratio=True),
    ]
)


@from_stats(PROPORTION_DIFF, ("trials",))
def proportion_diff_from_stats(
    successes_a: ArrayLike,
    trials_a: ArrayLike,
    successes_b: ArrayLike,
    trials_b: ArrayLike,
    *,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "newcombe",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound the difference of two proportions, given each one's successes and trials.

    >>> from cisql.core import proportion_diff_from_stats
    >>> found = proportion_diff_from_stats(130, 2000, 100, 2000)
    >>> print(found.lower.round(4), found.upper.round(4))
    0.0005 0.0296
    """
    return TwoSamples(given_successes(successes_a, trials_a), given_successes(successes_b, trials_b))


@from_stats(PROPORTION_RATIO, ("trials",))
def proportion_ratio_from_stats(
    successes_a: ArrayLike,
    trials_a: ArrayLike,
    successes_b: ArrayLike,
    trials_b: ArrayLike,
    *,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "score",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound the ratio of two proportions, given each one's successes and trials.

    >>> from cisql.core import proportion_ratio_from_stats
    >>> found = proportion_ratio_from_stats(130, 2000, 100, 2000)
    >>> print(found.lower.round(2), found.upper.round(2))
    1.01 1.67
    """
    return TwoSamples(given_successes(successes_a, trials_a), given_successes(successes_b, trials_b))
