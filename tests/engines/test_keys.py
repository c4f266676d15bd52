"""One rule for equality and missing values, over every type that a key or a level can have.

Each type has four values in rising order. A table keyed by them must give what the same table gives when
it is keyed by 0 to 3, whose numbers other tests hold to outside sources.
"""

import datetime as dt
from dataclasses import dataclass
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import cisql
from tests.kit.calls import assert_same
from tests.kit.engines import ENGINES, as_rows, on_arrow, on_spark
from tests.kit.support import bounds, close

NAN, START = float("nan"), dt.datetime(2026, 3, 1)


@dataclass(frozen=True)
class Case:
    kind: pa.DataType
    values: list
    twins: tuple = ()  # other spellings, as (position in `values` or None for missing, value)
    near: object = None  # no level, though a cast would make it one


def hours(*counts):
    return [START + dt.timedelta(hours=count) for count in counts]


FLOAT_TWINS = ((1, -0.0), (None, NAN))
CASES = [
    Case(pa.int8(), [-128, -1, 0, 127], near=0.4),
    Case(pa.int64(), [-(2**63), 2**53, 2**53 + 1, 2**63 - 1], near=2**63),
    Case(pa.uint64(), [0, 2**63, 2**64 - 2, 2**64 - 1], near=-1),
    Case(pa.float64(), [-np.inf, 0.0, 0.1, 0.1 + 2e-17], FLOAT_TWINS, near=NAN),
    Case(pa.float32(), [-1.5, 0.0, 0.1, 0.2], FLOAT_TWINS, near=1e-60),
    Case(pa.decimal128(3, 1), [*map(Decimal, ["-1.0", "0.0", "1.2", "1.3"])], near=1.25),
    Case(pa.decimal128(38, 0), [*map(Decimal, [-1, 0, 10**37, 10**37 + 1])], near=0.4),
    Case(pa.string(), ["", "A", "a", "ä"], near="a "),
    Case(pa.date32(), [each.date() for each in hours(-24, 0, 24, 48)], near=hours(12)[0]),
    Case(pa.timestamp("ms"), hours(0, 0.5, 1, 24), near=START + dt.timedelta(microseconds=1)),
    Case(pa.timestamp("ns"), hours(0, 0.5, 1, 24)),
    Case(pa.timestamp("us", "Asia/Tokyo"), [each.replace(tzinfo=dt.UTC) for each in hours(0, 1, 9, 24)]),
    Case(pa.time64("us"), [dt.time(0), dt.time(8), dt.time(8, 0, 0, 1), dt.time(14, 30)]),
    Case(pa.duration("us"), [dt.timedelta(minutes=count) for count in (-1, 1, 1440, 50_000)]),
    Case(pa.dictionary(pa.int8(), pa.string()), ["a", "b", "c", "d"], near="e"),
    Case(pa.dictionary(pa.int8(), pa.int64()), [-1, 0, 9, 10], near=0.4),
    Case(pa.binary(), [b"", b"\x00", b"a", b"\xff"]),
    Case(pa.list_(pa.int64()), [[], [0], [0, 1], [1]]),
]
# These have a close relative among the others.
RARE = [pa.int8(), pa.uint64(), pa.timestamp("ns"), pa.time64("us"), pa.binary(), pa.int64()]
PARAMETERS = [
    pytest.param(case, id=str(case.kind), marks=[pytest.mark.slow] * (case.kind in RARE)) for case in CASES
]
cases, nameable = (
    pytest.mark.parametrize("case", PARAMETERS),
    pytest.mark.parametrize("case", PARAMETERS[:-2]),
)


def on_arrow_backed(name, table, *args, **options):
    result = getattr(table.to_pandas(types_mapper=pd.ArrowDtype).ci, name)(*args, **options)
    return as_rows(pa.Table.from_pandas(result, preserve_index=False))


# The slow ones share nearly all their code for keys with "arrow".
MARKS = dict.fromkeys(["polars", "lazy", "lazy_groups"], pytest.mark.slow) | {"spark": pytest.mark.service}


