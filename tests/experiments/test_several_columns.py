"""Lists of predictors and covariates. Unless a test says otherwise, its source is R 4.2 and survey 4.1."""

import datetime

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import stats

import cisql
from tests.experiments.tables import numbers
from tests.kit.calls import assert_same
from tests.kit.commands import rows as from_command
from tests.kit.engines import connection, on_pandas
from tests.kit.reports import run_report
from tests.kit.support import close

i = np.arange(60)
FRAME = pd.DataFrame(
    {
        "u": i * 7 % 11,
        "v": i * 5 % 13 / 2,
        "c": np.array(["n", "s", "e"])[(i // 2 + i // 7) % 3],
        "k": np.array(["p", "q"])[i // 5 % 2],
        "arm": i % 2,
        "w": 1 + i * 3 % 4,
        "s": i // 20,
        "psu": i // 4,
    }
).eval("y = 2 + u / 2 - v + 3 * (c == 's') + arm * (1 + u / 5) + @i * @i % 17 / 4")
FRAME["day"] = [datetime.date(2026, 1, 1) + datetime.timedelta(int(u)) for u in FRAME["u"]]
FRAME["hit"] = 1 * (FRAME["y"] > 5)
TABLE, ALL, LEVELS = pa.table(FRAME), ["u", "c", "v", "k"], ("arm", 1, 0)
SURVEY = {"weights": "w", "strata": "s", "cluster": "psu"}
DESIGNS = [{}, {"cluster": "psu"}, {"serial": "psu"}, {"weights": "w"}, SURVEY]
HC3 = [[0.584018727466, 0.423700278947, 0.744337175984], [-1.064352247362, -1.344543808468, -0.784160686255]]
OLS = [[0.584018727466, 0.433992215574, 0.734045239357], [-1.064352247362, -1.314509863769, -0.814194630955]]
SVY = [[0.562880900042, 0.405085263965, 0.720676536119], [-1.117643993075, -1.398245631765, -0.837042354384]]
LIN = [1.91861531373, 1.12975381634, 2.70747681112]
# R's UCBAdmissions: the men and the women of each department.
ADMISSIONS = {
    "dept": np.repeat([*"ABCDEF"], 2),
    "gender": ["m", "f"] * 6,
    "admitted": [512, 89, 353, 17, 120, 202, 138, 131, 53, 94, 22, 24],
    "applied": [825, 108, 560, 25, 325, 593, 417, 375, 191, 393, 373, 341],
}


@pytest.mark.parametrize(
    ("options", "expected"),
    [({"method": "hc3"}, HC3), ({"method": "ols"}, OLS), ({"method": "linearized", **SURVEY}, SVY)],
)
def test_slopes_beside_two_categories(engine, options, expected):
    # lm(y ~ u + v + c + k) with confint or HC3 by its formula, and svyglm with ddf = degf(design).
    rows = engine("regression", TABLE, "y", ALL, **options)
    assert [(row["contrast"], row["n"]) for row in rows] == [("u", 60), ("v", 60)]
    assert [*map(numbers, rows)] == [*map(close, expected)]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"parameter": "mean", "at": [3, 5]}, [2.51178572900, 1.43578497671, 3.58778648129]),
        ({"parameter": "prediction", "at": {"v": 5, "u": 3}}, [2.51178572900, -2.88201288171, 7.90558433971]),
        ({"parameter": "intercept"}, [6.1031781171, 4.4047106255, 7.8016456087]),
    ],
)
def test_a_point_of_the_plane(engine, options, expected):
    # lm(y ~ u + v) with predict.
    [row] = engine("regression", TABLE, "y", ["u", "v"], method="ols", **options)
    assert (row["contrast"], numbers(row)) == (options["parameter"], close(expected))


def test_a_date_counts_in_days(engine):
    # Source: SciPy's linregress.
    line = stats.linregress(FRAME["u"], FRAME["y"])
    [row] = engine("regression", TABLE, "y", "day", method="ols")
    assert "contrast" not in row
    assert row["upper"] == close(line.slope + stats.t.isf(0.025, 58) * line.stderr)
    [row] = engine("regression", TABLE, "y", "day", parameter="mean", at=datetime.date(2026, 1, 4))
    assert row["estimate"] == close(line.intercept + 3 * line.slope)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"covariate": ALL}, LIN),
        ({"covariate": "c"}, [1.986695156695, 0.230917838611, 3.742472474780]),
        ({"covariate": ["u", "v", "c"], **SURVEY}, [1.83384813023, 1.29404909835, 2.37364716211]),
    ],
)
def test_lins_estimate(engine, options, expected):
    # y ~ arm * Z for the centred model matrix Z: lm with HC2, and svyglm with ddf = degf(design) - 3.
    [row] = engine("mean_diff", TABLE, "y", *LEVELS, method="lin", **options)
    assert numbers(row) == close(expected)
    [row] = engine("lift", TABLE, "y", "arm", 0, scale="absolute", method="lin", **options)
    assert numbers(row) == close(expected)


