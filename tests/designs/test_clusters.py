import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import optimize, stats

import cisql
from tests.designs.small import SMALL, clustered_table, cr2, figures, hall
from tests.kit.calls import assert_same
from tests.kit.support import close


@pytest.mark.parametrize(
    ("name", "arguments", "method", "used", "expected"),
    [
        ("mean", ["x"], "t", "t", (5.583333333, 1.740110046, 9.42655662)),
        ("mean", ["x"], "hall", "hall", (5.583333333, 1.740110046, 10.77333872)),
        ("mean_diff", ["x", "f", "b", "a"], "welch", "welch", (1.5, -1.287172268, 4.287172268)),
        ("simultaneous", ["x", "f"], "bonferroni", "bonferroni", (1.5, -1.287172268, 4.287172268)),
    ],
)
def test_the_small_case(engine, name, arguments, method, used, expected):
    # Source: R 4.2 clubSandwich, conf_int(lm(...), vcov="CR2", cluster=c), and Hall's formula on its scores.
    [row] = engine(name, SMALL, *arguments, cluster="c", method=method)
    assert figures(row) == close(expected)
    assert (row["n"], row["method"], row["note"]) == (12, used, None)


def test_means_against_the_matrices(engine):
    data = clustered_table(1)
    x, c, table, one = data["x"], data["c"], pa.table(data), (0 * data["c"], data["c"], [1.0])
    assert figures(engine("mean", table, "x", cluster="c", method="hall")[0]) == close(hall(*cr2(x, *one)))
    assert figures(engine("paired_diff", table, "x", "y", cluster="c", method="hall")[0]) == close(
        hall(*cr2(x - data["y"], *one))
    )
    single = hall(*cr2(x, 0 * c, np.arange(len(x)), [1.0]))
    assert figures(engine("mean", table, "x", method="hall")[0]) == close(single)
    difference = hall(*cr2(x, data["f"], c, [-1.0, 0, 1]))
    assert figures(engine("mean_diff", table, "x", "f", 2, 0, cluster="c", method="hall")[0]) == close(
        difference
    )


def test_contrasts_of_three_levels_against_the_matrices(engine):
    data, functions = clustered_table(2), {"wide": {0: 1, 1: -0.5, 2: -0.5}, "narrow": {2: 2}}
    rows = engine(
        "simultaneous", pa.table(data), "x", "f", compare=functions, cluster="c", method="bonferroni"
    )
    for row, contrast in zip(rows, ([1, -0.5, -0.5], [0, 0, 2]), strict=True):
        estimate, error, df, _ = cr2(data["x"], data["f"], data["c"], contrast)
        assert figures(row) == close((estimate, *stats.t.interval(0.975, df, estimate, error)))
    assert [row["n"] for row in rows] == [len(data["x"]), (data["f"] == 2).sum()]


def test_a_ratio_ends_where_the_difference_is_significant(engine):
    data = clustered_table(3)
    x, y, f, c = (data[name] for name in "xyfc")
    [row] = engine("mean_ratio", pa.table(data), "x", "f", 1, 0, cluster="c", method="welch")
    t = stats.t.isf(0.025, cr2(x, f, c, [-row["estimate"], 1, 0])[2])
    for end, sign in ((row["lower"], 1), (row["upper"], -1)):
        estimate, error, *_ = cr2(x, f, c, [-end, 1, 0])
        assert estimate / error == close(sign * t)
    [row] = engine("paired_ratio", pa.table(data), "x", "y", cluster="c", method="fieller")
    estimate, error, df, _ = cr2(x - row["lower"] * y, 0 * c, c, [1.0])
    assert estimate / error == close(stats.t.isf(0.025, df))


def test_the_correlation_against_a_plain_jackknife(engine):
    data = clustered_table(4)
    x, y, c = data["x"], data["y"], data["c"]
    z = np.arctanh(stats.pearsonr(x, y)[0])
    moves = np.arctanh([stats.pearsonr(x[c != g], y[c != g])[0] for g in range(25)]) - z
    skewness = -(moves**3).sum() / (moves @ moves) ** 1.5
    expected = hall(z, np.sqrt(moves @ moves * 24 / 25), cr2(x, 0 * c, c, [1.0])[2], skewness)
    [row] = engine("correlation", pa.table(data), "x", "y", cluster="c", method="jackknife")
    assert figures(row) == close(np.tanh(expected))


