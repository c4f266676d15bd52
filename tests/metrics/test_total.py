import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cisql
from tests.designs.small import SMALL, figures
from tests.kit.support import close

X = SMALL["x"].to_numpy()


def test_a_survey_against_r(engine):
    # Source: R 4.2 survey 4.1, svytotal for svydesign(~1) and svydesign(~c, strata=~s), with weights=~w.
    for design, error, df in [({}, 28.0308271859, 11), ({"strata": "s", "cluster": "c"}, 51.5072810387, 3)]:
        [row] = engine("total", SMALL, "x", weights="w", method="linearized", **design)
        assert figures(row) == close((117, *stats.t.interval(0.95, df, 117, error)))


@pytest.mark.parametrize("fraction", [None, 0.2])
def test_rows_that_come_at_random(engine, fraction):
    # Source: Horvitz and Thompson's variance for Poisson sampling, with the rows' own variance over n - 1.
    chance, variance = fraction or 1, len(X) * (X.var(ddof=1) + X.mean() ** 2)
    error = np.sqrt((1 - (fraction or 0)) * variance) / chance
    [row] = engine("total", SMALL, "x", fraction=fraction, method="delta")
    assert figures(row) == close((X.sum() / chance, *stats.t.interval(0.95, 11, X.sum() / chance, error)))


def test_a_count_of_rows_is_uncertain_too(engine):
    [row] = engine("total", {"x": np.ones(400)}, "x", method="delta")
    assert (figures(row), row["note"]) == (close((400, *stats.t.interval(0.95, 399, 400, 20))), None)


def test_the_whole_table_has_no_error(engine):
    assert figures(engine("total", SMALL, "x", fraction=1)[0]) == close([X.sum()] * 3)


def test_sampled_blocks_are_clusters():
    rng = np.random.default_rng(0)
    blocks = rng.gamma(2, size=600)[:, None] + rng.normal(size=(600, 8))
    sample, block = np.nonzero(rng.random((500, 600)) < 0.1)
    rows = pd.DataFrame({"g": sample.repeat(8), "block": block.repeat(8), "x": blocks[block].ravel()})
    aware, plain = (rows.ci.total("x", by="g", fraction=0.1, cluster=each) for each in ("block", None))
    covered = [
        ((each["lower"] <= blocks.sum()) & (blocks.sum() <= each["upper"])).mean() for each in (aware, plain)
    ]
    assert covered[0] > 0.93 > 0.7 > covered[1]


@pytest.mark.parametrize("options", [{}, {"cluster": "c"}])
def test_assess_draws_the_size_too(options):
    table = pd.DataFrame({"x": np.random.default_rng(0).gamma(3, size=3000), "c": np.arange(3000) // 3})
    assert 0.93 < cisql.assess("total", table, 100, x="x", repeats=2000, **options).coverage < 0.975


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fraction": 5}, "at most 1"),
        ({"fraction": 0.1, "weights": "w"}, "no survey"),
        ({"sequential": 9}, "grows"),
    ],
)
def test_a_wrong_call(options, message):
    with pytest.raises(cisql.ArgumentError, match=message):
        cisql.total(SMALL, "x", **options)
