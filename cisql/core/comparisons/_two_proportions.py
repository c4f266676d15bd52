"""The difference and the ratio of two proportions."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from cisql.core._counts import binomial, counts, given_successes, wilson_limits
from cisql.core._moments import Data, Sums, TwoSamples
from cisql.core._options import Adjust, Side
from cisql.core._procedure import Procedure, from_stats
from cisql.core._result import POSITIVE, Bounds, Level, Note
from cisql.core._roots import solve
from cisql.core._types import Floats, Ints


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


def _newcombe(data: TwoSamples[Sums], level: Level) -> Bounds:
    """Newcombe's (1998) method 10, which combines the two Wilson intervals."""
    reach = []
    for k, n in (counts(data.a), counts(data.b)):
        reach.append([(limit - k / n) ** 2 for limit in wilson_limits(k, n, level.z)])
    sign = np.sign(level.z)
    return _difference(
        data, sign * np.sqrt(reach[0][0] + reach[1][1]), sign * np.sqrt(reach[0][1] + reach[1][0])
    )


def _wald(data: TwoSamples[Sums], level: Level) -> Bounds:
    margin = level.z * np.sqrt(sum(k * (n - k) / n**3 for k, n in (counts(data.a), counts(data.b))))
    return _difference(data, margin, margin)


def _score_lower(ka: Floats, na: Floats, kb: Floats, nb: Floats, z: float) -> Floats:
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
        score: Floats = z - (xa / ma - ratio * xb / mb) / np.sqrt(np.maximum(variance, 1e-300))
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


def _score(data: TwoSamples[Sums], level: Level) -> Bounds:
    a, b = counts(data.a), counts(data.b)
    return _ratio(data, _score_lower(*a, *b, level.z), 1 / _score_lower(*b, *a, level.z))


def _log(data: TwoSamples[Sums], level: Level) -> Bounds:
    """Katz's interval. Where its standard error is 0 or infinite, the score interval stands in."""
    (ka, na), (kb, nb) = counts(data.a), counts(data.b)
    error = np.sqrt(1 / ka - 1 / na + 1 / kb - 1 / nb)
    lower, upper = (ka / na / (kb / nb) * np.exp(sign * level.z * error) for sign in (-1, 1))
    odd = (error == 0) | np.isinf(error)
    lower[odd] = _score_lower(ka[odd], na[odd], kb[odd], nb[odd], level.z)
    upper[odd] = 1 / _score_lower(kb[odd], nb[odd], ka[odd], na[odd], level.z)
    return replace(_ratio(data, lower, upper), flagged={Note.FALLBACK: odd}, fallback="score")


PROPORTION_DIFF = Procedure(
    {"newcombe": binomial(_newcombe, split=True), "wald": binomial(_wald, split=True)}
)
PROPORTION_RATIO = Procedure({"score": binomial(_score, split=True), "log": binomial(_log, split=True)})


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
    """Bound the difference of two proportions, given each one's successes and trials."""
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
    """Bound the ratio of two proportions, given each one's successes and trials."""
    return TwoSamples(given_successes(successes_a, trials_a), given_successes(successes_b, trials_b))
