import datetime
import itertools
import math
from xml.etree import ElementTree

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import cisql
from cisql.output import _plot
from tests.kit.commands import cli, refusal, saved
from tests.kit.reports import FILLS
from tests.kit.support import close

INF = math.inf


def strokes(axes):
    """The ends of every interval, in the order of their places."""
    paths = [line.get_xydata().reshape(-1, 3, 2) for line in axes.lines if line.get_linestyle() == "-"]
    return [
        [*stroke[:2, 0]]
        for stroke in sorted((each for path in paths for each in path), key=lambda s: s[0, 1])
    ]


def labels(axes):
    return [text.get_text() for text in axes.get_yticklabels()]


def intervals(**keys):
    size = len(next(iter(keys.values())))
    return pa.table({**keys, "estimate": [1.0] * size, "lower": [0.0] * size, "upper": [2.0] * size})


@pytest.mark.parametrize(
    "table",
    [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table, lambda data: duckdb.from_arrow(pa.table(data))],
    ids=["pandas", "polars", "lazy", "arrow", "duckdb"],
)
def test_every_kind_of_result(table):
    [axes] = cisql.plot(cisql.mean(table(FILLS), "weight", by="line")).axes
    expected = cisql.mean(pd.DataFrame(FILLS), "weight", by="line").dropna(subset="lower")
    assert labels(axes) == ["good", "loose", "off", "single"]
    assert strokes(axes) == [close(list(pair)) for pair in zip(expected.lower, expected.upper, strict=True)]
    assert [text.get_text() for text in axes.texts] == ["no interval (too_few)"]


def test_keys_in_a_pandas_index():
    frame = pd.DataFrame(FILLS).assign(month=pd.Period("2026-03"))
    [axes] = cisql.plot(frame.groupby(["month", "line"]).ci.mean("weight")).axes
    assert labels(axes)[0] == "2026-03 · good"


def test_an_added_column_is_a_key_where_it_tells_rows_apart():
    result = pd.DataFrame(FILLS).ci.mean("weight", by="line")[:2]
    both = pd.concat(
        [result.assign(width=[1.5 + i, 2.5], plant=name, note2="x") for i, name in enumerate("AB")]
    )
    assert labels(cisql.plot(both).axes[0]) == ["good · A", "loose · A", "good · B", "loose · B"]
    assert [axes.get_title("left") for axes in cisql.plot(both, panels="plant").axes] == ["A", "B"]
    assert len(cisql.plot(both, trend="plant").axes) == 2
    assert labels(cisql.plot(result.assign(plant="A")).axes[0]) == ["good", "loose"]
    assert labels(cisql.plot(pd.Series([1, 2, 4]).ci.mean().assign(plant="A")).axes[0]) == ["A"]


@pytest.mark.parametrize("length", ["W", "M", "h"])
def test_periods_along_a_trend_are_written_whole(length):
    periods = pd.period_range("2026-01-05", periods=30, freq=length)
    figure = cisql.plot(intervals(i=range(30)).to_pandas().assign(i=periods), trend="i")
    ticks = figure.axes[0].get_xticklabels()
    assert len(ticks) > 2
    assert [tick.get_text() for tick in ticks] == [
        str(periods[int(tick.get_position()[0])]) for tick in ticks
    ]
    boxes = [tick.get_window_extent(FigureCanvasAgg(figure).get_renderer()) for tick in ticks]
    assert not any(a.overlaps(b) for a, b in itertools.pairwise(boxes))


def test_limits_are_drawn_and_verdicts_differ_in_shape():
    [axes] = cisql.plot(cisql.mean(pa.table(FILLS), "weight", by="line"), within=(495, 505)).axes
    assert [line.get_xdata()[0] for line in axes.lines if line.get_linestyle() == "--"] == [495, 505]
    marks = {
        line.get_marker(): list(line.get_ydata()) for line in axes.lines if line.get_linestyle() == "None"
    }
    assert marks == {"o": [0], "D": [1, 3], "s": [2]}


