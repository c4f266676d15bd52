import numpy as np
import pyarrow as pa
import pytest
from scipy import integrate, optimize, stats

from cisql import core
from tests.kit.calls import assert_same
from tests.kit.support import close
from tests.quality.samples import WIDTHS, beside, figures, stacked

X = WIDTHS["width"].to_numpy()
# Source: SciPy's noncentral t, inverted; R STAND 2.0 (efraction.exact) agrees.
ABOVE = [0.00040627579925888834, 5.839924207449047e-06, 0.010683256406711939]


def exact(outside, n):
    """Source: scipy.stats.binomtest."""
    return close([outside / n, *stats.binomtest(outside, n).proportion_ci()])


def test_count(engine):
    for limits, outside in [
        ({"lsl": 9.94}, 2),
        ({"usl": 10.123}, 2),
        ({"lsl": 9.94, "usl": 10.1}, 5),
        ({"lsl": 0}, 0),
    ]:
        [row] = engine("out_of_spec", WIDTHS, "width", **limits)
        assert figures(row) == exact(outside, 24)
        assert (row["n"], row["method"], row["note"]) == (24, "count", None)


def test_each_row_is_judged_by_its_own_limits(engine):
    nan = float("nan")
    table = stacked(
        a_changed=beside(WIDTHS, low=[9.95] * 12 + [9.9] * 12, high=None),
        b_partly=beside(WIDTHS, low=nan, high=[None] * 6 + [10.1] * 18),
        c_none=beside(WIDTHS, low=nan, high=None),
        d_swapped=beside(WIDTHS, low=9.6, high=[9] + [10.4] * 23),
    )
    rows = engine("out_of_spec", table, "width", by="g", lsl="low", usl="high")
    assert [figures(row) for row in rows[:2]] == [exact(4, 24), exact(3, 18)]
    assert [(row["n"], row["note"]) for row in rows] == [
        (24, None),
        (18, None),
        (24, "no_limit"),
        (24, "out_of_range"),
    ]
    assert [row["estimate"] for row in rows[2:]] == [None, None]


@pytest.mark.parametrize("limit", [10.05, "high"])
def test_count_with_clusters_is_the_proportion(engine, limit):
    high = [10.05] * 24 if limit == 10.05 else [10.05, 10.0] * 12
    table = beside(WIDTHS, high=high, outside=(high < X).astype(float).tolist())
    [row] = engine("out_of_spec", table, "width", usl=limit, cluster="lot")
    assert_same([row], engine("proportion", table, "outside", cluster="lot"))
    [row] = engine("out_of_spec", table, "width", usl=limit, cluster="lot", method="count")
    assert_same(
        [row | {"method": "hall"}], engine("proportion", table, "outside", cluster="lot", method="hall")
    )


def test_normal(engine):
    [row] = engine("out_of_spec", WIDTHS, "width", usl=10.25, method="normal")
    assert figures(row) == close(ABOVE, 1e-8)
    mirrored = beside(pa.table({"x": -X}), low=-10.25, high=None)
    [row] = engine("out_of_spec", mirrored, "x", lsl="low", usl="high", method="normal")
    assert figures(row) == close(ABOVE, 1e-8)
    [row] = engine(
        "out_of_spec", pa.table({"x": np.exp(X)}), "x", lsl=0, usl=np.exp(10.25), method="lognormal"
    )
    assert figures(row) == close(ABOVE, 1e-8)


def test_two_limits_add():
    found = core.out_of_spec_from_stats(24, X.mean(), X.std(ddof=1), 2 * X.mean() - 10.25, 10.25)
    assert figures(vars(found)) == close(2 * np.array(ABOVE), 1e-8)


def test_a_large_noncentrality():
    # Source: the noncentral t by quadrature over the standard deviation. Here its noncentrality is near 89.
    n, margin = 500, 4.0
    spread = stats.chi(n - 1, scale=(n - 1) ** -0.5)

    def below(z):
        return integrate.quad(lambda s: stats.norm.cdf(n**0.5 * (margin * s - z)) * spread.pdf(s), 0.6, 1.4)[
            0
        ]

    ends = [optimize.brentq(lambda z, p=p: below(z) - p, 3, 5, xtol=1e-12) for p in (0.025, 0.975)]
    found = core.out_of_spec_from_stats(n, 0, 1, usl=margin)
    assert [found.lower, found.upper] == close(stats.norm.sf(ends), 1e-7)


def test_far_limits_and_bad_groups():
    found = core.out_of_spec_from_stats(
        [9, 9, 1, 9, 9], 0, [1, 1, 1, 0, 1], usl=[1e200, -1e200, 1, 1, np.nan]
    )
    assert list(found.note) == [None, None, "too_few", "constant", "no_limit"]
    assert [*found.lower[:2], *found.upper[:2]] == [0, 1, 0, 1]
