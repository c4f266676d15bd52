"""Central moments of any order, and how they change with the point from which they are measured.

A moment is named by its factors, which are positions among a summary's terms: (0, 0, 1) is the mean of
(x - mean of x)**2 * (y - mean of y).
"""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import combinations, combinations_with_replacement
from math import prod
from typing import Any, TypeAlias

Factors: TypeAlias = tuple[int, ...]


def field_of(factors: Factors) -> str:
    """The name of the engine's aggregate. Those of the second order are over n - 1, and the others over n."""
    if len(factors) != 2:
        return "central" + "".join(map(str, factors))
    first, second = factors
    return f"var{first}" if first == second else "cov" if factors == (0, 1) else f"cov{first}_{second}"


def products(terms: int, *orders: int) -> list[Factors]:
    return [each for order in orders for each in combinations_with_replacement(range(terms), order)]


def higher(terms: int) -> list[Factors]:
    return products(terms, 3, 4)


def shifted(factors: Factors, moment: Callable[[Factors], Any], shifts: Sequence[Any]) -> Any:
    """The moment once each term's shift is added to its deviations, for anything with arithmetic operators.

    `moment` gives the present ones, from the first order up.
    """
    total = prod(shifts[i] for i in factors)
    for order in range(1, len(factors) + 1):
        for kept, ways in Counter(combinations(factors, order)).items():
            others = (Counter(factors) - Counter(kept)).elements()
            total = total + prod((shifts[i] for i in others), start=ways) * moment(kept)
    return total
