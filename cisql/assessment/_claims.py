"""The estimators' claims, put to the test. The tests and the coverage page both run these."""

from typing import Any

from cisql.assessment._assess import Assessment, assess
from cisql.core.simulation._claims import Claim
from cisql.estimators._catalog import ESTIMATORS


def all_claims() -> list[tuple[str, Claim]]:
    return [(name, claim) for name, each in ESTIMATORS.items() for claim in each.facts.claims]


def assess_claim(name: str, claim: Claim, population: Any, n: Any, repeats: int, seed: int = 0) -> Assessment:
    arguments = {"method": claim.method, **claim.design, **claim.options}
    return assess(name, population, n, repeats=round(repeats * claim.effort), seed=seed, **arguments)
