"""What is going on, for someone who waits at a terminal. The core's own bar appears under this line."""

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from cisql._errors import printable


@contextmanager
def progress(first: str) -> Iterator[Callable[[str], None]]:
    """Yields a function that names the current step. A log or a pipe gets nothing."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from tqdm import tqdm

    width, height = shutil.get_terminal_size()
    with tqdm(desc=printable(first), bar_format="{desc}...", leave=False, ncols=width, nrows=height) as line:
        yield lambda step: line.set_description_str(printable(step))
