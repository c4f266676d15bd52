"""What must hold for every estimator and method, whatever the data."""

import os

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from hypothesis.internal.conjecture import providers

from cisql.engines.polars import _batches
from tests.kit.calls import EXAMPLES, FOR_ENGINES, assert_same, sound_table, sweep
from tests.kit.engines import ENGINES

INF = float("inf")
ODD = [None, float("nan"), INF, -INF, 0.0, -0.0, 1.0, -1.0, 2.0, 0.1, 1e300, -1e300, 1e-300, 2.0**63]
CHANCES = {"x": 0.8, "y": 0.4, "hit": 0.5, "count": 0.6, "event": 0.2, "weight": 0.3}  # of odd values

seeded = settings(
    max_examples=int(os.environ.get("CISQL_EXAMPLES", "3")),
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.generate],
)
seeds = st.integers(0, 2**32)
engines = st.sampled_from(list(ENGINES))


@pytest.fixture(autouse=True)
def same_cases_in_every_run(monkeypatch):
    """Hypothesis also draws on the literals of whichever modules are loaded, which varies between runs."""
    monkeypatch.setattr(
        providers.HypothesisProvider, "_maybe_draw_constant", lambda *_, **__: None, raising=False
    )


def on(name):
    return lambda estimator, table, *args, **options: ENGINES[name](
        estimator, pa.table(table), *args, **options
    )


def ends(rows):
    return np.array([[row["lower"], row["upper"]] for row in rows], float)


def odd_table(seed, groups=80, chances=CHANCES):
    """Small groups, each drawn from a few values that may be missing, tied, infinite, huge or tiny."""
    rng = np.random.default_rng(seed)
    sizes = rng.choice([1, 2, 3, 4, 8, 9, 24], groups)
    table = sound_table(seed, sizes)
    for name, chance in chances.items():
        values = table[name].astype(object)
        for group in np.flatnonzero(rng.random(groups) < chance):
            rows = np.flatnonzero(table["g"] == group)
            rows = rows[: rng.choice([1, len(rows)])]
            values[rows] = rng.choice(rng.choice(np.array(ODD, object), rng.integers(1, 3)), len(rows))
        table[name] = pa.array(values, pa.float64())
    return table


@sweep(FOR_ENGINES)
def test_the_engines_agree_in_any_row_order(engine, example):
    assert_agrees_with_pandas(engine, example)


@sweep([each for each in EXAMPLES if each not in FOR_ENGINES])
def test_an_aggregate_gathers_what_each_method_needs(example):
    assert_agrees_with_pandas(on("sql"), example)


def assert_agrees_with_pandas(engine, example):
    table = pa.table(sound_table(1))
    expected = example(on("pandas"), table)
    assert expected[-1]["lower"] is not None
    assert_same(example(engine, table.take(np.random.default_rng(2).permutation(len(table)))), expected)


@sweep()
@seeded
@given(seeds, engines)
def test_odd_groups_get_notes_and_harm_no_other(example, seed, name):
    odd, sound = pa.table(odd_table(seed)), pa.table(sound_table(seed))
    sound = sound.set_column(0, "g", pa.array(sound["g"].to_numpy() + 1000))
    rows = example(on(name), pa.concat_tables([odd, sound]))
    for row in rows:
        assert (row["lower"] is None) == (row["upper"] is None), row
        assert row["note"] if row["lower"] is None else row["lower"] <= row["upper"], row
    # A survey's groups share its units, so there the same groups stand beside them, with sound values.
    is_survey = "strata" in example.options or example.options["method"] == "linearized"
    beside = [pa.table(odd_table(seed, chances={}))] * is_survey
    expected = example(on("pandas"), pa.concat_tables([*beside, sound]))
    assert_same(*([row for row in each if row["g"] >= 1000] for each in (rows, expected)))
    assert_same(rows, example(on("pandas"), pa.concat_tables([odd, sound])), rel=1e-6)


@pytest.mark.parametrize("example", {each.name: each for each in EXAMPLES}.values(), ids=str)
def test_merged_batches_agree_with_one_pass(monkeypatch, example):
    monkeypatch.setattr(_batches, "_BATCH_ROWS", 40)
    table = pa.table(odd_table(5))
    table = table.take(np.random.default_rng(5).permutation(len(table)))
    assert_same(example(on("lazy"), table), example(on("polars"), table), rel=1e-6)


