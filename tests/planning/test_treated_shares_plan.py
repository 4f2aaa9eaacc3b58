"""Planning and drawing a two-stage randomisation."""

import numpy as np
import pandas as pd
import pytest
from forms import control, upload
from numpy.testing import assert_allclose

import sp_notebook as sp

SIZES = [4, 6, 8, 10, 15, 30] * 3
ASKED = {"treated_shares": (0, 0.4, 0.8), "whole_plot_sd": 0.4, "residual_sd": 1, "sub_plots": SIZES}
EFFECTS = {"direct": 0.7, "spillover": 1}


def roster():
    village = np.repeat([f"v, {at}" for at in range(18)], SIZES)
    people = pd.DataFrame({"name": [f"p{at}" for at in range(len(village))], "village; name": village})
    children = np.random.default_rng(0).integers(0, 12, len(village))
    return people.assign(district=np.repeat(np.arange(18) % 2, SIZES), children=children).sample(frac=1, random_state=0)


def test_the_power_is_that_of_analysing_simulated_lists():
    plan, rng, tables = sp.plan(**ASKED, effects=EFFECTS, whole_plots=18), np.random.default_rng(1), []
    for _ in range(150):
        book = plan.randomize(seed=rng)
        noise = rng.normal(0, 0.4, 18)[book["whole_plot"] - 1] + rng.normal(size=len(book))
        book["y"] = 0.7 * book["treated"] + book["share"] / 0.8 + noise
        tables.append(sp.analyze(book, design=sp.Design("whole_plot", "share", "treated"), outcome="y").spillovers)
    assert tables[0][["at", "contrast"]].equals(plan.table[["at", "contrast"]])
    assert_allclose(np.mean([own["p_value"] < 0.05 for own in tables], 0), plan.table["power"], atol=0.11)
    assert_allclose(np.std([own["estimate"] for own in tables], 0), plan.table["std_error"], rtol=0.17)


def test_the_size_found_is_the_least_that_has_the_power():
    asked = ASKED | {"effects": EFFECTS, "draws": 500, "sub_plots": 10}
    plan = sp.plan(**asked)
    fewer = sp.plan(**asked, whole_plots=plan.whole_plots - 3)
    assert fewer.table["power"][[0, 1, 3]].min() < 0.8 <= plan.table["power"][[0, 1, 3]].min()
    assert fewer.notices and not plan.notices and "spillover on the untreated, 80% vs 0%" in repr(plan)
    assert plan.plot().axes[0].get_xlabel() == "Clusters"


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_a_roster_is_drawn_evenly_and_reads_back_whole(ending, tmp_path):
    people = roster()
    book = sp.randomize(treated_shares=(1, 0, 0.5), roster=people, whole_plot="village; name", block="district", seed=4)
    assert book[list(people)].reset_index(drop=True).equals(people.reset_index(drop=True))
    each = book.groupby("village; name").agg(
        share=("share", "first"), district=("district", "first"), n=("treated", "size"), treated=("treated", "sum")
    )
    assert (pd.crosstab(each["share"], each["district"]) == 3).all(axis=None)
    assert (each["treated"] == np.floor(each["n"] * each["share"] + 0.5)).all()
    sheet = sp.read_table(sp.save_field_book(book, tmp_path / f"list.{ending}", outcome="income"))
    assert len(sheet) == len(book) and list(sheet["treated"]) == list(book["treated"])
    found = sp.detect(sheet.assign(income=np.random.default_rng(0).normal(size=len(sheet))))
    assert (found.status, found.outcomes) == ("found", ("income",))
    assert found.candidates == (sp.Design("village; name", "share", "treated", "district"),)


def test_every_cluster_and_person_has_the_same_chance():
    people = pd.DataFrame({"village": np.repeat(range(5), 4)})
    books = [sp.randomize(treated_shares=(0, 0.5), roster=people, whole_plot="village", seed=at) for at in range(300)]
    assert_allclose(np.mean([book["treated"] for book in books], 0), 0.25, atol=0.08)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"treated_shares": (0, 40)}, "write 40% as 0.4"),
        ({"treated_shares": (0, 1)}, "between 0 and 1"),
        ({"effects": {"A": 1}}, "'direct' and 'spillover'"),
        ({"strips": "B"}, "strips cannot go with"),
        ({"whole_plots": 4}, "whole_plots=6"),
    ],
)
def test_a_plan_that_cannot_be_says_why(options, message):
    with pytest.raises(sp.SplitPlotError, match=message):
        sp.plan(**ASKED | options)


def test_the_form_plans_it_and_goes_back():
    form = sp.plan_form(treated_shares=(0, 0.5))
    assert list(form.plan.table["term"]) == ["direct", "spillover"] and set(form.field_book["share"]) == {0, 0.5}
    upload(form, "people.csv", roster().to_csv(index=False).encode())
    assert form.field_book is None
    control(form, "Its column of villages").value = "village; name"
    assert list(form.field_book["name"]) == list(roster()["name"])
    control(form, "Layout").value = "Split-plot"
    assert list(form.plan.table["term"]) == ["A", "B", "A:B"] and "share" not in form.field_book
