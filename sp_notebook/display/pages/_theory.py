"""A table of potential outcomes."""

from __future__ import annotations

from sp_notebook.display._blocks import Block
from sp_notebook.display._numbers import general
from sp_notebook.display._tables import table_of
from sp_notebook.display.pages._parts import Part, assembled
from sp_notebook.theory._potential_outcomes import Population


def page(science: Population) -> list[Block]:
    """How additive a table of potential outcomes is, and its true effects with their exact variances."""
    adds = science.additivity()
    kind = next((name for name in adds if adds[name]), None)
    additivity = {
        "strict": "Every unit has the same effects (strictly additive).",
        "between": "Every whole plot has the same average effects, but its units differ (between-plot additive).",
        "within": "The units of a whole plot share their effects, but whole plots differ (within-plot additive).",
        None: "Effects vary both between whole plots and inside them (not additive).",
    }[kind]
    numbers = [
        ("effect", "True effect", general),
        ("split_plot", "Variance, split-plot", general),
        ("completely_randomized", "Variance, completely randomised", general),
        ("relative_efficiency", "Relative efficiency", general),
        ("estimator_bias", "Bias of the variance estimate", general),
    ]
    size = f"{science.whole_plots:,} whole plots of {science.sub_plots:,} units, under four treatments."
    note = "Exact variances, with half of the whole plots and units at each level."
    table = table_of(science.effects().merge(science.variances()), {"term": "Term"}, numbers, note=note)
    return assembled("Potential outcomes", [Part(about=[size, additivity], tables=[table])], ())
