"""Wait for a driver in a way that Ctrl-C or a deadline can end."""

import contextvars
import sqlite3
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from typing import TypeVar

T = TypeVar("T")

_POLL_SECONDS = 0.05
_CANCEL_TRIES, _CANCEL_SECONDS = 25, 0.2
_SQLITE_STEPS = 50_000  # of its virtual machine: about a millisecond


def interruptible(
    work: Callable[[], T], cancel: Callable[[], object] | None, check: Callable[[], None] = lambda: None
) -> T:
    """Python handles no signal while a driver waits, so the driver waits on another thread.

    `check` is called meanwhile, and may raise. Work that cannot be cancelled is left to end by itself.
    """
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    try:
        threading.Thread(target=contextvars.copy_context().run, args=[run], daemon=True).start()
        while not wait([outcome], _POLL_SECONDS).done:
            check()
    except BaseException:
        for _ in range(_CANCEL_TRIES):  # a request that comes before the query does is lost
            if cancel is None or outcome.done():
                break
            with suppress(Exception):
                cancel()
            wait([outcome], _CANCEL_SECONDS)
        raise
    return outcome.result()


@contextmanager
def watched(connection: sqlite3.Connection, check: Callable[[], None]) -> Iterator[None]:
    """SQLite must stay on its own thread, but it calls back, which lets Python's signal handlers run.

    It would swallow what they raise. Only a generator is inside a `try` from its first instruction on.
    """
    raised: list[BaseException] = []

    def watch() -> Iterator[bool]:
        try:
            while True:
                yield False
                check()
        except GeneratorExit:
            return
        except BaseException as error:
            raised.append(error)
        while True:
            yield True

    next(watcher := watch())
    connection.set_progress_handler(watcher.__next__, _SQLITE_STEPS)
    try:
        yield
    finally:
        connection.set_progress_handler(None, 0)
        if raised:
            raise raised[0] from None
