"""The tables of tests that journals print: the analysis of variance with stars, and the randomisation-based tests."""

from __future__ import annotations

import math
import string
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from sp_notebook.analysis._anova import AnovaTable, Line
from sp_notebook.analysis._answer import Answer
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._units import BLOCK, CROSSED_BLOCK, PLOT, SAMPLING
from sp_notebook.display._blocks import Table, marked
from sp_notebook.display._numbers import BLANK, NumberStyle, degrees, fixed, p_value, to_precision
from sp_notebook.display.report._cells import p_cell, stars, stars_key
from sp_notebook.display.report._prose import for_traits
from sp_notebook.display.words import _scales
from sp_notebook.display.words._mixed_models import why_mixed
from sp_notebook.display.words._strata import StratumName
from sp_notebook.inference._contrasts import Term
from sp_notebook.text._message import Message, paragraph, say

#: For each column of a table of tests, its style.
_TEST_COLUMNS: dict[str, NumberStyle] = {
    "df_num": degrees,
    "df_den": degrees,
    "statistic": fixed(2),
    "p_value": p_value,
}


def term_names(experiment: Experiment) -> dict[Term, str]:
    """Each term as 'A × B'."""
    return {term: " × ".join(experiment.factors[axis].name for axis in term) for term in experiment.terms.values()}


def _strata(found: AnovaTable) -> list[str]:
    """In the textbooks' order, which has the whole plots before any times or strips that cross them."""
    names = list(found.structure.names)
    if PLOT not in names:
        return names
    plot = names.index(PLOT)
    crossing = [name for at, name in enumerate(names[:plot]) if not found.structure.inside[at, plot]]
    return [*(name for name in names[: plot + 1] if name not in crossing), *crossing, *names[plot + 1 :]]


def _lines(found: AnovaTable) -> list[Line]:
    """The blocks, each stratum's terms and error, and the total."""
    of_strata = [line for line in found.lines if line.kind in ("term", "error")]
    ordered = [line for name in _strata(found) for line in of_strata if line.stratum == name]
    blocks, total = ([line for line in found.lines if line.kind == kind] for kind in ("block", "total"))
    return [*blocks, *ordered, *total]


def _plot_strata(found: AnovaTable) -> dict[str, Message]:
    """The strata of plots, which some languages know by a letter, each with the name of its error."""
    keys = [key for key in _strata(found) if key in found.plot_strata and key not in (BLOCK, CROSSED_BLOCK, SAMPLING)]
    if len(keys) == 1:
        return {keys[0]: Message("anova.only_error")}
    columns = sum(found.experiment.design.units, ())
    letters = [*string.ascii_lowercase, *map(str, range(27, len(keys) + 1))]
    return {
        key: Message("anova.error", stratum=StratumName(key, columns), letter=letter)
        for key, letter in zip(keys, letters, strict=False)
    }


def _errors(found: AnovaTable) -> dict[str, Message]:
    """The name of each stratum's error."""
    design = found.experiment.as_run
    names = {
        BLOCK: Message("anova.block_error", sites=design.site),
        CROSSED_BLOCK: Message("anova.crossed_block_error", columns=design.crossed_block, sites=design.site),
        SAMPLING: Message("anova.sampling_error"),
    }
    return names | _plot_strata(found)


def _errors_key(found: AnovaTable) -> Message | None:
    strata, columns = _plot_strata(found), sum(found.experiment.design.units, ())
    errors = [Message("words.named", value=error, name=StratumName(key, columns)) for key, error in strata.items()]
    return Message("anova.errors", errors=errors) if len(errors) > 1 else None


def _source(found: AnovaTable, line: Line) -> str:
    if line.kind == "term":
        return " × ".join(line.columns)
    if line.kind == "error":
        return say("words.capital", words=_errors(found)[line.stratum])
    if line.kind == "block" and found.experiment.design.crossed_block:
        key = "anova.rows" if line.columns == found.experiment.design.block else "anova.columns"
        return say(key, columns=line.columns)
    return say("anova.blocks" if line.kind == "block" else "anova.total")


