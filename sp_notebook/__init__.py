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
    "Design": "design._design",
    "read_table": "api._reading",
    "Detection": "api._detection",
    "detect": "api._detection",
    "Result": "api._result",
    "analyze": "api._analyze",
    "Regression": "api._regress",
    "regress": "api._regress",
    "Results": "api._trait_results",
    "analyze_all": "api._analyze_all",
    "PotentialOutcomes": "api._theory",
    "Coverage": "api._theory",
    "CoverageStudy": "api._theory",
    "coverage": "api._theory",
    "coverage_study": "api._theory",
    "simulate_outcomes": "api._theory",
    "Plan": "api._plan",
    "plan": "api._plan",
    "OptimalDesign": "api._optimal_design",
    "optimal_design": "api._optimal_design",
    "randomize": "api._field_books",
    "plot_field_map": "api._field_books",
    "save_field_book": "api._field_books",
    "form": "notebook._forms._analysis",
    "plan_form": "notebook._forms._planning",
}

__all__ = [
    "Coverage", "CoverageStudy", "Design", "Detection", "OptimalDesign", "Plan", "PotentialOutcomes", "ReadingNotice",
    "Regression", "Result", "Results", "SplitPlotError", "analyze", "analyze_all", "coverage", "coverage_study",
    "datasets", "detect", "form", "optimal_design", "plan", "plan_form", "plot_field_map", "randomize", "read_table",
    "regress", "save_field_book", "simulate_outcomes",
]  # fmt: skip

if TYPE_CHECKING:
    from IPython.core.interactiveshell import InteractiveShell

    from sp_notebook import datasets
    from sp_notebook._errors import ReadingNotice, SplitPlotError
    from sp_notebook.api._analyze import analyze
    from sp_notebook.api._analyze_all import analyze_all
    from sp_notebook.api._detection import Detection, detect
    from sp_notebook.api._field_books import plot_field_map, randomize, save_field_book
    from sp_notebook.api._optimal_design import OptimalDesign, optimal_design
    from sp_notebook.api._plan import Plan, plan
    from sp_notebook.api._reading import read_table
    from sp_notebook.api._regress import Regression, regress
    from sp_notebook.api._result import Result
    from sp_notebook.api._theory import (
        Coverage,
        CoverageStudy,
        PotentialOutcomes,
        coverage,
        coverage_study,
        simulate_outcomes,
    )
    from sp_notebook.api._trait_results import Results
    from sp_notebook.design._design import Design
    from sp_notebook.notebook._forms._analysis import form
    from sp_notebook.notebook._forms._planning import plan_form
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
