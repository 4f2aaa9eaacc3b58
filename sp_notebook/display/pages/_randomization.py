"""Randomisation tests."""

from typing import Any

from sp_notebook._audience import either
from sp_notebook._errors import Notice, caution
from sp_notebook.checks._randomization import Rerandomized
from sp_notebook.display import _tables
from sp_notebook.display._blocks import Block, Heading, Table, Text, callouts
from sp_notebook.display._scales import on_scale
from sp_notebook.display._tables import fixed, table_of
from sp_notebook.text._words import figure, quoted


def notices(test: Rerandomized) -> tuple[Notice, ...]:
    analysis, table = test.analysis, test.table
    experiment, out = analysis.experiment, []
    if len(hopeless := table["term"][table["smallest_p"] > analysis.alpha]):
        out.append(
            caution(
                f"No data could give {quoted(hopeless)} a p-value below {analysis.alpha:g} with so few "
                "assignments or draws, so a large one says nothing about the effect."
            )
        )
    out.append(
        Notice(
            "Each p-value is exact for the sharp null beside it. For an interaction that is a stronger claim than "
            "'no interaction', so a small p-value there may also reflect a main effect that varies."
        )
    )
    if names := experiment.design.site + experiment.design.repeated:
        out.append(
            Notice(
                f"Nobody randomised {quoted(names)}, so {'it gets' if len(names) == 1 else 'they get'} no such test. "
                "The other tests hold for the sites or times that you have, and say nothing of others."
            )
        )
    if experiment.design.crossed_block:
        out.append(
            Notice(
                "The whole plots' treatments are re-randomised by reordering the rows and the columns of the square. "
                "Each pair of orders counts as an assignment, though several give the same square."
            )
        )
    if experiment.covariates:
        out.append(Notice("Covariates stay with their units, and every re-run is adjusted for them afresh."))
    if experiment.scale.transform:
        out.append(Notice(f"The statistics are{on_scale(experiment)}."))
    if analysis.method.model_based:
        out.append(Notice("F is the randomisation-based statistic, so these tests rest on no classical assumption."))
    if experiment.layout.has_gaps:
        out.append(Notice("The gaps stay where they are: only plots with the same gaps trade treatments."))
    if experiment.shares_follow_arm:
        out.append(
            Notice(
                "The arms divide their whole plots in different shares. Each whole plot keeps the division it "
                "had, so the tests of whole-plot terms hold if no factor affects any unit, and roughly otherwise."
            )
        )
    if experiment.counts.max() > 1:
        out.append(
            Notice(
                "Rows that share a whole plot and a treatment move together, as sub-samples of one plot."
                if test.sub_samples or (experiment.sub_sampled and not experiment.two_stage)
                else "Each row is re-randomised on its own. If rows are sub-samples, "
                + either("give sub_samples=True.", "average them first.")
            )
        )
    return tuple(out)


def page(test: Rerandomized) -> list[Block]:
    def used(row: Any) -> str:
        total = fixed(0)(row.assignments) if row.assignments < 1e9 else "over a billion"
        if not row.draws:
            return _tables.BLANK
        return f"all {row.draws:,}" if row.exact else f"{row.draws:,} of {total}"

    def chance(value: float) -> str:
        return figure(value, 2).replace("e-", "e−") if value < 0.00009 else fixed(4)(value)

    frame = test.table.assign(used=[used(row) for row in test.table.itertuples()])
    numbers = [
        ("statistic", "F", fixed(2)),
        ("p_value", "p", chance),
        ("smallest_p", "Smallest possible p", chance),
    ]
    table: Table = table_of(
        frame, {"term": "Term", "sharp_null": "Sharp null"}, [*numbers, ("used", "Assignments tried", str)],
        frame["p_value"] < test.analysis.alpha,
    )  # fmt: skip
    return [
        Heading("Randomisation tests", major=True),
        Text("How often would re-randomising the treatments give a result as striking as yours, if they did nothing?"),
        table,
        *callouts(notices(test)),
    ]
