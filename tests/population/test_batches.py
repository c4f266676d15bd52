"""Tolerance and prediction limits for values that come in batches."""

import numpy as np
import pytest
from scipy import stats

import cisql
from tests.kit.support import bounds, close
from tests.population.samples import limits, share_inside

STRENGTH = np.array(
    [
        [295.8, 297.2, 287.2, 295.9],
        [310.8, 308.7, 308.3, 293.0],
        [310.1, 309.1, 306.7, 313.3],
        [292.7, 294.8, 285.6, 286.5],
        [304.2, 296.2, 292.1, 294.2],
    ]
)
TABLE = {"x": STRENGTH.ravel(), "batch": [name for name in "ABCDE" for _ in range(4)]}
# The two terms of the variance of a new value less the mean, on 4 and 15 degrees of freedom.
TERMS = np.array([1.2 * STRENGTH.mean(axis=1).var(ddof=1), 0.75 * STRENGTH.var(axis=1, ddof=1).mean()])
DF = np.array([4, 15])
LAYOUTS = {
    "equal": [6] * 10,
    "unequal": [1, 2, 2, 3, 4, 6, 8, 10, 12, 20],
    "lopsided": [2] * 9 + [60],
    "many": [1, 2, 3, 6] * 8,
}


@pytest.mark.parametrize("options", [{"method": "normal"}, {"method": "vangel"}])
def test_one_side(engine, options):
    # Source: R cmstatr 0.9.1, basis_anova.
    [row] = engine("tolerance", TABLE, "x", cluster="batch", coverage=0.9, side="lower", **options)
    assert [row["estimate"], *bounds(row)] == close([299.12, 270.68826522995704, np.inf], rel=1e-7)
    assert (row["method"], row["n"]) == ("vangel", 20)


def test_two_sides(engine):
    # Source: the formula of Krishnamoorthy and Lian (2012), in SciPy.
    bound = TERMS.sum() + np.linalg.norm(TERMS * (DF / stats.chi2.ppf(0.05, DF) - 1))
    [row] = engine("tolerance", TABLE, "x", cluster="batch", coverage=0.9, method="normal")
    assert (bounds(row), row["method"]) == (close(stats.norm.interval(0.9, 299.12, bound**0.5)), "mls")


def test_the_next_value(engine):
    # Source: Satterthwaite's formula, in SciPy.
    df = TERMS.sum() ** 2 / (TERMS**2 / DF).sum()
    [one], [five] = (
        engine("prediction", TABLE, "x", cluster="batch", future=m, method="normal") for m in (1, 5)
    )
    assert bounds(one) == close(stats.t.interval(0.95, df, 299.12, TERMS.sum() ** 0.5))
    assert bounds(five) == close(stats.t.interval(0.99, df, 299.12, TERMS.sum() ** 0.5))
    assert one["method"] == "satterthwaite"


@pytest.mark.parametrize("name", ["tolerance", "prediction"])
@pytest.mark.parametrize(
    ("options", "back"),
    [
        ({"method": "lognormal"}, np.exp),
        ({"method": "gamma"}, lambda y: y**3),
        ({"method": "boxcox", "power": 0.5}, np.square),
    ],
)
def test_transforms(engine, name, options, back):
    expected = back(np.array(bounds(engine(name, TABLE, "x", cluster="batch", method="normal")[0])) / 100)
    [row] = engine(name, TABLE | {"x": back(TABLE["x"] / 100)}, "x", cluster="batch", **options)
    assert bounds(row) == close(expected)


@pytest.mark.parametrize(("name", "side"), [("tolerance", "upper"), ("prediction", "two-sided")])
def test_batches_of_one_are_plain_rows(engine, name, side):
    [row] = engine(name, TABLE | {"batch": range(20)}, "x", cluster="batch", side=side, method="normal")
    assert bounds(row) == close(bounds(engine(name, TABLE, "x", side=side, method="normal")[0]))


def test_counted_rows(engine):
    times = np.arange(20) % 3
    repeated = {name: np.repeat(values, times) for name, values in TABLE.items()}
    [row] = engine("tolerance", TABLE | {"times": times}, "x", cluster="batch", freq="times")
    assert bounds(row) == close(bounds(engine("tolerance", repeated, "x", cluster="batch")[0]))


