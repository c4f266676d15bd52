"""Text as `serial`: in the order of time, or refused. The expected bounds are those of numbered periods."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import cisql
from tests.kit.commands import refusal, rows
from tests.kit.engines import on_arrow
from tests.kit.support import bounds, close

X = np.sin(np.arange(24) / 3) + np.arange(24) / 9
SHUFFLED = np.random.default_rng(0).permutation(24)
MONTHS = [
    f"{name} {year}"
    for year in (2025, 2026)
    for name in pd.date_range("2025", periods=12, freq="MS").month_name()
]
CERTAIN = {
    "numbers": lambda i: f"{(i - 5) / 4}",
    "weeks": lambda i: f"Week {i}",
    "either case": lambda i: f"{'Ww'[i % 2]}eek {i} ",
    "padded": lambda i: f"lot {i:03}",
    "iso": lambda i: f"2026-03-{i + 1:02}",
    "iso with zones": lambda i: f"2026-03-01T{i % 12:02}:00{'-12' if i >= 12 else '+00'}:00",
    "year first": lambda i: f"{2025 + i // 12}-{i % 12 + 1}",
    "year last": lambda i: f"Q{i % 4 + 1} {2020 + i // 4}",
    "clock": lambda i: f"{i // 2}:{i % 2 * 30:02}",
}
DOUBTFUL = {
    "months": MONTHS.__getitem__,
    "slashes": lambda i: f"{i % 12 + 1}/{i // 12 + 1}/2026",
    "twelve hours": lambda i: f"2026-03-01 {i % 12 + 1:02}:00 {'AP'[i // 12]}M",
    "versions": lambda i: f"v1.{i}",
    "signs": lambda i: f"day {i - 5}",
    "letters": lambda i: chr(97 + i),
}


def table_of(label):
    return pa.table({"x": X, "t": [label(i) for i in range(24)]}).take(SHUFFLED)


def expected():
    return close(bounds(on_arrow("mean", table_of(int), "x", serial="t")[0]))


@pytest.mark.parametrize("form", CERTAIN)
def test_text_of_a_certain_order(engine, form):
    assert bounds(engine("mean", table_of(CERTAIN[form]), "x", serial="t")[0]) == expected()


@pytest.mark.parametrize("form", DOUBTFUL)
def test_other_text_is_refused(engine, form):
    with pytest.raises(Exception, match="periods are text whose order is in doubt"):
        engine("mean", table_of(DOUBTFUL[form]), "x", serial="t")


def test_numbers_among_text_in_pandas():
    frame = pd.DataFrame({"x": X, "t": [i if i % 2 else str(i) for i in range(24)]})
    assert bounds(cisql.mean(frame, "x", serial="t").iloc[0]) == expected()


@pytest.mark.parametrize("label", [CERTAIN["weeks"], CERTAIN["year last"], DOUBTFUL["months"]])
def test_the_command_line_agrees_and_also_knows_months(tmp_path, label):
    table_of(label).to_pandas().to_parquet(file := tmp_path / "t.parquet")
    assert bounds(rows("mean", file, "x", "--serial", "t")[0]) == expected()


def test_the_command_line_takes_no_order_from_the_alphabet(tmp_path):
    table_of(DOUBTFUL["letters"]).to_pandas().to_csv(file := tmp_path / "t.csv", index=False)
    assert "order is in doubt" in refusal(2, "mean", file, "x", "--serial", "t")
