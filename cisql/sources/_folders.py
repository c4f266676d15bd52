"""Which files a path, a folder or a glob stands for, on disk or in an object store."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import unquote, urlencode

from cisql._errors import RunError
from cisql.sources._settings import Settings

PARQUET = (".parquet", ".parq", ".pq")
_FORMATS = "parquet|parq|pq|arrow|feather|ipc|csv|tsv|jsonl|ndjson|json|xls[xmb]?|ods|zip"
# What Excel, Windows and Spark leave beside the data.
_BYSTANDER = re.compile(
    r"(^|/)(~\$[^/]*|Thumbs\.db|desktop\.ini|_SUCCESS|_(common_)?metadata|_(started|committed)_\d+|_temporary/.*)$"
)
_ICEBERG_METADATA = re.compile(r"v?(\d+).*\.metadata\.json(\.gz)?")


def s3_settings() -> dict[str, str]:
    """The region and the endpoint, which not every library takes from the environment by itself."""
    found = {
        "region": os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION"),
        "endpoint": os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL"),
    }
    return {name: value for name, value in found.items() if value}


def partitions_of(name: str) -> dict[str, str | None]:
    """The columns that folders such as day=2026-03-01 stand for."""
    parts = name.split("/") if "://" in name else Path(name).absolute().parts
    pairs = [map(unquote, part.split("=")) for part in parts[:-1] if part.count("=") == 1]
    return {
        key: None if value in ("NULL", "__HIVE_DEFAULT_PARTITION__") else value for key, value in pairs if key
    }


def _data_files(folder: str, names: Sequence[str]) -> list[str]:
    """Of all files in a folder. Spark, Hive and Arrow keep other things under names that start _ or ."""
    endings: dict[str, list[str]] = {}
    every = set(names)
    for name in sorted(names):
        parts = PurePosixPath(name.removeprefix(folder)).parts
        if any(re.fullmatch(r"\..*|_[^=]*|~\$.*|.*_\$folder\$", part) for part in parts):
            continue
        found = re.search(rf"\.({_FORMATS})(\.(gz|bz2|xz|zst|zip))?$", parts[-1], re.IGNORECASE)
        if found and found[2] and (plain := name.removesuffix(found[2])) in every:
            raise RunError(
                f"{name} may be a copy of {Path(plain).name} beside it. Name the files with a glob."
            )
        if found or "." not in parts[-1]:
            endings.setdefault(found[1].lower() if found else "", []).append(name)
    known = sorted(filter(None, endings))
    if len(known) > 1:
        example = f"{glob.escape(folder)}/**/*{Path(endings[known[-1]][0]).suffix}"
        raise RunError(
            f"{folder} is a folder of {' and '.join(known)} files. Name some with a glob, as '{example}'."
        )
    if not endings:
        raise RunError(f"{folder} holds no Parquet, Arrow, CSV or JSON file, and no workbook.")
    return endings[known[0] if known else ""]


def _fits(parts: Sequence[str], pattern: Sequence[str]) -> bool:
    """By the rules of `glob`, which knows only the disk."""
    if not parts or not pattern:
        return not parts and all(each == "**" for each in pattern)
    is_shown = pattern[0].startswith(".") or not parts[0].startswith(".")
    if pattern[0] == "**":
        return _fits(parts, pattern[1:]) or (is_shown and _fits(parts[1:], pattern))
    return is_shown and fnmatchcase(parts[0], pattern[0]) and _fits(parts[1:], pattern[1:])


class Disk:
    def __init__(self, settings: Settings) -> None:
        self.folder, self.pattern = settings.folder, Path(settings.path or "").expanduser().as_posix()
        self.name = (self.folder / self.pattern).as_posix()

    def is_folder(self, name: str) -> bool:
        return Path(name).is_dir()

    def matches(self) -> list[str]:
        if Path(self.name).exists():
            return [self.name]
        names = glob.glob(self.pattern, root_dir=self.folder, recursive=True)  # noqa: PTH207
        paths = [Path(name) for name in names]
        return [(self.folder / path).as_posix() for path in paths if not _BYSTANDER.search(path.as_posix())]

    def under(self, folder: str) -> list[str]:
        return [path.as_posix() for path in Path(folder).rglob("*") if path.is_file()]

    def above(self, names: Sequence[str]) -> set[str]:
        paths = [Path(name) for name in names]
        folders = {path.resolve().parent if path.is_symlink() else path.parent for path in paths}
        return {each.as_posix() for folder in folders for each in (folder.resolve() / "_").parents}


class Bucket:
    """The objects below the last folder that has no wildcard are listed once, when they are first needed."""

    def __init__(self, settings: Settings) -> None:
        from pyarrow import fs

        self.name = (settings.path or "").rstrip("/")
        self._top = "/".join(self.name.split("/")[:3])
        options = {}
        if self.name.startswith("s3:"):
            options = {key.replace("endpoint", "endpoint_override"): v for key, v in s3_settings().items()}
        self.filesystem, top = fs.FileSystem.from_uri(f"{self._top}?{urlencode(options)}".rstrip("?"))
        self._top_path: str = top.rstrip("/")
        self._root = re.sub(r"/[^/]*[*?\[].*", "", self.name)
        self._is_folder: dict[str, bool] = {}

    def path(self, name: str) -> str:
        """As Arrow's file system calls it."""
        return self._top_path + name.removeprefix(self._top)

    def _listed(self, folder: str) -> dict[str, bool]:
        from pyarrow import fs

        selector = fs.FileSelector(self.path(folder), allow_not_found=True, recursive=True)
        found = self.filesystem.get_file_info(selector)
        return {self._top + each.path.removeprefix(self._top_path): not each.is_file for each in found}

    def _is_listed(self, name: str) -> bool:
        return bool(self._is_folder) and name.startswith(self._root + "/")

    def _kind(self, name: str) -> Any:
        return self.filesystem.get_file_info(self.path(name)).type.name

    def is_folder(self, name: str) -> bool:
        return self._is_folder.get(name, False) if self._is_listed(name) else self._kind(name) == "Directory"

    def matches(self) -> list[str]:
        if self._kind(self.name) == "File":
            return [self.name]
        self._is_folder = self._listed(self._root)
        if self.name in self._is_folder or (self._is_folder and self.name == self._root):
            return [self.name]
        pattern = self.name.split("/")
        return [n for n in self._is_folder if _fits(n.split("/"), pattern) and not _BYSTANDER.search(n)]

    def under(self, folder: str) -> list[str]:
        known = self._is_folder if self._is_listed(folder + "/") else self._listed(folder)
        return [name for name, is_folder in known.items() if not is_folder and name.startswith(folder + "/")]

    def above(self, names: Sequence[str]) -> set[str]:
        folders = (name.split("/") for name in {name.rpartition("/")[0] for name in names})
        return {"/".join(parts[:end]) for parts in folders for end in range(3, len(parts) + 1)}


