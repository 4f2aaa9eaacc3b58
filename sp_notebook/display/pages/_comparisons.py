"""A family of comparisons."""

from __future__ import annotations

import numpy as np
import pandas as pd

from sp_notebook._errors import Notice, caution
from sp_notebook.analysis._answer import Answer, in_order
from sp_notebook.analysis._comparisons import POOLED, ComparisonSet
from sp_notebook.analysis._ranking import Ranking
from sp_notebook.display import _numbers, _tables
from sp_notebook.display._blocks import Block, Fold, Table
from sp_notebook.display._drawing import picture
from sp_notebook.display._pictures import MOST_RANKINGS, ranked_picture
from sp_notebook.display._tables import COMPACT_ROWS, table_of
from sp_notebook.display.pages._many_levels import scott_knott_offer
from sp_notebook.display.pages._parts import Part, assembled, names_in, of_notices
from sp_notebook.display.words import _scales
from sp_notebook.display.words._methods import method_word
from sp_notebook.display.words._ratios import too_few_events
from sp_notebook.inference._families import BINOMIAL
from sp_notebook.reading._labels import label
from sp_notebook.text._message import Message, noted
from sp_notebook.text._words import confidence, counted, listed, p_phrase, quoted, span

_ADJUSTED = {
    "holm": "Holm's method",
    "bonferroni": "Bonferroni's method",
    "fdr": "Benjamini and Hochberg's false discovery rate",
    **POOLED,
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
_SCOTT_KNOTT = (
    "The Scott–Knott method cuts the ranked means into groups that do not overlap, and gives no adjusted p-value for a "
    "pair. Neighbours on either side of a cut may not differ, and levels in one group may."
)
_UNEQUAL_ERRORS = 1.3  # the ratio of two differences' standard errors past which one average serves them badly


_TITLES = {"differences": "Comparisons of", "trends": "Trends in"}


def notices(found: ComparisonSet) -> tuple[Notice, ...]:
    """What a reader must know of these comparisons: their scale, their adjustment and their letters."""
    out, rows, tested = [*found.conditions], len(found.table), int((found.table["std_error"] > 0).sum())
    grid = found.answer.grid
    if tested < rows and isinstance(found.answer, Answer) and found.answer.sparse_terms:
        out.append(caution(f"A row has no p-value where {too_few_events(found.answer)}."))
    elif tested < rows:
        out.append(
            caution("A row has no p-value when this method cannot estimate it or its error, or when that error is 0.")
        )
    if found.kind == "trends":
        out.append(Notice(_trends(found)))
    elif family := grid.scale.family:
        out.append(noted(Message(f"family.{family.name}_ratios")))
    elif grid.scale.transform:
        what = "Ratios are of geometric means" if grid.scale.in_ratios else "Differences stay on that scale"
        out.append(Notice(f"The tests are{_scales.on_scale(grid)}. {what}."))
    if found.levels:
        out.append(Notice("Weights that do not sum to zero give a level of the outcome, not a difference."))
    if found.adjust == "scott-knott":
        return (*out, *_unequal_errors(found), Notice(_SCOTT_KNOTT))
    if rows > 1:
        out.append(Notice(_adjustment(found, counted(max(tested, 1), "comparison"))))
    if rows > 1 and found.adjust in ("lsd", "duncan"):
        name = "The least significant difference (LSD)" if found.adjust == "lsd" else "Duncan's method"
        safe = "Tukey's method" if found.answer.method.model_based else "Holm's method"
        out.append(caution(_LAX.format(name, f"{100 * found.answer.alpha:.6g}%", safe)))
    if found.letters is not None:
        if found.adjust == "dunnett":
            out.append(Notice(_CONTROL_LETTER))
        out.append(Notice(_LETTER_CAVEAT))
    return tuple(out)


def _unequal_errors(found: ComparisonSet) -> list[Notice]:
    assert found.ranking is not None
    families = found.table["std_error"].to_numpy().reshape(len(found.ranking.groups), -1)
    worst = max((own.max() / own.min() for errors in families if len(own := errors[errors > 0])), default=1.0)
    if worst <= _UNEQUAL_ERRORS:
        return []
    text = (
        f"The Scott–Knott method takes every difference as equally precise, but here one's standard error is "
        f"{worst:.1f} times another's. It may part the less precise means too readily. Tukey's method allows for that."
    )
    return [caution(text)]


def ranking_to_draw(found: ComparisonSet) -> Ranking | None:
    """The ranking, where it says more than the pairs do."""
    if found.ranking and (found.ranking.has_many_levels or found.adjust == "scott-knott"):
        return found.ranking
    return None


def _trends(found: ComparisonSet) -> str:
    grid = found.answer.grid
    factor = grid.factors[grid.axis(found.factor)]
    unit, levels = factor.line.unit if factor.line else "", listed((factor.spoken[at] for at in factor.order), 12)
    text = (
        f"The linear estimate is the change in '{grid.outcome}'{_scales.on_scale(grid)} for one "
        f"{unit or 'step'} of '{factor.name}'. Each other one is the leading coefficient of the best-fitting curve of "
        "that degree."
    )
    return text if unit else f"{text} The levels are taken as equal steps: {levels}."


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
    text = f"{_TITLES[found.kind]} '{found.factor}'"
    return f"{text} within each {quoted(found.by)}" if found.by else text


def _letters_table(found: ComparisonSet, ranking: Ranking, most: int) -> Table:
    """The levels by rank; of very many, the highest in each family, without letters that overlap."""
    grid, by, letters = found.answer.grid, ranking.margins.by, ranking.letters
    note = f"The first {most} rows"
    if ranking.has_many_levels:
        each = max(most // 2 // len(ranking.groups), 1)  # a short table, as the picture has them all
        letters, note = letters[letters.index % ranking.means.shape[1] < each], f"The highest {each} means"
    letters = in_order(letters, by).head(most)
    means = letters["mean"].to_numpy()
    errors = grid.scale.back(means + found.table["std_error"].median()) - grid.scale.back(means)
    letters = letters.assign(mean=letters["response"] if grid.scale.family else grid.scale.back(means))
    numbers = [("mean", _scales.mean_word(grid).capitalize(), _numbers.to_precision(errors))]
    if not scott_knott_offer(ranking):
        numbers.append(("letters", "Letters", str))
    if isinstance(found.answer, Answer) and not grid.scale.is_linear:
        observed = letters.columns[-1]
        if _scales.needs_observed(found.answer, means, letters[observed].to_numpy()):
            numbers.append((observed, "Observed", numbers[0][2]))
    levels = {name: name for name in letters.columns[: len(by) + 1]}
    note = note + _tables.the_rest("letters") if len(letters) < len(ranking.letters) else ""
    return table_of(letters, levels, numbers, note=note)


def _differences_table(found: ComparisonSet, most: int) -> Table:
    grid, columns = found.answer.grid, list(found.table.columns)
    by = [grid.factors[grid.axis(name)] for name in found.by]
    words = {name: name for name in columns[: columns.index("contrast")]} | {"contrast": "Contrast"}
    shown = _tables.most_telling(in_order(found.table.assign(contrast=found.spoken), by), most)
    note = _tables.shortened(shown, found.table, found.answer.alpha, _tables.the_rest("table"))
    return _tables.estimates_table(shown, words, found.answer.alpha, note)


def _clearest(found: ComparisonSet, rows: pd.DataFrame) -> str:
    """The row with the largest statistic, with its size and interval."""
    at = int(rows["statistic"].abs().fillna(0).idxmax())
    row = found.table.loc[at]
    groups = zip(found.by, found.table.iloc[at, : len(found.by)], strict=True)
    where = listed(f"{name} = {label(level)}" for name, level in groups)
    what, scale = f"{found.spoken[at]} at {where}" if where else found.spoken[at], ""
    if "ratio" in row and found.kind == "differences":
        size, low, high = map(
            _numbers.to_precision([row["ratio"] * row["std_error"]]), row[["ratio", "ratio_low", "ratio_high"]]
        )
        size = f"an odds ratio of {size}" if found.answer.grid.scale.family is BINOMIAL else f"a ratio of {size}"
    else:
        size, low, high = map(_numbers.to_precision([row["std_error"]]), row[["estimate", "conf_low", "conf_high"]])
        scale = _scales.on_scale(found.answer.grid)
    return f"{what}: {size}{scale} ({confidence(found.answer.alpha)} interval {low} to {high})."


def _findings(found: ComparisonSet) -> list[str]:
    if found.adjust == "scott-knott":
        assert found.ranking is not None
        letters = found.ranking.letters["letters"].to_numpy().reshape(len(found.ranking.groups), -1)
        counts = np.array([len(set(own) - {""}) for own in letters])
        noun = "group" if counts.max() == 1 else "groups"
        return [f"The levels of '{found.factor}' fall into {span(counts)} {noun} by the Scott–Knott method."]
    tested = found.table[found.table["p_adjusted"].notna()]
    clear = tested[tested["p_adjusted"] < found.answer.alpha]
    noun = {"differences": "difference", "trends": "trend", "contrasts": "contrast"}[found.kind]
    if not len(tested):
        return [f"No {noun} could be tested."]
    if len(tested) == 1:
        verdict = f"The {noun} is {'clear' if len(clear) else 'not clear'} ({p_phrase(tested['p_adjusted'].iloc[0])})"
        return [f"{verdict}, for {_clearest(found, tested)}"]
    if not len(clear):
        count = f"None of the {len(tested):,} {noun}s is clear, which does not show that they are zero."
        return [count, f"The nearest to it is {_clearest(found, tested)}"]
    count = f"Of {len(tested):,} {noun}s, {len(clear):,} {'is' if len(clear) == 1 else 'are'} clear."
    return [count, f"The clearest is {_clearest(found, clear)}"]


def page(found: ComparisonSet, most: int = 2 * COMPACT_ROWS) -> list[Block]:
    """How many comparisons are clear, their picture, and the letters or else the table, of at most `most` rows."""
    forest, ranking = picture(found, "comparisons", "Each comparison with its interval"), found.ranking
    pictures, tables, folds = [forest], list[Block]([_differences_table(found, most)]), []
    if ranking:
        folded, tables = tables, [_letters_table(found, ranking, most), *scott_knott_offer(ranking)]
        if ranking_to_draw(found):
            pictures = [ranked_picture(ranking)] if len(ranking.groups) <= MOST_RANKINGS else []
            folded.insert(0, forest)
        if found.adjust != "scott-knott":
            folds.append(Fold("Differences", "each pair, with its interval.", folded, ".table"))
    own = Part(findings=_findings(found), pictures=pictures, tables=tables, folds=folds)
    title = f"{_title(found)} ({method_word(found.answer.method)})"
    return assembled(title, [own, of_notices(notices(found))], [*names_in(found.answer.grid), found.factor])
