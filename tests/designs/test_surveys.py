import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import cisql
from tests.designs.small import SMALL, figures
from tests.kit.support import close

# Source: R 4.2 survey 4.1, for svydesign(~1), then with strata=~s, then with ids=~c too; all with weights=~w.
# The calls are svymean, svyratio, svyttest, svycontrast of svyby, and svyquantile, with df=degf(design).
DESIGNS = [{}, {"strata": "s"}, {"strata": "s", "cluster": "c"}]
FROM_R = {
    ("mean", "x"): (
        5.5714285714,
        [(3.6747209188, 7.468136224), (3.6821564197, 7.4607007231), (1.5103532751, 9.6325038677)],
    ),
    ("proportion", "hit"): (
        0.380952380952,
        [
            (0.024035896312, 0.737868865593),
            (0.058404561123, 0.703500200782),
            (0.073427387779, 0.688477374126),
        ],
    ),
    ("paired_ratio", "x", "y"): (
        1.6714285714,
        [(1.3934161984, 1.9494409444), (1.3944208077, 1.9484363351), (1.2480161863, 2.0948409566)],
    ),
    ("paired_diff", "x", "y"): (
        2.2380952381,
        [(1.0063022359, 3.4698882403), (1.0226114686, 3.4535790076), (-0.23660422042, 4.71279469661)],
    ),
    ("mean_diff", "x", "f", "b", "a"): (
        0.086538461538,
        [
            (-3.771916514883, 3.944993437959),
            (-4.025238981063, 4.19831590414),
            (-5.840230050514, 6.013306973591),
        ],
    ),
    ("mean_ratio", "x", "f", "b", "a"): (
        1.015625,
        [(0.31417502467, 1.71707497533), (0.26805006469, 1.76319993531), (-0.060948027553, 2.092198027553)],
    ),
    ("quantile", "x"): (5, [(4, 6), (4, 6), (2, 7)]),
}


@pytest.mark.parametrize("call", FROM_R, ids=lambda call: call[0])
def test_against_r(engine, call):
    (name, *arguments), (estimate, limits) = call, FROM_R[call]
    options = {"q": 0.4, "confidence": 0.6} if name == "quantile" else {}
    for design, expected in zip(DESIGNS, limits, strict=True):
        [row] = engine(name, SMALL, *arguments, weights="w", method="linearized", **design, **options)
        assert figures(row) == close((estimate, *expected))
        assert (row["n"], row["method"], row["note"]) == (12, "linearized", None)


@pytest.mark.parametrize("name", ["mean", "median"])
def test_a_bad_weight_or_none_gets_a_note(engine, name):
    weights = [1.0, 2, -1, 1] + [0.0] * 4
    table = pa.table({"g": np.arange(8) // 4, "x": SMALL["x"][:8], "w": weights})
    rows = engine(name, table, "x", by="g", weights="w")
    assert [(row["lower"], row["note"]) for row in rows] == [(None, "out_of_range"), (None, "too_few")]


def test_weights_have_no_unit(engine):
    scaled = SMALL.set_column(4, "w", pa.array(SMALL["w"].to_numpy() * 1e6))
    assert engine("mean", scaled, "x", weights="w", method="linearized")[0]["upper"] == close(7.468136224)
    for name, x in [("mean", "x"), ("median", "x"), ("rate", "x"), ("proportion", "hit")]:
        assert figures(engine(name, scaled, x, weights="w")[0]) == close(
            figures(engine(name, SMALL, x, weights="w")[0])
        )


@pytest.mark.parametrize("name", ["proportion", "rate"])
def test_a_tiny_weight_does_not_hide_a_bad_value(engine, name):
    [row] = engine(name, {"x": [1, 0, 1, 0.5], "w": [1, 2, 3, 1e-200]}, "x", weights="w")
    assert (row["lower"], row["note"]) == (None, "out_of_range")


def test_wilson_on_the_effective_size(engine):
    # Source: the estimate and the error of R's svymean above, in Wilson's formula.
    p, [_, _, (low, high)] = FROM_R["proportion", "hit"]
    expected = np.roots([1 + (ratio := ((high - low) / 2) ** 2 / (p * (1 - p))), -2 * p - ratio, p * p])
    [row] = engine("proportion", SMALL, "hit", weights="w", method="wilson", **DESIGNS[2])
    assert figures(row)[1:] == close(sorted(expected), rel=1e-8)


@pytest.mark.parametrize(
    ("name", "method"),
    [("proportion", "wilson"), ("rate", "score"), ("proportion", "auto"), ("rate", "auto")],
)
def test_coverage_of_rare_events(name, method):
    rng, rows = np.random.default_rng(0), 2000 * 300
    table = {"g": np.arange(rows) // 300, "x": rng.random(rows) < 0.01, "w": rng.lognormal(0, 0.5, rows)}
    plain, scored = (
        getattr(cisql, name)(pd.DataFrame(table), "x", by="g", weights="w", method=each)
        for each in ("linearized", method)
    )
    assert ((plain["lower"] <= 0.01) & (plain["upper"] >= 0.01)).mean() < 0.9
    assert ((scored["lower"] <= 0.01) & (scored["upper"] >= 0.01)).mean() > 0.92
