"""Which summary a call needs, as SQL conditions on its arguments."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations
from typing import TypeAlias

from cisql.core._errors import ArgumentError
from cisql.core.call._methods import AUTO
from cisql.core.summaries._roles import LIMITS
from cisql.core.summaries._summaries import Cells, Totals
from cisql.engines.sql._text import text
from cisql.estimators._declare import Estimator
from cisql.sql._requests import ROWS, SAMPLE, roles_of

# Totals, or else SAMPLE for the required columns of each row, or ROWS for all of its columns.
Need: TypeAlias = Totals | str
LIMITED = "limited"  # one switch for all the arguments that may be a number or a column: is any a column?


@dataclass(frozen=True)
class Case:
    given: frozenset[str]  # of the options and optional columns that can change the summary
    method: str | None
    need: Need


def _cases(estimator: Estimator, given: Collection[str]) -> Iterator[Case]:
    """For each method that can go with these arguments."""
    columns = [role for name, role in roles_of(estimator).items() if name in (*estimator.positional, *given)]
    rows = ROWS if set(given) & set(roles_of(estimator)) else SAMPLE
    if LIMITED in given:
        columns, rows = [*columns, *LIMITS], ROWS
    needs: dict[str | None, Need] = {}
    methods = estimator.procedure.suiting([*given, *columns])
    for name, method in methods.items():
        with suppress(ArgumentError):
            summary = method.summary_for(columns)
            summary = summary.totals if isinstance(summary, Cells) and summary.spanned else summary
            is_native = isinstance(summary, Totals) and not summary.mixed and "freq" not in given
            needs[name] = summary if isinstance(summary, Totals) and is_native else rows
    if (default := next(iter(methods), None)) in needs:
        needs = dict.fromkeys([None, AUTO], needs[default]) | needs
    yield from (Case(frozenset(given), name, need) for name, need in needs.items())


class Choice:
    """How the arguments of one estimator settle what DuckDB must gather."""

    def __init__(self, estimator: Estimator) -> None:
        named = {name for method in estimator.procedure.methods for name in method.mentions}
        names = [name for name in estimator.defaults if name in roles_of(estimator) or name in named]

        def has_totals(name: str) -> bool:
            return any(isinstance(case.need, Totals) for case in _cases(estimator, [name]))

        # The columns left out here, such as cluster, always need the rows.
        self.switches = [name for name in names if name not in roles_of(estimator) or has_totals(name)]
        if set(LIMITS) & set(estimator.roles) and has_totals(LIMITED):
            self.switches.insert(0, LIMITED)
        subsets = (each for n in range(len(self.switches) + 1) for each in combinations(self.switches, n))
        self.cases = [case for given in subsets for case in _cases(estimator, given)]

    def conditions(self, cases: list[Case], is_given: Callable[[str, bool], str]) -> dict[Need, str]:
        """For each need among `cases`, a short condition that tells it from the others.

        Calls that are none of the cases are refused in Python, so a condition may be true of those too.
        """
        found = {}
        for need in dict.fromkeys(case.need for case in cases):
            others = [case for case in cases if case.need != need]
            clauses: dict[tuple[str, ...], list[str | None]] = defaultdict(list)
            for case in cases:
                if case.need == need:
                    tests = self._telling(case, [each for each in others if each.method == case.method])
                    words = tuple(is_given(name, name in case.given) for name in tests)
                    clauses[words].append(case.method)
            every = {case.method for case in cases}
            found[need] = "\n    OR ".join(
                " AND ".join([*[_among(methods)] * (set(methods) != every), *words])
                for words, methods in clauses.items()
            )
        return found

    def _telling(self, case: Case, others: list[Case]) -> list[str]:
        """Only the switches that are needed to tell a case from the others."""
        kept = list(self.switches)
        for name in self.switches:
            rest = set(kept) - {name}
            if all((case.given ^ other.given) & rest for other in others):
                kept.remove(name)
        return kept


def _among(methods: list[str | None]) -> str:
    names = [text(name) for name in dict.fromkeys(methods) if name]
    test = f"method = {names[0]}" if len(names) == 1 else f"method IN ({', '.join(names)})"
    return test if None not in methods else f"({test}) IS NOT false" if names else "method IS NULL"