Store = Disk | Bucket


def iceberg_versions(store: Store, folder: str) -> Iterator[tuple[int, str]]:
    """The numbered metadata files of a table."""
    if store.is_folder(f"{folder}/metadata"):
        for name in store.under(f"{folder}/metadata"):
            if found := _ICEBERG_METADATA.fullmatch(name.rpartition("/")[2]):
                yield int(found[1]), name


def table_format(store: Store, folder: str) -> str | None:
    if store.is_folder(f"{folder}/_delta_log"):
        return "Delta"
    if store.is_folder(f"{folder}/.hoodie"):
        return "Hudi"
    return "Iceberg" if any(iceberg_versions(store, folder)) else None


def data_files(store: Store) -> list[str]:
    matches = sorted(store.matches())
    names = [name for name in matches if not store.is_folder(name)]
    names = names or sorted({name for each in matches for name in _data_files(each, store.under(each))})
    for folder in sorted(store.above([name for name in names if name.lower().endswith(PARQUET)])):
        with suppress(OSError):  # the right to read a folder need not reach those above it
            if kind := table_format(store, folder):
                advice = "Export its rows." if kind == "Hudi" else "Name that folder itself."
                raise RunError(
                    f"{store.name} has files of the {kind} table {folder}, "
                    f"which also hold deleted rows. {advice}"
                )
    return names


def matching(settings: Settings) -> list[Path]:
    """The files on disk that a source may read."""
    if settings.is_url:
        return []
    disk = Disk(settings)
    return [*map(Path, disk.under(disk.name) if table_format(disk, disk.name) else data_files(disk))]
