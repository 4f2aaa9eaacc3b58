"""Several traits at once give what `analyze` gives for each."""

import gc
import json
import re
import weakref

import pandas as pd
import pytest
from pages import opened
from pandas.testing import assert_frame_equal
from tables import read, shared
from traits import DESIGN, TRAITS, wheat

import sp_notebook as sp
from sp_notebook.display.plots import _bars

WHEAT, WEEDS = wheat(), TRAITS[-1]
LONG = WHEAT.melt(["Rep", "Irrigation", "Variety"], var_name="trait", value_name="value")


@pytest.mark.parametrize("method", ["neyman", "classical"])
@pytest.mark.parametrize(("frame", "by"), [(WHEAT, None), (LONG, "trait")], ids=["columns", "rows"])
def test_each_trait_is_its_own_analysis_on_its_own_scale(frame, by, method):
    results = sp.analyze_all(frame, by=by, method=method, transform={WEEDS: "log"})
    assert list(results) == TRAITS and not results.failed
    for name, result in results.items():
        alone = sp.analyze(WHEAT, outcome=name, method=method, transform="log" if name == WEEDS else None, **DESIGN)
        assert_frame_equal(result.effects, alone.effects)
        rows = results.summary[results.summary["outcome"] == name].reset_index(drop=True)
        assert_frame_equal(rows[alone.tests.columns], alone.tests)


def test_a_trait_that_fails_is_listed_and_the_rest_go_on():
    done = []
    results = sp.analyze_all(
        WHEAT.assign(change=WHEAT[TRAITS[0]] - 5), outcomes=["change", WEEDS], transform="log", progress=done.append
    )
    assert list(results) == [WEEDS] and list(results.failed) == ["change"] and done[-1] == 1
    assert "'change' was not analysed" in repr(results) and "change" not in results
    with pytest.raises(sp.SplitPlotError, match=r"was not analysed.*log"):
        results["change"]


@pytest.mark.parametrize("options", [{}, {"by": "trait"}], ids=["columns", "rows"])
def test_the_code_and_the_magic_repeat_the_whole_and_each_part(options, shell):
    shell.user_ns["df"] = frame = LONG if options else WHEAT
    results = sp.analyze_all(frame, outcomes=TRAITS[-2:], transform={WEEDS: "sqrt"}, method="classical", **options)
    exec(results.code(), made := {"df": frame})
    for again in (made["results"], shell.run_cell(results.code("magic")).result):
        assert_frame_equal(again.summary, results.summary)
    exec(results[WEEDS].code(), made)
    assert_frame_equal(made["result"].effects, results[WEEDS].effects)


@pytest.mark.parametrize("frame", [WHEAT, LONG], ids=["columns", "rows"])
def test_an_assumed_design_offers_its_other_readings_for_every_trait(frame):
    results = sp.analyze_all(frame, transform={WEEDS: "log"})
    same, *others = (
        eval(line, {"sp": sp, "df": frame}) for line in re.findall(r"^    (sp\..*)", opened(results), re.M)
    )
    assert opened(results).count("The design was assumed") == 1 and same.design == results.design
    assert others and all(list(other) == TRAITS and other.design != results.design for other in others)
    assert all("ratio" in other[WEEDS].effects and "ratio" not in other[TRAITS[0]].effects for other in others)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outcomes": ["Heigth (cm)"]}, "Did you mean 'Height"),
        ({"outcomes": []}, "names no trait"),
        ({"transform": {"weeds per m2": "log"}}, "Did you mean 'Weeds"),
        ({"metod": "classical"}, "Did you mean 'method'"),
        ({"adjust": "tukey"}, "method='classical'"),
        ({"by": TRAITS[0]}, "does not name traits"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(sp.SplitPlotError, match=message):
        sp.analyze_all(WHEAT, **options)


@pytest.mark.parametrize("name", ["pda_tree", "pbkrtest_beets"])
def test_public_trials_of_several_traits(name):
    about = json.loads(shared("experiments", "designs.json").read_text())[name]
    frame = read(shared("experiments", f"{name}.csv"))
    results = sp.analyze_all(frame, **about["design"])
    assert set(about["outcomes"]) <= set(results)
    for trait in about["outcomes"]:
        assert_frame_equal(results[trait].tests, sp.analyze(frame, outcome=trait, **about["design"]).tests)


def test_a_long_export_is_never_averaged_over_its_traits():
    frame = pd.read_csv(shared("cases", "trait_value.csv"))
    results = sp.analyze_all(frame)
    assert set(results) == set(frame["trait"]) and "by='trait'" in results.code()
    for name, result in results.items():
        assert result.means["mean"].mean() == pytest.approx(frame.loc[frame["trait"] == name, "value"].mean())


def test_the_other_method_is_offered_in_the_style_that_was_used(shell):
    shell.user_ns["df"] = frame = wheat(missing=False)
    assert "give --method recommended" in " ".join(repr(shell.run_line_magic("splitplot", "all df")).split())
    assert "give method='recommended'" in " ".join(repr(sp.analyze_all(frame)).split())


def test_covariates_by_trait_are_refused_and_shared_notices_are_kept():
    frame = sp.datasets.field_trial().drop(columns=["whole_plot", "sub_plot"]).assign(stand=lambda f: f["yield"] % 1)
    with pytest.raises(sp.SplitPlotError, match="the same for every trait"):
        sp.analyze_all(frame, covariates={"yield": "stand"})
    assert sum("was assumed" in notice for notice in sp.analyze_all(frame).notices) == 1


def test_the_note_on_the_cv_of_logs_stands_once_for_all_such_traits(tmp_path):
    frame = sp.datasets.field_trial().assign(biomass=lambda f: f["yield"] ** 2)
    report = sp.analyze_all(frame, transform="log").save(tmp_path / "a.tex").read_text("utf-8")
    assert report.partition("Means by")[0].count("CV is that of") == 1  # under the table of both traits


def test_saving_reports_its_progress_and_keeps_no_figure(tmp_path, monkeypatch):
    figures, made, done, new_figure = weakref.WeakSet(), [], [], _bars.new_figure

    def counted_figure(*size):
        made.append(size)
        figures.add(figure := new_figure(*size))
        return figure

    def alive(fraction):
        gc.collect()
        done.append((fraction, len(figures)))

    monkeypatch.setattr(_bars, "new_figure", counted_figure)
    sp.analyze_all(wheat(), outcomes=TRAITS[:2]).save(tmp_path / "trial.docx", progress=alive)
    assert made
    assert done == [(1 / 6, 0), (2 / 6, 0), (4 / 6, 0), (1, 0)]
