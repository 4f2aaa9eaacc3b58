"""What is shown and saved: every page renders, users' text stays text, and files are safe."""

import io
import os
import re
from html.parser import HTMLParser

import matplotlib
import openpyxl
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from pages import opened
from tables import HOSTILE, NUMBERS, analyze, hostile, read, trial

import sp_notebook as sp

matplotlib.use("agg")
OUR_TAGS = {"div", "style", "h3", "h4", "p", "ul", "li", "pre", "strong", "details", "summary", "img"}
OUR_TAGS |= {"table", "thead", "tbody", "tr", "th", "td", "html", "head", "meta", "title", "body", "span", "blockquote"}


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.sources, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href") or name.startswith("on")]

    def handle_data(self, data):
        self.text += data

    def is_inert(self):
        return set(self.tags) <= OUR_TAGS and all(source.startswith("data:image/png") for source in self.sources)


@pytest.fixture(scope="module")
def awkward():
    frame, roles = hostile()
    return sp.analyze(frame, **roles)


@pytest.mark.parametrize(
    "question",
    [
        lambda r: r,
        lambda r: r.diagnose(),
        lambda r: r.mixed_model(),
        lambda r: r.anova(),
        lambda r: r.compare(r.design.sub_plot_factors, by=r.design.whole_plot_factors, letters=True),
        lambda r: r.compare_methods(),
        lambda r: r.randomization_test(draws=20, seed=0),
        lambda r: r.coverage(draws=20, seed=0),
        lambda r: sp.detect(hostile()[0]),
    ],
)
def test_hostile_labels_stay_text(awkward, question):
    shown = question(awkward)
    page = Page(shown._repr_html_())
    assert page.is_inert()
    assert "<b>cost$x$</b>" in page.text and "<b>cost$x$</b>" in opened(shown)


def test_a_result_has_its_sentence_reading_table_and_picture():
    result = sp.analyze(sp.datasets.schools())
    page, row = Page(result._repr_html_()), result.effects.iloc[0]
    for words in (
        "16 whole plots",
        "simulated",
        "What was found",
        "half the difference",
        "assumes that the treatments",
    ):
        assert words in page.text and words in " ".join(opened(result).split())
    assert f"{row['conf_low']:.2f} to {row['conf_high']:.2f}".replace("-", "−") in page.text
    assert page.tags.count("img") == 2 and result._repr_html_() == result._repr_html_()


def test_the_reading_gets_the_direction_right():
    frame = trial((6, 6), (4, 4))
    frame["y"] -= 9 * (frame["A"] == "a1")
    assert re.search(r"lower with 'a1' than with 'a0' \(95% interval \d", " ".join(repr(analyze(frame)).split()))


def test_seventy_levels_stay_compact():
    result = analyze(trial((1, 1), (1,) * 70, blocks=3))
    unfolded, *folds = result._repr_html_().split('<details class="spn-fold"')
    assert folds and all(Page(piece).tags.count("tr") < 35 for piece in (unfolded, *folds))
    assert "of 139 rows" in opened(result) and result.plot().get_figheight() < 6


def test_plots_return_figures_take_an_ax_and_leave_pyplot_alone(awkward):
    science = sp.simulate_outcomes("IV", "none", whole_plots=6, sub_plots=4, seed=0)
    rates = sp.coverage(science, draws=120, seed=0)
    plan = sp.plan(whole_plots=8, sub_plots=4, whole_plot_sd=1, residual_sd=1, effects={"A": 1})
    settings = dict(matplotlib.rcParams)
    one_panel = [awkward.plot, awkward.diagnose().plot, awkward.mixed_model().plot, awkward.compare_methods().plot]
    one_panel += [awkward.compare(awkward.design.sub_plot_factors).plot, rates.plot, rates.plot_intervals, plan.plot]
    for plot in one_panel:
        ax = Figure().add_subplot()
        assert plot(ax=ax) is ax.figure and ax.has_data()
    for plot in (*one_panel, science.plot_residual_covariance):
        plot().savefig(io.BytesIO(), dpi=30)
    assert all("img" in Page(shown._repr_html_()).tags for shown in (rates, plan))
    assert "not additive" in repr(science)
    assert not pyplot.get_fignums() and dict(matplotlib.rcParams) == settings


def test_the_papers_figure_labels_its_cut_bars():
    study = sp.coverage_study(outcome_types=["IV", "V"], draws=100, seed=0)
    figure, rates = study.plot(), study.table["coverage"]
    assert len(figure.axes) == 6
    assert sorted(text.get_text() for ax in figure.axes for text in ax.texts) == sorted(
        f"{100 * r:.1f}" for r in rates[rates < 0.85]
    )


def test_the_report_is_self_contained_and_complete(awkward, tmp_path):
    page = Page(awkward.save(tmp_path / "report.html").read_text(encoding="utf-8"))
    assert page.is_inert() and page.tags.count("img") == 3  # the means of each factor, and the residuals
    for words in (
        "Zhao, A., Ding, P. and Dasgupta",
        "Checks",
        "Means of",
        f"sp_notebook {sp.__version__}",
        awkward.code(),
        *HOSTILE,
    ):
        assert words in page.text


@pytest.mark.usefixtures("blank_pictures")
def test_spreadsheets_hold_full_precision_and_no_formulas(awkward, tmp_path):
    book = awkward.save(tmp_path / "tables.xlsx")
    assert all(cell.data_type != "f" for sheet in openpyxl.load_workbook(book) for row in sheet for cell in row)
    csv = awkward.save(tmp_path / "effects.csv")
    assert not pd.read_csv(csv)["contrast"].str.match("[=+@-]").any()
    for table in (pd.read_excel(book, engine="openpyxl"), read(csv)):
        assert_allclose(table[NUMBERS], awkward.effects[NUMBERS], rtol=1e-14)
        assert list(table["contrast"]) == list(awkward.effects["contrast"])


def test_latex_is_escaped(awkward, tmp_path):
    text = awkward.save(tmp_path / "tables.tex").read_text(encoding="utf-8")
    assert r"\$\textbackslash{}frac\{a\}\{\$ \& 50\%\_\#" in text
    assert r"\frac" not in text and r"\bad" not in text and text.isascii()


def test_a_failed_save_leaves_the_old_file_whole(awkward, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "effects.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(sp.SplitPlotError, match="No space left"):
        awkward.save(path)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]
