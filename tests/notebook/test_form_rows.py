"""The form on part of a table, and on each part separately. All the data are simulated."""

import pandas as pd
import pytest
from forms import control, run, text, visible
from pandas.testing import assert_frame_equal
from tables import trial

import sp_notebook as sp

pytestmark = pytest.mark.usefixtures("blank_pictures")
WHERE, EACH = "Use only rows where", "Separately for each"


def opened(frame):
    form = sp.form(frame)
    assert not any(WHERE in getattr(widget, "description", "") for widget in visible(form))
    control(form, "Use only some rows").click()
    return form


def years(**changes):
    first, second = (trial((2, 2), (1, 1, 1), blocks=2, seed=seed) for seed in (0, 1))
    return pd.concat([first.assign(year=2023), second.assign(year=2024, **changes)], ignore_index=True)


def test_ticked_values_keep_their_rows():
    form = opened(frame := years())
    control(form, WHERE).value = "year"
    control(form, "2024").value = True
    assert "year is 2024 were used (24 of 48)" in text(form)
    result = run(form)
    assert "where={'year': 2024}" in result.code()
    assert_frame_equal(result.tests, sp.analyze(frame, where={"year": 2024}, method=result.method).tests)
    control(form, WHERE).value = None
    assert form.result is None and "24 of 48" not in text(form)


@pytest.mark.parametrize("changes", [{}, {"block": 1}])
def test_each_part_gets_its_own_analysis_and_design(changes):
    form = opened(frame := years(**changes))
    control(form, EACH).value = "year"
    assert ("looks different in '2024'" in text(form)) == bool(changes)
    method = run(form).method
    assert_frame_equal(form.results.summary, sp.analyze_all(frame, each="year", method=method).summary)
    assert [bool(result.design.block) for result in form.results.values()] == [True, not changes]


def test_a_column_that_makes_no_parts_is_refused_and_changes_nothing():
    form = opened(years())
    control(form, EACH).value = "y"
    assert "cannot each be a trial" in text(form) and control(form, EACH).value is None
