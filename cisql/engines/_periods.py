"""The order of the periods in a `serial` column."""

import warnings
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from cisql.core._types import Ints
from cisql.engines._keys import ranked

_ISO_DATE = r"^\d{4}-\d\d-\d\d($|[ T]\d\d)"
_ONE_NUMBER_OR_YEAR_FIRST = r"^\D*(0+\D*$|0000)|^00:00"
_TEXT_ORDER = (
    "serial holds text, which is sorted as text: 10 comes before 9, and April before March. Convert it to "
    "dates, numbers or an ordered category."
)


def watch_text(labels: Any) -> None:
    """Warn of distinct labels, unless their form shows that they sort in the order of time."""
    if len(labels) < 2 or pc.all(pc.match_substring_regex(labels, _ISO_DATE)).as_py():
        return
    forms = pc.unique(pc.replace_substring_regex(labels, r"\d", "0"))
    if len(forms) > 1 or not pc.match_substring_regex(forms, _ONE_NUMBER_OR_YEAR_FIRST)[0].as_py():
        warnings.warn(_TEXT_ORDER, stacklevel=1)


def periods(array: Any, *, own_order: bool = True) -> Ints:
    """Each row's position among the periods, or -1. Categories may keep their `own_order`."""
    codes, values = ranked(array, own_order=own_order)
    if getattr(values, "type", None) in (pa.string(), pa.large_string()):
        watch_text(values)
    return codes
