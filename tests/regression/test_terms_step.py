"""The form's step for a regression, driven through its controls."""

import ipywidgets as widgets
import pytest
from forms import control, run, text, upload, visible
from pandas.testing import assert_frame_equal
from tables import HOSTILE
from worksheets import factorial, surface

import sp_notebook as sp

pytestmark = pytest.mark.usefixtures("blank_pictures")
HALF = factorial("AB", "CD", E="ABC")
GROUPS = "Which column marks the runs"
KINDS = ("Main effects", "Interactions of", "Curvature")


def started(frame, whole_plot="plot"):
    form = sp.form()
    upload(form, "runs.csv", frame.to_csv(index=False).encode())
    control(form, "Reference levels").click()
    control(form, "Fit a regression").value = True
    control(form, GROUPS).value = whole_plot
    if whole_plot:
        control(form, "Higher interactions").click()
    return form


def boxes(form, *labels):
    """The boxes to tick under these labels, or those of the terms."""
    groups = (w for w in visible(form) if type(w).__name__ == "Ticks")
    wanted = (ticks for ticks in groups if any(label in text(ticks) for label in labels or KINDS))
    return {box.tooltip: box for ticks in wanted for box in ticks.children[1].children}


def fit(form):
    run(form)
    assert "Out of date" not in text(form)
    return form.model


def test_it_starts_with_the_terms_that_regress_takes():
    form, model = started(HALF), sp.regress(HALF, whole_plot="plot")
    assert {name for name, box in boxes(form).items() if box.value} == set(model.terms)
    assert "16 runs in 4 whole plots" in text(form)
    assert_frame_equal(fit(form).coefficients, model.coefficients)
    control(form, "Confidence level").value = 0.1
    assert fit(form).alpha == 0.1


def test_an_alias_can_be_ticked_once_its_partner_is_not():
    terms = boxes(form := started(HALF))
    assert terms["B:E"].disabled and "B:E = A:C" in text(form)
    terms["A:C"].value = False
    terms["B:E"].value = True
    assert terms["A:C"].disabled and "B:E" in fit(form).terms and "A:C" not in form.model.terms


def test_every_box_that_is_not_greyed_gives_a_model_and_no_other_does():
    frame = HALF.drop(index=[3])
    taken = fit(form := started(frame)).terms
    assert len(boxes(form)) == 31
    for name, box in boxes(form).items():
        if box.disabled:
            with pytest.raises(sp.SplitPlotError, match="cannot be estimated"):
                sp.regress(frame, whole_plot="plot", terms=[*taken, name])
        else:
            assert name in sp.regress(frame, whole_plot="plot", terms=[*taken, name]).terms


def test_it_says_what_the_terms_leave_for_error():
    form = started(factorial("ABC", "D"))
    assert "whole plots, 1 degree of freedom; sub-plots, 4 degrees" in text(form)
    boxes(form)["A:B:C"].value = True
    assert "whole plots, none, so Lenth's method is used" in text(form)


def test_a_typed_term_joins_the_model_and_a_mistake_loses_nothing():
    typed = control(form := started(surface()), "Further terms")
    typed.value = "tmp^2:speed"
    assert "no 'tmp'" in text(form) and boxes(form)["temp^2"].value and typed.value == "tmp^2:speed"
    typed.value = "temp^2:speed"
    assert fit(form).terms == ("temp", "speed", "temp:speed", "temp^2", "speed^2", "temp^2:speed")


def test_the_buttons_and_labels_for_numbers():
    form = started(surface())
    control(form, "Main effects only").click()
    assert fit(form).terms == ("temp", "speed")
    control(form, "Suggested terms").click()
    boxes(form, "only labels")["speed"].value = True
    assert fit(form).terms == ("temp", "speed", "temp:speed", "temp^2") and "speed^2" not in boxes(form)


def test_whole_plots_are_never_assumed_away():
    form = started(surface().drop(columns="plot").sample(20, random_state=0), whole_plot=None)
    assert fit(form) is None and f"Still to answer: {GROUPS}" in text(form)
    control(form, "set afresh").value = True
    assert fit(form).strata["stratum"].tolist() == ["run"]


def test_answers_are_offered_when_the_table_comes_back():
    form = started(HALF)
    boxes(form, "set on purpose")["E"].value = False
    boxes(form)["A:C"].value = False
    before = fit(form).terms
    upload(form, "runs.csv", HALF.assign(y=HALF["y"] + 1).to_csv(index=False).encode())
    assert {"E", "A:C"} <= {*fit(form).terms}
    control(form, "Keep my earlier answers").click()
    assert fit(form).terms == before and not {"E", "A:C"} & {*before}


def test_hostile_names_stay_text_and_every_tab_shows():
    form = started(factorial("AB", "CD").rename(columns=dict(zip("ABCD", HOSTILE, strict=True))))
    boxes(form)[f"{HOSTILE[0]}:{HOSTILE[2]}"].value = False
    fit(form)
    tabs = next(w for w in visible(form) if isinstance(w, widgets.Tab))
    for index, tab in enumerate(tabs.children):
        tabs.selected_index = index
        assert text(tab).strip() and "Something went wrong" not in text(tab)
        shown = [w.value for w in visible(form) if isinstance(w, widgets.HTML)]
        assert not any("<img src=x" in own for own in [*shown, *(box.description for box in boxes(form).values())])
