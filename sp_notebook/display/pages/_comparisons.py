"""A family of comparisons."""

from __future__ import annotations

from sp_notebook._errors import Notice, caution
from sp_notebook._words import confidence, counted, listed, quoted
from sp_notebook.analysis._answer import in_order
from sp_notebook.analysis._comparisons import POOLED, ComparisonSet
from sp_notebook.display import _scales, _tables
from sp_notebook.display._blocks import Block, Heading, callouts
from sp_notebook.display._tables import COMPACT_ROWS, table_of

_ADJUSTED = {
    "holm": "Holm's method",
    "bonferroni": "Bonferroni's method",
    "fdr": "Benjamini and Hochberg's false discovery rate",
    **{name: f"{name.title()}'s method" for name in POOLED},
}


_LAX = (
    "{} does not hold the familywise error: with several comparisons, the chance of at least one false difference is "
    "well above {}. {} does."
)
_CONTROL_LETTER = "Levels without the letter differ from the control. The others were not compared with one another."
_LETTER_CAVEAT = (
    "Levels that share a letter were not shown to differ. That is no evidence that they are equal: it may "
    "only mean that the experiment was small. Read the intervals."
)


_TITLES = {"differences": "Comparisons of", "trends": "Trends in"}


def notices(found: ComparisonSet) -> tuple[Notice, ...]:
    out, rows, tested = [], len(found.table), int((found.table["std_error"] > 0).sum())
    experiment = found.answer.experiment
    if tested < rows:
        out.append(
            caution("A row has no p-value when this method cannot estimate it or its error, or when that error is 0.")
        )
    if found.kind == "trends":
        out.append(Notice(_trends(found)))
    elif experiment.scale.transform:
        what = "Ratios are of geometric means" if _scales.in_ratios(experiment) else "Differences stay on that scale"
        out.append(Notice(f"The tests are{_scales.on_scale(experiment)}. {what}."))
    if found.levels:
        out.append(Notice("Weights that do not sum to zero give a level of the outcome, not a difference."))
    if rows > 1:
        out.append(Notice(_adjustment(found, counted(max(tested, 1), "comparison"))))
    if rows > 1 and found.adjust in ("lsd", "duncan"):
        name = "The least significant difference (LSD)" if found.adjust == "lsd" else "Duncan's method"
        safe = "Tukey's method" if found.answer.method.model_based else "Holm's method"
        out.append(caution(_LAX.format(name, f"{100 * found.answer.alpha:.6g}%", safe)))
    if found.letters is not None:
        out += [Notice(_CONTROL_LETTER)] * (found.adjust == "dunnett") + [Notice(_LETTER_CAVEAT)]
    return tuple(out)


def _trends(found: ComparisonSet) -> str:
    experiment = found.answer.experiment
    factor = experiment.factors[experiment.axis(found.factor)]
    unit, levels = factor.line.unit if factor.line else "", listed((factor.spoken[at] for at in factor.order), 12)
    return (
        f"The linear estimate is the change in '{experiment.outcome}'{_scales.on_scale(experiment)} for one "
        f"{unit or 'step'} of '{factor.name}'. Each other one is the leading coefficient of the best-fitting curve of "
        "that degree."
    ) + f" The levels are taken as equal steps: {levels}." * (not unit)


def _adjustment(found: ComparisonSet, tests: str) -> str:
    level, pooled = confidence(found.answer.alpha), found.adjust in POOLED
    family = f"within each {quoted(found.by)}" if pooled and found.by else f"for all {tests}"
    p_values = f"adjusted {family} by {_ADJUSTED[found.adjust]}" if found.adjust in _ADJUSTED else "not adjusted"
    intervals = (
        f"simultaneous ({found.adjust.title() if pooled else 'Bonferroni'}): all hold together with {level} confidence"
        if found.simultaneous
        else f"not simultaneous: each has {level} confidence on its own"
    )
    return f"The p-values are {p_values}. The intervals are {intervals}."


def _title(found: ComparisonSet) -> str:
    if found.kind == "contrasts":
        return "Contrasts"
    return f"{_TITLES[found.kind]} '{found.factor}'" + f" within each {quoted(found.by)}" * bool(found.by)


def page(found: ComparisonSet, most: int = 2 * COMPACT_ROWS) -> list[Block]:
    blocks: list[Block] = [Heading(f"{_title(found)} ({_tables.METHOD_WORDS[found.answer.method.name]})", major=True)]
    experiment = found.answer.experiment
    by = [experiment.factors[experiment.axis(name)] for name in found.by]
    if found.letters is not None:
        letters = in_order(found.letters, by).head(most)
        means = letters["mean"].to_numpy()
        errors = experiment.scale.back(means + found.table["std_error"].median()) - experiment.scale.back(means)
        letters = letters.assign(mean=experiment.scale.back(means))
        numbers = [
            ("mean", _scales.mean_word(experiment).capitalize(), _tables.to_precision(errors)),
            ("letters", "Letters", str),
        ]
        if experiment.scale.transform:
            observed = letters.columns[-1]
            if _scales.far_from_observed(experiment, means, letters[observed].to_numpy()).any():
                numbers.append((observed, "Observed", numbers[0][2]))
        levels = {name: name for name in letters.columns[: len(by) + 1]}
        note = f"The first {most} rows{_tables.the_rest('letters')}" * (len(found.letters) > most)
        blocks += [table_of(letters, levels, numbers, note=note), Heading("Differences")]
    columns = list(found.table.columns)
    words = {name: name for name in columns[: columns.index("contrast")]} | {"contrast": "Contrast"}
    shown = _tables.most_telling(in_order(found.table.assign(contrast=found.spoken), by), most)
    note = _tables.shortened(shown, found.table, found.answer.alpha, _tables.the_rest("table"))
    return [*blocks, _tables.estimates_table(shown, words, found.answer.alpha, note), *callouts(notices(found))]
