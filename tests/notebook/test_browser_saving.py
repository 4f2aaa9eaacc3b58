"""What is left of results and forms in a saved or exported notebook, and the app's page, in real Chromium."""

import re
import time
from pathlib import Path

import browser
from playwright.sync_api import expect

ROOT = Path(__file__).parents[2]
ANALYSE = "This is right: analyse"
KERNEL = "jupyterapp.shell.currentWidget.sessionContext"
OVERFLOWING = """() => [
    ...document.querySelectorAll('.lm-TabBar-tabLabel, .spn-form, .spn-form :is(.jupyter-widgets, label)')]
    .filter(e => e.checkVisibility() && (e.getBoundingClientRect().right > innerWidth + 1
        || e.matches('.lm-TabBar-tabLabel, button, label') && e.scrollWidth > e.clientWidth + 1))
    .map(e => e.className + ': ' + e.innerText.slice(0, 30))"""


def test_forms_and_results_outlive_their_kernel(lab, page):
    lab(page, "import sp_notebook as sp\nsp.form(sp.datasets.schools())", "sp.plan_form()")
    page.get_by_role("button", name=ANALYSE).click()
    records = page.locator(".spn-record")
    expect(records.first).to_contain_text("sp.analyze(")
    expect(records.first).to_be_hidden()
    browser.command(page, "docmanager:save")

    page.reload()  # the kernel lives on, but the page no longer knows which output the kernel's updates are for
    page.get_by_label("Seed").fill("4321")
    page.get_by_label("Seed").press("Enter")
    expect(records.last).to_contain_text("seed 4321")
    browser.command(page, "docmanager:save")
    page.evaluate(f"{KERNEL}.shutdown()")

    page.reload()
    expect(page.get_by_text("model not found")).to_have_count(2)
    for record, words in zip(records.all(), ("16 whole plots", "seed 4321"), strict=True):
        expect(record).to_be_visible()
        expect(record).to_contain_text(words)
    expect(records.first.locator("img").first).to_be_visible()
    assert "model not found" not in page.locator(".jp-Notebook").inner_text()

    with page.context.expect_page() as opened:
        path = page.evaluate("jupyterapp.shell.currentWidget.context.path")
        page.evaluate("path => { open(`/nbconvert/html/${path}?sanitize_html=true`) }", path)
    text = opened.value.locator("main").inner_text()
    assert "16 whole plots" in text and "seed 4321" in text and "Picture not exported" in text
    assert not re.search(r"</?[a-z]|div\.spn|base64|model not found", text)


def test_the_app_fits_a_phone_follows_dark_mode_and_ends_its_kernel(page, tmp_path):
    page.set_viewport_size({"width": 420, "height": 800})
    page.emulate_media(color_scheme="dark")
    with browser.voila(tmp_path, ROOT / "example_notebooks" / "app.ipynb") as address:
        page.goto(address)
        page.get_by_label("An example").check()
        page.get_by_role("button", name=ANALYSE).click()
        expect(page.get_by_role("tab", name="Other methods")).to_be_visible()
        expect(page.get_by_role("link", name="Download the report for Word")).to_be_visible()
        expect(page.locator("body")).to_have_css("background-color", "rgb(17, 17, 17)")
        assert page.locator(".spn img").last.evaluate("e => getComputedStyle(e).filter") != "none"
        page.emulate_media(color_scheme="light")
        expect(page.locator("body")).to_have_css("background-color", "rgb(255, 255, 255)")
        assert page.evaluate(OVERFLOWING) == []
        page.get_by_role("tab", name="Plan an experiment").click()
        expect(page.get_by_role("link", name="Download the field book")).to_be_visible()
        assert page.evaluate(OVERFLOWING) == []

        kernel = page.evaluate("JSON.parse(document.getElementById('jupyter-config-data').textContent).kernelId")
        assert page.request.get(f"{address}/api/kernels/{kernel}").ok
        page.unroute_all()  # a route would hold up the page's last request
        page.close()
        deadline = time.monotonic() + browser.WAIT / 1000
        while page.context.request.get(f"{address}/api/kernels/{kernel}").ok:
            assert time.monotonic() < deadline, (tmp_path / ".home" / "server.log").read_text()
            time.sleep(0.2)
