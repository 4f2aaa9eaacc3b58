"""A document as each kind of file."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from sp_notebook._audience import either
from sp_notebook._errors import SplitPlotError
from sp_notebook.display._blocks import Block, Picture
from sp_notebook.display.formats import _files, _html, _latex, _paper, _workbook


@dataclass(frozen=True, eq=False)
class Document:
    """Anything that can be saved. Each part is made only if a file needs it."""

    title: str
    page: Callable[[], list[Block]]  # starting with a major heading
    sheets: Callable[[], Mapping[str, pd.DataFrame]]  # at full precision
    table: Callable[[], pd.DataFrame] | None = None  # for a csv, if not the first sheet
    code: Callable[[], list[Block]] = list  # the last section, which says how to repeat the rest; a form leaves it out

    @cached_property
    def blocks(self) -> list[Block]:
        return [*self.page(), *either(self.code(), [])]


def about_sheet(items: list[tuple[str, str]]) -> pd.DataFrame:
    """A text too long for a cell runs on in the rows below."""
    kept = either(items, [(item, text) for item, text in items if item != "code"])
    return pd.DataFrame(
        [(item, piece) for item, text in kept for piece in _workbook.in_cells(text)], columns=["item", "text"]
    )


def _word(document: Document) -> bytes:
    from sp_notebook.display.formats import _docx  # python-docx is slow to load

    return _docx.render(document.blocks, document.title)


def _bundle(document: Document) -> bytes:
    """A whole LaTeX document, and each of its figures as PNG and SVG."""
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as bundle:
        bundle.writestr("report.tex", _latex.render(document.blocks, standalone=True, figures=True))
        for label, block in _paper.numbered(document.blocks):
            if isinstance(block, Picture):
                bundle.writestr(f"{_latex.figure_name(label)}.png", block.files.png)
                bundle.writestr(f"{_latex.figure_name(label)}.svg", block.files.svg)
    return buffer.getvalue()


WRITERS: dict[str, Callable[[Document], bytes]] = {
    "docx": _word,
    "html": lambda it: _html.document(it.blocks, it.title).encode(errors="replace"),
    "xlsx": lambda it: _workbook.workbook_bytes({**it.sheets(), "report": it.blocks}),
    "csv": lambda it: _files.csv_bytes(it.table() if it.table else next(iter(it.sheets().values()))),
    "tex": lambda it: _latex.render(it.blocks).encode(),
    "zip": _bundle,
}


def save(document: Document, path: Any, standalone: bool = False) -> Path:
    target, kind = _files.destination(path, WRITERS)
    if standalone and kind != "tex":
        raise SplitPlotError(f"standalone makes a .tex file a whole document. Leave it out for '{target.name}'.")
    content = _latex.render(document.blocks, standalone=True).encode() if standalone else WRITERS[kind](document)
    return _files.write(target, content)
