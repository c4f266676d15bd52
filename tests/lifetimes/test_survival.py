"""Kaplan-Meier intervals. "R" is R 4.2.2 with survival 3.5-3, and f is survfit(Surv(t, e) ~ 1, conf.type)."""

import warnings

import numpy as np
import pyarrow as pa
import pytest
from scipy import stats

import cisql
from cisql import ArgumentError
from tests.kit.support import bounds, close, example

INF = float("inf")
Z = stats.norm.ppf(0.975)
COLUMNS = ("t", "e")
TIED = "1 2 2 2+ 3 3+ 4 5 5 5+ 6+ 7 7 8 9 9+ 10 12 12+ 15"


def lifetimes(**samples):
    """A table from times written as in R, where 5+ is censored at 5."""
    words = [(name, word) for name, text in samples.items() for word in text.split()]
    return {
        "g": [name for name, _ in words],
        "t": [float(word.removesuffix("+")) for _, word in words],
        "e": [int(not word.endswith("+")) for _, word in words],
    }


def figures(row):
    return [row["estimate"], *bounds(row)]


def by_group(engine, name, data, **options):
    return {row["g"]: row for row in engine(name, data, *COLUMNS, by="g", **options)}


def test_cords(engine):
    given, expected = example("h11-km")
    data = {"t": given["events"] + given["censored"], "e": [True] * 41 + [False] * 7}
    [row] = engine("survival", data, *COLUMNS, at=53, method="log_log")
    assert figures(row) == close([expected["S53"], *expected["S53_ci_loglog"]])
    assert (row["n"], row["method"], row["note"]) == (48, "log_log", None)
    [row] = engine("survival_mean", data, *COLUMNS, confidence=0.99, method="wald")
    assert figures(row) == close([expected["rmean"], *expected["mean_ci_99"]])
    for method, interval in expected["median_ci_95"].items():
        [row] = engine("survival_quantile", data, *COLUMNS, method=method.replace("-", "_"))
        assert figures(row) == [expected["median"], *interval]


@pytest.mark.parametrize(
    ("method", "at_five", "lower_90", "quartile", "median"),
    [
        ("log_log", [0.3695412755, 0.8023405915], 0.4645248889, [4, 1, 7], [7, 4, 10]),
        ("log", [0.4398164427, 0.8913294202], 0.497007387, [4, 2, 8], [7, 5, INF]),
        ("plain", [0.4049854572, 0.8472466857], 0.4815265345, [4, 2, 7], [7, 5, 10]),
    ],
)
def test_ties_as_in_r(engine, method, at_five, lower_90, quartile, median):
    # Source: R, summary(f, times = 5), the same with conf.int = 0.8, and quantile(f, c(0.25, 0.5)).
    data = lifetimes(a=TIED)
    [row] = engine("survival", data, *COLUMNS, at=5, method=method)
    assert figures(row) == close([0.6261160714, *at_five])
    [row] = engine("survival", data, *COLUMNS, at=5, method=method, side="lower", confidence=0.9)
    assert bounds(row) == close([lower_90, 1])
    assert figures(engine("survival_quantile", data, *COLUMNS, q=0.25, method=method)[0]) == quartile
    assert figures(engine("survival_quantile", data, *COLUMNS, method=method)[0]) == median


def test_restricted_mean_as_in_r(engine):
    # Source: R, summary(f, rmean = until)$table.
    expected = {6.5: (5.276004464, 0.412293247), 9: (6.493452381, 0.6366624681)}
    expected[None] = expected[100] = (7.884821429, 1.083287119)
    for until, (mean, error) in expected.items():
        [row] = engine("survival_mean", lifetimes(a=TIED), *COLUMNS, until=until, method="wald")
        assert figures(row) == close([mean, mean - Z * error, mean + Z * error])


def test_restricted_mean_stays_below_its_horizon(engine):
    # Source: the area is 1 + 0.8 * 2, and Greenwood's variance is 1.6**2 / (5 * 4).
    data = lifetimes(a="1 4 5 6+ 7")
    [row] = engine("survival_mean", data, *COLUMNS, until=3, method="wald")
    assert figures(row) == close([2.6, 2.6 - Z * 1.6 / np.sqrt(20), 3])
    assert engine("survival_mean", data, *COLUMNS, until=3, side="lower")[0]["upper"] == 3


def test_median_with_an_open_upper_bound(engine):
    # Source: R, quantile(f, 0.5), whose upper bounds are NA.
    for method, lower in {"log_log": 2, "log": 7}.items():
        [row] = engine("survival_quantile", lifetimes(a="2 3 5+ 7 8 11+ 12 15+"), *COLUMNS, method=method)
        assert (figures(row), row["note"]) == ([8, lower, INF], "unbounded")


def test_medians_on_a_flat_stretch_or_never_reached(engine):
    # Source: R, quantile(f, 0.5).
    data = lifetimes(
        even="1 2 3 4 5 6 7 8 9 10",
        flat="1 2 3 4 5+ 6+ 7 8",
        flat_to_the_end="1 2 3 4 5+ 6+ 7+ 8+",
        never="1 2 3 4+ 5+ 6+ 7+ 8+",
    )
    rows = by_group(engine, "survival_quantile", data, method="log_log").values()
    assert [figures(row) for row in rows] == [[5.5, 1, 8], [5.5, 1, INF], [6, 1, INF], [None, 1, INF]]
    assert [row["note"] for row in rows] == [None, "unbounded", "unbounded", "unbounded"]


