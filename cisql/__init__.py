"""Confidence, prediction, tolerance and simultaneous intervals for every group of a table.

Every estimator is a function here, a method of `.ci` on tables and groups, and `ci_NAME` in DuckDB SQL.
They share these arguments:

x           a column, a list of columns, or None for every numeric column
by          the column or columns that define the groups
confidence  the level, strictly between 0 and 1
side        "two-sided", or the one bound to compute: "lower" or "upper"
method      see each estimator
adjust      "bonferroni" or "sidak", to make `family` intervals hold jointly (by default, all in the result)

The public names are those in `__all__`, here and in `cisql.core`.
"""

import lazy_loader as _lazy

from cisql import _accessors

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)

_accessors.install()
