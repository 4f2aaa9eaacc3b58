"""What a reader must be told about blocks that share no treatment."""

from __future__ import annotations

from sp_notebook._code import argument
from sp_notebook._errors import Notice, caution
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.inference._confounded import confounded_terms
from sp_notebook.text._words import quoted


def of_blocks(analysis: Analysis) -> list[Notice]:
    """A notice that names the terms that the blocks confound, and says what becomes of them."""
    experiment, layout = analysis.experiment, analysis.experiment.layout
    if not experiment.design.block or not (lost := confounded_terms(layout)):
        return []
    terms = quoted((name for name, term in experiment.terms.items() if term in lost), 6)
    blocks = quoted(experiment.design.block)
    start = f"The blocks of {blocks} fall into sets that share no treatment, and confound {terms}."
    if not layout.confounded:
        return [
            caution(
                f"{start} That cannot be told apart from the differences between blocks, so it is not tested in full. "
                f"If that column is no block, leave out {argument('block')}. If each of its groups got one level of a "
                f"treatment, give it as {argument('whole_plot')}."
            )
        ]
    if analysis.method.model_based:
        rest = (
            "With fixed blocks that cannot be estimated, nor can the mean of a single treatment. The "
            "randomisation-based method gives both."
        )
    else:
        rest = (
            "That is compared between blocks, so it is imprecise, and it is valid only if the sets of treatments were "
            "randomised to the blocks. So are the means, and any comparison of treatments from different sets."
        )
    return [Notice(f"{start} {rest} The other terms are compared inside blocks.")]
