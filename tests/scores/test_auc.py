import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import stats

import cisql
from tests.kit.calls import assert_same
from tests.kit.reports import run_report
from tests.kit.support import close
from tests.scores.small import CLUSTERS, LABEL, NEW, OLD, SURVEY, TABLE, beats, linearized, numbers


def test_delong(engine):
    # Source: R's pROC 1.18, ci.auc and the paired roc.test.
    alone = engine("auc", TABLE, "new", "label", method="delong")
    assert numbers(alone) == close([0.80921052632, 0.69944125893, 0.91897979370])
    paired = engine("auc", TABLE, "new", "label", versus="old", method="delong")
    assert numbers(paired) == close([-0.011363636364, -0.111782745016, 0.089055472289])


@pytest.mark.parametrize("versus", [None, "old"])
def test_a_survey(engine, versus):
    pairs = beats(NEW[LABEL], NEW[~LABEL]) - bool(versus) * beats(OLD[LABEL], OLD[~LABEL])
    area, error = linearized(lambda w: np.average(pairs, weights=np.outer(w[LABEL], w[~LABEL])))
    margin = stats.t.ppf(0.975, 11) * error  # the clusters less the strata, and one less for two classes
    found = engine("auc", TABLE, "new", "label", **SURVEY, **{"versus": versus} if versus else {})
    assert numbers(found) == close([area, area - margin, area + margin], 1e-7)


def test_a_slice_is_a_domain_of_the_survey():
    inside = CLUSTERS % 5 > 0
    a, b = LABEL & inside, ~LABEL & inside
    area, error = linearized(lambda w: np.average(beats(NEW[a], NEW[b]), weights=np.outer(w[a], w[b])))
    found = cisql.auc(TABLE.append_column("g", pa.array(inside)), "new", "label", by="g", **SURVEY)
    assert numbers(found.to_pylist()[1:]) == close([area, *stats.t.interval(0.95, 8, area, error)], 1e-7)


def test_odd_groups(engine):
    groups = {
        "infinite": ([np.inf, 3, 2, -np.inf, None], [1, 0, 1, 0, 1]),
        "lone": ([1, 2, 3], [0, 0, 1]),
        "perfect": ([1, 2, 3, 4], [0, 0, 1, 1]),
        "three classes": ([1, 2, 3, 4], [0, 1, 2, 1]),
        "tied": ([5, 5, 5, 5], [0, 1, 0, 1]),
    }
    rows = [{"g": g, "x": x, "y": y} for g, columns in groups.items() for x, y in zip(*columns, strict=True)]
    found = engine("auc", pa.table(pd.DataFrame(rows)), "x", "y", by="g")
    assert [row["estimate"] for row in found] == [0.75, 1, 1, None, 0.5]
    assert [row["note"] for row in found] == [None, "too_few", None, "out_of_range", None]
    assert all(0 <= row["lower"] < 0.5 < row["upper"] <= 1 for row in found if not row["note"])


def test_a_perfect_score_keeps_a_width_that_clusters_widen():
    table = pd.DataFrame({"x": range(200), "y": np.arange(200) >= 100, "c": np.arange(200) // 10})
    for options, size in [({}, 100), ({"cluster": "c"}, 10)]:
        # Source: Hanley and McNeil's variance near an area of 1, in Wilson's interval.
        trials = size**2 / (1 + (size - 1) / 2)
        [row] = table.ci.auc("x", "y", **options).to_dict("records")
        assert numbers([row]) == close([1, trials / (trials + stats.norm.ppf(0.975) ** 2), 1])
    [row] = table.assign(z=2 * table["x"]).ci.auc("x", "y", versus="z").to_dict("records")
    assert row["lower"] < row["estimate"] == 0 < row["upper"]


@pytest.mark.parametrize("design", [{}, {"cluster": "c"}, {"weights": "old", "strata": "s"}], ids=str)
def test_two_models_on_counted_rows(engine, design):
    repeated = TABLE.take(np.repeat(np.arange(60), TABLE["w"].to_numpy().astype(int)))
    expected = cisql.auc(repeated, "new", "label", versus="c", **design).to_pylist()
    assert_same(engine("auc", TABLE, "new", "label", versus="c", freq="w", **design), expected)


def test_the_default_covers_with_a_rare_class_where_delong_does_not():
    layout = "auc", [stats.norm(2.5), stats.norm()], [8, 200]
    assert cisql.assess(*layout, repeats=1000).coverage > 0.94
    assert cisql.assess(*layout, repeats=1000, method="delong").coverage < 0.88


def test_a_report_says_what_is_compared(tmp_path):
    section = {"estimator": "auc", "columns": ["new", "label"], "by": ["s"], "options": {"versus": "old"}}
    report = run_report(tmp_path, section, data=TABLE)
    assert "ROC curve of new for label, minus that of old" in report.page.text
    assert_same(report.rows(), cisql.auc(TABLE, "new", "label", versus="old", by="s").to_pylist())
