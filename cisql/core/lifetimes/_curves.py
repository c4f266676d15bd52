"""Kaplan-Meier curves, and the bounds that they give without a model of the values."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from cisql.core._types import Floats, Ints, Mask
from cisql.core.call._result import Level
from cisql.core.limits._margins import Margins, skewed_reach
from cisql.core.numerics._distributions import beta_point
from cisql.core.numerics._roots import last_true
from cisql.core.one_sample._ranks import SLACK
from cisql.core.summaries._rows import Rows


def pick(values: Floats, columns: Ints) -> Floats:
    return np.take_along_axis(values, columns[:, None], axis=1)[:, 0]


@dataclass(frozen=True)
class Curves:
    """Groups of one size, one to a row, in order of time.

    Tied rows leave one at a time, events first. Products and sums over the events telescope, so the last of
    them holds the usual values for that time.
    """

    time: Floats
    event: Mask
    count: Floats  # how many equal rows each stands for; one row of them may serve all groups

    @property
    def size(self) -> int:
        return int(self.time.shape[1])

    @cached_property
    def at_risk(self) -> Floats:
        return np.asarray(self.count[:, ::-1].cumsum(axis=1)[:, ::-1])

    @cached_property
    def survival(self) -> Floats:
        return np.asarray((1 - self.event * self.count / self.at_risk).cumprod(axis=1))

    @cached_property
    def greenwood(self) -> Floats:
        """Each row's term of the variance of log survival; 0 where the curve falls to 0."""
        left = self.at_risk - self.count
        return self.event * np.where(left > 0, self.count / (self.at_risk * left), 0)

    def unknown_at(self, time: Floats | float) -> Mask:
        return np.asarray((time > self.time[:, -1]) & (self.survival[:, -1] > 0))

    def gone_by(self, time: Floats | float) -> Ints:
        """How many rows are not known to outlast this time."""
        return np.asarray(np.where(self.event, self.time <= time, self.time < time).sum(axis=1))

    @cached_property
    def _product_logs(self) -> Floats:
        """Before each row and after the last: the sums of `_beta_logs` over the events."""
        logs = np.zeros((2, len(self.time), self.size + 1))
        np.cumsum(self.event * _beta_logs(self.at_risk, self.count), axis=2, out=logs[..., 1:])
        return logs

    def _beta(self, gone: Ints, *, upper: bool) -> tuple[Floats, Floats]:
        """The shapes of the beta with the moments of the product of a Beta(r, 1) for each event so far.

        The lower limit allows for one more event, among the rows that are left (Fay and others 2013).
        """
        logs = np.array([pick(each, gone) for each in self._product_logs])
        left = np.where(gone < self.size, pick(self.at_risk, np.minimum(gone, self.size - 1)), 0.0)
        log_mean, log_spread = logs if upper else logs + _beta_logs(left, 1.0)
        mean, rest = np.exp(log_mean), -np.expm1(log_mean)
        total = rest / (mean * np.expm1(log_spread)) - 1
        return mean * total, rest * total

    def limit(self, gone: Ints, level: Level, *, upper: bool) -> Floats:
        """The beta product limit of the survival, once so many rows have gone."""
        a, b = self._beta(gone, upper=upper)
        return np.where(b > 0, beta_point(a, b, level.tail, upper=upper), 1.0 * upper)

    def quantile_ranks(self, q: float, level: Level) -> tuple[Ints, Ints]:
        """The rows at which the two limits fall below 1 - q, from 1. They are 0 and size + 1 if none does."""

        def within(gone: Floats, *, upper: bool) -> Mask:
            a, b = self._beta(np.maximum(gone, 0).astype(np.intp), upper=upper)
            if upper:
                return np.asarray(~(special.betainc(b, a, q) <= level.tail * SLACK))
            return np.asarray(special.betainc(a, b, 1 - q) <= level.tail * SLACK)

        before, last = np.full(len(self.time), -1.0), np.full(len(self.time), float(self.size))
        low = last_true(lambda gone: within(gone, upper=False), before, last) + 1
        high = last_true(lambda gone: within(gone, upper=True), before, last) + 1
        return low.astype(np.intp), high.astype(np.intp)

    def ranked(self, ranks: Ints) -> Floats:
        """The times of these rows, counted from 1, or of the nearest row that there is."""
        return pick(self.time, np.clip(ranks, 1, self.size) - 1)

    def area(self, until: float | None = None) -> "Area":
        """Under the curve from 0, up to the last time unless `until` comes first."""
        time = self.time if until is None else np.minimum(self.time, until)
        strips = np.diff(time, axis=1) * self.survival[:, :-1]
        unit = strips.sum(axis=1)
        beyond = np.zeros(time.shape)
        beyond[:, :-1] = strips[:, ::-1].cumsum(axis=1)[:, ::-1] / np.where(unit > 0, unit, 1)[:, None]
        return Area(self, time[:, 0] + unit, unit, beyond)


def _beta_logs(at_risk: Floats, events: Floats | float) -> Floats:
    """Of these events' beta: the logarithms of its mean, and of its mean square over its squared mean."""
    a = at_risk - events + 1
    return np.array([-np.log1p(events / a), np.log1p(events / (a * (at_risk + 2)))])


@dataclass(frozen=True)
class Area:
    curves: Curves
    value: Floats
    unit: Floats
    beyond: Floats  # the area from each row on, in units

    @cached_property
    def error(self) -> Floats:
        squares = (self.beyond**2 * self.curves.greenwood)[:, :-1]
        return np.asarray(self.unit * np.sqrt(squares.sum(axis=1)))

    def margins(self, level: Level) -> Margins:
        """Those of a skewed mean, from each row's pull on the area. Uncensored, that is its deviation."""
        terms, count, at_risk = self.beyond * self.curves.greenwood, self.curves.count, self.curves.at_risk
        pulls, n = terms.cumsum(axis=1) - terms * at_risk / count, at_risk[:, 0]
        squares = count * pulls * pulls
        skewness = np.nan_to_num((squares * pulls).sum(axis=1) / squares.sum(axis=1) ** 1.5)
        below, above = skewed_reach(level.critical(n, n - 1), skewness)
        error = self.error * np.sqrt(n / (n - 1))
        return below * error, above * error


def curves_of(rows: Rows) -> Iterator[tuple[Ints, Curves]]:
    one, counted = np.uint64(1), "freq" in rows.columns
    for size, groups in rows.blocks():
        time, censored = rows.matrix(groups), rows.matrix(groups, "event") == 0
        count = rows.matrix(groups, "freq") if counted else np.ones((1, size))
        if counted or time.min() < 0:
            order = np.lexsort((censored, time))
            yield (
                groups,
                Curves(*(np.take_along_axis(each, order, 1) for each in (time + 0.0, ~censored, count))),
            )
            continue
        # Doubles without a sign sort as their bits do, which frees one bit to carry the censoring along.
        keys = time.view(np.uint64) << one | censored
        keys.sort(axis=1)
        yield groups, Curves((keys >> one).view(float), (keys & one) == 0, count)
