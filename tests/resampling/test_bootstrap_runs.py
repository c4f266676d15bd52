"""How a bootstrap runs: its seed, large groups, memory, threads, the progress bar and Ctrl-C."""

import io
import os
import re
import subprocess
import sys
import threading
import tracemalloc
from functools import cache

import numpy as np
import pyarrow as pa
import pytest
from scipy import stats

import cisql
from cisql.core.call import _progress
from tests.kit.engines import ENGINES
from tests.kit.support import ROOT, bounds, close, groups
from tests.resampling.test_bootstrap import BULBS, near, one

RNG = np.random.default_rng(6)
# Sizes on both sides of the one from which groups of different sizes share draws, with and without ties.
SAMPLES = {
    "a": RNG.gamma(2, size=30),
    "b": RNG.integers(1, 5, 30) / 10,
    "c": RNG.gamma(2, size=31),
    "d": RNG.gamma(2, size=2100),
    "e": RNG.gamma(2, size=2700),
    "f": RNG.integers(1, 5, 2100) / 10,
}
KINDS = {
    "mean": {},
    "cv": {"statistic": "cv", "method": "studentized"},
    "median": {"statistic": "median"},
    "trimmed_mean": {"statistic": "trimmed_mean"},
    "model": {"distribution": "lognormal"},
}


def on_arrow(x, **options):
    return cisql.bootstrap(pa.table({"x": x}), "x", **options).to_pylist()[0]


@cache
def alone(kind):
    return [on_arrow(x, seed=7, n_resamples=299, **KINDS[kind]) for x in SAMPLES.values()]


def without_addresses(value):
    """Parallel workers must give a test the same name."""
    return re.sub(r" at 0x\w+", "", str(value))


@pytest.mark.parametrize("kind", KINDS)
def test_a_seed_gives_the_same_bounds_in_any_order_and_company(engine, kind):
    table = pa.table(groups(**SAMPLES))
    shuffled = table.take(np.random.default_rng(0).permutation(len(table)))
    rows = engine("bootstrap", shuffled, "x", by="g", seed=7, n_resamples=299, **KINDS[kind])
    for row, expected in zip(rows, alone(kind), strict=True):
        assert (bounds(row), row["note"]) == (close(bounds(expected), 1e-11), expected["note"])


def test_another_seed_gives_other_bounds(engine):
    seeds = (0, 1, 2**64 - 1)
    assert len({one(engine, SAMPLES["a"], seed=seed, n_resamples=99)["lower"] for seed in seeds}) == 3


@pytest.mark.parametrize(
    "options", [{}, {"statistic": np.std}, {"distribution": "weibull"}], ids=without_addresses
)
def test_bounds_depend_on_neither_threads_nor_the_division_into_tasks(monkeypatch, options):
    table = pa.table(groups(**SAMPLES, twin=SAMPLES["a"] ** 2))
    found = []
    for cores, replicates in ((1, 1 << 20), (3, 1)):
        monkeypatch.setattr(_progress, "_cores", lambda cores=cores: cores)
        monkeypatch.setattr("cisql.core.resampling._bootstrap._REPLICATES", replicates)
        result = cisql.bootstrap(table, "x", by="g", n_resamples=299, method="basic", **options)
        found.append(result["lower"].to_pylist() + result["upper"].to_pylist())
    assert found[1] == close(found[0], 1e-11)


def test_large_groups_of_different_sizes():
    # Source: the Cornish-Fisher expansion of a resampled mean, and the normal limit of a resampled variance.
    # At 2,048 values, some resamples hold too many of the shared counts and are drawn afresh.
    samples = {str(n): np.random.default_rng(n).gamma(2, size=n) for n in (2048, 2049, 3000, 4095)}
    table, z = pa.table(groups(**samples)), stats.norm.ppf([0.025, 0.975])
    means, variances = (
        cisql.bootstrap(table, "x", by="g", statistic=name, method="percentile").to_pylist()
        for name in ("mean", "variance")
    )
    for x, mean, variance in zip(samples.values(), means, variances, strict=True):
        for row, terms in ((mean, x), (variance, (x - x.mean()) ** 2)):
            points = z + stats.skew(terms) * (z * z - 1) / (6 * np.sqrt(len(x)))
            assert bounds(row) == near(terms.mean() + points * terms.std() / np.sqrt(len(x)), 0.03)


@pytest.mark.parametrize("method", ["percentile", "studentized"])
def test_trimmed_mean_of_a_large_group(method):
    # Source: its normal limit, with the standard error of scipy.stats.mstats.
    x = SAMPLES["e"]
    mean, error = stats.trim_mean(x, 0.2), stats.mstats.trimmed_stde(x, (0.2, 0.2))
    row = on_arrow(x, statistic="trimmed_mean", trim=0.2, method=method)
    assert bounds(row) == near(stats.norm.interval(0.95, mean, error), 0.03)


