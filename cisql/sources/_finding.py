"""From a source's path to files on disk, without the partitions that the filter rules out."""

import re
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from cisql._errors import RunError
from cisql.sources import _lakes
from cisql.sources._files import File, standard_input, unpacked
from cisql.sources._folders import Bucket, Disk, Store, data_files, partitions_of, table_format
from cisql.sources._parquet import schema_of
from cisql.sources._pruning import partition_types, passing_partitions
from cisql.sources._settings import Needs, Settings, folded

_DOWNLOADS = 8  # at a time


@dataclass(frozen=True)
class Found:
    files: list[File]
    is_partial: bool = False  # whether rows outside the filter may be missing
    types: dict[str, str] = field(default_factory=dict)  # of the partitions' keys, if some were left out


def _is_left_to_folders(key: str, kind: str, file: File) -> bool:
    """A file's own column overrides its folder. In a text file, how labels compare depends on their use."""
    if file.kind == "Parquet":
        return folded(key) not in map(folded, schema_of(file).names)
    with file.path.open(encoding="utf-8", errors="replace") as stream:
        is_named = re.search(rf"(?<!\w){re.escape(folded(key))}(?!\w)", folded(stream.read(1 << 16)))
    return file.kind in ("CSV", "JSON") and kind != "VARCHAR" and not is_named


def _first_sound(names: Sequence[str], opened: Callable[[str], list[File]]) -> str:
    """Where no partition passes, one still has to supply the columns."""
    for name in names[:-1]:
        try:
            if (file := opened(name)[-1]).kind != "Parquet" or schema_of(file).names:
                return name
        except RunError:
            continue
    return names[-1]


def _plain_files(store: Store, settings: Settings, needs: Needs, scratch: Path) -> Found:
    if not (names := data_files(store)):
        raise RunError(f"There is no file {store.name}.")

    @cache
    def opened(name: str) -> list[File]:
        paths = _lakes.fetched(store, name, needs, scratch) if isinstance(store, Bucket) else [Path(name)]
        return [unpacked(name, path, settings, scratch) for path in paths]

    def passing(types: dict[str, str]) -> list[str]:
        kept = [names[i] for i in passing_partitions(needs.where, partitions, types)]
        return kept or [_first_sound(names, opened)]

    partitions = [*map(partitions_of, names)]
    types = partition_types(partitions)
    if (kept := passing(types)) != names:
        sample = opened(kept[0])[-1]
        kept = passing({key: kind for key, kind in types.items() if _is_left_to_folders(key, kind, sample)})
    if isinstance(store, Bucket):
        with ThreadPoolExecutor(_DOWNLOADS) as pool:
            list(pool.map(opened, kept))
    files = [*opened(kept[0]), *(opened(name)[0] for name in kept[1:])]
    for file in files:
        if file.kind != files[0].kind:
            raise RunError(f"{files[0].name} is {files[0].kind}, but {file.name} is {file.kind}.")
    return Found(files, kept != names or settings.is_url, types if kept != names else {})


def _found(settings: Settings, needs: Needs, scratch: Path) -> Found:
    name, folder = settings.path or "", scratch / uuid.uuid4().hex
    if name.startswith("iceberg://"):
        paths = _lakes.iceberg_rows(name, needs, folder)
    else:
        store = Bucket(settings) if settings.is_url else Disk(settings)
        is_metadata = re.search(r"(^|/)v?\d[^/]*\.metadata\.json$", name)
        kind = "Iceberg" if is_metadata else table_format(store, store.name)
        if kind not in ("Delta", "Iceberg"):
            return _plain_files(store, settings, needs, scratch)
        settings.require_fit(f"a table in {kind}'s format")
        with _lakes.without_secrets(store.name):
            if kind == "Delta":
                paths = _lakes.delta_rows(store.name, needs, folder)
            else:
                paths = _lakes.iceberg_rows(store, needs, folder)
    return Found([File(str(path), path, "Parquet") for path in paths], is_partial=True)


def find_files(settings: Settings, needs: Needs, scratch: Path) -> Found:
    if settings.path == "-":
        return Found([standard_input(settings, scratch)])
    if not settings.is_url:
        return _found(settings, needs, scratch)
    with _lakes.without_secrets(settings.path or ""):
        return _found(settings, needs, scratch)
