"""What a reader must be told of transforms, covariates, counts and proportions."""

from __future__ import annotations

from collections.abc import Iterator

from sp_notebook._audience import either
from sp_notebook.analysis._answer import Answer
from sp_notebook.design._experiment import Experiment
from sp_notebook.display.words._levels import treatments_named
from sp_notebook.display.words._ratios import untested
from sp_notebook.reading._labels import label
from sp_notebook.text._message import Message, WordedNotice, noted
from sp_notebook.text._words import figure


def of_scale(experiment: Experiment) -> list[WordedNotice]:
    """What a reader must know of a total, a transform and covariates."""
    out: list[WordedNotice] = []
    scale = experiment.scale
    if scale.total is not None and not scale.family:
        total = f"'{scale.total}'" if isinstance(scale.total, str) else label(scale.total)
        out.append(noted(Message("notice.share", trait=experiment.outcome, total=total)))
    if scale.transform:
        key = "notice.in_ratios" if scale.in_ratios else "notice.transformed"
        out.append(noted(Message(key, scale=Message(f"scale.{scale.transform}"))))
    if own := experiment.covariates:
        at = [
            Message("words.setting", factor=name, level=figure(value, 4).replace(",", ""))
            for name, level, value in zip(own.sources, own.levels, own.centres, strict=True)
            if not level
        ]
        adjusted = Message("notice.adjusted_at" if at else "notice.adjusted", covariates=own.names, centres=at)
        out.append(noted(adjusted, Message("notice.unaffected")))
    return out


def of_family(answer: Answer) -> Iterator[WordedNotice]:
    """What the means and ratios are, and which treatments or terms have too few events. Nothing without a family."""
    experiment = answer.experiment
    if not (family := experiment.scale.family):
        return
    whose = "family.typical_means" if answer.method.model_based else "family.pooled_means"
    yield noted(Message(f"family.{family.name}_ratios"), Message(whose))
    observed = answer.means.iloc[:, -1].to_numpy()
    for end, key in ((0, "family.no_events"), (1, "family.no_failures")):
        if (found := experiment.scale.at_an_end(observed) & (observed == end)).any():
            seen = Message(key, trait=experiment.outcome, treatments=treatments_named(experiment, found))
            averaged = (
                Message("family.half_in_averages") if answer.method.model_based and experiment.factors[1:] else None
            )
            yield noted(seen, Message("family.half_stands_in"), averaged, serious=True)
    if answer.sparse_terms:
        test = either("result.randomization_test()", Message("control.randomization"))
        way_out = None if experiment.layout.confounded else Message("family.still_testable", randomization=test)
        yield noted(untested(answer), way_out)
