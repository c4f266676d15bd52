"""Values under a detection limit, and profile-likelihood intervals."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from tests.kit.support import bounds, close

WELLS = {
    "x": [
        23.37,
        2,
        6.91,
        19.1,
        4,
        15.91,
        10.58,
        7.34,
        4,
        7.77,
        4,
        2,
        11.09,
        3.59,
        4,
        2.48,
        7.83,
        3.03,
        5.7,
        3.52,
        26.34,
        2,
        15.84,
        2.88,
    ],
    "below": [int(i in (1, 4, 8, 10, 11, 14, 21)) for i in range(24)],
    "event": [int(i not in (0, 3, 6)) for i in range(24)],
}
DROP = stats.chi2.ppf(0.95, 1) / 2
# Each family as the law of x or of log x.
LAWS = {
    "weibull": stats.gumbel_l,
    "exponential": stats.gumbel_l,
    "lognormal": stats.norm,
    "normal": stats.norm,
    "logistic": stats.logistic,
}


def test_the_lognormal_mean_under_detection_limits(engine):
    # Source: R EnvStats 3.1.0, elnormAltCensored(ci.method="profile.likelihood").
    [row] = engine("mle", WELLS, "x", below="below", distribution="lognormal", method="profile")
    assert [row["estimate"], *bounds(row)] == close(
        [8.216355896944977, 5.277689693080868, 16.79776438908362], rel=1e-7
    )
    assert (row["method"], row["n"]) == ("profile", 24)


def profile(table, value, distribution, parameter=None, q=None, at=None):
    """The highest log-likelihood at which the parameter has this value, by SciPy's densities and search."""
    law, link = LAWS[distribution], np.log if distribution not in ("normal", "logistic") else np.asarray
    y = link(table["x"])
    below, above = np.equal(table.get("below", 0 * y), 1), np.equal(table.get("event", 0 * y + 1), 0)

    def depth(free):
        scale = np.exp(free)
        if parameter in ("shape", "sigma"):
            location, scale = free, value if parameter == "sigma" else 1 / value
        elif at:
            location = link(at) - scale * law.isf(value)
        elif q:
            location = link(value) - scale * law.ppf(q)
        elif parameter == "rate":
            location = -np.log(value)
        else:
            offsets = {"lognormal": scale**2 / 2, "weibull": special.gammaln(1 + scale)}
            location = link(value) - offsets.get(distribution, 0)
        w = (y - location) / scale
        exact = law.logpdf(w[~below & ~above]) - np.log(scale)
        return -(exact.sum() + law.logcdf(w[below]).sum() + law.logsf(w[above]).sum())

    with np.errstate(all="ignore"):
        return -(depth(0) if distribution == "exponential" else optimize.minimize_scalar(depth, (1, 1.1)).fun)


@pytest.mark.parametrize("flags", [["below"], ["event"], ["below", "event"]], ids="+".join)
@pytest.mark.parametrize(
    "options",
    [
        {"distribution": "weibull"},
        {"distribution": "weibull", "q": 0.95},
        {"distribution": "weibull", "parameter": "shape"},
        {"distribution": "weibull", "at": 10},
        {"distribution": "lognormal", "q": 0.1},
        {"distribution": "lognormal", "parameter": "sigma"},
        {"distribution": "normal"},
        {"distribution": "logistic", "at": 3},
        {"distribution": "exponential", "q": 0.9},
        {"distribution": "exponential", "parameter": "rate"},
    ],
    ids=lambda options: "-".join(map(str, options.values())),
)
def test_the_likelihood_drops_as_far_as_it_should(flags, options):
    table = {name: WELLS[name] for name in ("x", *flags)}
    row = (
        pd.DataFrame(table)
        .ci.mle("x", method="profile", **dict(zip(flags, flags, strict=True)), **options)
        .iloc[0]
    )
    top = profile(table, row["estimate"], **options)
    assert [top - profile(table, end, **options) for end in bounds(row)] == close([DROP, DROP], rel=1e-6)
    assert row["lower"] < row["estimate"] < row["upper"]


