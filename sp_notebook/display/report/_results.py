"""The paragraphs of a report's results. They rest on the method asked for, and on the letters of the tables."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis._lettered import LetteredMeans
from sp_notebook.analysis._margins import Margins
from sp_notebook.display._blocks import Table
from sp_notebook.display._records import Trait
from sp_notebook.display.report import _anova_tables, _family, _journal
from sp_notebook.display.report._prose import Paragraph, named_levels
from sp_notebook.display.words import _letters, _scales
from sp_notebook.display.words._ratios import too_few_events
from sp_notebook.inference._contrasts import Term
from sp_notebook.text._message import Message, at_most

_MOST_TERMS = 12  # that a sentence lists
_MOST_PAIRS = 6  # of levels, that a sentence lists
_MOST_SLICES = 4  # of an interaction, that each get a sentence


@dataclass(frozen=True, eq=False)
class SharedTables:
    """The tables in which traits of one design stand side by side. With one trait they are its own."""

    traits: Sequence[Trait]

    @property
    def several(self) -> bool:
        return len(self.traits) > 1

    @cached_property
    def means(self) -> dict[str, Table]:
        return _journal.means_by_factor(self.traits)


def side_by_side(shared: SharedTables) -> Iterator[Paragraph]:
    """For several traits, the paragraphs that bring in their shared tables."""
    answers = [trait.report.analysis.answer for trait in shared.traits]
    if not answers[0].method.model_based:
        yield [Message("results.tests", table=_anova_tables.p_values_table(answers))]
    if anovas := [trait.anova for trait in shared.traits if trait.anova]:
        yield [Message("results.anovas", table=_anova_tables.anovas_table(anovas))]
    yield [Message("results.means", tables=list(shared.means.values()))]


def _p_values(answer: Answer) -> dict[Term, float]:
    return dict(zip(answer.experiment.terms.values(), answer.tests["p_value"], strict=True))


def tests(trait: Trait, shared: SharedTables) -> Iterator[Paragraph]:
    """Which terms were significant, and how precise the experiment was."""
    answer, anova = trait.report.analysis.answer, trait.anova
    own = _anova_tables.anova_table(anova) if anova else None
    section = "family_results" if answer.grid.scale.family else "results"
    cv = [_anova_tables.cv_sentence(anova)] if anova and not shared.several and (anova.cvs >= 0).any() else []
    if answer.method.model_based:
        yield [Message(f"{section}.anova", table=own), *_significance(answer), *cv]
        return
    if shared.several:
        yield list(_significance(answer))
    else:
        yield [Message("results.tests", table=_anova_tables.tests_table(answer)), *_significance(answer)]
    if anova:
        theirs, names = _p_values(anova.answer), _anova_tables.term_names(answer.experiment)
        terms = [names[t] for t, p in _p_values(answer).items() if (p < answer.alpha) != (theirs[t] < answer.alpha)]
        key = f"{section}.anova_differs" if terms else f"{section}.anova_agrees"
        yield [Message(key, table=own, terms=at_most(terms, _MOST_TERMS)), *cv]


def _significance(answer: Answer) -> Iterator[Message]:
    experiment, p_values, alpha = answer.experiment, _p_values(answer), answer.alpha
    names, outcome = _anova_tables.term_names(experiment), _scales.outcome_label(experiment)

    def named(significant: bool, interactions: bool) -> list[Any]:
        chosen = (t for t, p in p_values.items() if (p < alpha if significant else p >= alpha))
        terms = (term for term in chosen if (len(term) > 1) == interactions)
        return at_most([Message("results.term", term=names[t], p=p_values[t]) for t in terms], _MOST_TERMS)

    if terms := named(significant=True, interactions=False):
        yield Message("results.effects", terms=terms, trait=outcome)
    if terms := named(significant=False, interactions=False):
        yield Message("results.no_effects", terms=terms, trait=outcome)
    if found := named(significant=True, interactions=True):
        yield Message("results.interactions", terms=found)
    if len(terms := named(significant=False, interactions=True)) == 1:
        yield Message("results.no_interaction", term=terms[0])
    elif terms:
        yield Message("results.no_other_interactions" if found else "results.no_interactions", alpha=alpha)
    if sparse := [experiment.terms[name] for name in answer.sparse_terms]:
        terms = at_most([names[term] for term in sparse], _MOST_TERMS)
        yield Message("family_results.untested", terms=terms, why=too_few_events(answer))
    if terms := [names[term] for term, p in p_values.items() if math.isnan(p) and term not in sparse]:
        yield Message("results.untested", terms=at_most(terms, _MOST_TERMS))
    if terms := [names[term] for term, kept in answer.tested.items() if kept and not all(map(np.all, kept))]:
        yield Message("results.partly_tested", terms=at_most(terms, _MOST_TERMS))


def main_effects(trait: Trait, shared: SharedTables) -> Iterator[Paragraph]:
    """The means of each factor. With several traits, only of those factors that were significant."""
    answer, sentences = trait.report.analysis.answer, []
    factors, p_values = answer.experiment.factors, _p_values(answer)
    for axis, factor in enumerate(factors):
        means, p, table = trait.means((axis,)), p_values[axis,], shared.means[factor.name]
        if shared.several and not p < answer.alpha:
            continue
        clause = _ranking(means, slice(None), 0, p)
        over = {other for term, own in p_values.items() if axis in term and own < answer.alpha for other in term}
        if clause is None:
            own = [Message("results.combinations", factors=[factor.name], table=table)]
        elif others := [factors[other].name for other in sorted(over - {axis})]:
            own = [Message("results.averaged", others=others, clause=clause, table=table), *_difference(means, p)]
        else:
            own = [Message("results.overall", clause=clause, table=table), *_difference(means, p)]
        if shared.several:
            sentences += own
        else:
            yield own
    yield sentences


def _ranking(means: LetteredMeans, rows: slice, column: int, p: float | None = None) -> Message | None:
    """A clause on the highest and lowest of one family of means. `p` is that of the family's own test, if any."""
    experiment, factor = means.answer.experiment, means.down.name
    values, errors = (means.numbers[name][rows, column] for name in ("response", "std_error"))
    letters, levels = means.letters(means.down)[rows, column], [row[-1] for row in means.rows[rows]]
    known = [at for at in np.argsort(-values, kind="stable").tolist() if not math.isnan(values[at])]
    if len(known) < 2:
        return None
    top, bottom, number = known[0], known[-1], _journal.mean_style(means)
    facts: dict[str, Any] = {"factor": factor, "high": number(values[top]), "low": number(values[bottom])}
    facts["top"], facts["bottom"] = (named_levels(factor, levels[at]) for at in (top, bottom))
    facts["mean"], facts["means"] = _scales.kind_of_mean(experiment), _scales.kind_of_mean(experiment, 2)
    if p is not None and p >= means.answer.alpha:
        overruled = _letters.separate(filter(None, letters[known]))
        return Message("results.alike_as_a_whole" if overruled else "results.alike", **facts)
    if p is not None and math.isnan(p):
        return Message("results.range", **facts)
    unlike = [levels[at] for at in sorted(known) if not letters[at]]
    if means.adjust == "dunnett" and 0 < len(unlike) < len(known) and not np.isnan(errors[known]).any():
        return Message("results.unlike_reference", unlike=named_levels(factor, *unlike), count=len(unlike), **facts)
    if means.adjust == "dunnett" or not all(letters[known]):
        return Message("results.range", **facts)
    if not _letters.separate(letters[known]):
        return Message("results.alike" if p is None else "results.unseparated", **facts)
    tied = [at for at in known[1:] if not _letters.separate(letters[[top, at]])]
    if bottom in tied:
        pairs = (
            [levels[at] for at in two] for two in combinations(sorted(known), 2) if _letters.separate(letters[[*two]])
        )
        between = (Message("results.between", factor=factor, levels=pair) for pair in pairs)
        return Message("results.only_pairs", pairs=at_most(between, _MOST_PAIRS), **facts)
    if tied:
        key = "results.grouped" if means.adjust == "scott-knott" else "results.shared"
        return Message(key, tied=at_most([levels[at] for at in tied], 8), count=len(tied), **facts)
    return Message("results.pair" if len(known) == 2 else "results.clear", **facts)


