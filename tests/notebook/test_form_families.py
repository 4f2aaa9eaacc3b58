"""The form offers a family in one click, and never applies one unasked."""

import numpy as np
from counts import counted
from forms import control, run, text, visible
from pandas.testing import assert_frame_equal

import sp_notebook as sp

FRAME = counted("split-plot", "count")[0].rename(columns={"y": "weeds"}).drop(columns="n")


def expected(frame, form, **options):
    return sp.analyze(frame, design=form.result.design, method="recommended", **options).effects


def test_a_count_takes_one_click_and_then_an_exposure_and_can_be_taken_back():
    frame = FRAME.assign(area=np.linspace(1, 2, len(FRAME)))
    form = sp.form(frame)
    control(form, "what you measured").value = "weeds"
    assert "ratio" not in run(form).effects
    control(form, "Analyse as counts").click()
    assert_frame_equal(run(form).effects, expected(frame, form, outcome="weeds", family="count"))
    assert "may be a count" not in text(form)
    control(form, "Change the scale").click()
    control(form, "Counted over which area").value = "area"
    assert_frame_equal(form.result.effects, expected(frame, form, outcome="weeds", family="count", exposure="area"))
    control(form, "Test on which scale").value = None
    assert "ratio" not in form.result.effects


def test_a_family_is_offered_ahead_of_the_transform_that_the_checks_suggest():
    frame = FRAME.assign(weeds=FRAME["weeds"] ** 3)
    form = sp.form(frame)
    run(form)
    family, transform = control(form, "Analyse 'weeds' as a count"), control(form, "scale for 'weeds'")
    buttons = [widget for widget in visible(form) if widget in (family, transform)]
    assert buttons == [family, transform]
    family.click()
    assert_frame_equal(form.result.effects, expected(frame, form, family="count"))


def test_two_counts_that_fit_under_one_total_are_asked_about_apart():
    shown = text(sp.form(FRAME.assign(sown=90, germinated=FRAME["weeds"] + 30)))
    assert shown.count("may be a count out of") == 2
