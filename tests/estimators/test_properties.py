"""What must hold for every estimator and method, whatever the data."""

import os

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from hypothesis.internal.conjecture import providers

from cisql.engines import _polars_batches
from tests.calls import EXAMPLES, assert_same, sound_table
from tests.engines import ENGINES

INF = float("inf")
ODD = [None, float("nan"), INF, -INF, 0.0, -0.0, 1.0, -1.0, 2.0, 0.1, 1e300, -1e300, 1e-300, 2.0**63]

every_example = pytest.mark.parametrize("example", EXAMPLES, ids=str)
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


def odd_table(seed, groups=80):
    """Small groups, each drawn from a few values that may be missing, tied, infinite, huge or tiny."""
    rng = np.random.default_rng(seed)
    sizes = rng.choice([1, 2, 3, 4, 8, 9, 24], groups)
    table = sound_table(seed, sizes)
    for name, chance in {"x": 0.8, "y": 0.4, "hit": 0.5, "count": 0.6, "event": 0.2}.items():
        values = table[name].astype(object)
        for group in np.flatnonzero(rng.random(groups) < chance):
            rows = np.flatnonzero(table["g"] == group)
            rows = rows[: rng.choice([1, len(rows)])]
            values[rows] = rng.choice(rng.choice(np.array(ODD, object), rng.integers(1, 3)), len(rows))
        table[name] = pa.array(values, pa.float64())
    return table


@every_example
def test_the_engines_agree_in_any_row_order(engine, example):
    table = pa.table(sound_table(1))
    expected = example(on("pandas"), table)
    assert expected[-1]["lower"] is not None
    assert_same(example(engine, table.take(np.random.default_rng(2).permutation(len(table)))), expected)


@every_example
@seeded
@given(seeds, engines)
def test_odd_groups_get_notes_and_harm_no_other(example, seed, name):
    odd, sound = pa.table(odd_table(seed)), pa.table(sound_table(seed))
    sound = sound.set_column(0, "g", pa.array(sound["g"].to_numpy() + 1000))
    rows = example(on(name), pa.concat_tables([odd, sound]))
    for row in rows:
        assert (row["lower"] is None) == (row["upper"] is None), row
        assert row["note"] if row["lower"] is None else row["lower"] <= row["upper"], row
    assert_same([row for row in rows if row["g"] >= 1000], example(on("pandas"), sound))
    assert_same(rows, example(on("pandas"), pa.concat_tables([odd, sound])), rel=1e-6)


@pytest.mark.parametrize("example", {each.name: each for each in EXAMPLES}.values(), ids=str)
def test_merged_batches_agree_with_one_pass(monkeypatch, example):
    monkeypatch.setattr(_polars_batches, "_BATCH_ROWS", 40)
    table = pa.table(odd_table(5))
    table = table.take(np.random.default_rng(5).permutation(len(table)))
    assert_same(example(on("lazy"), table), example(on("polars"), table), rel=1e-6)


@every_example
def test_no_rows_and_huge_integers(example):
    table = pa.table(sound_table(3))
    for name in ("pandas", "polars", "sql"):
        assert example(on(name), table.slice(0, 0)) == []
        [row, *_] = example(on(name), table.slice(0, 0), by=None) or [{"note": "too_few"}]
        assert row["note"] == "too_few"
    huge = pa.array(2**64 - 1 - np.arange(len(table), dtype=np.uint64) ** 2 * 2**48, pa.uint64())
    table = table.drop_columns(example.subject).append_column(example.subject, huge)
    assert_same(example(on("sql"), table), example(on("polars"), table))


@every_example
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
    if example.name == "simultaneous":
        return method == "bonferroni"
    return example.name != "tolerance" and method not in ("shortest", "healy")


@pytest.mark.parametrize("example", [*filter(_tails_are_equal, EXAMPLES)], ids=str)
@seeded
@given(seeds, st.floats(0.005, 0.2))
def test_one_side_matches_two_at_twice_the_error(example, seed, tail):
    table = sound_table(seed)
    both = example(on("pandas"), table, confidence=1 - 2 * tail)
    plain = np.array([row["note"] is None for row in both])
    for end, side in enumerate(["lower", "upper"]):
        one = ends(example(on("pandas"), table, confidence=1 - tail, side=side))
        np.testing.assert_allclose(one[plain, end], ends(both)[plain, end], rtol=1e-7)


# How the bounds follow x -> scale * x + shift: the power of the scale, and how often the shift is added.
# A shift of None means that the model is tied to 0.
RULES = {
    (1, 1): "mean median quantile prediction tolerance bootstrap",
    (1, 0): "std mean_diff paired_diff simultaneous",
    (2, 0): "variance variance_component",
    (0, 0): "variance_ratio std_ratio paired_variance_ratio correlation cohens_d anova_effect icc",
    (0, None): "mean_ratio paired_ratio effect_size survival",
    (1, None): "mle survival_quantile survival_mean",
}


def rule_of(example):
    [(power, shifts)] = [rule for rule, names in RULES.items() if example.name in names.split()]
    options = example.options
    if options["method"].startswith(("exp", "lognormal", "sqrt", "boxcox")) or "distribution" in options:
        shifts = None
    if "at" in options or options.get("parameter") == "ratio":
        power = 0
    spread = options.get("statistic") == "std"
    return power, 0 if spread else 1 if options.get("compare") == "means" else shifts


@pytest.mark.parametrize("example", [each for each in EXAMPLES if each.subject == "x"], ids=str)
@seeded
@given(seeds, st.floats(-30, 30), st.floats(-1000, 1000))
def test_shifts_and_scales_carry_through(example, seed, exponent, shift):
    power, shifts = rule_of(example)
    table, scale = sound_table(seed), 10**exponent
    shift = 0 if shifts is None else shift
    moved = table | {name: (table[name] + shift) * scale for name in "xy"}
    units = {
        name: example.options[name] * scale for name in ("sigma", "at", "until") if name in example.options
    }
    found = ends(example(on("pandas"), moved, **units)) / scale**power - shift * (shifts or 0)
    np.testing.assert_allclose(found, ends(example(on("pandas"), table)), rtol=1e-6, atol=1e-9)
