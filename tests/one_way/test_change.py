"""Each level against the one before, against the rest, and in the interaction of two factors."""

import datetime
import json
import sqlite3
import tracemalloc
from contextlib import closing

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import stats

import cisql
from cisql import ArgumentError
from cisql.cli import main
from tests.kit.engines import connection
from tests.kit.support import bounds, close

ALONE = {"joint": False, "method": "welch"}
INTERACTION = {"compare": "interaction"}
_I = np.arange(600)
# 150 users, each of whom has rows at several levels. R builds the same table from these formulas.
PANEL = {
    "y": (_I * 37 % 101) / 10 + (_I % 150 * 13 % 17) + 2.0 * (_I % 7 == 0),
    "level": _I % 7,
    "arm": np.where(_I % 150 % 4 == 0, "new", "old"),
    "period": np.where(_I % 11 < 5, "before", "after"),
    "user": _I % 150,
    "stratum": (_I % 150 >= 140) * 1,
    "w": 1.0 + _I % 13,
}


def welch(a, b, confidence=0.95):
    return list(stats.ttest_ind(a, b, equal_var=False).confidence_interval(confidence))


def at(level):
    return PANEL["y"][PANEL["level"] == level]


def contrasts(rows):
    return [row["contrast"] for row in rows]


def test_previous_is_scipys_welch_interval_at_bonferronis_level(engine):
    rows = engine("simultaneous", PANEL, "y", "level", compare="previous", method="bonferroni")
    assert contrasts(rows) == [f"{i} - {i - 1}" for i in range(1, 7)]
    assert [*map(bounds, rows)] == [close(welch(at(i), at(i - 1), 1 - 0.05 / 6)) for i in range(1, 7)]


def test_rest_is_scipys_welch_interval(engine):
    rows = engine("simultaneous", PANEL, "y", "level", compare="rest", **ALONE)
    assert [(row["contrast"], row["n"]) for row in rows] == [(f"{i} - rest", 600) for i in range(7)]
    assert [*map(bounds, rows)] == [close(welch(at(i), PANEL["y"][PANEL["level"] != i])) for i in range(7)]


@pytest.mark.parametrize(
    "levels",
    [
        ["Week 9", "Week 10", "Week 11"],
        [datetime.date(2025, 12, 31), datetime.date(2026, 1, 7), datetime.date(2026, 2, 1)],
    ],
)
def test_previous_follows_time_and_skips_a_level_that_a_group_lacks(engine, levels):
    first, second, third = levels
    data = {"x": [5.0, 6, 1, 2, 3, 4, 9, 8, 1, 2, 7], "g": [*"aaaaaabbbbc"]}
    data["f"] = [third, third, first, first, second, second, third, third, first, first, first]
    rows = engine("simultaneous", data, "x", "f", by="g", compare="previous")
    assert [(row["contrast"], row["estimate"], row["note"]) for row in rows] == [
        (f"{second} - {first}", 2, None),
        (f"{third} - {second}", 2, None),
        (f"{third} - {first}", 7, None),
        (None, None, "too_few"),
    ]


def test_previous_follows_an_ordered_category_or_an_enum():
    order = ["low", "mid", "high"]
    frame = pd.DataFrame({"x": np.arange(6.0), "f": pd.Categorical(order * 2, order, ordered=True)})
    con = connection()
    con.register("graded", frame)
    tables = [frame, pa.table(frame), con.sql("FROM graded")]
    results = [pa.table(cisql.simultaneous(each, "x", "f", compare="previous")) for each in tables]
    results += [
        pa.table(con.sql(query))
        for query in (
            "FROM ci_simultaneous_by('graded', x, f, compare := 'previous')",
            "SELECT unnest(ci_simultaneous(x, f, compare := 'previous'), recursive := true) FROM graded",
        )
    ]
    assert [each["contrast"].to_pylist() for each in results] == [["mid - low", "high - mid"]] * 5


