"""A list as `q`: any kernel for one quantile then gives a group a row for each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from cisql.core._errors import ArgumentError
from cisql.core._types import Floats, Ints
from cisql.core.call._methods import Kernel, Method
from cisql.core.call._options import check
from cisql.core.call._procedure import Options, Procedure
from cisql.core.call._result import Bounds, ContrastRows, Level
from cisql.core.summaries._moments import Data, TwoSamples
from cisql.core.summaries._rows import Ranked
from cisql.core.summaries._summaries import RANKED, RANKED_LEVELS

MOST_QUANTILES = 100


@dataclass
class _Rehearsed:
    """A sample that notes which ranks a trial run asks for, and then fetches them all at once.

    So its rows are sorted once, and a server gets one query.
    """

    sample: Ranked
    asked: list[Ints] = field(default_factory=list)
    answers: list[Floats] = field(default_factory=list)

    @property
    def n(self) -> Floats:
        return self.sample.n

    @property
    def faults(self) -> Ints:
        return self.sample.faults

    def order_statistics(self, positions: Ints) -> Floats:
        if self.answers:
            return self.answers.pop(0)
        self.asked.append(positions)
        return np.zeros(positions.shape)

    def fetch(self) -> None:
        ends = np.cumsum([each.shape[1] for each in self.asked])
        self.answers = np.hsplit(self.sample.order_statistics(np.hstack(self.asked)), ends[:-1])


def _from_one_sort(kernel: Kernel, data: Any, level: Level, q: Sequence[float]) -> list[Bounds]:
    samples = [*map(_Rehearsed, (data.a, data.b) if isinstance(data, TwoSamples) else (data,))]
    data = TwoSamples(*samples) if len(samples) == 2 else samples[0]
    for each in q:
        kernel(data, level, q=each)
    for sample in samples:
        sample.fetch()
    return [kernel(data, level, q=each) for each in q]


def _as_rows(parts: Sequence[Bounds], data: Data, q: Sequence[float]) -> Bounds:
    size, count, first = len(data.n), len(parts), parts[0]

    def woven(values: Sequence[Any]) -> Any:
        return np.column_stack([np.broadcast_to(each, size) for each in values]).ravel()

    def masks(mappings: Sequence[Mapping[Any, Any]]) -> dict[Any, Any]:
        keys = dict.fromkeys(key for each in mappings for key in each)
        return {key: woven([each.get(key, False) for each in mappings]) for key in keys}

    return replace(
        first,
        estimate=woven([each.estimate for each in parts]),
        lower=woven([each.lower for each in parts]),
        upper=woven([each.upper for each in parts]),
        reached=None if first.reached is None else woven([each.reached for each in parts]),
        missing=masks([each.missing for each in parts]),
        flagged=masks([each.flagged for each in parts]),
        chosen=masks([each.chosen for each in parts]),
        contrasts=ContrastRows(
            np.arange(size + 1) * count,
            [f"q={each!r}" for each in q],
            np.tile(np.arange(count), size),
            np.repeat(data.n, count),
            np.repeat(data.faults, count),
        ),
    )


def _each_quantile(method: Method, data: Data, level: Level, *, q: Any, adjust: str | None) -> Bounds:
    if not isinstance(q, list):
        return method.kernel(data, level, q=q)
    if adjust:
        level = level.shared(adjust, len(q))
    if method.summary in (RANKED, RANKED_LEVELS):
        return _as_rows(_from_one_sort(method.kernel, data, level, q), data, q)
    return _as_rows([method.kernel(data, level, q=each) for each in q], data, q)


def _settle(options: Options) -> Options:
    given = options["q"]
    if not isinstance(given, list | tuple) and np.ndim(given) != 1:
        return {"q": check("q", given)}
    q = [check("q", each) for each in given]
    if not 1 <= len(q) <= MOST_QUANTILES:
        raise ArgumentError(f"q must list from 1 to {MOST_QUANTILES} quantiles, not {len(q)}.")
    if len(set(q)) < len(q):
        raise ArgumentError(f"q must list different quantiles, not {q}.")
    return {"q": q}


def for_several_quantiles(methods: Sequence[Method]) -> Procedure:
    """From methods whose only option is one `q`."""
    wrapped = [replace(method, kernel=partial(_each_quantile, method)) for method in methods]
    return Procedure(wrapped, _settle, unchecked=("q",))