def test_a_hole_is_left_open_and_infinite_ends_are_arrows():
    row = {"estimate": 9.0, "lower": -INF, "upper": INF, "gap_lower": -3.0, "gap_upper": 4.0}
    [axes] = cisql.plot(pa.Table.from_pylist([row])).axes
    left, right = axes.get_xlim()
    assert (left < -3, strokes(axes)) == (True, [[left, -3], [4, right]])
    assert {"<", ">"} <= {line.get_marker() for line in axes.lines}


def test_variables_get_panels_and_contrasts_get_labels():
    data = pa.table({"f": [*"aabbcc"], "x": [1, 2, 4, 6, 7, 9], "y": [9, 7, 5, 4, 2, 1]})
    figure = cisql.plot(cisql.simultaneous(data, ["x", "y"], "f", method="tukey"))
    assert [axes.get_title("left") for axes in figure.axes] == ["x", "y"]
    assert labels(figure.axes[1]) == ["b - a", "c - a", "c - b"]


@pytest.mark.parametrize("first", [datetime.date(2026, 3, 1), datetime.datetime(2026, 3, 1, 6), 10])
def test_a_trend_keeps_its_gaps(first):
    step = 1 if first == 10 else datetime.timedelta(days=1)
    result = intervals(line=[*"aaab"], day=[first + step * i for i in (0, 1, 5, 1)])
    figure = cisql.plot(result, trend="day")
    places = figure.axes[0].lines[-1].get_xdata()
    assert [place - places[0] for place in places] == [0, 1, 5]
    assert figure.axes[0].get_xlim() == figure.axes[1].get_xlim()
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_text_is_neither_markup_nor_mathematics():
    keys = ["$a^{b$", "<b>&", "_x", "a\0b", "重量", None]
    svg = _plot.rendered(cisql.plot(intervals(key=keys), title="$\\nope$"), "svg")
    assert {*keys[:3], "a\\x00b", "重量", "(missing)", "$\\nope$"} <= {
        *ElementTree.fromstring(svg).itertext()
    }


def test_axis_labels_legend_and_reference():
    result = cisql.mean(pa.table(FILLS), "weight", by="line", confidence=0.9)
    [axes] = cisql.plot(result, within=(495, 505), reference=400).axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("estimate and 90% interval", "line")
    named = [text.get_text() for text in axes.get_legend().get_texts()]
    assert named == ["pass", "undecided", "fail", "within the limits", "reference: 400"]
    assert [line.get_xdata()[0] for line in axes.lines if line.get_linestyle() == ":"] == [400]
    assert axes.get_xlim()[0] < 400
    [axes] = cisql.plot(result, trend="line", ylabel="$ per g$", legend=False).axes
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.get_legend()) == ("line", "$ per g$", None)


def test_panels_by_key_in_the_users_axes():
    result, figure = intervals(plant=[*"NNS"], line=[*"aba"]), Figure()
    assert cisql.plot(result, panels="plant", ax=figure.subplots(2)) is figure
    assert [(axes.get_title("left"), labels(axes)) for axes in figure.axes] == [
        ("N", ["a", "b"]),
        ("S", ["a"]),
    ]


def test_limits_from_columns():
    result = intervals(line=[*"abc"]).append_column("top", [[3, -1, None]])
    [axes] = cisql.plot(result, within=(-INF, "top")).axes
    marks = {line.get_marker(): [*line.get_ydata()] for line in axes.lines if line.get_linestyle() == "None"}
    assert marks == {"o": [0], "s": [1], "D": [2]}


def test_a_categorical_trend_keeps_its_order():
    months = pd.Categorical(["Feb", "Jan", "Mar"], ["Jan", "Feb", "Mar"])
    [axes] = cisql.plot(intervals(month=[*"abc"]).to_pandas().assign(month=months), trend="month").axes
    assert [text.get_text() for text in axes.get_xticklabels()] == ["Jan", "Feb", "Mar"]


