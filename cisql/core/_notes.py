"""Why a group has no bounds, or what to know about those that it has."""

from collections.abc import Mapping
from enum import IntEnum

import numpy as np

from cisql.core._types import Ints, Mask


class Note(IntEnum):
    NONE = 0
    TOO_FEW = 1
    CONSTANT = 2
    INFINITE = 3
    OUT_OF_RANGE = 4
    UNBOUNDED = 5
    GAP = 6
    EMPTY = 7
    UNBALANCED = 8
    NO_FIT = 9
    FALLBACK = 10
    NO_LIMIT = 11
    MIXED_LIMITS = 12
    LONE_UNIT = 13
    COLLINEAR = 14


NOTE_WORDS = tuple(note.name.lower() if note else None for note in Note)


def first_note(cases: Mapping[Note, Mask], size: int) -> Ints:
    """For each group, the first note whose mask holds."""
    notes = np.zeros(size, np.int8)
    for note, mask in reversed(list(cases.items())):
        if np.count_nonzero(mask):
            np.copyto(notes, np.int8(note), where=mask)
    return notes
