"""Blocks as HTML. The template escapes every piece of text."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Iterable
from functools import cache
from typing import TYPE_CHECKING

import jinja2

from sp_notebook.display._blocks import Block

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@cache
def _template() -> jinja2.Template:
    loader = jinja2.PackageLoader("sp_notebook.display", "")
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True).get_template("_page.html")


def render(blocks: Iterable[Block], title: str = "") -> str:
    """A fragment for a notebook, or with a `title` a whole document."""
    return _template().render(blocks=[(type(block).__name__, block) for block in blocks], title=title, image=_image)


def data_uri(content: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def figure_bytes(figure: Figure, kind: str = "png") -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(buffer, format=kind, dpi=140, facecolor="white")
    return buffer.getvalue()


def _image(figure: Figure) -> tuple[str, int]:
    return data_uri(figure_bytes(figure), "image/png"), round(figure.get_figwidth() * 96)
