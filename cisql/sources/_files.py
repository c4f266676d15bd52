"""Tell a file's kind from its content, and unpack text into plain UTF-8."""

import codecs
import glob
import re
import shutil
import sys
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from cisql._errors import RunError
from cisql.core._errors import ArgumentError
from cisql.engines.sql._text import text
from cisql.sources import _containers, _encodings
from cisql.sources._folders import partitions_of
from cisql.sources._settings import Settings

_ZIP = rb"PK(\x03\x04|\x05\x06)"
_KINDS = {
    rb"PAR1": "Parquet",
    _ZIP + rb"|\xd0\xcf\x11\xe0": "a workbook",
    rb".{8}DUCK..\x00\x00": "DuckDB",
    rb"SQLite format 3\x00": "SQLite",
}
_PACKED = r"(\.(gz|bz2|xz|zst|zip))?$"


@dataclass(frozen=True)
class File:
    name: str  # as the user knows it
    path: Path  # where its plain content is
    kind: str
    row: str = "line"  # what its rows are called

    def place(self, number: int) -> str:
        return f"{self.name}, {self.row} {number}"

    @property
    def pattern(self) -> str:
        """DuckDB takes every path for a glob."""
        return glob.escape(str(self.path.absolute()))

    @cached_property
    def partitions(self) -> dict[str, str | None]:
        return partitions_of(self.name)


def by_file(values: Sequence[str | None], position: str = "file_index") -> str:
    """SQL for one value to each file of a scan."""
    listed = ", ".join("NULL" if value is None else text(value) for value in values)
    return f"([{listed}]::VARCHAR[])[({position})::BIGINT + 1]"


def standard_input(settings: Settings, scratch: Path) -> File:
    with (copy := _fresh(scratch)).open("wb") as spool:
        shutil.copyfileobj(sys.stdin.buffer, spool)
    return unpacked("standard input", copy, settings, scratch)


def is_sqlite(path: Path) -> bool:
    return path.is_file() and _start(path).startswith(b"SQLite format 3")


def _fresh(scratch: Path) -> Path:
    return scratch / uuid.uuid4().hex


def _start(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(4096)


def unpacked(name: str, path: Path, settings: Settings, scratch: Path) -> File:
    if not path.is_file():  # a pipe can be read only once
        with path.open("rb") as pipe, (path := _fresh(scratch)).open("wb") as spool:
            shutil.copyfileobj(pipe, spool)
    if re.match(_ZIP, _start(path)) and not _containers.is_workbook(held := _containers.members(name, path)):
        member = _containers.chosen_member(name, held, settings)
        name = f"{name}/{member}"
        path = _containers.unzipped(name, path, member, _fresh(scratch))
    elif settings.member is not None:
        raise ArgumentError(f"{settings.spelled('member')} is for a zip archive, but {name} is not one.")
    path = _containers.decompressed(name, path, _start(path), _fresh(scratch))
    start = _start(path)
    if not start:
        raise RunError(f"{name} is empty.")
    if re.match(rb"ARROW1\x00|\xff{4}", start):
        return File(name, _containers.parquet(name, path, start, _fresh(scratch)), "Parquet")
    for magic, kind in _KINDS.items():
        if re.match(magic, start, re.DOTALL):
            return File(name, path, kind, "row")
    if name.lower().endswith((".parquet", ".xlsx", ".duckdb", ".sqlite", ".sqlite3")):
        raise RunError(f"{name} is damaged, or is not what its name says.")
    path = _encodings.as_utf8(name, path, settings, _fresh(scratch))
    first = _start(path).removeprefix(codecs.BOM_UTF8).lstrip()
    if b"\0" in first[:8]:
        _encodings.require_text(name, path, settings)
    if re.fullmatch(rb"\[\s*\]\s*", first):
        raise RunError(f"{name} has no rows.")
    if re.match(rb'\[\s*\{\s*["}]', first):
        _encodings.require_text(name, path, settings)
        return File(name, _containers.json_lines(name, path, _fresh(scratch)), "JSON", "item")
    is_named = re.search(rf"\.(jsonl|ndjson){_PACKED}", name, re.IGNORECASE)
    return File(name, path, "JSON" if is_named or re.match(rb'\{\s*"', first) else "CSV")
