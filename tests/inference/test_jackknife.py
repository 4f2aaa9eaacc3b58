"""The jackknife over many blocks, which downdates the fill, against one that redoes it."""

import numpy as np
import pytest

from sp_notebook.inference import _gaps
from sp_notebook.inference._layout import Layout


@pytest.mark.parametrize("seed", range(40))
def test_downdating_matches_redoing_the_fill(seed):
    """With missing cells, lost and doubled whole plots, and treatments that one block or none has."""
    rng = np.random.default_rng(seed)
    arms, subs, blocks = rng.integers(2, 4), rng.integers(1, 4), rng.integers(10, 14)
    plots = rng.choice(3, (arms, blocks), p=[(0, 1, 0), (0.2, 0.6, 0.2), (0.7, 0.3, 0)][seed % 3])
    plots[0, plots.sum(0) == 0] = 1
    arm, block = np.divmod(np.repeat(np.arange(plots.size), plots.ravel()), blocks)
    observed = rng.random((len(arm), subs)) < rng.choice([0.1, 0.6, 0.9, 1], (arms, subs))[arm]
    observed[~observed.any(1), 0] = True
    layout = Layout((arms,), (subs,), arm, block, observed)
    means, sizes = rng.normal(size=(2, *observed.shape)) * observed, rng.integers(1, 5, (2, len(arm))).astype(float)
    share = rng.dirichlet(np.full(blocks, 5), 2)

    left_out, judged = _gaps.jackknife_blocks(layout, means, sizes, share)
    always = np.ones(arms * subs, bool)
    for out in range(blocks):
        table, known = _gaps.block_table(layout, means, sizes, block != out)
        others = np.arange(blocks) != out
        always &= known[others].all(0)
        expected = np.einsum("nb,nbt->nt", share * others, table) / (1 - share[:, [out]])
        assert left_out[:, out] == pytest.approx(expected, abs=1e-10)
    assert (judged == always).all()
