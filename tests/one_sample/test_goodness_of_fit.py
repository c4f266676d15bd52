"""The Anderson-Darling test."""

import numpy as np
import pytest

from cisql.core.one_sample._goodness_of_fit import normal_p, normality
from cisql.core.summaries._rows import Rows, offsets_of
from tests.kit.support import close

LEVELS = [11.89, 8.04, 4.07, 5.28, 11.27, 5.48, 4.91, 6.55, 5.0, 2.85, 15.23, 1.1, 11.1, 12.5, 3.47, 13.47]


def test_p_values_and_groups_without_one():
    samples = [
        LEVELS,
        np.exp(LEVELS),
        np.log(LEVELS),
        1e9 + np.array(LEVELS),
        LEVELS[:7],
        [3.0] * 9,
        [np.inf] * 9,
    ]
    rows = Rows(offsets_of([len(sample) for sample in samples]), {"x": np.concatenate(samples)})
    with np.errstate(all="ignore"):
        found = normality(rows)
    # Source: statsmodels 0.15 normal_ad.
    assert found[:4] == close([0.146032629, 2.35040134e-11, 0.285890413, 0.146032629], rel=1e-6)
    assert np.isnan(found[4:]).all()


@pytest.mark.parametrize("n", [8, 30, 200])
@pytest.mark.parametrize("step", [1e-12, 0.5])
def test_normal_data_are_rejected_no_more_than_the_level_says(n, step):
    values = np.sort(np.round(np.random.default_rng(n).normal(size=(4000, n)) / step), axis=1)
    share = (normal_p(values) < 0.05).mean()
    assert (0.04 if step < 0.5 else 0.01) < share < 0.06
