"""Bar charts show the means, errors and letters of the analysis, and no plot's labels collide."""

import io
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.container import BarContainer
from matplotlib.text import Text
from numpy.testing import assert_allclose
from PIL import Image
from tables import analyze, designed, trial
from traits import DESIGN, TRAITS, wheat

import sp_notebook as sp
from sp_notebook.display.words._letters import _short

WHEAT = wheat(missing=False)


def classical(outcome, **options):
    return sp.analyze(WHEAT, outcome=outcome, method="classical", **DESIGN, **options)


def bars(ax):
    return [own for own in ax.containers if isinstance(own, BarContainer)]


@pytest.mark.parametrize("transform", [None, "log"])
def test_bars_are_the_means_on_the_users_scale_with_their_letters(transform):
    result = classical(TRAITS[-1], transform=transform)
    figure = result.plot("bars", factor="Variety")
    (ax,), expected = figure.axes, result.compare("Variety", adjust="tukey", letters=True).letters
    expected = expected.set_index("Variety").loc[[tick.get_text() for tick in ax.get_xticklabels()]]
    assert_allclose([bar.get_height() for bar in bars(ax)[0]], expected["response" if transform else "mean"])
    assert [text.get_text() for text in ax.texts] == list(expected["letters"])
    assert "1 standard error" + " on the log scale" * bool(transform) in figure.get_supxlabel()


def test_an_interaction_is_grouped_with_intervals_that_grey_tells_apart():
    result = classical(TRAITS[0])
    (ax,) = result.plot("bars", errors="interval").axes
    looks = set()
    for own, name in zip(bars(ax), ax.get_legend().get_texts(), strict=True):
        means = result.means[result.means["Irrigation"] == name.get_text()]
        ends = [segment[:, 1] for segment in own.errorbar.lines[2][0].get_segments()]
        assert_allclose(ends, means[["conf_low", "conf_high"]])
        looks.add((round(5 * sum(to_rgb(own[0].get_facecolor())) / 3), own[0].get_hatch()))
    assert len(looks) == 3


def test_a_figure_saves_at_300_dpi():
    classical(TRAITS[1]).plot("bars").savefig(png := io.BytesIO())
    assert round(Image.open(png).info["dpi"][0]) == 300


def collisions(figure):
    """Among the texts that are drawn: those that overlap, and those that run off the figure."""
    drawn, canvas = {}, FigureCanvasAgg(figure)
    figure.draw_without_rendering()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", lambda text, renderer: drawn.update({text: text.get_window_extent(renderer)}))
        figure.set_layout_engine("none")
        canvas.draw()
    boxes = [
        (text.get_text(), box.padded(-1.5))
        for text, box in drawn.items()
        if text.get_text().strip() and text.get_visible() and text.get_rotation() % 90 == 0
    ]
    inside = figure.bbox.contains
    off = [text for text, box in boxes if not (inside(*box.min) and inside(*box.max))]
    return off + [(a, b) for (a, first), (b, second) in combinations(boxes, 2) if first.overlaps(second)]


def long_names(levels):
    frame = trial((1, 1, 1), (1,) * levels, blocks=3)
    number = frame["B"].str[1:]
    frame["y"] -= (frame["A"] == "a1") * number.astype(int) * 18 / levels
    frame["A"] = "Conventional tillage with the residue " + frame["A"].map({"a0": "burnt", "a1": "kept", "a2": "baled"})
    frame["B"] = "Advanced breeding line SIM-" + number.str.zfill(3)
    a, b, y = "Tillage and residue management system", "Genotype", "Above-ground dry matter at maturity (kg/ha)"
    roles = {"whole_plot": "plot", "block": "block", "whole_plot_factors": a, "sub_plot_factors": b}
    return sp.analyze(frame.rename(columns={"A": a, "B": b, "y": y}), method="classical", **roles)


@pytest.mark.parametrize("levels", [4, 12, 60])
def test_no_labels_collide_with_long_names_or_many_levels(levels):
    result = long_names(levels)
    figures = [result.plot("bars"), result.plot("bars", factor="Genotype"), result.plot()]
    figures += [result.compare("Genotype").plot(), result.compare_methods().plot()]
    assert [collisions(figure) for figure in figures] == [[]] * len(figures)
    assert not [text for figure in figures for text in figure.findobj(Text) if "…" in text.get_text()]


def test_very_long_names_are_whole_in_bars_and_in_the_plot_of_means():
    frame = trial((1, 1), (1, 1, 1), blocks=3)
    frame["B"] = (
        "Urea at sowing, then ammonium sulphate at tillering with " + frame["B"] + " and a foliar spray of zinc"
    )
    result = analyze(frame)
    for figure in (result.plot("bars"), result.plot("bars", factor="A", by="B"), result.plot("interaction")):
        words = " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())
        assert all(level in words for level in frame["B"]) and collisions(figure) == []


def test_no_labels_collide_with_three_factors():
    frame, roles = designed("split-split", levels=(3, 3, 4))
    assert collisions(sp.analyze(frame, **roles).plot("bars", factor="C", by=["A", "B"])) == []


@pytest.mark.parametrize(
    ("letters", "short"),
    [("abcd", "abcd"), ("abcdefhij", "a–fhij"), ("bcdeF", "bcdeF"), ("vwxyzAB", "v–zAB"), ("1,2,3,5,7,8", "1–3,5,7–8")],
)
def test_only_letters_that_follow_one_another_are_shortened(letters, short):
    assert _short(letters) == short


@pytest.mark.parametrize("levels", [16, 20, 24, 25, 39])
def test_lying_bars_take_less_than_half_a_page(levels):
    frame = pd.DataFrame([(f"Line {at}", at % 7 + rep) for at in range(levels) for rep in range(3)], columns=["A", "y"])
    figure = sp.analyze(frame, outcome="y", factors="A", method="classical").plot("bars")
    assert figure.get_figheight() < 4.4 and collisions(figure) == []
    shown = [
        (tick.get_text(), bar.get_width())
        for ax in figure.axes
        for tick, bar in zip(ax.get_yticklabels(), ax.patches, strict=True)
    ]
    assert dict(shown) == pytest.approx(frame.groupby("A")["y"].mean().to_dict())


def test_the_letters_of_neighbouring_bars_of_one_height_have_a_gap_between_them():
    frame = pd.DataFrame(np.ndindex(7, 3, 3), columns=["A", "B", "rep"])
    frame["y"] = np.array([20, 4, 2, 2, 2, 2, 0])[frame["A"]] + frame["rep"] + 10 * (frame["A"] + frame["B"] == 0)
    frame = frame.assign(A=frame["A"].map("pqrstuv".__getitem__), B=frame["B"].map("xyz".__getitem__))
    figure = sp.analyze(frame, outcome="y", factors=["A", "B"], method="classical").plot("bars")
    FigureCanvasAgg(figure).draw()
    boxes = [text.get_window_extent().padded(figure.dpi / 72, 0) for text in figure.axes[0].texts]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
