"""Write a report file, run it, and read what it wrote."""

import json
from html.parser import HTMLParser

import pyarrow as pa
import pyarrow.parquet as pq

from tests.kit.commands import cli

DATE = "2026-03-01"
# Against within = [495, 505], the line "good" passes, "off" fails, and "loose" and "single" are undecided.
FILLS = {
    "line": ["good"] * 4 + ["off"] * 3 + ["loose"] * 3 + ["single"],
    "weight": [499.0, 500, 501, None, 519, 520, 521, 490, 500, 510, 500],
}
RECORDS = {"report.html", "run.json", "junit.xml", "summary.md"}
WEIGHT = {"name": "weight", "source": "fills", "estimator": "mean", "columns": ["weight"], "by": ["line"]}


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{toml(str(key))} = {toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)


def report_file(folder, *sections, data=FILLS, source=None, others=None, **keys):
    """Each section is WEIGHT with some keys changed, or removed by None."""
    if source is None:
        pq.write_table(pa.table(data), folder / "fills.parquet")
    listed = [{k: v for k, v in (WEIGHT | each).items() if v is not None} for each in sections or [{}]]
    keys = {
        "source": {"fills": source or {"path": "fills.parquet"}, **(others or {})},
        "section": listed,
        **keys,
    }
    path = folder / "nightly.toml"
    path.write_text("".join(f"{key} = {toml(value)}\n" for key, value in keys.items()), encoding="utf-8")
    return path


def call(file):
    return "report", file, "--out", file.parent / "out", "--date", DATE


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(" ".join(self.texts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.lasttag != "style":
            self.texts.append(data)

    def count(self, name):
        return sum(tag == name for tag, _ in self.tags)


class Result:
    def __init__(self, file, *words):
        run = cli(*call(file), *words)
        assert run.status in (0, 1), run
        self.status, self.out, self.err = run.status, run.out, run.err
        self.folder = file.parent / "out" / DATE
        self.record = json.loads((self.folder / "run.json").read_text(encoding="utf-8"))
        self.page = Page(self.folder / "report.html")

    def rows(self, name="weight"):
        return pq.read_table(self.folder / f"{name}.parquet").to_pylist()


def run_report(folder, *sections, **keys):
    return Result(report_file(folder, *sections, **keys))
