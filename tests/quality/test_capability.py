import duckdb
import numpy as np
import pyarrow as pa
import pytest
from scipy import optimize, stats

import cisql
from cisql import core
from tests.kit.calls import assert_same
from tests.kit.engines import ENGINES
from tests.kit.support import close
from tests.quality.samples import WIDTHS, beside, figures, stacked

X = WIDTHS["width"].to_numpy()
LIMITS = {"lsl": 9.6, "usl": 10.4}
# Sources: R SixSigma 0.11.1 (ss.ca.cp, ss.ca.cpk) for the first two; for the others, the same formulas on the
# residual standard deviation and degrees of freedom of R's lm(width ~ lot).
EXPECTED = {
    "pp": [1.817050492489668, 1.2953389745491375, 2.337903660732509],
    "ppk": [1.797555054913996, 1.2612507481718247, 2.333859361656167],
    "cp": [1.7125397815064263, 1.1725133770615275, 2.2518887737109092],
    "cpk": [1.6941656567673458, 1.1392461076010558, 2.249085205933636],
}


def options_for(parameter):
    return {"parameter": parameter} | ({"subgroup": "lot"} if parameter.startswith("c") else {})


def textbook(parameter):
    return options_for(parameter) | {"method": "bissell" if "k" in parameter else "chi2"}


@pytest.mark.parametrize("parameter", EXPECTED)
@pytest.mark.parametrize(
    "limits", [LIMITS, {"lsl": "low", "usl": "high"}, {"lsl": 9.6, "usl": "high"}], ids=str
)
def test_reference_values(engine, parameter, limits):
    table = beside(WIDTHS, low=9.6, high=10.4)
    [row] = engine("capability", table, "width", **limits, **textbook(parameter))
    assert figures(row) == close(EXPECTED[parameter])
    assert (row["n"], row["method"], row["note"]) == (24, "bissell" if "k" in parameter else "chi2", None)


def test_from_stats():
    spread = np.sqrt(
        WIDTHS.to_pandas().groupby("lot")["width"].agg(lambda x: x.var() * (len(x) - 1)).sum() / 19
    )
    for parameter, expected in EXPECTED.items():
        given = {"std": spread, "df": 19} if parameter.startswith("c") else {"std": X.std(ddof=1)}
        found = core.capability_from_stats(24, X.mean(), **given, **LIMITS, parameter=parameter)
        assert figures(vars(found)) == close(expected)
    assert core.capability_from_stats(24, 10, 0.1, **LIMITS, parameter="cpk").note == "too_few"
    found = core.capability_from_stats(24, 10, 0.1, [9.7, np.nan, np.nan, 11], [10.6, 10.6, np.nan, 10.6])
    assert list(found.note) == [None, None, "no_limit", "out_of_range"]
    assert found.estimate[:2] == close([1, 2])


def test_each_product_has_its_own_limits(engine):
    nan, first_missing = float("nan"), pa.array([None, *X[1:]])
    table = stacked(
        a_both=beside(WIDTHS, low=9.6, high=10.4),
        b_lower=beside(WIDTHS, low=9.6, high=None),
        c_upper=beside(WIDTHS, low=[None, nan, -np.inf] * 8, high=10.4),
        d_none=beside(WIDTHS, low=None, high=nan),
        e_changed=beside(WIDTHS, low=9.6, high=[10.4] * 23 + [10.5]),
        f_partly=beside(WIDTHS, low=[None] + [9.6] * 23, high=10.4),
        g_swapped=beside(WIDTHS, low=10.4, high=9.6),
        h_unused=beside(WIDTHS.set_column(0, "width", first_missing), low=[1] + [9.6] * 23, high=10.4),
    )
    notes = ["no_limit", "mixed_limits", "mixed_limits", "out_of_range", None]
    lower_only = (X.mean() - 9.6) / (3 * X.std(ddof=1))
    for options in ({}, {"method": "boxcox"}, {"cluster": "lot"}, options_for("cpk")):
        rows = engine("capability", table, "width", by="g", lsl="low", usl="high", **options)
        assert [row["note"] for row in rows] == [None] * 3 + notes
        assert [row["estimate"] for row in rows[3:7]] == [None] * 4
        assert [row["n"] for row in rows] == [24] * 7 + [23]
        if not options:
            assert [row["estimate"] for row in rows[:3]] == close(
                [EXPECTED["ppk"][0], lower_only, EXPECTED["ppk"][0]]
            )
    rows = engine("capability", table, "width", by="g", lsl="low", usl="high", parameter="pp")
    assert [row["note"] for row in rows] == [None, "no_limit", "no_limit", *notes]


@pytest.mark.parametrize("options", [{}, options_for("cpk"), {"method": "nonparametric"}], ids=str)
def test_columns_of_limits_with_freq(engine, options):
    times = [2, 0, 3] * 8
    table = beside(WIDTHS, low=None, high=[10.1, 7, 10.1] * 8, times=times)
    found = engine("capability", table, "width", lsl="low", usl="high", freq="times", **options)
    repeated = WIDTHS.take(np.repeat(np.arange(24), times))
    assert_same(found, ENGINES["pandas"]("capability", repeated, "width", usl=10.1, **options))


