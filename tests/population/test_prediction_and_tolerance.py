import numpy as np
import pytest
from scipy import optimize, special, stats

from cisql import core
from tests.kit.support import PAPERS, bounds, close, example, groups

INF = float("inf")
X = np.array(example("h11-weibull")[0]["x"])


def next_value(y):
    """Source: the handout's formula, with scipy.stats.t."""
    return np.array(stats.t.interval(0.95, len(y) - 1, y.mean(), y.std(ddof=1) * np.sqrt(1 + 1 / len(y))))


@pytest.mark.parametrize(("name", "side"), [("h11-k-two-sided", "two-sided"), ("h11-k-one-sided", "upper")])
def test_the_tables_of_factors(engine, name, side):
    table = PAPERS[name]
    finite = [row for row in table["rows"] if row[0] != "inf"]
    sizes = [row[0] for row in finite]
    data = {
        "size": np.repeat(sizes, sizes),
        "x": np.concatenate([stats.zscore(range(n), ddof=1) for n in sizes]),
    }
    for column, (confidence, coverage) in enumerate(table["inputs"]["gamma_P_order"]):
        rows = engine(
            "tolerance",
            data,
            "x",
            by="size",
            confidence=confidence,
            coverage=coverage,
            side=side,
            method="normal",
        )
        assert [row["upper"] for row in rows] == close([row[2][column] for row in finite])


@pytest.mark.parametrize(("side", "key"), [("two-sided", "two_sided"), ("upper", "one_sided")])
@pytest.mark.parametrize(("method", "kind"), [("normal_approx", "approx"), ("normal", "exact")])
def test_closed_forms_beside_exact_factors(engine, side, key, method, kind):
    data = {"x": stats.zscore(range(100), ddof=1)}
    [row] = engine("tolerance", data, "x", confidence=0.9, coverage=0.99, side=side, method=method)
    assert row["upper"] == close(example("h11-k-approx")[1][f"{key}_{kind}"])


def test_factors_for_huge_samples():
    # Source: the noncentral t integral in high precision; at n = 1e10, the factors' normal limits.
    z, quantile, half = special.ndtri([0.95, 0.99, 0.995])
    one = core.tolerance_from_stats([300, 1e6, 1e10], 0, 1, coverage=0.99, side="upper").upper
    assert one == close([2.521880801, 2.329517847, quantile + z * np.sqrt((1 + quantile**2 / 2) / 1e10)])
    assert core.tolerance_from_stats(1e10, 0, 1, coverage=0.99).upper == close(half * (1 + z / np.sqrt(2e10)))


def test_known_parameters(engine):
    [row] = engine("tolerance", {"x": X}, "x", mu=20, sigma=3, coverage=0.99)
    assert bounds(row) == close(example("h11-natural-ti")[1]["ci"])
    # Source: scipy.stats. With sigma known, the limits just hold 95% when the mean is off by its margin.
    [row] = engine("tolerance", {"x": X}, "x", sigma=30)
    worst = stats.norm(X.mean() + stats.norm.ppf(0.975) * 30 / np.sqrt(23), 30)
    assert np.diff(worst.cdf(bounds(row))) == close([0.95])
    [row] = engine("tolerance", {"x": X}, "x", mu=70)
    largest = np.sqrt(((X - 70) ** 2).sum() / stats.chi2.ppf(0.05, 23))
    assert bounds(row) == close(list(stats.norm.interval(0.95, 70, largest)))


def test_exponential_tolerance(engine):
    data = {"x": X[:10] / X[:10].mean()}
    [row] = engine("tolerance", data, "x", method="exponential", coverage=0.9, side="lower")
    assert bounds(row) == close([example("h11-exp-bound")[1]["factor"], INF])
    [row] = engine("tolerance", data, "x", method="exponential", coverage=0.98, side="lower", mu=2000)
    assert row["lower"] == close(example("h11-exp-known")[1]["W"])
    # Source: scipy.stats; each end is a bound on the quantile that it must pass.
    [row] = engine("tolerance", data, "x", method="exponential", coverage=0.9)
    assert bounds(row) == close(stats.expon.ppf([0.05, 0.95]) * 20 / stats.chi2.ppf([0.975, 0.025], 20))


