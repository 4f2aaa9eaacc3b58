"""The diagnostics offer only what can be run on this experiment, and name its plots in the report's language."""

import numpy as np
import pytest
from trials import at_sites, grid, over_time

import sp_notebook as sp
from sp_notebook.api._shown import record_of
from sp_notebook.display.words._checks import verdicts
from sp_notebook.text._language import in_language


def advice(result):
    return " ".join(result.diagnose().table["advice"])


def test_confounded_blocks_are_offered_no_randomisation_test():
    frame = grid(rep=4, a=2, b=2, c=2)
    half = sum(frame[name].str[1].astype(int) for name in "abc") % 2
    frame = frame.assign(block=frame.pop("rep") + half.astype(str), y=np.random.default_rng(0).lognormal(0, 2, 32))
    said = advice(sp.analyze(frame, outcome="y", factors=["a", "b", "c"], block="block"))
    assert "result.coverage()" in said and "randomization_test" not in said


def test_a_rare_answer_at_random_sites_is_offered_no_coverage():
    frame = at_sites()
    frame["y"] = 1 * (frame["y"] > frame["y"].quantile(0.85))
    said = advice(sp.analyze(frame, outcome="y", factors="a", site="site", block="rep", random_sites=True))
    assert "result.randomization_test()" in said and "coverage" not in said


def test_correlated_errors_are_offered_no_family():
    frame = over_time()
    frame["count"] = np.floor(np.exp(0.7 * (frame.pop("y") - 29)))
    roles = {"factors": "a", "whole_plot": ["rep", "a"], "repeated": "week", "block": "rep", "method": "classical"}
    assert "family='count'" in advice(sp.analyze(frame, outcome="count", **roles))
    assert "family=" not in advice(sp.analyze(frame, outcome="count", correlation="ar1", **roles))


def findings_in(language, diagnostics):
    with in_language(language):
        return " ".join(verdict.finding for verdict in verdicts(record_of(diagnostics)))


@pytest.mark.parametrize("languages", [("en", "pt"), ("pt", "en")])
def test_the_most_influential_row_is_named_in_each_language(languages):
    frame = grid(rep=4, a=3).drop(columns="rep").assign(y=[9, *np.random.default_rng(0).normal(size=11)])
    diagnostics = sp.analyze(frame, outcome="y", factors="a").diagnose()
    for language in languages:
        assert {"en": "(row 0)", "pt": "(linha 0)"}[language] in findings_in(language, diagnostics)
    assert "row 0" in set(diagnostics.influence["left_out"])


def test_a_regressions_outlying_whole_plot_is_named_in_each_language():
    plot, rng = np.repeat(np.arange(20), 2), np.random.default_rng(0)
    runs = {"plot": plot, "a": plot % 2, "b": [0, 1] * 20, "y": rng.normal(size=40) + 30 * (plot == 0)}
    diagnostics = sp.regress(runs, outcome="y", whole_plot="plot", terms=["a", "b"]).diagnose()
    assert "(the whole plot with row 0)" in findings_in("en", diagnostics)
    assert "(parcela com a linha 0)" in findings_in("pt", diagnostics)
