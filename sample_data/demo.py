"""The same intervals from SQL, pandas and polars, on New York's flights of 2013, and a nightly report."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl

import cisql
import cisql.cli

HERE = Path(__file__).parent
FLIGHTS = str(HERE / "flights.parquet")

connection = cisql.connect()
connection.read_parquet(FLIGHTS).create_view("flights")
in_pandas, in_polars = pd.read_parquet(FLIGHTS), pl.scan_parquet(FLIGHTS)


def show(question, query, from_pandas, from_polars):
    results = {
        "SQL": connection.sql(query).df(),
        "pandas": from_pandas,
        "polars": from_polars.collect().to_pandas(),
    }
    print(f"\n== {question}\n\n{query}")
    for engine, result in results.items():
        print(f"\n{engine}\n{result.round(3).fillna({'note': ''}).to_string(index=False)}")
        numbers = ["estimate", "lower", "upper", "n"]
        np.testing.assert_allclose(result[numbers], results["SQL"][numbers], rtol=1e-9)
    print("\nSQL, pandas and polars agree.")


print("== First: can the rows be taken as independent?\n")
findings = in_pandas.ci.diagnose("dep_delay", by="origin", cluster="day")
print(findings[["origin", "confidence", "real_confidence", "advice"]].round(2).to_string(index=False))
show(
    "Confidence: how late do flights leave, on average? Those of one day share its weather.",
    "SELECT origin, unnest(ci_mean(dep_delay, cluster := day)) FROM flights GROUP BY origin ORDER BY origin",
    in_pandas.ci.mean("dep_delay", by="origin", cluster="day"),
    in_polars.group_by("origin").ci.mean("dep_delay", cluster="day"),
)
cities, options = ["BOS", "LEX", "ORD"], {"by": "dest", "coverage": 0.99, "cluster": "day"}
show(
    "Tolerance: within what air time do 99% of flights fall? One went to Lexington.",
    "SELECT dest, unnest(ci_tolerance(air_time, coverage := 0.99, cluster := day))\n"
    "FROM flights WHERE dest IN ('BOS', 'LEX', 'ORD') GROUP BY dest ORDER BY dest",
    in_pandas[in_pandas["dest"].isin(cities)].ci.tolerance("air_time", **options),
    in_polars.filter(pl.col("dest").is_in(cities)).ci.tolerance("air_time", **options),
)
carriers = ["AA", "DL"]
show(
    "Simultaneous: for each airline, which airports differ?",
    "SELECT carrier, unnest(ci_simultaneous(dep_delay, origin, cluster := day), recursive := true)\n"
    "FROM flights WHERE carrier IN ('AA', 'DL') GROUP BY carrier ORDER BY ALL",
    in_pandas[in_pandas["carrier"].isin(carriers)].ci.simultaneous(
        "dep_delay", "origin", by="carrier", cluster="day"
    ),
    in_polars.filter(pl.col("carrier").is_in(carriers)).ci.simultaneous(
        "dep_delay", "origin", by="carrier", cluster="day"
    ),
)

print("\n== A nightly report: a snowstorm, then an ordinary night\n", flush=True)
report = ["report", str(HERE / "nightly.toml"), "--out", "reports", "--date"]
statuses = [cisql.cli.main([*report, date]) for date in ("2013-03-08", "2013-12-31")]
sys.exit(0 if statuses == [1, 0] else f"The reports should exit 1 and 0, not {statuses}.")
