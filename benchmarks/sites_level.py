"""How often each test of the newer models rejects a true hypothesis at 5%.

`python sites_level.py [draws] [part of a name ...]`. All data are simulated.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from site_trials import Trial, at_sites, in_blocks, lattice, over_time, split_at_sites, split_plot, with_spreads

from sp_notebook.api._shown import record_of
from sp_notebook.inference._prepare import prepare
from sp_notebook.model._methods import CLASSICAL, NEYMAN

MOST = 0.07


def cases() -> Iterator[tuple[str, Trial]]:
    for sites in (4, 8):
        for blocks, interaction in ((3, 0.7), (4, 0.4)):
            size = f"{sites} sites × {blocks} blocks, interaction SD {interaction}"
            yield f"2 varieties, {size}", at_sites(sites, blocks, 2, interaction)
            yield f"6 varieties, {size}", at_sites(sites, blocks, 6, interaction)
            yield f"split-plot, {size}", split_at_sites(sites, blocks, interaction)
        yield f"spread by site, {sites} sites × 3 blocks", with_spreads(at_sites(sites, 3, 4, 0.7), "site", 3)
    for blocks in (3, 4):
        for sd in (0.4, 1):
            yield f"lattice, {blocks} replicates, block SD {sd}", lattice(blocks, sd)
        for rho in (0.3, 0.7):
            yield f"ar1, {blocks} blocks, ρ = {rho}", over_time(blocks, rho)
        yield f"spread by sub-plot factor, {blocks} blocks", with_spreads(split_plot(blocks), "B", 3)
        yield f"spread by whole-plot factor, {blocks} blocks", with_spreads(split_plot(blocks), "A", 3)
        yield f"spread by variety, {blocks} blocks", with_spreads(in_blocks(blocks, 4), "A", 3)


def level(name: str, trial: Trial, draws: int) -> None:
    """The table is coded once, and each new outcome goes straight to the solver that `analyze` picks."""
    draw, cells = trial.draws(), []
    analysis = record_of(trial.analyze(draw())).analysis
    model, tested = analysis.fits().model, analysis.answer.tested
    outcomes = np.array([draw()[analysis.experiment.rows[0]] for _ in range(draws)])
    for method in (NEYMAN, CLASSICAL):
        solver, data = prepare(model.for_method(method)), model.observations(method)
        fits = (solver.fit(replace(data, means=y)) for y in (outcomes if method.model_based else [outcomes]))
        p_values = np.column_stack([[fit.term_test(*term).p_value for term in tested.items()] for fit in fits])
        rates = (p_values < 0.05).sum(1) / np.isfinite(p_values).sum(1)
        cells.append(", ".join(f"**{rate:.1%}**" if rate > MOST else f"{rate:.1%}" for rate in rates))
    print(f"| {name} | {' | '.join(cells)} | {np.isnan(p_values).any(0).sum()} |", flush=True)


if __name__ == "__main__":
    draws, wanted = int(sys.argv[1]) if sys.argv[1:] else 1500, sys.argv[2:]
    print("| trial | default, each term | classical, each term | refused |\n|---|---|---|---|")
    for name, trial in cases():
        if not wanted or any(part in name for part in wanted):
            level(name, trial, draws)
