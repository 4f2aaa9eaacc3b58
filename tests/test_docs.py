"""The examples in the README and the manual run, and their links lead somewhere."""

import re

import pytest
from tables import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^```i?python\n(.*?)^```", re.M | re.S)


@pytest.mark.filterwarnings("ignore::sp_notebook.ReadingNotice")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
def test_examples_run(page, shell, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for example in EXAMPLE.findall(page.read_text("utf-8")):
        assert shell.run_cell(example).success, example


def test_links_exist_and_the_readme_lists_every_page():
    for page in PAGES:
        for target in re.findall(r"\]\(([^):]+)\)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
    assert all(f"(docs/{page.name})" in PAGES[0].read_text("utf-8") for page in PAGES[1:])
