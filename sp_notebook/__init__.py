"""Randomisation-based analysis of split-plot experiments in Jupyter.

The names in `__all__` are the public interface. They load on first use, so importing the package is quick.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sp_notebook._version import __version__ as __version__

_HOMES = {
    "ReadingNotice": "_errors",
    "SplitPlotError": "_errors",
    "read_table": "reading._read",
    "Design": "design._design",
    "Detection": "detection._detect",
    "detect": "detection._detect",
    "randomize": "design._randomize",
    "PotentialOutcomes": "theory._potential_outcomes",
    "Coverage": "simulation._coverage",
    "CoverageStudy": "simulation._coverage",
    "coverage": "simulation._coverage",
    "coverage_study": "simulation._coverage",
    "simulate_outcomes": "simulation._populations",
    "Plan": "simulation._plan",
    "plan": "simulation._plan",
    "Result": "analysis._result",
    "analyze": "analysis._analyze",
    "plot_field_map": "display._field_book",
    "save_field_book": "display._field_book",
    "form": "notebook._forms._analysis",
    "plan_form": "notebook._forms._planning",
}

__all__ = [
    "Coverage", "CoverageStudy", "Design", "Detection", "Plan", "PotentialOutcomes", "ReadingNotice", "Result",
    "SplitPlotError", "analyze", "coverage", "coverage_study", "datasets", "detect", "form", "plan", "plan_form",
    "plot_field_map", "randomize", "read_table", "save_field_book", "simulate_outcomes",
]  # fmt: skip

if TYPE_CHECKING:
    from IPython.core.interactiveshell import InteractiveShell

    from sp_notebook import datasets
    from sp_notebook._errors import ReadingNotice, SplitPlotError
    from sp_notebook.analysis._analyze import analyze
    from sp_notebook.analysis._result import Result
    from sp_notebook.design._design import Design
    from sp_notebook.design._randomize import randomize
    from sp_notebook.detection._detect import Detection, detect
    from sp_notebook.display._field_book import plot_field_map, save_field_book
    from sp_notebook.notebook._forms._analysis import form
    from sp_notebook.notebook._forms._planning import plan_form
    from sp_notebook.reading._read import read_table
    from sp_notebook.simulation._coverage import Coverage, CoverageStudy, coverage, coverage_study
    from sp_notebook.simulation._plan import Plan, plan
    from sp_notebook.simulation._populations import simulate_outcomes
    from sp_notebook.theory._potential_outcomes import PotentialOutcomes
else:

    def __getattr__(name: str) -> Any:
        if name == "datasets":
            return import_module(f"{__name__}.datasets")
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def load_ipython_extension(ipython: InteractiveShell) -> None:
    """Called by `%load_ext sp_notebook`."""
    from sp_notebook.notebook._magic import SplitPlotMagics

    ipython.register_magics(SplitPlotMagics)
