"""The form's step for a regression, driven through its controls."""

import html

import ipywidgets as widgets
import pytest
from pandas.testing import assert_frame_equal
from tables import HOSTILE
from worksheets import factorial, surface

import sp_notebook as sp
from sp_notebook.api import _regression_front
from sp_notebook.api._front_ends import as_table
from sp_notebook.notebook._forms._parts import Panel
from sp_notebook.notebook._forms._terms_step import TermsStep

HALF = factorial("AB", "CD", E="ABC")


def started(frame, **keywords):
    step = TermsStep(lambda: None)
    step.start(as_table(frame), keywords)
    return step


def boxes(*groups):
    return {box.tooltip: box for ticks in groups for box in ticks.children[1].children}


def text(panel):
    return html.unescape(panel.value)


def test_it_starts_with_the_terms_that_regress_takes():
    step, model = started(HALF, whole_plot="plot"), sp.regress(HALF, whole_plot="plot")
    assert {name for name, box in boxes(*step.terms).items() if box.value} == set(model.terms)
    assert_frame_equal(step.fit().coefficients, model.coefficients)
    assert step.fit(alpha=0.1).alpha == 0.1 and "16 runs in 4 whole plots" in text(step.status)


def test_an_alias_can_be_ticked_once_its_partner_is_not():
    step = started(HALF, whole_plot="plot")
    terms = boxes(*step.terms)
    assert terms["B:E"].disabled and "B:E = A:C" in text(step.barred)
    terms["A:C"].value = False
    terms["B:E"].value = True
    assert terms["A:C"].disabled and "B:E" in step.fit().terms and "A:C" not in step.fit().terms


def test_every_box_that_is_not_greyed_gives_a_model_and_no_other_does():
    frame = factorial("AB", "CD", E="ABC").drop(index=[3])
    step = started(frame, whole_plot="plot")
    taken = step.fit().terms
    for name, box in boxes(*step.terms).items():
        if box.disabled:
            with pytest.raises(sp.SplitPlotError, match="cannot be estimated"):
                step.fit(terms=[*taken, name])
        else:
            assert name in step.fit(terms=[*taken, name]).terms


def test_it_says_what_the_terms_leave_for_error():
    step = started(factorial("ABC", "D"), whole_plot="plot")
    assert "whole plots, 1 degree of freedom; sub-plots, 4 degrees" in text(step.status)
    boxes(*step.terms)["A:B:C"].value = True
    assert "whole plots, none, so Lenth's method is used" in text(step.status)


def test_a_typed_term_joins_the_model_and_a_mistake_loses_nothing():
    step = started(surface(), whole_plot="plot")
    step.typed.value = "tmp^2:speed"
    assert "no 'tmp'" in text(step.status) and boxes(*step.terms)["temp^2"].value
    step.typed.value = "temp^2:speed"
    assert step.fit().terms == ("temp", "speed", "temp:speed", "temp^2", "speed^2", "temp^2:speed")


def test_the_buttons_and_labels_for_numbers():
    step = started(surface(), whole_plot="plot")
    suggested, main = step._choosing.children[-1].children
    main.click()
    assert step.fit().terms == ("temp", "speed")
    suggested.click()
    boxes(step.categorical)["speed"].value = True
    assert step.fit().terms == ("temp", "speed", "temp:speed", "temp^2") and "speed^2" not in boxes(*step.terms)


def test_whole_plots_are_never_assumed_away():
    step = started(surface().drop(columns="plot").sample(20, random_state=0))
    step.whole_plot.children[0].value = None
    with pytest.raises(sp.SplitPlotError, match="Still to answer: Which column marks"):
        step.fit()
    step.afresh.value = True
    assert step.fit().strata["stratum"].tolist() == ["run"]


def test_answers_are_kept_when_the_table_comes_back():
    step = started(HALF, whole_plot="plot")
    boxes(step.factors)["E"].value = False
    boxes(*step.terms)["A:C"].value = False
    before = step.arguments()
    step.start(as_table(HALF.assign(y=HALF["y"] + 1)), {"whole_plot": "plot"})
    assert step.arguments() == before and before["factors"] == tuple("ABCD")


def test_hostile_names_stay_text_and_every_tab_shows():
    step = started(factorial("AB", "CD").rename(columns=dict(zip("ABCD", HOSTILE, strict=True))), whole_plot="plot")
    boxes(*step.terms)[f"{HOSTILE[0]}:{HOSTILE[2]}"].value = False
    pages = [Panel(*blocks()).value for blocks in _regression_front.pages(step.fit()).values()]
    shown = [box.description for box in boxes(*step.terms).values() if isinstance(box, widgets.Checkbox)]
    assert all(pages) and not any("<img src=x" in page for page in [*pages, *shown, step.status.value])
