"""Limits under the two usual models of positive, skewed values."""

import numpy as np
import pytest
from scipy import integrate, stats

from cisql import core
from tests.kit.support import bounds, close, groups
from tests.population.samples import limits, near_level, share_inside

LEVELS = [
    11.89,
    8.04,
    4.07,
    5.28,
    11.27,
    5.48,
    4.91,
    6.55,
    5.0,
    2.85,
    15.23,
    1.1,
    11.1,
    12.5,
    3.47,
    13.47,
    7.07,
    5.2,
]
LIVES = [91.7, 71.4, 65.9, 154.2, 171.5, 130.3, 73.9, 195.2, 60.7, 12.7, 62, 84.9, 72.1, 143, 93.8, 128.4]


def test_gamma_tolerance(engine):
    # Source: R EnvStats 3.1.0, tolIntGamma(normal.approx.transform="cube.root").
    [row] = engine("tolerance", {"x": LEVELS}, "x", method="gamma", coverage=0.9, side="upper")
    assert [row["estimate"], *bounds(row)] == close([6.700646158856976, 0, 18.436306305973048], rel=1e-7)


def test_gamma_prediction_from_rows_and_from_figures(engine):
    roots = np.cbrt(LEVELS)
    expected = np.array(stats.t.interval(0.95, 17, roots.mean(), roots.std(ddof=1) * (19 / 18) ** 0.5)) ** 3
    assert bounds(engine("prediction", {"x": LEVELS}, "x", method="gamma")[0]) == close(expected)
    found = core.prediction_from_stats(18, roots.mean(), roots.std(ddof=1), method="gamma")
    assert [found.lower, found.upper] == close(expected)


def test_weibull_tolerance(engine):
    # Source: R cmstatr 0.9.1, basis_weibull, with survival::survreg's fit.
    [row] = engine("tolerance", {"x": LIVES}, "x", method="weibull", coverage=0.9, side="lower")
    assert [row["estimate"], *bounds(row)] == close([96.35059294901627, 21.98946791951457, np.inf], rel=1e-7)


def test_weibull_prediction(engine):
    """Lawless's integral is the predictive chance under the prior 1 / (shape * scale). SciPy sums that."""
    x = np.array(LIVES) / 100

    def surviving(time):
        def integrand(shape):
            return shape**14 * np.prod(x**shape) / (np.sum(x**shape) + (time / 100) ** shape) ** 16

        return integrate.quad(integrand, 0, 15, epsabs=0)[0]

    [row] = engine("prediction", {"x": LIVES}, "x", method="weibull")
    assert [surviving(end) / surviving(0) for end in bounds(row)] == close([0.975, 0.025], rel=1e-6)


@pytest.mark.parametrize("n", [2, 5, 40])
@pytest.mark.parametrize("side", ["lower", "upper"])
def test_weibull_tolerance_is_exact(n, side):
    law = stats.weibull_min(3, scale=50)
    found = limits("tolerance", law.rvs((3000, n), n), method="weibull", side=side, coverage=0.9)
    assert near_level(share_inside(law, found) >= 0.9)


@pytest.mark.parametrize("name", ["tolerance", "prediction"])
@pytest.mark.parametrize("method", ["gamma", "weibull"])
def test_bad_groups(engine, name, method):
    table = groups(a=[2.5] * 4, b=[7], c=[1, -2, 6], d=[None], e=[1, np.inf], f=[0, 1, 3], g=LIVES)
    rows = engine(name, table, "x", by="g", method=method)
    zero = "out_of_range" if method == "weibull" else None
    expected = ["constant", "too_few", "out_of_range", "too_few", "infinite", zero, None]
    assert [row["note"] for row in rows] == expected
    assert bounds(rows[0]) == close([2.5, 2.5])
    assert bounds(rows[-1]) == close(bounds(engine(name, {"x": LIVES}, "x", method=method)[0]))
