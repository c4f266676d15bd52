"""Every estimator and summary, on each server, against pandas on the same rows."""

import numpy as np
import pyarrow as pa
import pytest

from tests.designs import test_domains
from tests.engines import test_covariances, test_shape, test_widths
from tests.estimators.test_freq import counted_table
from tests.estimators.test_properties import odd_table
from tests.experiments import test_several_columns as several
from tests.kit.calls import (
    EACH_ESTIMATOR,
    EACH_SUMMARY,
    EXAMPLES,
    FOR_ENGINES,
    assert_same,
    one_for_each,
    sound_table,
    summary_of,
    sweep,
)
from tests.kit.engines import on_pandas
from tests.one_sample import test_shrink

SOUND, ODD = pa.table(sound_table(1)), pa.table(odd_table(7))
SHIFTED = pa.table({name: values + 1e7 * (name in "xy") for name, values in sound_table(2).items()})
COUNTED = counted_table()[0]
_times = COUNTED["times"].to_numpy() * 1.0
_times[0], _times[10:12] = -1, 1.5
COUNTED = COUNTED.drop_columns("times").append_column("times", pa.array(_times))
NOTHING = SOUND.slice(0, 0)
SHIFTABLE = one_for_each(
    summary_of, [each for each in EXAMPLES if each.units and each.units.shifts is not None]
)
each_estimator = pytest.mark.parametrize("example", EACH_ESTIMATOR, ids=str)


@sweep(FOR_ENGINES, mark=pytest.mark.service)
def test_the_numbers_are_those_of_pandas(database, example):
    expected = example(on_pandas, SOUND)
    assert expected[-1]["lower"] is not None
    assert_same(example(database, SOUND), expected, rel=1e-9)


@pytest.mark.service
@pytest.mark.parametrize("example", EACH_SUMMARY, ids=str)
def test_odd_groups_get_the_same_notes(database, example):
    assert_same(example(database, ODD), example(on_pandas, database.storable(ODD)), rel=1e-6)


@pytest.mark.service
@pytest.mark.parametrize("example", SHIFTABLE, ids=str)
def test_an_offset_of_ten_million(database, example):
    found, expected = example(database, SHIFTED), example(on_pandas, SHIFTED)
    assert_same(found, expected, rel=1e-6)
    for row, other in zip(found, expected, strict=True):
        if other["note"] is None and np.isfinite(width := other["upper"] - other["lower"]):
            assert row["upper"] - row["lower"] == pytest.approx(width, rel=1e-6)


@pytest.mark.service
@each_estimator
def test_counted_rows_and_bad_counts(database, example):
    expected = example(on_pandas, COUNTED, freq="times")
    assert expected[0]["note"] == "out_of_range"
    assert_same(example(database, COUNTED, freq="times"), expected, rel=1e-9)


@pytest.mark.service
@each_estimator
def test_one_group_and_no_rows(database, example):
    assert_same(example(database, SOUND, by=None), example(on_pandas, SOUND, by=None), rel=1e-9)
    assert example(database, NOTHING) == []
    assert_same(example(database, NOTHING, by=None), example(on_pandas, NOTHING, by=None))


@pytest.mark.parametrize("options", [{}, {"freq": "count"}, {"cluster": "batch"}], ids=str)
@pytest.mark.parametrize("name", ["mean", "median"])
def test_several_keys_and_variables(database, name, options):
    arguments = {"by": ["stratum", "g"], "adjust": "bonferroni", **options}
    expected = on_pandas(name, database.storable(ODD), ["y", "x"], **arguments)
    assert_same(database(name, ODD, ["y", "x"], **arguments), expected, rel=1e-6)
    assert_same(database(name, SOUND, **arguments), on_pandas(name, SOUND, **arguments), rel=1e-9)


@pytest.mark.parametrize("call", test_shape.CALLS)
def test_the_shape_at_any_offset_and_of_extreme_values(database, call):
    for offset in test_shape.OFFSETS:
        test_shape.assert_as_without_offset(database, call, offset)
    name, arguments, options = test_shape.CALLS[call]
    odd = database.storable(test_shape.odd())
    found, expected = (run(name, odd, "x", *arguments, by="g", **options) for run in (database, on_pandas))
    assert_same(found, expected, rel=1e-9)


@pytest.mark.parametrize("case", test_covariances.CASES)
def test_the_moments_of_many_terms(database, monkeypatch, tmp_path, case):
    test_covariances.assert_numpys(database, case, monkeypatch, tmp_path)


def test_singles_compare_as_they_were_written(database):
    if database.name == "sqlite":
        pytest.skip("it has only doubles")
    for call in test_widths.CALLS:
        test_widths.assert_as_doubles(database, *call)
    test_widths.assert_limits_of_either_width(database)


@pytest.mark.parametrize(
    "call", [("total", "y"), ("quantile", "y"), ("mean_diff", "y", "f", "b", "a")], ids=str
)
def test_survey_domains(database, call):
    test_domains.test_a_domain_against_r(
        lambda name, table, *args, **options: database(name, pa.table(table), *args, **options), call
    )


@pytest.mark.service
@pytest.mark.parametrize(("name", "arguments", "options"), several.CALLS)
def test_lists_with_categories_and_dates(database, name, arguments, options):
    table, options = several.TABLE, options | several.SURVEY
    assert_same(database(name, table, *arguments, **options), on_pandas(name, table, *arguments, **options))


@pytest.mark.service
@test_shrink.each_call
def test_shrunk_groups(database, name, x, options):
    found, expected = (
        run(name, test_shrink.TABLE, x, by="g", shrink=True, **options) for run in (database, on_pandas)
    )
    assert_same(found, expected, rel=1e-7)
