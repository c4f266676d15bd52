"""The estimators' claims, put to the test. The tests and the coverage page both run these."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from cisql.assessment._assess import Assessment, assess, call_on
from cisql.core._errors import ArgumentError
from cisql.core.simulation._claims import CLOSE, CONSERVATIVE, Claim
from cisql.core.simulation._layouts import SeveralLevels
from cisql.core.simulation._sampling import SAMPLINGS
from cisql.estimators._catalog import ESTIMATORS
from cisql.estimators._declare import Estimator

ROWS = 300  # of a sample under a design, which makes 60 clusters or periods


def all_claims() -> list[tuple[str, Claim]]:
    """For independent rows, as declared."""
    return [(name, claim) for name, each in ESTIMATORS.items() for claim in each.facts.claims]


def design_claims() -> list[tuple[str, Claim]]:
    """For every method under every design that it honours. They follow from those for independent rows."""
    return [
        (name, claim)
        for name, declared in ESTIMATORS.items()
        for sampling, design in SAMPLINGS.items()
        if set(design.shared) <= set(declared.procedure.honours)
        for method in declared.procedure.suiting(design.shared)
        for claim in _carried_over(declared, method, sampling)
    ]


def _carried_over(declared: Estimator, method: str, sampling: str) -> Iterator[Claim]:
    """The method's own claims that the design allows, or else the first other whose settings it takes."""
    kind = CONSERVATIVE if sampling == "sequential" else CLOSE
    found = False
    for plain in sorted(declared.facts.claims, key=lambda each: each.method != method):
        if found and plain.method != method:
            return
        n, design = _resized(declared, plain.sizes[-1]), {**plain.design, "sampling": sampling}
        claim = replace(plain, method=method, kind=kind, sizes=[n], design=design)
        layout = declared.facts.layout.of(declared.name, claim.populations[0], n, 0.0, None)
        try:
            call_on(declared, layout, SAMPLINGS[sampling](layout), {"method": method, **claim.options})
        except ArgumentError:
            continue
        found = True
        yield claim


def _resized(declared: Estimator, n: Any) -> Any:
    """To `ROWS` in all. Levels keep their proportions, and subgroups their size."""
    if isinstance(n, int):
        return ROWS // 2 if issubclass(declared.facts.layout, SeveralLevels) else ROWS
    if issubclass(declared.facts.layout, SeveralLevels):
        return [round(size * ROWS / sum(n)) for size in n]
    return [n[0]] * (ROWS // n[0])


def assess_claim(name: str, claim: Claim, population: Any, n: Any, repeats: int, seed: int = 0) -> Assessment:
    arguments = {"method": claim.method, **claim.design, **claim.options}
    return assess(name, population, n, repeats=round(repeats * claim.effort), seed=seed, **arguments)
