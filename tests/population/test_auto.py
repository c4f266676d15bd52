"""The method "auto"."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.kit.support import ROOT, bounds, close, groups
from tests.population.samples import limits, share_inside

EVEN = (np.arange(40) + 0.5) / 40
MODELS = {
    "normal": stats.norm(20, 3).ppf(EVEN),
    "gamma": stats.norm(3, 0.9).ppf(EVEN) ** 3,
    "lognormal": stats.lognorm(1.5).ppf(EVEN),
    "weibull": stats.weibull_min(20).ppf(EVEN),
}


@cache
def flights():
    table = pd.read_parquet(ROOT / "sample_data/flights.parquet")
    columns = {
        "departure delay": table["dep_delay"],
        "arrival delay": table["arr_delay"],
        "late departures": table["dep_delay"][table["dep_delay"] > 0],
        "air time": table["air_time"],
        "air time to Boston": table["air_time"][table["dest"] == "BOS"],
        "air time to Miami": table["air_time"][table["dest"] == "MIA"],
    }
    return {name: np.sort(values.dropna()) for name, values in columns.items()}


def on_flights(name, population, n, **options):
    """Each sample's result, and the share of the population that it holds."""
    values = flights()[population]
    found = limits(name, np.random.default_rng(n).choice(values, (1500, n)), method="auto", **options)
    inside = np.searchsorted(values, found["upper"], "right") - np.searchsorted(values, found["lower"])
    return found.assign(share=inside / len(values))


@pytest.mark.parametrize(("name", "options"), [("tolerance", {}), ("prediction", {"future": 3})])
def test_each_group_names_its_method(engine, name, options):
    samples = MODELS | {"nonparametric": np.arange(150.0) ** 3}
    rows = engine(name, groups(**samples), "x", by="g", method="auto", **options)
    assert [(row["method"], row["note"]) for row in rows] == [(model, None) for model in sorted(samples)]
    for row in rows:
        [named] = engine(name, {"x": samples[row["g"]]}, "x", method=row["g"], **options)
        assert row["estimate"] == close(np.median(samples[row["g"]]))
        assert row["confidence"] == named["confidence"]
        if row["g"] == "nonparametric":
            assert bounds(row) == bounds(named)
        assert row["lower"] <= named["lower"] + 1e-9 < named["upper"] - 1e-9 <= row["upper"]


def test_the_exponential_tail(engine):
    # With the sixth largest of n as its start, the next value passes start + c * (the top five's total
    # excess) with the chance 6 / (n + 1) / (1 + c)**5.
    x = MODELS["normal"]
    [row] = engine("prediction", {"x": x}, "x", method="auto", side="upper", confidence=0.999)
    assert 6 / 41 / (1 + (row["upper"] - x[-6]) / (x[-5:] - x[-6]).sum()) ** 5 == close(0.001)


def test_groups_without_bounds(engine):
    clumps = np.concatenate([EVEN, 50 + EVEN])
    table = groups(a=clumps, b=range(7), c=[2] * 20, d=[*range(20), np.inf], e=[None], f=[0] * 30 + [1])
    rows = engine("tolerance", table, "x", by="g", method="auto")
    assert [row["note"] for row in rows] == ["no_fit", "too_few", "constant", "infinite", "too_few", "no_fit"]
    assert {(*bounds(row), row["method"]) for row in rows} == {(None, None, "auto")}


@pytest.mark.parametrize(("side", "enough"), [("two-sided", 93), ("upper", 59), ("lower", 59)])
def test_it_is_distribution_free_as_soon_as_it_can_be(side, enough):
    # Source: the sample sizes of Wilks (1941) for 95% of the population with 95% confidence.
    found = [
        limits("tolerance", stats.norm.ppf([(np.arange(n) + 0.5) / n]), method="auto", side=side)
        for n in (enough - 1, enough)
    ]
    assert [each["method"].item() for each in found] == ["normal", "nonparametric"]


@pytest.mark.parametrize(
    "law",
    [stats.norm(), stats.lognorm(1), stats.gamma(2), stats.weibull_min(8)],
    ids=lambda law: law.dist.name,
)
@pytest.mark.parametrize("side", ["two-sided", "upper"])
def test_coverage_under_each_model(law, side):
    found = limits("tolerance", law.rvs((1500, 30), 0), method="auto", side=side).dropna(subset="lower")
    assert len(found) > 0.93 * 1500
    assert np.mean(share_inside(law, found) >= 0.95) > 0.93


@pytest.mark.parametrize(
    "population", ["late departures", "air time", "air time to Boston", "air time to Miami"]
)
@pytest.mark.parametrize(("n", "coverage"), [(30, 0.9), (60, 0.95)])
def test_coverage_and_width_in_small_real_samples(population, n, coverage):
    found = on_flights("tolerance", population, n, coverage=coverage).dropna(subset="lower")
    ideal = np.ptp(np.quantile(flights()[population], [(1 - coverage) / 2, (1 + coverage) / 2]))
    assert len(found) > 1000
    assert (found["share"] >= coverage).mean() > 0.93
    assert (found["upper"] - found["lower"]).median() < 2.2 * ideal
    assert on_flights("prediction", population, n // 2).dropna(subset="lower")["share"].mean() > 0.93


@pytest.mark.parametrize("population", ["departure delay", "arrival delay"])
def test_delays_fit_no_model_and_need_a_large_sample(population):
    small = on_flights("tolerance", population, 30)
    assert (small["note"] == "no_fit").mean() > 0.85
    assert (small["lower"].notna() & (small["share"] < 0.95)).mean() < 0.07
    large = on_flights("tolerance", population, 300)
    assert (large["share"] >= 0.95).mean() > 0.93
    assert (large["upper"] - large["lower"]).median() < 1.6 * np.ptp(
        np.quantile(flights()[population], [0.025, 0.975])
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("route", "column", "options", "answered"),
    [
        ("DEN", "dep_delay", {}, 0.95),
        ("LAX", "air_time", {}, 0.95),
        # Thirty days seldom hold the worst ones, which a bound this far out would need.
        ("ATL", "arr_delay", {"coverage": 0.99, "side": "upper"}, 0),
    ],
)
def test_thirty_whole_days(route, column, options, answered):
    table = pd.read_parquet(ROOT / "sample_data/flights.parquet", filters=[("dest", "==", route)]).dropna(
        subset=column
    )
    days = np.random.default_rng(0).choice(table["day"].unique(), 200 * 30)
    drawn = pd.DataFrame({"day": days, "draw": range(len(days)), "g": np.arange(len(days)) // 30})
    drawn = drawn.merge(table[["day", column]])
    found = drawn.ci.tolerance(column, by="g", cluster="draw", method="auto", **options).dropna(
        subset="lower"
    )
    values = np.sort(table[column])
    inside = np.searchsorted(values, found["upper"], "right") - np.searchsorted(values, found["lower"])
    assert len(found) >= answered * 200
    assert np.sum(inside < options.get("coverage", 0.95) * len(values)) < 0.07 * 200
