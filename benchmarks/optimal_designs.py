"""`sp.optimal_design` beside pyoptex: the quality of the designs, and CPU time.

    python -m venv /tmp/peer && /tmp/peer/bin/pip install pyoptex==1.2.1
    python benchmarks/optimal_designs.py /tmp/peer/bin/python [STARTS]

pyoptex runs in its own environment, on the levels -1, 0 and 1. With fewer than 200 starts its time is scaled up to 200.
Both sides' designs are scored here, from the definitions.
"""

import json
import os
import subprocess
import sys
import time
from itertools import combinations

os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

import numpy as np
import pandas as pd

#: Hard and easy factors, terms, whole plots, their runs, the criterion, and the best of 200 starts of pyoptex 1.2.1.
PROBLEMS = [
    (1, 1, "quadratic", 4, 5, "D", 7.895229),
    (1, 1, "quadratic", 4, 5, "I", 0.717444),
    (2, 2, "quadratic", 10, 5, "D", 36.630355),
    (2, 5, "interactions", 10, 4, "D", 96.175845),
]
FULL_STARTS = 200


def powers(factors: int, terms: str) -> np.ndarray:
    """(coefficients, factors)."""
    each = np.eye(factors, dtype=int)
    squares = [*2 * each] if terms == "quadratic" else []
    return np.array([0 * each[0], *each, *(a + b for a, b in combinations(each, 2)), *squares])


def score(runs: np.ndarray, terms: str, size: int, criterion: str) -> float:
    own = powers(runs.shape[1], terms)
    x, plot = (runs[:, None] ** own).prod(-1), np.arange(len(runs)) // size
    information = x.T @ np.linalg.solve(np.eye(len(x)) + (plot[:, None] == plot), x)
    if criterion == "D":
        return np.linalg.slogdet(information)[1]
    sums = own[:, None] + own
    return np.trace(np.linalg.solve(information, np.where(sums % 2, 0, 1 / (sums + 1)).prod(-1)))


def peer(starts: int) -> None:
    """Print each problem's design and the seconds that it took."""
    from pyoptex._seed import set_seed
    from pyoptex.doe.fixed_structure import Factor, splitk_plot
    from pyoptex.doe.fixed_structure.splitk_plot import metric
    from pyoptex.utils.model import model2Y2X

    found = []
    for hard, easy, terms, plots, size, criterion, _ in PROBLEMS:
        set_seed(0)
        names = [f"x{at}" for at in range(hard + easy)]
        units = [splitk_plot.Plot(1, plots, 1)] * hard + [splitk_plot.Plot(0, size, 1)] * easy
        factors = [Factor(name, unit, type="continuous") for name, unit in zip(names, units, strict=True)]
        rows = model2Y2X(pd.DataFrame(powers(len(names), terms), columns=names), factors)
        aim = splitk_plot.default_fn(factors, metric.Dopt() if criterion == "D" else metric.Iopt(), rows)
        start = time.process_time()
        design, _ = splitk_plot.create_splitk_plot_design(splitk_plot.create_parameters(factors, aim), n_tries=starts)
        found.append((design.to_numpy(float).tolist(), time.process_time() - start))
    print(json.dumps(found))


def main(python: str, starts: int) -> None:
    from sp_notebook import optimal_design

    output = subprocess.run([python, __file__, "--peer", str(starts)], capture_output=True, text=True, check=True)
    print(f"| problem | target | pyoptex, {starts} starts | ours | efficiency | pyoptex, s | ours, s | share of time |")
    print("|---" * 8 + "|")
    for problem, (theirs, seconds) in zip(PROBLEMS, json.loads(output.stdout.splitlines()[-1]), strict=True):
        hard, easy, terms, plots, size, criterion, target = problem
        start = time.process_time()
        table = optimal_design(
            whole_plot_factors={f"w{at}": (-1, 1) for at in range(hard)},
            sub_plot_factors={f"s{at}": (-1, 1) for at in range(easy)},
            whole_plots=plots, sub_plots=size, terms=terms, criterion=criterion, progress=False,
        ).table  # fmt: skip
        spent, scaled = time.process_time() - start, seconds * FULL_STARTS / starts
        own, other = (score(runs, terms, size, criterion) for runs in (table.to_numpy(float)[:, 1:], np.array(theirs)))
        efficiency = np.exp((own - target) / len(powers(hard + easy, terms))) if criterion == "D" else target / own
        print(
            f"| {hard} + {easy}, {terms}, {plots} × {size}, {criterion} | {target:.4f} | {other:.4f} | {own:.4f} "
            f"| {efficiency:.1%} | {scaled:.1f} | {spent:.2f} | {spent / scaled:.0%} |"
        )


if __name__ == "__main__":
    count = int(sys.argv[2]) if len(sys.argv) > 2 else FULL_STARTS
    if sys.argv[1] == "--peer":
        peer(count)
    else:
        main(sys.argv[1], count)
