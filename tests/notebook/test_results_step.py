"""The form's results and downloads, driven without a browser."""

import io
import re

import docx
import ipywidgets as widgets
import pandas as pd
import pytest
from forms import control, download, links, run, text, upload, visible
from pandas.testing import assert_frame_equal
from reports import word_tables, word_text
from tables import shared, trial
from traits import DESIGN, TRAITS, wheat

import sp_notebook as sp
from sp_notebook.display.formats._export import WRITERS

pytestmark = pytest.mark.usefixtures("blank_pictures")
YIELD, WEEDS = TRAITS[0], TRAITS[-1]
WHEAT = wheat()[["Rep", "Irrigation", "Variety", YIELD, WEEDS]]


def files(form):
    return dict(download(form, label) for label in links(form))


def report(form):
    return docx.Document(io.BytesIO(download(form, "report for Word")[1]))


def tab(form, title):
    tabs = next(w for w in visible(form) if isinstance(w, widgets.Tab))
    tabs.selected_index = tabs.titles.index(title)
    return text(tabs.children[tabs.selected_index])


def uploaded(frame, name="wheat 2024.csv"):
    form = sp.form()
    upload(form, name, frame.to_csv(index=False).encode())
    run(form)
    return form


def test_the_traits_are_shown_together_or_singly_and_files_are_named_after_the_data():
    form = uploaded(WHEAT)
    assert list(files(form)) == ["wheat-2024-2-traits.docx"] and form.result.outcome == YIELD
    for title, words in (("Tables", "Means by Variety"), ("Figures", "SVG"), ("Diagnostics", "✓\u00a0Replication")):
        assert words in tab(form, title)
    control(form, "Show").value = WEEDS
    assert form.result is form.results[WEEDS] and f"Diagnostics for <strong>{WEEDS}</strong>" in text(form)
    assert 'download="wheat-2024-Weeds-per-m2-figures-1.svg"' in tab(form, "Figures")
    control(form, "Other formats").click()
    assert {name.rpartition(".")[2] for name in files(form)} == {"docx", "xlsx", "html", "zip", "tex", "csv"}


def test_a_suggested_scale_takes_one_click_and_holds_for_that_trait_alone():
    form = uploaded(WHEAT.assign(**{WEEDS: WHEAT[WEEDS] ** 2}))
    before = form.results[YIELD].effects
    control(form, f"Use the log scale for '{WEEDS}'").click()
    expected = sp.analyze(WHEAT.assign(y=WHEAT[WEEDS] ** 2), outcome="y", transform="log", method="classical", **DESIGN)
    assert_frame_equal(form.results[WEEDS].effects, expected.effects)
    assert_frame_equal(form.results[YIELD].effects, before)
    assert "suggest another scale" not in text(form) and "Out of date" not in text(form)
    assert f"For {WEEDS}: values were analysed on the log scale" in word_text(report(form))


def test_a_scale_that_fails_a_trait_can_be_taken_back():
    for frame in (WHEAT, WHEAT.drop(columns=WEEDS)):
        form = uploaded(frame.assign(**{YIELD: WHEAT[YIELD] - 5}))
        control(form, "Change the scale").click()
        control(form, "Test on which scale").value = "log"
        assert "not analysed" in text(form) if WEEDS in frame else "Out of date" in text(form)
        control(form, "Test on which scale").value = None
        assert form.result.outcome == YIELD and not re.search("not analysed|Out of date", text(form))


def test_the_choice_of_letters_reaches_the_tables_the_report_and_the_code():
    form = uploaded(WHEAT)
    control(form, "Change the scale").click()
    control(form, "Letters by").value = "duncan"
    control(form, "The code").click()
    assert "Duncan" in tab(form, "Tables") and "adjust='duncan'" in text(form)
    cells = word_tables(report(form))["Means by Variety"][YIELD]
    for row in form.result.compare("Variety", adjust="duncan", letters=True).letters.itertuples():
        assert cells[row.Variety].split()[1] == row.letters
    control(form, "Method of analysis").value = "neyman"
    run(form)
    assert control(form, "Letters by").value == "holm" and "Holm" in tab(form, "Tables")


