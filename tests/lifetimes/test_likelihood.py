from functools import cache

import mpmath as mp
import numpy as np
import pyarrow as pa
import pytest
from scipy import special, stats

import cisql
from cisql import ArgumentError
from tests.kit.support import bounds, close, example, groups

INF = float("inf")
Z = stats.norm.ppf(0.975)
SIGNS = np.array([0, -1, 1])

# Weeks in remission: the maintained patients of the leukaemia study in R's survival::aml.
REMISSION = {"x": [9, 13, 13, 18, 23, 28, 31, 34, 45, 48, 161], "e": [1, 1, 0, 1, 1, 0, 1, 1, 0, 1, 0]}
# Source: R 4.2.2, survival 3.5-3. m <- survreg(Surv(x, e) ~ 1, dist, control = list(rel.tolerance = 1e-13)),
# then coef(m), log(m$scale), and vcov(m) as the two variances and the covariance.
SURVREG = {
    "weibull": (4.09971163, -0.03135741842, 0.1343089437, 0.07678863364, 0.003230485478),
    "exponential": (4.10146203, 0, 0.1428571429, 0, 0),
    "lognormal": (3.607806993, -0.03996019671, 0.1043555987, 0.07773728749, 0.02270717496),
    "normal": (54.51822932, 3.94473181, 302.2047433, 0.07684085324, 1.206167394),
    "logistic": (40.90273659, 3.1594945, 173.7913175, 0.1214440799, 1.608791738),
}
# From survreg's location m and scale s to SciPy's distribution, and to each parameter.
MODELS = {
    "weibull": lambda m, s: stats.weibull_min(1 / s, scale=np.exp(m)),
    "exponential": lambda m, s: stats.expon(scale=np.exp(m)),
    "lognormal": lambda m, s: stats.lognorm(s, scale=np.exp(m)),
    "normal": stats.norm,
    "logistic": stats.logistic,
}
PARAMETERS = {
    "weibull": {"shape": lambda m, s: 1 / s, "scale": lambda m, s: np.exp(m)},
    "exponential": {"scale": lambda m, s: np.exp(m), "rate": lambda m, s: np.exp(-m)},
    "lognormal": {"mu": lambda m, s: m, "sigma": lambda m, s: s},
    "normal": {"mu": lambda m, s: m, "sigma": lambda m, s: s},
    "logistic": {"location": lambda m, s: m, "scale": lambda m, s: s},
}
PLAIN, LOG = (lambda v: v, lambda u: u), (np.log, np.exp)
LOG_LOG = (lambda v: -np.log(-np.log(v)), lambda u: np.exp(-np.exp(-u)))


def figures(row):
    return [row["estimate"], *bounds(row)]


def targets(name):
    """The options for each quantity, its value from (m, s), and the scale on which it has no limits."""
    model, values = MODELS[name], PLAIN if name in ("normal", "logistic") else LOG
    yield {}, lambda m, s: model(m, s).mean(), values
    yield {"q": 0.1}, lambda m, s: model(m, s).ppf(0.1), values
    yield {"at": 30}, lambda m, s: model(m, s).sf(30), LOG_LOG
    for parameter, value in PARAMETERS[name].items():
        yield {"parameter": parameter}, value, PLAIN if parameter in ("mu", "location") else LOG


@cache
def delta_method(name, method):
    """Each quantity's interval, from R's fit and numerical slopes."""
    m, log_s, var_m, var_s, cov = SURVREG[name]
    found = []
    for options, value, link in targets(name):
        forth, back = link if method == "log_wald" else PLAIN
        steps = 1e-5 * np.array([[0, 1, -1, 0, 0], [0, 0, 0, 1, -1]])
        u = forth(value(m + steps[0], np.exp(log_s + steps[1])))
        a, b = (u[1] - u[2]) / 2e-5, (u[3] - u[4]) / 2e-5
        error = np.sqrt(a * a * var_m + b * b * var_s + 2 * a * b * cov)
        found.append((options, back(u[0] + SIGNS * Z * error)))
    return found


