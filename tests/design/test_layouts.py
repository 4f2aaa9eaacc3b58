"""The layouts that the form offers for a table."""

import itertools

import numpy as np
import pandas as pd
import pytest

import sp_notebook as sp
from sp_notebook.design._layouts import columns_read, layout_choices, swapped

COLUMNS = ["block", "A", "B", "C"]
TWO = sp.Design(["block", "A"], "A", "B", "block")
THREE = sp.Design(["block", "A"], "A", ["B", "C"], "block")


def reachable(design):
    found, waiting = set(), [design]
    while waiting:
        if (design := waiting.pop()) not in found:
            found.add(design)
            waiting += itertools.chain(*layout_choices(design, COLUMNS).values())
    return found


def test_two_treatments_without_ids_have_four_layouts_in_a_fixed_order():
    (designs,) = layout_choices(TWO, COLUMNS).values()
    kinds = [(design.kind, design.whole_plot_factors) for design in designs]
    assert kinds[:2] == [("split-plot", ("A",)), ("split-plot", ("B",))]
    assert [kind for kind, _ in kinds[2:]] == ["strip-plot", "factorial"]
    assert all(layout_choices(design, COLUMNS) == {"all": designs} for design in designs)
    assert swapped(TWO) == designs[1] and swapped(designs[1]) == TWO


def test_every_layout_of_three_treatments_can_be_reached_and_analysed():
    frame = pd.DataFrame(itertools.product(range(3), "ab", "cd", "ef"), columns=COLUMNS)
    frame["y"] = np.random.default_rng(0).normal(size=len(frame))
    designs = reachable(THREE)
    kinds = {design.kind for design in designs}
    assert kinds == {"split-plot", "split-split-plot", "strip-plot", "strip-split-plot", "factorial"}
    assert sum(design.kind == "split-split-plot" for design in designs) == 6
    for design in designs:
        assert columns_read(design) == columns_read(THREE)
        assert all(design in choice for choice in layout_choices(design, COLUMNS).values())
        assert sp.analyze(frame, design=design).anova().table["df"][:-1].sum() == len(frame) - 1


@pytest.mark.parametrize("block", ["block", ()])
def test_ids_settle_the_largest_plots_and_strips_need_blocks(block):
    design = sp.Design("plot", "A", ["B", "C"], block)
    assert list(layout_choices(design, COLUMNS)) == ["inside"] and swapped(design) is None
    assert any(own.strip_factors for own in reachable(design)) == bool(block)
