"""Pages for what is found in a user's data."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from sp_notebook._words import figure, quoted
from sp_notebook.analysis._anova import Anova
from sp_notebook.analysis._comparisons import Comparisons
from sp_notebook.analysis._diagnostics import Diagnostics
from sp_notebook.analysis._methods import MethodComparison
from sp_notebook.analysis._mixed import MixedModel
from sp_notebook.analysis._randomization import RandomizationTest
from sp_notebook.analysis._result import Result
from sp_notebook.design._design import describe
from sp_notebook.detection._detect import Detection
from sp_notebook.display import _sentences, _tables
from sp_notebook.display._blocks import Block, Bullets, Callout, Code, Heading, Picture, Table, Text, callouts
from sp_notebook.display._tables import COMPACT_ROWS, fixed, p_value, table_of

_STATUS = {
    "found": ("ok", "Found", "One design fits this table."),
    "assumed": (
        "warning",
        "Assumed",
        "The table does not settle the design. Check that the first reading is what was done.",
    ),
    "ambiguous": (
        "warning",
        "Ambiguous",
        "Several designs fit, and their answers differ. Run the one that was used.",
    ),
    "none": ("warning", "None", "No split-plot was detected."),
}
_VERDICTS = {"warning": "Warning", "note": "Note", "ok": "Fine"}


def detection(found: Detection) -> list[Block]:
    tone, title, text = _STATUS[found.status]
    blocks: list[Block] = [
        Heading("Design of the table", major=True),
        Callout(text, tone, title),
        Bullets(found.reasons),
    ]
    for number, design in enumerate(found.candidates, 1):
        blocks += [Text(f"{number}. {describe(design)}."), Code(found._command(design))]
    outcomes = (
        f"Possible outcomes: {quoted(found.outcomes, 30)}." if found.outcomes else "No column looks like an outcome."
    )
    return [*blocks, Text(outcomes), *callouts(found._table.notices)]


def overview(result: Result) -> list[Block]:
    analysis = result._analysis
    return [
        Heading(f"Split-plot analysis of '{result.outcome}'", major=True),
        Text(_sentences.design_sentence(analysis.experiment)),
        *callouts([*result.notices, _sentences.RANDOMISED]),
        Heading("What was found"),
        Bullets(_sentences.findings(analysis.experiment, analysis.effects, analysis.tests, result.alpha)),
    ]


def effect_tables(result: Result, full: bool) -> list[Block]:
    blocks: list[Block] = [Heading("Effects"), _tables.effects_table(result.effects, result.alpha, full)]
    if not full and len(result.tests) == len(result.effects):
        return [
            *blocks,
            Text("Each term has one contrast, so its p-value is also the test of the whole term.", True),
        ]
    return [*blocks, Heading("Tests of whole terms"), _tables.tests_table(result.tests, result.alpha, full)]


def means_table(result: Result) -> list[Block]:
    means, factors = result.means, result._analysis.experiment.factors
    words = {column: factor.name for column, factor in zip(means.columns, factors, strict=False)}
    return [Heading("Treatment means"), _tables.estimates_table(means, words, result.alpha)]


def effect_pictures(result: Result) -> list[Block]:
    return [Picture(result.plot, "A forest plot of the effects, and an interaction plot of the treatment means")]


def result_page(result: Result) -> list[Block]:
    return [*overview(result), *effect_pictures(result), *effect_tables(result, full=False)]


def mixed_model(model: MixedModel) -> list[Block]:
    estimator = model._estimator
    return [
        Heading(f"Mixed model of '{estimator.experiment.outcome}'", major=True),
        Text(
            "This model assumes that effects are the same in every whole plot, and that all treatments vary equally. "
            f"It estimates a variance of {figure(model.whole_plot_variance, 4)} between whole plots and "
            f"{figure(model.residual_variance, 4)} inside them (REML)."
        ),
        *callouts(model.notices),
        Heading("Tests of whole terms (type III)"),
        _tables.tests_table(model.tests, estimator.alpha, full=False),
        Heading("Effects"),
        _tables.effects_table(model.effects, estimator.alpha, full=False),
    ]


def anova(table: Anova) -> list[Block]:
    squares = _tables.to_precision(table.table["mean_sq"] / 30)
    numbers = [
        ("df", "df", fixed(0)),
        ("sum_sq", "Sum of squares", squares),
        ("mean_sq", "Mean square", squares),
    ]
    numbers += [("statistic", "F", fixed(2)), ("p_value", "p", p_value)]
    cv = fixed(1, "%")
    return [
        Heading(f"Analysis of variance of '{table._outcome}'", major=True),
        Text("Each term is tested against the first error below it, assuming additive effects and equal spread."),
        *callouts(table.notices),
        table_of(table.table, {"source": "Source"}, numbers),
        Text(
            f"Grand mean {figure(table.grand_mean, 4)}. Coefficient of variation: {cv(table.cv_whole_plot)} for whole "
            f"plots (a) and {cv(table.cv_sub_plot)} for sub-plots (b)."
        ),
    ]


def comparisons(found: Comparisons, most: int = 2 * COMPACT_ROWS) -> list[Block]:
    columns = list(found.table.columns)
    words = {name: name for name in columns[: columns.index("contrast")]} | {"contrast": "Contrast"}
    shown = _tables.most_telling(found.table, None, most)
    blocks: list[Block] = [
        Heading(f"{found._title} ({found._estimator.method})", major=True),
        _tables.estimates_table(shown, words, found._estimator.alpha, _tables.shortened(shown, found.table, ".table")),
    ]
    if found.letters is not None:
        numbers = [
            ("mean", "Mean", _tables.to_precision(found.table["std_error"])),
            ("letters", "Letters", str),
        ]
        levels = {name: name for name in found.letters.columns[:-2]}
        note = f"The first {most} rows; .letters has them all." * (len(found.letters) > most)
        blocks += [Heading("Letter groups"), table_of(found.letters.head(most), levels, numbers, note=note)]
    return [*blocks, *callouts(found.notices)]


def methods(found: MethodComparison) -> list[Block]:
    kept = _tables.most_telling(found._analysis.effects, "term", COMPACT_ROWS // 2)
    shown = found.table.merge(kept[["term", "contrast"]]).replace({"method": _tables.METHOD_NAMES})
    words = {"term": "Term", "contrast": "Contrast", "method": "Method"}
    return [
        Heading("The same effects by three methods", major=True),
        Text(found.explanation),
        *callouts(found.notices),
        Picture(found.plot, "Each effect's interval by each method"),
        _tables.estimates_table(shown, words, found._analysis.alpha, _tables.shortened(shown, found.table, ".table")),
    ]


def randomization(test: RandomizationTest) -> list[Block]:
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
        frame["p_value"] < test._alpha,
    )  # fmt: skip
    return [
        Heading("Randomisation tests", major=True),
        Text("How often would re-randomising the treatments give a result as striking as yours, if they did nothing?"),
        table,
        *callouts(test.notices),
    ]


def diagnostics(checks: Diagnostics) -> list[Block]:
    table = checks.table
    warnings = table["check"][table["verdict"] == "warning"]
    summary = (
        f"Look at these before you rely on the intervals: {', '.join(warnings).lower()}."
        if len(warnings)
        else "No check raised a warning."
    )
    rows = [row for verdict in _VERDICTS for row in table[table["verdict"] == verdict].itertuples()]
    return [
        Heading(f"Diagnostics for '{checks._evidence.experiment.outcome}'", major=True),
        Text(summary),
        *(
            Callout(f"{row.finding} {row.advice}", row.verdict, f"{row.check}: {_VERDICTS[row.verdict].lower()}")
            for row in rows
        ),
        Picture(lambda: checks.plot("layout"), "A map of the blocks, whole plots and sub-plot treatments"),
        Picture(lambda: checks._draw("checks"), "Residual, quantile, additivity and influence plots"),
    ]


PAGES: dict[type, Callable[[Any], list[Block]]] = {
    Detection: detection,
    Result: result_page,
    MixedModel: mixed_model,
    Anova: anova,
    Comparisons: comparisons,
    MethodComparison: methods,
    RandomizationTest: randomization,
    Diagnostics: diagnostics,
}
