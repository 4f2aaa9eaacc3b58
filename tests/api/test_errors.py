"""Each mistake names its place and its way out."""

import numpy as np
import pandas as pd
import pytest
from tables import ROLES, analyze, analyze_public, trial

import sp_notebook as sp

TABLE = trial((3, 3), (1, 1))


def with_cell(column, value, row=3):
    frame = TABLE.astype({column: object}) if isinstance(value, str) else TABLE.copy()
    frame.loc[row, column] = value
    return frame


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (with_cell("A", "a1"), {}, r"'A' varies inside the whole plot \(plot=2\).*row 3.*Correct"),
        (TABLE[TABLE["plot"] > 2], {}, r"Only one whole plot received \(A=a0\).*add whole plots"),
        (TABLE[(TABLE["A"] == "a0") | (TABLE["B"] == "b0")], {}, r"\(A=a1, B=b1\).*empty.*leave out"),
        (with_cell("B", "b1."), {}, r"^Only row 3 has B=b1\., which may be a typing slip"),
        (with_cell("y", "dead"), {}, r"row 3 \(plot=2.*'dead'.*leave it blank"),
        (with_cell("y", np.inf), {}, r"infinite in row 3.*Correct"),
        (with_cell("B", None), {}, r"'B' is blank in row 3.*Fill in"),
        (TABLE.assign(y=np.nan), {}, "blank in every row"),
        (TABLE.assign(B="b"), {}, "'B' has only the level 'b'"),
        (TABLE, {"outcome": "Y"}, r"no column 'Y'.*Did you mean 'y'"),
        (TABLE, {"sub_plot_factors": ["B", "B"]}, "'B' twice"),
        (TABLE, {"sub_plot_factors": "A"}, "'A' is given as both"),
        (TABLE, {"whole_plot_factors": "B", "sub_plot_factors": "A"}, "it is a sub-plot factor"),
        (TABLE, {"reference": {"A": "a9"}}, "no level 'a9'.*'a0' and 'a1'"),
        (TABLE, {"reference": {"C": 1}}, "not a factor"),
        (TABLE, {"alpha": 95}, "Use 0.05"),
        (TABLE, {"interval": "norml"}, "Did you mean 'normal'"),
        (TABLE, {"weights": "rows"}, "'units', 'plots' and 'horvitz-thompson'"),
        (TABLE, {"design": "A"}, "must be an sp.Design"),
        (pd.concat([TABLE, TABLE["y"]], axis=1), {}, "More than one column is named 'y'.*Rename"),
        (TABLE.iloc[:0], {}, "empty: it has no rows"),
        (pd.DataFrame(), {}, "empty"),
        ([1, 2], {}, "Expected a table but got a list"),
    ],
)
def test_analysis_mistakes(frame, options, message):
    with pytest.raises(sp.SplitPlotError, match=message):
        sp.analyze(frame, **ROLES | options)


def test_an_unreplicated_public_factorial_is_refused():
    with pytest.raises(sp.SplitPlotError, match="Only one whole plot"):
        analyze_public("daewr_plasma")


@pytest.mark.parametrize(
    ("question", "message"),
    [
        (lambda r: r.compare("b"), "Did you mean 'B'"),
        (lambda r: r.compare("B", by="B"), "name each factor once"),
        (lambda r: r.compare("B", adjust="tukey"), "'holm'"),
        (lambda r: r.compare("B", control="b0", letters=True), "every pair"),
        (lambda r: r.trend("B"), "numeric levels"),
        (lambda r: r.contrast([1, -1]), "Give 4 finite weights"),
        (lambda r: r.contrast([0, 0, 0, 0]), "only zero"),
        (lambda r: r.randomization_test(draws=10**9), "nearest choice is draws=1000000"),
        (lambda r: r.coverage(seed=-1), "seed"),
        (lambda r: r.plot("forest"), "'effects'"),
        (lambda r: r.save("report.odt"), r"\.html"),
    ],
)
def test_follow_up_mistakes(question, message):
    with pytest.raises(sp.SplitPlotError, match=message):
        question(analyze(TABLE))


SCIENCE = sp.simulate_outcomes("IV", "none", whole_plots=6, sub_plots=4, seed=0)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: sp.PotentialOutcomes(np.full((4, 2, 4), np.nan)), r"\[0, 0, 0\].*NaN"),
        (lambda: sp.PotentialOutcomes(np.ones((4, 2, 3))), "× 4 treatments"),
        (lambda: sp.simulate_outcomes("VI", "none"), "outcome_type"),
        (lambda: sp.simulate_outcomes("I", "none", sub_plots=1), "nearest choice is sub_plots=2"),
        (lambda: sp.simulate_outcomes("I", "none", whole_plots=10**9), "limit"),
        (lambda: SCIENCE.variances(high_plots=6), "nearest choice is high_plots=5"),
        (lambda: sp.coverage(SCIENCE, high_plots=1), "nearest choice is high_plots=2"),
        (lambda: sp.coverage(SCIENCE, high_units=4), "nearest choice is high_units=3"),
        (lambda: sp.coverage(SCIENCE, methods=["neymann"]), "Did you mean 'neyman'"),
        (lambda: sp.coverage(SCIENCE, executor=4), "Executor"),
        (lambda: sp.coverage_study(sizes=(40, 40)), "pairs"),
        (lambda: sp.simulate_outcomes("I", "none", whole_plots=80, sub_plots=80).residual_covariance(), "plots=25"),
    ],
)
def test_simulation_mistakes(attempt, message):
    with pytest.raises(sp.SplitPlotError, match=message):
        attempt()
