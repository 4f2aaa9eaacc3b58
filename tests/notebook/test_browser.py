"""The forms in real JupyterLab and real Voilà."""

import io
import re

import browser
import docx
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from playwright.sync_api import expect
from reports import check_chapter, word_text
from tables import HOSTILE, NUMBERS, ROOT, analyze, hostile, read, trial
from traits import DESIGN, TRAITS, wheat, write_messy

import sp_notebook as sp

TABLE = trial((2, 2), (1, 1, 1), blocks=3).round(2)
LOAD = "%load_ext sp_notebook"
WHOLE = "Which treatment was applied to whole groups at once?"


@pytest.fixture(params=["JupyterLab", "Voilà"])
def form(request, page, tmp_path):
    if request.param == "JupyterLab":
        request.getfixturevalue("lab")(page, LOAD, "%splitplot form")
        expect(page.get_by_label("A file's path")).to_be_visible()
        yield page
    else:
        with browser.voila(tmp_path, ROOT / "example_notebooks" / "app.ipynb") as address:
            page.goto(address)
            expect(page.get_by_label("Paste cells")).to_be_visible()
            expect(page.get_by_label(re.compile("path|this notebook"))).to_have_count(0)
            page.get_by_role("tab", name="Plan an experiment").click()
            expect(page.get_by_role("link", name="Download the field book")).to_be_visible()
            page.get_by_role("tab", name="Analyse an experiment").click()
            yield page


def word_report(page):
    return docx.Document(io.BytesIO(browser.download(page, "Download the report for Word")))


def check_numbers(page, expected):
    page.get_by_role("combobox", name="Method of analysis").select_option(index=0)
    page.get_by_role("button", name="This is right: analyse").click()
    row = expected.effects.iloc[0]
    expect(page.locator(".spn-form .widget-tab")).to_contain_text(
        f"{row['conf_low']:.2f} to {row['conf_high']:.2f}".replace("-", "−")
    )
    expect(page.get_by_text("Out of date")).to_have_count(0)
    if (closed := page.get_by_role("button", name="▸ Other formats")).count():
        closed.click()
    saved = pd.read_csv(io.BytesIO(browser.download(page, "Effects as CSV")))
    assert_allclose(saved[NUMBERS], expected.effects[NUMBERS], rtol=1e-12)


def test_a_messy_workbook_becomes_a_word_chapter_in_three_clicks(lab, page, tmp_path):
    page.set_viewport_size({"width": 800, "height": 900})
    lab(page, LOAD, "%splitplot form")
    browser.upload(page, write_messy(wheat(), tmp_path / "wheat.xlsx"))
    page.get_by_role("button", name="This is right: analyse").click()
    last_finding = page.locator(".widget-tab .spn > ul > li").last
    expect(last_finding).to_be_in_viewport(ratio=0.99)
    report = word_report(page)
    check_chapter(report, {name: sp.analyze(wheat(), outcome=name, method="classical", **DESIGN) for name in TRAITS})
    assert "Data: wheat.xlsx" in word_text(report) and "35 observations, with 1 missing" in word_text(report)


def test_from_uploads_through_a_correction_and_an_error_to_the_report(form, tmp_path):
    TABLE.to_excel(tmp_path / "trial.xlsx", index=False)
    browser.upload(form, tmp_path / "trial.xlsx")
    check_numbers(form, analyze(TABLE))

    form.get_by_label("Were the groups arranged in blocks?").select_option(label="No blocks")
    expect(form.get_by_text("Out of date")).to_be_visible()
    check_numbers(form, analyze(TABLE, block=None))

    form.get_by_label(WHOLE).select_option(label="B")
    expect(form.get_by_role("alert").filter(has_text="'B' is given as both").first).to_be_visible()
    expect(form.get_by_label("Which treatment was varied inside each group?")).to_have_value("B")
    form.get_by_label(WHOLE).select_option(label="A")
    expect(form.locator(".spn-error")).to_have_count(0)

    other = trial((4, 5), (2, 2), seed=1).drop(columns="block").round(3)
    other.to_csv(tmp_path / "other.csv", sep=";", decimal=",", index=False)
    browser.upload(form, tmp_path / "other.csv")
    expect(form.get_by_text("36 rows and 4 columns")).to_be_visible()
    expect(form.get_by_text("Read the results")).to_be_hidden()
    check_numbers(form, analyze(other))
    form.get_by_role("tab", name="Coverage").click()
    expect(form.get_by_text("be trusted?")).to_be_visible()
    report = browser.download(form, "Report as a web page").decode()
    assert report.startswith("<!DOCTYPE html>") and "9 whole plots" in report and "other.csv" in report


def test_hostile_labels_stay_text_and_the_keyboard_is_enough(lab, page):
    frame, roles = hostile()
    start = f"import sp_notebook as sp\ndf = sp.read_table({frame.to_csv(index=False)!r})"
    lab(page, LOAD, start, "%splitplot df", "%splitplot form df")
    form = page.locator(".spn-form")
    form.get_by_role("button", name="Reference levels").press("Enter")
    expect(form.get_by_label(f"Compare the levels of '{roles['whole_plot_factors']}' with")).to_be_visible()
    form.get_by_label("Fit a regression").press("Tab")
    page.keyboard.press("Enter")
    expect(form.get_by_role("link", name="Download the report")).to_be_visible()
    form.get_by_role("tab", name="Findings").focus()
    page.keyboard.press("ArrowRight")
    page.keyboard.press("Enter")
    expect(form.get_by_text("Treatment means")).to_be_visible()
    for label in HOSTILE:
        expect(form.get_by_role("cell", name=label, exact=True).last).to_be_visible()
    assert form.locator("select, input, textarea").evaluate_all(
        "all => all.every(one => one.labels[0]?.textContent.trim())"
    )
    assert page.evaluate("window.hit") is None
    expect(page.locator(".jp-OutputArea :is(mjx-container, b, img[src=x])")).to_have_count(0)


def test_planning_follows_its_inputs_and_gives_a_field_book(lab, page):
    lab(page, LOAD, "%splitplot plan")
    picture = page.get_by_alt_text("Power against")
    before = picture.get_attribute("src")
    for label, value in (("Seed", "7"), ("Whole plots in all", "3")):
        page.get_by_label(label).fill(value)
        page.keyboard.press("Tab")
    expect(page.get_by_role("alert").filter(has_text="nearest choice is 'Whole plots in all' = 4")).to_be_visible()
    expect(page.get_by_role("link", name="Download the field book")).to_have_count(0)
    page.get_by_label("Whole plots in all").fill("20")
    page.keyboard.press("Tab")
    plan = sp.plan(whole_plots=20, sub_plots=4, whole_plot_sd=1, residual_sd=1, effects={"A": 1.5})
    expect(page.get_by_role("row", name="A (whole plots)")).to_contain_text(f"{plan.table.loc[0, 'power']:.0%}")
    assert picture.get_attribute("src") != before
    sheet = read(browser.download(page, "Download the field book"))
    book = plan.randomize(
        whole_plot_factors={"irrigation": ["dry", "wet"]}, sub_plot_factors={"variety": ["old", "new"]}, seed=7
    )
    assert sheet.pop("outcome").isna().all() and sheet.to_dict("list") == book.to_dict("list")
