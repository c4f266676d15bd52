"""The defaults of tolerance and prediction."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.kit.calls import assert_same
from tests.kit.support import ROOT, bounds, close, groups
from tests.population.samples import limits, share_inside

SKEWED = np.random.default_rng(0).lognormal(size=400)
LAWS = {"normal": stats.norm(), "gamma": stats.gamma(2), "t": stats.t(5), "flat": stats.uniform()}


@cache
def flights():
    table = pd.read_parquet(ROOT / "sample_data/flights.parquet")
    columns = {
        "departure delay": table["dep_delay"],
        "arrival delay": table["arr_delay"],
        "air time": table["air_time"],
        "air time to Boston": table["air_time"][table["dest"] == "BOS"],
    }
    return {name: np.sort(values.dropna()) for name, values in columns.items()}


def on_flights(name, population, n, **options):
    """Each sample's result, and the share of the population that it holds."""
    values = flights()[population]
    found = limits(name, np.random.default_rng(n).choice(values, (1500, n)), **options)
    inside = np.searchsorted(values, found["upper"], "right") - np.searchsorted(values, found["lower"])
    return found.assign(share=inside / len(values))


def beyond(x, stretch):
    """The largest value, plus a multiple of the larger mean excess of the top 3 and the top 12."""
    x = np.sort(x)
    return x[-1] + stretch * max(x[-j:].mean() - x[-j - 1] for j in (3, 12))


@pytest.mark.parametrize(("side", "sides"), [("two-sided", 2), ("upper", 1)])
def test_tolerance_past_the_extremes(engine, side, sides):
    # Source: the manual's formula, in SciPy.
    x, df = SKEWED[:40], 24 * sides
    stretch = np.log(stats.beta.ppf(0.95, sides, 41 - sides) / 0.01) * df / stats.chi2.ppf(0.05, df)
    [row] = engine("tolerance", {"x": x}, "x", coverage=0.99, side=side)
    assert bounds(row) == close([-beyond(-x, stretch) if sides == 2 else -np.inf, beyond(x, stretch)])
    assert (row["estimate"], row["method"], row["note"]) == (close(np.median(x)), "nonparametric+tail", None)


def test_tolerance_among_the_values(engine):
    # Source: Wilks's rule from scipy.stats.binom, interpolated by NumPy.
    blocks = np.interp(0.05, stats.binom.cdf(np.arange(30) - 1, 400, 0.05), np.arange(30))
    depth = (blocks - 0.5) / 2
    [row] = engine("tolerance", {"x": SKEWED}, "x")
    assert bounds(row) == close(np.interp([depth, 401 - depth], np.arange(1, 401), np.sort(SKEWED)))
    assert row["method"] == "nonparametric+interpolation"


def test_one_side_for_the_next_value(engine):
    # Source: NumPy's quantile at the rank (n + 1) q, and the manual's formula past the extreme.
    [row] = engine("prediction", {"x": SKEWED}, "x", side="upper")
    assert row["upper"] == close(np.quantile(SKEWED, 0.95, method="weibull"))
    [row] = engine("prediction", {"x": SKEWED[:40]}, "x", side="upper", confidence=0.999)
    stretch = sum(1 + 1 / i for i in range(1, 13)) * (0.041 ** (-1 / 12) - 1)
    assert row["upper"] == close(beyond(SKEWED[:40], stretch))


def test_two_sides_for_the_next_value(engine):
    def found(x, confidence, method="auto"):
        return engine("prediction", {"x": x}, "x", confidence=confidence, method=method)[0]

    assert_same([found(SKEWED, 0.95)], [found(SKEWED, 0.95, "normal")])
    high = [found(SKEWED, 0.99, "normal")["lower"], np.quantile(SKEWED, 0.995, method="weibull")]
    assert bounds(found(SKEWED, 0.99)) == close(high)
    flat = found(np.arange(1.0, 100), 0.8)
    assert (bounds(flat), flat["method"]) == (close([10, 90]), "normal+tail")


@pytest.mark.parametrize("n", [2, 3, 8, 13])
@pytest.mark.parametrize(("name", "options"), [("tolerance", {}), ("prediction", {"future": 3})])
def test_a_small_group_holds_the_normal_limits(engine, name, options, n):
    table = groups(a=SKEWED[:n], b=SKEWED)
    row, normal = (engine(name, table, "x", by="g", method=m, **options)[0] for m in ("auto", "normal"))
    assert row["lower"] <= normal["lower"] + 1e-9 < normal["upper"] - 1e-9 <= row["upper"]
    assert row["method"] == "normal+tail"


def test_a_known_sigma_implies_the_model(engine):
    assert_same(*(engine("tolerance", {"x": SKEWED}, "x", sigma=2, method=m) for m in ("auto", "normal")))


