"""The bootstrap's figures. Where a reference drew other resamples, bounds agree to a share of their width."""

from functools import cache

import numpy as np
import polars as pl
import pyarrow as pa
import pytest
from scipy import stats

import cisql
from cisql import ArgumentError
from tests.kit.support import bounds, close, example, groups

INF = float("inf")
METHODS = ["bca", "percentile", "basic", "studentized"]
BULBS = example("h11-boot-median")[0]["x"]
SKEWED = np.random.default_rng(0).gamma(4, size=40)
FUNCTIONS = {
    "mean": np.mean,
    "variance": lambda x, axis: np.var(x, axis=axis, ddof=1),
    "std": lambda x, axis: np.std(x, axis=axis, ddof=1),
    "cv": lambda x, axis: np.std(x, axis=axis, ddof=1) / np.mean(x, axis=axis),
    "trimmed_mean": lambda x, axis: stats.trim_mean(x, 0.1, axis=axis),
    "median": np.median,
}


def near(expected, share):
    return pytest.approx(list(expected), rel=0, abs=share * (expected[1] - expected[0]))


def within_noise(expected):
    """Four standard deviations of a run with the default number of resamples."""
    pairs = zip(expected["ci"], expected["mc_sd_at_9999"], strict=True)
    return [pytest.approx(value, rel=1e-12, abs=4 * sd) for value, sd in pairs]


def one(engine, x, **options):
    [row] = engine("bootstrap", {"x": x}, "x", **options)
    return row


def test_light_bulbs(engine):
    row = one(engine, np.array(BULBS) > 1200, method="basic")
    assert [row["estimate"], *bounds(row)] == close([0.65, *example("h11-boot-proportion")[1]["ci"]])
    row = one(engine, BULBS, statistic="median", method="basic")
    assert bounds(row) == within_noise(example("h11-boot-median")[1])
    assert (row["estimate"], row["n"], row["method"], row["note"]) == (1354, 20, "basic", None)


def test_light_bulbs_under_an_exponential_law(table_engine):
    def survival(x, axis):
        return np.exp(-1200 / x.mean(axis))

    def error(x, axis):
        return 1200 / x.mean(axis) ** 2 * survival(x, axis) * x.std(axis, ddof=1) / np.sqrt(20)

    _, expected = example("h11-boot-exp-basic")
    row = one(table_engine, BULBS, statistic=survival, method="basic")
    assert (row["estimate"], bounds(row)) == (close(expected["estimate"]), within_noise(expected))
    row = one(table_engine, BULBS, statistic=survival, standard_error=error, method="studentized")
    assert bounds(row) == within_noise(example("h11-boot-exp-student")[1])


def test_air_conditioners(table_engine):
    given, expected = example("h11-boot-aircon")
    options = {"statistic": np.mean, "standard_error": lambda x, axis: x.mean(axis) / np.sqrt(12)}
    assert bounds(one(table_engine, given["x"], method="studentized", **options)) == within_noise(expected)


def test_air_conditioners_from_the_fitted_model(engine):
    # The studentized mean is an exact pivot here, and BCa is right to second order.
    given, expected = example("h11-boot-aircon")
    for method in ("studentized", "bca"):
        row = one(engine, given["x"], distribution="exponential", method=method, n_resamples=199_999)
        assert bounds(row) == near(expected["exact"], 0.015)


def test_logistic_coefficient_of_variation(engine):
    given, expected = example("h11-boot-parametric")
    for method in ("percentile", "basic"):
        row = one(
            engine, given["x"], statistic="cv", distribution="logistic", method=method, n_resamples=4999
        )
        assert (row["estimate"], bounds(row)) == (
            close(expected["estimate"]),
            near(expected[f"ci_{method}"], 0.04),
        )


def test_each_method_as_in_r(engine):
    # Source: R 4.2.2, boot 1.3-28.1. b <- boot(x, function(x, i) c(mean(x[i]), var(x[i]) / 20), 199999) after
    # set.seed(1), then boot.ci(b, L = x - mean(x)).
    expected = [[1142.01, 1893.62], [1119.35, 1864.3], [1093.3, 1838.25], [1109.35, 1936.67]]
    for method, interval in zip(METHODS, expected, strict=True):
        assert bounds(one(engine, BULBS, method=method, n_resamples=99_999)) == near(interval, 0.012)


@cache
def scipy_bca(statistic):
    found = stats.bootstrap((SKEWED,), FUNCTIONS[statistic], n_resamples=39_999, rng=np.random.default_rng(1))
    return found.confidence_interval


@pytest.mark.parametrize("statistic", FUNCTIONS)
def test_named_statistics_against_scipy(engine, statistic):
    row = one(engine, SKEWED, statistic=statistic, n_resamples=39_999, method="bca")
    assert row["estimate"] == close(FUNCTIONS[statistic](SKEWED, axis=-1))
    assert bounds(row) == near(scipy_bca(statistic), 0.03)


