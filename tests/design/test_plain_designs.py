"""Trials with one size of plot, described by `factors`."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from forms import control, run, visible
from pandas.testing import assert_frame_equal
from tables import shared

import sp_notebook as sp

PLAIN_ROLES = {"factors", "block", "crossed_block"}


def in_blocks(**levels):
    """A simulated trial with a row for each combination of the levels in each of four blocks."""
    frame = pd.DataFrame(product(range(1, 5), *levels.values()), columns=["block", *levels])
    return frame.assign(y=np.random.default_rng(0).normal(size=len(frame)))


def test_factors_are_the_released_roles_of_one_size_of_plot():
    design = sp.Design(factors=["A", "B"], block="block")
    assert design == sp.Design([], ["A", "B"], [], "block") and hash(design) == hash(replace(design))
    assert eval(repr(design), {"Design": sp.Design}) == design and "whole_plot" not in repr(design)
    staged = sp.Design("plot", "A", "B", "block", "C", "D", repeated="week", site="farm")
    assert (design.factors, staged.factors) == (("A", "B"), ("A", "B", "D", "C"))


@pytest.mark.parametrize(
    ("roles", "kind"),
    [
        ({"factors": "A"}, "completely randomised design"),
        ({"factors": "A", "block": "b"}, "randomised block design"),
        ({"factors": "A", "block": "b", "site": "s"}, "multi-site randomised block design"),
        ({"factors": "A", "block": "row", "crossed_block": "column"}, "Latin square"),
        ({"factors": ["A", "B"], "block": "row", "crossed_block": "column"}, "factorial in a Latin square"),
        ({"factors": "A", "block": "b", "repeated": "week"}, "repeated measures"),
    ],
)
def test_each_goes_by_its_usual_name(roles, kind):
    assert sp.Design(**roles).kind == kind


def test_the_anova_of_each_plain_trial_equals_that_of_r():
    expected = pd.read_csv(shared("expected/trials.csv")).query("what == 'test'")
    trials = json.loads(shared("trials/designs.json").read_text(encoding="utf-8"))
    plain = {n: t for n, t in trials.items() if "options" not in t and {*t["design"]} <= PLAIN_ROLES}
    assert len(plain) == 18
    for name, about in plain.items():
        result = sp.analyze(shared(f"trials/{name}.csv"), outcome=about["outcome"], **about["design"])
        wanted = expected[expected["data"] == name]
        table = result.anova().table.set_index("source").loc[wanted["term"]]
        np.testing.assert_allclose(table[["statistic", "p_value"]], wanted[["value", "p_value"]], rtol=1e-8)


def test_python_the_magic_and_the_code_agree(shell):
    frame = in_blocks(A="abc", B="xy")
    result = sp.analyze(frame, factors=["A", "B"], block="block")
    assert "factors=['A', 'B'], block='block')" in result.code() and "whole_plot" not in result.code()
    shell.user_ns.update(df=frame, sp=sp)
    for code in (result.code() + "result", result.code("magic")):
        assert_frame_equal(shell.run_cell(code).result.tests, result.tests)
    assert sp.detect(frame, factors=["A", "B"], block="block").candidates == (result.design,)
    assert sp.analyze_all(frame, factors=["A", "B"], block="block").design == result.design
    split = sp.Design(["block", "A"], "A", "B", "block")
    assert sp.analyze(frame, design=split, factors=["A", "B"]).design == result.design


def test_plots_in_blocks_can_be_measured_at_several_times():
    frame = in_blocks(A="abc", week=(1, 2, 3))
    result = sp.analyze(frame, factors="A", block="block", repeated="week")
    assert result.design == sp.Design(["block", "A"], "A", [], "block", repeated="week")
    with pytest.raises(sp.SplitPlotError, match="tells the plots apart as whole_plot"):
        sp.analyze(frame, factors="A", repeated="week")


def test_factors_do_not_go_with_stages():
    frame = in_blocks(A="abc", B="xy")
    with pytest.raises(sp.SplitPlotError, match="one size of plot, so it cannot go with sub_plot_factors"):
        sp.analyze(frame, factors="A", sub_plot_factors="B")
    with pytest.raises(sp.SplitPlotError, match=r"no column 'C' \(given as factors\)"):
        sp.analyze(frame, factors="C")
    with pytest.raises(sp.SplitPlotError, match="needs its treatments"):
        sp.Design(block="block")


@pytest.mark.usefixtures("blank_pictures")
def test_the_form_asks_a_plain_trial_about_plots_alone_and_can_split_them():
    form = sp.form(in_blocks(water=("dry", "wet"), variety="abc"))
    control(form, "No split").click()
    assert not any("whole" in getattr(widget, "description", "") for widget in visible(form))
    assert control(form, "holds the treatments").value == "water"
    assert run(form).design == sp.Design(factors=["water", "variety"], block="block")
    control(form, "A Latin square, a lattice").click()
    control(form, "varied inside larger plots").value = "variety"
    assert run(form).design == sp.Design(["block", "water"], "water", "variety", "block")
