"""Put the folders of some runs, and the index that lists them, in place all at once or not at all.

Each run is drafted under a lock of its own, so runs for different dates compute side by side. They take
turns only to swap their folders in. Moving the new index out of the work folder is the step that makes a swap
final: until then a journal names the folders, and whoever takes the next turn swaps them back.
"""

import ctypes
import hashlib
import json
import os
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from cisql._errors import BusyError, RunError
from cisql.output._writers import sync
from cisql.report.writing._stored import ERROR_SUFFIX

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2
_LONGEST_WAIT = 600  # seconds for a turn


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system can."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    if rename is None:
        return False
    return bool(rename(_AT_FDCWD, os.fsencode(first), _AT_FDCWD, os.fsencode(second), _RENAME_EXCHANGE) == 0)


def _fingerprint(folder: Path) -> str | None:
    record = folder / "run.json"
    return hashlib.sha256(record.read_bytes()).hexdigest() if record.is_file() else None


class _Output:
    """The output folder, and the work folder inside it."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.work = folder, folder / ".cisql"
        self.journal, self.index = self.work / "swap.json", self.work / "index.draft"

    def places(self, name: str) -> tuple[Path, Path, Path]:
        """A run's folder, its draft, and where the earlier run waits between two renames."""
        return self.folder / name, self.work / f"{name}.new", self.work / f"{name}.old"

    def lock(self, name: str) -> FileLock:
        return FileLock(self.work / f"{name}.lock", timeout=0)

    @contextmanager
    def turn(self) -> Iterator[None]:
        try:
            lock = self.lock("index").acquire(timeout=_LONGEST_WAIT)
        except Timeout:
            raise RunError(f"Another run has held the index of {self.folder} for too long.") from None
        with lock:
            self._undo()
            try:
                yield
            finally:
                self._undo()

    def _unfinished(self) -> dict[str, str]:
        """The fingerprint of each run in a swap that is not final."""
        with suppress(FileNotFoundError, ValueError):  # no folder is moved before the journal is whole
            return json.loads(self.journal.read_bytes()) if self.index.exists() else {}
        return {}

    def _undo(self) -> None:
        for name, fingerprint in self._unfinished().items():
            target, draft, earlier = self.places(name)
            if _fingerprint(target) == fingerprint:
                if draft.exists():
                    _exchange(draft, target)
                else:
                    target.rename(draft)
            if earlier.exists() and not target.exists():
                earlier.rename(target)
        self.journal.unlink(missing_ok=True)
        self.index.unlink(missing_ok=True)

    def clear_up(self, name: str) -> None:
        target, draft, earlier = self.places(name)
        if earlier.exists() and not target.exists():
            earlier.rename(target)
        if name not in self._unfinished():  # or an undo still needs them
            for leftover in (draft, earlier):
                shutil.rmtree(leftover, ignore_errors=True)

    def clear_up_killed_runs(self) -> None:
        for name in {path.stem for path in self.work.iterdir() if path.suffix in (".new", ".old")}:
            with suppress(Timeout), self.lock(name):
                self.clear_up(name)

    def swap_in(self, drafts: Mapping[str, Path], index: str | None) -> None:
        self.index.write_text(index or "", encoding="utf-8")
        self.journal.write_text(json.dumps({name: _fingerprint(draft) for name, draft in drafts.items()}))
        sync(self.index, self.journal, self.work)
        for target, draft, earlier in map(self.places, drafts):
            if not target.exists():
                draft.rename(target)
            elif not _exchange(draft, target):
                target.rename(earlier)
                draft.rename(target)
        sync(self.folder, self.work)
        if index is None:
            self.index.unlink()
        else:
            self.index.replace(self.folder / "index.html")
        for name in drafts:
            if ((stopped := self.folder / (name + ERROR_SUFFIX)) / "run.json").exists():
                shutil.rmtree(stopped, ignore_errors=True)
        sync(self.folder, self.work)


@contextmanager
def publishing(
    folder: Path, names: Sequence[str], index: Callable[[Mapping[str, Path]], str | None]
) -> Iterator[Mapping[str, Path]]:
    """Yields an empty folder for each name. They take their places if the block ends without an error.

    `index` gives the new index.html for those drafts, or None to leave the present one. The record of
    an earlier run that stopped on one of these dates is removed.
    """
    output = _Output(folder)
    made = [path for path in (output.work, *output.work.parents) if not path.exists()]
    output.work.mkdir(parents=True, exist_ok=True)
    drafts = {name: output.places(name)[1] for name in names}
    with ExitStack() as held:
        with output.turn():
            output.clear_up_killed_runs()
            for name, draft in drafts.items():
                target = folder / name
                try:
                    held.enter_context(output.lock(name))
                except Timeout:
                    raise BusyError(f"Another run is writing {target}.") from None
                held.callback(output.clear_up, name)
                if target.is_symlink() or (
                    target.exists() and any(target.iterdir()) and not (target / "run.json").exists()
                ):
                    raise RunError(f"{target} is not the folder of an earlier run, so it is not replaced.")
                shutil.rmtree(draft, ignore_errors=True)
                draft.mkdir()
        yield drafts
        for draft in drafts.values():
            sync(*draft.iterdir(), draft)
        sync(*(path.parent for path in made))
        with output.turn():
            output.swap_in(drafts, index(drafts))
