"""Reading a page in tests."""

from sp_notebook.display._blocks import Fold, unfolded
from sp_notebook.display.formats import _text


def opened(shown):
    """The plain text of a page with every fold opened."""
    return _text.render(unfolded(shown._page()))


def at_first_sight(shown):
    """The plain text of what shows before any fold is opened."""
    return _text.render(
        Fold(block.title, block.summary, []) if isinstance(block, Fold) else block for block in shown._page()
    )
