"""A column in the wrong role is met with the roles that were meant, in the reader's syntax, and never with a crash."""

import os
import random
import re

import numpy as np
import pandas as pd
import pytest
from IPython.core.error import UsageError
from pandas.testing import assert_frame_equal
from tables import DESIGNS, ROLES, designed, trial

import sp_notebook as sp
from sp_notebook._audience import LABELS, in_a_form
from sp_notebook._code import flag
from sp_notebook.design._design import ROLES as DESIGN_ROLES

FIELD = sp.datasets.field_trial()
NO_IDS = FIELD.drop(columns=["whole_plot", "sub_plot"])
FACTORS = {"whole_plot_factors": "irrigation", "sub_plot_factors": "nitrogen"}
RIGHT = sp.analyze(FIELD, whole_plot="whole_plot", block="block", **FACTORS)


def message(function, frame, **roles):
    with pytest.raises(sp.SplitPlotError) as error:
        function(frame, **roles)
    return str(error.value)


def offered(text):
    """The line under 'Did you mean', if there is one."""
    found = re.search(r"Did you mean .*\n {4}(.*)", text)
    return found and found[1]


@pytest.mark.parametrize("frame", [FIELD, NO_IDS], ids=["ids", "no ids"])
@pytest.mark.parametrize(
    "roles",
    [
        {"whole_plot": "block"},
        {"whole_plot": "irrigation"},
        {"whole_plot": "block", "block": "block", **FACTORS},
        {"whole_plot": "irrigation", **FACTORS},
        {"whole_plot": "nitrogen", "block": "block", **FACTORS},
        {"whole_plot": ["block", "irrigation"], "block": "nitrogen", **FACTORS},
        {"whole_plot": ["block", "irrigation"], "site": "block", **FACTORS},
    ],
)
def test_the_line_offered_for_a_slip_gives_the_right_analysis(frame, roles):
    text = message(sp.analyze, frame, **roles)
    assert "single replicate" not in text
    assert_frame_equal(eval(offered(text), {"sp": sp, "df": frame}).effects, RIGHT.effects)


def test_swapped_factors_are_put_right_by_the_plot_ids():
    swapped = {"whole_plot_factors": "nitrogen", "sub_plot_factors": "irrigation"}
    text = message(sp.analyze, FIELD, whole_plot=["block", "irrigation"], **swapped)
    assert text.startswith("The table does not fit whole_plot_factors ('nitrogen') and sub_plot_factors")
    assert_frame_equal(eval(offered(text), {"sp": sp, "df": FIELD}).effects, RIGHT.effects)


def test_without_ids_the_treatment_given_as_the_whole_plot_stays_on_whole_plots():
    text = message(sp.analyze, NO_IDS, whole_plot="nitrogen")
    assert eval(offered(text), {"sp": sp, "df": NO_IDS}).design.whole_plot_factors == ("nitrogen",)


@pytest.mark.parametrize("roles", [{"whole_plot": "block"}, {"whole_plot": "irrigation", **FACTORS}])
def test_every_trait_is_kept_in_the_line_offered_for_several(roles):
    frame = FIELD.assign(height=FIELD["yield"] ** 2)
    results = eval(offered(message(sp.analyze_all, frame, **roles)), {"sp": sp, "df": frame})
    assert [*results] == ["yield", "height"]


@pytest.mark.parametrize("column", ["block", "irrigation"])
def test_detect_asks_too(column):
    found = sp.detect(FIELD, whole_plot=column)
    assert (found.status, found.regression) == ("none", None) and "single replicate" not in repr(found)
    assert eval(offered(" ".join(found.reasons)), {"sp": sp, "df": FIELD}).design == RIGHT.design


def test_a_wrong_label_and_a_true_single_replicate_are_not_blamed_on_the_roles():
    frame = trial((3, 3), (1, 1))
    frame.loc[3, "A"] = "a1"
    once = FIELD[FIELD["block"] == 1]
    assert "Did you mean" not in message(sp.analyze, frame, **ROLES)
    assert "Did you mean" not in message(sp.analyze, once, whole_plot="whole_plot", **FACTORS)


def test_each_reader_is_answered_in_their_own_syntax(shell):
    roles = {"whole_plot": "block", "block": "block", **FACTORS}
    assert "Did you mean whole_plot=['block', 'irrigation']?" in message(sp.analyze, NO_IDS, **roles)
    shell.user_ns["df"] = NO_IDS
    with pytest.raises(UsageError, match=r"Did you mean --whole-plot block,irrigation\?") as error:
        shell.run_line_magic("splitplot", "df " + " ".join(flag(*role) for role in roles.items()))
    assert "whole_plot" not in str(error.value)
    with in_a_form():
        text = message(sp.analyze, NO_IDS, **roles)
    assert f"Did you mean 'block' and 'irrigation' as the answer to “{LABELS['whole_plot']}”?" in text
    assert "whole_plot" not in text and "sp." not in text


