"""Find a source's files, tell their kind from their content, and unpack text into plain UTF-8."""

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
from urllib.parse import unquote

from cisql._errors import RunError
from cisql.core._errors import ArgumentError
from cisql.engines._sql import text
from cisql.sources import _containers, _encodings
from cisql.sources._settings import Settings

_ZIP = rb"PK(\x03\x04|\x05\x06)"
_KINDS = {
    rb"PAR1": "Parquet",
    _ZIP + rb"|\xd0\xcf\x11\xe0": "a workbook",
    rb".{8}DUCK..\x00\x00": "DuckDB",
    rb"SQLite format 3\x00": "SQLite",
}
_FORMATS = "parquet|parq|pq|arrow|feather|ipc|csv|tsv|jsonl|ndjson|json|xls[xmb]?|ods"
_PACKED = r"(\.(gz|bz2|xz|zst|zip))?$"
# What Excel, Windows and Spark leave beside the data.
_BYSTANDER = re.compile(
    r"(^|/)(~\$[^/]*|Thumbs\.db|desktop\.ini|_SUCCESS|_(common_)?metadata|_(started|committed)_\d+|_temporary/.*)$"
)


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
        """The columns that folders such as day=2026-03-01 stand for."""
        pairs = [
            map(unquote, part.split("="))
            for part in Path(self.name).absolute().parts[:-1]
            if part.count("=") == 1
        ]
        return {
            key: None if value in ("NULL", "__HIVE_DEFAULT_PARTITION__") else value
            for key, value in pairs
            if key
        }


def by_file(values: Sequence[str | None], position: str = "file_index") -> str:
    """SQL for one value to each file of a scan."""
    listed = ", ".join("NULL" if value is None else text(value) for value in values)
    return f"([{listed}]::VARCHAR[])[({position})::BIGINT + 1]"


def _in_folder(folder: Path) -> list[Path]:
    """The data files at any depth. Spark, Hive and Arrow keep other things under names that start _ or ."""
    if (
        any(folder.glob("_delta_log"))
        or any(folder.glob(".hoodie"))
        or any(folder.glob("metadata/*.metadata.json"))
    ):
        raise RunError(
            f"{folder} is a Delta, Hudi or Iceberg table, whose files also hold deleted rows. "
            "Export its rows, or name the files with a glob."
        )
    endings: dict[str, list[Path]] = {}
    for path in sorted(folder.rglob("*")):
        parts = path.relative_to(folder).parts
        if path.is_file() and not any(re.fullmatch(r"\..*|_[^=]*|~\$.*", part) for part in parts):
            found = re.search(rf"\.({_FORMATS}|zip){_PACKED}", path.name, re.IGNORECASE)
            if found and found[2] and path.with_suffix("").is_file():
                raise RunError(f"{path} may be a copy of {path.stem} beside it. Name the files with a glob.")
            if found or "." not in path.name:
                endings.setdefault(found[1].lower() if found else "", []).append(path)
    known = sorted(filter(None, endings))
    if len(known) > 1:
        example = Path(glob.escape(str(folder)), "**", "*" + endings[known[-1]][0].suffix)
        raise RunError(
            f"{folder} is a folder of {' and '.join(known)} files. Name some with a glob, as '{example}'."
        )
    if not endings:
        raise RunError(f"{folder} holds no Parquet, Arrow, CSV or JSON file, and no workbook.")
    return endings[known[0] if known else ""]


def matching(settings: Settings) -> list[Path]:
    pattern = str(Path(settings.path or "").expanduser())
    literal = settings.folder / pattern
    if literal.exists():
        return _in_folder(literal) if literal.is_dir() else [literal]
    names = glob.glob(pattern, root_dir=settings.folder, recursive=True)  # noqa: PTH207
    paths = sorted(settings.folder / name for name in names if not _BYSTANDER.search(Path(name).as_posix()))
    files = [path for path in paths if path.is_file()]
    return files or sorted({file for path in paths if path.is_dir() for file in _in_folder(path)})


def find_files(settings: Settings, scratch: Path) -> list[File]:
    if settings.path == "-":
        with (copy := _fresh(scratch)).open("wb") as spool:
            shutil.copyfileobj(sys.stdin.buffer, spool)
        return [_unpacked("standard input", copy, settings, scratch)]
    files = [_unpacked(str(path), path, settings, scratch) for path in matching(settings)]
    if not files:
        raise RunError(f"There is no file {settings.folder / (settings.path or '')}.")
    for file in files:
        if file.kind != files[0].kind:
            raise RunError(f"{files[0].name} is {files[0].kind}, but {file.name} is {file.kind}.")
    return files


def is_sqlite(path: Path) -> bool:
    return path.is_file() and _start(path).startswith(b"SQLite format 3")


def _fresh(scratch: Path) -> Path:
    return scratch / uuid.uuid4().hex


def _start(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(4096)


def _unpacked(name: str, path: Path, settings: Settings, scratch: Path) -> File:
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
