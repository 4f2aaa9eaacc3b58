"""The analysis form used out of order, and on one table after another. All the data are simulated."""

import html
import io
import random
import re

import docx
import ipywidgets as widgets
import pytest
from forms import control, download, run, text, upload, visible
from pandas.testing import assert_frame_equal
from reports import word_text
from tables import trial
from traits import TRAITS, wheat

import sp_notebook as sp

pytestmark = pytest.mark.usefixtures("blank_pictures")
YIELD, WEEDS = TRAITS[0], TRAITS[-1]
WHEAT = wheat()[["Rep", "Irrigation", "Variety", YIELD, WEEDS]]
FIRST = trial((1, 1), (1, 1, 1), blocks=3).assign(y=lambda table: table["y"].abs() + 1)
BLOCKS, SCALE, KEEP = "arranged in blocks", "Test on which scale", "Keep my earlier answers"


def give(form, frame, name="trial.csv"):
    upload(form, name, frame.to_csv(index=False).encode())
    return form


def open_folds(form):
    for widget in visible(form):
        if getattr(widget, "description", "").startswith("▸"):
            widget.click()


def open_tab(form, title):
    tabs = next(w for w in visible(form) if isinstance(w, widgets.Tab))
    tabs.selected_index = tabs.titles.index(title)
    return text(tabs.children[tabs.selected_index])


def on_show(form):
    """Every label, value and sentence, but for the offer of earlier answers and the order of the pictures' parts."""
    seen = []
    for widget in visible(form):
        own = [getattr(widget, name, None) for name in ("description", "options", "index", "selected_index", "value")]
        seen.append(re.sub(r'data:[^"]+', "", repr(own)))
    offer = re.compile(rf"{KEEP}|headings of an earlier one|Choose a file|Reshape it as before|^\[None.*None\]$")
    return [own for own in seen if not offer.search(own) and "…', None, None, None, " not in own]


def used():
    """A form on which something of every kind was changed."""
    form = give(sp.form(), FIRST, "first.csv")
    open_folds(form)
    for label, value in {
        BLOCKS: None,
        "Confidence level": 0.1,
        "If groups differ": "plots",
        "levels of 'B'": "b2",
        "Method of analysis": "neyman",
    }.items():
        control(form, label).value = value
    run(form)
    control(form, "Change the scale").click()
    control(form, SCALE).value = "log"
    control(form, "Letters by").value = "bonferroni"
    open_tab(form, "Comparisons")
    control(form, "Which comparisons").value = "control"
    assert form.result.alpha == 0.1 and "transform='log'" in form.result.code()
    return form


@pytest.mark.parametrize(
    "second", [WHEAT, trial((1, 1, 1), (1, 1, 1), blocks=4, seed=1)], ids=["other headings", "the same headings"]
)
def test_a_used_form_given_a_table_equals_a_fresh_one(second):
    old, fresh = give(used(), second), give(sp.form(), second)
    assert old.result is None and on_show(old) == on_show(fresh)
    assert ("headings of an earlier one" in text(old)) == (second is not WHEAT)
    assert_frame_equal(run(old).effects, run(fresh).effects)
    for form in (old, fresh):
        open_folds(form)
    assert on_show(old) == on_show(fresh)
    assert len({word_text(docx.Document(io.BytesIO(download(form, "for Word")[1]))) for form in (old, fresh)}) == 1


def wide(replicates, seed):
    table = trial((1, 1), (1, 1, 1), blocks=replicates, seed=seed)
    return table.pivot(index=["A", "B"], columns="block", values="y").set_axis(
        [f"R{number + 1}" for number in range(replicates)], axis=1
    )


def test_a_reshape_is_offered_to_the_next_table_and_not_applied():
    form = give(sp.form(), wide(3, 0).reset_index(), "wheat.csv")
    control(form, "Reshape R1").click()
    control(form, "What do their cells measure").value = "Wheat yield"
    assert run(form).outcome == "Wheat yield"
    tomato = wide(4, 1).reset_index()
    assert on_show(give(form, tomato)) == on_show(give(sp.form(), tomato))
    with pytest.raises(StopIteration):  # it would leave out the fourth replicate
        control(form, "Reshape it as before")
    control(form, "Reshape R1 … R4").click()
    control(form, "What do their cells measure").value = "Fruit"
    assert "24 rows" in text(form) and run(form).outcome == "Fruit"
    control(give(form, tomato.assign(R1=tomato["R1"] + 1)), "Reshape it as before").click()
    assert run(form).outcome == "Fruit"


def test_earlier_answers_are_named_when_kept_and_can_be_dropped_again():
    form = used()
    before = form.result
    control(give(form, FIRST), KEEP).click()
    assert "Your answers were kept" in text(form) and "the confidence level" in text(form)
    assert_frame_equal(run(form).effects, before.effects)
    control(form, "Start afresh").click()
    assert "Out of date" in text(form)
    assert_frame_equal(run(form).effects, run(give(sp.form(), FIRST)).effects)


