import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config


@pytest.fixture
def shell():
    """A real IPython shell with the extension loaded."""
    own = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    own.run_line_magic("load_ext", "sp_notebook")
    yield own
    own.reset()
    InteractiveShell.clear_instance()
