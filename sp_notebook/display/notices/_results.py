"""What a reader must be told beside the numbers of an analysis."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sp_notebook._audience import either
from sp_notebook._code import setting
from sp_notebook._errors import Notice
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._anova import AnovaTable
from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis._fits import required
from sp_notebook.analysis._spillovers import reported_effects
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._names import names_occasions
from sp_notebook.display._records import Report
from sp_notebook.display.notices._gaps import blank_rows, filled, inestimable, partial_tests
from sp_notebook.display.notices._models import of_model, of_options, rows_in_classical, several_rows, unused_options
from sp_notebook.display.notices._reading import assumed, of_blocks, of_table
from sp_notebook.display.notices._scales import of_family, of_scale
from sp_notebook.display.notices._uptake import weak_uptake
from sp_notebook.display.words import _scales
from sp_notebook.text._message import Message, WordedNotice, at_most, noted


def notices_of_analysis(report: Report) -> tuple[Notice, ...]:
    """Every notice of an analysis, as `Result.notices` gives them."""
    return (*assumed(report.analysis.detection, [report.analysis]), *worded_notices(report))


def worded_notices(report: Report) -> tuple[WordedNotice, ...]:
    """Every notice but that the design was assumed, which a page and a report each say once for all the traits."""
    analysis = report.analysis
    if analysis.method.model_based:
        of_method = [*of_model(analysis.answer), *unused_options(analysis)]
    else:
        of_method = [*filled(analysis), *inestimable(analysis), *partial_tests(analysis.neyman)]
        of_method += _too_narrow(analysis)
    return (
        *of_table(analysis),
        *analysis.changes,
        *of_blocks(analysis),
        *_doubtful_data(analysis.experiment),
        *_of_design(analysis.experiment),
        *of_options(analysis),
        *of_scale(analysis.experiment),
        *of_family(analysis.answer),
        *blank_rows([analysis]),
        *rows_in_classical(analysis),
        *of_method,
        *_no_spread(analysis),
        *(weak_uptake(report.compliers) if report.compliers else ()),
    )


def _doubtful_data(experiment: Experiment) -> list[WordedNotice]:
    y, out = experiment.response.analysed, list[WordedNotice]()
    for extreme in (np.nanmin(y), np.nanmax(y)):
        alike = y == extreme
        rest = y[~alike & ~np.isnan(y)]
        gap = np.abs(rest - extreme).min(initial=np.inf)
        if len(rest) >= 3 * alike.sum() and 0 < 5 * np.ptp(rest) < gap:
            rows = at_most(map(str, experiment.row_names[alike]), 5, int(alike.sum()))
            trait, value = _scales.outcome_label(experiment), float(experiment.response.shown[alike][0])
            out.append(noted(Message("notice.far_value", trait=trait, value=value, rows=rows), serious=True))
    if occasions := [name for name in experiment.design.sub_plot_factors if names_occasions(name)]:
        out.append(noted(Message("notice.occasions", factors=occasions)))
    return out


def _of_design(experiment: Experiment) -> Iterator[WordedNotice]:
    design = experiment.as_run
    if experiment.design.site:
        yield noted(Message("notice.sites", factors=design.site))
    if design.repeated:
        yield noted(
            Message("errors.repeated" if experiment.options.correlation else "notice.repeated", factors=design.repeated)
        )
    if experiment.design.crossed_block:
        yield noted(Message("notice.crossed_blocks", rows=design.block, columns=design.crossed_block))


def _no_spread(analysis: Analysis) -> list[WordedNotice]:
    experiment, effects = analysis.experiment, reported_effects(analysis.answer)
    if experiment.response.spread == 0:
        value = np.nanmax(experiment.response.shown)
        return [noted(Message("notice.constant", trait=experiment.outcome, value=value), serious=True)]
    exact = effects.iloc[:, 0][effects["std_error"] == 0].unique()
    if not len(exact):
        return []
    advice = Message("notice.check_copies")
    if not experiment.layout.confounded:  # which has no randomisation test
        test = either("result.randomization_test()", Message("notice.a_randomization_test"))
        advice = Message("notice.check_copies_and_test", test=test)
    return [noted(Message("notice.exact", terms=at_most(exact, 8)), advice, serious=True)]


def _too_narrow(analysis: Analysis) -> list[WordedNotice]:
    experiment = analysis.experiment
    least = analysis.least_df((axis,) for axis in range(len(experiment.factors)))
    if not analysis.too_narrow_with(least):
        return []
    plots = Message("words.whole_plot" if experiment.sub_factors else "words.plot", count=2)
    df = Message("words.degrees", df=least)
    return [noted(Message("notice.too_narrow", plots=plots, df=df, interval=setting("interval", "t")), serious=True)]


def notices_of_mixed(answer: Answer) -> tuple[Notice, ...]:
    """The notices of `result.mixed_model()`."""
    experiment = answer.experiment
    rows = several_rows(experiment, answer.model.structure)
    return (*experiment.doubts(), *rows, *of_family(answer), *of_model(answer))


def notices_of_classical(analysis: Analysis) -> tuple[Notice, ...]:
    """The notices of the classical method alone, for a page that sets it beside the others."""
    answer = required(analysis.classical)
    return (*several_rows(analysis.experiment, answer.model.structure), *of_model(answer))


def notices_of_anova(found: AnovaTable) -> tuple[Notice, ...]:
    """The notices of `result.anova()`."""
    experiment = found.experiment
    out: list[Notice] = [
        *experiment.doubts(),
        *several_rows(experiment, found.structure, Message("notice.use", code="anova(sub_samples=True)")),
    ]
    out += of_model(found.answer)
    if experiment.scale.family:
        out += [
            *of_family(found.answer),
            Notice(f"Critical differences are{_scales.on_scale(experiment)}."),
        ]
    elif experiment.scale.transform:
        out.append(
            Notice(f"All the numbers here are{_scales.on_scale(experiment)}. {_scales.cv_note(experiment)}".strip())
        )
    elif found.grand_mean <= 0:
        out.append(Notice("A coefficient of variation needs a positive mean, so none is given."))
    return tuple(out)