def test_a_kept_scale_that_the_new_table_cannot_take_can_be_changed():
    form = give(used(), FIRST.assign(y=FIRST["y"] - FIRST["y"].median()))
    control(form, KEEP).click()
    assert run(form) is None
    control(form, SCALE).value = None
    assert run(form).alpha == 0.1


def test_a_look_at_the_examples_loses_nothing():
    form = used()
    result, source = form.result, control(form, "Where is your table")
    source.value = "example"
    control(form, "Which example").value = "field_trial"
    assert run(form).alpha == 0.05
    source.value = "upload"
    assert form.result is result and "first.csv" in text(form) and "Out of date" not in text(form)
    assert_frame_equal(run(form).effects, result.effects)


def test_a_change_of_scale_never_analyses_answers_that_were_not_confirmed():
    form = give(sp.form(), FIRST)
    confirmed = run(form)
    open_folds(form)
    control(form, BLOCKS).value = None
    control(form, SCALE).value = "log"
    assert form.result is confirmed and "Out of date" in text(form)
    assert run(form).design.block == () and "transform='log'" in form.result.code()


def test_a_refused_upload_leaves_the_current_file():
    form = give(sp.form(), FIRST, "first.csv")
    control(form, "Choose a file")._handle_custom_msg({"name": "huge.csv", "size": 10_000_001}, [])
    assert "'huge.csv' was not uploaded" in text(form) and "Current file: first.csv" in text(form)
    assert "huge.csv" not in text(give(form, WHEAT, "wheat.csv")) and "Current file: wheat.csv" in text(form)


def test_one_choice_of_letters_reaches_the_comparisons_and_the_code_of_one_trait(shell, tmp_path):
    shell.user_ns["oats"] = FIRST
    form = shell.run_line_magic("splitplot", "form oats")
    run(form)
    open_folds(form)
    control(form, "Letters by").value = "duncan"
    assert "Duncan" in open_tab(form, "Tables") and "Duncan" in open_tab(form, "Comparisons")
    assert sum("duncan" in repr(getattr(w, "options", "")) for w in visible(form)) == 1
    pages = " ".join(w.value for w in visible(form) if isinstance(w, widgets.HTML))
    python, magic = map(html.unescape, re.findall('data-text="([^"]*)"', pages))
    exec(python, shell.user_ns)
    assert_frame_equal(shell.user_ns["result"].effects, form.result.effects)
    for again in (shell.user_ns["results"], shell.run_line_magic("splitplot", magic.removeprefix("%splitplot "))):
        assert "Duncan" in repr(again)
    assert "adjust='duncan'" in html.unescape(form.result.save(tmp_path / "y.html", adjust="duncan").read_text("utf-8"))


def test_a_trait_that_a_scale_cannot_take_is_named_in_every_tab():
    form = give(sp.form(), WHEAT.assign(**{YIELD: WHEAT[YIELD] - 5}))
    run(form)
    open_folds(form)
    control(form, SCALE).value = "log"
    for title in ("Findings", "Tables", "Figures", "Diagnostics"):
        assert f"'{YIELD}' was not analysed" in re.sub("</?strong>", "'", open_tab(form, title))


def test_a_scale_reaches_a_long_export_with_two_columns_of_values():
    long = FIRST.assign(z=FIRST["y"] ** 2).melt(["block", "plot", "A", "B"], var_name="trait")
    form = give(sp.form(), long.assign(second=long["value"] + 1))
    run(form)
    open_folds(form)
    control(form, "For the trait").value = "second (z)"
    control(form, SCALE).value = "log"
    assert [name for name, own in form.results.items() if "response" in own.means] == ["second (z)"]


def test_the_widgets_of_an_earlier_table_are_closed():
    form = give(sp.form(), FIRST)
    old = control(form, BLOCKS)
    give(form, WHEAT)
    assert old.comm is None and old.layout.comm is None


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_no_order_of_clicks_leaves_a_fault_or_a_blank_drop_down(seed):
    rng, form = random.Random(seed), give(sp.form(app=True), FIRST)
    for _ in range(25):
        open_folds(form)
        shown = [w for w in visible(form) if not re.match("▾|Row of|Alphabet|If the", getattr(w, "description", ""))]
        chosen = rng.choice([w for w in shown if isinstance(w, widgets.Dropdown | widgets.Button | widgets.Checkbox)])
        if rng.random() < 0.2:
            run(give(form, rng.choice([FIRST, WHEAT])))
        elif isinstance(chosen, widgets.Dropdown):
            chosen.index = rng.randrange(len(chosen.options))
        elif isinstance(chosen, widgets.Checkbox):
            chosen.value = not chosen.value
        else:
            chosen.click()
        assert "Something went wrong" not in text(form)
        assert [w.tooltip for w in visible(form) if isinstance(w, widgets.Dropdown) and w.index is None] == []