def test_lower_bounds_where_the_band_never_crosses(engine):
    # R gives NA for all three. With one early event, the band excludes 1/2 up to the last time. With none,
    # six rows outlast the median with chance 1/64 < 0.025, and five with 1/32.
    data = lifetimes(
        a="1 " + " ".join(f"{t}+" for t in range(2, 31)), b="1+ 2+ 3+ 4+ 5+ 6+ 7+ 8+", c="1+ 2+ 3+ 4+ 5+"
    )
    rows = by_group(engine, "survival_quantile", data, method="log_log").values()
    assert [figures(row) for row in rows] == [[None, 30, INF], [None, 3, INF], [None, 0, INF]]
    assert {row["note"] for row in rows} == {"unbounded"}


@pytest.mark.parametrize(("method", "theirs"), [("log_log", "log-log"), ("plain", "linear")])
def test_many_groups_in_any_order_against_scipy(engine, method, theirs):
    rng = np.random.default_rng(0)
    g = rng.permutation(np.repeat(np.arange(12), 30 + np.arange(12) // 3))
    t, e = rng.integers(1, 13, len(g)), rng.random(len(g)) < 0.7
    rows = engine("survival", {"g": g, "t": t, "e": e}, *COLUMNS, by="g", at=6, method=method)
    for i, row in enumerate(rows):
        curve = stats.ecdf(stats.CensoredData.right_censored(t[g == i], ~e[g == i])).sf
        with warnings.catch_warnings(action="ignore"):  # SciPy's band is undefined at the curve's ends
            band = curve.confidence_interval(method=theirs)
        assert figures(row) == close([float(part.evaluate(6)) for part in (curve, band.low, band.high)])


def test_odd_groups(engine):
    data = lifetimes(
        censored="6+ 7+ 8+",
        constant="4 4 4",
        empty="nan",
        ended="1 2 3+",
        infinite="1 2 inf",
        negative="-1 2 6",
        single="7",
        sound=TIED + " nan",
        wrong_event="1 2 6",
    )
    data["e"][-1] = 2
    faults = {"empty": "too_few", "infinite": "infinite", "single": "too_few"}
    faults |= {"negative": "out_of_range", "wrong_event": "out_of_range", "sound": None}
    curve = by_group(engine, "survival", data, at=5, method="log_log")
    area = by_group(engine, "survival_mean", data, until=5, method="wald")
    for rows in (curve, area):
        notes = faults | {"censored": "constant", "constant": "constant", "ended": "out_of_range"}
        assert {name: row["note"] for name, row in rows.items()} == notes
        assert figures(rows["ended"]) == [None, None, None]
        assert (rows["empty"]["n"], rows["sound"]["n"]) == (0, 20)
    assert [figures(curve["censored"]), figures(curve["constant"])] == [[1, 1, 1], [0, 0, 0]]
    assert [figures(area["censored"]), figures(area["constant"])] == [[5, 5, 5], [4, 4, 4]]
    median = by_group(engine, "survival_quantile", data, method="log_log")
    assert {name: median[name]["note"] for name in faults} == faults
    assert figures(median["sound"]) == [7, 4, 10]


def test_a_missing_event_drops_its_row(engine):
    data = lifetimes(a=TIED + " 0.5")
    data["e"][-1] = None
    [row] = engine("survival", data, *COLUMNS, at=5)
    assert (row["n"], row["estimate"]) == (20, close(0.6261160714))


@pytest.mark.parametrize("unit", [1e-300, 1e300])
def test_extreme_units(engine, unit):
    # Source: the figures from R above.
    data = lifetimes(a=TIED)
    data["t"] = np.array(data["t"]) * unit
    assert figures(engine("survival_quantile", data, *COLUMNS, method="log_log")[0]) == close(
        np.array([7, 4, 10]) * unit
    )
    expected = (7.884821429 + np.array([0, -Z, Z]) * 1.083287119) * unit
    assert figures(engine("survival_mean", data, *COLUMNS, method="wald")[0]) == close(expected)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("survival", {}, "at must be given"),
        ("survival", {"at": 1, "method": "loglog"}, "Did you mean 'log_log'"),
        ("survival_quantile", {"q": 50}, "Did you mean 0.5"),
        ("survival_mean", {"until": 0}, "until must be a number above 0"),
    ],
)
def test_bad_arguments(engine, name, options, message):
    with pytest.raises(Exception if engine.is_sql else ArgumentError, match=message):
        engine(name, lifetimes(a=TIED), *COLUMNS, **options)


@pytest.mark.parametrize(
    ("name", "options", "truth"),
    [
        *[("survival", {"at": 0.7, "method": m}, np.exp(-0.7)) for m in ("log_log", "log", "plain")],
        *[("survival_quantile", {"method": m}, np.log(2)) for m in ("log_log", "log", "plain")],
        ("survival_mean", {"until": 1}, 1 - np.exp(-1)),
    ],
)
def test_coverage(name, options, truth):
    # Standard exponential lives, a quarter of them censored. The simulation's standard error is 0.0034.
    rng, count, n = np.random.default_rng(1), 4000, 120
    life, censoring = rng.exponential(1, count * n), rng.exponential(3, count * n)
    data = {"g": np.repeat(np.arange(count), n), "t": np.minimum(life, censoring), "e": life < censoring}
    result = getattr(cisql, name)(pa.table(data), *COLUMNS, by="g", **options)
    covered = (result["lower"].to_numpy() <= truth) & (truth <= result["upper"].to_numpy())
    assert covered.mean() == pytest.approx(0.95, abs=0.015)