def test_an_interaction_is_welchs_interval_for_four_means(engine):
    [row] = engine("simultaneous", PANEL, "y", ["period", "arm"], control="before", **INTERACTION, **ALONE)
    assert row["contrast"] == "(after - before) at old - (after - before) at new"
    # Source: Welch (1947), on the cells (new, after), (new, before), (old, after), (old, before).
    cells = pd.DataFrame(PANEL).groupby(["arm", "period"])["y"].agg(["mean", "sem", "size"])
    parts = cells["sem"] ** 2
    df = parts.sum() ** 2 / (parts**2 / (cells["size"] - 1)).sum()
    assert bounds(row) == close(
        stats.t.interval(0.95, df, cells["mean"] @ [-1, 1, 1, -1], parts.sum() ** 0.5)
    )


def test_an_empty_cell_spoils_only_its_own_contrasts(engine):
    cells = [
        ("a", "A", "x"),
        ("a", "B", "x"),
        ("a", "A", "y"),
        ("a", "B", "y"),
        ("a", "A", "z"),
        ("b", "A", "x"),
    ]
    data = dict(zip(("g", "arm", "site"), map(list, zip(*cells * 2, strict=True)), strict=True))
    data["v"] = [0.0, 1, 0, 5, 0, 0, 1, 2, 1, 6, 1, 1]
    rows = engine("simultaneous", data, "v", ["arm", "site"], by="g", **INTERACTION)
    assert [(row["contrast"], row["estimate"], row["note"]) for row in rows] == [
        ("(B - A) at y - (B - A) at x", 4, None),
        ("(B - A) at z - (B - A) at x", None, "too_few"),
        ("(B - A) at z - (B - A) at y", None, "too_few"),
        (None, None, "too_few"),
    ]


def test_sql_takes_two_factors_by_name_and_in_lists():
    con = connection()
    con.register("panel", pa.table(PANEL))
    expected = cisql.simultaneous(pa.table(PANEL), "y", ["period", "arm"], **INTERACTION)["lower"].to_pylist()
    for query in (
        "SELECT lower FROM ci_simultaneous_by('panel', y, ['period', 'arm'], compare := 'interaction')",
        "SELECT list_ci_simultaneous(y, {'p': p, 'a': a}, compare := 'interaction')[1].lower "
        "FROM (SELECT list(y) AS y, list(period) AS p, list(arm) AS a FROM panel)",
    ):
        assert list(con.sql(query).fetchall()[0]) == close(expected)


def test_a_survey_agrees_with_r(engine):
    # Source: R's survey 4.1, with d <- svydesign(~user, strata = ~stratum, weights = ~w, data = panel), and
    # confint(svyglm(y ~ I(level == 0), d)) and confint(svyglm(y ~ I(period == "before") * arm, d)).
    survey = {"cluster": "user", "strata": "stratum", "weights": "w", **ALONE}
    rest = engine("simultaneous", PANEL, "y", "level", compare="rest", **survey)[0]
    [crossed] = engine("simultaneous", PANEL, "y", ["period", "arm"], **INTERACTION, **survey)
    assert bounds(rest) == close([0.73063359391, 3.39012288137])
    assert bounds(crossed) == close([0.906242244568, 4.91963052205])


def cr2_interval(y, design, clusters):
    """For the last coefficient, by the matrices of Bell and McCaffrey (2002)."""
    solver = np.linalg.pinv(design)
    residual = np.eye(len(y)) - design @ solver
    columns = []
    for cluster in np.unique(clusters):
        own = clusters == cluster
        values, vectors = np.linalg.eigh(residual[np.ix_(own, own)])
        columns.append(residual[:, own] @ (vectors / np.sqrt(values)) @ vectors.T @ solver[-1, own])
    scores = np.array(columns)
    gram = scores @ scores.T
    df = np.trace(gram) ** 2 / (gram**2).sum()
    return list(stats.t.interval(0.95, df, solver[-1] @ y, np.linalg.norm(scores @ y)))


def test_shared_clusters_get_bell_and_mccaffreys_interval():
    frame, one = pd.DataFrame(PANEL), np.ones(600)
    before, old = PANEL["period"] == "before", PANEL["arm"] == "old"
    for factor, compare, columns in [
        ("level", "rest", [one, PANEL["level"] == 0]),
        (["period", "arm"], "interaction", [one, before, old, before & old]),
    ]:
        found = frame.ci.simultaneous("y", factor, compare=compare, cluster="user", **ALONE)
        assert bounds(found.iloc[0]) == close(
            cr2_interval(PANEL["y"], np.column_stack(columns), PANEL["user"])
        )


