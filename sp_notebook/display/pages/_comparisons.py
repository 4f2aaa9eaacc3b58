"""A family of comparisons."""

from sp_notebook._errors import Notice, caution
from sp_notebook._words import confidence, counted, quoted
from sp_notebook.analysis._comparisons import Family
from sp_notebook.display import _tables
from sp_notebook.display._blocks import Block, Heading, callouts
from sp_notebook.display._tables import COMPACT_ROWS, table_of

_ADJUSTED = {
    "holm": "Holm's method",
    "bonferroni": "Bonferroni's method",
    "fdr": "Benjamini and Hochberg's false discovery rate",
}


_LETTER_CAVEAT = (
    "Levels that share a letter were not shown to differ. That is no evidence that they are equal: it may "
    "only mean that the experiment was small. Read the intervals."
)


_TITLES = {"differences": "Comparisons of", "trends": "Trends in"}
_METHODS = {"neyman": "randomisation-based", "mixed": "mixed model"}


def notices(found: Family) -> tuple[Notice, ...]:
    out, rows, tested = [], len(found.table), int((found.table["std_error"] > 0).sum())
    if tested < rows:
        out.append(
            caution("A row has no p-value when this method cannot estimate it or its error, or when that error is 0.")
        )
    if found.kind == "trends":
        out.append(
            Notice(
                f"The linear estimate is the change in '{found.answer.experiment.outcome}' for one unit of "
                f"'{found.factor}'. Each other one is the leading coefficient of the best-fitting curve of that degree."
            )
        )
    if found.levels:
        out.append(Notice("Weights that do not sum to zero give a level of the outcome, not a difference."))
    if rows > 1:
        tests, level = counted(max(tested, 1), "comparison"), confidence(found.answer.alpha)
        p_values = (
            "not adjusted" if found.adjust == "none" else f"adjusted for all {tests} by {_ADJUSTED[found.adjust]}"
        )
        intervals = (
            f"simultaneous (Bonferroni): all hold together with {level} confidence"
            if found.simultaneous
            else f"not simultaneous: each has {level} confidence on its own"
        )
        out.append(Notice(f"The p-values are {p_values}. The intervals are {intervals}."))
    return (*out, *[Notice(_LETTER_CAVEAT)] * (found.letters is not None))


def _title(found: Family) -> str:
    if found.kind == "contrasts":
        return "Contrasts"
    return f"{_TITLES[found.kind]} '{found.factor}'" + f" within each {quoted(found.by)}" * bool(found.by)


def page(found: Family, most: int = 2 * COMPACT_ROWS) -> list[Block]:
    columns = list(found.table.columns)
    words = {name: name for name in columns[: columns.index("contrast")]} | {"contrast": "Contrast"}
    shown = _tables.most_telling(found.table, None, most)
    blocks: list[Block] = [
        Heading(f"{_title(found)} ({_METHODS[found.answer.method.name]})", major=True),
        _tables.estimates_table(shown, words, found.answer.alpha, _tables.shortened(shown, found.table, ".table")),
    ]
    if found.letters is not None:
        numbers = [
            ("mean", "Mean", _tables.to_precision(found.table["std_error"])),
            ("letters", "Letters", str),
        ]
        levels = {name: name for name in found.letters.columns[:-2]}
        note = f"The first {most} rows; .letters has them all." * (len(found.letters) > most)
        blocks += [Heading("Letter groups"), table_of(found.letters.head(most), levels, numbers, note=note)]
    return [*blocks, *callouts(notices(found))]
