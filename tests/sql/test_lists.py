"""The list_ci_ functions."""

import duckdb
import pyarrow as pa
import pytest

from cisql.engines.sql._text import identifier
from cisql.estimators._catalog import FUNCTIONS
from tests.kit.calls import EXAMPLES, Example, assert_same, sound_table
from tests.kit.engines import as_rows, connection, literal, on_arrow
from tests.kit.support import bounds, close, only_row
from tests.sql.conftest import LOWER

TABLE = pa.table(sound_table(0, sizes=(24, 48)))
FIRST = {example.name: example for example in reversed(EXAMPLES)}
OTHERS = [
    Example("mean", {"cluster": "batch", "freq": "count"}),
    Example("mean_diff", {"weights": "weight", "strata": "stratum"}),
    Example("rate", {"exposure": "weight"}),
    Example("tolerance", {"method": "boxcox", "power": 0.5}),
]


def on_lists(name, table, *args, by, **options):
    declared = FUNCTIONS[name]

    def written(argument, value):
        if argument == "expression":
            return f"{literal(value)}, list({{x: x, y: y}})"
        return (
            f"list({identifier(value)})"
            if argument in declared.roles and isinstance(value, str)
            else literal(value)
        )

    arguments = [written(*pair) for pair in zip(declared.positional, args, strict=True)]
    arguments += [f"{identifier(key)} := {written(key, value)}" for key, value in options.items()]
    value = f"unnest(list_ci_{name}({', '.join(arguments)}), recursive := true)"
    rows = as_rows(connection().register("t", table).sql(f"SELECT {by}, {value} FROM t GROUP BY {by}"))
    return sorted(rows, key=lambda row: row[by])


@pytest.mark.parametrize("example", [*FIRST.values(), *OTHERS], ids=str)
def test_every_estimator_gives_the_table_s_result(example):
    """Each list is a sample of its own, even in a survey."""
    expected = [row for own in (TABLE[:24], TABLE[24:]) for row in example(on_arrow, own)]
    assert_same(example(on_lists, TABLE), expected)


def test_diagnose(con):
    of_lists, of_rows = only_row(con, "SELECT list_ci_diagnose(list(x)), ci_diagnose(x) FROM t")
    assert of_lists == pytest.approx(of_rows)


def test_windows_filters_and_distinct(con):
    rows = "(VALUES (1, true), (2, true), (2, false), (6, true), (7, true)) AS t(x, ok)"
    query = f"""SELECT list_ci_mean(list(x) FILTER (WHERE ok) OVER w).lower FROM {rows}
                WINDOW w AS (ORDER BY x, ok DESC ROWS 3 PRECEDING) ORDER BY x"""
    # Source: scipy.stats.t.interval.
    assert con.sql(query).fetchall()[3:] == [(LOWER,), (close(-1.572410608),)]
    assert only_row(con, f"SELECT list_ci_mean(list(DISTINCT x) FILTER (x < 7)).lower FROM {rows}") == (
        LOWER,
    )


@pytest.mark.parametrize(
    "values",
    [
        "[1, NULL, 2, 'nan'::DOUBLE, 6]",
        "[1, 2, 6]::DECIMAL(9, 2)[]",
        "[1, 2, 6]::HUGEINT[]",
        "array_value(1, 2, 6)",
        "[to_seconds(1), NULL, to_seconds(2), to_seconds(6)]",
    ],
)
def test_values_of_any_numeric_type(con, values):
    assert only_row(con, f"SELECT list_ci_mean({values}).lower") == (LOWER,)


@pytest.mark.parametrize("values", ["NULL", "[]", "[NULL]", "NULL::INT[]", "[]::DOUBLE[]"])
@pytest.mark.parametrize(
    "call", ["mean({0})", "median({0})", "mean_diff({0}, {0}, 0, 1)", "simultaneous({0}, {0})[1]"]
)
def test_nothing_is_too_few(con, call, values):
    [row] = only_row(con, f"SELECT list_ci_{call.format(values)}")
    assert (row["n"], row["note"], *bounds(row)) == (0, "too_few", None, None)


@pytest.mark.parametrize(
    "call", ["paired_diff(x, y)", "mean(x, freq := y)", "mean_diff(x, y, 1, 2)", "simultaneous(x, y)[1]"]
)
def test_lists_of_unequal_length_spoil_only_their_own_row(con, call):
    sound = "([1, 2, 6, 7], [1, 1, 2, 2])"
    rows = (
        f"(VALUES ([1, 2, 3], [1, 2]), {sound}, (NULL, [1]), ([5], [1, 2]), ([4], NULL), {sound}) AS t(x, y)"
    )
    found = [row for (row,) in con.sql(f"SELECT list_ci_{call} FROM {rows}").fetchall()]
    [expected] = only_row(con, f"SELECT list_ci_{call} FROM (VALUES {sound}) AS t(x, y)")
    assert (found.pop(5), found.pop(1), expected["note"]) == (expected, expected, None)
    assert [(row["note"], *bounds(row)) for row in found] == [("out_of_range", None, None)] * 4


@pytest.mark.parametrize(
    ("call", "message"),
    [("mean(1.5)", "takes a list for each column"), ("mean([DATE '2026-03-01'])", r"epoch\(\) gives a date")],
)
def test_what_is_no_list_of_numbers(con, call, message):
    with pytest.raises(duckdb.Error, match=message):
        con.sql(f"SELECT list_ci_{call}").fetchall()


def test_a_list_of_limits_may_be_an_aggregate(con):
    calls = "list_ci_capability(list(x), usl := list(9 + 0 * x)), ci_capability(x, usl := 9)"
    listed, plain = only_row(con, f"SELECT {calls} FROM t")
    assert listed["lower"] == close(plain["lower"])
