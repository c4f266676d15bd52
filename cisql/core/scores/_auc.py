"""The area under the ROC curve: the chance that a positive row outscores a negative one."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from cisql.core._notes import Note
from cisql.core._types import Floats
from cisql.core.call._methods import AUTO, SEQUENTIAL, named, taking
from cisql.core.call._procedure import Options, Procedure
from cisql.core.call._result import UNIT, Bounds, Level
from cisql.core.designs._design import under_designs
from cisql.core.designs._scores import DIFFERENCE, cautious
from cisql.core.limits._gate import widened
from cisql.core.limits._mover import mover_difference
from cisql.core.limits._scales import FISHER, IDENTITY
from cisql.core.one_sample._dependent_counts import wilson_limits
from cisql.core.scores._evidence import Evidence
from cisql.core.scores._ranks import Ranks, SampledRows
from cisql.core.summaries._summaries import Summary

_AREA, _GAIN = replace(IDENTITY, limits=UNIT).flat(), FISHER.flat()
_ROUNDING = 1e-12  # of a running sum of weights


def _area(data: SampledRows, role: str) -> Evidence:
    """From DeLong's placements: the share of the other class that each row outscores.

    The positives' mean is the area, and the negatives' is 1 less it.
    """
    rows, ranks = data.rows, Ranks(data.rows, role)
    classes = rows.columns["label"], 1 - rows.columns["label"]
    placements = []
    for other in reversed(classes):
        weights = data.weights * other
        shares = ranks.below(weights) / rows.spread(rows.total(weights))
        placements.append(np.where(shares > 1 - _ROUNDING, 1.0, shares))
    units = data.units(placements, classes)
    return Evidence(units.estimates[0], units)


def _gain(new: Evidence, old: Evidence) -> Evidence:
    return Evidence(
        new.estimate - old.estimate, replace(new.units, totals=new.units.totals - old.units.totals)
    )


def _delong(data: SampledRows, level: Level, *, versus: object) -> Bounds:
    area, normal = _area(data, "x"), not (data.design.keys or data.design.survey)
    if "versus" in data.rows.columns:
        return _gain(area, _area(data, "versus")).textbook(_GAIN, level, normal=normal)
    return area.textbook(_AREA, level, normal=normal)


def _score_limits(area: Evidence, level: Level) -> tuple[Floats, Floats]:
    """Wilson's, on as many trials as would have the error that was seen, or else the model's if larger.

    The model is Hanley and McNeil's (1982), as Newcombe (2006) made it the same for both classes.
    """
    units, a, (positives, negatives) = area.units, area.estimate, area.effective_rows
    overlap = (1 - a) / (2 - a) + a / (1 + a)
    modelled = positives * negatives / (1 + ((positives + negatives) / 2 - 1) * overlap)
    z, t = level.critical(units.n), level.critical(units.n, cautious(units, units.scores).df(DIFFERENCE))
    seen = np.where(area.error > 0, a * (1 - a) / (area.error * t / z) ** 2, np.inf)
    size = np.fmin(modelled, seen)
    lower, upper = np.clip(wilson_limits(a * size, size, z), *UNIT)
    return lower, upper


def _auto(data: SampledRows, level: Level, *, versus: object) -> Bounds:
    new = _area(data, "x")
    ends = _score_limits(new, level)
    if "versus" not in data.rows.columns:
        missing = {Note.TOO_FEW: new.units.scores.few}
        return Bounds(new.estimate, *ends, UNIT, missing=missing, method="delong+score")
    old = _area(data, "versus")
    gain = _gain(new, old)
    bounds = widened(gain.textbook(_GAIN, level), "delong", *_GAIN.ends(gain.estimate, *gain.margins(level)))
    # Where few units tell the two apart, each area's own bounds stand in.
    product = new.error * old.error
    r = np.where(
        (product > 0) & (gain.error > 0), (new.error**2 + old.error**2 - gain.error**2) / product / 2, 0
    )
    apart = mover_difference((new.estimate, *ends), (old.estimate, *_score_limits(old, level)), r, level)
    lower, upper = np.clip(apart, -1, 1)
    return widened(bounds, "delong", lower, upper, gain.doubt)


def _summary(given: Collection[str]) -> Summary:
    return SampledRows.summary(["x", "label", *["versus"] * ("versus" in given)], given)


def _settle(options: Options) -> Options:
    """A report's words follow from the options, so the second column's name joins them."""
    return {"versus": options.get("versus")}


_KERNELS = {AUTO: _auto, "delong": _delong}
AUC = Procedure(
    [*taking(SEQUENTIAL, *named(_KERNELS, _summary)), *under_designs(_summary, _KERNELS, _delong)], _settle
)
