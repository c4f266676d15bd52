import numpy as np
import pytest
from scipy import stats

import cisql
from tests.kit.support import close
from tests.one_way.by_formula import mls
from tests.quality.samples import DRUMS, figures, stacked

UNEVEN = DRUMS.take([0, 2, 3, 4, 5, 6, 7, 8, 12, 13, 14, 15, 16, 18, 24, 25, 26, 27, 28, 29])


def component(engine, table, parameter, **options):
    return engine("variance_component", table, "assay", "lot", nested="drum", parameter=parameter, **options)


def test_reference_values(engine):
    # Source: R AOV1R 0.1.0 (confint) on the adjacent mean squares. The drums' labels repeat in every lot.
    expected = {
        "between": [5.947571388888889, 1.7595070186960517, 52.478418995226704],
        "nested": [1.3239100000000026, 0.5970254223834762, 4.252245688490227],
    }
    for parameter, values in expected.items():
        [row] = component(engine, DRUMS, parameter, clip=False)
        assert figures(row) == close(values)
        assert (row["n"], row["method"], row["note"]) == (30, "mls", None)


def test_an_unbalanced_design():
    # Source: each mean square as a quadratic form in the rows, whose moments follow from traces.
    frame = UNEVEN.to_pandas()
    lot, drum = (
        np.equal.outer(*[key.to_numpy(str)] * 2) * 1.0 for key in (frame["lot"], frame["lot"] + frame["drum"])
    )
    drum_means = drum / drum.sum(1)
    lot_means = (lot / drum.sum(1)) / (lot / drum.sum(1)).sum(1, keepdims=True)
    per_lot, per_drum, one = 1 / lot.sum(1), 1 / drum.sum(1), np.eye(len(frame))
    gaps = [lot_means - np.average(lot_means, 0, per_lot), drum_means - lot_means, one - drum_means]
    df = [4, 7, 8]
    forms = [(g.T * w) @ g / n for g, w, n in zip(gaps, (per_lot, per_drum, 1), df, strict=True)]
    squares = np.array([frame["assay"] @ form @ frame["assay"] for form in forms])
    weights = np.linalg.inv([[np.trace(form @ each) for each in (lot, drum, one)] for form in forms]).round(
        12
    )
    components = [max(mls(each * squares, df, 0.05)[1], 0) for each in weights[:2]] + [squares[2]]
    covariance = np.tensordot(components, [lot, drum, one], 1)
    df = [np.trace(each) ** 2 / np.trace(each @ each) for each in forms @ covariance]
    for parameter, each in zip(
        ["between", "nested", "within", "total"], [*weights, weights.sum(0)], strict=True
    ):
        method = "exact" if parameter == "within" else "mls"
        [row] = cisql.variance_component(
            UNEVEN, "assay", "lot", nested="drum", parameter=parameter, clip=False, method=method
        ).to_pylist()
        assert figures(row) == close(list(mls(each * squares, df)), 1e-7), parameter


def test_designs_that_lack_a_stage(engine):
    table = stacked(
        a_one_lot=DRUMS.slice(0, 6),
        b_one_drum=DRUMS.take([i for i in range(30) if i % 6 < 2]),
        c_one_assay=DRUMS.take(list(range(0, 30, 2))),
    )
    few = {"between": "ab", "nested": "bc", "within": "c", "total": "a", "icc": "ab"}
    for parameter, groups in few.items():
        rows = component(engine, table, parameter, by="g")
        assert [row["note"] for row in rows] == ["too_few" if g in groups else None for g in "abc"], parameter


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameter": "nested"}, "needs nested"),
        ({"nested": "drum", "method": "healy"}, "cannot honour nested"),
        ({"nested": "drum", "method": "exact"}, "does not bound"),
        ({"nested": "drum", "parameter": "icc", "clip": False}, "always clipped"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(cisql.ArgumentError, match=message):
        cisql.variance_component(DRUMS, "assay", "lot", **options)


@pytest.mark.parametrize("scales", [(1, 1, 1), (0.1, 1, 0.3), (0.1, 0.1, 1), (3, 0.3, 1)])
@pytest.mark.parametrize("parameter", ["between", "nested", "total", "icc", "ratio", "within_share"])
def test_coverage_in_a_very_unbalanced_design(scales, parameter):
    sizes = [[8] * 6, [1], [8] * 4, [1, 1], [1], [9] * 3]
    populations = [stats.norm(0, scale) for scale in scales]
    assert (
        cisql.assess("variance_component", populations, sizes, parameter=parameter, repeats=1500).coverage
        > 0.925
    )
