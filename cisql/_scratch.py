"""Temporary folders that do not outlast a killed run for long."""

import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock

_NO_LOCK = (OSError, NotImplementedError)  # another run holds it, or the file system has none


@contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """A folder in `parent` or in the temporary folder. Those that killed runs left there are removed.

    A run holds its folder's lock, which the system frees however the run ends.
    """
    prefix, mode = ("cisql-", 0o700) if parent is None else (".cisql-", 0o777)
    folder = (parent or Path(tempfile.gettempdir())) / f"{prefix}{uuid.uuid4().hex}"
    folder.mkdir(mode)  # on Windows, a file stays private after it leaves a private folder
    with ExitStack() as stack:
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        for other in folder.parent.glob(f"{prefix}*"):
            with suppress(*_NO_LOCK):
                if other.lstat().st_uid == folder.stat().st_uid and (other / ".locked").exists():
                    with FileLock(other / ".lock", timeout=0):
                        shutil.rmtree(other, ignore_errors=True)
        with suppress(*_NO_LOCK):
            stack.enter_context(FileLock(folder / ".lock", timeout=0))
            (folder / ".locked").touch()  # only now may other runs try the lock
        yield folder
