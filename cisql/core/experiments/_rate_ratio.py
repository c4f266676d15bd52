"""The ratio of two rates."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from cisql.core._notes import Note
from cisql.core.call._from_stats import from_stats
from cisql.core.call._methods import AUTO, SEQUENTIAL, Method, by_column, taking
from cisql.core.call._options import Adjust, Side
from cisql.core.call._procedure import Procedure
from cisql.core.call._result import POSITIVE, Bounds, Level
from cisql.core.comparisons._dependent import dispersed_rows, dispersed_units
from cisql.core.designs._design import under_designs
from cisql.core.designs._units import Metric, counted_units
from cisql.core.experiments._log_ratio import log_ratio
from cisql.core.numerics._inverses import beta_odds
from cisql.core.one_sample._counts import EVENTS, EXPOSED, counts, given_events
from cisql.core.one_sample._dispersion import with_dispersion
from cisql.core.summaries._moments import Data, Sums, TwoSamples


def _exact(data: TwoSamples[Sums], level: Level) -> Bounds:
    """Given all the events, level a's are binomial (Przyborowski and Wilenski 1940)."""
    (ka, ta), (kb, tb) = counts(data.a), counts(data.b)
    tail = np.maximum(special.ndtr(-level.critical(data.n)), 1e-300) if level.sequential else level.tail
    lower = np.where(ka == 0, 0.0, beta_odds(np.where(ka == 0, np.nan, ka), kb + 1, tail))
    upper = np.where(kb == 0, np.inf, 1 / beta_odds(np.where(kb == 0, np.nan, kb), ka + 1, tail))
    if level.tail <= 0.5:  # past 1e18 events, the ends are closer than the inverse is accurate
        lower, upper = np.minimum(lower, np.fmin(ka / kb, np.inf)), np.maximum(upper, np.fmax(ka / kb, 0))
    return Bounds(
        ka / ta / (kb / tb),
        lower * (tb / ta),
        upper * (tb / ta),
        POSITIVE,
        missing={
            Note.OUT_OF_RANGE: ((ta == 0) & (ka > 0)) | ((tb == 0) & (kb > 0)),
            Note.TOO_FEW: (ta == 0) | (tb == 0),
        },
    )


_ROWS, _EXPOSED = EVENTS.by_level(), EXPOSED.by_level()
_AUTO = dispersed_rows(_exact, "exact", ratio=True, binomial=False)
RATE_RATIO = Procedure(
    [
        *taking(
            SEQUENTIAL,
            Method(AUTO, _AUTO, by_column("exposure", with_dispersion(_ROWS), with_dispersion(_EXPOSED))),
            Method("exact", _exact, by_column("exposure", _ROWS, _EXPOSED)),
        ),
        *under_designs(
            counted_units(Metric.of(_ROWS), "exposure", Metric.of(_EXPOSED)),
            {
                AUTO: partial(dispersed_units, True, False),
                "hall": log_ratio(odds=False, hall=True),
                "log": log_ratio(odds=False),
            },
            log_ratio(odds=False),
        ),
    ]
)


@from_stats(RATE_RATIO, ("exposure",))
def rate_ratio_from_stats(
    events_a: ArrayLike,
    exposure_a: ArrayLike,
    events_b: ArrayLike,
    exposure_b: ArrayLike,
    *,
    confidence: float = 0.95,
    side: Side = "two-sided",
    method: str = "exact",
    adjust: Adjust = None,
    family: int | None = None,
) -> Data:
    """Bound the ratio of two Poisson rates, given each one's events and exposure.

    >>> from cisql.core import rate_ratio_from_stats
    >>> found = rate_ratio_from_stats(21, 40.0, 8, 35.5)
    >>> print(found.lower.round(2), found.upper.round(2))
    0.99 6.08
    """
    return TwoSamples(given_events(events_a, exposure_a), given_events(events_b, exposure_b))
