"""What is going on, for someone who waits at a terminal."""

import io
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr

from cisql._errors import printable


class _Relay(io.StringIO):
    """Stands in for standard error, so that the core's own bar feeds our line and does not fight it."""

    def __init__(self, show: Callable[[str], object], log: Callable[[str], object]) -> None:
        super().__init__()
        self._show, self._log = show, log

    def isatty(self) -> bool:
        return True

    def write(self, text: str) -> int:
        if text.startswith("\r"):
            self._show(" ".join(re.findall(r"\d+%", text)))
        elif text.strip():
            self._log(text.rstrip())
        return len(text)


@contextmanager
def progress(first: str) -> Iterator[Callable[[str], None]]:
    """Yields a function that names the current step. A log or a pipe gets nothing."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress, ProgressColumn, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns: tuple[ProgressColumn, ...]
    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    columns += (TextColumn("{task.fields[share]}", markup=False),)
    console = Console(file=sys.stderr)
    with Progress(
        *columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False
    ) as bar:
        task = bar.add_task(printable(first), total=None, share="")
        with redirect_stderr(_Relay(lambda share: bar.update(task, share=share), console.out)):
            yield lambda step: bar.update(task, description=printable(step), share="")
