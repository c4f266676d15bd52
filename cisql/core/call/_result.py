"""What a kernel is asked for, what it returns, and the one step that turns that into a result."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

import numpy as np
from scipy import special

from cisql.core._types import Floats, Ints, Mask

REAL_LINE = (-np.inf, np.inf)
POSITIVE = (0.0, np.inf)
UNIT = (0.0, 1.0)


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


NOTE_WORDS = tuple(note.name.lower() if note else None for note in Note)


def first_note(cases: Mapping[Note, Mask], size: int) -> Ints:
    """For each group, the first note whose mask holds."""
    notes = np.zeros(size, np.int8)
    for note, mask in reversed(list(cases.items())):
        if np.count_nonzero(mask):
            np.copyto(notes, np.int8(note), where=mask)
    return notes


@dataclass(frozen=True)
class Level:
    """The error rate that one interval may have, after any adjustment."""

    alpha: float
    side: str

    @property
    def tail(self) -> float:
        """The error rate of each computed bound."""
        return self.alpha / 2 if self.side == "two-sided" else self.alpha

    @property
    def z(self) -> float:
        return -float(special.ndtri(self.tail))

    def shared(self, adjust: str, count: int) -> "Level":
        """The level of each of `count` intervals that together must hold at this one."""
        sidak = -math.expm1(math.log1p(-self.alpha) / count)
        return Level(self.alpha / count if adjust == "bonferroni" else sidak, self.side)


@dataclass(frozen=True)
class ContrastRows:
    """Describes the rows of a kernel that gives several to a group."""

    offsets: Ints
    labels: list[str | None]
    codes: Ints
    n: Floats
    faults: Ints


@dataclass(frozen=True)
class Bounds:
    """A kernel's answer. Groups that it names in `missing` may hold any value."""

    estimate: Floats
    lower: Floats
    upper: Floats
    limits: tuple[float, float] = REAL_LINE  # stand in for the bound that a one-sided call omits
    missing: Mapping[Note, Mask] = field(default_factory=dict)  # why a group has no bounds
    flagged: Mapping[Note, Mask] = field(default_factory=dict)  # remarks on bounds that stand
    reached: Floats | None = None  # the exact level of a rank method
    method: str | None = None  # the method's name, where an option changes it
    fallback: str | None = None  # the method used where FALLBACK is flagged
    gap: tuple[Floats, Floats] | None = None
    n: Floats | None = None  # where the observations are not the rows
    contrasts: ContrastRows | None = None

    def mapped(self, increasing: Any, limits: tuple[float, float]) -> "Bounds":
        """The bounds for an increasing function of the parameter."""
        estimate, lower, upper = map(increasing, (self.estimate, self.lower, self.upper))
        return replace(self, estimate=estimate, lower=lower, upper=upper, limits=limits)


@dataclass(frozen=True, repr=False)
class Intervals:
    """Intervals as arrays, with the same fields as a result table. Missing numbers are NaN."""

    estimate: Floats
    lower: Floats
    upper: Floats
    n: Ints
    confidence: Floats
    gap_lower: Floats | None  # None unless the estimator's confidence set can have a hole
    gap_upper: Floats | None
    _notes: Ints
    _methods: tuple[str, ...]  # the name that goes with each note code
    _contrasts: ContrastRows | None

    @property
    def method(self) -> Any:
        return np.array(self._methods, object)[self._notes]

    @property
    def note(self) -> Any:
        return np.array(NOTE_WORDS, object)[self._notes]

    @property
    def contrast(self) -> Any:
        """The label of each simultaneous interval; None for other estimators."""
        rows = self._contrasts
        return None if rows is None else np.array(rows.labels, object)[rows.codes]

    def __repr__(self) -> str:
        names = [
            "contrast",
            "estimate",
            "lower",
            "upper",
            "n",
            "confidence",
            "method",
            "note",
            "gap_lower",
            "gap_upper",
        ]
        shown = [name for name in names if name == "note" or getattr(self, name) is not None]
        return f"Intervals({', '.join(f'{name}={getattr(self, name)}' for name in shown)})"

    def _reshaped(self, shape: tuple[int, ...]) -> "Intervals":
        arrays = {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        changes: dict[str, Any] = {name: value.reshape(shape)[()] for name, value in arrays.items()}
        return replace(self, **changes)


def _blanked(values: Floats | float, blank: Mask) -> Floats:
    out = np.full(len(blank), values, float)
    out[blank] = np.nan
    return out


def finish(
    bounds: Bounds,
    n: Floats,
    faults: Ints,
    *,
    confidence: float,
    side: str,
    method: str,
    adjust: str | None,
    gap: bool,
) -> Intervals:
    """Apply the side and the notes. After this step, missing bounds always have a note."""
    if bounds.contrasts is not None:
        n, faults = bounds.contrasts.n, bounds.contrasts.faults
    elif bounds.n is not None:
        n = bounds.n
    size = len(n)
    computed = {"lower": [bounds.lower], "upper": [bounds.upper]}.get(side, [bounds.lower, bounds.upper])
    undefined = np.isnan(computed[0]) | np.isnan(computed[-1])
    # A kernel's own reason outranks the bare fact that its arithmetic failed.
    reasons = first_note(bounds.missing, size)
    reasons[undefined & (reasons == 0)] = Note.OUT_OF_RANGE
    faulty = faults != 0
    reasons[faulty] = faults[faulty]
    blank = reasons != 0

    flagged = {**bounds.flagged}
    if bounds.reached is None:  # to a rank method an infinite value is an ordinary one
        flagged.setdefault(Note.UNBOUNDED, np.isinf(computed[0]) | np.isinf(computed[-1]))
    notes = first_note(flagged, size)
    notes[blank] = reasons[blank]

    levels = np.full(size, confidence)
    if bounds.reached is not None and adjust is None:
        levels = np.where(blank, confidence, bounds.reached)
    holes: list[Floats | None] = [None, None]
    if gap:
        holes = [np.where(notes == Note.GAP, end, np.nan) for end in bounds.gap or (np.nan, np.nan)]
    suffix = f"+{adjust}" if adjust else ""
    methods = [(bounds.method or method) + suffix] * len(Note)
    if bounds.fallback:
        methods[Note.FALLBACK] = bounds.fallback + suffix
    return Intervals(
        _blanked(bounds.estimate, faulty),
        _blanked(bounds.limits[0] if side == "upper" else bounds.lower, blank),
        _blanked(bounds.limits[1] if side == "lower" else bounds.upper, blank),
        np.where((n > 0) & (n < 2.0**63), n, 0).astype(np.int64),
        levels,
        holes[0],
        holes[1],
        notes,
        tuple(methods),
        bounds.contrasts,
    )
