import re
import shutil
import sys

import pytest

from cisql.core._result import NOTE_WORDS
from cisql.estimators._declare import ESTIMATORS
from tests.manual import output_of, run_page
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TEXTS = {page: page.read_text(encoding="utf-8") for page in PAGES}


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [page for page in PAGES if "```" in TEXTS[page]], ids=lambda page: page.name)
def test_the_examples_run(scratch, page):
    assert run_page(page) > 0


def test_the_demo(scratch):
    printed = output_of(sys.executable, "sample_data/demo.py")
    assert printed.count("SQL, pandas and polars agree") == 3
    assert "report.html" in printed


def test_links_lead_somewhere():
    for page, text in TEXTS.items():
        for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
            target = (page.parent / file).resolve() if file else page
            assert target.exists(), (page.name, file)
            headings = re.findall(r"^#+ (.*)", TEXTS.get(target, ""), re.MULTILINE)
            assert not anchor or anchor in [
                re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings
            ]


def test_every_method_and_note_is_described():
    described = "".join(
        TEXTS[ROOT / "docs" / f"{name}.md"] for name in ("methods", "resampling-and-lifetimes", "results")
    )
    names = {
        *ESTIMATORS,
        *NOTE_WORDS[1:],
        *(m for each in ESTIMATORS.values() for m in each.procedure.methods),
    }
    assert [name for name in names if f"`{name}`" not in described] == []
