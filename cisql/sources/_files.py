"""Find a source's files, tell their kind from their content, and unpack text into plain UTF-8."""

import codecs
import glob
import gzip
import re
import shutil
import sys
import uuid
import zlib
from dataclasses import dataclass
from pathlib import Path

from cisql.report._errors import RunError
from cisql.report._settings import Settings

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_KINDS = {rb"PAR1": "Parquet", rb"PK\x03\x04": "xlsx", rb".{8}DUCK..\x00\x00": "DuckDB"}
_REFUSED = {
    rb"\xd0\xcf\x11\xe0": "an old .xls or an encrypted workbook; save it as plain xlsx or CSV",
    rb"SQLite format 3": "an SQLite database; export the table as CSV",
    rb"ARROW1\x00": "an Arrow file; save it as Parquet",
    rb"\x28\xb5\x2f\xfd|BZh\d1AY|\xfd7zXZ": "compressed with something other than gzip; unpack it first",
}


@dataclass(frozen=True)
class File:
    name: str  # as the user knows it
    path: Path  # where its plain content is
    kind: str

    @property
    def pattern(self) -> str:
        """DuckDB takes every path for a glob."""
        return glob.escape(str(self.path.absolute()))


def matching(settings: Settings) -> list[Path]:
    pattern = str(Path(settings.path or "").expanduser())
    literal = settings.folder / pattern
    if literal.is_dir():
        raise RunError(f"{literal} is a folder. Name its files with a glob, such as '{literal}/*.parquet'.")
    if literal.exists():
        return [literal]
    names = glob.glob(pattern, root_dir=settings.folder, recursive=True)  # noqa: PTH207
    return sorted(path for name in names if (path := settings.folder / name).is_file())


def find_files(settings: Settings, scratch: Path) -> list[File]:
    if settings.path == "-":
        with (copy := scratch / uuid.uuid4().hex).open("wb") as spool:
            shutil.copyfileobj(sys.stdin.buffer, spool)
        return [_unpacked("standard input", copy, settings, scratch)]
    files = [_unpacked(str(path), path, settings, scratch) for path in matching(settings)]
    if not files:
        raise RunError(f"There is no file {settings.folder / (settings.path or '')}.")
    for file in files:
        if file.kind != files[0].kind:
            raise RunError(f"{files[0].name} is {files[0].kind}, but {file.name} is {file.kind}.")
    return files


def _start(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(4096)


def _encoding(start: bytes, stated: str | None) -> str:
    for mark, name in _MARKS.items():
        if start.startswith(mark):
            return name
    if stated:
        return codecs.lookup(stated).name
    for name, pattern in {"utf-16-le": rb"([^\0]\0){3}", "utf-16-be": rb"(\0[^\0]){3}"}.items():
        if re.match(pattern, start):
            return name
    return "utf-8"


def _unpacked(name: str, path: Path, settings: Settings, scratch: Path) -> File:
    if not path.is_file():  # a pipe can be read only once
        with path.open("rb") as pipe, (path := scratch / uuid.uuid4().hex).open("wb") as spool:
            shutil.copyfileobj(pipe, spool)
    if _start(path).startswith(b"\x1f\x8b"):
        try:
            with gzip.open(path) as packed, (path := scratch / uuid.uuid4().hex).open("wb") as plain:
                shutil.copyfileobj(packed, plain, 1 << 20)
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise RunError(f"{name} is a damaged gzip file: {error}.") from None
    start = _start(path)
    if not start:
        raise RunError(f"{name} is empty.")
    for magic, kind in _KINDS.items():
        if re.match(magic, start, re.DOTALL):
            return File(name, path, kind)
    for magic, what in _REFUSED.items():
        if re.match(magic, start):
            raise RunError(f"{name} is {what}.")
    if name.lower().endswith((".parquet", ".xlsx", ".duckdb")):
        raise RunError(f"{name} is damaged, or is not what its name says.")
    if (encoding := _encoding(start, settings.encoding)) != "utf-8":
        try:
            with (
                path.open(encoding=encoding, newline="") as coded,
                (path := scratch / uuid.uuid4().hex).open("w", encoding="utf-8", newline="") as text,
            ):
                shutil.copyfileobj(coded, text, 1 << 20)
        except UnicodeError:
            raise RunError(
                f"{name} is not {encoding}. Name its encoding with {settings.prefix}encoding."
            ) from None
    first = _start(path).removeprefix(codecs.BOM_UTF8).lstrip()
    if re.match(rb"\[\s*[{\]]", first):
        raise RunError(f"{name} is a JSON array. Only JSON Lines, with one object on each line, can be read.")
    is_json = re.match(rb'\{\s*"', first) or re.search(r"\.(jsonl|ndjson)(\.gz)?$", name, re.IGNORECASE)
    return File(name, path, "JSON Lines" if is_json else "CSV")


def not_utf8(file: File, settings: Settings) -> RunError:
    """Code pages cannot be told apart reliably, so the user must name one."""
    with file.path.open(encoding="utf-8", errors="surrogateescape") as lines:
        line = next((i for i, text in enumerate(lines, 1) if re.search("[\udc80-\udcff]", text)), 1)
    return RunError(
        f"{file.name}, line {line}: the text is not UTF-8. "
        f"Name its code page with {settings.prefix}encoding, such as cp1252 for Western European Windows."
    )
