"""What a kernel is asked for, what it returns, and the one step that turns that into a result."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import special

from cisql.core._notes import NOTE_WORDS, Note, first_note
from cisql.core._types import Floats, Ints, Mask
from cisql.core.numerics._distributions import t_point

REAL_LINE = (-np.inf, np.inf)
POSITIVE = (0.0, np.inf)
UNIT = (0.0, 1.0)

Measures = tuple[tuple[str, type], ...]  # the name of each column, and float or str


@dataclass(frozen=True)
class Level:
    """The error rate that one interval may have, after any adjustment."""

    alpha: float
    side: str
    sequential: float | None = None  # if it must hold at every look, the size at which it is tightest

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
        return replace(self, alpha=self.alpha / count if adjust == "bonferroni" else sidak)

    def critical(self, n: Floats, df: Floats | None = None) -> Any:
        """How many standard errors a bound lies from the estimate: z, or t where `df` is given.

        A kernel that takes it from here can honour `sequential`. That is the normal-mixture boundary of
        Waudby-Smith and others (2024) after `n` observations. It takes the variance as known, so on few
        degrees of freedom it yields to the t value for a tenth of the error rate.
        """
        if self.sequential is None:
            return self.z if df is None else t_point(df, self.tail)
        alpha = 2 * self.tail
        odds = -2 * math.log(min(alpha, 0.5))
        scaled = n / self.sequential * (odds + math.log1p(odds))
        ratio = np.sqrt(scaled + 1) / alpha + (self.side != "two-sided")
        boundary = np.sqrt(2 * (scaled + 1) / scaled * np.log(ratio))
        return boundary if df is None else np.maximum(boundary, t_point(df, self.tail / 10))


@dataclass(frozen=True)
class ContrastRows:
    """Describes the rows of a kernel that gives several to a group."""

    offsets: Ints
    labels: list[str | None]
    codes: Ints
    n: Floats
    faults: Ints


@dataclass(frozen=True)
class Test:
    """A short cut to the p-values of some bounds. It holds only as long as no later step moves them."""

    lower: Floats
    upper: Floats
    p_value: Callable[[float], Floats]


@dataclass(frozen=True)
class Bounds:
    """A kernel's answer. Groups that it names in `missing` may hold any value."""

    estimate: Floats
    lower: Floats
    upper: Floats
    limits: tuple[float, float] = REAL_LINE  # stand in for the bound that a one-sided call omits
    missing: Mapping[Note, Mask] = field(default_factory=dict)  # why a group has no bounds
    flagged: Mapping[Note, Mask] = field(default_factory=dict)  # remarks on bounds that stand
    reached: Floats | None = None  # the exact level of a rank method; NaN where a group had another
    method: str | None = None  # the method's name, where an option changes it
    fallback: str | None = None  # the method used where FALLBACK is flagged
    chosen: Mapping[str, Mask] = field(default_factory=dict)  # other methods, and the groups that got each
    gap: tuple[Floats, Floats] | None = None
    n: Floats | None = None  # where the observations are not the rows
    contrasts: ContrastRows | None = None
    measures: Mapping[str, Any] = field(default_factory=dict)
    test: Test | None = None

    @classmethod
    def measured(cls, measures: Mapping[str, Any], missing: Mapping[Note, Mask]) -> "Bounds":
        """The answer of a kernel that gives measures, as arrays of floats or objects, and no interval."""
        nothing = np.zeros(len(next(iter(measures.values()))))
        return cls(nothing, nothing, nothing, missing=missing, measures=measures)

    def with_t_test(self, level: Level, t_of: Callable[[float], Floats], df: Floats) -> "Bounds":
        """`t_of` gives the t at which an end reaches a value, with the sign of the estimate less that.

        A level with a rule of its own has no short cut.
        """

        def p_value(value: float) -> Floats:
            t = t_of(value)
            if level.side == "two-sided":
                return np.asarray(2 * special.stdtr(df, -np.abs(t)))
            return np.asarray(special.stdtr(df, -t if level.side == "lower" else t))

        is_plain = type(level) is Level and level.sequential is None
        return replace(self, test=Test(self.lower, self.upper, p_value)) if is_plain else self

    def p_value(self, value: float) -> Floats:
        """NaN where there is no short cut."""
        if self.test is None or self.test.lower.shape != self.lower.shape:
            return np.full(len(self.lower), np.nan)
        is_same = (self.test.lower == self.lower) & (self.test.upper == self.upper)
        return np.where(is_same, self.test.p_value(value), np.nan)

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
    _methods: tuple[str, ...]
    _chosen: Ints  # each interval's position in `_methods`
    _contrasts: ContrastRows | None
    _measures: Mapping[str, Any]
    p_value: Floats | None = None  # with `against`

    @property
    def method(self) -> Any:
        return np.array(self._methods, object)[self._chosen]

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

    def _holds(self, value: Any) -> Mask:
        inside: Mask = (self.lower <= value) & (value <= self.upper)
        if self.gap_lower is not None:
            inside &= ~((self.gap_lower < value) & (value < self.gap_upper))
        return inside

    def _rows(self, positions: Ints) -> "Intervals":
        arrays: dict[str, Any] = {
            name: each[positions] for name, each in vars(self).items() if isinstance(each, np.ndarray)
        }
        return replace(self, **arrays)

    def _reshaped(self, shape: tuple[int, ...]) -> "Intervals":
        arrays = {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        changes: dict[str, Any] = {name: value.reshape(shape)[()] for name, value in arrays.items()}
        return replace(self, **changes)


def joined(parts: Sequence[Intervals]) -> Intervals:
    """The results for several runs of groups as one. No kernel that gives contrasts is run in parts."""
    if len(parts) == 1:
        return parts[0]
    methods = tuple(dict.fromkeys(name for part in parts for name in part._methods))
    parts = [
        replace(part, _chosen=np.array([*map(methods.index, part._methods)], np.int8)[part._chosen])
        for part in parts
    ]
    names = [name for name, value in vars(parts[0]).items() if isinstance(value, np.ndarray)]
    arrays: dict[str, Any] = {name: np.concatenate([vars(part)[name] for part in parts]) for name in names}
    measures = {name: np.concatenate([part._measures[name] for part in parts]) for name in parts[0]._measures}
    return replace(parts[0], _methods=methods, _measures=measures, **arrays)


def with_strata_notes(result: Intervals, lone: Mask, bad: Mask) -> Intervals:
    """For the groups that have a stratum of one unit, and those whose population cannot be right."""
    if result._contrasts is not None:
        lone, bad = (np.repeat(each, np.diff(result._contrasts.offsets)) for each in (lone, bad))
    notes = result._notes.copy()
    notes[lone & (notes == Note.NONE)] = Note.LONE_UNIT
    notes[bad] = Note.OUT_OF_RANGE
    names = [name for name in ("lower", "upper", "gap_lower", "gap_upper") if vars(result)[name] is not None]
    ends: dict[str, Any] = {name: _blanked(vars(result)[name], bad) for name in names}
    return replace(result, _notes=notes, **ends)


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
    level: Level,
    method: str,
    adjust: str | None,
    gap: bool,
) -> Intervals:
    """Apply the side and the notes. After this step, missing bounds always have a note."""
    if bounds.contrasts is not None:
        n, faults = bounds.contrasts.n, bounds.contrasts.faults
    elif bounds.n is not None:
        n = bounds.n
    size, side = len(n), level.side
    computed = {"lower": [bounds.lower], "upper": [bounds.upper]}.get(side, [bounds.lower, bounds.upper])
    undefined = np.isnan(computed[0]) | np.isnan(computed[-1])
    # A kernel's own reason outranks the bare fact that its arithmetic failed.
    reasons = first_note(bounds.missing, size)
    reasons[undefined & (reasons == 0)] = Note.OUT_OF_RANGE
    faulty = faults != 0
    reasons[faulty] = faults[faulty]
    blank = reasons != 0

    flagged = {**bounds.flagged}
    endless = np.isinf(computed[0]) | np.isinf(computed[-1])
    if bounds.reached is None:
        flagged.setdefault(Note.UNBOUNDED, endless)
    else:  # to a rank method an infinite value is an ordinary one
        flagged[Note.UNBOUNDED] = flagged.get(Note.UNBOUNDED, False) | (endless & np.isnan(bounds.reached))
    notes = first_note(flagged, size)
    notes[blank] = reasons[blank]

    levels = np.full(size, confidence)
    if bounds.reached is not None and adjust is None:
        levels = np.where(blank | np.isnan(bounds.reached), confidence, bounds.reached)
    holes: list[Floats | None] = [None, None]
    if gap:
        holes = [np.where(notes == Note.GAP, end, np.nan) for end in bounds.gap or (np.nan, np.nan)]
    suffix = "+sequential" * (level.sequential is not None) + (f"+{adjust}" if adjust else "")
    others = {**bounds.chosen, **({bounds.fallback: notes == Note.FALLBACK} if bounds.fallback else {})}
    chosen = np.zeros(size, np.int8)
    for position, (name, groups) in enumerate(others.items(), 1):
        chosen[groups & ~blank if "+" in name else groups] = position  # without bounds, nothing was widened
    return Intervals(
        _blanked(bounds.estimate, faulty),
        _blanked(bounds.limits[0] if side == "upper" else bounds.lower, blank),
        _blanked(bounds.limits[1] if side == "lower" else bounds.upper, blank),
        np.where((n > 0) & (n < 2.0**63), n, 0).astype(np.int64),
        levels,
        holes[0],
        holes[1],
        notes,
        tuple(name + suffix for name in (bounds.method or method, *others)),
        chosen,
        bounds.contrasts,
        {
            name: np.where(blank, None if each.dtype == object else np.nan, each)
            for name, each in bounds.measures.items()
        },
    )
