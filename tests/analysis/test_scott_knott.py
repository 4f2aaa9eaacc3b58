"""Scott and Knott's groups, and the comparison of very many levels."""

from itertools import product

import forms
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from tables import analyze, designed, read, shared, trial

import sp_notebook as sp
from sp_notebook.api._shown import record_of
from sp_notebook.inference import _max_t
from sp_notebook.inference._fit import Fit
from sp_notebook.inference._multiplicity import scott_knott


def varieties(count, waters=3, interaction=0.0):
    """A simulated split-plot in three blocks."""
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(product(range(3), range(waters), range(count)), columns=["block", "A", "B"])
    frame["plot"] = frame["block"] * waters + frame["A"]
    own = 3 * rng.normal(size=count) + interaction * rng.normal(size=(waters, count))
    frame["y"] = 50 + own[frame["A"], frame["B"]] + 2 * rng.normal(size=3 * waters)[frame["plot"]]
    frame["y"] += rng.normal(size=len(frame))
    return frame.assign(A="a" + frame["A"].astype(str), B="v" + frame["B"].astype(str))


def by_hand(means, variance, df):
    """Group numbers for means in falling order, as the textbook works them out."""
    k = len(means)
    between = [i * (k - i) / k * (means[:i].mean() - means[i:].mean()) ** 2 for i in range(1, k)]
    pooled = (k * means.var() + df * variance) / (k + df)
    if k < 2 or np.pi / (2 * (np.pi - 2)) * max(between) / pooled <= stats.chi2.isf(0.05, k / (np.pi - 2)):
        return [0] * k
    top = by_hand(means[: np.argmax(between) + 1], variance, df)
    return top + [top[-1] + 1 + number for number in by_hand(means[len(top) :], variance, df)]


@pytest.mark.parametrize(
    ("name", "roles"),
    [
        ("labest_diaseg9_1", {"outcome": "teor", "whole_plot": ["cult", "rept"], "block": None}),
        ("labest_zimmermanntb4_4", {"outcome": "prod", "whole_plot": ["cult", "bloco"], "block": "bloco"}),
    ],
)
def test_groups_match_r(name, roles):
    frame = read(shared("trials", f"{name}.csv"))
    result = sp.analyze(frame, **roles, whole_plot_factors="cult", sub_plot_factors=[], method="classical")
    letters = result.compare("cult", adjust="scott-knott", letters=True).letters
    expected = pd.read_csv(shared("expected", "trials.csv")).query("data == @name and what == 'scott_knott'")
    found = {str(level): ord(letter) - 96 for level, letter in zip(letters["cult"], letters["letters"], strict=True)}
    assert found == dict(zip(expected["term"], expected["value"], strict=True))


def test_each_stratum_uses_its_own_error():
    r, a, b = 3, 6, 8
    result = analyze(varieties(b, a, interaction=2.0), method="classical")
    (ea, eb), (fa, fb) = result.anova().strata["mean_sq"], result.anova().strata["df"]
    mixed = ea + (b - 1) * eb
    for factor, by, variance, df in [
        ("A", None, ea / (r * b), fa),
        ("B", None, eb / (r * a), fb),
        ("B", "A", eb / r, fb),
        ("A", "B", mixed / (r * b), mixed**2 / (ea**2 / fa + ((b - 1) * eb) ** 2 / fb)),
    ]:
        found = result.compare(factor, by=by, adjust="scott-knott")
        assert found.table["p_adjusted"].isna().all() and not any(notice.serious for notice in found.notices)
        for _, rows in found.letters.groupby(by or np.zeros(len(found.letters))):
            assert [ord(letter) - 97 for letter in rows["letters"]] == by_hand(rows["mean"].to_numpy(), variance, df)


def test_level_and_power():
    rng = np.random.default_rng(0)

    def groups(truth):
        return scott_knott(truth + rng.normal(size=10), rng.chisquare(27) / 27, 27, 0.05)

    assert 0.025 < np.mean([len(groups(np.zeros(10))) > 1 for _ in range(2000)]) < 0.07
    assert np.mean([set(groups(np.repeat([6.0, 0.0], 5))[0]) == set(range(5)) for _ in range(500)]) > 0.85


def test_a_level_without_a_mean_has_no_letter_and_unequal_errors_are_told():
    frame = varieties(5)
    result = analyze(frame[(frame["B"] != "v0") | (frame["A"] != "a0")], method="classical")
    letters = result.compare("B", by="A", adjust="scott-knott").letters.set_index(["A", "B"])["letters"]
    assert letters["a0", "v0"] == "" and (letters.drop(("a0", "v0")).str.len() == 1).all()
    assert "equally precise" in repr(analyze(frame, method="classical").compare(["A", "B"], adjust="scott-knott"))


def test_what_scott_knott_cannot_do_is_refused_with_a_way_out():
    with pytest.raises(sp.SplitPlotError, match=r"Scott–Knott method needs.*method='classical'"):
        analyze(varieties(4)).compare("B", adjust="scott-knott")
    result = analyze(varieties(4), method="classical")
    for options, way in (({"control": "v0"}, "dunnett"), ({"simultaneous": True}, "tukey")):
        with pytest.raises(sp.SplitPlotError, match=way):
            result.compare("B", adjust="scott-knott", **options)


