"""Long names stay whole, and clear of one another, in every kind of plot. All the data are simulated."""

import pytest
from matplotlib.text import Text
from reports import blocks_of
from tables import analyze, designed, trial
from test_bars import collisions, long_names
from traits import DESIGN, TRAITS, wheat

import sp_notebook as sp
from sp_notebook.display._blocks import Picture, unfolded
from sp_notebook.display.pages._traits import page


def words_of(figure):
    return " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())


def assert_whole(figure, *names):
    words = words_of(figure)
    assert "…" not in words and all(name in words for name in names) and collisions(figure) == []


def test_the_checks_and_their_map():
    figure = long_names(4).diagnose().plot()
    assert_whole(figure, "Conventional tillage with the residue baled", "Advanced breeding line SIM-003")


def test_the_coverage_of_ones_own_design():
    figure = long_names(2).coverage(draws=100, seed=1, progress=False).plot()
    assert_whole(figure, "3 = Tillage and residue management system:Genotype")


def test_a_ranking():
    (ranked,) = (own for own in blocks_of(long_names(60)) if isinstance(own, Picture) and "rank" in own.description)
    assert_whole(ranked.draw(), "Advanced breeding line SIM-0", "Above-ground dry matter at maturity (kg/ha)")


@pytest.mark.parametrize("name", ["strips across splits", "latin square", "sites"])
def test_the_map_of_other_designs(name):
    frame, roles = designed(name, blocks=2)
    frame = frame.assign(**{f: "Urea at sowing, then a foliar spray of " + frame[f] for f in "ABC" if f in frame})
    assert_whole(sp.analyze(frame, **roles).diagnose().plot("layout"), *frame["A"], *frame["B"])


def test_the_page_of_six_traits_draws_each_alone():
    results = sp.analyze_all(wheat(), progress=False, **DESIGN)
    pictures = [block for block in unfolded(page(results._record)) if isinstance(block, Picture)]
    drawn = [words_of(picture.draw()) for picture in pictures]
    assert [[name for name in TRAITS if name in words] for words in drawn] == [[name] for name in TRAITS]


def test_a_sample_of_sites():
    frame, roles = designed("sites", levels=(2, 2, 4), blocks=2)
    frame["C"] = "Agricultural Research Station of the Upper Nile " + frame["C"]
    assert_whole(sp.analyze(frame, **roles, random_sites=True).sites().plot(), *frame["C"])


@pytest.mark.parametrize("curves", [2, 5])
def test_the_keys_of_curves(curves):
    frame = trial((1,) * curves, (1, 1, 1, 1), blocks=3)
    frame["A"] = "Urea at sowing, then a foliar spray of " + frame["A"]
    frame["B"] = frame["B"].str[1:].astype(int) * 40
    assert_whole(analyze(frame).curve("B", by="A", shape="quadratic").plot(), *frame["A"])


def test_spillovers():
    outcome = "Household income in the twelve months after the offer (USD)"
    frame = trial((3, 3), (3, 3)).rename(columns={"y": outcome})
    frame.loc[frame["A"] == "a0", "B"] = ["b0", "b0", "b0", "b0", "b1", "b1"] * 3
    assert_whole(analyze(frame, outcome=outcome).plot("spillovers"), outcome)
