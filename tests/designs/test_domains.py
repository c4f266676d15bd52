"""In a survey, groups are domains of one design."""

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import cisql
from cisql.engines.sql.duckdb import _evaluate as relations
from tests.designs.small import figures
from tests.kit.calls import EXAMPLES, assert_same, sound_table, sweep
from tests.kit.engines import as_rows, on_pandas, on_relation
from tests.kit.support import close

SURVEY = {
    "s": list("AAAAAABBBBBBCCCCCC"),
    "psu": [1, 1, 2, 2, 3, 3] * 3,
    "g": list("xyxyxyxyxyxyxxyyyy"),
    "f": list("aabbabbaabbaabbaab"),
    "w": [10, 12, 9, 11, 14, 8, 20, 22, 18, 25, 21, 19, 5, 6, 7, 5, 6, 8],
    "y": [3, 5, 8, 6, 4, 9, 12, 15, 11, 18, 14, 10, 22, 25, 19, 28, 24, 21],
    "z": [2, 1, 4, 3, 5, 2, 6, 4, 7, 9, 5, 3, 8, 12, 9, 10, 13, 7],
    "N": [30] * 6 + [60] * 6 + [8] * 6,
}
LINEARIZED = {"weights": "w", "method": "linearized"}
CLUSTERED = LINEARIZED | {"strata": "s", "cluster": "psu"}
DESIGNS = [
    CLUSTERED,
    LINEARIZED | {"strata": "s", "population": "N"},
    LINEARIZED | {"population": 40},
    LINEARIZED,
]
# Source: R 4.2 survey 4.1, on subset(design, g == "x") with its degf, for svydesign with those arguments and
# `population` as fpc. The calls are svymean, svytotal, svyratio, svyglm, svyvar and svyquantile.
FROM_R = {
    ("mean", "y"): [
        (6.814326684, 15.5157704),
        (8.115387911, 14.21470918),
        (8.070615624, 14.25948146),
        (6.992516046, 15.33758104),
    ],
    ("total", "y"): [
        (385.1107892, 1914.889211),
        (284.7105379, 2015.289462),
        (442.8140816, 1857.185918),
        (196.4307021, 2103.569298),
    ],
    ("paired_ratio", "y", "z"): [
        (1.252973631, 2.651949968),
        (1.400041993, 2.504881607),
        (1.541927949, 2.36299565),
        (1.398898069, 2.506025531),
    ],
    ("mean_diff", "y", "f", "b", "a"): [
        (-2.409774794, 12.64381735),
        (-1.358714207, 11.59275676),
        (-0.4036312897, 10.63767384),
        (-2.327025125, 12.56106768),
    ],
    ("variance", "y"): [
        (0, 82.88082655),
        (9.335858582, 65.98606485),
        (6.994581703, 68.32734173),
        (0, 79.01150009),
    ],
    ("quantile", "y"): [(8, 12), (11, 12), (11, 12), (8, 12)],
}


def ends(row):
    return row["lower"], row["upper"]


@pytest.mark.parametrize("call", FROM_R, ids=lambda call: call[0])
def test_a_domain_against_r(engine, call):
    options = {"q": 0.4, "confidence": 0.6} if call[0] == "quantile" else {}
    for design, expected in zip(DESIGNS, FROM_R[call], strict=True):
        row, _ = engine(call[0], SURVEY, *call[1:], by="g", **design, **options)
        assert (ends(row), row["n"], row["note"]) == (close(expected, rel=1e-8), 8, None)


def test_a_population_and_missing_values_against_r(engine):
    # Source: as above, with fpc=~N, and with na.rm=TRUE.
    [mean], [total] = (engine(name, SURVEY, "y", population="N", **CLUSTERED) for name in ("mean", "total"))
    assert (*ends(mean), *ends(total)) == close(
        (11.51909866, 14.17116683, 2537.734780, 3268.265220), rel=1e-8
    )
    [row] = engine("mean", SURVEY | {"y": SURVEY["y"][:-4] + [None] * 4}, "y", **CLUSTERED)
    assert ends(row) == close((9.034268738, 14.14573126), rel=1e-8)


@pytest.mark.parametrize("name", ["mean", "total"])
def test_a_stratum_of_one_unit(engine, name):
    # Source: as above, with options(survey.lonely.psu="adjust").
    table = SURVEY | {"s": list("AAAAAABBBBBBDDCCCC"), "N": [1e12] * 12 + [1] * 2 + [1e12] * 4}
    x, y = engine(name, table, "y", by="g", **CLUSTERED)
    assert (ends(x), x["note"], y["note"]) == (close(FROM_R[name, "y"][0], rel=1e-8), "lone_unit", None)
    certain, _ = engine(name, table, "y", by="g", population="N", **CLUSTERED)
    assert (certain["note"], certain["upper"] < x["upper"]) == (None, True)


@pytest.mark.parametrize("bad", [[2, 2], [None, 8], [8, 9]])
def test_a_population_that_cannot_be_right_gets_a_note(engine, bad):
    table = SURVEY | {"N": SURVEY["N"][:12] + bad + [8] * 4}
    x, y = engine("mean", table, "y", by="g", population="N", **CLUSTERED)
    assert (x["lower"], x["note"], y["note"]) == (None, "out_of_range", None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"population": 99, "strata": "s"}, "must be the column"),
        ({"population": 0.1}, "1 or more"),
        ({"population": 99, "serial": "psu"}, "no sample"),
    ],
)
def test_refused_populations(options, message):
    with pytest.raises(cisql.ArgumentError, match=message):
        cisql.mean(pd.DataFrame(SURVEY), "y", **options)


