"""A page gives the answer first, by one method, and folds the rest without dropping it."""

import re

import numpy as np
import pandas as pd
import pytest
from pages import at_first_sight, opened
from tables import analyze, designed, public, read, shared, trial

import sp_notebook as sp
from sp_notebook.display._blocks import Bullets, Callout, Code, Fold, Picture, Table, Text
from sp_notebook.display.pages import _analysis
from sp_notebook.display.pages._parts import Part


def findings(shown):
    return next(block for block in shown._page() if isinstance(block, Bullets)).items


def flat(text):
    return " ".join(text.split())


def words(text):
    return len([word for word in text.split() if re.search(r"\w", word)])


def plain_trial(seed=0):
    """Simulated: three varieties at three doses in four blocks."""
    rows = [(block, variety, dose) for block in range(4) for variety in "abc" for dose in (0, 40, 80)]
    frame = pd.DataFrame(rows, columns=["block", "variety", "dose"])
    return frame.assign(y=10 - frame["dose"] / 20 + frame["block"] + np.random.default_rng(seed).normal(size=36))


def test_the_oats_page_is_short_and_says_what_was_found():
    result = sp.analyze(public("yates_oats"))
    page = flat(at_first_sight(result))
    assert findings(sp.analyze(public("yates_oats"), curves=False))[0] == (
        "'yield' rises with 'nitro', from 79.4 at 0 to 123.4 at 0.6: a difference of 44.0 (95% interval 32.8 to 55.2)."
    )
    first = (
        "'yield' rises with 'nitro' along a straight line, from a fitted 81.9 at 0 to 126.1 at 0.6: a slope of 73.7 "
        "(95% interval 58.2 to 89.2). No maximum is reached within the doses tried."
    )
    assert findings(result)[0] == first and len(findings(result)) == 2
    assert words(page[: page.index(first)]) <= 100 and words(page) <= 400
    assert "sp.analyze" not in page and "split-plot" not in result._page()[0].text.lower()
    assert "<strong>nitro</strong>" in result._repr_html_()
    assert all(flat(line).removeprefix("- ") in flat(opened(result)) for n in result.notices for line in n.split("\n"))


@pytest.mark.parametrize(
    "question",
    [
        lambda r: r,
        lambda r: r.anova(),
        lambda r: r.mixed_model(),
        lambda r: r.compare("dose"),
        lambda r: r.compare("dose", letters=True),
        lambda r: r.compare_methods(),
        lambda r: r.diagnose(),
        lambda r: r.randomization_test(draws=30, seed=0),
        lambda r: r.coverage(draws=10, seed=0),
    ],
)
def test_every_page_keeps_the_order_and_a_plain_design_has_no_whole_plots(question):
    shown = question(sp.analyze(plain_trial().drop(index=3), factors=["variety", "dose"], block="block"))
    order = [Bullets, Picture, Table, Fold]
    places = [order.index(type(block)) for block in shown._page() if type(block) in order]
    assert places == sorted(places) and not any(isinstance(block, Code) for block in shown._page())
    assert not re.search("whole.plot|sub-plot|split-plot", flat(opened(shown)).lower())
    for fold in (block for block in shown._page() if isinstance(block, Fold)):
        attributes = re.findall(r"\.(\w+)", fold.attribute)
        assert attributes and all(hasattr(shown, name) for name in attributes) and fold.attribute in flat(repr(shown))


@pytest.mark.parametrize("method", ["neyman", "classical"])
def test_the_sentences_and_the_table_have_the_numbers_of_the_data(method):
    frame = plain_trial()
    result = sp.analyze(frame, factors=["variety", "dose"], block="block", method=method)
    means, (falls, rest) = frame.groupby("dose")["y"].mean(), findings(result)
    assert falls.startswith(f"'y' falls with 'dose', from {means[0]:.2f} at 0 to {means[80]:.2f} at 80")
    pairs = result.compare("variety", adjust="none").table
    assert f"differences of up to {pairs[['conf_low', 'conf_high']].abs().max().max():.1f} cannot" in rest
    table = next(block for block in result._page() if isinstance(block, Table))
    expected = frame.pivot_table("y", "variety", "dose", margins=True)
    np.testing.assert_allclose([[float(cell) for cell in row[1:]] for row in table.rows], expected, atol=0.0051)


def test_a_page_shows_one_method_and_says_where_the_other_differs():
    frames = (trial((1, 1), (1, 1), blocks=3, seed=seed) for seed in range(50))
    frame = next(own for own in frames if (analyze(own).findings["evidence"] == "classical").sum() == 1)
    ours, theirs = analyze(frame), analyze(frame, method="classical")
    (term,) = ours.findings.query("evidence == 'classical'")["term"]
    assert len(findings(ours)) <= len(findings(theirs)) and "classical" not in " ".join(findings(ours))
    assert f"Unlike the one shown, the classical method finds evidence for '{term}'" in flat(repr(ours))
    assert f"the randomisation-based method finds no clear evidence for '{term}'" in flat(repr(theirs))


