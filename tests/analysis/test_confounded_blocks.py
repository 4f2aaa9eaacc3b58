"""Factorials whose blocks each hold only some of the treatments."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from tables import shared

import sp_notebook as sp
from sp_notebook.inference import _replicates
from sp_notebook.inference._contrasts import effect_weights, terms
from sp_notebook.inference._layout import Layout
from sp_notebook.inference._model import Observations

ROLES = {"factors": [*"NPK"], "block": "block"}


def confounded(replicates=3):
    """A simulated 2 × 2 × 2 factorial in blocks of four that confound N:P:K."""
    frame = pd.DataFrame(product(range(replicates), *[(0, 1)] * 3), columns=["rep", *"NPK"])
    frame["block"] = 2 * frame.pop("rep") + (frame["N"] + frame["P"] + frame["K"] + 1) % 2
    rng = np.random.default_rng(0)
    return frame.assign(
        y=frame["N"] + 3 * rng.normal(size=2 * replicates)[frame["block"]] + rng.normal(size=len(frame))
    )


def test_a_bare_call_keeps_every_factor_and_the_classical_test_is_the_textbooks():
    result = sp.analyze(shared("faults", "confounded_blocks.csv"), method="classical")
    assert result.design == sp.Design(**ROLES)
    assert result.tests.loc[0, ["statistic", "df_den"]].tolist() == pytest.approx([35.06, 12], abs=0.005)
    assert any("confound 'N:P:K'" in text for text in result.notices) and "gap" not in " ".join(result.notices)


def test_each_effect_is_the_average_over_the_two_kinds_of_block():
    frame = confounded()
    effects = sp.analyze(frame, **ROLES).effects.set_index("term")
    for term in effects.index:
        signs = (2 * frame[term.split(":")] - 1).prod(axis=1)
        each = (2 * signs * frame["y"]).groupby(frame["block"]).mean()
        kinds = each.groupby(each.index % 2)
        expected = kinds.mean().mean(), np.sqrt((kinds.sem() ** 2).sum()) / 2, 4
        assert effects.loc[term, ["estimate", "std_error", "df"]].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(("shape", "replicates"), [((2, 2, 2), 2), ((2, 2, 2), 4), ((3, 3), 2), ((3, 3, 3), 3)])
def test_the_tests_keep_their_level_and_have_power(shape, replicates):
    """Over randomisations of skewed potential outcomes, whose effects vary from plot to plot and average zero."""
    rng, arms, sets, draws = np.random.default_rng(1), np.prod(shape), shape[0], 2000
    arm, size = np.repeat(np.arange(arms), replicates), arms // sets
    kind = np.indices(shape).sum(0).ravel() % sets
    block = sets * np.tile(np.arange(replicates), arms) + kind[arm]
    place = np.argsort(np.argsort(kind, kind="stable"))[arm] % size
    outcomes = 3 * rng.normal(size=(sets * replicates, 1, 1)) + rng.exponential(size=(sets * replicates, size, 1))
    outcomes = outcomes + 0.5 * rng.normal(size=(sets * replicates, size, arms))
    outcomes -= outcomes.mean((0, 1))
    blocks = rng.random((draws, sets * replicates)).argsort(1)[:, block]
    plots = rng.random((draws, sets * replicates, size)).argsort(2)[:, block, place]
    layout, kept = Layout(shape, (), arm, block, np.ones((len(arm), 1), bool)), [np.ones(n, bool) for n in shape]

    def rejected(shift, term):
        fit = _replicates.fit(layout, Observations(outcomes[blocks, plots, arm] + shift, np.ones(len(arm))))
        return (fit.term_test(term, kept).p_value < 0.05).mean()

    assert max(rejected(0, term) for term in terms(len(shape))) <= 0.07
    assert rejected(4 * np.sign(effect_weights(shape, [0] * len(shape), (0,))[0]).clip(0)[arm], (0,)) > 0.7


def test_a_lost_plot_is_the_only_gap():
    assert len(sp.analyze(confounded(), **ROLES).gaps) == 0
    result = sp.analyze(confounded().drop(index=3), **ROLES)
    assert len(result.gaps) == 1 and result.tests["p_value"].notna().all()


def test_the_randomisation_test_is_refused_since_no_factor_can_move_alone():
    with pytest.raises(sp.SplitPlotError, match="confounded blocks"):
        sp.analyze(confounded(), **ROLES).randomization_test()


def test_a_block_that_cannot_work_is_named_as_the_cause():
    frame = confounded().assign(block=lambda own: own["N"])
    assert any("confound 'N'" in text for text in sp.analyze(frame, **ROLES, method="classical").notices)
    with pytest.raises(sp.SplitPlotError, match=r"confound 'N'.*leave out block"):
        sp.analyze(frame, **ROLES)
