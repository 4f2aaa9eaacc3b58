"""Maps: each label where its plot is, and none over another."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from tables import DESIGNS, designed

import sp_notebook as sp
from sp_notebook.display._drawing import draw


def map_of(frame, roles):
    return sp.analyze(frame, **roles).diagnose().plot("layout")


def places(figure, text):
    return np.array([own.get_position() for own in figure.axes[0].texts if own.get_text() == text])


def assert_legible(figure):
    canvas, (ax,) = FigureCanvasAgg(figure), figure.axes
    canvas.draw()
    titles = [title for title in ax.get_children() if getattr(title, "get_text", str)() and title not in ax.texts]
    boxes = [text.get_window_extent(canvas.get_renderer()) for text in [*ax.texts, *titles] if text.get_text()]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert all(box.x0 >= 0 and box.x1 <= figure.bbox.x1 for box in boxes)


@pytest.mark.parametrize("name", DESIGNS)
def test_every_design_has_a_legible_map_that_shows_its_gap(name):
    frame, roles = designed(name, blocks=2, gaps=1)
    wide = frame.assign(**{f: "WWWW MMMM " * 3 + frame[f] for f in "AC" if f in frame})
    figure = map_of(wide, roles)
    assert_legible(figure)
    assert sum("×" in text.get_text() for text in figure.axes[0].texts) == 1


def test_a_gap_in_a_strip_plot_lies_where_its_strips_cross():
    frame, roles = designed("strips across splits", blocks=3, levels=(3, 2, 3))
    figure = map_of(frame.drop(frame.query("block == 1 and A == 'a2' and B == 'b0' and C == 'c1'").index), roles)
    ((x, y),) = places(figure, "×")
    assert len(places(figure, "c1")) == 3
    assert (x, y) == pytest.approx((places(figure, "b0")[5, 0], places(figure, "c1")[1, 1]))


def test_a_latin_square_is_a_square_with_each_treatment_in_its_row_and_column():
    frame, roles = designed("latin square", levels=(4, 2))
    figure = map_of(frame.query("block != 3 or column != 0"), roles)
    x, y = (np.array([places(figure, f"{name}={i}")[0] for i in range(4)]) for name in ("column", "block"))
    assert np.diff(x[:, 0]) == pytest.approx(np.diff(y[:, 1]))
    assert places(figure, "a1")[:, 0] == pytest.approx(x[[1, 2, 3], 0])
    assert places(figure, "a2")[:, 0] == pytest.approx(x[[2, 3, 0, 1], 0])


def test_a_large_trial_shows_whole_blocks_from_every_site():
    figure = map_of(*designed("sites", blocks=20, levels=(5, 2, 3)))
    assert [len(places(figure, text)) for text in ("C=c0", "C=c1", "C=c2", "a0", "a4")] == [1, 1, 1, 9, 9]
    assert "45 of 300 shown" in figure.axes[0].get_title("left")


def test_a_field_map_puts_each_unit_under_its_sub_plot_and_beside_its_strip():
    book = sp.randomize(
        whole_plot_factors={"a": ["dry", "wet"]}, sub_plot_factors={"b": ["b1", "b2"]}, replicates=2, seed=3,
        strip_factors={"s": ["s1", "s2"]}, sub_sub_plot_factors={"c": ["c1", "c2", "c3"]}, site=["north", "south"],
    )  # fmt: skip
    part = book.query("site == 'south' and block == 2")
    figure = sp.plot_field_map(part.sample(frac=1, random_state=0))

    def read(letter):
        found = sorted((*t.get_position(), t.get_text()) for t in figure.axes[0].texts if t.get_text()[:-1] == letter)
        return [text for *_, text in found]

    assert (read("c"), read("b"), read("s")) == (list(part["c"]), list(part["b"][::6]), list(part["s"][:6:3]))
    assert len(places(figure, "site: south")) == len(places(figure, "Block 2")) == 1
    assert_legible(sp.plot_field_map(book))
    with pytest.raises(sp.SplitPlotError, match="whole blocks"):
        sp.plot_field_map(book.head(3))


def sketch_of(name, **levels):
    roles = {role: names for role, names in designed(name)[1].items() if role != "outcome"}
    return draw(sp.Design(**roles), "sketch", {f: [f"{f.lower()}{i}" for i in range(3)] for f in "ABC"} | levels)


@pytest.mark.parametrize("name", DESIGNS)
def test_a_sketch_stays_legible_with_many_long_names(name):
    assert_legible(sketch_of(name, **{factor: [f"$WWWW{'M' * 30}{i}" for i in range(40)] for factor in "ABC"}))


def test_a_sketch_shows_how_often_each_treatment_was_applied():
    def times(name):
        figure = sketch_of(name)
        return [len(places(figure, level)) for level in ("a0", "b0", "c0")]

    wanted = {"factorial": [3, 3, 0], "split-plot": [1, 3, 0], "strip": [1, 1, 0], "split-split": [1, 3, 9]}
    assert {name: times(name) for name in wanted} == wanted
    assert len({*places(sketch_of("split-plot"), "b0")[:, 1]}) > 1


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize("start", ["Deep tillage", "Urea at sowing, then a foliar spray of"])
def test_a_sketch_has_its_names_whole_in_their_boxes_or_in_its_key(name, start):
    figure = sketch_of(name, **{factor: [f"{start} {factor}{i}" for i in range(2)] for factor in "ABC"})
    words = " ".join(" ".join(text.get_text() for text in figure.axes[0].texts).split())
    assert "…" not in words and all(f"{start} {factor}{i}" in words for factor in "AB" for i in range(2))
    assert_legible(figure)
