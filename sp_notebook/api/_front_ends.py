"""What the magics and forms need beyond the public names: tables that remember their source, and pages in parts."""

from __future__ import annotations

from typing import Any

from sp_notebook.api._field_books import field_book_bytes as field_book_bytes
from sp_notebook.api._result import Result
from sp_notebook.api._shown import Shown, record_of
from sp_notebook.design._codes import code_column
from sp_notebook.design._design import Design as Design
from sp_notebook.design._design import Names as Names
from sp_notebook.design._design import factors_of
from sp_notebook.design._design import has_one_stage as has_one_stage
from sp_notebook.design._design import keywords_of as keywords_of
from sp_notebook.design._factor import Factor as Factor
from sp_notebook.design._layouts import columns_read as columns_read
from sp_notebook.design._layouts import layout_choices as layout_choices
from sp_notebook.design._layouts import swapped as swapped
from sp_notebook.design._options import times_of as times_of
from sp_notebook.design._rows import only_rows as only_rows
from sp_notebook.design._rows import separate_parts as separate_parts
from sp_notebook.design._rows import values_in as values_in
from sp_notebook.design._rows import which_rows as which_rows
from sp_notebook.display._blocks import Block, Text
from sp_notebook.display._drawing import picture
from sp_notebook.display.pages._page_of import page_of
from sp_notebook.display.words._designs import design_sentence
from sp_notebook.display.words._methods import method_title
from sp_notebook.inference._model import ErrorSource
from sp_notebook.model._methods import CHOICES as CHOICES
from sp_notebook.model._methods import RECOMMENDED as RECOMMENDED
from sp_notebook.model._methods import Method as Method
from sp_notebook.model._methods import method_named as method_named
from sp_notebook.planning._randomize import least_rows as least_rows
from sp_notebook.reading._frames import column_names as column_names
from sp_notebook.reading._labels import label as label
from sp_notebook.reading._long import by_trait as by_trait
from sp_notebook.reading._read import TidyTable as TidyTable
from sp_notebook.reading._read import as_table as as_table
from sp_notebook.reading._read import load as load
from sp_notebook.reading._sources import is_file as is_file
from sp_notebook.reading._sources import is_pasted as is_pasted

DEFAULT_METHOD = next(iter(CHOICES.values()))
# What follows a method's title in a list, by where its errors come from: in full, and briefly.
_IN_FULL = {ErrorSource.RANDOMISATION: ": assumes least", ErrorSource.STRATA: ": the textbook's analysis of variance"}
_BRIEFLY = {ErrorSource.STRATA: " (ANOVA)"}


def method_labels(in_full: bool) -> dict[str, str]:
    """The label of each method that a user can choose, by its name."""
    remarks = _IN_FULL if in_full else _BRIEFLY
    return {name: method_title(name) + remarks.get(method.errors, "") for name, method in CHOICES.items()}


def page(shown: Shown[Any]) -> list[Block]:
    """The blocks that a result shows in a notebook."""
    return page_of(record_of(shown))


def factors(result: Result) -> dict[str, Factor]:
    """The factors of a result, by name."""
    return {factor.name: factor for factor in record_of(result).analysis.experiment.factors}


def levels_in(table: TidyTable, design: Design) -> dict[str, list[str]]:
    """The labels of each factor's levels, in their natural order."""
    each = (Factor.from_coded(name, code_column(table.frame[name]), None) for name in factors_of(design))
    return {factor.name: [factor.labels[at] for at in factor.order] for factor in each}


def design_page(result: Result) -> list[Block]:
    """The design in a sentence, and its map."""
    experiment = record_of(result).analysis.experiment
    return [
        Text(design_sentence(experiment)),
        picture(experiment, "layout", "A map of the design as you have described it"),
    ]
