"""Confirming the design in the form: maps, questions, traits, covariates and totals."""

import numpy as np
import pandas as pd
import pytest
from forms import control, links, run, text, visible
from pandas.testing import assert_frame_equal
from tables import DESIGNS, designed

import sp_notebook as sp

pytestmark = pytest.mark.usefixtures("blank_pictures")
QUESTIONS = {
    "whole_plot_factors": "applied to whole groups",
    "sub_plot_factors": "varied inside each group",
    "whole_plot": "tells those groups",
    "block": "arranged in blocks",
    "sub_sub_plot_factors": "split again",
    "strip_factors": "run in strips",
    "repeated": "several times",
    "site": "several sites",
    "crossed_block": "second blocks",
}


def field_trial():
    return sp.datasets.field_trial().drop(columns=["whole_plot", "sub_plot"])


def pickers(form, question):
    rows = (w for w in visible(form) if "spn-row" in w._dom_classes and w.children)
    return [row for row in rows if question in getattr(row.children[0], "description", "")]


def answer(picker, names):
    while picker.children[0].value is not None:
        picker.children[0].value = None
    for place, name in enumerate(names):
        picker.children[place].value = name


def test_a_table_without_ids_is_settled_by_clicking_its_map():
    form = sp.form(field_trial())
    assert text(form).count("<img") == 5  # four layouts, and the map of the chosen one
    control(form, "Swap the").click()
    assert run(form).design.whole_plot_factors == ("nitrogen",)
    assert control(form, "✓").description == "✓ Large plots of nitrogen, split for irrigation"
    for caption, kind in (
        ("strips of", "strip-plot"),
        ("No split", "factorial"),
        ("of irrigation, split", "split-plot"),
    ):
        control(form, caption).click()
        assert "Out of date" in text(form) and run(form).design.kind == kind
    assert_frame_equal(form.result.tests, sp.analyze(sp.datasets.field_trial(), method="classical").tests)


def test_three_treatments_are_asked_about_stage_by_stage():
    frame, roles = designed("split-split")
    form = sp.form(frame)
    next(w for w in visible(form) if getattr(w, "description", "").endswith("Large plots of A")).click()
    control(form, "split for B, each part split for C").click()
    assert_frame_equal(run(form).anova().table, sp.analyze(frame, **roles).anova().table)


def test_a_design_that_the_table_shows_needs_no_maps_to_choose_from():
    assert text(sp.form(sp.datasets.field_trial())).count("<img") == 1


@pytest.mark.parametrize("name", ["repeated", "sites", "latin square", "units", "strips across splits"])
def test_each_role_has_a_question(name):
    frame, roles = designed(name)
    design, form = sp.Design(**{role: roles[role] for role in roles if role != "outcome"}), sp.form(frame)
    control(form, "A third stage").click()
    for role, question in QUESTIONS.items():
        answer(*pickers(form, question), getattr(design, role))
    for place, unit in enumerate(DESIGNS[name][0].get("units", ())):
        answer(pickers(form, "Any other design")[place], unit)
    assert run(form).design == design


def test_a_covariate_and_a_total_are_offered_and_not_applied():
    frame, rng = sp.datasets.field_trial().drop(columns="yield"), np.random.default_rng(0)
    frame = frame.assign(
        baseline_moisture=rng.normal(20, 2, len(frame)).round(1), sown=rng.integers(45, 55, len(frame))
    )
    frame["germinated"] = rng.binomial(frame["sown"], 0.6)
    form = sp.form(frame)
    control(form, "what you measured").value = "germinated"
    options = {"outcome": "germinated", "method": "classical"}
    assert_frame_equal(run(form).effects, sp.analyze(frame, **options).effects)
    control(form, "Analyse the share").click()
    control(form, "Adjust for it").click()
    expected = sp.analyze(frame, family="binomial", total="sown", covariates="baseline_moisture", **options)
    assert_frame_equal(run(form).effects, expected.effects)


def test_every_trait_is_analysed_unless_some_are_chosen():
    frame = sp.datasets.field_trial()
    frame = frame.assign(height=frame["yield"] ** 2, protein=np.sin(frame["yield"]))
    form = sp.form(frame)
    run(form)
    assert list(form.results) == ["yield", "height", "protein"]
    outcome = control(form, "what you measured")
    outcome.label = "Several…"
    next(w for w in visible(form) if getattr(w, "description", "") == "height").value = False
    run(form)
    assert list(form.results) == ["yield", "protein"]


def test_a_long_export_is_analysed_by_trait():
    frame = sp.datasets.field_trial()
    frame["height"] = frame["yield"] ** 2
    long = frame.melt(list(frame.columns[:-2]), var_name="trait")
    form = sp.form(long)
    run(form)
    expected = sp.analyze(frame, outcome="height", method="classical")
    assert_frame_equal(form.results["height"].tests, expected.tests)


def test_a_single_replicate_goes_on_to_its_terms():
    runs = pd.MultiIndex.from_product([(-1, 1)] * 4, names=[*"ABCD"]).to_frame(index=False)
    runs.insert(0, "whole_plot", np.arange(16) // 4 + 1)
    form = sp.form(runs.assign(y=3 * runs["C"] + np.random.default_rng(0).normal(size=16)))
    assert "needs a regression" in text(form) and "Tick the terms" in text(form)
    run(form)
    assert "C" in list(form.model.coefficients["term"]) and "Download the report for Word" in links(form)