def test_prediction_under_each_model(engine):
    expected = {
        "normal": next_value(X),
        "lognormal": np.exp(next_value(np.log(X))),
        "exponential": X.mean() * stats.f.ppf([0.025, 0.975], 2, 46),
    }
    for method, wanted in expected.items():
        assert bounds(engine("prediction", {"x": X}, "x", method=method)[0]) == close(wanted)


@pytest.mark.parametrize("power", [-0.5, 0, 0.3, 1e-12, None])
def test_box_cox(engine, power):
    # Source: scipy's transform and likelihood; the table's factor for n = 20, coverage 0.9, confidence 0.9.
    x = X[:20]
    fitted = optimize.brentq(lambda p: stats.boxcox_llf(p + 1e-4, x) - stats.boxcox_llf(p - 1e-4, x), -2, 2)
    used = fitted if power is None else power
    y = special.boxcox(x, used)
    [row] = engine("prediction", {"x": x}, "x", method="boxcox", power=power)
    assert bounds(row) == close(special.inv_boxcox(next_value(y), used), 1e-8)
    k = next(row[2][0] for row in PAPERS["h11-k-two-sided"]["rows"] if row[0] == 20)
    [row] = engine("tolerance", {"x": x}, "x", method="boxcox", power=power, coverage=0.9, confidence=0.9)
    assert bounds(row) == close(
        special.inv_boxcox(y.mean() + k * y.std(ddof=1) * np.array([-1, 1]), used), 1e-8
    )
    if power == 0:
        [logs] = engine("tolerance", {"x": x}, "x", method="lognormal", coverage=0.9, confidence=0.9)
        assert bounds(logs) == close(bounds(row))
    elif power is not None:
        given = core.prediction_from_stats(20, y.mean(), y.std(ddof=1), method="boxcox", power=power)
        assert [given.lower, given.upper] == close(special.inv_boxcox(next_value(y), used), 1e-8)


def test_a_bound_beyond_the_transforms_range(engine):
    x = np.array([1.0, 2, 9, 30])
    [row] = engine("prediction", {"x": x}, "x", method="boxcox", power=-1)
    assert (*bounds(row), row["note"]) == (close(1 / next_value(1 / x)[1]), INF, "unbounded")
    [row] = engine("prediction", {"x": x}, "x", method="boxcox", power=0.5)
    assert bounds(row) == close([0, next_value(np.sqrt(x))[1] ** 2])


def test_normal_quantile(engine):
    # Source: scipy.stats.nct.
    factors = stats.nct.ppf([0.025, 0.975], 22, stats.norm.ppf(0.1) * np.sqrt(23)) / np.sqrt(23)
    assert bounds(engine("quantile", {"x": X}, "x", q=0.1, method="normal")[0]) == close(
        X.mean() + factors * X.std(ddof=1)
    )


@pytest.mark.parametrize(
    ("name", "options", "takes_zero"),
    [
        ("mean", {"method": "lognormal"}, False),
        ("mean", {"method": "sqrt"}, True),
        ("mean", {"method": "exponential"}, True),
        ("prediction", {"method": "boxcox"}, False),
        ("tolerance", {"method": "boxcox", "power": -1, "coverage": 0.5}, False),
        ("tolerance", {"method": "lognormal"}, False),
    ],
)
def test_a_value_outside_the_methods_range(engine, name, options, takes_zero):
    rows = engine(name, groups(a=X, b=[*X, -1], c=[*X, 0], d=[*X, INF], e=[-3]), "x", by="g", **options)
    zero = None if takes_zero else "out_of_range"
    assert [row["note"] for row in rows] == [None, "out_of_range", zero, "infinite", "out_of_range"]
    assert (rows[1]["estimate"], *bounds(rows[1]), rows[1]["n"]) == (None, None, None, 24)