@pytest.mark.parametrize(
    ("name", "side"), [("tolerance", "two-sided"), ("tolerance", "upper"), ("prediction", "lower")]
)
def test_bad_groups(engine, name, side):
    samples = [[0.1] * 4, [1, 2, None, None], [1, 2, 3, np.inf], [None] * 4, [1, 1, 3, 3], [1, 3, 1, 3]]
    table = {
        "g": np.repeat(range(6), 4),
        "x": [x and float(x) for each in samples for x in each],
        "batch": [0, 0, 1, 1] * 6,
    }
    rows = engine(name, table, "x", by="g", cluster="batch", side=side, method="normal")
    assert [row["note"] for row in rows] == ["constant", "too_few", "infinite", "too_few", None, None]
    rows = engine(name, table, "x", by="g", cluster="batch", side=side)
    endless = None if side == "lower" else "unbounded"
    assert [row["note"] for row in rows] == ["constant", "too_few", endless, "too_few", None, None]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "vangel"}, "needs cluster"),
        ({"method": "vangel", "cluster": "batch"}, "'mls' for two"),
        ({"method": "mls", "cluster": "batch", "side": "upper"}, "'vangel' for one side"),
        ({"method": "weibull", "cluster": "batch"}, "cannot honour cluster. Use .*'gamma'"),
        ({"method": "boxcox", "cluster": "batch"}, "needs power"),
        ({"sigma": 1, "cluster": "batch"}, "sigma does not apply"),
    ],
)
def test_bad_arguments(table_engine, options, message):
    with pytest.raises(cisql.ArgumentError, match=message):
        table_engine("tolerance", TABLE, "x", **options)


@pytest.mark.parametrize(
    "between", [0.64, *(pytest.param(b, marks=pytest.mark.slow) for b in (0, 0.1, 0.3, 1))]
)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_coverage(layout, between):
    rng, batch = np.random.default_rng(7), np.repeat(range(len(LAYOUTS[layout])), LAYOUTS[layout])
    values = between**0.5 * rng.normal(size=(4000, batch[-1] + 1))[:, batch] + (
        1 - between
    ) ** 0.5 * rng.normal(size=(4000, len(batch)))
    for side in ("upper", "two-sided"):
        found = limits("tolerance", values, batch, coverage=0.9, side=side, method="normal")
        assert 0.93 < np.mean(share_inside(stats.norm, found) >= 0.9) < 0.995
    assert (
        0.93 < share_inside(stats.norm, limits("prediction", values, batch, method="normal")).mean() < 0.975
    )


@pytest.mark.parametrize("method", ["auto", "normal"])
def test_large_batches_that_differ_from_small_ones(method):
    # Nine rows in ten come from large batches, which lie 3 higher.
    rng, sizes = np.random.default_rng(0), np.tile([1, 9], 100)
    batch = np.repeat(range(200), sizes)
    values = rng.normal(size=(200, 1000)) + 3 * (sizes[batch] == 9)
    found = limits("prediction", values, batch, method=method)
    assert (0.1 * share_inside(stats.norm, found) + 0.9 * share_inside(stats.norm(3), found)).mean() > 0.93


def test_distribution_free_limits_are_bounds_on_quantiles(engine):
    rng, batch = np.random.default_rng(0), np.arange(600) // 10
    table = {"x": rng.lognormal(rng.normal(0, 0.3, 60)[batch]), "batch": batch}
    [low], [high] = (engine("quantile", table, "x", cluster="batch", q=q, confidence=0.9) for q in (0.1, 0.9))
    [row] = engine("tolerance", table, "x", cluster="batch", coverage=0.8, method="nonparametric")
    assert (bounds(row), row["method"]) == ([low["lower"], high["upper"]], "nonparametric")


@pytest.mark.parametrize(("name", "model"), [("tolerance", "mls"), ("prediction", "satterthwaite")])
def test_the_default_with_few_batches_holds_the_normal_limits(engine, name, model):
    [row], [normal] = (engine(name, TABLE, "x", cluster="batch", method=m) for m in ("auto", model))
    assert (row["method"], row["note"]) == (f"{model}+tail", None)
    assert row["lower"] <= normal["lower"] + 1e-9 < normal["upper"] - 1e-9 <= row["upper"]


@pytest.mark.parametrize("name", ["tolerance", "prediction"])
@pytest.mark.parametrize("n", [30, 200])
def test_the_default_counts_a_constant_batch_as_one_value(engine, name, n):
    x = np.random.default_rng(n).lognormal(size=n)
    [plain] = engine(
        name, {"x": x}, "x", side="upper", confidence=1 - 1 / 201 if name == "prediction" else 0.7
    )
    for times in (1, 5) if n == 30 else (1,):
        table = {"x": x.repeat(times), "batch": np.arange(n).repeat(times)}
        [row] = engine(name, table, "x", cluster="batch", side="upper", confidence=plain["confidence"])
        assert row["upper"] == close(plain["upper"])


@pytest.mark.parametrize("between", [0.1, 0.64])
@pytest.mark.parametrize("law", [stats.norm(), stats.lognorm(0.7)], ids=["normal", "lognormal"])
def test_coverage_of_auto(law, between):
    rng, batch = np.random.default_rng(7), np.arange(60) // 6
    scores = between**0.5 * rng.normal(size=(1500, 10))[:, batch] + (1 - between) ** 0.5 * rng.normal(
        size=(1500, 60)
    )
    found = limits("tolerance", law.ppf(stats.norm.cdf(scores)), batch)
    assert np.mean(share_inside(law, found) >= 0.95) > 0.93
