"""Whether a group leaves the textbook's model, and the interval that it then gets."""

from dataclasses import replace

import numpy as np

from cisql.core._notes import Note
from cisql.core._types import Floats
from cisql.core.call._result import Bounds
from cisql.core.summaries._moments import Moments

# In standard errors from the model. Over 80% of normal samples stay below the first.
_CLOSED, _OPEN = 1.5, 2.0
_ROUNDING = 1e-15  # of an end; two ways to one number may differ by as much


def opening(departure: Floats) -> Floats:
    """From 0 to 1, for a departure in standard errors. It has no step, so neither has the interval."""
    return np.asarray(np.fmin(np.fmax((departure - _CLOSED) / (_OPEN - _CLOSED), 0), 1))  # NaN gives 0


def gate(*samples: Moments) -> Floats:
    """The opening for the least normal of the samples, by its skewness or its excess kurtosis."""
    departures = []
    for each in samples:
        n = each.n
        skewness_error = np.sqrt(6 * n * (n - 1) / ((n - 2) * (n + 1) * (n + 3)))
        excess_error = 2 * skewness_error * np.sqrt((n * n - 1) / ((n - 3) * (n + 5)))
        departures += [np.abs(each.adjusted_skewness) / skewness_error, each.excess / excess_error]
    return opening(np.fmax.reduce(departures))


def widened(
    textbook: Bounds,
    name: str,
    lower: Floats,
    upper: Floats,
    weight: Floats | float = 1.0,
    reason: str = "shape",
) -> Bounds:
    """The textbook's bounds, each moved out by `weight` of the way to the given one, if that lies beyond.

    A group whose bounds stay has the method `name`, and any other `name+reason`. NaN moves nothing.
    """
    ends = textbook.lower, textbook.upper
    below, above = (
        np.where((weight > 0) & (beyond > _ROUNDING * np.abs(end)), weight * beyond, 0.0)
        for beyond, end in zip((ends[0] - lower, upper - ends[1]), ends, strict=True)
    )
    label = f"{name}+{reason}"
    moved = (below > 0) | (above > 0) | textbook.chosen.get(label, False)
    return replace(
        textbook,
        lower=textbook.lower - below,
        upper=textbook.upper + above,
        flagged={
            note: mask & ~moved if note == Note.CONSTANT else mask for note, mask in textbook.flagged.items()
        },
        method=name,
        # At another level, any group with a weight may move.
        test=textbook.test
        and replace(textbook.test, lower=np.where(weight > 0, np.nan, textbook.test.lower)),
        chosen={**textbook.chosen, label: moved},
    )
