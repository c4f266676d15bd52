"""The samples here are 1..n, so that each bound is its own rank."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cisql
from tests.kit.support import PAPERS, bounds, close, example, groups

INF = float("inf")


def ranks(*sizes):
    return {"size": np.repeat(sizes, sizes), "x": np.concatenate([np.arange(n, 0, -1) for n in sizes])}


def reached(row):
    return [*bounds(row), row["confidence"]]


def test_upper_quartile(engine):
    _, expected = example("h11-quantile-ranks")
    [row] = engine("quantile", ranks(50), "x", q=0.75)
    assert reached(row) == close(expected["equal_tailed"])
    assert row["estimate"] == np.quantile(np.arange(1, 51), 0.75)
    [row] = engine("quantile", ranks(50), "x", q=0.75, method="shortest")
    assert reached(row) == close(expected["fewest_ranks"][0])


@pytest.mark.parametrize(("confidence", "at"), [(0.95, 0), (0.99, 2)])
def test_the_crc_table_for_the_median(engine, confidence, at):
    table = PAPERS["h11-crc-median"]["rows"]
    rows = engine("median", ranks(*(row[0] for row in table)), "x", by="size", confidence=confidence)
    for row, (n, _, expected, _) in zip(rows, table, strict=True):
        k, alpha = expected[at : at + 2]
        assert reached(row) == close([k, n + 1 - k, 1 - alpha]) if k else row["note"] == "too_few"


def test_bulb_median(engine):
    given, expected = example("h11-boot-median")
    assert reached(engine("median", {"x": given["x"]}, "x")[0]) == close(
        [*expected["rank_ci"], expected["rank_coverage"]]
    )


@pytest.mark.parametrize("q", [0.1, 0.5, 0.83])
def test_shortest_against_every_pair_of_ranks(q):
    # Source: an exhaustive search with scipy.stats.binom.
    for row in (
        pd.DataFrame(ranks(*range(30, 90))).ci.quantile("x", by="size", q=q, method="shortest").itertuples()
    ):
        cdf = stats.binom.cdf(np.arange(row.n), row.n, q)
        span, level = next((s, best) for s in range(1, row.n) if (best := (cdf[s:] - cdf[:-s]).max()) >= 0.95)
        assert (row.upper - row.lower, row.confidence) == (span, close(level))


def test_small_samples_and_odd_values(engine):
    nan = float("nan")
    data = groups(a=[1, 2, 3, 4, 5, 6, nan, nan], b=[3, 1, 4, 9, 7], c=[*range(1, 20), INF])
    gaps, small, extreme = engine("median", data, "x", by="g")
    assert (gaps["estimate"], gaps["n"]) == (3.5, 6)
    assert (small["estimate"], *bounds(small), small["note"]) == (4, None, None, "too_few")
    assert (*bounds(extreme), extreme["note"]) == (6, 15, None)
    assert reached(engine("median", {"x": [3, 1, 4, 9, 7]}, "x", confidence=0.9375)[0]) == [1, 9, 0.9375]


def test_one_end_out_of_reach(engine):
    # Source: scipy.stats.quantile_test.
    [row] = engine("quantile", ranks(20), "x", q=0.9)
    low = stats.quantile_test(np.arange(1.0, 21), p=0.9).confidence_interval().low
    assert (*reached(row), row["note"]) == (low, INF, close(stats.binom.sf(low - 1, 20, 0.9)), "unbounded")
    assert engine("quantile", ranks(20), "x", q=0.9, side="upper")[0]["note"] == "too_few"


def test_adjusted_ranks_report_the_level_asked_for(engine):
    [row] = engine("median", ranks(50), "x", adjust="bonferroni", family=5)
    assert reached(row) == [*bounds(engine("median", ranks(50), "x", confidence=0.99)[0]), 0.95]


def test_distribution_free_tolerance(engine):
    _, expected = example("h11-np-ti")
    [row] = engine("tolerance", ranks(130), "x", method="nonparametric", coverage=0.9)
    assert reached(row) == close([*expected["ranks"], expected["confidence"]])
    rows = engine("tolerance", ranks(50, 100, 200), "x", by="size", method="nonparametric", coverage=0.9)
    assert [bounds(row) for row in rows] == [
        [r, n + 1 - s] for n, r, s, *_ in PAPERS["h11-ti-widths"]["rows"]
    ]
    rows = engine("tolerance", ranks(20, 58, 59), "x", by="size", method="nonparametric", side="upper")
    assert [(row["upper"], row["note"]) for row in rows] == [(None, "too_few"), (None, "too_few"), (59, None)]


def test_somervilles_table_of_ranks(engine):
    table = PAPERS["h11-somerville-m"]
    data = ranks(*(row[0] for row in table["rows"]))
    for column, (confidence, coverage) in enumerate(table["inputs"]["gamma_P_order"]):
        options = {"confidence": confidence, "coverage": coverage, "side": "lower", "method": "nonparametric"}
        rows = engine("tolerance", data, "x", by="size", **options)
        assert [row["lower"] or 0 for row in rows] == [row[2][column] for row in table["rows"]]


def test_somervilles_table_for_the_range():
    table = PAPERS["h11-somerville-range"]
    for n, _, levels, _ in table["rows"]:
        for coverage, level in zip(table["inputs"]["P"], levels, strict=True):
            if level < 0.9999:  # the level that n reaches is too much for n - 1, and just out of reach above
                sizes = cisql.sample_size_tolerance(
                    coverage, confidence=level + np.array([-1e-5, 1e-5]) * (1 - level)
                )
                assert list(sizes) == [n, n + 1]


def test_distribution_free_prediction(engine):
    # Source: the next value is equally likely to fall in each of the n + 1 gaps.
    rows = engine("prediction", ranks(38, 39, 100), "x", by="size", method="nonparametric")
    assert rows[0]["note"] == "too_few"
    assert [reached(row) for row in rows[1:]] == [close([1, 39, 0.95]), close([2, 99, 97 / 101])]