def test_two_events_among_many_censored_values():
    table = {"x": [3.0, 8.0] + [10.0] * 200, "event": [1, 1] + [0] * 200}
    row = pd.DataFrame(table).ci.mle("x", event="event", q=0.1, method="profile").iloc[0]
    top = profile(table, row["estimate"], "weibull", q=0.1)
    assert [top - profile(table, end, "weibull", q=0.1) for end in bounds(row)] == close(
        [DROP, DROP], rel=1e-6
    )


def test_the_fit_under_a_limit(engine):
    x, below = np.array(WELLS["x"]), np.equal(WELLS["below"], 1)
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData.left_censored(x, below), floc=0)
    rows = [
        engine("mle", WELLS, "x", below="below", parameter=name, method="log_wald")[0]
        for name in ("shape", "scale")
    ]
    assert [row["estimate"] for row in rows] == close([shape, scale], rel=1e-4)


def test_both_flags_and_boolean_ones(engine):
    table = WELLS | {"below": [bool(flag) for flag in WELLS["below"]]}
    [row] = engine(
        "mle",
        table,
        "x",
        below="below",
        event="event",
        q=0.95,
        side="upper",
        confidence=0.975,
        method="profile",
    )
    drop = profile(WELLS, row["estimate"], "weibull", q=0.95) - profile(
        WELLS, row["upper"], "weibull", q=0.95
    )
    assert (row["lower"], drop) == (0, close(DROP, rel=1e-6))


@pytest.mark.parametrize("distribution", ["weibull", "lognormal"])
def test_bad_groups(engine, distribution):
    cases = [
        ([1, 2, 3], [1, 1, 1], [1, 1, 1], "no_fit"),
        ([2, 2, 3], [0, 0, 1], [1, 1, 1], "no_fit"),
        ([0, 2, 3], [1, 0, 0], [1, 1, 1], "out_of_range"),
        ([1, 2, 3], [2, 0, 0], [1, 1, 1], "out_of_range"),
        ([1, 2, 3], [1, 0, 0], [0, 1, 1], "out_of_range"),
        ([1, 2, 3], [None, None, 0], [1, 1, 1], "too_few"),
        ([1, 2, np.inf], [1, 0, 0], [1, 1, 1], "infinite"),
        ([1, 2, 2], [1, 0, 0], [1, 1, 1], None),
        ([1e300, 2, 3], [1, 0, 0], [1, 1, 1], None),
    ]
    *columns, notes = zip(*cases, strict=True)
    table = {
        name: [value for each in column for value in each]
        for name, column in zip(WELLS, columns, strict=True)
    }
    table |= {"g": np.repeat(range(len(cases)), 3), "x": np.array(table["x"], float)}
    rows = engine(
        "mle",
        table,
        "x",
        by="g",
        below="below",
        event="event",
        distribution=distribution,
        q=0.5,
        method="profile",
    )
    assert tuple(row["note"] for row in rows) == notes
    # A value under a limit that high says nothing.
    [plain] = engine("mle", {"x": [2.0, 3.0]}, "x", distribution=distribution, q=0.5, method="profile")
    assert bounds(rows[-1]) == close(bounds(plain), rel=1e-6)


@pytest.mark.parametrize(
    ("options", "truth"), [({}, np.exp(0.5)), ({"q": 0.95}, np.exp(stats.norm.ppf(0.95)))]
)
def test_coverage_with_a_third_of_the_values_under_the_limit(options, truth):
    x = np.random.default_rng(0).lognormal(size=2000 * 40)
    table = pd.DataFrame({"g": np.arange(len(x)) // 40, "x": np.maximum(x, 0.65), "below": x < 0.65})
    found = table.ci.mle("x", by="g", below="below", distribution="lognormal", method="profile", **options)
    assert 0.935 < ((found["lower"] <= truth) & (truth <= found["upper"])).mean() < 0.96
