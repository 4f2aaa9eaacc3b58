"""How often the interval of the best dose covers the true one, and what a curve costs. All data are simulated.

Each trial has six doses in complete blocks, and an error of a tenth of the response's range in every plot.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
from timing import heading, report, seconds

import sp_notebook as sp
from sp_notebook.analysis._curves import DoseResponse, dose_response
from sp_notebook.analysis._optimum import Optimum, optimum
from sp_notebook.inference._prepare import prepare

DOSES = np.arange(0.0, 300, 50)
PRICE, ERROR = 0.008, 0.4
TRUTHS = {
    "quadratic": lambda x: 3 + 0.05 * x - 0.000156 * x**2,
    "cubic": lambda x: 3 + 0.066 * x - 0.00034 * x**2 + 4.8e-7 * x**3,
    "linear-plateau": lambda x: 3 + 0.032 * np.minimum(x, 125),
    "quadratic-plateau": lambda x: 3 + 4 * (1 - (1 - np.minimum(x, 160) / 160) ** 2),
    "mitscherlich": lambda x: 3 + 4 * (1 - np.exp(-x / 60)),
}


def trial(shape: str, blocks: int) -> pd.DataFrame:
    frame = pd.DataFrame(product(range(blocks), DOSES), columns=["block", "dose"])
    return frame.assign(y=TRUTHS[shape](frame["dose"]) + ERROR * np.random.default_rng(0).normal(size=len(frame)))


def analysed(frame: pd.DataFrame, method: str) -> sp.Result:
    return sp.analyze(frame, design=sp.Design([], "dose", [], "block"), outcome="y", method=method)


def simulated(shape: str, blocks: int, method: str, price: float, draws: int, told: bool) -> Iterator[DoseResponse]:
    """The curves of many trials. Unless `told` the true shape, each chooses its own."""
    rng, answer = np.random.default_rng([blocks, len(shape)]), analysed(trial(shape, blocks), method)._answer
    solver, data = prepare(answer.model.for_method(answer.method)), answer.model.observations(answer.method)
    centres = TRUTHS[shape](DOSES).repeat(blocks) - answer.grid.response.offset
    for _ in range(draws):
        fit = solver.fit(replace(data, means=centres + ERROR * rng.normal(size=len(centres))))
        yield dose_response(replace(answer, fit=fit), "dose", shape=shape if told else None, price_ratio=price)


def true_optimum(shape: str, price: float) -> float:
    fine = np.arange(0, 250, 0.01)
    return fine[(TRUTHS[shape](fine) - price * fine).argmax()]


def coverage(shape: str, blocks: int, method: str, price: float, draws: int) -> float:
    """In percent, of the trials that get an interval."""
    truth = true_optimum(shape, price)
    optima = (own.optima[0] for own in simulated(shape, blocks, method, price, draws, told=True))
    return 100 * np.mean([best.conf_low <= truth <= best.conf_high for best in optima if not np.isnan(best.conf_low)])


def _fared(optima: list[Optimum], truth: float) -> str:
    """Of the trials that name a dose: the percentage that cover the truth, and the median width of the interval."""
    low, high = np.array([(best.conf_low, best.conf_high) for best in optima if best.status == "found"]).T
    return f"{100 * np.mean((low <= truth) & (truth <= high)):.0f}%, {np.median(high - low):.0f}"


def chosen(draws: int) -> None:
    """With 4 blocks and the shape chosen: the interval, beside that of the chosen shape alone."""
    print("\n| true shape | method | price | coverage and width | of the chosen shape alone | no upper end |")
    print("|---" * 6 + "|")
    for shape, method in product(TRUTHS, ("neyman", "classical")):
        curves = [own.curves[0] for own in simulated(shape, 4, method, 0, draws, told=False) if own.curves[0]]
        for price in (PRICE, 0):
            truth = true_optimum(shape, price) if price or shape != "mitscherlich" else np.inf
            ours, alone = ([optimum(curve, price, chosen=widened) for curve in curves] for widened in (True, False))
            endless = np.mean([np.isinf(best.conf_high) for best in ours if best.status == "found"])
            cells = shape, method, "yes" if price else "no", _fared(ours, truth), _fared(alone, truth), f"{endless:.0%}"
            print(f"| {' | '.join(cells)} |", flush=True)


def cost() -> None:
    heading()
    for shape in ("quadratic", "linear-plateau"):
        frame = trial(shape, 4)
        frame["y"] = (frame["y"] + 4 * TRUTHS[shape](frame["dose"])) / 5  # precise enough to tell the shapes apart
        answer = analysed(frame, "classical")._answer

        def curve(answer: object = answer) -> object:
            found = dose_response(answer, "dose")
            return found.tests, found.optimum

        times = seconds(curve, lambda own=frame: analysed(own, "classical").tests, rounds=31)
        report(f"A chosen {shape} curve with its tests and optimum, against an analysis", *times, within=5)


if __name__ == "__main__":
    draws, columns = int(sys.argv[1]) if sys.argv[1:] else 1000, [*product(("neyman", "classical"), (3, 4, 6))]
    print(f"| shape | price | {' | '.join(f'{method}, {blocks} blocks' for method, blocks in columns)} |")
    print("|---" * (2 + len(columns)) + "|")
    for shape, price in product(TRUTHS, (0, PRICE)):
        if price or shape != "mitscherlich":  # which has no maximum
            rates = (coverage(shape, blocks, method, price, draws) for method, blocks in columns)
            print(
                f"| {shape} | {'yes' if price else 'no'} | {' | '.join(f'{rate:.1f}' for rate in rates)} |", flush=True
            )
    chosen(draws // 3)
    cost()