@pytest.fixture(
    params=[pytest.param(name, marks=MARKS.get(name, ())) for name in ("arrow_backed", *ENGINES, "spark")]
)
def run(request, case):
    """Calls an estimator, on the engines that have the case's type."""
    kind, name = case.kind, request.param
    if name == "pandas" and kind in (pa.int64(), pa.uint64()):
        pytest.skip("beside a missing value, NumPy's integers become floats")
    if name == "spark" and (kind in (pa.uint64(), pa.time64("us")) or pa.types.is_dictionary(kind)):
        pytest.skip("Spark has no such type")
    engine = (
        on_spark(request.getfixturevalue("spark")) if name == "spark" else ENGINES.get(name, on_arrow_backed)
    )

    def call(*args, **options):
        return engine(*args, **options)

    call.name = name
    return call


def tables(case, *, twins=True):
    """Shuffled rows keyed by the case's values, and the same rows keyed by their positions."""
    rng = np.random.default_rng(CASES.index(case))
    spellings = [*enumerate(case.values), (None, None), *(case.twins if twins else ())]
    positions, values = zip(
        *(spellings[i] for i in rng.permutation(np.arange(84) % len(spellings))), strict=True
    )
    if pa.types.is_dictionary(case.kind):  # in another order than the values', and with one that is unused
        known = [*case.values[::-1], case.values[-1] * 2]
        indices = pa.array([None if each is None else 3 - each for each in positions], pa.int8())
        keys = pa.DictionaryArray.from_arrays(indices, known)
    else:
        keys = pa.array(values, case.kind)
    others = {"x": rng.normal(size=84) + [each or 0 for each in positions], "g": np.arange(84) % 2}
    return pa.table({"k": keys} | others), pa.table({"k": pa.array(positions)} | others)


def without(rows, *names):
    return [{name: value for name, value in row.items() if name not in names} for row in rows]


@cases
@pytest.mark.parametrize("name", ["mean", "median"])
def test_groups(run, case, name):
    own_groups = run.name in ("lazy_groups", "expression", "sql")  # where NaN is a key like any other
    typed, plain = tables(case, twins=not own_groups)
    rows, expected = run(name, typed, "x", by=["k", "g"]), on_arrow(name, plain, "x", by=["k", "g"])
    if run.name == "pandas" and pa.types.is_dictionary(case.kind):  # pandas sorts by the categories
        rows.sort(key=lambda row: (row["k"] is None, row["k"]))
    assert_same(without(rows, "k"), without(expected, "k"))
    if not pa.types.is_duration(case.kind):  # DuckDB gives its intervals back as another type
        kind = getattr(case.kind, "value_type", case.kind) if pa.types.is_dictionary(case.kind) else case.kind
        assert [row["k"] for row in rows[::2]] == pa.array([*case.values, None], kind).to_pylist()


@cases
@pytest.mark.parametrize("role", ["cluster", "serial", "strata"])
def test_keys_of_the_design(run, case, role):
    typed, plain = tables(case)
    if role == "serial" and isinstance(case.values[0], str):
        pytest.skip("letters have no order in time: see test_periods.py")
    assert_same(
        *(
            engine("mean", table, "x", by="g", **{role: "k"})
            for engine, table in [(run, typed), (on_arrow, plain)]
        )
    )


@cases
def test_contrasts_have_one_order_and_one_label(run, case):
    typed, plain = tables(case)
    rows = run("simultaneous", typed, "x", "k")
    assert_same(without(rows, "contrast"), without(on_arrow("simultaneous", plain, "x", "k"), "contrast"))
    labels = [row["contrast"] for row in rows]
    assert labels == [row["contrast"] for row in on_arrow("simultaneous", typed, "x", "k")]
    assert len(set(labels)) == 6


@nameable
@pytest.mark.parametrize("spelt", [lambda value: value, str], ids=["typed", "text"])
def test_named_levels(run, case, spelt):
    if run.name in ("sql", "table_form") and spelt is str and pa.types.is_duration(case.kind):
        pytest.skip("DuckDB has its own way to spell an interval")
    typed, plain = tables(case)
    for a, b in [(1, 2), (3, 0)]:
        rows = run("mean_diff", typed, "x", "k", spelt(case.values[a]), spelt(case.values[b]))
        assert_same(rows, on_arrow("mean_diff", plain, "x", "k", a, b))
    options = {"compare": "control", "method": "bonferroni"}
    rows = run("simultaneous", typed, "x", "k", control=spelt(case.values[2]), **options)
    expected = on_arrow("simultaneous", plain, "x", "k", control=2, **options)
    assert_same(without(rows, "contrast"), without(expected, "contrast"))


