"""The units of each level beside those of all other rows, in time that follows the cells.

Every unit of a group is in every such contrast. But all that a design takes from a unit that lacks the level
is a sum of terms that are cubic at most in its total, and all but polynomial in a small unit's size. So
the small units of a large stratum give way to a fixed grid of stand-ins, whose `freq` are the weights of an
interpolatory quadrature. These have the same moments, and so give the same sums up to rounding.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.chebyshev import chebpts1

from cisql.core._types import Floats, Ints, Mask
from cisql.core.designs._level_units import LevelUnits, require_room
from cisql.core.designs._units import Units, checked
from cisql.core.summaries._moments import ROUNDING
from cisql.core.summaries._roles import OF_UNITS
from cisql.core.summaries._rows import Rows, distinct, offsets_of

_MANY = 64  # a unit is small below this part of its group, and a stratum is large with more small units
_SIZES, _TOTALS = chebpts1(8), chebpts1(4)  # the grid, from -1 to 1
# From the sums of the grid's monomials to the weights of its points.
_WEIGHTS = np.kron(*(np.linalg.inv(np.vander(each, increasing=True)) for each in (_SIZES, _TOTALS)))


@dataclass(frozen=True)
class _Grid:
    """The small units of large strata. Each array has an element for every unit."""

    strata: Rows  # by group
    stratum: Ints
    replaced: Mask
    size: Floats
    total: Floats
    times: Floats

    def _ranges(self, values: Floats) -> Floats:
        largest = np.zeros(self.strata.offsets[-1])
        np.maximum.at(largest, self.stratum[self.replaced], np.abs(values[self.replaced]))
        return largest

    def stand_ins(self, strata: Ints, left_out: Ints, owners: Ints) -> dict[str, Floats]:
        """A row of them for each of `strata`, without the units that are `left_out` of the rows `owners`.

        The last of a row stands for the units that have no weight.
        """
        widest, highest = self._ranges(self.size), self._ranges(self.total)

        def sums(units: Ints, codes: Ints, count: int) -> Floats:
            size, times, stratum = self.size[units], self.times[units], self.stratum[units]
            x, y = np.nan_to_num([2 * size / widest[stratum] - 1, self.total[units] / highest[stratum]])
            found, power = [], times * (size != 0)
            for _ in _SIZES:
                term, power = power, power * x
                for _ in _TOTALS:
                    found.append(np.bincount(codes, term, count))
                    term = term * y
            return np.column_stack([*found, np.bincount(codes, times * (size == 0), count)])

        every = np.flatnonzero(self.replaced)
        left = sums(every, self.stratum[every], len(widest))[strata] - sums(left_out, owners, len(strata))
        return {
            "freq": np.column_stack([left[:, :-1] @ _WEIGHTS * (left[:, :1] > 0), left[:, -1]]),
            "size": np.outer(widest[strata], np.append(np.repeat(_SIZES + 1, len(_TOTALS)) / 2, 0)),
            "total": np.outer(highest[strata], np.append(np.tile(_TOTALS, len(_SIZES)), 0)),
        }


def _centred(data: LevelUnits) -> tuple[Rows, Mask]:
    """The cells with each `total` measured from the group's mean, and the entries that dominate their group.

    Little is left of a group without one of those, and a difference of sums would lose its digits.
    """
    layout, cells = data.layout, data.cells
    size, total = cells.columns["size"], cells.columns["sum0"]
    times = data.units.columns["freq"][cells.columns["unit"]] if "freq" in data.units.columns else 1.0

    def of_group(values: Floats) -> Floats:
        return np.append(layout.spread(layout.total(cells.total(values * times)[:-1])), 0.0)

    fitted = size * cells.spread(np.nan_to_num(of_group(total) / of_group(size)))
    total = np.where(np.abs(total - fitted) < 100 * ROUNDING * np.abs(fitted), 0.0, total - fitted)
    dominant = np.any([cells.total(each * times) > of_group(each) / 3 for each in (size, total**2)], axis=0)
    return cells.beside({"total": total}), dominant


def _grid(units: Rows, cells: Rows, present: Mask) -> _Grid:
    size, total = (
        np.bincount(cells.columns["unit"], cells.columns[k], len(present)) for k in ("size", "total")
    )
    times = units.columns.get("freq", np.ones(len(present)))
    strata, stratum = units.cells(["strata"] if "strata" in units.columns else [])
    small = present & (size <= units.spread(units.total(size * times)) / _MANY)
    replaced = small & (np.bincount(stratum, small)[stratum] > _MANY) & ("serial" not in units.columns)
    return _Grid(strata, stratum, replaced, size * 1.0, total * 1.0, times)


def against_rest(data: LevelUnits, entries: Ints, groups: Ints) -> Units:
    """A group for each of `entries`, which lie in these `groups`. Its parts are the level and the rest."""
    units, (cells, dominant) = data.units, _centred(data)
    count, width = len(entries), max(int(units.offsets[-1]), 1)
    entries = entries % len(cells.sizes)
    present = np.bincount(cells.columns["unit"], minlength=units.offsets[-1]) > 0
    grid, in_full = _grid(units, cells, present), dominant[entries]

    # The units that a contrast holds as they are: its level's, and those that have no stand-ins.
    numbered = Rows(units.offsets, {"unit": np.arange(len(present))})
    some, every = numbered.where(present & ~grid.replaced), numbered.where(present)
    lists = Rows(
        offsets_of(np.append(some.sizes, every.sizes)),
        {"unit": np.append(some.columns["unit"], every.columns["unit"])},
    )
    chosen = groups + len(units.sizes) * in_full
    require_room(int(lists.sizes[chosen].sum()))
    own, listed = cells.take(entries), lists.take(chosen)
    keys = [each.spread(np.arange(count) * width) + each.columns["unit"] for each in (own, listed)]
    found, places = distinct(np.concatenate(keys))
    rows, unit = np.divmod(found, width)
    columns = {name: units.columns[name][unit] for name in OF_UNITS if name in units.columns}
    for name, whole in (("size", grid.size), ("total", grid.total)):
        columns[f"own_{name}"] = np.bincount(places[: len(keys[0])], own.columns[name], len(found)) * 1.0
        columns[name] = whole[unit] - columns[f"own_{name}"]
    layout = Rows(offsets_of(np.bincount(rows, minlength=count)), columns)

    if grid.replaced.any():
        is_large = np.bincount(grid.stratum, grid.replaced, grid.strata.offsets[-1]) > 0
        large = Rows(grid.strata.offsets, {"x": np.arange(len(is_large))}).where(is_large).take(groups)
        large = large.where(large.spread(~in_full))
        require_room(len(large.x) * len(_WEIGHTS))
        strata, owners = large.x.astype(np.int64), large.spread(np.arange(count))
        held = grid.replaced[unit] & ~in_full[rows]
        pairs = np.searchsorted(
            owners * len(is_large) + strata, (rows * len(is_large) + grid.stratum[unit])[held]
        )
        added = grid.stand_ins(strata, unit[held], pairs)
        added |= {name: values[strata, None] for name, values in grid.strata.columns.items()}
        shape = added["freq"].shape
        columns = {
            name: np.append(values, np.broadcast_to(added.get(name, 0.0), shape))
            for name, values in (columns | {"freq": grid.times[unit]}).items()
        }
        layout = data.design.ordered(
            Rows.grouped(np.append(rows, np.repeat(owners, shape[1])), count, columns)
        )

    layout = replace(layout, invalid=None if cells.invalid is None else cells.invalid[entries])
    totals, sizes = (np.array([layout.columns[f"own_{k}"], layout.columns[k]]) for k in ("total", "size"))
    result = checked(data.design, layout, totals, sizes, np.zeros(sizes.shape[1]))
    return replace(result, n=data.layout.total(data.sizes[:-1])[groups])
