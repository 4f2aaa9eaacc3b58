"""`result.save`: the report and the tables as files."""

from __future__ import annotations

import platform
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from sp_notebook._errors import SplitPlotError
from sp_notebook._version import __version__
from sp_notebook.analysis._result import Result
from sp_notebook.display import _analysis_pages as pages
from sp_notebook.display import _files, _html, _latex, _sentences
from sp_notebook.display._blocks import Code, Heading, Text, callouts


def _versions() -> str:
    packages = (f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas", "matplotlib"))
    return ", ".join([f"sp_notebook {__version__}", f"Python {platform.python_version()}", *packages])


def _report(result: Result) -> bytes:
    blocks = [
        *pages.overview(result),
        *pages.effect_pictures(result),
        *pages.effect_tables(result, full=True),
        *pages.means_table(result),
        *pages.methods(result.compare_methods()),
        *pages.diagnostics(result.diagnose()),
        Heading("Methods", major=True),
        Text(_sentences.methods_paragraph(result._analysis, __version__)),
        Heading("To repeat this analysis"),
        Code(result.code()),
        Text(f"Versions: {_versions()}.", muted=True),
    ]
    return _html.render(blocks, f"Split-plot analysis of {result.outcome}").encode()


def _workbook(result: Result) -> bytes:
    about = [
        ("outcome", result.outcome),
        ("design", _sentences.design_sentence(result._analysis.experiment)),
        *(("notice", str(notice)) for notice in (*result.notices, _sentences.RANDOMISED)),
        ("methods", _sentences.methods_paragraph(result._analysis, __version__)),
        ("code", result.code()),
        ("versions", _versions()),
    ]
    sheets = {
        "effects": result.effects,
        "tests": result.tests,
        "means": result.means,
        "diagnostics": result.diagnose().table,
    }
    try:
        model = result.mixed_model()
        sheets |= {"mixed effects": model.effects, "mixed tests": model.tests}
        about += [("mixed model", str(notice)) for notice in model.notices]
    except SplitPlotError as error:
        about.append(("mixed model", str(error)))
    if len(gaps := result.gaps):
        sheets["gaps"] = gaps
    return _files.workbook_bytes({**sheets, "about": pd.DataFrame(about, columns=["item", "text"])})


def _tex(result: Result) -> bytes:
    cautions = [notice.split("\nWhy")[0] for notice in result.notices if getattr(notice, "serious", False)]
    blocks = [
        Heading("Methods"),
        Text(_sentences.methods_paragraph(result._analysis, __version__)),
        *callouts(cautions),
        *pages.effect_tables(result, full=True),
        *pages.means_table(result),
    ]
    return _latex.render(blocks).encode()


WRITERS: dict[str, Callable[[Result], bytes]] = {
    "html": _report,
    "xlsx": _workbook,
    "csv": lambda result: _files.csv_bytes(result.effects),
    "tex": _tex,
}


def save(result: Result, path: Any) -> Path:
    target, kind = _files.destination(path, WRITERS)
    return _files.write(target, WRITERS[kind](result))
