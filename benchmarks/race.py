"""Time cisql beside a floor or a peer."""

import ctypes
import gc
import re
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

BUDGET = 6.0  # seconds of repeats for one race, after the least number
LEAST_ROUNDS, MOST_ROUNDS = 3, 21


@dataclass(frozen=True)
class Race:
    ours: Callable
    theirs: Callable
    check: Callable  # raises unless the two results agree
    share: float = 1.0  # of the work that a slow peer is timed on
    rounds: int = LEAST_ROUNDS
    close: Callable = lambda: None


@dataclass(frozen=True)
class Entry:
    """One row of the table. `prepare(*arguments)` gives its Race, in a process of its own."""

    task: str
    against: str
    prepare: Callable
    arguments: tuple = ()
    at_most: float | None = None  # the target for ours / theirs
    at_least: float | None = None  # the target for theirs / ours
    peer: bool = False


def memory(field):
    """A line of Linux's process status, in MB."""
    return int(re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def timed(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def run(entry):
    """Our time, theirs, the ratio, and the memory that our first call adds at its peak."""
    race = entry.prepare(*entry.arguments)
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = memory("VmRSS")
    result = race.ours()
    added = memory("VmHWM") - before
    race.check(result, race.theirs())
    del result

    # Taking turns, and the median of each turn's ratio, cancels most of a shared machine's drift.
    turns = []
    while len(turns) < race.rounds or (len(turns) < MOST_ROUNDS and sum(map(sum, turns)) < BUDGET):
        order = 1 if len(turns) % 2 else -1
        turns.append([timed(work) for work in (race.ours, race.theirs)[::order]][::order])
    race.close()
    ours, theirs = map(statistics.median, zip(*turns, strict=True))
    return ours, theirs / race.share, statistics.median(a / b for a, b in turns) * race.share, added
