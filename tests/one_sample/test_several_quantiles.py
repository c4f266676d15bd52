"""A list as q."""

import datetime
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cisql import ArgumentError
from cisql.core.summaries._rows import Rows
from tests.kit.support import bounds, close

Q = [0.9, 0.5]
_RNG = np.random.default_rng(0)
DATA = {"x": _RNG.lognormal(size=401), "g": ["a", "b"] * 200 + ["c"], "day": _RNG.integers(30, size=401)}
DATA |= {"arm": DATA["day"] % 2, "w": 1.0 + DATA["day"] % 3}


def test_each_row_is_scipys_interval(engine):
    if engine.name == "sql":
        with pytest.raises(Exception, match="use ci_quantile_by"):
            engine("quantile", DATA, "x", q=Q)
        return
    rows = engine("quantile", DATA, "x", by="g", q=Q)
    assert [(row["g"], row["contrast"]) for row in rows] == [(g, f"q={q}") for g in "abc" for q in Q]
    samples = DATA["x"][:400].reshape(-1, 2).T
    expected = [list(stats.quantile_test(x, p=q).confidence_interval()) for x in samples for q in Q]
    assert [*map(bounds, rows[:4])] == expected
    assert [row["note"] for row in rows[4:]] == ["too_few"] * 2


def test_dates_get_dates(engine):
    if engine.name != "sql":
        days = [datetime.date(2026, 1, 1) + datetime.timedelta(days) for days in range(101)]
        rows = engine("quantile", {"x": days}, "x", q=Q)
        assert [row["estimate"] for row in rows] == [days[90], days[50]]


@pytest.mark.parametrize(
    ("name", "levels", "options"),
    [
        ("quantile", (), {"method": "normal", "against": 1.2}),
        ("quantile", (), {"cluster": "day"}),
        ("quantile", (), {"weights": "w", "strata": "arm"}),
        ("quantile", (), {"freq": "w", "side": "upper"}),
        ("quantile_diff", ("arm", 1, 0), {}),
        ("quantile_diff", ("arm", 1, 0), {"cluster": "day"}),
    ],
)
def test_a_list_gives_the_rows_of_separate_calls(name, levels, options):
    call = getattr(pd.DataFrame(DATA).ci, name)
    together = call("x", *levels, by="g", q=Q, **options)
    for q in Q:
        own = together[together["contrast"] == f"q={q}"].drop(columns="contrast").reset_index(drop=True)
        pd.testing.assert_frame_equal(own, call("x", *levels, by="g", q=q, **options))


def test_the_rows_are_sorted_once():
    with mock.patch.object(Rows, "order_statistics", autospec=True, side_effect=Rows.order_statistics) as spy:
        pd.DataFrame(DATA).ci.quantile("x", by="g", q=np.arange(1, 10) / 10)
    assert spy.call_count == 1


def test_adjust_counts_each_quantile():
    found = pd.DataFrame(DATA).ci.quantile("x", q=Q, adjust="bonferroni")
    assert bounds(found.iloc[1]) == close(list(stats.quantile_test(DATA["x"]).confidence_interval(0.975)))


@pytest.mark.parametrize(
    ("q", "message"),
    [([], "from 1 to 100"), ([0.5, 95], "Did you mean 0.95"), ([0.5, 0.5], "different"), (None, "a number")],
)
def test_a_bad_list(q, message):
    with pytest.raises(ArgumentError, match=message):
        pd.DataFrame(DATA).ci.quantile("x", q=q)
