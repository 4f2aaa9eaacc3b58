import gc
import os
import sys

import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from sp_notebook.display.plots import _catalogue
from sp_notebook.display.plots._canvas import new_figure


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: a simulation, a sweep or an example notebook")
    config.addinivalue_line("markers", "browser: drives Chromium")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for the workers and kernels, which share the cores


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.suffix == ".ipynb":
            item.add_marker("slow")
        if "chromium" in getattr(item, "fixturenames", ()):
            item.add_marker("browser")


def pytest_collection_finish():
    """Resetting a shell collects garbage, which would otherwise walk through every imported module each time."""
    gc.freeze()


@pytest.fixture
def shell(monkeypatch):
    """A real IPython shell with the extension loaded."""
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])  # the shell replaces it
    own = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    own.run_line_magic("load_ext", "sp_notebook")
    yield own
    own.reset()
    InteractiveShell.clear_instance()


@pytest.fixture
def blank_pictures(monkeypatch):
    """For tests of what a form or a report says, where drawing would take most of the time."""
    monkeypatch.setattr(_catalogue, "draw_named", lambda *_, **__: new_figure(0.2, 0.2))
