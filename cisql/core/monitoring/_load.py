"""What is usual for the load behind an estimate: its rows, its gaps, and that its values vary.

Loads are often so regular that a holiday lies many deviations out. So each range also takes in the changes
that are too small to be a broken load, and those that chance explains.
"""

import numpy as np

from cisql.core._types import Floats, Ints, Mask
from cisql.core.monitoring._calendar import LEAST_PERIODS, Calendar, mean_of
from cisql.core.monitoring._usual import LOG, PLAIN, Series, Usual, usual_range

FEWEST, MOST = 0.6, 1.7  # times the usual rows
_HOLIDAY, _STEEPNESS = 0.95, 6  # where most groups dip below that ratio, each may dip much further
_LEAST_TOTAL = 10  # rows
_MORE_MISSING = 0.15  # of the rows
_CHANCE = 4.5  # standard errors
_FEW_ROWS, _MANY_ROWS = 6, 10
_LEAST_STUCK = 10  # values


def _on_scale(values: Floats, scale: int, accepted: Floats, calendar: Calendar, nightly: float) -> Usual:
    return usual_range(Series(values, np.full((len(values), 1), scale), accepted), calendar, nightly)


def usual_total(rows: Floats, accepted: Floats, calendar: Calendar, nightly: float) -> Usual:
    usual = _on_scale(rows, LOG, accepted, calendar, nightly)
    is_small = usual.centre < _LEAST_TOTAL
    return usual.reaching(FEWEST * usual.centre * ~is_small, np.where(is_small, np.inf, MOST * usual.centre))


def usual_rows(rows: Floats, accepted: Floats, calendar: Calendar, nightly: float) -> Usual:
    usual = _on_scale(rows, LOG, accepted, calendar, nightly)
    centre, own = usual.centre, rows[:, calendar.judged]
    ratios = np.where(centre >= _MANY_ROWS, own / centre, np.nan)
    ratios[:, np.isnan(ratios).all(axis=0)] = 1
    common = np.nanquantile(ratios, 0.75, axis=0, method="higher")
    by_chance = [(np.sqrt(centre) + side * _CHANCE / 2).clip(0) ** 2 for side in (-1, 1)]
    fewest = FEWEST * np.minimum(common / _HOLIDAY, 1) ** _STEEPNESS * centre
    return usual.reaching(np.minimum(fewest, by_chance[0]), np.maximum(MOST * centre, by_chance[1]))


def usual_share(share: Floats, rows: Floats, accepted: Floats, calendar: Calendar, nightly: float) -> Usual:
    """Of rows that lack something, which only fails upward."""
    usual = _on_scale(share, PLAIN, accepted, calendar, nightly)
    centre = usual.centre.clip(0, 1)
    angle = np.arcsin(np.sqrt(centre)) + _CHANCE / 2 / np.sqrt(rows[:, calendar.judged])
    most = np.maximum(centre + _MORE_MISSING, np.sin(angle.clip(max=np.pi / 2)) ** 2)
    return usual.reaching(np.full(centre.shape, -np.inf), most)


def _never(is_expected: Mask, slots: Mask, onset: Ints, marked: Mask, calendar: Calendar) -> Usual:
    """For a series of 0 and 1 that should be 0 in these slots. `onset` is the column after its last 0."""
    centre, nothing = np.where(is_expected, 0.0, np.nan), np.zeros((len(onset), 1), int)
    run = marked & calendar.is_past & (np.arange(len(calendar.time)) >= onset[:, None])
    first = np.where(run.any(axis=1), run.argmax(axis=1), -1)[:, None]
    halfway = np.where(first >= 0, centre + 0.5, np.nan)
    level = np.where(slots, 0.0, np.nan)
    return Usual(centre, centre, centre + 0.5, halfway, first, nothing > 0, nothing, level, nothing * 0.0)


def usual_presence(n: Floats, accepted: Floats, calendar: Calendar) -> Usual:
    """For the series `n == 0`. A group is expected in the slots that it works, if it is dependable there.

    That is judged from its first period to its last, so a silence does not count against it. A large
    group may have had a gap. Where many groups come and go, one of a few rows is not dependable.
    """
    columns = np.arange(len(calendar.time))
    present = (n > 0) & calendar.is_past & (calendar.time >= accepted)
    onset = calendar.trailing(~present, np.ones_like(present))
    running = (columns >= present.argmax(axis=1)[:, None]) & (columns < onset[:, None])
    had, could = calendar.per_slot(present), calendar.per_slot(running)
    works = 2 * had >= could
    gaps = ((could - had) * works).sum(axis=1, keepdims=True)
    count = had.sum(axis=1, keepdims=True)
    is_regular = ~np.any(had * ~works, axis=1, keepdims=True) & (gaps == 0)

    sizes = np.where(present, n, 0)
    size = np.fmin(calendar.per_slot(sizes) / had, sizes.sum(axis=1, keepdims=True) / count)
    least = min(1 + 2 * np.sum(~is_regular), _FEW_ROWS)
    is_dependable = np.where(size >= _MANY_ROWS, 3 * gaps <= count, is_regular & (size >= least))
    is_known = (count >= np.clip(calendar.earlier, 1, LEAST_PERIODS)) | (had >= 3)
    slots = works & is_dependable & is_known & ((had > 0) | works.all(axis=1, keepdims=True))
    slot = calendar.slot[calendar.judged]
    is_expected = np.where(slot >= 0, slots[:, slot], slots.all(axis=1, keepdims=True))
    return _never(is_expected, slots, onset, slots[:, calendar.slot], calendar)


def constancy(least: Floats, most: Floats, used: Floats) -> Floats:
    """1 where a period's values are all the same and 0 where they vary. NaN where they are too few."""
    return np.select([least < most, (least == most) & (used >= _LEAST_STUCK)], [0.0, 1.0], np.nan)


def usual_variety(least: Floats, most: Floats, used: Floats, accepted: Floats, calendar: Calendar) -> Usual:
    """For the series `constancy`.

    A rare flag is all 0 now and then. So where the value is one that was often the least or the greatest,
    the period must be far larger than any in which a group that varies was constant before.
    """
    flags = np.where(calendar.time >= accepted, constancy(least, most, used), np.nan)
    onset = calendar.trailing(flags == 1, ~np.isnan(flags))
    is_before = np.arange(len(calendar.time)) < onset[:, None]
    varied, stuck = ((is_before & (flags == each)).sum(axis=1, keepdims=True) for each in (0, 1))
    varies = (varied >= LEAST_PERIODS) & (8 * stuck <= varied)
    was_constant = is_before & (least == most) & (varied > 0)
    is_large = (stuck == 0) & (used[:, calendar.judged] >= 3 * used[was_constant].max(initial=0))
    value = least[:, -1:]
    is_end = mean_of(np.where(is_before & (flags == 0), (least == value) | (most == value), np.nan)) > 0.1
    slots = np.ones((len(least), calendar.slots), bool)
    return _never(varies & (is_large | ~is_end), slots, onset, flags == 1, calendar)
