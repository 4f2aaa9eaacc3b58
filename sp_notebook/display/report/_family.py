"""What a report says of counts and proportions."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._lettered import LetteredMeans
from sp_notebook.analysis._margins import Margins
from sp_notebook.display.report._prose import named_levels
from sp_notebook.display.words import _scales
from sp_notebook.display.words._ratios import ratio_words
from sp_notebook.reading._labels import label
from sp_notebook.text._message import Message


def observations(analysis: Analysis) -> Iterator[Message]:
    """What the counts were out of or over, and what was done for a treatment with none."""
    scale = analysis.experiment.scale
    assert scale.family
    if scale.total is not None:
        yield Message("family_methods.out_of", total=label(scale.total))
    elif scale.exposure is not None:
        yield Message("family_methods.exposure", exposure=label(scale.exposure))
    else:
        yield Message(f"family_methods.{scale.family.name}")
    if scale.at_an_end(analysis.answer.means.iloc[:, -1].to_numpy()).any():
        yield Message("family_methods.half_added")


def model(analysis: Analysis) -> Iterator[Message]:
    """The generalised mixed model and its tests. Single answers of yes or no cannot be overdispersed."""
    assert analysis.experiment.scale.family
    distribution = Message(f"family_methods.{analysis.experiment.scale.family.name}_link")
    key = "family_methods.model_of_answers" if analysis.experiment.response.binary else "family_methods.model"
    yield Message(key, distribution=distribution)
    yield Message("family_methods.tests", alpha=analysis.alpha)


def jackknife(analysis: Analysis, plots: Message) -> Iterator[Message]:
    """The randomisation-based ratios and their errors."""
    assert analysis.experiment.scale.family
    yield Message(f"family_methods.pooled_{analysis.experiment.scale.family.name}")
    replicates = Message("notice.blocks") if analysis.experiment.layout.by_block else plots
    if analysis.experiment.options.random_sites:
        replicates = Message("family_methods.environments")
    yield Message("family_methods.jackknife", replicates=replicates, scale=_scales.on_scale(analysis.experiment))


def ratio(means: LetteredMeans, significant: bool) -> Iterator[Message]:
    """A factor's other level against its reference; or of more levels, if they differ, the two farthest apart."""
    answer, factor = means.answer, means.down
    weights = Margins(answer.grid, factor.name, None).weights[0]
    values = answer.margin_means(weights)
    if len(values) == 2:
        level, baseline = 1 - factor.reference, factor.reference
    elif significant and not np.isnan(values).all():
        level, baseline = int(np.nanargmin(values)), int(np.nanargmax(values))
    else:
        return
    found = answer.estimates(weights[[level]] - weights[baseline]).columns(answer.alpha)
    if np.isnan(found["conf_low"][0]):
        return
    words = ratio_words(answer.grid, *(float(found[name][0]) for name in ("estimate", "conf_low", "conf_high")))
    first, second = (named_levels(factor.name, factor.spoken[at]) for at in (level, baseline))
    facts = {"size": words.size, "bounds": words.bounds, "first": first, "second": second}
    yield Message(f"family_results.{words.kind}", trait=answer.grid.outcome, level=1 - answer.alpha, **facts)
    if len(values) > 2:
        yield Message("family_results.unadjusted")
