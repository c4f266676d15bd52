"""Coverage with the flights as the population, plain and with the right option, for docs/coverage.md."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

import cisql
from benchmarks.tables import markdown, publish

REPEATS = 4000
HEADER = ["population and sample", "estimator", "plain", "with", "covers", "width", "target"]


def cases():
    """What is drawn, the estimator, its table and arguments, the option that suits, and the target."""
    flights = pd.read_parquet(Path(__file__).parents[1] / "sample_data/flights.parquet")
    flights["late"] = (flights["dep_delay"] > 15).astype(float).where(flights["dep_delay"].notna())
    lga, jfk = (flights[flights["origin"] == origin] for origin in ("LGA", "JFK"))
    american, delta = lga[lga["carrier"] == "AA"], flights[flights["carrier"] == "DL"]
    days, delay, cancelled = {"cluster": "day"}, {"x": "dep_delay"}, {"x": "cancelled"}
    airports, few = {"factor": "origin", "a": "LGA", "b": "JFK"}, {"n_resamples": 999}
    airlines, pair = {"factor": "carrier", "a": "EV", "b": "DL"}, {"x": "arr_delay", "y": "dep_delay"}
    limits = {"x": "air_time", "coverage": 0.9}
    return [
        ("LGA delay, 30 days", "mean", lga, delay, days, 0.93),
        ("Delay, 30 planes", "mean", flights, delay, {"cluster": "tailnum"}, 0.93),
        ("Air time, 30 destinations", "mean", flights, {"x": "air_time"}, {"cluster": "dest"}, 0.93),
        ("LGA late flights, 30 days", "proportion", lga, {"x": "late"}, days, 0.93),
        ("LGA cancellations, 30 days", "proportion", lga, cancelled, days, 0.9),
        ("Delta's cancellations, 30 days", "proportion", delta, cancelled, days, 0.9),
        ("JFK delay, 90th percentile, 30 days", "quantile", jfk, delay | {"q": 0.9}, days, 0.93),
        ("Air time, 30 planes", "median", flights, {"x": "air_time"}, {"cluster": "tailnum"}, 0.93),
        ("Delay, LGA and JFK, 30 days", "mean_diff", flights, delay | airports, days, 0.93),
        ("Delay, LGA and JFK, 30 days", "mean_ratio", flights, delay | airports, days, 0.93),
        ("Delay, two airlines, 30 days", "mean_ratio", flights, delay | airlines, days, 0.93),
        ("Cancellations, LGA and JFK, 30 days", "proportion_diff", flights, cancelled | airports, days, 0.9),
        ("Cancellations, LGA and JFK, 30 days", "proportion_ratio", flights, cancelled | airports, days, 0.9),
        ("LGA arrival and departure delay, 30 days", "paired_diff", lga, pair, days, 0.93),
        ("LGA arrival and departure delay, 30 days", "correlation", lga, pair, days, 0.93),
        (
            "Delay at three airports, 30 days",
            "simultaneous",
            flights,
            delay | {"factor": "origin"},
            days,
            0.93,
        ),
        ("American's LGA delay, 30 days", "bootstrap", american, delay | few, days, 0.93),
        (
            "Air time to Los Angeles, 90%, 30 days",
            "tolerance",
            flights[flights["dest"] == "LAX"],
            limits,
            days,
            0.93,
        ),
        ("Next delay at LGA, 30 days", "prediction", lga, delay, days, 0.93),
        (
            "Next air time, 30 destinations",
            "prediction",
            flights,
            {"x": "air_time"},
            {"cluster": "dest"},
            0.93,
        ),
        ("LGA delay, 30 days in a row", "mean", lga, delay, {"serial": "day"}, 0.91),
    ]


def row(sample, name, plain, option, coverage, width, target):
    written = ", ".join(f"{key}={value!r}".replace("'", '"') for key, value in option.items())
    covers = f"{100 * coverage:.1f}" if coverage >= target else f"**{100 * coverage:.1f}**"
    line = [sample, f"`{name}`", f"{100 * plain:.1f}", f"`{written}`", covers, width, f"{100 * target:.0f}"]
    print(*line, sep="  ", flush=True)
    return line


def samples_of(table, n, draw, count, rng, *, runs=False):
    """Samples written out as groups, apart from the way in which `assess` draws them."""
    table = table.dropna(subset=draw or [])
    units = list(table.groupby(draw).indices.values()) if draw else np.arange(len(table))[:, None]
    chosen = rng.integers(len(units), size=(count, 1 if runs else n))
    picked = [units[unit] for unit in ((chosen + np.arange(n) * runs) % len(units)).ravel()]
    place = np.repeat(np.arange(count * n), [len(rows) for rows in picked])
    return table.iloc[np.concatenate(picked)].assign(sample=place // n, **({draw: place % n} if draw else {}))


def relative_width(name, table, n, arguments, option, draw):
    """The median width, over the range that holds 95% of the estimates, or the middle share of the values."""
    names = [value for value in (*arguments.values(), draw) if value in list(table)]
    drawn = samples_of(table[names], n, draw, 300, np.random.default_rng(0), runs="serial" in option)
    found = getattr(cisql, name)(drawn, by="sample", **arguments, **option)
    found = found[found["contrast"] == found["contrast"][0]] if "contrast" in found else found
    if tail := {"tolerance": 0.05, "prediction": 0.025}.get(name):
        ideal = np.ptp(table[arguments["x"]].quantile([tail, 1 - tail]))
    else:
        ideal = np.ptp(found["estimate"].quantile([0.025, 0.975]))
    return f"{(found['upper'] - found['lower']).median() / ideal:.1f}"


def on_flights(sample, name, table, arguments, option, target):
    n, draw = 30, option.get("cluster", option.get("serial"))
    found = cisql.assess(name, table, n, repeats=REPEATS, **arguments, **option)
    if "serial" in option:
        drawn = samples_of(table[[arguments["x"], draw]], n, draw, 300, np.random.default_rng(0), runs=True)
        plain = holding(cisql.mean(drawn, by="sample", **arguments), table[arguments["x"]].mean()).mean()
    else:
        plain = cisql.assess(name, table, n, repeats=REPEATS // 8, draw=draw, **arguments).coverage
    return row(
        sample,
        name,
        plain,
        option,
        found.coverage,
        relative_width(name, table, n, arguments, option, draw),
        target,
    )


def holding(found, truth):
    return (found["lower"] <= truth) & (truth <= found["upper"])


def as_groups(values):
    places = np.arange(values.size)
    return pd.DataFrame({"g": places // values.shape[1], "t": places % values.shape[1], "x": values.ravel()})


def autoregression(periods):
    noise = np.random.default_rng(periods).normal(size=(REPEATS, periods + 50))
    table = as_groups(signal.lfilter([1], [1, -0.7], noise)[:, 50:])
    plain, found = (table.ci.mean("x", by="g", serial=serial) for serial in (None, "t"))
    width = (found["upper"] - found["lower"]).median() / np.ptp(found["estimate"].quantile([0.025, 0.975]))
    figures = holding(plain, 0).mean(), {"serial": "t"}, holding(found, 0).mean(), f"{width:.1f}"
    return row(f"Simulated AR(1) at 0.7, {periods} periods", "mean", *figures, 0.91)


def nightly_looks(name, column, nightly):
    values = column.dropna().to_numpy()
    table, size = (
        as_groups(np.random.default_rng(0).choice(values, (REPEATS // 4, 30 * nightly))),
        30 * nightly,
    )
    option = {"sequential": size}
    held, widths = np.ones((2, REPEATS // 4), bool), [0.0, 0.0]
    for night in range(1, 31):
        so_far = table[table["t"] < night * nightly]
        for i, chosen in enumerate([{}, option]):
            found = so_far.ci.mean("x", by="g", **chosen)
            held[i] &= holding(found, values.mean())
            widths[i] = (found["upper"] - found["lower"]).median()
    figures = held[0].mean(), option, held[1].mean(), f"{widths[1] / widths[0]:.2f}"
    return row(f"{name}, 30 looks {nightly} rows apart", "mean", *figures, 0.94)


def write():
    found = cases()
    flights = found[1][2]
    rows = [on_flights(*case) for case in found]
    rows += [
        autoregression(30),
        autoregression(200),
        nightly_looks("Air time", flights["air_time"], 100),
        nightly_looks("Delay", flights["dep_delay"], 10),
    ]
    publish("coverage.md", "real", markdown(HEADER, rows))


if __name__ == "__main__":
    write()
