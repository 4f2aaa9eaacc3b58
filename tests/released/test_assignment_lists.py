"""A stored list of assignments for treated shares still opens, and its seed still gives it."""

from pathlib import Path

import pandas as pd
import pytest
from tables import read
from test_promises import filled_in

import sp_notebook as sp

STORED = Path(__file__).with_name("assignment_lists") / "v5"
ROSTER = pd.MultiIndex.from_product([range(1, 13), range(1, 6)], names=["village", "household"]).to_frame(index=False)


def assignments():
    roster = ROSTER.assign(district=(ROSTER["village"] > 6) + 1)
    return sp.randomize(treated_shares=(0, 0.4, 0.8), roster=roster, whole_plot="village", block="district", seed=1)


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_a_stored_list_is_filled_in_and_analysed(kind, tmp_path):
    stored = STORED / f"villages.{kind}"
    assert read(stored).drop(columns="income").to_dict("list") == assignments().to_dict("list")
    result = sp.analyze(filled_in(stored, tmp_path))
    assert (result.design, result.outcome) == (sp.Design("village", "share", "treated", "district"), "income")
    assert len(result.spillovers) == 6 and result.spillovers["estimate"].notna().all()