def test_mantel_and_haenszel(engine):
    # mantelhaen.test(UCBAdmissions).
    [row] = engine(
        "odds_ratio", ADMISSIONS, "admitted", "gender", "m", "f", trials="applied", covariate="dept"
    )
    assert numbers(row) == close([0.9046968283, 0.7719073618, 1.060329764])
    assert (row["method"], row["n"]) == ("mantel_haenszel", 4526)


def test_strata_without_an_event_at_one_level_still_have_an_upper_bound():
    # Source: Sato (1990), z^2 W / S^2. One stratum, with S = 10 * 4 / 20 and W = (0 + 6 + 1) * S / 20.
    table = pd.DataFrame({"x": [0, 4], "n": 10, "arm": [1, 0], "c": "a"})
    [row] = table.ci.odds_ratio("x", *LEVELS, trials="n", covariate="c").to_dict("records")
    assert (numbers(row), row["method"]) == (close([0, 0, stats.norm.isf(0.025) ** 2 * 0.7 / 4]), "sato")


@pytest.mark.parametrize("design", DESIGNS, ids=str)
def test_a_list_of_one_is_the_lone_column(design):
    calls = [("regression", ("y",), "x", {"method": "delta" if design else "auto"})]
    if not design:
        calls += [("regression", ("y",), "x", {"parameter": "prediction", "at": 9})]
    if design != {"cluster": "psu"}:  # where a lone column has CR2
        calls += [("mean_ratio", ("y", *LEVELS), "covariate", {"method": "lin"})]
        calls += [("mean_diff", ("y", *LEVELS), "covariate", {"method": "lin", "per": "w"})]
    for name, arguments, role, options in calls:
        lone, one = (
            on_pandas(name, TABLE, *arguments, **{role: u}, **options, **design) for u in ("u", ["u"])
        )
        assert numbers(one[0]) == close(numbers(lone[0]))


CALLS = [
    ("regression", ("y", ["day", "c", "v"]), {}),
    ("lift", ("y", "arm", 0), {"covariate": ["u", "c"]}),
    ("proportion_diff", ("hit", *LEVELS), {"covariate": ["v", "k"]}),
    ("odds_ratio", ("hit", *LEVELS), {"covariate": ["k", "s"]}),
]


@pytest.mark.parametrize("design", DESIGNS, ids=str)
@pytest.mark.parametrize(("name", "arguments", "options"), CALLS)
def test_freq_is_repeated_rows(name, arguments, options, design):
    repeated = TABLE.take(np.repeat(i, FRAME["w"])[::-1].copy())
    expected = on_pandas(name, repeated, *arguments, **options, **design)
    assert expected[0]["lower"] < expected[0]["upper"]
    assert_same(on_pandas(name, TABLE, *arguments, freq="w", **options, **design), expected)


def odd_groups():
    gaps = FRAME.assign(u=FRAME["u"].where(i % 9 > 0), c=FRAME["c"].where(i != 7))
    parts = [
        FRAME,
        gaps,
        FRAME.assign(v=2 * FRAME["u"]),
        FRAME[:2],
        FRAME.assign(v=np.inf),
        FRAME.assign(y=np.nan),
    ]
    return pa.Table.from_pandas(
        pd.concat(each.assign(g=g) for g, each in enumerate(parts)), preserve_index=False
    )


def test_odd_groups_get_notes(engine):
    table = odd_groups()
    slopes = engine("regression", table, "y", ["u", "v", "c", "arm"], by="g", method="hc3")
    notes = [[row["note"] for row in slopes if row["g"] == g] for g in range(6)]
    assert notes[:3] == [[None] * 3, [None] * 3, ["collinear", "collinear", None]]
    assert notes[3:] == [[note] * 3 for note in ("too_few", "infinite", "too_few")]
    lifts = engine("mean_diff", table, "y", *LEVELS, covariate=["u", "v", "c"], by="g")
    assert [row["note"] for row in lifts] == [None, None, "collinear", "too_few", "infinite", "too_few"]
    assert (slopes[3]["n"], lifts[1]["n"]) == (52, 60)
    assert_same(lifts, on_pandas("mean_diff", table, "y", *LEVELS, covariate=["u", "v", "c"], by="g"))


