"""A formula can match its paper and still be wrong, so every method is also simulated."""

import numpy as np
import pytest
from scipy import stats

import cisql
from cisql.assessment._claims import all_claims, assess_claim
from cisql.core.simulation._claims import APPROXIMATE, CONSERVATIVE, EXACT
from cisql.estimators._catalog import ESTIMATORS
from tests.kit.support import PAPERS

REPEATS = 8_000


def claiming(*claims):
    cases = [(name, case) for name, case in all_claims() if case.kind in claims]
    return pytest.mark.parametrize(("name", "case"), cases, ids=lambda each: getattr(each, "label", each))


def agrees(found, expected, their_repeats):
    """Two simulations, of which one is rounded to three places, within four standard errors."""
    variance = expected * (1 - expected) * (1 / found.repeats + 1 / their_repeats)
    return found.coverage == pytest.approx(expected, abs=4 * variance**0.5 + 0.0005)


def test_every_method_is_simulated():
    declared = {(name, method) for name, each in ESTIMATORS.items() for method in each.procedure.suiting()}
    assert {(name, case.method) for name, case in all_claims()} >= declared


@claiming(EXACT, CONSERVATIVE)
def test_a_guarantee_holds_in_a_small_sample(name, case):
    found = assess_claim(name, case, case.populations[0], case.sizes[0], REPEATS)
    assert case.is_kept(found.coverage, found.repeats), found
    assert found.coverage < 1


@pytest.mark.slow
@claiming(APPROXIMATE)
def test_an_approximation_is_close_in_a_large_sample(name, case):
    found = assess_claim(name, case, case.populations[0], case.sizes[1], REPEATS // 2)
    assert found.coverage == pytest.approx(0.95, abs=0.015 + 3 * found.standard_error)


class Mirrored:
    """A distribution with a random sign, which has mean 0."""

    cdf = ppf = var = None

    def __init__(self, half):
        self.half = half

    def mean(self):
        return 0.0

    def rvs(self, size, random_state):
        return self.half.rvs(size=size, random_state=random_state) * random_state.choice([-1, 1], size)


class Folded(Mirrored):
    def mean(self):
        return 3 / 8  # of the parabola's right half

    def rvs(self, size, random_state):
        return np.abs(self.half.rvs(size=size, random_state=random_state))


PARABOLA = stats.beta(2, 2, -1, 2)
SHAPES = {
    "Parabola": PARABOLA,
    "Half-Parabola": Folded(PARABOLA),
    "Normal": "normal",
    "Half-Normal": stats.halfnorm(),
    "Double-Exponential": stats.laplace(),
    "Exponential": "exponential",
    "Symmetric Lognormal": Mirrored(stats.lognorm(1)),
    "Lognormal": "lognormal",
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_handouts_table_of_the_t_interval(shape):
    rows = [row for row in PAPERS["h11-t-coverage-table"]["rows"] if row[1] == shape]
    assert rows
    for n, _, _, (expected, _), _ in rows:
        assert agrees(cisql.assess("mean", SHAPES[shape], n, method="t"), expected, 100_000)


@pytest.mark.parametrize("row", [row for row in PAPERS["h11-lognormal-coverage"]["rows"] if row[0] <= 100])
def test_the_lognormal_methods(row):
    n, sigma, plug_in, _, _, mover, _ = row
    for method, expected in [("lognormal_plugin", plug_in), ("lognormal_mover", mover)]:
        assert agrees(cisql.assess("mean", stats.lognorm(sigma), n, method=method), expected, 100_000)


@pytest.mark.parametrize(
    "row", [row for row in PAPERS["h11-sqrt-coverage"]["rows"] if row[0] <= 30 and row[1] >= 3]
)
def test_the_square_root_methods(row):
    n, ratio, *levels = row
    for method, expected in zip(["sqrt_plugin", "sqrt"], levels, strict=True):
        assert agrees(cisql.assess("mean", stats.ncx2(1, ratio**2), n, method=method), expected, 100_000)


@pytest.mark.parametrize("row", [row for row in PAPERS["healy-coverage"]["rows"] if row[:2] == [5, 24]])
def test_healys_design_from_a_zero_component_up(row):
    layout = [stats.norm(0, (row[2] / 5) ** 0.5) if row[2] else 0, "normal"], [5] * 6
    for method, column in {"healy": 3, "mls": 7, "tukey_williams": 8, "normal": 9, "plug_in": 11}.items():
        found = cisql.assess("variance_component", *layout, method=method, clip=False, repeats=REPEATS)
        assert agrees(found, row[column], 200_000), (method, found)


def test_healys_de_randomized_limits_err_on_the_safe_side():
    assert 0.95 < cisql.assess("variance_component", "normal", [5] * 6, method="healy_mean").coverage < 0.98


@pytest.mark.parametrize(
    ("method", "expected"), [("exact", 0.826), ("singhal", 0.826), ("kurtosis_adjusted", 0.897)]
)
def test_exponential_effects(method, expected):
    # Source: an independent simulation of each method's pivot, with 20,000 repeats.
    found = cisql.assess("icc", "exponential", [5] * 10, method=method, clip=False)
    assert agrees(found, expected, 20_000), found


def test_only_the_unpooled_methods_survive_unequal_variances():
    levels = [stats.norm(0, scale) for scale in (4, 1, 1, 1)], [3, 10, 10, 20]
    found = {m: cisql.assess("simultaneous", *levels, method=m).coverage for m in ("spjotvoll", "tukey")}
    assert found["spjotvoll"] >= 0.95
    assert found["tukey"] < 0.7
