"""The shared properties, for the calls that the estimators' first claims do not bring under a design."""

import numpy as np
import pytest

from tests.estimators import test_freq, test_properties
from tests.kit.calls import Example, sound_table, sweep

CALLS = [
    ("correlation", {"parameter": "spearman"}),
    ("auc", {"versus": "y"}),
    ("classification", {"parameter": "kappa"}),
    ("classification", {"parameter": "recall"}),
]
DESIGNS = [{"cluster": "batch"}, {"serial": "batch"}, {"weights": "weight", "cluster": "batch"}]
EXAMPLES = [Example(name, {"method": "auto"} | own | design) for name, own in CALLS for design in DESIGNS]


@sweep(EXAMPLES, EXAMPLES[::3])
@pytest.mark.parametrize("seed", [0, 1])
def test_odd_groups(example, seed):
    check = test_properties.test_odd_groups_get_notes_and_harm_no_other.hypothesis.inner_test
    check(example, seed, ["polars", "sql"][seed])


@sweep(EXAMPLES, EXAMPLES[::3])
def test_agreeing_units_no_rows_and_counted_rows(example):
    test_properties.test_units_that_happen_to_agree_give_a_width_or_a_note(example)
    test_properties.test_no_rows_and_huge_integers(example)
    test_freq.test_every_method(example)


@pytest.mark.parametrize(("name", "options"), [*CALLS, ("auc", {})], ids=str)
def test_a_finite_population_narrows_the_default(name, options):
    example, table = Example(name, options), sound_table(1, [200])
    endless, half, census = (
        np.diff(test_properties.ends(example(test_properties.on("pandas"), table, population=size))).item()
        for size in (1e9, 400, 200)
    )
    assert half / endless == pytest.approx(0.5**0.5, abs=0.05)
    assert census < 1e-4
