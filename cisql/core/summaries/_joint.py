"""The means and covariances of a summary's terms, as a smooth estimator reads them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cisql.core._types import Floats, Ints
from cisql.core.summaries._central import Factors, field_of, products
from cisql.core.summaries._moments import Moments, Paired


@dataclass(frozen=True)
class Joint:
    """Its values may be complex numbers, by which a function of them is differentiated."""

    n: Floats
    size: Floats  # the sum of the weights, or else n, taken as fixed
    values: Mapping[
        Factors, Any
    ]  # for no factor the size, for one a mean, and for a sorted pair a covariance
    terms: Sequence[Moments]  # each alone
    higher: Mapping[Factors, Floats] = field(default_factory=dict)  # where the summary has the shape

    @classmethod
    def of(cls, terms: Sequence[Moments], mixed: Mapping[Factors, Floats]) -> "Joint":
        """`mixed` has the moments of different terms. Whatever rounding left, a constant has none."""
        own: dict[Factors, Any] = {(): terms[0].n} | {
            factors: np.where(np.any([terms[i].var == 0 for i in factors], axis=0), 0.0, values)
            for factors, values in mixed.items()
        }
        for i, term in enumerate(terms):
            own |= {
                (i,) * order: each
                for order, each in enumerate([term.mean, term.var, term.third, term.fourth], 1)
            }
        values = {factors: each for factors, each in own.items() if len(factors) <= 2}
        higher = {factors: each for factors, each in own.items() if len(factors) > 2 and each is not None}
        return cls(terms[0].n, terms[0].n, values, terms, higher)

    @classmethod
    def from_fields(cls, count: int, fields: Mapping[str, Floats], higher: Sequence[Factors]) -> "Joint":
        """From an engine's aggregates of this many terms."""
        terms = [
            Moments.of(
                fields["n"],
                fields[f"mean{i}"],
                *(fields[field_of(own)] for own in [(i, i), *higher] if {*own} == {i}),
            )
            for i in range(count)
        ]
        return cls.of(terms, {each: fields[field_of(each)] for each in [*products(count, 2), *higher]})

    @classmethod
    def read(cls, data: "Moments | Paired | Joint") -> "Joint":
        if isinstance(data, Paired):
            return cls.of([data.x, data.y], {(0, 1): data.cov, **data.central})
        return cls.of([data], {}) if isinstance(data, Moments) else data

    @property
    def faults(self) -> Ints:
        return np.select([each.faults != 0 for each in self.terms], [each.faults for each in self.terms])

    def mean(self, term: int = 0) -> Any:
        return self.values[term,]

    def sum(self, term: int = 0) -> Any:
        return self.values[()] * self.mean(term)

    def cov(self, first: int, second: int) -> Any:
        return self.values[min(first, second), max(first, second)]

    def var(self, term: int = 0) -> Any:
        return self.values[term, term]

    def std(self, term: int = 0) -> Any:
        return np.sqrt(self.var(term))

    def central(self, factors: Factors) -> Any:
        """The mean product of these terms' deviations, of the second order or higher."""
        return (
            self.cov(*factors) * (1 - 1 / self.n)
            if len(factors) == 2
            else self.higher[tuple(sorted(factors))]
        )