@pytest.mark.parametrize(
    ("name", "options"),
    [("tolerance", {}), ("prediction", {"side": "upper"}), ("prediction", {"confidence": 0.99})],
)
def test_counted_rows(engine, name, options):
    x, times, g = SKEWED[:100], np.arange(100) % 4, np.digitize(range(100), [6, 20, 45])
    found = engine(name, {"x": x, "times": times, "g": g}, "x", by="g", freq="times", **options)
    assert_same(found, engine(name, {"x": x.repeat(times), "g": g.repeat(times)}, "x", by="g", **options))


def test_odd_groups(engine):
    table = groups(a=[7], b=[2] * 20, c=[*range(20), np.inf], d=[*range(400), np.inf], e=[0] * 300 + [1])
    rows = engine("tolerance", table, "x", by="g")
    assert [row["note"] for row in rows] == ["too_few", "constant", "unbounded", None, None]
    assert -np.inf < rows[2]["lower"] < 0
    assert bounds(rows[4]) == [0, 0]


@pytest.mark.parametrize(
    ("name", "options"), [("tolerance", {}), ("tolerance", {"side": "upper"}), ("prediction", {})]
)
def test_there_is_no_jump_with_the_level(name, options):
    levels = np.linspace(0.93, 0.97, 41)
    x = np.sort(SKEWED[: 93 - 34 * len(options)])[None]
    upper = np.array([limits(name, x, confidence=level, **options)["upper"].item() for level in levels])
    assert 0 <= np.diff(upper).min() <= np.diff(upper).max() < 0.05 * upper[0]


def test_there_is_no_jump_with_the_size():
    table = groups(**{f"{n:03}": stats.expon.ppf(np.arange(1, n + 1) / (n + 1)) for n in range(12, 140)})
    upper = pd.DataFrame(table).ci.tolerance("x", by="g")["upper"]
    assert np.abs(np.diff(np.log(upper))).max() < 0.05


@pytest.mark.parametrize(("n", "most"), [(30, 1.35), (200, 1.1)])
def test_the_cost_on_normal_data(n, most):
    values = np.random.default_rng(0).normal(size=(1500, n))
    found, normal = (limits("tolerance", values, method=m).eval("upper - lower") for m in ("auto", "normal"))
    assert (found / normal).median() < most


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("n", [20, 100])
@pytest.mark.parametrize("level", [0.8, 0.95, 0.99])
def test_coverage_at_each_level(law, n, level):
    values, least = LAWS[law].rvs((1000, n), 0), level - 4 * (level * (1 - level) / 1000) ** 0.5
    for side in ("two-sided", "upper"):
        options = {"confidence": level, "side": side}
        assert np.mean(share_inside(LAWS[law], limits("tolerance", values, **options)) >= 0.95) > least
        for future in (1, 5):
            found = limits("prediction", values, future=future, **options)
            assert np.mean(share_inside(LAWS[law], found) ** future) > 1 - 1.4 * (1 - level)  # 93% of 95%


@pytest.mark.parametrize("population", ["departure delay", "arrival delay", "air time", "air time to Boston"])
@pytest.mark.parametrize(("n", "coverage"), [(60, 0.95), (500, 0.99)])
def test_coverage_and_width_on_the_flights(population, n, coverage):
    found = on_flights("tolerance", population, n, coverage=coverage)
    ideal = np.ptp(np.quantile(flights()[population], [(1 - coverage) / 2, (1 + coverage) / 2]))
    assert (found["share"] >= coverage).mean() > 0.93
    assert (found["upper"] - found["lower"]).median() < 2.2 * ideal


@pytest.mark.slow
@pytest.mark.parametrize(
    ("route", "column", "options"),
    [
        ("DEN", "dep_delay", {}),
        ("LAX", "air_time", {}),
        ("ATL", "arr_delay", {"coverage": 0.99, "side": "upper"}),
    ],
)
def test_thirty_whole_days(route, column, options):
    table = pd.read_parquet(ROOT / "sample_data/flights.parquet", filters=[("dest", "==", route)]).dropna(
        subset=column
    )
    days = np.random.default_rng(0).choice(table["day"].unique(), 200 * 30)
    drawn = pd.DataFrame({"day": days, "draw": range(len(days)), "g": np.arange(len(days)) // 30})
    drawn = drawn.merge(table[["day", column]])
    found = drawn.ci.tolerance(column, by="g", cluster="draw", **options)
    values = np.sort(table[column])
    inside = np.searchsorted(values, found["upper"], "right") - np.searchsorted(values, found["lower"])
    assert found["upper"].notna().all()
    assert np.sum(inside < options.get("coverage", 0.95) * len(values)) < 0.07 * 200