def _cvs(found: AnovaTable) -> dict[str, float]:
    """By stratum, where there is one. The blocks of a trial at several sites are not an experimental error."""
    cvs = dict(zip(found.structure.names, found.cvs.tolist(), strict=True))
    return {key: cvs[key] for key in _strata(found) if cvs[key] >= 0 and key not in (BLOCK, CROSSED_BLOCK)}


def _cv_cells(found: AnovaTable) -> dict[str, str]:
    """By the heading of each row."""
    cvs, errors = _cvs(found), _errors(found)
    return {
        say("anova.cv" if len(cvs) > 1 else "anova.only_cv", error=errors[key]): marked(cv, fixed(1))
        for key, cv in cvs.items()
    }


def cv_sentence(found: AnovaTable) -> Message:
    """The coefficient of variation of each error."""
    cvs, errors = _cvs(found), _errors(found)
    key = "results.cv_of" if len(cvs) > 1 else "results.cv_alone"
    return Message("results.cv", cvs=[Message(key, cv=cv, error=errors[own]) for own, cv in cvs.items()])


def _fitted_by(found: AnovaTable) -> str:
    """How data that have no textbook table were fitted, and why."""
    if found.textbook:
        return ""
    if found.experiment.scale.family:
        return say("family_table.fitted_by")
    model = Message("anova.mixed_model" if found.structure.units else "anova.linear_model")
    return say("anova.fitted_by", model=model, why=why_mixed(found.experiment))


def _df_key(shown: Iterable[float]) -> str:
    """What df stands for, and why some of those shown are fractions."""
    has_fractions = any(round(df, 1) % 1 > 0 for df in shown if math.isfinite(df))
    return paragraph([say("anova.key_df"), say("anova.key_fractional_df") if has_fractions else None])


def _keys(every: Sequence[AnovaTable], with_df: bool) -> Iterator[Message | str | None]:
    """The note of a table: its stars and abbreviations, and what is special about some or all of its traits."""
    has_cvs = any(_cvs(found) for found in every)
    yield stars_key()
    if has_cvs or every[0].textbook:
        yield _errors_key(every[0])
    if with_df:
        yield _df_key(line.df_den for found in every if not found.textbook for line in found.lines)
    if has_cvs:
        yield say("anova.key_cv")
    traits: dict[str, list[str]] = {}
    for found in every:
        for text in filter(None, (_scales.cv_note(found.experiment), _fitted_by(found))):
            traits.setdefault(text, []).append(found.experiment.outcome)
    for text, names in traits.items():
        yield for_traits(names if len(names) < len(every) else (), text)


def _test_cells(numbers: Mapping[str, Any], styles: Mapping[str, NumberStyle]) -> list[str]:
    """One row of a table of tests, with stars on its F. A number that does not apply leaves its cell empty."""
    return [
        ""
        if math.isnan(numbers[name])
        else marked(numbers[name], style, stars(numbers["p_value"]) if name == "statistic" else "")
        for name, style in styles.items()
    ]


def f_table(
    headings: Sequence[str], labels: Iterable[Sequence[str]], tests: pd.DataFrame, caption: str, *notes: str
) -> Table:
    """A table of F tests with stars. Each starts with its `labels`, which stand under `headings`."""
    each = zip(labels, tests.to_dict("records"), strict=True)
    return Table(
        [*headings, *(say(f"heading.{name}") for name in _TEST_COLUMNS)],
        [[*label, *_test_cells(test, _TEST_COLUMNS)] for label, test in each],
        labels=len(headings),
        note=paragraph([stars_key(), _df_key([*tests["df_num"], *tests["df_den"]]), *notes]),
        caption=caption,
    )


