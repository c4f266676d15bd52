"""Files that only wrap a table: compression, zip archives, JSON arrays and Arrow files."""

import bz2
import gzip
import json
import lzma
import re
import shutil
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from cisql._errors import RunError, one_line
from cisql.core._errors import ArgumentError, suggest
from cisql.sources._settings import Settings

_COMPRESSIONS: dict[bytes, tuple[str, Callable[[Path], Any]]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh\d(1AY&SY|\x17rE8P)": ("bzip2", bz2.open),
    rb"\xfd7zXZ": ("xz", lzma.open),
    rb"\x28\xb5\x2f\xfd": ("Zstandard", lambda path: pa.input_stream(path, compression="zstd")),
}
_WORKBOOK_PARTS = {"[content_types].xml", "meta-inf/manifest.xml"}  # of Office and of OpenDocument
_ARCHIVERS_OWN = re.compile(r"(^|/)(__MACOSX/|\.[^/]*$)|/$")
_BLOCK = 1 << 20


def _copy(opened: Callable[[], Any], target: Path, failure: str) -> Path:
    with target.open("wb") as plain:
        try:
            with opened() as packed:
                shutil.copyfileobj(packed, plain, _BLOCK)
        except (EOFError, OSError, RuntimeError, lzma.LZMAError, zipfile.BadZipFile, zlib.error) as error:
            if getattr(error, "errno", None):  # the disk's fault, and not the file's
                raise
            raise RunError(f"{failure}: {one_line(error).rstrip('.')}.") from None
    return target


def decompressed(name: str, path: Path, start: bytes, target: Path) -> Path:
    """The file itself if it is not compressed."""
    for magic, (kind, opener) in _COMPRESSIONS.items():
        if re.match(magic, start):
            return _copy(partial(opener, path), target, f"{name} is a damaged {kind} file")
    return path


def members(name: str, path: Path) -> list[str]:
    """The files in a zip archive."""
    try:
        with zipfile.ZipFile(path) as archive:
            return [each for each in archive.namelist() if not _ARCHIVERS_OWN.search(each)]
    except zipfile.BadZipFile:
        raise RunError(f"{name} is a damaged workbook or zip archive. It may have been cut short.") from None


def is_workbook(held: list[str]) -> bool:
    return not _WORKBOOK_PARTS.isdisjoint(map(str.lower, held))


def chosen_member(name: str, held: list[str], settings: Settings) -> str:
    if settings.member is not None and settings.member not in held:
        raise ArgumentError(f"{name} holds no {settings.member!r}. {suggest(settings.member, held)}")
    if not held:
        raise RunError(f"{name} is an empty zip archive.")
    if settings.member is None and len(held) > 1:
        listed = ", ".join(map(repr, held[:20])) + ", and more" * (len(held) > 20)
        raise RunError(f"{name} holds {listed}. Choose one with {settings.spelled('member')}.")
    return settings.member or held[0]


def unzipped(name: str, path: Path, member: str, target: Path) -> Path:
    with zipfile.ZipFile(path) as archive:
        if archive.getinfo(member).flag_bits & 1:
            raise RunError(f"{name} is encrypted. Unpack it with its password, and read from standard input.")
        return _copy(partial(archive.open, member), target, f"{name} cannot be unpacked")


def json_lines(name: str, path: Path, target: Path) -> Path:
    """Each item of a JSON array on a line of its own, as it was written."""
    content = path.read_text(encoding="utf-8-sig").rstrip()
    decoder = json.JSONDecoder(parse_int=str, parse_float=str)
    separator = re.compile(r"\s*(?:,\s*|\]\Z)")
    at = content.index("{")
    with target.open("w", encoding="utf-8") as lines:
        try:
            while True:
                end = decoder.raw_decode(content, at)[1]
                lines.write(content[at:end].replace("\n", " ") + "\n")
                if not (after := separator.match(content, end)):
                    raise json.JSONDecodeError("Expecting ',' or the end of the array", content, end)
                if after[0].endswith("]"):
                    return target
                at = after.end()
        except RecursionError:
            raise RunError(f"{name} nests its values too deeply. The limit is 200 levels.") from None
        except json.JSONDecodeError as error:
            raise RunError(f"{name}, line {error.lineno}: the JSON array is damaged ({error.msg}).") from None


def _storable(kind: Any) -> Any:
    """polars writes views, which older releases of Arrow cannot put in a Parquet file."""
    if pa.types.is_dictionary(kind):
        return pa.dictionary(kind.index_type, _storable(kind.value_type), kind.ordered)
    return {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}.get(kind, kind)


def parquet(name: str, path: Path, start: bytes, target: Path) -> Path:
    """An Arrow file or stream as Parquet, which keeps its schema."""
    try:
        with pa.memory_map(str(path)) as content:
            if start.startswith(b"ARROW1"):
                reader = pa.ipc.open_file(content)
                batches = map(reader.get_batch, range(reader.num_record_batches))
            else:
                batches = reader = pa.ipc.open_stream(content)
            fields = [field.with_type(_storable(field.type)) for field in reader.schema]
            with pq.ParquetWriter(target, schema := pa.schema(fields, reader.schema.metadata)) as writer:
                for batch in batches:
                    writer.write_batch(batch.cast(schema))
    except pa.ArrowException as error:
        raise RunError(f"{name} is an Arrow file that cannot be read: {one_line(error)}") from None
    return target