def test_ball_bearings(engine):
    given, expected = example("h11-weibull")
    for parameter, error in zip(("shape", "scale"), expected["se"], strict=True):
        estimate = expected[parameter]
        [row] = engine("mle", {"x": given["x"]}, "x", parameter=parameter, method="wald")
        assert figures(row) == close([estimate, *expected[f"{parameter}_ci"]])
        [row] = engine("mle", {"x": given["x"]}, "x", parameter=parameter, method="log_wald")
        assert figures(row) == close(estimate * np.exp(SIGNS * Z * error / estimate))
        assert (row["n"], row["method"], row["note"]) == (23, "log_wald", None)


def test_logistic_fit_of_the_handout(engine):
    given, expected = example("h11-boot-parametric")
    for parameter in ("location", "scale"):
        [row] = engine("mle", {"x": given["x"]}, "x", distribution="logistic", parameter=parameter)
        assert row["estimate"] == close(expected[parameter])


@pytest.mark.parametrize("method", ["log_wald", "wald"])
@pytest.mark.parametrize("name", MODELS)
def test_censored_fits_as_in_r(engine, name, method):
    for options, expected in delta_method(name, method):
        [row] = engine("mle", REMISSION, "x", event="e", distribution=name, method=method, **options)
        assert figures(row) == close(expected, 1e-7), options


def test_one_sided_bounds_end_at_the_parameters_limit(engine):
    m, _, variance, *_ = SURVREG["exponential"]
    options = {"event": "e", "distribution": "exponential"}
    top = np.exp(m + stats.norm.ppf(0.95) * np.sqrt(variance))
    assert bounds(engine("mle", REMISSION, "x", side="upper", method="log_wald", **options)[0]) == close(
        [0, top], 1e-8
    )
    assert engine("mle", REMISSION, "x", side="lower", at=30, **options)[0]["upper"] == 1
    assert engine("mle", REMISSION, "x", side="upper", distribution="normal")[0]["lower"] == -INF


@cache
def weibull_shape(x, e):
    """The root of the profile score, which increases with the shape, by bisection in mpmath."""
    logs = [mp.log(value) for value in x]
    mean = mp.fdot(logs, e) / sum(e)

    def score(log_shape):
        shape = mp.exp(log_shape)
        weights = [mp.exp(shape * value) for value in logs]
        return mp.fdot(weights, logs) / mp.fsum(weights) - 1 / shape - mean

    low, high = mp.mpf(-10), mp.mpf(30)
    for _ in range(45):
        middle = (low + high) / 2
        low, high = (middle, high) if score(middle) < 0 else (low, middle)
    return float(mp.exp(low))


def test_hard_weibull_fits_side_by_side(engine):
    samples = {
        "a late censored value": ((1, 2, 3, 1e12), (1, 1, 1, 0)),
        "an early censored value": ((1e-200, 5, 6, 8), (0, 1, 1, 1)),
        "heavy censoring": ((3, 7, *[10] * 200), (1, 1, *[0] * 200)),
        "narrow": ((1e9 + 1, 1e9 + 2, 1e9 + 4), (1, 1, 1)),
        "one event": ((5, 6, 9), (1, 0, 0)),
        "ties": ((*[1] * 50, 2), (1,) * 51),
        "wide": ((1e-300, 1, 2, 1e300), (1, 1, 1, 1)),
    }
    data = groups(**{name: x for name, (x, _) in samples.items()})
    data["e"] = [flag for _, e in samples.values() for flag in e]
    shuffled = pa.table(data).take(np.random.default_rng(0).permutation(len(data["e"])))
    rows = engine("mle", shuffled, "x", event="e", by="g", parameter="shape")
    with mp.workdps(40):
        assert [row["estimate"] for row in rows] == close([weibull_shape(*s) for s in samples.values()])


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("method", ["auto", "log_wald"])
def test_odd_groups(engine, name, method):
    samples = {
        "all_censored": ([1, 2, 3], [0, 0, 0]),
        "constant": ([4, 4, 4], [1, 1, 1]),
        "empty": ([None, 1], [1, None]),
        "infinite": ([1, 2, INF], [1, 1, 0]),
        "last_event": ([1, 2, 3, 3], [0, 0, 1, 0]),  # the likelihood grows without end as the scale shrinks
        "negative": ([-1, 2, 3], [1, 1, 1]),
        "single": ([3], [1]),
        "sound": (REMISSION["x"], REMISSION["e"]),
        "wrong_event": ([1, 2, 3], [1, 2, 1]),
    }
    data = groups(**{key: x for key, (x, _) in samples.items()})
    data["e"] = [flag for _, e in samples.values() for flag in e]
    rows = {
        row["g"]: row for row in engine("mle", data, "x", event="e", by="g", distribution=name, method=method)
    }
    notes = dict.fromkeys(["all_censored", "constant", "last_event"], "no_fit")
    notes |= {"empty": "too_few", "single": "too_few", "infinite": "infinite", "wrong_event": "out_of_range"}
    notes |= {"negative": None if name in ("normal", "logistic") else "out_of_range", "sound": None}
    if name == "exponential":
        notes |= dict.fromkeys(["constant", "last_event", "single"])
    assert {key: row["note"] for key, row in rows.items()} == notes
    assert all(figures(rows[key]) == [None] * 3 for key, note in notes.items() if note)
    if method == "log_wald":
        assert figures(rows["sound"]) == close(delta_method(name, method)[0][1], 1e-7)