@pytest.mark.parametrize("q", [0.25, 0.5, 0.8])
def test_a_quantile_keeps_the_values_whose_share_may_be_q(engine, q):
    data = clustered_table(5, 40)
    x, c = data["x"].round(1), data["c"]
    values = np.unique(x)[:-1]
    limits = np.array([hall(*cr2((x <= value) * 1.0, 0 * c, c, [1.0]))[1:] for value in values])
    [row] = engine("quantile", pa.table({"x": x, "c": c}), "x", q=q, cluster="c", method="rank")
    assert figures(row) == close(
        (np.quantile(x, q), values[limits[:, 1] >= q][0], values[limits[:, 0] > q][0])
    )


def test_copies_within_clusters_do_not_bound_a_far_quantile(engine):
    # Ten values cannot bound a 90th percentile from above, however often each is repeated.
    c = np.repeat(np.arange(10), 100)
    [row] = engine("quantile", pa.table({"x": c + np.arange(1000) / 1e6, "c": c}), "x", q=0.9, cluster="c")
    assert (row["upper"], row["note"]) == (np.inf, "unbounded")


def test_counts_are_the_rows_that_they_stand_for(engine):
    data = clustered_table(6)
    rows = pd.DataFrame({"c": data["c"], "f": data["f"], "hit": (data["x"] > 2) * 1})
    counts = pa.table(rows.groupby(["c", "f"], as_index=False).agg(hit=("hit", "sum"), n=("hit", "size")))
    expected = hall(*cr2(rows["hit"].to_numpy(), 0 * data["c"], data["c"], [1.0]))
    for name, option in (("proportion", "trials"), ("rate", "exposure")):
        assert figures(engine(name, counts, "hit", cluster="c", method="hall", **{option: "n"})[0]) == close(
            expected
        )
    for name in ("proportion_diff", "proportion_ratio"):
        [row] = engine(name, counts, "hit", "f", 0, 1, trials="n", cluster="c")
        assert_same([row], engine(name, pa.table(rows), "hit", "f", 0, 1, cluster="c"))


def test_two_proportions_from_effective_wilson_limits(engine):
    # Source: Donner and Zou (2012), equations for a difference and a ratio, solved here by SciPy.
    data = clustered_table(7)
    hit, f, c = (data["x"] > 2) * 1.0, data["f"], data["c"]
    (a, ea, *_), (b, eb, *_), (_, error, df, _) = (
        cr2(hit, f, c, v) for v in ([1, 0, 0], [0, 1, 0], [1, -1, 0])
    )
    r = (ea**2 + eb**2 - error**2) / (2 * ea * eb)

    def reach(p, error, df, end):
        t, size = stats.t.isf(0.025, df), p * (1 - p) / error**2
        return abs(optimize.brentq(lambda v: (p - v) ** 2 - t * t * v * (1 - v) / size, p, end) - p)

    table = pa.table({"hit": hit, "f": f, "c": c})
    down, up = reach(a, ea, df, 0), reach(b, eb, df, 1)
    [row] = engine("proportion_diff", table, "hit", "f", 0, 1, cluster="c", method="newcombe")
    assert row["lower"] == close(a - b - np.sqrt(down**2 + up**2 - 2 * r * down * up))
    df = cr2(hit, f, c, [b, -a, 0])[2]
    [row] = engine("proportion_ratio", table, "hit", "f", 0, 1, cluster="c", method="score")
    down, up = reach(a, ea, df, 0), row["lower"] * reach(b, eb, df, 1)
    assert a - row["lower"] * b == close(np.sqrt(down**2 + up**2 - 2 * r * down * up))