STRATIFIED = [each for each in EXAMPLES if "strata" in each.options]


@sweep(STRATIFIED, [each for each in STRATIFIED if each.options["method"] == "linearized"])
def test_every_estimator_counts_the_other_rows_and_the_population(example):
    table = pd.DataFrame(sound_table(0, (48, 96))).assign(N=80)

    def run(rows, **options):
        return [row for row in example(on_pandas, pa.table(rows), **options) if row["g"] == 0]

    domain = run(table)
    blanked = table.assign(weight=table["weight"].where(table["g"] == 0), g=0)
    assert_same(run(blanked), domain)
    is_at_least_width = example.name in ("auc", "rate") and example.options["method"] == "auto"
    if not is_at_least_width:
        assert run(table[table["g"] == 0]) != domain or "quantile" in example.name or "median" in example.name
    for corrected, plain in zip(run(table, population="N"), domain, strict=True):
        assert corrected["upper"] - corrected["lower"] < plain["upper"] - plain["lower"]


@pytest.mark.parametrize("name", ["mean", "median", "total"])
@pytest.mark.parametrize("cluster", [None, "psu"])
def test_rows_outside_every_group_count_and_so_does_freq(engine, name, cluster):
    frame = pd.DataFrame(SURVEY).assign(k=[2, 1, 3, 0, 1, 1] * 3)
    options = {"weights": "w", "strata": "s", "cluster": cluster, "confidence": 0.6}
    rows = frame.loc[frame.index.repeat(frame["k"])].reset_index(drop=True)
    only_x = getattr(rows.groupby(rows["g"].where(rows["g"] == "x")).ci, name)("y", **options)
    row, _ = engine(name, pa.table(frame), "y", by="g", freq="k", **options)
    assert figures(row) == close(figures(only_x.iloc[0]))


@pytest.mark.parametrize("options", [{"strata": "s"}, {"cluster": "psu"}, {"strata": "s", "cluster": "psu"}])
def test_spilled_batches_share_their_units(monkeypatch, tmp_path, options):
    rng = np.random.default_rng(0)
    table = pa.table({name: rng.integers(1, 30, 900) for name in ("g", "s", "psu", "y", "w")})
    monkeypatch.setattr(relations, "_room", lambda _: (2000, tmp_path))
    call = {"by": "g", **LINEARIZED, **options}
    assert_same(on_relation("total", table, "y", **call), on_pandas("total", table, "y", **call))


@pytest.fixture(scope="module")
def threaded():
    """With many threads, DuckDB hands a few groups over one by one."""
    with cisql.connect(config={"threads": 16}) as connection:
        connection.register("t", pa.table(SURVEY))
        yield connection


@pytest.mark.parametrize(
    "call",
    [
        "mean(y, strata := s)",
        "median(y, population := 40)",
        "total(y, weights := w)",
        "mean(y, weights := w, method := 'linearized')",
        "formula('sum(y)', {'y': y}, weights := w)",
    ],
)
def test_an_aggregate_refuses_domains(threaded, call):
    with pytest.raises(duckdb.Error, match="ci_NAME_by"):
        threaded.sql(f"SELECT g, ci_{call} FROM t GROUP BY ALL").fetchall()


def test_an_expression_refuses_domains_and_so_do_overlapping_windows():
    frame = pl.DataFrame(SURVEY).with_row_index()
    with pytest.raises(Exception, match="domains of one survey"):
        frame.group_by("g").agg(pl.col("y").ci.mean(strata="s"))
    with pytest.raises(cisql.ArgumentError, match="each row once"):
        frame.rolling("index", period="9i").ci.total("y", weights="w")


@pytest.mark.parametrize(
    ("by", "options"),
    [
        ("s", {"strata": "s", "population": "N"}),
        ("f", {"cluster": "s", "population": 9}),
        ("g", {"weights": "w"}),
    ],
    ids=["whole strata", "every unit in every group", "weights alone"],
)
def test_aggregates_and_expressions_serve_groups_that_need_no_others(threaded, by, options):
    expected = on_pandas("mean", pa.table(SURVEY), "y", by=by, **options)
    named = ", ".join(f"{name} := {value}" for name, value in options.items())
    query = f"SELECT {by}, unnest(ci_mean(y, {named})) FROM t GROUP BY {by} ORDER BY {by}"
    assert_same(as_rows(threaded.sql(query)), expected)
    found = pl.DataFrame(SURVEY).group_by(by).agg(pl.col("y").ci.mean(**options))
    assert_same(found.unnest("y").sort(by).to_dicts(), expected)


def test_sql_keeps_having_for_weights_and_dates_for_strata(threaded):
    assert threaded.sql("SELECT g FROM t GROUP BY g HAVING ci_mean(y, weights := w).lower > 0").fetchall()
    assert threaded.sql("SELECT ci_mean(DATE '2020-01-01' + y::INT, strata := s).lower FROM t").types == [
        "DATE"
    ]
