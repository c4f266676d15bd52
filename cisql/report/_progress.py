"""What is going on, for someone who waits at a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from cisql.report._errors import printable


@contextmanager
def progress(first: str) -> Iterator[Callable[[str], None]]:
    """Yields a function that names the current step. A log or a pipe gets nothing."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(printable(first), total=None)
        yield lambda step: bar.update(task, description=printable(step))
