import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import stats

import cisql
from tests.kit.calls import assert_same
from tests.kit.engines import on_pandas
from tests.kit.support import bounds, close

rng = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {"x": rng.gamma(3, size=60).round(), "w": rng.integers(1, 4, 60), "c": np.arange(60) // 4}
)


def weighted(x, w):
    return x @ w / w.sum()


def weighted_along(x, w, axis):
    return (x * w).sum(axis) / w.sum(axis)


def test_rows_are_drawn_whole():
    # Source: SciPy's paired bootstrap, with draws of its own.
    [row] = on_pandas("bootstrap", pa.table(FRAME), "x", statistic=weighted, others="w", method="bca")
    theirs = stats.bootstrap((FRAME["x"], FRAME["w"]), weighted_along, paired=True, random_state=1)
    assert row["estimate"] == close(np.average(FRAME["x"], weights=FRAME["w"]))
    assert bounds(row) == pytest.approx(theirs.confidence_interval, abs=0.15 * theirs.standard_error)


@pytest.mark.parametrize("design", [{}, {"cluster": "c"}, {"freq": "w"}], ids=str)
def test_neither_axis_nor_the_order_of_rows_changes_a_bound(engine, design):
    if engine.is_sql:
        pytest.skip("SQL cannot give a function")
    options = {"others": ["w"], "n_resamples": 99, **design}
    expected = on_pandas("bootstrap", pa.table(FRAME), "x", statistic=weighted_along, **options)
    assert_same(engine("bootstrap", FRAME[::-1], "x", statistic=weighted, **options), expected)


def test_a_plain_function_of_one_column():
    plain, along = (FRAME.ci.bootstrap("x", statistic=f, n_resamples=99) for f in (lambda x: x.std(), np.std))
    assert bounds(plain.iloc[0]) == close(bounds(along.iloc[0]))


def test_odd_groups_get_notes():
    frame = pd.DataFrame(
        {"g": [0, 0, 1, 1, 2, 2], "x": [1, 2, 3, 3, 1, 2], "w": [1, np.inf, 2, 2, 1, np.nan]}
    )
    found = frame.ci.bootstrap("x", statistic=weighted, others=["w"], by="g", n_resamples=99)
    assert found["note"].tolist() == ["infinite", "constant", "too_few"]


def test_others_need_a_function():
    with pytest.raises(cisql.ArgumentError, match="others needs a function"):
        FRAME.ci.bootstrap("x", others=["w"])
