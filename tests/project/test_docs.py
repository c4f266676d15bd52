import re
import shutil
import sys

import pytest

from cisql.core._notes import NOTE_WORDS
from cisql.estimators._catalog import ESTIMATORS
from tests.kit.manual import output_of, run_page
from tests.kit.support import ROOT

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
TEXTS = {page: page.read_text(encoding="utf-8") for page in PAGES}
RUNNABLE = [page for page in PAGES if re.search("^```(python|sql|console)$", TEXTS[page], re.MULTILINE)]


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_examples_run(scratch, page):
    assert run_page(page) > 0


@pytest.mark.slow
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


def test_the_site_lists_every_page():
    listed = re.findall(r"[\w/-]+\.md", (ROOT / "mkdocs.yml").read_text(encoding="utf-8"))
    assert {DOCS / name for name in listed} == set(DOCS.rglob("*.md"))


def test_every_method_and_note_is_described():
    pages = [
        DOCS / "using/results.md",
        *(page for page in (DOCS / "methods").glob("*.md") if page.stem != "coverage"),
    ]
    described = "".join(TEXTS[page] for page in pages)
    names = {
        *ESTIMATORS,
        *NOTE_WORDS[1:],
        *(method.name for each in ESTIMATORS.values() for method in each.procedure.methods),
    }
    assert [name for name in names if f"`{name}`" not in described] == []


def test_benchmarks_find_the_blocks_that_they_fill():
    scripts = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "benchmarks").glob("*.py"))
    blocks = re.findall(r'publish\(\s*"([^"]+)",\s*"([^"]+)"', scripts)
    assert blocks
    assert [(page, name) for page, name in blocks if TEXTS[DOCS / page].count(f"<!-- {name} -->") != 1] == []
