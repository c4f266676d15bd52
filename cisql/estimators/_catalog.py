"""The estimators by name. A family is imported when one of its own is wanted, so listing them costs nothing.

`make macros` writes index.json from the declarations.
"""

import json
import pkgutil
from collections.abc import Iterable, Iterator, Mapping
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from cisql.estimators._declare import Estimator

INDEX_FILE = Path(__file__).with_name("index.json")


class Entry(NamedTuple):
    family: str
    is_interval: bool
    headline: str


INDEX = {name: Entry(*entry) for name, entry in json.loads(INDEX_FILE.read_bytes()).items()}
DECLARED: dict[str, "Estimator"] = {}  # by the families that have been imported


class _Catalog(Mapping[str, "Estimator"]):
    def __init__(self, names: Iterable[str]) -> None:
        self._families = {name: INDEX[name].family for name in names}

    def __getitem__(self, name: str) -> "Estimator":
        import_module(f"{__package__}._{self._families[name]}")
        return DECLARED[name]

    def __contains__(self, name: object) -> bool:
        return name in self._families

    def __iter__(self) -> Iterator[str]:
        return iter(self._families)

    def __len__(self) -> int:
        return len(self._families)


FUNCTIONS = _Catalog(INDEX)  # all that the front ends offer
ESTIMATORS = _Catalog(name for name, entry in INDEX.items() if entry.is_interval)


def declarations() -> list["Estimator"]:
    """All of them by family, with any that the index does not have yet."""
    for module in pkgutil.iter_modules([str(INDEX_FILE.parent)]):
        import_module(f"{__package__}.{module.name}")
    return sorted(DECLARED.values(), key=lambda each: each.family)


def index_text() -> str:
    entries = {e.name: Entry(e.family, not e.procedure.measures, e.headline) for e in declarations()}
    return "{\n" + ",\n".join(f'"{name}": {json.dumps(entry)}' for name, entry in entries.items()) + "\n}\n"
