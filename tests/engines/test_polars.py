import polars as pl
import pyarrow as pa
import pytest
from polars.testing import assert_frame_equal

import cisql
from tests.kit.support import bounds, close

DF = pl.DataFrame({"i": range(7), "g": [*"bbbbaaa"], "x": [1.0, 2, 6, 7, 2, 6, 7]})
# Source: scipy.stats.t.interval on 1, 2, 6 and on 2, 6, 7.
WINDOWS = [close([-3.572410608, 9.572410608]), close([-1.572410608, 11.57241061])]


def test_rolling():
    rows = DF.rolling("i", period="3i").agg(pl.col("x").ci.mean())["x"].to_list()
    assert [bounds(row) for row in rows[2:4]] == WINDOWS
    assert DF.select(pl.col("x").ci.mean().rolling("i", period="3i"))["x"].to_list() == rows


@pytest.mark.parametrize("name", ["mean", "median"])
def test_over_repeats_each_groups_interval(name):
    value = getattr(pl.col("x").ci, name)(confidence=0.7)
    expected = DF.select("g").join(DF.group_by("g").agg(value), on="g", maintain_order="left")
    assert_frame_equal(DF.select("g", value.over("g")), expected)


def test_an_expression_over_several_columns():
    result = DF.group_by("g").agg(pl.col("i", "x").ci.mean()).sort("g")
    assert [result[name][0]["estimate"] for name in ("i", "x")] == [5, 5]


def test_the_streaming_engine():
    query = DF.lazy().group_by("g").agg(pl.col("x").ci.tolerance()).sort("g").unnest("x")
    assert_frame_equal(query.collect(engine="streaming"), DF.ci.tolerance("x", by="g"))


def test_a_lazy_frame_stays_lazy():
    reads = []
    source = DF.lazy().map_batches(lambda frame: reads.append(1) or frame)
    results = [
        source.ci.mean("x", by="g"),
        source.group_by("g").ci.median(),
        source.ci.mean_diff("x", "g", "a", "b"),
    ]
    assert not reads
    for result in results:
        assert result.collect().schema == result.collect_schema()
    assert reads


def test_a_later_filter_does_not_shrink_the_family():
    result = DF.lazy().ci.mean("x", by="g", adjust="sidak").filter(pl.col("g") == "a")
    assert_frame_equal(result.collect(), DF.ci.mean("x", by="g", adjust="sidak").head(1))


def test_group_by_sorts_unless_told_to_keep_order():
    for frame in (DF, DF.lazy()):
        assert frame.group_by("g").ci.mean("x").lazy().collect()["g"].to_list() == ["a", "b"]
        assert frame.group_by("g", maintain_order=True).ci.mean("x").lazy().collect()["g"].to_list() == [
            "b",
            "a",
        ]
        assert frame.group_by(odd=pl.col("i") % 2).ci.mean("x").lazy().collect()["n"].to_list() == [4, 3]


@pytest.mark.parametrize("dtype", [pl.Categorical, pl.Enum(["b", "a"])])
def test_categories_as_a_factor(dtype):
    frame = DF.cast({"g": dtype})
    assert_frame_equal(frame.ci.mean_diff("x", "g", "a", "b"), DF.ci.mean_diff("x", "g", "a", "b"))
    assert_frame_equal(frame.ci.simultaneous("x", "g"), DF.ci.simultaneous("x", "g"))


def test_a_name_that_looks_like_a_pattern():
    assert DF.rename({"x": "*"}).ci.mean("*", by="g")["estimate"].to_list() == [5, 4]


def test_series():
    assert_frame_equal(DF["x"].ci.correlation(DF["i"]), DF.ci.correlation("x", "i"))


def test_an_expression_must_be_told_its_family():
    with pytest.raises(cisql.ArgumentError, match="adjust needs family"):
        pl.col("x").ci.mean(adjust="sidak")


def test_arrow_keeps_its_kind_and_key_types():
    batch = pa.record_batch({"g": pa.array([*"aab"]).dictionary_encode(), "x": [1, 2, 3]})
    result = cisql.mean(batch, "x", by="g")
    assert isinstance(result, pa.RecordBatch)
    assert result.schema.field("g").type == batch.schema.field("g").type


def test_one_expression_for_several_keys():
    frame = DF.with_columns(h=1, level=pl.col("i") % 2)
    expected = frame.ci.icc("x", "level", by=["g", "h"])
    assert_frame_equal(frame.group_by(pl.col("g", "h")).ci.icc("x", "level"), expected)


def test_keys_may_be_expressions():
    odd = (pl.col("i") % 2).alias("odd")
    for frame in (DF, DF.lazy()):
        for by, names in [(pl.col("g"), "g"), (["g", odd], ["g", "odd"]), (DF["g"], "g")]:
            expected = DF.with_columns(odd).ci.median("x", by=names)
            assert_frame_equal(frame.ci.median("x", by=by).lazy().collect(), expected)
    with pytest.raises(cisql.ArgumentError, match="missing"):
        DF.ci.mean("x", by=pl.col("line"))
    with pytest.raises(cisql.ArgumentError, match="twice"):
        DF.ci.mean("x", by=["g", pl.col("g")])
    with pytest.raises(cisql.ArgumentError, match="is not a column"):
        DF.ci.mean(pl.col("x"))


@pytest.mark.parametrize("name", ["mean", "median"])
def test_eager_windows_match_lazy_ones(name):
    for windows in (lambda f: f.group_by_dynamic("i", every="3i"), lambda f: f.rolling("i", period="3i")):
        eager, lazy = (getattr(windows(frame).ci, name)("x") for frame in (DF, DF.lazy()))
        assert_frame_equal(eager, lazy.collect())
    assert bounds(DF.group_by_dynamic("i", every="3i").ci.mean("x").row(0, named=True)) == WINDOWS[0]


def test_only_the_group_by_itself_can_keep_the_order():
    earlier = DF.lazy().unique(maintain_order=True).group_by("i", "g", maintain_order=True).first()
    for _ in range(5):  # polars' own order is random
        assert earlier.group_by("g").ci.mean("x").collect()["g"].to_list() == ["a", "b"]


@pytest.mark.parametrize("keep", [True, False])
def test_an_eager_group_by_with_clusters(keep):
    frame = DF.with_columns(c=pl.col("i") // 2)
    result = frame.group_by(big=pl.col("g").str.to_uppercase(), maintain_order=keep).ci.mean("x", cluster="c")
    expected = frame.ci.mean("x", by="g", cluster="c").sort("g", descending=keep)
    assert_frame_equal(result.drop("big"), expected.drop("g"))


@pytest.mark.parametrize(
    "keys",
    [
        pa.array([7, 7, 5, None]).dictionary_encode(),
        pa.array([7.0, 7.0, 5.0, None]).cast(pa.float16()),
        pa.array([(0, 7, 0), (0, 7, 0), (0, 5, 0), None], pa.month_day_nano_interval()),
        pa.array([7, 7, 5, None], pa.time32("s")),
        pa.array([7, 7, 5, None], pa.decimal256(50, 0)),
    ],
    ids=lambda keys: str(keys.type),
)
def test_arrow_keys_that_polars_lacks(keys):
    result = cisql.mean(pa.table({"g": keys, "x": [1, 2, 3, 4]}), "x", by="g")
    assert (result["g"].type, result["n"].to_pylist()) == (keys.type, [1, 2, 1])
    assert result["g"].to_pylist() == keys.take([2, 0, 3]).to_pylist()
