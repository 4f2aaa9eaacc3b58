"""The tables of tests that journals print: the analysis of variance with stars, and the randomisation-based tests."""

from __future__ import annotations

import math
import string
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sp_notebook.analysis._anova import AnovaTable, Line
from sp_notebook.analysis._answer import Answer
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._units import BLOCK, CROSSED_BLOCK, SAMPLING
from sp_notebook.display._blocks import Table
from sp_notebook.display._numbers import BLANK, NumberStyle, degrees, fixed, p_value, to_precision
from sp_notebook.display.report._cells import cell, p_cell, stars, stars_key
from sp_notebook.display.report._prose import for_traits
from sp_notebook.display.words import _scales
from sp_notebook.display.words._mixed_models import why_mixed
from sp_notebook.display.words._strata import StratumName
from sp_notebook.inference._contrasts import Term
from sp_notebook.text._message import Message, paragraph, say

#: For each column of a table of tests, its style.
TEST_COLUMNS: dict[str, NumberStyle] = {"df_num": degrees, "df_den": degrees, "statistic": fixed(2), "p_value": p_value}


def term_names(experiment: Experiment) -> dict[Term, str]:
    """Each term as 'A × B'."""
    return {term: " × ".join(experiment.factors[axis].name for axis in term) for term in experiment.terms.values()}


def _capital(words: Message) -> str:
    return say("words.capital", words=words)


def _plot_strata(found: AnovaTable) -> dict[str, Message]:
    """The strata of plots, which some languages know by a letter, each with the name of its error."""
    keys = [key for key in found.plot_strata if key not in (BLOCK, CROSSED_BLOCK, SAMPLING)]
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
        return _capital(_errors(found)[line.stratum])
    if line.kind == "block" and found.experiment.design.crossed_block:
        return say(
            "anova.rows" if line.columns == found.experiment.design.block else "anova.columns", columns=line.columns
        )
    return say("anova.blocks" if line.kind == "block" else "anova.total")


def _cvs(found: AnovaTable) -> dict[str, float]:
    """By stratum, where there is one. The blocks of a trial at several sites are not an experimental error."""
    each = zip(found.structure.names, found.cvs.tolist(), strict=True)
    return {key: cv for key, cv in each if cv >= 0 and key not in (BLOCK, CROSSED_BLOCK)}


def _cv_cells(found: AnovaTable) -> dict[str, str]:
    """By the heading of each row."""
    cvs, errors = _cvs(found), _errors(found)
    return {
        say("anova.cv" if len(found.plot_strata) > 1 else "anova.only_cv", error=errors[key]): cell(cv, fixed(1))
        for key, cv in cvs.items()
    }


def cv_sentence(found: AnovaTable) -> Message:
    """The coefficient of variation of each error."""
    key, errors = "results.cv_of" if len(found.plot_strata) > 1 else "results.cv_alone", _errors(found)
    return Message("results.cv", cvs=[Message(key, cv=cv, error=errors[own]) for own, cv in _cvs(found).items()])


def _model(found: AnovaTable) -> dict[str, Message]:
    """The facts on how data that have no textbook table were fitted, and why."""
    model = Message("anova.mixed_model" if found.structure.units else "anova.linear_model")
    return {"model": model, "why": why_mixed(found.experiment)}


def test_cells(numbers: Mapping[str, Any], styles: Mapping[str, NumberStyle]) -> list[str]:
    """One row of a table of tests, with stars on its F. A number that does not apply leaves its cell empty."""
    return [
        ""
        if math.isnan(numbers[name])
        else cell(numbers[name], style, stars(numbers["p_value"]) if name == "statistic" else "")
        for name, style in styles.items()
    ]


def test_headings(styles: Mapping[str, NumberStyle]) -> list[str]:
    """The headings over `test_cells`."""
    return [say(f"heading.{name}") for name in styles]


