"""The mixed model against lmerTest on random unbalanced designs, some with a variance at zero. All are simulated.

python mixed_agreement.py [trials of each design]
"""

import sys

import numpy as np
import pandas as pd
from mixed_trials import DESIGNS, Trial, lmer_test, simulated

import sp_notebook as sp

NUMBERS = ["statistic", "df_den", "p_value"]


def random_trial(design: str, seed: int) -> Trial:
    """Up to a quarter of the rows are lost, but never a whole treatment."""
    rng = np.random.default_rng(seed)
    factors = "ABC" if "sub_sub_plot_factors" in DESIGNS[design][1] else "AB"
    while True:
        replicates, levels = int(rng.integers(3, 9)), {name: int(rng.integers(2, 5)) for name in factors}
        trial = simulated(
            design, {"rep": replicates, **levels}, blocks=replicates * ("strip" in design or rng.random() < 0.6),
            lost=rng.uniform(0.03, 0.25), spreads=rng.choice([0, 0.3, 1, 5, 30], 3), seed=int(rng.integers(2**32)),
        )  # fmt: skip
        if trial.frame.groupby(list(factors)).ngroups == np.prod([*levels.values()]):
            return trial


def differences(trial: Trial, peer: pd.DataFrame) -> pd.Series | None:
    """The largest of each number, relative but for the p-value; None if we refuse the table."""
    try:
        ours = trial.ours().set_index("term")[NUMBERS]
    except sp.SplitPlotError:
        return None
    return ((ours - peer[NUMBERS]).abs() / peer[NUMBERS].assign(p_value=1)).max(skipna=False)


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 100
    print("| design | fitted by lmerTest | with a variance at zero | refused by us | F within 0.1% | df within 1% | "
          "largest difference in p |\n|---|---|---|---|---|---|---|")  # fmt: skip
    for design in DESIGNS:
        trials = [random_trial(design, seed) for seed in range(count)]
        peers = lmer_test(trials, exact=True)
        if not peers:
            sys.exit("This needs R with lmerTest.")
        each = {at: differences(trials[at], peer) for at, peer in peers.items()}
        found = pd.DataFrame({at: own for at, own in each.items() if own is not None}).T
        print(
            f"| {design} | {len(peers)} of {count} | {sum(peer['singular'].all() for peer in peers.values())} | "
            f"{len(each) - len(found)} | {(found['statistic'] < 1e-3).sum()} | {(found['df_den'] < 1e-2).sum()} | "
            f"{found['p_value'].max():.1g} |",
            flush=True,
        )
