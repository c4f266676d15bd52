"""The ratio of two levels' odds of success."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from cisql.core._notes import Note
from cisql.core.call._from_stats import from_stats
from cisql.core.call._methods import AUTO, SEQUENTIAL, Method, named, needing, taking
from cisql.core.call._options import Adjust, Side
from cisql.core.call._procedure import Procedure
from cisql.core.call._result import POSITIVE, Bounds, Level
from cisql.core.designs._design import under_designs
from cisql.core.experiments._hypergeometric import conditional_odds, spread
from cisql.core.experiments._log_ratio import auto_odds, dispersed_odds, log_ratio
from cisql.core.experiments._mantel_haenszel import MANTEL_HAENSZEL
from cisql.core.limits._gate import widened
from cisql.core.one_sample._counts import (
    OUTCOMES,
    SUCCESSES,
    TWO_BINOMIALS,
    binomial_units,
    counts,
    given_successes,
)
from cisql.core.one_sample._dispersion import Dispersion, plain_counts, with_dispersion
from cisql.core.summaries._moments import Data, Sums, TwoSamples

# Past this spread of a cell, which takes a billion of each outcome, the two methods agree to eight digits.
_MOST_SPREAD = 2e4


def _odds_ratio(data: TwoSamples[Sums], level: Level, *, exact: bool) -> Bounds:
    (ka, na), (kb, nb) = counts(data.a), counts(data.b)
    few, z = (na < 1) | (nb < 1), np.broadcast_to(level.critical(na + nb), na.shape)
    table = np.where(few, np.nan, [ka, na - ka, kb, nb - kb])
    error = np.sqrt((1 / table).sum(axis=0))
    found = table[0] / table[1] / (table[2] / table[3]) * np.exp([0 * z, -z * error, z * error])
    summed = (spread(table) <= _MOST_SPREAD) if exact else np.isinf(error)
    found[:, summed] = conditional_odds(table[:, summed], z[summed])
    return Bounds(
        found[0],
        found[1],
        found[2],
        POSITIVE,
        missing={Note.TOO_FEW: few},
        flagged={Note.FALLBACK: summed != exact},
        fallback="log" if exact else "exact",
        n=na + nb,
    )


def _exact(data: TwoSamples[Sums], level: Level) -> Bounds:
    return _odds_ratio(data, level, exact=True)


def _log(data: TwoSamples[Sums], level: Level) -> Bounds:
    """Woolf's (1955) interval. Where a cell is empty, the exact one stands in."""
    return _odds_ratio(data, level, exact=False)


def _auto_rows(data: TwoSamples[Sums], level: Level) -> Bounds:
    """Rows of 0 and 1 can only fit the exact method's model."""
    return replace(_exact(data, level), method="exact")


def _auto_trials(data: TwoSamples[Sums], level: Level) -> Bounds:
    bounds = _exact(TwoSamples(plain_counts(data.a), plain_counts(data.b)), level)
    a, b = (Dispersion.of_rows(each, binomial=True) for each in (data.a, data.b))
    return widened(
        bounds, "exact", *dispersed_odds(a, b, 0.0, level), np.maximum(a.gate, b.gate), "dispersion"
    )


ODDS_RATIO = Procedure(
    [
        *taking(
            SEQUENTIAL,
            Method(AUTO, _auto_rows, OUTCOMES.by_level()),
            *needing(["trials"], Method(AUTO, _auto_trials, with_dispersion(SUCCESSES).by_level())),
            *named({"exact": _exact, "log": _log}, TWO_BINOMIALS),
        ),
        *under_designs(
            binomial_units(split=True),
            {AUTO: auto_odds, "hall": log_ratio(odds=True, hall=True), "log": log_ratio(odds=True)},
            log_ratio(odds=True),
        ),
        *MANTEL_HAENSZEL,
    ]
)


@from_stats(ODDS_RATIO, ("trials",))
def odds_ratio_from_stats(
    successes_a: ArrayLike,
    trials_a: ArrayLike,
    successes_b: ArrayLike,
    trials_b: ArrayLike,
    *,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "exact",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound the ratio of two odds, given each sample's successes and trials.

    >>> from cisql.core import odds_ratio_from_stats
    >>> found = odds_ratio_from_stats(130, 2000, 100, 2000)
    >>> print(found.lower.round(2), found.upper.round(2))
    1.0 1.75
    """
    return TwoSamples(given_successes(successes_a, trials_a), given_successes(successes_b, trials_b))