def test_a_category_of_one_level_alone_is_pooled_with_a_note():
    frame = FRAME.assign(c=FRAME["c"].where((i > 20) | (i % 2 == 0), "only here"))
    assert frame.ci.mean_diff("y", *LEVELS, covariate="c")["note"][0] == "collinear"


@pytest.mark.parametrize(
    ("x", "options", "words"),
    [
        ([], {}, "from 1 to 20"),
        (["u"] * 21, {}, "from 1 to 20"),
        (["u", "nope"], {}, "x='nope' is not a column"),
        ("c", {}, "numbers or dates"),
        (ALL, {"parameter": "intercept"}, "each level has its own"),
        (["u", "day"], {"parameter": "mean", "at": [1, 2]}, "a number, a date"),
        ("u", {"parameter": "mean", "at": [1, 2]}, "a value for each predictor"),
        (["u", "v"], {"method": "cr2", "cluster": "psu"}, "cannot honour cluster and a list"),
        (["u", "id", "id"], {}, "others 50 together"),
    ],
)
def test_refusals(x, options, words):
    with pytest.raises(cisql.ArgumentError, match=words):
        FRAME.assign(id=i.astype(str)).ci.regression("y", x, **options)


@pytest.mark.parametrize(
    "query",
    [
        "FROM ci_regression_by('t', y, ['u', 'c', 'v', 'k'], method := 'hc3')",
        "SELECT unnest(list_ci_regression(y, {'u': u, 'c': c, 'v': v, 'k': k}, method := 'hc3'),"
        " recursive := true) FROM (SELECT list(COLUMNS(*)) FROM t)",
        "SELECT unnest(ci_regression(y, [u, v, (c = 'n')::INT, (c = 's')::INT, (k = 'p')::INT],"
        " method := 'hc3'), recursive := true) FROM t LIMIT 2",
    ],
)
def test_other_spellings_in_sql(query):
    connection().register("t", TABLE)
    assert [*map(numbers, pa.table(connection().sql(query)).to_pylist())] == [*map(close, HC3)]


def test_lists_whose_types_show_too_late_are_refused():
    connection().register("t", TABLE)
    with pytest.raises(duckdb.Error, match="in a subquery"):
        connection().sql("SELECT list_ci_regression(list(y), {'u': list(u)}) FROM t").fetchall()


def test_commands_and_reports(tmp_path):
    FRAME.to_csv(path := tmp_path / "rows.csv", index=False)
    slopes = from_command("regression", path, "y", "day", "c", "v", "k", "--method", "hc3")
    assert [*map(numbers, slopes)] == [*map(close, HC3)]
    flags = [word for name in ALL for word in ("--covariate", name)]
    assert numbers(from_command("mean_diff", path, "y", *LEVELS, *flags, "--method", "lin")[0]) == close(LIN)
    [row] = from_command("regression", path, "y", "day", "v", "--parameter=mean", "--at=2026-01-04", "--at=5")
    assert row["estimate"] == close(2.511785729)
    result = run_report(
        tmp_path,
        {"estimator": "regression", "columns": ["y", ALL], "by": None, "options": {"method": "hc3"}},
        {"name": "lin", "estimator": "mean_diff", "columns": ["y", *LEVELS], "by": None}
        | {"options": {"covariate": ALL, "method": "lin"}},
        source={"path": "rows.csv"},
    )
    assert [*map(numbers, result.rows() + result.rows("lin"))] == [*map(close, [*HC3, LIN])]
    assert "It is adjusted for u, c, v and k." in result.page.text


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("regression", {"y": "y", "x": ["day", "c", "v"], "adjust": "sidak"}),
        ("lift", {"x": "y", "factor": "arm", "control": 0, "covariate": ["u", "c"]}),
        ("odds_ratio", {"x": "hit", "factor": "arm", "a": 1, "b": 0, "covariate": "c"}),
    ],
)
@pytest.mark.parametrize(("n", "design"), [(200, {}), (50, {"cluster": "psu"})])
def test_assess_finds_them_honest(name, arguments, n, design):
    assert 0.92 < cisql.assess(name, FRAME, n, repeats=500, **arguments, **design).coverage < 1