@pytest.mark.parametrize(
    "design",
    [
        {"cluster": "user"},
        {"serial": "user"},
        {"weights": "w"},
        {"weights": "w", "freq": "times"},
        {"cluster": "user", "weights": "w", "strata": "stratum", "population": "size"},
    ],
    ids=" ".join,
)
def test_the_default_for_the_rest_is_that_of_two_samples(design):
    """With large and small units and strata, rows without weight, and a level that dwarfs the others."""
    rng = np.random.default_rng(1)
    user = (rng.random(3000) ** 3 * 500).astype(int)
    frame = pd.DataFrame({"user": user, "stratum": np.digitize(user, [20, 250]), "size": 5000})
    frame["level"] = rng.choice(5, 3000, p=[0.6, 0.2, 0.1, 0.09, 0.01])
    frame["y"] = 1e4 + rng.lognormal(size=3000) + rng.normal(size=500)[user] + 1e3 * (frame["level"] == 4)
    frame["w"], frame["times"] = rng.lognormal(size=3000) * (user % 9 > 0), rng.integers(0, 4, 3000)
    found = frame.ci.simultaneous("y", "level", compare="rest", joint=False, **design)
    for level, row in found.iterrows():
        two = (
            frame.assign(own=frame["level"] == level).ci.mean_diff("y", "own", True, False, **design).iloc[0]
        )
        assert [row["n"], *bounds(row)] == close([two["n"], *bounds(two)], 1e-8)


@pytest.mark.parametrize("design", [{}, {"cluster": "user"}], ids=" ".join)
def test_odd_groups_get_notes_against_the_rest(design):
    frame = pd.DataFrame({"user": np.arange(400) % 199, "level": np.arange(400) % 4, "y": 0.1})
    odd = {
        "constant": frame,
        "infinite": frame.assign(y=np.where(frame.index == 3, np.inf, frame["user"])),
        "too_few": pd.concat([frame.assign(level=0), frame.assign(y=np.nan)]),
    }
    table = pd.concat(odd, names=["g"]).reset_index()
    found = table.ci.simultaneous("y", "level", by="g", compare="rest", **design)
    assert list(found["note"]) == list(found["g"])
    assert table[:0].ci.simultaneous("y", "level", by="g", compare="rest", **design).empty


@pytest.mark.parametrize("design", [{}, {"cluster": "user"}, {"weights": "w"}], ids=" ".join)
def test_the_rest_of_thousands_of_levels_takes_memory_like_the_rows(design):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"y": rng.normal(size=30_000), "level": np.arange(30_000) % 2000, "w": 1.0})
    frame["user"] = rng.integers(10_000, size=30_000)
    tracemalloc.start()
    found = frame.ci.simultaneous("y", "level", compare="rest", joint=False, **design)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 60e6  # one number for each level and user would take 160 MB
    assert ((found["lower"] < 0) & (found["upper"] > 0)).mean() == pytest.approx(0.955, abs=0.02)


@pytest.mark.parametrize(
    ("factor", "compare"), [("week", "previous"), ("week", "rest"), (["arm", "week"], "interaction")]
)
def test_joint_coverage_where_the_levels_share_clusters(factor, compare):
    rng, repeats = np.random.default_rng(2), 1500
    sample, user, week = np.indices((repeats, 30, 3)).reshape(3, -1)
    frame = pd.DataFrame({"sample": sample, "user": user, "week": week, "arm": user < 10})
    frame["y"] = 3 * rng.normal(size=(repeats, 30))[sample, user] + rng.gamma(2, size=len(frame))
    found = frame.ci.simultaneous("y", factor, by="sample", compare=compare, cluster="user")
    held = ((found["lower"] < 0) & (found["upper"] > 0)).groupby(found["sample"]).all()
    assert 0.935 < held.mean() < 0.985


