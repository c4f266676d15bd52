"""The order of periods, as in a `serial` column. Text is taken only where its form leaves no doubt."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cisql.core._errors import ArgumentError
from cisql.core._types import Floats, Ints
from cisql.engines._keys import ranked

_READABLE = (pa.float64(), pa.timestamp("ns"), pa.timestamp("ns", "UTC"))
_CLOCK = re.compile(r"\D*\d+(:\d+){1,2}\D*")
_TWELVE_HOURS = re.compile(r"\d ?[ap]\.?m\b")


def _is_year(numbers: Floats) -> bool:
    return bool(((numbers >= 1600) & (numbers < 2400)).all())


def _numbers_in(labels: Any) -> list[Floats] | None:
    """The numbers in labels that differ in nothing else, the weightiest first, if that can be told."""
    first = labels[0].as_py()
    words = re.split("[0-9]+", first)
    forms = pc.unique(pc.replace_substring_regex(labels, "[0-9]+", "0"))
    if len(words) == 1 or len(forms) > 1 or _TWELVE_HOURS.search(first):
        return None
    pattern = "".join(f"[^0-9]*(?P<n{i}>[0-9]+)" for i in range(len(words) - 1))
    numbers = [each.cast(pa.float64()).to_numpy() for each in pc.extract_regex(labels, pattern).flatten()]
    if "." in words[1:-1] and not _is_year(numbers[0]):  # 1.5 may come before 1.25, or after it
        return None
    if len(numbers) == 1 or _is_year(numbers[0]) or _CLOCK.fullmatch(first):
        return numbers
    return numbers[::-1] if len(numbers) == 2 and _is_year(numbers[1]) else None


def _order(labels: Any) -> Ints:
    """Numbers and ISO dates by their value, Week 9 before Week 10, and Q4 2025 before Q1 2026."""
    labels = pc.utf8_trim_whitespace(labels)
    for kind in _READABLE:
        with suppress(pa.ArrowInvalid):
            labels[:1].cast(kind)  # fails sooner
            return np.asarray(pc.sort_indices(labels.cast(kind)))
    if numbers := _numbers_in(pc.utf8_lower(labels)):
        return np.lexsort(numbers[::-1])
    raise ArgumentError(
        f"The periods are text whose order is in doubt, such as {labels[0].as_py()[:40]!r} and "
        f"{labels[-1].as_py()[:40]!r}. Convert them to dates, numbers, an ordered category or an enum."
    )


def by_meaning(codes: Ints, labels: Any) -> Ints:
    """Positions among distinct labels, or -1, as positions in the order of time."""
    return np.append(np.argsort(_order(labels)), -1)[codes] if len(labels) > 1 else codes


def periods(array: Any, *, own_order: bool = True) -> Ints:
    """Each row's position among the periods, or -1. Categories may keep their `own_order`."""
    codes, values = ranked(array, own_order=own_order)
    is_text = getattr(values, "type", None) in (pa.string(), pa.large_string())
    return by_meaning(codes, values) if is_text else codes
