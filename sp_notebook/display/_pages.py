"""The page of any object that can be shown."""

from __future__ import annotations

from typing import Any

from sp_notebook.display import _analysis_pages, _simulation_pages
from sp_notebook.display._blocks import Block

_PAGES = _analysis_pages.PAGES | _simulation_pages.PAGES


def page(shown: Any) -> list[Block]:
    return next(_PAGES[kind] for kind in type(shown).__mro__ if kind in _PAGES)(shown)
