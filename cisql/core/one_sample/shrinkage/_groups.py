"""What shrinking needs to know of each group, whichever summary it came from."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cisql.core._types import Floats, Mask
from cisql.core.designs._per import as_mean
from cisql.core.designs._scores import ALONE, cautious
from cisql.core.designs._units import Units
from cisql.core.one_sample._dispersion import Dispersion
from cisql.core.summaries._moments import Moments, Paired, Sums

# The variance of the groups' estimates in a weighted mean about a centre, from the clusters that they share,
# and its degrees of freedom.
SharedError = Callable[[Floats, float], tuple[float, float]]


@dataclass(frozen=True)
class Groups:
    estimate: Floats
    variance: Floats  # of the estimate, as the group's own units show it
    df: Floats  # of that variance; 0 where one unit cannot show it
    skewness: Floats  # of the estimate
    size: Floats  # the rows, the trials, the exposure or the sum of `per`
    units: Floats  # Kish's number of equal independent ones

    @classmethod
    def of(cls, data: Moments | Paired | Sums | Units, *, binomial: bool) -> "Groups":
        if isinstance(data, Units):
            groups = _of_units(data)
        elif isinstance(data, Sums):
            groups = _of_counts(data, binomial)
        else:
            groups = _of_ratio(data) if isinstance(data, Paired) else _of_mean(data)
        shown = (groups.df > 0) & np.isfinite(groups.variance)
        known = {name: np.where(shown, getattr(groups, name), 0.0) for name in ("variance", "df", "skewness")}
        return replace(groups, **known)

    def where(self, keep: Mask) -> "Groups":
        return Groups(*(values[keep] for values in vars(self).values()))


def _of_mean(data: Moments) -> Groups:
    skewness = data.adjusted_skewness / np.sqrt(data.n)
    return Groups(data.mean, data.var / data.n, data.n - 1, skewness, data.n, data.n)


def _of_ratio(data: Paired) -> Groups:
    size = np.abs(data.n * data.y.mean)
    return replace(_of_mean(as_mean(data)), size=size, units=1 / (1 / data.n + data.y.squares / size**2))


def _of_counts(data: Sums, binomial: bool) -> Groups:
    if len(data.totals) == 1:  # each row is 0 or 1, and so its own square and cube
        data = replace(data, totals=data.totals * 3)
    seen = Dispersion.of_rows(data, binomial=binomial)
    rows = data.n if len(data.totals) == 3 else seen.size**2 / data.totals[4]
    return Groups(
        seen.estimate, seen.error**2, np.where(rows > 1 + 1e-6, rows - 1, 0), seen.skewness, seen.size, rows
    )


def _of_units(units: Units) -> Groups:
    scores, count = units.scores, 1 / units.sum(units.shares[0] ** 2)
    size = np.abs(units.whole_sizes[0]) if units.kish is None else units.kish[0]
    df = cautious(units, scores).df(ALONE)
    return Groups(units.estimates[0], scores.error() ** 2, df, scores.skewness(), size, count)


def shared_error(data: object, used: Mask) -> SharedError:
    """Groups that share a cluster, such as a day, err together, and that does not average out over them."""
    if not isinstance(data, Units) or data.clusters is None:
        return lambda *_: (0.0, np.inf)
    kept = data.layout.spread(used)
    clusters, counts = data.clusters[kept].astype(np.int64), data.layout.sizes[used]
    totals, shares = (data.totals[0] / data.layout.spread(data.whole_sizes[0]))[kept], data.shares[0][kept]
    count = max(int(np.count_nonzero(np.bincount(clusters))), 2)

    def error(weights: Floats, centre: float) -> tuple[float, float]:
        pulls = np.bincount(clusters, np.repeat(weights, counts) * (totals - centre * shares))
        return float(pulls @ pulls) * count / (count - 1), count - 1.0

    return error
