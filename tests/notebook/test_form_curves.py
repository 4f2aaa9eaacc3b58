"""The form's questions about curves and prices. All data are simulated."""

import pytest
from forms import control, run, text, visible

import sp_notebook as sp

PRICES = "Prices, for the dose"


def asks(form, label):
    return any(label in getattr(widget, "description", "") for widget in visible(form))


def with_prices(frame, dose, outcome, trait="yield"):
    form = sp.form(frame)
    control(form, PRICES).click()
    control(form, "one unit of 'nitrogen'").value = dose
    control(form, f"one unit of '{trait}'").value = outcome
    return form


def test_prices_are_asked_for_only_while_there_is_a_dose():
    assert not asks(sp.form(sp.datasets.schools()), PRICES)
    form = sp.form(sp.datasets.field_trial())
    assert asks(form, PRICES) and "curves" not in run(form).code() and "fitted curves" in text(form)
    control(form, "other options").click()
    control(form, "Show 'nitrogen' as").value = "letters"
    assert not asks(form, PRICES) and "curves=False" in run(form).code() and "fitted curves" not in text(form)
    control(form, "Show 'nitrogen' as").value = "mitscherlich"
    assert "curves={'nitrogen': 'mitscherlich'}" in run(form).code() and "Mitscherlich" in text(form)


def test_two_prices_give_the_dose_that_pays_best():
    frame = sp.datasets.field_trial()
    result = run(form := with_prices(frame, "1,5", "250"))
    expected = sp.analyze(frame, method=result.method).curve("nitrogen", price_ratio=0.006).optimum
    assert result.curve("nitrogen").optimum.equals(expected) and "price_ratio=0.006" in result.code()
    assert f"price ratio of 0.006 is {expected['dose'][0]:.1f}" in text(form)


def test_a_price_is_for_the_one_trait_that_is_sold():
    frame = sp.datasets.field_trial()
    form = with_prices(frame.assign(height=frame["yield"] ** 2), "1.5", "250")
    run(form)
    assert "price_ratio={'yield': 0.006}" in form.results.code()
    control(form, "Which trait is sold?").value = "height"
    run(form)
    assert "price_ratio={'height': 0.006}" in form.results.code()


@pytest.mark.parametrize(
    ("dose", "outcome", "message"), [("-1", "2", "negative"), ("1", "0", "above 0"), ("1", "", "both")]
)
def test_a_wrong_price_says_so_and_gives_no_result(dose, outcome, message):
    form = with_prices(sp.datasets.field_trial(), dose, outcome)
    assert run(form) is None and message in text(form)
