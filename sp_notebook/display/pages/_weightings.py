"""What the weights of unequal whole plots average over, and what the other weightings would give."""

from __future__ import annotations

from sp_notebook._audience import either
from sp_notebook._code import argument
from sp_notebook.analysis._answer import effect_rows
from sp_notebook.analysis._weightings import Weightings, weightings, weights_matter
from sp_notebook.design._options import HORVITZ_THOMPSON, PLOTS, UNITS, WEIGHTS
from sp_notebook.display import _numbers, _tables
from sp_notebook.display._blocks import Block, Bullets, Callout, Fold, Table, Text
from sp_notebook.display._records import Report
from sp_notebook.display.pages._parts import Part
from sp_notebook.display.words import _scales, _spillovers

_NAMES = {UNITS: "By rows", PLOTS: "By whole plots", HORVITZ_THOMPSON: "Horvitz–Thompson"}
_AVERAGES = {
    UNITS: "each row counts equally, so large whole plots count for more",
    PLOTS: "each whole plot counts equally, whatever its size",
    HORVITZ_THOMPSON: "each row counts equally, and the estimate is exactly unbiased, but noisier where the outcome "
    "lies far from zero",
}


def _table(found: Weightings, names: list[str], scale: str) -> Table:
    number = _numbers.to_precision(found.std_errors.ravel())
    rows = [
        [name, *(f"{number(value)} ({number(error)})" for value, error in zip(values, errors, strict=True))]
        for name, values, errors in zip(names, found.estimates.T, found.std_errors.T, strict=False)
    ]
    note = f"Estimates{scale}, with standard errors in brackets."
    return Table(["Effect", *_NAMES.values()], rows, 1, note=note)


def part(report: Report) -> Part:
    """For a two-stage randomisation or Horvitz–Thompson weights, where the whole plots differ in size."""
    analysis, experiment = report.analysis, report.analysis.experiment
    used = experiment.options.weights
    if not (report.spillovers or used == HORVITZ_THOMPSON) or not weights_matter(analysis):
        return Part()
    if report.spillovers:
        names, contrasts = _spillovers.row_names(report.spillovers), report.spillovers.contrasts[1]
    else:
        terms, texts, contrasts = effect_rows(experiment)
        names = [f"{term}: {text}" for term, text in zip(terms, texts, strict=True)]
    found = weightings(analysis, contrasts[: _tables.COMPACT_ROWS])
    table = _table(found, names, _scales.on_scale(experiment))
    sentences = [f"{_NAMES[name]}{either(f' ({name})', '')}: {_AVERAGES[name]}." for name in WEIGHTS]
    how = either(f"with {argument('weights')}", "among the options of step 2")
    blocks: list[Block] = [Bullets(sentences), Text(f"Choose {how}, by the question and not by the result.", True)]
    if not found.differ_much:
        summary = f"{_AVERAGES[used]}. The other two weightings give much the same."
        return Part(
            folds=[Fold("Weights", summary, [*blocks, table], ".spillovers" if report.spillovers else ".effects")]
        )
    told = Callout(
        f"The three ways to weight whole plots of unequal size differ much. In the findings, {_AVERAGES[used]}."
    )
    return Part(tables=[told, table], folds=[Fold("Weights", "what each of the three averages over.", blocks)])
