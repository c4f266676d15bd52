"""Coverage with the flights as the population. A floor is the target less three standard errors."""

import numpy as np
import pandas as pd
import pytest

import cisql
from tests.kit.support import ROOT

FLIGHTS = pd.read_parquet(ROOT / "sample_data/flights.parquet")
LGA = FLIGHTS[FLIGHTS["origin"] == "LGA"]
ONE_AIRLINE = LGA[LGA["carrier"] == "AA"]
AIRPORTS = {"factor": "origin", "a": "LGA", "b": "JFK"}


@pytest.mark.parametrize(
    ("name", "table", "arguments", "target"),
    [
        ("mean", LGA, {"x": "dep_delay"}, 0.93),
        ("proportion", LGA, {"x": "cancelled"}, 0.90),
        ("rate", LGA, {"x": "cancelled"}, 0.90),
        ("quantile", ONE_AIRLINE, {"x": "dep_delay", "q": 0.9}, 0.93),
        ("mean_diff", FLIGHTS, {"x": "dep_delay", **AIRPORTS}, 0.93),
        ("mean_ratio", FLIGHTS, {"x": "dep_delay", **AIRPORTS}, 0.93),
        ("proportion_diff", FLIGHTS, {"x": "cancelled", **AIRPORTS}, 0.90),
        ("paired_diff", LGA, {"x": "arr_delay", "y": "dep_delay"}, 0.93),
        ("paired_ratio", LGA, {"x": "air_time", "y": "distance"}, 0.93),
        ("correlation", LGA, {"x": "air_time", "y": "distance"}, 0.93),
        ("correlation", LGA, {"x": "arr_delay", "y": "dep_delay"}, 0.93),
        ("simultaneous", FLIGHTS, {"x": "dep_delay", "factor": "origin"}, 0.93),
        ("bootstrap", ONE_AIRLINE, {"x": "arr_delay", "n_resamples": 399}, 0.93),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_thirty_whole_days(name, table, arguments, target):
    found = cisql.assess(name, table, 30, cluster="day", repeats=1500, **arguments)
    assert target - 3 * found.standard_error < found.coverage < 0.99


def test_thirty_skewed_rows():
    delays = FLIGHTS.loc[FLIGHTS["origin"] == "JFK", "dep_delay"]
    assert (
        min(cisql.assess("mean", delays, 30, method=method).coverage for method in ("auto", "hall"))
        > 0.92
        > cisql.assess("mean", delays, 30, method="t").coverage
    )


def test_weights_undo_an_uneven_draw():
    rng, delays = np.random.default_rng(1), LGA["dep_delay"].dropna().to_numpy()
    chances = 1 + np.maximum(delays, 0) / 20
    rows = rng.choice(len(delays), 1000 * 200, p=chances / chances.sum())
    frame = pd.DataFrame({"g": np.arange(len(rows)) % 1000, "x": delays[rows], "w": 1 / chances[rows]})
    found = frame.ci.mean("x", by="g", weights="w")
    assert 0.93 < ((found["lower"] <= delays.mean()) & (delays.mean() <= found["upper"])).mean() < 0.97