def _difference(means: LetteredMeans, p: float) -> Iterator[Message]:
    """With its interval, for a factor of two levels on a scale where a difference or a ratio can be read."""
    answer, experiment = means.answer, means.answer.experiment
    if experiment.scale.family:
        parted = _letters.separate(filter(None, means.letters(means.down).ravel()))
        yield from _family.ratio(means, significant=p < answer.alpha and parted)
        return
    if len(means.down.levels) != 2 or (experiment.scale.transform and not experiment.scale.in_ratios):
        return
    found = answer.estimates(np.diff(Margins(experiment, means.down.name, None).weights[0], axis=0))
    numbers = np.array([found.columns(answer.alpha)[name][0] for name in ("estimate", "conf_low", "conf_high")])
    if np.isnan(numbers).any():
        return
    estimate, low, high = experiment.scale.back(numbers if numbers[0] >= 0 else -numbers[[0, 2, 1]])
    if experiment.scale.in_ratios:
        yield Message("results.ratio", estimate=estimate, low=low, high=high, level=1 - answer.alpha)
    else:
        estimate, low, high = map(_journal.mean_style(means), (estimate, low, high))
        yield Message("results.difference", estimate=estimate, low=low, high=high, level=1 - answer.alpha)


def interactions(trait: Trait) -> Iterator[Paragraph]:
    """The two-way means. An interaction that only the other method finds gets its table, and no claim."""
    answer = trait.report.analysis.answer
    p_values, names = _p_values(answer), _anova_tables.term_names(answer.experiment)
    for term in trait.interactions:
        means, table = trait.means(term), _journal.two_way_table(trait, term)
        others = [factor.name for factor in (*means.across, *means.outer)]
        if p_values[term] < answer.alpha:
            depends = Message("results.depends", term=names[term], factor=means.down.name, others=others, table=table)
            inside_another = any({*term} < {*other} and p < answer.alpha for other, p in p_values.items())
            yield [depends] if inside_another else [depends, *_down_the_columns(means), *_along_the_rows(means)]
        else:
            yield [Message("results.combinations", factors=[means.down.name, *others], table=table)]


