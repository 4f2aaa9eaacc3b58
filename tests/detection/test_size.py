"""The design does not depend on how many rows or idle columns the table has."""

import numpy as np
import pandas as pd
import pytest
from tables import same_groups

import sp_notebook as sp


def blocked(blocks, arms=2, subs=4, ids="unique", seed=0):
    rng, row = np.random.default_rng(seed), np.arange(blocks * arms * subs)
    block, plot = row // (arms * subs), row // subs
    arm = rng.permuted(np.tile(np.arange(arms), (blocks, 1)), axis=1).ravel()[plot]
    label = {"unique": plot, "per_block": plot % arms, "absent": 0}[ids]
    y = 3 * rng.normal(size=blocks)[block] + 0.5 * rng.normal(size=blocks * arms)[plot] + rng.normal(size=len(row))
    return pd.DataFrame({"block": block + 1, "plot": label + 1, "water": arm, "variety": row % subs, "y": y})


def with_noise(frame, columns, seed=0):
    """Codes drawn for each row and for each whole plot, in turn."""
    rng, plot = np.random.default_rng(seed), frame.groupby(["block", "water"]).ngroup()
    drawn = (rng.integers(3 + at % 4, size=len(frame)) for at in range(columns))
    return frame.assign(**{f"x{at}": own[plot] if at % 2 else own for at, own in enumerate(drawn)})


def test_blocks_of_eight_rows_are_kept_at_12008_rows():
    frame = blocked(1501)
    means = frame.groupby(["block", "water"])["y"].mean().unstack()
    result = sp.analyze(frame)
    assert len(frame) == 12_008 and result.design == sp.Design("plot", "water", "variety", "block")
    assert result.effects["std_error"].iloc[0] == pytest.approx((means[1] - means[0]).sem())


@pytest.mark.parametrize("seed", range(12))
def test_the_design_does_not_depend_on_the_number_of_rows(seed):
    arms, subs = np.random.default_rng(seed).integers(2, 5, size=2)
    ids, designs = ["unique", "per_block", "absent"][seed % 3], set()
    for rows in (400, 11_990, 12_020, 40_000):
        frame = with_noise(blocked(rows // (arms * subs), arms, subs, ids, seed), 2 * (seed % 2), seed)
        frame = frame.sample(frac=1, random_state=seed) if seed % 4 > 1 else frame
        designs.add(design := sp.detect(frame).candidates[0])
        assert design == sp.Design(design.whole_plot, "water", "variety", "block")
        assert same_groups(frame, design.block + design.whole_plot, frame.groupby(["block", "water"]).ngroup())
    assert len(designs) == 1


@pytest.mark.parametrize("names", [{}, {"water": "u", "variety": "v"}])
def test_the_design_does_not_depend_on_the_number_of_idle_columns(names):
    frame = blocked(20)
    found = {sp.detect(with_noise(frame, columns).rename(columns=names)).candidates[0] for columns in (0, 6, 60)}
    assert found == {sp.Design("plot", names.get("water", "water"), names.get("variety", "variety"), "block")}


def test_a_long_table_without_telling_names_is_found():
    row = np.arange(60_000)
    frame = pd.DataFrame({"village": row // 6, "u": row // 6 % 2, "v": row % 3, "y": np.sin(row)})
    found = sp.detect(frame.sample(frac=1, random_state=0))
    assert (found.status, found.candidates[0]) == ("found", sp.Design("village", "u", "v"))
