"""Columns of specification limits, which may be missing or vary within a group."""

import pytest

from tests.kit.calls import assert_same
from tests.kit.engines import on_pandas
from tests.quality.samples import WIDTHS, beside, stacked

TABLE = stacked(
    both=beside(WIDTHS, low=9.94, high=10.1),
    upper=beside(WIDTHS, low=None, high=10.1),
    none=beside(WIDTHS, low=None, high=None),
    changed=beside(WIDTHS, low=[9.94, None] * 12, high=[10.1] * 23 + [10]),
    swapped=beside(WIDTHS, low=11, high=9),
    huge=beside(
        beside(WIDTHS.select(["lot"]), width=[1e200, *range(23)]).select(["width", "lot"]), low=2, high=9
    ),
)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("capability", {}),
        ("capability", {"parameter": "cpk", "subgroup": "lot"}),
        ("capability", {"method": "boxcox"}),
        ("out_of_spec", {}),
        ("out_of_spec", {"cluster": "lot", "lsl": 9.9}),
    ],
    ids=str,
)
def test_the_numbers_and_notes_are_those_of_pandas(database, name, options):
    options = {"by": "g", "lsl": "low", "usl": "high"} | options
    assert_same(database(name, TABLE, "width", **options), on_pandas(name, TABLE, "width", **options))
