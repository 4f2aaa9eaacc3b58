"""The form's questions on sites and on the errors. All the data are simulated."""

import pytest
from forms import control, run, text, visible
from trials import at_sites, over_time

import sp_notebook as sp

pytestmark = pytest.mark.usefixtures("blank_pictures")
SAMPLE = "or a sample of many?"


def test_the_question_on_sites_is_asked_only_while_there_are_some():
    form = sp.form(at_sites().rename(columns={"a": "variety"}))
    assert "random_sites" not in run(form).code()
    control(form, SAMPLE).value = True
    assert "random_sites=True" in run(form).code() and "At a new site" in text(form)
    control(form, "several sites").value = None
    assert not any(SAMPLE in getattr(widget, "description", "") for widget in visible(form))


def test_one_click_allows_for_correlated_times_and_a_tick_undoes_it():
    form = sp.form(over_time(rho=0.85, blocks=6).rename(columns={"a": "variety"}))
    assert run(form).method == "classical"
    control(form, "Allow for correlated times").click()
    assert "correlation='ar1'" in form.result.code() and "another model of the errors" not in text(form)
    control(form, "other options").click()
    control(form, "Nearby times").value = False
    assert "correlation" not in run(form).code()
