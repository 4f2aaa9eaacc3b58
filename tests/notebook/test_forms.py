"""The forms' behaviour, driven through their controls without a browser."""

import io

import ipywidgets as widgets
import pandas as pd
import pytest
from forms import control, run, text, upload, visible
from pandas.testing import assert_frame_equal
from tables import analyze, trial

import sp_notebook as sp
from sp_notebook.inference import _two_errors

pytestmark = pytest.mark.usefixtures("blank_pictures")
TABLE = trial((3, 3), (1, 1, 1)).drop(columns="block").round(2)
WHOLE = "Which treatment was applied to whole groups"


def test_options_reach_the_analysis_and_stale_results_are_marked():
    form = sp.form(TABLE)
    assert form.result is None
    assert_frame_equal(run(form).effects, analyze(TABLE, method="classical").effects)
    control(form, "Reference levels").click()
    control(form, "Confidence level").value = 0.1
    assert "Out of date" in text(form)
    control(form, "Confidence level").value = 0.05
    assert "Out of date" not in text(form)
    control(form, "levels of 'B'").value = "b2"
    assert "Out of date" in text(form)
    assert_frame_equal(run(form).effects, analyze(TABLE, reference={"B": "b2"}, method="classical").effects)
    assert "Out of date" not in text(form) and text(form).count("What was found") == 1


def test_every_tab_shows_its_page():
    form = sp.form(TABLE)
    run(form)
    tabs = next(w for w in visible(form) if isinstance(w, widgets.Tab))
    for index, words in enumerate(
        ["What was found", "Treatment means", "<img", "Tukey", "Diagnostics for", "be trusted", "three methods"]
    ):
        tabs.selected_index = index
        assert words in text(tabs.children[index])
    for _, method in control(form, "Which method").options:
        control(form, "Which method").value = method
        assert 'role="alert"' not in text(form) and "<table" in text(tabs.children[-1])


def test_a_corrected_file_is_offered_the_users_answers():
    form, broken = sp.form(), TABLE.assign(other=TABLE["y"] ** 2).astype({"other": object})
    broken.loc[3, "other"] = "lost"
    upload(form, "trial.csv", broken.to_csv(index=False).encode())
    control(form, "what you measured").value = "other"
    assert run(form) is None and "row 5" in text(form)
    upload(form, "photo.png", bytes(range(256)))
    assert "not a table" in text(form)
    upload(form, "trial.csv", broken.replace("lost", "").to_csv(index=False).encode())
    assert "keep your answers about the traits" in text(form) and "were kept" not in text(form)
    control(form, "Keep my earlier answers").click()
    assert "Your answers were kept" in text(form)
    assert run(form).outcome == "other" and "sp.read_table('trial.csv')" in form.result.code()


def test_a_field_book_that_is_still_blank_is_asked_to_be_filled_in():
    book = sp.randomize(whole_plot_factors={"A": ["a", "b"]}, sub_plot_factors={"B": ["c", "d"]}, replicates=3, seed=0)
    form = sp.form()
    upload(form, "blank.csv", book.assign(outcome=None).to_csv(index=False).encode())
    assert run(form) is None and "Fill in the sheet" in text(form)


def test_a_sheet_is_chosen_and_a_wide_table_reshaped():
    wide, content = TABLE.pivot(index=["plot", "A"], columns="B", values="y").reset_index(), io.BytesIO()
    with pd.ExcelWriter(content) as writer:
        TABLE.assign(y=1.5).to_excel(writer, sheet_name="old", index=False)
        wide.to_excel(writer, sheet_name="new", index=False)
    form = sp.form()
    upload(form, "trial.xlsx", content.getvalue())
    control(form, "Which sheet").value = "new"
    control(form, "one column for each").click()
    control(form, "Select those columns").value = ("b0", "b1", "b2")
    control(form, "What varies across").value = "B"
    assert_frame_equal(run(form).effects, analyze(TABLE, method="classical").effects)
    assert "--sheet new --wide b0,b1,b2 --names-to B" in form.result.code("magic")


