import sys

import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from sp_notebook.display.plots import _catalogue
from sp_notebook.display.plots._canvas import new_figure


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
    """For tests of what a form does, where drawing would take most of the time."""
    monkeypatch.setattr(_catalogue, "draw_named", lambda *_, **__: new_figure(0.2, 0.2))