def test_bad_groups(engine):
    table = pa.table(
        {"g": [0, 1, 1, 2, 2, 3, 3], "x": [5, 5, 5, 5, np.inf, 11, 12], "lot": [0, 0, 0, 0, 0, 0, 1]}
    )
    rows = engine("capability", table, "x", by="g", usl=10)
    assert [row["note"] for row in rows] == ["too_few", "constant", "infinite", None]
    assert rows[3]["estimate"] == close(-1.5 / 3 / 0.5**0.5)
    rows = engine("capability", table, "x", by="g", usl=10, **options_for("cpk"))
    assert [row["note"] for row in rows] == ["too_few", "constant", "infinite", "too_few"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give lsl, usl or both"),
        ({"lsl": 2, "usl": 1}, "lsl must be below usl"),
        ({"usl": 1, "parameter": "pp"}, "needs both lsl and usl"),
        ({"usl": 1, "parameter": "cpk"}, "needs subgroup"),
        ({"usl": 1, "subgroup": "lot"}, "subgroup does not apply"),
        ({"usl": 1, "cluster": "lot", **options_for("cpk")}, "cannot be combined with subgroup"),
        ({"usl": 1, "method": "chi2"}, "does not bound parameter='ppk'"),
        ({"usl": 1, "parameter": "cpm"}, "parameter"),
    ],
)
@pytest.mark.parametrize(("name", "error"), [("pandas", cisql.ArgumentError), ("sql", duckdb.Error)])
def test_bad_arguments(name, error, options, message):
    with pytest.raises(error, match=message):
        ENGINES[name]("capability", WIDTHS, "width", **options)


@pytest.mark.parametrize("limit", [True, float("nan"), "top", "lot", [1, 2]])
def test_a_limit_is_a_number_or_a_column_of_numbers(limit):
    with pytest.raises(cisql.ArgumentError, match="usl"):
        cisql.capability(WIDTHS.to_pandas(), "width", usl=limit)


def test_lognormal_is_normal_on_the_logarithms(engine):
    logs = pa.table({"width": np.log(X), "lot": WIDTHS["lot"]})
    for parameter in EXPECTED:
        [row] = engine("capability", WIDTHS, "width", method="lognormal", **LIMITS, **options_for(parameter))
        [expected] = engine(
            "capability", logs, "width", lsl=np.log(9.6), usl=np.log(10.4), **textbook(parameter)
        )
        assert figures(row) == close(figures(expected), 1e-8)
    [zero], [none] = (
        engine("capability", WIDTHS, "width", method="lognormal", lsl=low, usl=11) for low in (0, None)
    )
    assert zero == none


def test_boxcox_estimate(engine):
    # Source: scipy.stats.boxcox_llf, maximised, and the plain index on that scale.
    x = np.random.default_rng(1).gamma(3, 2, 80)
    power = optimize.minimize_scalar(lambda power: -stats.boxcox_llf(power, x), (0, 1), tol=1e-12).x
    y, low, high = (stats.boxcox(each, power) for each in (x, 0.01, 30.0))
    expected = {"ppk": min(high - y.mean(), y.mean() - low) / 3, "pp": (high - low) / 6}
    for parameter, spread in expected.items():
        [row] = engine(
            "capability", pa.table({"x": x}), "x", lsl=0.01, usl=30, method="boxcox", parameter=parameter
        )
        assert row["estimate"] == close(spread / y.std(ddof=1), 1e-6)


def test_nonparametric(engine):
    # Source: scipy.stats.binomtest's exact limits for the 7 values below, the worse side, as normal scores.
    table = pa.table({"x": np.arange(1000.0)})
    [row] = engine("capability", table, "x", lsl=7, usl=996, method="nonparametric")
    test = stats.binomtest(7, 1000)
    shares = [0.007, test.proportion_ci(0.95).high, test.proportion_ci(0.975).low]
    assert figures(row) == close(stats.norm.isf(shares) / 3)
    [row] = engine("capability", table, "x", usl=2000, method="nonparametric")
    assert figures(row) == close([np.inf, stats.norm.isf(1 - 0.025**0.001) / 3, np.inf])
    assert row["note"] == "unbounded"


@pytest.mark.parametrize("population", [stats.gamma(2), stats.weibull_min(2), stats.lognorm(0.5)])
def test_the_normal_model_does_not_bound_a_skewed_process(population):
    """The limit is where a normal process with an index of 1 would have it."""
    limit = {"usl": population.isf(stats.norm.sf(3)), "side": "lower", "truth": 1, "repeats": 1000}
    found = {
        m: cisql.assess("capability", population, 100, method=m, **limit).coverage
        for m in ("bissell", "boxcox", "auto")
    }
    assert found["bissell"] < 0.5
    assert found["boxcox"] > 0.93
    assert found["auto"] > 0.93


def test_lots_that_differ():
    rng = np.random.default_rng(0)
    x = (rng.normal(size=(3000, 12, 1)) + rng.normal(size=(3000, 12, 10))) / 2**0.5
    g, lot, _ = np.indices(x.shape).reshape(3, -1)
    table = pa.table({"g": g, "lot": lot, "x": x.ravel()})
    plain, clustered, default = (
        cisql.capability(table, "x", by="g", usl=4, side="lower", cluster=cluster, method=method)[
            "lower"
        ].to_numpy()
        for cluster, method in [(None, "bissell"), ("lot", "bissell"), ("lot", "auto")]
    )
    assert np.mean(plain <= 4 / 3) < 0.8
    assert np.mean(clustered <= 4 / 3) == pytest.approx(0.95, abs=0.02)
    assert 0.95 < np.mean(default <= 4 / 3) < 0.995


@pytest.mark.parametrize("population", [stats.gamma(2), stats.gamma(2, -5), stats.laplace(50)])
def test_diagnose_doubts_only_the_named_model(population):
    x = population.rvs(size=(50, 500), random_state=0)
    table = pa.table({"g": np.repeat(range(50), 500), "x": x.ravel()})
    named, default = (
        cisql.diagnose(table, "x", by="g", estimator="capability", method=method)["finding"].null_count
        for method in ("bissell", "auto")
    )
    assert named <= 10
    assert default == 50
