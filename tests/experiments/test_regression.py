import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import cisql
from tests.experiments.tables import SMALL, missed, numbers, small
from tests.kit.support import close

Y = [4.5, 6.5, 6.4, 9.7, 10.3, 9.5, 13.0, 15.9, 17.5, 16.5, 18.8, 21.1, 22.0, 29.7]
X = [1.0, 1.5, 2.0, 3.0, 3.5, 4.0, 5.0, 5.5, 6.5, 7.0, 8.0, 9.5, 11.0, 15.0]
METHODS = [{}, {"method": "ols"}, {"cluster": "c"}]


@pytest.mark.parametrize(
    ("options", "method", "expected"),
    [
        ({"method": "hc3"}, "hc3", [1.7720505006530258, 1.5631755934908158, 1.9809254078152359]),
        ({"method": "ols"}, "ols", [1.7720505006530258, 1.5875708474251724, 1.9565301538808793]),
        (
            {"parameter": "mean", "at": 10, "method": "ols"},
            "ols",
            [21.663778841967783, 20.628095919988997, 22.69946176394657],
        ),
        (
            {"parameter": "prediction", "at": 10, "method": "ols"},
            "ols",
            [21.663778841967783, 18.826105507017676, 24.50145217691789],
        ),
    ],
)
def test_a_line(engine, options, method, expected):
    # Source: R 4.2, lm with confint and predict, and sandwich 3.0.2.
    [row] = engine("regression", pa.table({"y": Y, "x": X}), "y", "x", **options)
    assert (numbers(row), row["method"]) == (close(expected), method)
    if method == "ols":
        figures = 14, np.mean(Y), np.std(Y, ddof=1), np.mean(X), np.std(X, ddof=1), np.corrcoef(X, Y)[0, 1]
        assert cisql.core.regression_from_stats(*figures, **options).lower == close(expected[1])


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"cluster": "c"}, [1.01467268623, 0.508475377176, 1.52086999528]),
        ({"cluster": "c", "parameter": "intercept"}, [1.37923250564, -0.913693746871, 3.67215875816]),
        ({"cluster": "c", "parameter": "mean", "at": 6}, [7.46726862302, 5.797106232744, 9.13743101331]),
        ({"parameter": "mean", "at": 6}, [7.46726862302, 6.2564939467, 8.6780432993]),
    ],
)
def test_sandwiches(engine, options, expected):
    # Source: R's clubSandwich, conf_int(vcov = "CR2"), and sandwich.
    method = "cr2" if "cluster" in options else "hc3"
    assert numbers(engine("regression", small(), "x", "z", method=method, **options)[0]) == close(expected)


@pytest.mark.parametrize("options", METHODS, ids=str)
def test_large_offsets(engine, options):
    moved = small(x=np.add(SMALL["x"], 1e9), z=np.add(SMALL["z"], 1.7e9))
    [row], [expected] = (engine("regression", table, "x", "z", **options) for table in (moved, small()))
    assert numbers(row) == close(numbers(expected), 1e-5)


@pytest.mark.parametrize("options", METHODS, ids=str)
def test_odd_groups(options):
    samples = [
        ([1, 2], [1, 3]),
        ([1, 2, 4], [5, 5, 5]),
        ([0.3, 0.6, 0.9, 1.5], [1, 2, 3, 5]),
        ([1, 2, 4, 9], [0, 0, 0, 1]),
    ]
    table = pd.concat(
        [pd.DataFrame({"g": g, "y": y, "x": x, "c": range(len(x))}) for g, (y, x) in enumerate(samples)]
    )
    found = table.ci.regression("y", "x", by="g", **options)
    lone = "" if options.get("method") else "too_few"  # one point settles the slope, so shows no error
    assert list(found["note"].fillna("")) == ["too_few", "constant", "constant", lone]
    assert np.isnan(found["estimate"][1])
    assert numbers(found.iloc[2]) == close([0.3] * 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameter": "mean"}, "needs at"),
        ({"at": 3}, "only applies"),
        ({"parameter": "prediction", "at": 3, "method": "hc3"}, "use method='ols'"),
        ({"parameter": "prediction", "at": 3, "cluster": "c"}, "without cluster"),
        ({"parameter": "slop"}, "Did you mean 'slope'"),
    ],
)
def test_a_wrong_call(options, message):
    with pytest.raises(cisql.ArgumentError, match=message):
        cisql.regression(small(), "x", "z", **options)


def test_assess_judges_a_prediction_only_where_it_can_draw_new_values():
    options = {"parameter": "prediction", "at": 1, "method": "ols"}
    assert cisql.assess("regression", "normal", 6, correlation=0.8, **options).coverage == close(0.95, 0.01)
    with pytest.raises(cisql.ArgumentError, match="Use distributions"):
        cisql.assess("regression", small(), 10, y="x", x="z", **options)


def test_each_sandwich_covers_where_the_simpler_method_fails():
    rng, batch = np.random.default_rng(0), np.arange(1500 * 30 * 4) // 4
    x, shared = rng.normal(size=(2, batch[-1] + 1))[:, batch]
    table = pd.DataFrame({"test": batch // 30, "batch": batch, "x": x})
    table = table.assign(fanned=x * rng.normal(size=len(x)), bunched=shared + rng.normal(size=len(x)))
    for y, right, wrong in [("fanned", {}, {"method": "ols"}), ("bunched", {"cluster": "batch"}, {})]:
        assert missed(table.ci.regression(y, "x", by="test", **right), 0) == pytest.approx(0.05, abs=0.02)
        assert missed(table.ci.regression(y, "x", by="test", **wrong), 0) > 0.15
