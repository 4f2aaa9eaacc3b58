"""A browser and a JupyterLab for the tests that ask for them. The others run without Playwright installed."""

import pytest


@pytest.fixture(scope="module")
def chromium():
    import browser

    with browser.chromium() as running:
        yield running


@pytest.fixture(scope="module")
def lab(chromium, tmp_path_factory):
    import browser

    with browser.jupyter_lab(tmp_path_factory.mktemp("lab")) as run:
        yield run


@pytest.fixture
def page(chromium):
    import browser

    own = browser.new_page(chromium)
    yield own
    own.context.close()