@pytest.mark.parametrize("name", MODELS)
def test_extreme_units(engine, name):
    x = np.array(REMISSION["x"], float)
    data = groups(huge=x * 1e300, tiny=x * 1e-300) | {"e": REMISSION["e"] * 2}
    huge, tiny = engine("mle", data, "x", event="e", by="g", distribution=name, method="log_wald")
    expected = delta_method(name, "log_wald")[0][1]
    assert [*figures(huge), *figures(tiny)] == close([*expected * 1e300, *expected * 1e-300], 1e-7)


def test_offset_data(engine):
    # Source: the squares about the mean sum to 50, and log sigma has the variance 1 / (2 n).
    data = {"x": 1e9 + np.array([1, 2, 3, 4, 10])}
    [row] = engine("mle", data, "x", distribution="normal", parameter="sigma", method="log_wald")
    assert figures(row) == close(np.sqrt(10) * np.exp(SIGNS * Z / np.sqrt(10)))


def test_survival_far_in_the_tails_stays_in_range(engine):
    # Source: these values have the mean 0 and the fitted sigma 1.
    for at in (-50, -10, 10, 30):
        [row] = engine("mle", {"x": [-1, 1] * 50}, "x", distribution="normal", at=at)
        assert row["estimate"] == close(special.ndtr(-at))
        assert 0 <= row["lower"] <= row["estimate"] <= row["upper"] <= 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"distribution": "weibul"}, "Did you mean 'weibull'"),
        ({"parameter": "sigma"}, "Choose from: 'mean', 'quantile', 'survival', 'shape', 'scale'"),
        ({"parameter": "quantile"}, "needs q"),
        ({"parameter": "survival"}, "needs at"),
        ({"q": 0.5, "at": 3}, "at does not apply"),
        ({"at": 0}, "at must be above 0"),
    ],
)
def test_bad_arguments(engine, options, message):
    with pytest.raises(Exception if engine.is_sql else ArgumentError, match=message):
        engine("mle", REMISSION, "x", **options)


@pytest.mark.parametrize("name", MODELS)
def test_coverage(name):
    # A fifth of the values are censored. The simulation's standard error is 0.0056.
    rng, count, n = np.random.default_rng(2), 1500, 150
    truth = (35, 8) if name in ("normal", "logistic") else (3.6, 0.5)
    life, end = MODELS[name](*truth).rvs(count * n, random_state=rng), MODELS[name](*truth).ppf(0.8)
    table = pa.table({"g": np.repeat(np.arange(count), n), "x": np.minimum(life, end), "e": life < end})
    for i, (options, value, _) in enumerate(targets(name)):
        for method in ["log_wald", "wald"] if i == 0 else ["log_wald"]:
            result = cisql.mle(table, "x", event="e", by="g", distribution=name, method=method, **options)
            lower, upper = result["lower"].to_numpy(), result["upper"].to_numpy()
            covered = (lower <= value(*truth)) & (value(*truth) <= upper)
            assert covered.mean() == pytest.approx(0.95, abs=0.02), (options, method)