def test_several_traits_with_replicates_across_are_reshaped_at_a_click():
    long = trial((1, 1), (1, 1, 1), blocks=3).assign(Yield=lambda own: own["y"], Height=lambda own: own["y"] ** 2)
    wide = long.pivot(index=["A", "B"], columns="block", values=["Yield", "Height"])
    form = sp.form(wide.set_axis([f"{trait} R{rep}" for trait, rep in wide.columns], axis=1).reset_index())
    control(form, "Reshape Yield R1 … Height R3").click()
    assert "18 rows and 5 columns" in text(form)


def test_an_ambiguous_table_waits_for_the_users_choice():
    frame = trial((1, 1, 1), (1, 1, 1), blocks=3).drop(columns="plot").sample(frac=1, random_state=0)
    frame = frame.assign(block=frame["block"].map("k{}".format)).set_axis(["u", "v", "w", "y"], axis=1)
    form = sp.form(frame)
    assert run(form) is None and "Pick how the experiment was done" in text(form)
    control(form, "how the experiment was done").index = 0
    assert run(form).design == sp.detect(frame).candidates[0]


def test_paste_path_notebook_and_example(shell, tmp_path):
    TABLE.to_csv(path := tmp_path / "trial.csv", index=False)
    shell.user_ns["oats"] = TABLE
    form, expected = sp.form(), analyze(TABLE, method="classical").effects
    source = control(form, "Where is your table")
    source.value = "paste"
    control(form, "Paste the cells").value = TABLE.to_csv(sep="\t", index=False)
    control(form, "Read the pasted").click()
    assert_frame_equal(run(form).effects, expected)
    for name, label, value in (("path", "The path", str(path)), ("notebook", "Which table", "oats")):
        source.value = name
        control(form, label).value = value
        assert form.result is None and "Read the results" not in text(form)
        assert_frame_equal(run(form).effects, expected)
    assert form.result.code("magic").startswith("%splitplot oats ")
    source.value = "example"
    assert run(form).outcome == "score" and "simulated" in text(form)


def test_the_app_reads_nothing_from_the_server(tmp_path):
    TABLE.to_csv(path := tmp_path / "private.csv", index=False)
    form = sp.form(app=True)
    source = control(form, "Where is your table")
    assert [value for _, value in source.options] == ["upload", "paste", "example"]
    source.value = "paste"
    control(form, "Paste the cells").value = str(path)
    control(form, "Read the pasted").click()
    assert "heading but no rows" in text(form) and "It starts like this" not in text(form)


def test_two_forms_do_not_interfere():
    first, second = sp.form(TABLE), sp.form(TABLE)
    control(first, WHOLE).value = "B"
    assert control(second, WHOLE).value == "A" and run(second) is not None
    assert run(first) is None and 'role="alert"' in text(first) and 'role="alert"' not in text(second)


def test_a_fault_in_a_callback_is_shown(monkeypatch):
    form = sp.form(TABLE)
    monkeypatch.setattr("sp_notebook.notebook._forms._answers.analyze", lambda *_, **__: 1 / 0)
    assert run(form) is None and "ZeroDivisionError" in text(form)


def test_one_run_fits_the_mixed_model_once(monkeypatch):
    fits, fit = [], _two_errors.fit
    monkeypatch.setattr(_two_errors, "fit", lambda layout, data: fits.append(data.means.ndim) or fit(layout, data))
    form = sp.form(TABLE)
    result = run(form)
    tabs = next(w for w in visible(form) if isinstance(w, widgets.Tab))
    for index in range(len(tabs.children)):
        tabs.selected_index = index
        assert 'role="alert"' not in text(form)
    mine = result.mixed_model().tests
    mine["p_value"] = 2.0
    assert fits.count(1) == 1  # the others are batches of re-runs
    assert (result.mixed_model().tests["p_value"] < 1).all()