def test_reports_and_bars_take_scott_knott(tmp_path):
    result = analyze(varieties(6), method="classical")
    expected = result.compare("B", adjust="scott-knott").letters.sort_values("B")["letters"].tolist()
    assert [text.get_text() for text in result.plot("bars", factor="B", adjust="scott-knott").axes[0].texts] == expected
    assert "Scott–Knott" in result.save(tmp_path / "y.html", adjust="scott-knott").read_text("utf-8")


@pytest.mark.parametrize("gaps", [0, 3])
@pytest.mark.parametrize("name", ["split-plot", "strip", "unequal"])
def test_quick_differences_are_the_contrasts(name, gaps):
    if name == "unequal":
        result = analyze(trial((3, 5), (1, 2, 1)).iloc[gaps:], method="classical")
    else:
        frame, roles = designed(name, gaps=gaps)
        result = sp.analyze(frame, **roles, method="classical")
    fit = record_of(result).analysis.answer.fit
    weights, pairs = np.eye(len(fit.means)), np.array(np.triu_indices(len(fit.means), 1))
    quick, plain = fit.differences(weights, pairs), Fit.differences(fit, weights, pairs)
    assert_allclose([quick.estimate, quick.std_error, quick.df], [plain.estimate, plain.std_error, plain.df], 1e-9)


@pytest.mark.parametrize("df", [3.0, 1194.0])
def test_interpolated_p_values_are_the_integrated_ones(df):
    t, tail = np.random.default_rng(0).normal(0, 6, 3000), _max_t.range_tail(200)
    exact = _max_t.p_values(tail, t[:300], np.full(300, df))
    assert_allclose(_max_t.p_values(tail, t, np.full(3000, df))[:300], exact, rtol=1e-5)


def test_tukey_for_200_varieties_within_3_irrigations():
    result = analyze(varieties(200), method="classical")
    found = result.compare("B", by="A", adjust="tukey", letters=True)
    error = result.anova().strata.iloc[-1]
    honest = stats.studentized_range.isf(0.05, 200, error["df"]) * np.sqrt(error["mean_sq"] / 3)
    assert len(found.table) == 59_700
    assert ((found.table["p_adjusted"] < 0.05) == (found.table["estimate"].abs() > honest)).all()
    for ax, (_, rows) in zip(found.plot().axes, found.letters.groupby("A"), strict=True):
        lower, leaders = ax.lines[:2]
        assert_allclose(leaders.get_ydata(), rows["mean"][rows["mean"] >= rows["mean"].max() - honest])
        assert len(lower.get_ydata()) + len(leaders.get_ydata()) == 200
        assert_allclose(np.ptp(ax.collections[0].get_segments()[0][:, 1]), honest, rtol=1e-5)
    assert "adjust='scott-knott'" in repr(found) and "1,2,3" not in repr(found)


@pytest.mark.parametrize("adjust", ["holm", "bonferroni", "fdr", "lsd"])
def test_the_critical_difference_parts_just_the_pairs_that_differ(adjust):
    found = analyze(varieties(12), method="classical").compare("B", adjust=adjust, letters=True)
    (size,) = record_of(found).ranking.critical_differences
    assert ((found.table["p_adjusted"] < 0.05) == (found.table["estimate"].abs() > size)).all()


def test_a_page_ranks_very_many_levels_and_its_offer_works():
    result = analyze(varieties(45), method="classical")
    assert "45 levels of B, by rank" in result._repr_html_()
    offer = "result.compare('B', adjust='scott-knott')"
    assert offer in " ".join(repr(result).split())
    assert (eval(offer).letters["letters"].str.len() == 1).all()
    assert "by rank" not in analyze(varieties(12), method="classical")._repr_html_()


def test_only_the_ranked_plot_says_which_of_very_many_levels_rival_the_highest():
    def page(count):
        frame = varieties(count)
        best = frame[frame["B"] == frame.groupby("B")["y"].mean().idxmax()]
        return " ".join(repr(analyze(pd.concat([frame, best.assign(B="twin", y=best["y"] - 0.01)]))).split())

    assert "not clearly below" in page(12) and "not clearly below" not in page(45)


def test_the_form_and_several_traits_take_scott_knott():
    frame = varieties(6).rename(columns={"A": "irrigation", "B": "variety", "y": "yield"})
    form = sp.form(frame)
    forms.control(form, "Method of analysis").value = "classical"
    forms.run(form)
    forms.control(form, "Change the scale or the letters").click()
    forms.control(form, "Letters by").value = "scott-knott"
    next(tabs for tabs in forms.visible(form) if hasattr(tabs, "titles")).selected_index = 1
    assert "fall in one group, by the Scott–Knott test" in forms.text(form)
    results = sp.analyze_all(frame.assign(height=frame["yield"] ** 2), method="classical", adjust="scott-knott")
    assert "Scott–Knott" in results._repr_html_() and "--adjust scott-knott" in results.code("magic")