def anova_table(found: AnovaTable) -> Table:
    """One trait's analysis of variance, with the coefficients of variation beneath."""
    family, squares = found.experiment.scale.family, _squares_style(found)
    middle = {"sum_sq": squares, "mean_sq": squares} if found.textbook else {"df_den": degrees}
    styles = {"df": fixed(0), **middle, "statistic": fixed(2), "p_value": p_value}
    note = list(_keys([found], with_df=True))
    if found.textbook:
        note.append(say("anova.key_squares"))
    if not family:
        styles["partial_eta_squared"] = fixed(2)
        note.append(say("anova.key_eta"))
    rows = [[_source(found, line), *_test_cells(line._asdict(), styles)] for line in _lines(found)]
    under = "mean_sq" if found.textbook else "statistic"
    footer = [[name, *(cv if column == under else "" for column in styles)] for name, cv in _cv_cells(found).items()]
    headings = [say(f"heading.{name}") for name in ("source", *styles)]
    caption = say("family_table.caption" if family else "anova.caption", trait=_scales.tested_label(found.experiment))
    return Table(headings, rows + footer, 1, note=paragraph(note), caption=caption, footer=len(footer))


def _squares_style(found: AnovaTable) -> NumberStyle:
    """Three or four digits of the smaller mean squares."""
    return to_precision(found.table["mean_sq"] / 30)


def _share_df(every: Sequence[AnovaTable]) -> bool:
    """Whether all the tables are the textbook's, with the same sources and degrees of freedom."""
    sources = {tuple((line.kind, line.columns, line.stratum, line.df) for line in found.lines) for found in every}
    return len(sources) == 1 and all(found.textbook for found in every)


def anovas_table(every: Sequence[AnovaTable]) -> Table:
    """The traits side by side: mean squares if all share their degrees of freedom, and otherwise F."""
    alike, columns = _share_df(every), []
    for found in every:
        if alike:
            style = _squares_style(found)
            shown = [(line, line.mean_sq) for line in _lines(found) if line.kind != "total"]
        else:
            style, shown = fixed(2), [(line, line.statistic) for line in _lines(found) if line.kind == "term"]
        columns.append({_source(found, line): marked(value, style, stars(line.p_value)) for line, value in shown})
    body, footer = side_by_side(columns), side_by_side([_cv_cells(found) for found in every])
    headings = [say("heading.source"), *(_scales.tested_label(found.experiment) for found in every)]
    if alike:
        df = {_source(every[0], line): marked(line.df, fixed(0)) for line in every[0].lines}
        headings.insert(1, say("heading.df"))
        for row in (*body, *footer):
            row.insert(1, df.get(row[0], ""))
    note, caption = paragraph(_keys(every, with_df=alike)), say("anova.mean_squares" if alike else "anova.f_values")
    return Table(headings, body + footer, labels=2 if alike else 1, note=note, caption=caption, footer=len(footer))


def side_by_side(columns: Sequence[Mapping[str, str]]) -> list[list[str]]:
    """Rows from columns of cells by their row's name: every row that some column has, in the order of the fullest."""
    names = dict.fromkeys(name for column in sorted(columns, key=len, reverse=True) for name in column)
    return [[name, *(column.get(name, BLANK) for column in columns)] for name in names]


def tests_table(answer: Answer) -> Table:
    """One trait's randomisation-based tests."""
    terms = [[name] for name in term_names(answer.experiment).values()]
    caption = say("anova.tests", trait=_scales.tested_label(answer.experiment))
    return f_table([say("heading.source")], terms, answer.tests, caption)


def p_values_table(answers: Sequence[Answer]) -> Table:
    """The randomisation-based p-values of several traits, side by side."""
    columns = [
        dict(zip(term_names(answer.experiment).values(), map(p_cell, answer.tests["p_value"]), strict=True))
        for answer in answers
    ]
    headings = [say("heading.source"), *(_scales.tested_label(answer.experiment) for answer in answers)]
    note = paragraph([stars_key(), say("anova.unadjusted")])
    return Table(headings, side_by_side(columns), 1, note=note, caption=say("anova.p_values"))
