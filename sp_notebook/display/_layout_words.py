"""A design in a few words, as a caption for a choice."""

from sp_notebook.design._design import Design, factors_of
from sp_notebook.design._layouts import plot_ids
from sp_notebook.text._words import listed, quoted

_LATER = {
    "sub_plot_factors": "split for {}",
    "strip_factors": "crossed by strips of {}",
    "sub_sub_plot_factors": "each part split for {}",
}


def layout_caption(design: Design, only_largest: bool = False) -> str:
    whole = listed(design.whole_plot_factors)
    if not factors_of(design, tuple(_LATER)):
        return f"No split: each combination of {whole} had its own plot"
    later = [text.format(listed(names)) for role, text in _LATER.items() if (names := getattr(design, role))]
    return ", ".join([f"Large plots of {whole}", *later * (not only_largest)])


def reading_caption(design: Design) -> str:
    """What the columns are taken for, whatever the layout."""
    parts = {
        "Treatments: {}": design.factors,
        "plots numbered by {}": plot_ids(design),
        "blocks: {}": design.block + design.crossed_block,
        "incomplete blocks: {}": design.incomplete_block,
        "sites or years: {}": design.site,
        "times: {}": design.repeated,
    }
    told = [text.format(quoted(names)) for text, names in parts.items() if names]
    return "; ".join(told + ["no blocks"] * (not design.block))
