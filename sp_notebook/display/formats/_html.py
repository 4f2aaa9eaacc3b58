"""Blocks as HTML. The template escapes every piece of text."""

from __future__ import annotations

import base64
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from itertools import count

import jinja2

from sp_notebook.display._blocks import Block, Picture, Table, Text, parts
from sp_notebook.display._emphasis import lines, runs
from sp_notebook.display._images import SCREEN_DPI, FigureFiles
from sp_notebook.display.formats import _paper
from sp_notebook.text._language import current_language

_PRINTED_EMS = 50


@cache
def _template() -> jinja2.Template:
    loader = jinja2.PackageLoader("sp_notebook.display.formats", "")
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True).get_template("_page.html")


def render(blocks: Iterable[Block], figures: str = "") -> str:
    """A fragment for a widget. With `figures`, each picture can be downloaded under that name."""
    return _filled(blocks, figures=figures)


def cell_output(blocks: Iterable[Block], style: str = "") -> str:
    """A fragment for a cell's output, which still reads well once an export has sanitised it. `style` is more CSS."""
    return _filled(blocks, in_cell=True, style=style)


def document(blocks: Iterable[Block], title: str) -> str:
    """A page of its own, which prints whole."""
    pieces: list[Block] = []
    for label, block in _paper.numbered(blocks):
        if isinstance(block, Table):
            first, *rest = (piece.table for piece in _paper.fitted(block, _PRINTED_EMS))
            pieces += [replace(first, caption=f"{label}. {block.caption}"), *rest]
        elif isinstance(block, Picture):
            pieces += [block, Text(f"{label}. {block.description}", muted=True)]
        else:
            pieces.append(block)
    return _filled(pieces, title=title)


def _filled(blocks: Iterable[Block], title: str = "", figures: str = "", in_cell: bool = False, style: str = "") -> str:
    def image(picture: Picture) -> tuple[str, int]:
        files = picture.files if title or figures else FigureFiles(picture.draw, SCREEN_DPI)
        return data_uri(files.png, "image/png"), round(files.inches[0] * 96)

    helpers = {"image": image, "data_uri": data_uri, "parts": parts, "mark_widths": _paper.mark_widths}
    helpers |= {"runs": runs, "lines": lines, "kind_of": lambda block: type(block).__name__}
    settings = {
        "title": title,
        "figures": figures,
        "in_cell": in_cell,
        "style": style,
        "language": current_language().code,
    }
    return _template().render(blocks=blocks, next_figure=count(1).__next__, **settings, **helpers)


def data_uri(content: bytes, media_type: str) -> str:
    """A file as an address that holds its own content."""
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
