"""Every method is simulated under every design that it honours. The truth is the population's own value."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cisql
from cisql.assessment._claims import assess_claim, design_claims
from cisql.core.call._methods import LISTED, SHARED
from cisql.core.simulation._layouts import Pairs
from cisql.core.simulation._populations import Law, at_scores, law
from cisql.core.simulation._sampling import SAMPLINGS, Survey
from cisql.estimators._catalog import ESTIMATORS

CLAIMS = design_claims()
SMOOTH = {"variance", "std", "cv", "variance_ratio", "std_ratio", "paired_variance_ratio", "effect_size"}
SMOOTH |= {"cohens_d", "correlation", "regression", "capability", "agreement", "lift"}


def label(name, claim):
    return f"{name}-{claim.design['sampling']}-{claim.label}"


def each_of(cases):
    return pytest.mark.parametrize(("name", "claim"), cases, ids=[label(*case) for case in cases])


def first_defaults():
    """One for each estimator and design."""
    found = {}
    for name, claim in CLAIMS:
        if claim.method == "auto":
            found.setdefault((name, claim.design["sampling"]), (name, claim))
    return list(found.values())


DEFAULTS = first_defaults()
TARGETS = [
    (name, claim)
    for name, claim in CLAIMS
    if name in SMOOTH
    and claim.method == "auto"
    and claim.design["sampling"] in ("cluster", "serial", "survey")
]


# The declaration itself claims the first. The others are simulated in their own tests.
UNCLAIMED = ("nested", "population", "shrink", LISTED)


def test_every_method_has_a_claim_under_every_design():
    claimed = {
        (name, claim.method, option)
        for name, claim in CLAIMS
        for option in SAMPLINGS[claim.design["sampling"]].shared
    }
    assert claimed == {
        (name, method, option)
        for name, each in ESTIMATORS.items()
        for option in set(SHARED) - set(UNCLAIMED)
        for method in each.procedure.suiting([option])
    }
    assert len({(name, claim.design["sampling"]) for name, claim in TARGETS}) == 3 * len(SMOOTH)


def check(name, claim, repeats):
    found = assess_claim(name, claim, claim.populations[0], claim.sizes[0], repeats)
    assert claim.is_kept(found.coverage, found.repeats), found


@each_of(DEFAULTS)
def test_a_default_keeps_its_claim(name, claim):
    check(name, claim, 400)


@pytest.mark.slow
@each_of([case for case in CLAIMS if case not in DEFAULTS and case not in TARGETS])
def test_every_other_claim_is_kept(name, claim):
    check(name, claim, 600)


def moved(population, offset):
    if isinstance(population, Law):
        assert population.name == "norm"
        return law("norm", population.arguments[0] + offset, *population.arguments[1:])
    return [moved(each, offset) for each in population]


@pytest.mark.slow
@pytest.mark.parametrize("offset", [0, 1e7])
@each_of(TARGETS)
def test_a_smooth_default_covers_and_is_narrow(name, claim, offset):
    population, n = claim.populations[0], claim.sizes[0]
    if name == "lift":  # the ideal width is that of a single interval
        population, n = [population[0], population[-1]], 150
    limits = {key: claim.options[key] + offset for key in ("lsl", "usl") if key in claim.options}
    claim = replace(claim, options={**claim.options, **limits})
    found = assess_claim(name, claim, moved(population, offset), n, 1500)
    assert found.coverage >= 0.92, found
    assert found.mean_width <= 1.6 * found.ideal_width, found


@pytest.mark.parametrize(
    ("name", "sampling", "most"),
    [
        ("mean", "cluster", 0.8),
        ("std", "cluster", 0.88),
        ("mean", "serial", 0.65),
        ("std", "serial", 0.85),
        ("mean", "survey", 0.05),
        ("mean", "sequential", 0.8),
    ],
)
def test_an_interval_that_ignores_the_design_fails(name, sampling, most):
    withheld = dict.fromkeys(SAMPLINGS[sampling].shared)
    assert cisql.assess(name, "normal", 300, sampling=sampling, repeats=500, **withheld).coverage < most


@pytest.mark.parametrize("sampling", ["cluster", "serial", "survey"])
def test_a_design_keeps_the_population(sampling):
    design, rng = SAMPLINGS[sampling](Pairs.of("", "normal", 300, 0.6, None)), np.random.default_rng(0)
    drawn = design.columns(rng.normal(size=(2, 1000, 300)), rng)
    weights = drawn["weights"].ravel() if isinstance(design, Survey) else None
    values = np.array([drawn["x"].ravel(), drawn["y"].ravel()])
    assert np.average(values, 1, weights) == pytest.approx([0, 0], abs=0.02)
    assert np.cov(values, aweights=weights) == pytest.approx(np.array([[1, 0.6], [0.6, 1]]), abs=0.02)
    if sampling != "survey":
        assert len(set(drawn[sampling])) == 60


@pytest.mark.parametrize(
    "population",
    [
        stats.poisson(3, loc=0.5),
        stats.bernoulli(0.3),
        stats.rv_discrete(values=([0, 0.5, 4], [0.2, 0.3, 0.5])),
    ],
)
def test_counts_at_scores_are_scipys(population):
    scores = np.linspace(-4, 4, 500)
    assert (at_scores(population, scores) == population.ppf(stats.norm.cdf(scores))).all()


def test_the_ideal_width_of_a_mean_is_that_of_the_z_interval():
    found = cisql.assess("mean", "normal", 25, method="t")
    assert found.ideal_width == pytest.approx(2 * stats.norm.ppf(0.975) / 5, rel=0.03)
    assert cisql.assess("mean", "normal", 100, sampling="sequential", repeats=10).ideal_width is None


@pytest.mark.parametrize(
    ("name", "population", "n", "options", "message"),
    [
        ("mean", "normal", 100, {"sampling": "panel"}, "sampling"),
        ("mean", "normal", 5, {"sampling": "cluster"}, "10 or more"),
        ("mean", pd.Series([1.0, 2.0]), 100, {"sampling": "cluster"}, "a table has its own"),
        ("median", "normal", 100, {"sampling": "sequential"}, "cannot honour sequential"),
        ("icc", "normal", [5] * 20, {"sampling": "cluster", "cluster": None}, "cannot honour cluster"),
        ("effect_size", "normal", 100, {"sampling": "sequential", "parameter": "noncentrality"}, "no fixed"),
    ],
)
def test_a_design_that_does_not_apply_is_refused(name, population, n, options, message):
    with pytest.raises(cisql.ArgumentError, match=message):
        cisql.assess(name, population, n, **options)
