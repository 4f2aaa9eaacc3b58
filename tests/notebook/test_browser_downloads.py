"""Downloads straight after typing, and forms whose kernel is gone, in real JupyterLab and real Voilà."""

import io
import subprocess
from contextlib import ExitStack

import browser
import docx
import nbformat
import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect
from reports import word_text
from tables import ROOT, read

import sp_notebook as sp

APP = ROOT / "example_notebooks" / "app.ipynb"
FACTORS = {"whole_plot_factors": {"irrigation": ["dry", "wet"]}, "sub_plot_factors": {"variety": ["old", "new"]}}
PLANNER = "import sp_notebook as sp\nsp.plan_form()"
ANALYSIS = "import sp_notebook as sp\nsp.form(sp.datasets.field_trial())"
CRASH = "import os, ipywidgets\nb = ipywidgets.Button(description='Crash')\nb.on_click(lambda _: os._exit(1))\nb"
STOPPED = "This form has stopped"


def open_planner(page, address):
    page.goto(address)
    page.get_by_role("tab", name="Plan an experiment").click()
    expect(page.get_by_role("link", name="Map to print")).to_be_visible()


@pytest.fixture(params=["JupyterLab", "Voilà"])
def planner(request, page, tmp_path):
    if request.param == "JupyterLab":
        request.getfixturevalue("lab")(page, PLANNER)
        yield page
    else:
        with browser.voila(tmp_path, APP) as address:
            open_planner(page, address)
            yield page


def expected_book(whole_plots, seed):
    plan = sp.plan(whole_plots=whole_plots, sub_plots=4, whole_plot_sd=1, residual_sd=1)
    return plan.randomize(**FACTORS, seed=seed)


def check_sheet(page, book, heading):
    content = browser.download(page, "Download the field book")
    assert f"seed {book.attrs['seed']}." in openpyxl.load_workbook(io.BytesIO(content)).active.oddHeader.left.text
    sheet = read(content)
    assert sheet.pop(heading).isna().all() and sheet.to_dict("list") == book.to_dict("list")


def check_map(page, book):
    content = browser.download(page, "Map to print")
    words = subprocess.run(["pdftotext", "-raw", "-", "-"], input=content, capture_output=True, check=True).stdout
    tiles = [
        f"Plot {plot}: {own['irrigation'].iloc[0]} {' '.join(own['variety'])}"
        for plot, own in book.groupby("whole_plot")
    ]
    said = " ".join(words.decode().split())
    assert " ".join(tiles) in said and said.count("Plot ") == len(tiles)
    assert f"(seed {book.attrs['seed']})" in said


def test_a_click_straight_after_typing_gives_a_book_and_a_map_for_what_was_typed(planner):
    planner.get_by_label("Seed").fill("7")
    check_sheet(planner, expected_book(12, 7), "outcome")
    check_map(planner, expected_book(12, 7))

    planner.get_by_label("Heading of the blank column").fill("yield")
    check_sheet(planner, expected_book(12, 7), "yield")

    planner.get_by_label("Whole plots in all").fill("8")
    check_map(planner, expected_book(8, 7))
    expect(planner.get_by_text("since you downloaded the field book.")).to_be_visible()
    check_sheet(planner, expected_book(8, 7), "yield")
    expect(planner.get_by_text("Earlier downloads do not match")).to_have_count(0)


def test_a_click_does_not_overtake_a_value_that_waits_for_a_busy_kernel(lab, page):
    lab(page, PLANNER)
    link = page.get_by_role("link", name="Field book as CSV")
    expect(link).to_be_visible()
    # All in one turn of the browser, so that Python cannot have answered the first value before the click.
    type_thrice_and_click = """(seed, link) => {
        for (const value of [1, 2, 3]) {
            seed.value = value;
            seed.dispatchEvent(new Event("change", { bubbles: true }));
        }
        link.click();
    }"""
    with page.expect_download() as started:
        page.get_by_label("Seed").evaluate(type_thrice_and_click, link.element_handle())
    assert started.value.suggested_filename == "field-book-seed-3.csv"
    assert pd.read_csv(started.value.path()).drop(columns="outcome").equals(expected_book(12, 3))


@pytest.mark.parametrize("ending", ["restartKernel()", "shutdown()"])
def test_both_forms_say_when_their_kernel_is_gone(lab, page, ending):
    lab(page, ANALYSIS, PLANNER)
    page.get_by_role("button", name="This is right: analyse").click()
    assert "Methods" in word_text(docx.Document(io.BytesIO(browser.download(page, "Download the report for Word"))))
    expect(page.get_by_text(STOPPED)).to_have_count(0)
    page.evaluate(f"async () => {{ await jupyterapp.shell.currentWidget.sessionContext.{ending} }}")
    expect(page.get_by_text(STOPPED)).to_have_count(2)
    page.get_by_role("link", name="Map to print").click()
    expect(page.get_by_text(STOPPED).last).to_be_in_viewport()


def test_a_form_outlives_a_lost_connection_and_a_reload_and_downloads_from_the_keyboard(lab, page):
    lab(page, PLANNER)
    page.get_by_label("Seed").fill("7")
    check_sheet(page, expected_book(12, 7), "outcome")
    page.evaluate("async () => { await jupyterapp.shell.currentWidget.sessionContext.session.kernel.reconnect() }")
    check_map(page, expected_book(12, 7))
    expect(page.locator(".spn-gone")).to_have_count(0)
    browser.command(page, "docmanager:save")
    page.reload()
    with page.expect_download() as started:
        page.get_by_role("link", name="Field book as CSV").press("Enter")
    assert started.value.suggested_filename == "field-book-seed-7.csv"
    expect(page.locator(".spn-gone")).to_have_count(0)


@pytest.mark.parametrize("host", ["JupyterLab", "Voilà"])
def test_a_form_says_when_its_kernel_has_crashed(host, request, page, tmp_path):
    with ExitStack() as servers:
        if host == "JupyterLab":
            request.getfixturevalue("lab")(page, PLANNER, CRASH)
        else:
            notebook = nbformat.read(APP, as_version=4)
            notebook.cells = [nbformat.v4.new_code_cell(cell) for cell in (PLANNER, CRASH)]
            nbformat.write(notebook, tmp_path / "crash.ipynb")
            page.goto(servers.enter_context(browser.voila(tmp_path, tmp_path / "crash.ipynb")))
        expect(page.get_by_role("link", name="Map to print")).to_be_visible()
        page.get_by_role("button", name="Crash").click()
        expect(page.get_by_text(STOPPED)).to_have_count(1)


def test_an_app_says_when_its_server_is_gone(page, tmp_path):
    with browser.voila(tmp_path, APP) as address:
        open_planner(page, address)
    expect(page.locator(".spn-gone").last).to_be_visible()
    expect(page.locator(".spn-gone").last).to_contain_text("This form has")