@pytest.mark.parametrize(
    "names", [[f"line {i}" for i in range(120)], [f"{'a long name ' * 6}{i} {'x' * 60}" for i in range(6)]]
)
def test_many_groups_and_long_names_stay_readable(names):
    figure = cisql.plot(intervals(line=names))
    FigureCanvasAgg(figure).draw()
    texts = [text for axes in figure.axes for text in axes.get_yticklabels()]
    boxes = [text.get_window_extent() for text in texts]
    assert len({text.get_text() for text in texts}) == len(names)
    assert all(text.get_size() >= 8 for text in texts)
    assert all(box.x0 >= 0 for box in boxes)
    assert not any(a.overlaps(b) for a, b in itertools.pairwise(boxes))
    assert figure.get_figheight() < figure.get_figwidth()


def test_no_groups():
    assert strokes(cisql.plot(intervals(key=[])).axes[0]) == []


@pytest.mark.parametrize(
    ("result", "options", "expected"),
    [
        ([1, 2], {}, "not list"),
        (pa.table(FILLS), {}, "must have the columns estimate, lower and upper"),
        (intervals(day=[1]), {"trend": "dy"}, "Did you mean 'day'"),
        (intervals(day=[1]), {"within": (2, 1)}, "within must be"),
        (intervals(day=[1]), {"within": ("lo", 1)}, "within names 'lo', which the result lacks"),
        (intervals(day=[1]), {"panels": "dy"}, "Did you mean 'day'"),
        (intervals(day=[1]), {"reference": "0"}, "reference must be a finite number"),
        (intervals(day=[1]), {"ax": 1}, "ax must be matplotlib axes"),
        (intervals(day=[1]), {"ax": Figure().subplots(2)}, "one axes for each panel: 1, not 2"),
        (intervals(day=range(201)), {}, "holds 200 intervals, not 201"),
        (intervals(line=range(13), day=[1] * 13), {"trend": "day"}, "holds 12 panels, not 13"),
    ],
)
def test_wrong_calls(result, options, expected):
    with pytest.raises(cisql.ArgumentError, match=expected):
        cisql.plot(result, **options)


@pytest.mark.parametrize(("name", "start"), [("p.png", b"\x89PNG"), ("p.SVG", b"<?xml"), ("p.pdf", b"%PDF")])
def test_plot_flag(name, start, tmp_path):
    run = cli("mean", "-", "x", "--by", "g", "--plot", tmp_path / name, stdin="g,x\n重,1\n重,2\n".encode())
    assert (run.status, run.out.split()[0]) == (0, "g")
    assert (tmp_path / name).read_bytes().startswith(start)
    assert run.err.count("\n") == run.err.count("The font lacks some characters") == (name != "p.SVG")


def test_a_refused_plot_leaves_the_earlier_one(tmp_path):
    file = saved(tmp_path / "t.csv", "g,x\n" + "".join(f"{i},1\n" for i in range(201)))
    picture = saved(tmp_path / "p.png", "earlier")
    assert "200 intervals" in refusal(2, "mean", file, "x", "--by", "g", "--plot", picture)
    assert picture.read_text() == "earlier"


def test_a_funnel_marks_the_intervals_that_leave_out_the_reference():
    estimates, margins = pd.Series([9, 3, -2, 0.1, 50, None]), pd.Series([10, 2, 1, 1, None, None])
    result = pd.DataFrame({"g": range(6), "estimate": estimates})
    result = result.assign(lower=estimates - margins, upper=estimates + margins, n=[2, 50, 200, 200, 1, 0])
    [axes] = cisql.plot(result, funnel=True, reference=0).axes
    points = {line.get_marker(): line.get_xydata().tolist() for line in axes.lines}
    assert (points["^"], points["v"], points["o"]) == ([[50, 3]], [[200, -2]], [[2, 9], [200, 0.1], [1, 50]])
    assert points["None"] == [[2, 10], [50, 2], [200, 1]]
    assert (axes.get_xscale(), axes.get_xlabel()) == ("log", "n")
    for shown in (result[:0], result[4:], result[:1]):
        assert _plot.rendered(cisql.plot(shown, funnel=True, within=(0, 5)), "svg")
    with pytest.raises(cisql.ArgumentError, match="no trend"):
        cisql.plot(result, funnel=True, trend="g")
