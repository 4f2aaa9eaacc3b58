"""Two-stage randomisations in the analysis form and the magic. All the data are simulated."""

import pytest
from forms import control, run, text, visible

import sp_notebook as sp
from sp_notebook.notebook._commands import route

pytestmark = pytest.mark.usefixtures("blank_pictures")
UPTAKE = "who took up the offer?"


def test_the_form_asks_about_uptake_only_where_shares_differ():
    form = sp.form(sp.datasets.villages())
    assert "uptake" not in run(form).code() and "There is a spillover" in text(form)
    control(form, UPTAKE).value = "took_up"
    control(form, "other options").click()
    control(form, "differ in size").value = "horvitz-thompson"
    assert "weights='horvitz-thompson', uptake='took_up'" in run(form).code() and "the compliers" in text(form)
    assert not any(UPTAKE in getattr(widget, "description", "") for widget in visible(sp.form(sp.datasets.schools())))


def test_the_magic_repeats_an_analysis_with_uptake_and_opens_the_plan():
    frame = sp.datasets.villages()
    result = sp.analyze(frame, uptake="took_up", weights="horvitz-thompson")
    again = route(result.code("magic").removeprefix("%splitplot "), None, {"df": frame})
    assert again.compliers().table.equals(result.compliers().table)
    assert {*route("plan --treated-shares 0.2,0.6", None, {}).field_book["share"]} == {0.2, 0.6}