def _down_the_columns(means: LetteredMeans) -> Iterator[Message]:
    """A sentence for each column in which the means differ, and one for all the columns in which they do not."""
    size, alike = len(means.down.levels), []
    if len(means.rows) // size * len(means.columns) > _MOST_SLICES:
        return
    for start in range(0, len(means.rows), size):
        for column, heading in enumerate(means.columns):
            at = zip((*means.row_factors[:-1], *means.across), (*means.rows[start][:-1], heading), strict=True)
            levels = [named_levels(factor.name, level) for factor, level in at]
            clause = _ranking(means, slice(start, start + size), column)
            if clause and clause.key == "results.alike" and not means.outer:
                alike.append(heading)
            elif clause:
                yield Message("results.within", levels=levels, clause=clause)
    if alike:
        yield Message("results.alike_within", levels=named_levels(means.across[0].name, *alike), factor=means.down.name)


def _along_the_rows(means: LetteredMeans) -> Iterator[Message]:
    letters, facts = means.letters(means.across[0]), {"across": means.across[0].name, "factor": means.down.name}
    if means.outer or means.adjust == "dunnett" or not all(letters.ravel()):
        return
    levels = [level for (level,), row in zip(means.rows, letters, strict=True) if _letters.separate(row)]
    if len(levels) == len(letters):
        every_pair = all(_letters.separate(pair) for row in letters for pair in combinations(row, 2))
        yield Message("results.differed_everywhere" if every_pair else "results.some_differed_everywhere", **facts)
    elif levels:
        others = [level for (level,) in means.rows if level not in levels]
        differed, alike = (named_levels(means.down.name, *own) for own in (levels, others))
        yield Message("results.differed_at", levels=differed, others=alike, **facts)
    else:
        yield Message("results.differed_nowhere", **facts)


def figures(trait: Trait, shared: SharedTables) -> Iterator[Paragraph]:
    """A paragraph that says nothing else, so that a file without figures can leave it out.

    With several traits, only what was significant is drawn.
    """
    factors, pictures = _journal.figures(trait, significant_only=shared.several)
    if pictures:
        yield [Message("results.figures", factors=factors, figures=pictures)]
