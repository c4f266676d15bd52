"""Measure `auto` on the flights, and the methods for batches on normal data, for the manual."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import cisql
from benchmarks.tables import markdown, publish

REPEATS = 4000
SHORT = 0.93  # a lower coverage is set in bold
SAMPLES = [(30, 0.9), (60, 0.95), (300, 0.95), (50, 0.99)]
LAYOUTS = {
    "10 of 6": [6] * 10,
    "10 of 1 to 20": [1, 2, 2, 3, 4, 6, 8, 10, 12, 20],
    "9 of 2, one of 60": [2] * 9 + [60],
    "3 of 6": [6] * 3,
}


def percent(share):
    return f"**{100 * share:.1f}**" if share < SHORT else f"{100 * share:.1f}"


def limits(estimator, values, batch=None, **options):
    table = pd.DataFrame({"g": np.repeat(range(len(values)), values.shape[1]), "x": values.ravel()})
    if batch is not None:
        table["batch"], options["cluster"] = np.tile(batch, len(values)), "batch"
    return estimator(table, "x", by="g", **options)


def auto_cell(values, n, coverage):
    samples = np.random.default_rng(n).choice(values, (REPEATS, n))
    found = limits(cisql.tolerance, samples, method="auto", coverage=coverage).dropna(subset="lower")
    if len(found) < REPEATS / 100:
        return "no bounds"
    inside = np.searchsorted(values, found["upper"], "right") - np.searchsorted(values, found["lower"])
    ideal = np.ptp(np.quantile(values, [(1 - coverage) / 2, (1 + coverage) / 2]))
    width = (found["upper"] - found["lower"]).median() / ideal
    return f"{percent(np.mean(inside >= coverage * len(values)))} of {len(found) / REPEATS:.0%}, {width:.1f}x"


def auto_table():
    flights = pd.read_parquet(Path(__file__).parents[1] / "sample_data/flights.parquet")
    populations = {
        "air time": flights["air_time"],
        "air time to Atlanta": flights.query("dest == 'ATL'")["air_time"],
        "air time to Boston": flights.query("dest == 'BOS'")["air_time"],
        "delay of late departures": flights.query("dep_delay > 0")["dep_delay"],
        "arrival delay": flights["arr_delay"],
        "departure delay": flights["dep_delay"],
    }
    rows = [
        [name, *(auto_cell(np.sort(values.dropna()), *sample) for sample in SAMPLES)]
        for name, values in populations.items()
    ]
    return markdown(["population", *(f"n = {n}, P = {coverage}" for n, coverage in SAMPLES)], rows)


def batch_row(sizes):
    rng, batch, found = np.random.default_rng(0), np.repeat(range(len(sizes)), sizes), []
    for between in (0, 0.1, 0.3, 0.64, 0.9, 1):
        values = between**0.5 * rng.normal(size=(4 * REPEATS, len(sizes)))[:, batch]
        values += (1 - between) ** 0.5 * rng.normal(size=values.shape)
        results = [
            limits(cisql.tolerance, values, batch, coverage=0.9, side=side, method="normal")
            for side in ("two-sided", "upper")
        ]
        results.append(limits(cisql.prediction, values, batch, method="normal"))
        both, one, next_value = (
            stats.norm.cdf(each["upper"]) - stats.norm.cdf(each["lower"]) for each in results
        )
        found.append([np.mean(both >= 0.9), np.mean(one >= 0.9), np.mean(next_value)])
    return [f"{percent(min(each))} to {percent(max(each))}" for each in np.transpose(found)]


if __name__ == "__main__":
    rows = [[name, *batch_row(sizes)] for name, sizes in LAYOUTS.items()]
    publish("methods/prediction-and-tolerance.md", "auto", auto_table())
    publish(
        "methods/prediction-and-tolerance.md",
        "batches",
        markdown(["batches", "`mls`", "`vangel`", "`satterthwaite`"], rows),
    )