def anova_table(found: AnovaTable) -> Table:
    """One trait's analysis of variance, with the coefficients of variation beneath."""
    trait, squares = _scales.tested_label(found.experiment), to_precision(found.table["mean_sq"] / 30)
    if found.textbook:
        caption, middle = say("anova.caption", trait=trait), {"sum_sq": squares, "mean_sq": squares}
    elif found.experiment.scale.family:
        caption, middle = say("family_table.caption", trait=trait), {"df_den": degrees}
    else:
        caption, middle = say("anova.caption_mixed", trait=trait, **_model(found)), {"df_den": degrees}
    styles = {"df": fixed(0), **middle, "statistic": fixed(2), "p_value": p_value}
    sized = [] if found.experiment.scale.family else ["key_eta"]
    if sized:
        styles["partial_eta_squared"] = fixed(2)
    rows = [[_source(found, line), *test_cells(line._asdict(), styles)] for line in found.lines]
    under = list(styles).index("mean_sq" if found.textbook else "statistic")
    footer = [
        [name, *(cv if at == under else "" for at in range(len(styles)))] for name, cv in _cv_cells(found).items()
    ]
    keys = ["key_df", *(["key_squares"] if found.textbook else []), *(["key_cv"] if footer else []), *sized]
    note = [stars_key(), _errors_key(found), *(say(f"anova.{key}") for key in keys), _scales.cv_note(found.experiment)]
    headings = [say("heading.source"), *test_headings(styles)]
    return Table(headings, rows + footer, 1, note=paragraph(note), caption=caption, footer=len(footer))


def share_df(every: Sequence[AnovaTable]) -> bool:
    """Whether all the tables are the textbook's, with the same sources and degrees of freedom."""
    sources = {tuple((line.kind, line.columns, line.stratum, line.df) for line in found.lines) for found in every}
    return len(sources) == 1 and all(found.textbook for found in every)


def anovas_table(every: Sequence[AnovaTable]) -> Table:
    """The traits side by side: mean squares if all share their degrees of freedom, and otherwise F."""
    alike, columns = share_df(every), []
    for found in every:
        if alike:
            style = to_precision(found.table["mean_sq"] / 30)
            shown = [(line, line.mean_sq) for line in found.lines if line.kind != "total"]
        else:
            style, shown = fixed(2), [(line, line.statistic) for line in found.lines if line.kind == "term"]
        columns.append({_source(found, line): cell(value, style, stars(line.p_value)) for line, value in shown})
    body, footer = side_by_side(columns), side_by_side([_cv_cells(found) for found in every])
    headings = [say("heading.source"), *(_scales.tested_label(found.experiment) for found in every)]
    if alike:
        df = {_source(every[0], line): cell(line.df, fixed(0)) for line in every[0].lines}
        headings.insert(1, say("heading.df"))
        for row in (*body, *footer):
            row.insert(1, df.get(row[0], ""))
    note = [
        stars_key(),
        _errors_key(every[0]),
        say("anova.key_df") if alike else "",
        say("anova.key_cv") if footer else "",
    ]
    caption = say("anova.mean_squares" if alike else "anova.f_values")
    return Table(
        headings,
        body + footer,
        1 + alike,
        note=paragraph([*note, *_remarks(every)]),
        caption=caption,
        footer=len(footer),
    )


def _remarks(every: Sequence[AnovaTable]) -> Iterator[str]:
    """What is special about some of the traits, said once for all those that share it."""
    traits: dict[str, list[str]] = {}
    for found in every:
        fitted_by = "family_table.fitted_by" if found.experiment.scale.family else "anova.fitted_by"
        for text in (_scales.cv_note(found.experiment), "" if found.textbook else say(fitted_by, **_model(found))):
            traits.setdefault(text, []).append(found.experiment.outcome)
    for text, names in traits.items():
        if text:
            yield for_traits(names if len(names) < len(every) else (), text)


def side_by_side(columns: Sequence[Mapping[str, str]]) -> list[list[str]]:
    """Rows from columns of cells by their row's name: every row that some column has, in the order of the fullest."""
    names = dict.fromkeys(name for column in sorted(columns, key=len, reverse=True) for name in column)
    return [[name, *(column.get(name, BLANK) for column in columns)] for name in names]


def tests_table(answer: Answer) -> Table:
    """One trait's randomisation-based tests."""
    tests = zip(term_names(answer.experiment).values(), answer.tests.to_dict("records"), strict=True)
    return Table(
        [say("heading.source"), *test_headings(TEST_COLUMNS)],
        [[name, *test_cells(test, TEST_COLUMNS)] for name, test in tests],
        labels=1,
        note=paragraph([stars_key(), say("anova.key_df")]),
        caption=say("anova.tests", trait=_scales.tested_label(answer.experiment)),
    )


def p_values_table(answers: Sequence[Answer]) -> Table:
    """The randomisation-based p-values of several traits, side by side."""
    columns = [
        dict(zip(term_names(answer.experiment).values(), map(p_cell, answer.tests["p_value"]), strict=True))
        for answer in answers
    ]
    headings = [say("heading.source"), *(_scales.tested_label(answer.experiment) for answer in answers)]
    note = paragraph([stars_key(), say("anova.unadjusted")])
    return Table(headings, side_by_side(columns), 1, note=note, caption=say("anova.p_values"))
