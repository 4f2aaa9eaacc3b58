"""The power curves of every kind of plan, with names as long as people write them."""

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from trials import at_sites

import sp_notebook as sp

LONG = [
    "Nitrogen applied as urea at tillering (kg per hectare)",
    "Cultivar of spring barley from the national list",
    "Irrigation_regime_during_grain_filling",
    "Fungicide programme",
]


def four_factors():
    return sp.plan(factors=dict.fromkeys(LONG, 2), residual_sd=1, replicates=3, method="classical")


def sites():
    frame = at_sites(a=2, b=2).rename(columns={"a": LONG[0], "b": LONG[1]})
    pilot = sp.analyze(frame, outcome="y", factors=LONG[:2], site="site", block="rep", random_sites=True)
    return sp.plan(pilot=pilot, effects={LONG[0]: 1, ":".join(LONG[:2]): 0.5})


def shares():
    assumed = {"whole_plot_sd": 2, "residual_sd": 6, "effects": {"direct": 3, "spillover": 3}}
    return sp.plan(treated_shares=(0, 0.4, 0.8), whole_plots=12, sub_plots=20, draws=20, **assumed)


def split_plot():
    return sp.plan(whole_plots=12, sub_plots=4, whole_plot_sd=1, residual_sd=1, effects={"A": 1.5})


@pytest.mark.parametrize("planned", [four_factors, sites, shares, split_plot])
def test_the_legend_and_the_titles_lie_in_the_figure_and_off_the_curves(planned):
    figure = planned().plot()
    FigureCanvasAgg(figure).draw()
    legend = (figure.axes[0].get_legend() or figure.legends[0]).get_window_extent()
    for box in (legend, *(ax.get_tightbbox() for ax in figure.axes)):
        assert figure.bbox.padded(1).count_contains(box.corners()) == 4
    for ax in figure.axes:
        assert not legend.overlaps(ax.bbox)
        assert ax.bbox.width > 2.5 * figure.dpi


def test_fifteen_terms_keep_their_words_and_can_be_told_apart():
    plan = four_factors()
    lines = plan.plot().axes[0].lines[:15]
    assert [line.get_label().split() for line in lines] == [
        term.replace(":", ": ").split() for term in plan.table["term"]
    ]
    assert len({(line.get_color(), line.get_marker()) for line in lines}) == 15