@sweep()
def test_no_rows_and_huge_integers(example):
    table = pa.table(sound_table(3))
    for name in ("pandas", "polars", "sql"):
        assert example(on(name), table.slice(0, 0)) == []
        [row, *_] = example(on(name), table.slice(0, 0), by=None) or [{"note": "too_few"}]
        assert row["note"] == "too_few"
    huge = pa.array(2**64 - 1 - np.arange(len(table), dtype=np.uint64) ** 2 * 2**48, pa.uint64())
    table = table.drop_columns(example.subject).append_column(example.subject, huge)
    assert_same(example(on("sql"), table), example(on("polars"), table))


def _takes_its_error_from_units(example):
    """Ties give a rank interval no width by right, and a variance component may be bounded at 0."""
    has_units = {"cluster", "serial", "weights", "covariate"} & set(example.options)
    method = example.options["method"]
    is_ranked = method == "rank" or (method == "auto" and example.name in ("quantile", "median"))
    return has_units and not is_ranked and example.name != "gauge"


@sweep(filter(_takes_its_error_from_units, EXAMPLES))
def test_units_that_happen_to_agree_give_a_width_or_a_note(example):
    rng = np.random.default_rng(5)
    table = sound_table(9, rng.choice([4, 8, 12, 24], 200))
    rows = len(table["g"])
    table |= {name: rng.integers(1, top, rows) / 10 for name, top in {"x": 4, "y": 3, "weight": 3}.items()}
    table |= {"count": rng.poisson(0.5, rows), "batch": np.arange(rows) // 4}
    table["x"][table["g"] < 10] = 0.1
    plain = [row for row in example(on("pandas"), table) if row["note"] is None]
    assert [
        row for row in plain if row["upper"] - row["lower"] <= 1e-9 * abs(row["estimate"] or 0) < INF
    ] == []


def _is_nested(example):
    """In MOVER, the margins of two correlated sides partly cancel, and more so as the shorter one grows."""
    movers = {"proportion_diff": "newcombe", "proportion_ratio": "score", "quantile_diff": "rank"}
    is_correlated, method = {"cluster", "serial"} & set(example.options), example.options["method"]
    is_mover = movers.get(example.name) == method or (example.name == "lift" and method in movers.values())
    return not (is_correlated and is_mover)


@sweep(filter(_is_nested, EXAMPLES))
@seeded
@given(seeds, st.floats(0.6, 0.98), st.floats(0.001, 0.015))
def test_a_higher_confidence_never_narrows(example, seed, level, step):
    table, shortest = sound_table(seed), example.options["method"] == "shortest"
    if shortest:  # its ends may shift as it grows, and only its span in ranks is ordered
        table["x"] = np.arange(len(table["x"]))
    low, high = (ends(example(on("pandas"), table, confidence=c)) for c in (level, level + step))
    if shortest:
        low, high = (np.diff(each) * [-1, 1] for each in (low, high))
    assert not (high[:, 0] > low[:, 0] + 1e-9).any()
    assert not (high[:, 1] < low[:, 1] - 1e-9).any()


def _tails_are_equal(example):
    method = example.options["method"]
    if "sequential" in example.options:
        return False
    if example.name == "lift":  # Dunnett's constants for one side and for two differ a little
        return False
    if example.name == "simultaneous":
        return method == "bonferroni"
    if example.name == "tolerance" or "future" in example.options:
        return False
    return method not in ("shortest", "healy", "auto")


@sweep(filter(_tails_are_equal, EXAMPLES))
@seeded
@given(seeds, st.floats(0.005, 0.2))
def test_one_side_matches_two_at_twice_the_error(example, seed, tail):
    table = sound_table(seed)
    both = example(on("pandas"), table, confidence=1 - 2 * tail)
    plain = np.array([row["note"] is None for row in both])
    for end, side in enumerate(["lower", "upper"]):
        one = ends(example(on("pandas"), table, confidence=1 - tail, side=side))
        np.testing.assert_allclose(one[plain, end], ends(both)[plain, end], rtol=1e-7)


@sweep(each for each in EXAMPLES if each.units)
@seeded
@given(seeds, st.floats(-30, 30), st.floats(-1000, 1000))
def test_shifts_and_scales_carry_through(example, seed, exponent, shift):
    power, shifts = example.units.power, example.units.shifts
    table, scale = sound_table(seed), 10**exponent
    shift = 0 if shifts is None else shift
    moved = table | {name: (table[name] + shift) * scale for name in "xy"}
    units = {
        name: example.options[name] * scale for name in ("sigma", "at", "until") if name in example.options
    }
    units |= {name: (example.options[name] + shift) * scale for name in {"lsl", "usl"} & set(example.options)}
    found = ends(example(on("pandas"), moved, **units)) / scale**power - shift * (shifts or 0)
    np.testing.assert_allclose(found, ends(example(on("pandas"), table)), rtol=1e-6, atol=1e-9)
