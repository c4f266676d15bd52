"""Prediction of all of m future values, or of k of them."""

from math import comb

import numpy as np
import pytest
from scipy import integrate, special, stats

import cisql
from cisql import core
from tests.kit.support import bounds, close, groups
from tests.population.samples import limits, share_inside

LEVELS = [20.1, 23.2, 21.7, 27.2, 17.5, 20.9, 17.2, 17.2, 21.6, 20.9, 11.6, 19.6]
PLANS = [(5, None), (3, 1), pytest.param(20, 18, marks=pytest.mark.slow)]


@pytest.mark.parametrize(
    ("options", "upper"),
    [({"future": 5}, 30.530569809355615), ({"future": 3, "at_least": 1}, 21.62059736608025)],
)
def test_one_normal_side(engine, options, upper):
    # Source: R EnvStats 3.1.0, predIntNormK(method="exact") and predIntNormSimultaneousK.
    [row] = engine("prediction", {"x": LEVELS}, "x", side="upper", method="normal", **options)
    assert bounds(row) == close([-np.inf, upper], rel=1e-7)


@pytest.mark.parametrize(("n", "future", "at_least"), [(3, 4, 4), (12, 10, 8), (400, 50, 50), (30, 200, 100)])
def test_two_normal_sides(n, future, at_least):
    """The chance of success, by SciPy's quadrature over the sample's mean and standard deviation."""
    k = core.prediction_from_stats(n, 0, 1, future=future, at_least=at_least).upper
    z = np.linspace(-9, 9, 721)

    def succeeds(quantile):
        reach = k * np.sqrt(special.chdtri(n - 1, quantile) / (n - 1))
        inside = special.ndtr(z / n**0.5 + reach) - special.ndtr(z / n**0.5 - reach)
        return np.average(special.bdtrc(at_least - 1, future, inside), weights=np.exp(-(z**2) / 2))

    assert integrate.quad(succeeds, 0, 1, limit=200)[0] == close(0.95, rel=1e-7)


def test_ranks(engine):
    # All 5 lie below the largest of 95 unless one of them is the largest of the 100.
    rows = engine(
        "prediction",
        groups(a=range(94), b=range(95)),
        "x",
        by="g",
        future=5,
        side="upper",
        method="nonparametric",
    )
    assert [(row["upper"], row["note"]) for row in rows] == [(None, "too_few"), (94, None)]
    assert rows[1]["confidence"] == close(0.95)

    def chance(outside):
        """That at most 2 of 10 fall in so many of the 61 gaps, by counting the arrangements."""
        return sum(comb(outside - 1 + j, j) * comb(70 - outside - j, 10 - j) for j in range(3)) / comb(70, 10)

    [row] = engine(
        "prediction", {"x": np.arange(1.0, 61)}, "x", future=10, at_least=8, method="nonparametric"
    )
    assert chance(6) < 0.95 < chance(4)
    assert [*bounds(row), row["confidence"]] == close([2, 59, chance(4)])


def test_exponential(engine):
    # The largest of 3 lies below c * total with the chance sum((-1)**j * comb(3, j) / (1 + j * c)**n).
    [row] = engine("prediction", {"x": LEVELS}, "x", future=3, side="upper", method="exponential")
    c = row["upper"] / sum(LEVELS)
    assert sum((-1) ** j * comb(3, j) / (1 + j * c) ** 12 for j in range(4)) == close(0.95)


@pytest.mark.parametrize(("future", "at_least"), PLANS)
@pytest.mark.parametrize("side", ["lower", "upper", "two-sided"])
@pytest.mark.parametrize(
    ("options", "law"),
    [
        ({"method": "normal"}, stats.norm()),
        ({"method": "lognormal"}, stats.lognorm(1)),
        ({"method": "boxcox", "power": 0.5}, stats.ncx2(1, 100)),
        ({"method": "gamma"}, stats.gamma(6)),
        ({"method": "exponential"}, stats.expon()),
        ({"method": "weibull"}, stats.weibull_min(1.5)),
    ],
    ids=lambda value: value["method"] if isinstance(value, dict) else "",
)
def test_the_level_holds(options, law, side, future, at_least):
    found = limits(
        "prediction", law.rvs((1500, 8), 1), side=side, future=future, at_least=at_least, **options
    )
    chances = stats.binom.sf((at_least or future) - 1, future, share_inside(law, found))
    excess, error = chances.mean() - 0.95, 4 * stats.sem(chances)
    tails_apart = side == "two-sided" and options["method"] in ("exponential", "weibull")
    assert -error < excess < (0.05 if tails_apart else error)


def test_a_fitted_power_widens_with_the_number_of_values(engine):
    one, five = (engine("prediction", {"x": LEVELS}, "x", method="boxcox", future=m)[0] for m in (1, 5))
    assert five["lower"] < one["lower"] < one["upper"] < five["upper"]


@pytest.mark.parametrize("method", ["normal", "weibull", "exponential", "nonparametric", "auto"])
def test_bad_groups(engine, method):
    rows = engine(
        "prediction", groups(a=[None], b=[1, np.inf]), "x", by="g", method=method, future=4, at_least=3
    )
    assert [row["note"] for row in rows] == [
        "too_few",
        {"nonparametric": "too_few", "auto": "unbounded"}.get(method, "infinite"),
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"future": 0}, "future must be a whole number from 1"),
        ({"future": 2.5}, "future must be a whole number from 1"),
        ({"future": 10**7}, "from 1 to 1,000,000"),
        ({"at_least": 2}, "at_least must be at most future, which is 1"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(cisql.ArgumentError, match=message):
        core.prediction_from_stats(10, 0, 1, **options)
