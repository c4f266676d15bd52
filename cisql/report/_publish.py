"""Put a run's folder in place all at once, or not at all."""

import ctypes
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from cisql.report._errors import RunError

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system can."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    if rename is None:
        return False
    return bool(rename(_AT_FDCWD, os.fsencode(first), _AT_FDCWD, os.fsencode(second), _RENAME_EXCHANGE) == 0)


def _flush(folder: Path) -> None:
    """Some file systems report a full disk only now."""
    for path in folder.iterdir():
        with path.open("rb+") as stream:
            os.fsync(stream.fileno())
    if sys.platform != "win32":
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


@contextmanager
def publishing(target: Path) -> Iterator[Path]:
    """Yields an empty folder, which replaces `target` if the block ends without an error."""
    work = target.parent / ".cisql"
    work.mkdir(parents=True, exist_ok=True)
    draft, earlier = work / f"{target.name}.new", work / f"{target.name}.old"
    try:
        lock = FileLock(work / f"{target.name}.lock").acquire(timeout=0)
    except Timeout:
        raise RunError(f"Another run is writing {target}.") from None

    def clear_up() -> None:
        if earlier.exists() and not target.exists():  # a run stopped between the two renames
            earlier.rename(target)
        for leftover in (draft, earlier):
            shutil.rmtree(leftover, ignore_errors=True)

    with lock:
        clear_up()
        if target.is_symlink() or (
            target.exists() and any(target.iterdir()) and not (target / "run.json").exists()
        ):
            raise RunError(f"{target} is not the folder of an earlier run, so it is not replaced.")
        try:
            draft.mkdir()
            yield draft
            _flush(draft)
            if not target.exists():
                draft.rename(target)
            elif not _exchange(draft, target):
                target.rename(earlier)
                draft.rename(target)
        finally:
            clear_up()
