"""The estimators by name. A family is imported when one of its own is wanted."""

import json
import pkgutil
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

from cisql.estimators._index import INDEX, INDEX_FILE, Entry

if TYPE_CHECKING:
    from cisql.estimators._declare import Estimator


@cache
def _declared(family: str) -> dict[str, "Estimator"]:
    module = import_module(f"{__package__}.{family}")
    return {name: each.declared for name, each in vars(module).items() if hasattr(each, "declared")}


class _Catalog(Mapping[str, "Estimator"]):
    def __init__(self, names: Iterable[str]) -> None:
        self._families = {name: INDEX[name].family for name in names}

    def __getitem__(self, name: str) -> "Estimator":
        return _declared(f"_{self._families[name]}")[name]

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
    modules = pkgutil.iter_modules([str(INDEX_FILE.parent)])
    return [each for module in modules for each in _declared(module.name).values()]


def _advised(estimator: "Estimator") -> str:
    """Whoever gives strata to the wrong estimator may mean to adjust, which it does in no comparison."""
    return " ".join(
        name for name in estimator.procedure.honours if name != "strata" or not estimator.compares
    )


def index_text() -> str:
    entries = {
        e.name: Entry(e.family, not e.procedure.measures, e.headline, _advised(e)) for e in declarations()
    }
    return "{\n" + ",\n".join(f'"{name}": {json.dumps(entry)}' for name, entry in entries.items()) + "\n}\n"
