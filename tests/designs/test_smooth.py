"""Estimators that are a smooth function of moments, under each design."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import fft, stats

import cisql
from tests.designs.small import SMALL, clustered_table, figures
from tests.kit.support import close

# Source: R 4.2 survey 4.1, for svydesign(~1) and svydesign(~c, strata=~s), with weights=~w. Each is an
# estimate and its two errors, from svyvar, svyglm, or svycontrast on the svymean of squares and products.
FROM_R = [
    ("variance", ["x"], {}, (8.26716141, 2.9007880209, 4.3219683803)),
    ("cv", ["x"], {}, (0.51607359808, 0.12648844903, 0.17465838548)),
    ("effect_size", ["x"], {"mu": 4}, (0.54653305865, 0.32358599915, 0.45909148996)),
    ("correlation", ["x", "y"], {}, (0.87351393576, 0.056111210927, 0.041310398693)),
    ("paired_variance_ratio", ["x", "y"], {}, (5.5514950166, 1.7211695739, 1.7009712303)),
    ("regression", ["y", "x"], {}, (0.37073608618, 0.067957569058, 0.044730636281)),
    ("regression", ["y", "x"], {"parameter": "intercept"}, (1.2678037104, 0.31630053585, 0.23359397653)),
    ("capability", ["x"], {"lsl": -20, "usl": 20}, (1.6727223916, 0.30049967569, 0.46884226957)),
    (
        "capability",
        ["x"],
        {"lsl": -20, "usl": 20, "parameter": "pp"},
        (2.3186250973, 0.4067804881, 0.60607407183),
    ),
    ("agreement", ["x", "y"], {}, (5.9705114049, 0.91314643868, 1.4342400534)),
    ("variance_ratio", ["x", "f", "a", "b"], {}, (0.74685875997, 0.5016839238, 0.5599027187)),
]
DESIGNS = [
    {"cluster": "c"},
    {"serial": "c"},
    {"weights": "w"},
    {"weights": "w", "strata": "s", "cluster": "c"},
]


@pytest.mark.parametrize(
    ("name", "arguments", "options", "expected"), FROM_R, ids=[each[0] for each in FROM_R]
)
def test_a_survey_against_r(engine, name, arguments, options, expected):
    estimate, *errors = expected
    options = options | {"weights": "w", "method": "linearized", "confidence": 0.6}
    for design, error, df in zip([{}, {"strata": "s", "cluster": "c"}], errors, [11, 3], strict=True):
        margin = error * stats.t.isf(0.2, df - (len(arguments) == 4))
        [row] = engine(name, SMALL, *arguments, **options, **design)
        assert figures(row) == close((estimate, estimate - margin, estimate + margin))


def test_the_cv_of_independent_rows(engine):
    # Source: the variance of a sample's cv in Serfling's (1980) terms, with SciPy's moments.
    x = clustered_table(0)["x"]
    n, cv, (m2, m3, m4) = len(x), stats.variation(x, ddof=1), stats.moment(x, [2, 3, 4])
    of_mean, of_variance = -cv / x.mean(), cv / (2 * x.var(ddof=1))
    error = np.sqrt(
        (of_mean**2 * m2 + 2 * of_mean * of_variance * m3 + of_variance**2 * (m4 - m2**2)) / (n - 1)
    )
    margin = stats.t.isf(0.025, n - 1) * error / cv / np.sqrt(2 * cv**2 + 1)
    lower, upper = 1 / (2**0.5 * np.sinh(np.arcsinh(1 / (2**0.5 * cv)) + np.array([margin, -margin])))
    [row] = engine("cv", {"x": x}, "x", method="delta")
    assert figures(row) == close((cv, lower, upper))


def test_a_cv_whose_mean_may_be_zero_is_open(engine):
    [row] = engine("cv", {"x": [-3.0, 1, 4, -1, 2, -2, 0.5]}, "x")
    assert (row["lower"], row["upper"], row["note"]) == (-np.inf, np.inf, "unbounded")


def test_a_std_in_a_series(engine):
    # Source: Lazarus and others' (2018) cosines of the periods' squared deviations, by SciPy's transform.
    table = clustered_table(1, 40)
    x, count = table["x"], int(0.4 * 40 ** (2 / 3))
    pulls = np.bincount(table["c"], (x - x.mean()) ** 2 / x.var() - 1) / len(x)
    error = np.sqrt(40 * np.mean(fft.dct(pulls, norm="ortho")[1 : count + 1] ** 2)) / 2
    [row] = engine("std", table, "x", serial="c", method="delta")
    assert figures(row) == close(
        x.std(ddof=1) * np.exp(np.array([0, -1, 1]) * stats.t.isf(0.025, count) * error)
    )


def _table(offset=0.0):
    table = clustered_table(2, 30)
    rows = np.arange(len(table["c"]))
    return table | {"x": table["x"] + offset, "w": 1.0 + rows % 7, "s": table["c"] % 2, "k": 1 + rows % 3}


@pytest.mark.parametrize("design", DESIGNS, ids="-".join)
def test_an_offset_costs_no_digits(engine, design):
    for call in [("std", "x"), ("cohens_d", "x", "f", 0, 1), ("regression", "y", "x")]:
        [near], [far] = (engine(call[0], _table(offset), *call[1:], **design) for offset in (0, 1e7))
        assert figures(far) == pytest.approx(figures(near), rel=1e-6)


@pytest.mark.parametrize("design", DESIGNS, ids="-".join)
def test_lift_and_contrasts_are_the_two_sample_intervals(engine, design):
    table = pa.table(_table()).filter(pa.array(_table()["f"] < 2))
    [two] = engine("mean_diff", table, "x", "f", 1, 0, method="welch", **design)
    [arm] = engine("lift", table, "x", "f", 0, scale="absolute", method="welch", **design)
    [contrast] = engine("simultaneous", table, "x", "f", control=0, method="bonferroni", **design)
    assert figures(arm) == close(figures(two)) == figures(contrast)
    assert arm["n"] == two["n"] == contrast["n"]


@pytest.mark.parametrize("design", [*DESIGNS, {"sequential": 100}], ids="-".join)
def test_the_share_out_of_spec_is_a_proportion(engine, design):
    table = _table() | {"out": _table()["x"] > 3}
    [share], [row] = (
        engine("proportion", table, "out", **design),
        engine("out_of_spec", table, "x", usl=3, **design),
    )
    assert figures(row) == close(figures(share))


@pytest.mark.parametrize("design", [*DESIGNS, {"sequential": 100}], ids="-".join)
def test_counted_rows_are_repeated_rows(design):
    counted = pd.DataFrame(_table())
    repeated = counted.loc[counted.index.repeat(counted["k"])]
    calls = [(name, arguments, options) for name, arguments, options, _ in FROM_R[:-1]]
    calls += [
        ("lift", ["x", "f", 0], {}),
        ("simultaneous", ["x", "f"], {}),
        ("out_of_spec", ["x"], {"usl": 3}),
    ]
    for name, arguments, options in calls:
        call = getattr(cisql, name)
        expected = call(repeated, *arguments, **options, **design)
        pd.testing.assert_frame_equal(
            call(counted, *arguments, freq="k", **options, **design), expected, obj=name
        )


def test_bad_groups_get_notes(engine):
    x = [1.0, 2, 4, 7] + [3.0] * 4 + [1, 2, np.inf, 4] + [1.0, 2, 4, 7] * 2
    table = {
        "g": np.arange(20) // 4,
        "x": x,
        "w": [1.0] * 15 + [-1] + [1] * 4,
        "c": [0, 1, 2, 3] * 4 + [0] * 4,
    }
    rows = engine("std", table, "x", by="g", cluster="c", weights="w")
    assert [row["note"] for row in rows] == [None, "constant", "infinite", "out_of_range", "too_few"]
    assert figures(rows[1]) == (0, 0, 0)


def test_repeated_looks_stretch_each_margin_as_a_means():
    x = pd.DataFrame(clustered_table(3, 100))
    (fixed, looks), means = (
        [getattr(x.ci, name)("x", **options, sequential=size).iloc[0] for size in (None, 500)]
        for name, options in [("std", {}), ("mean", {"sigma": 1})]
    )
    stretch = np.divide(*(each["upper"] - each["lower"] for each in means[::-1]))
    assert np.log(looks["upper"] / looks["estimate"]) == close(
        stretch * np.log(fixed["upper"] / fixed["estimate"])
    )


@pytest.mark.parametrize(
    ("name", "arguments", "options", "reason"),
    [
        ("std", ["x"], {"cluster": "c", "serial": "c"}, "Each period is a cluster already"),
        ("mean", ["x"], {"strata": "s", "sequential": 9}, "drawn once"),
        ("anova_effect", ["x", "f"], {"cluster": "c"}, "flat where there is no effect"),
        ("icc", ["x", "f"], {"weights": "w"}, "its levels are its clusters"),
        ("regression", ["y", "x"], {"parameter": "prediction", "at": 1, "weights": "w"}, "one new row"),
    ],
)
def test_a_refusal_gives_its_reason(name, arguments, options, reason):
    with pytest.raises(cisql.ArgumentError, match=reason):
        getattr(cisql, name)(SMALL, *arguments, **options)