@pytest.mark.parametrize("source", ["csv", "server"])
@pytest.mark.parametrize(
    ("name", "words", "flags", "options"),
    [
        (
            "simultaneous",
            ["y", "week"],
            "--compare previous --no-joint",
            {"compare": "previous", "joint": False},
        ),
        (
            "simultaneous",
            ["y", "arm"],
            "--compare rest --cluster user",
            {"compare": "rest", "cluster": "user"},
        ),
        ("simultaneous", ["y", "arm", "week"], "--compare interaction", INTERACTION),
        ("quantile", ["y"], "--q 0.5 --q 0.9", {"q": [0.5, 0.9]}),
    ],
)
def test_a_command_and_a_report_give_pythons_rows(tmp_path, monkeypatch, source, name, words, flags, options):
    frame = pd.DataFrame(PANEL).assign(week=[f"Week {8 + level}" for level in PANEL["level"]])
    expected = getattr(frame.ci, name)(*(words if len(words) < 3 else ["y", words[1:]]), **options)
    if source == "csv":
        frame.to_csv(tmp_path / "panel.csv", index=False)
        file, reading, keys = str(tmp_path / "panel.csv"), [], 'path = "panel.csv"'
    else:
        with closing(sqlite3.connect(tmp_path / "panel.db")) as database:
            frame.to_sql("panel", database)
        monkeypatch.setenv("PANEL", f"sqlite:///{tmp_path / 'panel.db'}")
        file, reading, keys = (
            "env:PANEL",
            ["--query", "SELECT * FROM panel"],
            'url_env = "PANEL"\nquery = "SELECT * FROM panel"',
        )
    assert (
        main([name, file, *words, *flags.split(), *reading, "--output", str(tmp_path / "out.parquet")]) == 0
    )
    listed = ", ".join(f"{key} = {json.dumps(value)}" for key, value in options.items())
    section = f'name = "s"\nsource = "panel"\nestimator = "{name}"\n'
    section += f"columns = {json.dumps(words)}\noptions = {{{listed}}}"
    (tmp_path / "r.toml").write_text(f"[source.panel]\n{keys}\n[[section]]\n{section}\n", encoding="utf-8")
    assert main(["report", str(tmp_path / "r.toml"), "--out", str(tmp_path), "--date", "2026-03-01"]) == 0
    for path in ("out.parquet", "2026-03-01/s.parquet"):
        found = pd.read_parquet(tmp_path / path)
        assert list(found["contrast"]) == list(expected["contrast"])
        assert list(found["lower"]) == close(list(expected["lower"]))


def test_p_values_against_the_rest_are_scipys():
    frame = pd.DataFrame(PANEL)
    found = frame.ci.simultaneous("y", "level", compare="rest", against=0, adjust="fdr", **ALONE)
    tests = [stats.ttest_ind(at(i), PANEL["y"][PANEL["level"] != i], equal_var=False) for i in range(7)]
    assert list(found["p_value"]) == close(stats.false_discovery_control([t.pvalue for t in tests]), 1e-5)


def test_adjust_covers_every_contrast_that_is_not_joint():
    frame = pd.DataFrame(PANEL)
    found = frame.ci.simultaneous("y", "level", compare="previous", adjust="bonferroni", **ALONE)
    assert bounds(found.iloc[0]) == close(welch(at(1), at(0), 1 - 0.05 / 6))


@pytest.mark.parametrize(
    ("factor", "options", "message"),
    [
        ("arm", INTERACTION, "needs a (list|struct) of two factors"),
        (["arm", "period", "level"], INTERACTION, "(list|struct) of two"),
        ("period", {"compare": "previous"}, "order is in doubt"),
        ("level", {"compare": "rest", "method": "tukey"}, "does not cover"),
        ("level", {"compare": "rest", "control": 1}, "control only applies"),
        ("level", {"joint": False, "method": "tukey"}, "is joint"),
        ("level", {"method": "welch"}, "needs joint=False"),
    ],
)
def test_bad_arguments(engine, factor, options, message):
    with pytest.raises(Exception, match=message):
        engine("simultaneous", PANEL, "y", factor, **options)


@pytest.mark.parametrize(
    ("factor", "options", "message"),
    [
        (["arm", "period"], {}, "needs compare='interaction'"),
        (["arm", "arm"], INTERACTION, "two different"),
        (["arm", "perio"], INTERACTION, "factor='perio' is not a column"),
        (["arm", "period"], {"control": "before", **INTERACTION}, "occurs nowhere in 'arm'"),
    ],
)
def test_bad_factors(factor, options, message):
    with pytest.raises(ArgumentError, match=message):
        pd.DataFrame(PANEL).ci.simultaneous("y", factor, **options)
