"""What a reader must be told beside the numbers of an analysis."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sp_notebook._audience import either
from sp_notebook._code import setting
from sp_notebook._errors import Notice, caution
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._anova import AnovaTable
from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis._compliers import compliers
from sp_notebook.analysis._fits import required
from sp_notebook.analysis._spillovers import reported_effects
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._names import names_occasions
from sp_notebook.display.notices import _models
from sp_notebook.display.notices._gaps import _blank_rows, _filled, _partial_tests, inestimable
from sp_notebook.display.notices._models import _of_model, _rows_in_classical, _several_rows, _unused_options
from sp_notebook.display.notices._reading import of_blocks, of_table
from sp_notebook.display.notices._scales import of_family, of_scale
from sp_notebook.display.notices._uptake import weak_uptake
from sp_notebook.display.words import _scales
from sp_notebook.display.words._designs import plots_word
from sp_notebook.text._message import Message, at_most, noted
from sp_notebook.text._words import degrees, figure, quoted


def notices_of_analysis(analysis: Analysis) -> tuple[Notice, ...]:
    if not analysis.method.model_based:
        of_method = [*_filled(analysis), *inestimable(analysis), *_partial_tests(analysis.neyman)]
        of_method += _too_narrow(analysis)
    else:
        of_method = [*_of_model(analysis.answer), *_unused_options(analysis)]
    return (
        *of_table(analysis),
        *analysis.changes,
        *of_blocks(analysis),
        *_doubtful_data(analysis.experiment),
        *_of_design(analysis.experiment),
        *_models.of_options(analysis),
        *of_scale(analysis.experiment),
        *of_family(analysis.answer),
        *_blank_rows(analysis),
        *_rows_in_classical(analysis),
        *of_method,
        *_no_spread(analysis),
        *_of_uptake(analysis),
    )


def _of_uptake(analysis: Analysis) -> list[Notice]:
    column = analysis.experiment.options.uptake
    return weak_uptake(compliers(analysis, column)) if column else []


def _doubtful_data(experiment: Experiment) -> list[Notice]:
    y, out = experiment.response.analysed, list[Notice]()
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


def _of_design(experiment: Experiment) -> Iterator[Notice]:
    design = experiment.as_run
    if experiment.design.site:
        yield noted(Message("notice.sites", factors=design.site))
    if design.repeated:
        yield noted(
            Message("errors.repeated" if experiment.options.correlation else "notice.repeated", factors=design.repeated)
        )
    if experiment.design.crossed_block:
        yield noted(Message("notice.crossed_blocks", rows=design.block, columns=design.crossed_block))


def _no_spread(analysis: Analysis) -> list[Notice]:
    experiment, effects = analysis.experiment, reported_effects(analysis.answer)
    if experiment.response.spread == 0:
        value = figure(np.nanmax(experiment.response.shown), 6)
        return [
            caution(
                f"'{experiment.outcome}' is constant: it is {value} in every row, "
                "so there is nothing to compare and no p-value. Check that this is the right column."
            )
        ]
    exact = effects.iloc[:, 0][effects["std_error"] == 0].unique()
    if not len(exact):
        return []
    return [
        caution(
            f"A contrast of {quoted(exact)} is exactly the same in every replicate, so its standard error is 0 "
            "and it has no p-value or interval. That is no proof of certainty: check for copied or coarsely "
            "rounded values, and use " + either("result.randomization_test().", "a randomisation test.")
        )
    ]


def _too_narrow(analysis: Analysis) -> list[Notice]:
    layout = analysis.experiment.layout
    least = analysis.least_df((axis,) for axis in range(len(layout.shape)))
    if analysis.too_narrow_with(least):
        return [
            caution(
                f"The normal interval needs many {plots_word(analysis.experiment)}, and this design has as few as "
                f"{degrees(least)} of freedom, so its intervals are too narrow. Use {setting('interval', 't')}."
            )
        ]
    return []


def notices_of_mixed(answer: Answer) -> tuple[Notice, ...]:
    experiment = answer.experiment
    rows = _several_rows(experiment, answer.model.structure)
    return (*experiment.doubts(), *rows, *of_family(answer), *_of_model(answer))


def notices_of_classical(analysis: Analysis) -> tuple[Notice, ...]:
    answer = required(analysis.classical)
    return (*_several_rows(analysis.experiment, answer.model.structure), *_of_model(answer))


def notices_of_anova(found: AnovaTable) -> tuple[Notice, ...]:
    experiment = found.experiment
    out = [
        *experiment.doubts(),
        *_several_rows(experiment, found.structure, Message("notice.use", code="anova(sub_samples=True)")),
    ]
    out += _of_model(found.answer)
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
