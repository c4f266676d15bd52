"""A long computation: its threads, its progress bar, and the way to stop it."""

import faulthandler
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

_DELAY = 2.0  # seconds before a bar appears
_LAYOUT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
_MOST_THREADS = 8  # each holds a block in memory


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _is_watched() -> bool:
    try:
        return "ipykernel" in sys.modules or sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is no stderr, or it is closed
        return False


def _is_engines_thread() -> bool:
    """Any other is the main thread, or has the module that started it on its stack."""
    if threading.current_thread() is threading.main_thread():
        return False
    return all(frame.f_globals is not vars(threading) for frame, _ in traceback.walk_stack(None))


class _Keyboard:
    """Ctrl-C, as seen from a thread that DuckDB or polars started.

    Python raises KeyboardInterrupt only in the main thread, which is then inside the engine, waiting for
    this one. The only hook on a signal that other threads may set is faulthandler's, which writes to a file
    and passes the signal on. It is set just while such a thread works, and writes to a pipe that is polled.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._listeners, self._pressed, self._pipe = 0, False, (-1, -1)

    def _was_pressed(self) -> bool:
        with self._lock, suppress(BlockingIOError):
            self._pressed |= bool(os.read(self._pipe[0], 1))
        return self._pressed

    def _hook(self) -> None:
        self._pressed, self._pipe = False, os.pipe()
        for end in self._pipe:
            os.set_blocking(end, False)
        faulthandler.register(signal.SIGINT, self._pipe[1], all_threads=False, chain=True)

    def _unhook(self) -> None:
        if self._pressed:  # the hook sets itself again after passing the signal on, so let it finish
            time.sleep(0.1)
        faulthandler.unregister(signal.SIGINT)
        for end in self._pipe:
            os.close(end)

    @contextmanager
    def listening(self) -> Iterator[Callable[[], bool]]:
        """Gives a test of whether Ctrl-C has been pressed, where Python will not say so itself."""
        usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if not (usual and _is_engines_thread() and hasattr(faulthandler, "register")):  # Windows lacks it
            yield lambda: False
            return
        with self._lock:
            if not self._listeners:
                self._hook()
            self._listeners += 1
        try:
            yield self._was_pressed
        finally:
            with self._lock:
                self._listeners -= 1
                if not self._listeners:
                    self._unhook()


_KEYBOARD = _Keyboard()


class Progress:
    """Work reports here in small steps, and each report is a point at which it can be stopped."""

    def __init__(self, bar: Any, interrupted: Callable[[], bool]) -> None:
        self._bar, self._interrupted = bar, interrupted
        self._lock = threading.Lock()
        self._shared = False  # whether several threads are at work
        self._failures: list[BaseException] = []

    def advance(self, amount: float = 0) -> None:
        if self._failures or self._interrupted():
            raise KeyboardInterrupt  # after a failure, `each` raises that instead
        if self._bar is not None:
            with self._lock:
                self._bar.update(min(amount, self._bar.total - self._bar.n))

    def each(self, work: Callable[[T], None], items: Sequence[T]) -> None:
        """Do the work for every item, on all cores unless this is already one of several threads."""
        count = min(_cores(), _MOST_THREADS, len(items))
        if count < 2 or self._shared:
            for item in items:
                work(item)
            return
        waiting, errors = list(reversed(items)), np.geterr()

        def drain() -> None:
            try:
                with np.errstate(**errors):
                    while not self._failures:
                        with self._lock:
                            if not waiting:
                                return
                            item = waiting.pop()
                        work(item)
            except BaseException as failure:
                self._failures.append(failure)

        helpers = [threading.Thread(target=drain, name="cisql", daemon=True) for _ in range(count - 1)]
        self._shared = True
        try:
            for helper in helpers:
                helper.start()
            drain()
            for helper in helpers:
                # Once polars is imported, a wait without a time limit sleeps through Ctrl-C.
                while helper.is_alive():
                    helper.join(0.05)
        except BaseException as failure:
            self._failures.append(failure)
        self._shared = False
        if self._failures:
            raise self._failures[0]


@contextmanager
def tracked(label: str, total: float) -> Iterator[Progress]:
    """Track `total` units of work, with a bar if it lasts and someone is there to see it."""
    with ExitStack() as stack:
        bar = None
        if total and _is_watched():
            from tqdm import tqdm

            bar = stack.enter_context(
                tqdm(desc=label, total=total, delay=_DELAY, leave=False, miniters=0, bar_format=_LAYOUT)
            )
        yield Progress(bar, stack.enter_context(_KEYBOARD.listening()))