def test_a_guess_is_a_caution_only_if_it_could_change_a_finding():
    seen = set()
    for seed in range(12):
        frame = trial((1, 1), (1, 1, 1), blocks=3, seed=seed).drop(columns="plot")
        result = sp.analyze(frame, outcome="y")
        cautioned = any(isinstance(block, Callout) and "is a guess" in block.text for block in result._page())
        assert cautioned == result.findings["depends_on_design"].any() and "guess" in repr(result)
        seen.add(cautioned)
    assert seen == {True, False}


def test_a_randomisation_test_has_a_sentence_for_each_term_and_each_null_once():
    frame, roles = designed("split-plot")
    test = sp.analyze(frame, **roles).randomization_test(draws=99, seed=0)
    assert len(findings(test)) == len(test.table) and "Report" in repr(test)
    assert flat(opened(test)).count("'A' has no effect on any unit") == 1


def test_a_feature_gives_its_own_finding_picture_and_fold(monkeypatch):
    result = sp.analyze(plain_trial(), factors=["variety", "dose"], block="block")
    picture, fold = Picture(result.plot, "A curve"), Fold("Curve", "its equation.", [Text("y = x")])
    own = Part(findings=["A curve fits."], pictures=[picture], folds=[fold], speaks_for=frozenset({(1,)}))
    monkeypatch.setattr(_analysis, "_FEATURES", [lambda report: own])
    assert findings(result)[0] == "A curve fits." and "'dose'" not in " ".join(findings(result))
    assert [block for block in result._page() if isinstance(block, Picture)] == [picture]
    assert "y = x" in repr(result)


def test_several_traits_are_told_by_term():
    frame = plain_trial().assign(noise=np.random.default_rng(3).normal(size=36))
    results = sp.analyze_all(frame, outcomes=["y", "noise"], factors=["variety", "dose"], block="block")
    assert "There is an effect of 'dose' on 'y'." in findings(results)
    assert results._repr_html_().count("<img") == 2  # each trait's figure saves alone


def test_a_two_way_table_says_which_factor_runs_which_way():
    result = sp.analyze(plain_trial(), factors=["variety", "dose"], block="block")
    table = next(block for block in result._page() if isinstance(block, Table))
    assert table.caption == "Means of y, by variety (rows) and dose (columns)" and table.headings[1] == "0"


def test_many_courses_in_time_share_a_picture_and_their_curves_are_folded():
    frame, roles = designed("repeated", levels=(2, 3, 4))
    a, b, c = (frame[name].str[1].astype(int) for name in "ABC")
    result = sp.analyze(frame.assign(C=30 * c, y=frame["y"] + 5 * c * (1 + a + b)), **roles, curves=True)
    (picture,) = (block for block in result._page() if isinstance(block, Picture))
    assert [len(ax.lines) for ax in picture.draw().axes] == [3, 3]
    curve = next(block for block in result._page() if isinstance(block, Fold) and block.title == "Curve")
    assert any(isinstance(block, Picture) for block in curve.blocks)


def test_several_cautions_point_to_the_notes_once():
    frame = trial((2, 3, 3), (1, 1, 1)).drop(index=[0, 7])
    result = analyze(frame)
    cautions = [block.text for block in result._page() if isinstance(block, Callout) and block.tone == "warning"]
    assert len(cautions) > 1 and " ".join(cautions).count("The notes below say more.") == 1


def test_a_page_says_when_only_the_other_method_hangs_on_the_layout():
    result = sp.analyze(read(shared("experiments", "agridat_yates_missing.csv")))
    assert result.findings["depends_on_design"].any()
    assert "give the same findings by this method." in flat(repr(result))
    assert "give the same findings." in flat(repr(sp.analyze(public("yates_oats"))))


def test_where_no_level_is_clearly_below_the_highest_none_is_listed():
    roles = {"outcome": "y", "total": "n", "factors": "gen", "block": "block"}
    result = sp.analyze(read(shared("trials", "agridat_gotway_hessianfly.csv")), **roles, family="binomial")
    assert findings(result)[0].endswith("Taken alone, no level is clearly below 'G01'.")


def test_a_pair_that_only_serves_as_an_example_between_sites_is_called_one():
    result = sp.analyze(read(shared("trials", "agridat_omer_sorghum.csv")), site="env", random_sites=True)
    assert "No levels of 'gen' stand out, so two serve as an example. From site to site" in flat(repr(result))


def test_an_interval_with_one_end_is_told_as_a_bound():
    result = sp.analyze(read(shared("trials", "labest_banzattoqd7_2_1.csv")))
    low = result.curve("gesso").optimum["conf_low"][0]
    assert f"with 95% confidence it is at least {low:.0f}, but it may lie above the doses tried" in findings(result)[0]
