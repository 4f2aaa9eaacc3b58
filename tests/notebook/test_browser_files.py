"""One file after another in the analysis form, in real JupyterLab."""

import io

import browser
import docx
import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect
from reports import word_tables, word_text
from tables import analyze, shared, trial

from sp_notebook._limits import UPLOAD_BYTES

ANALYSE, BLOCKS = "This is right: analyse", "Were the groups arranged in blocks?"
WHEAT = trial((1, 1), (1, 1, 1), blocks=3).round(2)  # simulated, as is the next
TOMATO = trial((1, 1), (1, 1, 1), blocks=4, seed=1).round(2)


@pytest.fixture
def page(page, lab):
    lab(page, "%load_ext sp_notebook", "%splitplot form")
    return page


def give(page, frame, path):
    frame.to_csv(path, index=False)
    browser.upload(page, path)
    expect(page.get_by_text(f"Current file: {path.name}")).to_be_visible()
    expect(page.get_by_text(f"{len(frame)} rows and")).to_be_visible()


def check_results(page, expected):
    page.get_by_role("button", name=ANALYSE).click()
    row = expected.effects.iloc[0]
    interval = f"{row['conf_low']:.2f} to {row['conf_high']:.2f}".replace("-", "−")
    expect(page.locator(".spn-form .widget-tab")).to_contain_text(interval)
    assert page.locator(".spn-form .widget-dropdown select:visible").evaluate_all(
        "all => all.length && all.every(one => one.selectedIndex >= 0)"
    )


def word_report(page):
    return docx.Document(io.BytesIO(browser.download(page, "Download the report for Word")))


def test_the_second_file_takes_nothing_from_the_first_unless_asked(page, tmp_path):
    give(page, WHEAT, tmp_path / "wheat.csv")
    page.get_by_label(BLOCKS).select_option(label="No blocks")
    page.get_by_role("button", name="Reference levels").click()
    page.get_by_label("Confidence level").select_option(label="90%")
    page.get_by_label("Method of analysis").select_option(index=1)
    check_results(page, analyze(WHEAT, block=None, alpha=0.1, method="classical"))

    page.get_by_label("An example").check()
    expect(page.get_by_text("224 rows")).to_be_visible()
    page.get_by_label("Upload a file").check()
    expect(page.get_by_label(BLOCKS)).to_have_value("No blocks")

    give(page, TOMATO, tmp_path / "tomato.csv")
    expect(page.get_by_role("link", name="Download the report")).to_have_count(0)
    check_results(page, analyze(TOMATO, method="classical"))
    report = word_text(word_report(page))
    assert "tomato.csv" in report and "4 blocks" in report and "wheat" not in report and "90%" not in report

    page.get_by_role("button", name="Keep my earlier answers").click()
    expect(page.get_by_text("Your answers were kept")).to_be_visible()
    check_results(page, analyze(TOMATO, block=None, alpha=0.1, method="classical"))


def test_a_file_past_the_limit_is_refused_and_later_ones_arrive(page, tmp_path):
    give(page, WHEAT, tmp_path / "trial.csv")
    (tmp_path / "huge.csv").write_bytes(b"1,2\n" * UPLOAD_BYTES)
    browser.upload(page, tmp_path / "huge.csv")
    expect(page.get_by_role("alert").filter(has_text="'huge.csv' was not uploaded")).to_contain_text("'trial.csv'")
    (tmp_path / "largest.bin").write_bytes(bytes(range(250)) * (UPLOAD_BYTES // 250))
    browser.upload(page, tmp_path / "largest.bin")
    expect(page.get_by_text("Current file: largest.bin")).to_be_visible()
    for frame in (WHEAT, TOMATO):  # the same name twice, as after a correction
        give(page, frame, tmp_path / "trial.csv")
    expect(page.get_by_text("was not uploaded")).to_have_count(0)
    check_results(page, analyze(TOMATO, method="classical"))


def test_yates_oats_reach_a_word_report_with_the_published_analysis(page):
    browser.upload(page, path := shared("data/yates_oats.csv"))
    page.get_by_role("button", name=ANALYSE).click()
    tables = word_tables(word_report(page))
    anova = tables["Analysis of variance of yield"]  # the textbook's table
    assert anova["df"].tolist()[:7] == ["5", "2", "10", "3", "6", "45", "71"]
    assert anova["Mean square"].tolist()[:6] == ["3,175.1", "893.2", "601.3", "6,673.5", "53.6", "177.1"]
    assert anova.loc[["gen", "nitro", "gen × nitro"], "p"].tolist() == ["0.272", "<0.001", "0.932"]
    means = pd.read_csv(path).groupby("nitro")["yield"].mean()
    assert tables["Means by nitro"]["yield"].tolist()[:4] == [f"{mean:.1f}" for mean in means]
    slope, intercept = np.polyfit(means.index, means, 1)
    assert tables["Fitted response of yield to nitro"].index[0] == f"ŷ = {intercept:.2f} + {slope:.2f}x"
