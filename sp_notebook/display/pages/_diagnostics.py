"""The diagnostics: a warning gets a paragraph, and a check that passes a tick."""

from __future__ import annotations

import pandas as pd

from sp_notebook.checks._diagnosis import Diagnosis
from sp_notebook.checks._regression import RegressionDiagnosis
from sp_notebook.display._blocks import Block, Bullets, Callout, Fold, Picture, Text
from sp_notebook.display._drawing import picture
from sp_notebook.display.pages._parts import Part, assembled, names_in
from sp_notebook.display.pages._regression import residuals
from sp_notebook.display.words._checks import conclusion, verdict_table
from sp_notebook.text._words import counted, listed


def _with(table: pd.DataFrame, verdict: str) -> pd.DataFrame:
    return table[table["verdict"] == verdict]


def _warnings(table: pd.DataFrame) -> list[Block]:
    rows = _with(table, "warning").itertuples()
    return [Callout(f"{row.finding} {row.advice}", "warning", f"{row.check}: warning") for row in rows]


def ticks(checks: list[str]) -> list[Block]:
    """One line with a tick for each check that passed."""
    return [Text("\u2003".join(f"✓ {check}".replace(" ", "\u00a0") for check in checks))] if checks else []


def _in_words(rows: pd.DataFrame) -> Bullets:
    return Bullets([f"{row.check}: {row.finding} {row.advice}" for row in rows.itertuples()])


def part(diagnosis: Diagnosis) -> Part:
    """The checks on the page of an analysis: a caution if any warns, and a fold with them all."""
    table = verdict_table(diagnosis)
    passed, notes, warnings = (_with(table, verdict) for verdict in ("ok", "note", "warning"))
    counts = [f"✓ {len(passed)} passed", counted(len(notes), "note")]
    counts.append(counted(len(warnings), "warning") if len(warnings) else "no warning")
    blocks = [*_warnings(table), *ticks(list(passed["check"])), _in_words(notes)]
    fold = Fold("Checks", f"{', '.join(counts)}.", blocks, ".diagnose()")
    return Part(cautions=[conclusion(diagnosis)] if len(warnings) else [], folds=[fold])


def _verdicts(diagnosis: Diagnosis | RegressionDiagnosis, plots: Picture) -> Part:
    """The conclusion and the warnings, the plots, and in folds what each other check found."""
    table = verdict_table(diagnosis)
    passed, notes, warnings = _with(table, "ok"), _with(table, "note"), _warnings(table)
    folds = [Fold("Notes", f"{listed(notes['check'].str.lower(), 12)}.", [_in_words(notes)], ".table")]
    if len(passed):
        folds.append(Fold("Passed", f"what {counted(len(passed), 'check')} measured.", [_in_words(passed)], ".table"))
    verdict = Callout(conclusion(diagnosis), "warning" if warnings else "ok", "Conclusion")
    return Part(remarks=[verdict, *warnings, *ticks(list(passed["check"]))], pictures=[plots], folds=folds)


def regression_page(diagnosis: RegressionDiagnosis) -> list[Block]:
    """The verdicts on a regression."""
    outcome = diagnosis.response.name
    return assembled(f"Diagnostics for '{outcome}'", [_verdicts(diagnosis, residuals(diagnosis.fitted))], [outcome])


def page(diagnosis: Diagnosis) -> list[Block]:
    """The verdicts on a replicated experiment, and its map."""
    experiment = diagnosis.evidence.experiment
    plots = picture(diagnosis.evidence, "checks", "Plots of the residuals and of each plot's influence")
    drawn = picture(experiment, "layout", "A map of the plots and their treatments")
    layout = Part(folds=[Fold("Layout", "a map of the design as it was analysed.", [drawn], ".plot('layout')")])
    return assembled(
        f"Diagnostics for '{experiment.outcome}'", [_verdicts(diagnosis, plots), layout], names_in(experiment)
    )