def influence_error(statistic):
    """The delta method's standard error up to a factor, written from each value's influence."""

    def error(x, axis):
        if statistic == "trimmed_mean":
            ordered, cut = np.sort(x), int(0.1 * x.shape[-1])
            return x.clip(ordered[:, [cut]], ordered[:, [-1 - cut]]).std(axis)
        mean, std = x.mean(axis, keepdims=True), x.std(axis, keepdims=True)
        squares = (x - mean) ** 2
        influence = {"mean": x, "variance": squares, "std": squares / std}
        influence["cv"] = squares / (2 * std * mean) - std * x / mean**2
        return influence[statistic].std(axis)

    return error


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("statistic", ["mean", "variance", "std", "cv", "trimmed_mean"])
def test_shortcuts_equal_the_function_applied_to_every_resample(statistic, method):
    # Both see the same resamples, so this pins the power sums and the linear-time jackknife to rounding.
    table = pa.table(groups(a=SKEWED, b=SKEWED[::-1] ** 2, c=SKEWED[:29].round()))
    options = {"by": "g", "method": method, "n_resamples": 499}
    error = influence_error(statistic) if method == "studentized" else None
    named = cisql.bootstrap(table, "x", statistic=statistic, **options)
    plain = cisql.bootstrap(table, "x", statistic=FUNCTIONS[statistic], standard_error=error, **options)
    for column in ("estimate", "lower", "upper"):
        assert named[column].to_pylist() == close(plain[column].to_pylist())


def test_a_function_without_a_standard_error_gets_the_jackknifes(engine):
    # The jackknife's standard error of a mean is the usual one.
    table = pa.table({"x": BULBS})
    [expected] = cisql.bootstrap(
        table, "x", statistic=np.mean, method="studentized", n_resamples=499
    ).to_pylist()
    assert bounds(one(engine, BULBS, method="studentized", n_resamples=499)) == close(bounds(expected))


def test_a_function_in_a_polars_expression_and_in_large_groups():
    # Source: SciPy's BCa interval. Past 1,000 values the jackknife leaves out sets.
    x = np.random.default_rng(3).lognormal(0, 1.5, 1100)
    expected = stats.bootstrap((x,), np.mean, rng=np.random.default_rng(1), batch=500).confidence_interval
    row = pl.DataFrame({"x": x}).select(pl.col("x").ci.bootstrap(statistic=np.mean, method="bca")).item()
    assert bounds(row) == near(expected, 0.04)


def test_the_share_trimmed(table_engine):
    row = one(table_engine, SKEWED, statistic="trimmed_mean", trim=0.25, n_resamples=99)
    assert row["estimate"] == close(stats.trim_mean(SKEWED, 0.25))


def test_quantile_against_its_exact_bootstrap_law(engine):
    # The 0.2-quantile of 0..50 is the 11th value. A resample's is at most j if 11 of its draws are.
    exact = stats.binom.sf(10, 51, np.arange(1, 52) / 51)
    row = one(engine, np.arange(51), statistic="quantile", q=0.2, method="percentile", n_resamples=99_999)
    assert [row["estimate"], *bounds(row)] == [10, *np.searchsorted(exact, [0.025, 0.975])]


@cache
def studentized_median():
    """From whole resamples, with the span between the 14th and the 27th value as the error."""
    x, drawn = np.sort(SKEWED), np.sort(np.random.default_rng(1).choice(SKEWED, (39_999, 40)))
    pivots = (np.median(drawn, axis=1) - np.median(x)) / (drawn[:, 26] - drawn[:, 13])
    return np.median(x) - (x[26] - x[13]) * np.quantile(pivots, [0.975, 0.025])


def test_studentized_median(engine):
    row = one(engine, SKEWED, statistic="median", method="studentized", n_resamples=39_999)
    assert bounds(row) == near(studentized_median(), 0.03)


def test_sides_and_adjustment_take_the_same_resamples(engine):
    lower, upper = bounds(one(engine, SKEWED, statistic="std", confidence=0.9))
    assert bounds(one(engine, SKEWED, statistic="std", side="upper")) == close([0, upper])
    assert bounds(one(engine, SKEWED, statistic="std", side="lower")) == close([lower, INF])
    row = one(engine, SKEWED, statistic="std", confidence=0.8, adjust="bonferroni", family=2)
    assert (bounds(row), row["method"]) == (close([lower, upper]), "bca+formula+bonferroni")


def test_a_flat_jackknife_falls_back_to_percentiles(engine):
    row = one(engine, [1, 2, 5, 5, 5, 8, 13], statistic="median", method="bca")
    assert (bounds(row), row["method"], row["note"]) == ([2, 8], "percentile", "fallback")


def test_a_standard_error_of_zero_falls_back_to_percentiles(engine):
    row = one(engine, [1, *[5] * 20, 9], statistic="median", method="studentized")
    assert (bounds(row), row["method"], row["note"]) == ([5, 5], "percentile", "fallback")


