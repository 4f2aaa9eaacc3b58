"""The mixed model and the analysis of variance."""

from __future__ import annotations

from sp_notebook.analysis._anova import AnovaTable
from sp_notebook.analysis._answer import Answer
from sp_notebook.design._units import PLOT
from sp_notebook.display import _notices, _tables
from sp_notebook.display._blocks import Block, Heading, Table, Text, callouts
from sp_notebook.display._tables import degrees, fixed, p_value, table_of
from sp_notebook.text._words import figure, listed


def mixed_model(answer: Answer) -> list[Block]:
    usual = {PLOT: "between whole plots", "sub-plot": "inside them"}
    places = usual if [*answer.variances] == [*usual] else {name: f"for the {name} error" for name in answer.variances}
    variances = listed((f"{figure(variance, 4)} {places[name]}" for name, variance in answer.variances.items()), 40)
    return [
        Heading(f"Mixed model of '{answer.experiment.outcome}'", major=True),
        Text(
            "This model assumes that effects are the same in every whole plot, and that all treatments vary equally. "
            f"It estimates a variance of {variances} (REML)."
        ),
        *callouts(_notices.of_mixed(answer)),
        Heading("Tests of whole terms (type III)"),
        _tables.tests_table(answer.tests, answer.alpha, full=False),
        Heading("Effects"),
        _tables.effects_table(answer, full=False),
    ]


def anova(found: AnovaTable) -> list[Block]:
    table, textbook = found.table, bool(found.textbook)
    squares, cv = _tables.to_precision(table["mean_sq"] / 30), fixed(1, "%")
    middle = (
        [("sum_sq", "Sum of squares", squares), ("mean_sq", "Mean square", squares)]
        if textbook
        else [("df_den", "df of error", degrees)]
    )
    numbers = [("df", "df", fixed(0)), *middle, ("statistic", "F", fixed(2)), ("p_value", "p", p_value)]
    how = "against the first error below it" if textbook else "by the mixed model"
    cvs = listed((f"{cv(own)} for the {e}" for e, own in zip(found.errors, found.cvs, strict=True) if own >= 0), 40)
    return [
        Heading(f"Analysis of variance of '{found.experiment.outcome}'", major=True),
        Text(f"Each term is tested {how}, assuming constant effects and equal spread."),
        *callouts(_notices.of_anova(found)),
        table_of(table, {"source": "Source"}, numbers, table["p_value"] < found.answer.alpha),
        Text(f"Grand mean {figure(found.grand_mean, 4)}." + f" Coefficient of variation: {cvs}." * bool(cvs)),
        Heading("Critical differences"),
        critical_differences(found),
    ]


def critical_differences(found: AnovaTable) -> Table:
    table = found.critical_differences
    number = _tables.to_precision(table["std_error_of_mean"] / 3)
    numbers = [
        ("std_error_of_mean", "SEm", number),
        ("std_error", "SED", number),
        ("df", "df", degrees),
        ("lsd", f"LSD ({100 * found.answer.alpha:.6g}%)", number),
    ]
    note = (
        "Two means differ if they are farther apart than the least significant difference (LSD). That holds for one "
        "comparison chosen beforehand, not for all pairs at once. SED is the standard error of a difference, and SEm "
        "is SED/√2."
    ) + " Under the mixed model they are averages over the pairs." * (not found.textbook)
    return table_of(table, {"comparison": "Two levels of"}, numbers, note=note)