@pytest.mark.parametrize("case", [case for case in CASES if case.near], ids=lambda case: str(case.kind))
def test_a_level_is_not_rounded_into_another(run, case):
    if run.name in ("sql", "table_form") and (
        pa.types.is_floating(case.kind) or pa.types.is_temporal(case.kind)
    ):
        pytest.skip("in a macro, DuckDB casts the level to the column's type")
    arguments = ("mean_diff", tables(case)[0], "x", "k", case.near, case.values[0])
    if run.name in ("expression", "sql"):
        assert run(*arguments)[0]["note"] == "too_few"
    else:
        with pytest.raises((cisql.ArgumentError, duckdb.Error), match="occurs nowhere"):
            run(*arguments)


@pytest.mark.parametrize(
    ("values", "label"),
    [
        ([0.5, 2.0], "2 - 0.5"),
        ([False, True], "true - false"),
        ([Decimal("1.10"), Decimal("2.00")], "2 - 1.1"),
        (hours(0, 1.5), "2026-03-01T01:30 - 2026-03-01"),
        ([dt.timedelta(minutes=1), dt.timedelta(days=2)], "2 days, 0:00:00 - 0:01:00"),
    ],
)
def test_labels(engine, values, label):
    [row] = engine(
        "simultaneous", {"x": [1, 2, 6, 2, 6, 7], "k": [values[i // 3] for i in range(6)]}, "x", "k"
    )
    assert (row["contrast"], row["estimate"]) == (label, close(2))


def test_a_level_without_a_zone_is_in_the_columns():
    moments = pd.date_range("2026-03-01", periods=10, freq="h", tz="Asia/Tokyo").repeat(2)
    frame = pd.DataFrame({"k": moments, "x": np.arange(20.0)})
    for data in (frame, pl.from_pandas(frame)):
        assert cisql.mean_diff(data, "x", "k", "2026-03-01 01:00", START)["estimate"][0] == 2
        rows = cisql.simultaneous(data, "x", "k", compare="control", control=START, method="bonferroni")
        assert rows["estimate"][0] == 2


MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


def test_ordered_categories_give_serial_its_order():
    frame = pd.DataFrame({"i": np.arange(36) // 3, "x": np.sin(np.arange(36) / 5)})
    frame["k"] = pd.Categorical.from_codes(frame["i"], MONTHS, ordered=True)
    table, enum = pa.table(frame), pl.from_pandas(frame).cast({"k": pl.String}).cast({"k": pl.Enum(MONTHS)})
    connection = cisql.connect()
    rows = connection.from_df(frame)
    found = [
        *(cisql.mean(data, "x", serial="k") for data in (frame, table, enum, rows)),
        table.to_pandas(types_mapper=pd.ArrowDtype).ci.mean("x", serial="k"),
        enum.select(pl.col("x").ci.mean(serial="k")).unnest("x"),
        rows.aggregate("ci_mean(x, serial := k) AS r").project("r.*"),
    ]
    [expected] = on_arrow("mean", table, "x", serial="i")
    assert [bounds(as_rows(each)[0]) for each in found] == [close(bounds(expected))] * len(found)
    with pytest.raises(Exception, match="order is in doubt"):
        enum.cast({"k": pl.String}).ci.mean("x", serial="k")


WIDE = [-(2**127) + 1, -1, 0, 2**127 - 1]
DUCKDB_KEYS = {
    "HUGEINT": WIDE,
    "UHUGEINT": [0, 2**64, 2**127, 2**128 - 1],
    "VARCHAR COLLATE NOCASE": ["A", "B", "a", "b"],
    "ENUM('a', 'b', 'c', 'd')": [*"abcd"],
    "INTERVAL": ["1 second", "1 day", "1 month", "1 year"],
    "UUID": [f"{digit * 8}-0000-0000-0000-000000000000" for digit in "018f"],
    "BOOLEAN": ["false", "true"],
    "DECIMAL(3, 1)": [-1, 0, 1.2, 1.3],
    "TIMETZ": ["01:00:00+02", "02:00:00+02", "03:00:00+02", "04:00:00+02"],
    "VARCHAR[]": ["[]", "[a]", "[a, b]", "[b]"],
    "STRUCT(a INTEGER, b VARCHAR)": ["{a: 1, b: x}", "{a: 1, b: y}", "{a: 2, b: x}"],
}
SETTINGS = [
    "SET arrow_lossless_conversion = false",
    "SET arrow_lossless_conversion = true",
    "SET arrow_output_version = '1.5'; SET produce_arrow_string_view = true",
    "SET arrow_output_version = '1.5'; SET arrow_output_list_view = true; SET arrow_large_buffer_size = true",
]


@pytest.fixture(scope="module", params=SETTINGS, ids=["default", "lossless", "string_view", "list_view"])
def con(request):
    return cisql.connect().execute(request.param)


@pytest.mark.parametrize(
    "kind", [pytest.param(kind, marks=[pytest.mark.slow] * (i > 3)) for i, kind in enumerate(DUCKDB_KEYS)]
)
def test_duckdbs_own_types_and_settings(con, kind):
    is_plain = con.sql("SELECT current_setting('produce_arrow_string_view')").fetchall() == [(False,)]
    has_macros = not duckdb.__version__.startswith("1.4") or kind.startswith(("VARCHAR ", "HUGEINT"))
    if duckdb.__version__.startswith("1.4") and kind.startswith("ENUM") and not is_plain:
        pytest.skip("DuckDB 1.4 cannot export an enum with string views")
    values = DUCKDB_KEYS[kind]
    con.execute(f"CREATE OR REPLACE TABLE t (k {kind}, i INTEGER, x DOUBLE)")
    listed = f"{[*map(str, values)]}[i + 1]"
    positions = f"SELECT nullif(j % {len(values) + 1}, {len(values)}) AS i, j FROM range(60) r(j)"
    con.execute(f"INSERT INTO t SELECT {listed}, i, sin(j) + coalesce(i, 0) FROM ({positions})")
    rows = con.table("t")

    def numbers(result):
        return np.nan_to_num(np.array(result.project("estimate, lower, upper, n").fetchall(), float))

    for name in ("mean", "median"):
        typed, plain = (getattr(cisql, name)(rows, "x", by=key) for key in "ki")
        assert numbers(typed) == close(numbers(plain))
        keys = rows.order("i").limit(60).project("k::VARCHAR").fetchall()
        assert typed.project("k::VARCHAR").fetchall() == list(dict.fromkeys(keys))
    for name, role in [("simultaneous", "factor"), ("mean", "cluster"), ("mean", "serial")]:
        if role == "serial" and kind.startswith(("VARCHAR ", "UUID", "TIMETZ")):
            continue  # these have no order in time that their text shows
        typed, plain = (getattr(cisql, name)(rows, "x", **{role: key}) for key in "ki")
        assert numbers(typed) == close(numbers(plain))
        if has_macros and (kind not in ("UHUGEINT", "TIMETZ") or role == "cluster"):
            macro = con.sql(f"SELECT unnest(ci_{name}(x, {role} := k), recursive := true) FROM t")
            assert numbers(macro) == close(numbers(plain))
    last = len(values) - 1
    typed = cisql.mean_diff(rows, "x", "k", values[last], values[0])
    assert numbers(typed) == close(numbers(cisql.mean_diff(rows, "x", "i", last, 0)))


def test_polars_wide_integers():
    frame = pl.DataFrame(
        {"k": pl.Series(WIDE * 9, dtype=pl.Int128), "i": [0, 1, 2, 3] * 9, "x": np.sin(range(36))}
    )

    def estimates(key, levels):
        return [
            frame.ci.median("x", by=key)["estimate"].to_list(),
            frame.ci.simultaneous("x", key, compare="control", control=levels[3])["estimate"].to_list(),
            frame.ci.mean_diff("x", key, levels[0], levels[3])["estimate"].to_list(),
            frame.select(pl.col("x").ci.mean(cluster=key).struct["upper"]).item(),
        ]

    assert np.hstack(estimates("k", WIDE)) == close(np.hstack(estimates("i", range(4))))
