"""A document as each kind of file."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from sp_notebook._errors import SplitPlotError
from sp_notebook._progress import Progress, progress_bar
from sp_notebook.display._blocks import Block, Picture
from sp_notebook.display.formats import _files, _html, _latex, _paper, _workbook
from sp_notebook.text._language import Language, current_language, in_language
from sp_notebook.text._message import Message


@dataclass(frozen=True, eq=False)
class Document:
    """Anything that can be saved. Each part is made only if a file needs it."""

    title: Message
    page: Callable[[], list[Block]]  # in the current language, starting with a major heading
    sheets: Callable[[], Mapping[str, pd.DataFrame]]  # at full precision
    table: Callable[[], pd.DataFrame]  # for a csv
    groundwork: Sequence[Callable[[], object]] = ()  # slow steps that the page rests on, for a progress bar to count
    _blocks: dict[Language, list[Block]] = field(default_factory=dict)

    @property
    def blocks(self) -> list[Block]:
        """The report in the current language."""
        if (language := current_language()) not in self._blocks:
            self._blocks[language] = self.page()
        return self._blocks[language]


def _word(document: Document) -> bytes:
    from sp_notebook.display.formats import _docx  # python-docx is slow to load

    return _docx.render(document.blocks, str(document.title))


def _xlsx(document: Document) -> bytes:
    with in_language("en"):  # programs read these tables, so no language changes them
        sheets = document.sheets()
    return _workbook.workbook_bytes({**sheets, "report": document.blocks})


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
    "html": lambda it: _html.document(it.blocks, str(it.title)).encode(errors="replace"),
    "xlsx": _xlsx,
    "csv": lambda it: _files.csv_bytes(it.table()),
    "tex": lambda it: _latex.render(it.blocks).encode(),
    "zip": _bundle,
}
_ILLUSTRATED = ("docx", "html", "xlsx", "zip")


def _prepare(document: Document, progress: Progress) -> None:
    """Do the groundwork and then draw the figures, which is nearly all the time that a long report takes."""
    if not (steps := len(document.groundwork)):
        return
    with progress_bar(3 * steps, progress, " steps") as advance:
        for step in document.groundwork:
            step()
            advance(1)
        pictures = [block for _, block in _paper.numbered(document.blocks) if isinstance(block, Picture)]
        for share in range(steps):
            for picture in pictures[share::steps]:
                _ = picture.files.png
            advance(2)


def save(
    document: Document, path: Any, standalone: bool, language: str = "en", decimal: str | None = None,
    progress: Progress = False,
) -> Path:  # fmt: skip
    """Write the kind of file that the path's ending names, in a language, and return the path."""
    target, kind = _files.destination(path, WRITERS)
    if standalone and kind != "tex":
        raise SplitPlotError(f"standalone makes a .tex file a whole document. Leave it out for '{target.name}'.")
    with in_language(language, decimal):
        if kind in _ILLUSTRATED:
            _prepare(document, progress)
        content = _latex.render(document.blocks, standalone=True).encode() if standalone else WRITERS[kind](document)
    return _files.write(target, content)
