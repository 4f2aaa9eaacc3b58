"""How often the checks offer correlated times or unequal spread, and how often a new site's interval covers.

`python sites_advice.py [draws]`. All data are simulated.
"""

import sys
from collections.abc import Iterator

import numpy as np
from scipy import special
from site_trials import Trial, at_sites, over_time, split_plot, with_spreads

from sp_notebook.api._shown import record_of
from sp_notebook.checks._error_forms import error_forms
from sp_notebook.checks._evidence import Evidence
from sp_notebook.checks._spread import equal_spread


def offers() -> Iterator[tuple[str, Trial, str]]:
    for rho in (0, 0.7):
        yield f"4 blocks × 3 treatments × 6 times, ρ = {rho}", over_time(4, rho), "correlation offered"
    for times in (1, 3):
        yield (
            f"3 × 4 split-plot in 4 blocks, SDs up to {times} times",
            with_spreads(split_plot(4), "B", times),
            "spreads offered",
        )
        trial = with_spreads(at_sites(4, 3, 6, 0.7), "site", times)
        yield f"4 random sites × 3 blocks × 6 varieties, SDs up to {times} times", trial, "spreads offered"


def offered(trial: Trial, case: str, draws: int) -> float:
    """The share of experiments, analysed without the option, in which it is offered."""
    draw, count = trial.draws(), 0
    for _ in range(draws):
        analysis = record_of(trial.analyze(draw(), method="classical", correlation=None, unequal_spread=None)).analysis
        count += case in [own.case for own in error_forms(analysis, equal_spread(Evidence(analysis))).values()]
    return count / draws


def covered(sites: int, interaction: float, draws: int) -> float:
    """The mean chance that the classical interval holds the true difference of two varieties at a new site."""
    trial, spread = at_sites(sites, 3, 4, interaction), np.sqrt(2) * interaction
    draw = trial.draws()
    ends = [trial.analyze(draw(), method="classical").sites().table[["pred_low", "pred_high"]] for _ in range(draws)]
    return float(np.diff(special.ndtr(np.array(ends) / spread)).mean())


if __name__ == "__main__":
    draws = int(sys.argv[1]) if sys.argv[1:] else 300
    print("| trial | offered |\n|---|---|")
    for name, trial, case in offers():
        print(f"| {name} | {offered(trial, case, draws):.1%} |", flush=True)
    print("\n| sites | SD of site × variety | coverage at a new site |\n|---|---|---|")
    for sites in (4, 8):
        for interaction in (0.5, 1.5):
            print(f"| {sites} | {interaction} | {covered(sites, interaction, draws):.1%} |", flush=True)
