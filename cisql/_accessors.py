"""The `.ci` attribute of pandas, polars and Spark objects. It only forwards to the estimators."""

import importlib.util
import inspect
import sys
from collections.abc import Callable, Sequence
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

import pandas as pd
import polars as pl

from cisql.engines import _pandas, _polars
from cisql.estimators._declare import ESTIMATORS, Estimator


def _method(estimator: Estimator, *, series: bool, by: bool) -> Callable[..., Any]:
    def method(self: Any, /, *args: Any, **kwargs: Any) -> Any:
        return estimator(self._data, *((None, *args) if series else args), **kwargs)

    parameters = [p for p in list(estimator.signature.parameters.values())[series:] if by or p.name != "by"]
    receiver = inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY)
    method.__signature__ = estimator.signature.replace(parameters=[receiver, *parameters])  # type: ignore[attr-defined]
    method.__name__, method.__qualname__, method.__doc__ = (
        estimator.name,
        f"ci.{estimator.name}",
        estimator.doc,
    )
    return method


class _Accessor:
    """Intervals for this data: one method for each cisql estimator."""

    def __init__(self, data: Any) -> None:
        self._data = data


def _accessor(*, series: bool, by: bool) -> type[_Accessor]:
    """A series is itself the first column, and grouped data takes no `by`."""
    methods = {name: _method(estimator, series=series, by=by) for name, estimator in ESTIMATORS.items()}
    return type("ci", (_Accessor,), {**methods, "__doc__": _Accessor.__doc__})


class _AfterImport(MetaPathFinder):
    """Run a function once the user imports a module, without importing it ourselves."""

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
            execute = spec.loader.exec_module

            def execute_and_follow(module: ModuleType) -> None:
                execute(module)
                if module.__name__ == name:  # a zip file's loader serves other modules too
                    self.then(module)

            spec.loader.exec_module = execute_and_follow  # type: ignore[method-assign]
        return spec


def install() -> None:
    frame, series = _accessor(series=False, by=True), _accessor(series=True, by=True)
    grouped, values = _accessor(series=False, by=False), _accessor(series=True, by=False)
    pd.api.extensions.register_dataframe_accessor("ci")(frame)
    pd.api.extensions.register_series_accessor("ci")(series)
    pl.api.register_dataframe_namespace("ci")(frame)
    pl.api.register_lazyframe_namespace("ci")(frame)
    pl.api.register_series_namespace("ci")(values)
    pl.api.register_expr_namespace("ci")(values)

    # No library has a hook for its grouped objects, and Spark has none at all.
    def for_groups(groups: Any) -> _Accessor:
        return (values if isinstance(getattr(groups, "obj", None), pd.Series) else grouped)(groups)

    def for_spark(module: ModuleType) -> None:
        module.DataFrame.ci = property(frame)

    kinds: tuple[Any, ...] = (*_pandas.GROUPED, *_polars.GROUPED)
    for kind in kinds:
        kind.ci = property(for_groups)
    if "pyspark.sql" in sys.modules:
        for_spark(sys.modules["pyspark.sql"])
    else:
        sys.meta_path.insert(0, _AfterImport("pyspark.sql", for_spark))
