"""The mixed model and the analysis of variance."""

from __future__ import annotations

from sp_notebook._words import figure
from sp_notebook.analysis._anova import AnovaTable
from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis.methods._mixed import Mixed
from sp_notebook.display import _notices, _tables
from sp_notebook.display._blocks import Block, Heading, Text, callouts
from sp_notebook.display._tables import fixed, p_value, table_of


def mixed_model(answer: Answer[Mixed]) -> list[Block]:
    model = answer.method
    return [
        Heading(f"Mixed model of '{answer.experiment.outcome}'", major=True),
        Text(
            "This model assumes that effects are the same in every whole plot, and that all treatments vary equally. "
            f"It estimates a variance of {figure(model.whole_plot_variance, 4)} between whole plots and "
            f"{figure(model.residual_variance, 4)} inside them (REML)."
        ),
        *callouts(_notices.of_mixed(answer)),
        Heading("Tests of whole terms (type III)"),
        _tables.tests_table(answer.tests, answer.alpha, full=False),
        Heading("Effects"),
        _tables.effects_table(answer.effects, answer.alpha, full=False),
    ]


def anova(table: AnovaTable) -> list[Block]:
    squares = _tables.to_precision(table.table["mean_sq"] / 30)
    numbers = [
        ("df", "df", fixed(0)),
        ("sum_sq", "Sum of squares", squares),
        ("mean_sq", "Mean square", squares),
    ]
    numbers += [("statistic", "F", fixed(2)), ("p_value", "p", p_value)]
    cv = fixed(1, "%")
    return [
        Heading(f"Analysis of variance of '{table.experiment.outcome}'", major=True),
        Text("Each term is tested against the first error below it, assuming additive effects and equal spread."),
        *callouts(_notices.of_anova(table)),
        table_of(table.table, {"source": "Source"}, numbers),
        Text(
            f"Grand mean {figure(table.grand_mean, 4)}. Coefficient of variation: {cv(table.cv_whole_plot)} for whole "
            f"plots (a) and {cv(table.cv_sub_plot)} for sub-plots (b)."
        ),
    ]
