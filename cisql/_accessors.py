"""The `.ci` attribute of pandas, polars and Spark objects. It only forwards to the estimators."""

import importlib.util
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from cisql.core._errors import suggest
from cisql.estimators._catalog import FUNCTIONS


@cache
def _method(name: str, *, series: bool, by: bool) -> Any:
    import inspect

    estimator = FUNCTIONS[name]
    series = series and not estimator.is_formula  # which takes it by its name

    def method(self: Any, /, *args: Any, **kwargs: Any) -> Any:
        return estimator(self._data, *((None, *args) if series else args), **kwargs)

    parameters = [p for p in list(estimator.signature.parameters.values())[series:] if by or p.name != "by"]
    receiver = inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY)
    method.__signature__ = estimator.signature.replace(parameters=[receiver, *parameters])  # type: ignore[attr-defined]
    method.__name__, method.__qualname__, method.__doc__ = (
        estimator.name,
        f"ci.{estimator.name}",
        estimator.help,
    )
    return method


class _Method:
    """Stands in for a method, whose estimator is not loaded until it is wanted."""

    def __init__(self, name: str, **form: bool) -> None:
        self.load = partial(_method, name, **form)

    def __get__(self, accessor: Any, owner: type | None = None) -> Any:
        return self.load().__get__(accessor, owner)


class _Accessor:
    """Intervals for this data: one method for each cisql estimator."""

    def __init__(self, data: Any) -> None:
        self._data = data

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"{name!r} is not an estimator. {suggest(name, FUNCTIONS, len(FUNCTIONS))}")


@cache
def _accessor(*, series: bool, by: bool) -> type[_Accessor]:
    """A series is itself the first column, and grouped data takes no `by`."""
    methods = {name: _Method(name, series=series, by=by) for name in FUNCTIONS}
    return type("ci", (_Accessor,), {**methods, "__doc__": _Accessor.__doc__})


class _LoadThen(Loader):
    """Stands in for a module's loader until the module loads, as importlib's own LazyLoader does."""

    def __init__(self, spec: ModuleSpec, then: Callable[[ModuleType], None]) -> None:
        self._spec, self._then = spec, then
        self._loader: Any = spec.loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def create_module(self, spec: ModuleSpec) -> Any:
        return self._loader.create_module(spec)

    def exec_module(self, module: ModuleType) -> None:
        self._spec.loader = module.__loader__ = self._loader
        self._loader.exec_module(module)
        self._then(module)


class _AfterImport(MetaPathFinder):
    """Run a function once the user imports a module.

    To import pandas and polars here instead would take `import cisql` from 0.05 seconds to 0.7.
    """

    def __init__(self, name: str, then: Callable[[ModuleType], None]) -> None:
        self.name, self.then, self.searching = name, then, False

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != self.name or self.searching:
            return None
        self.searching = True
        try:
            spec = importlib.util.find_spec(name)
        finally:
            self.searching = False
        if spec and spec.loader:
            spec.loader = _LoadThen(spec, self.then)
        return spec


def _for_pandas(pd: ModuleType) -> None:
    pd.api.extensions.register_dataframe_accessor("ci")(_accessor(series=False, by=True))
    pd.api.extensions.register_series_accessor("ci")(_accessor(series=True, by=True))

    def for_groups(groups: Any) -> _Accessor:
        return _accessor(series=isinstance(getattr(groups, "obj", None), pd.Series), by=False)(groups)

    def for_windows(windows: Any) -> _Accessor:
        return _accessor(series=windows.ndim == 1, by=False)(windows)

    # No library has a hook for its grouped objects, and Spark has none at all.
    for kind in ("DataFrameGroupBy", "SeriesGroupBy", "Resampler"):
        getattr(pd.api.typing, kind).ci = property(for_groups)
    for kind in ("Rolling", "Expanding"):
        getattr(pd.api.typing, kind).ci = property(for_windows)


def _for_polars(pl: ModuleType) -> None:
    frame, values = _accessor(series=False, by=True), _accessor(series=True, by=False)
    pl.api.register_dataframe_namespace("ci")(frame)
    pl.api.register_lazyframe_namespace("ci")(frame)
    pl.api.register_series_namespace("ci")(values)
    pl.api.register_expr_namespace("ci")(values)
    eager, lazy = (importlib.import_module(f"polars.{kind}frame.group_by") for kind in ("data", "lazy"))
    for kind in (eager.GroupBy, eager.DynamicGroupBy, eager.RollingGroupBy, lazy.LazyGroupBy):
        kind.ci = property(_accessor(series=False, by=False))


def _for_spark(module: ModuleType) -> None:
    module.DataFrame.ci = property(_accessor(series=False, by=True))


def _for_servers(module: ModuleType) -> None:
    frame = _accessor(series=False, by=True)
    module.SqlTable.ci = property(frame)
    module.SqlTable.sql = property(lambda table: frame(module.Printed(table)))


def install() -> None:
    """Each library gets its accessors when it is imported, be that before or after cisql."""
    installers = {
        "pandas": _for_pandas,
        "polars": _for_polars,
        "pyspark.sql": _for_spark,
        "cisql.engines.sql.servers._table": _for_servers,
    }
    for name, installer in installers.items():
        if module := sys.modules.get(name):
            installer(module)
        else:
            sys.meta_path.insert(0, _AfterImport(name, installer))
    if shell := getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)():
        with suppress(ImportError):  # IPython before 8.6
            importlib.import_module("cisql._completions").install(shell)
