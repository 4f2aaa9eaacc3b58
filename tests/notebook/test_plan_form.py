"""The planning form's layouts, sites and method, driven through its controls."""

import numpy as np
import pytest
from forms import control, download, links, text
from pandas.testing import assert_frame_equal
from tables import read

import sp_notebook as sp


@pytest.mark.parametrize(
    ("label", "value", "kind"),
    [
        ("Layout", "Split-split-plot", "split-split-plot"),
        ("Layout", "Strip-plot", "strip-plot"),
        ("Layout", "Strips across split plots", "strip-split-plot"),
        ("Layout", "Strip-plot, each crossing split", "strip-split-plot"),
        ("sites", "north, south", "multi-site split-plot"),
    ],
)
def test_each_layout_gives_its_book_and_the_code_for_it(label, value, kind):
    form = sp.plan_form(method="classical")
    control(form, label).value = value
    book = form.field_book
    assert sp.detect(book.assign(y=np.random.default_rng(0).normal(size=len(book)))).candidates[0].kind == kind
    control(form, "The code").click()
    exec(text(form).split("<pre>")[1].split("</pre>")[0], made := {})
    assert_frame_equal(made["plan"].table, form.plan.table)
    assert_frame_equal(made["book"], book)
    assert len(book) == form.plan.sites * form.plan.whole_plots * form.plan.sub_plots


def test_the_method_follows_the_recommendation_until_one_is_chosen():
    form = sp.plan_form()
    assert form.plan.method == "neyman"
    control(form, "Whole plots in all").value = 6
    control(form, "in blocks").value = True
    assert form.plan.method == control(form, "Method").value == "classical"
    control(form, "Method").value = "neyman"
    control(form, "Whole plots in all").value = 8
    assert (form.plan.method, form.plan.recommended) == ("neyman", "classical")


def test_the_magic_opens_the_form_on_a_method(shell):
    assert shell.run_line_magic("splitplot", "plan --method classical").plan.method == "classical"


@pytest.mark.parametrize(
    ("label", "value"),
    [
        ("How should the size", "power"),
        ("How should the size", "budget"),
        ("yes or no", True),
        ("Levels of B", "a, b, c, d"),
        ("Shares of A", "1:2"),
    ],
)
def test_the_plan_forms_code_gives_its_plan_and_field_book(label, value):
    form = sp.plan_form()
    before = form.plan.table
    control(form, "Unequal numbers").click()
    control(form, label).value = value
    control(form, "The code").click()
    exec(text(form).split("<pre>")[1].split("</pre>")[0], made := {})
    assert not form.plan.table.equals(before)
    assert_frame_equal(made["plan"].table, form.plan.table)
    assert_frame_equal(made["book"], form.field_book)


def test_an_impossible_plan_is_explained_by_the_labels_of_its_controls():
    form = sp.plan_form()
    control(form, "Whole plots in all").value = 3
    assert "The nearest choice is 'Whole plots in all' = 4" in text(form) and "whole_plots" not in text(form)


def test_an_uneven_split_is_explained_by_the_label_of_its_control():
    form = sp.plan_form()
    assert "cannot be shared" not in text(form)
    control(form, "Levels of B").value = "a, b, c"
    assert "the levels get 2, 1 and 1" in text(form) and "set 'Units in each whole plot' to 3 or 6" in text(form)


@pytest.mark.parametrize(
    ("label", "value"), [("Whole plots in all", 3), ("Heading", "variety"), ("Seed", -1), ("Levels of A", "dry, dry")]
)
def test_nothing_is_offered_while_a_value_is_impossible(label, value):
    form = sp.plan_form()
    before, control(form, label).value = control(form, label).value, value
    assert not links(form) and form.field_book is None and "needs your attention" in text(form)
    control(form, label).value = before
    assert len(links(form)) == 3 and "needs your attention" not in text(form)


def test_a_file_follows_the_controls_and_earlier_ones_that_differ_are_named():
    form = sp.plan_form()
    control(form, "Seed").value = 7
    book = form.field_book.copy()
    form.field_book["variety"] = "changed by a program"
    name, content = download(form, "CSV")
    assert name == "field-book-seed-7.csv" and read(content).drop(columns="outcome").to_dict() == book.to_dict()
    control(form, "Effect of the whole-plot").value = 2
    assert "do not match" not in text(form)
    control(form, "Seed").value = 8
    download(form, "Download the field book")
    assert "since you downloaded the CSV." in text(form)
    download(form, "CSV")
    assert "do not match" not in text(form)


@pytest.mark.usefixtures("blank_pictures")
def test_the_plan_is_worked_out_again_only_for_answers_that_bear_on_it():
    form = sp.plan_form()
    plan = form.plan
    for label, value in (("Seed", 3), ("Heading", "yield"), ("Treatment applied", "water")):
        control(form, label).value = value
    assert form.plan is plan and "water" in form.field_book
    control(form, "Whole plots in all").value = 8
    assert form.plan.whole_plots == 8


@pytest.mark.usefixtures("blank_pictures")
def test_a_value_that_arrives_late_goes_to_its_own_questions_which_are_found_again_as_they_were():
    form = sp.plan_form()
    whole_plots = control(form, "Whole plots in all")
    control(form, "Layout").value = "Treated shares"
    whole_plots.value = 8
    assert form.plan.whole_plots == control(form, "Clusters in all").value == 60
    download(form, "List as CSV")
    control(form, "Seed").value += 1
    assert "since you downloaded the CSV." in text(form)
    control(form, "Layout").value = "Split-plot"
    assert form.plan.whole_plots == 8 and "since you downloaded" not in text(form)


@pytest.mark.usefixtures("blank_pictures")
def test_an_impossible_optimal_design_is_explained_by_the_labels_of_its_controls():
    form = sp.plan_form()
    control(form, "find an optimal design").value = True
    control(form, "Exclusions").click()
    control(form, "Variance between").value = -1
    control(form, "Find the design").click()
    assert "'Variance between whole plots over that inside' = 0" in text(form) and form.design is None