def test_the_language_and_decimal_mark_reach_the_report_and_nothing_else():
    form = uploaded(WHEAT.drop(columns=WEEDS))
    english, shown = word_text(report(form)), text(form)
    control(form, "Language of the report").value = "pt"
    assert "Material e métodos" in (comma := word_text(report(form))) and "p < 0,001" in " ".join(comma.split())
    control(form, "Decimal mark").value = "."
    assert "Material e métodos" in (point := word_text(report(form))) and "p < 0.001" in " ".join(point.split())
    control(form, "Language of the report").value = "en"
    assert word_text(report(form)) == english and text(form) == shown


def test_a_report_is_written_only_when_asked_for_and_a_failure_is_shown(monkeypatch):
    asked = []

    def refuse(document):
        asked.append(document)
        raise sp.SplitPlotError("No room.")

    monkeypatch.setitem(WRITERS, "docx", refuse)
    form = uploaded(WHEAT)
    assert not asked
    assert download(form, "report for Word") is None
    assert len(asked) == 1 and "No room." in text(form)


@pytest.mark.parametrize(
    ("path", "factor"),
    [("data/montgomery_paper", "Temperature"), ("experiments/hh_maiz", "hibrido"), ("data/durban_barley", "gen")],
)
def test_trials_of_few_blocks_get_letters_that_separate(path, factor):
    form = sp.form(shared(f"{path}.csv"))
    if factor == "Temperature":  # an amount, which would otherwise get a curve
        control(form, "other options").click()
        control(form, "Show 'Temperature' as").value = "letters"
    assert run(form).method == "classical" and "Report the classical result" in text(form)
    table = word_tables(report(form))[f"Means of {form.result.outcome} by {factor}"]
    letters = [cell.split()[1] for cell in table.iloc[:-4, 0]]
    assert any(not {*a} & {*b} for a in letters for b in letters)


def _with_many_gaps():
    frame = wheat().drop(columns=TRAITS[1:])
    return frame.assign(**{YIELD: frame[YIELD].mask(frame.index % 4 == frame.index // 4 % 4)})


_TABLES = {
    "several traits": lambda: WHEAT,
    "many gaps": _with_many_gaps,
    "many levels": lambda: trial((2, 2), (1,) * 30, blocks=3),
    "sub-samples": lambda: trial((3, 3), (2, 2)),
    **{
        name: lambda name=name: pd.read_csv(shared(f"cases/{name}.csv"))
        for name in ("split_split", "germination", "stand_covariate", "plus_control", "trait_value", "fractional")
    },
}
_KEYWORDS = "method|transform|total|adjust|interval|weights|sub_samples|covariates|by|terms|decimal|encoding|table"
CODE = re.compile(rf"\w\(\)|\bsp\.\w|\bresults?[.\[][\w']|\b({_KEYWORDS})=| \.[a-z_]{{4,}}|%splitplot|whole_plot")


@pytest.mark.parametrize("name", _TABLES)
def test_nothing_that_the_form_says_or_writes_names_a_python_call(name):
    form, said = uploaded(_TABLES[name]()), []
    if form.result is not None:
        said.append(word_text(report(form)))
        control(form, "Method of analysis").value = "neyman"
        run(form)
    titles = next(w for w in visible(form) if isinstance(w, widgets.Tab)).titles
    said += [tab(form, title) for title in titles if title != "Coverage"] + [text(form), word_text(report(form))]
    words = re.sub(r"<style>.*?</style>|<[a-z/][^>]*>", " ", "\n".join(said), flags=re.S)
    assert [line for line in words.splitlines() if CODE.search(line)] == []