def test_too_few_resamples_for_the_level(engine):
    # A 2.5% point is the value of rank (B + 1) / 40.
    assert [one(engine, SKEWED, n_resamples=count)["note"] for count in (38, 39)] == ["too_few", None]


@pytest.mark.parametrize(
    "options",
    [
        *(
            {"statistic": name, "method": method}
            for name, method in zip(FUNCTIONS, METHODS * 2, strict=False)
        ),
        {"statistic": "std", "method": "studentized"},
        {"distribution": "weibull"},
        {"distribution": "normal", "statistic": "std"},
    ],
    ids=str,
)
def test_odd_groups(engine, options):
    x = SKEWED[:12]
    data = groups(
        constant=[2.5] * 4,
        empty=[None, np.nan],
        huge=x * 1e300,
        infinite=[1, 2, INF],
        single=[7],
        sound=[*x, None],
        ties=[1, 1, 1, 2, 2, 2, 2, 3, 3, 4],
        tiny=x * 1e-300,
    )
    rows = {row["g"]: row for row in engine("bootstrap", data, "x", by="g", n_resamples=199, **options)}
    notes = {"constant": "constant", "empty": "too_few", "infinite": "infinite", "single": "too_few"}
    assert {name: rows[name]["note"] for name in notes} == notes
    statistic = options.get("statistic", "mean")
    assert bounds(rows["constant"]) == [0 if statistic in ("variance", "std", "cv") else 2.5] * 2
    assert (rows["sound"]["n"], rows["sound"]["note"]) == (12, None)
    assert rows["ties"]["lower"] <= rows["ties"]["estimate"] <= rows["ties"]["upper"]
    for name, unit in {"huge": 1e300, "tiny": 1e-300}.items():
        if statistic == "variance":  # no double holds it
            assert (bounds(rows[name]), rows[name]["note"]) == ([None, None], "out_of_range")
        else:
            assert bounds(rows[name]) == close(np.array(bounds(rows["sound"])) * unit ** (statistic != "cv"))


def test_offset_data(engine):
    x = np.array(BULBS, float)
    rows = engine("bootstrap", groups(a=x, b=x + 1e12), "x", by="g", statistic="variance", n_resamples=999)
    assert rows[1]["estimate"] == close(x.var(ddof=1))
    assert bounds(rows[1]) == close(bounds(rows[0]))


def test_a_function_that_is_undefined_for_a_group(table_engine):
    def geometric_mean(x, axis):
        return np.exp(np.log(x).mean(axis))

    data = groups(a=[-1, 2, 3], b=[4, 4], c=[3], d=SKEWED)
    rows = table_engine("bootstrap", data, "x", by="g", statistic=geometric_mean, n_resamples=199)
    assert [row["note"] for row in rows] == ["out_of_range", "constant", "too_few", None]
    assert rows[3]["estimate"] == close(stats.gmean(SKEWED))


def test_a_function_must_reduce_its_last_axis():
    with pytest.raises(ArgumentError, match="statistic must reduce the last axis"):
        cisql.bootstrap(pa.table({"x": BULBS}), "x", statistic=lambda x, axis: x.mean())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"statistic": "meen"}, "Did you mean 'mean'"),
        ({"statistic": "quantile"}, "needs q"),
        ({"q": 0.5}, "q does not apply"),
        ({"distribution": "gamma"}, "distribution='gamma' is not known"),
        ({"distribution": "exponential", "statistic": "cv"}, "is 1 for every exponential"),
        ({"n_resamples": 1}, "n_resamples must be a whole number"),
        ({"seed": -1}, "seed must be a whole number"),
    ],
)
def test_bad_arguments(engine, options, message):
    with pytest.raises(Exception if engine.is_sql else ArgumentError, match=message):
        one(engine, BULBS, **options)


def test_a_standard_error_needs_a_function_and_the_studentized_method(table_engine):
    for options in ({"statistic": np.mean}, {"method": "studentized"}):
        with pytest.raises(ArgumentError, match="standard_error needs"):
            one(table_engine, BULBS, standard_error=np.std, **options)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("statistic", ["mean", "median", "std", "trimmed_mean"])
def test_coverage(statistic, method):
    # Standard normal values. The simulation's standard error is 0.007, and groups of one size share their
    # resamples' error, so the sizes vary. The basic interval of a median is known to cover too little.
    sizes = 100 + np.arange(1000) % 10
    g = np.repeat(np.arange(1000), sizes)
    table = pa.table({"g": g, "x": np.random.default_rng(4).standard_normal(len(g))})
    result = cisql.bootstrap(table, "x", by="g", statistic=statistic, method=method, n_resamples=999)
    truth = float(statistic == "std")
    covered = np.mean((result["lower"].to_numpy() <= truth) & (truth <= result["upper"].to_numpy()))
    if (statistic, method) == ("median", "basic"):
        assert 0.8 < covered < 0.92
    else:
        assert covered == pytest.approx(0.95, abs=0.025)
