"""method="recommended" is whichever method suits the design. All the data are simulated."""

import pytest
from pandas.testing import assert_frame_equal
from tables import ROLES, analyze, trial

import sp_notebook as sp

SUITED = [(3, "classical"), (9, "neyman")]


@pytest.mark.parametrize(("blocks", "method"), SUITED)
def test_several_traits_share_the_method_of_the_fullest(blocks, method):
    frame = trial((1, 1, 1), (1, 1, 1), blocks=blocks)
    frame["early"] = frame["y"].where(frame["block"] < frame["block"].min() + 3)
    roles = {**ROLES, "outcome": None, "block": "block"}
    results = sp.analyze_all(frame, outcomes=["early", "y"], method="recommended", **roles)
    assert [result.method for result in results.values()] == [method] * 2
    assert_frame_equal(results["y"].effects, analyze(frame, method=method).effects)
    exec(results.code(), variables := {"df": frame})
    assert_frame_equal(variables["results"].summary, results.summary)


@pytest.mark.parametrize(("blocks", "method"), SUITED)
def test_the_result_names_the_method_that_was_used_and_its_code_repeats_it(blocks, method):
    frame = trial((1, 1, 1), (1, 1, 1), blocks=blocks)
    result = analyze(frame, method="recommended")
    assert result.method == result.recommended == method
    assert_frame_equal(result.effects, analyze(frame, method=method).effects)
    exec(result.code(), variables := {"df": frame})
    assert "method='recommended'" in result.code() and "--method recommended" in result.code("magic")
    assert_frame_equal(variables["result"].effects, result.effects)


def test_the_magic_takes_it_and_a_slip_offers_it(shell):
    shell.user_ns["df"] = frame = trial((1, 1, 1), (1, 1, 1), blocks=3)
    assert shell.run_line_magic("splitplot", "df --method recommended").method == "classical"
    with pytest.raises(sp.SplitPlotError, match="recommended"):
        analyze(frame, method="recomended")