@pytest.mark.parametrize(
    ("method", "label", "events"),
    [
        ("hall", ("wilson", "fallback"), stats.norm.isf(0.025) ** 2),
        ("auto", ("wilson+dispersion", None), np.log(40)),
    ],
)
def test_no_events_still_give_a_width(engine, method, label, events):
    # Source: SciPy's Wilson interval for 0 of 20, since each cluster may be all or nothing.
    table = pa.table(
        {"none": [0] * 200, "all": [1] * 200, "c": np.arange(200) // 10, "f": np.arange(200) % 2}
    )
    high = stats.binomtest(0, 20).proportion_ci(method="wilson").high
    [none], [every] = (engine("proportion", table, x, cluster="c", method=method) for x in ("none", "all"))
    assert (figures(none), figures(every)) == (close((0, 0, high)), close((1, 1 - high, 1)))
    assert (none["method"], none["note"]) == label
    assert engine("rate", table, "none", cluster="c", method=method)[0]["upper"] == close(events / 20)
    assert figures(
        engine("proportion_diff", table, "none", "f", 0, 1, cluster="c", method=method)[0]
    ) == close((0, -high, high))


@pytest.mark.parametrize("name", ["mean", "median", "proportion", "rate", "bootstrap"])
def test_one_cluster_is_too_few_and_a_missing_cluster_is_left_out(engine, name):
    table = pa.table({"g": [0] * 40 + [1] * 2, "x": [0, 1] * 21, "c": ["a"] * 30 + [None] * 12})
    first, second = engine(name, table, "x", by="g", cluster="c")
    assert (first["estimate"], first["lower"], first["n"], first["note"]) == (0.5, None, 30, "too_few")
    assert (second["n"], second["note"]) == (0, "too_few")


@pytest.mark.parametrize(
    "kind", [str, float, lambda c: datetime.date(2026, 1, c)], ids=["text", "float", "date"]
)
def test_a_cluster_may_have_any_type(engine, kind):
    table = SMALL.set_column(0, "c", pa.array([kind(c) for c in SMALL["c"].to_pylist()]))
    assert engine("mean", table, "x", cluster="c", method="t")[0]["upper"] == close(9.42655662)


def test_a_constant_and_a_large_offset(engine):
    table = pa.table({"c": SMALL["c"], "flat": [0.1] * 12, "far": SMALL["x"].to_numpy() + 1e9})
    assert engine("mean", table, "flat", cluster="c")[0]["note"] == "constant"
    assert engine("mean", table, "far", cluster="c", method="hall")[0]["upper"] - 1e9 == pytest.approx(
        10.77333872, abs=1e-5
    )


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("mle", {"cluster": "c"}, "mle cannot honour cluster: .* First reduce .* bootstrap"),
        ("tolerance", {"weights": "w"}, "use freq. These take weights: .*mean"),
        (
            "mean",
            {"cluster": "c", "method": "lognormal"},
            "cannot honour cluster. Use 'auto' or 'hall' or 't'",
        ),
        ("mean", {"method": "linearized"}, "needs cluster or weights or strata"),
        ("mean", {"cluster": "c", "serial": "s"}, "cannot be combined"),
        ("mean", {"cluster": "c", "sigma": 1}, "sigma does not apply"),
        ("mean", {"cluster": "day"}, "cluster='day' is not a column"),
        ("mean", {"weights": "f"}, "must hold numbers"),
        ("mean", {"sequential": 0}, "1 or more"),
        ("bootstrap", {"cluster": "c", "distribution": "normal"}, "distribution does not apply"),
        ("bootstrap", {"cluster": "c", "statistic": "median", "method": "studentized"}, "Use 'bca'"),
    ],
)
def test_an_option_that_cannot_be_honoured_is_an_error(name, options, message):
    with pytest.raises(cisql.ArgumentError, match=message):
        getattr(cisql, name)(SMALL, "x", **options)


def test_levels_that_agree_in_every_cluster_still_differ_by_chance(engine):
    # Source: Newcombe's interval by hand, for 1 of 2 against 1 of 2, with SciPy's t. Each level's CR2
    # error of 0.5 is that of one trial, and two clusters leave 1 degree of freedom.
    table = {"hit": [1, 1, 0, 0], "f": [0, 1, 0, 1], "c": [0, 0, 1, 1]}
    [row] = engine("proportion_diff", table, "hit", "f", 1, 0, cluster="c", method="newcombe")
    t = stats.t.ppf(0.975, 1)
    margin = np.sqrt(2) * 0.5 * t / np.sqrt(1 + t * t)
    assert figures(row) == close((0, -margin, margin))