@pytest.mark.parametrize(
    ("function", "roles"),
    [
        (sp.detect, {"units": [["same"]]}),
        (sp.detect, {"whole_plot": "same"}),
        (sp.regress, {"terms": "block", "factors": "nitrogen"}),
        (sp.regress, {"terms": ["nitrogen", "height"]}),
    ],
)
def test_odd_roles_that_can_be_answered_are(function, roles):
    result = function(FIELD.assign(same="x", height=FIELD["yield"] ** 2), **roles)
    assert "yield" in repr(result)


@pytest.mark.parametrize("function", [sp.analyze, sp.regress])
def test_a_confidence_level_given_as_alpha_is_used_but_questioned(function):
    result = function(FIELD, alpha=0.95)
    assert result.alpha == 0.95 and "Caution: Did you mean alpha=0.05, for 95% intervals?" in repr(result)
    assert "Did you mean" not in repr(function(FIELD, alpha=0.5))
    for percentage in (5, 95):
        assert "Did you mean alpha=0.05?" in message(function, FIELD, alpha=percentage)


OF_ANALYZE = ("outcome", *DESIGN_ROLES, "covariates", "total")
CALLS = {
    "analyze": OF_ANALYZE,
    "analyze_all": OF_ANALYZE,
    "detect": ("outcome", *DESIGN_ROLES),
    "regress": ("outcome", "whole_plot", "block", "units", "factors", "categorical", "terms"),
}


def muddled(seed):
    """A simulated table with columns of every sort, a function's name, and roles of which one or two are at random."""
    pick, rng = random.Random(seed), np.random.default_rng(seed)
    frame, roles = designed(pick.choice([*DESIGNS]), blocks=3, seed=seed, gaps=pick.choice([0, 0, 2]))
    rows, plot = len(frame), frame.groupby(["block", "A"]).ngroup()
    others = {
        "row": np.arange(rows),
        "plot": plot,
        "soil": rng.normal(size=rows)[plot],
        "day": pd.Timestamp("2024-01-01") + pd.to_timedelta(frame["block"], "D"),
        "same": "x",
        "blank": np.nan,
        "note": np.where(rng.random(rows) < 0.1, "wet", None),
        "alive": rng.random(rows) < 0.5,
        "sown": 40,
        "count": rng.integers(0, 9, rows),
    }
    frame = frame.assign(**{name: values for name, values in others.items() if pick.random() < 0.5})
    function, share = pick.choice([*CALLS, "analyze"]), pick.choice([0, 0.5, 1])
    given = {role: names for role, names in roles.items() if role in CALLS[function] and pick.random() < share}
    for role in pick.sample(CALLS[function], pick.choice([1, 1, 2])):
        names = pick.sample([*frame], 1 if role in ("outcome", "total") else pick.choice([1, 1, 2]))
        if pick.random() < 0.4:  # the column moves, rather than having two roles
            given = {other: own for other, own in given.items() if own != names[0]}
        given[role] = [names] if role == "units" else names[0] if len(names) == 1 else names
    if function.startswith("analyze"):
        given["method"] = pick.choice(["neyman", "classical"])
    return frame, function, given


#: SLIP_SEEDS=0:5000 runs it widely.
SEEDS = range(*map(int, os.environ.get("SLIP_SEEDS", "0:40").split(":")))


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", [*SEEDS, 586])
def test_any_column_in_any_role_gives_a_result_or_a_message(shell, blank_pictures, seed):
    frame, function, given = muddled(seed)
    shell.user_ns.update(df=frame, sp=sp)
    in_magic = seed % 3 == 0
    refusal = UsageError if in_magic else sp.SplitPlotError
    try:
        if in_magic:
            command = function.replace("analyze_all", "all")
            result = shell.run_line_magic(
                "splitplot", " ".join([command, "df", *(flag(*own) for own in given.items())])
            )
        else:
            result = getattr(sp, function)(frame, **given)
    except refusal as error:
        text = str(error)
        assert not re.search(r"</?\w+>|&#?\w+;", text)
        assert not (in_magic and re.search(r"whole_plot|_factors|crossed_block|[a-z]=['\[]", text))
        if not (line := offered(text)):
            return
        try:
            result = shell.run_line_magic(*line[1:].split(" ", 1)) if in_magic else shell.ev(line)
        except refusal:
            if given.keys() & {"covariates", "total"}:  # a second mistake, which has its own message
                return
            raise
    assert repr(result) and result._repr_html_()