def test_a_million_rows_of_two_values(engine):
    # Source: the normal limit, 0.1 -/+ 1.96 * 0.0003.
    row = one(engine, np.arange(1_000_000) % 10 == 0)
    assert (bounds(row), row["note"]) == (near([0.099412, 0.100588], 0.03), None)


@pytest.mark.parametrize(
    ("count", "n", "options"),
    [
        (1, 200_000, {"n_resamples": 199}),  # every resample at once would take 320 MB
        (1, 200_000, {"n_resamples": 199, "statistic": "median"}),
        (1, 100_000, {"n_resamples": 199, "statistic": "trimmed_mean"}),
        (1, 100_000, {"n_resamples": 199, "statistic": np.mean, "method": "percentile"}),
        (1, 100, {"n_resamples": 200_000}),
        (1500, 10, {}),  # every group's replicates at once would take 120 MB
    ],
    ids=without_addresses,
)
def test_memory_is_bounded(monkeypatch, count, n, options):
    monkeypatch.setattr(_progress, "_cores", lambda: 2)
    table = pa.table({"g": np.arange(count * n) % count, "x": np.random.default_rng(0).random(count * n)})
    tracemalloc.start()
    try:
        result = cisql.bootstrap(table, "x", by="g", **options)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert result["lower"].null_count == 0
    assert peak < 64e6


def test_a_failure_on_one_thread_stops_the_others(monkeypatch):
    monkeypatch.setattr(_progress, "_cores", lambda: 2)
    both = threading.Barrier(2, timeout=30)

    def work(item):
        both.wait()
        if item:
            raise ZeroDivisionError
        while True:
            progress.advance()

    with _progress.tracked("work", 0) as progress, pytest.raises(ZeroDivisionError):
        progress.each(work, [0, 1])


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("name", ENGINES)
@pytest.mark.parametrize(
    ("place", "delay", "shown"),
    [("terminal", 0, True), ("notebook", 0, True), ("file", 0, False), ("terminal", 60, False)],
)
def test_a_bar_shows_only_for_a_long_run_that_is_watched(monkeypatch, name, place, delay, shown):
    screen = Terminal() if place == "terminal" else io.StringIO()
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(_progress, "_DELAY", delay)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    if place == "notebook":
        monkeypatch.setitem(sys.modules, "ipykernel", io)
    ENGINES[name]("bootstrap", pa.table({"x": BULBS}), "x", n_resamples=99)
    assert "bootstrap:   0%|" in screen.getvalue() if shown else screen.getvalue() == ""


@pytest.mark.parametrize(
    "options", [*KINDS.values(), {"statistic": np.mean}, {"distribution": "weibull"}], ids=without_addresses
)
def test_progress_adds_up_to_the_whole(monkeypatch, options):
    steps = []
    monkeypatch.setattr(_progress.Progress, "advance", lambda _, amount=0: steps.append(amount))
    table = pa.table(groups(**SAMPLES))
    cisql.bootstrap(table, "x", by="g", n_resamples=39, **options)
    assert sum(steps) == close(len(table))


# Each run would take many minutes. The signal is sent from a report of progress, once the work is under way.
# One that comes just as a thread starts can go unheard, so it is sent again after a while, as a person would.
INTERRUPTED = """
import gc, os, signal, threading, time
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
gc.disable()  # Python drops a KeyboardInterrupt that it raises in a finalizer, and prints it

import numpy as np, pyarrow as pa
from cisql.core.call._progress import Progress
from tests.kit.engines import ENGINES, connection

table = pa.table({"g": np.arange(40_000) % 8, "x": np.random.default_rng(0).random(40_000)})
advance, lock = Progress.advance, threading.Lock()

def press(self, amount=0):
    global due
    advance(self, amount)
    with lock:
        due = due or time.monotonic() + 0.1
        if time.monotonic() > due:
            due = time.monotonic() + 5
            os.kill(os.getpid(), signal.SIGINT)

Progress.advance = press
for name in [*ENGINES, "sql", "sql"]:  # DuckDB may run it on the main thread or on its own
    due = None
    try:
        try:
            ENGINES[name]("bootstrap", table, "x", by="g", statistic="trimmed_mean", n_resamples=10**6)
        finally:
            time.sleep(0.01)  # polars may leave Python's own KeyboardInterrupt still to come
    except BaseException as error:
        assert "interrupt" in repr(error).lower(), repr(error)
        print(name)
    assert connection().sql("SELECT ci_bootstrap(x).n FROM range(5) t(x)").fetchall() == [(5,)]
try:
    os.kill(os.getpid(), signal.SIGINT)
    time.sleep(30)
except KeyboardInterrupt:
    print("afterwards")
"""


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_stops_every_engine_and_leaves_it_usable():
    command = [sys.executable, "-c", INTERRUPTED]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=60, check=False)
    assert (done.stdout.split(), done.stderr) == ([*ENGINES, "sql", "sql", "afterwards"], "")
