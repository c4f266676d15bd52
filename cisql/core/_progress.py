"""A long computation: its threads, its progress bar, and the way to stop it."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

_DELAY = 2.0  # seconds before a bar appears
_MOST_THREADS = 8  # each holds a block in memory


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _is_watched() -> bool:
    try:
        return "ipykernel" in sys.modules or sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is no stderr, or it is closed
        return False


class Progress:
    """Work reports here in small steps, and each report is a point at which it can be stopped."""

    def __init__(self, bar: Any) -> None:
        self._bar = bar
        self._lock = threading.Lock()
        self._owner = threading.get_ident()
        self._stopped = False

    def advance(self, amount: float = 0) -> None:
        # An engine may abandon a query and leave its thread running; the program must still be able to end.
        if self._stopped or not threading.main_thread().is_alive():
            raise CancelledError
        if self._bar is not None:
            with self._lock:
                self._bar.update(min(amount, self._bar.total - self._bar.n))

    def each(self, work: Callable[[T], None], items: Sequence[T]) -> None:
        """Do the work for every item, on all cores unless this is already one of several threads."""
        count = min(_cores(), _MOST_THREADS, len(items))
        if count < 2 or threading.get_ident() != self._owner:
            for item in items:
                work(item)
            return
        waiting, errors = iter(range(len(items))), np.geterr()

        def drain() -> None:
            try:
                with np.errstate(**errors):
                    while not self._stopped:
                        with self._lock:
                            position = next(waiting, None)
                        if position is None:
                            return
                        work(items[position])
            except BaseException:
                first, self._stopped = not self._stopped, True
                if first:
                    raise

        with ThreadPoolExecutor(count, "cisql") as pool:
            try:
                for future in [pool.submit(drain) for _ in range(count)]:
                    future.result()
            except BaseException:
                self._stopped = True
                raise


@contextmanager
def tracked(label: str, total: float) -> Iterator[Progress]:
    """Track `total` units of work, with a bar if it lasts and someone is there to see it."""
    if not total or not _is_watched():
        yield Progress(None)
        return
    from tqdm import tqdm

    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with tqdm(desc=label, total=total, delay=_DELAY, leave=False, miniters=0, bar_format=layout) as bar:
        yield Progress(bar)
