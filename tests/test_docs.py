"""The examples in the README and the manual run, and their links lead somewhere."""

import re

import numpy as np
import pandas as pd
import pytest
from tables import ROOT

import sp_notebook as sp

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
            name, _, section = target.partition("#")
            linked = page.parent / (name or page.name)
            assert linked.exists(), (page.name, target)
            if section:
                headings = re.findall(r"^#+ (.+)", linked.read_text("utf-8").lower(), re.M)
                assert section in [re.sub(r"[^\w -]", "", own).replace(" ", "-") for own in headings], target
    assert all(f"(docs/{page.name})" in PAGES[0].read_text("utf-8") for page in PAGES[1:])


def test_the_line_beside_each_map_analyses_a_design_of_its_own():
    lines = re.findall(r"`(sp\.analyze.+)`", (ROOT / "docs" / "which-design.md").read_text("utf-8"))
    strata = set()
    for line in lines:
        names = [*dict.fromkeys(re.findall(r'"(\w+)"', line))]
        df = pd.MultiIndex.from_product([range(4)] * len(names), names=names).to_frame(index=False)
        if "column" in df:
            df = df[(df["row"] + df["column"]) % 4 == df["water"]]
        df = df.assign(y=np.random.default_rng(0).normal(size=len(df)))
        table = eval(line, {"sp": sp, "df": df}).anova().table
        strata.add((*table["source"], *table["stratum"]))
    assert len(strata) == len(lines) == 8


def test_the_calls_offered_to_users_of_r_run():
    df = sp.datasets.field_trial().rename(columns={"irrigation": "A", "nitrogen": "B"})
    villages = sp.datasets.villages().rename(columns={"took_up": "D"})
    results = sp.analyze(df, method="classical"), sp.analyze(villages, outcome="income", uptake="D")
    before, clusters, after = re.split("## RCT2|## Where the numbers", (ROOT / "docs" / "from-r.md").read_text("utf-8"))
    for text, result in zip((before + after, clusters), results, strict=True):
        calls = re.findall(r"`(result\.[^`]+)`", text)
        assert calls and all(eval(call.replace('"b0"', "0"), {"result": result}) is not None for call in calls)
