"""Comparing floats of different widths.

The float32 nearest to 10.1 is above the double 10.1, yet it can only mean the same. So a value that equals a
constant or its row's limit, at the narrower of their widths, is read as that. All others stay as they are.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cisql.core.summaries._kinds import Kind
from cisql.core.summaries._members import member_of
from cisql.core.summaries._roles import COMPARED, LIMITS
from cisql.core.summaries._rounding import first_digits
from cisql.core.summaries._terms import Term, X, apply, column


def _narrowed(term: Term, width: Any) -> Term:
    info = np.finfo(width)
    return apply("if", apply("<=", apply("abs", term), info.max), first_digits(term, info.nmant + 1), term)


def snapped(options: Mapping[str, Any], widths: Mapping[str, Any]) -> Term:
    """How to read x. `widths` has each of a call's roles, with its NumPy type if that is a narrow float."""
    own, term = widths.get("x"), X
    if any(member_of(role).argument == "y" for role in widths):  # the options are then about both
        return X
    for value in (options.get(name) for name in COMPARED if own):
        if value is not None and (nearest := Kind("float", width=own).value(value)) not in (None, value):
            term = apply("if", apply("=", X, nearest), value, term)
    for role in (role for role in LIMITS if widths.get(role, own) != own):
        width = min(filter(None, [own, widths[role]]), key=lambda each: np.finfo(each).bits)
        narrow, wide = (X, column(role)) if width == own else (column(role), X)
        term = apply("if", apply("=", narrow, _narrowed(wide, width)), column(role), term)
    return term
